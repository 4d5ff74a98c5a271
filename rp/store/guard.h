/* LMDB trusts its file, so a damaged or truncated one makes it fault or abort. The guard turns
 * those into failures. Faults elsewhere go to whichever handler was there before. */
#pragma once

#include "base/cursor.h"

#include <stdatomic.h>

enum {
    WB_GUARD_FAULT = -40000, /* Outside the ranges of errno and of LMDB. */
    WB_MAX_GUARDED_MAPS = 32,
};

/* Returns `call(argument)`, or WB_GUARD_FAULT if that faulted. */
int wb_guard_call(int (*call)(void *argument), void *argument);
/* Inside such a call: gives up as if it had faulted. */
void wb_guard_trip(void);

/* The part of a map that has been lent out. If its file is cut, reading it gives zeros and sets
 * `faulted`. */
struct wb_guarded_map {
    atomic_uintptr_t low, high;
    atomic_bool faulted, taken;
};

struct wb_guarded_map *wb_guard_map_take(void); /* NULL if there are too many. */
void wb_guard_map_lend(struct wb_guarded_map *map, struct wb_cursor bytes);
void wb_guard_map_release(struct wb_guarded_map *map); /* Accepts NULL. */
