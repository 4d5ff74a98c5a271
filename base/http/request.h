/* Parses one HTTP request. For this folder alone. */
#pragma once

#include "base/http/server.h"

enum wb_http_progress {
    WB_HTTP_WHOLE,
    WB_HTTP_NEEDS_HEAD,
    WB_HTTP_NEEDS_BODY,
    WB_HTTP_REFUSED,
};

/* Zero it to start. Its cursors borrow from the input and from its own buffers. */
struct wb_http_message {
    struct wb_http_request request;
    struct wb_cursor method, known_tags;
    bool is_old;      /* HTTP/1.0, which has no chunks. */
    bool wants_close; /* After the reply. */
    bool expects_continue;
    int refusal; /* The status, with WB_HTTP_REFUSED. */
    struct wb_buffer path, chunks;
};

/* Takes a request from `in` only if it is whole. */
enum wb_http_progress wb_http_parse(struct wb_cursor *in, struct wb_http_message *message,
                                    struct wb_error *err);
void wb_http_message_free(struct wb_http_message *message);
