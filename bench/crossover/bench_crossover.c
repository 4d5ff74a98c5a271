#include "base/file.h"
#include "base/log.h"
#include "base/net.h"
#include "bench/crossover/delay.h"
#include "bench/crossover/study.h"
#include "bench/workload/vrps.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

enum {
    SMALLEST_SIZE = 1000,
};

static const double round_trips[] = {1e-3, 10e-3};

static const struct effort {
    uint64_t size, routes, repeats, trial_ms;
    size_t sizes;
} thorough = {725000, 100000, 3, 60, WB_MAX_SIZES}, quick = {16000, 10000, 2, 12, 3};

struct settings {
    struct wb_testbed_source source;
    const char *vrps, *rtr, *query, *mrt, *output;
    uint64_t size, routes, seed, skew, period, repeats, trial_ms;
    bool quick, json;
};

struct run {
    const struct settings *settings;
    struct effort effort;
    struct wb_study study;
    struct wb_findings *vrps;   /* Those to sign, if any. */
    struct wb_traffic recorded; /* With --mrt. */
};

static bool has_signed_source(const struct settings *settings) {
    const struct wb_testbed_source *source = &settings->source;
    return source->tals.count != 0 || source->cache != NULL || source->from != NULL;
}

static bool forge_and_serve(struct run *run, struct wb_error *err) {
    struct wb_study *study = &run->study;
    const char *tals = NULL;
    struct wb_testbed_source source = {{&tals, 1}};
    bool is_export = run->settings->vrps != NULL;
    bool takes_all = is_export && !study->quick && run->settings->size == 0;

    wb_log(WB_LOG_INFO, "signing the ROAs");
    study->roa_source = is_export ? "a VRP file, signed again" : "made up and signed";
    return wb_testbed_forge(study->testbed.lab, run->vrps, takes_all ? SIZE_MAX : run->effort.size,
                            !is_export || study->quick, &tals, &source.from, err) &&
           wb_testbed_serve(&study->testbed, &source, err);
}

static bool start_rp(struct run *run, struct wb_error *err) {
    const struct settings *settings = run->settings;
    struct wb_study *study = &run->study;

    if (settings->rtr != NULL) {
        study->roa_source = "a running RP";
        study->testbed.rtr = settings->rtr;
        study->testbed.query = settings->query;
        return true;
    }
    if (run->vrps != NULL)
        return forge_and_serve(run, err);
    wb_log(WB_LOG_INFO, "validating the ROAs");
    study->roa_source = settings->source.from != NULL ? "a folder" : "a cache";
    return wb_testbed_serve(&study->testbed, &settings->source, err);
}

static bool sweep_with_delay(struct wb_study *study, const struct wb_scene *scene,
                             double round_trip, struct wb_error *err) {
    struct wb_delay *rtr = wb_delay_start(scene->rtr, round_trip, err);
    struct wb_delay *query = rtr != NULL ? wb_delay_start(scene->query, round_trip, err) : NULL;
    bool worked = query != NULL &&
                  wb_study_sweep(study,
                                 &(struct wb_scene){wb_delay_address(rtr), wb_delay_address(query),
                                                    scene->table, scene->traffic},
                                 round_trip, &(struct wb_sweep_result){0}, err);

    wb_delay_stop(rtr);
    wb_delay_stop(query);
    return worked;
}

static bool announce(const char *what) {
    wb_log(WB_LOG_INFO, "measuring %s", what);
    return true;
}

static bool study_in_depth(struct wb_study *study, const struct wb_scene *scene,
                           struct wb_error *err) {
    bool worked = announce("memory, first verdicts and CPU") &&
                  wb_study_footprint(study, scene, err) && announce("auto mode on a burst") &&
                  wb_study_burst(study, scene, err) && announce("longer round trips");

    for (size_t i = 0; worked && i < WB_COUNT(round_trips); i++)
        worked = sweep_with_delay(study, scene, round_trips[i], err);
    return worked && announce("caches and many routers") && wb_study_caches(study, scene, err) &&
           wb_study_crowds(study, scene, err);
}

/* The RP's set may have changed meanwhile, and with it some verdicts. */
static bool check_verdicts(struct wb_study *study, const struct wb_traffic *traffic,
                           struct wb_error *err) {
    struct wb_vrp_table *later = wb_testbed_read_table(&study->testbed, err);

    if (later == NULL)
        return false;
    study->verdicts += traffic->verdicts;
    study->misjudged += wb_traffic_count_misjudged(traffic, later);
    wb_vrp_table_free(later);
    return true;
}

