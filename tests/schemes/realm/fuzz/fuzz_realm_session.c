/* What a BGP peer says to a router, in pieces, and what its core makes of the routes. */
#include "base/log.h"
#include "schemes/realm/net/session.h"
#include "schemes/realm/router/core.h"

#include <event2/event.h>
#include <stdlib.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The neighbour's label is 2 and then zeros. No route verifies, since it has no parameters. */
static const struct wb_realm_entry neighbor = {{{2}}, .expires_ms = UINT64_MAX};
static const struct wb_realm_device device = {{WB_REALM_RESERVED_BYTE, {{1}}}};
static struct wb_realm_directory directory;
static struct wb_realm_core core;

static void on_change(void *user) {
    (void)user;
    wb_realm_core_review(&core);
}

/* It sends each route back, so that writing is tried under whatever the peer has negotiated. */
static void on_route(void *session, const struct wb_prefix *prefix, const struct wb_cursor *path) {
    struct wb_realm_label label;

    if (!wb_realm_label_from_prefix(prefix, &label))
        return;
    wb_realm_core_receive(&core, 0, label, path);
    if (wb_realm_core_next_hop(&core, label) != WB_REALM_NO_NEIGHBOR)
        abort();
    wb_realm_session_send(session, prefix, path);
}

static void on_refused(void *user, const struct wb_error *err) {
    (void)user;
    if (err->cause[0] == '\0')
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const struct wb_realm_session_hooks hooks = {on_change, on_route, on_change};
    static struct event_base *loop;
    struct wb_cursor in = wb_cursor_of(data, size), piece;
    int ends[2];

    if (loop == NULL) {
        loop = event_base_new();
        wb_log_configure(WB_LOG_ERROR, WB_LOG_STDERR);
        wb_realm_directory_put(&directory, &neighbor);
    }
    core = (struct wb_realm_core){.device = &device,
                                  .directory = &directory,
                                  .neighbors = {{neighbor.label}},
                                  .neighbor_count = 1,
                                  .refused = on_refused};
    struct wb_realm_session session = {.loop = loop,
                                       .hooks = &hooks,
                                       .user = &session,
                                       .asn = 1,
                                       .identifier = 1,
                                       .hold_time = 90,
                                       .attribute_type = WB_REALM_PATH_ATTRIBUTE};
    if (!wb_address_parse("127.0.0.1:179", &session.peer, NULL) ||
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) != 0)
        abort();
    wb_realm_session_adopt(&session, ends[0]);
    while (session.stream != NULL && in.left != 0) {
        wb_take(&in, WB_MIN(in.left, 16 + size % 499), &piece);
        send(ends[1], piece.at, piece.left, MSG_NOSIGNAL);
        event_base_loop(loop, EVLOOP_NONBLOCK);
        wb_realm_session_tick(&session);
    }
    wb_realm_session_close(&session, WB_BGP_CEASE, NULL);
    event_base_loop(loop, EVLOOP_NONBLOCK); /* It closes the session's end. */
    close(ends[1]);
    wb_realm_core_free(&core);
    return 0;
}
