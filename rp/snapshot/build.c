/* Gathers each payload with its origin, sorts them, and folds the repeats. */
#include "base/pages.h"
#include "rp/slurm/slurm.h"
#include "rp/snapshot/longest_path.h"
#include "rp/snapshot/private.h"

struct key_record {
    struct wb_router_key key;
    struct wb_origin origin;
};

struct aspa_record {
    const struct wb_aspa *aspa;
    struct wb_origin origin;
};

struct builder {
    struct wb_snapshot_private *whole;
    struct wb_snapshot *snapshot;
    struct wb_vrp_record *vrps;
    size_t vrp_count;
    WB_ARRAY(struct wb_vrp_record) removed;
    WB_ARRAY(struct key_record) keys;
    WB_ARRAY(struct aspa_record) aspas;
    WB_ARRAY(uint32_t) providers;
};

static size_t issuer_count(const struct wb_snapshot_private *whole) {
    return whole->snapshot.findings->issuers.count + whole->local_issuers.count;
}

static void add_local_issuers(struct wb_snapshot_private *whole) {
    const struct wb_slurm *slurm = whole->snapshot.slurm;

    for (size_t i = 0; slurm != NULL && i < wb_slurm_file_count(slurm); i++)
        *WB_PUSH(&whole->local_issuers) = (struct wb_issuer){
            .batch = wb_slurm_assertions(slurm, i),
            .anchor = WB_NO_INDEX,
            .parent = WB_NO_INDEX,
            .repository = WB_NO_INDEX,
            .not_after = WB_NEVER,
            .next_update = WB_NEVER,
            .chain_expires = WB_NEVER,
        };
}

static void make_room(struct builder *builder) {
    struct wb_snapshot_private *whole = builder->whole;
    size_t vrps = 0, objects = 0;

    for (uint32_t i = 0; i < issuer_count(whole); i++) {
        const struct wb_issuer *issuer =
            wb_snapshot_issuer(builder->snapshot, (struct wb_origin){i});
        vrps += issuer->batch->vrp_count;
        objects += issuer->batch->object_count;
    }
    builder->vrps = wb_with_huge_pages(wb_resize(NULL, vrps, sizeof *builder->vrps));
    whole->roa_slot_count = objects + objects / 2 + 1;
    whole->roa_slots =
        wb_with_huge_pages(wb_resize(NULL, whole->roa_slot_count, sizeof *whole->roa_slots));
    whole->roa_marks = wb_alloc(whole->roa_slot_count, sizeof *whole->roa_marks);
}

/* A ROA can be valid along two chains. It stands while either does. */
static void index_roa(struct builder *builder, const struct wb_object *roa,
                      struct wb_origin origin) {
    struct wb_snapshot_private *whole = builder->whole;
    size_t at = wb_snapshot_roa_slot(whole, roa->hash);

    if (whole->roa_marks[at] == 0 || wb_snapshot_expires(builder->snapshot, whole->roa_slots[at]) <
                                         wb_snapshot_expires(builder->snapshot, origin))
        whole->roa_slots[at] = origin;
    whole->roa_marks[at] = wb_roa_mark(roa->hash);
}

/* Filters apply to what the RPKI says, and never to assertions (RFC 8416 section 3.2). */
static void gather_payloads(struct builder *builder, const struct wb_batch *batch,
                            struct wb_origin origin) {
    const struct wb_object *object = &batch->objects[origin.object];
    const struct wb_slurm *slurm =
        object->kind != WB_OBJECT_ASSERTED ? builder->snapshot->slurm : NULL;

    for (size_t i = 0; i < object->vrp_count; i++) {
        struct wb_vrp_record record = {batch->vrps[object->first_vrp + i], origin};
        if (slurm != NULL && wb_slurm_vrp_filter(slurm, &record.vrp) != NULL)
            *WB_PUSH(&builder->removed) = record;
        else
            builder->vrps[builder->vrp_count++] = record;
    }
    for (size_t i = 0; i < object->key_count; i++) {
        const struct wb_router_key *key = &batch->keys[object->first_key + i];
        if (slurm == NULL || wb_slurm_key_filter(slurm, key) == NULL)
            *WB_PUSH(&builder->keys) = (struct key_record){*key, origin};
    }
    for (size_t i = 0; i < object->aspa_count; i++) {
        const struct wb_aspa *aspa = &batch->aspas[object->first_aspa + i];
        if (slurm == NULL || wb_slurm_aspa_filter(slurm, aspa->customer) == NULL)
            *WB_PUSH(&builder->aspas) = (struct aspa_record){aspa, origin};
    }
}