static bool study_table(struct run *run, const struct wb_vrp_table *table, struct wb_error *err) {
    struct wb_study *study = &run->study;
    struct wb_traffic traffic = {0};
    struct wb_scene scene = {study->testbed.rtr, study->testbed.query, table, &traffic};

    wb_log(WB_LOG_INFO, "measuring cost against n with %zu VRPs", wb_vrp_table_count(table));
    if (run->settings->mrt != NULL)
        wb_traffic_copy_routes(&traffic, &run->recorded);
    else
        wb_traffic_generate(&traffic, table, run->effort.routes, (double)run->settings->skew / 100,
                            run->settings->seed);
    bool worked = wb_traffic_prepare(&traffic, table, scene.query, err);
    if (worked && study->size_count == 0 && traffic.attribute_bytes == 0)
        worked = wb_fail(err, NULL, "the RP has a signed ROA for none of the routes");
    worked = worked && wb_study_sweep(study, &scene, 0, &study->sizes[study->size_count], err) &&
             (study->size_count++ != 0 || study_in_depth(study, &scene, err)) &&
             check_verdicts(study, &traffic, err);
    wb_traffic_free(&traffic);
    return worked;
}

static bool study_part(struct run *run, const struct wb_vrp_table *whole, size_t size,
                       struct wb_error *err) {
    struct wb_study *study = &run->study;
    struct wb_vrp_table *table = wb_testbed_thin(&study->testbed, whole, size, err)
                                     ? wb_testbed_read_table(&study->testbed, err)
                                     : NULL;

    if (table == NULL)
        return false;
    bool is_new = study->size_count == 0 ||
                  (double)wb_vrp_table_count(table) < study->sizes[study->size_count - 1].m;
    bool worked = !is_new || study_table(run, table, err);
    wb_vrp_table_free(table);
    return worked;
}

/* The sizes are evenly spaced on a logarithmic axis. A running RP has only its own. */
static bool study_sizes(struct run *run, const struct wb_vrp_table *whole, struct wb_error *err) {
    double largest = (double)wb_vrp_table_count(whole);

    if (run->study.testbed.daemon == NULL)
        return study_table(run, whole, err);
    if (run->settings->size != 0 || run->settings->quick)
        largest = fmin(largest, (double)run->effort.size);
    double shrinking = fmin(SMALLEST_SIZE, largest / 4) / largest;
    for (size_t i = 0; i < run->effort.sizes; i++) {
        double size = largest * pow(shrinking, (double)i / (double)(run->effort.sizes - 1));
        if (!study_part(run, whole, (size_t)round(size), err))
            return false;
    }
    return true;
}

static bool measure(struct run *run, struct wb_error *err) {
    struct wb_study *study = &run->study;
    struct wb_vrp_table *whole =
        start_rp(run, err) ? wb_testbed_read_table(&study->testbed, err) : NULL;
    bool worked = whole != NULL && study_sizes(run, whole, err) && announce("a revocation") &&
                  wb_study_revocation(study, err);

    wb_vrp_table_free(whole);
    wb_progress_end();
    if (worked)
        wb_study_conclude(study);
    return worked;
}

static bool report(const struct run *run, struct wb_error *err) {
    const struct settings *settings = run->settings;
    struct wb_buffer text = {0};

    (settings->json ? wb_study_put_json : wb_study_put_text)(&run->study, &text);
    bool printed = wb_file_replace("-", 0, wb_buffer_cursor(&text), err);
    wb_buffer_free(&text);
    return (settings->output == NULL || wb_study_save(&run->study, settings->output, err)) &&
           printed &&
           (run->study.misjudged == 0 || wb_fail(err, NULL, "the modes gave different verdicts"));
}

static bool make_output_folder(const char *path, struct wb_error *err) {
    return wb_folder_make(path, err) &&
           (access(path, W_OK) == 0 || wb_fail(err, NULL, "%s", strerror(errno)));
}

/* Whatever the user named is tried before anything that takes long. */
static bool read_inputs(struct run *run, struct wb_error *err) {
    const struct settings *settings = run->settings;
    const char *addresses[] = {settings->rtr, settings->query};

    for (size_t i = 0; i < WB_COUNT(addresses); i++)
        if ((err->object = addresses[i]) != NULL &&
            !wb_endpoint_parse(addresses[i], &(struct wb_endpoint){0}, err))
            return false;
    if (settings->rtr == NULL && !has_signed_source(settings) &&
        (run->vrps = wb_workload_findings(settings->vrps, run->effort.size, err)) == NULL)
        return false;
    if ((err->object = settings->mrt) != NULL &&
        !wb_traffic_read_mrt(&run->recorded, settings->mrt, run->effort.routes, err))
        return false;
    if ((err->object = settings->output) != NULL && !make_output_folder(settings->output, err))
        return false;
    err->object = NULL;
    return true;
}

static uint64_t given_or(uint64_t given, uint64_t fallback) {
    return given != 0 ? given : fallback;
}

static struct run plan(const struct settings *settings) {
    struct effort effort = settings->quick ? quick : thorough;

    effort.size = given_or(settings->size, effort.size);
    effort.routes = given_or(settings->routes, effort.routes);
    return (struct run){settings, effort,
                        .study = {settings->quick, given_or(settings->repeats, effort.repeats),
                                  (double)settings->period,
                                  (double)given_or(settings->trial_ms, effort.trial_ms) / 1000}};
}

