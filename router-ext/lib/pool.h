/* The RPs that speak one protocol, in order of preference. The first that is ready is the one in
 * use. One is tried only when all before it have failed, and those are retried meanwhile, so the
 * pool fails over and comes back. */
#pragma once

#include "router-ext/lib/link.h"

enum {
    WB_MAX_SERVERS = 16,
    WB_FIRST_RETRY_MS = 250,
    WB_LONGEST_RETRY_MS = 8000,
};

struct wb_server {
    char name[WB_HOST_SIZE + 16];
    struct wb_link link;
    void *session; /* The protocol's, while the link is open. */
    bool ready;    /* It has data to give. */
    bool failed;   /* It has not been ready since it last failed. */
    bool may_retry_at_once;
    bool speaks_old_version; /* The protocol's note from one connection to the next. */
    uint64_t ready_since, retry_at;
    unsigned retry_ms;
    char cause[WB_CAUSE_SIZE];
};

enum wb_served {
    WB_SERVED_WELL,
    WB_SERVED_BADLY,   /* The cause is in `err`. */
    WB_SERVED_RESTART, /* Nothing is wrong, but a new connection is needed. */
};

struct wb_protocol {
    const char *name;
    /* Makes the session of a link that has opened. NULL means out of memory. */
    void *(*open)(void *owner, struct wb_server *server);
    /* Called on each turn, to read `link.in`, write `link.out` and check timers. */
    enum wb_served (*serve)(void *owner, struct wb_server *server, struct wb_error *err);
    void (*close)(void *owner, struct wb_server *server);
    /* The pool's `active` has changed, perhaps to NULL. */
    void (*activate)(void *owner);
};

/* Zero it, and set the first five fields. */
struct wb_pool {
    struct wb_context *context;
    const struct wb_protocol *protocol;
    void *owner;
    uint64_t *bytes_sent, *bytes_received;

    bool enabled; /* Without it, the pool holds no connection. */
    struct wb_server *servers[WB_MAX_SERVERS], *active;
    size_t count;
    SSL_CTX *tls;
};

/* A new list of servers, made aside so that a failure changes nothing. Empty when zeroed. */
struct wb_server_list {
    struct wb_server *servers[WB_MAX_SERVERS];
    size_t count;
};

/* Free the list whatever the result. */
bool wb_server_list_make(struct wb_server_list *list, const char *const *names, size_t count,
                         struct wb_error *err);
void wb_server_list_free(struct wb_server_list *list);
/* Empties `list` into the pool, and takes a reference to `tls`, which may be NULL. Servers that
 * stay keep their connections, unless TLS comes or goes. */
void wb_pool_set_servers(struct wb_pool *pool, struct wb_server_list *list, SSL_CTX *tls);

void wb_pool_run(struct wb_pool *pool);
void wb_pool_flush(struct wb_pool *pool);

/* For the protocol: a server has data, or with a `cause`, is connected but has none. */
void wb_pool_set_ready(struct wb_pool *pool, struct wb_server *server, const char *cause);
/* Forgets failures, when nobody has been running the pool and they are old news. */
void wb_pool_forgive(struct wb_pool *pool);
/* Whether every server has failed, so that waiting is pointless. */
bool wb_pool_is_down(const struct wb_pool *pool);
/* Writes why the pool is down. */
void wb_pool_explain(const struct wb_pool *pool, char text[WB_MESSAGE_SIZE]);
