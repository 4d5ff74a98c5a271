#include "base/random.h"
#include "router-ext/bgp/packer.h"
#include "router-ext/bgp/path.h"
#include "tests/support/bgp_bytes.h"
#include "tests/support/unit.h"

#define MARKER "ffffffffffffffffffffffffffffffff"
#define ORIGIN "4001(00)"
#define PATH "4002(0201 0000fbf0)"
#define NEXT_HOP "4003(c0000201)"
#define USUAL ORIGIN PATH NEXT_HOP
#define NLRI "18c63364"
#define IPV6_NEXT_HOP "(20010db8000000000000000000000001)"
#define REACH "800e(0002 01" IPV6_NEXT_HOP "00 2020010db8)"
#define OPEN_START "04 5ba0 005a c0000201"

static struct wb_buffer input, output;

static struct wb_cursor bytes(const char *text) {
    wb_buffer_clear(&input);
    wb_buffer_clear(&output);
    put_hex_bytes(&input, text);
    return wb_buffer_cursor(&input);
}

static void test_framing(void **state) {
    static const struct {
        const char *text;
        enum wb_bgp_framing framing;
        enum wb_bgp_code code;
    } rows[] = {
        {MARKER "0013 04 ff", WB_BGP_COMPLETE},
        {MARKER "0013", WB_BGP_INCOMPLETE},
        {MARKER "1000 02 0000", WB_BGP_INCOMPLETE},
        {MARKER "1001 02", WB_BGP_BROKEN, WB_BGP_BAD_LENGTH},
        {MARKER "0012 09", WB_BGP_BROKEN, WB_BGP_BAD_LENGTH},
        {MARKER "0014 04 00", WB_BGP_BROKEN, WB_BGP_BAD_LENGTH},
        {MARKER "0016 02 000000", WB_BGP_BROKEN, WB_BGP_BAD_LENGTH},
        {"00" MARKER "1304", WB_BGP_BROKEN, WB_BGP_NOT_SYNCHRONIZED},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_cursor in = bytes(rows[i].text);
        struct wb_bgp_message message;
        struct wb_bgp_fault fault = {0};
        assert_int_equal(wb_bgp_take_message(&in, WB_BGP_MAX_SIZE, &message, &fault),
                         rows[i].framing);
        assert_int_equal(fault.code, rows[i].code);
        assert_int_equal(in.left, rows[i].framing == WB_BGP_COMPLETE ? 1 : input.size);
    }
}

static void test_open_keeps_all_that_can_be_carried(void **state) {
    static const struct {
        const char *sent, *passed;
    } rows[] = {
        {"()", "()"},
        {"(02(01(00010001) c8(abcd)) 01(77))", "(02(01(00010001) c8(abcd)) 01(77))"},
        {"(02(07(000001) 02()) 02(43()) 02(44(00)))", "(02(02()))"},
        {"(02(41(0001) 45(000101) 45(00010104) 06(00)))", "()"},
        {"(02(45(00010102 00020100 00010101 00018003)) 02(45(00010101)))",
         "(02(45(00010102 00018003)))"},
        {"(02(41(00000001) 41(00000002)))", "(02(41(00000001)))"},
        {"ff ff [02[43() 06()]]", "ff ff [02[06()]]"},
        {"01 ff [02[06()]]", "01 ff [02[06()]]"},
        {"(02(01(0001)) 02)", NULL},
        {"(02(01 05 00))", NULL},
        {"() 00", NULL},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_bgp_open open;
        struct wb_bgp_fault fault;
        bytes(OPEN_START);
        put_hex_bytes(&input, rows[i].sent);
        assert_int_equal(wb_bgp_parse_open(wb_buffer_cursor(&input), &open, &output, &fault),
                         rows[i].passed != NULL);
        struct wb_cursor copy = wb_buffer_cursor(&output);
        if (rows[i].passed != NULL && wb_skip(&copy, WB_BGP_HEADER_SIZE + 9))
            assert_hex_bytes(copy, rows[i].passed);
        else
            assert_true(rows[i].passed == NULL && output.size == 0);
    }
}

