#include "schemes/realm/net/session.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "router-ext/bgp/path.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <netinet/in.h>
#include <unistd.h>

enum {
    OPEN_SECONDS = 30,
    MAX_UNSENT = 256 << 20,
    UNACCEPTABLE_HOLD_TIME = 0x206,
    USUAL_PREFERENCE = 100,
};

/* Nothing is forwarded by the next hop, so it is in the discard prefix of RFC 6666. */
static const uint8_t next_hop[16] = {0x01, [15] = 1};

static void send_and_free(struct wb_realm_session *session, struct wb_buffer *message) {
    if (message->failed || bufferevent_write(session->stream, message->bytes, message->size) != 0)
        wb_out_of_memory();
    wb_buffer_free(message);
}

static void keep_alive(struct wb_realm_session *session) {
    struct wb_buffer message = {0};

    wb_bgp_put_keepalive(&message);
    send_and_free(session, &message);
    session->kept_alive_ns = wb_monotonic_ns();
}

static void note_failure(struct wb_realm_session *session, const char *cause) {
    char peer[WB_ADDRESS_TEXT_SIZE];

    wb_log(session->has_warned ? WB_LOG_DEBUG : WB_LOG_WARNING, "BGP session with %s: %s",
           wb_address_text(&session->peer, peer), cause);
    session->has_warned = true;
}

/* A code of 0 sends no NOTIFICATION. */
void wb_realm_session_close(struct wb_realm_session *session, enum wb_bgp_code code,
                            const char *cause) {
    bool was_up = session->phase == WB_REALM_ESTABLISHED;
    struct wb_buffer message = {0};

    if (session->stream == NULL)
        return;
    if (code != 0 && evbuffer_get_length(bufferevent_get_output(session->stream)) == 0) {
        wb_bgp_put_notification(&message, code, wb_cursor_of(NULL, 0));
        send(bufferevent_getfd(session->stream), message.bytes, message.size, MSG_NOSIGNAL);
        wb_buffer_free(&message);
    }
    if (cause != NULL)
        note_failure(session, cause);
    bufferevent_free(session->stream);
    session->stream = NULL;
    session->phase = WB_REALM_IDLE;
    if (was_up)
        session->hooks->down(session->user);
}

static bool read_open(struct wb_realm_session *session, struct wb_cursor body,
                      struct wb_bgp_fault *fault) {
    struct wb_bgp_open theirs, ours = {.asn = session->asn, .four_byte_asns = true};
    struct wb_buffer copy = {0};
    bool sound = wb_bgp_parse_open(body, &theirs, &copy, fault);

    wb_buffer_free(&copy);
    if (!sound)
        return false;
    if (!theirs.four_byte_asns)
        return wb_bgp_fail(fault, WB_BGP_BAD_OPEN, "RFC 6793", "four-byte AS numbers are needed");
    if (theirs.hold_time == 1 || theirs.hold_time == 2)
        return wb_bgp_fail(fault, (enum wb_bgp_code)UNACCEPTABLE_HOLD_TIME, "RFC 4271 section 6.2",
                           "the hold time is under 3 s");
    ours.add_path[WB_IPV6] = WB_BGP_ADD_PATH_SEND; /* As wb_bgp_put_open() offers. */
    session->inbound = wb_bgp_negotiate(&theirs, &ours);
    session->outbound = wb_bgp_negotiate(&ours, &theirs);
    session->hold_ns = WB_MIN(theirs.hold_time, session->hold_time) * WB_NS_PER_SECOND;
    session->phase = WB_REALM_OPEN_CONFIRM;
    keep_alive(session);
    return true;
}

static void pass_routes(struct wb_realm_session *session, struct wb_bgp_routes routes,
                        const struct wb_cursor *attribute) {
    struct wb_bgp_nlri route;

    if (routes.present && routes.family == WB_IPV6 && wb_bgp_is_unicast(&routes))
        while (wb_bgp_take_nlri(&routes, &route))
            session->hooks->route(session->user, &route.prefix, attribute);
}

