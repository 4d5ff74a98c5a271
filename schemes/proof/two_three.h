/* The 2-3 Merkle tree of Aiello et al., with which the paper compares its own. It is for the
 * benchmark alone. Intervals are in the leaves, so absence takes the paths to two of them. */
#pragma once

#include "schemes/proof/lib/path.h"

/* Empty when zeroed. */
struct wb_two_three {
    struct wb_two_three_node *root;
    size_t node_count;
};

/* The intervals are sorted and disjoint, and all get the same policy. The tree must be empty. */
void wb_two_three_build(struct wb_two_three *tree, const struct wb_interval *intervals,
                        size_t count, struct wb_cursor policy);
/* The interval must be disjoint from the others. */
void wb_two_three_insert(struct wb_two_three *tree, const struct wb_interval *interval,
                         struct wb_cursor policy);
/* The interval must be in the tree. */
void wb_two_three_remove(struct wb_two_three *tree, const struct wb_interval *interval);
void wb_two_three_clear(struct wb_two_three *tree);

/* Appends the path to the leaf that holds the question, or else those to its neighbours, and says
 * which in `*is_present`. Returns the nodes on them. A leaf's policy counts as `policy`. */
size_t wb_two_three_prove(const struct wb_two_three *tree, const struct wb_interval *question,
                          struct wb_cursor policy, struct wb_buffer *out, bool *is_present);
