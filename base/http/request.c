#include "base/http/request.h"

#include "base/alloc.h"
#include "base/encoding.h"
#include "base/text.h"

/* How the body is delimited. */
struct framing {
    bool has_length, is_chunked;
    uint64_t length;
};

#define refuse(message, status, err, ...)                                                          \
    ((message)->refusal = (status), wb_error_set(err, __VA_ARGS__), WB_HTTP_REFUSED)

/* Takes a line only if its end is there. A bare LF also ends it (RFC 9112 section 2.2). */
static bool take_line(struct wb_cursor *in, struct wb_cursor *line) {
    struct wb_cursor rest = *in;
    if (!wb_take_until(&rest, '\n', line) || line->left == in->left)
        return false;
    if (line->left != 0 && line->at[line->left - 1] == '\r')
        line->left--;
    *in = rest;
    return true;
}

/* A "%" without two digits stands for itself. */
static void put_decoded(struct wb_buffer *out, struct wb_cursor text, bool is_query) {
    for (uint8_t byte; wb_take_u8(&text, &byte);) {
        struct wb_cursor rest = text, digits;
        uint8_t decoded;
        if (byte == '%' && wb_take(&rest, 2, &digits) && wb_hex_parse(digits, &decoded, 1))
            text = rest;
        else
            decoded = is_query && byte == '+' ? ' ' : byte;
        wb_put_u8(out, decoded);
    }
    if (!wb_buffer_reserve(out, 1))
        wb_out_of_memory();
}

bool wb_http_next_argument(struct wb_cursor *query, struct wb_buffer *scratch,
                           struct wb_cursor *name, struct wb_cursor *value) {
    struct wb_cursor pair = {0}, raw_name;
    while (!wb_take_until(&pair, '=', &raw_name))
        if (!wb_take_until(query, '&', &pair))
            return false;
    wb_buffer_clear(scratch);
    put_decoded(scratch, raw_name, true);
    size_t name_size = scratch->size;
    put_decoded(scratch, pair, true);
    *value = wb_buffer_cursor(scratch);
    return wb_take(value, name_size, name);
}

static enum wb_http_progress parse_start(struct wb_cursor line, struct wb_http_message *message,
                                         struct wb_error *err) {
    const char *rule = "RFC 9112 section 3";
    struct wb_cursor target, path, host;
    if (!wb_take_until(&line, ' ', &message->method) || !wb_take_until(&line, ' ', &target) ||
        !wb_take_word(&line, "HTTP/"))
        return refuse(message, 400, err, rule, "this is not an HTTP request");
    message->is_old = message->wants_close = wb_text_is(line, "1.0");
    if (!message->is_old && !wb_text_is(line, "1.1"))
        return refuse(message, 505, err, rule, "the version is not HTTP/1.1 or HTTP/1.0");
    if (wb_take_word(&target, "http://") || wb_take_word(&target, "https://"))
        wb_take_until(&target, '/', &host);
    else if (!wb_take_word(&target, "/"))
        return refuse(message, 400, err, rule, "the target is not a path");
    wb_put_u8(&message->path, '/');
    if (wb_take_until(&target, '?', &path))
        put_decoded(&message->path, path, false);
    message->request.path = wb_buffer_cursor(&message->path);
    message->request.query = target;
    return WB_HTTP_WHOLE;
}

static enum wb_http_progress parse_field(struct wb_cursor line, struct wb_http_message *message,
                                         struct framing *framing, struct wb_error *err) {
    struct wb_cursor value = line, name, option;
    if (!wb_take_until(&value, ':', &name) || name.left == line.left || name.left == 0 ||
        wb_trim(name).left != name.left || memchr(line.at, '\r', line.left) != NULL)
        return refuse(message, 400, err, "RFC 9112 section 5", "a header field is malformed");
    value = wb_trim(value);
    bool is_length = wb_text_is(name, "Content-Length");
    if (is_length || wb_text_is(name, "Transfer-Encoding")) {
        bool is_first = !framing->has_length && !framing->is_chunked;
        framing->has_length = is_length && wb_decimal_parse(value, UINT64_MAX, &framing->length);
        framing->is_chunked = !is_length && !message->is_old && wb_text_is(value, "chunked");
        if (!is_first || (!framing->has_length && !framing->is_chunked))
            return refuse(message, 400, err, "RFC 9112 section 6.3",
                          "the body needs one Content-Length, or else to be chunked");
    } else if (wb_text_is(name, "Connection")) {
        while (wb_take_until(&value, ',', &option))
            message->wants_close |= wb_text_is(wb_trim(option), "close");
    } else if (wb_text_is(name, "Expect")) {
        message->expects_continue = !message->is_old && wb_text_is(value, "100-continue");
    } else if (wb_text_is(name, "If-None-Match")) {
        message->known_tags = value;
    }
    return WB_HTTP_WHOLE;
}

