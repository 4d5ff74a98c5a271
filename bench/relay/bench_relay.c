/* What the relay adds to the transfer of a full table into BIRD. */
#include "base/command.h"
#include "base/json.h"
#include "base/log.h"
#include "bench/relay/table.h"
#include "bench/relay/transfer.h"

#include <stdio.h>

enum {
    MAX_REPEATS = 99
};

struct settings {
    const char *mrt, *vrps;
    uint64_t routes, attach_routes, repeats, seed;
    bool json;
};

/* A way to carry some of the table. Each is compared with the direct row before it. */
struct row {
    const char *mode;
    size_t sent, arrived;
    double seconds[MAX_REPEATS]; /* Sorted. */
    double ratio, relay_cpu_seconds;
    uint64_t relay_peak_bytes;
};

struct bench {
    const struct settings *settings;
    struct wb_lab *lab;
    struct wb_table table;
    WB_ARRAY(struct row) rows;
};

static int compare_seconds(const void *a, const void *b) {
    return WB_COMPARE(*(const double *)a, *(const double *)b);
}

static double median(const struct row *row, size_t repeats) {
    return (row->seconds[(repeats - 1) / 2] + row->seconds[repeats / 2]) / 2;
}

static const char *name_of(const struct row *row) {
    return row->mode != NULL ? row->mode : "direct";
}

/* The rows take turns, so that a drift in the machine's speed touches them alike. */
static bool measure(struct bench *bench, struct row *rows, size_t count,
                    struct wb_transfer transfer, struct wb_error *err) {
    size_t repeats = bench->settings->repeats;
    struct wb_transfer_result result;

    for (size_t turn = 0; turn < repeats * count; turn++) {
        struct row *row = &rows[turn % count];
        wb_progress("%s, %zu routes: run %zu of %zu", name_of(row), row->sent, turn / count + 1,
                    repeats);
        transfer.mode = row->mode;
        transfer.expected = row->arrived;
        if (!wb_transfer_run(bench->lab, &transfer, &result, err))
            return wb_fail(err, NULL, "%s: %s", name_of(row), err->cause);
        row->seconds[turn / count] = result.seconds;
        row->relay_cpu_seconds += result.relay_cpu_seconds / (double)repeats;
        row->relay_peak_bytes = WB_MAX(row->relay_peak_bytes, result.relay_peak_bytes);
    }
    for (struct row *row = rows; row < rows + count; row++) {
        qsort(row->seconds, repeats, sizeof *row->seconds, compare_seconds);
        row->ratio = median(row, repeats) / median(rows, repeats);
    }
    return true;
}

/* Sends the first `count` routes directly, and in each of `modes`, which ends with NULL. */
static bool compare(struct bench *bench, const char *source, size_t count, const char *const *modes,
                    struct wb_error *err) {
    struct wb_buffer updates = {0};
    struct wb_lab_rp rp = {0};
    size_t first = bench->rows.count;
    size_t passing = wb_table_put_updates(&updates, &bench->table, count);

    *WB_PUSH(&bench->rows) = (struct row){NULL, count, count};
    for (; *modes != NULL; modes++)
        *WB_PUSH(&bench->rows) = (struct row){*modes, count, passing};
    bool done =
        wb_lab_start_rp(bench->lab, source, &rp, err) &&
        measure(bench, bench->rows.items + first, bench->rows.count - first,
                (struct wb_transfer){.rp = &rp, .updates = wb_buffer_cursor(&updates)}, err);
    wb_child_stop(rp.child);
    wb_buffer_free(&updates);
    return done;
}

static bool compare_table_modes(struct bench *bench, struct wb_error *err) {
    struct wb_buffer csv = {0};

    wb_table_put_vrps(&csv, &bench->table);
    const char *path = wb_lab_write(bench->lab, "vrps.csv", wb_buffer_text(&csv), err);
    wb_buffer_free(&csv);
    return path != NULL && compare(bench, wb_lab_text(bench->lab, "vrps = %s\n", path),
                                   bench->table.routes.count, WB_ARGV("rtr", "query"), err);
}

static bool compare_attach_mode(struct bench *bench, struct wb_error *err) {
    size_t count = WB_MIN(bench->table.routes.count, (size_t)bench->settings->attach_routes);
    struct wb_buffer source = {0};

    if (count == 0)
        return true;
    wb_progress("signing ROAs for %zu routes", count);
    bool done =
        wb_table_forge_roas(&bench->table, count, wb_lab_path(bench->lab, "forge"), &source, err) &&
        compare(bench, wb_buffer_text(&source), count, WB_ARGV("attach"), err);
    wb_buffer_free(&source);
    return done;
}

