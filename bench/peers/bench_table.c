/* Our VRP table beside rtrlib's, on the same VRPs and routes. */
#include "base/command.h"
#include "base/log.h"
#include "base/random.h"
#include "bench/report/print.h"
#include "bench/workload/vrps.h"

#include <malloc.h>
#include <rtrlib/rtrlib.h>

enum {
    PASSES = 3,
    MAX_EXTRA_BITS = 4,
    /* rtrlib 0.8.0 misreads the later bits of an IPv6 address. */
    MAX_IPV6_LENGTH = 95,
};

struct settings {
    const char *vrps;
    uint64_t size, lookups;
    bool json;
};

struct route {
    struct wb_prefix prefix;
    struct lrtr_ip_addr address;
    uint32_t origin;
    uint8_t verdicts[2];
};

struct tables {
    const struct wb_vrp_table *source;
    struct wb_vrp_table *ours;
    struct pfx_table theirs;
};

static struct lrtr_ip_addr rtrlib_address(const struct wb_prefix *prefix) {
    struct lrtr_ip_addr address = {prefix->family == WB_IPV4 ? LRTR_IPV4 : LRTR_IPV6};
    struct wb_cursor bytes = wb_cursor_of(prefix->address, sizeof prefix->address);

    for (size_t i = 0; i < 4; i++)
        wb_take_u32(&bytes, &address.u.addr6.addr[i]);
    return address;
}

/* In random order, which is the worst for a cache: half are VRPs' own routes, a quarter are more
 * specific, and a quarter are elsewhere in the VRP's first byte. */
static struct route *make_routes(const struct wb_vrp_table *table, size_t count) {
    struct route *routes = wb_alloc(count, sizeof *routes);
    struct wb_random random = {6811};

    for (size_t i = 0; i < count; i++) {
        struct wb_vrp vrp =
            wb_vrp_table_items(table)[wb_random_below(&random, wb_vrp_table_count(table))];
        uint64_t bits = wb_random_next(&random);
        unsigned length = vrp.prefix.length + (i % 4 == 0 ? 1 + bits % MAX_EXTRA_BITS : 0);
        if (i % 4 == 1)
            memcpy(vrp.prefix.address + 1, &bits, sizeof bits);
        wb_prefix_truncate(&vrp.prefix,
                           WB_MIN(length, vrp.prefix.family == WB_IPV4 ? 32U : MAX_IPV6_LENGTH));
        routes[i] = (struct route){vrp.prefix, rtrlib_address(&vrp.prefix), vrp.asn};
    }
    return routes;
}

static void load_ours(struct tables *tables) {
    size_t count = wb_vrp_table_count(tables->source);
    tables->ours = wb_vrp_table_new(
        wb_copy(wb_vrp_table_items(tables->source), count * sizeof(struct wb_vrp)), count);
    if (tables->ours == NULL)
        wb_out_of_memory();
}

static void load_theirs(struct tables *tables) {
    const struct wb_vrp *vrp = wb_vrp_table_items(tables->source);

    pfx_table_init(&tables->theirs, NULL);
    for (size_t left = wb_vrp_table_count(tables->source); left-- > 0; vrp++) {
        struct pfx_record record = {vrp->asn, rtrlib_address(&vrp->prefix), vrp->prefix.length,
                                    vrp->max_length};
        if (pfx_table_add(&tables->theirs, &record) == PFX_ERROR)
            wb_out_of_memory();
    }
}

static enum wb_validity judge_ours(struct tables *tables, const struct route *route) {
    return wb_vrp_table_judge(tables->ours, &route->prefix, route->origin);
}

static enum wb_validity judge_theirs(struct tables *tables, const struct route *route) {
    enum pfxv_state state = BGP_PFXV_STATE_NOT_FOUND;
    pfx_table_validate(&tables->theirs, route->origin, &route->address, route->prefix.length,
                       &state);
    if (state == BGP_PFXV_STATE_NOT_FOUND)
        return WB_VALIDITY_NOT_FOUND;
    return state == BGP_PFXV_STATE_VALID ? WB_VALIDITY_VALID : WB_VALIDITY_INVALID;
}