static bool read_update(struct wb_realm_session *session, struct wb_cursor body,
                        struct wb_bgp_fault *fault) {
    struct wb_bgp_update update;
    struct wb_cursor value;

    if (!wb_bgp_parse_update(body, &session->inbound, &update)) {
        *fault = update.fault;
        return false;
    }
    session->malformed += update.handling != WB_BGP_ACCEPT;
    bool has_value = update.handling != WB_BGP_TREAT_AS_WITHDRAW &&
                     wb_bgp_find_attribute(update.attributes, session->attribute_type, &value);
    pass_routes(session, update.withdrawn[1], NULL);
    pass_routes(session, update.announced[1], has_value ? &value : NULL);
    return true;
}

static void establish(struct wb_realm_session *session) {
    char peer[WB_ADDRESS_TEXT_SIZE];

    wb_log(WB_LOG_INFO, "BGP session with %s: established", wb_address_text(&session->peer, peer));
    session->phase = WB_REALM_ESTABLISHED;
    session->has_warned = false;
    session->hooks->up(session->user);
}

static bool read_message(struct wb_realm_session *session, struct wb_bgp_message message,
                         struct wb_bgp_fault *fault) {
    uint16_t code = 0;

    if (message.type == WB_BGP_NOTIFICATION) {
        wb_take_u16(&message.body, &code);
        return wb_bgp_fail(fault, 0, NULL, "the peer closed it: %s (%u/%u)", wb_bgp_code_name(code),
                           code >> 8U, code & 0xffU);
    }
    if (session->phase == WB_REALM_OPEN_SENT && message.type == WB_BGP_OPEN)
        return read_open(session, message.body, fault);
    if (session->phase == WB_REALM_OPEN_CONFIRM && message.type == WB_BGP_KEEPALIVE)
        establish(session);
    if (session->phase != WB_REALM_ESTABLISHED || message.type == WB_BGP_OPEN)
        return wb_bgp_fail(fault, WB_BGP_UNEXPECTED_MESSAGE, "RFC 4271 section 8.2.2",
                           "a message of type %u is out of place", message.type);
    return message.type != WB_BGP_UPDATE || read_update(session, message.body, fault);
}

static void on_input(struct bufferevent *stream, void *user) {
    struct wb_realm_session *session = user;
    struct evbuffer *input = bufferevent_get_input(stream);
    size_t size = evbuffer_get_length(input);
    struct wb_cursor rest = {evbuffer_pullup(input, -1), size};
    struct wb_bgp_message message;
    struct wb_bgp_fault fault = {0};
    enum wb_bgp_framing framing;
    char text[WB_ERROR_TEXT_SIZE];

    while ((framing = wb_bgp_take_message(&rest, WB_BGP_MAX_SIZE, &message, &fault)) ==
               WB_BGP_COMPLETE &&
           read_message(session, message, &fault))
        session->heard_ns = wb_monotonic_ns();
    if (framing == WB_BGP_INCOMPLETE) {
        evbuffer_drain(input, size - rest.left);
        return;
    }
    session->malformed += fault.code != 0;
    wb_realm_session_close(session, fault.code, wb_error_text(&fault.error, text));
}

static void on_event(struct bufferevent *stream, short what, void *user) {
    (void)stream;
    wb_realm_session_close(user, 0, what & BEV_EVENT_EOF ? "the peer hung up" : strerror(errno));
}

void wb_realm_session_adopt(struct wb_realm_session *session, int socket) {
    struct wb_buffer message = {0};

    wb_realm_session_close(session, WB_BGP_COLLISION, "the peer has connected anew");
    wb_tune_connection(socket);
    session->stream = bufferevent_socket_new(session->loop, socket, BEV_OPT_CLOSE_ON_FREE);
    if (session->stream == NULL)
        wb_out_of_memory();
    bufferevent_setcb(session->stream, on_input, NULL, on_event, session);
    bufferevent_enable(session->stream, EV_READ);
    session->phase = WB_REALM_OPEN_SENT;
    session->hold_ns = OPEN_SECONDS * WB_NS_PER_SECOND;
    session->heard_ns = wb_monotonic_ns();
    wb_bgp_put_open(&message, session->asn, session->hold_time, session->identifier);
    send_and_free(session, &message);
}

