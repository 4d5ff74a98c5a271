/* The longest assignment path: where ROAs of CAs at different depths claim the same routes for
 * different origins, those of the deepest CA win, and ties all stand. */
#pragma once

#include "rp/snapshot.h"

enum {
    /* Past this many comparisons the search stops, and the other VRPs stand. */
    WB_MAX_CONFLICT_STEPS = 100 * 1000 * 1000,
    WB_MAX_CONFLICTS = 100 * 1000,
};

/* Sets the snapshot's conflicts from its records, which are sorted. */
void wb_find_conflicts(struct wb_snapshot *snapshot, const struct wb_vrp_record *records,
                       size_t count);

/* Removes each loser. One that loses only a part of its routes, such as a provider's aggregate,
 * gives way to VRPs for exactly the rest. Takes `records`, and returns them unsorted. */
struct wb_vrp_record *wb_enforce_conflicts(const struct wb_snapshot *snapshot,
                                           struct wb_vrp_record *records, size_t *count);
