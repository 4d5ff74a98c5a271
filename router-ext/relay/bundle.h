/* A bundle is all that a route has beside its name: its attributes, its next hop and any evidence
 * of its path. Routes with equal bundles share one, which is why a full table takes so little
 * memory. */
#pragma once

#include "base/index.h"
#include "router-ext/bgp/packer.h"
#include "router-ext/waybill.h"

enum {
    WB_MAX_ATTRIBUTES_SIZE = WB_ATTRIBUTES_BUDGET - 1,
    WB_EMPTY_UPDATE_SIZE = WB_BGP_HEADER_SIZE + 4,
};

struct wb_bundle {
    uint32_t hash, holders;
    uint32_t origin;
    uint32_t review_after; /* For paths.h; 0 if its routes need no review. */
    uint16_t attributes_size, evidence_size;
    uint8_t next_hop_size; /* 0 unless it came in MP_REACH_NLRI. */
    uint8_t family;
    bool flagged;    /* For wb_bundles_flag(). */
    uint8_t bytes[]; /* The attributes, the next hop, then the evidence. */
};

/* Empty when zeroed. */
struct wb_bundles {
    struct wb_index index;
    size_t memory;
};

/* The bundle for a unicast announcement, with one more holder. */
struct wb_bundle *wb_bundles_get(struct wb_bundles *bundles, const struct wb_bgp_envelope *envelope,
                                 struct wb_cursor evidence, uint32_t origin);
void wb_bundles_release(struct wb_bundles *bundles, struct wb_bundle *bundle); /* Accepts NULL. */
/* Sets each bundle's `flagged` to what `test` says of it. */
void wb_bundles_flag(struct wb_bundles *bundles,
                     bool (*test)(const struct wb_bundle *bundle, void *user), void *user);
/* Frees every bundle, held or not. */
void wb_bundles_free(struct wb_bundles *bundles);

static inline struct wb_bundle *wb_bundle_hold(struct wb_bundle *bundle) {
    bundle->holders++;
    return bundle;
}

static inline struct wb_cursor wb_bundle_attributes(const struct wb_bundle *bundle) {
    return wb_cursor_of(bundle->bytes, bundle->attributes_size);
}

static inline struct wb_cursor wb_bundle_evidence(const struct wb_bundle *bundle) {
    return wb_cursor_of(bundle->bytes + bundle->attributes_size + bundle->next_hop_size,
                        bundle->evidence_size);
}

/* The bytes left for our attribute's value, beside the other attributes and one route. */
size_t wb_bundle_budget(const struct wb_bundle *bundle);

/* How to announce routes with this bundle, and how to withdraw them. */
struct wb_bgp_envelope wb_bundle_announcement(const struct wb_bundle *bundle);
struct wb_bgp_envelope wb_bundle_withdrawal(const struct wb_bundle *bundle);