static void put_text(struct wb_buffer *out, const struct bench *bench) {
    size_t repeats = bench->settings->repeats;

    wb_put_format(out, "A table into BIRD, judged by %zu VRPs. Median of %zu runs.\n\n",
                  wb_vrp_table_count(bench->table.vrps), repeats);
    wb_put_text(out,
                "mode       sent  arrived  seconds (least-most)  ratio  relay CPU s  relay MiB\n");
    for (const struct row *row = bench->rows.items; row < bench->rows.items + bench->rows.count;
         row++) {
        wb_put_format(out, "%-6s %8zu %8zu  %6.3f (%.3f-%.3f)", name_of(row), row->sent,
                      row->arrived, median(row, repeats), row->seconds[0],
                      row->seconds[repeats - 1]);
        if (row->mode != NULL)
            wb_put_format(out, "  %5.2f  %11.2f  %9.1f", row->ratio, row->relay_cpu_seconds,
                          (double)row->relay_peak_bytes / (1 << 20));
        wb_put_u8(out, '\n');
    }
}

static void put_json_row(struct wb_json *json, const struct row *row, size_t repeats) {
    wb_json_object(json, NULL);
    wb_json_text(json, "mode", name_of(row));
    wb_json_integer(json, "sent", (int64_t)row->sent);
    wb_json_integer(json, "arrived", (int64_t)row->arrived);
    wb_json_real(json, "seconds", median(row, repeats));
    wb_json_real(json, "least_seconds", row->seconds[0]);
    wb_json_real(json, "most_seconds", row->seconds[repeats - 1]);
    if (row->mode != NULL) {
        wb_json_real(json, "ratio", row->ratio);
        wb_json_real(json, "relay_cpu_seconds", row->relay_cpu_seconds);
        wb_json_integer(json, "relay_peak_bytes", (int64_t)row->relay_peak_bytes);
    }
    wb_json_object_end(json);
}

static void put_json(struct wb_buffer *out, const struct bench *bench) {
    struct wb_json json = {.out = out};

    wb_json_object(&json, NULL);
    wb_json_integer(&json, "vrps", (int64_t)wb_vrp_table_count(bench->table.vrps));
    wb_json_integer(&json, "repeats", (int64_t)bench->settings->repeats);
    wb_json_array(&json, "transfers");
    for (size_t i = 0; i < bench->rows.count; i++)
        put_json_row(&json, &bench->rows.items[i], bench->settings->repeats);
    wb_json_array_end(&json);
    wb_json_object_end(&json);
}

static bool load_table(struct wb_table *table, const struct settings *settings,
                       struct wb_error *err) {
    if (settings->mrt == NULL)
        wb_table_make_routes(table, settings->routes, settings->seed);
    else if (!wb_table_read_routes(table, settings->mrt, err))
        return false;
    if (settings->vrps != NULL)
        return wb_table_read_vrps(table, settings->vrps, err);
    wb_table_make_vrps(table, settings->seed);
    return true;
}

static int run(const struct wb_invocation *call) {
    struct bench bench = {call->settings};
    struct wb_buffer report = {0};
    struct wb_error err = {0};
    enum wb_exit status = WB_EXIT_USAGE;

    if (load_table(&bench.table, bench.settings, &err)) {
        err = (struct wb_error){0};
        bench.lab = wb_lab_open(&err);
        bool done = bench.lab != NULL && compare_table_modes(&bench, &err) &&
                    compare_attach_mode(&bench, &err);
        status = done ? WB_EXIT_DONE : WB_EXIT_FAILED;
    }
    wb_progress_end();
    if (status == WB_EXIT_DONE)
        (bench.settings->json ? put_json : put_text)(&report, &bench);
    else
        wb_log_error(WB_LOG_ERROR, &err);
    fputs(wb_buffer_text(&report), stdout);
    wb_buffer_free(&report);
    wb_lab_close(bench.lab);
    wb_table_free(&bench.table);
    free(bench.rows.items);
    return status;
}

#define FIELD(name) offsetof(struct settings, name)

static const struct wb_option options[] = {
    {"mrt", WB_OPTION_TEXT, FIELD(mrt), "FILE", "send this file's routes; else made-up ones"},
    {"vrps", WB_OPTION_TEXT, FIELD(vrps), "FILE", "judge by these VRPs; else by made-up ones"},
    {"routes", WB_OPTION_NUMBER, FIELD(routes), "N", "how many routes to make up", "500000", 1,
     4000000},
    {"attach-routes", WB_OPTION_NUMBER, FIELD(attach_routes), "N",
     "how many to sign ROAs for and send in attach mode", "20000", 0, 4000000},
    {"repeats", WB_OPTION_NUMBER, FIELD(repeats), "N", "runs of each transfer", "3", 1,
     MAX_REPEATS},
    {"seed", WB_OPTION_NUMBER, FIELD(seed), "N", "for what is made up", "1"},
    {"json", WB_OPTION_FLAG, FIELD(json), NULL, "print JSON"},
    {0},
};

const struct wb_command wb_bench_relay = {
    .name = "relay",
    .arguments = "[--mrt FILE] [--vrps FILE] [--json]",
    .summary = "time a full table's transfer into BIRD, directly and through the relay",
    .details = "It fails unless BIRD ends with as many routes as are not invalid.",
    .groups = (const struct wb_option_group[]){{"Options", options}, {0}},
    .settings_size = sizeof(struct settings),
    .run = run,
};
