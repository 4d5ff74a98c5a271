/* Chooses where verdicts come from. The old source serves until the new one is ready. */
#include "router-ext/lib/router.h"

#define OBSERVATION_NS (20 * WB_NS_PER_MS)

static const char *const names[] = {"rtr", "attach", "query"};

static bool is_auto(const struct wb_router *router) {
    return router->context.config.mode == WB_MODE_AUTO;
}

static bool wants_table(const struct wb_router *router) {
    if (is_auto(router))
        return router->model.wants_table || wb_pool_is_down(&router->query.pool);
    return router->context.config.mode == WB_MODE_RTR;
}

void wb_modes_enable_clients(struct wb_router *router) {
    bool rtr = wants_table(router) || router->active == WB_MODE_RTR;
    bool query = router->needs_query || router->context.config.mode != WB_MODE_RTR ||
                 router->active != WB_MODE_RTR;

    if (rtr != router->rtr.pool.enabled || query != router->query.pool.enabled)
        wb_context_wake_at(&router->context, router->context.now);
    router->rtr.pool.enabled = rtr;
    router->query.pool.enabled = query;
}

bool wb_modes_awaits_table(const struct wb_router *router) {
    return wb_pool_is_down(&router->query.pool) && wants_table(router) &&
           (wb_rtr_client_lacks_no_news(&router->rtr) || !wb_pool_is_down(&router->rtr.pool));
}

bool wb_modes_is_ready(const struct wb_router *router) {
    if (router->active == WB_MODE_RTR)
        return router->rtr.current != NULL;
    return router->query.pool.active != NULL;
}

/* The sender's round trips cost the same in every mode, so only the receiver's share counts. */
static void count_wire_time(struct wb_router *router) {
    const struct wb_router_stats *stats = &router->context.stats;
    uint64_t time =
        stats->stages[WB_STAGE_REQUEST].nanoseconds + stats->stages[WB_STAGE_REPLY].nanoseconds;
    uint64_t asks = stats->round_trips - router->counted_asks;

    if (asks == 0)
        return;
    double share = (double)(router->judging_asks - router->counted_judging_asks) / (double)asks;
    router->workload.remote_time +=
        (uint64_t)((double)(time - router->counted_wire_time) * WB_MIN(share, 1.0));
    router->counted_wire_time = time;
    router->counted_asks = stats->round_trips;
    router->counted_judging_asks = router->judging_asks;
}

static void observe(struct wb_router *router) {
    struct wb_workload *workload = &router->workload;

    workload->vrp_count = router->active == WB_MODE_RTR ? wb_rtr_client_vrp_count(&router->rtr)
                                                        : router->query.state.vrp_count;
    if (router->context.now < router->model.last.now + OBSERVATION_NS)
        return;
    count_wire_time(router);
    workload->now = router->context.now;
    workload->loaded_records = router->rtr.loaded_records;
    workload->loading_time = router->rtr.loading_time;
    wb_crossover_observe(&router->model, workload);
}

/* A push also makes the table ask for news, so a table that is current is never behind a verdict
 * that a query gave. Pushes are passed on in auto mode even while the table serves, since one may
 * concern a verdict from before the switch. */
static void pass_changes_on(struct wb_router *router) {
    struct wb_changes *pushed = &router->query.changes, *changes = &router->context.changes;
    bool by_table = router->active == WB_MODE_RTR;
    bool hears_pushes = is_auto(router) && router->query.pool.active != NULL;

    /* The table may lack what changed before pushes began to come. */
    if ((wb_changes_any(pushed) && router->context.config.mode != WB_MODE_RTR) ||
        (hears_pushes && !router->heard_pushes))
        wb_rtr_client_refresh(&router->rtr);
    router->heard_pushes = hears_pushes;
    if (!by_table || hears_pushes)
        wb_changes_move(changes, pushed);
    if (by_table)
        wb_changes_move(changes, &router->rtr.changes);
    wb_changes_free(pushed);
    wb_changes_free(&router->rtr.changes);
}

static size_t rank_in_use(const struct wb_pool *pool) {
    size_t rank = 0;

    while (rank < pool->count && pool->servers[rank] != pool->active)
        rank++;
    return rank;
}

