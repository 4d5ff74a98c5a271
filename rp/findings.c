#include "rp/findings.h"

#include <stdatomic.h>

enum {
    TEXT_BLOCK_SIZE = 64 * 1024
};

struct counted_findings {
    struct wb_findings findings;
    atomic_uint references;
    WB_ARRAY(char *) text_blocks;
    char *free_text;
    size_t free_size;
};

struct wb_findings *wb_findings_new(void) {
    struct counted_findings *counted = WB_NEW(struct counted_findings);
    atomic_init(&counted->references, 1);
    counted->findings.next_change = WB_NEVER;
    return &counted->findings;
}

const char *wb_findings_keep_text(struct wb_findings *findings, const char *text) {
    struct counted_findings *counted = (struct counted_findings *)findings;

    if (text == NULL)
        return NULL;
    size_t size = strlen(text) + 1;
    if (size > counted->free_size) {
        counted->free_size = WB_MAX(size, (size_t)TEXT_BLOCK_SIZE);
        counted->free_text = wb_resize(NULL, counted->free_size, 1);
        *WB_PUSH(&counted->text_blocks) = counted->free_text;
    }
    const char *kept = memcpy(counted->free_text, text, size);
    counted->free_text += size;
    counted->free_size -= size;
    return kept;
}

const struct wb_findings *wb_findings_hold(const struct wb_findings *findings) {
    ((struct counted_findings *)findings)->references++;
    return findings;
}

void wb_findings_release(const struct wb_findings *findings) {
    struct counted_findings *counted = (struct counted_findings *)findings;

    if (counted == NULL || --counted->references != 0)
        return;
    for (size_t i = 0; i < findings->issuers.count; i++)
        wb_batch_release(findings->issuers.items[i].batch);
    for (size_t i = 0; i < counted->text_blocks.count; i++)
        free(counted->text_blocks.items[i]);
    free(counted->text_blocks.items);
    free(findings->issuers.items);
    free(findings->anchors.items);
    free(findings->repositories.items);
    free(counted);
}

static bool same_issuer(const struct wb_issuer *a, const struct wb_issuer *b) {
    return a->batch == b->batch && a->anchor == b->anchor && a->parent == b->parent &&
           a->chain_not_before == b->chain_not_before && a->chain_expires == b->chain_expires;
}

bool wb_findings_same_payloads(const struct wb_findings *a, const struct wb_findings *b) {
    if (a->issuers.count != b->issuers.count || a->anchors.count != b->anchors.count ||
        a->enforces_longest_path != b->enforces_longest_path)
        return false;
    for (size_t i = 0; i < a->anchors.count; i++)
        if (strcmp(a->anchors.items[i].name, b->anchors.items[i].name) != 0)
            return false;
    for (size_t i = 0; i < a->issuers.count; i++)
        if (!same_issuer(&a->issuers.items[i], &b->issuers.items[i]))
            return false;
    return true;
}
