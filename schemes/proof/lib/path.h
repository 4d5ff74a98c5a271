/* The hashes of the tree, and the check of a path through it (docs/proofs.md).
 *
 * A path shows each interval that a search meets, and the checker repeats the search. So under one
 * root there is just one path for each question, even if the signer's tree is not sorted. */
#pragma once

#include "base/digest.h"
#include "schemes/proof/lib/interval.h"

enum {
    WB_PATH_GAP = 255, /* Stands where an interval would, at the end of a search. */
    WB_MAX_PATH_NODES = 512,
    WB_MAX_PATH_LAYERS = 129,
};

struct wb_digest {
    uint8_t bytes[WB_SHA256_SIZE];
};

static inline bool wb_digest_equal(const struct wb_digest *a, const struct wb_digest *b) {
    return memcmp(a, b, sizeof *a) == 0;
}

/* A missing child counts as the gap that it leaves, which may be empty. */
struct wb_digest wb_hash_gap(const struct wb_interval *gap);
/* `inner` is the hash of the tree of the intervals that lie within this one. */
struct wb_digest wb_hash_policy(struct wb_cursor policy, const struct wb_digest *inner);
/* A node is hashed in two steps, so that a path that turns left needs one hash from it, not two. */
struct wb_digest wb_hash_rest(const struct wb_digest *policy, const struct wb_digest *right);
struct wb_digest wb_hash_node(const struct wb_interval *interval, const struct wb_digest *left,
                              const struct wb_digest *rest);

/* What a path says, if its hash is that of a signed tree. */
struct wb_tree_path {
    struct wb_digest hash;
    size_t node_count;
    /* The search ended in a gap, or else at an interval that holds only a part of the question. */
    bool ends_in_gap;
    struct wb_interval end;
    /* Every interval that holds the question, outermost first. Policies are borrowed. */
    size_t layer_count;
    struct wb_tree_layer {
        struct wb_interval interval;
        struct wb_cursor policy;
    } layers[WB_MAX_PATH_LAYERS];
};

bool wb_take_tree_path(struct wb_cursor *in, const struct wb_interval *question,
                       struct wb_tree_path *out, struct wb_error *err);
