/* One connection to a query server: the greeting, the notices and the timers. */
#include "router-ext/lib/query_client.h"

#include "base/text.h"

#include <stdlib.h>

static const char rule[] = "query protocol";

/* Clocks that differ by no more than this count as the same, since both tick in whole seconds. */
enum {
    CLOCK_TOLERANCE_SECONDS = 2
};

/* A host with an event loop takes a turn more often than this. One that blocks may not. */
#define LONG_PAUSE_NS (2 * WB_NS_PER_SECOND)

struct session {
    bool greeted;
    struct wb_query_state state;
    int64_t clock_offset;
    uint64_t heard_at, served_at;
    uint64_t drained_at; /* The last turn that brought nothing. */
    size_t unread;       /* Bytes of a frame that was not yet whole. */
};

static void *open_session(void *owner, struct wb_server *server) {
    struct session *session = calloc(1, sizeof *session);

    if (session != NULL)
        session->heard_at = ((struct wb_query_client *)owner)->pool.context->now;
    wb_query_put_request(&server->link.out, &(struct wb_query_request){.type = WB_QUERY_HELLO});
    return session;
}

static void close_session(void *owner, struct wb_server *server) {
    (void)owner;
    free(server->session);
}

static void share_state(struct wb_query_client *client, const struct session *session) {
    client->state = session->state;
    client->clock_offset = session->clock_offset;
}

static void activate(void *owner) {
    struct wb_query_client *client = owner;
    const struct session *session = client->pool.active ? client->pool.active->session : NULL;

    wb_query_client_use(client, session != NULL ? &session->state : NULL);
    if (session != NULL)
        share_state(client, session);
}

static void set_state(struct wb_query_client *client, struct wb_server *server,
                      const struct wb_query_state *state) {
    struct session *session = server->session;
    bool turned = !session->greeted || state->has_data != session->state.has_data;
    int64_t offset = state->now - wb_now();

    /* Either clock may be stepped, but a notice that has waited to be read tells nothing. */
    if (!session->greeted || client->pool.context->now - session->drained_at <= LONG_PAUSE_NS)
        session->clock_offset = llabs(offset) > CLOCK_TOLERANCE_SECONDS ? offset : 0;
    session->greeted = true;
    session->state = *state;
    if (turned)
        wb_pool_set_ready(&client->pool, server, state->has_data ? NULL : "it has no data yet");
    if (server == client->pool.active)
        share_state(client, session);
}

static bool read_hello(struct wb_query_client *client, struct wb_server *server,
                       struct wb_query_frame *frame, struct wb_error *err) {
    struct wb_query_state state;

    if (frame->type == WB_QUERY_HELLO && frame->status != WB_QUERY_OK)
        return wb_fail(err, rule, "it refuses us: %.*s", WB_QUOTE(frame->body));
    if (frame->type != WB_QUERY_HELLO || !wb_query_take_hello(&frame->body, &state) ||
        state.now > WB_LAST_INSTANT)
        return wb_fail(err, rule, "its greeting is wrong; is this a query server?");
    set_state(client, server, &state);
    return true;
}

static bool read_changes(struct wb_query_client *client, struct wb_cursor list) {
    struct wb_query_change change;

    while (list.left != 0) {
        if (!wb_query_take_change(&list, &change))
            return false;
        if (change.kind == WB_QUERY_CHANGED_PREFIX)
            wb_changes_add_prefix(&client->changes, &change.prefix);
        if (change.kind == WB_QUERY_CHANGED_ROUTER_KEY)
            wb_key_ring_note_change(client, change.asn);
        if (change.kind == WB_QUERY_CHANGED_ALL)
            wb_key_ring_drop(client);
        client->changes.all |= change.kind == WB_QUERY_CHANGED_ALL;
        client->aspas.stale |=
            change.kind == WB_QUERY_CHANGED_ALL || change.kind == WB_QUERY_CHANGED_ASPA;
    }
    return true;
}

static void miss_push(struct wb_query_client *client, const struct wb_server *server) {
    client->pool.context->stats.missed_pushes++;
    client->changes.all = client->aspas.stale = true;
    wb_key_ring_drop(client);
    wb_cache_clear(&client->cache);
    wb_context_tell(client->pool.context, WB_EVENT_MISSED_PUSH,
                    "query server %s: a push was missed, so all routes are judged again",
                    server->name);
}