static void test_our_open_has_one_add_path_capability(void **state) {
    struct wb_buffer open = {0};

    (void)state;
    wb_bgp_put_open(&open, 64496, 0, 1);
    struct wb_cursor parameters = wb_buffer_cursor(&open);
    assert_true(wb_skip(&parameters, WB_BGP_HEADER_SIZE + 9));
    assert_hex_bytes(parameters, "(02(01(00010001)) 02(01(00020001)) 02(45(00010102 00020102))"
                                 " 02(41(0000fbf0)))");
    wb_buffer_free(&open);
}

static void test_each_direction_has_its_own_dialect(void **state) {
    struct wb_bgp_open a, b;
    struct wb_bgp_fault fault;

    (void)state;
    assert_true(wb_bgp_parse_open(bytes(OPEN_START "(02(41(00010000) 45(00010103 00020102) 06()))"),
                                  &a, &output, &fault));
    assert_true(wb_bgp_parse_open(bytes(OPEN_START "(02(41(00010001) 45(00010102 00020101)))"), &b,
                                  &output, &fault));
    struct wb_bgp_dialect forth = wb_bgp_negotiate(&a, &b), back = wb_bgp_negotiate(&b, &a);
    assert_int_equal(a.asn, 65536);
    assert_true(forth.four_byte_asns && !forth.internal);
    assert_int_equal(forth.max_size, 4096);
    assert_int_equal(back.max_size, 65535);
    assert_true(!forth.add_path[WB_IPV4] && forth.add_path[WB_IPV6]);
    assert_true(back.add_path[WB_IPV4] && !back.add_path[WB_IPV6]);
}

static void test_paths_and_origins(void **state) {
    enum {
        LOCAL = 99
    };
    static const struct {
        bool four_byte_asns;
        const char *attributes, *path;
        uint32_t origin;
    } rows[] = {
        {true, "4002()", "", LOCAL},
        {true, "4002(0202 00000003 00010000)", "3 65536", 65536},
        {true, "4002(0201 00000003 0101 00000004)", "3 {4}", 0},
        {true, "4002(0101 00000004 0201 00000003)", "{4} 3", 3},
        {true, "4002(0301 00000007 0401 00000008)", "(7) [8]", LOCAL},
        {true, "4002(0201 00005ba0) c011(0201 00010000)", "23456", 23456},
        {false, "4002(0203 0001 5ba0 5ba0) c011(0202 00010000 00010001)", "1 65536 65537", 65537},
        {false, "4002(0201 5ba0) c011(0202 00010000 00010001)", "23456", 23456},
        {false, "4002(0301 0007 0201 5ba0) c011(0201 00010000)", "(7) 65536", 65536},
        {false, "4002(0102 0001 0002 0201 5ba0) c011(0201 00010000)", "{1 2} 65536", 65536},
        {false, "4002(0201 5ba0) c011(0201 00010000 0301 00000009)", "65536", 65536},
        {false, "4002(0201 5ba0) c011(0202 00010000)", "23456", 23456},
        {false, "4002(0201 0005) c007(0005 01010101) c011(0201 00010000) c012(00010000 01010101)",
         "5", 5},
        {false, "4002(0201 5ba0) c007(5ba0 01010101) c011(0201 00010000) c012(00010000 01010101)",
         "65536", 65536},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_cursor path;
        assert_true(
            wb_bgp_find_path(bytes(rows[i].attributes), rows[i].four_byte_asns, &output, &path));
        assert_string_equal(path_text(path), rows[i].path);
        assert_int_equal(wb_bgp_path_origin(path, LOCAL), rows[i].origin);
    }
}

