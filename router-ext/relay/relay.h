/* The relay: BGP sessions between unmodified speakers and their neighbours, judged by one
 * libwaybill router, all on one thread. */
#pragma once

#include "base/http/server.h"
#include "router-ext/relay/link.h"
#include "router-ext/relay/listeners.h"
#include "router-ext/relay/paths.h"

/* One established, two in a collision, and one that replaces a dead one. */
enum {
    WB_MAX_LINKS_PER_SESSION = 4
};

struct wb_relay {
    const struct wb_invocation *call;
    struct wb_link_context context;
    struct wb_paths paths;
    void (*log_event)(void *user, const struct wb_event *event);
    struct wb_relay_settings *settings;
    struct wb_session **sessions; /* One for each in the settings. */
    struct wb_listeners listeners;
    WB_ARRAY(struct wb_link *) links; /* The oldest first. */
    WB_ARRAY(struct event *) events;
    struct wb_http_site site;
    struct wb_service *http;
    int manager; /* The service manager's socket, or -1. */
    int64_t started;
    size_t turn;
    unsigned ticks;
    bool has_been_ready, last_reload_failed;
};

/* Runs until SIGTERM or SIGINT, and returns an enum wb_exit. */
int wb_relay_run(const struct wb_invocation *call);

/* The session's newest established link, or NULL. */
struct wb_link *wb_relay_link(const struct wb_relay *relay, const struct wb_session *session);
