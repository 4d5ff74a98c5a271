#include "base/clock.h"
#include "base/encoding.h"
#include "base/json.h"
#include "base/map.h"
#include "base/net.h"
#include "base/prefix.h"
#include "base/random.h"
#include "base/text.h"
#include "tests/support/unit.h"

#include <openssl/evp.h>

#define BYTES(literal)                                                                             \
    { (const uint8_t *)(literal), sizeof(literal) - 1 }

static void test_a_failed_take_leaves_the_cursor(void **state) {
    struct wb_cursor in = BYTES("\x00\x03xy"), part;
    uint64_t wide;
    (void)state;

    assert_false(wb_take_sized16(&in, &part));
    assert_false(wb_take_u64(&in, &wide));
    assert_false(wb_take(&in, SIZE_MAX, &part));
    assert_int_equal(in.left, 4);
}

static void test_prefixes_read_and_write(void **state) {
    static const struct {
        const char *text, *clean, *cause;
    } rows[] = {
        {"192.0.2.0/24", "192.0.2.0/24"},
        {"0.0.0.0/0", "0.0.0.0/0"},
        {"2001:0DB8:0::1/128", "2001:db8::1/128"},
        {"192.0.2.1/24", .cause = "host bits set; its network is 192.0.2.0/24"},
        {"192.0.2.0/33", .cause = "from 0 to 32"},
        {"192.0.2.0/-1", .cause = "from 0 to 32"},
        {"::/129", .cause = "from 0 to 128"},
        {"192.0.2.0", .cause = "has no length"},
        {"192.0.2/24", .cause = "not an IP prefix"},
        {"", .cause = "empty"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_prefix prefix;
        struct wb_error err;
        char text[WB_PREFIX_TEXT_SIZE];
        assert_int_equal(wb_prefix_parse(wb_cursor_of_text(rows[i].text), &prefix, &err),
                         rows[i].clean != NULL);
        if (rows[i].clean != NULL)
            assert_string_equal(wb_prefix_text(&prefix, text), rows[i].clean);
        else
            assert_contains(err.cause, rows[i].cause);
    }
}

static void test_as_numbers_do_not_wrap(void **state) {
    uint32_t asn;
    (void)state;

    assert_true(wb_asn_parse(wb_cursor_of_text("as4294967295"), &asn, NULL));
    assert_int_equal(asn, UINT32_MAX);
    assert_false(wb_asn_parse(wb_cursor_of_text("4294967296"), &asn, NULL));
    assert_false(wb_asn_parse(wb_cursor_of_text("18446744073709551617"), &asn, NULL));
    assert_false(wb_asn_parse(wb_cursor_of_text("AS"), &asn, NULL));
}

static void test_text_decodes_alike_in_any_pieces(void **state) {
    static const struct wb_cursor rows[] = {
        BYTES("a\n\xf0\x9f\x98\x80\n\nb"),
        BYTES("\xef\xbb\xbf\x61\r\n\xf0\x9f\x98\x80\r\r\nb"),
        BYTES("\xff\xfe\x61\0\r\0\n\0\x3d\xd8\0\xde\n\0\r\0b\0"),
        BYTES("\xfe\xff\0a\0\n\xd8\x3d\xde\0\0\n\0\n\0b"),
        BYTES("a\0\n\0\x3d\xd8\0\xde\n\0\n\0b\0"),
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        for (size_t step = 1; step <= rows[i].left; step++) {
            struct wb_text_decoder decoder = {0};
            struct wb_cursor in = rows[i], piece = {0};
            struct wb_buffer out = {0};
            do {
                wb_take(&in, WB_MIN(step, in.left), &piece);
                assert_true(wb_text_decode(&decoder, piece, &out, NULL));
            } while (piece.left != 0);
            assert_string_equal(wb_buffer_text(&out), (const char *)rows[0].at);
            wb_buffer_free(&out);
        }
    }
}

static void test_broken_utf16_is_refused(void **state) {
    static const struct wb_cursor rows[] = {BYTES("\xff\xfe\x61"), BYTES("\xff\xfe\x3d\xd8"),
                                            BYTES("\xff\xfe\0\xde")};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_buffer out = {0};
        struct wb_error err;
        assert_false(wb_text_decode_all(rows[i], &out, &err));
        assert_contains(err.cause, "UTF-16");
        wb_buffer_free(&out);
    }
}

static void test_dates_agree_with_the_c_library(void **state) {
    struct wb_random random = {1};
    int64_t read;
    (void)state;

    for (int i = 0; i < 20000; i++) {
        int64_t instant = (int64_t)wb_random_below(&random, 300000000000) - 60000000000;
        char text[WB_TIME_TEXT_SIZE];
        assert_true(wb_time_parse(wb_cursor_of_text(wb_time_text(instant, text)), &read, NULL));
        assert_int_equal(read, instant);
    }
    assert_true(wb_time_parse(wb_cursor_of_text("1970-01-01t02:00:01.5+01:30"), &read, NULL));
    assert_int_equal(read, 1801);
    assert_false(wb_time_parse(wb_cursor_of_text("2100-02-29T00:00:00Z"), &read, NULL));
    assert_false(wb_time_parse(wb_cursor_of_text("2025-01-01T00:00:00 CET"), &read, NULL));
}

