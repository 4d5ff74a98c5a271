/* A finished batch is one allocation: its counts, its arrays, then its text. */
#include "rp/batch.h"

#include "base/alloc.h"

#include <stdatomic.h>

enum {
    ROUTER_KEY_WEIGHT = 5
};

struct counted_batch {
    struct wb_batch batch;
    atomic_uint references;
};

/* Until the batch is finished, text is kept in order in one buffer, and no pointer is set. */
struct wb_batch_builder {
    WB_ARRAY(struct wb_object) objects;
    WB_ARRAY(struct wb_vrp) vrps;
    WB_ARRAY(struct wb_router_key) keys;
    WB_ARRAY(struct wb_aspa) aspas;
    WB_ARRAY(struct wb_rejection) rejections;
    struct wb_buffer providers, claimed_vrps, names, rejection_text;
};

const struct wb_batch *wb_batch_hold(const struct wb_batch *batch) {
    ((struct counted_batch *)batch)->references++;
    return batch;
}

void wb_batch_release(const struct wb_batch *batch) {
    struct counted_batch *counted = (struct counted_batch *)batch;
    if (counted != NULL && --counted->references == 0)
        free(counted);
}

uint64_t wb_batch_weight(const struct wb_batch *batch) {
    uint64_t weight = batch->vrp_count + (uint64_t)ROUTER_KEY_WEIGHT * batch->key_count;
    for (size_t i = 0; i < batch->aspa_count; i++)
        weight += batch->aspas[i].provider_count;
    for (size_t i = 0; i < batch->rejection_count; i++)
        weight += batch->rejections[i].vrp_count;
    return weight;
}

uint64_t wb_batch_builder_weight(const struct wb_batch_builder *builder) {
    return builder->vrps.count + (uint64_t)ROUTER_KEY_WEIGHT * builder->keys.count +
           builder->providers.size / sizeof(uint32_t) +
           builder->claimed_vrps.size / sizeof(struct wb_vrp);
}

struct wb_batch_builder *wb_batch_builder_new(void) {
    return WB_NEW(struct wb_batch_builder);
}

static void keep(struct wb_buffer *buffer, const void *bytes, size_t size) {
    wb_put(buffer, bytes, size);
    if (buffer->failed)
        wb_out_of_memory();
}

static void keep_text(struct wb_buffer *buffer, const char *text) {
    if (text == NULL)
        text = "";
    keep(buffer, text, strlen(text) + 1);
}

void wb_batch_add_object(struct wb_batch_builder *builder, const struct wb_object *object) {
    struct wb_object *added = WB_PUSH(&builder->objects);
    *added = *object;
    added->first_vrp = (uint32_t)builder->vrps.count;
    added->first_key = (uint32_t)builder->keys.count;
    added->first_aspa = (uint32_t)builder->aspas.count;
    added->vrp_count = added->key_count = added->aspa_count = 0;
    keep_text(&builder->names, object->name);
}

static struct wb_object *last_object(struct wb_batch_builder *builder) {
    return &builder->objects.items[builder->objects.count - 1];
}

void wb_batch_add_vrp(struct wb_batch_builder *builder, const struct wb_vrp *vrp) {
    *WB_PUSH(&builder->vrps) = *vrp;
    last_object(builder)->vrp_count++;
}

void wb_batch_add_key(struct wb_batch_builder *builder, const struct wb_router_key *key) {
    *WB_PUSH(&builder->keys) = *key;
    last_object(builder)->key_count++;
}

void wb_batch_add_aspa(struct wb_batch_builder *builder, const struct wb_aspa *aspa) {
    *WB_PUSH(&builder->aspas) = *aspa;
    keep(&builder->providers, aspa->providers, aspa->provider_count * sizeof *aspa->providers);
    last_object(builder)->aspa_count++;
}

void wb_batch_add_rejection(struct wb_batch_builder *builder,
                            const struct wb_rejection *rejection) {
    *WB_PUSH(&builder->rejections) = *rejection;
    keep(&builder->claimed_vrps, rejection->vrps, rejection->vrp_count * sizeof *rejection->vrps);
    keep_text(&builder->rejection_text, rejection->uri);
    keep_text(&builder->rejection_text, rejection->rule);
    keep_text(&builder->rejection_text, rejection->cause);
}

static const char *next_text(const char **texts) {
    const char *text = *texts;
    *texts += strlen(text) + 1;
    return text;
}