static enum wb_http_progress parse_head(struct wb_cursor *in, struct wb_http_message *message,
                                        struct framing *framing, struct wb_error *err) {
    struct wb_cursor head = wb_cursor_of(in->at, WB_MIN(in->left, (size_t)WB_HTTP_MAX_HEAD_SIZE));
    struct wb_cursor line;
    size_t most = head.left;
    bool has_start = false;
    while (take_line(&head, &line)) {
        if (line.left == 0 && has_start) {
            wb_skip(in, most - head.left);
            return WB_HTTP_WHOLE;
        }
        if (line.left == 0)
            continue;
        if ((has_start ? parse_field(line, message, framing, err)
                       : parse_start(line, message, err)) == WB_HTTP_REFUSED)
            return WB_HTTP_REFUSED;
        has_start = true;
    }
    if (most < WB_HTTP_MAX_HEAD_SIZE)
        return WB_HTTP_NEEDS_HEAD;
    return refuse(message, has_start ? 431 : 414, err, NULL,
                  "the request's head has more than %d bytes", WB_HTTP_MAX_HEAD_SIZE);
}

static bool parse_chunk_size(struct wb_cursor line, size_t *size) {
    struct wb_cursor digits;
    char padded[] = "00000000";
    uint8_t bytes[4];
    uint32_t value;
    if (!wb_take_until(&line, ';', &digits) || digits.left == 0 || digits.left > 8)
        return false;
    memcpy(padded + 8 - digits.left, digits.at, digits.left);
    struct wb_cursor number = wb_cursor_of(bytes, sizeof bytes);
    if (!wb_hex_parse(wb_cursor_of(padded, 8), bytes, sizeof bytes) ||
        !wb_take_u32(&number, &value))
        return false;
    *size = value;
    return true;
}

/* RFC 9112 section 7.1. `out` is NULL for the pass that only finds the end. */
static enum wb_http_progress take_chunks(struct wb_cursor *in, struct wb_http_message *message,
                                         struct wb_buffer *out, struct wb_error *err) {
    struct wb_cursor line, chunk;
    bool in_trailer = false;
    for (size_t count = 0; take_line(in, &line); count++) {
        size_t size = 0;
        if (in_trailer && line.left == 0)
            return WB_HTTP_WHOLE;
        if (count == WB_HTTP_MAX_BODY_CHUNKS)
            return refuse(message, 413, err, NULL, "the body has more than %d chunks",
                          WB_HTTP_MAX_BODY_CHUNKS);
        if (!in_trailer && !parse_chunk_size(line, &size))
            return refuse(message, 400, err, "RFC 9112 section 7.1", "a chunk has no size");
        in_trailer = size == 0;
        if (in_trailer)
            continue;
        if (!wb_take(in, size, &chunk) || !take_line(in, &line))
            break;
        if (line.left != 0)
            return refuse(message, 400, err, "RFC 9112 section 7.1", "a chunk exceeds its size");
        if (out != NULL)
            wb_put_cursor(out, chunk);
    }
    return WB_HTTP_NEEDS_BODY;
}

static enum wb_http_progress parse_body(struct wb_cursor *in, struct wb_http_message *message,
                                        const struct framing *framing, struct wb_error *err) {
    struct wb_cursor ahead = *in;
    enum wb_http_progress progress = WB_HTTP_WHOLE;
    uint64_t size = framing->length;
    if (framing->is_chunked) {
        progress = take_chunks(&ahead, message, NULL, err);
        size = progress == WB_HTTP_WHOLE ? in->left - ahead.left : in->left;
    }
    if (size > WB_HTTP_MAX_BODY_SIZE)
        return refuse(message, 413, err, NULL, "the body has more than %d bytes",
                      WB_HTTP_MAX_BODY_SIZE);
    if (!framing->is_chunked)
        return wb_take(in, size, &message->request.body) ? WB_HTTP_WHOLE : WB_HTTP_NEEDS_BODY;
    if (progress == WB_HTTP_WHOLE)
        take_chunks(in, message, &message->chunks, err);
    message->request.body = wb_buffer_cursor(&message->chunks);
    return progress;
}

enum wb_http_progress wb_http_parse(struct wb_cursor *in, struct wb_http_message *message,
                                    struct wb_error *err) {
    struct wb_cursor rest = *in;
    struct framing framing = {0};
    enum wb_http_progress progress = parse_head(&rest, message, &framing, err);
    if (progress == WB_HTTP_WHOLE)
        progress = parse_body(&rest, message, &framing, err);
    if (message->path.failed || message->chunks.failed)
        wb_out_of_memory();
    if (progress == WB_HTTP_WHOLE)
        *in = rest;
    return progress;
}

void wb_http_message_free(struct wb_http_message *message) {
    wb_buffer_free(&message->path);
    wb_buffer_free(&message->chunks);
}