static void test_base64_agrees_with_openssl(void **state) {
    struct wb_random random = {2};
    uint8_t bytes[40] = {0}, expected[64];
    (void)state;

    for (size_t size = 0; size <= sizeof bytes; size++) {
        struct wb_buffer text = {0}, back = {0};
        for (size_t i = 0; i < size; i++)
            bytes[i] = (uint8_t)wb_random_next(&random);
        EVP_EncodeBlock(expected, bytes, (int)size);
        wb_put_base64(&text, wb_cursor_of(bytes, size));
        assert_string_equal(wb_buffer_text(&text), (char *)expected);
        assert_true(wb_base64_parse(wb_buffer_cursor(&text), &back));
        assert_true(wb_cursor_equal(wb_buffer_cursor(&back), wb_cursor_of(bytes, size)));
        assert_false(wb_base64_parse(wb_cursor_of_text("QQ==QQ=="), &back));
        wb_buffer_free(&text);
        wb_buffer_free(&back);
    }
}

static void test_text_stays_text(void **state) {
    static const struct {
        void (*put)(struct wb_buffer *, struct wb_cursor);
        const char *text, *expected;
    } rows[] = {
        {wb_put_json_string, "\"\\\n</b>\xff\xc3\xa9",
         "\"\\\"\\\\\\u000a\\u003c/b>\xef\xbf\xbd\xc3\xa9\""},
        {wb_put_markup, "<a b='&'>", "&#60;a b=&#39;&#38;&#39;&#62;"},
        {wb_put_csv_field, "ripe", "ripe"},
        {wb_put_csv_field, "=SUM(1,\"2\")", "\"'=SUM(1,\"\"2\"\")\""},
        {wb_put_printable, "a\nb\033[2J\xc2\x9b\xc0\x8a", "a\\x0ab\\x1b[2J\\xc2\\x9b\\xc0\\x8a"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_buffer out = {0};
        rows[i].put(&out, wb_cursor_of_text(rows[i].text));
        assert_string_equal(wb_buffer_text(&out), rows[i].expected);
        wb_buffer_free(&out);
    }
}

static void test_json_nests(void **state) {
    struct wb_buffer out = {0};
    struct wb_json json = {.out = &out};
    (void)state;

    wb_json_object(&json, NULL);
    wb_json_array(&json, "none");
    wb_json_array_end(&json);
    wb_json_time(&json, "when", WB_NEVER);
    wb_json_object_end(&json);
    assert_string_equal(wb_buffer_text(&out), "{\n  \"none\": [],\n  \"when\": null\n}\n");
    wb_buffer_free(&out);
}

static void test_map_agrees_with_an_array(void **state) {
    struct wb_random random = {3};
    struct wb_map map = {0};
    void *plain[500] = {0};
    (void)state;

    for (uintptr_t step = 1; step < 20000; step++) {
        uint64_t key = wb_random_below(&random, WB_COUNT(plain));
        struct wb_cursor bytes = wb_cursor_of(&key, sizeof key);
        assert_ptr_equal(wb_map_get(&map, bytes), plain[key]);
        if (step % 3 == 0)
            assert_ptr_equal(wb_map_remove(&map, bytes), plain[key]);
        else
            assert_true(wb_map_put(&map, bytes, (void *)step));
        plain[key] = step % 3 == 0 ? NULL : (void *)step;
    }
    wb_map_free(&map, NULL);
}

static void test_addresses(void **state) {
    static const char *const bad[] = {"::1:3323", "[::1]", "host", ":1", "a:65536", "[::1]1", ""};
    struct wb_endpoint endpoint;
    struct wb_address address;
    char text[WB_ADDRESS_TEXT_SIZE];
    (void)state;

    assert_true(wb_address_parse("[::1]:3323", &address, NULL));
    assert_string_equal(wb_address_text(&address, text), "[::1]:3323");
    assert_true(wb_address_is_loopback(&address));
    assert_true(wb_address_parse("192.0.2.1:179", &address, NULL));
    assert_false(wb_address_is_loopback(&address));
    for (size_t i = 0; i < WB_COUNT(bad); i++)
        assert_false(wb_endpoint_parse(bad[i], &endpoint, NULL));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_failed_take_leaves_the_cursor),
        cmocka_unit_test(test_prefixes_read_and_write),
        cmocka_unit_test(test_as_numbers_do_not_wrap),
        cmocka_unit_test(test_text_decodes_alike_in_any_pieces),
        cmocka_unit_test(test_broken_utf16_is_refused),
        cmocka_unit_test(test_dates_agree_with_the_c_library),
        cmocka_unit_test(test_base64_agrees_with_openssl),
        cmocka_unit_test(test_text_stays_text),
        cmocka_unit_test(test_json_nests),
        cmocka_unit_test(test_map_agrees_with_an_array),
        cmocka_unit_test(test_addresses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
