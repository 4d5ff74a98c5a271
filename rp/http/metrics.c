/* /metrics. docs/monitoring.md lists the families. */
#include "base/http/metrics.h"

#include "rp/http/handlers.h"
#include "rp/http/tally.h"

static const char *const payload_kinds[] = {"ipv4", "ipv6", "router_key", "aspa"};

/* A family whose values are one uint64_t field of each of some structs. */
struct field {
    const char *name, *help;
    size_t offset;
};

static double value_at(const void *item, size_t offset) {
    return (double)*(const uint64_t *)((const char *)item + offset);
}

static void put_daemon(struct wb_metrics *metrics, const struct wb_daemon_status *status) {
    const struct wb_refresh_status *refresh = &status->refresh;
    wb_metrics_single(metrics, "healthy", "1 while /healthz succeeds.",
                      status->health == WB_HEALTH_OK);
    wb_metrics_single(metrics, "serving", "1 while routers get a set.", status->snapshot != NULL);
    wb_metrics_single(metrics, "serial", "The RTR serial of the set.", status->serial);
    wb_metrics_single(metrics, "slurm_error", "1 while the SLURM files on disk are refused.",
                      status->slurm_error[0] != '\0');
    wb_metrics_single(metrics, "refreshes_total", "Refreshes that have ended.",
                      (double)refresh->runs);
    wb_metrics_single(metrics, "refresh_failures_total", "Refreshes that gave no set.",
                      (double)refresh->failures);
    wb_metrics_single(metrics, "refresh_duration_seconds", "What the last refresh took.",
                      refresh->seconds);
    wb_metrics_single(metrics, "refresh_last_success_timestamp_seconds",
                      "When a refresh last worked; 0 if none has.", (double)refresh->last_success);
    if (status->snapshot != NULL)
        wb_metrics_single(metrics, "data_timestamp_seconds", "When the set was validated.",
                          (double)status->generated);
    if (status->snapshot != NULL && status->too_old_at != WB_NEVER)
        wb_metrics_single(metrics, "data_too_old_timestamp_seconds",
                          "When the set passes the age limit.", (double)status->too_old_at);
}

static void put_conflicts(struct wb_metrics *metrics, const struct wb_snapshot *snapshot) {
    if (snapshot == NULL)
        return;
    wb_metrics_single(metrics, "longest_path_conflicts",
                      "Claims that lose to a ROA from a deeper CA.",
                      (double)snapshot->conflict_count);
    wb_metrics_single(metrics, "longest_path_enforced", "1 if those claims are removed.",
                      snapshot->findings->enforces_longest_path);
    wb_metrics_single(metrics, "longest_path_search_cut_short",
                      "1 if the search for them met a limit.", snapshot->has_unsought_conflicts);
}

static void put_payloads(struct wb_metrics *metrics, const struct wb_tallies *tallies) {
    wb_metrics_family(metrics, "payloads", "Payloads that are served.");
    for (size_t kind = 0; kind < WB_PAYLOAD_KINDS; kind++)
        wb_metrics_add(metrics, (double)tallies->all.served[kind],
                       WB_LABELS("type", payload_kinds[kind]));
    wb_metrics_single(metrics, "slurm_added_vrps", "VRPs that only a SLURM assertion gives.",
                      (double)wb_tally_vrps(tallies->local.served));
    wb_metrics_single(metrics, "slurm_filtered_vrps", "VRPs that SLURM filters remove.",
                      (double)wb_tally_vrps(tallies->all.filtered));
}

static void put_objects(struct wb_metrics *metrics, const struct wb_anchor_status *anchor) {
    const struct wb_counts *counts = &anchor->counts;
    const struct {
        const char *type, *state;
        uint32_t count;
    } rows[] = {
        {"ca", "valid", counts->cas},
        {"ca", "invalid", counts->invalid_cas},
        {"manifest", "valid", counts->manifests},
        {"manifest", "invalid", counts->invalid_manifests},
        {"manifest", "stale", counts->stale_manifests},
        {"crl", "valid", counts->crls},
        {"roa", "valid", counts->roas},
        {"roa", "invalid", counts->invalid_roas},
        {"aspa", "valid", counts->aspas},
        {"aspa", "invalid", counts->invalid_aspas},
        {"router_cert", "valid", counts->router_certs},
        {"router_cert", "invalid", counts->invalid_router_certs},
    };
    for (size_t i = 0; i < WB_COUNT(rows); i++)
        wb_metrics_add(
            metrics, rows[i].count,
            WB_LABELS("anchor", anchor->name, "type", rows[i].type, "state", rows[i].state));
}

static void put_anchors(struct wb_metrics *metrics, const struct wb_tallies *tallies) {
    const struct wb_anchor_status *anchors = tallies->findings->anchors.items;
    size_t count = tallies->findings->anchors.count;
    wb_metrics_family(metrics, "anchor_up", "1 if the anchor validated in the last run.");
    for (size_t i = 0; i < count; i++)
        wb_metrics_add(metrics, anchors[i].error == NULL, WB_LABELS("anchor", anchors[i].name));
    wb_metrics_family(metrics, "anchor_payloads", "Payloads that are served, by anchor.");
    for (size_t i = 0; i < count; i++)
        for (size_t kind = 0; kind < WB_PAYLOAD_KINDS; kind++)
            wb_metrics_add(metrics, (double)tallies->anchors[i].served[kind],
                           WB_LABELS("anchor", anchors[i].name, "type", payload_kinds[kind]));
    wb_metrics_family(metrics, "anchor_objects", "Objects met in the last run.");
    for (size_t i = 0; tallies->findings->has_signed_objects && i < count; i++)
        put_objects(metrics, &anchors[i]);
}

