#include "bench/forge/https.h"

#include "base/alloc.h"
#include "base/tls.h"

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/http.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define HTTP_DATE "%a, %d %b %Y %H:%M:%S GMT"

enum {
    MAX_HEADERS_SIZE = 16384,
    IDLE_SECONDS = 300,
    /* The event loop serves other clients between pieces of this size. */
    PIECE_SIZE = 1 << 20,
};

struct wb_https_server {
    char *root, *base, *ca_file;
    void (*on_request)(void *user, const char *path, int status);
    void *user;
    SSL_CTX *tls;
    struct event_base *events;
    struct evhttp *http;
    int stop_signal;
    struct event *stopper;
    pthread_t thread;
    bool running;
};

/* RFC 9110 section 13.2.2: If-None-Match goes before If-Modified-Since. */
static bool is_unchanged(struct evhttp_request *request, const char *tag, time_t modified) {
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
    const char *tags = evhttp_find_header(headers, "If-None-Match");
    const char *since = evhttp_find_header(headers, "If-Modified-Since");
    struct tm parts = {0};

    if (tags != NULL)
        return strstr(tags, tag) != NULL;
    return since != NULL && strptime(since, HTTP_DATE, &parts) != NULL &&
           modified <= timegm(&parts);
}

/* Takes `file`. */
static bool add_body(struct evbuffer *body, int file, off_t size) {
    struct evbuffer_file_segment *whole = evbuffer_file_segment_new(
        file, 0, size, EVBUF_FS_CLOSE_ON_FREE | EVBUF_FS_DISABLE_SENDFILE);
    bool ok = whole != NULL;

    if (!ok) {
        close(file);
        return size == 0;
    }
    for (off_t at = 0; ok && at < size; at += PIECE_SIZE)
        ok = evbuffer_add_file_segment(body, whole, at, WB_MIN(size - at, (off_t)PIECE_SIZE)) == 0;
    if (ok) /* libevent drops the reference itself when it fails. */
        evbuffer_file_segment_free(whole);
    return ok;
}

/* Takes `file`. */
static int answer_with(struct evhttp_request *request, int file, const struct stat *status) {
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    char tag[80], date[40];
    struct tm parts;

    snprintf(tag, sizeof tag, "\"%jx-%jx-%lx\"", (intmax_t)status->st_size,
             (intmax_t)status->st_mtime, status->st_mtim.tv_nsec);
    strftime(date, sizeof date, HTTP_DATE, gmtime_r(&status->st_mtime, &parts));
    evhttp_add_header(headers, "ETag", tag);
    evhttp_add_header(headers, "Last-Modified", date);
    if (is_unchanged(request, tag, status->st_mtime)) {
        close(file);
        return HTTP_NOTMODIFIED;
    }
    return add_body(evhttp_request_get_output_buffer(request), file, status->st_size)
               ? HTTP_OK
               : HTTP_INTERNAL;
}

