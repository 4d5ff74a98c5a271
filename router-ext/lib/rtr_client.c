#include "router-ext/lib/rtr_client.h"

#include "base/text.h"
#include "router-ext/lib/rtr_pdu.h"

#include <stdlib.h>

/* RFC 8210 section 12. */
enum {
    NO_DATA_AVAILABLE = 2,
    UNSUPPORTED_VERSION = 4,
    UNKNOWN_WITHDRAWAL = 6,
    DUPLICATE_ANNOUNCEMENT = 7,
};

enum phase {
    ASKED,
    RECEIVING,
    APPLYING,
    IDLE,
};

struct wb_rtr_session {
    struct wb_rtr_session *next_retired;
    struct wb_rtr_table *table;
    enum phase phase;
    bool connected, loaded, broken, refresh_wanted;
    uint8_t version;
    uint16_t id;
    uint32_t refresh, expire;
    uint64_t asked_at, heard_at, synced_at;
    uint64_t vrp_count, update_records;
    int64_t update_growth;
    struct wb_changes changes; /* Of the update under way. */
};

static void retire(struct wb_rtr_client *client, struct wb_rtr_session *session) {
    wb_rtr_table_stop(session->table);
    session->next_retired = client->retired;
    client->retired = session;
}

static void set_current(struct wb_rtr_client *client, struct wb_rtr_session *session) {
    if (client->current != NULL && !client->current->connected)
        retire(client, client->current);
    client->current = session;
}

static void *open_session(void *owner, struct wb_server *server) {
    struct wb_context *context = ((struct wb_rtr_client *)owner)->pool.context;
    struct wb_rtr_session *session = calloc(1, sizeof *session);

    if (session == NULL)
        return NULL;
    session->version = server->speaks_old_version ? 0 : 1;
    server->speaks_old_version = false;
    session->connected = true;
    session->asked_at = session->heard_at = context->now;
    session->table = wb_rtr_table_new(session->version, context->bell);
    if (session->table != NULL)
        return session;
    free(session);
    return NULL;
}

static void close_session(void *owner, struct wb_server *server) {
    struct wb_rtr_client *client = owner;
    struct wb_context *context = client->pool.context;
    struct wb_rtr_session *session = server->session;

    session->connected = false;
    if (session != client->current) {
        retire(client, session);
        return;
    }
    client->expires_at = WB_MIN(session->synced_at + session->expire * WB_NS_PER_SECOND,
                                context->now + context->config.hold_time * WB_NS_PER_SECOND);
    if (session->broken)
        set_current(client, NULL);
}

static void activate(void *owner) {
    struct wb_rtr_client *client = owner;

    if (client->pool.active == NULL)
        return;
    set_current(client, client->pool.active->session);
    client->changes.all |= client->has_served;
    client->has_served = true;
    client->expires_at = 0;
}

static enum wb_served served_if(bool good) {
    return good ? WB_SERVED_WELL : WB_SERVED_BADLY;
}

static enum wb_served read_error(struct wb_server *server, const struct wb_pdu *pdu,
                                 struct wb_error *err) {
    const struct wb_rtr_session *session = server->session;

    if (pdu->session == UNSUPPORTED_VERSION && session->version > 0 && !session->loaded) {
        server->speaks_old_version = true;
        return WB_SERVED_RESTART;
    }
    if (pdu->session == NO_DATA_AVAILABLE)
        return served_if(wb_fail(err, NULL, "it has no data yet"));
    return served_if(
        wb_fail(err, NULL, "it reports error %u: %.*s", pdu->session, WB_QUOTE(pdu->text)));
}

static void read_response(struct wb_rtr_session *session, const struct wb_pdu *pdu) {
    session->id = pdu->session;
    session->version = pdu->version;
    session->phase = RECEIVING;
    session->update_records = 0;
    session->update_growth = 0;
    wb_rtr_table_feed(session->table, pdu->bytes);
}

