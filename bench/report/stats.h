/* Statistics for benchmarks. NaN stands for "no such figure". */
#pragma once

#include <stddef.h>

struct wb_spread {
    double median, least, most;
};

struct wb_line {
    double intercept, slope;
};

void wb_sort_reals(double *values, size_t count); /* NaNs go last. */
/* The value below which `share` (0 to 1) of the sorted values lie, interpolated. */
double wb_percentile(const double *sorted, size_t count, double share);
/* A NaN counts as larger than any number, so the median of mostly NaNs is NaN. */
struct wb_spread wb_spread_of(const double *values, size_t count);

/* Least squares. `weights` may be NULL. With only one distinct x, the line is level. */
struct wb_line wb_fit_line(const double *x, const double *y, const double *weights, size_t count);
/* The same for relative errors, which suits positive values that span decades. */
struct wb_line wb_fit_line_relative(const double *x, const double *y, size_t count);
