#include "bench/forge/twin_entries.h"

/* A sample takes an AS's VRPs this many at a time: one by one would lose the skew, and all together
 * would let one large network decide the size. */
enum {
    SAMPLE_STRETCH = 100
};

/* Takes an item whenever those taken have fallen behind the fraction. */
struct sampler {
    double fraction;
    size_t seen, taken;
};

static bool takes(struct sampler *sampler, size_t weight) {
    bool behind = (double)sampler->taken <= sampler->fraction * (double)sampler->seen;

    sampler->seen += weight;
    sampler->taken += behind ? weight : 0;
    return behind;
}

static int compare_by_asn(const void *left, const void *right) {
    const struct wb_vrp *a = left, *b = right;
    return a->asn != b->asn ? WB_COMPARE(a->asn, b->asn) : wb_vrp_compare(a, b);
}

size_t wb_twin_sort_unique(struct wb_vrp *vrps, size_t count,
                           int (*compare)(const void *, const void *)) {
    size_t kept = 0;

    if (count != 0)
        qsort(vrps, count, sizeof *vrps, compare);
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || compare(&vrps[kept - 1], &vrps[i]) != 0)
            vrps[kept++] = vrps[i];
    return kept;
}

static size_t stretch_at(const struct wb_twin_region *region, size_t start, size_t most) {
    const struct wb_vrp *vrps = region->vrps.items + start;
    size_t count = 1;

    while (count < most && start + count < region->vrps.count && vrps[count].asn == vrps[0].asn)
        count++;
    return count;
}

static void sample_vrps(struct wb_twin_region *region, double fraction) {
    struct sampler sampler = {fraction};
    struct wb_vrp *vrps = region->vrps.items;

    region->vrps.count = wb_twin_sort_unique(vrps, region->vrps.count, compare_by_asn);
    while (sampler.seen < region->vrps.count) {
        size_t from = sampler.seen, to = sampler.taken;
        size_t count = stretch_at(region, from, SAMPLE_STRETCH);
        if (takes(&sampler, count))
            memmove(vrps + to, vrps + from, count * sizeof *vrps);
    }
    region->vrps.count = sampler.taken;
    for (size_t at = 0, count; at < region->vrps.count; at += count) {
        count = stretch_at(region, at, WB_TWIN_MAX_ROA_VRPS);
        *WB_PUSH(&region->runs) = (struct wb_twin_run){vrps + at, count};
    }
}

static void add_batch(struct wb_twin_region *region, const struct wb_batch *batch,
                      double fraction) {
    struct sampler aspas = {fraction}, keys = {fraction};

    for (size_t i = 0; i < batch->vrp_count; i++)
        *WB_PUSH(&region->vrps) = batch->vrps[i];
    for (size_t i = 0; i < batch->aspa_count; i++)
        if (takes(&aspas, 1))
            *WB_PUSH(&region->aspas) = &batch->aspas[i];
    for (size_t i = 0; i < batch->key_count; i++)
        if (takes(&keys, 1))
            *WB_PUSH(&region->keys) = &batch->keys[i];
}

static int compare_regions(const void *left, const void *right) {
    const struct wb_twin_region *a = left, *b = right;
    return a->vrps.count != b->vrps.count ? WB_COMPARE(b->vrps.count, a->vrps.count)
                                          : strcmp(a->name, b->name);
}

/* rpki-client names no anchor for an ASPA. That should not make one more than the RPKI has. */
static size_t home_of(const struct wb_findings *findings, const struct wb_issuer *issuer) {
    bool nameless = strcmp(findings->anchors.items[issuer->anchor].name, "unknown") == 0;

    for (size_t i = 0; nameless && issuer->batch->vrp_count == 0 && i < findings->issuers.count;
         i++)
        if (findings->issuers.items[i].batch->vrp_count != 0)
            return findings->issuers.items[i].anchor;
    return issuer->anchor;
}

void wb_twin_entries_take(struct wb_twin_entries *entries, const struct wb_findings *findings,
                          double fraction) {
    *entries = (struct wb_twin_entries){0};
    for (size_t anchor = 0; anchor < findings->anchors.count; anchor++) {
        struct wb_twin_region region = {findings->anchors.items[anchor].name};
        for (size_t i = 0; i < findings->issuers.count; i++)
            if (home_of(findings, &findings->issuers.items[i]) == anchor)
                add_batch(&region, findings->issuers.items[i].batch, fraction);
        sample_vrps(&region, fraction);
        entries->vrp_count += region.vrps.count;
        entries->run_count += region.runs.count;
        if (region.vrps.items != NULL || region.aspas.items != NULL || region.keys.items != NULL)
            *WB_PUSH(&entries->regions) = region;
    }
    if (entries->regions.count != 0)
        qsort(entries->regions.items, entries->regions.count, sizeof *entries->regions.items,
              compare_regions);
}

void wb_twin_entries_free(struct wb_twin_entries *entries) {
    for (size_t i = 0; i < entries->regions.count; i++) {
        struct wb_twin_region *region = &entries->regions.items[i];
        free(region->vrps.items);
        free(region->runs.items);
        free(region->aspas.items);
        free(region->keys.items);
    }
    free(entries->regions.items);
}
