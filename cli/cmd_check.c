#include "base/file.h"
#include "base/log.h"
#include "base/rows.h"
#include "base/text.h"
#include "router-ext/check/figures.h"
#include "router-ext/mrt/mrt.h"
#include "rp/source.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum {
    OUTPUT_PIECE_SIZE = 64 * 1024,
    PROGRESS_ROUTES = 65536,
    MAX_REPORTED_FAULTS = 20,
};

struct settings {
    const char *mrt, *vrps, *stats_file;
    bool stats;
    struct wb_router_options router;
};

struct run {
    const struct wb_snapshot *snapshot; /* This judges, or else the checker does. */
    struct wb_checker *checker;
    struct wb_buffer lines;
    uint64_t routes, totals[3], faults;
    bool failed;
};

static void fail(struct run *run, const struct wb_error *err) {
    wb_log_error(WB_LOG_ERROR, err);
    run->failed = true;
}

static void write_lines(struct run *run) {
    struct wb_error err = {0};

    if (run->lines.failed)
        wb_out_of_memory();
    if (run->lines.size != 0 && !ferror(stdout) &&
        (fwrite(run->lines.bytes, run->lines.size, 1, stdout) != 1 || fflush(stdout) != 0)) {
        wb_error_set(&err, NULL, "cannot write: %s", strerror(errno));
        wb_output_error("-", &err);
        run->failed = true;
    }
    wb_buffer_clear(&run->lines);
}

static void put_verdict(void *user, const struct wb_route_row *route, enum wb_validity validity) {
    struct run *run = user;
    char text[WB_PREFIX_TEXT_SIZE];

    wb_put_text(&run->lines, wb_prefix_text(&route->prefix, text));
    wb_put_text(&run->lines, route->has_origin ? " AS" : " none");
    if (route->has_origin)
        wb_put_decimal(&run->lines, route->origin);
    wb_put_u8(&run->lines, ' ');
    wb_put_text(&run->lines, wb_validity_name(validity));
    wb_put_u8(&run->lines, '\n');
    run->totals[validity]++;
    if (++run->routes % PROGRESS_ROUTES == 0 && !isatty(STDOUT_FILENO))
        wb_progress("%" PRIu64 " routes", run->routes);
    if (run->lines.size >= OUTPUT_PIECE_SIZE)
        write_lines(run);
}

static void judge(struct run *run, const struct wb_route_row *route) {
    struct wb_error err = {0};

    if (run->snapshot != NULL)
        put_verdict(run, route,
                    wb_vrp_table_judge(run->snapshot->table, &route->prefix, route->origin));
    else if (!wb_checker_add(run->checker, route, &err))
        fail(run, &err);
}

static void flush(struct run *run) {
    struct wb_error err = {0};
    bool drained = run->failed || run->checker == NULL || wb_checker_drain(run->checker, &err);

    write_lines(run);
    if (!drained)
        fail(run, &err);
}

/* A fault that ends the input is always reported. */
static void report_fault(struct run *run, const struct wb_error *err, bool is_last) {
    if (++run->faults <= MAX_REPORTED_FAULTS || is_last) {
        flush(run);
        wb_log_error(WB_LOG_ERROR, err);
    }
}

static void judge_mrt(struct run *run, struct wb_mrt *mrt, const char *path) {
    struct wb_error err = {.object = wb_input_name(path)};
    struct wb_mrt_route route;
    enum wb_mrt_step step;

    while (!run->failed && (step = wb_mrt_next(mrt, &route, &err)) != WB_MRT_END) {
        if (step == WB_MRT_ROUTE)
            judge(run, &(struct wb_route_row){route.prefix, route.origin != 0, route.origin});
        else
            report_fault(run, &err, step == WB_MRT_FAILED);
    }
}

