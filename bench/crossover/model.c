#include "bench/crossover/model.h"

#include <math.h>

enum {
    SEARCH_STEPS = 60
};

static const double least_rate = 1e-9, most_rate = 1e9;

const struct wb_model wb_model_of_paper = {
    .lookup = {1.5, 0.5}, .load = {0, 0.628}, .a = 1, .b = 1, .period = 1};

void wb_model_fit_attach(struct wb_model *model, const double *rates, const double *route_times,
                         size_t count) {
    struct wb_line line = wb_fit_line(rates, route_times, NULL, count);

    model->a = line.intercept;
    model->b = line.slope / 2;
}

double wb_model_crossover(const struct wb_model *model, double m) {
    double gain = model->a - (model->lookup.intercept + model->lookup.slope * m);
    double upkeep = (model->load.intercept + model->load.slope * m) / model->period;
    double root = sqrt(gain * gain + 8 * model->b * upkeep);
    /* Each form of the root avoids a difference of nearly equal numbers. */
    double rate = gain > 0 ? 2 * upkeep / (gain + root) : (root - gain) / (4 * model->b);

    return isfinite(rate) && rate > 0 ? rate : NAN;
}

double wb_model_predict(const struct wb_stage_times *times, double period, wb_miss_share *misses,
                        const void *user) {
    double low = least_rate, high = most_rate, crossover = NAN;

    for (int i = 0; i < SEARCH_STEPS; i++) {
        /* Climbing before bisecting finds the lowest crossover, should the cache make a second one.
         */
        double rate = isnan(crossover) ? 4 * low : sqrt(low * high);
        if (rate > most_rate)
            break;
        double route = times->hit + misses(user, rate) * (times->miss - times->hit);
        if (rate * period * (route - times->lookup) >= times->load)
            crossover = high = rate;
        else
            low = rate;
    }
    return crossover;
}

double wb_model_crossing(const double *rates, const double *extra, size_t count, double load) {
    for (size_t i = 1; i < count; i++) {
        double before = extra[i - 1], after = extra[i];
        if (!(before < load && after >= load))
            continue;
        if (before <= 0)
            return rates[i - 1] + (rates[i] - rates[i - 1]) * (load - before) / (after - before);
        return rates[i - 1] *
               pow(rates[i] / rates[i - 1], log(load / before) / log(after / before));
    }
    return NAN;
}
