/* A router's life and its turns. A turn reads what has come, settles the mode, moves requests on,
 * tells of changes, and sends. The blocking calls take turns until their answer is there. */
#include "router-ext/lib/router.h"

#include <stdio.h>
#include <stdlib.h>

/* There is a turn at least this often, for the rate and the cache. */
#define TICK_NS WB_NS_PER_SECOND
/* A blocking call first reads what has come, unless a turn did that just now. */
#define FRESH_NS WB_NS_PER_MS

enum {
    MAX_CATCH_UP_TURNS = 256
};

void wb_router_request_turn(struct wb_router *router) {
    if (!router->in_turn && !router->turn_requested)
        wb_ring(router->context.bell);
    router->turn_requested = true;
}

static void flush(struct wb_router *router) {
    struct wb_context *context = &router->context;

    wb_modes_enable_clients(router);
    wb_query_client_flush(&router->query);
    wb_pool_flush(&router->rtr.pool);
    if (router->attaching.oldest != NULL)
        wb_context_wake_at(context, router->attaching.oldest->deadline);
    wb_context_wake_at(context, context->now + TICK_NS);
    router->turn_requested = false;
}

/* Returns whether anything was ready. */
static bool take_turn(struct wb_router *router, bool wait) {
    struct wb_context *context = &router->context;
    bool busy = wb_context_poll(context, wait);

    /* Nobody polled for a while, so the RPs deserve a new try before a route goes unverified. */
    if (context->now - router->last_turn > 2 * TICK_NS) {
        wb_pool_forgive(&router->rtr.pool);
        wb_pool_forgive(&router->query.pool);
    }
    wb_modes_enable_clients(router);
    wb_query_client_run(&router->query);
    wb_rtr_client_run(&router->rtr);
    wb_modes_settle(router);
    wb_pending_run(router);
    if (!router->awaited_came)
        wb_context_tell_changes(context);
    else if (wb_changes_any(&context->changes))
        wb_context_wake_at(context, context->now);
    flush(router);
    router->last_turn = context->now;
    return busy;
}

void wb_router_process(struct wb_router *router) {
    if (router->in_turn)
        return;
    router->in_turn = true;
    take_turn(router, false);
    router->in_turn = false;
}

int wb_router_fd(const struct wb_router *router) {
    return router->context.epoll;
}

/* Whether a server may be about to bring the table or the ASPAs up to date. */
static bool is_behind(const struct wb_router *router) {
    const struct wb_aspa_copy *aspas = &router->query.aspas;

    if (aspas->held && (aspas->stale || aspas->loading) && !wb_pool_is_down(&router->query.pool))
        return true;
    return router->active == WB_MODE_RTR && router->rtr.current != NULL &&
           !wb_pool_is_down(&router->rtr.pool) && !wb_rtr_client_is_current(&router->rtr);
}

/* A host that only makes blocking calls has left pushes unread since its last one. */
static bool begin_blocking(struct wb_router *router) {
    if (router->in_turn)
        return false;
    router->in_turn = true;
    if (wb_monotonic_ns() - router->last_turn > FRESH_NS ||
        wb_changes_any(&router->context.changes))
        for (int i = 0; take_turn(router, false) && i < MAX_CATCH_UP_TURNS; i++)
            continue;
    uint64_t patience = router->context.now + wb_context_timeout(&router->context);
    while (is_behind(router) && !wb_context_is_due(&router->context, patience))
        take_turn(router, true);
    return true;
}

/* Takes turns while the request is pending. For one that found no room, it takes one. */
static void block(struct wb_router *router, enum wb_progress_state state) {
    if (state == WB_PENDING || state == WB_BUSY) {
        flush(router);
        do
            take_turn(router, true);
        while (state == WB_PENDING && !router->awaited_came);
    }
    router->awaited_came = false;
    router->in_turn = state == WB_BUSY;
}

