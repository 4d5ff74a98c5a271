/* An explanation for a terminal. */
#include "base/encoding.h"
#include "rp/explain/explain.h"
#include "rp/slurm/slurm.h"

#include <inttypes.h>

static void put_line(struct wb_buffer *out, const char *format, ...) WB_PRINTF(2, 3);

/* Names in it come from repositories, so control characters are escaped. */
static void put_line(struct wb_buffer *out, const char *format, ...) {
    struct wb_buffer line = {0};
    va_list arguments;
    va_start(arguments, format);
    wb_put_vformat(&line, format, arguments);
    va_end(arguments);
    wb_put_printable(out, wb_buffer_cursor(&line));
    wb_put_u8(out, '\n');
    wb_buffer_free(&line);
}

static const char *time_text(int64_t instant, char text[WB_TIME_TEXT_SIZE]) {
    return instant == WB_NEVER ? "an unknown time" : wb_time_text(instant, text);
}

static void put_chain(struct wb_buffer *out, const struct wb_findings *findings, uint32_t index) {
    char until[WB_TIME_TEXT_SIZE];
    for (; index != WB_NO_INDEX; index = findings->issuers.items[index].parent) {
        const struct wb_issuer *issuer = &findings->issuers.items[index];
        put_line(out, "      %s %s", issuer->parent == WB_NO_INDEX ? "anchor" : "CA",
                 issuer->certificate_uri != NULL ? issuer->certificate_uri : "");
        char next[WB_TIME_TEXT_SIZE];
        put_line(out, "        certificate until %s, manifest and CRL until %s",
                 time_text(issuer->not_after, until), time_text(issuer->next_update, next));
    }
}

static void put_source(struct wb_buffer *out, const struct wb_snapshot *snapshot,
                       struct wb_origin origin) {
    const struct wb_object *object = wb_snapshot_object(snapshot, origin);
    const char *location = wb_snapshot_issuer(snapshot, origin)->batch->location;
    const char *anchor = wb_snapshot_anchor_name(snapshot, origin);
    char expires[WB_TIME_TEXT_SIZE], own[WB_TIME_TEXT_SIZE];
    const char *until = time_text(wb_snapshot_expires(snapshot, origin), expires);
    if (object->kind == WB_OBJECT_ASSERTED) {
        put_line(out, "    SLURM assertion in %s%s%s", location, object->name[0] ? ": " : "",
                 object->name);
    } else if (object->kind == WB_OBJECT_IMPORTED) {
        put_line(out, "    entry of %s, under anchor %s, until %s", location, anchor, until);
    } else {
        put_line(out, "    ROA %s%s", location, object->name);
        put_line(out, "      under anchor %s, until %s; its own certificate until %s", anchor,
                 until, time_text(object->not_after, own));
        put_chain(out, snapshot->findings, origin.issuer);
    }
}

static void put_item(struct wb_buffer *out, const struct wb_snapshot *snapshot,
                     enum wb_standing standing, const struct wb_explained_vrp *item) {
    static const char *const relations[] = {"matches", "the route is too long", "another origin",
                                            "allows no origin"};
    char prefix[WB_PREFIX_TEXT_SIZE];
    bool would_match = standing != WB_STANDING_SERVED && item->relation == WB_RELATION_MATCH;
    put_line(out, "  %s max %u AS%" PRIu32 ": %s", wb_prefix_text(&item->vrp->prefix, prefix),
             item->vrp->max_length, item->vrp->asn,
             would_match ? "would match" : relations[item->relation]);
    if (standing == WB_STANDING_SERVED) {
        struct wb_origins origins = wb_snapshot_vrp_origins(snapshot, item->vrp);
        for (size_t i = 0; i < WB_MIN(origins.count, (size_t)WB_MAX_EXPLAINED_SOURCES); i++)
            put_source(out, snapshot, origins.items[i]);
        if (origins.count > WB_MAX_EXPLAINED_SOURCES)
            put_line(out, "    and %zu more sources", origins.count - WB_MAX_EXPLAINED_SOURCES);
    } else if (standing == WB_STANDING_REJECTED) {
        const struct wb_rejection *rejection = item->rejection;
        put_line(out, "    refused: %s", rejection->uri);
        put_line(out, "      %s%s%s", rejection->rule, rejection->rule[0] ? ": " : "",
                 rejection->cause);
    } else {
        if (standing == WB_STANDING_FILTERED) {
            const struct wb_slurm_filter *filter = wb_slurm_vrp_filter(snapshot->slurm, item->vrp);
            put_line(out, "    filter on line %zu of %s%s%s", filter->line, filter->path,
                     filter->comment[0] ? ": " : "", filter->comment);
        }
        put_source(out, snapshot, item->origin);
    }
}

static void put_claim(struct wb_buffer *out, const struct wb_snapshot *snapshot, const char *lead,
                      const struct wb_vrp_record *record) {
    const struct wb_issuer *issuer = wb_snapshot_issuer(snapshot, record->origin);
    char prefix[WB_PREFIX_TEXT_SIZE];
    put_line(out, "  %s%s max %u AS%" PRIu32 ", by a path of %" PRIu32 " CAs: %s%s", lead,
             wb_prefix_text(&record->vrp.prefix, prefix), record->vrp.max_length, record->vrp.asn,
             issuer->depth + 1, issuer->batch->location,
             wb_snapshot_object(snapshot, record->origin)->name);
}

static void put_conflicts(struct wb_buffer *out, const struct wb_explanation *explanation) {
    const struct wb_snapshot *snapshot = explanation->snapshot;
    if (explanation->conflicts.count != 0)
        wb_put_format(out, "\nConflicts of assignment paths (%s):\n",
                      snapshot->findings->enforces_longest_path ? "enforced" : "only reported");
    for (size_t i = 0; i < explanation->conflicts.count; i++) {
        put_claim(out, snapshot, "", &explanation->conflicts.items[i]->loser);
        put_claim(out, snapshot, "  loses to ", &explanation->conflicts.items[i]->winner);
    }
}

void wb_explanation_put_text(const struct wb_explanation *explanation, struct wb_buffer *out) {
    static const char *const titles[] = {"Covering VRPs", "Removed by SLURM", "Expired",
                                         "Claimed by rejected ROAs"};
    char prefix[WB_PREFIX_TEXT_SIZE], *reason = wb_explanation_reason(explanation);
    wb_put_format(out, "%s AS%" PRIu32 " %s\n%s\n", wb_prefix_text(&explanation->prefix, prefix),
                  explanation->asn, wb_validity_name(explanation->validity), reason);
    free(reason);
    for (size_t standing = 0; standing < WB_STANDING_COUNT; standing++) {
        if (explanation->lists[standing].count != 0)
            wb_put_format(out, "\n%s:\n", titles[standing]);
        for (size_t i = 0; i < explanation->lists[standing].count; i++)
            put_item(out, explanation->snapshot, standing, &explanation->lists[standing].items[i]);
    }
    put_conflicts(out, explanation);
    if (explanation->omitted != 0)
        wb_put_format(out, "\n%zu more VRPs are not shown.\n", explanation->omitted);
    if (explanation->blind_spots != 0 && explanation->validity != WB_VALIDITY_VALID)
        wb_put_format(out, "\nAnchors, CAs and manifests that failed, and may hide a ROA: %zu.\n",
                      explanation->blind_spots);
}
