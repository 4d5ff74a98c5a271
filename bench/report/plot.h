/* Plots as SVG that stands alone or goes into a page. Each has its own background, and follows the
 * reader's light or dark scheme. Series differ in marker as well as in colour. Texts are borrowed,
 * and written as text. */
#pragma once

#include "base/alloc.h"
#include "bench/report/format.h"

struct wb_axis {
    const char *label;
    enum wb_unit unit;
    bool is_log; /* A linear axis includes 0. */
};

/* The error bar runs from `least` to `most`, if they differ. A point that the axes cannot show,
 * such as NaN, is left out and breaks its line. */
struct wb_point {
    double x, y, least, most;
};

enum wb_series_style {
    WB_SERIES_LINE,
    WB_SERIES_DASHED,
    WB_SERIES_SCATTER,
    WB_SERIES_TWIN, /* Dashed, with the colour and the marker of the series before it. */
};

struct wb_series {
    const char *name;
    enum wb_series_style style;
    WB_ARRAY(struct wb_point) points;
};

struct wb_plot {
    const char *title;
    struct wb_axis x, y;
    WB_ARRAY(struct wb_series) series;
    struct wb_plot_mark {
        const char *label; /* Unless NULL, it labels an upright line. */
        double x;
    } marks[2];
};

/* Adds a point to the series of that name, which is drawn as `line` if it is new. */
void wb_plot_add(struct wb_plot *plot, const char *name, enum wb_series_style line,
                 struct wb_point point);
void wb_plot_put_svg(const struct wb_plot *plot, struct wb_buffer *out);
void wb_plot_free(struct wb_plot *plot);

/* Level stacked bars. The axis is linear, since lengths on a logarithmic one do not add up. */
struct wb_bars {
    const char *title, *axis_label;
    enum wb_unit unit;
    const char *const *parts, *const *bars; /* Their names. */
    size_t part_count, bar_count;
    const double *values; /* All parts of the first bar, then of the second, and so on. */
};

void wb_bars_put_svg(const struct wb_bars *bars, struct wb_buffer *out);
