#include "bench/report/plot.h"

#include <math.h>

/* In pixels, but for the counts. */
enum {
    WIDTH = 760,
    LEFT = 112,
    RIGHT = WIDTH - 40,
    AREA_HEIGHT = 320,
    FOOT = 56,
    LEGEND_TOP = 52,
    LEGEND_ROW = 20,
    CHARACTER = 7,
    BAR_ROW = 30,
    MOST_TICKS = 9,
    LINEAR_TICKS = 6,
    LOOKS = 7,
};

static const char style[] =
    "<style>.wb-plot{font:13px system-ui,sans-serif;--paper:#fff;--ink:#1b2330;--grid:#dde1e8;"
    "--c0:#0b63c5;--c1:#d1500a;--c2:#0a8a5f;--c3:#a23fb5;--c4:#6b7280;--c5:#a87b00;--c6:#c2274b}"
    "@media(prefers-color-scheme:dark){.wb-plot{--paper:#1b212b;--ink:#e6e9ef;--grid:#323b49;"
    "--c0:#6cb2ff;--c1:#ff9a52;--c2:#4fd3a0;--c3:#dd9bf0;--c4:#a9b1bf;--c5:#f0d060;--c6:#ff8098}}"
    ".wb-plot text{fill:var(--ink,#000)}.wb-plot .paper{fill:var(--paper,#fff)}"
    ".wb-plot .mark{stroke:var(--ink,#000);stroke-dasharray:2 3}"
    ".wb-plot .grid{stroke:var(--grid,#ddd)}</style>\n";

static const char *const markers[LOOKS] = {
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-5l4.5 8h-9z",
    "m0-5l5 5l-5 5l-5-5z",
    "m0 5l4.5-8h-9z",
    "m-7 0l7-7l7 7l-7 7z",
    "m5 0l-8 4.5v-9z",
};

/* `low`, `high` and `step` are powers of ten on a logarithmic axis. */
struct scale {
    struct wb_axis axis;
    double low, high, step;
    double from, to; /* Pixels. */
};

struct legend {
    int x, y;
};

static bool can_show(const struct scale *scale, double value) {
    return isfinite(value) && (!scale->axis.is_log || value > 0);
}

static struct scale scale_of(struct wb_axis axis, double from, double to) {
    return (struct scale){axis, axis.is_log ? INFINITY : 0, axis.is_log ? -INFINITY : 0, 1, from,
                          to};
}

static void widen(struct scale *scale, double value) {
    if (!can_show(scale, value))
        return;
    value = scale->axis.is_log ? log10(value) : value;
    scale->low = fmin(scale->low, value);
    scale->high = fmax(scale->high, value);
}

static void choose_ticks(struct scale *scale) {
    /* A point just past a power of ten is not worth another decade. */
    double slack = scale->axis.is_log ? 0.01 : 1e-9;

    if (scale->low > scale->high)
        scale->low = scale->high = 0;
    if (!scale->axis.is_log && scale->high > scale->low) {
        double rough = (scale->high - scale->low) / LINEAR_TICKS;
        double power = pow(10, floor(log10(rough)));
        scale->step = power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2);
    }
    scale->low = scale->step * floor(scale->low / scale->step + slack);
    scale->high =
        fmax(scale->step * ceil(scale->high / scale->step - slack), scale->low + scale->step);
    if (scale->axis.is_log)
        scale->step = ceil((scale->high - scale->low) / MOST_TICKS);
}

static double place(const struct scale *scale, double value) {
    value = scale->axis.is_log ? log10(value) : value;
    return scale->from +
           (value - scale->low) / (scale->high - scale->low) * (scale->to - scale->from);
}

static void put_label(struct wb_buffer *out, double x, double y, const char *anchor,
                      const char *more, const char *text) {
    wb_put_format(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\"%s>", x, y, anchor, more);
    wb_put_markup_text(out, text);
    wb_put_text(out, "</text>\n");
}

