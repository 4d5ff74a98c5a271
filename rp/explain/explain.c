#include "rp/explain/explain.h"

#include <inttypes.h>

static enum wb_relation relation_of(const struct wb_explanation *explanation,
                                    const struct wb_vrp *vrp) {
    if (wb_vrp_matches(vrp, explanation->prefix.length, explanation->asn))
        return WB_RELATION_MATCH;
    if (vrp->asn == 0)
        return WB_RELATION_AS0;
    return vrp->asn == explanation->asn ? WB_RELATION_TOO_LONG : WB_RELATION_OTHER_ORIGIN;
}

static void consider(struct wb_explanation *explanation, enum wb_standing standing,
                     struct wb_explained_vrp item) {
    if (!wb_prefix_covers(&item.vrp->prefix, &explanation->prefix))
        return;
    item.relation = relation_of(explanation, item.vrp);
    *WB_PUSH(&explanation->lists[standing]) = item;
}

static void search_expired(struct wb_explanation *explanation, uint32_t index) {
    const struct wb_issuer *issuer = &explanation->snapshot->findings->issuers.items[index];
    for (uint32_t i = 0; i < issuer->batch->object_count; i++) {
        const struct wb_object *object = &issuer->batch->objects[i];
        if (wb_object_expires(issuer, object) >= explanation->snapshot->built)
            continue;
        for (uint32_t j = 0; j < object->vrp_count; j++)
            consider(explanation, WB_STANDING_EXPIRED,
                     (struct wb_explained_vrp){&issuer->batch->vrps[object->first_vrp + j],
                                               .origin = {index, i}});
    }
}

static void search_rejected(struct wb_explanation *explanation, uint32_t index) {
    const struct wb_issuer *issuer = &explanation->snapshot->findings->issuers.items[index];
    const struct wb_batch *batch = issuer->batch;
    for (uint32_t i = 0; i < batch->rejection_count; i++) {
        const struct wb_rejection *rejection = &batch->rejections[i];
        /* A refused manifest claims all of its ROAs, though its last good set may serve them. */
        bool is_manifest =
            issuer->manifest_uri != NULL && strcmp(rejection->uri, issuer->manifest_uri) == 0;
        for (size_t j = 0; j < rejection->vrp_count; j++)
            if (wb_prefix_covers(&rejection->vrps[j].prefix, &explanation->prefix) &&
                (!is_manifest ||
                 wb_snapshot_find_vrp(explanation->snapshot, &rejection->vrps[j]) == NULL))
                consider(explanation, WB_STANDING_REJECTED,
                         (struct wb_explained_vrp){&rejection->vrps[j],
                                                   .origin = {index, WB_NO_INDEX},
                                                   .rejection = rejection});
    }
}

static void search_conflicts(struct wb_explanation *explanation) {
    const struct wb_snapshot *snapshot = explanation->snapshot;
    for (size_t i = 0; i < snapshot->conflict_count; i++) {
        const struct wb_conflict *conflict = &snapshot->conflicts[i];
        if (!wb_prefix_covers(&conflict->loser.vrp.prefix, &explanation->prefix) ||
            !wb_prefix_covers(&conflict->winner.vrp.prefix, &explanation->prefix))
            continue;
        if (explanation->conflicts.count < WB_MAX_EXPLAINED)
            *WB_PUSH(&explanation->conflicts) = conflict;
        else
            explanation->omitted++;
    }
}

static int compare_items(const void *left, const void *right) {
    const struct wb_explained_vrp *a = left, *b = right;
    if (a->relation != b->relation)
        return WB_COMPARE(a->relation, b->relation);
    if (a->vrp->prefix.length != b->vrp->prefix.length)
        return WB_COMPARE(b->vrp->prefix.length, a->vrp->prefix.length);
    return wb_vrp_compare(a->vrp, b->vrp);
}

