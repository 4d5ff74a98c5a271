#include "base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum {
    MAX_THREADS = 256
};

struct job {
    wb_parallel_work *work;
    void *user;
    size_t count;
    atomic_size_t next;
    atomic_bool failed;
    struct wb_error *err;
};

size_t wb_core_count(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

static void *take_work(void *argument) {
    struct job *job = argument;
    for (size_t index; !job->failed && (index = job->next++) < job->count;) {
        struct wb_error err = {0};
        if (!job->work(job->user, index, &err) && !atomic_exchange(&job->failed, true))
            wb_error_set(job->err, err.rule, "%s", err.cause);
    }
    return NULL;
}

bool wb_parallel(size_t count, wb_parallel_work *work, void *user, struct wb_error *err) {
    struct job job = {.work = work, .user = user, .count = count, .err = err};
    pthread_t threads[MAX_THREADS];
    size_t cores = wb_core_count(), started = 0;

    while (started + 1 < WB_MIN(cores, count) && started < MAX_THREADS &&
           pthread_create(&threads[started], NULL, take_work, &job) == 0)
        started++;
    take_work(&job);
    while (started > 0)
        pthread_join(threads[--started], NULL);
    return !job.failed;
}
