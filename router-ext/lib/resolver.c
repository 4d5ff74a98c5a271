#include "router-ext/lib/resolver.h"

#include "router-ext/lib/context.h"

#include <arpa/inet.h>
#include <signal.h>
#include <stdlib.h>

/* The later of the thread and the caller to finish with it frees it. */
struct wb_lookup {
    pthread_mutex_t lock;
    bool done, abandoned;
    int bell;
    struct wb_endpoint endpoint;
    struct wb_address addresses[WB_MAX_RESOLVED];
    size_t count;
    struct wb_error err;
};

bool wb_thread_start(pthread_t *thread, void *(*run)(void *), void *argument) {
    sigset_t all, before;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int status = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return status == 0;
}

static void destroy(struct wb_lookup *lookup) {
    pthread_mutex_destroy(&lookup->lock);
    free(lookup);
}

static void *resolve(void *argument) {
    struct wb_lookup *lookup = argument;

    lookup->count = wb_endpoint_resolve(&lookup->endpoint, lookup->addresses, &lookup->err);
    pthread_mutex_lock(&lookup->lock);
    bool abandoned = lookup->abandoned;
    lookup->done = true;
    if (!abandoned)
        wb_ring(lookup->bell);
    pthread_mutex_unlock(&lookup->lock);
    if (abandoned)
        destroy(lookup);
    return NULL;
}

static bool is_numeric(const char *host) {
    struct in6_addr address;

    return inet_pton(AF_INET, host, &address) == 1 || inet_pton(AF_INET6, host, &address) == 1;
}

struct wb_lookup *wb_lookup_start(const struct wb_endpoint *endpoint, int bell) {
    struct wb_lookup *lookup = calloc(1, sizeof *lookup);
    pthread_t thread;

    if (lookup == NULL)
        return NULL;
    pthread_mutex_init(&lookup->lock, NULL);
    lookup->bell = bell;
    lookup->endpoint = *endpoint;
    if (is_numeric(endpoint->host)) {
        lookup->count = wb_endpoint_resolve(endpoint, lookup->addresses, &lookup->err);
        lookup->done = true;
    } else if (wb_thread_start(&thread, resolve, lookup)) {
        pthread_detach(thread);
    } else {
        destroy(lookup);
        return NULL;
    }
    return lookup;
}

bool wb_lookup_result(struct wb_lookup *lookup, struct wb_address out[WB_MAX_RESOLVED],
                      size_t *count, struct wb_error *err) {
    pthread_mutex_lock(&lookup->lock);
    bool done = lookup->done;
    pthread_mutex_unlock(&lookup->lock);
    if (done) {
        memcpy(out, lookup->addresses, sizeof lookup->addresses);
        *count = lookup->count;
        *err = lookup->err;
    }
    return done;
}

void wb_lookup_free(struct wb_lookup *lookup) {
    if (lookup == NULL)
        return;
    pthread_mutex_lock(&lookup->lock);
    bool done = lookup->done;
    lookup->abandoned = true;
    pthread_mutex_unlock(&lookup->lock);
    if (done)
        destroy(lookup);
}
