/* /metrics */
#include "base/http/metrics.h"

#include "router-ext/relay/monitor.h"

/* A session's figures at one moment. */
struct figures {
    struct wb_session_counters counters;
    uint64_t up, routes[WB_ORIGIN_STATES], unverified_paths, dropped, waiting, table_bytes;
};

/* One figure, or a row of them that `label` tells apart. */
struct family {
    const char *name, *help;
    size_t offset;
    const char *label;
    const char *const *values;
    size_t count;
};

static const char *const verdicts[WB_ORIGIN_STATES] = {"valid", "not-found", "invalid",
                                                       "unverified"};

static const char *const path_verdicts[] = {"verified", "failed", "unsigned"};
static const char *const path_forms[] = {"unsigned", "signed"};

#define FIGURE(name) offsetof(struct figures, name)

static const struct family session_families[] = {
    {"relay_session_up", "Whether the BGP session is established.", FIGURE(up)},
    {"relay_established_total", "Times that it came up.", FIGURE(counters.established)},
    {"relay_routes", "The neighbour's routes.", FIGURE(routes), "verdict", verdicts,
     WB_ORIGIN_STATES},
    {"relay_paths_unverified", "Routes whose paths lack ASPAs to be verified by.",
     FIGURE(unverified_paths)},
    {"relay_routes_dropped", "Routes withheld from the speaker.", FIGURE(dropped)},
    {"relay_routes_waiting", "Routes queued to be judged.", FIGURE(waiting)},
    {"relay_table_bytes", "Memory that the neighbour's routes take.", FIGURE(table_bytes)},
    {"relay_verdicts_total", "Verdicts given.", FIGURE(counters.judged), "verdict", verdicts,
     WB_ORIGIN_STATES},
    {"relay_invalid_paths_total", "Paths found invalid by ASPA.", FIGURE(counters.invalid_paths)},
    {"relay_drops_total", "Routes turned into withdrawals.", FIGURE(counters.dropped)},
    {"relay_restores_total", "Dropped routes announced after all.", FIGURE(counters.restored)},
    {"relay_updates_total", "UPDATEs received.", FIGURE(counters.updates), "from", wb_side_names,
     WB_SIDES},
    {"relay_malformed_updates_total", "UPDATEs with errors.", FIGURE(counters.malformed), "from",
     wb_side_names, WB_SIDES},
    {"relay_attachments_sent_total", "Routes sent with each form of attachment.",
     FIGURE(counters.attached), "form", wb_attachment_form_names, WB_ATTACHMENT_FORMS},
    {"relay_attachments_used_total", "Routes verified by their attachment.",
     FIGURE(counters.attachments_used)},
    {"relay_attachments_unusable_total", "Routes whose attachment proved nothing.",
     FIGURE(counters.attachments_unusable)},
    {"relay_signed_paths_total", "Verdicts on the evidence of paths.",
     FIGURE(counters.signed_paths[WB_SIGNED_VERIFIED]), "verdict", path_verdicts,
     WB_COUNT(path_verdicts)},
    {"relay_paths_sent_total", "Routes sent by a session that signs paths.",
     FIGURE(counters.paths_sent), "form", path_forms, WB_COUNT(path_forms)},
    {"relay_keepalives_made_total", "KEEPALIVEs sent in an end's stead.",
     FIGURE(counters.keepalives_made)},
};

#define STAT(name) offsetof(struct wb_router_stats, name)

static const struct family router_families[] = {
    {"relay_vrps", "The RP's VRPs: m.", STAT(vrp_count)},
    {"relay_cache_entries", "Answers in the cache.", STAT(cache_entries)},
    {"relay_cache_hits_total", "Answers found in the cache.", STAT(cache_hits)},
    {"relay_cache_misses_total", "Answers not found there.", STAT(cache_misses)},
    {"relay_round_trips_total", "Round trips to query servers.", STAT(round_trips)},
    {"relay_query_sent_bytes_total", "Bytes sent to query servers.", STAT(query_bytes_sent)},
    {"relay_query_received_bytes_total", "Bytes from query servers.", STAT(query_bytes_received)},
    {"relay_rtr_sent_bytes_total", "Bytes sent to RTR servers.", STAT(rtr_bytes_sent)},
    {"relay_rtr_received_bytes_total", "Bytes from RTR servers.", STAT(rtr_bytes_received)},
    {"relay_rp_failures_total", "Times that an RP failed.", STAT(rp_failures)},
    {"relay_missed_pushes_total", "Times that a change may have been missed.", STAT(missed_pushes)},
    {"relay_mode_switches_total", "Changes of the mode in use.", STAT(switches)},
};

