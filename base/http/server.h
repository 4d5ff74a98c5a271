/* A small HTTP/1.1 server (RFC 9112), as a protocol for base/transport/service.h. That gives it its
 * listeners, TLS, backpressure, and the limits on slow, silent and too many clients, which
 * libevent's own evhttp lacks:
 *
 *     struct wb_http_site site = {routes, user};
 *     struct wb_service *service = wb_service_new(loop, &wb_http_protocol, &site);
 *
 * Handlers run on the loop and must not wait. HEAD is answered from the GET handler. */
#pragma once

#include "base/transport/protocol.h"

enum {
    WB_HTTP_MAX_HEAD_SIZE = 32 << 10,
    WB_HTTP_MAX_BODY_SIZE = 2 << 20,
    WB_HTTP_MAX_BODY_CHUNKS = 10000,
    WB_HTTP_MAX_UPLOADS = 32,  /* Unfinished requests that are larger than a head may be. */
    WB_HTTP_IDLE_SECONDS = 10, /* Between the requests of one connection. */
    /* A streamed reply holds on to its data, so both their number and their time are limited. */
    WB_HTTP_MAX_STREAMS = 32,
    WB_HTTP_MAX_STREAM_SECONDS = 900,
    WB_HTTP_TAG_SIZE = 80,
};

#define WB_HTTP_TEXT "text/plain; charset=utf-8"
#define WB_HTTP_JSON "application/json"
#define WB_HTTP_HTML "text/html; charset=utf-8"
#define WB_HTTP_SCRIPT "text/javascript; charset=utf-8"

/* Borrowed until the handler returns. */
struct wb_http_request {
    struct wb_cursor path;  /* Decoded. */
    struct wb_cursor rest;  /* The part of it that the route's "*" stands for. */
    struct wb_cursor query; /* Read it with wb_http_next_argument(). */
    struct wb_cursor body;
};

/* A body that is made as the client takes it. */
struct wb_http_stream {
    /* Appends a piece of about WB_BURST_SIZE. False once the last has been appended. */
    bool (*next)(void *state, struct wb_buffer *out);
    void (*free)(void *state);
    void *state;
};

/* A handler gets it with status 200 and the type of JSON, and fills `body` or `stream`. */
struct wb_http_reply {
    int status;
    const char *media_type;
    char tag[WB_HTTP_TAG_SIZE]; /* An ETag without its quotes. A client that has it gets 304. */
    struct wb_buffer body;
    struct wb_http_stream stream;
};

typedef void wb_http_handler(void *user, const struct wb_http_request *request,
                             struct wb_http_reply *reply);

/* The first route that fits is taken. It has handlers, or else it is a fixed file. */
struct wb_http_route {
    const char *path; /* A final "*" stands for anything. NULL ends a table. */
    wb_http_handler *get, *post;
    const char *media_type;
    const uint8_t *bytes;
    size_t size;
};

#define WB_HTTP_FILE(path, media_type, array)                                                      \
    { path, NULL, NULL, media_type, array, sizeof(array) }

/* Besides its routes, every site has /style.css and /page.js, which its page may use. */
struct wb_http_site {
    const struct wb_http_route *routes;
    void *user;
    uint64_t requests;
    size_t streams, uploads; /* Under way now. */
};

/* Its `shared` is a struct wb_http_site, which must outlive the sessions. */
extern const struct wb_protocol wb_http_protocol;

/* Makes the reply {"error": "..."}. */
void wb_http_fail(struct wb_http_reply *reply, int status, const char *format, ...) WB_PRINTF(3, 4);

/* Takes the next NAME=VALUE of a query. Both are decoded into `scratch`, and last until it is used
 * again. False at the end. */
bool wb_http_next_argument(struct wb_cursor *query, struct wb_buffer *scratch,
                           struct wb_cursor *name, struct wb_cursor *value);