/* The path is not percent-decoded, so refusing "/." keeps it under the root. */
static int answer(const struct wb_https_server *server, struct evhttp_request *request,
                  const char *path) {
    struct stat status;

    if (path[0] != '/' || strstr(path, "/.") != NULL)
        return HTTP_NOTFOUND;
    char *name = wb_format("%s%s", server->root, path);
    int file = open(name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    free(name);
    if (file < 0)
        return HTTP_NOTFOUND;
    if (fstat(file, &status) == 0 && S_ISREG(status.st_mode))
        return answer_with(request, file, &status);
    close(file);
    return HTTP_NOTFOUND;
}

static void on_request(struct evhttp_request *request, void *user) {
    const struct wb_https_server *server = user;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    int status = answer(server, request, path != NULL ? path : "");

    if (server->on_request != NULL)
        server->on_request(server->user, path != NULL ? path : "", status);
    evhttp_send_reply(request, status, NULL, NULL);
}

static struct bufferevent *new_connection(struct event_base *events, void *user) {
    const struct wb_https_server *server = user;
    struct bufferevent *connection = bufferevent_openssl_socket_new(
        events, -1, SSL_new(server->tls), BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE);

    if (connection == NULL)
        wb_out_of_memory();
    return connection;
}

static void on_stop(evutil_socket_t descriptor, short what, void *events) {
    (void)descriptor;
    (void)what;
    event_base_loopbreak(events);
}

static void *serve(void *events) {
    event_base_dispatch(events);
    return NULL;
}

static bool load_identity(struct wb_https_server *server, const char *folder,
                          struct wb_error *err) {
    char *certificate = wb_format("%s/server.pem", folder),
         *key = wb_format("%s/server.key", folder);
    struct wb_error cause = {0};

    server->ca_file = wb_format("%s/ca.pem", folder);
    if (wb_https_make_identity(folder, &cause))
        server->tls = wb_tls_server_context(&(struct wb_tls_files){certificate, key}, &cause);
    if (server->tls != NULL) { /* Web servers let a session be resumed. */
        SSL_CTX_clear_options(server->tls, SSL_OP_NO_TICKET);
        SSL_CTX_set_num_tickets(server->tls, 1);
    }
    free(certificate);
    free(key);
    return server->tls != NULL || wb_fail(err, NULL, "%s: %s", folder, cause.cause);
}

static void make_loop(struct wb_https_server *server) {
    server->events = event_base_new();
    if (server->events == NULL || server->stop_signal < 0)
        wb_out_of_memory();
    server->http = evhttp_new(server->events);
    server->stopper =
        event_new(server->events, server->stop_signal, EV_READ, on_stop, server->events);
    if (server->http == NULL || server->stopper == NULL || event_add(server->stopper, NULL) != 0)
        wb_out_of_memory();
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET);
    evhttp_set_max_headers_size(server->http, MAX_HEADERS_SIZE);
    evhttp_set_max_body_size(server->http, 0);
    evhttp_set_timeout(server->http, IDLE_SECONDS);
    evhttp_set_default_content_type(server->http, "application/octet-stream");
    evhttp_set_bevcb(server->http, new_connection, server);
    evhttp_set_gencb(server->http, on_request, server);
}

static bool listen_on(struct wb_https_server *server, uint16_t port, struct wb_error *err) {
    struct wb_address address = {.size = sizeof(struct sockaddr_in)};
    struct sockaddr_in loopback = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};

    memcpy(&address.storage, &loopback, sizeof loopback);
    int listener = wb_listen(&address, err);
    if (listener < 0)
        return false;
    wb_tune_connection(listener); /* Accepted connections inherit this. */
    if (!wb_local_address(listener, &address) ||
        evhttp_accept_socket(server->http, listener) != 0) {
        close(listener);
        return wb_fail(err, NULL, "cannot accept connections");
    }
    server->base = wb_format("https://localhost:%u/", wb_address_port(&address));
    return true;
}

struct wb_https_server *wb_https_start(const struct wb_https_settings *settings,
                                       struct wb_error *err) {
    struct wb_https_server *server = WB_NEW(struct wb_https_server);

    server->root = wb_copy_text(settings->root);
    server->on_request = settings->on_request;
    server->user = settings->user;
    server->stop_signal = eventfd(0, EFD_CLOEXEC);
    make_loop(server);
    server->running = load_identity(server, settings->identity, err) &&
                      listen_on(server, settings->port, err) &&
                      (pthread_create(&server->thread, NULL, serve, server->events) == 0 ||
                       wb_fail(err, NULL, "cannot start a thread"));
    if (server->running)
        return server;
    wb_https_stop(server);
    return NULL;
}

const char *wb_https_base(const struct wb_https_server *server) {
    return server->base;
}

const char *wb_https_ca_file(const struct wb_https_server *server) {
    return server->ca_file;
}

void wb_https_stop(struct wb_https_server *server) {
    if (server == NULL)
        return;
    if (server->running) {
        eventfd_write(server->stop_signal, 1);
        pthread_join(server->thread, NULL);
    }
    evhttp_free(server->http);
    event_free(server->stopper);
    /* A connection with a deferred callback is freed only once that has run. */
    event_base_loop(server->events, EVLOOP_NONBLOCK);
    event_base_free(server->events);
    close(server->stop_signal);
    SSL_CTX_free(server->tls);
    free(server->root);
    free(server->base);
    free(server->ca_file);
    free(server);
}
