#include "rp/walk/requests.h"

#include "base/map.h"
#include "rp/walk/branch.h"
#include "rp/walk/wait.h"

struct request {
    struct wb_requests *owner;
    const struct wb_fetched *result; /* NULL until it has finished. */
    struct wb_task *waiters;
    size_t rank; /* How many finished before it. */
    unsigned counted_in_pass;

    /* A repository's. */
    char *notification, *module;
    WB_ARRAY(struct wb_branch *) sponsors; /* The branches that have named it. */
    struct wb_branch *charged;             /* The one whose share it has taken. */
    bool started;
};

struct wb_requests {
    struct wb_fetcher *fetcher;
    struct wb_pool *pool;
    pthread_mutex_t lock;
    pthread_cond_t progress;
    struct wb_map by_key;
    struct wb_branches branches;
    WB_ARRAY(struct request *) held; /* Repositories that wait for a share, oldest first. */
    size_t finished, visible;        /* Results of rank `visible` and above count as pending. */
    unsigned pass;
    uint64_t *named; /* Repositories, for each anchor. */
    uint64_t most;
};

void wb_repository_key(const struct wb_child *ca, struct wb_buffer *out) {
    wb_put_cursor(out, wb_uri_module(ca->manifest_uri));
    wb_put_u8(out, ' ');
    wb_put_cursor(out, ca->notify_uri);
    if (out->failed)
        wb_out_of_memory();
}

struct wb_requests *wb_requests_new(struct wb_fetcher *fetcher, struct wb_pool *pool,
                                    uint64_t max_fetches) {
    struct wb_requests *requests = WB_NEW(struct wb_requests);
    requests->fetcher = fetcher;
    requests->pool = pool;
    requests->visible = SIZE_MAX;
    requests->branches.max_fetches = max_fetches;
    pthread_mutex_init(&requests->lock, NULL);
    pthread_cond_init(&requests->progress, NULL);
    return requests;
}

static void free_request(void *argument) {
    struct request *request = argument;
    free(request->notification);
    free(request->module);
    free(request->sponsors.items);
    free(request);
}

void wb_requests_free(struct wb_requests *requests) {
    if (requests == NULL)
        return;
    wb_map_free(&requests->by_key, free_request);
    wb_branches_free(&requests->branches);
    free(requests->held.items);
    pthread_cond_destroy(&requests->progress);
    pthread_mutex_destroy(&requests->lock);
    free(requests->named);
    free(requests);
}

static bool keep_if_unfinished(struct wb_cursor key, void *value, void *user) {
    struct request *request = value;
    (void)key, (void)user;
    if (request->result == NULL)
        return true;
    free_request(request);
    return false;
}

void wb_requests_renew(struct wb_requests *requests, struct wb_pool *pool) {
    pthread_mutex_lock(&requests->lock);
    wb_map_filter(&requests->by_key, keep_if_unfinished, NULL);
    requests->finished = 0;
    requests->pool = pool;
    pthread_mutex_unlock(&requests->lock);
}

void wb_requests_start_pass(struct wb_requests *requests, size_t anchors, uint64_t most) {
    pthread_mutex_lock(&requests->lock);
    free(requests->named);
    requests->named = wb_alloc(anchors, sizeof *requests->named);
    requests->most = most;
    requests->pass++;
    pthread_mutex_unlock(&requests->lock);
}

void wb_requests_freeze(struct wb_requests *requests, bool frozen) {
    pthread_mutex_lock(&requests->lock);
    requests->visible = frozen ? requests->finished : SIZE_MAX;
    pthread_mutex_unlock(&requests->lock);
}

/* After this, the request may be freed at any time. */
static void record(struct request *request, const struct wb_fetched *result) {
    struct wb_requests *requests = request->owner;
    pthread_mutex_lock(&requests->lock);
    struct wb_task *waiters = request->waiters;
    request->waiters = NULL;
    request->result = result;
    wb_branch_leave(request->charged);
    request->rank = requests->finished++;
    pthread_cond_signal(&requests->progress);
    pthread_mutex_unlock(&requests->lock);
    if (waiters != NULL) /* Between runs there is no pool. */
        wb_pool_resume(requests->pool, waiters);
}

/* Any sponsor's share will do, or a full branch could hold up a repository by naming it first. */
static bool take_share(struct request *request) {
    for (size_t i = 0; i < request->sponsors.count; i++) {
        if (wb_branch_enter(request->sponsors.items[i])) {
            request->charged = request->sponsors.items[i];
            return true;
        }
    }
    return false;
}

/* The next held request that may start, or NULL. */
static struct request *release_held(struct wb_requests *requests) {
    struct request *found = NULL;
    size_t kept = 0;
    pthread_mutex_lock(&requests->lock);
    for (size_t i = 0; i < requests->held.count; i++) {
        struct request *request = requests->held.items[i];
        if (found == NULL && take_share(request)) {
            found = request;
            found->started = true;
        } else {
            requests->held.items[kept++] = request;
        }
    }
    requests->held.count = kept;
    pthread_mutex_unlock(&requests->lock);
    return found;
}

static wb_fetch_done finish;

static void start_held(struct wb_requests *requests) {
    for (struct request *request; (request = release_held(requests)) != NULL;) {
        const struct wb_fetched *known =
            wb_fetcher_repository(requests->fetcher, wb_cursor_of_text(request->notification),
                                  wb_cursor_of_text(request->module), finish, request);
        if (known != NULL)
            record(request, known);
    }
}

