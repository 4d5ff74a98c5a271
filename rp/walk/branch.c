#include "rp/walk/branch.h"

#include "base/alloc.h"

enum {
    FIRST_SHARE_DIVISOR = 4, /* Each branch inside another gets half as much again. */
    LEAST_SHARE = 2,         /* So that one slow repository never blocks a branch. */
};

struct wb_branch {
    struct wb_branch *outer;
    uint64_t share, running;
};

static bool publishes_apart(const struct wb_node *node) {
    struct wb_child ca = wb_node_certificate(node), issuer = wb_node_certificate(node->parent);
    return !wb_cursor_equal(ca.notify_uri, issuer.notify_uri) ||
           !wb_cursor_equal(wb_uri_module(ca.manifest_uri), wb_uri_module(issuer.manifest_uri));
}

struct wb_branch *wb_branch_of(struct wb_branches *branches, const struct wb_node *node) {
    while (node->parent != NULL && !publishes_apart(node))
        node = node->parent;
    if (node->parent == NULL)
        return NULL;

    struct wb_cursor key = wb_cursor_of(node->key, sizeof node->key);
    struct wb_branch *branch = wb_map_get(&branches->by_node, key);
    if (branch != NULL)
        return branch;
    branch = WB_NEW(struct wb_branch);
    branch->outer = wb_branch_of(branches, node->parent);
    uint64_t share = branch->outer != NULL ? branch->outer->share / 2
                                           : branches->max_fetches / FIRST_SHARE_DIVISOR;
    branch->share = WB_MAX(share, (uint64_t)LEAST_SHARE);
    if (!wb_map_put(&branches->by_node, key, branch))
        wb_out_of_memory();
    return branch;
}

void wb_branches_free(struct wb_branches *branches) {
    wb_map_free(&branches->by_node, free);
}

bool wb_branch_enter(struct wb_branch *branch) {
    for (const struct wb_branch *around = branch; around != NULL; around = around->outer) {
        if (around->running >= around->share)
            return false;
    }
    for (; branch != NULL; branch = branch->outer)
        branch->running++;
    return true;
}

void wb_branch_leave(struct wb_branch *branch) {
    for (; branch != NULL; branch = branch->outer)
        branch->running--;
}
