/* What the registry, the mapping server and the router share: an event loop, a server of frames,
 * and a directory, which the last two keep in step with the registry. */
#pragma once

#include "base/command.h"
#include "base/transport/service.h"
#include "schemes/realm/net/uplink.h"
#include "schemes/realm/trust/directory.h"

#define WB_REALM_REGISTRY_ADDRESS "127.0.0.1:3340"
#define WB_REALM_MAPPER_ADDRESS "127.0.0.1:3341"

struct wb_realm_client {
    bool is_watching, has_caught_up;
    uint64_t position;
};

/* Each gets the daemon's `user`. Only `status` is required. */
struct wb_realm_role {
    const char *name;
    /* Writes the records for PUBLISH or GET. False refuses the request. */
    bool (*answer)(void *user, const struct wb_realm_frame *request, struct wb_buffer *out,
                   struct wb_error *err);
    /* Writes what a watching client has not seen. */
    enum wb_turn_end (*feed)(void *user, struct wb_realm_client *client, struct wb_turn *turn);
    void (*status)(void *user, struct wb_buffer *out);
    void (*tick)(void *user); /* About once a second. */
};

/* Fill in the first two fields and zero the rest. */
struct wb_realm_daemon {
    const struct wb_realm_role *role;
    void *user;

    struct event_base *loop;
    struct wb_protocol protocol;
    struct wb_service *service;
    struct event *timer, *stops[2];
    struct wb_realm_directory directory;
    struct wb_realm_uplink registry;
    bool has_directory; /* The registry has sent all of its entries once. */
    uint64_t refused_entries, malformed_requests;
    uint64_t last_second, warnings; /* Warnings logged in that second. */
};

/* Fills a struct wb_client_limits. */
extern const struct wb_option wb_realm_client_options[];

/* `registry` is NULL for the registry itself. Close the daemon even if this fails. */
bool wb_realm_daemon_open(struct wb_realm_daemon *daemon, const char *listen_name,
                          struct wb_text_list listen, uint16_t default_port,
                          const struct wb_client_limits *limits, const char *registry,
                          struct wb_error *err);
/* Returns on SIGINT or SIGTERM. */
void wb_realm_daemon_run(struct wb_realm_daemon *daemon);
void wb_realm_daemon_close(struct wb_realm_daemon *daemon);

/* Logs that something from a stranger was refused, unless many have been in this second. */
void wb_realm_warn(struct wb_realm_daemon *daemon, const char *what, const struct wb_error *err);
void wb_realm_put_counter(struct wb_buffer *out, const char *name, uint64_t value);
/* Logs the error unless `done`, and gives the exit status. */
int wb_realm_exit(bool done, enum wb_exit failure, const struct wb_error *err);
