#include "rp/walk/bridge.h"

#include "base/map.h"

#define ENDED INT64_MIN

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

static bool gains_children(const struct wb_result *before, const struct wb_result *after) {
    struct wb_buffer heirs = {0};
    uint32_t count = subtract(after, before, &heirs);
    wb_buffer_free(&heirs);
    return count != 0;
}

struct wb_result *wb_bridge_build(const struct wb_node *node, struct wb_result *result,
                                  int64_t now) {
    const struct wb_result *previous = node->result;
    if (previous == NULL || wb_cursor_equal(previous->children, result->children))
        return result;
    bool goes_on = previous->departed != 0;
    int64_t latest = now + WB_MAX_BRIDGE_SECONDS;
    int64_t until = goes_on ? WB_MIN(previous->departed_until, latest) : latest;
    if (now > until || !result->usable || (!goes_on && !gains_children(previous, result)))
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

/* Returns whether a CA at or below the node waits for its first fetch. */
static bool end_bridges(struct wb_node *node, bool *ended) {
    struct wb_result *result = node->result;
    bool waits = false, heirs_wait = false;
    if (node->refused_for != WB_MEASURE_NONE || node->has_departed)
        return false;
    if (result == NULL)
        return true;
    for (uint32_t i = 0; i < node->child_count; i++) {
        if (end_bridges(node->children[i], ended)) {
            waits = true;
            heirs_wait |= node->children[i]->is_heir;
        }
    }
    if (result->departed != 0 && result->departed_until != ENDED && !heirs_wait) {
        result->departed_until = ENDED;
        result->window = WB_NO_TIME;
        *ended = true;
    }
    return waits;
}

bool wb_bridges_end(struct wb_node *root) {
    bool ended = false;
    end_bridges(root, &ended);
    return ended;
}
