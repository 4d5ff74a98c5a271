#include "rp/query/changes.h"

#include "roa-attach/query.h"

struct list {
    struct wb_buffer *out;
    struct wb_query_change last;
    size_t count;
};

/* A kind of payload. Both snapshots hold theirs in the order of `compare`. */
struct kind {
    size_t size;
    int (*compare)(const void *a, const void *b);
    struct wb_query_change (*describe)(const void *item);
};

static int compare_vrps(const void *a, const void *b) {
    return wb_vrp_compare(a, b);
}

static int compare_keys(const void *a, const void *b) {
    return wb_router_key_compare(a, b);
}

static int compare_aspas(const void *left, const void *right) {
    const struct wb_aspa *a = left, *b = right;
    if (a->customer != b->customer)
        return WB_COMPARE(a->customer, b->customer);
    if (a->provider_count != b->provider_count)
        return WB_COMPARE(a->provider_count, b->provider_count);
    return memcmp(a->providers, b->providers, a->provider_count * sizeof *a->providers);
}

static struct wb_query_change describe_vrp(const void *item) {
    const struct wb_vrp *vrp = item;
    return (struct wb_query_change){WB_QUERY_CHANGED_PREFIX, .prefix = vrp->prefix};
}

static struct wb_query_change describe_key(const void *item) {
    const struct wb_router_key *key = item;
    return (struct wb_query_change){WB_QUERY_CHANGED_ROUTER_KEY, .asn = key->asn};
}

static struct wb_query_change describe_aspa(const void *item) {
    const struct wb_aspa *aspa = item;
    return (struct wb_query_change){WB_QUERY_CHANGED_ASPA, .asn = aspa->customer};
}

static const struct kind vrps = {sizeof(struct wb_vrp), compare_vrps, describe_vrp};
static const struct kind keys = {sizeof(struct wb_router_key), compare_keys, describe_key};
static const struct kind aspas = {sizeof(struct wb_aspa), compare_aspas, describe_aspa};

/* False once there are too many. */
static bool add(struct list *list, struct wb_query_change change) {
    if (change.kind == list->last.kind && change.asn == list->last.asn &&
        wb_prefix_compare(&change.prefix, &list->last.prefix) == 0)
        return true;
    list->last = change;
    wb_query_put_change(list->out, &change);
    return ++list->count <= WB_QUERY_MAX_CHANGES;
}

static bool add_differences(struct list *list, const struct kind *kind, const void *before,
                            size_t before_count, const void *after, size_t after_count) {
    const uint8_t *a = before, *b = after;
    while (before_count != 0 || after_count != 0) {
        int order = before_count == 0 ? 1 : after_count == 0 ? -1 : kind->compare(a, b);
        if (order != 0 && !add(list, kind->describe(order < 0 ? a : b)))
            return false;
        if (order <= 0)
            a += kind->size, before_count--;
        if (order >= 0)
            b += kind->size, after_count--;
    }
    return true;
}

static bool add_all(struct list *list, const struct wb_snapshot *a, const struct wb_snapshot *b) {
    return add_differences(list, &vrps, a->vrps, a->vrp_count, b->vrps, b->vrp_count) &&
           add_differences(list, &aspas, a->aspas, a->aspa_count, b->aspas, b->aspa_count) &&
           add_differences(list, &keys, a->keys, a->key_count, b->keys, b->key_count);
}

void wb_query_list_changes(const struct wb_snapshot *before, const struct wb_snapshot *after,
                           struct wb_buffer *out) {
    if (before == NULL || after == NULL || !add_all(&(struct list){out}, before, after)) {
        wb_buffer_clear(out);
        wb_query_put_change(out, &(struct wb_query_change){WB_QUERY_CHANGED_ALL});
    }
    if (out->failed)
        wb_out_of_memory();
}
