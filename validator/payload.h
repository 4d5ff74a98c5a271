/* What validation yields, and the verdict that it gives a route. */
#pragma once

#include "base/prefix.h"

enum {
    WB_KEY_ID_SIZE = 20,
    WB_ROUTER_SPKI_SIZE = 91, /* A P-256 SubjectPublicKeyInfo (RFC 8608 section 3.1). */
};

/* A validated ROA payload. It has padding: compare and hash its fields, not its bytes. */
struct wb_vrp {
    struct wb_prefix prefix;
    uint8_t max_length;
    uint32_t asn;
};

struct wb_router_key {
    uint32_t asn;
    uint8_t ski[WB_KEY_ID_SIZE];
    uint8_t spki[WB_ROUTER_SPKI_SIZE];
};

/* Providers ascend without repeats, and AS0 stands only alone. They are borrowed. */
struct wb_aspa {
    uint32_t customer;
    uint32_t provider_count;
    const uint32_t *providers;
};

/* RFC 6811 section 2. The values are those of RFC 8097. */
enum wb_validity {
    WB_VALIDITY_VALID,
    WB_VALIDITY_NOT_FOUND,
    WB_VALIDITY_INVALID,
};

/* "valid", "not-found" or "invalid". */
const char *wb_validity_name(enum wb_validity validity);

/* Orders by prefix, max length, then AS number. */
static inline int wb_vrp_compare(const struct wb_vrp *a, const struct wb_vrp *b) {
    int order = wb_prefix_compare(&a->prefix, &b->prefix);
    if (order != 0)
        return order;
    if (a->max_length != b->max_length)
        return WB_COMPARE(a->max_length, b->max_length);
    return WB_COMPARE(a->asn, b->asn);
}

/* Orders by SKI, key, then AS number. */
int wb_router_key_compare(const struct wb_router_key *a, const struct wb_router_key *b);

/* Fails on host bits or an impossible length. */
bool wb_vrp_check(const struct wb_vrp *vrp, struct wb_error *err);

/* Whether a VRP that covers the route also matches it. No VRP matches origin 0 (RFC 6483 section
 * 4), so 0 also stands for the origin NONE of a path that ends in an AS_SET. */
static inline bool wb_vrp_matches(const struct wb_vrp *vrp, unsigned length, uint32_t origin) {
    return origin != 0 && vrp->asn == origin && length <= vrp->max_length;
}

/* The verdict by a scan of `vrps`, which may be in any order and need not all cover the route. */
enum wb_validity wb_vrps_judge(const struct wb_vrp *vrps, size_t count,
                               const struct wb_prefix *route, uint32_t origin);
