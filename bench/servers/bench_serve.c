#include "base/command.h"
#include "base/json.h"
#include "base/log.h"
#include "bench/lab/lab.h"
#include "bench/servers/load.h"
#include "bench/workload/vrps.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    LOAD_SECONDS = 900,
    SINGLE_SYNCS = 3,
    MIB = 1 << 20,
};

struct settings {
    const char *vrps;
    uint64_t size, routers, queries;
    bool no_peer, json;
};

struct server_result {
    double load_seconds;
    struct wb_load_result sync;
};

struct run {
    const struct settings *settings;
    struct wb_lab *lab;
    struct wb_vrp_table *table;
    size_t count;
    const char *path;
    struct server_result ours, stayrtr;
    struct wb_load_result crowd, queries;
    bool has_peer;
};

static bool write_vrps(struct run *run, struct wb_error *err) {
    const struct wb_vrp *vrps = wb_vrp_table_items(run->table);
    struct wb_buffer json = {0};
    char prefix[WB_PREFIX_TEXT_SIZE];
    wb_put_text(&json, "{\"roas\": [");
    for (size_t i = 0; i < run->count; i++)
        wb_put_format(&json, "%s\n{\"asn\": %u, \"prefix\": \"%s\", \"maxLength\": %u}",
                      i == 0 ? "" : ",", vrps[i].asn, wb_prefix_text(&vrps[i].prefix, prefix),
                      vrps[i].max_length);
    wb_put_text(&json, "]}\n");
    run->path = wb_lab_write(run->lab, "vrps.json", wb_buffer_text(&json), err);
    wb_buffer_free(&json);
    return run->path != NULL;
}

/* Starts an RTR server at `address`, and keeps the best of a few syncs. */
static struct wb_child *measure_server(const struct run *run, const char *const *argv,
                                       const char *address, const char *ready,
                                       struct server_result *out, struct wb_error *err) {
    uint64_t started_ns = wb_monotonic_ns();
    struct wb_child *child = wb_lab_start(run->lab, argv, err);
    struct wb_target target;
    err->object = argv[0];
    if (child == NULL || !wb_child_wait_for_log(child, ready, LOAD_SECONDS, err) ||
        !wb_lab_wait_for_listener(address, err) || !wb_address_parse(address, &target.address, err))
        return NULL;
    out->load_seconds = (double)(wb_monotonic_ns() - started_ns) / 1e9;
    target.pid = wb_child_pid(child);
    for (int i = 0; i < SINGLE_SYNCS; i++) {
        struct wb_load_result sync;
        if (!wb_load_sync(&target, 1, run->count, &sync, err))
            return NULL;
        if (i == 0 || sync.seconds < out->sync.seconds)
            out->sync = sync;
    }
    return child;
}

static bool measure_ours(struct run *run, struct wb_error *err) {
    const char *rtr = wb_lab_address(run->lab), *query = wb_lab_address(run->lab);
    struct wb_child *child =
        measure_server(run,
                       WB_ARGV("waybill", "serve", "--vrps", run->path, "--rtr", rtr, "--query",
                               query, "--http", "off"),
                       rtr, " at serial ", &run->ours, err);
    if (child == NULL)
        return false;
    struct wb_target target = {wb_child_pid(child)};
    bool worked = wb_address_parse(rtr, &target.address, err) &&
                  wb_load_sync(&target, run->settings->routers, run->count, &run->crowd, err) &&
                  wb_address_parse(query, &target.address, err) &&
                  wb_load_queries(&target, wb_vrp_table_items(run->table), run->count,
                                  run->settings->queries, &run->queries, err);
    wb_child_stop(child);
    return worked;
}

static bool measure_stayrtr(struct run *run, struct wb_error *err) {
    run->has_peer = !run->settings->no_peer && wb_lab_has_program("stayrtr");
    if (!run->has_peer)
        return true;
    const char *rtr = wb_lab_address(run->lab);
    return measure_server(run,
                          WB_ARGV("stayrtr", "-cache", run->path, "-checktime=false", "-bind", rtr,
                                  "-metrics.addr", wb_lab_address(run->lab)),
                          rtr, "Server started", &run->stayrtr, err) != NULL;
}

static void print_server(const char *name, const struct server_result *server) {
    printf("%-8s %9.2f %12.3f %12.3f %12.1f\n", name, server->load_seconds, server->sync.seconds,
           server->sync.cpu_seconds, (double)server->sync.base_bytes / MIB);
}

