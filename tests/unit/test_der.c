#include "base/clock.h"
#include "tests/support/hex.h"
#include "tests/support/unit.h"
#include "validator/ber.h"
#include "validator/der.h"
#include "validator/name.h"
#include "validator/uri.h"

#include <stdio.h>

static void test_bad_elements_are_explained(void **state) {
    static const struct {
        const char *hex, *cause;
    } rows[] = {
        {"", "it is missing"},
        {"30", "it is cut short"},
        {"30 02 00", "it is cut short"},
        {"30 82 01", "it is cut short"},
        {"30 84 ffffffff 00", "it is cut short"},
        {"30 85 0000000001 00", "it is cut short"},
        {"30 80 0000", "it has an indefinite length, which DER forbids"},
        {"30 81 01 00", "it is not in DER form"},
        {"30 82 0001 00", "it is not in DER form"},
        {"31 00", "it is a SET, not a SEQUENCE"},
        {"a1 00", "it is a constructed [1], not a SEQUENCE"},
        {"10 00", "it is tagged 0x10, not a SEQUENCE"},
        {"30 00 00", "1 unexpected bytes follow it"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        struct wb_cursor content;
        assert_false(wb_der_only(from_hex(rows[i].hex), WB_DER_SEQUENCE, &content));
        wb_der_expect_only(from_hex(rows[i].hex), WB_DER_SEQUENCE, &content, WB_FIELD("it", "rule"),
                           WB_FIRST_FAULT(&err));
        assert_string_equal(err.cause, rows[i].cause);
    }
}

static void test_only_the_shortest_length_is_der(void **state) {
    static const size_t lengths[] = {0, 127, 128, 255, 256, 65535, 65536};
    static uint8_t bytes[6 + 65536] = {WB_DER_OCTET_STRING};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(lengths); i++) {
        size_t length = lengths[i];
        unsigned needed = length < 256 ? 1 : length < 65536 ? 2 : 3;
        for (unsigned count = needed; count <= 4; count++) {
            bytes[1] = (uint8_t)(0x80 + count);
            for (unsigned at = 0; at < count; at++)
                bytes[2 + at] = (uint8_t)(length >> 8 * (count - 1 - at));
            struct wb_cursor in = wb_cursor_of(bytes, 2 + count + length), content;
            bool is_der = count == needed && length >= 128, is_ber = false;
            assert_int_equal(wb_der_only(in, WB_DER_OCTET_STRING, &content), is_der);
            assert_true(wb_ber_take(&in, WB_DER_OCTET_STRING, &content, &is_ber));
            assert_int_equal(content.left, length);
            assert_int_equal(is_ber, !is_der);
        }
    }
}

