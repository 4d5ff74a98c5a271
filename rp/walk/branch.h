/* Shares of --max-fetches. A branch is a CA that publishes apart from its issuer, with all below
 * it. One CA can name hundreds of repositories that stall, so without shares it could take every
 * fetch until the run's time is up. One thread at a time. */
#pragma once

#include "base/map.h"
#include "rp/walk/node.h"

/* NULL is the trunk: the CAs that publish with their anchor, which have no limit. */
struct wb_branch;

struct wb_branches {
    uint64_t max_fetches;
    struct wb_map by_node;
};

/* The innermost branch that holds the node. It outlives the node, until the branches are freed. */
struct wb_branch *wb_branch_of(struct wb_branches *branches, const struct wb_node *node);
void wb_branches_free(struct wb_branches *branches);

/* Counts a fetch against the branch and those around it, unless one of them is full. */
bool wb_branch_enter(struct wb_branch *branch);
void wb_branch_leave(struct wb_branch *branch);