static void print_text(const struct run *run) {
    double queries = (double)run->settings->queries;
    printf("%zu VRPs, over loopback\n\n", run->count);
    printf("%-8s %9s %12s %12s %12s\n", "Server", "Load (s)", "Sync (s)", "Its CPU (s)",
           "Memory (MiB)");
    print_server("Waybill", &run->ours);
    if (run->has_peer) {
        print_server("StayRTR", &run->stayrtr);
        printf("\nOne full sync: %.1f times StayRTR's speed",
               run->stayrtr.sync.seconds / run->ours.sync.seconds);
    }
    printf("\n%" PRIu64 " routers at once: %.2f s, %.2f s of CPU, %.1f MiB more\n",
           run->settings->routers, run->crowd.seconds, run->crowd.cpu_seconds,
           (double)(run->crowd.peak_bytes - run->crowd.base_bytes) / MIB);
    printf("Pipelined queries: %.0f answers a second, %.0f for each second of the server's CPU\n",
           queries / run->queries.seconds, queries / run->queries.cpu_seconds);
}

static void put_load(struct wb_json *json, const char *key, uint64_t count,
                     const struct wb_load_result *load) {
    wb_json_object(json, key);
    wb_json_integer(json, "count", (int64_t)count);
    wb_json_real(json, "seconds", load->seconds);
    wb_json_real(json, "cpu_seconds", load->cpu_seconds);
    wb_json_integer(json, "base_bytes", (int64_t)load->base_bytes);
    wb_json_integer(json, "peak_bytes", (int64_t)load->peak_bytes);
    wb_json_object_end(json);
}

static void print_json(const struct run *run) {
    struct wb_buffer text = {0};
    struct wb_json json = {.out = &text};
    wb_json_object(&json, NULL);
    wb_json_integer(&json, "vrps", (int64_t)run->count);
    wb_json_object(&json, "waybill");
    wb_json_real(&json, "load_seconds", run->ours.load_seconds);
    put_load(&json, "sync", 1, &run->ours.sync);
    put_load(&json, "routers", run->settings->routers, &run->crowd);
    put_load(&json, "queries", run->settings->queries, &run->queries);
    wb_json_object_end(&json);
    if (run->has_peer) {
        wb_json_object(&json, "stayrtr");
        wb_json_real(&json, "load_seconds", run->stayrtr.load_seconds);
        put_load(&json, "sync", 1, &run->stayrtr.sync);
        wb_json_object_end(&json);
    }
    wb_json_object_end(&json);
    fputs(wb_buffer_text(&text), stdout);
    wb_buffer_free(&text);
}

static int run_bench(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};
    struct run run = {settings};
    run.table = wb_workload_table(settings->vrps, settings->size, &err);
    if (run.table == NULL) {
        wb_log_error(WB_LOG_ERROR, &err);
        return WB_EXIT_USAGE;
    }
    run.count = wb_vrp_table_count(run.table);
    run.lab = wb_lab_open(&err);
    bool worked = run.lab != NULL && write_vrps(&run, &err) && measure_ours(&run, &err) &&
                  measure_stayrtr(&run, &err);
    if (worked)
        (settings->json ? print_json : print_text)(&run);
    else
        wb_log_error(WB_LOG_ERROR, &err);
    wb_lab_close(run.lab);
    wb_vrp_table_free(run.table);
    return worked ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option options[] = {
    {"vrps", WB_OPTION_TEXT, AT(vrps), "FILE", "serve these VRPs, rather than random ones"},
    {"size", WB_OPTION_NUMBER, AT(size), "N", "how many random VRPs", "725000", 1, 10000000},
    {"routers", WB_OPTION_NUMBER, AT(routers), "N", "routers that sync at once", "200", 1, 1000},
    {"queries", WB_OPTION_NUMBER, AT(queries), "N", "queries to send", "2000000", 1, 100000000},
    {"no-peer", WB_OPTION_FLAG, AT(no_peer), NULL, "leave out StayRTR, even if it is installed"},
    {"json", WB_OPTION_FLAG, AT(json), NULL, "print JSON"},
    {NULL},
};

const struct wb_command wb_bench_serve = {
    .name = "serve",
    .arguments = "[OPTION]...",
    .summary = "time the RTR and query servers, and StayRTR on the same VRPs",
    .groups = (const struct wb_option_group[]){{"Options", options, 0}, {NULL}},
    .settings_size = sizeof(struct settings),
    .run = run_bench,
};
