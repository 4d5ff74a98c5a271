#include "router-ext/relay/link.h"

#include "base/clock.h"
#include "router-ext/relay/link_inside.h"
#include "router-ext/relay/tcp.h"

#include <errno.h>
#include <unistd.h>

enum {
    READ_SIZE = 64 << 10,
    DUE_JOBS_PER_TURN = 16,
    HOLD_GRACE_SECONDS = 2, /* The ends' own hold timers go first. */
};

static uint64_t in_seconds(unsigned seconds) {
    return wb_monotonic_ns() + seconds * WB_NS_PER_SECOND;
}

/* A timer, unlike an active event, lets the loop look at its sockets first. */
static void wake(struct wb_link *link) {
    if (!evtimer_pending(link->wakeup, NULL))
        evtimer_add(link->wakeup, &(struct timeval){0});
}

/* Closing */

static void free_lanes(struct wb_link *link) {
    if (link->has_lanes) {
        wb_inbound_free(&link->inbound);
        wb_lane_free(&link->outbound);
    }
    link->has_lanes = false;
}

void wb_link_start_closing(struct wb_link *link) {
    free_lanes(link);
    link->ends[link->callee].deaf |= link->state == WB_LINK_CONNECTING;
    link->ends[link->callee].ended |= link->state == WB_LINK_CONNECTING;
    link->state = WB_LINK_CLOSING;
    link->session = NULL;
    link->deadline = in_seconds(WB_LINK_CLOSE_SECONDS);
    wake(link);
}

void wb_link_cease(struct wb_link *link, enum wb_bgp_code code) {
    for (size_t side = 0; side < WB_SIDES; side++)
        wb_bgp_put_notification(&link->ends[side].out, code, wb_cursor_of(NULL, 0));
    wb_link_start_closing(link);
}

static void log_connect_failure(struct wb_session *session, enum wb_side callee,
                                const char *cause) {
    char address[WB_ADDRESS_TEXT_SIZE];
    wb_session_log_failure(session, "cannot connect to the %s at %s: %s", wb_side_names[callee],
                           wb_address_text(&session->settings.sides[callee].address, address),
                           cause);
}

/* Sockets */

/* What a broken connection had already delivered still gets a while to pass. */
static void note_loss(struct wb_link *link) {
    uint64_t soon = in_seconds(WB_LINK_CLOSE_SECONDS);
    if (link->deadline == 0 || link->deadline > soon)
        link->deadline = soon;
}

static void receive(struct wb_link *link, struct wb_link_end *end) {
    if (!wb_buffer_reserve(&end->in, READ_SIZE))
        wb_out_of_memory();
    ssize_t size = recv(end->socket, end->in.bytes + end->in.size, READ_SIZE, 0);
    if (size > 0) {
        end->in.size += (size_t)size;
        end->heard = wb_monotonic_ns();
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        end->ended = true;
        note_loss(link);
    }
}

/* True if that made room. */
static bool transmit(struct wb_link *link, struct wb_link_end *end) {
    if (end->out.failed)
        wb_out_of_memory();
    if (end->out.size == 0)
        return false;
    ssize_t size = end->deaf ? (ssize_t)end->out.size
                             : send(end->socket, end->out.bytes, end->out.size, MSG_NOSIGNAL);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    if (size < 0) {
        end->deaf = true;
        note_loss(link);
        size = (ssize_t)end->out.size;
    }
    wb_buffer_drop(&end->out, (size_t)size);
    end->told = wb_monotonic_ns();
    return true;
}

static void watch(struct event *event, bool wanted) {
    if (wanted)
        event_add(event, NULL);
    else
        event_del(event);
}

/* We read until each end closes, since unread bytes would turn our close into a reset, and that can
 * destroy a NOTIFICATION on its way. */
