#include "router-ext/lib/pool.h"

#include <stdio.h>
#include <stdlib.h>

/* A server that was ready for this long is not flapping: its retries start afresh. */
#define STEADY_NS (30 * WB_NS_PER_SECOND)
/* One that was ready for this long and then closed gets one more try before it counts as failed. */
#define SETTLED_NS WB_NS_PER_SECOND

bool wb_server_list_make(struct wb_server_list *list, const char *const *names, size_t count,
                         struct wb_error *err) {
    if (count > WB_MAX_SERVERS)
        return wb_fail(err, NULL, "%zu servers are more than the limit of %d", count,
                       WB_MAX_SERVERS);
    for (size_t i = 0; i < count; i++) {
        if (names == NULL || names[i] == NULL)
            return wb_fail(err, NULL, "a server's address is missing");
        struct wb_server *server = calloc(1, sizeof *server);
        if (server == NULL)
            return wb_fail(err, NULL, "out of memory");
        list->servers[list->count++] = server;
        snprintf(server->name, sizeof server->name, "%s", names[i]);
        if (!wb_endpoint_parse(names[i], &server->link.endpoint, err))
            return false;
    }
    return true;
}

void wb_server_list_free(struct wb_server_list *list) {
    while (list->count > 0)
        free(list->servers[--list->count]);
}

static void choose_active(struct wb_pool *pool) {
    struct wb_server *best = NULL;

    for (size_t i = 0; i < pool->count && best == NULL; i++)
        if (pool->servers[i]->ready)
            best = pool->servers[i];
    if (best == pool->active)
        return;
    pool->active = best;
    pool->protocol->activate(pool->owner);
    if (best != NULL)
        wb_context_tell(pool->context, WB_EVENT_RP_UP, "using %s server %s", pool->protocol->name,
                        best->name);
}

static void disconnect(struct wb_pool *pool, struct wb_server *server) {
    server->ready = false;
    if (server->session != NULL)
        pool->protocol->close(pool->owner, server);
    server->session = NULL;
    wb_link_close(&server->link);
    choose_active(pool);
}

static void keep_if_listed(struct wb_pool *pool, size_t index, struct wb_server_list *list) {
    for (size_t i = 0; i < list->count; i++) {
        struct wb_server *listed = list->servers[i];
        if (listed->link.context == NULL && strcmp(listed->name, pool->servers[index]->name) == 0) {
            list->servers[i] = pool->servers[index];
            pool->servers[index] = NULL;
            free(listed);
            return;
        }
    }
}

void wb_pool_set_servers(struct wb_pool *pool, struct wb_server_list *list, SSL_CTX *tls) {
    struct wb_server_list gone = {0};

    for (size_t i = 0; i < pool->count; i++) {
        if ((tls == NULL) == (pool->tls == NULL))
            keep_if_listed(pool, i, list);
        if (pool->servers[i] != NULL)
            gone.servers[gone.count++] = pool->servers[i];
    }
    for (pool->count = 0; pool->count < list->count; pool->count++) {
        struct wb_server *server = pool->servers[pool->count] = list->servers[pool->count];
        server->link.context = pool->context;
        server->link.bytes_sent = pool->bytes_sent;
        server->link.bytes_received = pool->bytes_received;
    }
    list->count = 0;
    choose_active(pool);
    for (size_t i = 0; i < gone.count; i++)
        disconnect(pool, gone.servers[i]);
    wb_server_list_free(&gone);
    if (tls != NULL)
        SSL_CTX_up_ref(tls);
    SSL_CTX_free(pool->tls);
    pool->tls = tls;
}

static void mark_failed(struct wb_pool *pool, struct wb_server *server, const char *cause) {
    bool is_news = strcmp(server->cause, cause) != 0;

    server->failed = true;
    pool->context->stats.rp_failures++;
    snprintf(server->cause, sizeof server->cause, "%s", cause);
    if (is_news)
        wb_context_tell(pool->context, WB_EVENT_RP_DOWN, "%s server %s: %s", pool->protocol->name,
                        server->name, cause);
    /* The next server's turn has come. */
    wb_context_wake_at(pool->context, pool->context->now);
}

void wb_pool_set_ready(struct wb_pool *pool, struct wb_server *server, const char *cause) {
    if (cause != NULL) {
        mark_failed(pool, server, cause);
    } else {
        server->failed = false;
        server->may_retry_at_once = false;
        server->ready_since = pool->context->now;
        server->cause[0] = '\0';
    }
    server->ready = cause == NULL;
    choose_active(pool);
}

static uint64_t time_ready(const struct wb_pool *pool, const struct wb_server *server) {
    return server->ready ? pool->context->now - server->ready_since : 0;
}

