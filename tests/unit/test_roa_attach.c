/* The attribute, the ruling and the cache. */
#include "base/clock.h"
#include "base/random.h"
#include "roa-attach/cache.h"
#include "roa-attach/receiver.h"
#include "roa-attach/ruling.h"
#include "roa-attach/sender.h"
#include "tests/support/unit.h"

#define BYTES(text)                                                                                \
    { (const uint8_t *)(text), sizeof(text) - 1 }

static void test_what_an_attribute_holds(void **state) {
    static const struct {
        struct wb_cursor value;
        enum wb_attached found;
    } rows[] = {
        {BYTES(""), WB_ATTACHED_GARBAGE},
        {BYTES("\2\1\0\1x"), WB_ATTACHED_GARBAGE},
        {BYTES("\1"), WB_ATTACHED_NOTHING},
        {BYTES("\1\77\0\1x"), WB_ATTACHED_NOTHING},
        {BYTES("\1\77\0\0\1\0\1x"), WB_ATTACHED_ROA},
        {BYTES("\1\1\0\0"), WB_ATTACHED_GARBAGE},
        {BYTES("\1\1\0\2x"), WB_ATTACHED_GARBAGE},
        {BYTES("\1\1\0\1x\77"), WB_ATTACHED_GARBAGE},
        {BYTES("\1\2\0\1x"), WB_ATTACHED_GARBAGE},
        {BYTES("\1\2\0\40xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"), WB_ATTACHED_ROA},
        {BYTES("\1\2\0\41xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"), WB_ATTACHED_GARBAGE},
    };
    struct wb_attached_roa roa;

    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++)
        assert_int_equal(wb_receiver_read(rows[i].value, &roa), rows[i].found);
}

static void test_a_value_stays_within_its_budget(void **state) {
    static const uint8_t file[100], hash[WB_SHA256_SIZE];
    static const struct wb_cursor received = BYTES("\1\1\0\1x\77\0\2ab");

    (void)state;
    for (size_t budget = 0; budget < 120; budget++) {
        struct wb_buffer value = {0};
        unsigned type = wb_sender_attach(&value, budget, hash, wb_cursor_of(file, sizeof file));
        size_t roa_size = budget >= 104 ? 104 : budget >= 36 ? 36 : 0;
        size_t with_other = WB_MAX(roa_size, 1) + 5;

        assert_int_equal(value.size, roa_size);
        assert_int_equal(type == WB_RECORD_ROA, wb_sender_fits_whole(sizeof file, budget));
        wb_attribute_carry_on(&value, budget, received);
        assert_int_equal(value.size, with_other <= budget ? with_other : roa_size);
        wb_buffer_free(&value);
    }
}

static struct wb_prefix random_prefix(struct wb_random *random) {
    struct wb_prefix prefix = {WB_IPV4, {(uint8_t)wb_random_next(random)}, 8};

    wb_prefix_truncate(&prefix, wb_random_below(random, 4));
    return prefix;
}

/* As VRPs expire, the verdict stays up to the ruling's expiry, and no longer. */
static void test_a_ruling_holds_exactly_until_it_expires(void **state) {
    struct wb_random random = {6811};

    (void)state;
    for (int round = 0; round < 20000; round++) {
        struct wb_prefix route = random_prefix(&random);
        struct wb_ruling ruling = wb_ruling_start(&route, wb_random_below(&random, 3));
        struct wb_vrp vrps[4]; /* The one at index i expires at 3 - i. */
        size_t first = wb_random_below(&random, 4);

        for (size_t step = 0; step < 4; step++) {
            size_t i = (first + step) % 4;
            vrps[i] = (struct wb_vrp){random_prefix(&random), 0, wb_random_below(&random, 3)};
            vrps[i].max_length = vrps[i].prefix.length + wb_random_below(&random, 2);
            wb_ruling_add(&ruling, &vrps[i], 3 - (int64_t)i);
        }
        for (int64_t now = 0; now <= 4; now++)
            assert_int_equal(wb_vrps_judge(vrps, 4 - now, &route, ruling.origin) == ruling.validity,
                             now <= ruling.expires);
    }
}

static bool holds(const struct wb_cache *cache, uint32_t key, uint64_t now) {
    struct wb_cursor value;

    return wb_cache_get(cache, wb_cache_key_of(&key, sizeof key), now, &value);
}

static void put(struct wb_cache *cache, uint32_t key, size_t size, uint64_t deadline) {
    static const uint8_t value[4096];

    wb_cache_put(cache, wb_cache_key_of(&key, sizeof key), wb_cursor_of(value, size), deadline);
    assert_true(cache->count <= cache->most);
    assert_true(cache->bytes <= cache->most * WB_CACHE_BYTES_PER_ENTRY);
}

static void test_the_cache_keeps_its_bounds(void **state) {
    struct wb_cache cache = {.most = 10};

    (void)state;
    for (uint32_t key = 0; key < 100; key++)
        put(&cache, key, 8, 50);
    assert_true(holds(&cache, 90, 49) && !holds(&cache, 89, 49) && !holds(&cache, 90, 50));
    put(&cache, 100, 4096, 50);
    assert_true(holds(&cache, 90, 0) && !holds(&cache, 100, 0));
    put(&cache, 101, 1500, 50);
    assert_true(holds(&cache, 101, 0) && !holds(&cache, 95, 0));
    put(&cache, 99, 8, 70);
    wb_cache_expire(&cache, 60);
    assert_true(holds(&cache, 99, 60));
    assert_int_equal(cache.count, 1);
    wb_cache_clear(&cache);
    cache.most = 0;
    put(&cache, 1, 0, 50);
    assert_false(holds(&cache, 1, 0));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_what_an_attribute_holds),
        cmocka_unit_test(test_a_value_stays_within_its_budget),
        cmocka_unit_test(test_a_ruling_holds_exactly_until_it_expires),
        cmocka_unit_test(test_the_cache_keeps_its_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
