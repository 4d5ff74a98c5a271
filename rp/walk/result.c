#include "rp/walk/result.h"

/* The counts are handled as an array, so that a new one needs no change here. */
enum {
    COUNTERS = sizeof(struct wb_counts) / sizeof(uint32_t)
};

/* A check changes its outcome between the second `edge - 1` and the second `edge`. */
static void narrow_at(struct wb_window *window, int64_t now, int64_t edge) {
    if (now < edge)
        window->until = WB_MIN(window->until, edge - 1);
    else
        window->from = WB_MAX(window->from, edge);
}

void wb_window_narrow(struct wb_window *window, int64_t now, int64_t first, int64_t last) {
    narrow_at(window, now, first);
    if (last != WB_NEVER)
        narrow_at(window, now, last + 1);
}

static void put_sized16(struct wb_buffer *out, struct wb_cursor bytes) {
    wb_put_u16(out, (uint16_t)bytes.left);
    wb_put_cursor(out, bytes);
}

static void put_sized32(struct wb_buffer *out, struct wb_cursor bytes) {
    wb_put_u32(out, (uint32_t)bytes.left);
    wb_put_cursor(out, bytes);
}

static bool take_time(struct wb_cursor *in, int64_t *out) {
    uint64_t value;
    if (!wb_take_u64(in, &value))
        return false;
    *out = (int64_t)value;
    return true;
}

static bool take_flag(struct wb_cursor *in, bool *out) {
    uint8_t value;
    if (!wb_take_u8(in, &value))
        return false;
    *out = value != 0;
    return true;
}

static void hash_sized(struct wb_sha256 *hash, struct wb_cursor bytes) {
    uint64_t size = bytes.left;
    wb_sha256_add(hash, wb_cursor_of(&size, sizeof size));
    wb_sha256_add(hash, bytes);
}

/* The context leaves out the certificate's dates and serial, so that a renewal redoes nothing. */
void wb_child_describe(const struct wb_cert *cert, struct wb_cursor name, struct wb_cursor hash,
                       struct wb_cursor program, struct wb_cursor parent_context,
                       struct wb_buffer *out) {
    uint8_t context[WB_SHA256_SIZE];
    struct wb_sha256 digest;
    wb_sha256_start(&digest);
    hash_sized(&digest, program);
    hash_sized(&digest, cert->spki);
    hash_sized(&digest, cert->subject);
    hash_sized(&digest, cert->manifest_uri);
    for (size_t kind = 0; kind < WB_RESOURCE_KINDS; kind++) {
        const struct wb_claim *claim = &cert->claims[kind];
        uint8_t form = (uint8_t)claim->form;
        wb_sha256_add(&digest, wb_cursor_of(&form, 1));
        hash_sized(&digest, claim->form == WB_CLAIM_INHERIT ? parent_context : claim->list);
    }
    wb_sha256_finish(&digest, context);
    struct wb_child child = {
        .hash = hash,
        .context = wb_cursor_of(context, sizeof context),
        .key_id = cert->ski,
        .not_before = cert->not_before,
        .not_after = cert->not_after,
        .serial = cert->serial,
        .name = name,
        .manifest_uri = cert->manifest_uri,
        .notify_uri = cert->notify_uri,
    };
    wb_child_put(&child, out);
}

void wb_child_put(const struct wb_child *child, struct wb_buffer *out) {
    wb_put_cursor(out, child->hash);
    wb_put_cursor(out, child->context);
    wb_put_cursor(out, child->key_id);
    wb_put_u64(out, (uint64_t)child->not_before);
    wb_put_u64(out, (uint64_t)child->not_after);
    put_sized16(out, child->serial);
    put_sized16(out, child->name);
    put_sized16(out, child->manifest_uri);
    put_sized16(out, child->notify_uri);
}

bool wb_child_take(struct wb_cursor *in, struct wb_child *out) {
    return wb_take(in, WB_SHA256_SIZE, &out->hash) && wb_take(in, WB_SHA256_SIZE, &out->context) &&
           wb_take(in, WB_KEY_ID_SIZE, &out->key_id) && take_time(in, &out->not_before) &&
           take_time(in, &out->not_after) && wb_take_sized16(in, &out->serial) &&
           wb_take_sized16(in, &out->name) && wb_take_sized16(in, &out->manifest_uri) &&
           wb_take_sized16(in, &out->notify_uri);
}

struct wb_cursor wb_uri_directory(struct wb_cursor uri) {
    const uint8_t *slash = uri.left == 0 ? NULL : memrchr(uri.at, '/', uri.left);
    return wb_cursor_of(uri.at, slash == NULL ? 0 : (size_t)(slash - uri.at) + 1);
}

struct wb_cursor wb_uri_module(struct wb_cursor uri) {
    struct wb_cursor directory = wb_uri_directory(uri), rest = directory, part;
    for (int slashes = 0; slashes < 4; slashes++)
        wb_take_until(&rest, '/', &part);
    return wb_cursor_of(directory.at, directory.left - rest.left);
}

uint64_t wb_name_digest(struct wb_cursor name) {
    uint8_t digest[WB_SHA256_SIZE];
    uint64_t value = 0;
    wb_sha256(name, digest);
    wb_take_u64(&(struct wb_cursor){digest, sizeof digest}, &value);
    return value;
}

