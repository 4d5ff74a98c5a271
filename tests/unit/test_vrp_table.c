#include "base/alloc.h"
#include "base/random.h"
#include "tests/support/unit.h"
#include "validator/vrp_table.h"

/* Few distinct bits, spread over the whole address, so that prefixes nest and repeat often. */
static struct wb_prefix random_prefix(struct wb_random *random) {
    struct wb_prefix prefix = {.family = wb_random_below(random, 2) ? WB_IPV4 : WB_IPV6};
    for (size_t i = 0; i < sizeof prefix.address; i += 3)
        prefix.address[i] = wb_random_next(random) & 0x81;
    wb_prefix_truncate(&prefix, wb_random_below(random, wb_family_bits(prefix.family) + 1));
    return prefix;
}

static struct wb_vrp_table *random_table(struct wb_random *random, struct wb_vrp *vrps,
                                         size_t count) {
    for (size_t i = 0; i < count; i++) {
        struct wb_prefix prefix = random_prefix(random);
        unsigned longest = prefix.length + wb_random_below(random, 9);
        vrps[i] = (struct wb_vrp){prefix, WB_MIN(longest, wb_family_bits(prefix.family)),
                                  wb_random_below(random, 4)};
    }
    return wb_vrp_table_new(wb_copy(vrps, count * sizeof *vrps), count);
}

static void check_neighbours(const struct wb_vrp_table *table, const struct wb_prefix *route) {
    const struct wb_vrp *items = wb_vrp_table_items(table), *first;
    const struct wb_vrp *covering = wb_vrp_table_first_covering(table, route);
    size_t within = wb_vrp_table_within(table, route, &first);

    for (size_t i = wb_vrp_table_count(table); i-- > 0;) {
        assert_true(i == 0 || wb_vrp_compare(&items[i - 1], &items[i]) < 0);
        assert_int_equal(wb_prefix_covers(route, &items[i].prefix),
                         &items[i] >= first && &items[i] < first + within);
        if (wb_prefix_covers(&items[i].prefix, route)) {
            assert_ptr_equal(covering, &items[i]);
            covering = wb_vrp_table_next_covering(table, covering);
        }
    }
    assert_null(covering);
}

static void test_table_agrees_with_a_scan(void **state) {
    static const size_t sizes[] = {0, 1, 2, 5, 20, 100, 1500};
    static struct wb_vrp vrps[1500];
    struct wb_random random = {6811};
    size_t seen[3] = {0};
    (void)state;

    for (size_t round = 0; round < 3 * WB_COUNT(sizes); round++) {
        size_t count = sizes[round % WB_COUNT(sizes)];
        struct wb_vrp_table *table = random_table(&random, vrps, count);
        for (int i = 0; i < 500; i++) {
            struct wb_prefix route = random_prefix(&random);
            uint32_t origin = wb_random_below(&random, 4);
            enum wb_validity expected = wb_vrps_judge(vrps, count, &route, origin);
            assert_int_equal(wb_vrp_table_judge(table, &route, origin), expected);
            check_neighbours(table, &route);
            seen[expected]++;
        }
        wb_vrp_table_free(table);
    }
    for (size_t i = 0; i < WB_COUNT(seen); i++)
        assert_true(seen[i] > 500);
}

static void test_verdicts_follow_rfc_6811(void **state) {
    static const struct wb_vrp vrps[] = {
        {{WB_IPV4, {10}, 8}, 24, 64496},
        {{WB_IPV4, {10, 1}, 16}, 16, 64497},
        {{WB_IPV4, {192, 0, 2}, 24}, 32, 0},
    };
    static const struct {
        const char *route;
        uint32_t origin;
        enum wb_validity validity;
    } rows[] = {
        {"10.1.0.0/16", 64496, WB_VALIDITY_VALID}, /* By the less specific VRP. */
        {"10.1.0.0/17", 64497, WB_VALIDITY_INVALID},  {"10.0.0.0/25", 64496, WB_VALIDITY_INVALID},
        {"10.0.0.0/8", 0, WB_VALIDITY_INVALID},       {"192.0.2.0/24", 0, WB_VALIDITY_INVALID},
        {"10.0.0.0/7", 64496, WB_VALIDITY_NOT_FOUND}, {"a00::/8", 64496, WB_VALIDITY_NOT_FOUND},
    };
    struct wb_vrp_table *table = wb_vrp_table_new(wb_copy(vrps, sizeof vrps), WB_COUNT(vrps));
    (void)state;

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_prefix route;
        assert_true(wb_prefix_parse(wb_cursor_of_text(rows[i].route), &route, NULL));
        assert_int_equal(wb_vrp_table_judge(table, &route, rows[i].origin), rows[i].validity);
    }
    wb_vrp_table_free(table);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_table_agrees_with_a_scan),
        cmocka_unit_test(test_verdicts_follow_rfc_6811),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
