#include "base/file.h"
#include "base/log.h"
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

static int print(const struct wb_explanation *explanation, bool json) {
    struct wb_buffer out = {0};
    struct wb_error err = {.object = "standard output"};
    (json ? wb_explanation_put_json : wb_explanation_put_text)(explanation, &out);
    if (out.failed)
        wb_out_of_memory();
    bool written = wb_file_replace("-", 0, wb_buffer_cursor(&out), &err);
    if (!written)
        wb_log_error(WB_LOG_ERROR, &err);
    wb_buffer_free(&out);
    return written ? WB_EXIT_DONE : WB_EXIT_FAILED;
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_error err = {0};
    struct wb_prefix prefix;
    uint32_t asn;
    if (call->arguments.count != 2)
        return wb_usage_error(call, "give a prefix and its origin, such as 192.0.2.0/24 AS64496");
    bool asn_first = wb_cell_is_asn(wb_cursor_of_text(call->arguments.items[0]));
    if (!wb_prefix_parse(wb_cursor_of_text(call->arguments.items[asn_first]), &prefix, &err) ||
        !wb_asn_parse(wb_cursor_of_text(call->arguments.items[!asn_first]), &asn, &err))
        return wb_usage_error(call, "%s", err.cause);

    const struct wb_snapshot *snapshot;
    int status = wb_source_snapshot(call, &settings->source, &snapshot, NULL);
    if (status != WB_EXIT_DONE)
        return status;
    struct wb_explanation explanation;
    wb_explain(snapshot, &prefix, asn, &explanation);
    status = print(&explanation, settings->json);
    wb_explanation_free(&explanation);
    wb_snapshot_release(snapshot);
    return status;
}

const struct wb_command wb_cmd_explain = {
    .name = "explain",
    .arguments = "PREFIX ASN [OPTION]...",
    .summary = "say why a route has its verdict",
    .details =
        "Lists the VRPs that cover the route, each with its ROA, chain and expiry, and those "
        "that SLURM removed, that have expired, or whose ROA was rejected.",
    .groups = groups,
    .settings_size = sizeof(struct settings),
    .most_arguments = 2,
    .run = run,
};
