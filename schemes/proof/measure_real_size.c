/* Proofs over a whole set of VRPs: their size, their cost, and that they give the table's verdicts.
 */
#include "base/clock.h"
#include "base/random.h"
#include "bench/crossover/player.h"
#include "bench/report/stats.h"
#include "bench/workload/vrps.h"
#include "router-ext/mrt/mrt.h"
#include "schemes/proof/measure.h"
#include "schemes/proof/prover.h"

enum {
    NOW = 1, /* So that nothing in an archived file has expired. */
    LIFETIME = 3600,
    SAMPLED_ROUTES = 20000,
    SAMPLED_CHANGES = 1000,
    BATCH = 256, /* Proofs between readings of the clock. */
};

const struct wb_sheet_column wb_real_size_columns[] = {
    {"figure", "Figure", WB_UNIT_TEXT}, {"value", "Value", WB_UNIT_COUNT}, {NULL}};
const struct wb_sheet_column wb_real_time_columns[] = {
    {"figure", "Step", WB_UNIT_TEXT}, {"seconds", "CPU time", WB_UNIT_SECONDS}, {NULL}};

struct run {
    struct wb_sheet *values, *times;
    const struct wb_snapshot *snapshot;
    struct wb_signer signer;
    struct wb_signed_trees set;
    struct wb_proof_checker checker;
    struct wb_random random;

    struct claim {
        struct wb_ruling ruling;
        struct wb_buffer proof;
    } batch[BATCH];
    size_t pending;
    WB_ARRAY(double) sizes;
    double making, checking, verdicts[3];
};

static void add_time(struct run *run, const char *figure, double seconds) {
    WB_SHEET_ADD(run->times, {.text = figure}, {seconds});
}

static void add_value(struct run *run, const char *figure, double value) {
    WB_SHEET_ADD(run->values, {.text = figure}, {value});
}

static bool settle_batch(struct run *run, struct wb_error *err) {
    struct claim *end = run->batch + run->pending;
    char text[WB_PREFIX_TEXT_SIZE];
    double start = wb_thread_cpu_seconds();

    run->pending = 0;
    for (struct claim *claim = run->batch; claim < end; claim++) {
        wb_buffer_clear(&claim->proof);
        wb_put_proof(&claim->proof, &run->set, &claim->ruling.route);
    }
    double made = wb_thread_cpu_seconds();
    for (struct claim *claim = run->batch; claim < end; claim++)
        if (wb_proof_check(&run->checker, wb_buffer_cursor(&claim->proof), NOW, &claim->ruling,
                           err) != WB_CHECK_GOOD)
            return false;
    run->checking += wb_thread_cpu_seconds() - made;
    run->making += made - start;
    for (const struct claim *claim = run->batch; claim < end; claim++) {
        const struct wb_ruling *ruling = &claim->ruling;
        if (ruling->validity !=
            wb_vrp_table_judge(run->snapshot->table, &ruling->route, ruling->origin))
            return wb_fail(err, NULL, "the proof for %s does not give the table's verdict",
                           wb_prefix_text(&ruling->route, text));
        run->verdicts[ruling->validity]++;
        *WB_PUSH(&run->sizes) = (double)claim->proof.size;
    }
    return true;
}

static bool add_route(struct run *run, const struct wb_prefix *prefix, uint32_t origin,
                      struct wb_error *err) {
    run->batch[run->pending++].ruling = wb_ruling_start(prefix, origin);
    return run->pending < BATCH || settle_batch(run, err);
}

static bool add_mrt_routes(struct run *run, const char *path, struct wb_error *err) {
    struct wb_mrt *mrt = wb_mrt_open(path, err);
    enum wb_mrt_step step = WB_MRT_FAILED;
    struct wb_mrt_route route;

    while (mrt != NULL && (step = wb_mrt_next(mrt, &route, err)) == WB_MRT_ROUTE &&
           add_route(run, &route.prefix, route.origin, err))
        continue;
    wb_mrt_close(mrt);
    err->object = step != WB_MRT_END ? path : NULL;
    return step == WB_MRT_END;
}

static const struct wb_vrp *any_vrp(struct run *run) {
    return &run->snapshot->vrps[wb_random_below(&run->random, run->snapshot->vrp_count)];
}

/* In turn a VRP's own route, its prefix from another AS, and a prefix up to 8 bits shorter. */
static bool add_sampled_routes(struct run *run, struct wb_error *err) {
    for (size_t i = 0; i < SAMPLED_ROUTES; i++) {
        struct wb_vrp vrp = *any_vrp(run);
        if (i % 3 == 1)
            vrp.asn = any_vrp(run)->asn;
        if (i % 3 == 2)
            wb_prefix_truncate(&vrp.prefix, vrp.prefix.length - WB_MIN(vrp.prefix.length, 8));
        if (!add_route(run, &vrp.prefix, vrp.asn, err))
            return false;
    }
    return true;
}