static void judge_rows(struct run *run, struct wb_input *input) {
    struct wb_error err = {.object = "standard input"};
    struct wb_rows *rows = wb_route_rows_open(input);
    enum wb_row_result result = WB_ROW_READ;
    struct wb_route_row route;

    while (!run->failed && result != WB_ROW_FAILED &&
           (result = wb_route_rows_next(rows, &route, &err)) != WB_ROW_END) {
        if (result == WB_ROW_READ)
            judge(run, &route);
        else
            report_fault(run, &err, result == WB_ROW_FAILED);
        if (wb_rows_may_wait(rows))
            flush(run);
    }
    wb_rows_close(rows);
}

static void report(struct run *run, const struct settings *settings) {
    struct wb_error err = {.object = settings->stats_file};
    struct wb_buffer text = {0};

    wb_progress_end();
    if (run->faults > MAX_REPORTED_FAULTS)
        wb_log(WB_LOG_ERROR, "%" PRIu64 " parts of the input could not be read", run->faults);
    if (!run->failed)
        wb_log(WB_LOG_INFO,
               "%" PRIu64 " route%s: %" PRIu64 " valid, %" PRIu64 " invalid, %" PRIu64 " not-found",
               run->routes, run->routes == 1 ? "" : "s", run->totals[WB_VALIDITY_VALID],
               run->totals[WB_VALIDITY_INVALID], run->totals[WB_VALIDITY_NOT_FOUND]);
    if (settings->stats) {
        wb_checker_put_figures(run->checker, &text);
        fputs(wb_buffer_text(&text), stderr);
        wb_buffer_clear(&text);
    }
    if (settings->stats_file != NULL) {
        wb_checker_put_json(run->checker, &text);
        if (!wb_file_replace(settings->stats_file, 0666, wb_buffer_cursor(&text), &err))
            fail(run, &err);
    }
    wb_buffer_free(&text);
}

static const char *router_option_given(const struct wb_invocation *call) {
    for (const struct wb_option *option = wb_router_option_table; option->name != NULL; option++)
        if (wb_invocation_has(call, option->name))
            return option->name;
    return NULL;
}

/* The verdicts would come from the default RP, while the user has named another. */
static void warn_of_unused_servers(const struct wb_router_options *router) {
    if (router->mode == WB_MODE_RTR && router->rtr.count == 0 && router->query.count != 0)
        wb_log(WB_LOG_WARNING, "this mode does not use --query; name the RP with --rtr");
    if ((router->mode == WB_MODE_QUERY || router->mode == WB_MODE_ATTACH) &&
        router->query.count == 0 && router->rtr.count != 0)
        wb_log(WB_LOG_WARNING, "this mode does not use --rtr; name the RP with --query");
}

static bool check_usage(const struct wb_invocation *call, struct wb_error *err) {
    struct settings *settings = call->settings;
    struct wb_router_options *router = &settings->router;
    bool reads_stdin = settings->mrt ? strcmp(settings->mrt, "-") == 0 : call->arguments.count == 0;

    if (call->arguments.count == 1)
        return wb_fail(
            err, NULL,
            "a route is a PREFIX and an ASN; a file goes with --mrt or on standard input");
    if (call->arguments.count != 0 && settings->mrt != NULL)
        return wb_fail(err, NULL, "give a route or --mrt, not both");
    wb_router_options_add_scheme(router, call, settings);
    if (settings->vrps != NULL && router->scheme != NULL)
        return wb_fail(err, NULL, "the scheme \"%s\" is for a running RP, not for --vrps",
                       router->scheme);
    if (settings->vrps != NULL) {
        const char *other = router_option_given(call);
        if (other != NULL || settings->stats || settings->stats_file != NULL)
            return wb_fail(err, NULL, "--%s is for a running RP, and does not go with --vrps",
                           other             ? other
                           : settings->stats ? "stats"
                                             : "stats-file");
        return !reads_stdin || strcmp(settings->vrps, "-") != 0 ||
               wb_fail(err, NULL, "the VRPs and the routes cannot both be on standard input");
    }
    if (wb_invocation_has(call, "mode")) {
        warn_of_unused_servers(router);
        return true;
    }
    router->mode = router->rtr.count != 0 ? WB_MODE_RTR : WB_MODE_QUERY;
    return (router->rtr.count == 0) != (router->query.count == 0) ||
           wb_fail(err, NULL, "give --vrps FILE, or --mode to ask a running RP");
}

