#include "base/command.h"
#include "base/file.h"
#include "base/log.h"
#include "bench/peers/peers.h"
#include "bench/report/print.h"
#include "bench/workload/vrps.h"

#include <math.h>

enum {
    DEFAULT_VRP_COUNT = 10000,
};

struct settings {
    const char *vrps;
    uint64_t size;
    bool no_peers, json;
};

enum {
    TWIN,
    RUNS,
    DAEMON,
    SHEET_COUNT,
};

static const struct wb_sheet_column twin_columns[] = {
    {"vrps", "VRPs", WB_UNIT_COUNT},       {"roas", "ROAs", WB_UNIT_COUNT},
    {"cas", "CAs", WB_UNIT_COUNT},         {"repositories", "Repositories", WB_UNIT_COUNT},
    {"anchors", "Anchors", WB_UNIT_COUNT}, {NULL},
};

static const struct wb_sheet_column run_columns[] = {
    {"validator", "Validator", WB_UNIT_TEXT},
    {"cold_seconds", "Cold", WB_UNIT_SECONDS},
    {"cold_cpu_seconds", "Its CPU", WB_UNIT_SECONDS},
    {"unchanged_seconds", "Unchanged", WB_UNIT_SECONDS},
    {"unchanged_cpu_seconds", "Its CPU", WB_UNIT_SECONDS},
    {"memory_bytes", "Memory", WB_UNIT_BYTES},
    {"cold_ratio", "Cold / ours", WB_UNIT_NUMBER},
    {"unchanged_ratio", "Unchanged / ours", WB_UNIT_NUMBER},
    {NULL},
};

static const struct wb_sheet_column daemon_columns[] = {
    {"refresh_cpu_seconds", "Idle refresh, CPU", WB_UNIT_SECONDS},
    {"refresh_share", "Of a cold run's", WB_UNIT_SHARE},
    {"change_seconds", "New ROA to router", WB_UNIT_SECONDS},
    {"restart_seconds", "Restart", WB_UNIT_SECONDS},
    {"memory_bytes", "Peak memory", WB_UNIT_BYTES},
    {NULL},
};

static bool open_arena(struct wb_arena *arena, const struct wb_findings *findings, size_t size,
                       struct wb_error *err) {
    size_t available = 0;

    for (size_t i = 0; i < findings->issuers.count; i++)
        available += findings->issuers.items[i].batch->vrp_count;
    if ((arena->lab = wb_lab_open(err)) == NULL)
        return false;
    const char *folder = wb_lab_path(arena->lab, "twin");
    arena->https = wb_https_start(&(struct wb_https_settings){wb_lab_path(arena->lab, "twin/https"),
                                                              wb_lab_path(arena->lab, "tls")},
                                  err);
    if (arena->https == NULL)
        return false;
    arena->forge =
        wb_forge_new(&(struct wb_forge_settings){folder, NULL, wb_https_base(arena->https)}, err);
    if (arena->forge == NULL)
        return false;
    struct wb_twin_shape shape = {size < available ? (double)size / (double)available : 0};
    wb_twin_build(arena->forge, findings, &shape, &arena->twin);
    return wb_forge_publish(arena->forge, err);
}

static void close_arena(struct wb_arena *arena) {
    wb_https_stop(arena->https);
    wb_twin_free(&arena->twin);
    wb_forge_free(arena->forge);
    wb_lab_close(arena->lab);
}

