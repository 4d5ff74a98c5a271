#include "base/random.h"
#include "router-ext/relay/bundle.h"
#include "router-ext/relay/rib.h"
#include "tests/support/unit.h"

enum {
    NAME_COUNT = 4096
};

/* The model: every route that the test can name, and its state. */
static struct { bool present, due; } model[NAME_COUNT];

/* A tree of prefixes ten levels deep, in two families, with two paths each. */
static struct wb_bgp_nlri name_of(size_t number) {
    size_t node = number / 4 + 1;
    unsigned length = 0;

    while (node >> (length + 1) != 0)
        length++;
    unsigned bits = (unsigned)(node << (16 - length));
    return (struct wb_bgp_nlri){
        {number & 1 ? WB_IPV6 : WB_IPV4, {(uint8_t)(bits >> 8), (uint8_t)bits}, (uint8_t)length},
        (uint32_t)(number & 2)};
}

static void check_against_model(struct wb_rib *rib) {
    struct wb_rib_place place = {0};
    size_t count = 0, due_count = 0;

    for (size_t i = 0; i < NAME_COUNT; i++) {
        struct wb_bgp_nlri name = name_of(i);
        const struct wb_rib_route *route = wb_rib_find(rib, &name);
        assert_int_equal(route != NULL, model[i].present);
        assert_true(route == NULL || (route->expires == i && route->due == model[i].due));
        count += model[i].present;
        due_count += model[i].due;
    }
    assert_int_equal(rib->count, count);
    assert_int_equal(rib->due_count, due_count);
    for (const struct wb_rib_route *last = NULL, *route; (route = wb_rib_next(rib, &place));
         last = route, count--)
        assert_true(last == NULL || wb_prefix_compare(&last->prefix, &route->prefix) <= 0);
    assert_int_equal(count, 0);
}

static void make_due_within(struct wb_rib *rib, const struct wb_prefix *prefix) {
    wb_rib_make_due_within(rib, prefix);
    for (size_t i = 0; i < NAME_COUNT; i++) {
        struct wb_bgp_nlri name = name_of(i);
        model[i].due |= model[i].present && wb_prefix_covers(prefix, &name.prefix);
    }
}

static void take_due(struct wb_rib *rib) {
    bool any = rib->due_count != 0;
    const struct wb_rib_route *route = wb_rib_take_due(rib);

    assert_int_equal(route != NULL, any);
    if (route != NULL) {
        assert_true(model[route->expires].due);
        model[route->expires].due = false;
    }
}

static void test_random_changes_match_a_model(void **state) {
    struct wb_random random = {1};
    struct wb_rib rib = {0};

    (void)state;
    for (unsigned round = 0; round < 40; round++) {
        unsigned adds_in_100 = round % 10 < 4 ? 80 : 0; /* The table fills and nearly empties. */
        for (unsigned step = 0; step < 4000; step++) {
            size_t number = wb_random_below(&random, NAME_COUNT);
            struct wb_bgp_nlri name = name_of(number);
            if (step % 200 == 0) {
                name = name_of(number >> step % 7);
                make_due_within(&rib, &name.prefix);
            } else if (step % 20 == 0) {
                wb_rib_make_due(&rib, &name);
                model[number].due = model[number].present;
            } else if (step % 10 == 0) {
                take_due(&rib);
            } else if (wb_random_below(&random, 100) < adds_in_100) {
                wb_rib_add(&rib, &name)->expires = (uint32_t)number;
                model[number].present = true;
            } else {
                wb_rib_remove(&rib, &name);
                model[number].present = model[number].due = false;
            }
        }
        check_against_model(&rib);
        assert_true(wb_rib_memory(&rib) <= 4096 + 5 * rib.count * sizeof(struct wb_rib_route));
    }
    wb_rib_free(&rib);
}

static void test_equal_bundles_are_shared_until_released(void **state) {
    enum {
        COUNT = 1000
    };
    struct wb_bundles bundles = {0};
    struct wb_bundle *first[COUNT];

    (void)state;
    for (unsigned i = 0; i < 2 * COUNT; i++) {
        uint32_t attributes = i % COUNT / 4, next_hop = i & 2;
        struct wb_bgp_envelope envelope = {.family = i & 1 ? WB_IPV6 : WB_IPV4,
                                           .next_hop = wb_cursor_of(&next_hop, 4),
                                           .attributes = wb_cursor_of(&attributes, 4)};
        struct wb_bundle *bundle = wb_bundles_get(&bundles, &envelope, (struct wb_cursor){0}, 1);
        if (i < COUNT)
            first[i] = bundle;
        assert_ptr_equal(bundle, first[i % COUNT]);
        assert_true(wb_cursor_equal(wb_bundle_announcement(bundle).next_hop, envelope.next_hop));
    }
    for (unsigned i = 0; i < 2 * COUNT; i++) {
        assert_int_equal(bundles.index.count, WB_MIN(COUNT, 2 * COUNT - i));
        wb_bundles_release(&bundles, first[i % COUNT]);
    }
    assert_int_equal(bundles.memory, 0);
    wb_bundles_free(&bundles);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_random_changes_match_a_model),
        cmocka_unit_test(test_equal_bundles_are_shared_until_released),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
