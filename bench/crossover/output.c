/* A study's results as text, JSON, CSV, plots and a page. */
#include "bench/crossover/study.h"

#include "bench/report/page.h"
#include "bench/report/plot.h"

#include <math.h>
#include <unistd.h>

enum {
    FORMAT_VERSION = 1,
    PARTS = 6,
    MOST_BARS = 3 * WB_MAX_SIZES,
};

static double number(const struct wb_sheet *sheet, size_t row, const char *key) {
    return wb_sheet_at(sheet, row, key)->number;
}

static const char *mode_of(const struct wb_sheet *sheet, size_t row) {
    return wb_sheet_at(sheet, row, "mode")->text;
}

static bool is_at(const struct wb_sheet *sheet, size_t row, double m, double round_trip) {
    return number(sheet, row, "m") == m && number(sheet, row, "round_trip_seconds") == round_trip;
}

static const char *text_of_setup(const struct wb_study *study) {
    return wb_lab_text(study->testbed.lab,
                       "ROAs: %s. Routes: %s. Refresh period: %.0f s. Repeats: %zu. Cores: %ld.",
                       study->roa_source, study->route_source, study->period, study->repeats,
                       sysconf(_SC_NPROCESSORS_ONLN));
}

static const char *text_of_verdicts(const struct wb_study *study) {
    if (study->misjudged != 0)
        return wb_lab_text(study->testbed.lab, "THE MODES DISAGREE on %zu routes.",
                           study->misjudged);
    return wb_lab_text(study->testbed.lab, "All modes agreed, in %s verdicts.",
                       WB_FIGURE((double)study->verdicts, WB_UNIT_COUNT));
}

static const char *text_of_crossing(const struct wb_study *study, enum wb_contender contender) {
    const struct wb_sheet *sheet = &study->sheets[WB_SHEET_CROSSINGS];
    const char *mode = wb_contender_names[contender];
    size_t row = 0;

    while (strcmp(mode_of(sheet, row), mode) != 0)
        row++;
    double rate = number(sheet, row, "measured_n");
    if (isnan(rate))
        return wb_lab_text(study->testbed.lab, "%s has %s", mode,
                           wb_sheet_at(sheet, row, "note")->text);
    return wb_lab_text(study->testbed.lab,
                       "%s costs less than rtr below %s routes a second (%s for each table load)",
                       mode, WB_FIGURE(rate, WB_UNIT_NUMBER),
                       WB_FIGURE(rate * study->period, WB_UNIT_NUMBER));
}

/* The first sweep's rows come first, with each mode's at the same rates. */
static const char *text_of_rivals(const struct wb_study *study) {
    const struct wb_sheet *costs = &study->sheets[WB_SHEET_COSTS];
    size_t rates = 0, wins = 0;

    while (strcmp(mode_of(costs, rates), wb_contender_names[WB_BY_RTR]) == 0)
        rates++;
    for (size_t i = 0; i < rates; i++)
        wins += number(costs, WB_BY_QUERY * rates + i, "cost_seconds") <
                number(costs, WB_BY_ATTACH * rates + i, "cost_seconds");
    return wb_lab_text(study->testbed.lab, "Plain query beats attach at %zu of %zu rates.", wins,
                       rates);
}

static void put_summary(const struct wb_study *study, struct wb_buffer *out, bool as_html) {
    const char *lines[] = {
        text_of_setup(study),
        wb_lab_text(study->testbed.lab, "With %s VRPs, %s.",
                    WB_FIGURE(study->sizes[0].m, WB_UNIT_COUNT),
                    text_of_crossing(study, WB_BY_ATTACH)),
        wb_lab_text(study->testbed.lab, "Plain %s.", text_of_crossing(study, WB_BY_QUERY)),
        text_of_rivals(study),
        text_of_verdicts(study),
    };

    for (size_t i = 0; i < WB_COUNT(lines); i++) {
        if (as_html)
            wb_put_element(out, "p", lines[i]);
        else
            wb_put_format(out, "%s\n", lines[i]);
    }
}

void wb_study_put_text(const struct wb_study *study, struct wb_buffer *out) {
    put_summary(study, out, false);
    for (size_t i = 0; i < WB_SHEET_COSTS; i++) {
        wb_put_u8(out, '\n');
        wb_sheet_put_text(&study->sheets[i], out);
    }
}