static bool fail_for_record(unsigned code, struct wb_error *err) {
    if (code == DUPLICATE_ANNOUNCEMENT)
        return wb_fail(err, "RFC 8210 section 5.6", "it announced a record twice");
    if (code == UNKNOWN_WITHDRAWAL)
        return wb_fail(err, "RFC 8210 section 5.6", "it withdrew a record that it never announced");
    return wb_fail(err, NULL, "rtrlib could not apply its update");
}

static bool read_prefix(struct wb_rtr_session *session, const struct wb_pdu *pdu,
                        struct wb_error *err) {
    session->update_growth += pdu->announced ? 1 : -1;
    if (++session->update_records > WB_MAX_RTR_RECORDS ||
        (int64_t)session->vrp_count + session->update_growth > WB_MAX_RTR_RECORDS)
        return wb_fail(err, NULL, "it sent more than %d records", WB_MAX_RTR_RECORDS);
    if (session->loaded)
        wb_changes_add_prefix(&session->changes, &pdu->vrp.prefix);
    return wb_rtr_table_feed_prefix(session->table, pdu->bytes, &pdu->vrp, pdu->announced) ||
           fail_for_record(pdu->announced ? DUPLICATE_ANNOUNCEMENT : UNKNOWN_WITHDRAWAL, err);
}

static void read_end(struct wb_rtr_session *session, const struct wb_pdu *pdu) {
    session->refresh = pdu->refresh;
    session->expire = pdu->expire;
    session->phase = APPLYING;
    wb_rtr_table_feed_end(session->table, pdu->bytes);
}

static bool check_session_id(struct wb_server *server, const struct wb_pdu *pdu,
                             struct wb_error *err) {
    const struct wb_rtr_session *session = server->session;
    bool is_known =
        pdu->type == WB_PDU_END_OF_DATA || (pdu->type == WB_PDU_CACHE_RESPONSE && session->loaded);

    if (!is_known || pdu->session == session->id)
        return true;
    wb_put_corrupt_data_report(&server->link.out, pdu, "the session ID has changed");
    return wb_fail(err, "RFC 8210 section 5.1", "its session ID has changed");
}

static enum wb_served read_pdu(struct wb_server *server, const struct wb_pdu *pdu,
                               struct wb_error *err) {
    struct wb_rtr_session *session = server->session;
    bool settled = session->loaded || session->phase != ASKED;

    if (pdu->type == WB_PDU_ERROR_REPORT)
        return read_error(server, pdu, err);
    if (pdu->type == WB_PDU_SERIAL_NOTIFY) {
        session->refresh_wanted = true;
        return WB_SERVED_WELL;
    }
    if (settled ? pdu->version != session->version : pdu->version > session->version)
        return served_if(wb_fail(err, "RFC 8210 section 7", "unexpected version %u", pdu->version));
    /* rtrlib can wedge if a reset is interrupted, so each reset gets a new connection. */
    if (pdu->type == WB_PDU_CACHE_RESET && session->loaded)
        return WB_SERVED_RESTART;
    if (pdu->type == WB_PDU_CACHE_RESET ||
        session->phase != (pdu->type == WB_PDU_CACHE_RESPONSE ? ASKED : RECEIVING))
        return served_if(
            wb_fail(err, "RFC 8210 section 8", "PDU type %u is out of place", pdu->type));
    if (!check_session_id(server, pdu, err))
        return WB_SERVED_BADLY;
    session->heard_at = server->link.context->now;
    switch (pdu->type) {
    case WB_PDU_CACHE_RESPONSE:
        read_response(session, pdu);
        return WB_SERVED_WELL;
    case WB_PDU_END_OF_DATA:
        read_end(session, pdu);
        return WB_SERVED_WELL;
    case WB_PDU_ROUTER_KEY: /* No verdict needs them. */
        return WB_SERVED_WELL;
    default:
        return served_if(read_prefix(session, pdu, err));
    }
}

static enum wb_served read_pdus(struct wb_server *server, struct wb_error *err) {
    struct wb_cursor in = wb_buffer_cursor(&server->link.in);
    enum wb_served served = WB_SERVED_WELL;
    struct wb_pdu pdu;

