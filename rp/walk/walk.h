/* Validates the RPKI from its trust anchors down, on all cores, while it is being fetched. Each
 * CA's result is kept, in memory and in the store, and is made again only when something that it
 * depends on has changed. rp/source.h gives the contracts of the calls that it passes on. */
#pragma once

#include "rp/fetch/fetcher.h"

enum {
    WB_MAX_THREADS = 256,
    WB_MAX_DEPTH = 100,
    /* Seconds after a finished run for which stored sets that have run out are taken to have truly
     * expired. Later, the cache is taken to be too old to serve before a fetch. */
    WB_MAX_RECALL_AGE = 3600,
};

struct wb_walk_settings {
    struct wb_text_list tals; /* Borrowed. */
    const char *cache;        /* NULL for a store that leaves nothing behind. */
    const struct wb_fetch_settings *fetch;
    uint64_t threads; /* 0: one for each core. */
    uint64_t max_depth, max_cas;
    uint64_t max_payloads;    /* By wb_batch_weight(). */
    uint64_t max_anchor_size; /* Bytes of files. Manifests may take an eighth of it. */
    bool enforces_longest_path;
};

struct wb_walk;

/* On failure `err->object` borrows from the settings. */
struct wb_walk *wb_walk_new(const struct wb_walk_settings *settings, struct wb_error *err);
void wb_walk_free(struct wb_walk *walk); /* Accepts NULL. */

struct wb_walk_watcher {
    void (*interim)(const struct wb_findings *findings, void *user); /* May be NULL. */
    void *user;
    bool (*is_next_due)(void *user); /* May be NULL. */
    bool shows_progress;
};

const struct wb_findings *wb_walk_recall(struct wb_walk *walk);
const struct wb_findings *wb_walk_run(struct wb_walk *walk, const struct wb_walk_watcher *watcher,
                                      struct wb_error *err);
const struct wb_findings *wb_walk_failure(const struct wb_walk *walk);

/* What the last run had to check: publication points, and signed files other than their manifests
 * and CRLs. */
struct wb_walk_effort {
    uint64_t points, files;
};

struct wb_walk_effort wb_walk_effort(const struct wb_walk *walk);

/* Any thread may call these. */
void wb_walk_cancel(struct wb_walk *walk);
bool wb_walk_read_object(struct wb_walk *walk, const uint8_t hash[WB_SHA256_SIZE],
                         struct wb_buffer *out);
