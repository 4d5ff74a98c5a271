/* The part of a VRP file that a twin holds, by anchor. */
#pragma once

#include "rp/findings.h"

/* Real ROAs reach about this size. */
enum {
    WB_TWIN_MAX_ROA_VRPS = 4000
};

/* VRPs of one AS that fit one ROA. */
struct wb_twin_run {
    const struct wb_vrp *vrps;
    size_t count;
};

struct wb_twin_region {
    const char *name;
    WB_ARRAY(struct wb_vrp) vrps; /* By AS number. */
    WB_ARRAY(struct wb_twin_run) runs;
    WB_ARRAY(const struct wb_aspa *) aspas;
    WB_ARRAY(const struct wb_router_key *) keys;
};

/* Borrows from the findings. The regions with most VRPs come first, and none is empty. */
struct wb_twin_entries {
    WB_ARRAY(struct wb_twin_region) regions;
    size_t vrp_count, run_count;
};

void wb_twin_entries_take(struct wb_twin_entries *entries, const struct wb_findings *findings,
                          double fraction);
void wb_twin_entries_free(struct wb_twin_entries *entries);
/* Sorts, drops repeats, and returns how many are left. */
size_t wb_twin_sort_unique(struct wb_vrp *vrps, size_t count,
                           int (*compare)(const void *, const void *));