void wb_explain(const struct wb_snapshot *snapshot, const struct wb_prefix *prefix, uint32_t asn,
                struct wb_explanation *out) {
    const struct wb_findings *findings = snapshot->findings;
    *out = (struct wb_explanation){snapshot, *prefix, asn,
                                   wb_vrp_table_judge(snapshot->table, prefix, asn)};
    for (const struct wb_vrp *vrp = wb_vrp_table_first_covering(snapshot->table, prefix);
         vrp != NULL; vrp = wb_vrp_table_next_covering(snapshot->table, vrp))
        consider(out, WB_STANDING_SERVED, (struct wb_explained_vrp){vrp});
    for (size_t i = 0; i < snapshot->removed_count; i++)
        consider(out, WB_STANDING_FILTERED,
                 (struct wb_explained_vrp){&snapshot->removed[i].vrp,
                                           .origin = snapshot->removed[i].origin});
    search_conflicts(out);
    for (uint32_t i = 0; i < findings->issuers.count; i++) {
        if (snapshot->expired_count != 0)
            search_expired(out, i);
        search_rejected(out, i);
    }
    for (size_t i = 0; i < findings->anchors.count; i++) {
        const struct wb_anchor_status *anchor = &findings->anchors.items[i];
        const struct wb_counts *counts = &anchor->counts;
        out->blind_spots +=
            anchor->error != NULL
                ? 1
                : counts->invalid_cas + counts->invalid_manifests + counts->stale_manifests;
    }
    for (size_t i = 0; i < WB_STANDING_COUNT; i++) {
        size_t count = out->lists[i].count;
        if (count != 0)
            qsort(out->lists[i].items, count, sizeof *out->lists[i].items, compare_items);
        out->lists[i].count = WB_MIN(count, (size_t)WB_MAX_EXPLAINED);
        out->omitted += count - out->lists[i].count;
    }
}

void wb_explanation_free(struct wb_explanation *explanation) {
    for (size_t i = 0; i < WB_STANDING_COUNT; i++)
        free(explanation->lists[i].items);
    free(explanation->conflicts.items);
}

static const char *lost_match(const struct wb_explanation *explanation) {
    static const char *const remarks[] = {
        [WB_STANDING_FILTERED] = " A VRP that would make it valid is removed by a SLURM filter.",
        [WB_STANDING_EXPIRED] = " A VRP that would make it valid has expired.",
        [WB_STANDING_REJECTED] = " A ROA that would make it valid was rejected.",
    };
    for (size_t i = WB_STANDING_FILTERED; i < WB_STANDING_COUNT; i++)
        if (explanation->lists[i].count != 0 &&
            explanation->lists[i].items[0].relation == WB_RELATION_MATCH)
            return remarks[i];
    for (size_t i = 0; i < explanation->conflicts.count; i++)
        if (wb_vrp_matches(&explanation->conflicts.items[i]->loser.vrp, explanation->prefix.length,
                           explanation->asn))
            return " A VRP that would make it valid loses to a longer assignment path.";
    return "";
}

char *wb_explanation_reason(const struct wb_explanation *explanation) {
    const struct wb_explained_vrp *served = explanation->lists[WB_STANDING_SERVED].items;
    size_t count = explanation->lists[WB_STANDING_SERVED].count;
    unsigned longest = 0;
    if (count == 0)
        return wb_format("No VRP covers the prefix.%s", lost_match(explanation));
    if (served->relation == WB_RELATION_MATCH)
        return wb_format("A VRP allows AS%" PRIu32 " to announce the prefix.", explanation->asn);
    if (served->relation == WB_RELATION_AS0)
        return wb_format("Only VRPs for AS0 cover the prefix, which allow no origin.%s",
                         lost_match(explanation));
    if (served->relation == WB_RELATION_OTHER_ORIGIN)
        return wb_format("VRPs cover the prefix, but none is for AS%" PRIu32 ".%s",
                         explanation->asn, lost_match(explanation));
    for (size_t i = 0; i < count && served[i].relation == WB_RELATION_TOO_LONG; i++)
        longest = WB_MAX(longest, served[i].vrp->max_length);
    return wb_format("The prefix is a /%u, but AS%" PRIu32 " may announce it only up to /%u.%s",
                     explanation->prefix.length, explanation->asn, longest,
                     lost_match(explanation));
}