/* The grid lines run from `near`, where the labels are, to `far`. */
static void put_axis(struct wb_buffer *out, const struct scale *scale, bool is_level, double near,
                     double far) {
    int steps = (int)((scale->high - scale->low) / scale->step + 1e-6);
    double middle = (scale->from + scale->to) / 2;

    for (int i = 0; i <= steps; i++) {
        double tick = scale->low + i * scale->step;
        double value = scale->axis.is_log ? pow(10, tick) : tick, at = place(scale, value);
        wb_put_format(out, "<path class=\"grid\" d=\"M%.1f %.1f%c%.1f\"/>", is_level ? at : near,
                      is_level ? near : at, is_level ? 'V' : 'H', far);
        put_label(out, is_level ? at : near - 8, is_level ? near + 19 : at + 4,
                  is_level ? "middle" : "end", "", WB_FIGURE(value, scale->axis.unit));
    }
    if (is_level)
        put_label(out, middle, near + 42, "middle", "", scale->axis.label);
    else
        put_label(out, -middle, 22, "middle", " transform=\"rotate(-90)\"", scale->axis.label);
}

static void open_look(struct wb_buffer *out, size_t index) {
    wb_put_format(out, "<g style=\"color:var(--c%zu)\" fill=\"currentColor\">", index % LOOKS);
}

static void open_stroke(struct wb_buffer *out, enum wb_series_style line) {
    wb_put_format(out, "<path fill=\"none\" stroke=\"currentColor\" stroke-width=\"2\"%s d=\"",
                  line == WB_SERIES_DASHED || line == WB_SERIES_TWIN ? " stroke-dasharray=\"6 4\""
                                                                     : "");
}

/* Writes the entry's name, and returns the middle of the room for its sample. */
static struct legend put_entry(struct wb_buffer *out, struct legend *next, const char *name) {
    int width = 52 + CHARACTER * (int)strlen(name);

    if (next->x > LEFT && next->x + width > WIDTH)
        *next = (struct legend){LEFT, next->y + LEGEND_ROW};
    struct legend sample = {next->x + 14, next->y - 4};
    put_label(out, next->x + 34, next->y, "start", "", name);
    next->x += width;
    return sample;
}

/* Frees `body`. */
static void put_frame(struct wb_buffer *out, const char *title, int height,
                      struct wb_buffer *body) {
    wb_put_format(out,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"wb-plot\" role=\"img\" "
                  "viewBox=\"0 0 %d %d\" width=\"%d\" height=\"%d\">",
                  WIDTH, height, WIDTH, height);
    wb_put_element(out, "title", title);
    wb_put_format(out, "%s<rect class=\"paper\" width=\"%d\" height=\"%d\" rx=\"8\"/>", style,
                  WIDTH, height);
    put_label(out, WIDTH / 2.0, 26, "middle", " font-size=\"15\" font-weight=\"600\"", title);
    wb_put_cursor(out, wb_buffer_cursor(body));
    wb_put_text(out, "</svg>\n");
    out->failed |= body->failed;
    wb_buffer_free(body);
}

static bool has_bar(const struct scale *y, const struct wb_point *point) {
    return point->least < point->most && can_show(y, point->least) && can_show(y, point->most);
}

static void put_line(struct wb_buffer *out, const struct wb_series *series, const struct scale *x,
                     const struct scale *y) {
    bool joined = false;

    open_stroke(out, series->style);
    for (size_t i = 0; i < series->points.count; i++) {
        const struct wb_point *point = &series->points.items[i];
        bool shows = can_show(x, point->x) && can_show(y, point->y);
        if (shows)
            wb_put_format(out, "%c%.1f %.1f", joined ? 'L' : 'M', place(x, point->x),
                          place(y, point->y));
        joined = shows;
    }
    wb_put_text(out, "\"/>\n");
}

