/* One SLURM file, as read. */
#pragma once

#include "base/alloc.h"
#include "rp/slurm/slurm.h"

enum wb_slurm_subject {
    WB_SLURM_PREFIXES,
    WB_SLURM_KEYS,
    WB_SLURM_ASPAS,
};

/* What a filter matches. It has no padding and is zero where unused, so its bytes are a key. */
struct wb_slurm_match {
    uint32_t asn;
    struct wb_prefix prefix; /* Its family is 0 where there is none. */
    uint8_t ski[WB_KEY_ID_SIZE];
    uint8_t subject;
    bool has_asn, has_ski;
    uint8_t unused[3];
};

/* A filter or an assertion. The rule against overlaps looks at both. */
struct wb_slurm_entry {
    struct wb_slurm_match match;
    bool is_filter;
    struct wb_slurm_filter place; /* A filter owns its comment; an assertion's is NULL. */
};

struct wb_slurm_file {
    char *path;
    WB_ARRAY(struct wb_slurm_entry) entries;
    const struct wb_batch *assertions;
};

/* Fills a zeroed `file`, to be freed also after a failure. */
bool wb_slurm_file_parse(struct wb_slurm_file *file, const char *path, struct wb_cursor content,
                         struct wb_error *err);
void wb_slurm_file_free(struct wb_slurm_file *file);

/* Fails if two files speak of the same resources, and then sets `*guilty` to the later one. */
bool wb_slurm_check_overlaps(const struct wb_slurm_file *files, size_t count, size_t *guilty,
                             struct wb_error *err);
