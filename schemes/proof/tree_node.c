#include "schemes/proof/tree_node.h"

#include "base/alloc.h"

/* A node taken apart. */
struct fork {
    struct wb_tree_node *left;
    struct wb_tree_entry *entry;
    struct wb_tree_node *right;
};

struct wb_tree_entry *wb_tree_entry_new(const struct wb_interval *interval,
                                        struct wb_cursor policy) {
    struct wb_tree_entry *entry =
        wb_alloc(1, WB_MAX(sizeof *entry, offsetof(struct wb_tree_entry, policy) + policy.left));

    atomic_init(&entry->holders, 1);
    entry->interval = *interval;
    entry->policy_size = (uint32_t)policy.left;
    wb_take_copy(&policy, entry->policy, policy.left);
    return entry;
}

struct wb_tree_entry *wb_tree_entry_fill(struct wb_tree_entry *entry, struct wb_tree_node *inner) {
    struct wb_digest inner_hash = wb_layer_seal(inner, entry->interval);

    entry->inner = inner;
    entry->policy_hash = wb_hash_policy(wb_tree_entry_policy(entry), &inner_hash);
    return entry;
}

static void release_entry(struct wb_tree_entry *entry) {
    if (atomic_fetch_sub(&entry->holders, 1) != 1)
        return;
    wb_layer_release(entry->inner);
    free(entry);
}

struct wb_tree_node *wb_layer_hold(struct wb_tree_node *layer) {
    if (layer != NULL)
        atomic_fetch_add(&layer->holders, 1);
    return layer;
}

void wb_layer_release(struct wb_tree_node *layer) {
    if (layer == NULL || atomic_fetch_sub(&layer->holders, 1) != 1)
        return;
    wb_layer_release(layer->left);
    release_entry(layer->entry);
    wb_layer_release(layer->right);
    free(layer);
}

static int height(const struct wb_tree_node *layer) {
    return layer != NULL ? layer->height : 0;
}

static struct wb_tree_node *make(struct wb_tree_node *left, struct wb_tree_entry *entry,
                                 struct wb_tree_node *right) {
    struct wb_tree_node *node = wb_resize(NULL, 1, sizeof *node);

    *node = (struct wb_tree_node){left, right, entry, 1, 1 + WB_MAX(height(left), height(right))};
    return node;
}

static struct fork take_apart(struct wb_tree_node *node) {
    struct fork fork = {node->left, node->entry, node->right};

    if (atomic_load(&node->holders) == 1) {
        free(node);
        return fork;
    }
    wb_layer_hold(fork.left);
    atomic_fetch_add(&fork.entry->holders, 1);
    wb_layer_hold(fork.right);
    wb_layer_release(node);
    return fork;
}

/* Rotates if the heights differ by two. */
static struct wb_tree_node *balance(struct wb_tree_node *left, struct wb_tree_entry *entry,
                                    struct wb_tree_node *right) {
    if (left != NULL && height(left) > height(right) + 1) {
        struct fork tall = take_apart(left);
        if (tall.right == NULL || height(tall.left) >= height(tall.right))
            return make(tall.left, tall.entry, make(tall.right, entry, right));
        struct fork middle = take_apart(tall.right);
        return make(make(tall.left, tall.entry, middle.left), middle.entry,
                    make(middle.right, entry, right));
    }
    if (right != NULL && height(right) > height(left) + 1) {
        struct fork tall = take_apart(right);
        if (tall.left == NULL || height(tall.right) >= height(tall.left))
            return make(make(left, entry, tall.left), tall.entry, tall.right);
        struct fork middle = take_apart(tall.left);
        return make(make(left, entry, middle.left), middle.entry,
                    make(middle.right, tall.entry, tall.right));
    }
    return make(left, entry, right);
}

struct wb_tree_node *wb_layer_join(struct wb_tree_node *left, struct wb_tree_entry *entry,
                                   struct wb_tree_node *right) {
    if (left != NULL && height(left) > height(right) + 1) {
        struct fork tall = take_apart(left);
        return balance(tall.left, tall.entry, wb_layer_join(tall.right, entry, right));
    }
    if (right != NULL && height(right) > height(left) + 1) {
        struct fork tall = take_apart(right);
        return balance(wb_layer_join(left, entry, tall.left), tall.entry, tall.right);
    }
    return make(left, entry, right);
}

static struct wb_tree_node *take_last(struct wb_tree_node *layer, struct wb_tree_entry **last) {
    struct fork fork = take_apart(layer);

    if (fork.right != NULL)
        return balance(fork.left, fork.entry, take_last(fork.right, last));
    *last = fork.entry;
    return fork.left;
}

struct wb_tree_node *wb_layer_append(struct wb_tree_node *left, struct wb_tree_node *right) {
    struct wb_tree_entry *last;

    if (left == NULL || right == NULL)
        return left != NULL ? left : right;
    left = take_last(left, &last);
    return wb_layer_join(left, last, right);
}

struct wb_tree_node *wb_layer_of(struct wb_tree_entry *const *entries, size_t count) {
    size_t middle = count / 2;

    if (count == 0)
        return NULL;
    return make(wb_layer_of(entries, middle), entries[middle],
                wb_layer_of(entries + middle + 1, count - middle - 1));
}

struct wb_tree_node *wb_layer_replace(struct wb_tree_node *layer, struct wb_tree_entry *entry) {
    struct fork fork = take_apart(layer);
    int order = wb_number_compare(entry->interval.low, fork.entry->interval.low);

    if (order < 0)
        return make(wb_layer_replace(fork.left, entry), fork.entry, fork.right);
    if (order > 0)
        return make(fork.left, fork.entry, wb_layer_replace(fork.right, entry));
    release_entry(fork.entry);
    return make(fork.left, entry, fork.right);
}

/* Parts the entries that start below `point`, or with `inclusive` also at it, from the others. */
static struct fork cut(struct wb_tree_node *layer, const uint8_t *point, bool inclusive) {
    if (layer == NULL)
        return (struct fork){0};
    struct fork fork = take_apart(layer), parts;
    if (wb_number_compare(fork.entry->interval.low, point) < (inclusive ? 1 : 0)) {
        parts = cut(fork.right, point, inclusive);
        parts.left = wb_layer_join(fork.left, fork.entry, parts.left);
    } else {
        parts = cut(fork.left, point, inclusive);
        parts.right = wb_layer_join(parts.right, fork.entry, fork.right);
    }
    return parts;
}

struct wb_layer_parts wb_layer_split(struct wb_tree_node *layer, const struct wb_interval *around) {
    struct fork first = cut(layer, around->low, false);
    struct fork second = cut(first.right, around->high, true);

    return (struct wb_layer_parts){first.left, second.left, second.right};
}

struct wb_digest wb_layer_seal(struct wb_tree_node *layer, struct wb_interval bounds) {
    if (layer == NULL)
        return wb_hash_gap(&bounds);
    if (layer->is_hashed)
        return layer->hash;
    const struct wb_interval *own = &layer->entry->interval;
    struct wb_digest left = wb_layer_seal(layer->left, wb_interval_below(&bounds, own));
    struct wb_digest right = wb_layer_seal(layer->right, wb_interval_above(&bounds, own));
    struct wb_digest rest = wb_hash_rest(&layer->entry->policy_hash, &right);
    layer->is_hashed = true;
    return layer->hash = wb_hash_node(own, &left, &rest);
}