/* Whether the table and the queries give the same verdicts, as far as we can tell. No protocol
 * names the RP behind it, so this goes by its place in the two lists and the size of its set. */
static bool sources_agree(const struct wb_router *router) {
    return wb_rtr_client_is_current(&router->rtr) && router->query.pool.active != NULL &&
           rank_in_use(&router->rtr.pool) == rank_in_use(&router->query.pool) &&
           wb_rtr_client_vrp_count(&router->rtr) == router->query.state.vrp_count;
}

static bool should_use_table(const struct wb_router *router) {
    const struct wb_rtr_client *rtr = &router->rtr;
    bool wanted = wants_table(router);

    if (router->active != WB_MODE_RTR)
        return wanted &&
               (wb_rtr_client_is_current(rtr) || router->query.pool.count == 0 ||
                (wb_rtr_client_lacks_no_news(rtr) && wb_pool_is_down(&router->query.pool)));
    if (router->query.pool.active == NULL)
        return wanted || rtr->current != NULL;
    if (!is_auto(router))
        return wanted;
    /* Leaving a table that differs would have all routes judged again. That looks like a burst,
     * which would bring the table back, and so on for ever. */
    return rtr->current != NULL && !wb_pool_is_down(&rtr->pool) &&
           (wanted || !sources_agree(router));
}

static void tell_switch(struct wb_router *router, enum wb_mode from) {
    const struct wb_crossover *model = &router->model;
    bool to_table = router->active == WB_MODE_RTR;

    if (!is_auto(router) || (!to_table && from != WB_MODE_RTR))
        wb_context_tell(&router->context, WB_EVENT_SWITCH, "switched from %s to %s, as set",
                        names[from], names[router->active]);
    else if (to_table != model->wants_table)
        wb_context_tell(&router->context, WB_EVENT_SWITCH,
                        "switched from %s to %s: no %s server answers", names[from],
                        names[router->active], to_table ? "query" : "RTR");
    else
        wb_context_tell(&router->context, WB_EVENT_SWITCH,
                        "switched from %s to %s: n = %.4g routes/s against a crossover of %.4g; "
                        "m = %llu VRPs; a verdict costs %.3g us by attach and %.3g us by rtr, and "
                        "a table %.3g s every %.0f s",
                        names[from], names[router->active], model->deciding_rate,
                        wb_crossover_rate(model), (unsigned long long)model->last.vrp_count,
                        model->remote * 1e6, model->lookup * 1e6, wb_crossover_load(model),
                        model->period);
}

static void choose_source(struct wb_router *router) {
    enum wb_mode from = router->active, mode = router->context.config.mode;
    enum wb_mode remote = mode == WB_MODE_AUTO ? WB_MODE_ATTACH : mode == WB_MODE_RTR ? from : mode;
    enum wb_mode to = should_use_table(router) ? WB_MODE_RTR : remote;

    if (to == from)
        return;
    bool seamless = is_auto(router) && sources_agree(router);
    if ((to == WB_MODE_RTR || from == WB_MODE_RTR) && !seamless)
        router->context.changes.all = true;
    router->active = to;
    router->context.stats.switches++;
    tell_switch(router, from);
}

static void notice_returns(struct wb_router *router) {
    bool ready = wb_modes_is_ready(router), query_ready = router->query.pool.active != NULL;

    if (router->gave_unverified &&
        ((ready && !router->was_ready) || (query_ready && !router->query_was_ready))) {
        router->context.changes.all = true;
        router->gave_unverified = false;
    }
    router->was_ready = ready;
    router->query_was_ready = query_ready;
}

static void notice_missing_roas(struct wb_router *router) {
    const struct wb_server *server = router->query.pool.active;

    if (server == NULL || router->active != WB_MODE_ATTACH || router->checker.scheme != NULL)
        return;
    bool is_news = !router->query.state.has_roas && !router->told_no_roas;
    router->told_no_roas = !router->query.state.has_roas;
    if (is_news)
        wb_context_tell(&router->context, WB_EVENT_NO_ROAS,
                        "query server %s has no signed ROAs, so attach mode acts as query mode",
                        server->name);
}

void wb_modes_settle(struct wb_router *router) {
    observe(router);
    pass_changes_on(router);
    choose_source(router);
    notice_returns(router);
    notice_missing_roas(router);
    wb_modes_enable_clients(router);
}
