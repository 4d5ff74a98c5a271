/* URIs from strangers. One that parses is safe in a request, an argument list and a path. */
#pragma once

#include "base/cursor.h"
#include "base/error.h"

enum {
    WB_MAX_FETCH_URI_SIZE = 2048
};

enum wb_fetch_scheme {
    WB_FETCH_HTTPS,
    WB_FETCH_RSYNC,
};

/* Borrows from the text. */
struct wb_fetch_uri {
    enum wb_fetch_scheme scheme;
    struct wb_cursor authority; /* The host and any port, as written. */
    struct wb_cursor host;
    uint16_t port;         /* The scheme's own if none is written. */
    struct wb_cursor path; /* After the first "/". It has no "." or ".." segment. */
};

bool wb_fetch_uri_parse(struct wb_cursor text, struct wb_fetch_uri *out, struct wb_error *err);
/* Whether both parse, with equal scheme, host and port (RFC 6454). */
bool wb_same_origin(struct wb_cursor a, struct wb_cursor b);
/* Whether it is the rsync URI of a file. */
bool wb_is_object_uri(struct wb_cursor text);
/* "rsync://host/module/" with the host in lower case, for the caller to free; or NULL. */
char *wb_rsync_module(struct wb_cursor text, struct wb_error *err);
