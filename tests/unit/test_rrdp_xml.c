/* RRDP's files, their base64 and their URIs. */
#include "base/encoding.h"
#include "base/random.h"
#include "rp/fetch/base64_stream.h"
#include "rp/fetch/notification.h"
#include "rp/fetch/uri.h"
#include "tests/support/unit.h"

#include <inttypes.h>

#define SPACE "xmlns='http://www.ripe.net/rpki/rrdp'"
#define HEAD SPACE " version='1' session_id='Ab-12' serial='7'"
#define DELTA(body) "<delta " HEAD ">" body "</delta>"
#define NOTIFICATION(body) "<notification " HEAD ">" body "</notification>"
#define HASH "hash='000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1F'"

static bool note_root(const struct wb_rrdp_version *version, void *user, struct wb_error *err) {
    (void)err;
    wb_put_format(user, "%s %" PRIu64, version->session, version->serial);
    return true;
}

static bool note_element(const struct wb_rrdp_element *element, void *user, struct wb_error *err) {
    (void)err;
    wb_put_text(user, element->kind == WB_RRDP_PUBLISH ? " +" : " -");
    wb_put_cursor(user, element->uri);
    wb_put_text(user, element->hash != NULL && element->hash[31] == 31 ? "#=" : "=");
    wb_put_cursor(user, element->too_large ? wb_cursor_of_text("too large") : element->content);
    return true;
}

/* Gives the elements, or else the cause. */
static void parse_delta(const char *xml, size_t piece_size, struct wb_buffer *out) {
    struct wb_rrdp_parser *parser = wb_rrdp_parser_new(
        WB_RRDP_DELTA, 6, (struct wb_rrdp_handler){note_root, note_element, out});
    struct wb_cursor rest = wb_cursor_of_text(xml), piece;
    struct wb_error err = {0};
    bool fine = true;

    while (fine && rest.left != 0 && wb_take(&rest, WB_MIN(rest.left, piece_size), &piece))
        fine = wb_rrdp_parser_add(parser, piece, &err);
    if (!fine || !wb_rrdp_parser_finish(parser, &err)) {
        wb_buffer_clear(out);
        wb_put_text(out, err.cause);
    }
    wb_rrdp_parser_free(parser);
}

