#include "schemes/realm/router/path.h"

#include "base/alloc.h"

enum {
    VERSION = 1,
    KIND = 'P',
};

static void put_header(struct wb_buffer *out, const struct wb_realm_path *path) {
    wb_put_u8(out, VERSION);
    wb_put_u8(out, KIND);
    wb_put_u64(out, path->expires_ms);
}

void wb_realm_path_put(struct wb_buffer *out, const struct wb_realm_path *path) {
    put_header(out, path);
    wb_put(out, path->hops, path->count * sizeof path->hops[0]);
    if (out->failed)
        wb_out_of_memory();
}

bool wb_realm_path_parse(struct wb_cursor in, struct wb_realm_path *out, struct wb_error *err) {
    uint8_t version, kind;

    if (!wb_take_u8(&in, &version) || !wb_take_u8(&in, &kind) || version != VERSION ||
        kind != KIND || !wb_take_u64(&in, &out->expires_ms))
        return wb_fail(err, NULL, "not a signed path of version %d", VERSION);
    for (out->count = 0; out->count == 0 || in.left != 0; out->count++) {
        if (out->count == WB_REALM_MAX_HOPS)
            return wb_fail(err, NULL, "the path has over %d hops", WB_REALM_MAX_HOPS);
        struct wb_realm_hop *hop = &out->hops[out->count];
        if (!wb_realm_take_address(&in, &hop->router) ||
            !wb_take_copy(&in, hop->signature, sizeof hop->signature))
            return wb_fail(err, NULL, "hop %zu of the path is malformed", out->count + 1);
    }
    return true;
}

/* What the hop at `index` signs: the expiry, the routers so far, and the next realm. */
static struct wb_cursor put_message(struct wb_buffer *out, const struct wb_realm_path *path,
                                    size_t index, struct wb_realm_label next) {
    put_header(out, path);
    for (size_t i = 0; i <= index; i++)
        wb_put_cursor(out, WB_REALM_BYTES(path->hops[i].router));
    wb_put_cursor(out, WB_REALM_BYTES(next));
    if (out->failed)
        wb_out_of_memory();
    return wb_buffer_cursor(out);
}

bool wb_realm_path_extend(struct wb_realm_path *path, const struct wb_realm_device *device,
                          struct wb_realm_label receiver, struct wb_error *err) {
    struct wb_realm_identity identity = wb_realm_identity_of(device->address);
    struct wb_buffer message = {0}, points = {0};
    struct wb_g1 sum = wb_g1_infinity();

    if (path->count == WB_REALM_MAX_HOPS)
        return wb_fail(err, NULL, "the path already has %d hops", WB_REALM_MAX_HOPS);
    struct wb_realm_hop *hop = &path->hops[path->count];
    hop->router = device->address;
    struct wb_ibs_claim claim = {WB_REALM_BYTES(identity),
                                 put_message(&message, path, path->count, receiver)};
    if (wb_ibs_sign(&device->key, &claim, &sum)) {
        wb_g2_put(&points, claim.commitment);
        wb_g1_put(&points, sum);
    }
    struct wb_cursor signature = wb_buffer_cursor(&points);
    bool done = wb_take_copy(&signature, hop->signature, sizeof hop->signature);
    path->count += done;
    wb_buffer_free(&message);
    wb_buffer_free(&points);
    return done || wb_fail(err, NULL, "cannot sign the path");
}

static size_t occurrences(const struct wb_realm_path *path, struct wb_realm_label label) {
    size_t count = 0;

    for (size_t i = 0; i < path->count; i++)
        count += WB_REALM_SAME(path->hops[i].router.label, label);
    return count;
}

bool wb_realm_path_has(const struct wb_realm_path *path, struct wb_realm_label label) {
    return occurrences(path, label) != 0;
}

bool wb_realm_path_loops(const struct wb_realm_path *path, struct wb_realm_label receiver) {
    for (size_t i = 0; i < path->count; i++)
        if (occurrences(path, path->hops[i].router.label) > 1)
            return true;
    return wb_realm_path_has(path, receiver);
}

bool wb_realm_path_is_timely(const struct wb_realm_path *path,
                             const struct wb_realm_directory *directory, uint64_t *stamp,
                             struct wb_error *err) {
    *stamp = 0;
    for (size_t i = 0; i < path->count; i++) {
        const struct wb_realm_entry *entry =
            wb_realm_find_current(directory, path->hops[i].router.label, err);
        if (entry == NULL)
            return false;
        *stamp += wb_hash(WB_REALM_BYTES(entry->parameters));
    }
    return wb_realm_now_ms() < path->expires_ms || wb_fail(err, NULL, "the route has expired");
}

static bool hop_is_signed(const struct wb_realm_path *path, size_t index,
                          struct wb_realm_label next, const struct wb_realm_entry *entry) {
    const struct wb_realm_hop *hop = &path->hops[index];
    struct wb_realm_identity identity = wb_realm_identity_of(hop->router);
    struct wb_cursor signature = WB_REALM_BYTES(hop->signature);
    struct wb_cursor parameter_bytes = WB_REALM_BYTES(entry->parameters);
    struct wb_buffer message = {0};
    struct wb_ibs_claim claim = {WB_REALM_BYTES(identity),
                                 put_message(&message, path, index, next)};
    struct wb_g2 parameters;
    struct wb_g1 sum;
    bool good = wb_g2_take(&signature, &claim.commitment, NULL) &&
                wb_g1_take(&signature, &sum, NULL) &&
                wb_g2_take(&parameter_bytes, &parameters, NULL) &&
                wb_ibs_verify(&parameters, &claim, 1, &sum);

    wb_buffer_free(&message);
    return good;
}

bool wb_realm_path_verify(const struct wb_realm_path *path, struct wb_realm_label receiver,
                          const struct wb_realm_directory *directory, struct wb_error *err) {
    for (size_t i = 0; i < path->count; i++) {
        struct wb_realm_address router = path->hops[i].router;
        struct wb_realm_label next =
            i + 1 < path->count ? path->hops[i + 1].router.label : receiver;
        const struct wb_realm_entry *entry = wb_realm_find_current(directory, router.label, err);
        if (entry == NULL)
            return false;
        if (!hop_is_signed(path, i, next, entry))
            return wb_fail(err, NULL, "%s has not signed the path for %s", WB_REALM_ADDRESS(router),
                           WB_REALM_LABEL(next));
    }
    return true;
}
