/* The nodes of tree.h, and the AVL operations on one layer of them. For tree.c alone.
 *
 * Nodes and entries are counted by reference. Unless it says otherwise, a function takes over the
 * references that it is given, and returns one. NULL is the empty layer.
 *
 * A node's hash depends on its neighbours in order, through the gaps. Only a cut changes anyone's
 * neighbours, and wb_layer_split() makes new nodes of both that lie beside its cut, and of all
 * above them. So wb_layer_seal() has just the new nodes to hash. */
#pragma once

#include "schemes/proof/lib/path.h"

#include <stdatomic.h>

struct wb_tree_entry {
    struct wb_tree_node *inner;
    atomic_uint holders;
    uint32_t policy_size;
    struct wb_digest policy_hash;
    struct wb_interval interval;
    uint8_t policy[];
};

struct wb_tree_node {
    struct wb_tree_node *left, *right;
    struct wb_tree_entry *entry;
    atomic_uint holders;
    uint8_t height;
    bool is_hashed;
    struct wb_digest hash;
};

static inline struct wb_cursor wb_tree_entry_policy(const struct wb_tree_entry *entry) {
    return wb_cursor_of(entry->policy, entry->policy_size);
}

/* Copies both. The entry is complete once it has been given its inner layer. */
struct wb_tree_entry *wb_tree_entry_new(const struct wb_interval *interval,
                                        struct wb_cursor policy);
struct wb_tree_entry *wb_tree_entry_fill(struct wb_tree_entry *entry, struct wb_tree_node *inner);

/* Both accept NULL. */
struct wb_tree_node *wb_layer_hold(struct wb_tree_node *layer);
void wb_layer_release(struct wb_tree_node *layer);

/* Of entries that are in order. */
struct wb_tree_node *wb_layer_of(struct wb_tree_entry *const *entries, size_t count);
/* All of `left` is below the entry, and all of `right` above it. */
struct wb_tree_node *wb_layer_join(struct wb_tree_node *left, struct wb_tree_entry *entry,
                                   struct wb_tree_node *right);
struct wb_tree_node *wb_layer_append(struct wb_tree_node *left, struct wb_tree_node *right);
/* Puts the entry in place of the one with its interval. */
struct wb_tree_node *wb_layer_replace(struct wb_tree_node *layer, struct wb_tree_entry *entry);

struct wb_layer_parts {
    struct wb_tree_node *below, *within, *above;
};

/* Sorts the entries by where they start. */
struct wb_layer_parts wb_layer_split(struct wb_tree_node *layer, const struct wb_interval *around);

/* Borrows the layer, hashes what is new in it, and gives its hash. `bounds` run from its lower
 * neighbour to its upper one. */
struct wb_digest wb_layer_seal(struct wb_tree_node *layer, struct wb_interval bounds);
