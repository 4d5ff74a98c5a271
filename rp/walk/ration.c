#include "rp/walk/ration.h"

#include "base/map.h"
#include "rp/walk/requests.h"

struct scale {
    enum wb_measure measure;
    unsigned horizon;
    struct wb_map repositories;
    struct wb_buffer key;
};

/* A repository counts against the first CA that names it. */
static uint64_t own_weight(struct scale *scale, struct wb_node *node) {
    if (scale->measure == WB_MEASURE_CAS)
        return 1;
    if (scale->measure == WB_MEASURE_MANIFEST_BYTES)
        return node->bulk.manifest;
    if (scale->measure == WB_MEASURE_FILE_BYTES)
        return node->bulk.files;
    if (scale->measure == WB_MEASURE_PAYLOADS)
        return node->payloads;
    struct wb_child ca = wb_node_certificate(node);
    size_t known = scale->repositories.count;
    wb_buffer_clear(&scale->key);
    wb_repository_key(&ca, &scale->key);
    if (!wb_map_put(&scale->repositories, wb_buffer_cursor(&scale->key), node))
        wb_out_of_memory();
    return scale->repositories.count - known;
}

static uint32_t children_in_view(const struct scale *scale, const struct wb_node *node) {
    return node->depth < scale->horizon ? node->child_count : 0;
}

static uint64_t weigh(struct scale *scale, struct wb_node *node) {
    if (node->refused_for != WB_MEASURE_NONE)
        return node->weight = 0;
    node->weight = own_weight(scale, node);
    for (uint32_t i = 0; i < children_in_view(scale, node); i++)
        node->weight += weigh(scale, node->children[i]);
    return node->weight;
}

static int lightest_first(const void *left, const void *right) {
    const struct wb_node *a = *(struct wb_node *const *)left, *b = *(struct wb_node *const *)right;
    return a->weight != b->weight ? WB_COMPARE(a->weight, b->weight)
                                  : memcmp(a->key, b->key, sizeof a->key);
}

static void shed_all(struct wb_node *node) {
    wb_node_shed(node);
    for (uint32_t i = 0; i < node->child_count; i++)
        shed_all(node->children[i]);
}

/* Refuses nodes until the subtree weighs at most `allowance`. */
static void fit(const struct scale *scale, struct wb_node *node, uint64_t allowance) {
    if (node->weight <= allowance)
        return;
    uint32_t count = children_in_view(scale, node);
    for (uint32_t i = 0; i < count; i++)
        node->weight -= node->children[i]->weight;
    if (node->weight > allowance) {
        node->refused_for = (uint8_t)scale->measure;
        node->weight = 0;
        shed_all(node);
        return;
    }
    struct wb_node **children = wb_copy(node->children, count * sizeof *children);
    qsort(children, count, sizeof *children, lightest_first);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t left = allowance - node->weight, sharers = count - i;
        fit(scale, children[i], (left + sharers - 1) / sharers);
        node->weight += children[i]->weight;
    }
    free(children);
}

bool wb_ration(struct wb_node *root, unsigned horizon, enum wb_measure measure, uint64_t limit) {
    struct scale scale = {.measure = measure, .horizon = horizon};
    bool exceeded = weigh(&scale, root) > limit;
    fit(&scale, root, limit);
    wb_map_free(&scale.repositories, NULL);
    wb_buffer_free(&scale.key);
    return exceeded;
}

void wb_ration_lift(struct wb_node *root) {
    root->refused_for = WB_MEASURE_NONE;
    for (uint32_t i = 0; i < root->child_count; i++)
        wb_ration_lift(root->children[i]);
}