struct wb_result *wb_result_new(const struct wb_result *draft) {
    struct wb_result *result =
        wb_resize(NULL, 1, sizeof *result + draft->children.left + draft->serials.left);
    uint8_t *children = (uint8_t *)(result + 1), *serials = children + draft->children.left;
    *result = *draft;
    wb_take_copy(&result->children, children, draft->children.left);
    wb_take_copy(&result->serials, serials, draft->serials.left);
    result->children = wb_cursor_of(children, draft->children.left);
    result->serials = wb_cursor_of(serials, draft->serials.left);
    return result;
}

void wb_result_free(struct wb_result *result) {
    if (result != NULL)
        wb_batch_release(result->batch);
    free(result);
}

struct wb_cursor wb_result_certified(const struct wb_result *result) {
    if (result->departed == 0)
        return result->children;
    struct wb_cursor rest = result->children;
    struct wb_child child;
    for (uint32_t i = result->departed; i < result->counts.cas; i++)
        wb_child_take(&rest, &child);
    return wb_cursor_of(result->children.at, result->children.left - rest.left);
}

static void put_bulk(struct wb_buffer *out, struct wb_bulk bulk) {
    wb_put_u64(out, bulk.manifest);
    wb_put_u64(out, bulk.files);
}

static bool take_bulk(struct wb_cursor *in, struct wb_bulk *bulk) {
    return wb_take_u64(in, &bulk->manifest) && wb_take_u64(in, &bulk->files);
}

static void put_last_good(struct wb_buffer *out, const struct wb_last_good *good) {
    wb_put_u8(out, good->exists);
    wb_put(out, good->hash, sizeof good->hash);
    put_bulk(out, good->bulk);
    wb_put(out, good->version.number, sizeof good->version.number);
    wb_put_u64(out, (uint64_t)good->version.this_update);
    wb_put_u64(out, good->name);
    wb_put_u64(out, good->crl_name);
    wb_put_u64(out, (uint64_t)good->not_before);
    wb_put_u64(out, (uint64_t)good->expires);
    wb_put_u64(out, (uint64_t)good->next_update);
}

static bool take_last_good(struct wb_cursor *in, struct wb_last_good *good) {
    return take_flag(in, &good->exists) && wb_take_copy(in, good->hash, sizeof good->hash) &&
           take_bulk(in, &good->bulk) &&
           wb_take_copy(in, good->version.number, sizeof good->version.number) &&
           take_time(in, &good->version.this_update) && wb_take_u64(in, &good->name) &&
           wb_take_u64(in, &good->crl_name) && take_time(in, &good->not_before) &&
           take_time(in, &good->expires) && take_time(in, &good->next_update);
}

void wb_result_encode(const struct wb_result *result, struct wb_buffer *out) {
    uint32_t counters[COUNTERS];
    memcpy(counters, &result->counts, sizeof counters);
    wb_put(out, result->context, sizeof result->context);
    wb_put_u64(out, result->repository);
    wb_put_u64(out, result->generation);
    wb_put_u64(out, (uint64_t)result->window.from);
    wb_put_u64(out, (uint64_t)result->window.until);
    put_bulk(out, result->bulk);
    put_last_good(out, &result->good);
    wb_put_u8(out, result->usable);
    for (size_t i = 0; i < COUNTERS; i++)
        wb_put_u32(out, counters[i]);
    put_sized32(out, result->children);
    wb_put_u32(out, result->departed);
    wb_put_u64(out, (uint64_t)result->departed_until);
    put_sized32(out, result->serials);
    wb_batch_encode(result->batch, out);
}

static bool take_counts(struct wb_cursor *in, struct wb_counts *counts) {
    uint32_t counters[COUNTERS];
    for (size_t i = 0; i < COUNTERS; i++) {
        if (!wb_take_u32(in, &counters[i]))
            return false;
    }
    memcpy(counts, counters, sizeof counters);
    return true;
}

static bool is_consistent(const struct wb_result *result) {
    struct wb_cursor children = result->children;
    struct wb_child child;
    for (uint32_t i = 0; i < result->counts.cas; i++) {
        if (!wb_child_take(&children, &child))
            return false;
    }
    size_t slots = (size_t)result->batch->object_count * WB_SERIAL_SLOT;
    return children.left == 0 && result->departed <= result->counts.cas &&
           (result->serials.left == 0 || result->serials.left == slots);
}

struct wb_result *wb_result_decode(struct wb_cursor in, struct wb_batch_builder *builder) {
    struct wb_result draft = {0};
    if (!wb_take_copy(&in, draft.context, sizeof draft.context) ||
        !wb_take_u64(&in, &draft.repository) || !wb_take_u64(&in, &draft.generation) ||
        !take_time(&in, &draft.window.from) || !take_time(&in, &draft.window.until) ||
        !take_bulk(&in, &draft.bulk) || !take_last_good(&in, &draft.good) ||
        !take_flag(&in, &draft.usable) || !take_counts(&in, &draft.counts) ||
        !wb_take_sized32(&in, &draft.children) || !wb_take_u32(&in, &draft.departed) ||
        !take_time(&in, &draft.departed_until) || !wb_take_sized32(&in, &draft.serials))
        return NULL;
    draft.batch = wb_batch_decode(&in, builder);
    if (draft.batch != NULL && in.left == 0 && is_consistent(&draft))
        return wb_result_new(&draft);
    wb_batch_release(draft.batch);
    return NULL;
}

void wb_counts_add(struct wb_counts *sum, const struct wb_counts *more) {
    uint32_t total[COUNTERS], added[COUNTERS];
    memcpy(total, sum, sizeof total);
    memcpy(added, more, sizeof added);
    for (size_t i = 0; i < COUNTERS; i++)
        total[i] += added[i];
    memcpy(sum, total, sizeof total);
}
