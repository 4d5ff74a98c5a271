/* The protocol of the registry, the mapping server and a router's status port. A frame is a
 * version, a type, a 16-bit length and a body. A request gets any number of records, and then DONE
 * or REFUSED. */
#pragma once

#include "base/buffer.h"
#include "base/net.h"

enum {
    WB_REALM_MAX_BODY = 16384,
    WB_REALM_PATIENCE_SECONDS = 30,
};

enum wb_realm_frame_type {
    WB_REALM_PUBLISH = 1, /* An entry or a mapping. */
    WB_REALM_GET,         /* A label. */
    WB_REALM_WATCH,       /* Asks for every entry, DONE, and then each change as it happens. */
    WB_REALM_STATUS,      /* Asks for lines of text. */
    WB_REALM_RECORD,
    WB_REALM_DONE,
    WB_REALM_REFUSED, /* The cause, as text. */
};

/* It borrows its bytes. */
struct wb_realm_frame {
    uint8_t type;
    struct wb_cursor body;
};

enum wb_realm_framing {
    WB_REALM_COMPLETE,
    WB_REALM_INCOMPLETE,
    WB_REALM_BROKEN,
};

enum wb_realm_framing wb_realm_take_frame(struct wb_cursor *in, struct wb_realm_frame *out,
                                          struct wb_error *err);
void wb_realm_put_frame(struct wb_buffer *out, enum wb_realm_frame_type type,
                        struct wb_cursor body);
/* Writes a record of text. */
void wb_realm_put_line(struct wb_buffer *out, const char *format, ...) WB_PRINTF(2, 3);
/* Writes DONE, or REFUSED with the error's cause. */
void wb_realm_put_outcome(struct wb_buffer *out, bool done, const struct wb_error *err);

/* Sends one request to "host:port" and waits. Appends the body of each record to `records`, after
 * its 16-bit length. A refusal is a failure. */
bool wb_realm_ask(const char *server, enum wb_realm_frame_type type, struct wb_cursor body,
                  struct wb_buffer *records, struct wb_error *err);
