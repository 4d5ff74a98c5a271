#include "router-ext/relay/bundle.h"

#include "base/alloc.h"
#include "base/map.h"

enum {
    LONGEST_NLRI = 4 + 1 + 16
};

struct content {
    const struct wb_bgp_envelope *envelope;
    struct wb_cursor evidence;
};

static bool holds(const void *bundle, const void *wanted) {
    const struct content *content = wanted;
    const struct wb_bgp_envelope *envelope = content->envelope;
    struct wb_bgp_envelope own = wb_bundle_announcement(bundle);
    return own.family == envelope->family &&
           wb_cursor_equal(own.attributes, envelope->attributes) &&
           wb_cursor_equal(own.next_hop, envelope->next_hop) &&
           wb_cursor_equal(wb_bundle_evidence(bundle), content->evidence);
}

static size_t size_of(size_t attributes_size, size_t next_hop_size, size_t evidence_size) {
    return sizeof(struct wb_bundle) + attributes_size + next_hop_size + evidence_size;
}

struct wb_bundle *wb_bundles_get(struct wb_bundles *bundles, const struct wb_bgp_envelope *envelope,
                                 struct wb_cursor evidence, uint32_t origin) {
    struct wb_cursor attributes = envelope->attributes, next_hop = envelope->next_hop;
    uint32_t hash = (uint32_t)(wb_hash(attributes) + (next_hop.left ? wb_hash(next_hop) : 0) +
                               (evidence.left ? wb_hash(evidence) : 0));
    struct wb_bundle *known =
        wb_index_find(&bundles->index, hash, holds, &(struct content){envelope, evidence});

    if (known != NULL)
        return wb_bundle_hold(known);
    size_t size = size_of(attributes.left, next_hop.left, evidence.left);
    struct wb_bundle *bundle = wb_alloc(1, size);
    bundle->hash = hash;
    bundle->origin = origin;
    bundle->attributes_size = (uint16_t)attributes.left;
    bundle->next_hop_size = (uint8_t)next_hop.left;
    bundle->evidence_size = (uint16_t)evidence.left;
    bundle->family = (uint8_t)envelope->family;
    wb_take_copy(&attributes, bundle->bytes, bundle->attributes_size);
    wb_take_copy(&next_hop, bundle->bytes + bundle->attributes_size, bundle->next_hop_size);
    wb_take_copy(&evidence, bundle->bytes + bundle->attributes_size + bundle->next_hop_size,
                 bundle->evidence_size);
    if (!wb_index_add(&bundles->index, hash, bundle))
        wb_out_of_memory();
    bundles->memory += size;
    return wb_bundle_hold(bundle);
}

void wb_bundles_release(struct wb_bundles *bundles, struct wb_bundle *bundle) {
    if (bundle == NULL || --bundle->holders != 0)
        return;
    wb_index_remove(&bundles->index, bundle->hash, bundle);
    bundles->memory -=
        size_of(bundle->attributes_size, bundle->next_hop_size, bundle->evidence_size);
    free(bundle);
}

void wb_bundles_flag(struct wb_bundles *bundles,
                     bool (*test)(const struct wb_bundle *bundle, void *user), void *user) {
    for (size_t slot = 0; slot < bundles->index.capacity; slot++) {
        struct wb_bundle *bundle = bundles->index.items[slot];
        if (bundle != NULL)
            bundle->flagged = test(bundle, user);
    }
}

void wb_bundles_free(struct wb_bundles *bundles) {
    wb_index_free(&bundles->index, free);
    bundles->memory = 0;
}

struct wb_bgp_envelope wb_bundle_announcement(const struct wb_bundle *bundle) {
    return (struct wb_bgp_envelope){
        .multiprotocol = bundle->next_hop_size != 0,
        .safi = WB_BGP_SAFI_UNICAST,
        .family = bundle->family,
        .next_hop = wb_cursor_of(bundle->bytes + bundle->attributes_size, bundle->next_hop_size),
        .attributes = wb_bundle_attributes(bundle),
    };
}

size_t wb_bundle_budget(const struct wb_bundle *bundle) {
    struct wb_bgp_envelope envelope = wb_bundle_announcement(bundle);
    size_t used = wb_bgp_update_size(&envelope, envelope.multiprotocol ? LONGEST_NLRI : 0) -
                  WB_EMPTY_UPDATE_SIZE + WB_BGP_MAX_ATTRIBUTE_HEADER;
    return used < WB_MAX_ATTRIBUTES_SIZE ? WB_MAX_ATTRIBUTES_SIZE - used : 0;
}

struct wb_bgp_envelope wb_bundle_withdrawal(const struct wb_bundle *bundle) {
    return (struct wb_bgp_envelope){
        .withdraws = true,
        .multiprotocol = bundle->next_hop_size != 0,
        .safi = WB_BGP_SAFI_UNICAST,
        .family = bundle->family,
    };
}
