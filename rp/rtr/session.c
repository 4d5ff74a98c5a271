#include "rp/rtr/session.h"

#include "base/text.h"
#include "rp/rtr/payloads.h"
#include "rp/rtr/pdu.h"

enum {
    SERIAL_PDU_SIZE = WB_RTR_HEADER_SIZE + 4,
    TIMED_END_SIZE = SERIAL_PDU_SIZE + 12,
    MAX_QUOTED_SIZE = 64,
};

struct session {
    struct wb_rtr_statistics statistics;
    /* The serial that the router has heard of, by any PDU. */
    bool has_heard;
    uint32_t heard;
    uint64_t next_notify_ns;
    /* The answer under way, if `loan` is set. `rest` is readable while the numbers agree. */
    struct wb_rtr_loan *loan;
    uint64_t loan_number;
    struct wb_cursor rest;
};

/* One PDU from the router, and all that answering it needs. */
struct request {
    struct session *session;
    struct wb_rtr_cache *cache;
    struct wb_turn *turn;
    struct wb_rtr_header header;
    struct wb_cursor pdu; /* As much as has come. */
};

void wb_rtr_cache_set(struct wb_rtr_cache *cache, const struct wb_rtr_feed *feed) {
    const struct wb_rtr_feed *previous = cache->feed;
    cache->feed = wb_rtr_feed_hold(feed);
    wb_rtr_feed_release(previous);
}

/* Finds the current feed's slot, or a free one, or takes the oldest from its readers. */
static struct wb_rtr_loan *lend_feed(struct wb_rtr_cache *cache) {
    struct wb_rtr_loan *oldest = &cache->loans[0];
    for (size_t i = 0; i < WB_COUNT(cache->loans); i++) {
        struct wb_rtr_loan *loan = &cache->loans[i];
        if (loan->feed == cache->feed)
            return loan;
        if (loan->number < oldest->number)
            oldest = loan;
    }
    wb_rtr_feed_release(oldest->feed);
    *oldest = (struct wb_rtr_loan){wb_rtr_feed_hold(cache->feed), ++cache->loan_count, 0};
    return oldest;
}

static void return_loan(void *state) {
    struct session *session = state;
    struct wb_rtr_loan *loan = session->loan;
    session->loan = NULL;
    if (loan == NULL || loan->number != session->loan_number || --loan->readers != 0)
        return;
    wb_rtr_feed_release(loan->feed);
    *loan = (struct wb_rtr_loan){0};
}

static uint16_t session_id(const struct session *session, const struct wb_rtr_cache *cache) {
    return (uint16_t)(cache->session_id + session->statistics.version);
}

static void put_header(const struct session *session, enum wb_rtr_type type, uint16_t field,
                       uint32_t size, struct wb_buffer *out) {
    wb_rtr_put_header(out, (struct wb_rtr_header){session->statistics.version, type, field, size});
}

static void put_end_of_data(struct session *session, const struct wb_rtr_cache *cache,
                            struct wb_buffer *out) {
    struct wb_rtr_statistics *statistics = &session->statistics;
    bool has_timers = statistics->version >= 1;
    statistics->has_serial = true;
    statistics->serial = wb_rtr_feed_serial(session->loan->feed);
    statistics->last_sync = wb_now();
    put_header(session, WB_RTR_END_OF_DATA, session_id(session, cache),
               has_timers ? TIMED_END_SIZE : SERIAL_PDU_SIZE, out);
    wb_put_u32(out, statistics->serial);
    if (has_timers) {
        wb_put_u32(out, cache->settings.refresh);
        wb_put_u32(out, cache->settings.retry);
        wb_put_u32(out, cache->settings.expire);
    }
}

static bool continue_answer(struct session *session, const struct wb_rtr_cache *cache,
                            struct wb_turn *turn) {
    if (session->loan->number != session->loan_number)
        return wb_fail(&turn->err, NULL, "too slow: over %d newer sets are being sent to others",
                       WB_RTR_MAX_OLD_FEEDS);
    wb_rtr_copy_payloads(&session->rest, session->statistics.version, WB_BURST_SIZE, turn->out);
    if (session->rest.left == 0) {
        put_end_of_data(session, cache, turn->out);
        return_loan(session);
    }
    return true;
}

