/* The threaded, balanced, sorted hash tree of Liu et al., section 4.2, over one space.
 *
 * It is an AVL tree of disjoint intervals. Where a node lacks a child, it commits to the gap up to
 * its neighbour in order, which is the paper's thread. An interval may hold a further tree of the
 * intervals within it.
 *
 * Nodes never change. A change makes and hashes new ones along its way and shares the rest, so a
 * copy costs nothing, and one thread may read a copy while another changes the original. */
#pragma once

#include "schemes/proof/lib/path.h"

/* `(struct wb_tree){space}` is empty. */
struct wb_tree {
    enum wb_space space;
    struct wb_tree_node *root;
};

struct wb_tree wb_tree_copy(const struct wb_tree *tree);
void wb_tree_clear(struct wb_tree *tree);

/* Gives items by ascending low end, each before those within it. Any two nest or are disjoint. An
 * item's policy is borrowed until the next call. */
struct wb_tree_source {
    bool (*next)(void *user, struct wb_tree_layer *item);
    void *user;
};

/* Replaces all that the tree holds, in linear time. */
void wb_tree_build(struct wb_tree *tree, struct wb_tree_source source);
/* The same by single changes. Gives up, with some of them made, if it takes more than `most`. */
bool wb_tree_follow(struct wb_tree *tree, struct wb_tree_source source, size_t most);

/* Adds an interval, or replaces its policy. It must nest with, or be disjoint from, each other. */
void wb_tree_put(struct wb_tree *tree, const struct wb_interval *interval, struct wb_cursor policy);
/* Those within it stay. False if it is not there. */
bool wb_tree_remove(struct wb_tree *tree, const struct wb_interval *interval);

/* An outermost interval that overlaps this one, borrowed until the tree changes, or NULL. */
const struct wb_interval *wb_tree_find_overlap(const struct wb_tree *tree,
                                               const struct wb_interval *interval);
/* Visits the items in a source's order, for as long as `visit` is true. */
bool wb_tree_visit(const struct wb_tree *tree,
                   bool (*visit)(void *user, const struct wb_tree_layer *item), void *user);
struct wb_digest wb_tree_hash(const struct wb_tree *tree);
/* Appends the path that wb_take_tree_path() reads, and returns its number of nodes. */
size_t wb_tree_prove(const struct wb_tree *tree, const struct wb_interval *question,
                     struct wb_buffer *out);
