#include "rp/query/session.h"

struct session {
    struct wb_query_statistics statistics;
    bool is_greeted;
    uint32_t sequence; /* Of the snapshot that the client has been told of. */
    uint64_t next_heartbeat_ns;
};

void wb_query_cache_set(struct wb_query_cache *cache, const struct wb_snapshot *snapshot,
                        struct wb_cursor changes) {
    const struct wb_snapshot *previous = cache->data.snapshot;
    cache->data.snapshot = snapshot != NULL ? wb_snapshot_hold(snapshot) : NULL;
    wb_snapshot_release(previous);

    cache->state.sequence++;
    cache->state.has_data = snapshot != NULL;
    cache->state.has_roas = snapshot != NULL && snapshot->findings->has_signed_objects;
    cache->state.vrp_count = snapshot != NULL ? snapshot->vrp_count : 0;

    struct wb_query_notice *notice = &cache->notices[cache->state.sequence % WB_QUERY_MAX_NOTICES];
    notice->state = cache->state;
    wb_buffer_free(&notice->changes);
    wb_put_cursor(&notice->changes, changes);
    if (notice->changes.failed)
        wb_out_of_memory();
}

void wb_query_cache_free(struct wb_query_cache *cache) {
    wb_snapshot_release(cache->data.snapshot);
    wb_rp_evidence_free(cache->data.evidence);
    wb_buffer_free(&cache->data.file);
    for (size_t i = 0; i < WB_QUERY_MAX_NOTICES; i++)
        wb_buffer_free(&cache->notices[i].changes);
}

static void put_next_change(struct session *session, const struct wb_query_cache *cache,
                            struct wb_buffer *out) {
    bool is_kept = cache->state.sequence - session->sequence <= WB_QUERY_MAX_NOTICES;
    session->sequence = is_kept ? session->sequence + 1 : cache->state.sequence;
    session->statistics.changes++;

    const struct wb_query_notice *notice =
        &cache->notices[session->sequence % WB_QUERY_MAX_NOTICES];
    struct wb_query_state state = notice->state;
    state.now = cache->state.now;
    size_t begun = wb_query_begin_change(out, &state);
    if (is_kept)
        wb_put_cursor(out, wb_buffer_cursor(&notice->changes));
    else
        wb_query_put_change(out, &(struct wb_query_change){WB_QUERY_CHANGED_ALL});
    wb_query_end(out, begun);
}

static enum wb_query_status read_request(const struct session *session,
                                         const struct wb_query_frame *frame, bool is_oversize,
                                         struct wb_query_request *request, struct wb_error *err) {
    *request = (struct wb_query_request){.type = frame->type, .id = frame->id};
    if (is_oversize)
        wb_error_set(err, NULL, "a request is longer than %d bytes", WB_QUERY_MAX_REQUEST);
    else if ((frame->type == WB_QUERY_HELLO) == session->is_greeted)
        wb_error_set(err, NULL, "HELLO must come first, and once");
    else
        return wb_query_parse_request(frame, request, err);
    return WB_QUERY_MALFORMED;
}

static void schedule_heartbeat(struct session *session, const struct wb_turn *turn) {
    session->next_heartbeat_ns = turn->now_ns + WB_QUERY_HEARTBEAT_SECONDS * WB_NS_PER_SECOND;
}

/* False ends the session. */
static bool answer(struct session *session, struct wb_query_cache *cache,
                   const struct wb_query_frame *frame, bool is_oversize, struct wb_turn *turn) {
    struct wb_query_request request;
    enum wb_query_status status = read_request(session, frame, is_oversize, &request, &turn->err);
    session->statistics.requests++;
    if (status != WB_QUERY_OK) {
        wb_query_put_refusal(turn->out, &request, status, turn->err.cause);
        return status == WB_QUERY_UNKNOWN_TYPE;
    }
    if (session->is_greeted) {
        wb_query_answer(&cache->data, &request, cache->state.now, turn->out);
        return true;
    }
    session->is_greeted = true;
    session->sequence = cache->state.sequence;
    schedule_heartbeat(session, turn);
    wb_query_put_hello(turn->out, request.id, &cache->state);
    return true;
}

static enum wb_turn_end take_turn(void *state, void *shared, struct wb_turn *turn) {
    struct session *session = state;
    struct wb_query_cache *cache = shared;
    if (turn->stopping)
        return WB_TURN_CLOSE;
    cache->state.now = wb_now();
    while (turn->out->size < WB_BURST_SIZE) {
        if (session->is_greeted && session->sequence != cache->state.sequence) {
            put_next_change(session, cache, turn->out);
            continue;
        }
        if (session->is_greeted && turn->now_ns >= session->next_heartbeat_ns) {
            wb_query_put_heartbeat(turn->out, &cache->state);
            schedule_heartbeat(session, turn);
        }
        struct wb_query_frame frame;
        enum wb_query_framing framing =
            wb_query_take_frame(&turn->in, WB_QUERY_MAX_REQUEST, &frame);
        if (framing == WB_QUERY_PARTIAL)
            return WB_TURN_LISTEN;
        if (!answer(session, cache, &frame, framing == WB_QUERY_OVERSIZE, turn))
            return WB_TURN_CLOSE;
    }
    return WB_TURN_MORE;
}

const struct wb_protocol wb_query_protocol = {
    .name = "query",
    .session_size = sizeof(struct session),
    .logs_connections = true,
    .take_turn = take_turn,
};

const struct wb_query_statistics *wb_query_statistics_of(const void *session) {
    return &((const struct session *)session)->statistics;
}
