/* AS_PATH verification, against the definition of a valley-free path. */
#include "base/random.h"
#include "roa-attach/query.h"
#include "router-ext/lib/aspa.h"
#include "tests/support/unit.h"

enum {
    AS_COUNT = 6,
    LONGEST = 7,
};

/* Bit p of `providers[c]` says that p is a provider of c. No bit: c has no ASPA. */
static struct wb_aspa_set set_of(const unsigned providers[AS_COUNT + 1]) {
    struct wb_aspa_set set = {0};
    struct wb_buffer page = {0};
    uint32_t list[AS_COUNT + 1], last;

    for (uint32_t customer = 1; customer <= AS_COUNT; customer++) {
        struct wb_aspa aspa = {customer, 0, list};
        for (uint32_t provider = 0; provider <= AS_COUNT; provider++)
            if (providers[customer] >> provider & 1)
                list[aspa.provider_count++] = provider;
        if (aspa.provider_count != 0)
            wb_query_put_aspa(&page, &aspa, 1000 + customer);
    }
    assert_true(wb_aspa_set_add_page(&set, wb_buffer_cursor(&page), &last, NULL));
    wb_buffer_free(&page);
    return set;
}

/* Whether some hop can be the top, with all before it going up and all after it going down. */
static bool is_valley_free(const unsigned *providers, const uint32_t *from_origin, size_t length,
                           bool may_descend, bool trust_unknown) {
    for (size_t top = may_descend ? 0 : length - 1; top < length; top++) {
        bool fits = true;
        for (size_t i = 0; i + 1 < length; i++) {
            unsigned listed = providers[from_origin[i < top ? i : i + 1]];
            uint32_t provider = from_origin[i < top ? i + 1 : i];
            fits &= i == top || (listed == 0 ? trust_unknown : listed >> provider & 1);
        }
        if (fits)
            return true;
    }
    return false;
}

static enum wb_path_state check_random_path(struct wb_random *random) {
    unsigned providers[AS_COUNT + 1] = {0};
    uint32_t plain[LONGEST], path[2 * LONGEST];
    size_t length = 1 + wb_random_below(random, LONGEST);
    struct wb_route route = {.role = 1 + wb_random_below(random, 5), .path = path};

    for (unsigned as = 1; as <= AS_COUNT; as++)
        if (wb_random_below(random, 4) != 0)
            providers[as] = wb_random_below(random, 8) == 0 ? 1 : wb_random_below(random, 64) << 1;
    for (size_t i = 0; i < length; i++)
        do
            plain[i] = 1 + wb_random_below(random, AS_COUNT);
        while (i > 0 && plain[i] == plain[i - 1]);
    for (size_t i = length; i-- > 0;)
        for (size_t copies = 1 + wb_random_below(random, 2); copies > 0; copies--)
            path[route.path_length++] = plain[i];

    struct wb_aspa_set set = set_of(providers);
    enum wb_path_state found = wb_aspa_verify(&set, &route).state;
    bool down = route.role == WB_ROLE_PROVIDER;
    wb_aspa_set_free(&set);
    assert_int_equal(found == WB_PATH_VALID, is_valley_free(providers, plain, length, down, false));
    assert_int_equal(found != WB_PATH_INVALID,
                     is_valley_free(providers, plain, length, down, true));
    return found;
}

static void test_random_paths(void **state) {
    struct wb_random random = {27};
    unsigned seen[WB_PATH_UNVERIFIED + 1] = {0};

    (void)state;
    for (int i = 0; i < 20000; i++)
        seen[check_random_path(&random)]++;
    assert_true(seen[WB_PATH_VALID] > 1000 && seen[WB_PATH_UNKNOWN] > 1000 &&
                seen[WB_PATH_INVALID] > 1000);
}

static void test_malformed_paths_are_invalid(void **state) {
    static const uint32_t path[] = {2, 1}, through_zero[] = {0, 3};
    static const struct {
        struct wb_route route;
        enum wb_path_state state;
    } rows[] = {
        {{.role = WB_ROLE_PEER, .neighbor_as = 2, path, 2}, WB_PATH_VALID},
        {{.role = WB_ROLE_PEER, .neighbor_as = 2, path, 0}, WB_PATH_INVALID},
        {{.role = WB_ROLE_PEER, .neighbor_as = 2, path, 2, true}, WB_PATH_INVALID},
        {{.role = WB_ROLE_PROVIDER, .neighbor_as = 5, path, 2}, WB_PATH_INVALID},
        {{.role = WB_ROLE_ROUTE_SERVER, .neighbor_as = 5, path, 2}, WB_PATH_VALID},
        {{.role = WB_ROLE_PEER, .neighbor_as = 0, through_zero, 2}, WB_PATH_INVALID},
    };
    struct wb_aspa_set set = set_of((const unsigned[AS_COUNT + 1]){[1] = 1 << 2, [3] = 1});

    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++)
        assert_int_equal(wb_aspa_verify(&set, &rows[i].route).state, rows[i].state);
    assert_int_equal(wb_aspa_verify(&set, &rows[0].route).expires, 1001);
    wb_aspa_set_free(&set);
}

static void test_changed_customers_are_found(void **state) {
    struct wb_aspa_set a = set_of((const unsigned[AS_COUNT + 1]){0, 4, 8, 16, 0, 6});
    struct wb_aspa_set b = set_of((const unsigned[AS_COUNT + 1]){0, 4, 16, 0, 2, 2});
    struct wb_changes changes = {0};
    static const uint32_t expected[] = {2, 3, 5, 4};

    (void)state;
    wb_aspa_set_compare(&a, &b, &changes);
    assert_int_equal(changes.ases.size, sizeof expected);
    assert_memory_equal(changes.ases.bytes, expected, sizeof expected);
    wb_changes_free(&changes);
    wb_aspa_set_free(&a);
    wb_aspa_set_free(&b);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_random_paths),
        cmocka_unit_test(test_malformed_paths_are_invalid),
        cmocka_unit_test(test_changed_customers_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