static int open_judge(const struct wb_invocation *call, struct run *run) {
    const struct settings *settings = call->settings;
    struct wb_source_settings source = {0};
    struct wb_error err = {0};

    if (settings->vrps == NULL) {
        run->checker = wb_checker_new(&settings->router, put_verdict, run, &err);
        return run->checker != NULL ? WB_EXIT_DONE : wb_usage_error(call, "%s", err.cause);
    }
    wb_options_default(wb_source_options, &source);
    wb_options_default(wb_fetch_options, &source.fetch);
    source.vrps = settings->vrps;
    return wb_source_snapshot(call, &source, &run->snapshot, NULL);
}

/* The routes come from `mrt`, else from `input`, else there is just `route`. */
static int check(const struct wb_invocation *call, struct wb_mrt *mrt, struct wb_input *input,
                 const struct wb_route_row *route) {
    const struct settings *settings = call->settings;
    struct run run = {0};
    int status = open_judge(call, &run);

    if (status != WB_EXIT_DONE)
        return status;
    if (mrt != NULL)
        judge_mrt(&run, mrt, settings->mrt);
    else if (input != NULL)
        judge_rows(&run, input);
    else
        judge(&run, route);
    flush(&run);
    report(&run, settings);
    wb_checker_free(run.checker);
    wb_snapshot_release(run.snapshot);
    wb_buffer_free(&run.lines);
    if (run.failed)
        return WB_EXIT_FAILED;
    return run.faults != 0 ? WB_EXIT_USAGE : WB_EXIT_DONE;
}

static int run_check(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {.object = wb_input_name(settings->mrt ? settings->mrt : "-")};
    struct wb_route_row route = {0};
    struct wb_input *input = NULL;
    struct wb_mrt *mrt = NULL;

    if (!check_usage(call, &err) ||
        (call->arguments.count != 0 && !wb_route_from_words(call->arguments.items, &route, &err)))
        return wb_usage_error(call, "%s", err.cause);
    if (settings->mrt != NULL)
        mrt = wb_mrt_open(settings->mrt, &err);
    else if (call->arguments.count == 0)
        input = wb_input_open("-", &err);
    if (call->arguments.count == 0 && mrt == NULL && input == NULL) {
        wb_log_error(WB_LOG_ERROR, &err);
        return WB_EXIT_USAGE;
    }
    int status = check(call, mrt, input, &route);
    wb_mrt_close(mrt);
    wb_input_close(input);
    return status;
}

static const struct wb_option options[] = {
    {"mrt", WB_OPTION_TEXT, offsetof(struct settings, mrt), "FILE",
     "judge the routes of an MRT table or update file; plain, gzip or bzip2"},
    {"vrps", WB_OPTION_TEXT, offsetof(struct settings, vrps), "FILE|URL",
     "judge by a validator's export, in place of a running RP"},
    {"stats", WB_OPTION_FLAG, offsetof(struct settings, stats), NULL,
     "show the time of each stage, and the counters"},
    {"stats-file", WB_OPTION_TEXT, offsetof(struct settings, stats_file), "FILE",
     "write those figures there, as JSON"},
    {0},
};

const struct wb_command wb_cmd_check = {
    .name = "check",
    .arguments = "[PREFIX ASN | --mrt FILE] (--vrps FILE | --mode MODE) [OPTION]...",
    .summary = "judge routes by a VRP file or a running RP",
    .details = "Without a route or --mrt, it reads \"PREFIX ASN\" lines from standard input. It\n"
               "prints \"PREFIX AS64496 valid|invalid|not-found\" for each route, in order, and\n"
               "the totals on standard error. The origin \"none\" stands for a path that ends in\n"
               "an AS_SET. In attach mode it plays both the sender and the receiver.",
    .groups = (const struct wb_option_group[]){{"Options", options, 0},
                                               {"Router", wb_router_option_table,
                                                offsetof(struct settings, router)},
                                               {0}},
    .settings_size = sizeof(struct settings),
    .most_arguments = 2,
    .run = run_check,
};
