#include "schemes/realm/net/uplink.h"

#include "base/alloc.h"
#include "base/log.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>

enum {
    MAX_UNSENT = 1 << 20,
    CONNECT_SECONDS = 10,
};

void wb_realm_uplink_close(struct wb_realm_uplink *uplink) {
    if (uplink->stream != NULL)
        bufferevent_free(uplink->stream);
    uplink->stream = NULL;
    uplink->is_connected = false;
}

static void give_up(struct wb_realm_uplink *uplink, const char *cause) {
    char text[WB_ADDRESS_TEXT_SIZE];

    wb_log(uplink->has_warned ? WB_LOG_DEBUG : WB_LOG_WARNING, "%s %s: %s; trying again",
           uplink->name, wb_address_text(&uplink->server, text), cause);
    uplink->has_warned = true;
    wb_realm_uplink_close(uplink);
}

static void on_input(struct bufferevent *stream, void *user) {
    struct wb_realm_uplink *uplink = user;
    struct evbuffer *input = bufferevent_get_input(stream);
    size_t size = evbuffer_get_length(input);
    struct wb_cursor rest = {evbuffer_pullup(input, -1), size};
    struct wb_realm_frame frame;
    struct wb_error err = {0};
    enum wb_realm_framing framing;

    while ((framing = wb_realm_take_frame(&rest, &frame, &err)) == WB_REALM_COMPLETE) {
        uplink->has_warned = false;
        uplink->on_frame(uplink->user, &frame);
    }
    if (framing == WB_REALM_BROKEN)
        give_up(uplink, err.cause);
    else
        evbuffer_drain(input, size - rest.left);
}

static void on_event(struct bufferevent *stream, short what, void *user) {
    struct wb_realm_uplink *uplink = user;

    (void)stream;
    if (!(what & BEV_EVENT_CONNECTED)) {
        give_up(uplink, uplink->is_connected ? "the connection was lost" : "cannot connect");
        return;
    }
    uplink->is_connected = true;
    if (uplink->on_connect != NULL)
        uplink->on_connect(uplink->user);
}

void wb_realm_uplink_tick(struct wb_realm_uplink *uplink) {
    struct wb_error err = {0};

    if (uplink->stream != NULL) {
        if (!uplink->is_connected && ++uplink->seconds_connecting > CONNECT_SECONDS)
            give_up(uplink, "cannot connect");
        return;
    }
    int socket = wb_connect(&uplink->server, &err);
    if (socket < 0) {
        give_up(uplink, err.cause);
        return;
    }
    uplink->seconds_connecting = 0;
    uplink->stream = bufferevent_socket_new(uplink->loop, socket, BEV_OPT_CLOSE_ON_FREE);
    if (uplink->stream == NULL)
        wb_out_of_memory();
    bufferevent_setcb(uplink->stream, on_input, NULL, on_event, uplink);
    bufferevent_socket_connect(uplink->stream, NULL, 0);
    bufferevent_enable(uplink->stream, EV_READ);
}

bool wb_realm_uplink_send(struct wb_realm_uplink *uplink, enum wb_realm_frame_type type,
                          struct wb_cursor body) {
    struct wb_buffer frame = {0};

    if (!uplink->is_connected ||
        evbuffer_get_length(bufferevent_get_output(uplink->stream)) > MAX_UNSENT)
        return false;
    wb_realm_put_frame(&frame, type, body);
    if (frame.failed || bufferevent_write(uplink->stream, frame.bytes, frame.size) != 0)
        wb_out_of_memory();
    wb_buffer_free(&frame);
    return true;
}
