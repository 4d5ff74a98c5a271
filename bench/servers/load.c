#include "bench/servers/load.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/random.h"
#include "base/system.h"
#include "bench/lab/lab.h"
#include "bench/lab/usage.h"
#include "roa-attach/query.h"
#include "rp/rtr/pdu.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

enum {
    READ_SIZE = 256 << 10,
    SAMPLE_MS = 10,
};

/* What each connection sends, and how it reads the answer. */
struct script {
    struct wb_cursor request;
    size_t expected; /* Items in the answer. */
    /* Takes whole messages, and counts their items. False if one is wrong. */
    bool (*take)(struct wb_cursor *in, size_t expected, size_t *count, bool *is_done);
};

struct connection {
    struct wb_cursor unsent;
    struct wb_buffer unread;
    size_t count;
    bool is_done;
};

static bool advance(struct connection *connection, struct pollfd *socket,
                    const struct script *script, struct wb_error *err) {
    if (socket->revents & POLLOUT) {
        ssize_t sent = send(socket->fd, connection->unsent.at, connection->unsent.left, 0);
        wb_skip(&connection->unsent, (size_t)WB_MAX(sent, 0));
    }
    if (socket->revents & ~POLLOUT) {
        struct wb_buffer *unread = &connection->unread;
        if (!wb_buffer_reserve(unread, READ_SIZE))
            wb_out_of_memory();
        ssize_t size = recv(socket->fd, unread->bytes + unread->size, READ_SIZE, 0);
        if (size <= 0)
            return wb_fail(err, NULL, "%s", size == 0 ? "the server hung up" : strerror(errno));
        unread->size += (size_t)size;
        struct wb_cursor in = wb_buffer_cursor(unread);
        if (!script->take(&in, script->expected, &connection->count, &connection->is_done))
            return wb_fail(err, NULL, "a wrong answer, after %zu of %zu items", connection->count,
                           script->expected);
        wb_buffer_drop(unread, unread->size - in.left);
    }
    socket->events = connection->unsent.left != 0 ? POLLIN | POLLOUT : POLLIN;
    return true;
}

static bool converse(struct connection *connections, struct pollfd *sockets, size_t count,
                     const struct script *script, pid_t server, uint64_t *peak_bytes,
                     struct wb_error *err) {
    uint64_t sampled_ns = 0;
    for (size_t done = 0; done < count;) {
        if (poll(sockets, count, WB_LAB_PATIENCE_SECONDS * 1000) <= 0)
            return wb_fail(err, NULL, "the server has stopped answering");
        done = 0;
        for (size_t i = 0; i < count; i++) {
            if (!advance(&connections[i], &sockets[i], script, err))
                return false;
            done += connections[i].is_done;
        }
        if (wb_monotonic_ns() - sampled_ns > SAMPLE_MS * WB_NS_PER_MS) {
            uint64_t bytes = wb_resident_memory(server).all;
            *peak_bytes = WB_MAX(*peak_bytes, bytes);
            sampled_ns = wb_monotonic_ns();
        }
    }
    return true;
}

static bool measure(const struct wb_target *target, size_t count, const struct script *script,
                    struct wb_load_result *out, struct wb_error *err) {
    struct connection *connections = wb_alloc(count, sizeof *connections);
    struct pollfd *sockets = wb_alloc(count, sizeof *sockets);
    out->peak_bytes = out->base_bytes = wb_resident_memory(target->pid).all;
    double cpu_before = wb_cpu_seconds_of(target->pid);
    uint64_t started_ns = wb_monotonic_ns();

    size_t opened = 0;
    for (int socket; opened < count && (socket = wb_connect(&target->address, err)) >= 0;) {
        connections[opened].unsent = script->request;
        sockets[opened++] = (struct pollfd){socket, POLLIN | POLLOUT};
    }
    bool worked = opened == count &&
                  converse(connections, sockets, count, script, target->pid, &out->peak_bytes, err);
    out->seconds = (double)(wb_monotonic_ns() - started_ns) / 1e9;
    out->cpu_seconds = wb_cpu_seconds_of(target->pid) - cpu_before;

    for (size_t i = 0; i < opened; i++) {
        close(sockets[i].fd);
        wb_buffer_free(&connections[i].unread);
    }
    free(sockets);
    free(connections);
    return worked;
}

static bool take_pdus(struct wb_cursor *in, size_t expected, size_t *count, bool *is_done) {
    struct wb_rtr_header header;
    for (struct wb_cursor rest = *in;
         wb_rtr_take_header(&rest, &header) && wb_skip(&rest, header.size - WB_RTR_HEADER_SIZE);
         *in = rest) {
        *count += header.type == WB_RTR_IPV4_PREFIX || header.type == WB_RTR_IPV6_PREFIX;
        *is_done |= header.type == WB_RTR_END_OF_DATA;
        if (header.type == WB_RTR_ERROR_REPORT)
            return false;
    }
    return !*is_done || *count == expected;
}

bool wb_load_sync(const struct wb_target *target, size_t routers, size_t vrp_count,
                  struct wb_load_result *out, struct wb_error *err) {
    static const uint8_t query[] = {1, WB_RTR_RESET_QUERY, 0, 0, 0, 0, 0, WB_RTR_HEADER_SIZE};
    struct script script = {{query, sizeof query}, vrp_count, take_pdus};
    return measure(target, routers, &script, out, err);
}

static bool take_answers(struct wb_cursor *in, size_t expected, size_t *count, bool *is_done) {
    struct wb_query_frame frame;
    while (wb_query_take_frame(in, WB_QUERY_MAX_ANSWER, &frame) == WB_QUERY_WHOLE) {
        if (frame.status != WB_QUERY_OK || frame.body.left == 0)
            return false;
        if (frame.type == WB_QUERY_COVERING && frame.id != ++*count)
            return false;
    }
    *is_done = *count == expected;
    return true;
}

bool wb_load_queries(const struct wb_target *target, const struct wb_vrp *vrps, size_t vrp_count,
                     size_t queries, struct wb_load_result *out, struct wb_error *err) {
    struct wb_random random = {1};
    struct wb_buffer requests = {0};
    wb_query_put_request(&requests, &(struct wb_query_request){WB_QUERY_HELLO});
    for (uint32_t id = 1; id <= queries; id++) {
        struct wb_prefix prefix = vrps[wb_random_below(&random, vrp_count)].prefix;
        wb_query_put_request(&requests, &(struct wb_query_request){WB_QUERY_COVERING, id, prefix});
    }
    if (requests.failed)
        wb_out_of_memory();
    struct script script = {wb_buffer_cursor(&requests), queries, take_answers};
    bool worked = measure(target, 1, &script, out, err);
    wb_buffer_free(&requests);
    return worked;
}
