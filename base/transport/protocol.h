/* A server's side of a protocol, as bytes in and bytes out. A session never sees its socket, and
 * is asked for more only once all that it said has been sent, so no queue grows. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* A session stops writing once it has this much in `out`, at the end of a message. */
enum {
    WB_BURST_SIZE = 60 << 10
};

enum wb_turn_end {
    WB_TURN_LISTEN, /* It has nothing to say until more input comes. */
    WB_TURN_MORE,   /* It has more to say, or input that it has not got to. */
    WB_TURN_CLOSE,  /* Send `out`, then hang up. `err` says why, unless its cause is empty. */
};

struct wb_turn {
    struct wb_cursor in; /* The session takes whole messages from its front. */
    struct wb_buffer *out;
    uint64_t now_ns; /* Monotonic. */
    bool stopping;   /* The server is about to stop: this turn is the last. */
    struct wb_error err;
};

struct wb_protocol {
    const char *name;    /* Such as "RTR", for the log. */
    size_t session_size; /* A session starts as this many zero bytes. */
    /* Whether a client's certificate must name the address that it connects from. */
    bool checks_client_address;
    bool logs_connections; /* Whether they are few and lasting enough to mention at level info. */
    /* Runs on input, after output has been sent, on wb_service_wake(), and once a second. `shared`
     * is what all sessions of a service answer from. It must refuse an oversized message on seeing
     * its header, since input is kept until it is taken. */
    enum wb_turn_end (*take_turn)(void *session, void *shared, struct wb_turn *turn);
    void (*end)(void *session); /* Releases what the session holds. May be NULL. */
};