static void finish(const struct wb_fetched *result, void *user) {
    struct request *request = user;
    struct wb_requests *requests = request->owner;
    record(request, result);
    start_held(requests);
}

/* Called with the lock held. */
static struct request *add(struct wb_requests *requests, struct wb_cursor key) {
    struct request *request = WB_NEW(struct request);
    request->owner = requests;
    if (!wb_map_put(&requests->by_key, key, request))
        wb_out_of_memory();
    return request;
}

/* Called with the lock held, which it releases. */
static enum wb_answer answer(struct wb_requests *requests, struct request *request,
                             struct wb_task *waiter, const struct wb_fetched **out) {
    const struct wb_fetched *result = *out =
        request->rank < requests->visible ? request->result : NULL;
    if (result == NULL && waiter != NULL) {
        wb_pool_park(requests->pool);
        waiter->next = request->waiters;
        request->waiters = waiter;
    }
    pthread_mutex_unlock(&requests->lock);
    return result != NULL ? WB_ANSWER_READY : WB_ANSWER_PENDING;
}

enum wb_answer wb_requests_anchor(struct wb_requests *requests, const char *uri,
                                  struct wb_task *waiter, const struct wb_fetched **out) {
    pthread_mutex_lock(&requests->lock);
    struct request *request = wb_map_get(&requests->by_key, wb_cursor_of_text(uri));
    if (request == NULL) {
        request = add(requests, wb_cursor_of_text(uri));
        pthread_mutex_unlock(&requests->lock);
        const struct wb_fetched *known = wb_fetcher_anchor(requests->fetcher, uri, finish, request);
        if (known != NULL)
            finish(known, request);
        pthread_mutex_lock(&requests->lock);
    }
    return answer(requests, request, waiter, out);
}

static char *text_of(struct wb_cursor uri) {
    return uri.left == 0 ? wb_copy_text("") : wb_format("%.*s", (int)uri.left, uri.at);
}

/* Called with the lock held. Returns whether the branch is new to the request. */
static bool add_sponsor(struct request *request, struct wb_branch *branch) {
    for (size_t i = 0; i < request->sponsors.count; i++) {
        if (request->sponsors.items[i] == branch)
            return false;
    }
    *WB_PUSH(&request->sponsors) = branch;
    return true;
}

enum wb_answer wb_requests_repository(struct wb_requests *requests, uint32_t anchor,
                                      const struct wb_node *node, struct wb_buffer *scratch,
                                      struct wb_task *waiter, const struct wb_fetched **out) {
    struct wb_child ca = wb_node_certificate(node);
    wb_buffer_clear(scratch);
    wb_put_u32(scratch, anchor);
    wb_repository_key(&ca, scratch);
    pthread_mutex_lock(&requests->lock);
    struct request *request = wb_map_get(&requests->by_key, wb_buffer_cursor(scratch));
    bool is_new = request == NULL;
    if ((is_new || request->counted_in_pass != requests->pass) &&
        ++requests->named[anchor] > requests->most) {
        pthread_mutex_unlock(&requests->lock);
        return WB_ANSWER_TOO_MANY;
    }
    if (is_new) {
        request = add(requests, wb_buffer_cursor(scratch));
        request->notification = text_of(ca.notify_uri);
        request->module = text_of(wb_uri_module(ca.manifest_uri));
        *WB_PUSH(&requests->held) = request;
    }
    request->counted_in_pass = requests->pass;
    if (!request->started && add_sponsor(request, wb_branch_of(&requests->branches, node))) {
        pthread_mutex_unlock(&requests->lock);
        start_held(requests);
        pthread_mutex_lock(&requests->lock);
    }
    return answer(requests, request, waiter, out);
}

static bool take_waiters(struct wb_cursor key, void *value, void *user) {
    struct request *request = value;
    struct wb_task **all = user;
    (void)key;
    while (request->waiters != NULL) {
        struct wb_task *task = request->waiters;
        request->waiters = task->next;
        task->next = *all;
        *all = task;
    }
    return true;
}

void wb_requests_wake_all(struct wb_requests *requests) {
    struct wb_task *all = NULL;
    pthread_mutex_lock(&requests->lock);
    wb_map_filter(&requests->by_key, take_waiters, &all);
    pthread_mutex_unlock(&requests->lock);
    wb_pool_resume(requests->pool, all);
}

size_t wb_requests_finished(struct wb_requests *requests) {
    pthread_mutex_lock(&requests->lock);
    size_t finished = requests->finished;
    pthread_mutex_unlock(&requests->lock);
    return finished;
}

size_t wb_requests_unfinished(struct wb_requests *requests) {
    pthread_mutex_lock(&requests->lock);
    size_t unfinished = requests->by_key.count - requests->finished;
    pthread_mutex_unlock(&requests->lock);
    return unfinished;
}

bool wb_requests_wait(struct wb_requests *requests, size_t finished, unsigned milliseconds) {
    uint64_t deadline = wb_monotonic_ns() + milliseconds * WB_NS_PER_MS;
    pthread_mutex_lock(&requests->lock);
    while (requests->finished < requests->by_key.count &&
           wb_wait_until(&requests->progress, &requests->lock, deadline))
        continue;
    bool has_news = requests->finished == requests->by_key.count || requests->finished != finished;
    pthread_mutex_unlock(&requests->lock);
    return has_news;
}
