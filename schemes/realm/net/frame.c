#include "schemes/realm/net/frame.h"

#include "base/alloc.h"
#include "base/clock.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

enum {
    VERSION = 1,
    MAX_ANSWER_SIZE = 64 << 20,
};

enum wb_realm_framing wb_realm_take_frame(struct wb_cursor *in, struct wb_realm_frame *out,
                                          struct wb_error *err) {
    struct wb_cursor rest = *in;
    uint8_t version;
    uint16_t size;

    if (!wb_take_u8(&rest, &version) || !wb_take_u8(&rest, &out->type) ||
        !wb_take_u16(&rest, &size))
        return WB_REALM_INCOMPLETE;
    if (version != VERSION || size > WB_REALM_MAX_BODY) {
        wb_error_set(err, NULL, "not a realm frame of version %d and at most %d bytes", VERSION,
                     WB_REALM_MAX_BODY);
        return WB_REALM_BROKEN;
    }
    if (!wb_take(&rest, size, &out->body))
        return WB_REALM_INCOMPLETE;
    *in = rest;
    return WB_REALM_COMPLETE;
}

void wb_realm_put_frame(struct wb_buffer *out, enum wb_realm_frame_type type,
                        struct wb_cursor body) {
    wb_put_u8(out, VERSION);
    wb_put_u8(out, (uint8_t)type);
    wb_put_u16(out, (uint16_t)body.left);
    wb_put_cursor(out, body);
}

void wb_realm_put_line(struct wb_buffer *out, const char *format, ...) {
    struct wb_buffer line = {0};
    va_list arguments;

    va_start(arguments, format);
    wb_put_vformat(&line, format, arguments);
    va_end(arguments);
    wb_realm_put_frame(out, WB_REALM_RECORD, wb_buffer_cursor(&line));
    wb_buffer_free(&line);
}

void wb_realm_put_outcome(struct wb_buffer *out, bool done, const struct wb_error *err) {
    wb_realm_put_frame(out, done ? WB_REALM_DONE : WB_REALM_REFUSED,
                       wb_cursor_of_text(done ? "" : err->cause));
}

static bool await(int socket, short events, uint64_t deadline_ns, struct wb_error *err) {
    uint64_t now = wb_monotonic_ns();
    int ready = now < deadline_ns ? poll(&(struct pollfd){socket, events}, 1,
                                         (int)((deadline_ns - now) / WB_NS_PER_MS))
                                  : 0;
    if (ready < 0)
        return wb_fail(err, NULL, "cannot wait: %s", strerror(errno));
    return ready > 0 || wb_fail(err, NULL, "no answer in %d s", WB_REALM_PATIENCE_SECONDS);
}

static bool send_all(int socket, struct wb_cursor bytes, uint64_t deadline_ns,
                     struct wb_error *err) {
    while (bytes.left != 0) {
        if (!await(socket, POLLOUT, deadline_ns, err))
            return false;
        ssize_t sent = send(socket, bytes.at, bytes.left, MSG_NOSIGNAL);
        if (sent < 0)
            return wb_fail(err, NULL, "cannot connect: %s", strerror(errno));
        wb_skip(&bytes, (size_t)sent);
    }
    return true;
}

static bool receive_more(int socket, struct wb_buffer *input, uint64_t deadline_ns,
                         struct wb_error *err) {
    uint8_t piece[WB_REALM_MAX_BODY];

    if (!await(socket, POLLIN, deadline_ns, err))
        return false;
    ssize_t size = recv(socket, piece, sizeof piece, 0);
    if (size <= 0)
        return wb_fail(err, NULL, "the server hung up before it had answered");
    wb_put(input, piece, (size_t)size);
    if (input->failed)
        wb_out_of_memory();
    return true;
}

static bool read_answer(int socket, struct wb_buffer *input, struct wb_buffer *records,
                        uint64_t deadline_ns, struct wb_error *err) {
    while (records->size < MAX_ANSWER_SIZE && receive_more(socket, input, deadline_ns, err)) {
        struct wb_cursor rest = wb_buffer_cursor(input);
        struct wb_realm_frame frame;
        enum wb_realm_framing framing;

        while ((framing = wb_realm_take_frame(&rest, &frame, err)) == WB_REALM_COMPLETE) {
            if (frame.type != WB_REALM_RECORD)
                return frame.type == WB_REALM_DONE ||
                       wb_fail(err, NULL, "refused: %.*s", (int)frame.body.left,
                               (const char *)frame.body.at);
            wb_put_u16(records, (uint16_t)frame.body.left);
            wb_put_cursor(records, frame.body);
        }
        if (framing == WB_REALM_BROKEN)
            return false;
        wb_buffer_drop(input, input->size - rest.left);
    }
    return records->size >= MAX_ANSWER_SIZE && wb_fail(err, NULL, "the answer is too long");
}

bool wb_realm_ask(const char *server, enum wb_realm_frame_type type, struct wb_cursor body,
                  struct wb_buffer *records, struct wb_error *err) {
    uint64_t deadline_ns = wb_monotonic_ns() + WB_REALM_PATIENCE_SECONDS * WB_NS_PER_SECOND;
    struct wb_buffer request = {0}, input = {0}, unwanted = {0};
    struct wb_address address;
    int socket = wb_address_parse(server, &address, err) ? wb_connect(&address, err) : -1;

    if (socket < 0)
        return false;
    wb_realm_put_frame(&request, type, body);
    bool done = send_all(socket, wb_buffer_cursor(&request), deadline_ns, err) &&
                read_answer(socket, &input, records ? records : &unwanted, deadline_ns, err);
    close(socket);
    wb_buffer_free(&request);
    wb_buffer_free(&input);
    wb_buffer_free(&unwanted);
    return done;
}
