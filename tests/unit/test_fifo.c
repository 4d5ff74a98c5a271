#include "base/fifo.h"
#include "base/random.h"
#include "tests/support/unit.h"

#include <string.h>

/* Sizes from nothing to several chunks. No block may disturb another, and none may be left. */
static void test_blocks_keep_their_bytes_until_given_back(void **state) {
    enum {
        COUNT = 2000
    };
    static uint8_t *blocks[COUNT];
    static size_t sizes[COUNT];
    struct wb_random random = {1};
    struct wb_fifo fifo = {0};

    (void)state;
    for (size_t taken = 0, given = 0; given < COUNT;) {
        if (taken < COUNT && (taken == given || wb_random_below(&random, 5) < 3)) {
            sizes[taken] = wb_random_below(&random, taken % 50 == 0 ? 30000 : 200);
            blocks[taken] = wb_fifo_take(&fifo, sizes[taken]);
            assert_int_equal((uintptr_t)blocks[taken] % sizeof(uint64_t), 0);
            memset(blocks[taken], (uint8_t)taken, sizes[taken]);
            taken++;
            continue;
        }
        for (size_t i = 0; i < sizes[given]; i++)
            assert_int_equal(blocks[given][i], (uint8_t)given);
        wb_fifo_give(&fifo);
        given++;
    }
    assert_null(fifo.oldest);
    assert_null(wb_fifo_take(&fifo, SIZE_MAX));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_blocks_keep_their_bytes_until_given_back)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
