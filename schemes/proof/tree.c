#include "schemes/proof/tree.h"

#include "base/alloc.h"
#include "schemes/proof/tree_node.h"

struct wb_tree wb_tree_copy(const struct wb_tree *tree) {
    return (struct wb_tree){tree->space, wb_layer_hold(tree->root)};
}

void wb_tree_clear(struct wb_tree *tree) {
    wb_layer_release(tree->root);
    tree->root = NULL;
}

struct wb_digest wb_tree_hash(const struct wb_tree *tree) {
    return wb_layer_seal(tree->root, wb_interval_all(tree->space));
}

/* Hashes the new nodes at once, since only then may they be shared. */
static void set_root(struct wb_tree *tree, struct wb_tree_node *root) {
    tree->root = root;
    wb_tree_hash(tree);
}

/* Searching */

static const struct wb_tree_entry *find_overlap(const struct wb_tree_node *layer,
                                                const struct wb_interval *interval) {
    while (layer != NULL) {
        enum wb_position position = wb_interval_locate(interval, &layer->entry->interval);
        if (position != WB_BELOW && position != WB_ABOVE)
            return layer->entry;
        layer = position == WB_BELOW ? layer->left : layer->right;
    }
    return NULL;
}

static const struct wb_tree_entry *find_holder(const struct wb_tree_node *layer,
                                               const struct wb_interval *interval) {
    const struct wb_tree_entry *entry = find_overlap(layer, interval);

    return entry != NULL && wb_interval_locate(interval, &entry->interval) == WB_WITHIN ? entry
                                                                                        : NULL;
}

const struct wb_interval *wb_tree_find_overlap(const struct wb_tree *tree,
                                               const struct wb_interval *interval) {
    const struct wb_tree_entry *entry = find_overlap(tree->root, interval);

    return entry != NULL ? &entry->interval : NULL;
}

static bool visit_layer(const struct wb_tree_node *layer,
                        bool (*visit)(void *user, const struct wb_tree_layer *item), void *user) {
    return layer == NULL ||
           (visit_layer(layer->left, visit, user) &&
            visit(user, &(struct wb_tree_layer){layer->entry->interval,
                                                wb_tree_entry_policy(layer->entry)}) &&
            visit_layer(layer->entry->inner, visit, user) &&
            visit_layer(layer->right, visit, user));
}

bool wb_tree_visit(const struct wb_tree *tree,
                   bool (*visit)(void *user, const struct wb_tree_layer *item), void *user) {
    return visit_layer(tree->root, visit, user);
}

static void put_digest(struct wb_buffer *out, struct wb_digest digest) {
    wb_put(out, &digest, sizeof digest);
}

size_t wb_tree_prove(const struct wb_tree *tree, const struct wb_interval *question,
                     struct wb_buffer *out) {
    struct wb_interval bounds = wb_interval_all(tree->space);
    size_t count = 0;

    for (const struct wb_tree_node *node = tree->root; node != NULL; count++) {
        const struct wb_tree_entry *entry = node->entry;
        struct wb_interval below = wb_interval_below(&bounds, &entry->interval);
        struct wb_interval above = wb_interval_above(&bounds, &entry->interval);
        enum wb_position position = wb_interval_locate(question, &entry->interval);

        wb_put_interval(out, &entry->interval);
        if (position != WB_BELOW)
            put_digest(out, wb_layer_seal(node->left, below));
        if (position == WB_ABOVE) {
            put_digest(out, entry->policy_hash);
            bounds = above;
            node = node->right;
            continue;
        }
        struct wb_digest right = wb_layer_seal(node->right, above);
        if (position == WB_WITHIN) {
            put_digest(out, right);
            wb_put_u32(out, entry->policy_size);
            wb_put_cursor(out, wb_tree_entry_policy(entry));
            bounds = entry->interval;
            node = entry->inner;
            continue;
        }
        put_digest(out, wb_hash_rest(&entry->policy_hash, &right));
        if (position == WB_ACROSS)
            return count + 1;
        bounds = below;
        node = node->left;
    }
    wb_put_u8(out, WB_PATH_GAP);
    return count;
}

/* Single changes */

static struct wb_tree_entry *with_inner(const struct wb_tree_entry *entry,
                                        struct wb_tree_node *inner) {
    return wb_tree_entry_fill(wb_tree_entry_new(&entry->interval, wb_tree_entry_policy(entry)),
                              inner);
}

static struct wb_tree_node *put(struct wb_tree_node *layer, struct wb_tree_entry *entry) {
    const struct wb_tree_entry *holder = find_holder(layer, &entry->interval);

