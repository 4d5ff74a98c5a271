/* One connection to an RP, by TCP or TLS. It never blocks and never raises SIGPIPE. */
#pragma once

#include "base/tls.h"
#include "router-ext/lib/context.h"

enum wb_link_state {
    WB_LINK_CLOSED,
    WB_LINK_RESOLVING,
    WB_LINK_CONNECTING,
    WB_LINK_HANDSHAKING,
    WB_LINK_OPEN,
};

/* Zero it, and set the first four fields. */
struct wb_link {
    struct wb_context *context;
    struct wb_endpoint endpoint;
    uint64_t *bytes_sent, *bytes_received;

    enum wb_link_state state;
    struct wb_buffer in, out; /* The protocol's bytes. */

    struct wb_lookup *lookup;
    struct wb_address addresses[WB_MAX_RESOLVED];
    size_t address_count, next_address;
    int socket;
    struct wb_watch watch;
    uint64_t deadline;
    SSL *tls;
    struct wb_buffer sealed; /* TLS records still to send. */
};

/* After a failure of these three, close the link. `tls` may be NULL. */
bool wb_link_open(struct wb_link *link, SSL_CTX *tls, struct wb_error *err);
/* Goes on connecting, to each of the host's addresses in turn, or reads a bounded amount into
 * `in`. What came before a failure is there too. */
bool wb_link_run(struct wb_link *link, struct wb_error *err);
/* Sends what it can of `out`. */
bool wb_link_flush(struct wb_link *link, struct wb_error *err);
void wb_link_close(struct wb_link *link);