static bool measure_routes(struct run *run, struct wb_text_list files, struct wb_error *err) {
    for (size_t i = 0; i < files.count; i++)
        if (!add_mrt_routes(run, files.items[i], err))
            return false;
    if ((files.count == 0 && !add_sampled_routes(run, err)) || !settle_batch(run, err))
        return false;
    size_t count = run->sizes.count;
    if (count == 0)
        return wb_fail(err, NULL, "there are no routes");
    wb_sort_reals(run->sizes.items, count);
    add_value(run, "valid routes", run->verdicts[WB_VALIDITY_VALID]);
    add_value(run, "invalid routes", run->verdicts[WB_VALIDITY_INVALID]);
    add_value(run, "not-found routes", run->verdicts[WB_VALIDITY_NOT_FOUND]);
    add_value(run, "proof bytes, median", wb_percentile(run->sizes.items, count, 0.5));
    add_value(run, "proof bytes, 99th percentile", wb_percentile(run->sizes.items, count, 0.99));
    add_value(run, "proof bytes, most", run->sizes.items[count - 1]);
    add_time(run, "make a proof", run->making / (double)count);
    add_time(run, "verify under a known root", run->checking / (double)count);
    return true;
}

/* A prefix of up to 16 bits less than a VRP's comes, takes in all within it, and goes. Each change
 * is made beside a copy that shares the old nodes, and is signed, as in the daemon. */
static void measure_changes(struct run *run) {
    double times[SAMPLED_CHANGES];
    struct wb_buffer policy = {0};

    for (size_t i = 0; i < SAMPLED_CHANGES; i++) {
        struct wb_vrp vrp = *any_vrp(run);
        unsigned shorter =
            (unsigned)wb_random_below(&run->random, WB_MIN(vrp.prefix.length, 16) + 1);
        wb_prefix_truncate(&vrp.prefix, vrp.prefix.length - shorter);
        struct wb_interval interval = wb_interval_of_prefix(&vrp.prefix);
        struct wb_signed_trees next = wb_signed_trees_copy(&run->set);
        double start = wb_thread_cpu_seconds();
        wb_buffer_clear(&policy);
        wb_put_vrp_policy(&policy, &vrp, 1, WB_NEVER);
        if (i % 2 == 0 || !wb_tree_remove(&next.trees[interval.space - 1], &interval))
            wb_tree_put(&next.trees[interval.space - 1], &interval, wb_buffer_cursor(&policy));
        wb_signed_trees_sign(&next, &run->signer, NOW, LIFETIME);
        wb_signed_trees_clear(&next);
        times[i] = wb_thread_cpu_seconds() - start;
    }
    wb_buffer_free(&policy);
    struct wb_spread spread = wb_spread_of(times, SAMPLED_CHANGES);
    add_time(run, "one change and its signature, median", spread.median);
    add_time(run, "one change and its signature, most", spread.most);
}

static double update(struct run *run) {
    double start = wb_thread_cpu_seconds();

    wb_prover_update(&run->set, run->snapshot, &run->signer, NOW, LIFETIME);
    return wb_thread_cpu_seconds() - start;
}

static bool measure(struct run *run, struct wb_text_list files, struct wb_error *err) {
    if (run->snapshot->vrp_count == 0)
        return wb_fail(err, NULL, "there are no VRPs");
    if (!wb_signer_generate(&run->signer, err) ||
        !wb_proof_checker_trust(&run->checker, &run->signer.key, err))
        return false;
    add_value(run, "VRPs", (double)run->snapshot->vrp_count);
    add_time(run, "build", update(run));
    add_time(run, "find what differs in a new set", update(run));
    measure_changes(run);
    return measure_routes(run, files, err);
}

bool wb_measure_real_size(const char *vrps, size_t count, struct wb_text_list mrt_files,
                          struct wb_sheet *sizes, struct wb_sheet *times, struct wb_error *err) {
    struct wb_findings *findings = wb_workload_findings(vrps, count, err);

    if (findings == NULL)
        return false;
    struct run *run = WB_NEW(struct run);
    run->values = sizes;
    run->times = times;
    run->snapshot = wb_snapshot_build(findings, NULL, NOW);
    run->set = wb_signed_trees_empty(WB_ROOT_OF_VRPS);
    bool is_right = measure(run, mrt_files, err);
    for (size_t i = 0; i < BATCH; i++)
        wb_buffer_free(&run->batch[i].proof);
    free(run->sizes.items);
    wb_signed_trees_clear(&run->set);
    wb_snapshot_release(run->snapshot);
    wb_findings_release(findings);
    free(run);
    return is_right;
}
