/* Runs independent pieces of work on all cores. */
#pragma once

#include "base/error.h"

#include <stddef.h>

/* How many cores this process may use. */
size_t wb_core_count(void);

typedef bool wb_parallel_work(void *user, size_t index, struct wb_error *err);

/* Calls `work` for each index below `count`, and returns when all calls have. After a failure no
 * more are begun, and `err` has the first one's rule and cause. */
bool wb_parallel(size_t count, wb_parallel_work *work, void *user, struct wb_error *err);
