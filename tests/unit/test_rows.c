#include "base/rows.h"
#include "tests/support/unit.h"

#include <stdio.h>
#include <unistd.h>

#define BOTH "192.0.2.0/24 64496\n2001:db8::/32 64497\n"

/* Each route, or each error in brackets, on a line. */
static const char *read_routes(struct wb_cursor text, struct wb_buffer *out) {
    struct wb_error err = {0};
    struct wb_input *input = wb_input_open_bytes(text, &err);
    struct wb_rows *rows = wb_route_rows_open(input);
    enum wb_row_result result = WB_ROW_READ;
    wb_buffer_clear(out);
    while (result != WB_ROW_FAILED) {
        struct wb_route_row route;
        char prefix[WB_PREFIX_TEXT_SIZE];
        if ((result = wb_route_rows_next(rows, &route, &err)) == WB_ROW_END)
            break;
        if (result != WB_ROW_READ)
            wb_put_format(out, "[%s]\n", err.cause);
        else
            wb_put_format(out, route.has_origin ? "%s %u\n" : "%s none\n",
                          wb_prefix_text(&route.prefix, prefix), route.origin);
    }
    wb_rows_close(rows);
    wb_input_close(input);
    return wb_buffer_text(out);
}

static void test_saved_forms_agree(void **state) {
    static const char *const forms[] = {
        BOTH,
        "192.0.2.0/24 AS64496\r\n2001:DB8::/32\tas64497",
        "\xef\xbb\xbf"
        "192.0.2.0/24;64496\r2001:db8::/32;64497\r",
        "64496,192.0.2.0/24\n\n,,\nAS 64497 , 2001:db8::/32,\n",
        "\"192.0.2.0/24\",\"64496\"\n'2001:db8::/32' '64497'\n",
        "192.0.2.0/24 => 64496\n2001:db8::/32 | AS64497\n",
        "# mine\n192.0.2.0/24 AS64496 valid\n2001:db8::/32 64497 # since 2020, see 64500\n",
        "Routes of AS64496 on 2025/07/20\n\n" BOTH,
        "Routes by prefix and origin\n" BOTH,
        "Routes in 192.0.2.0/24\nOrigin "
        "AS;Seen;PREFIX\n64496;7;192.0.2.0/24\n64497;;2001:db8::/32\n",
        "sep=,\nprefix,note,asn\n192.0.2.0/24,\"a, \"\"b\"\"\nc\",64496\n2001:db8::/32,,64497\n",
        "IP Prefix      Origin AS\n192.0.2.0/24   64496\nasn\tprefix\n64497\t2001:db8::/32\n",
    };
    struct wb_buffer out = {0};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(forms); i++)
        assert_string_equal(read_routes(wb_cursor_of_text(forms[i]), &out), BOTH);
    assert_string_equal(read_routes(wb_cursor_of_text("10.0.0.0/8 none"), &out),
                        "10.0.0.0/8 none\n");
    assert_string_equal(read_routes(wb_cursor_of_text("\n\n"), &out), "");
    wb_buffer_free(&out);
}

static void test_doubt_is_reported_by_line(void **state) {
    static const char *const rows[][2] = {
        {"192.0.2.0/24\n" BOTH, "[line 1: \"192.0.2.0/24\": no AS number]\n" BOTH},
        {"192.0.2.0 64496\n" BOTH, "has no length]\n" BOTH},
        {"192.0.2.O/24 64496\n" BOTH, "no prefix]\n" BOTH},
        {BOTH "\nrubbish\n" BOTH, "[line 4: \"rubbish\": no prefix]\n" BOTH},
        {"rubbish\n", "[line 1: "},
        {"192.0.2.0/24 64500 64496\n", "cannot tell what \"64496\" is"},
        {"192.0.2.0/24 64500 {1,2}\n", "[line 1: "},
        {"64500 64496 192.0.2.0/24\n", "several cells could be the AS number"},
        {"192.0.2.1/24 64496\n", "line 1: \"192.0.2.1/24\" has host bits"},
        {"192.0.2.0/24 4294967296\n", "line 1: \"4294967296\" is not an AS number"},
        {"prefix,asn,origin\n", "line 1: both \"asn\" and \"origin\""},
        {"prefix,asn\n192.0.2.0/24,64,496\n", "line 2: 3 cells, but the header has 2"},
        {"prefix,asn\n192.0.2.0/24,\"1\n", "line 2: a quote is never closed"},
    };
    struct wb_buffer out = {0};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++)
        assert_contains(read_routes(wb_cursor_of_text(rows[i][0]), &out), rows[i][1]);
    wb_buffer_free(&out);
}

static void test_long_text_and_long_line(void **state) {
    struct wb_buffer text = {0}, out = {0};
    (void)state;
    for (size_t i = 0; i < 10000; i++)
        wb_put_text(&text, BOTH);
    assert_string_equal(read_routes(wb_buffer_cursor(&text), &out), wb_buffer_text(&text));
    memset(wb_put_space(&text, WB_MAX_ROW_SIZE + 1), 'x', WB_MAX_ROW_SIZE + 1);
    assert_contains(read_routes(wb_buffer_cursor(&text), &out), "[line 20001: longer than");
    wb_buffer_free(&text);
    wb_buffer_free(&out);
}

static void test_row_is_given_before_the_stream_ends(void **state) {
    int ends[2];
    char path[32];
    struct wb_error err = {0};
    struct wb_route_row route;
    (void)state;
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], BOTH "\n", sizeof BOTH), sizeof BOTH);
    snprintf(path, sizeof path, "/dev/fd/%d", ends[0]);
    struct wb_input *input = wb_input_open(path, &err);
    struct wb_rows *rows = wb_route_rows_open(input);
    assert_int_equal(wb_route_rows_next(rows, &route, &err), WB_ROW_READ);
    assert_false(wb_rows_may_wait(rows));
    assert_int_equal(wb_route_rows_next(rows, &route, &err), WB_ROW_READ);
    assert_true(wb_rows_may_wait(rows));
    wb_rows_close(rows);
    wb_input_close(input);
    close(ends[0]);
    close(ends[1]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_saved_forms_agree),
        cmocka_unit_test(test_doubt_is_reported_by_line),
        cmocka_unit_test(test_long_text_and_long_line),
        cmocka_unit_test(test_row_is_given_before_the_stream_ends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
