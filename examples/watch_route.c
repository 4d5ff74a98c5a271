/* Prints a route's verdict, and again whenever it changes, as a BGP speaker would follow its own.
 *
 *     cc watch_route.c $(pkg-config --cflags --libs waybill) -o watch_route
 *     ./watch_route 127.0.0.1:3324 192.0.2.0 24 64496
 */
#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <waybill.h>

struct watched {
    struct wb_route route;
    bool stale;
    int shown;
    int64_t expires;
};

static void on_verdict(void *user, const struct wb_verdict *verdict) {
    struct watched *watched = user;
    char why[WB_MESSAGE_SIZE];

    if ((int)verdict->origin != watched->shown)
        printf("%s: %s\n", wb_origin_state_name(verdict->origin), wb_verdict_explain(verdict, why));
    fflush(stdout);
    watched->shown = (int)verdict->origin;
    watched->expires = verdict->expires;
}

/* A speaker would look up only the routes under `change->prefixes`, unless `change->all`. */
static void on_change(void *user, const struct wb_change *change) {
    (void)change;
    ((struct watched *)user)->stale = true;
}

static void judge(struct wb_router *router, struct watched *watched) {
    const struct wb_verdict *verdict;
    enum wb_progress_state state =
        wb_router_judge_start(router, &watched->route, &verdict, on_verdict, watched);

    watched->stale = state == WB_BUSY;
    watched->expires = WB_NO_EXPIRY;
    if (state == WB_DONE)
        on_verdict(watched, verdict);
    if (state == WB_REFUSED)
        fprintf(stderr, "that is not a prefix\n");
}

int main(int argc, char **argv) {
    struct watched watched = {.route.size = sizeof watched.route, .stale = true, .shown = -1};
    struct wb_ip_prefix *prefix = &watched.route.prefix;
    char error[WB_MESSAGE_SIZE];

    if (argc != 5) {
        fprintf(stderr, "usage: watch_route QUERY-SERVER ADDRESS LENGTH ASN\n");
        return 2;
    }
    if (inet_pton(AF_INET, argv[2], prefix->address) == 1)
        prefix->family = 1;
    else if (inet_pton(AF_INET6, argv[2], prefix->address) == 1)
        prefix->family = 2;
    prefix->length = (uint8_t)strtoul(argv[3], NULL, 10);
    watched.route.origin = (uint32_t)strtoul(argv[4], NULL, 10);

    const char *servers[] = {argv[1]};
    struct wb_router_config config = {
        .size = sizeof config,
        .mode = WB_MODE_QUERY,
        .query_servers = servers,
        .query_server_count = 1,
        .on_change = on_change,
        .user = &watched,
    };
    struct wb_router *router = wb_router_new(&config, error);
    if (router == NULL) {
        fprintf(stderr, "%s\n", error);
        return 1;
    }

    struct pollfd readable = {.fd = wb_router_fd(router), .events = POLLIN};
    do {
        wb_router_process(router);
        if (watched.stale || time(NULL) > watched.expires)
            judge(router, &watched);
    } while (poll(&readable, 1, -1) > 0);
    wb_router_free(router);
    return 0;
}
