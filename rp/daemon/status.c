#include "rp/daemon/state.h"

void wb_daemon_status(struct wb_daemon *daemon, struct wb_daemon_status *out) {
    *out = (struct wb_daemon_status){
        .health = daemon->health,
        .snapshot = daemon->query_cache.data.snapshot,
        .findings = daemon->findings,
        .serial = daemon->serial,
        .started = daemon->started,
        .changed = daemon->changed,
        .rtr = wb_service_totals(daemon->rtr),
        .query = wb_service_totals(daemon->query),
        .http = wb_service_totals(daemon->http),
    };
    if (!wb_refresher_status(daemon->refresher, &out->refresh) && out->health == WB_HEALTH_OK)
        out->health = WB_HEALTH_REFRESH_STOPPED;
    wb_publisher_status(daemon->publisher, out);
}

const char *wb_health_text(enum wb_health health) {
    static const char *const texts[] = {
        [WB_HEALTH_OK] = "a complete and current set is served",
        [WB_HEALTH_NO_DATA] = "there is no complete set yet",
        [WB_HEALTH_TOO_OLD] = "the data is too old, and is not served",
        [WB_HEALTH_REFRESH_STOPPED] = "refreshing has stopped working",
    };
    return texts[health];
}

struct visitor {
    void (*router)(const struct wb_client_status *, const struct wb_rtr_statistics *, void *);
    void (*query)(const struct wb_client_status *, const struct wb_query_statistics *, void *);
    void *user;
};

static void visit_session(const struct wb_client_status *client, void *session, void *user) {
    const struct visitor *visitor = user;
    if (visitor->router != NULL)
        visitor->router(client, wb_rtr_statistics_of(session), visitor->user);
    else
        visitor->query(client, wb_query_statistics_of(session), visitor->user);
}

void wb_daemon_each_router(const struct wb_daemon *daemon,
                           void (*visit)(const struct wb_client_status *client,
                                         const struct wb_rtr_statistics *router, void *user),
                           void *user) {
    wb_service_each(daemon->rtr, visit_session, &(struct visitor){.router = visit, .user = user});
}

void wb_daemon_each_query_client(const struct wb_daemon *daemon,
                                 void (*visit)(const struct wb_client_status *client,
                                               const struct wb_query_statistics *query, void *user),
                                 void *user) {
    wb_service_each(daemon->query, visit_session, &(struct visitor){.query = visit, .user = user});
}
