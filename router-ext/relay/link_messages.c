/* What a link does with each message. */
#include "base/clock.h"
#include "router-ext/relay/link_inside.h"
#include "router-ext/relay/outbound.h"

#include <inttypes.h>

static void reject(struct wb_link *link, enum wb_side sender, const struct wb_bgp_fault *fault) {
    wb_session_log_failure(link->session, "ended the session for a message from the %s: %s: %s",
                           wb_side_names[sender], fault->error.rule, fault->error.cause);
    wb_bgp_put_notification(&link->ends[sender].out, fault->code, fault->data);
    wb_bgp_put_notification(&link->ends[wb_other_side(sender)].out, WB_BGP_CEASE,
                            wb_cursor_of(NULL, 0));
    wb_link_start_closing(link);
}

static void start_lane(struct wb_link *link, const struct wb_lane_kind *kind) {
    struct wb_link_end *from = &link->ends[kind->sender];
    struct wb_link_end *to = &link->ends[wb_other_side(kind->sender)];
    struct wb_lane *lane = wb_link_lane(link, kind->sender);
    const struct wb_path_settings *paths = &link->session->settings.paths;

    *lane = (struct wb_lane){
        .kind = kind,
        .session = link->session,
        .router = link->context->router,
        .sender_asn = from->open.asn,
        .receiver_asn = to->open.asn,
        .enhanced_refresh = from->open.enhanced_refresh && to->open.enhanced_refresh,
        .dialect = wb_bgp_negotiate(&from->open, &to->open),
        .out = &to->out,
    };
    lane->dialect.internal |= link->session->settings.confederation != 0;
    bool sends_evidence = paths->signs || (paths->carries && lane->dialect.internal);
    if (kind->sender == WB_SPEAKER ? sends_evidence : paths->keys != NULL)
        lane->paths = link->context->paths;
    wb_lane_start(lane);
}

static bool relay_open(struct wb_link *link, enum wb_side sender, struct wb_cursor body,
                       struct wb_bgp_fault *fault) {
    struct wb_link_end *from = &link->ends[sender], *to = &link->ends[wb_other_side(sender)];

    if (!wb_bgp_parse_open(body, &from->open, &to->out, fault))
        return false;
    from->sent_open = true;
    if (from->open.removed != 0)
        wb_session_log(link->session, WB_LOG_DEBUG, "removed %u capabilities from the %s's OPEN",
                       from->open.removed, wb_side_names[sender]);
    if (to->sent_open) {
        start_lane(link, &wb_inbound_kind);
        start_lane(link, &wb_outbound_kind);
        link->inbound.hold_time = link->context->verdict_hold_time;
        link->has_lanes = true;
    }
    return true;
}

static void relay_keepalive(struct wb_link *link, enum wb_side sender) {
    struct wb_link_end *to = &link->ends[wb_other_side(sender)];

    wb_bgp_put_keepalive(&to->out);
    link->ends[sender].sent_keepalive = true;
    if (link->state != WB_LINK_OPENING || !to->sent_keepalive)
        return;
    link->state = WB_LINK_ESTABLISHED;
    link->deadline = 0;
    link->established_at = wb_now();
    link->session->counters.established++;
    link->session->last_error[0] = '\0';
    wb_session_log(link->session, WB_LOG_INFO,
                   "established between AS%" PRIu32 " and its neighbor AS%" PRIu32,
                   link->ends[WB_SPEAKER].open.asn, link->ends[WB_NEIGHBOR].open.asn);
}

static void relay_notification(struct wb_link *link, enum wb_side sender,
                               const struct wb_bgp_message *message) {
    struct wb_cursor body = message->body;
    uint16_t code = 0;

    wb_put_cursor(&link->ends[wb_other_side(sender)].out, message->whole);
    if (wb_take_u16(&body, &code) && code != WB_BGP_COLLISION)
        wb_session_log_failure(link->session, "the %s ended the session: %s, subcode %u",
                               wb_side_names[sender], wb_bgp_code_name(code), code & UINT8_MAX);
    wb_link_start_closing(link);
}

static bool relay_message(struct wb_link *link, enum wb_side sender,
                          const struct wb_bgp_message *message, struct wb_bgp_fault *fault) {
    if (message->type == WB_BGP_NOTIFICATION) {
        relay_notification(link, sender, message);
        return true;
    }
    if ((message->type == WB_BGP_OPEN) == link->ends[sender].sent_open)
        return wb_bgp_fail(fault, WB_BGP_UNEXPECTED_MESSAGE, "RFC 4271 section 6.6",
                           "there must be one OPEN, before all else");
    if (message->type == WB_BGP_OPEN)
        return relay_open(link, sender, message->body, fault);
    if (message->type != WB_BGP_KEEPALIVE)
        return wb_lane_push(wb_link_lane(link, sender), message, fault);
    relay_keepalive(link, sender);
    return true;
}

static bool can_take(struct wb_link *link, enum wb_side sender, uint8_t type) {
    if (type == WB_BGP_OPEN || type == WB_BGP_NOTIFICATION || !link->ends[sender].sent_open)
        return true;
    if (type == WB_BGP_KEEPALIVE)
        return link->ends[wb_other_side(sender)].out.size < WB_LANE_MAX_UNSENT;
    return link->has_lanes && wb_lane_has_room(wb_link_lane(link, sender));
}

static size_t size_limit(struct wb_link *link, enum wb_side sender) {
    return link->has_lanes ? wb_link_lane(link, sender)->dialect.max_size : WB_BGP_MAX_SIZE;
}

bool wb_link_take_messages(struct wb_link *link, enum wb_side sender) {
    struct wb_link_end *end = &link->ends[sender];
    struct wb_cursor in = wb_buffer_cursor(&end->in);
    struct wb_bgp_message message;
    struct wb_bgp_fault fault;

    end->paused = false;
    for (struct wb_cursor rest = in; link->state < WB_LINK_CLOSING; in = rest) {
        enum wb_bgp_framing framing =
            wb_bgp_take_message(&rest, size_limit(link, sender), &message, &fault);
        end->paused = framing == WB_BGP_COMPLETE && !can_take(link, sender, message.type);
        if (framing == WB_BGP_INCOMPLETE || end->paused)
            break;
        if (framing == WB_BGP_BROKEN || !relay_message(link, sender, &message, &fault))
            reject(link, sender, &fault);
    }
    size_t taken = end->in.size - in.left;
    if (taken != 0)
        wb_buffer_drop(&end->in, taken);
    return taken != 0;
}