static void test_update_errors_follow_rfc_7606(void **state) {
    enum {
        ACCEPT = WB_BGP_ACCEPT,
        DISCARD = WB_BGP_DISCARD_ATTRIBUTE,
        WITHDRAW = WB_BGP_TREAT_AS_WITHDRAW,
        RESET = WB_BGP_RESET_SESSION,
    };
    static const struct {
        const char *body;
        int handling;
        const char *cause;
    } rows[] = {
        {"[][]", ACCEPT, ""},
        {"[][800f(000201)]", ACCEPT, ""},
        {"[" NLRI "][" USUAL "e0ff() 00fe(01)]" NLRI, ACCEPT, ""},
        {"[][" REACH ORIGIN PATH "]", ACCEPT, ""},
        {"[][800e(0001 01" IPV6_NEXT_HOP "00" NLRI ")" ORIGIN PATH "]", ACCEPT, ""},
        {"[][800e(0019 46 (00) 00 ffff)" ORIGIN PATH "]", ACCEPT, ""},
        {"[][" USUAL "4001(07)]" NLRI, DISCARD, "appears twice"},
        {"[][" USUAL "4006(00)]" NLRI, DISCARD, "ATOMIC_AGGREGATE is malformed"},
        {"[][" USUAL "c007(0001 01010101)]" NLRI, DISCARD, "AGGREGATOR is malformed"},
        {"[][" USUAL "4005(00)]" NLRI, DISCARD, "LOCAL_PREF is malformed"},
        {"[][" USUAL "c011(0201 00000001)]" NLRI, DISCARD, "AS4_PATH has no place"},
        {"[][4001(03)" PATH NEXT_HOP "]" NLRI, WITHDRAW, "ORIGIN is malformed"},
        {"[][c001(00)" PATH NEXT_HOP "]" NLRI, WITHDRAW, "ORIGIN has the wrong flags"},
        {"[][" ORIGIN "4002(0200)" NEXT_HOP "]" NLRI, WITHDRAW, "AS_PATH is malformed"},
        {"[][" ORIGIN "4002(0501 00000001)" NEXT_HOP "]" NLRI, WITHDRAW, "AS_PATH is malformed"},
        {"[][" ORIGIN PATH "]" NLRI, WITHDRAW, "NEXT_HOP is missing"},
        {"[][" REACH ORIGIN "]", WITHDRAW, "AS_PATH is missing"},
        {"[][4006(00)" USUAL "c008()]" NLRI, WITHDRAW, "COMMUNITIES is malformed"},
        {"[][" USUAL "c020(0000000100000002)]" NLRI, WITHDRAW, "LARGE_COMMUNITY is malformed"},
        {"[][" USUAL "c0ff 09 00]" NLRI, WITHDRAW, "runs past the end of the list"},
        {"[][" USUAL "c0ff 09 00]", RESET, "no route can be found"},
        {"0009 0000", RESET, "run past the end of the UPDATE"},
        {"[][" USUAL "] 21 0000000000", RESET, "too long or cut short"},
        {"[18c633][]", RESET, "too long or cut short"},
        {"[][" REACH REACH ORIGIN PATH "]", RESET, "appears twice"},
        {"[][800e(0002 01 (c0000201) 00 00)" ORIGIN PATH "]", RESET, "MP_REACH_NLRI is malformed"},
        {"[][800f(0002 01 81)]", RESET, "MP_UNREACH_NLRI is malformed"},
        {"[][c00f(0002 01)]", RESET, "MP_UNREACH_NLRI is malformed"},
    };
    const struct wb_bgp_dialect dialect = {.four_byte_asns = true};

    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_bgp_update update;
        assert_int_equal(wb_bgp_parse_update(bytes(rows[i].body), &dialect, &update),
                         rows[i].handling != RESET);
        assert_contains(update.fault.error.cause, rows[i].cause);
        assert_int_equal(update.handling, rows[i].handling);
    }
}

static void test_shared_attributes_lose_only_what_must_go(void **state) {
    struct wb_bgp_update update;

    (void)state;
    assert_true(wb_bgp_parse_update(
        bytes("[][" ORIGIN REACH PATH "4006(00) e0ff(01) f0c8[02] c0ff(03) 4001(01) 4006()]"),
        &(struct wb_bgp_dialect){.four_byte_asns = true}, &update));
    wb_bgp_put_shared_attributes(&output, &update, 255);
    assert_hex_bytes(wb_buffer_cursor(&output), ORIGIN PATH "f0c8[02]");
}

