#include "router-ext/relay/bundle.h"

#include "base/alloc.h"
#include "base/map.h"

static bool holds(const void *bundle, const void *wanted) {
    const struct wb_bgp_envelope *envelope = wanted;
    struct wb_bgp_envelope own = wb_bundle_announcement(bundle);
    return own.family == envelope->family &&
           wb_cursor_equal(own.attributes, envelope->attributes) &&
           wb_cursor_equal(own.next_hop, envelope->next_hop);
}

static size_t size_of(size_t attributes_size, size_t next_hop_size) {
    return sizeof(struct wb_bundle) + attributes_size + next_hop_size;
}

struct wb_bundle *wb_bundles_get(struct wb_bundles *bundles, const struct wb_bgp_envelope *envelope,
                                 uint32_t origin) {
    struct wb_cursor attributes = envelope->attributes, next_hop = envelope->next_hop;
    uint32_t hash = (uint32_t)(wb_hash(attributes) + (next_hop.left ? wb_hash(next_hop) : 0));
    struct wb_bundle *known = wb_index_find(&bundles->index, hash, holds, envelope);

    if (known != NULL)
        return wb_bundle_hold(known);
    size_t size = size_of(attributes.left, next_hop.left);
    struct wb_bundle *bundle = wb_alloc(1, size);
    bundle->hash = hash;
    bundle->origin = origin;
    bundle->attributes_size = (uint16_t)attributes.left;
    bundle->next_hop_size = (uint8_t)next_hop.left;
    bundle->family = (uint8_t)envelope->family;
    wb_take_copy(&attributes, bundle->bytes, bundle->attributes_size);
    wb_take_copy(&next_hop, bundle->bytes + bundle->attributes_size, bundle->next_hop_size);
    if (!wb_index_add(&bundles->index, hash, bundle))
        wb_out_of_memory();
    bundles->memory += size;
    return wb_bundle_hold(bundle);
}

void wb_bundles_release(struct wb_bundles *bundles, struct wb_bundle *bundle) {
    if (bundle == NULL || --bundle->holders != 0)
        return;
    wb_index_remove(&bundles->index, bundle->hash, bundle);
    bundles->memory -= size_of(bundle->attributes_size, bundle->next_hop_size);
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

struct wb_bgp_envelope wb_bundle_withdrawal(const struct wb_bundle *bundle) {
    return (struct wb_bgp_envelope){
        .withdraws = true,
        .multiprotocol = bundle->next_hop_size != 0,
        .safi = WB_BGP_SAFI_UNICAST,
        .family = bundle->family,
    };
}
