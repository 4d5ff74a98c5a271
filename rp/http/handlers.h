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

/* The daemon's status. A served set with no date gets that of the last time its source was read. */
void wb_api_status(const struct wb_api *api, struct wb_daemon_status *status);
/* Fills `status`, and says whether a set is served. If none is, it makes the reply 503. */
bool wb_api_has_set(const struct wb_api *api, struct wb_daemon_status *status,
                    struct wb_http_reply *reply);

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
