#include "router-ext/relay/bundle.h"

#include "base/alloc.h"
#include "base/map.h"

enum {
    FIRST_BUCKET_COUNT = 64
};

static struct wb_bundle **bucket_of(const struct wb_bundles *bundles, uint32_t hash) {
    return &bundles->buckets[hash & (bundles->bucket_count - 1)];
}

static void link_bundle(struct wb_bundles *bundles, struct wb_bundle *bundle) {
    struct wb_bundle **bucket = bucket_of(bundles, bundle->hash);
    bundle->next = *bucket;
    *bucket = bundle;
}

static void grow(struct wb_bundles *bundles) {
    struct wb_bundles old = *bundles;

    bundles->bucket_count = WB_MAX(2 * old.bucket_count, (size_t)FIRST_BUCKET_COUNT);
    bundles->buckets = wb_alloc(bundles->bucket_count, sizeof *bundles->buckets);
    for (size_t i = 0; i < old.bucket_count; i++) {
        for (struct wb_bundle *bundle = old.buckets[i], *next; bundle != NULL; bundle = next) {
            next = bundle->next;
            link_bundle(bundles, bundle);
        }
    }
    free(old.buckets);
}

static bool holds(const struct wb_bundle *bundle, const struct wb_bgp_envelope *envelope) {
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

    if (bundles->count >= bundles->bucket_count)
        grow(bundles);
    for (struct wb_bundle *known = *bucket_of(bundles, hash); known != NULL; known = known->next)
        if (known->hash == hash && holds(known, envelope))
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
    link_bundle(bundles, bundle);
    bundles->count++;
    bundles->memory += size;
    return wb_bundle_hold(bundle);
}

void wb_bundles_release(struct wb_bundles *bundles, struct wb_bundle *bundle) {
    if (bundle == NULL || --bundle->holders != 0)
        return;
    struct wb_bundle **link = bucket_of(bundles, bundle->hash);
    while (*link != bundle)
        link = &(*link)->next;
    *link = bundle->next;
    bundles->count--;
    bundles->memory -= size_of(bundle->attributes_size, bundle->next_hop_size);
    free(bundle);
}

void wb_bundles_flag(struct wb_bundles *bundles,
                     bool (*test)(const struct wb_bundle *bundle, void *user), void *user) {
    for (size_t i = 0; i < bundles->bucket_count; i++)
        for (struct wb_bundle *bundle = bundles->buckets[i]; bundle != NULL; bundle = bundle->next)
            bundle->flagged = test(bundle, user);
}

void wb_bundles_free(struct wb_bundles *bundles) {
    for (size_t i = 0; i < bundles->bucket_count; i++) {
        for (struct wb_bundle *bundle = bundles->buckets[i], *next; bundle != NULL; bundle = next) {
            next = bundle->next;
            free(bundle);
        }
    }
    free(bundles->buckets);
    *bundles = (struct wb_bundles){0};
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