static void test_deltas_read_alike_in_pieces_of_any_size(void **state) {
    static const char *const rows[][2] = {
        {DELTA("<publish uri='a&amp;b'>b2 5l\r\n</publish><withdraw uri='c' " HASH "/>"),
         "ab-12 7 +a&b=one -c#="},
        {"<?xml version='1.0' encoding='US-ASCII'?><!-- c -->" DELTA("<publish uri='a'/>") "\n",
         "7 +a="},
        {"\xef\xbb\xbf" DELTA("<publish uri='a' " HASH ">Y<![CDATA[Q=]]>&#61;</publish>"), "+a#=a"},
        {"<r:delta xmlns:r='http://www.ripe.net/rpki/rrdp' " HEAD "/>", "ab-12 7"},
        {DELTA("<publish uri='a'>MTIzNDU2Nw==</publish><publish uri='b'>MTIzNDU2</publish>"),
         "+a=too large +b=123456"},
        {"", "ends before its root"},
        {"<delta " HEAD "><publish uri='a'>b25l", "ends before its root"},
        {"Service unavailable", "not well-formed"},
        {DELTA("") "<more/>", "not well-formed"},
        {DELTA("<publish uri='a'></withdraw>"), "not well-formed"},
        {DELTA("<publish uri='a' uri='b'/>"), "not well-formed"},
        {DELTA("<publish uri='a'>&x;</publish>"), "not well-formed"},
        {DELTA("<publish uri='\xff'/>"), "not well-formed"},
        {"<!DOCTYPE delta [<!ENTITY x 'b25l'>]>" DELTA("<publish uri='a'>&x;</publish>"), "a DTD"},
        {"<html/>", "not in RRDP's namespace"},
        {DELTA("<publish xmlns='urn:other' uri='a'/>"), "not in RRDP's namespace"},
        {"<snapshot " HEAD "/>", "the root is <snapshot>"},
        {"<delta " SPACE " version='2' session_id='a' serial='1'/>", "version is not 1"},
        {"<delta " SPACE " version='1' session_id='../a' serial='1'/>", "session_id"},
        {"<delta " SPACE " version='1' serial='1'/>", "session_id"},
        {"<delta " SPACE " version='1' session_id='a' serial='-1'/>", "serial"},
        {"<delta " SPACE " version='1' session_id='a' serial='18446744073709551616'/>", "serial"},
        {DELTA("<snapshot uri='a' " HASH "/>"), "<snapshot> is out of place"},
        {DELTA("<publish uri='a'><publish uri='b'/></publish>"), "out of place"},
        {DELTA("b25l"), "text is out of place"},
        {DELTA("<withdraw uri='a' " HASH ">b25l</withdraw>"), "text is out of place"},
        {DELTA("<publish/>"), "has no uri"},
        {DELTA("<withdraw uri='a'/>"), "has no hash"},
        {DELTA("<publish uri='a' hash='00'/>"), "not a SHA-256"},
        {DELTA("<publish uri='a'>b25</publish>"), "not base64"},
        {DELTA("<publish uri='a'>b2-l</publish>"), "not base64"},
        {DELTA("<publish uri='a'>YQ==YQ==</publish>"), "not base64"},
        {DELTA("<publish uri='a'>Y===</publish>"), "not base64"},
    };
    static const size_t piece_sizes[] = {1, 7, 1000};
    (void)state;

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        for (size_t j = 0; j < WB_COUNT(piece_sizes); j++) {
            struct wb_buffer seen = {0};
            parse_delta(rows[i][0], piece_sizes[j], &seen);
            assert_contains(wb_buffer_text(&seen), rows[i][1]);
            wb_buffer_free(&seen);
        }
    }
}

static bool decode_in_pieces(struct wb_cursor text, struct wb_random *random,
                             struct wb_buffer *out) {
    struct wb_base64_stream stream = {0};
    struct wb_cursor piece;

    while (text.left != 0 && wb_take(&text, 1 + wb_random_below(random, text.left), &piece))
        if (!wb_base64_stream_add(&stream, piece, out))
            return false;
    return wb_base64_stream_is_whole(&stream);
}

static void test_base64_inverts_the_encoder(void **state) {
    struct wb_random random = {1};
    (void)state;

    for (size_t size = 0; size < 600; size++) {
        struct wb_buffer bytes = {0}, text = {0}, folded = {0}, decoded = {0};
        size_t width = 1 + wb_random_below(&random, 200);
        while (bytes.size < size)
            wb_put_u8(&bytes, (uint8_t)wb_random_next(&random));
        wb_put_base64(&text, wb_buffer_cursor(&bytes));
        for (size_t i = 0; i < text.size; i++)
            wb_put_format(&folded, "%s%c", i % width == 0 ? "\r\n\t " : "", text.bytes[i]);
        assert_true(decode_in_pieces(wb_buffer_cursor(&folded), &random, &decoded));
        assert_true(wb_cursor_equal(wb_buffer_cursor(&bytes), wb_buffer_cursor(&decoded)));
        wb_buffer_free(&bytes), wb_buffer_free(&text);
        wb_buffer_free(&folded), wb_buffer_free(&decoded);
    }
}

