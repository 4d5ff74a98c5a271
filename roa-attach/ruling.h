/* RFC 6811's verdict on one route, with the VRP that explains it and the time until which it
 * holds. Every mode ends here, so they cannot disagree on the same VRPs. */
#pragma once

#include "validator/payload.h"

struct wb_ruling {
    struct wb_prefix route;
    uint32_t origin;
    enum wb_validity validity;
    bool too_long;     /* Invalid, though `vrp` has the route's origin. */
    struct wb_vrp vrp; /* The match that lasts longest, or the nearest miss. Zero if not found. */
    int64_t expires;   /* When the last VRP that upholds the verdict goes. */
};

/* Not found, until VRPs are added. */
struct wb_ruling wb_ruling_start(const struct wb_prefix *route, uint32_t origin);
/* A VRP that does not cover the route changes nothing. */
void wb_ruling_add(struct wb_ruling *ruling, const struct wb_vrp *vrp, int64_t expires);
/* Adds a list of VRPs in the query protocol's form. */
void wb_ruling_add_list(struct wb_ruling *ruling, struct wb_cursor vrps);

/* Whether such a list is well formed. `first_expiry` is WB_NEVER for an empty one. */
bool wb_vrp_list_check(struct wb_cursor vrps, int64_t *first_expiry);