static void begin_answer(const struct request *request, struct wb_cursor payloads) {
    struct session *session = request->session;
    session->loan = lend_feed(request->cache);
    session->loan->readers++;
    session->loan_number = session->loan->number;
    session->rest = payloads;
    put_header(session, WB_RTR_CACHE_RESPONSE, session_id(session, request->cache),
               WB_RTR_HEADER_SIZE, request->turn->out);
}

static void put_report(const struct request *request, enum wb_rtr_error_code code,
                       const char *text) {
    const struct wb_rtr_statistics *statistics = &request->session->statistics;
    uint8_t version = statistics->has_version
                          ? statistics->version
                          : WB_MIN(request->header.version, request->cache->settings.max_version);
    struct wb_cursor quoted = {request->pdu.at, WB_MIN(request->pdu.left, (size_t)MAX_QUOTED_SIZE)};
    wb_rtr_put_report(request->turn->out, version, code,
                      (struct wb_rtr_report){quoted, wb_cursor_of_text(text)});
}

/* Tells the router the cause that has been set. An Error Report is never answered with another. */
static bool refuse(const struct request *request, enum wb_rtr_error_code code) {
    if (request->header.type != WB_RTR_ERROR_REPORT)
        put_report(request, code, request->turn->err.cause);
    return false;
}

static bool check_version(const struct request *request) {
    const struct wb_rtr_statistics *statistics = &request->session->statistics;
    unsigned version = request->header.version, highest = request->cache->settings.max_version;
    const char *rule = "RFC 8210 section 7";
    if (statistics->has_version && version != statistics->version) {
        wb_error_set(&request->turn->err, rule, "a version %u PDU in a version %u session", version,
                     statistics->version);
        return refuse(request, statistics->version >= 1 ? WB_RTR_UNEXPECTED_VERSION
                                                        : WB_RTR_UNSUPPORTED_VERSION);
    }
    if (!statistics->has_version && version > highest) {
        wb_error_set(&request->turn->err, rule, "version %u is not supported; the highest is %u",
                     version, highest);
        return refuse(request, WB_RTR_UNSUPPORTED_VERSION);
    }
    return true;
}

static bool check_size(const struct request *request, uint32_t least, uint32_t most) {
    if (request->header.size >= least && request->header.size <= most)
        return true;
    wb_error_set(&request->turn->err, "RFC 8210 section 5",
                 "a PDU of type %u cannot be %u bytes long", request->header.type,
                 request->header.size);
    return refuse(request, WB_RTR_CORRUPT_DATA);
}

static bool check_header(const struct request *request) {
    unsigned type = request->header.type;
    if (type == WB_RTR_ERROR_REPORT)
        return check_size(request, WB_RTR_HEADER_SIZE, WB_RTR_MAX_PDU_SIZE);
    if (!check_version(request))
        return false;
    if (type == WB_RTR_RESET_QUERY)
        return check_size(request, WB_RTR_HEADER_SIZE, WB_RTR_HEADER_SIZE);
    if (type == WB_RTR_SERIAL_QUERY)
        return check_size(request, SERIAL_PDU_SIZE, SERIAL_PDU_SIZE);
    bool exists = wb_rtr_type_exists(request->header.version, type);
    wb_error_set(&request->turn->err, "RFC 8210 section 12", "PDU type %u is %s", type,
                 exists ? "for a cache to send" : "unknown");
    return refuse(request, exists ? WB_RTR_INVALID_REQUEST : WB_RTR_UNSUPPORTED_TYPE);
}

static bool accept_report(const struct request *request, struct wb_cursor body) {
    struct wb_rtr_report report;
    unsigned code = request->header.field;
    return wb_rtr_parse_report(body, &report, &request->turn->err) &&
           wb_fail(&request->turn->err, NULL, "it reports error %u (%s): \"%.*s\"", code,
                   wb_rtr_error_name(code), WB_QUOTE(report.text));
}

static bool answer_serial_query(const struct request *request, struct wb_cursor body) {
    struct session *session = request->session;
    bool is_ours = request->header.field == session_id(session, request->cache);
    if (!is_ours && session->statistics.has_serial) {
        wb_error_set(&request->turn->err, "RFC 8210 section 5.1",
                     "session ID %u is not this session's", request->header.field);
        return refuse(request, WB_RTR_CORRUPT_DATA);
    }
    /* A foreign ID in a first query is from before our restart (8210bis section 5.3). */
    uint32_t serial;
    struct wb_cursor payloads;
    if (is_ours && wb_take_u32(&body, &serial) &&
        wb_rtr_feed_since(request->cache->feed, serial, &payloads))
        begin_answer(request, payloads);
    else
        put_header(session, WB_RTR_CACHE_RESET, 0, WB_RTR_HEADER_SIZE, request->turn->out);
    return true;
}

