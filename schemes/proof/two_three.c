#include "schemes/proof/two_three.h"

#include "base/alloc.h"

struct wb_two_three_node {
    struct wb_two_three_node *children[4]; /* The fourth just before a split. */
    size_t count;                          /* 0 for a leaf. */
    struct wb_interval first;              /* Of its first leaf. */
    struct wb_digest hash;
};

static struct wb_two_three_node *new_node(struct wb_two_three *tree) {
    tree->node_count++;
    return WB_NEW(struct wb_two_three_node);
}

static void free_node(struct wb_two_three *tree, struct wb_two_three_node *node) {
    tree->node_count--;
    free(node);
}

static struct wb_two_three_node *
new_leaf(struct wb_two_three *tree, const struct wb_interval *interval, struct wb_cursor policy) {
    struct wb_two_three_node *leaf = new_node(tree);
    struct wb_sha256 hash;

    leaf->first = *interval;
    wb_sha256_start(&hash);
    wb_sha256_add(&hash, wb_cursor_of(interval, sizeof *interval));
    wb_sha256_add(&hash, policy);
    wb_sha256_finish(&hash, leaf->hash.bytes);
    return leaf;
}

static struct wb_two_three_node *rehash(struct wb_two_three_node *node) {
    struct wb_sha256 hash;

    node->first = node->children[0]->first;
    wb_sha256_start(&hash);
    wb_sha256_add(&hash, wb_cursor_of(&(uint8_t){UINT8_MAX}, 1));
    for (size_t i = 0; i < node->count; i++)
        wb_sha256_add(&hash, wb_cursor_of(&node->children[i]->hash, sizeof node->hash));
    wb_sha256_finish(&hash, node->hash.bytes);
    return node;
}

static void add_child(struct wb_two_three_node *node, size_t at, struct wb_two_three_node *child) {
    for (size_t i = node->count++; i > at; i--)
        node->children[i] = node->children[i - 1];
    node->children[at] = child;
}

static struct wb_two_three_node *take_child(struct wb_two_three_node *node, size_t at) {
    struct wb_two_three_node *child = node->children[at];

    for (node->count--; at < node->count; at++)
        node->children[at] = node->children[at + 1];
    return child;
}

/* The last child that starts at or below the interval, or else the first. */
static size_t child_for(const struct wb_two_three_node *node, const struct wb_interval *interval) {
    size_t at = node->count - 1;

    while (at != 0 && wb_number_compare(interval->low, node->children[at]->first.low) < 0)
        at--;
    return at;
}

/* Pairs give the shortest proofs. */
void wb_two_three_build(struct wb_two_three *tree, const struct wb_interval *intervals,
                        size_t count, struct wb_cursor policy) {
    struct wb_two_three_node **level = wb_alloc(count + 1, sizeof(struct wb_two_three_node *));

    for (size_t i = 0; i < count; i++)
        level[i] = new_leaf(tree, &intervals[i], policy);
    for (; count > 1; count /= 2) {
        for (size_t i = 0; i < count / 2; i++) {
            struct wb_two_three_node *parent = new_node(tree);
            for (size_t j = 2 * i; j < (i + 1 == count / 2 ? count : 2 * i + 2); j++)
                add_child(parent, parent->count, level[j]);
            level[i] = rehash(parent);
        }
    }
    tree->root = level[0];
    free(level);
}

/* Returns a new right sibling of `*place`, or NULL. */
static struct wb_two_three_node *insert(struct wb_two_three *tree, struct wb_two_three_node **place,
                                        struct wb_two_three_node *leaf) {
    struct wb_two_three_node *node = *place, *sibling = NULL;

    if (node->count == 0) {
        if (wb_number_compare(leaf->first.low, node->first.low) > 0)
            return leaf;
        *place = leaf;
        return node;
    }
    size_t at = child_for(node, &leaf->first);
    struct wb_two_three_node *extra = insert(tree, &node->children[at], leaf);
    if (extra != NULL)
        add_child(node, at + 1, extra);
    if (node->count == 4) {
        sibling = new_node(tree);
        add_child(sibling, 0, take_child(node, 3));
        add_child(sibling, 0, take_child(node, 2));
        rehash(sibling);
    }
    rehash(node);
    return sibling;
}