static void test_integers(void **state) {
    static const struct {
        const char *hex, *text; /* NULL if it is not DER. */
        bool is_u32;
    } rows[] = {
        {"02 01 00", "0", true},
        {"02 02 0080", "128", true},
        {"02 05 00ffffffff", "4294967295", true},
        {"02 05 0100000000", "4294967296"},
        {"02 01 ff", "-1"},
        {"02 02 8000", "-32768"},
        {"02 14 7fffffffffffffffffffffffffffffffffffffff",
         "730750818665451459101842416358141509827966271487"},
        {"02 00"},
        {"02 02 007f"},
        {"02 02 ff80"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_cursor in = from_hex(rows[i].hex), again = in, integer;
        char text[WB_INTEGER_TEXT_SIZE];
        uint32_t value;
        assert_int_equal(wb_der_take_integer(&in, &integer), rows[i].text != NULL);
        if (rows[i].text != NULL)
            assert_string_equal(wb_der_integer_text(integer, text), rows[i].text);
        assert_int_equal(wb_der_take_u32(&again, &value), rows[i].is_u32);
        if (rows[i].is_u32) {
            snprintf(text, sizeof text, "%u", value);
            assert_string_equal(text, rows[i].text);
        }
    }
}

static void test_bit_strings(void **state) {
    static const struct {
        const char *hex;
        int bits; /* -1 if it is not DER. */
    } rows[] = {
        {"03 01 00", 0},  {"03 02 07 80", 1},  {"03 03 00 ffff", 16}, {"03 00", -1},
        {"03 01 01", -1}, {"03 02 08 00", -1}, {"03 02 01 01", -1},   {"23 03 030100", -1},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_cursor in = from_hex(rows[i].hex);
        struct wb_der_bits bits;
        assert_int_equal(wb_der_take_bits(&in, &bits) ? (int)(8 * bits.bytes.left - bits.unused)
                                                      : -1,
                         rows[i].bits);
    }
}

static void test_times(void **state) {
    static const struct {
        uint8_t tag;
        const char *digits, *meaning;
    } rows[] = {
        {WB_DER_UTC_TIME, "491231235959Z", "2049-12-31T23:59:59Z"},
        {WB_DER_UTC_TIME, "500101000000Z", "1950-01-01T00:00:00Z"},
        {WB_DER_UTC_TIME, "240229120000Z", "2024-02-29T12:00:00Z"},
        {WB_DER_GENERALIZED_TIME, "99991231235959Z", "9999-12-31T23:59:59Z"},
        {WB_DER_UTC_TIME, "230229120000Z"},
        {WB_DER_UTC_TIME, "231301120000Z"},
        {WB_DER_UTC_TIME, "230101240000Z"},
        {WB_DER_UTC_TIME, "230101120060Z"},
        {WB_DER_UTC_TIME, "2301011200Z"},
        {WB_DER_UTC_TIME, "230101120000"},
        {WB_DER_UTC_TIME, "230101120000+0100"},
        {WB_DER_UTC_TIME, "23 101120000Z"},
        {WB_DER_GENERALIZED_TIME, "21000229000000Z"},
        {WB_DER_GENERALIZED_TIME, "20500101000000.5Z"},
        {WB_DER_IA5_STRING, "20500101000000Z"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        char element[32], text[WB_TIME_TEXT_SIZE];
        int64_t instant;
        snprintf(element, sizeof element, "%c%c%s", rows[i].tag, (int)strlen(rows[i].digits),
                 rows[i].digits);
        struct wb_cursor in = wb_cursor_of_text(element);
        assert_int_equal(wb_der_take_time(&in, &instant), rows[i].meaning != NULL);
        if (rows[i].meaning != NULL)
            assert_string_equal(wb_time_text(instant, text), rows[i].meaning);
    }
}

static void test_indefinite_lengths(void **state) {
    static const struct {
        const char *hex;
        int content, after; /* Sizes; -1 if it is refused. */
    } rows[] = {
        {"30 80 0000", 0, 0},
        {"30 80 04020000 0000 0500", 4, 2},
        {"30 80 3080 0500 0000 0000", 6, 0},
        {"30 80", -1},
        {"30 80 3080 0000", -1},
        {"30 80 0480 0000 0000", -1},
        {"30 80 0001 00", -1},
        {"30 80 0405 0000", -1},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_cursor in = from_hex(rows[i].hex), content;
        bool is_ber = false;
        assert_int_equal(wb_ber_take(&in, WB_DER_SEQUENCE, &content, &is_ber),
                         rows[i].content >= 0);
        if (rows[i].content >= 0) {
            assert_int_equal(content.left, rows[i].content);
            assert_int_equal(in.left, rows[i].after);
        }
    }
}

static void test_object_identifiers_as_text(void **state) {
    char text[WB_OID_TEXT_SIZE];
    uint8_t endless[200];
    (void)state;
    assert_string_equal(wb_der_oid_text(from_hex("2a864886f70d01"), text), "1.2.840.113549.1");
    assert_string_equal(wb_der_oid_text(from_hex("88372a"), text), "2.999.42");
    assert_string_equal(wb_der_oid_text(from_hex("80"), text), "(malformed)");
    memset(endless, 0x7f, sizeof endless);
    assert_int_equal(strlen(wb_der_oid_text(wb_cursor_of(endless, sizeof endless), text)),
                     WB_OID_TEXT_SIZE - 1);
}

static void test_names_match_by_meaning(void **state) {
    static const struct {
        const char *hex;
        bool equal;
    } rows[] = {
        {"310c 300a 0603550403 1303 612062", true},
        {"310c 300a 0603550403 0c03 412042", true},
        {"310f 300d 0603550403 1306 206120206220", true},
        {"310b 3009 0603550403 1302 6162"},
        {"310c 300a 0603550405 1303 612062"},
        {"310c 300a 0603550403 1303 612062 310a 3008 0603550405 1301 31"},
        {"310c 300a 0603550403 1303 612062 00"},
        {""},
    };
    struct wb_cursor name = WB_BYTES("\x31\x0c\x30\x0a\x06\x03\x55\x04\x03\x13\x03\x61 b");
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        assert_int_equal(wb_name_equal(name, from_hex(rows[i].hex)), rows[i].equal);
        assert_int_equal(wb_name_equal(from_hex(rows[i].hex), name), rows[i].equal);
    }
}

static void test_each_byte_in_a_printable_string(void **state) {
    static const char printable[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
                                    "0123456789 '()+,-./:=?";
    uint8_t name[] = {0x31, 10, 0x30, 8, 6, 3, 0x55, 4, 3, WB_DER_PRINTABLE_STRING, 1, 0};
    (void)state;
    for (int c = 0; c < 256; c++) {
        struct wb_faults faults = {.strict = true};
        name[sizeof name - 1] = (uint8_t)c;
        wb_name_check(wb_cursor_of(name, sizeof name), false, WB_FIELD("name", "rule"), &faults);
        assert_int_equal(faults.count, memchr(printable, c, sizeof printable - 1) == NULL);
    }
}

static void test_each_byte_at_each_place_in_a_uri(void **state) {
    (void)state;
    for (size_t at = 10; at < 27; at++) {
        for (int c = 0; c < 256; c++) {
            char uri[] = "rsync://h/aaaaaaaaaaaaaaaaa";
            uri[at] = (char)c;
            assert_int_equal(wb_uri_flaw(wb_cursor_of(uri, sizeof uri - 1)) == NULL,
                             c > ' ' && c < 127);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_bad_elements_are_explained),
        cmocka_unit_test(test_only_the_shortest_length_is_der),
        cmocka_unit_test(test_integers),
        cmocka_unit_test(test_bit_strings),
        cmocka_unit_test(test_times),
        cmocka_unit_test(test_indefinite_lengths),
        cmocka_unit_test(test_object_identifiers_as_text),
        cmocka_unit_test(test_names_match_by_meaning),
        cmocka_unit_test(test_each_byte_in_a_printable_string),
        cmocka_unit_test(test_each_byte_at_each_place_in_a_uri),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
