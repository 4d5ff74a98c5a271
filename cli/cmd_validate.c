#include "base/file.h"
#include "base/log.h"
#include "rp/export/export.h"
#include "rp/source.h"
#include "rp/walk/result.h"

struct settings {
    struct wb_source_settings source;
    struct wb_export_settings export;
};

static void summarize_validation(const struct wb_findings *findings) {
    struct wb_counts sum = {0};
    size_t anchors = 0, failed_fetches = 0;
    for (size_t i = 0; i < findings->anchors.count; i++) {
        anchors += findings->anchors.items[i].error == NULL;
        wb_counts_add(&sum, &findings->anchors.items[i].counts);
    }
    for (size_t i = 0; i < findings->repositories.count; i++)
        failed_fetches += findings->repositories.items[i].error != NULL;
    wb_log(WB_LOG_INFO, "validated in %.1f s: anchors %zu of %zu, CAs %u, ROAs %u",
           findings->seconds, anchors, findings->anchors.count, sum.cas, sum.roas);
    uint32_t objects =
        sum.invalid_cas + sum.invalid_roas + sum.invalid_aspas + sum.invalid_router_certs;
    uint32_t manifests = sum.invalid_manifests + sum.stale_manifests;
    if (failed_fetches + objects + manifests != 0)
        wb_log(WB_LOG_INFO, "faults: failed fetches %zu, unusable manifests %u, refused objects %u",
               failed_fetches, manifests, objects);
}

static int write_export(const struct wb_snapshot *snapshot,
                        const struct wb_export_settings *settings,
                        const struct wb_export_filter *filter) {
    struct wb_error err = {0};
    if (!wb_export_to_file(snapshot, settings->format, filter, settings->output, &err))
        return wb_output_error(settings->output, &err);
    if (snapshot->findings->has_signed_objects)
        summarize_validation(snapshot->findings);
    wb_log(WB_LOG_INFO, "payloads: VRPs %zu, router keys %zu, ASPAs %zu", snapshot->vrp_count,
           snapshot->key_count, snapshot->aspa_count);
    return WB_EXIT_DONE;
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    const struct wb_snapshot *snapshot = NULL;
    struct wb_export_filter filter = {0};
    struct wb_error err = {0};
    int status;
    if (!wb_export_filter_from(&settings->export, &filter, &err))
        status = wb_usage_error(call, "%s", err.cause);
    else if (!wb_output_probe(settings->export.output, &err))
        status = wb_output_error(settings->export.output, &err);
    else
        status = wb_source_snapshot(call, &settings->source, &snapshot, NULL);
    if (status == WB_EXIT_DONE)
        status = write_export(snapshot, &settings->export, &filter);
    wb_snapshot_release(snapshot);
    wb_export_filter_free(&filter);
    return status;
}

const struct wb_command wb_cmd_validate = {
    .name = "validate",
    .arguments = "[OPTION]...",
    .summary = "fetch and validate the RPKI once, and write its payloads",
    .details = "Writes CSV to standard output unless told otherwise. An output file is replaced\n"
               "whole, and is left as it was if no trust anchor validates.",
    .groups =
        (const struct wb_option_group[]){
            {"Output", wb_export_options, offsetof(struct settings, export)},
            WB_SOURCE_GROUPS(offsetof(struct settings, source)),
            {0},
        },
    .settings_size = sizeof(struct settings),
    .run = run,
};
