#include "rp/walk/bridge.h"

#include "base/map.h"

#define ENDED 0 /* A time long past. */

/* Appends the children of `from` whose keys no child of `other` has, and counts them. */
static uint32_t subtract(const struct wb_result *from, const struct wb_result *other,
                         struct wb_buffer *out) {
    struct wb_map keys = {0};
    struct wb_child child;
    uint32_t count = 0;
    for (struct wb_cursor rest = other->children; wb_child_take(&rest, &child);) {
        if (!wb_map_put(&keys, child.key_id, &keys))
            wb_out_of_memory();
    }
    for (struct wb_cursor rest = from->children; wb_child_take(&rest, &child);) {
        if (wb_map_get(&keys, child.key_id) == NULL) {
            wb_child_put(&child, out);
            count++;
        }
    }
    wb_map_free(&keys, NULL);
    return count;
}

struct wb_result *wb_bridge_build(const struct wb_node *node, struct wb_result *result,
                                  int64_t now) {
    const struct wb_result *previous = node->result;
    if (previous == NULL || wb_cursor_equal(previous->children, result->children))
        return result;
    bool goes_on = previous->departed != 0;
    int64_t latest = now + WB_MAX_BRIDGE_SECONDS;
    int64_t until = goes_on ? WB_MIN(previous->departed_until, latest) : latest;
    /* On other terms, the issuer may no longer hold what the departed did. */
    if (now > until || !result->usable ||
        memcmp(previous->context, result->context, sizeof result->context) != 0)
        return result;

    struct wb_buffer children = {0};
    struct wb_result draft = *result;
    wb_put_cursor(&children, result->children);
    draft.departed = subtract(previous, result, &children);
    if (children.failed)
        wb_out_of_memory();
    if (draft.departed != 0) {
        draft.children = wb_buffer_cursor(&children);
        draft.counts.cas += draft.departed;
        draft.departed_until = until;
        wb_window_narrow(&draft.window, now, now, until);
        wb_batch_hold(draft.batch);
        struct wb_result *bridged = wb_result_new(&draft);
        wb_result_free(result);
        result = bridged;
    }
    wb_buffer_free(&children);
    return result;
}

static bool is_staged_and_unfetched(const struct wb_node *node) {
    return node->awaits_fetch && !node->has_departed && node->refused_for == WB_MEASURE_NONE &&
           wb_node_is_empty(node) && node->result != NULL && node->result->usable;
}

struct survey {
    uint32_t round;
    struct wb_map arriving;             /* The keys of heirs at or below which a CA waits. */
    WB_ARRAY(struct wb_node *) bridges; /* Those that no heir among their own children keeps. */
};

/* Returns whether a CA at or below the node waits for its first fetch. */
static bool survey_node(struct wb_node *node, struct survey *survey) {
    const struct wb_result *result = node->result;
    bool waits = result == NULL, heirs_wait = false;
    if (node->refused_for != WB_MEASURE_NONE || node->has_departed)
        return false;
    for (uint32_t i = 0; i < node->child_count; i++) {
        struct wb_node *child = node->children[i];
        bool child_waits = survey_node(child, survey);
        bool arrives = child_waits && (child->result == NULL || child->empty_in == survey->round);
        if (arrives && !wb_map_put(&survey->arriving, wb_node_certificate(child).key_id, child))
            wb_out_of_memory();
        waits |= child_waits;
        heirs_wait |= arrives || is_staged_and_unfetched(child);
    }
    if (result != NULL && result->departed != 0 && result->departed_until != ENDED && !heirs_wait)
        *WB_PUSH(&survey->bridges) = node;
    return waits;
}

/* As when a new key takes over the children of the old one. */
static bool has_child_arriving_elsewhere(const struct wb_node *node, const struct survey *survey) {
    for (uint32_t i = node->child_count - node->result->departed; i < node->child_count; i++) {
        if (wb_map_get(&survey->arriving, wb_node_certificate(node->children[i]).key_id) != NULL)
            return true;
    }
    return false;
}

bool wb_bridges_end(struct wb_node *root, uint32_t round) {
    struct survey survey = {round};
    bool ended = false;
    survey_node(root, &survey);
    for (size_t i = 0; i < survey.bridges.count; i++) {
        struct wb_node *node = survey.bridges.items[i];
        if (has_child_arriving_elsewhere(node, &survey))
            continue;
        node->result->departed_until = ENDED;
        node->result->window = WB_NO_TIME;
        ended = true;
    }
    wb_map_free(&survey.arriving, NULL);
    free(survey.bridges.items);
    return ended;
}
