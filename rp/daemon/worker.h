/* A thread that sleeps between jobs, and the lock on all that it shares. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* How often workers look at the clock and at the files that they follow. */
enum {
    WB_TICK_MS = 250
};

struct wb_worker {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t woken;
    bool is_started, stopping;
};

void wb_worker_init(struct wb_worker *worker);
void wb_worker_destroy(struct wb_worker *worker);

/* Ends the process if no thread can be made. */
void wb_worker_start(struct wb_worker *worker, const char *name, void *(*run)(void *), void *user);
/* Sets `stopping`, and waits for the thread if there is one. It may be started again. */
void wb_worker_stop(struct wb_worker *worker);

void wb_worker_lock(struct wb_worker *worker);
void wb_worker_unlock(struct wb_worker *worker);
void wb_worker_unlock_and_wake(struct wb_worker *worker);
/* Under the lock: waits to be woken, for one tick at most. */
void wb_worker_doze(struct wb_worker *worker);

/* Wakes the loop that watches this eventfd. Any thread may. */
void wb_doorbell_ring(int doorbell);
