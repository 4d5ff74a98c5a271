/* Runs a program with no shell, in a process group of its own that is always ended and reaped. */
#pragma once

#include "base/cursor.h"
#include "rp/fetch/deadline.h"

struct wb_child {
    const char *const *arguments, *const *environment; /* Each ends with NULL. */
    /* Takes each line of its output and errors, cut if long. Returning false ends it. */
    bool (*take_line)(struct wb_cursor line, void *user, struct wb_error *err);
    void *user;
};

/* True if it came to an end by itself. `*status` is then its exit status: 127 if it could not be
 * run, and 128 plus the number of a signal. */
bool wb_child_run(const struct wb_child *child, const struct wb_deadline *deadline, int *status,
                  struct wb_error *err);
