#include "rp/walk/report.h"

#include <inttypes.h>

#define PREFETCH_STAGE ((size_t)4)

struct report {
    const struct wb_pass *pass;
    struct wb_fault_log *log;
    struct wb_findings *findings;
    struct wb_counts *counts; /* The current anchor's. */
    struct wb_buffer text;
    int64_t holds_until;
};

static const char *keep(struct report *report, struct wb_cursor start, struct wb_cursor end) {
    wb_buffer_clear(&report->text);
    wb_put_cursor(&report->text, start);
    wb_put_cursor(&report->text, end);
    return wb_findings_keep_text(report->findings, wb_buffer_text(&report->text));
}

/* All but what the CA's own publication point decides. */
static struct wb_issuer place(struct report *report, const struct wb_node *node, uint32_t parent) {
    struct wb_child ca = wb_node_certificate(node);
    struct wb_issuer issuer = {
        .manifest_uri = keep(report, ca.manifest_uri, (struct wb_cursor){0}),
        .anchor = node->anchor->index,
        .parent = parent,
        .repository = WB_NO_INDEX,
        .depth = node->depth,
        .not_after = ca.not_after,
        .chain_not_before = ca.not_before,
        .chain_expires = ca.not_after,
    };
    if (parent == WB_NO_INDEX) {
        issuer.certificate_uri = wb_findings_keep_text(report->findings, node->anchor->uri);
        return issuer;
    }
    const struct wb_issuer *above = &report->findings->issuers.items[parent];
    issuer.certificate_uri = keep(report, wb_cursor_of_text(above->batch->location), ca.name);
    issuer.chain_not_before = WB_MAX(issuer.chain_not_before, above->chain_not_before);
    issuer.chain_expires = WB_MIN(issuer.chain_expires, above->chain_expires);
    if (node->has_departed) /* No pass need come when the bridge's time is up. */
        issuer.chain_expires = WB_MIN(issuer.chain_expires, node->parent->result->departed_until);
    return issuer;
}

static void add_refused(struct report *report, const struct wb_node *node, uint32_t parent) {
    static const struct {
        const char *rule, *unit;
    } limits[WB_MEASURES] = {
        [WB_MEASURE_CAS] = {"--max-cas", "CAs"},
        [WB_MEASURE_REPOSITORIES] = {"--max-repositories", "repositories"},
        [WB_MEASURE_MANIFEST_BYTES] = {"--max-anchor-size", "bytes of manifests"},
        [WB_MEASURE_FILE_BYTES] = {"--max-anchor-size", "bytes of files"},
        [WB_MEASURE_PAYLOADS] = {"--max-payloads", "payloads"},
    };
    struct wb_issuer issuer = place(report, node, parent);
    struct wb_error err;
    wb_error_set(&err, limits[node->refused_for].rule,
                 "its anchor has more than %" PRIu64 " %s, and this branch is past its share",
                 report->pass->limits[node->refused_for], limits[node->refused_for].unit);
    struct wb_rejection rejection = {issuer.certificate_uri, err.rule, err.cause};
    struct wb_batch_builder *builder = wb_batch_builder_new();
    struct wb_cursor directory = wb_uri_directory(wb_cursor_of_text(issuer.manifest_uri));
    wb_batch_add_rejection(builder, &rejection);
    issuer.batch = wb_batch_finish(builder, keep(report, directory, (struct wb_cursor){0}));
    wb_batch_builder_free(builder);
    *WB_PUSH(&report->findings->issuers) = issuer;
    if (report->log != NULL)
        wb_fault_log_batch(report->log, issuer.batch);
}

/* Each read leads to the next, so they are asked for in stages, some siblings ahead. */
static void prefetch_children(const struct wb_node *node, uint32_t current) {
    if (current + 3 * PREFETCH_STAGE >= node->child_count)
        return;
    struct wb_node *const *next = node->children + current;
    wb_prefetch(next[3 * PREFETCH_STAGE], sizeof **next);
    wb_node_prefetch(next[2 * PREFETCH_STAGE]);
    if (next[PREFETCH_STAGE]->result != NULL)
        wb_prefetch(next[PREFETCH_STAGE]->result->batch, sizeof(struct wb_batch));
}

