/* /api/v1/status: Routinator's members where we have the same facts, then our own. */
#include "rp/explain/explain.h"
#include "rp/http/handlers.h"
#include "rp/http/tally.h"

enum {
    MAX_LISTED_REJECTIONS = 100
};

static void put_count(struct wb_json *json, const char *key, uint64_t count) {
    wb_json_integer(json, key, (int64_t)count);
}

static void put_count_if(struct wb_json *json, const char *key, bool known, uint64_t count) {
    if (known)
        put_count(json, key, count);
    else
        wb_json_null(json, key);
}

/* 0 means that it has not happened. */
static void put_instant(struct wb_json *json, const char *key, int64_t instant) {
    wb_json_time(json, key, instant != 0 ? instant : WB_NEVER);
}

static void put_payloads(struct wb_json *json, const struct wb_tally *tally) {
    static const char *const kinds[] = {"routeOriginsIPv4", "routeOriginsIPv6", "routerKeys",
                                        "aspas"};
    uint64_t served = wb_tally_vrps(tally->served), duplicate = wb_tally_vrps(tally->duplicate);
    put_count(json, "vrpsTotal", served + duplicate + wb_tally_vrps(tally->filtered));
    put_count(json, "vrpsLocallyFiltered", wb_tally_vrps(tally->filtered));
    put_count(json, "vrpsDuplicate", duplicate);
    put_count(json, "vrpsFinal", served);
    wb_json_object(json, "payload");
    for (size_t kind = 0; kind < WB_PAYLOAD_KINDS; kind++) {
        wb_json_object(json, kinds[kind]);
        put_count(json, "total",
                  tally->served[kind] + tally->duplicate[kind] + tally->filtered[kind]);
        if (kind < WB_PAYLOAD_KEY)
            put_count(json, "locallyFiltered", tally->filtered[kind]);
        put_count(json, "duplicate", tally->duplicate[kind]);
        put_count(json, "final", tally->served[kind]);
        wb_json_object_end(json);
    }
    wb_json_object_end(json);
    put_count(json, "rejected", tally->rejections);
}

static void put_objects(struct wb_json *json, const struct wb_counts *counts, uint32_t points) {
    put_count(json, "validPublicationPoints", counts->manifests);
    put_count(json, "rejectedPublicationPoints", points - WB_MIN(points, counts->manifests));
    put_count(json, "validManifests", counts->manifests);
    put_count(json, "invalidManifests", counts->invalid_manifests);
    put_count(json, "staleManifests", counts->stale_manifests);
    put_count(json, "validCRLs", counts->crls);
    put_count(json, "validCACerts", counts->cas);
    put_count(json, "validEECerts", counts->router_certs);
    put_count(json, "validRouterCerts", counts->router_certs);
    put_count(json, "invalidCerts", counts->invalid_cas + counts->invalid_router_certs);
    put_count(json, "validROAs", counts->roas);
    put_count(json, "invalidROAs", counts->invalid_roas);
    put_count(json, "validASPAs", counts->aspas);
    put_count(json, "invalidASPAs", counts->invalid_aspas);
    put_count(json, "otherObjects", counts->other_objects);
}

static void put_anchor(struct wb_json *json, const struct wb_anchor_status *anchor,
                       const struct wb_tally *tally) {
    wb_json_object(json, anchor->name);
    wb_json_text(json, "error", anchor->error);
    put_payloads(json, tally);
    put_objects(json, &anchor->counts, anchor->counts.cas);
    wb_json_object_end(json);
}

static bool is_rsync(const struct wb_repository_status *repository) {
    return strncmp(repository->uri, "rsync://", strlen("rsync://")) == 0;
}

