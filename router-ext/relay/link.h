/* A pair of TCP connections, to the speaker and to the neighbour, that together carry one BGP
 * connection. The two ends run the BGP state machine and resolve collisions between themselves. The
 * link reads their OPENs, passes KEEPALIVEs and NOTIFICATIONs at once, and puts the rest in a lane.
 * When one connection closes, so does the other, with no NOTIFICATION of ours: graceful restart
 * works as it would without the relay. */
#pragma once

#include "router-ext/relay/rejudge.h"

#include <event2/event.h>

enum {
    WB_LINK_CONNECT_SECONDS = 30,
    WB_LINK_OPEN_SECONDS = 240, /* RFC 4271 section 8.2.2. */
    WB_LINK_CLOSE_SECONDS = 10,
};

enum wb_link_state {
    WB_LINK_CONNECTING,
    WB_LINK_OPENING,
    WB_LINK_ESTABLISHED,
    WB_LINK_CLOSING,
    WB_LINK_CLOSED, /* Its owner is to free it. */
};

struct wb_link_end {
    int socket;
    struct event *readable, *writable;
    struct wb_buffer in, out;
    struct wb_bgp_open open;
    bool sent_open, sent_keepalive;
    bool ended;           /* It will send no more. */
    bool deaf;            /* It can be sent no more. */
    bool paused;          /* We are not reading what it sends. */
    uint64_t heard, told; /* When, by the monotonic clock. */
};

struct wb_link_context {
    struct event_base *events;
    struct wb_router *router;
    struct wb_paths *paths;
    uint32_t verdict_hold_time;
};

struct wb_link {
    const struct wb_link_context *context;
    struct wb_session *session; /* NULL from WB_LINK_CLOSING on. */
    enum wb_link_state state;
    enum wb_side callee;
    struct wb_link_end ends[WB_SIDES];
    struct event *wakeup;
    uint64_t deadline; /* By the monotonic clock; 0 if there is none. */
    int64_t established_at;
    bool has_lanes; /* From the second OPEN until it closes. */
    struct wb_inbound inbound;
    struct wb_lane outbound;
};

/* Takes the connection that `caller` made, and connects to the other end. NULL if that fails. */
struct wb_link *wb_link_new(const struct wb_link_context *context, struct wb_session *session,
                            enum wb_side caller, int socket);
/* Does what the link now can. Call it after answers or changes from the RP. */
void wb_link_work(struct wb_link *link);
/* Runs its timers. Call it a few times a second. */
void wb_link_tick(struct wb_link *link);
/* Sends both ends a NOTIFICATION, and closes. */
void wb_link_cease(struct wb_link *link, enum wb_bgp_code code);
void wb_link_free(struct wb_link *link);
