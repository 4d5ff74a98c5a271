#include "router-ext/relay/crew.h"

#include "base/alloc.h"
#include "base/parallel.h"
#include "router-ext/lib/resolver.h"

#include <sys/eventfd.h>
#include <unistd.h>

static void append(struct wb_chores *chores, struct wb_chore *chore) {
    chore->next = NULL;
    *(chores->first == NULL ? &chores->first : &chores->last->next) = chore;
    chores->last = chore;
}

static void *work(void *argument) {
    struct wb_crew *crew = argument;

    pthread_mutex_lock(&crew->lock);
    while (!crew->stopping || crew->waiting.first != NULL) {
        struct wb_chore *chore = crew->waiting.first;
        if (chore == NULL) {
            pthread_cond_wait(&crew->woken, &crew->lock);
            continue;
        }
        crew->waiting.first = chore->next;
        if (!crew->stopping) {
            pthread_mutex_unlock(&crew->lock);
            chore->run(chore);
            pthread_mutex_lock(&crew->lock);
        }
        append(&crew->done, chore);
        if (++crew->done_count == WB_CREW_BATCH ||
            (crew->done_count < WB_CREW_BATCH && crew->waiting.first == NULL))
            eventfd_write(crew->bell, 1);
    }
    pthread_mutex_unlock(&crew->lock);
    return NULL;
}

void wb_crew_start(struct wb_crew *crew) {
    *crew = (struct wb_crew){.bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    if (crew->bell < 0)
        wb_out_of_memory();
    pthread_mutex_init(&crew->lock, NULL);
    pthread_cond_init(&crew->woken, NULL);
}

static void hire(struct wb_crew *crew) {
    size_t wanted = WB_MIN(wb_core_count(), (size_t)WB_CREW_MAX_THREADS);

    while (crew->thread_count < wanted &&
           wb_thread_start(&crew->threads[crew->thread_count], work, crew))
        crew->thread_count++;
    if (crew->thread_count == 0)
        wb_out_of_memory();
}

void wb_crew_give(struct wb_crew *crew, struct wb_chore *chore) {
    if (crew->thread_count == 0)
        hire(crew);
    pthread_mutex_lock(&crew->lock);
    append(&crew->waiting, chore);
    pthread_cond_signal(&crew->woken);
    pthread_mutex_unlock(&crew->lock);
}

struct wb_chore *wb_crew_collect(struct wb_crew *crew) {
    pthread_mutex_lock(&crew->lock);
    eventfd_read(crew->bell, &(eventfd_t){0});
    struct wb_chore *done = crew->done.first;
    crew->done.first = NULL;
    crew->done_count = 0;
    pthread_mutex_unlock(&crew->lock);
    return done;
}

struct wb_chore *wb_crew_stop(struct wb_crew *crew) {
    pthread_mutex_lock(&crew->lock);
    crew->stopping = true;
    pthread_cond_broadcast(&crew->woken);
    pthread_mutex_unlock(&crew->lock);
    for (size_t i = 0; i < crew->thread_count; i++)
        pthread_join(crew->threads[i], NULL);
    pthread_cond_destroy(&crew->woken);
    pthread_mutex_destroy(&crew->lock);
    close(crew->bell);
    return crew->done.first;
}