static void test_base64_takes_its_alphabet_alone_at_every_place(void **state) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    struct wb_buffer out = {0};
    (void)state;

    for (int character = 1; character < 256; character++) {
        for (size_t place = 0; place < 38; place++) {
            struct wb_base64_stream stream = {0};
            uint8_t text[40];
            memset(text, 'A', sizeof text);
            text[place] = (uint8_t)character;
            wb_buffer_clear(&out);
            assert_int_equal(wb_base64_stream_add(&stream, wb_cursor_of(text, sizeof text), &out) &&
                                 wb_base64_stream_is_whole(&stream),
                             strchr(digits, character) != NULL);
        }
    }
    wb_buffer_free(&out);
}

static void test_notifications_need_one_snapshot_on_their_own_origin(void **state) {
#define SNAPSHOT(uri) "<snapshot uri='" uri "' " HASH "/>"
    static const char *const rows[][2] = {
        {NOTIFICATION(SNAPSHOT("HTTPS://Example.NET:443/s")), NULL},
        {NOTIFICATION(""), "no snapshot"},
        {NOTIFICATION(SNAPSHOT("https://example.net/s") SNAPSHOT("https://example.net/s")),
         "more than one"},
        {NOTIFICATION(SNAPSHOT("https://example.net:444/s")), "another origin"},
        {NOTIFICATION(SNAPSHOT("https://example.net.example/s")), "another origin"},
        {NOTIFICATION(SNAPSHOT("rsync://example.net:443/s")), "another origin"},
        {NOTIFICATION(SNAPSHOT("/s")), "neither https nor rsync"},
        {NOTIFICATION("<delta serial='7' uri='https://example.org/d' " HASH "/>"),
         "another origin"},
        {NOTIFICATION("<delta uri='https://example.net/d' " HASH "/>"), "serial"},
    };
    (void)state;

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_notification notification = {0};
        struct wb_error err = {0};
        assert_int_equal(wb_notification_parse(wb_cursor_of_text(rows[i][0]),
                                               "https://example.net/n.xml", &notification, &err),
                         rows[i][1] == NULL);
        assert_contains(err.cause, rows[i][1] != NULL ? rows[i][1] : "");
        wb_notification_free(&notification);
    }
}

static void test_modules_come_from_sound_uris_alone(void **state) {
    static const char *const rows[][2] = {
        {"RSYNC://Example.NET/Repo/a/", "rsync://example.net/Repo/"},
        {"rsync://127.0.0.1:8873/repo", "rsync://127.0.0.1:8873/repo/"},
        {"rsync://[::1]:8873/repo/a..b/", "rsync://[::1]:8873/repo/"},
        {"rsync://example.net", "no rsync module"},
        {"https://example.net/repo/", "no rsync module"},
        {"rsync://example.net//repo/", "empty segment"},
        {"rsync://example.net/repo/../x/", "\"..\" segment"},
        {"rsync://example.net/./", "\"..\" segment"},
        {"rsync://../repo/", "no proper host"},
        {"rsync:///repo/", "no proper host"},
        {"rsync://-e/repo/", "no proper host"},
        {"rsync://a;b/repo/", "no proper host"},
        {"rsync://[::1/repo/", "no proper host"},
        {"rsync://example.net:0/repo/", "no proper port"},
        {"rsync://example.net:65536/repo/", "no proper port"},
        {"rsync://example.net::x/repo/", "no proper port"},
        {"rsync://me@example.net/repo/", "user name"},
        {"rsync://example.net/a b/", "character"},
        {"rsync://example.net/a\\b/", "character"},
        {"rsync://example.net/a\nb/", "character"},
    };
    (void)state;

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        char *module = wb_rsync_module(wb_cursor_of_text(rows[i][0]), &err);
        assert_contains(module != NULL ? module : err.cause, rows[i][1]);
        free(module);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_deltas_read_alike_in_pieces_of_any_size),
        cmocka_unit_test(test_base64_inverts_the_encoder),
        cmocka_unit_test(test_base64_takes_its_alphabet_alone_at_every_place),
        cmocka_unit_test(test_notifications_need_one_snapshot_on_their_own_origin),
        cmocka_unit_test(test_modules_come_from_sound_uris_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
