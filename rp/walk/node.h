/* The tree of CAs, kept from run to run. A node is a key at the end of one path of keys from an
 * anchor. A second certificate for the same key makes a second node, which shares nothing with the
 * first, so no CA can suppress or poison another by naming its key or its publication point.
 *
 * During a pass, a node belongs to the thread that visits it. */
#pragma once

#include "base/pages.h"
#include "rp/walk/pool.h"
#include "rp/walk/result.h"

struct wb_anchor;

/* What an anchor's tree may hold only so much of. */
enum wb_measure {
    WB_MEASURE_NONE,
    WB_MEASURE_CAS,
    WB_MEASURE_REPOSITORIES,
    WB_MEASURE_MANIFEST_BYTES,
    WB_MEASURE_FILE_BYTES,
    WB_MEASURE_PAYLOADS,
    WB_MEASURES,
};

enum {
    WB_RECORD_KEY_SIZE = 20
};

struct wb_node {
    struct wb_task task; /* First, so that a task is its node. */
    struct wb_anchor *anchor;
    struct wb_node *parent;
    struct wb_node **children;       /* One for each child of the result, in its order. */
    struct wb_result *result;        /* NULL until it has been visited. */
    struct wb_cursor entry;          /* Its struct wb_child, borrowed from the parent's result. */
    uint8_t key[WB_RECORD_KEY_SIZE]; /* A digest of the path, which names its record. */
    uint32_t child_count;
    uint64_t checked_generation; /* Of the whole repository, when the directory was last seen. */
    uint64_t weight;             /* Scratch space for rationing. */
    struct wb_bulk bulk;         /* The greater of the published set's and the last good one's. */
    uint64_t payloads;           /* The weight of the result's batch, even once it is shed. */
    uint32_t status;             /* Its repository in the report, or WB_NO_INDEX. */
    uint32_t empty_in;           /* The last round in which it replaced an empty result, or none. */
    uint8_t depth;
    uint8_t refused_for; /* An enum wb_measure. */
    bool record_read;
    bool is_shed;      /* Whether the result has given up its batch, and so cannot be served. */
    bool settled;      /* Whether any result has come from a finished fetch. */
    bool awaits_fetch; /* Whether its fetch was unfinished at the last visit. */
    bool unreachable;  /* Whether the fetch failed and left no copy of the repository. */
    /* Whether it is known never to have been in a set, so that none is partial without it. Until
     * it has a result, an empty record says so. */
    bool is_new, is_recorded_as_new;
    bool has_departed; /* See bridge.h. */
    bool is_frozen;    /* Whether it has departed, or one above it. */
};

/* `key_id` may be any bytes that name the anchor's key. */
struct wb_node *wb_node_new_root(struct wb_anchor *anchor, struct wb_cursor key_id);
void wb_node_free(struct wb_node *node); /* With all below it. Accepts NULL. */

/* A run in which nothing has changed spends most of its time waiting for these. */
static inline void wb_node_prefetch(const struct wb_node *node) {
    wb_prefetch(node->entry.at, node->entry.left);
    if (node->result != NULL)
        wb_prefetch(node->result, sizeof *node->result);
}

static inline bool wb_node_is_empty(const struct wb_node *node) {
    return node->child_count == 0 && node->payloads == 0;
}

struct wb_child wb_node_certificate(const struct wb_node *node);
/* Whether this is the key of the node or of one above it. */
bool wb_node_path_has_key(const struct wb_node *node, struct wb_cursor key_id);

/* Takes the result and makes the node's children match it. Those whose keys stay keep their state.
 * The others get `is_new`. */
void wb_node_adopt(struct wb_node *node, struct wb_result *result, bool is_new);
/* For a store that may have lost anything: each result at or below the node is to be made again,
 * and stored again. Until then it stands for the files that it came from. */
void wb_node_outdate(struct wb_node *node);
/* Frees the payloads of the node's result, if it has any, and keeps the rest. */
void wb_node_shed(struct wb_node *node);
