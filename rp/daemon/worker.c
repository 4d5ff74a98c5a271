#include "rp/daemon/worker.h"

#include "base/alloc.h"
#include "base/clock.h"

#include <sys/eventfd.h>
#include <time.h>

void wb_worker_init(struct wb_worker *worker) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&worker->woken, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&worker->lock, NULL);
}

void wb_worker_destroy(struct wb_worker *worker) {
    pthread_cond_destroy(&worker->woken);
    pthread_mutex_destroy(&worker->lock);
}

void wb_worker_start(struct wb_worker *worker, const char *name, void *(*run)(void *), void *user) {
    worker->stopping = false;
    if (pthread_create(&worker->thread, NULL, run, user) != 0)
        wb_out_of_memory();
    pthread_setname_np(worker->thread, name);
    worker->is_started = true;
}

void wb_worker_stop(struct wb_worker *worker) {
    wb_worker_lock(worker);
    worker->stopping = true;
    wb_worker_unlock_and_wake(worker);
    if (worker->is_started)
        pthread_join(worker->thread, NULL);
    worker->is_started = false;
}

void wb_worker_lock(struct wb_worker *worker) {
    pthread_mutex_lock(&worker->lock);
}

void wb_worker_unlock(struct wb_worker *worker) {
    pthread_mutex_unlock(&worker->lock);
}

void wb_worker_unlock_and_wake(struct wb_worker *worker) {
    pthread_cond_signal(&worker->woken);
    pthread_mutex_unlock(&worker->lock);
}

void wb_worker_doze(struct wb_worker *worker) {
    uint64_t until = wb_monotonic_ns() + WB_TICK_MS * WB_NS_PER_MS;
    struct timespec deadline = {(time_t)(until / WB_NS_PER_SECOND),
                                (long)(until % WB_NS_PER_SECOND)};
    /* NOLINTNEXTLINE(bugprone-spuriously-wake-up-functions,cert-con*): callers look and loop. */
    pthread_cond_timedwait(&worker->woken, &worker->lock, &deadline);
}

void wb_doorbell_ring(int doorbell) {
    eventfd_write(doorbell, 1);
}
