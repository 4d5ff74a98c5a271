#include "rp/walk/prune.h"

#include "base/map.h"
#include "rp/walk/tals.h"

struct uses {
    struct wb_fetcher *fetcher;
    const wb_anchors *anchors;
    struct wb_map records; /* Filled when first needed, since most runs prune nothing. */
};

static void add_key(struct uses *uses, const uint8_t *key, size_t size) {
    if (!wb_map_put(&uses->records, wb_cursor_of(key, size), uses))
        wb_out_of_memory();
}

static void add_tree(struct uses *uses, const struct wb_node *node) {
    if (node->refused_for != WB_MEASURE_NONE)
        return;
    add_key(uses, node->key, sizeof node->key);
    for (uint32_t i = 0; i < node->child_count; i++)
        add_tree(uses, node->children[i]);
}

static void add_anchors(struct uses *uses) {
    for (size_t i = 0; i < uses->anchors->count; i++) {
        const struct wb_anchor *anchor = uses->anchors->items[i];
        uint8_t key[WB_ANCHOR_KEY_SIZE];
        if (anchor->root == NULL)
            continue;
        wb_anchor_record_key(anchor, key);
        add_key(uses, key, sizeof key);
        add_tree(uses, anchor->root);
    }
}

static bool uses_record(struct wb_cursor key, void *user) {
    struct uses *uses = user;
    if (uses->records.count == 0)
        add_anchors(uses);
    return wb_map_get(&uses->records, key) != NULL;
}

static bool uses_repository(const char *name, void *user) {
    const struct uses *uses = user;
    return wb_fetcher_used(uses->fetcher, name);
}

bool wb_prune(struct wb_store *store, struct wb_fetcher *fetcher, const wb_anchors *anchors,
              struct wb_error *err) {
    struct uses uses = {fetcher, anchors};
    struct wb_store_uses answers = {uses_repository, uses_record, &uses};
    wb_anchors_digest(anchors, answers.anchors);
    bool pruned = wb_store_prune(store, &answers, wb_now(), err);
    wb_map_free(&uses.records, NULL);
    return pruned;
}