static void put_repository(struct wb_json *json, const struct wb_repository_status *repository,
                           const struct wb_tally *tally) {
    wb_json_object(json, repository->uri);
    wb_json_text(json, "type",
                 repository->is_rrdp    ? "RRDP"
                 : is_rsync(repository) ? "rsync"
                                        : "other");
    wb_json_text(json, "error", repository->error);
    put_instant(json, "lastSuccess", repository->last_success);
    wb_json_real(json, "duration", repository->seconds);
    put_payloads(json, tally);
    put_objects(json, &repository->counts, repository->points);
    wb_json_object_end(json);
}

/* As in Routinator, "status" is HTTP's or rsync's code for success, or -1. */
static void put_fetches(struct wb_json *json, const struct wb_findings *findings, bool rrdp) {
    wb_json_object(json, rrdp ? "rrdp" : "rsync");
    for (size_t i = 0; i < findings->repositories.count; i++) {
        const struct wb_repository_status *repository = &findings->repositories.items[i];
        if (rrdp ? !repository->is_rrdp : !is_rsync(repository))
            continue;
        wb_json_object(json, repository->uri);
        wb_json_integer(json, "status", repository->error != NULL ? -1 : rrdp ? 200 : 0);
        wb_json_real(json, "duration", repository->seconds);
        if (rrdp) {
            put_count_if(json, "serial", repository->session != NULL, repository->serial);
            wb_json_text(json, "session", repository->session);
            wb_json_bool(json, "delta", repository->used_deltas);
        }
        wb_json_object_end(json);
    }
    wb_json_object_end(json);
}

static void put_rejections(struct wb_json *json, const struct wb_findings *findings) {
    size_t listed = 0;
    wb_json_array(json, "rejections");
    for (size_t i = 0; i < findings->issuers.count; i++) {
        const struct wb_batch *batch = findings->issuers.items[i].batch;
        for (size_t j = 0; j < batch->rejection_count && listed < MAX_LISTED_REJECTIONS; j++) {
            wb_json_object(json, NULL);
            wb_json_text(json, "uri", batch->rejections[j].uri);
            wb_json_text(json, "rule", batch->rejections[j].rule);
            wb_json_text(json, "cause", batch->rejections[j].cause);
            wb_json_object_end(json);
            listed++;
        }
    }
    wb_json_array_end(json);
}

static void put_conflicts(struct wb_json *json, const struct wb_snapshot *snapshot) {
    size_t count = snapshot != NULL ? snapshot->conflict_count : 0;
    wb_json_object(json, "longestPath");
    put_count(json, "count", count);
    wb_json_bool(json, "searchCutShort", snapshot != NULL && snapshot->has_unsought_conflicts);
    wb_json_array(json, "conflicts");
    for (size_t i = 0; i < WB_MIN(count, (size_t)WB_MAX_EXPLAINED); i++)
        wb_json_conflict(json, snapshot, &snapshot->conflicts[i]);
    wb_json_array_end(json);
    wb_json_object_end(json);
}

static void put_findings(struct wb_json *json, const struct wb_daemon_status *status) {
    struct wb_tallies tallies;
    wb_tallies_count(&tallies, status->snapshot, status->findings);
    const struct wb_findings *findings = tallies.findings;
    put_payloads(json, &tallies.all);
    put_count(json, "vrpsAddedLocally", wb_tally_vrps(tallies.local.served));
    wb_json_object(json, "tals");
    for (size_t i = 0; i < findings->anchors.count; i++)
        put_anchor(json, &findings->anchors.items[i], &tallies.anchors[i]);
    wb_json_object_end(json);
    wb_json_object(json, "repositories");
    for (size_t i = 0; i < findings->repositories.count; i++)
        put_repository(json, &findings->repositories.items[i], &tallies.repositories[i]);
    wb_json_object_end(json);
    put_fetches(json, findings, false);
    put_fetches(json, findings, true);
    put_rejections(json, findings);
    wb_tallies_free(&tallies);
}

static void start_service(struct wb_json *json, const char *key,
                          const struct wb_service_totals *totals) {
    wb_json_object(json, key);
    put_count(json, "totalConnections", totals->accepted);
    put_count(json, "currentConnections", totals->clients);
    put_count(json, "bytesRead", totals->bytes_received);
    put_count(json, "bytesWritten", totals->bytes_sent);
}

