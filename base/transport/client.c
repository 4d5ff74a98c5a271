#include "base/transport/client.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/tls.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <unistd.h>

enum {
    DRAIN_SECONDS = 2,
    MAX_REPORTED_FAULTS = 100,
    /* Keeps the kernel from holding megabytes for each slow router. */
    MAX_UNSENT_IN_KERNEL = 256 << 10,
};

static uint64_t deadline_in(uint64_t seconds) {
    return wb_monotonic_ns() + seconds * WB_NS_PER_SECOND;
}

static bool has_unsent_output(const struct wb_client *client) {
    return evbuffer_get_length(bufferevent_get_output(client->stream)) != 0;
}

static void log_event(const struct wb_client *client, enum wb_log_level level, const char *text) {
    wb_log(level, "%s client %s: %s", client->clients->protocol->name, client->status.address,
           text);
}

static void log_presence(const struct wb_client *client, const char *text) {
    log_event(client, client->clients->protocol->logs_connections ? WB_LOG_INFO : WB_LOG_DEBUG,
              text);
}

/* A host that keeps coming back with the same fault gets one warning. */
static void report_fault(const struct wb_client *client, const char *text) {
    struct wb_map *reported = &client->clients->reported;
    const char *address = client->status.address;
    char *fault = wb_format("%.*s %s", (int)(strrchr(address, ':') - address), address, text);
    struct wb_cursor key = wb_cursor_of_text(fault);
    bool is_new = reported->count < MAX_REPORTED_FAULTS && wb_map_get(reported, key) == NULL &&
                  wb_map_put(reported, key, reported);
    free(fault);
    log_event(client, is_new ? WB_LOG_WARNING : WB_LOG_DEBUG, text);
    client->clients->totals.cut_off++;
}

static void end_session(struct wb_client *client) {
    if (client->session != NULL && client->clients->protocol->end != NULL)
        client->clients->protocol->end(client->session);
    free(client->session);
    client->session = NULL;
}

void wb_client_free(struct wb_client *client) {
    end_session(client);
    TAILQ_REMOVE(&client->clients->all, client, link);
    client->clients->totals.clients--;
    bufferevent_free(client->stream);
    free(client);
}

void wb_client_cut_off(struct wb_client *client, const char *cause) {
    if (client->phase < WB_CLIENT_CLOSING)
        report_fault(client, cause);
    wb_client_free(client);
}

static void set_paused(struct wb_client *client, bool paused) {
    if (paused == client->is_paused)
        return;
    client->is_paused = paused;
    (paused ? bufferevent_disable : bufferevent_enable)(client->stream, EV_READ);
    if (client->has_spoken)
        client->input_deadline_ns = 0;
}

static void start_draining(struct wb_client *client) {
    client->phase = WB_CLIENT_DRAINING;
    if (client->status.is_tls)
        SSL_shutdown(bufferevent_openssl_get_ssl(client->stream));
    shutdown(bufferevent_getfd(client->stream), SHUT_WR);
    set_paused(client, false);
    client->input_deadline_ns = deadline_in(DRAIN_SECONDS);
}

static void start_closing(struct wb_client *client) {
    end_session(client);
    client->phase = WB_CLIENT_CLOSING;
    set_paused(client, true);
    if (!has_unsent_output(client))
        start_draining(client);
}

/* A last burst goes straight to a plain socket, which spares an answer one trip round the loop.
 * Any other goes through the stream, whose callback then gives the session its next turn. */
static bool send_burst(struct wb_client *client, struct wb_cursor bytes, bool is_last) {
    client->status.bytes_sent += bytes.left;
    client->clients->totals.bytes_sent += bytes.left;
    if (bytes.left != 0 && is_last && !client->status.is_tls && !has_unsent_output(client)) {
        ssize_t sent = send(bufferevent_getfd(client->stream), bytes.at, bytes.left, MSG_NOSIGNAL);
        wb_skip(&bytes, (size_t)WB_MAX(sent, 0));
    }
    if (bytes.left == 0)
        return true;
    client->output_deadline_ns = deadline_in(client->clients->limits.timeout);
    return bufferevent_write(client->stream, bytes.at, bytes.left) == 0;
}

static void note_input_taken(struct wb_client *client, size_t size) {
    evbuffer_drain(bufferevent_get_input(client->stream), size);
    client->status.bytes_received += size;
    client->clients->totals.bytes_received += size;
    client->input_deadline_ns = 0;
    if (!client->has_spoken)
        log_presence(client, "connected");
    client->has_spoken = true;
}

static void give_turn(struct wb_client *client, bool stopping) {
    struct wb_clients *clients = client->clients;
    struct evbuffer *input = bufferevent_get_input(client->stream);
    size_t size = evbuffer_get_length(input);
    struct wb_turn turn = {.in = {evbuffer_pullup(input, -1), size},
                           .out = &clients->scratch,
                           .now_ns = wb_monotonic_ns(),
                           .stopping = stopping};
    if (size != 0 && turn.in.at == NULL)
        wb_out_of_memory();
    wb_buffer_clear(turn.out);
    enum wb_turn_end end = clients->protocol->take_turn(client->session, clients->shared, &turn);
    if (turn.out->failed || !send_burst(client, wb_buffer_cursor(turn.out), end != WB_TURN_MORE))
        wb_out_of_memory();

    if (end == WB_TURN_CLOSE) {
        char text[WB_ERROR_TEXT_SIZE];
        if (turn.err.cause[0] != '\0')
            report_fault(client, wb_error_text(&turn.err, text));
        start_closing(client);
        return;
    }
    if (turn.in.left != size)
        note_input_taken(client, size - turn.in.left);
    set_paused(client, end == WB_TURN_MORE);
    if (end == WB_TURN_LISTEN && turn.in.left != 0 && client->input_deadline_ns == 0)
        client->input_deadline_ns = deadline_in(clients->limits.timeout);
}

