#include "schemes/id2r/fetch.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/net.h"
#include "schemes/id2r/dhki.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

static bool await(int socket, short events, uint64_t deadline, struct wb_error *err) {
    uint64_t now = wb_monotonic_ns();
    struct pollfd watch = {socket, events};

    return (now < deadline && poll(&watch, 1, (int)((deadline - now) / WB_NS_PER_MS)) > 0) ||
           wb_fail(err, NULL, "no answer in time");
}

static bool receive(int socket, uint64_t deadline, struct wb_buffer *answer, struct wb_error *err) {
    size_t wanted;

    wb_buffer_clear(answer);
    while ((wanted = wb_dhki_message_size(wb_buffer_cursor(answer))) > answer->size) {
        if (wanted > WB_DHKI_HEADER_SIZE + WB_DHKI_MAX_BODY)
            return wb_fail(err, NULL, "its answer is too large; is this a share server?");
        if (!wb_buffer_reserve(answer, wanted))
            wb_out_of_memory();
        if (!await(socket, POLLIN, deadline, err))
            return false;
        ssize_t size = recv(socket, answer->bytes + answer->size, wanted - answer->size, 0);
        if (size <= 0)
            return wb_fail(err, NULL, "%s", size < 0 ? strerror(errno) : "it hung up");
        answer->size += (size_t)size;
    }
    return true;
}

/* A request is small enough for a new socket to take it whole. */
static bool exchange_at(const struct wb_address *address, uint64_t deadline,
                        struct wb_cursor request, struct wb_buffer *answer, struct wb_error *err) {
    int socket = wb_connect(address, err);

    if (socket < 0)
        return false;
    bool answered = await(socket, POLLOUT, deadline, err) &&
                    (send(socket, request.at, request.left, MSG_NOSIGNAL) >= 0 ||
                     wb_fail(err, NULL, "%s", strerror(errno))) &&
                    receive(socket, deadline, answer, err);
    close(socket);
    return answered;
}

static bool exchange(const struct wb_dhki_client *client, const char *server,
                     const struct wb_buffer *request, struct wb_buffer *answer,
                     struct wb_error *err) {
    struct wb_address addresses[WB_MAX_RESOLVED];
    struct wb_endpoint endpoint;

    err->object = server;
    size_t count = wb_endpoint_parse(server, &endpoint, err)
                       ? wb_endpoint_resolve(&endpoint, addresses, err)
                       : 0;
    for (size_t i = 0; i < count; i++)
        if (exchange_at(&addresses[i], wb_monotonic_ns() + client->timeout * WB_NS_PER_SECOND,
                        wb_buffer_cursor(request), answer, err))
            return true;
    return false;
}

bool wb_dhki_renew(const struct wb_dhki_client *client, const char *home,
                   const struct wb_id2r_key *old, struct wb_id2r_ticket *out,
                   struct wb_error *err) {
    struct wb_buffer request = {0}, answer = {0};
    uint32_t expires = (uint32_t)(wb_now() + client->parameters->lifetime);
    bool renewed = wb_dhki_ask_to_renew(old, expires, out, &request, err) &&
                   exchange(client, home, &request, &answer, err) &&
                   wb_dhki_take_voucher(client->parameters, wb_buffer_cursor(&answer), out, err);

    wb_buffer_free(&request);
    wb_buffer_free(&answer);
    return renewed;
}

bool wb_dhki_fetch(const struct wb_dhki_client *client, const struct wb_id2r_ticket *ticket,
                   struct wb_id2r_key *out, struct wb_error *err) {
    struct wb_dhki_collection collection = {client->parameters, ticket};
    struct wb_buffer request = {0}, answer = {0};

    wb_dhki_ask_for_share(ticket, &request);
    for (size_t i = 0;
         i < client->servers.count && collection.count < client->parameters->threshold; i++) {
        struct wb_error refusal = {0};
        if (!exchange(client, client->servers.items[i], &request, &answer, &refusal) ||
            !wb_dhki_take_share(&collection, wb_buffer_cursor(&answer), &refusal))
            wb_log_error(WB_LOG_WARNING, &refusal);
    }
    err->object = NULL;
    bool combined = wb_dhki_combine(&collection, out, err);
    explicit_bzero(&collection, sizeof collection);
    wb_buffer_free(&request);
    wb_buffer_free(&answer);
    return combined;
}
