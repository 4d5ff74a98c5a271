#include "base/random.h"
#include "router-ext/lib/footprint.h"
#include "tests/support/unit.h"

#include <stdlib.h>

static struct wb_prefix ipv4_prefix(uint32_t address, unsigned length) {
    struct wb_prefix prefix = {WB_IPV4,
                               {(uint8_t)(address >> 24), (uint8_t)(address >> 16),
                                (uint8_t)(address >> 8), (uint8_t)address},
                               32};

    wb_prefix_truncate(&prefix, length);
    return prefix;
}

/* A host is in the footprint exactly if it shares the bits that the footprint resolves. */
static void test_one_prefix_of_each_length(void **state) {
    struct wb_random random = {1};

    (void)state;
    for (unsigned round = 0; round < 8 * 33; round++) {
        struct wb_footprint *footprint = calloc(1, sizeof *footprint);
        uint32_t address = round < 33 ? UINT32_MAX : (uint32_t)wb_random_below(&random, UINT32_MAX);
        struct wb_prefix vrp = ipv4_prefix(address, round % 33);

        wb_footprint_add(footprint, &vrp);
        assert_true(wb_footprint_may_cover(footprint, &vrp));
        for (unsigned bit = 0; bit < 32; bit++) {
            struct wb_prefix host = ipv4_prefix(address ^ (UINT32_C(1) << (31 - bit)), 32);
            assert_int_equal(wb_footprint_may_cover(footprint, &host),
                             bit >= vrp.length || bit >= WB_FOOTPRINT_LENGTH);
        }
        assert_true(wb_footprint_may_cover(footprint, &(struct wb_prefix){WB_IPV6, {0x20}, 8}));
        free(footprint);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_one_prefix_of_each_length)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