static void test_validity_replaces_the_senders(void **state) {
    const enum wb_validity invalid = WB_VALIDITY_INVALID;

    (void)state;
    wb_bgp_put_with_validity(&output, bytes(ORIGIN "c0c8()"), &invalid);
    assert_hex_bytes(wb_buffer_cursor(&output), ORIGIN "c010(4300000000000002) c0c8()");
    wb_bgp_put_with_validity(
        &output, bytes("c0c8() e010(4300000000000000 0002000100000001 4300ffff00000000)"),
        &invalid);
    assert_hex_bytes(wb_buffer_cursor(&output), "e010(0002000100000001 4300000000000002) c0c8()");
    wb_bgp_put_with_validity(&output, bytes(ORIGIN "c010(4300000000000000)"), NULL);
    assert_hex_bytes(wb_buffer_cursor(&output), ORIGIN);
}

static struct wb_bgp_nlri random_route(struct wb_random *random, unsigned family, bool add_path) {
    struct wb_bgp_nlri route = {{(uint8_t)family, .length = (uint8_t)wb_family_bits(family)}};

    for (size_t i = 0; i < route.prefix.length / 8U; i++)
        route.prefix.address[i] = (uint8_t)wb_random_next(random);
    wb_prefix_truncate(&route.prefix, (unsigned)wb_random_below(random, route.prefix.length + 1U));
    route.path_id = add_path ? (uint32_t)wb_random_next(random) : 0;
    return route;
}

/* Each bit of `form` picks one of two ways to write routes. */
static void check_packing(unsigned form) {
    enum {
        COUNT = 3000
    };
    bool withdraws = form & 1, add_path = form & 2, multiprotocol = form & 4;
    unsigned family = multiprotocol && (form & 8) ? WB_IPV6 : WB_IPV4;
    struct wb_bgp_packer packer = {
        &output,
        {form & 16 ? 600 : WB_BGP_MAX_SIZE, true, false, {false, add_path, add_path}},
        {withdraws, multiprotocol, WB_BGP_SAFI_UNICAST, (uint16_t)family,
         wb_cursor_of((uint8_t[16]){0}, 16), bytes(withdraws ? "" : USUAL)},
    };
    struct wb_random writing = {form}, reading = {form};
    struct wb_bgp_message message;
    struct wb_bgp_update update;
    struct wb_bgp_nlri found;
    size_t count = 0;

    for (size_t i = 0; i < COUNT; i++) {
        struct wb_bgp_nlri route = random_route(&writing, family, add_path);
        assert_true(wb_bgp_pack(&packer, &route));
    }
    wb_bgp_flush(&packer);
    for (struct wb_cursor in = wb_buffer_cursor(&output); in.left != 0;) {
        assert_int_equal(wb_bgp_take_message(&in, packer.dialect.max_size, &message, &update.fault),
                         WB_BGP_COMPLETE);
        assert_true(in.left == 0 || message.whole.left + 22 > packer.dialect.max_size);
        assert_true(wb_bgp_parse_update(message.body, &packer.dialect, &update));
        assert_int_equal(update.handling, WB_BGP_ACCEPT);
        struct wb_bgp_routes *routes = withdraws ? update.withdrawn : update.announced;
        for (; wb_bgp_take_nlri(&routes[multiprotocol], &found); count++) {
            struct wb_bgp_nlri route = random_route(&reading, family, add_path);
            assert_int_equal(wb_prefix_compare(&found.prefix, &route.prefix), 0);
            assert_int_equal(found.path_id, route.path_id);
        }
    }
    assert_int_equal(count, COUNT);
    packer.dialect.max_size = wb_bgp_update_size(&packer.envelope, 0);
    assert_false(wb_bgp_pack(&packer, &found));
    wb_buffer_free(&packer.nlri);
}

static void test_packed_routes_read_back(void **state) {
    (void)state;
    for (unsigned form = 0; form < 32; form++)
        check_packing(form);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_framing),
        cmocka_unit_test(test_open_keeps_all_that_can_be_carried),
        cmocka_unit_test(test_our_open_has_one_add_path_capability),
        cmocka_unit_test(test_each_direction_has_its_own_dialect),
        cmocka_unit_test(test_paths_and_origins),
        cmocka_unit_test(test_update_errors_follow_rfc_7606),
        cmocka_unit_test(test_shared_attributes_lose_only_what_must_go),
        cmocka_unit_test(test_validity_replaces_the_senders),
        cmocka_unit_test(test_packed_routes_read_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