static void put_repositories(struct wb_metrics *metrics, const struct wb_tallies *tallies) {
    static const struct field families[] = {
        {"repository_up", "1 if the last fetch worked."},
        {"repository_last_success_timestamp_seconds", "When a fetch last worked; 0 if none has."},
        {"repository_fetch_duration_seconds", "What the last fetch took."},
        {"repository_vrps", "VRPs that are served from the repository."},
        {"repository_rejected_objects", "Objects of the repository that were refused."},
    };
    for (size_t family = 0; family < WB_COUNT(families); family++) {
        wb_metrics_family(metrics, families[family].name, families[family].help);
        for (size_t i = 0; i < tallies->findings->repositories.count; i++) {
            const struct wb_repository_status *status = &tallies->findings->repositories.items[i];
            const struct wb_tally *tally = &tallies->repositories[i];
            const double values[] = {status->error == NULL, (double)status->last_success,
                                     status->seconds, (double)wb_tally_vrps(tally->served),
                                     (double)tally->rejections};
            wb_metrics_add(metrics, values[family], WB_LABELS("uri", status->uri));
        }
    }
}

static void put_routers(struct wb_metrics *metrics, const struct wb_daemon *daemon) {
#define FIELD(name) offsetof(struct wb_router, name)
    static const struct field fields[] = {
        {"router_connections", "Open RTR connections from the address.", FIELD(connections)},
        {"router_reset_queries_total", "Reset Queries on them.", FIELD(reset_queries)},
        {"router_serial_queries_total", "Serial Queries on them.", FIELD(serial_queries)},
        {"router_sent_bytes_total", "Bytes sent on them.", FIELD(bytes_sent)},
    };
#undef FIELD
    size_t count;
    struct wb_router *routers = wb_api_routers(daemon, &count);
    for (const struct field *field = fields; field < fields + WB_COUNT(fields); field++) {
        wb_metrics_family(metrics, field->name, field->help);
        for (size_t i = 0; i < count; i++)
            wb_metrics_add(metrics, value_at(&routers[i], field->offset),
                           WB_LABELS("router", routers[i].address));
    }
    wb_metrics_family(metrics, "router_serial", "The serial that the router last got in full.");
    for (size_t i = 0; i < count; i++)
        if (routers[i].latest.has_serial)
            wb_metrics_add(metrics, routers[i].latest.serial,
                           WB_LABELS("router", routers[i].address));
    wb_metrics_family(metrics, "router_last_sync_timestamp_seconds", "When it did; 0 if never.");
    for (size_t i = 0; i < count; i++)
        wb_metrics_add(metrics, (double)routers[i].latest.last_sync,
                       WB_LABELS("router", routers[i].address));
    free(routers);
}

static void put_services(struct wb_metrics *metrics, const struct wb_daemon_status *status) {
#define FIELD(name) offsetof(struct wb_service_totals, name)
    static const struct field fields[] = {
        {"clients", "Open connections.", FIELD(clients)},
        {"clients_accepted_total", "Connections accepted.", FIELD(accepted)},
        {"clients_refused_total", "Connections refused for being too many.", FIELD(refused)},
        {"clients_cut_off_total", "Connections ended for a timeout or an error.", FIELD(cut_off)},
        {"received_bytes_total", "Bytes received from clients.", FIELD(bytes_received)},
        {"sent_bytes_total", "Bytes sent to clients.", FIELD(bytes_sent)},
    };
#undef FIELD
    for (const struct field *field = fields; field < fields + WB_COUNT(fields); field++) {
        wb_metrics_family(metrics, field->name, field->help);
        wb_metrics_add(metrics, value_at(&status->rtr, field->offset), WB_LABELS("service", "rtr"));
        wb_metrics_add(metrics, value_at(&status->query, field->offset),
                       WB_LABELS("service", "query"));
        wb_metrics_add(metrics, value_at(&status->http, field->offset),
                       WB_LABELS("service", "http"));
    }
}

void wb_api_get_metrics(void *user, const struct wb_http_request *request,
                        struct wb_http_reply *reply) {
    const struct wb_api *api = user;
    struct wb_metrics metrics = {.out = &reply->body};
    struct wb_daemon_status status;
    struct wb_tallies tallies;
    (void)request;
    wb_api_status(api, &status);
    wb_tallies_count(&tallies, status.snapshot, status.findings);
    reply->media_type = WB_METRICS_MEDIA_TYPE;
    put_daemon(&metrics, &status);
    put_payloads(&metrics, &tallies);
    put_conflicts(&metrics, status.snapshot);
    put_anchors(&metrics, &tallies);
    put_repositories(&metrics, &tallies);
    put_routers(&metrics, api->daemon);
    put_services(&metrics, &status);
    wb_metrics_single(&metrics, "http_requests_total", "HTTP requests.",
                      (double)api->site.requests);
    wb_metrics_process(&metrics, status.started);
    wb_tallies_free(&tallies);
}