static void put_point(struct wb_buffer *out, const struct wb_point *point, const char *marker,
                      const struct scale *x, const struct scale *y) {
    if (!can_show(x, point->x) || !can_show(y, point->y))
        return;
    double across = place(x, point->x);
    if (has_bar(y, point))
        wb_put_format(out, "<path stroke=\"currentColor\" d=\"M%.1f %.1fh8m-4 0V%.1fm-4 0h8\"/>",
                      across - 4, place(y, point->least), place(y, point->most));
    wb_put_format(out, "<path d=\"M%.1f %.1f%s\"><title>%s: %s</title></path>\n", across,
                  place(y, point->y), marker, WB_FIGURE(point->x, x->axis.unit),
                  WB_FIGURE(point->y, y->axis.unit));
}

static size_t look_of(const struct wb_plot *plot, size_t index) {
    size_t look = 0;

    for (size_t i = 1; i <= index; i++)
        look += plot->series.items[i].style != WB_SERIES_TWIN;
    return look % LOOKS;
}

static int put_series_legend(struct wb_buffer *out, const struct wb_plot *plot) {
    struct legend next = {LEFT, LEGEND_TOP};

    for (size_t i = 0; i < plot->series.count; i++) {
        const struct wb_series *series = &plot->series.items[i];
        struct legend at = put_entry(out, &next, series->name);
        open_look(out, look_of(plot, i));
        if (series->style != WB_SERIES_SCATTER) {
            open_stroke(out, series->style);
            wb_put_format(out, "M%d %dh28\"/>", at.x - 14, at.y);
        }
        wb_put_format(out, "<path d=\"M%d %d%s\"/></g>\n", at.x, at.y, markers[look_of(plot, i)]);
    }
    return next.y + LEGEND_ROW;
}

static size_t mark_count(const struct wb_plot *plot) {
    size_t count = 0;

    while (count < WB_COUNT(plot->marks) && plot->marks[count].label != NULL)
        count++;
    return count;
}

static void fit_scales(const struct wb_plot *plot, struct scale *x, struct scale *y) {
    for (size_t i = 0; i < plot->series.count; i++)
        for (size_t j = 0; j < plot->series.items[i].points.count; j++) {
            const struct wb_point *point = &plot->series.items[i].points.items[j];
            widen(x, point->x);
            widen(y, point->y);
            if (has_bar(y, point)) {
                widen(y, point->least);
                widen(y, point->most);
            }
        }
    for (size_t i = 0; i < mark_count(plot); i++)
        widen(x, plot->marks[i].x);
    choose_ticks(x);
    choose_ticks(y);
}

/* Labels stand above the area, each on a row of its own, so that they cover nothing. */
static void put_mark(struct wb_buffer *out, const struct wb_plot_mark *mark, const struct scale *x,
                     const struct scale *y, size_t row) {
    if (!can_show(x, mark->x))
        return;
    double across = place(x, mark->x), top = y->to - LEGEND_ROW * (double)(row + 1);
    bool fits = across + CHARACTER * (double)strlen(mark->label) < WIDTH;
    wb_put_format(out, "<path class=\"mark\" d=\"M%.1f %.0fV%.0f\"/>", across, top, y->from);
    put_label(out, across + (fits ? 6 : -6), top + 11, fits ? "start" : "end", "", mark->label);
}

void wb_plot_put_svg(const struct wb_plot *plot, struct wb_buffer *out) {
    struct wb_buffer body = {0};
    int top = put_series_legend(&body, plot) + LEGEND_ROW * (int)mark_count(plot);
    int bottom = top + AREA_HEIGHT;
    struct scale x = scale_of(plot->x, LEFT, RIGHT), y = scale_of(plot->y, bottom, top);

    fit_scales(plot, &x, &y);
    put_axis(&body, &x, true, bottom, top);
    put_axis(&body, &y, false, LEFT, RIGHT);
    for (size_t i = 0; i < mark_count(plot); i++)
        put_mark(&body, &plot->marks[i], &x, &y, mark_count(plot) - 1 - i);
    for (size_t i = 0; i < plot->series.count; i++) {
        const struct wb_series *series = &plot->series.items[i];
        open_look(&body, look_of(plot, i));
        if (series->style != WB_SERIES_SCATTER)
            put_line(&body, series, &x, &y);
        for (size_t j = 0; j < series->points.count; j++)
            put_point(&body, &series->points.items[j], markers[look_of(plot, i)], &x, &y);
        wb_put_text(&body, "</g>\n");
    }
    put_frame(out, plot->title, bottom + FOOT, &body);
}

