/* An explanation for programs and for the built-in page. */
#include "rp/explain/explain.h"
#include "rp/slurm/slurm.h"

#include <inttypes.h>
#include <stdio.h>

void wb_json_asn(struct wb_json *json, const char *key, uint32_t asn) {
    char text[16];
    snprintf(text, sizeof text, "AS%" PRIu32, asn);
    wb_json_text(json, key, text);
}

void wb_json_prefix(struct wb_json *json, const char *key, const struct wb_prefix *prefix) {
    char text[WB_PREFIX_TEXT_SIZE];
    wb_json_text(json, key, wb_prefix_text(prefix, text));
}

static void put_chain(struct wb_json *json, const struct wb_findings *findings, uint32_t index) {
    wb_json_array(json, "chain");
    for (; index != WB_NO_INDEX; index = findings->issuers.items[index].parent) {
        const struct wb_issuer *issuer = &findings->issuers.items[index];
        wb_json_object(json, NULL);
        wb_json_text(json, "certificate", issuer->certificate_uri);
        wb_json_time(json, "notAfter", issuer->not_after);
        wb_json_text(json, "manifest", issuer->manifest_uri);
        wb_json_time(json, "nextUpdate", issuer->next_update);
        wb_json_object_end(json);
    }
    wb_json_array_end(json);
}

static void put_source(struct wb_json *json, const struct wb_snapshot *snapshot,
                       struct wb_origin origin) {
    const struct wb_object *object = wb_snapshot_object(snapshot, origin);
    const char *location = wb_snapshot_issuer(snapshot, origin)->batch->location;
    wb_json_object(json, NULL);
    if (object->kind == WB_OBJECT_ROA) {
        char *uri = wb_format("%s%s", location, object->name);
        wb_json_text(json, "type", "roa");
        wb_json_text(json, "uri", uri);
        wb_json_time(json, "notAfter", object->not_after);
        put_chain(json, snapshot->findings, origin.issuer);
        free(uri);
    } else {
        wb_json_text(json, "type", object->kind == WB_OBJECT_ASSERTED ? "exception" : "file");
        wb_json_text(json, "path", location);
    }
    if (object->kind == WB_OBJECT_ASSERTED)
        wb_json_text(json, "comment", object->name);
    wb_json_text(json, "tal", wb_snapshot_anchor_name(snapshot, origin));
    wb_json_time(json, "expires", wb_snapshot_expires(snapshot, origin));
    wb_json_object_end(json);
}

static void put_sources(struct wb_json *json, const struct wb_snapshot *snapshot,
                        struct wb_origins origins) {
    wb_json_integer(json, "sourceCount", (int64_t)origins.count);
    wb_json_array(json, "sources");
    for (size_t i = 0; i < WB_MIN(origins.count, (size_t)WB_MAX_EXPLAINED_SOURCES); i++)
        put_source(json, snapshot, origins.items[i]);
    wb_json_array_end(json);
}

static void put_item(struct wb_json *json, const struct wb_snapshot *snapshot,
                     enum wb_standing standing, const struct wb_explained_vrp *item) {
    static const char *const relations[] = {"match", "too-long", "other-origin", "as0"};
    wb_json_object(json, NULL);
    wb_json_asn(json, "asn", item->vrp->asn);
    wb_json_prefix(json, "prefix", &item->vrp->prefix);
    wb_json_integer(json, "maxLength", item->vrp->max_length);
    wb_json_text(json, "relation", relations[item->relation]);
    if (standing == WB_STANDING_FILTERED) {
        const struct wb_slurm_filter *filter = wb_slurm_vrp_filter(snapshot->slurm, item->vrp);
        wb_json_object(json, "filter");
        wb_json_text(json, "path", filter->path);
        wb_json_integer(json, "line", (int64_t)filter->line);
        wb_json_text(json, "comment", filter->comment);
        wb_json_object_end(json);
    }
    if (standing == WB_STANDING_REJECTED) {
        wb_json_text(json, "uri", item->rejection->uri);
        wb_json_text(json, "rule", item->rejection->rule);
        wb_json_text(json, "cause", item->rejection->cause);
    } else {
        put_sources(json, snapshot,
                    standing == WB_STANDING_SERVED ? wb_snapshot_vrp_origins(snapshot, item->vrp)
                                                   : (struct wb_origins){&item->origin, 1});
    }
    wb_json_object_end(json);
}

void wb_explanation_put_json(const struct wb_explanation *explanation, struct wb_buffer *out) {
    static const char *const names[] = {"vrps", "filtered", "expired", "rejected"};
    struct wb_json json = {.out = out};
    char *reason = wb_explanation_reason(explanation);
    wb_json_object(&json, NULL);
    wb_json_prefix(&json, "prefix", &explanation->prefix);
    wb_json_asn(&json, "asn", explanation->asn);
    wb_json_text(&json, "state", wb_validity_name(explanation->validity));
    wb_json_text(&json, "reason", reason);
    wb_json_time(&json, "now", wb_now());
    for (size_t standing = 0; standing < WB_STANDING_COUNT; standing++) {
        wb_json_array(&json, names[standing]);
        for (size_t i = 0; i < explanation->lists[standing].count; i++)
            put_item(&json, explanation->snapshot, standing,
                     &explanation->lists[standing].items[i]);
        wb_json_array_end(&json);
    }
    wb_json_array(&json, "conflicts");
    for (size_t i = 0; i < explanation->conflicts.count; i++)
        wb_json_conflict(&json, explanation->snapshot, explanation->conflicts.items[i]);
    wb_json_array_end(&json);
    wb_json_integer(&json, "omitted", (int64_t)explanation->omitted);
    wb_json_integer(&json, "blindSpots", (int64_t)explanation->blind_spots);
    wb_json_object_end(&json);
    free(reason);
}
