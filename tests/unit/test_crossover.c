/* Auto mode's decision, on a fake clock and a machine whose costs the test chooses. */
#include "router-ext/lib/crossover.h"
#include "tests/support/unit.h"

#include <math.h>

enum {
    VRPS = 700000,
    PERIOD = 3600,
    REMOTE_NS = 201000,
    LOOKUP_NS = 1000,
};

static const double load_seconds = 1.8;
/* load / period / (remote - lookup) */
static const double crossover = 2.5;

struct world {
    struct wb_crossover model;
    struct wb_workload workload;
    double owed_routes, cost;
    unsigned switches;
};

static struct world start(void) {
    return (struct world){wb_crossover_start(0, PERIOD), {.vrp_count = VRPS}};
}

/* Offers `rate` routes a second, and adds up what they cost in the modes that auto chooses. */
static void offer(struct world *world, double rate, unsigned seconds) {
    struct wb_workload *workload = &world->workload;

    for (unsigned step = 0; step < 10 * seconds; step++) {
        bool had_table = world->model.wants_table;
        uint64_t routes = (uint64_t)(world->owed_routes += rate / 10);
        uint64_t time = routes * (had_table ? LOOKUP_NS : REMOTE_NS);

        world->owed_routes -= (double)routes;
        world->cost += (double)time * 1e-9 + (had_table ? load_seconds / PERIOD / 10 : 0);
        *(had_table ? &workload->table_routes : &workload->remote_routes) += routes;
        *(had_table ? &workload->table_time : &workload->remote_time) += time;
        workload->now += 100000000;
        wb_crossover_observe(&world->model, workload);
        world->switches += world->model.wants_table != had_table;
        if (world->model.wants_table) {
            workload->loaded_records = VRPS;
            workload->loading_time = (uint64_t)(load_seconds * 1e9);
        }
    }
}

static void test_it_learns_the_crossover(void **state) {
    struct world world = start();

    (void)state;
    offer(&world, 1000, 60);
    assert_true(world.model.wants_table);
    assert_float_equal(wb_crossover_rate(&world.model), crossover, 0.01);
    assert_float_equal(world.model.rate, 1000, 1);
    assert_float_equal(world.model.deciding_rate, 1000, 1);
    world.workload.vrp_count = 2 * VRPS;
    offer(&world, 1000, 1);
    assert_float_equal(wb_crossover_rate(&world.model), 2 * crossover, 0.02);
}

static void test_a_steady_rate_settles_on_its_side(void **state) {
    static const struct {
        double share;
        bool starts_with_table, ends_with_table;
    } rows[] = {
        {0.8, false, false},
        {1.3, false, true},
        {0.7, true, true},
        {0.3, true, false},
    };

    (void)state;
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        struct world world = start();
        offer(&world, 1000, 10);
        if (!rows[i].starts_with_table)
            offer(&world, 0, PERIOD);
        assert_int_equal(world.model.wants_table, rows[i].starts_with_table);
        world.switches = 0;
        offer(&world, rows[i].share * crossover, 10 * PERIOD);
        assert_int_equal(world.model.wants_table, rows[i].ends_with_table);
        assert_int_equal(world.switches, rows[i].starts_with_table != rows[i].ends_with_table);
    }
}

static void test_a_rate_that_swings_does_not_flap(void **state) {
    struct world world = start();

    (void)state;
    for (int i = 0; i < 300; i++) {
        offer(&world, 3 * crossover, 60);
        offer(&world, 0, 60);
    }
    assert_int_equal(world.switches, 1);
}

static void test_a_short_spike_loads_no_table(void **state) {
    struct world world = start();

    (void)state;
    offer(&world, 500, 1);
    offer(&world, 0, PERIOD);
    assert_int_equal(world.switches, 0);
}

static void test_quiet_burst_quiet_beats_both_fixed_modes(void **state) {
    const double quiet = 0.2, burst = 10000, routes = 2 * quiet * 2 * PERIOD + burst * 60;
    const double attach = routes * REMOTE_NS * 1e-9;
    const double rtr = routes * LOOKUP_NS * 1e-9 + load_seconds * (4 * PERIOD + 60) / PERIOD;
    struct world world = start();

    (void)state;
    offer(&world, quiet, 2 * PERIOD);
    offer(&world, burst, 60);
    offer(&world, quiet, 2 * PERIOD);
    assert_int_equal(world.switches, 2);
    assert_true(world.cost + load_seconds < fmin(attach, rtr));
}

static void test_there_may_be_no_crossover(void **state) {
    struct wb_crossover model = wb_crossover_start(0, PERIOD);

    (void)state;
    wb_crossover_observe(&model, &(struct wb_workload){.now = 1000000000,
                                                       .remote_routes = 1000000,
                                                       .remote_time = 1000000,
                                                       .vrp_count = VRPS});
    assert_true(isinf(wb_crossover_rate(&model)));
    assert_false(model.wants_table);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_it_learns_the_crossover),
        cmocka_unit_test(test_a_steady_rate_settles_on_its_side),
        cmocka_unit_test(test_a_rate_that_swings_does_not_flap),
        cmocka_unit_test(test_a_short_spike_loads_no_table),
        cmocka_unit_test(test_quiet_burst_quiet_beats_both_fixed_modes),
        cmocka_unit_test(test_there_may_be_no_crossover),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