/* In falling order of alignment, so that none needs padding. */
enum part {
    OBJECTS,
    ASPAS,
    REJECTIONS,
    VRPS,
    CLAIMED_VRPS,
    KEYS,
    PROVIDERS,
    NAMES,
    REJECTION_TEXT,
    LOCATION,
    PART_COUNT,
};

static void set_pointers(const struct wb_batch *batch, void *const parts[PART_COUNT]) {
    struct wb_object *objects = parts[OBJECTS];
    const char *names = parts[NAMES];
    for (size_t i = 0; i < batch->object_count; i++)
        objects[i].name = next_text(&names);

    struct wb_aspa *aspas = parts[ASPAS];
    const uint32_t *providers = parts[PROVIDERS];
    for (size_t i = 0; i < batch->aspa_count; i++) {
        aspas[i].providers = providers;
        providers += aspas[i].provider_count;
    }

    struct wb_rejection *rejections = parts[REJECTIONS];
    const struct wb_vrp *claimed = parts[CLAIMED_VRPS];
    const char *texts = parts[REJECTION_TEXT];
    for (size_t i = 0; i < batch->rejection_count; i++) {
        rejections[i].uri = next_text(&texts);
        rejections[i].rule = next_text(&texts);
        rejections[i].cause = next_text(&texts);
        rejections[i].vrps = claimed;
        claimed += rejections[i].vrp_count;
    }
}

#define BYTES_OF(array) wb_cursor_of((array).items, (array).count * sizeof *(array).items)

const struct wb_batch *wb_batch_finish(struct wb_batch_builder *builder, const char *location) {
    struct wb_cursor sources[PART_COUNT] = {
        [OBJECTS] = BYTES_OF(builder->objects),
        [ASPAS] = BYTES_OF(builder->aspas),
        [REJECTIONS] = BYTES_OF(builder->rejections),
        [VRPS] = BYTES_OF(builder->vrps),
        [CLAIMED_VRPS] = wb_buffer_cursor(&builder->claimed_vrps),
        [KEYS] = BYTES_OF(builder->keys),
        [PROVIDERS] = wb_buffer_cursor(&builder->providers),
        [NAMES] = wb_buffer_cursor(&builder->names),
        [REJECTION_TEXT] = wb_buffer_cursor(&builder->rejection_text),
        [LOCATION] = wb_cursor_of(location, strlen(location) + 1),
    };
    size_t size = sizeof(struct counted_batch);
    for (size_t i = 0; i < PART_COUNT; i++)
        size += sources[i].left;

    struct counted_batch *counted = wb_resize(NULL, size, 1);
    void *parts[PART_COUNT];
    char *at = (char *)(counted + 1);
    for (size_t i = 0; i < PART_COUNT; i++) {
        parts[i] = at;
        at += sources[i].left;
        wb_take_copy(&sources[i], parts[i], sources[i].left);
    }
    atomic_init(&counted->references, 1);
    counted->batch = (struct wb_batch){
        .location = parts[LOCATION],
        .objects = parts[OBJECTS],
        .vrps = parts[VRPS],
        .keys = parts[KEYS],
        .aspas = parts[ASPAS],
        .rejections = parts[REJECTIONS],
        .object_count = (uint32_t)builder->objects.count,
        .vrp_count = (uint32_t)builder->vrps.count,
        .key_count = (uint32_t)builder->keys.count,
        .aspa_count = (uint32_t)builder->aspas.count,
        .rejection_count = (uint32_t)builder->rejections.count,
    };
    set_pointers(&counted->batch, parts);
    wb_batch_builder_reset(builder);
    return &counted->batch;
}

void wb_batch_builder_reset(struct wb_batch_builder *builder) {
    builder->objects.count = builder->vrps.count = builder->keys.count = 0;
    builder->aspas.count = builder->rejections.count = 0;
    wb_buffer_clear(&builder->providers);
    wb_buffer_clear(&builder->claimed_vrps);
    wb_buffer_clear(&builder->names);
    wb_buffer_clear(&builder->rejection_text);
}

void wb_batch_builder_free(struct wb_batch_builder *builder) {
    if (builder == NULL)
        return;
    free(builder->objects.items);
    free(builder->vrps.items);
    free(builder->keys.items);
    free(builder->aspas.items);
    free(builder->rejections.items);
    wb_buffer_free(&builder->providers);
    wb_buffer_free(&builder->claimed_vrps);
    wb_buffer_free(&builder->names);
    wb_buffer_free(&builder->rejection_text);
    free(builder);
}
