/* The state of the daemon's loop thread. For this folder alone. */
#pragma once

#include "rp/daemon/config.h"
#include "rp/daemon/refresher.h"
#include "rp/daemon/worker.h"

#include <stdatomic.h>

/* A reload reads files and may wait for a run to be cancelled, so it has a thread of its own. */
struct wb_reload {
    struct wb_worker worker;
    bool is_wanted;
    atomic_bool is_done;
    /* The thread's, until it is done. */
    struct wb_config config;
    bool succeeded, switched_source;
};

struct wb_daemon {
    const struct wb_invocation *call;
    struct wb_config config;
    /* Owns the settings that the source borrows, if a reload has switched it. */
    struct wb_invocation *source_settings;
    struct wb_reload reload;

    struct event_base *loop;
    WB_ARRAY(struct event *) events;
    int doorbell, manager;
    struct wb_rp_maker maker;
    struct wb_publisher *publisher;
    struct wb_refresher *refresher;

    struct wb_rtr_cache rtr_cache;
    struct wb_query_cache query_cache;
    struct wb_http_site *site;
    struct wb_service *rtr, *query, *http;

    const struct wb_findings *findings;
    enum wb_health health; /* Of the latest edition. */
    uint32_t serial;
    int64_t started, changed;
    bool is_ready, stopping;
};

/* Gives the servers the settings of `daemon->config`. */
void wb_daemon_configure_servers(struct wb_daemon *daemon);

/* Starts a reload, now or after the one under way. */
void wb_reload_request(struct wb_daemon *daemon);
/* Call when the doorbell rings: puts a finished reload into effect. */
void wb_reload_collect(struct wb_daemon *daemon);