    while (served == WB_SERVED_WELL) {
        enum wb_pdu_result result = wb_take_pdu(&in, &pdu, err);
        if (result == WB_PDU_PARTIAL)
            break;
        served = result == WB_PDU_BAD ? WB_SERVED_BADLY : read_pdu(server, &pdu, err);
    }
    wb_buffer_drop(&server->link.in, server->link.in.size - in.left);
    return served;
}

static void finish_update(struct wb_rtr_client *client, struct wb_rtr_session *session) {
    struct wb_context *context = client->pool.context;

    session->synced_at =
        wb_context_time(context, WB_STAGE_SYNC, session->asked_at, session->update_records);
    session->vrp_count += (uint64_t)session->update_growth;
    session->phase = IDLE;
    if (!session->loaded) {
        client->loaded_records = session->update_records;
        client->loading_time = session->synced_at - session->asked_at;
    }
    session->loaded = true;
    if (session == client->current)
        wb_changes_move(&client->changes, &session->changes);
    wb_changes_free(&session->changes);
}

/* Trades bytes with rtrlib, and notes what it has done. */
static bool exchange(struct wb_rtr_client *client, struct wb_rtr_session *session,
                     struct wb_buffer *out, struct wb_error *err) {
    size_t before = out->size;
    enum wb_rtr_table_state state = wb_rtr_table_exchange(session->table, out);
    struct wb_cursor written = wb_buffer_cursor(out);
    struct wb_pdu pdu;

    if (out->size != before)
        session->heard_at = client->pool.context->now;
    wb_skip(&written, before);
    if (wb_take_pdu(&written, &pdu, NULL) == WB_PDU_WHOLE && pdu.type == WB_PDU_ERROR_REPORT) {
        session->broken = true;
        return fail_for_record(pdu.session, err);
    }
    session->broken = state == WB_RTR_TABLE_BROKEN;
    if (state == WB_RTR_TABLE_STEADY && session->phase == APPLYING)
        finish_update(client, session);
    return !session->broken || fail_for_record(0, err);
}

/* rtrlib sends a Serial Query for any Serial Notify, so that is how we drive its timer too. */
static void ask_for_news(struct wb_context *context, struct wb_rtr_session *session) {
    const uint8_t notify[12] = {session->version, WB_PDU_SERIAL_NOTIFY, (uint8_t)(session->id >> 8),
                                (uint8_t)session->id, [7] = sizeof notify};

    wb_rtr_table_feed(session->table, wb_cursor_of(notify, sizeof notify));
    session->phase = ASKED;
    session->refresh_wanted = false;
    session->asked_at = session->heard_at = context->now;
    wb_context_wake_at(context, context->now);
}

static bool check_timers(struct wb_context *context, struct wb_rtr_session *session,
                         struct wb_error *err) {
    if (session->phase == IDLE &&
        (session->refresh_wanted ||
         wb_context_is_due(context, session->synced_at + session->refresh * WB_NS_PER_SECOND)))
        ask_for_news(context, session);
    if (session->phase != ASKED && session->phase != RECEIVING)
        return true;
    if (wb_context_is_due(context, session->heard_at + wb_context_timeout(context)))
        return wb_fail(err, NULL, "no answer for %u ms", context->config.timeout_ms);
    if (context->now - session->asked_at > WB_MAX_RTR_UPDATE_SECONDS * WB_NS_PER_SECOND)
        return wb_fail(err, NULL, "an update took over %d s", WB_MAX_RTR_UPDATE_SECONDS);
    return true;
}

static enum wb_served serve(void *owner, struct wb_server *server, struct wb_error *err) {
    struct wb_rtr_client *client = owner;
    struct wb_rtr_session *session = server->session;
    enum wb_served served = read_pdus(server, err);

    if (served != WB_SERVED_WELL)
        return served;
    if (!exchange(client, session, &server->link.out, err))
        return WB_SERVED_BADLY;
    if (session->loaded && !server->ready)
        wb_pool_set_ready(&client->pool, server, NULL);
    return served_if(check_timers(client->pool.context, session, err));
}

