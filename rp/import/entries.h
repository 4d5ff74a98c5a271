/* Collects the entries of a VRP file, checks each, and makes findings of them. */
#pragma once

#include "base/input.h"
#include "rp/findings.h"

enum {
    WB_ANCHOR_NAME_SIZE = 256
};

/* What a file says of any kind of entry. */
struct wb_entry_source {
    struct wb_cursor anchor; /* May be empty. */
    int64_t expires;         /* WB_NEVER if it does not say. */
};

struct wb_entries;

struct wb_entries *wb_entries_new(void);
void wb_entries_free(struct wb_entries *entries);

bool wb_entries_add_vrp(struct wb_entries *entries, const struct wb_entry_source *source,
                        const struct wb_vrp *vrp, struct wb_error *err);
bool wb_entries_add_key(struct wb_entries *entries, const struct wb_entry_source *source,
                        const struct wb_router_key *key, struct wb_error *err);
/* Puts `providers` in order. */
bool wb_entries_add_aspa(struct wb_entries *entries, const struct wb_entry_source *source,
                         uint32_t customer, uint32_t *providers, size_t count,
                         struct wb_error *err);
/* Whether an earlier entry's anchor has a longer name that starts with `start`. */
bool wb_entries_continue_anchor(const struct wb_entries *entries, struct wb_cursor start);
void wb_entries_to_findings(struct wb_entries *entries, const char *location,
                            struct wb_findings *findings);

/* Reads seconds since 1970, or RFC 3339. Nothing, "N/A" and the zero of either form give 0. */
bool wb_entry_time_parse(struct wb_cursor text, int64_t *out, struct wb_error *err);
/* The same, but with WB_NEVER where the time is unknown or in the year 9999. */
bool wb_entry_expiry_parse(struct wb_cursor text, int64_t *out, struct wb_error *err);

/* The two forms. `start` is text already taken from `input`. */
bool wb_entries_read_json(struct wb_entries *entries, struct wb_input *input,
                          struct wb_cursor start, int64_t *generated, struct wb_error *err);
bool wb_entries_read_csv(struct wb_entries *entries, struct wb_input *input, struct wb_cursor start,
                         struct wb_error *err);