static void add_node(struct report *report, const struct wb_node *node, uint32_t parent) {
    const struct wb_result *result = node->result;
    if (result == NULL)
        return;
    uint32_t index = (uint32_t)report->findings->issuers.count, refused = 0;
    struct wb_issuer issuer = place(report, node, parent);
    issuer.batch = wb_batch_hold(result->batch);
    if (result->usable) {
        issuer.next_update = result->good.next_update;
        issuer.chain_not_before = WB_MAX(issuer.chain_not_before, result->good.not_before);
        issuer.chain_expires = WB_MIN(issuer.chain_expires, result->good.expires);
    }
    if (report->log != NULL) {
        issuer.repository = node->status;
        if (!node->unreachable || result->usable) /* Else its repository's fault says it all. */
            wb_fault_log_batch(report->log, result->batch);
    }
    *WB_PUSH(&report->findings->issuers) = issuer;
    wb_counts_add(report->counts, &result->counts);
    if (issuer.repository != WB_NO_INDEX) {
        struct wb_repository_status *at = &report->findings->repositories.items[issuer.repository];
        at->points++;
        wb_counts_add(&at->counts, &result->counts);
    }
    report->holds_until = WB_MIN(report->holds_until, result->window.until);

    for (uint32_t i = 0; i < node->child_count; i++) {
        prefetch_children(node, i);
        if (node->children[i]->refused_for == WB_MEASURE_NONE)
            add_node(report, node->children[i], index);
        else if (refused++ < WB_MAX_WARNINGS_PER_POINT)
            add_refused(report, node->children[i], index);
    }
    report->counts->cas -= refused;
    report->counts->invalid_cas += refused;
}

/* An anchor whose own manifest cannot be used yields nothing, so it has not validated either. */
static char *why_anchor_failed(const struct report *report, const struct wb_anchor *anchor) {
    if (anchor->root == NULL)
        return wb_copy_text(anchor->tal_fault);
    if (report->pass->offline && anchor->completed == 0)
        return wb_copy_text("the cache holds no finished run from this anchor");
    if (!anchor->valid)
        return wb_copy_text(anchor->fault);
    if (anchor->root->refused_for != WB_MEASURE_NONE)
        return wb_copy_text("--max-anchor-size: its own publication point is too large");
    const struct wb_result *result = anchor->root->result;
    if (result == NULL)
        return wb_copy_text("its repository has not been fetched yet");
    if (result->usable)
        return NULL;
    const struct wb_rejection *rejection = &result->batch->rejections[0];
    return wb_format("%s: %s%s%s", rejection->uri, rejection->rule,
                     *rejection->rule == '\0' ? "" : ": ", rejection->cause);
}

static void log_anchor(struct wb_fault_log *log, const struct wb_anchor *anchor,
                       const char *error) {
    char *object = wb_format("trust anchor %s", anchor->name);
    const char *fault = anchor->tal_fault != NULL ? anchor->tal_fault : anchor->fault;
    if (error != NULL || fault != NULL)
        wb_fault_log_note(log, object, "", error != NULL ? error : fault);
    free(object);
}

static bool add_anchor(struct report *report, const struct wb_anchor *anchor) {
    struct wb_anchor_status *status = WB_PUSH(&report->findings->anchors);
    char *error = why_anchor_failed(report, anchor);
    status->name = wb_findings_keep_text(report->findings, anchor->name);
    status->error = wb_findings_keep_text(report->findings, error);
    if (report->log != NULL)
        log_anchor(report->log, anchor, error);
    free(error);
    if (anchor->root == NULL || (report->pass->offline && anchor->completed == 0))
        return false;
    report->holds_until = WB_MIN(report->holds_until, anchor->window.until);
    report->counts = &status->counts;
    *(anchor->valid ? &status->counts.cas : &status->counts.invalid_cas) = 1;
    if (anchor->valid && anchor->root->refused_for == WB_MEASURE_NONE)
        add_node(report, anchor->root, WB_NO_INDEX);
    return status->error == NULL;
}

size_t wb_report(const struct wb_pass *pass, struct wb_fault_log *log,
                 struct wb_findings *findings) {
    struct report report = {pass, log, findings, .holds_until = WB_NEVER};
    size_t validated = 0;
    for (size_t i = 0; log != NULL && i < findings->repositories.count; i++) {
        const struct wb_repository_status *repository = &findings->repositories.items[i];
        if (repository->error != NULL)
            wb_fault_log_note(log, repository->uri, "", repository->error);
    }
    for (size_t i = 0; i < pass->anchors->count; i++)
        validated += add_anchor(&report, pass->anchors->items[i]);
    findings->next_change = report.holds_until == WB_NEVER ? WB_NEVER : report.holds_until + 1;
    if (report.text.failed)
        wb_out_of_memory();
    wb_buffer_free(&report.text);
    if (log != NULL)
        wb_fault_log_settle(log);
    return validated;
}
