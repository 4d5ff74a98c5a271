/* One BGP session (RFC 4271) for IPv6 unicast routes that each carry one attribute of ours. */
#pragma once

#include "base/net.h"
#include "router-ext/bgp/packer.h"

struct event_base;

/* They may announce and withdraw, but not close the session. */
struct wb_realm_session_hooks {
    void (*up)(void *user);
    /* `attribute` is NULL for a withdrawal, and for a route that has none. */
    void (*route)(void *user, const struct wb_prefix *prefix, const struct wb_cursor *attribute);
    void (*down)(void *user); /* After `up` only. */
};

/* Fill in the first fields and zero the rest. */
struct wb_realm_session {
    struct event_base *loop;
    const struct wb_realm_session_hooks *hooks;
    void *user;
    struct wb_address peer;
    const struct wb_address *source; /* Its host is where we connect from. May be NULL. */
    uint32_t asn, identifier;
    uint16_t hold_time;
    uint8_t attribute_type;

    struct bufferevent *stream;
    enum {
        WB_REALM_IDLE,
        WB_REALM_OPEN_SENT,
        WB_REALM_OPEN_CONFIRM,
        WB_REALM_ESTABLISHED,
    } phase;
    struct wb_bgp_dialect inbound, outbound;
    uint64_t hold_ns, heard_ns, kept_alive_ns;
    bool has_warned;
    uint64_t malformed; /* Messages, since the start. */
};

/* Starts a connection, unless there is one. */
void wb_realm_session_connect(struct wb_realm_session *session);
/* Takes an accepted connection, in place of any other. */
void wb_realm_session_adopt(struct wb_realm_session *session, int socket);
/* Call it once a second. */
void wb_realm_session_tick(struct wb_realm_session *session);
/* Sends a route, or without `attribute` a withdrawal, if the session is established. */
void wb_realm_session_send(struct wb_realm_session *session, const struct wb_prefix *prefix,
                           const struct wb_cursor *attribute);
/* `cause` is for the log, and may be NULL. */
void wb_realm_session_close(struct wb_realm_session *session, enum wb_bgp_code code,
                            const char *cause);