static void wind_down(struct wb_link *link) {
    bool done = true;

    for (struct wb_link_end *end = link->ends; end < link->ends + WB_SIDES; end++) {
        transmit(link, end);
        wb_buffer_clear(&end->in);
        if (end->out.size == 0 && !end->deaf) {
            shutdown(end->socket, SHUT_WR);
            end->deaf = true;
        }
        watch(end->readable, !end->ended);
        watch(end->writable, end->out.size != 0);
        done = done && end->ended && end->deaf;
    }
    if (done)
        link->state = WB_LINK_CLOSED;
}

static void close_for_loss(struct wb_link *link, enum wb_side side) {
    wb_session_log_failure(link->session, "the %s closed the connection", wb_side_names[side]);
    wb_link_start_closing(link);
}

static void check_for_end(struct wb_link *link) {
    for (enum wb_side side = 0; side < WB_SIDES && link->state < WB_LINK_CLOSING; side++) {
        const struct wb_link_end *end = &link->ends[side];
        if (end->ended && !end->paused && (!link->has_lanes || !wb_link_lane(link, side)->first))
            close_for_loss(link, side);
    }
    if (link->has_lanes &&
        wb_inbound_memory(&link->inbound) > link->session->settings.table_limit) {
        wb_session_log_failure(link->session,
                               "ended the session: the neighbor's routes take more than the "
                               "table-limit of %zu MiB",
                               link->session->settings.table_limit >> 20);
        wb_link_cease(link, WB_BGP_OUT_OF_RESOURCES);
    }
}

/* Does a bounded amount of work, and comes back if that has opened the way for more. */
static void take_turn(struct wb_link *link) {
    bool moved = false;

    /* Due routes come first, or a busy sender would leave no room for them. */
    if (link->has_lanes) {
        for (int i = 0; i < DUE_JOBS_PER_TURN && !link->ends[WB_NEIGHBOR].ended; i++)
            moved |= wb_lane_queue_due(&link->inbound.lane, &link->inbound.rib);
        if (!link->ends[WB_SPEAKER].ended)
            moved |= wb_lane_queue_due(&link->outbound, &link->outbound.signed_routes);
    }
    moved |= wb_link_take_messages(link, WB_SPEAKER);
    moved |= wb_link_take_messages(link, WB_NEIGHBOR);
    if (link->has_lanes) {
        moved |= wb_lane_advance(&link->outbound);
        moved |= wb_lane_advance(&link->inbound.lane);
    }
    for (struct wb_link_end *end = link->ends; end < link->ends + WB_SIDES; end++) {
        moved |= transmit(link, end);
        watch(end->readable, !end->paused && !end->ended);
        watch(end->writable, end->out.size != 0);
    }
    check_for_end(link);
    if (moved)
        wake(link);
}

static void finish_connecting(struct wb_link *link) {
    int cause = 0;

    if (getsockopt(link->ends[link->callee].socket, SOL_SOCKET, SO_ERROR, &cause,
                   &(socklen_t){sizeof cause}) != 0)
        cause = errno;
    if (cause != 0) {
        log_connect_failure(link->session, link->callee, strerror(cause));
        wb_link_start_closing(link);
        return;
    }
    link->state = WB_LINK_OPENING;
    link->deadline = in_seconds(WB_LINK_OPEN_SECONDS);
}

void wb_link_work(struct wb_link *link) {
    if (link->state == WB_LINK_OPENING || link->state == WB_LINK_ESTABLISHED)
        take_turn(link);
    if (link->state == WB_LINK_CLOSING)
        wind_down(link);
}

static void on_event(evutil_socket_t socket, short what, void *user) {
    struct wb_link *link = user;

    if (link->state == WB_LINK_CONNECTING && (what & EV_WRITE))
        finish_connecting(link);
    if (what & EV_READ)
        receive(link,
                &link->ends[socket == link->ends[WB_SPEAKER].socket ? WB_SPEAKER : WB_NEIGHBOR]);
    wb_link_work(link);
}

/* Timers */

