/* Serves one protocol on any number of TCP and TLS listeners, on one event loop. A client that is
 * silent, slow or one too many is cut off, and never delays the others. */
#pragma once

#include "base/net.h"
#include "base/transport/protocol.h"

struct event_base;
struct ssl_ctx_st;
struct wb_service;

struct wb_client_limits {
    uint64_t max_clients;
    /* Seconds that a client has to send its first message, to finish any later one, and to take
     * one burst of output. */
    uint64_t timeout;
};

struct wb_client_status {
    char address[WB_ADDRESS_TEXT_SIZE];
    bool is_tls;
    int64_t connected;
    uint64_t bytes_received, bytes_sent;
};

/* Since the service started, but for `clients`. */
struct wb_service_totals {
    uint64_t clients; /* Connected now. */
    uint64_t accepted;
    uint64_t refused; /* For being too many. */
    uint64_t cut_off; /* For a timeout, a failed handshake or a protocol error. */
    uint64_t bytes_received, bytes_sent;
};

/* Borrows `protocol` and `shared`. */
struct wb_service *wb_service_new(struct event_base *loop, const struct wb_protocol *protocol,
                                  void *shared);
void wb_service_free(struct wb_service *service); /* Accepts NULL. */

/* Holds a reference to `tls`, which later connections use. It may be NULL without TLS listeners. */
void wb_service_configure(struct wb_service *service, const struct wb_client_limits *limits,
                          struct ssl_ctx_st *tls);
/* Takes a listening socket. Connections wait in its backlog until wb_service_open(). */
void wb_service_add_listener(struct wb_service *service, int socket, bool is_tls);
void wb_service_open(struct wb_service *service);

/* Gives each session a turn, after what they share has changed. */
void wb_service_wake(struct wb_service *service);
/* Stops accepting, and gives each session its last turn. The loop then sends what they said. */
void wb_service_stop(struct wb_service *service);

struct wb_service_totals wb_service_totals(const struct wb_service *service);
/* Visits the clients, oldest first. */
void wb_service_each(const struct wb_service *service,
                     void (*visit)(const struct wb_client_status *client, void *session,
                                   void *user),
                     void *user);
