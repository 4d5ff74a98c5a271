/* Validates one CA's publication point: its published manifest if that can be used whole, and else
 * its last good one (RFC 9286 section 6). */
#pragma once

#include "rp/store/store.h"
#include "rp/walk/harvest.h"

#include <stdatomic.h>

/* A thread's memory, used again for each point. Empty when zeroed. */
struct wb_workspace {
    struct wb_harvest harvest;
    WB_ARRAY(struct wb_listed) files;
    struct wb_buffer pins; /* After a validation: the hashes of the last good set. */
    struct wb_buffer record;
};

void wb_workspace_free(struct wb_workspace *workspace);

struct wb_point {
    const struct wb_node *node; /* Its result, if any, is the previous one. */
    struct wb_cursor anchor_certificate;
    struct wb_reader *reader;
    uint64_t repository;
    struct wb_directory directory; /* Zeroed if the repository lacks it. */
    struct wb_bulk bulk;
    struct wb_workspace *workspace;
    struct wb_pool *pool;
    struct wb_cursor program;
    int64_t now;
    uint64_t max_depth, max_payloads;
    const atomic_bool *cancelled; /* Once it is set, a result may lack objects. */
};

/* The two parts of `bulk`. The second may have to read the manifest, but checks nothing. */
uint64_t wb_point_manifest_size(const struct wb_point *point);
uint64_t wb_point_files_size(const struct wb_point *point);

/* The caller owns the result. */
struct wb_result *wb_point_validate(const struct wb_point *point);