static void fail(struct wb_pool *pool, struct wb_server *server, const struct wb_error *err) {
    char text[WB_ERROR_TEXT_SIZE];

    if (time_ready(pool, server) >= STEADY_NS)
        server->retry_ms = 0;
    server->retry_ms = WB_MIN(WB_MAX(2 * server->retry_ms, WB_FIRST_RETRY_MS), WB_LONGEST_RETRY_MS);
    server->retry_at = pool->context->now + server->retry_ms * WB_NS_PER_MS;
    server->may_retry_at_once = false;
    wb_error_text(err, text);
    text[WB_CAUSE_SIZE - 1] = '\0';
    mark_failed(pool, server, text);
    disconnect(pool, server);
}

static void restart(struct wb_pool *pool, struct wb_server *server, unsigned pause_ms) {
    server->may_retry_at_once = false;
    server->retry_at = pool->context->now + pause_ms * WB_NS_PER_MS;
    wb_context_wake_at(pool->context, server->retry_at);
    disconnect(pool, server);
}

static void lose_link(struct wb_pool *pool, struct wb_server *server, const struct wb_error *err) {
    if (server->may_retry_at_once || time_ready(pool, server) >= SETTLED_NS)
        restart(pool, server, 0);
    else
        fail(pool, server, err);
}

/* False if the session has ended. */
static bool serve(struct wb_pool *pool, struct wb_server *server) {
    struct wb_error err = {.cause = "out of memory"};
    enum wb_served served = WB_SERVED_BADLY;

    if (server->session == NULL)
        server->session = pool->protocol->open(pool->owner, server);
    if (server->session != NULL)
        served = pool->protocol->serve(pool->owner, server, &err);
    if (served == WB_SERVED_WELL)
        return true;
    wb_link_flush(&server->link, NULL);
    if (served == WB_SERVED_RESTART)
        restart(pool, server, time_ready(pool, server) >= SETTLED_NS ? 0 : WB_FIRST_RETRY_MS);
    else
        fail(pool, server, &err);
    return false;
}

static void run_server(struct wb_pool *pool, struct wb_server *server) {
    struct wb_link *link = &server->link;
    struct wb_error err = {0};

    if (link->state == WB_LINK_CLOSED) {
        if (wb_context_is_due(pool->context, server->retry_at) &&
            !wb_link_open(link, pool->tls, &err))
            fail(pool, server, &err);
        return;
    }
    bool alive = wb_link_run(link, &err);
    if (link->state == WB_LINK_OPEN && !serve(pool, server))
        return;
    if (!alive)
        lose_link(pool, server, &err);
}

static void rest(struct wb_pool *pool, struct wb_server *server) {
    if (server->link.state != WB_LINK_CLOSED)
        disconnect(pool, server);
    server->failed = false;
    server->retry_at = 0;
}

void wb_pool_run(struct wb_pool *pool) {
    bool needed = pool->enabled, better_is_ready = false;

    for (size_t i = 0; i < pool->count; i++) {
        struct wb_server *server = pool->servers[i];
        /* A server in use stays so while a better one is still being tried. */
        bool in_use = pool->enabled && server->ready && !better_is_ready;
        if (needed || in_use)
            run_server(pool, server);
        else
            rest(pool, server);
        needed &= server->failed;
        better_is_ready |= server->ready;
    }
}

void wb_pool_flush(struct wb_pool *pool) {
    for (size_t i = 0; i < pool->count; i++) {
        struct wb_error err = {0};
        if (!wb_link_flush(&pool->servers[i]->link, &err))
            lose_link(pool, pool->servers[i], &err);
    }
}

void wb_pool_forgive(struct wb_pool *pool) {
    for (size_t i = 0; i < pool->count && pool->active == NULL; i++) {
        struct wb_server *server = pool->servers[i];
        if (server->failed && server->session != NULL)
            continue; /* It is connected without data, and will say when it has some. */
        server->failed = false;
        server->retry_at = 0;
        server->may_retry_at_once = server->link.state != WB_LINK_CLOSED;
    }
}

bool wb_pool_is_down(const struct wb_pool *pool) {
    for (size_t i = 0; i < pool->count; i++)
        if (!pool->servers[i]->failed)
            return false;
    return true;
}

void wb_pool_explain(const struct wb_pool *pool, char text[WB_MESSAGE_SIZE]) {
    const char *kind = pool->protocol->name;

    if (pool->count == 0)
        snprintf(text, WB_MESSAGE_SIZE, "no %s server is set", kind);
    else
        snprintf(text, WB_MESSAGE_SIZE, "%s server %s: %s%s", kind, pool->servers[0]->name,
                 pool->servers[0]->cause, pool->count > 1 ? "; the others have failed too" : "");
    wb_make_printable(text);
}