static void time_out(struct wb_link *link) {
    const struct wb_link_end *speaker = &link->ends[WB_SPEAKER], *neighbor = speaker + 1;

    if (link->state >= WB_LINK_CLOSING) {
        link->state = WB_LINK_CLOSED;
    } else if (link->state == WB_LINK_CONNECTING) {
        log_connect_failure(link->session, link->callee, "no answer");
        wb_link_start_closing(link);
    } else if (speaker->ended || speaker->deaf || neighbor->ended || neighbor->deaf) {
        close_for_loss(link, speaker->ended || speaker->deaf ? WB_SPEAKER : WB_NEIGHBOR);
    } else {
        wb_session_log_failure(link->session, "the two ends did not open the session in %d seconds",
                               WB_LINK_OPEN_SECONDS);
        wb_link_start_closing(link);
    }
}

/* While an end's messages wait for the RP we stand in for its keepalives. Our own messages would
 * hide its death from the other end, so we also keep its hold timer. */
static void keep_alive(struct wb_link *link, enum wb_side sender, uint64_t now) {
    struct wb_link_end *from = &link->ends[sender], *to = &link->ends[wb_other_side(sender)];
    uint64_t hold = WB_MIN(from->open.hold_time, to->open.hold_time) * WB_NS_PER_SECOND;

    if (hold == 0)
        return;
    if (from->paused)
        from->heard = now;
    if (now - from->heard > hold + HOLD_GRACE_SECONDS * WB_NS_PER_SECOND) {
        wb_session_log_failure(link->session, "ended the session: the %s was silent for too long",
                               wb_side_names[sender]);
        wb_link_cease(link, WB_BGP_HOLD_TIMER_EXPIRED);
    } else if (wb_link_lane(link, sender)->first != NULL && to->out.size == 0 &&
               now - to->told >= hold / 3) {
        wb_bgp_put_keepalive(&to->out);
        link->session->counters.keepalives_made++;
        wake(link);
    }
}

void wb_link_tick(struct wb_link *link) {
    uint64_t now = wb_monotonic_ns();

    if (link->deadline != 0 && now >= link->deadline)
        time_out(link);
    for (enum wb_side side = 0; side < WB_SIDES && link->state == WB_LINK_ESTABLISHED; side++)
        keep_alive(link, side, now);
}

static struct event *new_event(struct wb_link *link, int socket, short what) {
    struct event *event = event_new(link->context->events, socket, what, on_event, link);
    if (event == NULL)
        wb_out_of_memory();
    return event;
}

struct wb_link *wb_link_new(const struct wb_link_context *context, struct wb_session *session,
                            enum wb_side caller, int socket) {
    enum wb_side callee = wb_other_side(caller);
    struct wb_error err = {0};
    int onward = wb_tcp_connect(&session->settings.sides[callee], &err);

    if (onward < 0) {
        log_connect_failure(session, callee, err.cause);
        close(socket);
        return NULL;
    }
    struct wb_link *link = WB_NEW(struct wb_link);
    link->context = context;
    link->session = session;
    link->callee = callee;
    link->deadline = in_seconds(WB_LINK_CONNECT_SECONDS);
    link->wakeup = new_event(link, -1, 0);
    link->ends[caller].socket = socket;
    link->ends[callee].socket = onward;
    for (struct wb_link_end *end = link->ends; end < link->ends + WB_SIDES; end++) {
        end->readable = new_event(link, end->socket, EV_READ | EV_PERSIST);
        end->writable = new_event(link, end->socket, EV_WRITE | EV_PERSIST);
    }
    watch(link->ends[callee].writable, true);
    return link;
}

void wb_link_free(struct wb_link *link) {
    free_lanes(link);
    for (struct wb_link_end *end = link->ends; end < link->ends + WB_SIDES; end++) {
        event_free(end->readable);
        event_free(end->writable);
        close(end->socket);
        wb_buffer_free(&end->in);
        wb_buffer_free(&end->out);
    }
    event_free(link->wakeup);
    free(link);
}
