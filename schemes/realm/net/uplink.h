/* A lasting connection to a server of frames. It is made again whenever it breaks. */
#pragma once

#include "schemes/realm/net/frame.h"

struct event_base;

/* Fill in the first fields and zero the rest. */
struct wb_realm_uplink {
    const char *name; /* For the log. */
    struct event_base *loop;
    struct wb_address server;
    void (*on_connect)(void *user); /* May be NULL. */
    void (*on_frame)(void *user, const struct wb_realm_frame *frame);
    void *user;

    struct bufferevent *stream;
    bool is_connected, has_warned;
    unsigned seconds_connecting;
};

/* Call it once a second. */
void wb_realm_uplink_tick(struct wb_realm_uplink *uplink);
/* False, with nothing sent, while there is no connection or the server is not reading. */
bool wb_realm_uplink_send(struct wb_realm_uplink *uplink, enum wb_realm_frame_type type,
                          struct wb_cursor body);
void wb_realm_uplink_close(struct wb_realm_uplink *uplink);
