/* A running daemon, as its HTTP server sees it. Call these on the daemon's loop thread. What they
 * give is borrowed until control returns to the loop; hold a snapshot or findings to keep them. */
#pragma once

#include "base/transport/service.h"
#include "rp/query/session.h"
#include "rp/rtr/session.h"
#include "rp/snapshot.h"

struct wb_daemon;

enum wb_health {
    WB_HEALTH_OK,
    WB_HEALTH_NO_DATA,         /* There has been no complete set yet. */
    WB_HEALTH_TOO_OLD,         /* The set is past the age limit, and is not served. */
    WB_HEALTH_REFRESH_STOPPED, /* The set is served, but refreshes fail or hang. */
};

/* Instants are 0 until the event has happened. */
struct wb_refresh_status {
    bool running;
    int64_t started, finished; /* The latest start, and the latest end. */
    int64_t last_success;
    double seconds; /* That the latest finished run took. */
    uint64_t runs, failures;
    char error[WB_ERROR_TEXT_SIZE]; /* "" if the latest finished run worked. */
};

struct wb_daemon_status {
    enum wb_health health;
    /* What is served. NULL with WB_HEALTH_NO_DATA and WB_HEALTH_TOO_OLD. */
    const struct wb_snapshot *snapshot;
    /* The latest run's account of anchors and repositories, even if no anchor validated. It may be
     * newer than the snapshot's. NULL before the first. */
    const struct wb_findings *findings;
    uint32_t serial; /* RTR's. */
    int64_t started; /* When the daemon did. */
    int64_t changed; /* When the serial last did. */
    /* When the served payloads were last validated; 0 if unknown. A run that finds the same ones
     * makes no new snapshot, so this may be later than the snapshot's findings say. */
    int64_t generated;
    int64_t too_old_at; /* When the data passes the age limit, or WB_NEVER. */
    struct wb_refresh_status refresh;
    char slurm_error[WB_ERROR_TEXT_SIZE]; /* "" unless the SLURM files on disk are refused. */
    struct wb_service_totals rtr, query, http;
};

void wb_daemon_status(struct wb_daemon *daemon, struct wb_daemon_status *out);
/* One phrase for the operator, such as "there is no complete set yet". */
const char *wb_health_text(enum wb_health health);

/* These call `visit` for each open connection, oldest first. */
void wb_daemon_each_router(const struct wb_daemon *daemon,
                           void (*visit)(const struct wb_client_status *client,
                                         const struct wb_rtr_statistics *router, void *user),
                           void *user);
void wb_daemon_each_query_client(const struct wb_daemon *daemon,
                                 void (*visit)(const struct wb_client_status *client,
                                               const struct wb_query_statistics *query, void *user),
                                 void *user);
