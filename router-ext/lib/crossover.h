/* Auto mode's decision (docs/modes.md). It is arithmetic alone: the caller brings the clock and
 * the measurements. With n routes a second and m VRPs, a second of validation costs
 *
 *     attach:  n * remote
 *     rtr:     n * lookup + load(m) / period
 *
 * and the crossover is the n at which they are equal. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Totals since the router started, with times in nanoseconds. */
struct wb_workload {
    uint64_t now;
    uint64_t remote_routes, remote_time; /* Judged by attachment, query or the cache. */
    uint64_t table_routes, table_time;
    uint64_t loaded_records, loading_time; /* Of the last full load; 0 before the first. */
    uint64_t vrp_count;
};

/* Costs are in seconds. */
struct wb_crossover {
    double period;
    bool wants_table;
    double rate;                       /* n, smoothed. */
    double remote, lookup, per_record; /* Typical values, until they are measured. */
    double regret;                     /* What the other mode would have saved of late. */
    double regret_routes, regret_time; /* Over which the regret has built up. */
    double deciding_rate;              /* n while it built up to the last decision. */
    struct wb_workload last;
};

struct wb_crossover wb_crossover_start(uint64_t now, double period);
/* Takes in what has happened since the last call, and may turn `wants_table`. */
void wb_crossover_observe(struct wb_crossover *model, const struct wb_workload *workload);
/* load(m). */
double wb_crossover_load(const struct wb_crossover *model);
/* Infinite if a remote verdict costs no more than a lookup. */
double wb_crossover_rate(const struct wb_crossover *model);
