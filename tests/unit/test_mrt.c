#include "router-ext/mrt/mrt.h"
#include "tests/support/bgp_bytes.h"
#include "tests/support/shared_data.h"
#include "tests/support/unit.h"

#define TIME "00000001"
#define MARKER "ffffffffffffffffffffffffffffffff"
#define IPV4 "c0000201"
#define IPV6 "20010db8000000000000000000000001"
#define INDEX TIME "000d 0001 {" IPV4 "[76] 0002 00" IPV4 IPV4 "0007 03" IPV4 IPV6 "00010008}"
#define PATH "[4002(0202 00000003 00000004)]"
#define RIB TIME "000d 0002 {00000000 18c63364 0001 0000" TIME PATH "}"
#define NARROW "0007 0008 0000 0001" IPV4 IPV4 MARKER
#define WIDE "00000007 00000008 0000 0002" IPV6 IPV6 MARKER

/* Reads a file, and describes each step. */
static const char *transcript(struct wb_cursor file) {
    static struct wb_buffer text;
    struct wb_error err = {0};
    struct wb_mrt *mrt = wb_mrt_open_bytes(file, &err);
    struct wb_mrt_route route;
    char prefix[WB_PREFIX_TEXT_SIZE];

    wb_buffer_clear(&text);
    for (enum wb_mrt_step step; (step = wb_mrt_next(mrt, &route, &err)) != WB_MRT_END;) {
        if (step == WB_MRT_ROUTE)
            wb_put_format(&text, "%s #%u [%s] %u; ", wb_prefix_text(&route.prefix, prefix),
                          route.path_id, path_text(route.path), route.origin);
        else
            wb_put_format(&text, "%s %s; ", step == WB_MRT_FAILED ? "failed" : "damaged",
                          err.cause);
    }
    wb_mrt_close(mrt);
    return wb_buffer_text(&text);
}

static void test_every_form_of_record(void **state) {
    static const struct {
        const char *file, *steps;
    } rows[] = {
        {"", ""},
        {TIME "000c 0001 {00000000 c6336401 18 01" TIME IPV4
              "0007 [4002(0202 0003 5ba0) c011(0201 00010000)]}",
         "198.51.100.0/24 #0 [3 65536] 65536; "},
        {TIME "000c 0002 {00000000" IPV6 "20 01" TIME IPV6 "0007 [4002(0102 0003 0004)]}",
         "2001:db8::/32 #0 [{3 4}] 0; "},
        {INDEX TIME "000d 0004 {00000000 2020010db8 0003 0000" TIME PATH "0001" TIME
                    "[4002()] 0000" TIME "[]}",
         "2001:db8::/32 #0 [3 4] 4; 2001:db8::/32 #0 [] 65544; 2001:db8::/32 #0 [] 7; "},
        {INDEX TIME "000d 0008 {00000000 080a 0001 0000" TIME "00000005" PATH "}" RIB,
         "10.0.0.0/8 #5 [3 4] 4; 198.51.100.0/24 #0 [3 4] 4; "},
        {TIME "000d 0006 {00000000 0001 01 080a 0001 0000" TIME PATH "}",
         "10.0.0.0/8 #0 [3 4] 4; "},
        {TIME "000d 000c {00000000 0001 01 00000006 080a 0001 0000" TIME PATH "}",
         "10.0.0.0/8 #6 [3 4] 4; "},
        {TIME "000d 0006 {00000000 0001 80 ff}" TIME "000d 0007 {ff}" TIME "0030 0000 {}" TIME
              "0010 0000 {}" TIME "0010 0001 {" NARROW "0013 04}",
         ""},
        {TIME "0010 0001 {" NARROW "002e 02 [080b] [4001(00) 4002(0201 0009) 4003(" IPV4
              ")] 080a 080c}",
         "damaged record at offset 0: the record does not hold exactly one BGP message; "},
        {TIME "0010 0001 {" NARROW "002f 02 [] [4001(00) 4002(0201 0009) 4003(" IPV4
              ")] 080a 080c 080d}",
         "10.0.0.0/8 #0 [9] 9; 12.0.0.0/8 #0 [9] 9; 13.0.0.0/8 #0 [9] 9; "},
        {TIME "0011 000b {000f4240" WIDE "003f 02 [] [4001(00) 4002() 800e(0002 01 (" IPV6
              ") 00 00000002 2020010db8)]}",
         "2001:db8::/32 #2 [] 8; "},
        {TIME "000d 0002 {00000000 080a 0002 0000" TIME "[4002(0205)] 0000" TIME PATH "}",
         "damaged record at offset 0: AS_PATH is malformed; 10.0.0.0/8 #0 [3 4] 4; "},
        {TIME "000d 0002 {00000000 21}" RIB,
         "damaged record at offset 0: the RIB record's prefix is malformed; "
         "198.51.100.0/24 #0 [3 4] 4; "},
        {RIB TIME "000d 0002 7fffffff",
         "198.51.100.0/24 #0 [3 4] 4; failed record at offset 43: its length, 2147483647, is over "
         "the limit of 16777216; "},
        {"41534e2c4950205072656669782c",
         "failed record at offset 0: this is not an MRT file: no record has type 18768; "},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_buffer file = {0};
        put_hex_bytes(&file, rows[i].file);
        assert_string_equal(transcript(wb_buffer_cursor(&file)), rows[i].steps);
        wb_buffer_free(&file);
    }
}

static void test_a_cut_gives_the_routes_before_it(void **state) {
    struct wb_buffer file = {0};

    (void)state;
    put_hex_bytes(&file, RIB RIB);
    for (size_t size = file.size / 2 + 1; size < file.size; size++)
        assert_contains(transcript(wb_cursor_of(file.bytes, size)),
                        "[3 4] 4; failed record at offset 43: the file is cut");
    wb_buffer_free(&file);
}

static void test_real_files_have_their_routes(void **state) {
    static const struct {
        const char *name;
        size_t count;
    } rows[] = {
        {"mrt/rrc06.updates.20150401.gz", 1435},
        {"mrt/routeviews.updates.20131201.bz2", 126269},
        {"mrt/jinx.rib.20140530.bz2", 503590},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        struct wb_mrt *mrt = wb_mrt_open(shared_data(rows[i].name), &err);
        struct wb_mrt_route route;
        size_t count = 0;
        while (wb_mrt_next(mrt, &route, &err) == WB_MRT_ROUTE)
            count++;
        wb_mrt_close(mrt);
        assert_string_equal(err.cause, "");
        assert_int_equal(count, rows[i].count);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_form_of_record),
        cmocka_unit_test(test_a_cut_gives_the_routes_before_it),
        cmocka_unit_test(test_real_files_have_their_routes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
