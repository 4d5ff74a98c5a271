/* Keeps the requests that have to wait, and moves each on when what it waits for comes. */
#include "router-ext/lib/router.h"

#include <stdlib.h>

_Static_assert(sizeof(struct wb_ip_prefix) == sizeof(struct wb_prefix), "they share a layout");

static struct wb_request_queue *queue_of(struct wb_router *router,
                                         const struct wb_request *request) {
    if (request->is_late)
        return &router->late;
    return request->attaches ? &router->attaching : &router->judging;
}

static void enqueue(struct wb_request_queue *queue, struct wb_request *request) {
    request->older = queue->newest;
    request->newer = NULL;
    *(queue->newest != NULL ? &queue->newest->newer : &queue->oldest) = request;
    queue->newest = request;
    queue->count++;
    queue->kept_bytes += request->kept_bytes;
}

static void dequeue(struct wb_request_queue *queue, struct wb_request *request) {
    *(request->older != NULL ? &request->older->newer : &queue->oldest) = request->newer;
    *(request->newer != NULL ? &request->newer->older : &queue->newest) = request->older;
    queue->count--;
    queue->kept_bytes -= request->kept_bytes;
}

/* Copies a request to the heap, with what it borrows. */
static struct wb_request *keep(struct wb_router *router, const struct wb_request *borrower) {
    struct wb_cursor path =
        wb_cursor_of(borrower->route.path, borrower->route.path_length * sizeof(uint32_t));
    struct wb_cursor attribute =
        wb_cursor_of(borrower->route.attribute, borrower->route.attribute_size);
    struct wb_request *request =
        wb_spares_take(&router->spare_requests, sizeof *request, path.left + attribute.left);

    if (request == NULL)
        return NULL;
    uint32_t *path_copy = (void *)(request + 1);
    uint8_t *attribute_copy = (void *)(path_copy + borrower->route.path_length);
    *request = *borrower;
    request->kept_bytes = path.left + attribute.left;
    request->route.path = path_copy;
    request->route.attribute = attribute_copy;
    wb_take_copy(&path, path_copy, path.left);
    wb_take_copy(&attribute, attribute_copy, attribute.left);
    enqueue(queue_of(router, request), request);
    return request;
}

static void release(struct wb_router *router, struct wb_request *request) {
    dequeue(queue_of(router, request), request);
    wb_spares_give(&router->spare_requests, request, request->kept_bytes);
}

static void give_up(struct wb_router *router, const struct wb_request *request,
                    struct wb_result *result) {
    if (request->attaches)
        wb_attaching_give_up(router, request, result);
    else
        wb_judging_give_up(router, request, "out of memory", result);
}

/* False means out of memory. */
static bool wait_for(struct wb_router *router, struct wb_request *request,
                     const struct wb_step *step) {
    if (step->kind == WB_STEP_ASK)
        return wb_query_client_ask(&router->query, &step->question, step->file, &request->waiter);
    request->waiter.next = NULL;
    *router->parked_end = &request->waiter;
    router->parked_end = &request->waiter.next;
    return true;
}

/* Releases the request first, so that its callback finds room for another. */
static void take_step(struct wb_router *router, struct wb_request *request, struct wb_step step) {
    struct wb_result *result = &router->called_back;

    if (step.kind != WB_STEP_DONE) {
        if (wait_for(router, request, &step))
            return;
        give_up(router, request, result);
    }
    wb_verdict_fn *on_verdict = request->on_verdict;
    wb_attachment_fn *on_attachment = request->on_attachment;
    void *user = request->user;
    release(router, request);
    if (on_verdict != NULL)
        on_verdict(user, &result->verdict);
    if (on_attachment != NULL)
        on_attachment(user, &result->attachment);
}

bool wb_read_route(const struct wb_route *given, struct wb_route *route, struct wb_prefix *prefix) {
    if (!wb_read_sized(given, route, sizeof *route, offsetof(struct wb_route, attribute)))
        return false;
    memcpy(prefix, &route->prefix, sizeof *prefix);
    if ((prefix->family != WB_IPV4 && prefix->family != WB_IPV6) ||
        prefix->length > wb_family_bits(prefix->family) ||
        (unsigned)route->role > WB_ROLE_ROUTE_SERVER_CLIENT ||
        (route->attribute_size != 0 && route->attribute == NULL))
        return false;
    wb_prefix_truncate(prefix, prefix->length);
    return true;
}

static bool read_route(const struct wb_route *given, struct wb_request *request) {
    struct wb_route *route = &request->route;

    if (!wb_read_route(given, route, &request->prefix))
        return false;
    if (route->role == WB_ROLE_NONE || request->attaches)
        route->path_length = 0;
    return route->path_length <= WB_MAX_PATH_LENGTH &&
           (route->path_length == 0 || route->path != NULL);
}

static bool has_room(const struct wb_router *router, const struct wb_request *request) {
    if (request->attaches)
        return router->attaching.count + router->late.count < WB_MAX_PENDING &&
               router->attaching.kept_bytes + router->late.kept_bytes < WB_MAX_PENDING_BYTES;
    return router->judging.count < WB_MAX_PENDING &&
           router->judging.kept_bytes + router->query.held_bytes < WB_MAX_PENDING_BYTES;
}