    if (holder == NULL) {
        struct wb_layer_parts parts = wb_layer_split(layer, &entry->interval);
        return wb_layer_join(parts.below, wb_tree_entry_fill(entry, parts.within), parts.above);
    }
    struct wb_tree_node *inner = wb_layer_hold(holder->inner);
    return wb_layer_replace(layer, wb_interval_equal(&holder->interval, &entry->interval)
                                       ? wb_tree_entry_fill(entry, inner)
                                       : with_inner(holder, put(inner, entry)));
}

void wb_tree_put(struct wb_tree *tree, const struct wb_interval *interval,
                 struct wb_cursor policy) {
    set_root(tree, put(tree->root, wb_tree_entry_new(interval, policy)));
}

static struct wb_tree_node *take_out(struct wb_tree_node *layer, const struct wb_interval *interval,
                                     bool *found) {
    const struct wb_tree_entry *holder = find_holder(layer, interval);

    if (holder == NULL)
        return layer;
    struct wb_tree_node *inner = wb_layer_hold(holder->inner);
    if (!wb_interval_equal(&holder->interval, interval))
        return wb_layer_replace(layer, with_inner(holder, take_out(inner, interval, found)));

    /* Splitting the inner layer renews its two ends, whose neighbours change. */
    struct wb_layer_parts parts = wb_layer_split(layer, interval);
    wb_layer_release(parts.within);
    inner = wb_layer_split(inner, interval).within;
    *found = true;
    return wb_layer_append(wb_layer_append(parts.below, inner), parts.above);
}

bool wb_tree_remove(struct wb_tree *tree, const struct wb_interval *interval) {
    bool found = false;

    set_root(tree, take_out(tree->root, interval, &found));
    return found;
}

/* Following a source */

struct reader {
    struct wb_tree_source source;
    struct wb_tree_layer item;
    bool has_item;
    struct wb_tree *tree;
    size_t changes_left;
    WB_ARRAY(struct wb_tree_entry *) entries; /* Of the layers being built, outermost first. */
};

static void advance(struct reader *reader) {
    reader->has_item = reader->source.next(reader->source.user, &reader->item);
}

static struct wb_tree_node *build_layer(struct reader *reader, const struct wb_interval *bounds) {
    size_t first = reader->entries.count;

    while (reader->has_item && wb_interval_locate(&reader->item.interval, bounds) == WB_WITHIN) {
        struct wb_tree_entry *entry =
            wb_tree_entry_new(&reader->item.interval, reader->item.policy);
        advance(reader);
        wb_tree_entry_fill(entry, build_layer(reader, &entry->interval));
        *WB_PUSH(&reader->entries) = entry;
    }
    size_t count = reader->entries.count - first;
    reader->entries.count = first;
    return count != 0 ? wb_layer_of(reader->entries.items + first, count) : NULL;
}

void wb_tree_build(struct wb_tree *tree, struct wb_tree_source source) {
    struct wb_interval all = wb_interval_all(tree->space);
    struct reader reader = {source};

    wb_tree_clear(tree);
    advance(&reader);
    set_root(tree, build_layer(&reader, &all));
    free(reader.entries.items);
}

/* Whether the source's item comes before `old`, which is NULL past the tree's end. */
static int compare_item(const struct reader *reader, const struct wb_tree_layer *old) {
    if (!reader->has_item || old == NULL)
        return reader->has_item ? -1 : 1;
    int order = wb_number_compare(reader->item.interval.low, old->interval.low);
    return order != 0 ? order : wb_number_compare(old->interval.high, reader->item.interval.high);
}

static bool may_change(struct reader *reader) {
    return reader->changes_left-- != 0;
}

static bool catch_up(void *user, const struct wb_tree_layer *old) {
    struct reader *reader = user;
    int order;

    while ((order = compare_item(reader, old)) <= 0) {
        if (order < 0 || !wb_cursor_equal(reader->item.policy, old->policy)) {
            if (!may_change(reader))
                return false;
            wb_tree_put(reader->tree, &reader->item.interval, reader->item.policy);
        }
        advance(reader);
        if (order == 0)
            return true;
    }
    return old == NULL || (may_change(reader) && wb_tree_remove(reader->tree, &old->interval));
}

bool wb_tree_follow(struct wb_tree *tree, struct wb_tree_source source, size_t most) {
    struct reader reader = {source, .tree = tree, .changes_left = most};
    struct wb_tree before = wb_tree_copy(tree);

    advance(&reader);
    bool is_done = wb_tree_visit(&before, catch_up, &reader) && catch_up(&reader, NULL);
    wb_tree_clear(&before);
    return is_done;
}
