/* The benchmark's arithmetic (docs/crossover.md). Times are seconds, and rates are routes a second.
 * A crossover that does not exist is NaN. */
#pragma once

#include "bench/report/stats.h"

/* The paper's two costs for one refresh period, with m VRPs and n routes a second:
 *
 *     T1 = (lookup.slope * m + lookup.intercept) * n * period + load.slope * m + load.intercept
 *     T2 = (2 * b * n * n + a * n) * period */
struct wb_model {
    struct wb_line lookup, load;
    double a, b;
    double period;
};

/* The paper's own constants. It gives no a or b, so they are its unit, one second. */
extern const struct wb_model wb_model_of_paper;

/* Sets a and b from the time that an attach verdict took at each of some rates. */
void wb_model_fit_attach(struct wb_model *model, const double *rates, const double *route_times,
                         size_t count);
/* The paper's x1: the least n at which T2 reaches T1. */
double wb_model_crossover(const struct wb_model *model, double m);

/* What the stage timers say at one size. */
struct wb_stage_times {
    double load, lookup; /* With the table. */
    double miss, hit;    /* Of a verdict by attachment, without and with the cache's help. */
};

/* The share of routes that the cache does not hold, at a rate. */
typedef double wb_miss_share(const void *user, double rate);

/* The rate at which both modes cost the same. */
double wb_model_predict(const struct wb_stage_times *times, double period, wb_miss_share *misses,
                        const void *user);

/* Where measured costs first cross. At each of the ascending rates, `extra` is what a period's
 * routes cost beyond their lookups in a table, which itself costs `load`. */
double wb_model_crossing(const double *rates, const double *extra, size_t count, double load);
