/* What the handlers share. For this folder alone. */
#pragma once

#include "base/http/server.h"
#include "base/json.h"
#include "rp/daemon/status.h"

/* Each handler's `user`. */
struct wb_api {
    struct wb_http_site site;
    struct wb_daemon *daemon;
};

wb_http_handler wb_api_get_validity, wb_api_post_validity, wb_api_get_explanation;
wb_http_handler wb_api_get_status, wb_api_get_metrics;

/* The set being served. Without one it makes the reply 503, and returns NULL. */
const struct wb_snapshot *wb_api_snapshot(const struct wb_api *api, struct wb_http_reply *reply);

/* When the set was validated, or else when we read it. */
static inline int64_t wb_api_data_time(const struct wb_snapshot *snapshot) {
    const struct wb_findings *findings = snapshot->findings;
    return findings->generated != 0 ? findings->generated : findings->finished;
}

/* Writes the member "expiring": how many VRPs go within some spans, and what takes them first. */
void wb_api_put_expiring(struct wb_json *json, const struct wb_snapshot *snapshot);

/* The RTR connections from one address. Ports change with each connection, so they name nothing. */
struct wb_router {
    char address[WB_ADDRESS_TEXT_SIZE];
    uint64_t connections, bytes_received, bytes_sent, reset_queries, serial_queries;
    int64_t connected;               /* The earliest. */
    struct wb_rtr_statistics latest; /* Of the connection that synced last. */
};

/* Sorted by address. The caller frees them. */
struct wb_router *wb_api_routers(const struct wb_daemon *daemon, size_t *count);
