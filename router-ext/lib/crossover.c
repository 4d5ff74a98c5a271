#include "router-ext/lib/crossover.h"

#include <math.h>

static const double typical_remote = 100e-6, typical_lookup = 1e-6, typical_per_record = 2e-6;
/* Connecting and starting threads, however small the table. */
static const double least_load = 2e-3;
static const double rate_memory_seconds = 5;
static const double cost_memory_routes = 200;
/* Hysteresis: a switch waits until this share of a load has been lost by not switching, and the
 * way back counts only rates below this share of the crossover. */
static const double patience = 0.25, way_back = 0.5;

struct wb_crossover wb_crossover_start(uint64_t now, double period) {
    return (struct wb_crossover){.period = period,
                                 .remote = typical_remote,
                                 .lookup = typical_lookup,
                                 .per_record = typical_per_record,
                                 .last.now = now};
}

double wb_crossover_load(const struct wb_crossover *model) {
    return least_load + model->per_record * (double)model->last.vrp_count;
}

double wb_crossover_rate(const struct wb_crossover *model) {
    double gain = model->remote - model->lookup;

    return gain > 0 ? wb_crossover_load(model) / model->period / gain : INFINITY;
}

static void learn(double *cost, uint64_t routes, uint64_t nanoseconds) {
    if (routes != 0)
        *cost += ((double)nanoseconds * 1e-9 / (double)routes - *cost) *
                 -expm1(-(double)routes / cost_memory_routes);
}

static void decide(struct wb_crossover *model, double routes, double seconds) {
    double load = wb_crossover_load(model), upkeep = load * seconds / model->period;
    double saved_by_table = routes * fmax(model->remote - model->lookup, 0);

    model->regret +=
        model->wants_table ? upkeep - saved_by_table / way_back : saved_by_table - upkeep;
    model->regret_routes += routes;
    model->regret_time += seconds;
    if (model->regret >= patience * load) {
        model->wants_table = !model->wants_table;
        model->deciding_rate = model->regret_routes / model->regret_time;
        model->regret = 0;
    }
    if (model->regret <= 0)
        model->regret = model->regret_routes = model->regret_time = 0;
}

void wb_crossover_observe(struct wb_crossover *model, const struct wb_workload *workload) {
    struct wb_workload last = model->last;

    if (workload->now <= last.now)
        return;
    uint64_t remote_routes = workload->remote_routes - last.remote_routes;
    uint64_t table_routes = workload->table_routes - last.table_routes;
    double routes = (double)(remote_routes + table_routes);
    double seconds = (double)(workload->now - last.now) * 1e-9;

    model->last = *workload;
    model->rate += (routes / seconds - model->rate) * -expm1(-seconds / rate_memory_seconds);
    /* While the table loads, verdicts come by query, which says nothing of attach's cost. */
    if (!model->wants_table)
        learn(&model->remote, remote_routes, workload->remote_time - last.remote_time);
    learn(&model->lookup, table_routes, workload->table_time - last.table_time);
    if (workload->loaded_records != 0)
        model->per_record = fmax((double)workload->loading_time * 1e-9 - least_load, 0) /
                            (double)workload->loaded_records;
    decide(model, routes, seconds);
}
