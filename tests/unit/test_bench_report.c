#include "bench/report/plot.h"
#include "bench/report/sheet.h"
#include "bench/report/stats.h"
#include "tests/support/unit.h"

#include <math.h>

static void test_percentiles_and_spread(void **state) {
    static const double sorted[] = {1, 2, 4, 8};
    struct wb_spread spread = wb_spread_of((double[]){NAN, 3, 1}, 3);

    (void)state;
    assert_true(wb_percentile(sorted, 4, 0) == 1 && wb_percentile(sorted, 4, 1) == 8);
    assert_true(wb_percentile(sorted, 4, 0.5) == 3 && isnan(wb_percentile(sorted, 0, 0.5)));
    assert_true(spread.least == 1 && spread.median == 3 && isnan(spread.most));
    assert_true(isnan(wb_spread_of((double[]){NAN, 3, NAN}, 3).median));
}

static void test_least_squares(void **state) {
    struct wb_line line = wb_fit_line((double[]){0, 1, 2}, (double[]){0, 2, 1}, NULL, 3);
    struct wb_line level = wb_fit_line((double[]){0.1, 0.1, 0.1}, (double[]){1, 2, 3}, NULL, 3);

    (void)state;
    assert_true(line.slope == 0.5 && line.intercept == 0.5);
    assert_true(level.slope == 0 && level.intercept == 2);
}

static void test_figures(void **state) {
    static const struct {
        double value;
        enum wb_unit unit;
        const char *text;
    } rows[] = {
        {723521, WB_UNIT_COUNT, "723,521"},  {-12345, WB_UNIT_NUMBER, "-12,300"},
        {0.01234, WB_UNIT_NUMBER, "0.0123"}, {28.04e-6, WB_UNIT_SECONDS, "28 µs"},
        {0.9999, WB_UNIT_SECONDS, "1 s"},    {3600, WB_UNIT_SECONDS, "3,600 s"},
        {3 << 19, WB_UNIT_BYTES, "1.5 MiB"}, {0.25, WB_UNIT_SHARE, "25%"},
        {INFINITY, WB_UNIT_SECONDS, "none"}, {1e300, WB_UNIT_COUNT, "1e+300"},
    };

    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++)
        assert_string_equal(WB_FIGURE(rows[i].value, rows[i].unit), rows[i].text);
}

static void test_a_sheet_in_each_form(void **state) {
    static const struct wb_sheet_column columns[] = {
        {"name", "Name", WB_UNIT_TEXT}, {"seconds", "Time", WB_UNIT_SECONDS}, {"hidden"}, {NULL}};
    struct wb_sheet sheet = {"rows", "Title", columns};
    struct wb_buffer out = {0};

    (void)state;
    WB_SHEET_ADD(&sheet, {.text = "<a>,b"}, {2e-6}, {7});
    WB_SHEET_ADD(&sheet, {.text = "c"}, {NAN}, {-1});
    wb_sheet_put_text(&sheet, &out);
    wb_sheet_put_csv(&sheet, &out);
    assert_string_equal(wb_buffer_text(&out), "Title\n  Name   Time\n  <a>,b  2 µs\n  c      none\n"
                                              "name,seconds,hidden\n\"<a>,b\",2e-06,7\nc,,-1\n");
    wb_buffer_clear(&out);
    wb_sheet_put_html(&sheet, &out);
    assert_non_null(strstr(wb_buffer_text(&out), ">&#60;a&#62;,b</td>"));
    wb_buffer_free(&out);
    wb_sheet_free(&sheet);
}

static void test_plots_leave_out_what_they_cannot_show(void **state) {
    static const double values[] = {1, NAN, 0, -1, INFINITY, 100};
    struct wb_plot plot = {"<b>", {"x", WB_UNIT_NUMBER, true}, {"y", WB_UNIT_NUMBER, true}};
    struct wb_buffer out = {0};

    (void)state;
    wb_plot_put_svg(&plot, &out);
    for (size_t i = 0; i < WB_COUNT(values); i++)
        wb_plot_add(&plot, "<b>", WB_SERIES_LINE,
                    (struct wb_point){(double)i + 1, values[i], 0, 1});
    wb_plot_put_svg(&plot, &out);
    wb_bars_put_svg(
        &(struct wb_bars){"<b>", "<b>", WB_UNIT_NUMBER, &plot.title, &plot.title, 1, 1, values + 1},
        &out);
    const char *svg = wb_buffer_text(&out);
    assert_true(!strstr(svg, "nan") && !strstr(svg, "inf") && !strstr(svg, "<b>"));
    /* The first point is in the corner, and no line joins it to the last. */
    assert_non_null(strstr(svg, "d=\"M112.0 392.0M"));
    wb_buffer_free(&out);
    wb_plot_free(&plot);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_percentiles_and_spread),
        cmocka_unit_test(test_least_squares),
        cmocka_unit_test(test_figures),
        cmocka_unit_test(test_a_sheet_in_each_form),
        cmocka_unit_test(test_plots_leave_out_what_they_cannot_show),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
