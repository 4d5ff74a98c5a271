#include "rp/walk/pool.h"

#include "base/alloc.h"
#include "rp/walk/wait.h"

/* From a long queue a thread takes several tasks at once, since most take under a microsecond. */
enum {
    HANDFUL = 16
};

struct loop {
    void (*step)(size_t index, void *user);
    void *user;
    size_t count, started, finished;
    struct loop *next;
};

struct thread {
    struct wb_pool *pool;
    pthread_t id;
    unsigned number;
};

struct wb_pool {
    pthread_mutex_t lock;
    pthread_cond_t has_work, loop_finished, idle;
    struct wb_task *tasks;
    struct loop *loops; /* Those with steps not yet started. */
    size_t queued;
    size_t unfinished; /* Queued, running or parked. */
    bool closing;
    unsigned thread_count;
    struct thread *threads;
};

/* Called and returns with the lock held. */
static void run_step(struct wb_pool *pool, struct loop *loop) {
    size_t index = loop->started++;
    if (loop->started == loop->count) {
        struct loop **link = &pool->loops;
        while (*link != loop)
            link = &(*link)->next;
        *link = loop->next;
    }
    pthread_mutex_unlock(&pool->lock);
    loop->step(index, loop->user);
    pthread_mutex_lock(&pool->lock);
    if (++loop->finished == loop->count)
        pthread_cond_broadcast(&pool->loop_finished);
}

/* Called and returns with the lock held. */
static void run_tasks(struct wb_pool *pool, unsigned thread) {
    struct wb_task *taken[HANDFUL];
    size_t count = pool->queued > (size_t)4 * HANDFUL * pool->thread_count ? HANDFUL : 1;
    for (size_t i = 0; i < count; i++) {
        taken[i] = pool->tasks;
        pool->tasks = taken[i]->next;
    }
    pool->queued -= count;
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < count; i++)
        taken[i]->run(taken[i], thread);
    pthread_mutex_lock(&pool->lock);
    pool->unfinished -= count;
    if (pool->unfinished == 0)
        pthread_cond_broadcast(&pool->idle);
}

static void *work(void *argument) {
    struct thread *thread = argument;
    struct wb_pool *pool = thread->pool;
    pthread_mutex_lock(&pool->lock);
    while (!pool->closing) {
        if (pool->loops != NULL)
            run_step(pool, pool->loops);
        else if (pool->tasks != NULL)
            run_tasks(pool, thread->number);
        else
            pthread_cond_wait(&pool->has_work, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

struct wb_pool *wb_pool_new(unsigned threads) {
    struct wb_pool *pool = WB_NEW(struct wb_pool);
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->has_work, NULL);
    pthread_cond_init(&pool->loop_finished, NULL);
    pthread_cond_init(&pool->idle, NULL);
    pool->threads = wb_alloc(threads, sizeof *pool->threads);
    for (; pool->thread_count < threads; pool->thread_count++) {
        struct thread *thread = &pool->threads[pool->thread_count];
        *thread = (struct thread){.pool = pool, .number = pool->thread_count};
        if (pthread_create(&thread->id, NULL, work, thread) != 0)
            break;
    }
    if (pool->thread_count != 0)
        return pool;
    wb_pool_free(pool);
    return NULL;
}

void wb_pool_free(struct wb_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->thread_count; i++)
        pthread_join(pool->threads[i].id, NULL);
    pthread_cond_destroy(&pool->has_work);
    pthread_cond_destroy(&pool->loop_finished);
    pthread_cond_destroy(&pool->idle);
    pthread_mutex_destroy(&pool->lock);
    free(pool->threads);
    free(pool);
}

static void enqueue(struct wb_pool *pool, struct wb_task *tasks, bool counted) {
    if (tasks == NULL)
        return;
    size_t count = 1;
    struct wb_task *last = tasks;
    for (; last->next != NULL; last = last->next)
        count++;
    pthread_mutex_lock(&pool->lock);
    last->next = pool->tasks;
    pool->tasks = tasks;
    pool->queued += count;
    pool->unfinished += counted ? 0 : count;
    if (count == 1)
        pthread_cond_signal(&pool->has_work);
    else
        pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
}

void wb_pool_add(struct wb_pool *pool, struct wb_task *tasks) {
    enqueue(pool, tasks, false);
}

void wb_pool_park(struct wb_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    pool->unfinished++;
    pthread_mutex_unlock(&pool->lock);
}

void wb_pool_resume(struct wb_pool *pool, struct wb_task *tasks) {
    enqueue(pool, tasks, true);
}

void wb_pool_share(struct wb_pool *pool, size_t count, void (*step)(size_t index, void *user),
                   void *user) {
    if (count == 0)
        return;
    pthread_mutex_lock(&pool->lock);
    struct loop loop = {.step = step, .user = user, .count = count, .next = pool->loops};
    pool->loops = &loop;
    pthread_cond_broadcast(&pool->has_work);
    while (loop.started < count)
        run_step(pool, &loop);
    while (loop.finished < count)
        pthread_cond_wait(&pool->loop_finished, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}

bool wb_pool_wait(struct wb_pool *pool, unsigned milliseconds) {
    uint64_t deadline = wb_monotonic_ns() + milliseconds * WB_NS_PER_MS;
    pthread_mutex_lock(&pool->lock);
    while (pool->unfinished != 0 && wb_wait_until(&pool->idle, &pool->lock, deadline))
        continue;
    bool idle = pool->unfinished == 0;
    pthread_mutex_unlock(&pool->lock);
    return idle;
}