static double figure_at(const void *figures, size_t offset, size_t index) {
    uint64_t value;
    memcpy(&value, (const char *)figures + offset + index * sizeof value, sizeof value);
    return (double)value;
}

static struct figures figures_of(const struct wb_relay *relay, const struct wb_session *session) {
    const struct wb_link *link = wb_relay_link(relay, session);
    struct figures figures = {session->counters, link != NULL};

    if (link == NULL)
        return figures;
    for (size_t state = 0; state < WB_ORIGIN_STATES; state++)
        figures.routes[state] = link->inbound.routes[state];
    figures.unverified_paths = link->inbound.unverified_paths;
    figures.dropped = link->inbound.dropped_count;
    figures.waiting = link->inbound.lane.route_count + link->inbound.rib.due_count;
    figures.table_bytes = wb_inbound_memory(&link->inbound);
    return figures;
}

static void put_session_family(struct wb_metrics *metrics, const struct wb_relay *relay,
                               const struct family *family) {
    wb_metrics_family(metrics, family->name, family->help);
    for (size_t i = 0; i < relay->settings->sessions.count; i++) {
        const char *name = relay->sessions[i]->settings.name;
        struct figures figures = figures_of(relay, relay->sessions[i]);
        if (family->label == NULL)
            wb_metrics_add(metrics, figure_at(&figures, family->offset, 0),
                           WB_LABELS("neighbor", name));
        for (size_t at = 0; at < family->count; at++)
            wb_metrics_add(metrics, figure_at(&figures, family->offset, at),
                           WB_LABELS("neighbor", name, family->label, family->values[at]));
    }
}

static void put_router(struct wb_metrics *metrics, const struct wb_router_stats *stats) {
    wb_metrics_single(metrics, "relay_rp_ready", "Whether new routes get verdicts.", stats->ready);
    wb_metrics_single(
        metrics, "relay_rp_connected",
        "Whether they come from a connected RP, and not from its last table.",
        (stats->active_mode == WB_MODE_RTR ? stats->rtr_server : stats->query_server) != NULL);
    wb_metrics_family(metrics, "relay_mode", "The mode that gives verdicts now.");
    for (enum wb_mode mode = 0; mode < WB_MODE_AUTO; mode++)
        wb_metrics_add(metrics, stats->active_mode == mode, WB_LABELS("mode", wb_mode_names[mode]));
    wb_metrics_single(metrics, "relay_routes_per_second", "Routes judged: n.", stats->rate);
    wb_metrics_single(metrics, "relay_crossover_routes_per_second",
                      "The n above which mode rtr is cheaper.", stats->crossover);
    wb_metrics_family(metrics, "relay_stage_seconds_total", "Time spent in each stage.");
    for (size_t i = 0; i < WB_STAGE_COUNT; i++)
        wb_metrics_add(metrics, (double)stats->stages[i].nanoseconds * 1e-9,
                       WB_LABELS("stage", wb_stage_names[i]));
    wb_metrics_family(metrics, "relay_stage_steps_total", "Steps taken in each stage.");
    for (size_t i = 0; i < WB_STAGE_COUNT; i++)
        wb_metrics_add(metrics, (double)stats->stages[i].count,
                       WB_LABELS("stage", wb_stage_names[i]));
    for (size_t i = 0; i < WB_COUNT(router_families); i++)
        wb_metrics_single(metrics, router_families[i].name, router_families[i].help,
                          figure_at(stats, router_families[i].offset, 0));
}

void wb_relay_put_metrics(struct wb_buffer *out, const struct wb_relay *relay) {
    struct wb_metrics metrics = {.out = out};

    wb_metrics_process(&metrics, relay->started);
    wb_metrics_single(&metrics, "relay_last_reload_failed", "Whether the last SIGHUP was refused.",
                      relay->last_reload_failed);
    wb_metrics_single(&metrics, "relay_refused_connections_total",
                      "Connections from addresses that no session allows.",
                      (double)relay->listeners.refused);
    put_router(&metrics, wb_router_stats(relay->context.router));
    for (size_t i = 0; i < WB_COUNT(session_families); i++)
        put_session_family(&metrics, relay, &session_families[i]);
}
