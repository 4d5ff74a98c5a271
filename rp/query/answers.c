#include "rp/query/answers.h"

#include "roa-attach/ruling.h"
#include "validator/roa.h"

struct question {
    struct wb_query_data *data;
    const struct wb_snapshot *snapshot;
    const struct wb_query_request *request;
    int64_t now;
    struct wb_buffer *out;
};

static int64_t last_expiry(const struct wb_snapshot *snapshot, struct wb_origins origins) {
    int64_t expires = INT64_MIN;
    for (size_t i = 0; i < origins.count; i++)
        expires = WB_MAX(expires, wb_snapshot_expires(snapshot, origins.items[i]));
    return expires;
}

/* Merged providers change as soon as any of their objects expires. */
static int64_t first_expiry(const struct wb_snapshot *snapshot, struct wb_origins origins) {
    int64_t expires = WB_NEVER;
    for (size_t i = 0; i < origins.count; i++)
        expires = WB_MIN(expires, wb_snapshot_expires(snapshot, origins.items[i]));
    return expires;
}

static bool answer_covering(const struct question *q) {
    const struct wb_vrp_table *table = q->snapshot->table;
    size_t begun = wb_query_begin_covering(q->out, q->request->id);
    for (const struct wb_vrp *vrp = wb_vrp_table_first_covering(table, &q->request->prefix);
         vrp != NULL; vrp = wb_vrp_table_next_covering(table, vrp))
        wb_query_put_vrp(q->out, vrp,
                         last_expiry(q->snapshot, wb_snapshot_vrp_origins(q->snapshot, vrp)));
    wb_query_end(q->out, begun);
    return true;
}

static bool answer_deciding(const struct question *q) {
    const struct wb_vrp_table *table = q->snapshot->table;
    struct wb_ruling ruling = wb_ruling_start(&q->request->prefix, q->request->asn);
    for (const struct wb_vrp *vrp = wb_vrp_table_first_covering(table, &q->request->prefix);
         vrp != NULL; vrp = wb_vrp_table_next_covering(table, vrp))
        wb_ruling_add(&ruling, vrp,
                      last_expiry(q->snapshot, wb_snapshot_vrp_origins(q->snapshot, vrp)));
    size_t begun = wb_query_begin_deciding(q->out, q->request->id);
    if (ruling.validity != WB_VALIDITY_NOT_FOUND)
        wb_query_put_vrp(q->out, &ruling.vrp, ruling.expires);
    wb_query_end(q->out, begun);
    return true;
}

static bool read_file(const struct question *q, const uint8_t hash[WB_SHA256_SIZE]) {
    wb_buffer_clear(&q->data->file);
    return q->data->read_object(q->data->user, hash, &q->data->file) && !q->data->file.failed;
}

struct choice {
    const struct wb_object *roa;
    int64_t expires;
};

/* The fewer prefixes a ROA has, the likelier it is to fit in an UPDATE. */
static void consider_roas(const struct question *q, const struct wb_vrp *vrp, struct choice *best) {
    struct wb_origins origins = wb_snapshot_vrp_origins(q->snapshot, vrp);
    for (size_t i = 0; i < origins.count; i++) {
        const struct wb_object *object = wb_snapshot_object(q->snapshot, origins.items[i]);
        int64_t expires = wb_snapshot_expires(q->snapshot, origins.items[i]);
        if (object->kind != WB_OBJECT_ROA || expires < q->now)
            continue;
        if (best->roa == NULL || object->vrp_count < best->roa->vrp_count ||
            (object->vrp_count == best->roa->vrp_count && expires > best->expires))
            *best = (struct choice){object, expires};
    }
}

static bool answer_route_roa(const struct question *q) {
    const struct wb_vrp_table *table = q->snapshot->table;
    struct choice best = {0};
    for (const struct wb_vrp *vrp = wb_vrp_table_first_covering(table, &q->request->prefix);
         vrp != NULL; vrp = wb_vrp_table_next_covering(table, vrp))
        if (wb_vrp_matches(vrp, q->request->prefix.length, q->request->asn))
            consider_roas(q, vrp, &best);
    if (best.roa == NULL || !read_file(q, best.roa->hash))
        return false;
    wb_query_put_route_roa(q->out, q->request->id, best.roa->hash, q->data->file.size,
                           best.expires);
    return true;
}

/* The clock is checked here too, since the snapshot is replaced only just after an expiry. */
static bool read_valid_roa(const struct question *q, struct wb_origin *origin) {
    return wb_snapshot_find_roa(q->snapshot, q->request->hash, origin) &&
           wb_snapshot_expires(q->snapshot, *origin) >= q->now && read_file(q, q->request->hash);
}

/* A VRP that SLURM filters and also asserts is in the set, but not on this ROA's word. */
static bool comes_from(const struct wb_snapshot *snapshot, const struct wb_vrp *vrp,
                       struct wb_origin roa) {
    const struct wb_vrp *item = wb_snapshot_find_vrp(snapshot, vrp);
    if (item == NULL)
        return false;
    struct wb_origins origins = wb_snapshot_vrp_origins(snapshot, item);
    for (size_t i = 0; i < origins.count; i++)
        if (origins.items[i].issuer == roa.issuer && origins.items[i].object == roa.object)
            return true;
    return false;
}

