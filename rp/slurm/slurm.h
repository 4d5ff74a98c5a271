/* Local exceptions: SLURM version 1 (RFC 8416) and 2 (draft-ietf-sidrops-aspa-slurm), from one or
 * more files. A set never changes once loaded and is counted by reference. Every call that takes
 * a set accepts NULL, which is the empty set. */
#pragma once

#include "rp/batch.h"

enum {
    WB_MAX_SLURM_SIZE = 256 << 20
};

struct wb_slurm;

/* Where a filter stands. Borrowed from its set. */
struct wb_slurm_filter {
    const char *path;
    const char *comment; /* "" if it has none. */
    size_t line;
};

/* Loads all of the files or none (RFC 8416 section 4.1), and refuses files that overlap (section
 * 4.2). On failure `err->object` is the guilty one of `paths`, and the cause gives the line. */
const struct wb_slurm *wb_slurm_load(const char *const *paths, size_t count, struct wb_error *err);
/* The same, for files whose bytes are at hand. */
const struct wb_slurm *wb_slurm_parse(const char *const *paths, const struct wb_cursor *contents,
                                      size_t count, struct wb_error *err);
const struct wb_slurm *wb_slurm_hold(const struct wb_slurm *slurm);
void wb_slurm_release(const struct wb_slurm *slurm);

/* The filter that removes a payload, or NULL. Filters do not apply to assertions. */
const struct wb_slurm_filter *wb_slurm_vrp_filter(const struct wb_slurm *slurm,
                                                  const struct wb_vrp *vrp);
const struct wb_slurm_filter *wb_slurm_key_filter(const struct wb_slurm *slurm,
                                                  const struct wb_router_key *key);
const struct wb_slurm_filter *wb_slurm_aspa_filter(const struct wb_slurm *slurm, uint32_t customer);

size_t wb_slurm_file_count(const struct wb_slurm *slurm);
/* Borrowed. Its location is the file's path, and it has one object for each assertion. */
const struct wb_batch *wb_slurm_assertions(const struct wb_slurm *slurm, size_t file);
