#include "base/transport/service.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/transport/client.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <inttypes.h>
#include <openssl/ssl.h>
#include <unistd.h>

enum {
    /* A client's fault is logged again after this long. */
    FAULT_MEMORY_SECONDS = 3600,
    /* Trouble with accepting is over once it has not recurred for this long. */
    CALM_SECONDS = 2,
};

/* Something that keeps clients out. It is logged when it begins and when it ends. */
struct trouble {
    bool is_ongoing;
    uint64_t last_second;
};

struct listener {
    struct wb_service *service;
    struct evconnlistener *acceptor;
    bool is_tls;
};

struct wb_service {
    struct event_base *loop;
    struct event *each_second;
    uint64_t seconds;
    SSL_CTX *tls;
    WB_ARRAY(struct listener *) listeners;
    bool is_open;
    struct trouble full, starved;
    struct wb_clients clients;
};

static void each_client(struct wb_service *service, void (*act)(struct wb_client *)) {
    struct wb_client *next;
    for (struct wb_client *client = TAILQ_FIRST(&service->clients.all); client; client = next) {
        next = TAILQ_NEXT(client, link);
        act(client);
    }
}

static void set_accepting(const struct wb_service *service, bool accepting) {
    for (size_t i = 0; i < service->listeners.count; i++)
        (accepting ? evconnlistener_enable
                   : evconnlistener_disable)(service->listeners.items[i]->acceptor);
}

/* True if it has just begun. */
static bool note_trouble(const struct wb_service *service, struct trouble *trouble) {
    bool is_new = !trouble->is_ongoing;
    *trouble = (struct trouble){true, service->seconds};
    return is_new;
}

/* True if it has just ended. */
static bool end_trouble(const struct wb_service *service, struct trouble *trouble) {
    if (!trouble->is_ongoing || service->seconds - trouble->last_second < CALM_SECONDS)
        return false;
    trouble->is_ongoing = false;
    return true;
}

/* So that idle connections cannot keep a router out. */
static bool make_room(struct wb_service *service) {
    struct wb_client *client;
    TAILQ_FOREACH(client, &service->clients.all, link) {
        if (!client->has_spoken || client->phase == WB_CLIENT_DRAINING) {
            wb_client_cut_off(client, "cut off: it has sent no request, and its place is needed");
            return true;
        }
    }
    return false;
}

static void on_accept(struct evconnlistener *acceptor, int socket, struct sockaddr *peer, int size,
                      void *user) {
    const struct listener *listener = user;
    struct wb_service *service = listener->service;
    struct wb_clients *clients = &service->clients;
    (void)acceptor;
    if (clients->totals.clients >= clients->limits.max_clients && !make_room(service)) {
        if (note_trouble(service, &service->full))
            wb_log(WB_LOG_WARNING,
                   "%s: refusing clients, since %" PRIu64 " are connected (--max-clients)",
                   clients->protocol->name, clients->totals.clients);
        clients->totals.refused++;
        close(socket);
        return;
    }
    struct wb_address address = {.size = (socklen_t)size};
    memcpy(&address.storage, peer, (size_t)size);
    wb_client_start(clients, service->loop, socket, &address,
                    listener->is_tls ? service->tls : NULL);
}

/* The waiting connection would wake the loop for ever, so accepting rests for a second. */
static void on_accept_error(struct evconnlistener *acceptor, void *user) {
    struct wb_service *service = ((const struct listener *)user)->service;
    (void)acceptor;
    if (note_trouble(service, &service->starved))
        wb_log(WB_LOG_ERROR, "%s: cannot accept clients: %s", service->clients.protocol->name,
               strerror(errno));
    set_accepting(service, false);
}

static void on_second(int unused, short events, void *user) {
    struct wb_service *service = user;
    struct wb_clients *clients = &service->clients;
    (void)unused, (void)events;
    if (++service->seconds % FAULT_MEMORY_SECONDS == 0)
        wb_map_free(&clients->reported, NULL);
    each_client(service, wb_client_check_deadlines);
    if (service->starved.is_ongoing)
        set_accepting(service, service->is_open);
    if (end_trouble(service, &service->starved) ||
        (clients->totals.clients < clients->limits.max_clients &&
         end_trouble(service, &service->full)))
        wb_log(WB_LOG_INFO, "%s: accepting clients again", clients->protocol->name);
}

struct wb_service *wb_service_new(struct event_base *loop, const struct wb_protocol *protocol,
                                  void *shared) {
    struct wb_service *service = WB_NEW(struct wb_service);
    service->loop = loop;
    service->clients.protocol = protocol;
    service->clients.shared = shared;
    TAILQ_INIT(&service->clients.all);
    service->each_second = event_new(loop, -1, EV_PERSIST, on_second, service);
    if (service->each_second == NULL || event_add(service->each_second, &(struct timeval){1, 0}))
        wb_out_of_memory();
    return service;
}

void wb_service_free(struct wb_service *service) {
    if (service == NULL)
        return;
    each_client(service, wb_client_free);
    for (size_t i = 0; i < service->listeners.count; i++) {
        evconnlistener_free(service->listeners.items[i]->acceptor);
        free(service->listeners.items[i]);
    }
    free(service->listeners.items);
    event_free(service->each_second);
    SSL_CTX_free(service->tls);
    wb_buffer_free(&service->clients.scratch);
    wb_map_free(&service->clients.reported, NULL);
    free(service);
}

void wb_service_configure(struct wb_service *service, const struct wb_client_limits *limits,
                          SSL_CTX *tls) {
    service->clients.limits = *limits;
    if (tls == NULL)
        return;
    SSL_CTX_up_ref(tls);
    SSL_CTX_free(service->tls);
    service->tls = tls;
}

void wb_service_add_listener(struct wb_service *service, int socket, bool is_tls) {
    struct listener *listener = WB_NEW(struct listener);
    unsigned options = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_DISABLED;
    *listener = (struct listener){
        service, evconnlistener_new(service->loop, on_accept, listener, options, 0, socket),
        is_tls};
    if (listener->acceptor == NULL)
        wb_out_of_memory();
    evconnlistener_set_error_cb(listener->acceptor, on_accept_error);
    *WB_PUSH(&service->listeners) = listener;
}

void wb_service_open(struct wb_service *service) {
    service->is_open = true;
    set_accepting(service, true);
}

void wb_service_wake(struct wb_service *service) {
    each_client(service, wb_client_wake);
}

void wb_service_stop(struct wb_service *service) {
    service->is_open = false;
    set_accepting(service, false);
    each_client(service, wb_client_stop);
}

struct wb_service_totals wb_service_totals(const struct wb_service *service) {
    return service->clients.totals;
}

void wb_service_each(const struct wb_service *service,
                     void (*visit)(const struct wb_client_status *client, void *session,
                                   void *user),
                     void *user) {
    const struct wb_client *client;
    TAILQ_FOREACH(client, &service->clients.all, link) {
        if (client->phase == WB_CLIENT_OPEN)
            visit(&client->status, client->session, user);
    }
}
