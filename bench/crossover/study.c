#include "bench/crossover/study.h"

#include "base/clock.h"
#include "base/log.h"

#include <math.h>

#define SPREAD(key, title, unit)                                                                   \
    {key, title, unit}, {key "_least", "Least", unit}, {                                           \
        key "_most", "Most", unit                                                                  \
    }
#define COLUMNS(...) ((const struct wb_sheet_column[]){__VA_ARGS__, {NULL}})
#define MODE                                                                                       \
    { "mode", "Mode", WB_UNIT_TEXT }
#define SIZE                                                                                       \
    { "m", "m", WB_UNIT_COUNT }
#define ROUND_TRIP                                                                                 \
    { "round_trip_seconds", "Round trip", WB_UNIT_SECONDS }

static const double most_prediction_error = 0.25;

static const struct wb_sheet empty_sheets[WB_SHEETS] = {
    {"targets", "Targets, at the largest m",
     COLUMNS({"target", NULL, WB_UNIT_TEXT}, {"figure", "Figure", WB_UNIT_TEXT}, {"value"},
             {"limit"}, {"measured", "Measured", WB_UNIT_TEXT}, {"goal", "Goal", WB_UNIT_TEXT},
             {"result", "Result", WB_UNIT_TEXT})},
    {"crossovers", "The crossover, in routes a second: attach costs less than rtr below it",
     COLUMNS(SIZE, SPREAD("measured_n", "Measured", WB_UNIT_NUMBER), {"predicted_n", "Predicted"},
             {"fitted_n", "Fitted x1"}, {"paper_n", "Paper's x1"})},
    {"crossings", "Where each mode's cost crosses that of rtr, in routes a second",
     COLUMNS(SIZE, ROUND_TRIP, MODE, SPREAD("measured_n", "Measured", WB_UNIT_NUMBER),
             {"predicted_n", "Predicted"}, {"note", "Note", WB_UNIT_TEXT})},
    {"constants", "The model's constants, fitted to the stage timings",
     COLUMNS({"constant", NULL, WB_UNIT_TEXT}, {"meaning", "Constant", WB_UNIT_TEXT},
             {"fitted", "Fitted"}, {"paper", "Paper"})},
    {"modes", "Each mode at the largest m, with routes offered as fast as it takes them",
     COLUMNS(MODE, SPREAD("first_verdict_seconds", "First verdict", WB_UNIT_SECONDS),
             {"memory_bytes", "Peak memory", WB_UNIT_BYTES},
             {"start_bytes", "Start: from RP", WB_UNIT_BYTES},
             {"rp_bytes", "Route: RP", WB_UNIT_BYTES}, {"bgp_bytes", "Route: BGP", WB_UNIT_BYTES},
             {"routes_per_second", "Routes/s"})},
    {"burst", "A quiet period, a burst and a quiet period",
     COLUMNS(MODE, SPREAD("cost_seconds", "Cost", WB_UNIT_SECONDS), {"table_loads", "Tables"},
             {"quiet_n", "Quiet n"}, {"burst_n", "Burst n"})},
    {"revocation", "From the RP's refresh to the new verdict, after a ROA is revoked",
     COLUMNS(MODE, SPREAD("stale_seconds", "Stale for", WB_UNIT_SECONDS))},
    {"caches", "The cache's life and size, in attach mode and in real time",
     COLUMNS({"life_seconds", "Life", WB_UNIT_SECONDS}, {"size", "Size", WB_UNIT_COUNT}, {"n", "n"},
             {"hit_share", "Hits", WB_UNIT_SHARE},
             SPREAD("route_seconds", "Cost of a route", WB_UNIT_SECONDS),
             {"cache_bytes", "Cache", WB_UNIT_BYTES})},
    {"routers", "Routers that share one RP, and start together",
     COLUMNS({"routers", "Routers", WB_UNIT_COUNT}, MODE, {"n", "n of each"},
             {"first_verdict_seconds", "First verdict", WB_UNIT_SECONDS},
             SPREAD("route_seconds", "Cost of a route", WB_UNIT_SECONDS),
             {"p99_seconds", "p99", WB_UNIT_SECONDS},
             {"rp_cpu_seconds", "RP's CPU", WB_UNIT_SECONDS})},
    {"stages", "Stage timings: t1 for a table, and the others for a route that comes alone",
     COLUMNS(SIZE, ROUND_TRIP, MODE, {"t1", "t1 sync", WB_UNIT_SECONDS},
             {"t2", "t2 lookup", WB_UNIT_SECONDS}, {"t3", "t3 compare", WB_UNIT_SECONDS},
             {"t4", "t4 request", WB_UNIT_SECONDS}, {"t5", "t5 reply", WB_UNIT_SECONDS},
             {"t6", "t6 signature", WB_UNIT_SECONDS}, {"untimed", "Untimed", WB_UNIT_SECONDS})},
    {"costs", "Every measured cost, with latencies",
     COLUMNS(SIZE, ROUND_TRIP, MODE, {"n", "n"}, SPREAD("cost_seconds", "Cost", WB_UNIT_SECONDS),
             {"p50_seconds", "p50", WB_UNIT_SECONDS}, {"p90_seconds", "p90", WB_UNIT_SECONDS},
             {"p99_seconds", "p99", WB_UNIT_SECONDS},
             {"cpu_seconds", "Route: CPU", WB_UNIT_SECONDS},
             {"rp_bytes", "Route: RP", WB_UNIT_BYTES}, {"round_trips"},
             {"hit_share", "Hits", WB_UNIT_SHARE}, {"routes", "Sample", WB_UNIT_COUNT})},
};

