#include "base/random.h"
#include "rp/snapshot.h"
#include "tests/support/unit.h"

struct claim {
    struct wb_vrp vrp;
    uint32_t depth;
};

static const struct wb_snapshot *snapshot_of(const struct claim *claims, size_t count,
                                             bool enforce) {
    struct wb_findings *findings = wb_findings_new();
    struct wb_batch_builder *builder = wb_batch_builder_new();

    findings->enforces_longest_path = enforce;
    for (size_t i = 0; i < count; i++) {
        wb_batch_add_object(builder, &(struct wb_object){"a.roa", 0, WB_NEVER, {(uint8_t)i}});
        wb_batch_add_vrp(builder, &claims[i].vrp);
        *WB_PUSH(&findings->issuers) = (struct wb_issuer){
            wb_batch_finish(builder, ""), "ca.cer", .depth = claims[i].depth, .chain_expires = 9};
    }
    const struct wb_snapshot *snapshot = wb_snapshot_build(findings, NULL, 0);
    wb_findings_release(findings);
    wb_batch_builder_free(builder);
    return snapshot;
}

static void test_conflicts(void **state) {
    const struct claim customer = {{{WB_IPV4, {10, 1}, 16}, 16, 2}, 2};
    static const struct {
        struct claim other;
        size_t conflicts;
        enum wb_validity own_prefix; /* Of the other claim, under enforcement. */
    } rows[] = {
        {{{{WB_IPV4, {10, 1}, 16}, 16, 1}, 1}, 1, WB_VALIDITY_INVALID},    /* The same prefix. */
        {{{{WB_IPV4, {10, 1, 7}, 24}, 24, 1}, 1}, 1, WB_VALIDITY_INVALID}, /* A more specific. */
        {{{{WB_IPV4, {10}, 8}, 24, 1}, 1}, 1, WB_VALIDITY_VALID},          /* A loose aggregate. */
        {{{{WB_IPV4, {10}, 8}, 15, 1}, 1}, 0, WB_VALIDITY_VALID},          /* A tight one. */
        {{{{WB_IPV4, {10, 1}, 16}, 16, 1}, 2}, 0, WB_VALIDITY_VALID},      /* A tie. */
        {{{{WB_IPV4, {10, 1, 7}, 24}, 24, 2}, 1}, 0, WB_VALIDITY_VALID},   /* The same origin. */
    };
    (void)state;

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct claim claims[] = {customer, rows[i].other};
        const struct wb_snapshot *reported = snapshot_of(claims, 2, false);
        const struct wb_snapshot *enforced = snapshot_of(claims, 2, true);
        assert_int_equal(reported->vrp_count, 2);
        assert_int_equal(reported->conflict_count, rows[i].conflicts);
        assert_int_equal(
            wb_vrp_table_judge(enforced->table, &claims[1].vrp.prefix, claims[1].vrp.asn),
            rows[i].own_prefix);
        assert_int_equal(wb_vrp_table_judge(enforced->table, &customer.vrp.prefix, 2),
                         WB_VALIDITY_VALID);
        wb_snapshot_release(reported);
        wb_snapshot_release(enforced);
    }
}

static struct wb_prefix small_prefix(unsigned bits, unsigned length) {
    struct wb_prefix prefix = {WB_IPV4, {(uint8_t)bits}};
    wb_prefix_truncate(&prefix, length);
    return prefix;
}

static void check_route(const struct claim *claims, size_t count, const struct wb_snapshot *plain,
                        const struct wb_snapshot *enforced, struct wb_prefix route, uint32_t asn) {
    enum wb_validity before = wb_vrp_table_judge(plain->table, &route, asn);
    enum wb_validity after = wb_vrp_table_judge(enforced->table, &route, asn);
    uint32_t longest = 0, longest_of_origin = 0, longest_match = 0;

    for (size_t i = 0; i < count; i++) {
        if (!wb_prefix_covers(&claims[i].vrp.prefix, &route))
            continue;
        longest = WB_MAX(longest, claims[i].depth);
        if (claims[i].vrp.asn == asn)
            longest_of_origin = WB_MAX(longest_of_origin, claims[i].depth);
        if (wb_vrp_matches(&claims[i].vrp, route.length, asn))
            longest_match = WB_MAX(longest_match, claims[i].depth);
    }
    if (before != WB_VALIDITY_VALID || longest_match == longest)
        assert_int_equal(after, before);
    else if (longest_of_origin < longest)
        assert_int_equal(after, WB_VALIDITY_INVALID);
}

static void test_enforcing_costs_the_losers_their_routes_and_no_more(void **state) {
    struct wb_random random = {8};
    (void)state;

    for (int round = 0; round < 400; round++) {
        struct claim claims[7];
        for (size_t i = 0; i < WB_COUNT(claims); i++) {
            unsigned length = wb_random_below(&random, 5);
            claims[i].vrp.prefix = small_prefix(wb_random_next(&random), length);
            claims[i].vrp.max_length = length + wb_random_below(&random, 4);
            claims[i].vrp.asn = wb_random_below(&random, 4);
            claims[i].depth = 1 + wb_random_below(&random, 3);
        }
        const struct wb_snapshot *plain = snapshot_of(claims, WB_COUNT(claims), false);
        const struct wb_snapshot *enforced = snapshot_of(claims, WB_COUNT(claims), true);
        for (unsigned length = 0; length <= 6; length++)
            for (unsigned bits = 0; bits < 256; bits += 256 >> length)
                for (uint32_t asn = 1; asn < 4; asn++)
                    check_route(claims, WB_COUNT(claims), plain, enforced,
                                small_prefix(bits, length), asn);
        wb_snapshot_release(plain);
        wb_snapshot_release(enforced);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_conflicts),
        cmocka_unit_test(test_enforcing_costs_the_losers_their_routes_and_no_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
