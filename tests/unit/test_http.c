#include "base/clock.h"
#include "base/http/metrics.h"
#include "base/http/server.h"
#include "tests/support/conversation.h"
#include "tests/support/unit.h"

#include <stdlib.h>

#define POST "POST /echo/ HTTP/1.1\r\n"
#define CHUNKED POST "Transfer-Encoding: chunked\r\n\r\n"

static void echo(void *user, const struct wb_http_request *request, struct wb_http_reply *reply) {
    struct wb_buffer scratch = {0};
    struct wb_cursor query = request->query, name, value;
    (void)user;
    wb_put_cursor(&reply->body, request->rest);
    while (wb_http_next_argument(&query, &scratch, &name, &value))
        wb_put_format(&reply->body, "[%.*s|%.*s]", (int)name.left, name.at, (int)value.left,
                      value.at);
    wb_put_cursor(&reply->body, request->body);
    wb_buffer_free(&scratch);
}

/* Gives "ab", nothing, "ab", and nothing as its last piece. */
static bool next_piece(void *state, struct wb_buffer *out) {
    int *count = state;
    wb_put_text(out, ++*count % 2 ? "ab" : "");
    return *count < 4;
}

static void stream(void *user, const struct wb_http_request *request, struct wb_http_reply *reply) {
    (void)user, (void)request;
    reply->stream = (struct wb_http_stream){next_piece, free, calloc(1, sizeof(int))};
    memcpy(reply->tag, "v1", sizeof "v1");
}

static const struct wb_http_route routes[] = {{"/echo/*", echo, echo}, {"/stream", stream}, {0}};
static struct wb_http_site site = {routes};

/* Feeds `text` in pieces of `step` bytes, and gives all that the server says. */
static enum wb_turn_end exchange(const char *text, size_t step, struct wb_buffer *said) {
    struct conversation client = conversation_start(&wb_http_protocol, &site);
    struct wb_cursor rest = wb_cursor_of_text(text);
    enum wb_turn_end end = WB_TURN_LISTEN;
    wb_buffer_clear(said);
    while (end == WB_TURN_MORE || (end == WB_TURN_LISTEN && rest.left != 0)) {
        struct wb_cursor piece = {0};
        wb_take(&rest, WB_MIN(step, rest.left), &piece);
        end = conversation_turn(&client, piece);
        wb_put_cursor(said, wb_buffer_cursor(&client.said));
    }
    conversation_end(&client);
    assert_int_equal(site.streams, 0);
    return end;
}

static void test_replies_whole_and_byte_by_byte(void **state) {
    static const struct {
        const char *request, *start, *ending;
        bool closes;
    } rows[] = {
        {"GET /echo/a%2Fb+?x=1+%32&&y&%zz=%=&= HTTP/1.1\r\nHost: h\r\n\r\n", "HTTP/1.1 200",
         "\r\n\r\na/b+[x|1 2][y|][%zz|%=][|]"},
        {"\r\nGET http://h:1/echo/a HTTP/1.1\nConnection: x, Close\n\n", "HTTP/1.1 200", "\na",
         true},
        {"HEAD /echo/abc HTTP/1.1\r\n\r\n", "HTTP/1.1 200", "Content-Length: 3\r\n\r\n"},
        {POST "content-length: 2\r\n\r\nhiGET /echo/2 HTTP/1.1\r\n\r\n", "HTTP/1.1 200", "\n2"},
        {CHUNKED "2;x\r\nhi\r\nA\r\n0123456789\r\n0\r\nT: t\r\n\r\n", "HTTP/1.1 200",
         "\nhi0123456789"},
        {POST "Expect: 100-continue\r\nContent-Length: 9\r\n\r\nhi", "HTTP/1.1 100",
         "Continue\r\n\r\n"},
        {"GET /stream HTTP/1.1\r\n\r\n", "HTTP/1.1 200",
         "chunked\r\n\r\n00000002\r\nab\r\n00000002\r\nab\r\n00000000\r\n\r\n"},
        {"GET /stream HTTP/1.0\r\n\r\n", "HTTP/1.1 200", "close\r\n\r\nabab", true},
        {"HEAD /stream HTTP/1.1\r\n\r\n", "HTTP/1.1 200", "chunked\r\n\r\n"},
        {"GET /stream HTTP/1.1\r\nIf-None-Match: \"a\", W/\"v1\"\r\n\r\n", "HTTP/1.1 304",
         "\"v1\"\r\n\r\n"},
        {"GET /stream HTTP/1.1\r\nIf-None-Match: \"v11\"\r\n\r\n", "HTTP/1.1 200", "0\r\n\r\n"},
        {"GET /stream/ HTTP/1.1\r\n\r\n", "HTTP/1.1 404", "}\n"},
        {"DELETE /stream HTTP/1.1\r\n\r\n", "HTTP/1.1 405", "}\n"},
        {"hello\r\n", "HTTP/1.1 400", "}\n", true},
        {"GET / HTTP/2.0\r\n", "HTTP/1.1 505", "}\n", true},
        {POST "A : b\r\n", "HTTP/1.1 400", "}\n", true},
        {POST "A: b\r\n folded: c\r\n", "HTTP/1.1 400", "}\n", true},
        {POST "Content-Length: -1\r\n", "HTTP/1.1 400", "}\n", true},
        {POST "Content-Length: 1\r\nTransfer-Encoding: chunked\r\n", "HTTP/1.1 400", "}\n", true},
        {POST "Transfer-Encoding: gzip\r\n", "HTTP/1.1 400", "}\n", true},
        {POST "Content-Length: 2097153\r\n\r\n", "HTTP/1.1 413", "}\n", true},
        {CHUNKED "1\r\nhi\r\n", "HTTP/1.1 400", "}\n", true},
        {CHUNKED "fffffffff\r\n", "HTTP/1.1 400", "}\n", true},
    };
    struct wb_buffer said = {0};
    (void)state;
    for (size_t i = 0; i < 2 * WB_COUNT(rows); i++) {
        enum wb_turn_end end = exchange(rows[i / 2].request, i % 2 ? 1 : SIZE_MAX, &said);
        const char *text = wb_buffer_text(&said), *ending = rows[i / 2].ending;
        if (strstr(text, rows[i / 2].start) != text || said.size < strlen(ending) ||
            strcmp(text + said.size - strlen(ending), ending) != 0)
            fail_msg("%s\ngot\n%s", rows[i / 2].request, text);
        assert_int_equal(end == WB_TURN_CLOSE, rows[i / 2].closes);
    }
    wb_buffer_free(&said);
}

