/* How many payloads each anchor and repository gave, and what became of them. */
#pragma once

#include "rp/snapshot.h"

enum wb_payload_kind {
    WB_PAYLOAD_IPV4,
    WB_PAYLOAD_IPV6,
    WB_PAYLOAD_KEY,
    WB_PAYLOAD_ASPA,
    WB_PAYLOAD_KINDS,
};

/* A payload with several origins is served for the first, and a duplicate for the others. */
struct wb_tally {
    uint64_t served[WB_PAYLOAD_KINDS], duplicate[WB_PAYLOAD_KINDS];
    uint64_t filtered[WB_PAYLOAD_KINDS]; /* Of VRPs alone. */
    uint64_t rejections;
};

struct wb_tallies {
    const struct wb_findings *findings;      /* Never NULL. Borrowed. */
    struct wb_tally *anchors, *repositories; /* Parallel to those of `findings`. */
    struct wb_tally all, local;
};

/* Counts the snapshot's payloads for the anchors and repositories of the same names in `findings`,
 * which may be those of a later run. Either may be NULL. */
void wb_tallies_count(struct wb_tallies *tallies, const struct wb_snapshot *snapshot,
                      const struct wb_findings *findings);
void wb_tallies_free(struct wb_tallies *tallies);

static inline uint64_t wb_tally_vrps(const uint64_t counts[WB_PAYLOAD_KINDS]) {
    return counts[WB_PAYLOAD_IPV4] + counts[WB_PAYLOAD_IPV6];
}