static bool run_contenders(const struct wb_arena *arena, bool no_peers, struct wb_sheet *runs,
                           struct wb_error *err) {
    struct wb_run_cost cold, unchanged, our_cold = {0}, our_unchanged = {0};

    for (const struct wb_contender *one = wb_contenders; one->name != NULL; one++) {
        if (one != wb_contenders && (no_peers || !wb_lab_has_program(one->program))) {
            wb_log(WB_LOG_INFO, "leaving out %s%s", one->name, no_peers ? "" : ": not installed");
            continue;
        }
        wb_progress("running %s twice", one->name);
        if (!wb_contender_run(one, arena, &cold, err) ||
            !wb_contender_run(one, arena, &unchanged, err))
            return false;
        if (one == wb_contenders) {
            our_cold = cold;
            our_unchanged = unchanged;
        }
        wb_log(WB_LOG_DEBUG, "%s took %.2f s, then %.2f s", one->name, cold.seconds,
               unchanged.seconds);
        WB_SHEET_ADD(
            runs, {.text = one->name}, {cold.seconds}, {cold.cpu_seconds}, {unchanged.seconds},
            {unchanged.cpu_seconds}, {fmax(cold.memory_bytes, unchanged.memory_bytes)},
            {cold.seconds / our_cold.seconds}, {unchanged.seconds / our_unchanged.seconds});
    }
    return true;
}

static bool measure(const struct wb_arena *arena, const struct settings *settings,
                    struct wb_sheet *sheets, struct wb_error *err) {
    const struct wb_twin *twin = &arena->twin;
    struct wb_daemon_cost daemon;

    WB_SHEET_ADD(&sheets[TWIN], {(double)twin->vrps.count}, {(double)twin->roas},
                 {(double)twin->cas}, {(double)twin->repositories}, {(double)twin->anchors});
    if (!run_contenders(arena, settings->no_peers, &sheets[RUNS], err))
        return false;
    wb_progress("running the daemon");
    if (!wb_daemon_measure(arena, &daemon, err))
        return false;
    double cold_cpu_seconds = wb_sheet_at(&sheets[RUNS], 0, "cold_cpu_seconds")->number;
    WB_SHEET_ADD(&sheets[DAEMON], {daemon.refresh_cpu_seconds},
                 {daemon.refresh_cpu_seconds / cold_cpu_seconds}, {daemon.change_seconds},
                 {daemon.restart_seconds}, {daemon.memory_bytes});
    return true;
}

static int run_bench(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_sheet sheets[SHEET_COUNT] = {
        {"twin", "The twin", twin_columns},
        {"runs", "Fetching and validating it; each gave exactly its VRPs", run_columns},
        {"daemon", "Waybill as a daemon", daemon_columns},
    };
    struct wb_arena arena = {0};
    struct wb_error err = {0};

    if (wb_invocation_has(call, "at"))
        return wb_usage_error(call, "--at cannot move the peers' clocks; the twin is signed now");
    struct wb_findings *findings = wb_workload_findings(
        settings->vrps, settings->size != 0 ? settings->size : DEFAULT_VRP_COUNT, &err);
    if (findings == NULL) {
        wb_log_error(WB_LOG_ERROR, &err);
        return WB_EXIT_USAGE;
    }
    bool done = open_arena(&arena, findings, settings->size, &err);
    wb_findings_release(findings);
    done = done && measure(&arena, settings, sheets, &err);
    wb_progress_end();
    if (!done)
        wb_log_error(WB_LOG_ERROR, &err);
    /* What was measured before a failure is still worth having. */
    wb_sheets_print(sheets, SHEET_COUNT, settings->json);
    close_arena(&arena);
    return done ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option options[] = {
    {"vrps", WB_OPTION_TEXT, AT(vrps), "FILE", "make the twin of these VRPs, not of random ones"},
    {"size", WB_OPTION_NUMBER, AT(size), "N",
     "how many VRPs (default: all of the file, or 10000 random ones)", NULL, 10, 10000000},
    {"no-peers", WB_OPTION_FLAG, AT(no_peers), NULL, "run Waybill alone"},
    {"json", WB_OPTION_FLAG, AT(json), NULL, "print JSON"},
    {NULL},
};

const struct wb_command wb_bench_peers = {
    .name = "peers",
    .summary = "time validation beside rpki-client and FORT, on a signed twin of the RPKI",
    .details = "At the real size it needs about 25 minutes and 12 GB under $TMPDIR.",
    .groups = (const struct wb_option_group[]){{"Options", options, 0}, {NULL}},
    .settings_size = sizeof(struct settings),
    .run = run_bench,
};