static void put_routers(struct wb_json *json, const struct wb_daemon *daemon) {
    size_t count;
    struct wb_router *routers = wb_api_routers(daemon, &count);
    wb_json_object(json, "clients");
    for (size_t i = 0; i < count; i++) {
        const struct wb_router *router = &routers[i];
        wb_json_object(json, router->address);
        put_count(json, "connections", router->connections);
        put_count_if(json, "serial", router->latest.has_serial, router->latest.serial);
        put_instant(json, "updated", router->latest.last_sync);
        put_count(json, "resetQueries", router->reset_queries);
        put_count(json, "serialQueries", router->serial_queries);
        put_count(json, "read", router->bytes_received);
        put_count(json, "written", router->bytes_sent);
        put_count_if(json, "version", router->latest.has_version, router->latest.version);
        put_instant(json, "connected", router->connected);
        wb_json_object_end(json);
    }
    wb_json_object_end(json);
    free(routers);
}

static void put_query_client(const struct wb_client_status *client,
                             const struct wb_query_statistics *query, void *json) {
    wb_json_object(json, client->address);
    put_count(json, "requests", query->requests);
    put_count(json, "changes", query->changes);
    put_instant(json, "connected", client->connected);
    wb_json_object_end(json);
}

static void put_services(struct wb_json *json, const struct wb_api *api,
                         const struct wb_daemon_status *status) {
    start_service(json, "rtr", &status->rtr);
    put_routers(json, api->daemon);
    wb_json_object_end(json);
    start_service(json, "query", &status->query);
    wb_json_object(json, "clients");
    wb_daemon_each_query_client(api->daemon, put_query_client, json);
    wb_json_object_end(json);
    wb_json_object_end(json);
    start_service(json, "http", &status->http);
    put_count(json, "requests", api->site.requests);
    wb_json_object_end(json);
}

static void put_fault(struct wb_json *json, const char *key, const char *text) {
    wb_json_text(json, key, text[0] != '\0' ? text : NULL);
}

void wb_api_get_status(void *user, const struct wb_http_request *request,
                       struct wb_http_reply *reply) {
    static const char *const healths[] = {
        [WB_HEALTH_OK] = "ok",
        [WB_HEALTH_NO_DATA] = "no-data",
        [WB_HEALTH_TOO_OLD] = "too-old",
        [WB_HEALTH_REFRESH_STOPPED] = "refresh-stopped",
    };
    const struct wb_api *api = user;
    struct wb_json json = {.out = &reply->body};
    struct wb_daemon_status status;
    (void)request;
    wb_api_status(api, &status);
    reply->status = status.snapshot != NULL ? 200 : 503;
    wb_json_object(&json, NULL);
    wb_json_text(&json, "version", "waybill/" WB_VERSION);
    put_count(&json, "serial", status.serial);
    put_instant(&json, "now", wb_now());
    put_instant(&json, "lastUpdateStart", status.refresh.started);
    put_instant(&json, "lastUpdateDone", status.refresh.last_success);
    wb_json_real(&json, "lastUpdateDuration", status.refresh.seconds);
    put_fault(&json, "lastUpdateError", status.refresh.error);
    put_fault(&json, "slurmError", status.slurm_error);
    wb_json_text(&json, "health", healths[status.health]);
    wb_json_text(&json, "healthText", wb_health_text(status.health));
    wb_json_bool(&json, "updating", status.refresh.running);
    put_instant(&json, "generatedTime", status.snapshot ? status.generated : 0);
    put_instant(&json, "tooOldAt", status.too_old_at);
    put_findings(&json, &status);
    put_services(&json, api, &status);
    put_conflicts(&json, status.snapshot);
    wb_api_put_expiring(&json, status.snapshot);
    wb_json_object_end(&json);
}
