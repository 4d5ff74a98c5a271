#include "base/file.h"
#include "bench/report/page.h"
#include "bench/report/plot.h"
#include "bench/report/print.h"
#include "schemes/proof/commands.h"
#include "schemes/proof/measure.h"

enum {
    TREES,
    SIZES,
    TIMES,
    SHEET_COUNT,
};

struct settings {
    const char *vrps, *output;
    struct wb_text_list mrt;
    uint64_t intervals, size;
    bool json;
};

static const struct figure {
    const char *key, *title;
    struct wb_axis axis;
} figures[] = {
    {"nodes", "Size of the tree", {"Nodes", WB_UNIT_COUNT, true}},
    {"presence_nodes", "Proof of presence, in nodes", {"Nodes", WB_UNIT_NUMBER}},
    {"absence_nodes", "Proof of absence, in nodes", {"Nodes", WB_UNIT_NUMBER}},
    {"presence_bytes", "Proof of presence, in bytes", {"Bytes", WB_UNIT_NUMBER}},
    {"absence_bytes", "Proof of absence, in bytes", {"Bytes", WB_UNIT_NUMBER}},
    {"build_seconds", "Time to build the tree", {"CPU time", WB_UNIT_SECONDS, true}},
    {"insert_seconds", "Time to insert one interval", {"CPU time", WB_UNIT_SECONDS}},
    {"remove_seconds", "Time to remove one interval", {"CPU time", WB_UNIT_SECONDS}},
};

static bool save_plot(const char *folder, const struct wb_sheet *trees, const struct figure *figure,
                      struct wb_buffer *page, struct wb_error *err) {
    struct wb_plot plot = {
        figure->title, {"Intervals in the tree", WB_UNIT_COUNT, true}, figure->axis};
    char *name = wb_format("%s.svg", figure->key);
    struct wb_buffer svg = {0};

    for (size_t row = 0; row < wb_sheet_rows(trees); row++)
        wb_plot_add(&plot, wb_sheet_at(trees, row, "tree")->text, WB_SERIES_LINE,
                    (struct wb_point){wb_sheet_at(trees, row, "intervals")->number,
                                      wb_sheet_at(trees, row, figure->key)->number});
    wb_plot_put_svg(&plot, &svg);
    wb_plot_put_svg(&plot, page);
    bool is_saved = wb_report_save(folder, name, &svg, err);
    wb_plot_free(&plot);
    free(name);
    return is_saved;
}

static bool save_report(const char *folder, const struct wb_sheet sheets[SHEET_COUNT],
                        struct wb_error *err) {
    const struct wb_sheet *trees = &sheets[TREES];
    struct wb_buffer page = {0};
    bool is_saved = true;

    for (size_t i = 0; is_saved && i < SHEET_COUNT; i++)
        is_saved = wb_report_save_csv(folder, &sheets[i], err);
    wb_page_begin(&page, "Proofs of presence and absence");
    wb_put_element(&page, "h2", sheets[SIZES].title);
    wb_sheet_put_html(&sheets[SIZES], &page);
    wb_page_section(&page, sheets[TIMES].title, NULL);
    wb_sheet_put_html(&sheets[TIMES], &page);
    wb_page_section(
        &page, trees->title,
        "The threaded tree is Waybill's, and the 2-3 tree is what its paper compares it with. "
        "Lower is better throughout. A proof's length is the mean, without the signed root.");
    for (size_t i = 0; is_saved && i < WB_COUNT(figures); i++)
        is_saved = save_plot(folder, trees, &figures[i], &page, err);
    wb_page_folded(&page, trees);
    wb_page_end(&page);
    is_saved = is_saved && wb_report_save(folder, "report.html", &page, err);
    wb_buffer_free(&page);
    err->object = folder;
    return is_saved;
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_sheet sheets[SHEET_COUNT] = {
        {"trees", "The threaded tree and a 2-3 Merkle tree", wb_tree_columns},
        {"vrps", "Proofs over a set of VRPs", wb_real_size_columns},
        {"times", "What they cost", wb_real_time_columns},
    };
    struct wb_error err = {.object = settings->output};
    bool is_done = settings->output == NULL || wb_folder_make(settings->output, &err);

    if (is_done)
        err.object = NULL;
    is_done = is_done && wb_measure_real_size(settings->vrps, settings->size, settings->mrt,
                                              &sheets[SIZES], &sheets[TIMES], &err);
    for (size_t count = 10; is_done && count <= settings->intervals; count *= 10)
        is_done = wb_measure_trees(count, &sheets[TREES], &err);
    is_done = is_done && (settings->output == NULL || save_report(settings->output, sheets, &err));
    if (is_done) {
        wb_sheets_print(sheets, SHEET_COUNT, settings->json);
        return WB_EXIT_DONE;
    }
    for (size_t i = 0; i < SHEET_COUNT; i++)
        wb_sheet_free(&sheets[i]);
    return wb_proof_exit(WB_EXIT_FAILED, &err);
}

#define FIELD(name) offsetof(struct settings, name)

static const struct wb_option options[] = {
    {"vrps", WB_OPTION_TEXT, FIELD(vrps), "FILE", "a validator's export, in place of seeded VRPs"},
    {"size", WB_OPTION_NUMBER, FIELD(size), "N", "how many VRPs to seed", "723521", 1, 10000000},
    {"mrt", WB_OPTION_LIST, FIELD(mrt), "FILE", "prove these routes, in place of seeded ones"},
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
