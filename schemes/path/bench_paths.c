#include "base/command.h"
#include "base/file.h"
#include "base/log.h"
#include "bench/report/page.h"
#include "bench/report/plot.h"
#include "bench/report/print.h"
#include "router-ext/bgp/path.h"
#include "router-ext/mrt/mrt.h"
#include "schemes/path/measure.h"
#include "schemes/path/specimen_table.h"

#include <math.h>

struct settings {
    const char *mrt, *output;
    uint64_t longest, rounds;
    bool json;
};

enum {
    PLOTS = 3
};

struct report {
    struct wb_sheet costs, operations, lengths;
    struct wb_plot plots[PLOTS];
};

static const char *const plot_files[PLOTS] = {"bytes.svg", "sign.svg", "verify.svg"};

static const struct wb_sheet_column cost_columns[] = {
    {"scheme", "Scheme", WB_UNIT_TEXT},
    {"length", "ASes", WB_UNIT_COUNT},
    {"bytes", "Bytes", WB_UNIT_COUNT},
    {"sign_seconds", "Sign", WB_UNIT_SECONDS},
    {"verify_seconds", "Verify", WB_UNIT_SECONDS},
    {"sign_ratio", "Sign/bare", WB_UNIT_NUMBER},
    {"verify_ratio", "Verify/bare", WB_UNIT_NUMBER},
    {"paper_bytes", "Paper: bytes", WB_UNIT_NUMBER},
    {"paper_sign_seconds", "Paper: sign", WB_UNIT_SECONDS},
    {"paper_verify_seconds", "Paper: verify", WB_UNIT_SECONDS},
    {NULL},
};

static const struct wb_sheet_column operation_columns[] = {
    {"scheme", "Scheme", WB_UNIT_TEXT},
    {"operation", "Operation", WB_UNIT_TEXT},
    {"seconds", "Time", WB_UNIT_SECONDS},
    {NULL},
};

static const struct wb_sheet_column length_columns[] = {
    {"mark", "Mark", WB_UNIT_TEXT},
    {"length", "ASes at most", WB_UNIT_COUNT},
    {"routes", "Routes", WB_UNIT_COUNT},
    {NULL},
};

static void plot_cost(struct report *report, const char *name, enum wb_series_style style,
                      size_t length, struct wb_path_cost cost) {
    const double values[PLOTS] = {cost.bytes, cost.sign_seconds, cost.verify_seconds};

    for (size_t i = 0; i < PLOTS; i++)
        if (!isnan(values[i]))
            wb_plot_add(&report->plots[i], name, style,
                        (struct wb_point){(double)length, values[i]});
}

static bool add_specimen(struct report *report, const struct wb_path_specimen *specimen,
                         const struct settings *settings, struct wb_error *err) {
    struct wb_path_measurement measured[WB_SPECIMEN_ASES];
    const char *name = specimen->scheme->name;

    err->object = name;
    wb_progress("timing %s", name);
    if (!wb_path_measure(specimen, settings->longest, settings->rounds, measured, err))
        return false;
    for (size_t length = 1; length <= settings->longest; length++) {
        const struct wb_path_measurement *ours = &measured[length - 1];
        struct wb_path_cost paper = specimen->paper(length);
        WB_SHEET_ADD(&report->costs, {.text = name}, {(double)length}, {ours->cost.bytes},
                     {ours->cost.sign_seconds}, {ours->cost.verify_seconds}, {ours->sign_ratio},
                     {ours->verify_ratio}, {paper.bytes}, {paper.sign_seconds},
                     {paper.verify_seconds});
        plot_cost(report, name, WB_SERIES_LINE, length, ours->cost);
        plot_cost(report, specimen->paper_name, WB_SERIES_TWIN, length, paper);
    }
    WB_SHEET_ADD(&report->operations, {.text = name}, {.text = specimen->operation},
                 {measured[0].operation_seconds});
    return specimen->baseline == NULL || add_specimen(report, specimen->baseline, settings, err);
}

/* Prepends need no signature of their own. */
static size_t count_ases(struct wb_cursor path) {
    struct wb_bgp_segment segment;
    uint32_t asn, previous = 0;
    size_t count = 0;

    while (wb_bgp_take_segment(&path, &segment))
        for (; segment.type <= WB_BGP_AS_SEQUENCE && wb_take_u32(&segment.asns, &asn);
             previous = asn)
            count += asn != previous;
    return WB_MIN(count, (size_t)WB_MAX_SIGNED_PATH);
}

static bool read_lengths(const char *file, struct wb_sheet *lengths, struct wb_error *err) {
    static const struct {
        const char *name;
        double share;
    } marks[] = {{"half of the routes", 0.5}, {"99% of the routes", 0.99}};
    size_t counts[WB_MAX_SIGNED_PATH + 1] = {0}, total = 0;
    struct wb_mrt_route route;
    enum wb_mrt_step step;

    err->object = file;
    struct wb_mrt *mrt = wb_mrt_open(file, err);
    if (mrt == NULL)
        return false;
    while ((step = wb_mrt_next(mrt, &route, err)) != WB_MRT_END && step != WB_MRT_FAILED) {
        if (step == WB_MRT_DAMAGED) {
            wb_log_error(WB_LOG_WARNING, err);
        } else {
            counts[count_ases(route.path)]++;
            total++;
        }
    }
    wb_mrt_close(mrt);
    for (size_t i = 0, length = 0, below = counts[0]; i < WB_COUNT(marks); i++) {
        while ((double)below < marks[i].share * (double)total)
            below += counts[++length];
        WB_SHEET_ADD(lengths, {.text = marks[i].name}, {(double)length}, {(double)below});
    }
    return step == WB_MRT_END && (total != 0 || wb_fail(err, NULL, "it announces no routes"));
}

