#include "base/http/server.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/http/request.h"
#include "base/json.h"

#include <stdio.h>
#include <time.h>

/* The page may load only from us, and no reply is ever taken for a type that it does not claim. */
#define FIXED_FIELDS                                                                               \
    "Server: waybill\r\nCache-Control: no-cache\r\nX-Content-Type-Options: nosniff\r\n"            \
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; "           \
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'self'\r\n"

struct session {
    struct wb_http_site *site;
    struct wb_http_stream stream;
    bool is_chunked, closes, sent_continue, is_uploading;
    uint64_t since_ns; /* When the stream began, or else when the last reply ended. */
};

static const uint8_t style[] = {
#include "base/http/style.css.inc"
};

static const uint8_t script[] = {
#include "base/http/page.js.inc"
};

static const struct wb_http_route shared_routes[] = {
    WB_HTTP_FILE("/style.css", "text/css; charset=utf-8", style),
    WB_HTTP_FILE("/page.js", WB_HTTP_SCRIPT, script),
    {0},
};

static const char *status_text(int status) {
    static const struct {
        int status;
        const char *text;
    } texts[] = {
        {200, "OK"},
        {304, "Not Modified"},
        {400, "Bad Request"},
        {404, "Not Found"},
        {405, "Method Not Allowed"},
        {413, "Content Too Large"},
        {414, "URI Too Long"},
        {431, "Request Header Fields Too Large"},
        {503, "Service Unavailable"},
        {505, "HTTP Version Not Supported"},
    };
    for (size_t i = 0; i < WB_COUNT(texts); i++)
        if (texts[i].status == status)
            return texts[i].text;
    return "";
}

static void drop_stream(struct wb_http_stream *stream) {
    if (stream->next != NULL)
        stream->free(stream->state);
    *stream = (struct wb_http_stream){0};
}

