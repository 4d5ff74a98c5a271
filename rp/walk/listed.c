#include "rp/walk/listed.h"

#include "base/map.h"

/* `sums` leads from a repository's id to a uint64_t. */
static uint64_t *sum_of(struct wb_map *sums, uint64_t repository) {
    struct wb_cursor key = wb_cursor_of(&repository, sizeof repository);
    uint64_t *sum = wb_map_get(sums, key);
    if (sum == NULL) {
        sum = WB_NEW(uint64_t);
        if (!wb_map_put(sums, key, sum))
            wb_out_of_memory();
    }
    return sum;
}

/* `sum` is that of the parent's repository, which most CAs share. */
static void add_tree(struct wb_map *sums, const struct wb_node *node, uint64_t *sum) {
    const struct wb_result *result = node->result;
    if (result == NULL || node->refused_for != WB_MEASURE_NONE)
        return;
    if (node->parent == NULL || result->repository != node->parent->result->repository)
        sum = sum_of(sums, result->repository);
    uint64_t bytes = result->bulk.manifest + result->bulk.files;
    /* An anchor's own repository has no limit, whatever state it is in. */
    *sum = node->parent == NULL || *sum == UINT64_MAX ? UINT64_MAX : *sum + bytes;
    for (uint32_t i = 0; i < node->child_count; i++)
        add_tree(sums, node->children[i], sum);
}

static uint64_t listed_in(uint64_t repository, void *sums) {
    return *sum_of(sums, repository);
}

bool wb_note_listed(struct wb_store *store, const wb_anchors *anchors, struct wb_error *err) {
    struct wb_map sums = {0};
    for (size_t i = 0; i < anchors->count; i++) {
        if (anchors->items[i]->root != NULL)
            add_tree(&sums, anchors->items[i]->root, NULL);
    }
    bool done = wb_store_set_listed(store, listed_in, &sums, err);
    wb_map_free(&sums, free);
    return done;
}
