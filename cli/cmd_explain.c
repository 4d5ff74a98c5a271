#include "base/rows.h"
#include "rp/explain/explain.h"
#include "rp/source.h"

struct settings {
    bool json;
    struct wb_source_settings source;
};

static const struct wb_option options[] = {
    {"json", WB_OPTION_FLAG, offsetof(struct settings, json), NULL, "write JSON"},
    {0},
};

static const struct wb_option_group groups[] = {
    {"Output", options, 0},
    WB_SOURCE_GROUPS(offsetof(struct settings, source)),
    {0},
};

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};
    struct wb_route_row route;
    if (call->arguments.count != 2)
        return wb_usage_error(call, "give a prefix and its origin, such as 192.0.2.0/24 AS64496");
    if (!wb_route_from_words(call->arguments.items, &route, &err))
        return wb_usage_error(call, "%s", err.cause);
    if (!route.has_origin)
        return wb_usage_error(call, "a route with no origin is invalid wherever a VRP covers it; "
                                    "give AS0 to list those VRPs");

    const struct wb_snapshot *snapshot;
    int status = wb_source_snapshot(call, &settings->source, &snapshot, NULL);
    if (status != WB_EXIT_DONE)
        return status;
    struct wb_explanation explanation;
    struct wb_buffer text = {0};
    wb_explain(snapshot, &route.prefix, route.origin, &explanation);
    (settings->json ? wb_explanation_put_json : wb_explanation_put_text)(&explanation, &text);
    status = wb_print(WB_EXIT_DONE, &text);
    wb_explanation_free(&explanation);
    wb_snapshot_release(snapshot);
    return status;
}

const struct wb_command wb_cmd_explain = {
    .name = "explain",
    .arguments = "PREFIX ASN [OPTION]...",
    .summary = "say why a route has its verdict",
    .details = "Lists the VRPs that cover the route, each with its ROA, chain and expiry, and\n"
               "those that SLURM removed, that have expired, or whose ROA was rejected. It\n"
               "fetches the RPKI first, unless --offline is given.",
    .groups = groups,
    .settings_size = sizeof(struct settings),
    .most_arguments = 2,
    .run = run,
};
