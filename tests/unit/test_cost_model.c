#include "bench/crossover/model.h"
#include "bench/crossover/traffic.h"
#include "tests/support/unit.h"

#include <math.h>

#define assert_near(value, wanted, share) assert_true(fabs((value) / (wanted)-1) <= (share))

static void test_the_papers_x1_is_its_formula(void **state) {
    (void)state;
    for (int decade = 1; decade <= 6; decade++) {
        double m = pow(10, decade), linear = 0.5 * m + 1.5 - 1;
        assert_near(wb_model_crossover(&wb_model_of_paper, m),
                    (linear + sqrt(linear * linear + 8 * 0.628 * m)) / 4, 1e-12);
    }
}

static void test_the_fit_recovers_a_known_machine(void **state) {
    static const double rates[] = {1, 2000, 4000, 8000}, sizes[] = {1e3, 1e4, 1e5, 1e6};
    static const double noise[] = {1.02, 0.98, 1.02, 0.98};
    double times[4], loads[4];
    struct wb_model model = {.lookup = {1e-6, 0}, .period = 60};

    (void)state;
    for (size_t i = 0; i < 4; i++) {
        times[i] = 100e-6 + 2 * 3e-9 * rates[i];
        loads[i] = (2e-3 + 2e-6 * sizes[i]) * noise[i];
    }
    wb_model_fit_attach(&model, rates, times, 4);
    model.load = wb_fit_line_relative(sizes, loads, 4);
    assert_near(model.a, 100e-6, 1e-9);
    assert_near(model.b, 3e-9, 1e-9);
    assert_near(model.load.slope, 2e-6, 0.03);
    assert_near(model.load.intercept, 2e-3, 0.1);

    double n = wb_model_crossover(&model, 1e6);
    assert_near((2 * model.b * n * n + model.a * n) * 60,
                1e-6 * n * 60 + model.load.intercept + model.load.slope * 1e6, 1e-9);
}

static void test_curves_that_never_meet_have_no_x1(void **state) {
    struct wb_model model = {.lookup = {1e-6, 0}, .load = {1, 0}, .a = 101e-6, .period = 100};

    (void)state;
    assert_near(wb_model_crossover(&model, 1), 100, 1e-9);
    model.b = -1e-9; /* Of two roots, the lower. */
    assert_near(wb_model_crossover(&model, 1), 100.2, 1e-3);
    model.b = -1e-6;
    assert_true(isnan(wb_model_crossover(&model, 1)));
    model.b = 0;
    model.a = 0.5e-6;
    assert_true(isnan(wb_model_crossover(&model, 1)));
}

static double fixed_share(const void *share, double rate) {
    (void)rate;
    return *(const double *)share;
}

static void test_the_prediction_counts_the_cache(void **state) {
    struct wb_stage_times times = {.load = 1, .lookup = 1e-6, .miss = 101e-6, .hit = 1e-6};

    (void)state;
    assert_near(wb_model_predict(&times, 100, fixed_share, &(double){1}), 100, 1e-6);
    assert_near(wb_model_predict(&times, 100, fixed_share, &(double){0.25}), 400, 1e-6);
    assert_true(isnan(wb_model_predict(&times, 100, fixed_share, &(double){0})));
}

static void test_measured_curves_cross_between_their_points(void **state) {
    static const double rates[] = {1, 10, 100, 1000};

    (void)state;
    assert_near(wb_model_crossing(rates, (double[]){2, 20, 200, 2000}, 4, 50), 25, 1e-9);
    assert_near(wb_model_crossing(rates, (double[]){1, 100, 1e4, 1}, 4, 400), 20, 1e-9);
    assert_near(wb_model_crossing(rates, (double[]){-1, 8, 9, 9}, 4, 2), 4, 1e-9);
    assert_true(isnan(wb_model_crossing(rates, (double[]){1, 2, 3, 4}, 4, 5)));
    assert_true(isnan(wb_model_crossing(rates, (double[]){6, 7, 8, 9}, 4, 5)));
}

static struct wb_vrp_table *table_of(size_t count) {
    struct wb_vrp *vrps = wb_alloc(count, sizeof *vrps);

    for (size_t i = 0; i < count; i++)
        vrps[i] = (struct wb_vrp){{WB_IPV4, {10, (uint8_t)(i >> 8), (uint8_t)i}, 24}, 24, 64496};
    return wb_vrp_table_new(vrps, count);
}

static size_t distinct_prefixes(const struct wb_vrp_table *table, double skew, uint64_t seed) {
    struct wb_traffic traffic = {0};
    struct wb_map seen = {0};

    wb_traffic_generate(&traffic, table, 2000, skew, seed);
    for (size_t i = 0; i < traffic.routes.count; i++)
        wb_map_put(&seen, wb_cursor_of(&traffic.routes.items[i].prefix, sizeof(struct wb_prefix)),
                   &seen);
    size_t count = seen.count;
    wb_map_free(&seen, NULL);
    wb_traffic_free(&traffic);
    return count;
}

static void test_routes_follow_their_seed_and_skew(void **state) {
    struct wb_vrp_table *table = table_of(50000);

    (void)state;
    assert_int_equal(distinct_prefixes(table, 1, 7), distinct_prefixes(table, 1, 7));
    assert_int_not_equal(distinct_prefixes(table, 1, 7), distinct_prefixes(table, 1, 8));
    assert_in_range(distinct_prefixes(table, 0, 7), 1900, 2000);
    assert_in_range(distinct_prefixes(table, 1, 7), 900, 1400);
    assert_in_range(distinct_prefixes(table, 2, 7), 50, 200);
    wb_vrp_table_free(table);
}

static void test_a_misjudged_route_counts_unless_the_set_changed(void **state) {
    struct wb_vrp_table *before = table_of(2), *after = table_of(1);
    struct wb_traffic traffic = {0};
    struct wb_announcement *announced = WB_PUSH(&traffic.routes);

    (void)state;
    announced->prefix = wb_vrp_table_items(before)[1].prefix;
    announced->origin = 64496;
    announced->expected = WB_VALIDITY_VALID;
    assert_int_equal(wb_traffic_count_misjudged(&traffic, before), 0);
    announced->misjudged = true;
    assert_int_equal(wb_traffic_count_misjudged(&traffic, before), 1);
    assert_int_equal(wb_traffic_count_misjudged(&traffic, after), 0);
    wb_traffic_free(&traffic);
    wb_vrp_table_free(before);
    wb_vrp_table_free(after);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_papers_x1_is_its_formula),
        cmocka_unit_test(test_the_fit_recovers_a_known_machine),
        cmocka_unit_test(test_curves_that_never_meet_have_no_x1),
        cmocka_unit_test(test_the_prediction_counts_the_cache),
        cmocka_unit_test(test_measured_curves_cross_between_their_points),
        cmocka_unit_test(test_routes_follow_their_seed_and_skew),
        cmocka_unit_test(test_a_misjudged_route_counts_unless_the_set_changed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