static void gather_issuer(struct builder *builder, uint32_t index) {
    struct wb_snapshot *snapshot = builder->snapshot;
    struct wb_origin origin = {index, 0};
    const struct wb_issuer *issuer = wb_snapshot_issuer(snapshot, origin);

    for (; origin.object < issuer->batch->object_count; origin.object++) {
        const struct wb_object *object = &issuer->batch->objects[origin.object];
        int64_t expires = wb_object_expires(issuer, object);
        size_t payloads = object->vrp_count + object->key_count + object->aspa_count;
        if (expires < snapshot->built) {
            snapshot->expired_count += payloads;
            continue;
        }
        if (index < snapshot->findings->issuers.count)
            snapshot->unexpired_count += payloads;
        snapshot->next_expiry = WB_MIN(snapshot->next_expiry, expires);
        if (object->kind == WB_OBJECT_ROA)
            index_roa(builder, object, origin);
        gather_payloads(builder, issuer->batch, origin);
    }
}

static struct wb_origin_index new_origin_index(size_t records) {
    return (struct wb_origin_index){
        wb_with_huge_pages(wb_alloc(records + 1, sizeof(uint32_t))),
        wb_with_huge_pages(wb_alloc(records, sizeof(struct wb_origin)))};
}

static void sort_records(struct wb_vrp_record *records, size_t count) {
    if (!wb_vrps_sort(records, count, sizeof *records))
        wb_out_of_memory();
}

static void settle_vrps(struct builder *builder) {
    struct wb_snapshot *snapshot = builder->snapshot;

    sort_records(builder->removed.items, builder->removed.count);
    sort_records(builder->vrps, builder->vrp_count);
    wb_find_conflicts(snapshot, builder->vrps, builder->vrp_count);
    if (snapshot->findings->enforces_longest_path && snapshot->conflict_count != 0) {
        builder->vrps = wb_enforce_conflicts(snapshot, builder->vrps, &builder->vrp_count);
        sort_records(builder->vrps, builder->vrp_count);
    }
}

/* The VRPs close up in the records' own memory, which the table then takes. */
static void fold_vrps(struct builder *builder) {
    struct wb_origin_index index = new_origin_index(builder->vrp_count);
    struct wb_vrp *vrps = (struct wb_vrp *)builder->vrps;
    size_t count = 0;

    for (uint32_t i = 0; i < builder->vrp_count; i++) {
        struct wb_vrp_record record;
        memcpy(&record, &builder->vrps[i], sizeof record);
        if (i == 0 || wb_vrp_compare(&vrps[count - 1], &record.vrp) != 0)
            memcpy(&vrps[count++], &record.vrp, sizeof record.vrp);
        index.origins[i] = record.origin;
        index.starts[count] = i + 1;
    }
    builder->whole->vrp_origins = index;

    struct wb_snapshot *snapshot = builder->snapshot;
    snapshot->table = wb_vrp_table_new(vrps, count);
    if (snapshot->table == NULL)
        wb_out_of_memory();
    snapshot->vrps = wb_vrp_table_items(snapshot->table);
    snapshot->vrp_count = count;
    snapshot->removed = builder->removed.items;
    snapshot->removed_count = builder->removed.count;
}

static int compare_origins(struct wb_origin a, struct wb_origin b) {
    return a.issuer != b.issuer ? WB_COMPARE(a.issuer, b.issuer) : WB_COMPARE(a.object, b.object);
}

static int compare_keys(const void *left, const void *right) {
    const struct key_record *a = left, *b = right;
    int order = wb_router_key_compare(&a->key, &b->key);
    return order != 0 ? order : compare_origins(a->origin, b->origin);
}

