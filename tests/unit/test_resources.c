#include "base/random.h"
#include "tests/support/hex.h"
#include "tests/support/unit.h"
#include "validator/claims.h"

/* Wraps a list of resources in its extension, and parses that. Short lists only. */
static void parse(enum wb_resource_kind kind, const char *hex, struct wb_buffer *der,
                  struct wb_claim *claims, struct wb_faults *faults) {
    struct wb_cursor list = from_hex(hex);
    uint8_t size = (uint8_t)list.left, afi = (uint8_t)(kind + 1);
    if (kind == WB_RESOURCE_AS)
        wb_put(der, (uint8_t[]){0x30, size + 4, 0xa0, size + 2, 0x30, size}, 6);
    else
        wb_put(der, (uint8_t[]){0x30, size + 8, 0x30, size + 6, 4, 2, 0, afi, 0x30, size}, 10);
    wb_put_cursor(der, list);
    (kind == WB_RESOURCE_AS ? wb_claims_parse_as : wb_claims_parse_ip)(wb_buffer_cursor(der),
                                                                       claims, faults);
}

static void test_lists(void **state) {
    static const struct {
        enum wb_resource_kind kind;
        const char *hex, *outcome; /* The ranges, or the first fault. */
    } rows[] = {
        {WB_RESOURCE_IPV4, "030100", "0.0.0.0/0 "},
        {WB_RESOURCE_IPV6, "030100", "::/0 "},
        {WB_RESOURCE_IPV4, "0303040a40 030500ffffffff", "10.64.0.0/12 255.255.255.255/32 "},
        {WB_RESOURCE_IPV4, "3009 0302010a 0303000a02", "10.0.0.0-10.2.255.255 "},
        {WB_RESOURCE_IPV4, "3007 030100 0302000a", "0.0.0.0-10.255.255.255 "},
        {WB_RESOURCE_IPV6, "3007 03020520 030100",
         "2000::-ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff "},
        {WB_RESOURCE_AS, "020100 300a 020102 020500ffffffff", "AS0 AS2-AS4294967295 "},

        {WB_RESOURCE_IPV4, "", "the list of IPv4 resources is empty"},
        {WB_RESOURCE_IPV4, "0302000c 0302000a", "10.0.0.0/8 is out of order after 12.0.0.0/8"},
        {WB_RESOURCE_IPV4, "0302000a 0303000a01", "10.1.0.0/16 overlaps 10.0.0.0/8"},
        {WB_RESOURCE_IPV4, "0302000a 0302000b",
         "11.0.0.0/8 is not merged with the adjacent 10.0.0.0/8"},
        {WB_RESOURCE_IPV6, "030100 030200ff", "ff00::/8 overlaps ::/0"},
        {WB_RESOURCE_IPV4, "3008 0302010a 0302000a", "the prefix 10.0.0.0/8 is written as a range"},
        {WB_RESOURCE_IPV4, "3008 0302020c 0302000a",
         "the range 12.0.0.0-10.255.255.255 ends before it starts"},
        {WB_RESOURCE_IPV4, "3009 0302000a 0303000a02",
         "a bound of 10.0.0.0-10.2.255.255 has needless trailing bits (tolerated in a repository)"},
        {WB_RESOURCE_IPV4, "300a 0302010a 0304000a02ff",
         "a bound of 10.0.0.0-10.2.255.255 has needless trailing bits (tolerated in a repository)"},
        {WB_RESOURCE_IPV4, "0306070a00000080", "IPv4 resource 1 is malformed or too large"},
        {WB_RESOURCE_IPV4, "0302000a 0302010d", "IPv4 resource 2 is malformed or too large"},
        {WB_RESOURCE_AS, "020101 020101", "AS1 overlaps AS1"},
        {WB_RESOURCE_AS, "020101 020102", "AS2 is not merged with the adjacent AS1"},
        {WB_RESOURCE_AS, "0201ff", "AS resource 1 is malformed or too large"},
        {WB_RESOURCE_AS, "02050100000000", "AS resource 1 is malformed or too large"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_claim claims[WB_RESOURCE_KINDS] = {0};
        struct wb_buffer der = {0}, ranges = {0};
        struct wb_error err = {0};
        struct wb_faults faults = {&err, 1, .strict = true};
        enum wb_resource_kind kind = rows[i].kind;
        char text[WB_RANGE_TEXT_SIZE];
        parse(kind, rows[i].hex, &der, claims, &faults);
        for (struct wb_range range; wb_claim_next(&claims[kind].list, kind, &range);)
            wb_put_format(&ranges, "%s ", wb_range_text(range, kind, text));
        assert_string_equal(faults.count != 0 ? err.cause : wb_buffer_text(&ranges),
                            rows[i].outcome);
        wb_buffer_free(&der);
        wb_buffer_free(&ranges);
    }
}

static void test_bad_extensions(void **state) {
    static const struct {
        bool is_ip;
        const char *hex, *cause;
    } rows[] = {
        {true, "3010 3006 04020002 0500 3006 04020001 0500", "IPv4 is listed after IPv6"},
        {true, "3010 3006 04020001 0500 3006 04020001 0500", "IPv4 is listed twice"},
        {true, "3009 3007 04020001 050100", "the list of resources is a NULL, not a SEQUENCE"},
        {false, "3000", "the AS resources extension is empty"},
        {false, "3004 a102 0500", "routing domain identifiers are not allowed"},
        {false, "3008 a002 0500 a102 0500", "routing domain identifiers are not allowed"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_claim claims[WB_RESOURCE_KINDS] = {0};
        struct wb_error err = {0};
        (rows[i].is_ip ? wb_claims_parse_ip : wb_claims_parse_as)(from_hex(rows[i].hex), claims,
                                                                  WB_FIRST_FAULT(&err));
        assert_string_equal(err.cause, rows[i].cause);
    }
}

/* A set of 16 numbers at either end of the space is also a bitmap, which is easy to get right. */
static void test_covering_agrees_with_a_bitmap(void **state) {
    struct wb_random random = {3779};
    (void)state;
    for (int round = 0; round < 400; round++) {
        wb_u128 base = round % 2 == 0 ? 0 : wb_low_bits(128) - 15;
        unsigned bitmap = (unsigned)wb_random_below(&random, 1 << 16);
        struct wb_range ranges[8];
        struct wb_range_set set = {ranges, 0};
        for (unsigned bit = 0; bit < 16; bit++) {
            if ((bitmap & ~(bitmap << 1)) >> bit & 1)
                ranges[set.count++].first = base + bit;
            if (bitmap >> bit & 1)
                ranges[set.count - 1].last = base + bit;
        }
        for (unsigned first = 0; first < 16; first++) {
            for (unsigned last = first; last < 16; last++) {
                unsigned wanted = (2U << last) - (1U << first);
                assert_int_equal(
                    wb_range_set_covers(&set, (struct wb_range){base + first, base + last}),
                    (bitmap & wanted) == wanted);
            }
        }
    }
}

static void test_inheritance(void **state) {
    struct wb_claim top[WB_RESOURCE_KINDS] = {0}, inside[WB_RESOURCE_KINDS] = {0},
                    outside[WB_RESOURCE_KINDS] = {0}, absent[WB_RESOURCE_KINDS] = {0};
    const struct wb_claim inherit[] = {{WB_CLAIM_INHERIT}, {WB_CLAIM_INHERIT}, {WB_CLAIM_INHERIT}};
    struct wb_buffer der[3] = {0};
    struct wb_resources anchor, heir, bare;
    struct wb_error err = {0};
    (void)state;
    parse(WB_RESOURCE_IPV4, "0302000a", &der[0], top, WB_FIRST_FAULT(NULL));
    parse(WB_RESOURCE_IPV4, "0303000aff", &der[1], inside, WB_FIRST_FAULT(NULL));
    parse(WB_RESOURCE_AS, "020101", &der[2], outside, WB_FIRST_FAULT(NULL));
    assert_true(wb_resources_resolve(top, NULL, &anchor));
    assert_true(wb_resources_check_claims(&anchor, inherit, WB_FIRST_FAULT(NULL)));
    assert_true(wb_resources_resolve(inherit, &anchor, &heir));
    assert_true(wb_resources_resolve(absent, &anchor, &bare));
    wb_resources_free(&anchor);

    assert_true(wb_resources_check_claims(&heir, inside, WB_FIRST_FAULT(NULL)));
    assert_false(wb_resources_check_claims(&heir, outside, WB_FIRST_FAULT(&err)));
    assert_string_equal(err.cause, "AS1 is not among the issuer's resources");
    assert_false(wb_resources_check_claims(&bare, inside, WB_FIRST_FAULT(NULL)));
    wb_resources_free(&heir);
    wb_resources_free(&bare);
    for (size_t i = 0; i < WB_COUNT(der); i++)
        wb_buffer_free(&der[i]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_lists),
        cmocka_unit_test(test_bad_extensions),
        cmocka_unit_test(test_covering_agrees_with_a_bitmap),
        cmocka_unit_test(test_inheritance),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