void wb_study_start(struct wb_study *study) {
    memcpy(study->sheets, empty_sheets, sizeof empty_sheets);
    study->began = wb_monotonic_ns();
}

void wb_study_free(struct wb_study *study) {
    for (size_t i = 0; i < WB_SHEETS; i++)
        wb_sheet_free(&study->sheets[i]);
}

static bool always(void *user) {
    (void)user;
    return true;
}

bool wb_study_step(const struct wb_study *study, const struct wb_scene *scene, const char *what,
                   size_t repeat, struct wb_error *err) {
    wb_progress("%.0f s: m = %zu, %s, repeat %zu of %zu", wb_seconds_since(study->began),
                wb_vrp_table_count(scene->table), what, repeat + 1, study->repeats);
    return wb_lab_wait(always, NULL, 1, what, err);
}

void wb_samples_add(struct wb_samples *samples, double value) {
    if (samples->count < WB_MAX_REPEATS)
        samples->values[samples->count++] = value;
}

struct wb_spread wb_samples_spread(const struct wb_samples *samples) {
    return wb_spread_of(samples->values, samples->count);
}

struct wb_spread wb_outcomes_spread(const struct wb_outcome *outcomes, size_t count,
                                    size_t offset) {
    struct wb_samples samples = {0};

    for (size_t i = 0; i < count; i++)
        wb_samples_add(&samples, *(const double *)((const char *)&outcomes[i] + offset));
    return wb_samples_spread(&samples);
}

void wb_study_add_cost(struct wb_study *study, const struct wb_scene *scene, double round_trip,
                       enum wb_contender contender, double rate, const struct wb_outcome *outcomes,
                       const struct wb_samples *loads) {
    struct wb_samples costs = {0};
    size_t count = study->repeats, routes = 0;

    for (size_t i = 0; i < count; i++) {
        wb_samples_add(&costs, loads->values[i] + outcomes[i].busy * rate * study->period);
        routes += outcomes[i].routes;
    }
    struct wb_spread cost = wb_samples_spread(&costs);
    WB_SHEET_ADD(
        &study->sheets[WB_SHEET_COSTS], {wb_vrp_table_count(scene->table)}, {round_trip},
        {.text = wb_contender_names[contender]}, {rate}, WB_SPREAD_CELLS(cost),
        {WB_OUTCOMES(outcomes, count, p50).median}, {WB_OUTCOMES(outcomes, count, p90).median},
        {WB_OUTCOMES(outcomes, count, p99).median}, {WB_OUTCOMES(outcomes, count, cpu).median},
        {WB_OUTCOMES(outcomes, count, bytes).median},
        {WB_OUTCOMES(outcomes, count, round_trips).median},
        {WB_OUTCOMES(outcomes, count, hit_share).median}, {routes});
}

