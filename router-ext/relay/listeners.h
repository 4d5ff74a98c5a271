/* The listening sockets. Sessions can share one: a connection's source address tells whose it is.
 */
#pragma once

#include "router-ext/relay/session.h"

#include <event2/event.h>

/* Set the first three fields and zero the rest. */
struct wb_listeners {
    struct event_base *events;
    /* Takes over a connection from one end of the session at `index` in the settings. */
    void (*on_connection)(void *user, size_t index, enum wb_side side, int socket);
    void *user;

    const struct wb_relay_settings *settings; /* Borrowed. */
    WB_ARRAY(struct wb_listener *) all;
    struct wb_log_limit log;
    uint64_t refused;
};

/* Fails if a connection could belong to two sessions. */
bool wb_listeners_check(const struct wb_relay_settings *settings, struct wb_error *err);
/* The first step of a change: opens the sockets that are new. It is to be
 * followed by wb_listeners_commit(), with these settings or, to take it back, with the old ones. */
bool wb_listeners_prepare(struct wb_listeners *listeners, const struct wb_relay_settings *settings,
                          struct wb_error *err);
/* Starts to use the settings, and closes the sockets that they do not need. NULL closes all. */
void wb_listeners_commit(struct wb_listeners *listeners, const struct wb_relay_settings *settings);
/* Call it once a second. */
void wb_listeners_tick(struct wb_listeners *listeners);
