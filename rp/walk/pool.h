/* The walk's threads. They take tasks from one stack, and join in when a task shares out a loop. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Embedded in what it works on. A task is in at most one list at a time. */
struct wb_task {
    void (*run)(struct wb_task *task, unsigned thread);
    struct wb_task *next;
};

struct wb_pool;

/* Threads are numbered from 0. Fewer may start than were asked for; NULL if none does. */
struct wb_pool *wb_pool_new(unsigned threads);
void wb_pool_free(struct wb_pool *pool); /* It must be idle. */

/* Queues a list of tasks, which may be empty. */
void wb_pool_add(struct wb_pool *pool, struct wb_task *tasks);
/* Counts a task that waits for something else, so that the pool is not idle meanwhile. */
void wb_pool_park(struct wb_pool *pool);
/* Queues a list of parked tasks. */
void wb_pool_resume(struct wb_pool *pool, struct wb_task *tasks);

/* From a task: calls `step` for each index below `count`, on this thread and on any that are free,
 * and returns when all have returned. */
void wb_pool_share(struct wb_pool *pool, size_t count, void (*step)(size_t index, void *user),
                   void *user);

/* Waits up to `milliseconds` for every task to end, and returns whether all have. */
bool wb_pool_wait(struct wb_pool *pool, unsigned milliseconds);
