#include "base/file.h"
#include "bench/report/page.h"
#include "bench/report/plot.h"
#include "bench/report/print.h"
#include "schemes/proof/commands.h"
#include "schemes/proof/measure.h"

struct settings {
    const char *vrps, *output;
    struct wb_text_list mrt;
    uint64_t intervals, size;
    bool json;
};

static bool save_plot(const char *folder, const struct wb_sheet *trees,
                      const struct wb_sheet_column *column, struct wb_buffer *page,
                      struct wb_error *err) {
    bool is_log = column->unit != WB_UNIT_NUMBER;
    struct wb_plot plot = {
        column->title, {"Intervals", WB_UNIT_COUNT, true}, {column->title, column->unit, is_log}};
    char *name = wb_format("%s.svg", column->key);
    struct wb_buffer svg = {0};

    for (size_t row = 0; row < wb_sheet_rows(trees); row++)
        wb_plot_add(&plot, wb_sheet_at(trees, row, "tree")->text, WB_SERIES_LINE,
                    (struct wb_point){wb_sheet_at(trees, row, "intervals")->number,
                                      wb_sheet_at(trees, row, column->key)->number});
    wb_plot_put_svg(&plot, &svg);
    wb_plot_put_svg(&plot, page);
    bool is_saved = wb_report_save(folder, name, &svg, err);
    wb_plot_free(&plot);
    free(name);
    return is_saved;
}

static bool save_report(const char *folder, const struct wb_sheet *trees,
                        const struct wb_sheet *real, struct wb_error *err) {
    struct wb_buffer page = {0};
    bool is_saved = wb_report_save_csv(folder, trees, err) && wb_report_save_csv(folder, real, err);

    wb_page_begin(&page, "Proofs of presence and absence");
    wb_sheet_put_html(real, &page);
    wb_page_section(&page, trees->title, "Lengths are means, without the signed root.");
    for (const struct wb_sheet_column *column = wb_tree_columns + 2; column->key != NULL; column++)
        is_saved = is_saved && save_plot(folder, trees, column, &page, err);
    wb_page_folded(&page, trees);
    wb_page_end(&page);
    is_saved = is_saved && wb_report_save(folder, "report.html", &page, err);
    wb_buffer_free(&page);
    err->object = folder;
    return is_saved;
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_sheet trees = {"trees", "The threaded tree and a 2-3 Merkle tree", wb_tree_columns};
    struct wb_sheet real = {"vrps", "Proofs over a set of VRPs", wb_real_size_columns};
    struct wb_error err = {.object = settings->output};
    bool is_done = settings->output == NULL || wb_folder_make(settings->output, &err);

    if (is_done)
        err.object = NULL;
    is_done =
        is_done && wb_measure_real_size(settings->vrps, settings->size, settings->mrt, &real, &err);
    for (size_t count = 10; is_done && count <= settings->intervals; count *= 10)
        is_done = wb_measure_trees(count, &trees, &err);
    is_done =
        is_done && (settings->output == NULL || save_report(settings->output, &trees, &real, &err));
    if (is_done) {
        wb_sheets_print((struct wb_sheet[]){trees, real}, 2, settings->json);
        return WB_EXIT_DONE;
    }
    wb_sheet_free(&trees);
    wb_sheet_free(&real);
    return wb_proof_exit(WB_EXIT_FAILED, &err);
}

#define FIELD(name) offsetof(struct settings, name)

static const struct wb_option options[] = {
    {"vrps", WB_OPTION_TEXT, FIELD(vrps), "FILE", "a validator's export, in place of seeded VRPs"},
    {"size", WB_OPTION_NUMBER, FIELD(size), "N", "how many VRPs to seed", "723521", 1, 10000000},
    {"mrt", WB_OPTION_LIST, FIELD(mrt), "FILE",
     "prove these routes, in place of the VRPs' prefixes"},
    {"intervals", WB_OPTION_NUMBER, FIELD(intervals), "N",
     "compare the two trees at each power of ten up to this", "1000000", 10, 1000000},
    {"output", WB_OPTION_TEXT, FIELD(output), "DIR", "write CSV, plots and report.html here"},
    {"json", WB_OPTION_FLAG, FIELD(json), NULL, "print JSON"},
    {0},
};

const struct wb_command wb_bench_proof = {
    .name = "proof",
    .summary = "compare the proof tree with a 2-3 Merkle tree, and time it at the real size",
    .details = "It fails if the verdict from any route's proof is not the table's.",
    .experimental = true,
    .groups = (const struct wb_option_group[]){{"Options", options, 0}, {0}},
    .settings_size = sizeof(struct settings),
    .run = run,
};