static void mark_lengths(struct report *report) {
    for (size_t row = 0; row < wb_sheet_rows(&report->lengths); row++)
        for (size_t i = 0; i < PLOTS; i++)
            report->plots[i].marks[row] =
                (struct wb_plot_mark){wb_sheet_at(&report->lengths, row, "mark")->text,
                                      wb_sheet_at(&report->lengths, row, "length")->number};
}

static bool save(const struct report *report, const char *folder, struct wb_error *err) {
    struct wb_buffer page = {0};

    err->object = folder;
    bool saved = wb_folder_make(folder, err) && wb_report_save_csv(folder, &report->costs, err);
    wb_page_begin(&page, "The cost of signed paths");
    wb_put_element(&page, "p",
                   "What one AS spends on one route. Solid lines are measured on this machine. "
                   "Each dashed line is the figure of a paper for the scheme of its colour, with "
                   "weaker primitives on an older machine. Head-tail and the baseline, \"every "
                   "hop\", sign alike, so their lines for signing coincide. With an MRT file, "
                   "upright lines mark the lengths that its routes stay within.");
    for (size_t i = 0; saved && i < PLOTS; i++) {
        struct wb_buffer svg = {0};
        wb_plot_put_svg(&report->plots[i], &svg);
        wb_put_cursor(&page, wb_buffer_cursor(&svg));
        saved = wb_report_save(folder, plot_files[i], &svg, err);
    }
    wb_page_section(&page, report->operations.title,
                    "\"Sign/bare\" and \"Verify/bare\" divide a scheme's time by that of the bare "
                    "operations that its paper calls for.");
    wb_sheet_put_html(&report->operations, &page);
    wb_page_folded(&page, &report->costs);
    wb_page_end(&page);
    saved = saved && wb_report_save(folder, "report.html", &page, err);
    wb_buffer_free(&page);
    return saved;
}

static enum wb_exit fill(struct report *report, const struct settings *settings,
                         struct wb_error *err) {
    if (settings->mrt != NULL && !read_lengths(settings->mrt, &report->lengths, err))
        return WB_EXIT_USAGE;
    for (const struct wb_path_specimen *const *row = specimen_table; *row != NULL; row++)
        if (!add_specimen(report, *row, settings, err))
            return WB_EXIT_FAILED;
    wb_progress_end();
    mark_lengths(report);
    bool is_saved = settings->output == NULL || save(report, settings->output, err);
    struct wb_sheet sheets[] = {report->costs, report->operations, report->lengths};
    report->costs = report->operations = report->lengths = (struct wb_sheet){0};
    wb_sheets_print(sheets, WB_COUNT(sheets) - (settings->mrt == NULL), settings->json);
    return is_saved ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

static int run(const struct wb_invocation *call) {
    const struct wb_axis ases = {"ASes in the path", WB_UNIT_COUNT};
    struct report report = {
        .costs = {"costs", "What one hop costs", cost_columns},
        .operations = {"operations", "The bare operations", operation_columns},
        .lengths = {"lengths", "Path lengths in the MRT file", length_columns},
        .plots = {{"Bytes added to an UPDATE", ases, {"Bytes", WB_UNIT_COUNT}},
                  {"Time to sign", ases, {"CPU time", WB_UNIT_SECONDS, true}},
                  {"Time to verify", ases, {"CPU time", WB_UNIT_SECONDS, true}}},
    };
    struct wb_error err = {0};
    enum wb_exit status = fill(&report, call->settings, &err);

    if (status != WB_EXIT_DONE)
        wb_log_error(WB_LOG_ERROR, &err);
    for (size_t i = 0; i < PLOTS; i++)
        wb_plot_free(&report.plots[i]);
    wb_sheet_free(&report.costs);
    wb_sheet_free(&report.operations);
    wb_sheet_free(&report.lengths);
    return status;
}

#define FIELD(name) offsetof(struct settings, name)

static const struct wb_option options[] = {
    {"mrt", WB_OPTION_TEXT, FIELD(mrt), "FILE", "mark the lengths of this file's paths"},
    {"output", WB_OPTION_TEXT, FIELD(output), "DIR", "write CSV, plots and report.html here"},
    {"longest", WB_OPTION_NUMBER, FIELD(longest), "N", "the most ASes in a path", "12", 1,
     WB_SPECIMEN_ASES},
    {"repeats", WB_OPTION_NUMBER, FIELD(rounds), "N", "timings of each figure", "9", 1, 1000},
    {"json", WB_OPTION_FLAG, FIELD(json), NULL, "print JSON"},
    {0},
};

const struct wb_command wb_bench_paths = {
    .name = "paths",
    .arguments = "[--mrt FILE] [--output DIR] [--json]",
    .summary = "measure the bytes and time that signed paths take, by their length",
    .experimental = true,
    .groups = (const struct wb_option_group[]){{"Options", options}, {0}},
    .settings_size = sizeof(struct settings),
    .run = run,
};