void wb_two_three_insert(struct wb_two_three *tree, const struct wb_interval *interval,
                         struct wb_cursor policy) {
    struct wb_two_three_node *leaf = new_leaf(tree, interval, policy);

    if (tree->root == NULL) {
        tree->root = leaf;
        return;
    }
    struct wb_two_three_node *sibling = insert(tree, &tree->root, leaf);
    if (sibling != NULL) {
        struct wb_two_three_node *root = new_node(tree);
        add_child(root, 0, tree->root);
        add_child(root, 1, sibling);
        tree->root = rehash(root);
    }
}

/* The child at `at` has one child left: it borrows from a sibling, or joins it. */
static void refill(struct wb_two_three *tree, struct wb_two_three_node *node, size_t at) {
    struct wb_two_three_node *poor = node->children[at];
    struct wb_two_three_node *sibling = node->children[at != 0 ? at - 1 : 1];

    if (sibling->count == 3) {
        add_child(poor, at != 0 ? 0 : 1, take_child(sibling, at != 0 ? 2 : 0));
        rehash(poor);
    } else {
        add_child(sibling, at != 0 ? 2 : 0, poor->children[0]);
        free_node(tree, take_child(node, at));
    }
    rehash(sibling);
}

static void take_out(struct wb_two_three *tree, struct wb_two_three_node *node,
                     const struct wb_interval *interval) {
    size_t at = child_for(node, interval);

    if (node->children[at]->count == 0) {
        free_node(tree, take_child(node, at));
    } else {
        take_out(tree, node->children[at], interval);
        if (node->children[at]->count == 1)
            refill(tree, node, at);
    }
    if (node->count > 1)
        rehash(node);
}

void wb_two_three_remove(struct wb_two_three *tree, const struct wb_interval *interval) {
    struct wb_two_three_node *root = tree->root;

    if (root->count != 0)
        take_out(tree, root, interval);
    if (root->count <= 1) {
        tree->root = root->count != 0 ? root->children[0] : NULL;
        free_node(tree, root);
    }
}

static void free_all(struct wb_two_three *tree, struct wb_two_three_node *node) {
    for (size_t i = 0; i < node->count; i++)
        free_all(tree, node->children[i]);
    free_node(tree, node);
}

void wb_two_three_clear(struct wb_two_three *tree) {
    if (tree->root != NULL)
        free_all(tree, tree->root);
    tree->root = NULL;
}

struct descent {
    size_t node_count;
    const struct wb_interval *leaf, *next; /* `next` is NULL after the last leaf. */
};

/* Each step is a byte for the position, and the siblings' hashes. */
static struct descent put_path(const struct wb_two_three_node *node,
                               const struct wb_interval *interval, struct wb_cursor policy,
                               struct wb_buffer *out) {
    struct descent descent = {1};

    for (; node->count != 0; descent.node_count++) {
        size_t at = child_for(node, interval);
        wb_put_u8(out, (uint8_t)(node->count << 4 | at));
        for (size_t i = 0; i < node->count; i++)
            if (i != at)
                wb_put(out, &node->children[i]->hash, sizeof node->hash);
        if (at + 1 < node->count)
            descent.next = &node->children[at + 1]->first;
        node = node->children[at];
    }
    wb_put_interval(out, &node->first);
    wb_put_cursor(out, policy);
    descent.leaf = &node->first;
    return descent;
}

size_t wb_two_three_prove(const struct wb_two_three *tree, const struct wb_interval *question,
                          struct wb_cursor policy, struct wb_buffer *out, bool *is_present) {
    *is_present = false;
    if (tree->root == NULL)
        return 0;
    struct descent first = put_path(tree->root, question, policy, out);
    enum wb_position position = wb_interval_locate(question, first.leaf);
    *is_present = position == WB_WITHIN;
    if (position != WB_ABOVE || first.next == NULL)
        return first.node_count;
    return first.node_count + put_path(tree->root, first.next, policy, out).node_count;
}
