#include "rp/http/handlers.h"

struct routers {
    WB_ARRAY(struct wb_router) list;
};

static void add_connection(const struct wb_client_status *client,
                           const struct wb_rtr_statistics *statistics, void *user) {
    struct wb_router *router = WB_PUSH(&((struct routers *)user)->list);
    struct wb_endpoint endpoint;
    *router = (struct wb_router){
        .connections = 1,
        .bytes_received = client->bytes_received,
        .bytes_sent = client->bytes_sent,
        .reset_queries = statistics->reset_queries,
        .serial_queries = statistics->serial_queries,
        .connected = client->connected,
        .latest = *statistics,
    };
    const char *host =
        wb_endpoint_parse(client->address, &endpoint, NULL) ? endpoint.host : client->address;
    memcpy(router->address, host, strnlen(host, sizeof router->address - 1));
}

static int compare_routers(const void *a, const void *b) {
    return strcmp(((const struct wb_router *)a)->address, ((const struct wb_router *)b)->address);
}

static void merge(struct wb_router *router, const struct wb_router *more) {
    router->connections++;
    router->bytes_received += more->bytes_received;
    router->bytes_sent += more->bytes_sent;
    router->reset_queries += more->reset_queries;
    router->serial_queries += more->serial_queries;
    router->connected = WB_MIN(router->connected, more->connected);
    if (more->latest.last_sync > router->latest.last_sync)
        router->latest = more->latest;
}

struct wb_router *wb_api_routers(const struct wb_daemon *daemon, size_t *count) {
    struct routers routers = {0};
    wb_daemon_each_router(daemon, add_connection, &routers);
    struct wb_router *items = routers.list.items;
    *count = 0;
    if (items == NULL)
        return NULL;
    qsort(items, routers.list.count, sizeof *items, compare_routers);
    for (size_t i = 0; i < routers.list.count; i++) {
        if (*count != 0 && compare_routers(&items[*count - 1], &items[i]) == 0)
            merge(&items[*count - 1], &items[i]);
        else
            items[(*count)++] = items[i];
    }
    return items;
}