void wb_study_put_json(const struct wb_study *study, struct wb_buffer *out) {
    struct wb_json json = {.out = out};

    wb_json_object(&json, NULL);
    wb_json_integer(&json, "version", FORMAT_VERSION);
    wb_json_text(&json, "roas", study->roa_source);
    wb_json_text(&json, "routes", study->route_source);
    wb_json_real(&json, "period_seconds", study->period);
    wb_json_integer(&json, "repeats", (int64_t)study->repeats);
    wb_json_integer(&json, "verdicts", (int64_t)study->verdicts);
    wb_json_bool(&json, "verdicts_agree", study->misjudged == 0);
    for (size_t i = 0; i < WB_SHEETS; i++)
        wb_sheet_put_json(&study->sheets[i], &json);
    wb_json_object_end(&json);
}

static void put_plot(struct wb_plot *plot, struct wb_buffer *out) {
    wb_plot_put_svg(plot, out);
    wb_plot_free(plot);
}

static void put_costs_at(const struct wb_study *study, const struct wb_sweep_result *size,
                         struct wb_buffer *out) {
    double m = size->m;
    const struct wb_sheet *costs = &study->sheets[WB_SHEET_COSTS];
    struct wb_plot plot = {wb_lab_text(study->testbed.lab,
                                       "What validation costs a router, with %s VRPs",
                                       WB_FIGURE(m, WB_UNIT_COUNT)),
                           {"n: routes a second", WB_UNIT_NUMBER, true},
                           {wb_lab_text(study->testbed.lab, "Time for each period of %s s",
                                        WB_FIGURE(study->period, WB_UNIT_COUNT)),
                            WB_UNIT_SECONDS, true},
                           .marks = {{wb_lab_text(study->testbed.lab, "attach and rtr cross at %s",
                                                  WB_FIGURE(size->measured.median, WB_UNIT_NUMBER)),
                                      size->measured.median}}};

    for (size_t row = 0; row < wb_sheet_rows(costs); row++) {
        const char *mode = mode_of(costs, row);
        bool is_scan = strcmp(mode, wb_contender_names[WB_BY_SCAN]) == 0;
        bool is_auto = strcmp(mode, wb_contender_names[WB_BY_AUTO]) == 0;
        if (is_at(costs, row, m, 0))
            wb_plot_add(&plot, is_scan ? "the paper's linear scan (baseline)" : mode,
                        is_scan   ? WB_SERIES_DASHED
                        : is_auto ? WB_SERIES_SCATTER
                                  : WB_SERIES_LINE,
                        (struct wb_point){number(costs, row, "n"),
                                          number(costs, row, "cost_seconds"),
                                          number(costs, row, "cost_seconds_least"),
                                          number(costs, row, "cost_seconds_most")});
    }
    put_plot(&plot, out);
}

static void put_costs(const struct wb_study *study, struct wb_buffer *out) {
    put_costs_at(study, &study->sizes[0], out);
}

static void put_latencies(const struct wb_study *study, struct wb_buffer *out) {
    const struct wb_sheet *costs = &study->sheets[WB_SHEET_COSTS];
    struct wb_plot plot = {"Time to a verdict: the median, with a bar up to the 99th percentile",
                           {"n: routes a second", WB_UNIT_NUMBER, true},
                           {"Latency", WB_UNIT_SECONDS, true}};

    for (size_t row = 0; row < wb_sheet_rows(costs); row++) {
        double median = number(costs, row, "p50_seconds");
        if (is_at(costs, row, study->sizes[0].m, 0) && number(costs, row, "n") >= 1 &&
            strcmp(mode_of(costs, row), wb_contender_names[WB_BY_AUTO]) != 0)
            wb_plot_add(&plot, mode_of(costs, row), WB_SERIES_LINE,
                        (struct wb_point){number(costs, row, "n"), median, median,
                                          number(costs, row, "p99_seconds")});
    }
    put_plot(&plot, out);
}

static void put_crossovers(const struct wb_study *study, struct wb_buffer *out) {
    static const char *const lines[][2] = {{"predicted from the stages", "predicted_n"},
                                           {"fitted x1", "fitted_n"},
                                           {"the paper's x1", "paper_n"}};
    const struct wb_sheet *sheet = &study->sheets[WB_SHEET_CROSSOVERS];
    struct wb_plot plot = {"The crossover: attach costs less than rtr below it",
                           {"m: VRPs", WB_UNIT_NUMBER, true},
                           {"n: routes a second", WB_UNIT_NUMBER, true}};

    for (size_t row = 0; row < wb_sheet_rows(sheet); row++) {
        double m = number(sheet, row, "m");
        wb_plot_add(&plot, "measured", WB_SERIES_LINE,
                    (struct wb_point){m, number(sheet, row, "measured_n"),
                                      number(sheet, row, "measured_n_least"),
                                      number(sheet, row, "measured_n_most")});
        for (size_t i = 0; i < WB_COUNT(lines); i++)
            wb_plot_add(&plot, lines[i][0], WB_SERIES_DASHED,
                        (struct wb_point){m, number(sheet, row, lines[i][1])});
    }
    put_plot(&plot, out);
}

