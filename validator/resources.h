/* IP addresses and AS numbers (RFC 3779): what a certificate claims, and what it holds once
 * "inherit" is resolved. */
#pragma once

#include "base/prefix.h"
#include "validator/faults.h"

enum wb_resource_kind {
    WB_RESOURCE_IPV4,
    WB_RESOURCE_IPV6,
    WB_RESOURCE_AS,
    WB_RESOURCE_KINDS,
};

enum {
    WB_RANGE_TEXT_SIZE = 96
};

__extension__ typedef unsigned __int128 wb_u128;

/* Addresses or AS numbers as plain numbers, both ends included. */
struct wb_range {
    wb_u128 first, last;
};

/* One kind of resource in a certificate. */
struct wb_claim {
    enum {
        WB_CLAIM_ABSENT,
        WB_CLAIM_INHERIT,
        WB_CLAIM_LIST,
    } form;
    struct wb_cursor list; /* Borrowed. Read a copy of it with wb_claim_next(). */
    size_t count;
};

/* Ranges that ascend and do not touch. Empty when zeroed. */
struct wb_range_set {
    struct wb_range *ranges;
    size_t count;
};

struct wb_resources {
    struct wb_range_set sets[WB_RESOURCE_KINDS];
};

static inline unsigned wb_resource_bits(enum wb_resource_kind kind) {
    return kind == WB_RESOURCE_IPV6 ? 128 : 32;
}

/* The number whose lowest `count` bits are set. */
static inline wb_u128 wb_low_bits(unsigned count) {
    return count >= 128 ? ~(wb_u128)0 : ((wb_u128)1 << count) - 1;
}

/* "IPv4", "IPv6" or "AS". */
const char *wb_resource_kind_name(enum wb_resource_kind kind);

/* Takes the next range of a claim's list. False at its end. */
bool wb_claim_next(struct wb_cursor *list, enum wb_resource_kind kind, struct wb_range *out);
/* Writes the `claim->count` ranges of a list. */
void wb_claim_decode(const struct wb_claim *claim, enum wb_resource_kind kind,
                     struct wb_range *ranges);

/* The length of the prefix that equals the range, or -1 if there is none. */
int wb_range_prefix_length(struct wb_range range, enum wb_resource_kind kind);
struct wb_range wb_range_of_prefix(const struct wb_prefix *prefix);
/* Writes "192.0.2.0/24", "192.0.2.1-192.0.2.9", "AS64496" or "AS64496-AS64499". */
const char *wb_range_text(struct wb_range range, enum wb_resource_kind kind,
                          char text[WB_RANGE_TEXT_SIZE]);
bool wb_range_set_covers(const struct wb_range_set *set, struct wb_range range);

/* Fills `out` with what the claims amount to under `parent`, which is NULL for an anchor. The
 * result borrows nothing. False if memory runs out. */
bool wb_resources_resolve(const struct wb_claim claims[WB_RESOURCE_KINDS],
                          const struct wb_resources *parent, struct wb_resources *out);
void wb_resources_free(struct wb_resources *resources);
/* Whether `held` covers all that is claimed (RFC 6487 section 7.1). */
bool wb_resources_check_claims(const struct wb_resources *held,
                               const struct wb_claim claims[WB_RESOURCE_KINDS],
                               struct wb_faults *faults);