static bool bind_to_host(int socket, struct wb_address address) {
    _Static_assert(offsetof(struct sockaddr_in, sin_port) ==
                       offsetof(struct sockaddr_in6, sin6_port),
                   "both families keep the port in one place");
    ((struct sockaddr_in6 *)&address.storage)->sin6_port = 0;
    return bind(socket, (struct sockaddr *)&address.storage, address.size) == 0;
}

void wb_realm_session_connect(struct wb_realm_session *session) {
    const struct wb_address *peer = &session->peer;

    if (session->stream != NULL)
        return;
    int fresh = socket(peer->storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fresh >= 0 && (session->source == NULL || bind_to_host(fresh, *session->source)) &&
        (connect(fresh, (const struct sockaddr *)&peer->storage, peer->size) == 0 ||
         errno == EINPROGRESS)) {
        wb_realm_session_adopt(session, fresh);
        return;
    }
    note_failure(session, strerror(errno));
    if (fresh >= 0)
        close(fresh);
}

void wb_realm_session_tick(struct wb_realm_session *session) {
    uint64_t now = wb_monotonic_ns();

    if (session->stream == NULL)
        return;
    if (evbuffer_get_length(bufferevent_get_output(session->stream)) > MAX_UNSENT)
        wb_realm_session_close(session, 0, "the peer is not reading");
    else if (session->hold_ns != 0 && now - session->heard_ns > session->hold_ns)
        wb_realm_session_close(session, WB_BGP_HOLD_TIMER_EXPIRED, "the hold timer expired");
    else if (session->phase >= WB_REALM_OPEN_CONFIRM && session->hold_ns != 0 &&
             now - session->kept_alive_ns > session->hold_ns / 4)
        keep_alive(session);
}

static void put_attributes(struct wb_buffer *out, const struct wb_realm_session *session,
                           struct wb_cursor value) {
    bool internal = session->outbound.internal;

    wb_bgp_put_attribute_header(out, WB_BGP_TRANSITIVE, WB_BGP_ORIGIN, 1);
    wb_put_u8(out, 0);
    wb_bgp_put_attribute_header(out, WB_BGP_TRANSITIVE, WB_BGP_AS_PATH, internal ? 0 : 6);
    if (internal) {
        wb_bgp_put_attribute_header(out, WB_BGP_TRANSITIVE, WB_BGP_LOCAL_PREF, 4);
        wb_put_u32(out, USUAL_PREFERENCE);
    } else {
        wb_put_u16(out, WB_BGP_AS_SEQUENCE << 8 | 1);
        wb_put_u32(out, session->asn);
    }
    wb_bgp_put_attribute_header(out, WB_BGP_OPTIONAL | WB_BGP_TRANSITIVE, session->attribute_type,
                                value.left);
    wb_put_cursor(out, value);
}

void wb_realm_session_send(struct wb_realm_session *session, const struct wb_prefix *prefix,
                           const struct wb_cursor *attribute) {
    struct wb_buffer message = {0}, attributes = {0};

    if (session->phase != WB_REALM_ESTABLISHED)
        return;
    if (attribute != NULL)
        put_attributes(&attributes, session, *attribute);
    struct wb_bgp_packer packer = {
        &message,
        session->outbound,
        {.withdraws = attribute == NULL,
         .multiprotocol = true,
         .safi = WB_BGP_SAFI_UNICAST,
         .family = WB_IPV6,
         .next_hop = wb_cursor_of(next_hop, sizeof next_hop),
         .attributes = wb_buffer_cursor(&attributes)},
    };
    wb_bgp_pack(&packer, &(struct wb_bgp_nlri){*prefix});
    wb_bgp_flush(&packer);
    message.failed |= attributes.failed;
    send_and_free(session, &message);
    wb_buffer_free(&packer.nlri);
    wb_buffer_free(&attributes);
}
