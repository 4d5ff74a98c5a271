/* An issuer that drops a child may be moving a CA to an heir: another child that is new, or was
 * empty, as a key is while it is staged (RFC 6489 section 2); or the same key under another issuer.
 * If the heir's repository is slow, a set made meanwhile would have the payloads of neither. So the
 * issuer's result keeps the departed children, as they were, until the heirs and all below them
 * have been fetched. Nothing else waits for that. */
#pragma once

#include "rp/walk/node.h"

/* So that an heir cannot keep a revoked CA alive by naming ever more slow repositories. */
enum {
    WB_MAX_BRIDGE_SECONDS = 900
};

/* Takes `result`, which is to replace the node's, and gives it or one with the departed as well. */
struct wb_result *wb_bridge_build(const struct wb_node *node, struct wb_result *result,
                                  int64_t now);
/* Between descents: outdates each result whose heirs have all come, and says whether any has.
 * A child that was empty only before this `round` is no heir. */
bool wb_bridges_end(struct wb_node *root, uint32_t round);
