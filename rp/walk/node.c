#include "rp/walk/node.h"

/* `twin` tells apart the certificates that one issuer has made for the same key. */
static void derive_key(const struct wb_node *parent, struct wb_cursor key_id, uint32_t twin,
                       uint8_t key[WB_RECORD_KEY_SIZE]) {
    uint8_t digest[WB_SHA256_SIZE];
    const uint8_t number[] = {(uint8_t)(twin >> 16), (uint8_t)(twin >> 8), (uint8_t)twin};
    struct wb_sha256 hash;
    wb_sha256_start(&hash);
    if (parent != NULL)
        wb_sha256_add(&hash, wb_cursor_of(parent->key, sizeof parent->key));
    wb_sha256_add(&hash, key_id);
    wb_sha256_add(&hash, wb_cursor_of(number, sizeof number));
    wb_sha256_finish(&hash, digest);
    memcpy(key, digest, WB_RECORD_KEY_SIZE);
}

static struct wb_node *new_node(struct wb_anchor *anchor, struct wb_node *parent) {
    struct wb_node *node = WB_NEW(struct wb_node);
    node->anchor = anchor;
    node->parent = parent;
    node->depth = parent == NULL ? 0 : parent->depth + 1;
    node->status = WB_NO_INDEX;
    return node;
}

struct wb_node *wb_node_new_root(struct wb_anchor *anchor, struct wb_cursor key_id) {
    struct wb_node *node = new_node(anchor, NULL);
    derive_key(NULL, key_id, 0, node->key);
    return node;
}

void wb_node_free(struct wb_node *node) {
    if (node == NULL)
        return;
    for (uint32_t i = 0; i < node->child_count; i++)
        wb_node_free(node->children[i]);
    free(node->children);
    wb_result_free(node->result);
    free(node);
}

struct wb_child wb_node_certificate(const struct wb_node *node) {
    struct wb_cursor entry = node->entry;
    struct wb_child child = {0};
    wb_child_take(&entry, &child);
    return child;
}

bool wb_node_path_has_key(const struct wb_node *node, struct wb_cursor key_id) {
    for (; node != NULL; node = node->parent) {
        if (wb_cursor_equal(wb_node_certificate(node).key_id, key_id))
            return true;
    }
    return false;
}

/* A child of the new result, or a node from the old one. */
struct place {
    const uint8_t *key_id;
    uint32_t index;
    struct wb_cursor entry;
};

static int compare_places(const void *left, const void *right) {
    const struct place *a = left, *b = right;
    int order = memcmp(a->key_id, b->key_id, WB_KEY_ID_SIZE);
    return order != 0 ? order : WB_COMPARE(a->index, b->index);
}

static struct place *sorted_places(const struct wb_result *result) {
    if (result == NULL || result->counts.cas == 0)
        return NULL;
    struct place *places = wb_alloc(result->counts.cas, sizeof *places);
    struct wb_cursor rest = result->children;
    for (uint32_t i = 0; i < result->counts.cas; i++) {
        struct wb_cursor entry = rest;
        struct wb_child child = {0};
        wb_child_take(&rest, &child);
        places[i] = (struct place){child.key_id.at, i, {entry.at, entry.left - rest.left}};
    }
    qsort(places, result->counts.cas, sizeof *places, compare_places);
    return places;
}

void wb_node_adopt(struct wb_node *node, struct wb_result *result, bool is_new) {
    uint32_t count = result->counts.cas, old = 0, twin = 0;
    struct place *before = sorted_places(node->result), *after = sorted_places(result);
    struct wb_node **children = count == 0 ? NULL : wb_alloc(count, sizeof *children);
    for (uint32_t i = 0; i < count; i++) {
        const uint8_t *key_id = after[i].key_id;
        twin = i != 0 && memcmp(key_id, after[i - 1].key_id, WB_KEY_ID_SIZE) == 0 ? twin + 1 : 0;
        while (old < node->child_count && memcmp(before[old].key_id, key_id, WB_KEY_ID_SIZE) < 0)
            old++;
        struct wb_node *child;
        if (old < node->child_count && memcmp(before[old].key_id, key_id, WB_KEY_ID_SIZE) == 0) {
            child = node->children[before[old].index];
            node->children[before[old++].index] = NULL;
        } else {
            child = new_node(node->anchor, node);
            derive_key(node, wb_cursor_of(key_id, WB_KEY_ID_SIZE), twin, child->key);
            child->is_new = is_new;
        }
        child->has_departed = after[i].index >= count - result->departed;
        child->entry = after[i].entry;
        children[after[i].index] = child;
    }
    for (uint32_t i = 0; i < node->child_count; i++)
        wb_node_free(node->children[i]);
    free(node->children);
    free(before);
    free(after);
    wb_result_free(node->result);
    node->result = result;
    node->children = children;
    node->child_count = count;
    node->payloads = wb_batch_weight(result->batch);
    node->is_shed = false;
}

void wb_node_outdate(struct wb_node *node) {
    node->is_recorded_as_new = false;
    node->record_read = node->result != NULL;
    if (node->result != NULL) {
        node->result->window = WB_NO_TIME;
        node->result->repository = 0;
    }
    for (uint32_t i = 0; i < node->child_count; i++)
        wb_node_outdate(node->children[i]);
}

void wb_node_shed(struct wb_node *node) {
    if (node->payloads == 0 || node->is_shed)
        return;
    struct wb_batch_builder *builder = wb_batch_builder_new();
    const struct wb_batch *empty = wb_batch_finish(builder, node->result->batch->location);
    wb_batch_builder_free(builder);
    wb_batch_release(node->result->batch);
    node->result->batch = empty;
    node->result->serials = (struct wb_cursor){0};
    node->is_shed = true;
}