static enum wb_progress_state start(struct wb_router *router, struct wb_request *request,
                                    const struct wb_route *route) {
    struct wb_context *context = &router->context;
    struct wb_result *result = &router->returned;
    struct wb_step step;

    if (!read_route(route, request))
        return WB_REFUSED;
    wb_context_catch_up(context);
    if (request->attaches) {
        request->deadline = context->now + context->config.attach_timeout_ms * WB_NS_PER_MS;
        step = wb_attaching_begin(router, request, result);
    } else {
        struct wb_cursor attribute =
            wb_cursor_of(request->route.attribute, request->route.attribute_size);
        request->route.attribute_size = 0;
        step = wb_judging_begin(router, request, attribute, result);
    }
    if (step.kind == WB_STEP_DONE)
        return WB_DONE;
    bool is_full = !has_room(router, request);
    /* Behind answers that are late already, a ROA would not come in time. */
    if (is_full && !(request->attaches && router->late.oldest != NULL))
        return WB_BUSY;
    wb_router_request_turn(router);
    struct wb_request *kept = is_full ? NULL : keep(router, request);
    if (kept != NULL && wait_for(router, kept, &step))
        return WB_PENDING;
    if (kept != NULL)
        release(router, kept);
    give_up(router, request, result);
    return WB_DONE;
}

void wb_pending_take_answer(void *user, const struct wb_answer *received) {
    struct wb_router *router = user;
    struct wb_answer answer = *received;
    uint8_t type = answer.request->type;

    if (type == WB_QUERY_KEY && answer.status == WB_QUERY_OK)
        wb_judging_verify(router, &answer);
    if (answer.status == WB_QUERY_OK)
        wb_query_client_remember(&router->query, &answer, answer.body);
    else if (type == WB_QUERY_ROUTE_ROA && answer.status == WB_QUERY_NOT_FOUND)
        wb_query_client_remember(&router->query, &answer, (struct wb_cursor){0});
    router->judging_asks += !((struct wb_request *)answer.waiters)->attaches;
    for (struct wb_waiter *waiter = answer.waiters, *next; waiter != NULL; waiter = next) {
        struct wb_request *request = (struct wb_request *)waiter;
        next = waiter->next;
        if (request->is_late)
            release(router, request);
        else if (request->attaches)
            take_step(router, request,
                      wb_attaching_resume(router, request, &answer, &router->called_back));
        else
            take_step(router, request,
                      wb_judging_resume(router, request, &answer, &router->called_back));
    }
}

static void end_late_attachments(struct wb_router *router) {
    struct wb_request *request;

    while ((request = router->attaching.oldest) != NULL &&
           wb_context_is_due(&router->context, request->deadline)) {
        dequeue(&router->attaching, request);
        request->is_late = true;
        enqueue(&router->late, request);
        wb_attaching_give_up(router, request, &router->called_back);
        if (request->on_attachment != NULL)
            request->on_attachment(request->user, &router->called_back.attachment);
    }
}

void wb_pending_run(struct wb_router *router) {
    struct wb_waiter *waiter = router->parked;

    router->parked = NULL;
    router->parked_end = &router->parked;
    for (struct wb_waiter *next; waiter != NULL; waiter = next) {
        struct wb_request *request = (struct wb_request *)waiter;
        next = waiter->next;
        take_step(router, request,
                  wb_judging_begin(router, request, (struct wb_cursor){0}, &router->called_back));
    }
    end_late_attachments(router);
}

void wb_pending_free(struct wb_router *router) {
    struct wb_request_queue *queues[] = {&router->judging, &router->attaching, &router->late};

    for (size_t i = 0; i < WB_COUNT(queues); i++)
        while (queues[i]->oldest != NULL)
            release(router, queues[i]->oldest);
    wb_spares_free(&router->spare_requests);
}

void wb_router_cancel(struct wb_router *router, const void *user) {
    struct wb_request *const lists[] = {router->judging.oldest, router->attaching.oldest};

    for (size_t i = 0; i < WB_COUNT(lists); i++) {
        for (struct wb_request *request = lists[i]; request != NULL; request = request->newer) {
            if (request->user == user) {
                request->on_verdict = NULL;
                request->on_attachment = NULL;
            }
        }
    }
}

enum wb_progress_state wb_router_judge_start(struct wb_router *router, const struct wb_route *route,
                                             const struct wb_verdict **out, wb_verdict_fn *callback,
                                             void *user) {
    struct wb_request request = {.on_verdict = callback, .user = user};
    enum wb_progress_state state = start(router, &request, route);

    *out = state == WB_DONE ? &router->returned.verdict : NULL;
    return state;
}

enum wb_progress_state wb_router_attach_start(struct wb_router *router,
                                              const struct wb_route *route, size_t budget,
                                              const struct wb_attachment **out,
                                              wb_attachment_fn *callback, void *user) {
    struct wb_request request = {
        .attaches = true, .budget = budget, .on_attachment = callback, .user = user};
    enum wb_progress_state state = start(router, &request, route);

    *out = state == WB_DONE ? &router->returned.attachment : NULL;
    return state;
}