void wb_http_fail(struct wb_http_reply *reply, int status, const char *format, ...) {
    char text[WB_ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    drop_stream(&reply->stream);
    wb_buffer_clear(&reply->body);
    *reply = (struct wb_http_reply){status, WB_HTTP_JSON, .body = reply->body};
    struct wb_json json = {.out = &reply->body};
    wb_json_object(&json, NULL);
    wb_json_text(&json, "error", text);
    wb_json_object_end(&json);
}

static const struct wb_http_route *find_route(const struct wb_http_route *route,
                                              struct wb_http_request *request) {
    for (; route->path != NULL; route++) {
        size_t size = strcspn(route->path, "*");
        struct wb_cursor start;
        request->rest = request->path;
        if (wb_take(&request->rest, size, &start) &&
            wb_cursor_equal(start, wb_cursor_of(route->path, size)) &&
            (route->path[size] == '*' || request->rest.left == 0))
            return route;
    }
    return NULL;
}

static bool has_method(const struct wb_http_message *message, const char *method) {
    return wb_cursor_equal(message->method, wb_cursor_of_text(method));
}

static bool knows_tag(const struct wb_http_message *message, const char *tag) {
    char quoted[WB_HTTP_TAG_SIZE + 2];
    snprintf(quoted, sizeof quoted, "\"%s\"", tag);
    return tag[0] != '\0' && message->known_tags.left != 0 &&
           memmem(message->known_tags.at, message->known_tags.left, quoted, strlen(quoted)) != NULL;
}

/* Returns the methods to offer if this one is not among them, and else NULL. */
static const char *make_reply(struct wb_http_site *site, struct wb_http_message *message,
                              struct wb_http_reply *reply) {
    const struct wb_http_route *route = find_route(shared_routes, &message->request);
    bool is_get = has_method(message, "GET") || has_method(message, "HEAD");
    site->requests++;
    if (route == NULL && (route = find_route(site->routes, &message->request)) == NULL) {
        wb_http_fail(reply, 404, "there is nothing at this path");
    } else if (is_get && route->bytes != NULL) {
        reply->media_type = route->media_type;
        wb_put(&reply->body, route->bytes, route->size);
    } else if (is_get) {
        route->get(site->user, &message->request, reply);
    } else if (has_method(message, "POST") && route->post != NULL) {
        route->post(site->user, &message->request, reply);
    } else {
        wb_http_fail(reply, 405, "this path does not take that method");
        return route->post != NULL ? "GET, HEAD, POST" : "GET, HEAD";
    }
    if (reply->status == 200 && knows_tag(message, reply->tag)) {
        reply->status = 304;
        drop_stream(&reply->stream);
    } else if (reply->stream.next != NULL && site->streams == WB_HTTP_MAX_STREAMS) {
        wb_http_fail(reply, 503, "%d long replies are under way; try again", WB_HTTP_MAX_STREAMS);
    }
    return NULL;
}

static void put_head(struct wb_buffer *out, const struct session *session,
                     const struct wb_http_reply *reply, const char *methods) {
    char date[40] = "";
    struct tm parts;
    if (gmtime_r(&(time_t){wb_now()}, &parts) != NULL)
        strftime(date, sizeof date, "%a, %d %b %Y %H:%M:%S GMT", &parts);
    wb_put_format(out, "HTTP/1.1 %d %s\r\nDate: %s\r\n" FIXED_FIELDS "Content-Type: %s\r\n",
                  reply->status, status_text(reply->status), date, reply->media_type);
    if (methods != NULL)
        wb_put_format(out, "Allow: %s\r\n", methods);
    if (reply->tag[0] != '\0')
        wb_put_format(out, "ETag: \"%s\"\r\n", reply->tag);
    if (session->closes)
        wb_put_text(out, "Connection: close\r\n");
    if (reply->stream.next != NULL && session->is_chunked)
        wb_put_text(out, "Transfer-Encoding: chunked\r\n");
    if (reply->stream.next == NULL && reply->status != 304)
        wb_put_format(out, "Content-Length: %zu\r\n", reply->body.size);
    wb_put_text(out, "\r\n");
}

/* False if there is no room for it. */
static bool count_upload(struct session *session) {
    if (!session->is_uploading && session->site->uploads < WB_HTTP_MAX_UPLOADS) {
        session->is_uploading = true;
        session->site->uploads++;
    }
    return session->is_uploading;
}

static void end_upload(struct session *session) {
    if (session->is_uploading)
        session->site->uploads--;
    session->is_uploading = false;
}

static void end_session(void *user) {
    struct session *session = user;
    if (session->stream.next != NULL)
        session->site->streams--;
    drop_stream(&session->stream);
    end_upload(session);
}

static enum wb_turn_end end_reply(struct session *session, const struct wb_turn *turn) {
    end_session(session);
    session->since_ns = turn->now_ns;
    session->sent_continue = false;
    if (session->closes)
        return WB_TURN_CLOSE;
    return turn->in.left != 0 ? WB_TURN_MORE : WB_TURN_LISTEN;
}

static bool has_lasted(const struct session *session, const struct wb_turn *turn,
                       uint64_t seconds) {
    return session->since_ns != 0 && turn->now_ns - session->since_ns > seconds * WB_NS_PER_SECOND;
}

static enum wb_turn_end continue_stream(struct session *session, struct wb_turn *turn) {
    static const char blank_size[] = "00000000\r\n";
    struct wb_buffer *out = turn->out;
    if (has_lasted(session, turn, WB_HTTP_MAX_STREAM_SECONDS)) {
        wb_error_set(&turn->err, NULL, "cut off: it has not taken its reply in %d s",
                     WB_HTTP_MAX_STREAM_SECONDS);
        return WB_TURN_CLOSE;
    }
    size_t head = out->size;
    wb_put_text(out, session->is_chunked ? blank_size : "");
    size_t start = out->size;
    bool more = true;
    while (more && out->size == start && !out->failed)
        more = session->stream.next(session->stream.state, out);
    if (session->is_chunked && !out->failed) {
        char size[sizeof blank_size];
        snprintf(size, sizeof size, "%08zx", out->size - start);
        memcpy(out->bytes + head, size, 8);
        /* An empty chunk is itself the end. */
        wb_put_text(out, more || out->size == start ? "\r\n" : "\r\n0\r\n\r\n");
    }
    return more ? WB_TURN_MORE : end_reply(session, turn);
}

static enum wb_turn_end answer(struct session *session, struct wb_http_message *message,
                               bool is_refused, struct wb_turn *turn) {
    struct wb_http_reply reply = {200, WB_HTTP_JSON};
    const char *methods = NULL;
    if (is_refused)
        wb_http_fail(&reply, message->refusal, "%s", turn->err.cause);
    else
        methods = make_reply(session->site, message, &reply);
    if (reply.body.failed)
        wb_out_of_memory();
    session->closes = is_refused || message->wants_close;
    session->is_chunked = !message->is_old;
    put_head(turn->out, session, &reply, methods);
    if (has_method(message, "HEAD") || reply.status == 304)
        drop_stream(&reply.stream);
    else
        wb_put_cursor(turn->out, wb_buffer_cursor(&reply.body));
    wb_buffer_free(&reply.body);
    if (reply.stream.next == NULL)
        return end_reply(session, turn);
    session->stream = reply.stream;
    session->since_ns = turn->now_ns;
    session->site->streams++;
    end_upload(session);
    return continue_stream(session, turn);
}

/* One request for each turn, so that a client that sends many takes no more than its share. */
static enum wb_turn_end take_turn(void *user, void *site, struct wb_turn *turn) {
    struct session *session = user;
    session->site = site;
    if (turn->stopping)
        return WB_TURN_CLOSE;
    if (session->stream.next != NULL)
        return continue_stream(session, turn);
    if (turn->in.left == 0)
        return has_lasted(session, turn, WB_HTTP_IDLE_SECONDS) ? WB_TURN_CLOSE : WB_TURN_LISTEN;

    struct wb_http_message message = {0};
    enum wb_http_progress progress = wb_http_parse(&turn->in, &message, &turn->err);
    enum wb_turn_end end = WB_TURN_LISTEN;
    if (progress == WB_HTTP_NEEDS_BODY && turn->in.left > WB_HTTP_MAX_HEAD_SIZE &&
        !count_upload(session)) {
        wb_error_set(&turn->err, NULL, "%d large requests are under way; try again",
                     WB_HTTP_MAX_UPLOADS);
        message.refusal = 503;
        progress = WB_HTTP_REFUSED;
    }
    if (progress == WB_HTTP_WHOLE || progress == WB_HTTP_REFUSED) {
        end = answer(session, &message, progress == WB_HTTP_REFUSED, turn);
    } else if (progress == WB_HTTP_NEEDS_BODY && message.expects_continue &&
               !session->sent_continue) {
        wb_put_text(turn->out, "HTTP/1.1 100 Continue\r\n\r\n");
        session->sent_continue = true;
    }
    wb_http_message_free(&message);
    return end;
}

const struct wb_protocol wb_http_protocol = {
    .name = "HTTP",
    .session_size = sizeof(struct session),
    .take_turn = take_turn,
    .end = end_session,
};