static void fold_keys(struct builder *builder) {
    struct key_record *records = builder->keys.items;
    struct wb_origin_index index = new_origin_index(builder->keys.count);
    struct wb_router_key *keys = wb_alloc(builder->keys.count, sizeof *keys);
    size_t count = 0;

    if (records != NULL)
        qsort(records, builder->keys.count, sizeof *records, compare_keys);
    for (uint32_t i = 0; i < builder->keys.count; i++) {
        if (i == 0 || wb_router_key_compare(&keys[count - 1], &records[i].key) != 0)
            keys[count++] = records[i].key;
        index.origins[i] = records[i].origin;
        index.starts[count] = i + 1;
    }
    free(records);
    builder->whole->key_origins = index;
    builder->snapshot->keys = keys;
    builder->snapshot->key_count = count;
}

static int compare_aspas(const void *left, const void *right) {
    const struct aspa_record *a = left, *b = right;
    int order = WB_COMPARE(a->aspa->customer, b->aspa->customer);
    return order != 0 ? order : compare_origins(a->origin, b->origin);
}

static int compare_numbers(const void *a, const void *b) {
    return WB_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

/* Appends the union of one customer's providers, and returns its size; 0 if it is too large. AS0
 * says "no providers", so it stays only if there are no others. */
static uint32_t merge_providers(struct builder *builder, const struct aspa_record *records,
                                size_t count) {
    size_t start = builder->providers.count, kept = 0;

    *WB_PUSH(&builder->providers) = 0;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < records[i].aspa->provider_count; j++)
            *WB_PUSH(&builder->providers) = records[i].aspa->providers[j];
    uint32_t *all = builder->providers.items + start;
    size_t total = builder->providers.count - start;
    qsort(all, total, sizeof *all, compare_numbers);
    for (size_t i = 0; i < total; i++)
        if (all[i] != (kept == 0 ? 0 : all[kept - 1]))
            all[kept++] = all[i];
    kept = kept > WB_MAX_ASPA_PROVIDERS ? 0 : WB_MAX(kept, 1U);
    builder->providers.count = start + kept;
    return (uint32_t)kept;
}

static void fold_aspas(struct builder *builder) {
    struct aspa_record *records = builder->aspas.items;
    size_t total = builder->aspas.count, count = 0;
    struct wb_origin_index index = new_origin_index(total);
    struct wb_aspa *aspas = wb_alloc(total, sizeof *aspas);

    if (records != NULL)
        qsort(records, total, sizeof *records, compare_aspas);
    for (size_t start = 0, end; start < total; start = end) {
        uint32_t customer = records[start].aspa->customer;
        for (end = start; end < total && records[end].aspa->customer == customer;)
            end++;
        uint32_t provider_count = merge_providers(builder, records + start, end - start);
        if (provider_count == 0) {
            builder->snapshot->oversized_aspa_count++;
            continue;
        }
        aspas[count++] = (struct wb_aspa){customer, provider_count};
        index.starts[count] = index.starts[count - 1];
        for (size_t i = start; i < end; i++)
            index.origins[index.starts[count]++] = records[i].origin;
    }
    for (size_t i = 0, used = 0; i < count; used += aspas[i++].provider_count)
        aspas[i].providers = builder->providers.items + used;
    free(records);
    builder->whole->aspa_origins = index;
    builder->whole->providers = builder->providers.items;
    builder->snapshot->aspas = aspas;
    builder->snapshot->aspa_count = count;
}

const struct wb_snapshot *wb_snapshot_build(const struct wb_findings *findings,
                                            const struct wb_slurm *slurm, int64_t now) {
    struct wb_snapshot_private *whole = WB_NEW(struct wb_snapshot_private);
    struct builder builder = {whole, &whole->snapshot};

    atomic_init(&whole->references, 1);
    whole->snapshot = (struct wb_snapshot){
        .findings = wb_findings_hold(findings),
        .slurm = wb_slurm_hold(slurm),
        .built = now,
        .next_expiry = WB_NEVER,
    };
    add_local_issuers(whole);
    make_room(&builder);
    for (uint32_t i = 0; i < issuer_count(whole); i++)
        gather_issuer(&builder, i);
    settle_vrps(&builder);
    fold_vrps(&builder);
    fold_keys(&builder);
    fold_aspas(&builder);
    return &whole->snapshot;
}