void wb_plot_add(struct wb_plot *plot, const char *name, enum wb_series_style line,
                 struct wb_point point) {
    size_t i = 0;

    while (i < plot->series.count && strcmp(plot->series.items[i].name, name) != 0)
        i++;
    if (i == plot->series.count)
        *WB_PUSH(&plot->series) = (struct wb_series){name, line};
    *WB_PUSH(&plot->series.items[i].points) = point;
}

void wb_plot_free(struct wb_plot *plot) {
    for (size_t i = 0; i < plot->series.count; i++)
        free(plot->series.items[i].points.items);
    free(plot->series.items);
    *plot = (struct wb_plot){0};
}

static double part_of(const struct wb_bars *bars, size_t bar, size_t part) {
    double value = bars->values[bar * bars->part_count + part];
    return isfinite(value) && value > 0 ? value : 0;
}

static struct scale scale_of_bars(const struct wb_bars *bars) {
    struct scale x =
        scale_of((struct wb_axis){bars->axis_label, bars->unit}, LEFT, RIGHT - 4 * CHARACTER);

    for (size_t bar = 0; bar < bars->bar_count; bar++) {
        double total = 0;
        for (size_t part = 0; part < bars->part_count; part++)
            total += part_of(bars, bar, part);
        widen(&x, total);
        x.from = fmin(fmax(x.from, 24 + CHARACTER * (double)strlen(bars->bars[bar])), WIDTH / 2.0);
    }
    choose_ticks(&x);
    return x;
}

static void put_bar(struct wb_buffer *out, const struct wb_bars *bars, size_t bar,
                    const struct scale *x, int top) {
    double total = 0;

    put_label(out, x->from - 8, top + 19, "end", "", bars->bars[bar]);
    for (size_t part = 0; part < bars->part_count; part++) {
        double value = part_of(bars, bar, part), start = place(x, total);
        total += value;
        open_look(out, part);
        wb_put_format(out, "<rect x=\"%.1f\" y=\"%d\" width=\"%.1f\" height=\"20\"><title>", start,
                      top + 5, place(x, total) - start);
        wb_put_markup_text(out, bars->parts[part]);
        wb_put_format(out, ": %s</title></rect></g>\n", WB_FIGURE(value, bars->unit));
    }
    put_label(out, place(x, total) + 6, top + 19, "start", "", WB_FIGURE(total, bars->unit));
}

void wb_bars_put_svg(const struct wb_bars *bars, struct wb_buffer *out) {
    struct wb_buffer body = {0};
    struct legend next = {LEFT, LEGEND_TOP};
    struct scale x = scale_of_bars(bars);

    for (size_t part = 0; part < bars->part_count; part++) {
        struct legend at = put_entry(&body, &next, bars->parts[part]);
        open_look(&body, part);
        wb_put_format(&body, "<path d=\"M%d %dh14v12h-14z\"/></g>\n", at.x, at.y - 6);
    }
    int top = next.y + LEGEND_ROW, bottom = top + BAR_ROW * (int)bars->bar_count;
    put_axis(&body, &x, true, bottom, top);
    for (size_t bar = 0; bar < bars->bar_count; bar++)
        put_bar(&body, bars, bar, &x, top + BAR_ROW * (int)bar);
    put_frame(out, bars->title, bottom + FOOT, &body);
}