static void test_endless_requests_are_refused(void **state) {
    static const char *const rows[][3] = {
        {"GET /", "x", " 414 "},
        {POST, "A: b\r\n", " 431 "},
        {"", "\r\n", " 414 "},
        {CHUNKED, "1\r\nx\r\n", "more than 10000 chunks"},
        {CHUNKED "ffffffff\r\n", "xxxxxxxx", "more than 2097152 bytes"},
    };
    struct wb_buffer text = {0}, said = {0};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        wb_buffer_clear(&text);
        wb_put_text(&text, rows[i][0]);
        while (text.size < WB_HTTP_MAX_BODY_SIZE + 1000)
            wb_put_text(&text, rows[i][1]);
        assert_int_equal(exchange(wb_buffer_text(&text), 1 << 16, &said), WB_TURN_CLOSE);
        assert_contains(wb_buffer_text(&said), rows[i][2]);
    }
    wb_buffer_free(&text);
    wb_buffer_free(&said);
}

static struct conversation ask(const char *request) {
    struct conversation client = conversation_start(&wb_http_protocol, &site);
    client.now_ns = 1;
    conversation_turn(&client, wb_cursor_of_text(request));
    return client;
}

static void test_idle_clients_and_long_streams_end(void **state) {
    struct conversation idle = ask("GET /echo/ HTTP/1.1\r\n\r\n");
    struct conversation slow = ask("GET /stream HTTP/1.1\r\n\r\n");
    (void)state;
    idle.now_ns += WB_HTTP_IDLE_SECONDS * WB_NS_PER_SECOND;
    slow.now_ns += WB_HTTP_MAX_STREAM_SECONDS * WB_NS_PER_SECOND;
    assert_int_equal(conversation_turn(&idle, (struct wb_cursor){0}), WB_TURN_LISTEN);
    assert_int_equal(conversation_turn(&slow, (struct wb_cursor){0}), WB_TURN_MORE);
    idle.now_ns++;
    slow.now_ns++;
    assert_int_equal(conversation_turn(&idle, (struct wb_cursor){0}), WB_TURN_CLOSE);
    assert_int_equal(conversation_turn(&slow, (struct wb_cursor){0}), WB_TURN_CLOSE);
    assert_int_equal(slow.said.size, 0); /* No last chunk, so the reply cannot pass for whole. */
    conversation_end(&idle);
    conversation_end(&slow);
}

static void test_streams_are_limited(void **state) {
    struct conversation clients[WB_HTTP_MAX_STREAMS + 1];
    (void)state;
    for (size_t i = 0; i < WB_COUNT(clients); i++) {
        clients[i] = ask("GET /stream HTTP/1.1\r\n\r\n");
        assert_contains(wb_buffer_text(&clients[i].said),
                        i < WB_HTTP_MAX_STREAMS ? " 200 " : " 503 ");
    }
    for (size_t i = 0; i < WB_COUNT(clients); i++)
        conversation_end(&clients[i]);
    assert_int_equal(site.streams, 0);
}

static void test_large_unfinished_requests_are_limited(void **state) {
    struct conversation clients[WB_HTTP_MAX_UPLOADS + 1];
    struct wb_buffer text = {0};
    (void)state;
    wb_put_format(&text, POST "Content-Length: 1000000\r\n\r\n%*s", WB_HTTP_MAX_HEAD_SIZE, "");
    for (size_t i = 0; i < WB_COUNT(clients); i++) {
        clients[i] = ask(wb_buffer_text(&text));
        assert_int_equal(clients[i].said.size != 0, i == WB_HTTP_MAX_UPLOADS);
    }
    assert_contains(wb_buffer_text(&clients[WB_HTTP_MAX_UPLOADS].said), " 503 ");
    for (size_t i = 0; i < WB_COUNT(clients); i++)
        conversation_end(&clients[i]);
    assert_int_equal(site.uploads, 0);
    wb_buffer_free(&text);
}

static void test_label_values_stay_values(void **state) {
    struct wb_buffer out = {0};
    struct wb_metrics metrics = {.out = &out};
    (void)state;
    wb_metrics_family(&metrics, "things_total", "Things.");
    wb_metrics_add(&metrics, 1753005900, WB_LABELS("a", "\"} 1\n\xff", "b", ""));
    assert_string_equal(wb_buffer_text(&out),
                        "# HELP waybill_things_total Things.\n# TYPE waybill_things_total counter\n"
                        "waybill_things_total{a=\"\\\"} 1\\\\x0a\\\\xff\",b=\"\"} 1753005900\n");
    wb_buffer_free(&out);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_replies_whole_and_byte_by_byte),
        cmocka_unit_test(test_endless_requests_are_refused),
        cmocka_unit_test(test_idle_clients_and_long_streams_end),
        cmocka_unit_test(test_streams_are_limited),
        cmocka_unit_test(test_large_unfinished_requests_are_limited),
        cmocka_unit_test(test_label_values_stay_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
