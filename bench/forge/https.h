/* A file server for loopback, on a thread of its own. It answers conditional requests. */
#pragma once

#include "base/error.h"

#include <stdint.h>

/* Writes a new authority as `folder`/ca.pem, for --ca-file, and server.pem and server.key for
 * localhost, 127.0.0.1 and ::1. It keeps those that are there. */
bool wb_https_make_identity(const char *folder, struct wb_error *err);

struct wb_https_settings {
    const char *root;     /* Need not exist yet. */
    const char *identity; /* The folder for wb_https_make_identity(), which is called. */
    uint16_t port;        /* On 127.0.0.1. 0 takes a free one. */
    /* Called on the server's thread before each answer. May be NULL. */
    void (*on_request)(void *user, const char *path, int status);
    void *user;
};

struct wb_https_server;
struct wb_https_server *wb_https_start(const struct wb_https_settings *settings,
                                       struct wb_error *err);
/* Borrowed: "https://localhost:PORT/", and the path for --ca-file. */
const char *wb_https_base(const struct wb_https_server *server);
const char *wb_https_ca_file(const struct wb_https_server *server);
void wb_https_stop(struct wb_https_server *server); /* Accepts NULL. */
