#include "router-ext/lib/link.h"

#include "router-ext/lib/resolver.h"

#include <errno.h>
#include <openssl/err.h>
#include <sys/epoll.h>
#include <unistd.h>

enum {
    READ_SIZE = 64 * 1024,
    RECORD_SIZE = 16 * 1024,
};

static bool fail_for_memory(struct wb_error *err) {
    return wb_fail(err, NULL, "out of memory");
}

static bool is_transient(int cause) {
    return cause == EAGAIN || cause == EINTR;
}

static bool watch(struct wb_link *link, uint32_t events, struct wb_error *err) {
    return wb_context_watch(link->context, link->socket, &link->watch, events) ||
           wb_fail(err, NULL, "cannot poll the connection: %s", strerror(errno));
}

static void close_socket(struct wb_link *link) {
    if (link->socket < 0)
        return;
    watch(link, 0, NULL);
    close(link->socket);
    link->socket = -1;
    link->watch.ready = 0;
}

static void restart_deadline(struct wb_link *link) {
    link->deadline = link->context->now + wb_context_timeout(link->context);
    wb_context_wake_at(link->context, link->deadline);
}

static bool is_in_time(struct wb_link *link, const char *step, struct wb_error *err) {
    return !wb_context_is_due(link->context, link->deadline) ||
           wb_fail(err, NULL, "%s took over %u ms", step, link->context->config.timeout_ms);
}

/* If no address is left, `err` keeps the last one's failure. */
static bool connect_next(struct wb_link *link, struct wb_error *err) {
    close_socket(link);
    while (link->socket < 0 && link->next_address < link->address_count)
        link->socket = wb_connect(&link->addresses[link->next_address++], err);
    link->state = WB_LINK_CONNECTING;
    restart_deadline(link);
    return link->socket >= 0 && watch(link, EPOLLOUT, err);
}

static bool run_resolving(struct wb_link *link, struct wb_error *err) {
    if (!wb_lookup_result(link->lookup, link->addresses, &link->address_count, err))
        return is_in_time(link, "looking up the name", err);
    wb_lookup_free(link->lookup);
    link->lookup = NULL;
    link->next_address = 0;
    return connect_next(link, err);
}