static const struct {
    const char *name;
    void (*load)(struct tables *tables);
    enum wb_validity (*judge)(struct tables *tables, const struct route *route);
} kinds[] = {{"Waybill", load_ours, judge_ours}, {"rtrlib", load_theirs, judge_theirs}};

static double heap_bytes(void) {
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

static void measure(struct tables *tables, size_t kind, struct route *routes, size_t count,
                    struct wb_sheet *sheet) {
    double before = heap_bytes();
    uint64_t start_ns = wb_monotonic_ns(), best_ns = UINT64_MAX;

    kinds[kind].load(tables);
    double load_seconds = (double)(wb_monotonic_ns() - start_ns) / WB_NS_PER_SECOND;
    double memory = heap_bytes() - before;
    for (size_t pass = 0; pass < PASSES; pass++) {
        start_ns = wb_monotonic_ns();
        for (size_t i = 0; i < count; i++)
            routes[i].verdicts[kind] = kinds[kind].judge(tables, &routes[i]);
        uint64_t taken_ns = wb_monotonic_ns() - start_ns;
        best_ns = WB_MIN(best_ns, taken_ns);
    }
    WB_SHEET_ADD(sheet, {.text = kinds[kind].name}, {(double)wb_vrp_table_count(tables->source)},
                 {load_seconds}, {memory}, {(double)count * WB_NS_PER_SECOND / (double)best_ns});
}

static int run_bench(const struct wb_invocation *call) {
    static const struct wb_sheet_column columns[] = {
        {"table", "Table", WB_UNIT_TEXT},
        {"vrps", "VRPs", WB_UNIT_COUNT},
        {"load_seconds", "Load", WB_UNIT_SECONDS},
        {"memory_bytes", "Memory", WB_UNIT_BYTES},
        {"lookups_per_second", "Lookups a second", WB_UNIT_NUMBER},
        {NULL},
    };
    const struct settings *settings = call->settings;
    struct wb_sheet sheet = {"tables", "One thread, routes in random order", columns};
    struct wb_error err = {0};
    struct wb_vrp_table *source = wb_workload_table(settings->vrps, settings->size, &err);
    struct tables tables = {source};
    size_t disagreements = 0;

    if (source == NULL) {
        wb_log_error(WB_LOG_ERROR, &err);
        return WB_EXIT_USAGE;
    }
    struct route *routes = make_routes(source, settings->lookups);
    for (size_t kind = 0; kind < WB_COUNT(kinds); kind++)
        measure(&tables, kind, routes, settings->lookups, &sheet);
    for (size_t i = 0; i < settings->lookups; i++)
        disagreements += routes[i].verdicts[0] != routes[i].verdicts[1];
    wb_sheets_print(&sheet, 1, settings->json);
    if (disagreements != 0)
        wb_log(WB_LOG_ERROR, "the tables disagree on %zu routes", disagreements);
    free(routes);
    pfx_table_free(&tables.theirs);
    wb_vrp_table_free(tables.ours);
    wb_vrp_table_free(source);
    return disagreements == 0 ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option options[] = {
    {"vrps", WB_OPTION_TEXT, AT(vrps), "FILE", "use these VRPs, rather than random ones"},
    {"size", WB_OPTION_NUMBER, AT(size), "N", "how many random VRPs", "725000", 1, 10000000},
    {"lookups", WB_OPTION_NUMBER, AT(lookups), "N", "routes to judge", "1000000", 1, 100000000},
    {"json", WB_OPTION_FLAG, AT(json), NULL, "print JSON"},
    {NULL},
};

const struct wb_command wb_bench_table = {
    .name = "table",
    .summary = "time the VRP table beside rtrlib's, and check that they agree",
    .groups = (const struct wb_option_group[]){{"Options", options, 0}, {NULL}},
    .settings_size = sizeof(struct settings),
    .run = run_bench,
};
