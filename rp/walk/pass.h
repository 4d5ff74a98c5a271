/* A pass goes down every anchor's tree on all threads, and brings each CA's result up to date. */
#pragma once

#include "rp/walk/anchor.h"
#include "rp/walk/point.h"

struct wb_pass {
    /* The caller sets these. */
    const wb_anchors *anchors;
    struct wb_store *store;
    struct wb_pool *pool;
    struct wb_requests *requests;    /* NULL to treat every fetch as unfinished. */
    struct wb_workspace *workspaces; /* One for each thread. */
    struct wb_cursor program;
    uint64_t max_depth, limits[WB_MEASURES];
    bool offline, rsync_first, shows_progress;
    /* For each fetch. Otherwise a CA whose fetch is unfinished keeps what it had. A pass that meets
     * a limit may clear it. */
    bool waits;
    const atomic_bool *cancelled;

    /* These carry over from one pass to the next. */
    bool rationed;       /* Whether a limit has refused any CA. */
    atomic_bool changed; /* Whether any result has been replaced. The caller may clear it. */
    atomic_uint_fast64_t points_checked, files_checked;

    atomic_bool incomplete;  /* Whether the pass met an unfinished fetch. */
    atomic_bool has_fetched; /* Whether it met one that succeeded. */

    /* Private. */
    uint32_t round; /* A round ends with a pass that meets no unfinished fetch. */
    unsigned horizon;
    enum wb_measure survey; /* What is measured at the horizon. */
    atomic_bool overflowed, reached_horizon, met_bridge;
};

/* The outcome depends on the stored objects, the results kept and the time, but not on the order in
 * which threads and fetches finish. */
void wb_pass_run(struct wb_pass *pass);
