#include "base/map.h"
#include "rp/slurm/slurm.h"
#include "rp/snapshot/private.h"

static struct wb_snapshot_private *whole_of(const struct wb_snapshot *snapshot) {
    return (struct wb_snapshot_private *)snapshot;
}

const struct wb_snapshot *wb_snapshot_hold(const struct wb_snapshot *snapshot) {
    whole_of(snapshot)->references++;
    return snapshot;
}

static void free_origin_index(struct wb_origin_index index) {
    free(index.starts);
    free(index.origins);
}

void wb_snapshot_release(const struct wb_snapshot *snapshot) {
    struct wb_snapshot_private *whole = whole_of(snapshot);

    if (whole == NULL || --whole->references != 0)
        return;
    wb_vrp_table_free((struct wb_vrp_table *)snapshot->table);
    free((void *)snapshot->keys);
    free((void *)snapshot->aspas);
    free((void *)snapshot->removed);
    free((void *)snapshot->conflicts);
    free_origin_index(whole->vrp_origins);
    free_origin_index(whole->key_origins);
    free_origin_index(whole->aspa_origins);
    free(whole->providers);
    free(whole->roa_slots);
    free(whole->roa_marks);
    free(whole->local_issuers.items);
    wb_findings_release(snapshot->findings);
    wb_slurm_release(snapshot->slurm);
    free(whole);
}

static struct wb_origins origins_at(struct wb_origin_index index, ptrdiff_t item) {
    return (struct wb_origins){index.origins + index.starts[item],
                               index.starts[item + 1] - index.starts[item]};
}

struct wb_origins wb_snapshot_vrp_origins(const struct wb_snapshot *snapshot,
                                          const struct wb_vrp *vrp) {
    return origins_at(whole_of(snapshot)->vrp_origins, vrp - snapshot->vrps);
}

struct wb_origins wb_snapshot_key_origins(const struct wb_snapshot *snapshot,
                                          const struct wb_router_key *key) {
    return origins_at(whole_of(snapshot)->key_origins, key - snapshot->keys);
}

struct wb_origins wb_snapshot_aspa_origins(const struct wb_snapshot *snapshot,
                                           const struct wb_aspa *aspa) {
    return origins_at(whole_of(snapshot)->aspa_origins, aspa - snapshot->aspas);
}

const struct wb_issuer *wb_snapshot_issuer(const struct wb_snapshot *snapshot,
                                           struct wb_origin origin) {
    size_t found = snapshot->findings->issuers.count;
    return origin.issuer < found ? &snapshot->findings->issuers.items[origin.issuer]
                                 : &whole_of(snapshot)->local_issuers.items[origin.issuer - found];
}

const struct wb_object *wb_snapshot_object(const struct wb_snapshot *snapshot,
                                           struct wb_origin origin) {
    return &wb_snapshot_issuer(snapshot, origin)->batch->objects[origin.object];
}

const char *wb_snapshot_anchor_name(const struct wb_snapshot *snapshot, struct wb_origin origin) {
    uint32_t anchor = wb_snapshot_issuer(snapshot, origin)->anchor;
    return anchor != WB_NO_INDEX ? snapshot->findings->anchors.items[anchor].name : NULL;
}

int64_t wb_snapshot_expires(const struct wb_snapshot *snapshot, struct wb_origin origin) {
    return wb_object_expires(wb_snapshot_issuer(snapshot, origin),
                             wb_snapshot_object(snapshot, origin));
}

struct wb_origin wb_snapshot_longest_lived(const struct wb_snapshot *snapshot,
                                           struct wb_origins origins) {
    struct wb_origin best = origins.items[0];
    for (size_t i = 1; i < origins.count; i++)
        if (wb_snapshot_expires(snapshot, origins.items[i]) > wb_snapshot_expires(snapshot, best))
            best = origins.items[i];
    return best;
}

size_t wb_snapshot_roa_slot(const struct wb_snapshot_private *whole,
                            const uint8_t hash[WB_SHA256_SIZE]) {
    size_t at = wb_hash(wb_cursor_of(hash, WB_SHA256_SIZE)) % whole->roa_slot_count;

    for (;; at = at + 1 < whole->roa_slot_count ? at + 1 : 0) {
        if (whole->roa_marks[at] == 0)
            return at;
        if (whole->roa_marks[at] == wb_roa_mark(hash) &&
            memcmp(wb_snapshot_object(&whole->snapshot, whole->roa_slots[at])->hash, hash,
                   WB_SHA256_SIZE) == 0)
            return at;
    }
}

bool wb_snapshot_find_roa(const struct wb_snapshot *snapshot, const uint8_t hash[WB_SHA256_SIZE],
                          struct wb_origin *out) {
    const struct wb_snapshot_private *whole = whole_of(snapshot);
    size_t at = wb_snapshot_roa_slot(whole, hash);

    *out = whole->roa_marks[at] != 0 ? whole->roa_slots[at] : (struct wb_origin){WB_NO_INDEX};
    return out->issuer != WB_NO_INDEX;
}

static int compare_vrps(const void *a, const void *b) {
    return wb_vrp_compare(a, b);
}

const struct wb_vrp *wb_snapshot_find_vrp(const struct wb_snapshot *snapshot,
                                          const struct wb_vrp *vrp) {
    return bsearch(vrp, snapshot->vrps, snapshot->vrp_count, sizeof *vrp, compare_vrps);
}

static int compare_customers(const void *customer, const void *aspa) {
    return WB_COMPARE(*(const uint32_t *)customer, ((const struct wb_aspa *)aspa)->customer);
}

const struct wb_aspa *wb_snapshot_find_aspa(const struct wb_snapshot *snapshot, uint32_t customer) {
    return bsearch(&customer, snapshot->aspas, snapshot->aspa_count, sizeof *snapshot->aspas,
                   compare_customers);
}