static void put_key(const struct question *q, struct wb_origin origin, struct wb_cursor spki) {
    const struct wb_object *roa = wb_snapshot_object(q->snapshot, origin);
    const struct wb_vrp *vrps = wb_snapshot_issuer(q->snapshot, origin)->batch->vrps;
    int64_t expires = wb_snapshot_expires(q->snapshot, origin);
    size_t begun = wb_query_begin_key(q->out, q->request->id, spki);
    for (uint32_t i = roa->first_vrp; i < roa->first_vrp + roa->vrp_count; i++)
        if (comes_from(q->snapshot, &vrps[i], origin))
            wb_query_put_vrp(q->out, &vrps[i], expires);
    wb_query_end(q->out, begun);
}

static bool answer_key(const struct question *q) {
    struct wb_origin origin;
    if (!read_valid_roa(q, &origin))
        return false;
    struct wb_signed_object object;
    bool is_read = wb_signed_object_parse(wb_buffer_cursor(&q->data->file), WB_TYPE_ROA, &object,
                                          &(struct wb_faults){0});
    if (is_read)
        put_key(q, origin, object.ee.spki);
    wb_signed_object_release(&object);
    return is_read;
}

static bool answer_roa(const struct question *q) {
    struct wb_origin origin;
    if (!read_valid_roa(q, &origin))
        return false;
    wb_query_put_roa(q->out, q->request->id, wb_buffer_cursor(&q->data->file));
    return true;
}

static size_t first_aspa_from(const struct wb_snapshot *snapshot, uint32_t customer) {
    size_t low = 0, high = snapshot->aspa_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (snapshot->aspas[middle].customer < customer)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool answer_aspas(const struct question *q) {
    const struct wb_snapshot *snapshot = q->snapshot;
    size_t begun = wb_query_begin_aspas(q->out, q->request->id);
    for (size_t i = first_aspa_from(snapshot, q->request->asn);
         i < snapshot->aspa_count && q->out->size - begun < WB_QUERY_PAGE_SIZE; i++) {
        const struct wb_aspa *aspa = &snapshot->aspas[i];
        wb_query_put_aspa(q->out, aspa,
                          first_expiry(snapshot, wb_snapshot_aspa_origins(snapshot, aspa)));
    }
    wb_query_end(q->out, begun);
    return true;
}

static bool answer_router_keys(const struct question *q) {
    const struct wb_snapshot *snapshot = q->snapshot;
    size_t begun = wb_query_begin_router_keys(q->out, q->request->id);
    for (size_t i = 0; i < snapshot->key_count; i++) {
        const struct wb_router_key *key = &snapshot->keys[i];
        if (key->asn == q->request->asn)
            wb_query_put_router_key(q->out, key,
                                    last_expiry(snapshot, wb_snapshot_key_origins(snapshot, key)));
    }
    wb_query_end(q->out, begun);
    return true;
}

static bool answer_evidence(const struct question *q) {
    const struct wb_rp_evidence *evidence = q->data->evidence;
    if (evidence == NULL || evidence->record != q->request->record)
        return false;
    size_t begun = wb_query_begin_evidence(q->out, q->request->id);
    if (evidence->put(evidence, &q->request->prefix, q->out)) {
        wb_query_end(q->out, begun);
    } else {
        q->out->size = begun;
        wb_query_put_refusal(q->out, q->request, WB_QUERY_TOO_LARGE, NULL);
    }
    return true;
}

void wb_query_answer(struct wb_query_data *data, const struct wb_query_request *request,
                     int64_t now, struct wb_buffer *out) {
    /* Each writes its answer, or nothing and returns false for "not found". */
    static bool (*const answers[])(const struct question *) = {
        [WB_QUERY_COVERING] = answer_covering, [WB_QUERY_ROUTE_ROA] = answer_route_roa,
        [WB_QUERY_KEY] = answer_key,           [WB_QUERY_ROA] = answer_roa,
        [WB_QUERY_ASPAS] = answer_aspas,       [WB_QUERY_ROUTER_KEYS] = answer_router_keys,
        [WB_QUERY_EVIDENCE] = answer_evidence, [WB_QUERY_DECIDING] = answer_deciding,
    };
    if (request->type >= WB_COUNT(answers) || answers[request->type] == NULL)
        wb_query_put_refusal(out, request, WB_QUERY_UNKNOWN_TYPE, NULL);
    else if (data->snapshot == NULL)
        wb_query_put_refusal(out, request, WB_QUERY_NO_DATA,
                             "there is no complete and current set to serve");
    else if (!answers[request->type](&(struct question){data, data->snapshot, request, now, out}))
        wb_query_put_refusal(out, request, WB_QUERY_NOT_FOUND, NULL);
}