static void keep_verdict(void *user, const struct wb_verdict *verdict) {
    struct wb_router *router = user;

    snprintf(router->awaited.cause, sizeof router->awaited.cause, "%s", verdict->cause);
    router->awaited.verdict = *verdict;
    router->awaited.verdict.cause = router->awaited.cause;
    router->awaited_came = true;
}

const struct wb_verdict *wb_router_judge(struct wb_router *router, const struct wb_route *route) {
    const struct wb_verdict *verdict = NULL;
    enum wb_progress_state state = WB_BUSY;

    if (!begin_blocking(router))
        return NULL;
    while (state == WB_BUSY) {
        state = wb_router_judge_start(router, route, &verdict, keep_verdict, router);
        block(router, state);
    }
    return state == WB_PENDING ? &router->awaited.verdict : verdict;
}

/* Takes over the value's buffer, since later callbacks of the turn would write over it. */
static void keep_attachment(void *user, const struct wb_attachment *attachment) {
    struct wb_router *router = user;
    struct wb_buffer spare = router->awaited.value;

    router->awaited.attachment = *attachment;
    router->awaited.value = router->called_back.value;
    router->called_back.value = spare;
    router->awaited_came = true;
}

const struct wb_attachment *wb_router_attach(struct wb_router *router, const struct wb_route *route,
                                             size_t budget) {
    const struct wb_attachment *attachment = NULL;
    enum wb_progress_state state = WB_BUSY;

    if (!begin_blocking(router))
        return NULL;
    while (state == WB_BUSY) {
        state = wb_router_attach_start(router, route, budget, &attachment, keep_attachment, router);
        block(router, state);
    }
    return state == WB_PENDING ? &router->awaited.attachment : attachment;
}

struct wb_router *wb_router_new(const struct wb_router_config *config,
                                char error[WB_MESSAGE_SIZE]) {
    struct wb_router *router = calloc(1, sizeof *router);
    struct wb_error err = {.cause = "out of memory"};

    if (router == NULL) {
        wb_report_to_host(&err, error);
        return NULL;
    }
    wb_rtr_client_init(&router->rtr, &router->context);
    wb_query_client_init(&router->query, &router->context);
    router->query.on_answer = wb_pending_take_answer;
    router->query.vet = wb_evidence_vet;
    router->query.user = router;
    router->parked_end = &router->parked;
    if (!(wb_context_open(&router->context, &err) || wb_report_to_host(&err, error)) ||
        !wb_router_configure(router, config, error)) {
        wb_router_free(router);
        return NULL;
    }
    enum wb_mode mode = router->context.config.mode;
    router->active = mode == WB_MODE_AUTO ? WB_MODE_ATTACH : mode;
    router->model = wb_crossover_start(router->context.now, router->context.config.auto_period);
    return router;
}

void wb_router_free(struct wb_router *router) {
    if (router == NULL)
        return;
    router->context.config.on_event = NULL;
    wb_query_client_close(&router->query);
    wb_rtr_client_close(&router->rtr);
    wb_pending_free(router);
    wb_evidence_close(&router->checker);
    wb_context_close(&router->context);
    wb_buffer_free(&router->verified);
    wb_buffer_free(&router->returned.value);
    wb_buffer_free(&router->called_back.value);
    wb_buffer_free(&router->awaited.value);
    free(router);
}

static const char *name_in_use(const struct wb_pool *pool) {
    return pool->active != NULL ? pool->active->name : NULL;
}

const struct wb_router_stats *wb_router_stats(struct wb_router *router) {
    struct wb_router_stats *stats = &router->context.stats;

    stats->mode = router->context.config.mode;
    stats->active_mode = router->active;
    stats->ready = wb_modes_is_ready(router);
    stats->rtr_server = name_in_use(&router->rtr.pool);
    stats->query_server = name_in_use(&router->query.pool);
    stats->vrp_count = router->workload.vrp_count;
    stats->rate = router->model.rate;
    stats->crossover = wb_crossover_rate(&router->model);
    stats->cache_entries = router->query.cache.count;
    stats->cache_bytes = router->query.cache.bytes;
    stats->pending = router->judging.count + router->attaching.count + router->late.count;
    return stats;
}
