/* One connection of a service. For this folder alone. */
#pragma once

#include "base/map.h"
#include "base/transport/service.h"

#include <sys/queue.h>

struct wb_client {
    TAILQ_ENTRY(wb_client) link;
    struct wb_clients *clients;
    struct bufferevent *stream;
    struct wb_address address;
    struct wb_client_status status;
    enum {
        WB_CLIENT_HANDSHAKING,
        WB_CLIENT_OPEN,
        WB_CLIENT_CLOSING,  /* Its last output is being sent. */
        WB_CLIENT_DRAINING, /* Closing with input unread would reset the connection, and lose it. */
    } phase;
    bool has_spoken; /* It has sent a whole message. */
    bool is_paused;  /* Input is not read until the session can take it. */
    uint64_t input_deadline_ns, output_deadline_ns; /* 0 while nothing is awaited. */
    void *session;
};

/* What the clients of a service have in common. */
struct wb_clients {
    TAILQ_HEAD(, wb_client) all; /* Oldest first. */
    const struct wb_protocol *protocol;
    void *shared;
    struct wb_client_limits limits;
    struct wb_service_totals totals;
    struct wb_buffer scratch;
    struct wb_map reported; /* Faults that have been logged lately. */
};

/* Takes `socket`. `tls` is NULL for plain TCP. */
void wb_client_start(struct wb_clients *clients, struct event_base *loop, int socket,
                     const struct wb_address *address, struct ssl_ctx_st *tls);

/* Each of these may free the client. */
void wb_client_wake(struct wb_client *client);
void wb_client_check_deadlines(struct wb_client *client);
void wb_client_stop(struct wb_client *client);

/* These free it. */
void wb_client_cut_off(struct wb_client *client, const char *cause);
void wb_client_free(struct wb_client *client);
