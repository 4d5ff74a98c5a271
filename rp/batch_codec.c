/* A batch's stored form. A list is a 32-bit count and its items; text keeps its final zero.
 *   batch:     location, objects, rejections
 *   object:    name, kind, not before, not after, hash, VRPs, router keys, ASPAs
 *   rejection: URI, rule, cause, VRPs */
#include "rp/batch.h"

#include "base/alloc.h"

static void put_text(struct wb_buffer *out, const char *text) {
    size_t size = strlen(text) + 1;
    wb_put_u32(out, (uint32_t)size);
    wb_put(out, text, size);
}

static bool take_text(struct wb_cursor *in, const char **out) {
    struct wb_cursor text;
    if (!wb_take_sized32(in, &text) || text.left == 0)
        return false;
    *out = (const char *)text.at;
    return strnlen(*out, text.left) == text.left - 1;
}

static void put_vrps(struct wb_buffer *out, const struct wb_vrp *vrps, size_t count) {
    wb_put_u32(out, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        wb_put_u8(out, vrps[i].prefix.family);
        wb_put_prefix(out, &vrps[i].prefix);
        wb_put_u8(out, vrps[i].max_length);
        wb_put_u32(out, vrps[i].asn);
    }
}

static bool take_vrp(struct wb_cursor *in, struct wb_vrp *out) {
    uint8_t family;
    *out = (struct wb_vrp){0};
    return wb_take_u8(in, &family) && wb_take_prefix(in, family, &out->prefix) &&
           wb_take_u8(in, &out->max_length) && wb_take_u32(in, &out->asn);
}

static void put_object(struct wb_buffer *out, const struct wb_batch *batch,
                       const struct wb_object *object) {
    put_text(out, object->name);
    wb_put_u8(out, (uint8_t)object->kind);
    wb_put_u64(out, (uint64_t)object->not_before);
    wb_put_u64(out, (uint64_t)object->not_after);
    wb_put(out, object->hash, sizeof object->hash);
    put_vrps(out, batch->vrps + object->first_vrp, object->vrp_count);

    wb_put_u32(out, object->key_count);
    for (size_t i = 0; i < object->key_count; i++) {
        const struct wb_router_key *key = &batch->keys[object->first_key + i];
        wb_put_u32(out, key->asn);
        wb_put(out, key->ski, sizeof key->ski);
        wb_put(out, key->spki, sizeof key->spki);
    }
    wb_put_u32(out, object->aspa_count);
    for (size_t i = 0; i < object->aspa_count; i++) {
        const struct wb_aspa *aspa = &batch->aspas[object->first_aspa + i];
        wb_put_u32(out, aspa->customer);
        wb_put_u32(out, aspa->provider_count);
        for (size_t j = 0; j < aspa->provider_count; j++)
            wb_put_u32(out, aspa->providers[j]);
    }
}

void wb_batch_encode(const struct wb_batch *batch, struct wb_buffer *out) {
    put_text(out, batch->location);
    wb_put_u32(out, batch->object_count);
    for (size_t i = 0; i < batch->object_count; i++)
        put_object(out, batch, &batch->objects[i]);
    wb_put_u32(out, batch->rejection_count);
    for (size_t i = 0; i < batch->rejection_count; i++) {
        const struct wb_rejection *rejection = &batch->rejections[i];
        put_text(out, rejection->uri);
        put_text(out, rejection->rule);
        put_text(out, rejection->cause);
        put_vrps(out, rejection->vrps, rejection->vrp_count);
    }
}

static bool read_list(struct wb_cursor *in, struct wb_batch_builder *builder,
                      bool (*read_item)(struct wb_cursor *, struct wb_batch_builder *)) {
    uint32_t count;
    bool is_sound = wb_take_u32(in, &count);
    for (uint32_t i = 0; is_sound && i < count; i++)
        is_sound = read_item(in, builder);
    return is_sound;
}

static bool read_vrp(struct wb_cursor *in, struct wb_batch_builder *builder) {
    struct wb_vrp vrp;
    if (!take_vrp(in, &vrp) || vrp.max_length < vrp.prefix.length ||
        vrp.max_length > wb_family_bits(vrp.prefix.family))
        return false;
    wb_batch_add_vrp(builder, &vrp);
    return true;
}

static bool read_key(struct wb_cursor *in, struct wb_batch_builder *builder) {
    struct wb_router_key key = {0};
    if (!wb_take_u32(in, &key.asn) || !wb_take_copy(in, key.ski, sizeof key.ski) ||
        !wb_take_copy(in, key.spki, sizeof key.spki))
        return false;
    wb_batch_add_key(builder, &key);
    return true;
}

static bool read_aspa(struct wb_cursor *in, struct wb_batch_builder *builder) {
    struct wb_aspa aspa;
    struct wb_cursor list;

    if (!wb_take_u32(in, &aspa.customer) || !wb_take_u32(in, &aspa.provider_count) ||
        !wb_take(in, aspa.provider_count * sizeof(uint32_t), &list))
        return false;
    uint32_t *providers = wb_alloc(aspa.provider_count, sizeof *providers);
    for (size_t i = 0; i < aspa.provider_count; i++)
        wb_take_u32(&list, &providers[i]);
    aspa.providers = providers;
    wb_batch_add_aspa(builder, &aspa);
    free(providers);
    return true;
}

static bool read_object(struct wb_cursor *in, struct wb_batch_builder *builder) {
    struct wb_object object = {0};
    uint64_t not_before, not_after;
    uint8_t kind;

    if (!take_text(in, &object.name) || !wb_take_u8(in, &kind) || kind > WB_OBJECT_ASSERTED ||
        !wb_take_u64(in, &not_before) || !wb_take_u64(in, &not_after) ||
        !wb_take_copy(in, object.hash, sizeof object.hash))
        return false;
    object.kind = kind;
    object.not_before = (int64_t)not_before;
    object.not_after = (int64_t)not_after;
    wb_batch_add_object(builder, &object);
    return read_list(in, builder, read_vrp) && read_list(in, builder, read_key) &&
           read_list(in, builder, read_aspa);
}

static bool read_rejection(struct wb_cursor *in, struct wb_batch_builder *builder) {
    struct wb_rejection rejection;
    WB_ARRAY(struct wb_vrp) vrps = {0};
    uint32_t count;

    bool is_sound = take_text(in, &rejection.uri) && take_text(in, &rejection.rule) &&
                    take_text(in, &rejection.cause) && wb_take_u32(in, &count);
    while (is_sound && vrps.count < count)
        is_sound = take_vrp(in, WB_PUSH(&vrps));
    rejection.vrps = vrps.items;
    rejection.vrp_count = vrps.count;
    if (is_sound)
        wb_batch_add_rejection(builder, &rejection);
    free(vrps.items);
    return is_sound;
}

const struct wb_batch *wb_batch_decode(struct wb_cursor *in, struct wb_batch_builder *builder) {
    const char *location;

    wb_batch_builder_reset(builder);
    if (take_text(in, &location) && read_list(in, builder, read_object) &&
        read_list(in, builder, read_rejection))
        return wb_batch_finish(builder, location);
    wb_batch_builder_reset(builder);
    return NULL;
}