void wb_rtr_client_init(struct wb_rtr_client *client, struct wb_context *context) {
    static const struct wb_protocol protocol = {"RTR", open_session, serve, close_session,
                                                activate};

    *client =
        (struct wb_rtr_client){.pool = {context, &protocol, client, &context->stats.rtr_bytes_sent,
                                        &context->stats.rtr_bytes_received}};
}

static void reap(struct wb_rtr_client *client, bool wait) {
    for (struct wb_rtr_session **link = &client->retired, *session; (session = *link) != NULL;) {
        if (!wait && !wb_rtr_table_has_stopped(session->table)) {
            link = &session->next_retired;
            continue;
        }
        *link = session->next_retired;
        wb_rtr_table_free(session->table);
        wb_changes_free(&session->changes);
        free(session);
    }
}

void wb_rtr_client_close(struct wb_rtr_client *client) {
    wb_pool_set_servers(&client->pool, &(struct wb_server_list){0}, NULL);
    set_current(client, NULL);
    reap(client, true);
    wb_changes_free(&client->changes);
}

/* An update that came whole still goes in if its connection is lost meanwhile. */
static void finish_offline(struct wb_rtr_client *client) {
    struct wb_rtr_session *session = client->current;
    struct wb_buffer unsent = {0};

    if (session == NULL || session->connected || session->phase != APPLYING)
        return;
    if (!exchange(client, session, &unsent, NULL))
        set_current(client, NULL);
    wb_buffer_free(&unsent);
}

static void tell_if_offline(struct wb_rtr_client *client) {
    struct wb_context *context = client->pool.context;
    bool is_offline = client->current != NULL && client->expires_at > context->now &&
                      wb_pool_is_down(&client->pool);

    if (is_offline && !client->told_offline)
        wb_context_tell(
            context, WB_EVENT_RP_DOWN,
            "no RTR server answers, so the last table judges routes for up to %llu s",
            (unsigned long long)((client->expires_at - context->now) / WB_NS_PER_SECOND));
    client->told_offline = is_offline || (client->told_offline && client->pool.active == NULL);
}

void wb_rtr_client_run(struct wb_rtr_client *client) {
    struct wb_context *context = client->pool.context;

    wb_pool_run(&client->pool);
    finish_offline(client);
    if (!client->pool.enabled) {
        set_current(client, NULL);
        client->expires_at = 0;
        client->has_served = false;
    } else if (client->expires_at != 0 && wb_context_is_due(context, client->expires_at)) {
        set_current(client, NULL);
        client->expires_at = 0;
        client->changes.all = true;
        wb_context_tell(context, WB_EVENT_EXPIRED,
                        "no RTR server answers, and the table has expired");
    }
    tell_if_offline(client);
    reap(client, false);
}

void wb_rtr_client_refresh(struct wb_rtr_client *client) {
    for (size_t i = 0; i < client->pool.count; i++) {
        struct wb_rtr_session *session = client->pool.servers[i]->session;
        if (session != NULL)
            session->refresh_wanted = true;
    }
    if (client->current != NULL) /* Its server may have gone. */
        client->current->refresh_wanted = true;
}

struct wb_rtr_table *wb_rtr_client_table(const struct wb_rtr_client *client) {
    const struct wb_rtr_session *session = client->current;

    return session != NULL && session->phase != APPLYING ? session->table : NULL;
}

bool wb_rtr_client_lacks_no_news(const struct wb_rtr_client *client) {
    const struct wb_rtr_session *session = client->current;

    return session != NULL && session->phase == IDLE && !session->refresh_wanted;
}

bool wb_rtr_client_is_current(const struct wb_rtr_client *client) {
    return wb_rtr_client_lacks_no_news(client) && client->current->connected;
}

uint64_t wb_rtr_client_vrp_count(const struct wb_rtr_client *client) {
    return client->current != NULL ? client->current->vrp_count : 0;
}
