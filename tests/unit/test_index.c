#include "base/index.h"
#include "base/random.h"
#include "tests/support/unit.h"

static bool is_same(const void *item, const void *key) {
    return item == key;
}

/* Few hashes, 0 among them, that fall around the table's end: runs are long, and they wrap. */
static void test_random_changes_match_a_model(void **state) {
    enum {
        COUNT = 200
    };
    bool present[COUNT] = {0};
    struct wb_random random = {1};
    struct wb_index index = {0};
    size_t count = 0;

    (void)state;
    for (unsigned step = 0; step < 3000; step++) {
        size_t chosen = wb_random_below(&random, COUNT);
        wb_index_remove(&index, chosen % 61 * 3 - 90, &present[chosen]);
        count -= present[chosen];
        present[chosen] = wb_random_below(&random, 2);
        if (present[chosen])
            count += wb_index_add(&index, chosen % 61 * 3 - 90, &present[chosen]);
        assert_int_equal(index.count, count);
        for (size_t i = 0; i < COUNT; i++)
            assert_ptr_equal(wb_index_find(&index, i % 61 * 3 - 90, is_same, &present[i]),
                             present[i] ? &present[i] : NULL);
    }
    wb_index_free(&index, NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_random_changes_match_a_model)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