void wb_study_add_target(struct wb_study *study, const char *key, const char *figure,
                         struct wb_spread value, enum wb_unit unit, double goal, bool at_least) {
    struct wb_lab *lab = study->testbed.lab;
    const char *measured = WB_FIGURE(value.median, unit);
    bool met = at_least ? value.median >= goal : value.median <= goal;

    if (value.least < value.most)
        measured = wb_lab_text(lab, "%s (%s to %s)", measured, WB_FIGURE(value.least, unit),
                               WB_FIGURE(value.most, unit));
    const char *bound =
        wb_lab_text(lab, "at %s %s", at_least ? "least" : "most", WB_FIGURE(goal, unit));
    WB_SHEET_ADD(&study->sheets[WB_SHEET_TARGETS], {.text = key}, {.text = figure}, {value.median},
                 {goal}, {.text = measured}, {.text = bound},
                 {.text = isnan(value.median) ? "not measured"
                          : met               ? "met"
                                              : "missed"});
}

static void add_constant(struct wb_study *study, const char *key, const char *meaning,
                         double fitted, double paper) {
    WB_SHEET_ADD(&study->sheets[WB_SHEET_CONSTANTS], {.text = key}, {.text = meaning}, {fitted},
                 {paper});
}

/* One size cannot tell a line's two constants apart, so all then goes to the one that is known to
 * dominate. */
static struct wb_line fit_growing(const double *m, const double *times, size_t count) {
    return count > 1 ? wb_fit_line_relative(m, times, count) : (struct wb_line){0, times[0] / m[0]};
}

static struct wb_model fit(struct wb_study *study) {
    const struct wb_model *paper = &wb_model_of_paper;
    double m[WB_MAX_SIZES] = {0}, loads[WB_MAX_SIZES] = {0}, lookups[WB_MAX_SIZES] = {0};
    double scans[WB_MAX_SIZES] = {0};
    struct wb_samples a = {0}, b = {0};
    size_t count = study->size_count;

    for (size_t i = 0; i < count; i++) {
        const struct wb_sweep_result *size = &study->sizes[i];
        m[i] = size->m;
        loads[i] = size->load;
        lookups[i] = size->lookup;
        scans[i] = size->scan;
        wb_samples_add(&a, size->a);
        wb_samples_add(&b, size->b);
    }
    struct wb_model model = {wb_fit_line_relative(m, lookups, count), fit_growing(m, loads, count),
                             wb_samples_spread(&a).median, wb_samples_spread(&b).median,
                             study->period};
    add_constant(study, "a", "a: seconds for an uncached attach verdict", model.a, NAN);
    add_constant(study, "b", "b: half of what each route a second adds to that", model.b, NAN);
    add_constant(study, "sync_per_vrp", "Seconds to sync one VRP", model.load.slope,
                 paper->load.slope);
    add_constant(study, "sync_fixed", "Seconds to sync, whatever m", model.load.intercept,
                 paper->load.intercept);
    add_constant(study, "lookup_per_vrp", "Seconds of a lookup for each VRP", model.lookup.slope,
                 paper->lookup.slope);
    add_constant(study, "lookup_fixed", "Seconds of a lookup, whatever m", model.lookup.intercept,
                 paper->lookup.intercept);
    add_constant(study, "scan_per_vrp", "Seconds of a linear scan for each VRP",
                 fit_growing(m, scans, count).slope, paper->lookup.slope);
    return model;
}

void wb_study_conclude(struct wb_study *study) {
    struct wb_model model = fit(study);

    for (size_t i = study->size_count; i-- > 0;) {
        const struct wb_sweep_result *size = &study->sizes[i];
        WB_SHEET_ADD(&study->sheets[WB_SHEET_CROSSOVERS], {size->m},
                     WB_SPREAD_CELLS(size->measured), {size->predicted},
                     {wb_model_crossover(&model, size->m)},
                     {wb_model_crossover(&wb_model_of_paper, size->m)});
    }
    double error = fabs(study->sizes[0].predicted / study->sizes[0].measured.median - 1);
    wb_study_add_target(study, "prediction", "Predicted against measured crossover",
                        (struct wb_spread){error}, WB_UNIT_SHARE, most_prediction_error, false);
}