static void put_stages(const struct wb_study *study, struct wb_buffer *out) {
    static const char *const keys[PARTS] = {"t2", "t3", "t4", "t5", "t6", "untimed"};
    static const char *const parts[PARTS] = {"t2 lookup", "t3 compare",   "t4 request",
                                             "t5 reply",  "t6 signature", "untimed"};
    const struct wb_sheet *sheet = &study->sheets[WB_SHEET_STAGES];
    const char *names[MOST_BARS];
    double values[MOST_BARS * PARTS];
    struct wb_bars bars = {"Where a route's time goes, with nothing cached",
                           "Time for a route that comes alone",
                           WB_UNIT_SECONDS,
                           parts,
                           names,
                           PARTS,
                           .values = values};

    for (size_t row = 0; row < wb_sheet_rows(sheet) && bars.bar_count < MOST_BARS; row++) {
        if (number(sheet, row, "round_trip_seconds") != 0)
            continue;
        for (size_t part = 0; part < PARTS; part++)
            values[bars.bar_count * PARTS + part] = number(sheet, row, keys[part]);
        names[bars.bar_count++] = wb_lab_text(study->testbed.lab, "%s, m = %s", mode_of(sheet, row),
                                              WB_FIGURE(number(sheet, row, "m"), WB_UNIT_COUNT));
    }
    wb_bars_put_svg(&bars, out);
}

static void put_sheet(const struct wb_study *study, enum wb_study_sheet which, const char *text,
                      struct wb_buffer *out) {
    wb_page_section(out, study->sheets[which].title, text);
    wb_sheet_put_html(&study->sheets[which], out);
}

static void put_page(const struct wb_study *study, struct wb_buffer *out) {
    wb_page_begin(out, "Waybill: the crossover between attach and rtr");
    put_summary(study, out, true);
    wb_page_section(out, "Cost against n",
                    "The cost is the time, in one refresh period, for which the router loads its "
                    "table or has a route waiting for its verdict. Points are medians, and bars "
                    "span the repeats. A cost as long as the period means that it never rests.");
    put_costs(study, out);
    for (size_t i = 1; i < study->size_count; i++) {
        wb_put_format(out, "<details><summary>With %s VRPs</summary>",
                      WB_FIGURE(study->sizes[i].m, WB_UNIT_COUNT));
        put_costs_at(study, &study->sizes[i], out);
        wb_put_text(out, "</details>\n");
    }
    put_sheet(study, WB_SHEET_TARGETS, NULL, out);
    put_sheet(study, WB_SHEET_CROSSOVERS,
              "The prediction and the fit come from stage timings taken apart from the sweep. The "
              "fit has no cache. The paper's x1 has its own constants, and a = b = 1.",
              out);
    put_crossovers(study, out);
    wb_page_section(out, "The stages", NULL);
    put_stages(study, out);
    wb_page_folded(out, &study->sheets[WB_SHEET_STAGES]);
    wb_page_section(out, "Latency", NULL);
    put_latencies(study, out);
    wb_page_folded(out, &study->sheets[WB_SHEET_COSTS]);
    for (enum wb_study_sheet i = WB_SHEET_CROSSINGS; i < WB_SHEET_STAGES; i++)
        put_sheet(study, i, NULL, out);
    wb_page_end(out);
}

bool wb_study_save(const struct wb_study *study, const char *folder, struct wb_error *err) {
    static const struct {
        const char *name;
        void (*put)(const struct wb_study *study, struct wb_buffer *out);
    } files[] = {
        {"results.json", wb_study_put_json},
        {"report.html", put_page},
        {"cost.svg", put_costs},
        {"crossover.svg", put_crossovers},
        {"stages.svg", put_stages},
        {"latency.svg", put_latencies},
    };

    for (size_t i = 0; i < WB_COUNT(files); i++) {
        struct wb_buffer content = {0};
        files[i].put(study, &content);
        if (!wb_report_save(folder, files[i].name, &content, err))
            return false;
    }
    for (size_t i = 0; i < WB_SHEETS; i++)
        if (!wb_report_save_csv(folder, &study->sheets[i], err))
            return false;
    return true;
}