static bool read_notice(struct wb_query_client *client, struct wb_server *server,
                        struct wb_query_frame *frame, struct wb_error *err) {
    const struct wb_query_state *before = &((struct session *)server->session)->state;
    bool is_change = frame->type == WB_QUERY_CHANGE;
    struct wb_query_state state;

    if (!is_change && frame->type != WB_QUERY_HEARTBEAT)
        return true;
    if (!wb_query_take_state(&frame->body, &state) || state.now > WB_LAST_INSTANT)
        return wb_fail(err, rule, "a notice is malformed");
    /* Losing data is losing the server: verdicts stand until it is back or the hold time ends. */
    if (server == client->pool.active && state.has_data) {
        if (is_change) {
            client->pool.context->stats.pushes++;
            wb_cache_clear(&client->cache);
            if (!read_changes(client, frame->body))
                return wb_fail(err, rule, "a list of changes is malformed");
        }
        if (state.session != before->session || state.sequence != before->sequence + is_change)
            miss_push(client, server);
    }
    set_state(client, server, &state);
    return true;
}

static bool read_frame(struct wb_query_client *client, struct wb_server *server,
                       struct wb_query_frame *frame, struct wb_error *err) {
    struct session *session = server->session;

    session->heard_at = client->pool.context->now;
    if (!session->greeted)
        return read_hello(client, server, frame, err);
    if (frame->type >= WB_QUERY_CHANGE)
        return read_notice(client, server, frame, err);
    return server != client->pool.active || wb_query_client_take_answer(client, frame, err);
}

static bool read_frames(struct wb_query_client *client, struct wb_server *server,
                        struct wb_error *err) {
    struct wb_cursor in = wb_buffer_cursor(&server->link.in);
    struct wb_query_frame frame;
    enum wb_query_framing framing;

    while ((framing = wb_query_take_frame(&in, WB_QUERY_MAX_ANSWER, &frame)) == WB_QUERY_WHOLE)
        if (!read_frame(client, server, &frame, err))
            return false;
    wb_buffer_drop(&server->link.in, server->link.in.size - in.left);
    return framing != WB_QUERY_OVERSIZE ||
           wb_fail(err, rule, "a message is too large; is this a query server?");
}

static bool check_timers(struct wb_query_client *client, const struct wb_server *server,
                         struct wb_error *err) {
    enum {
        SILENT_SECONDS = WB_MISSED_HEARTBEATS * WB_QUERY_HEARTBEAT_SECONDS
    };
    struct wb_context *context = client->pool.context;
    const struct session *session = server->session;
    uint64_t since = server == client->pool.active ? client->waiting_since : 0;

    if (!session->greeted)
        since = session->heard_at;
    if (since != 0 && wb_context_is_due(context, since + wb_context_timeout(context)))
        return wb_fail(err, NULL, "no answer for %u ms", context->config.timeout_ms);
    if (wb_context_is_due(context, session->heard_at + SILENT_SECONDS * WB_NS_PER_SECOND))
        return wb_fail(err, NULL, "no heartbeat for %d s", SILENT_SECONDS);
    return true;
}

/* After our own pause, a part of a frame is a sign of life: the rest is still to be read. */
static void note_arrival(struct session *session, size_t size, uint64_t now) {
    if (size == session->unread)
        session->drained_at = now;
    else if (session->greeted && now - session->served_at > LONG_PAUSE_NS)
        session->heard_at = now;
    session->served_at = now;
}

static enum wb_served serve(void *owner, struct wb_server *server, struct wb_error *err) {
    struct wb_query_client *client = owner;
    struct session *session = server->session;

    note_arrival(session, server->link.in.size, client->pool.context->now);
    bool well = read_frames(client, server, err) && check_timers(client, server, err);
    session->unread = server->link.in.size;
    return well ? WB_SERVED_WELL : WB_SERVED_BADLY;
}

const struct wb_protocol wb_query_client_protocol = {"query", open_session, serve, close_session,
                                                     activate};