void wb_client_wake(struct wb_client *client) {
    if (client->phase == WB_CLIENT_OPEN && !has_unsent_output(client))
        give_turn(client, false);
}

void wb_client_stop(struct wb_client *client) {
    if (client->phase == WB_CLIENT_OPEN)
        give_turn(client, true);
    if (!has_unsent_output(client))
        wb_client_free(client);
}

static bool has_passed(uint64_t deadline_ns) {
    return deadline_ns != 0 && wb_monotonic_ns() > deadline_ns;
}

void wb_client_check_deadlines(struct wb_client *client) {
    const char *what;
    if (has_passed(client->output_deadline_ns))
        what = "it has not taken what was sent to it";
    else if (has_passed(client->input_deadline_ns))
        what = client->has_spoken ? "it has not finished its message" : "it has sent no request";
    else {
        wb_client_wake(client);
        return;
    }
    char *cause = wb_format("cut off: %s in %" PRIu64 " s (--client-timeout)", what,
                            client->clients->limits.timeout);
    wb_client_cut_off(client, cause);
    free(cause);
}

static void on_input(struct bufferevent *stream, void *user) {
    struct wb_client *client = user;
    if (client->phase >= WB_CLIENT_CLOSING)
        evbuffer_drain(bufferevent_get_input(stream), SIZE_MAX);
    else if (has_unsent_output(client))
        set_paused(client, true);
    else
        wb_client_wake(client);
}

static void on_output_sent(struct bufferevent *stream, void *user) {
    struct wb_client *client = user;
    (void)stream;
    if (has_unsent_output(client))
        return;
    client->output_deadline_ns = 0;
    if (client->phase == WB_CLIENT_CLOSING)
        start_draining(client);
    else
        wb_client_wake(client);
}

static void on_handshake(struct wb_client *client) {
    const SSL *tls = bufferevent_openssl_get_ssl(client->stream);
    if (client->clients->protocol->checks_client_address &&
        SSL_get_verify_mode(tls) != SSL_VERIFY_NONE &&
        !wb_tls_peer_has_address(tls, &client->address)) {
        wb_client_cut_off(client, "RFC 8210 section 9.2: its certificate's subjectAltName does "
                                  "not hold the address that it connects from");
        return;
    }
    client->phase = WB_CLIENT_OPEN;
    wb_client_wake(client);
}

static void on_failure(struct wb_client *client) {
    unsigned long code = 0, next;
    /* The stream gives errors newest first, among codes of its own that name no library. */
    while (client->status.is_tls && (next = bufferevent_get_openssl_error(client->stream)) != 0)
        if (ERR_GET_LIB(next) != 0)
            code = next;
    if (code != 0) {
        struct wb_error err = {0};
        char text[WB_ERROR_TEXT_SIZE];
        wb_tls_fail(bufferevent_openssl_get_ssl(client->stream), code, &err);
        wb_client_cut_off(client, wb_error_text(&err, text));
        return;
    }
    if (client->has_spoken && client->phase == WB_CLIENT_OPEN)
        log_presence(client, "disconnected");
    wb_client_free(client);
}

static void on_event(struct bufferevent *stream, short events, void *user) {
    struct wb_client *client = user;
    (void)stream;
    if (events & BEV_EVENT_CONNECTED) {
        if (events == BEV_EVENT_CONNECTED) {
            on_handshake(client);
            return;
        }
        client->phase = WB_CLIENT_CLOSING; /* It has come and gone. */
    }
    bool is_half_closed = events == (BEV_EVENT_EOF | BEV_EVENT_READING) && !client->status.is_tls;
    if (is_half_closed && client->phase == WB_CLIENT_OPEN && has_unsent_output(client))
        start_closing(client);
    else
        on_failure(client);
}

static struct bufferevent *open_stream(struct event_base *loop, int socket, SSL_CTX *tls) {
    if (tls == NULL)
        return bufferevent_socket_new(loop, socket, BEV_OPT_CLOSE_ON_FREE);
    SSL *connection = SSL_new(tls);
    if (connection == NULL)
        return NULL;
    return bufferevent_openssl_socket_new(loop, socket, connection, BUFFEREVENT_SSL_ACCEPTING,
                                          BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);
}

void wb_client_start(struct wb_clients *clients, struct event_base *loop, int socket,
                     const struct wb_address *address, SSL_CTX *tls) {
    struct bufferevent *stream = open_stream(loop, socket, tls);
    if (stream == NULL) {
        close(socket);
        return;
    }
    wb_tune_connection(socket);
    setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &(int){MAX_UNSENT_IN_KERNEL}, sizeof(int));

    struct wb_client *client = WB_NEW(struct wb_client);
    *client = (struct wb_client){
        .clients = clients,
        .stream = stream,
        .address = *address,
        .status = {.is_tls = tls != NULL, .connected = wb_now()},
        .phase = tls != NULL ? WB_CLIENT_HANDSHAKING : WB_CLIENT_OPEN,
        .input_deadline_ns = deadline_in(clients->limits.timeout),
        .session = wb_alloc(1, clients->protocol->session_size),
    };
    wb_address_text(address, client->status.address);
    TAILQ_INSERT_TAIL(&clients->all, client, link);
    clients->totals.clients++;
    clients->totals.accepted++;

    bufferevent_setcb(stream, on_input, on_output_sent, on_event, client);
    bufferevent_set_max_single_write(stream, 2 * WB_BURST_SIZE);
    bufferevent_enable(stream, EV_READ);
}
