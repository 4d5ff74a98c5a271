/* What a snapshot holds beyond its public face. */
#pragma once

#include "rp/snapshot.h"

#include <stdatomic.h>

/* The origins of item i of a payload array are `origins[starts[i]]` up to `origins[starts[i + 1]]`.
 */
struct wb_origin_index {
    uint32_t *starts;
    struct wb_origin *origins;
};

struct wb_snapshot_private {
    struct wb_snapshot snapshot;
    atomic_uint references;
    WB_ARRAY(struct wb_issuer) local_issuers; /* Numbered after those of the findings. */
    struct wb_origin_index vrp_origins, key_origins, aspa_origins;
    uint32_t *providers;
    /* The unexpired ROAs by hash, in open addressing. A slot's mark is 0 while it is free, and
     * then a few bits of the hash, which spare a search from reading the ROAs that it passes. */
    struct wb_origin *roa_slots;
    uint8_t *roa_marks;
    size_t roa_slot_count;
};

/* The slot that holds the ROA with this hash, or the free one where it would go. */
size_t wb_snapshot_roa_slot(const struct wb_snapshot_private *whole,
                            const uint8_t hash[WB_SHA256_SIZE]);

static inline uint8_t wb_roa_mark(const uint8_t hash[WB_SHA256_SIZE]) {
    return hash[0] | 1;
}