static bool run_study(struct run *run, struct wb_error *err) {
    const struct settings *settings = run->settings;
    struct wb_study *study = &run->study;
    struct wb_lab *lab = study->testbed.lab = wb_lab_open(err);

    if (lab == NULL)
        return false;
    study->route_source =
        settings->mrt != NULL
            ? wb_lab_text(lab, "%zu from an MRT file", run->recorded.routes.count)
            : wb_lab_text(lab, "%" PRIu64 " from seed %" PRIu64 ", with a Zipf exponent of %g",
                          run->effort.routes, settings->seed, (double)settings->skew / 100);
    wb_study_start(study);
    bool worked = measure(run, err) && report(run, err);
    wb_study_free(study);
    wb_lab_close(lab);
    return worked;
}

static int run_bench(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    int sources = has_signed_source(settings) + (settings->vrps != NULL) + (settings->rtr != NULL);
    struct run run = plan(settings);
    struct wb_error err = {0};

    if ((settings->rtr == NULL) != (settings->query == NULL))
        return wb_usage_error(call, "a running RP needs both --rtr and --query");
    if (sources > 1)
        return wb_usage_error(call, "give only one of a cache or folder, --vrps, and a running RP");
    if (settings->rtr != NULL && settings->size != 0)
        return wb_usage_error(call, "--size cannot change a running RP");
    int status = !read_inputs(&run, &err) ? WB_EXIT_USAGE
                 : run_study(&run, &err)  ? WB_EXIT_DONE
                                          : WB_EXIT_FAILED;
    if (status != WB_EXIT_DONE)
        wb_log_error(WB_LOG_ERROR, &err);
    wb_findings_release(run.vrps);
    wb_traffic_free(&run.recorded);
    return status;
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option roa_options[] = {
    {"tal", WB_OPTION_LIST, AT(source.tals), "FILE|DIR", "the anchors of a cache or a folder"},
    {"cache", WB_OPTION_TEXT, AT(source.cache), "DIR", "serve this cache, and fetch nothing"},
    {"from", WB_OPTION_TEXT, AT(source.from), "DIR", "serve the objects in this folder"},
    {"vrps", WB_OPTION_TEXT, AT(vrps), "FILE", "sign this export again, and serve it"},
    {"rtr", WB_OPTION_TEXT, AT(rtr), "ADDR", "load this running RP; it needs --query too"},
    {"query", WB_OPTION_TEXT, AT(query), "ADDR", "the running RP's query server"},
    {"size", WB_OPTION_NUMBER, AT(size), "N",
     "the largest m (default: all, or 725000 made-up VRPs; quick: 16000)", NULL, 100, 10000000},
    {NULL},
};

static const struct wb_option route_options[] = {
    {"mrt", WB_OPTION_TEXT, AT(mrt), "FILE", "replay these routes, rather than generate them"},
    {"routes", WB_OPTION_NUMBER, AT(routes), "N", "how many (default: 100000; quick: 10000)", NULL,
     100, 10000000},
    {"seed", WB_OPTION_NUMBER, AT(seed), "N", "the seed of generated routes", "1", 0, UINT32_MAX},
    {"skew", WB_OPTION_NUMBER, AT(skew), "N", "their Zipf exponent, in hundredths", "80", 0, 300},
    {NULL},
};

static const struct wb_option options[] = {
    {"quick", WB_OPTION_FLAG, AT(quick), NULL, "three small sizes, in about half a minute"},
    {"period", WB_OPTION_NUMBER, AT(period), "SECONDS",
     "the refresh period, in which rtr loads its table once", "3600", 1, 86400},
    {"repeats", WB_OPTION_NUMBER, AT(repeats), "N", "of each measurement (default: 3; quick: 2)",
     NULL, 1, WB_MAX_REPEATS},
    {"trial-ms", WB_OPTION_NUMBER, AT(trial_ms), "N",
     "how long each rate is offered (default: 60; quick: 12)", NULL, 1, 10000},
    {"output", WB_OPTION_TEXT, AT(output), "DIR", "write CSV, JSON, plots and report.html here"},
    {"json", WB_OPTION_FLAG, AT(json), NULL, "print JSON"},
    {NULL},
};

const struct wb_command wb_bench_crossover = {
    .name = "crossover",
    .arguments = "[OPTION]...",
    .summary = "measure the rate of routes above which a full table beats attached ROAs",
    .details = "Without a source of ROAs it signs made-up ones. It takes a few minutes, and its "
               "figures mean little on a busy machine.",
    .groups = (const struct wb_option_group[]){{"Options", options, 0},
                                               {"ROAs", roa_options, 0},
                                               {"Routes", route_options, 0},
                                               {NULL}},
    .settings_size = sizeof(struct settings),
    .run = run_bench,
};
