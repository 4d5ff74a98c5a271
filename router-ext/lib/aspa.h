/* A router's copy of the RP's ASPAs, and AS_PATH verification by them
 * (draft-ietf-sidrops-aspa-verification-27 section 5). */
#pragma once

#include "router-ext/lib/context.h"

enum {
    WB_MAX_ASPA_SET_BYTES = 16 << 20
};

/* Empty when zeroed. */
struct wb_aspa_set {
    struct wb_buffer entries, providers;
};

/* Adds a page in the query protocol's form, whose customers must be above those already there.
 * `*last` becomes the highest customer. */
bool wb_aspa_set_add_page(struct wb_aspa_set *set, struct wb_cursor page, uint32_t *last,
                          struct wb_error *err);
int64_t wb_aspa_set_first_expiry(const struct wb_aspa_set *set);
/* Notes the customers whose providers differ. */
void wb_aspa_set_compare(const struct wb_aspa_set *a, const struct wb_aspa_set *b,
                         struct wb_changes *changes);
void wb_aspa_set_free(struct wb_aspa_set *set);

struct wb_path_ruling {
    enum wb_path_state state;
    uint32_t customer, provider; /* As in struct wb_verdict. */
    int64_t expires;             /* The first expiry among the ASPAs that it used. */
};

struct wb_path_ruling wb_aspa_verify(const struct wb_aspa_set *set, const struct wb_route *route);
