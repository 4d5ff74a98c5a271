#include "bench/report/stats.h"

#include "base/alloc.h"

#include <math.h>

static int compare_reals(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return isnan(a) || isnan(b) ? !isnan(b) - !isnan(a) : WB_COMPARE(a, b);
}

void wb_sort_reals(double *values, size_t count) {
    if (count != 0)
        qsort(values, count, sizeof *values, compare_reals);
}

double wb_percentile(const double *sorted, size_t count, double share) {
    if (count == 0)
        return NAN;
    double place = share * (double)(count - 1);
    size_t below = (size_t)place;
    double part = place - (double)below;
    return part == 0 ? sorted[below] : sorted[below] + part * (sorted[below + 1] - sorted[below]);
}

struct wb_spread wb_spread_of(const double *values, size_t count) {
    if (count == 0)
        return (struct wb_spread){NAN, NAN, NAN};
    double *sorted = wb_copy(values, count * sizeof *values);
    wb_sort_reals(sorted, count);
    struct wb_spread spread = {wb_percentile(sorted, count, 0.5), sorted[0], sorted[count - 1]};
    free(sorted);
    return spread;
}

struct wb_line wb_fit_line(const double *x, const double *y, const double *weights, size_t count) {
    double total = 0, mean_x = 0, mean_y = 0, xx = 0, xy = 0;

    if (count == 0)
        return (struct wb_line){NAN, NAN};
    /* Measuring x from its first value makes equal ones cancel exactly. */
    for (size_t i = 0; i < count; i++) {
        double weight = weights != NULL ? weights[i] : 1;
        total += weight;
        mean_x += weight * (x[i] - x[0]);
        mean_y += weight * y[i];
    }
    mean_x = x[0] + mean_x / total;
    mean_y /= total;
    for (size_t i = 0; i < count; i++) {
        double weight = weights != NULL ? weights[i] : 1;
        xx += weight * (x[i] - mean_x) * (x[i] - mean_x);
        xy += weight * (x[i] - mean_x) * (y[i] - mean_y);
    }
    double slope = xx > 0 ? xy / xx : 0;
    return (struct wb_line){mean_y - slope * mean_x, slope};
}

struct wb_line wb_fit_line_relative(const double *x, const double *y, size_t count) {
    double *weights = wb_alloc(count + 1, sizeof *weights);

    for (size_t i = 0; i < count; i++)
        weights[i] = 1 / (y[i] * y[i]);
    struct wb_line line = wb_fit_line(x, y, weights, count);
    free(weights);
    return line;
}
