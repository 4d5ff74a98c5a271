#include "roa-attach/ruling.h"

#include "base/clock.h"
#include "roa-attach/query.h"

struct wb_ruling wb_ruling_start(const struct wb_prefix *route, uint32_t origin) {
    return (struct wb_ruling){
        .route = *route, .origin = origin, .validity = WB_VALIDITY_NOT_FOUND, .expires = WB_NEVER};
}

static void add_miss(struct wb_ruling *ruling, const struct wb_vrp *vrp, int64_t expires) {
    bool first = ruling->validity == WB_VALIDITY_NOT_FOUND;
    bool same_origin = ruling->origin != 0 && vrp->asn == ruling->origin;
    bool nearer =
        same_origin != ruling->too_long ? same_origin : wb_vrp_compare(vrp, &ruling->vrp) > 0;

    if (nearer) {
        ruling->vrp = *vrp;
        ruling->too_long = same_origin;
    }
    ruling->validity = WB_VALIDITY_INVALID;
    ruling->expires = first ? expires : WB_MAX(ruling->expires, expires);
}

void wb_ruling_add(struct wb_ruling *ruling, const struct wb_vrp *vrp, int64_t expires) {
    bool was_valid = ruling->validity == WB_VALIDITY_VALID;

    if (!wb_prefix_covers(&vrp->prefix, &ruling->route))
        return;
    if (!wb_vrp_matches(vrp, ruling->route.length, ruling->origin)) {
        if (!was_valid)
            add_miss(ruling, vrp, expires);
    } else if (!was_valid || expires > ruling->expires) {
        ruling->validity = WB_VALIDITY_VALID;
        ruling->too_long = false;
        ruling->vrp = *vrp;
        ruling->expires = expires;
    }
}

void wb_ruling_add_list(struct wb_ruling *ruling, struct wb_cursor vrps) {
    struct wb_vrp vrp;
    int64_t expires;

    while (wb_query_take_vrp(&vrps, &vrp, &expires))
        wb_ruling_add(ruling, &vrp, expires);
}

bool wb_vrp_list_check(struct wb_cursor vrps, int64_t *first_expiry) {
    struct wb_vrp vrp;
    int64_t expires;

    *first_expiry = WB_NEVER;
    while (vrps.left != 0) {
        if (!wb_query_take_vrp(&vrps, &vrp, &expires))
            return false;
        *first_expiry = WB_MIN(*first_expiry, expires);
    }
    return true;
}