static bool answer_query(const struct request *request, struct wb_cursor body) {
    struct session *session = request->session;
    const struct wb_rtr_feed *feed = request->cache->feed;
    bool is_reset = request->header.type == WB_RTR_RESET_QUERY;
    session->statistics.has_version = true;
    session->statistics.version = request->header.version;
    ++*(is_reset ? &session->statistics.reset_queries : &session->statistics.serial_queries);

    session->has_heard = feed != NULL;
    if (feed == NULL) {
        put_report(request, WB_RTR_NO_DATA, "there is no complete and current set to serve");
        return true;
    }
    session->heard = wb_rtr_feed_serial(feed);
    if (!is_reset)
        return answer_serial_query(request, body);
    begin_answer(request, wb_rtr_feed_all(feed));
    return true;
}

/* Takes and answers one PDU, if all of it has come. False ends the session. */
static bool take_request(struct session *session, struct wb_rtr_cache *cache, struct wb_turn *turn,
                         bool *taken) {
    struct request request = {session, cache, turn, .pdu = turn->in};
    struct wb_cursor rest = turn->in, body;
    *taken = false;
    if (!wb_rtr_take_header(&rest, &request.header))
        return true;
    request.pdu.left = WB_MIN(turn->in.left, WB_MAX(request.header.size, WB_RTR_HEADER_SIZE + 0U));
    if (!check_header(&request))
        return false;
    if (!wb_take(&rest, request.header.size - WB_RTR_HEADER_SIZE, &body))
        return true;
    *taken = true;
    turn->in = rest;
    if (request.header.type == WB_RTR_ERROR_REPORT)
        return accept_report(&request, body);
    return answer_query(&request, body);
}

/* When the data is gone, a made-up next serial gets the router to ask, and so to learn that. */
static void notify_if_due(struct session *session, const struct wb_rtr_cache *cache,
                          struct wb_turn *turn) {
    bool has_data = cache->feed != NULL;
    uint32_t serial = has_data ? wb_rtr_feed_serial(cache->feed) : session->heard + 1;
    bool is_news = session->has_heard ? serial != session->heard : has_data;
    if (!session->statistics.has_version || !is_news || turn->now_ns < session->next_notify_ns)
        return;
    put_header(session, WB_RTR_SERIAL_NOTIFY, session_id(session, cache), SERIAL_PDU_SIZE,
               turn->out);
    wb_put_u32(turn->out, serial);
    session->has_heard = has_data;
    session->heard = serial;
    session->next_notify_ns = turn->now_ns + cache->settings.notify_interval * WB_NS_PER_SECOND;
}

/* 8210bis section 8.5. Routers keep their data, as they do when an earlier version just closes. */
static void say_goodbye(const struct session *session, struct wb_buffer *out) {
    if (session->statistics.version >= 2)
        wb_rtr_put_report(out, session->statistics.version, WB_RTR_CACHE_RESTART,
                          (struct wb_rtr_report){.text = wb_cursor_of_text("the cache stops")});
}

static enum wb_turn_end take_turn(void *state, void *shared, struct wb_turn *turn) {
    struct session *session = state;
    if (turn->stopping) {
        say_goodbye(session, turn->out);
        return WB_TURN_CLOSE;
    }
    for (bool busy = true; busy;) {
        if (turn->out->size >= WB_BURST_SIZE)
            return WB_TURN_MORE;
        if (!(session->loan != NULL ? continue_answer(session, shared, turn)
                                    : take_request(session, shared, turn, &busy)))
            return WB_TURN_CLOSE;
    }
    notify_if_due(session, shared, turn);
    return WB_TURN_LISTEN;
}

const struct wb_protocol wb_rtr_protocol = {
    .name = "RTR",
    .session_size = sizeof(struct session),
    .checks_client_address = true, /* RFC 8210 section 9.2. */
    .logs_connections = true,
    .take_turn = take_turn,
    .end = return_loan,
};

const struct wb_rtr_statistics *wb_rtr_statistics_of(const void *session) {
    return &((const struct session *)session)->statistics;
}