/* OpenSSL works on memory alone, since its own writes to a socket can raise SIGPIPE. */
static bool prepare_tls(struct wb_link *link, SSL_CTX *tls, struct wb_error *err) {
    link->tls = wb_tls_client_new(tls, link->endpoint.host, err);
    if (link->tls == NULL)
        return false;
    SSL_set_bio(link->tls, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_connect_state(link->tls);
    return (SSL_get_rbio(link->tls) != NULL && SSL_get_wbio(link->tls) != NULL) ||
           fail_for_memory(err);
}

bool wb_link_open(struct wb_link *link, SSL_CTX *tls, struct wb_error *err) {
    link->state = WB_LINK_RESOLVING;
    link->socket = -1;
    restart_deadline(link);
    if (tls != NULL && !prepare_tls(link, tls, err))
        return false;
    link->lookup = wb_lookup_start(&link->endpoint, link->context->bell);
    return link->lookup != NULL ? run_resolving(link, err) : fail_for_memory(err);
}

static bool tls_wants_more(struct wb_link *link, int result, struct wb_error *err) {
    int status = SSL_get_error(link->tls, result);

    if (status == SSL_ERROR_ZERO_RETURN)
        return wb_fail(err, NULL, "the server closed the connection");
    return status == SSL_ERROR_WANT_READ || wb_tls_fail(link->tls, 0, err);
}

static bool run_tls(struct wb_link *link, struct wb_error *err) {
    int result;

    ERR_clear_error();
    if (link->state == WB_LINK_HANDSHAKING) {
        if ((result = SSL_do_handshake(link->tls)) != 1)
            return tls_wants_more(link, result, err);
        link->state = WB_LINK_OPEN;
    }
    do {
        if (!wb_buffer_reserve(&link->in, RECORD_SIZE))
            return fail_for_memory(err);
        result = SSL_read(link->tls, link->in.bytes + link->in.size, RECORD_SIZE);
        link->in.size += (size_t)WB_MAX(result, 0);
    } while (result > 0);
    return tls_wants_more(link, result, err);
}

static bool run_connecting(struct wb_link *link, struct wb_error *err) {
    int cause = 0;
    socklen_t size = sizeof cause;

    if (link->watch.ready == 0)
        return is_in_time(link, "connecting", err) || connect_next(link, err);
    link->watch.ready = 0;
    if (getsockopt(link->socket, SOL_SOCKET, SO_ERROR, &cause, &size) != 0)
        cause = errno;
    if (cause != 0) {
        wb_error_set(err, NULL, "cannot connect: %s", strerror(cause));
        return connect_next(link, err);
    }
    restart_deadline(link);
    link->state = link->tls != NULL ? WB_LINK_HANDSHAKING : WB_LINK_OPEN;
    return watch(link, EPOLLIN, err) && (link->tls == NULL || run_tls(link, err));
}

static bool receive(struct wb_link *link, struct wb_error *err) {
    bool readable = (link->watch.ready & ~(uint32_t)EPOLLOUT) != 0;

    link->watch.ready = 0;
    if (!readable)
        return true;
    if (!wb_buffer_reserve(&link->in, READ_SIZE))
        return fail_for_memory(err);
    uint8_t *space = link->in.bytes + link->in.size;
    ssize_t size = recv(link->socket, space, READ_SIZE, 0);
    if (size == 0)
        return wb_fail(err, NULL, "the server closed the connection");
    if (size < 0)
        return is_transient(errno) || wb_fail(err, NULL, "connection lost: %s", strerror(errno));
    *link->bytes_received += (uint64_t)size;
    if (link->tls == NULL) {
        link->in.size += (size_t)size;
        return true;
    }
    if (BIO_write(SSL_get_rbio(link->tls), space, (int)size) != size)
        return fail_for_memory(err);
    return run_tls(link, err);
}

bool wb_link_run(struct wb_link *link, struct wb_error *err) {
    switch (link->state) {
    case WB_LINK_RESOLVING:
        return run_resolving(link, err);
    case WB_LINK_CONNECTING:
        return run_connecting(link, err);
    case WB_LINK_HANDSHAKING:
        return receive(link, err) &&
               (link->state == WB_LINK_OPEN || is_in_time(link, "the TLS handshake", err));
    default:
        return receive(link, err);
    }
}

static bool seal(struct wb_link *link, struct wb_error *err) {
    BIO *records = SSL_get_wbio(link->tls);

    if (link->state == WB_LINK_OPEN && link->out.size != 0) {
        ERR_clear_error();
        if (SSL_write(link->tls, link->out.bytes, (int)link->out.size) <= 0)
            return wb_tls_fail(link->tls, 0, err);
        wb_buffer_clear(&link->out);
    }
    size_t size = BIO_ctrl_pending(records);
    if (size == 0)
        return true;
    uint8_t *space = wb_put_space(&link->sealed, size);
    return (space != NULL && BIO_read(records, space, (int)size) == (int)size) ||
           fail_for_memory(err);
}

bool wb_link_flush(struct wb_link *link, struct wb_error *err) {
    struct wb_buffer *wire = link->tls != NULL ? &link->sealed : &link->out;

    if (link->state < WB_LINK_HANDSHAKING)
        return true;
    if (link->out.failed)
        return fail_for_memory(err);
    if (link->tls != NULL && !seal(link, err))
        return false;
    if (wire->size != 0) {
        ssize_t size = send(link->socket, wire->bytes, wire->size, MSG_NOSIGNAL);
        if (size < 0 && !is_transient(errno))
            return wb_fail(err, NULL, "connection lost: %s", strerror(errno));
        if (size > 0) {
            *link->bytes_sent += (uint64_t)size;
            wb_buffer_drop(wire, (size_t)size);
        }
    }
    return watch(link, wire->size != 0 ? EPOLLIN | EPOLLOUT : EPOLLIN, err);
}

void wb_link_close(struct wb_link *link) {
    if (link->state == WB_LINK_CLOSED)
        return;
    close_socket(link);
    wb_lookup_free(link->lookup);
    SSL_free(link->tls);
    wb_buffer_free(&link->in);
    wb_buffer_free(&link->out);
    wb_buffer_free(&link->sealed);
    *link = (struct wb_link){link->context, link->endpoint, link->bytes_sent, link->bytes_received};
}
