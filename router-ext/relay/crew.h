/* Threads for slow work, so that the event loop never waits for it. The calls are for the loop's
 * thread. There are no threads until the first chore. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

enum {
    WB_CREW_MAX_THREADS = 16,
    WB_CREW_BATCH = 16, /* Waking the loop for each chore would cost as much as a signature. */
};

/* The first member of the work's own struct. */
struct wb_chore {
    struct wb_chore *next;
    void (*run)(struct wb_chore *chore);
};

struct wb_chores {
    struct wb_chore *first, *last;
};

struct wb_crew {
    int bell; /* Readable when a batch of chores is done, or the last. */
    pthread_t threads[WB_CREW_MAX_THREADS];
    size_t thread_count;

    pthread_mutex_t lock;
    pthread_cond_t woken;
    struct wb_chores waiting, done;
    size_t done_count;
    bool stopping;
};

void wb_crew_start(struct wb_crew *crew);
void wb_crew_give(struct wb_crew *crew, struct wb_chore *chore);
/* The chores that are done, as a list. */
struct wb_chore *wb_crew_collect(struct wb_crew *crew);
/* Waits for the chores under way, and returns all that are left, done or not. */
struct wb_chore *wb_crew_stop(struct wb_crew *crew);
