/* An issuer that drops one child and certifies another may be moving a CA, as in a key rollover. If
 * the heir's repository is slow, a set made meanwhile would have the payloads of neither. So the
 * issuer's result keeps the departed children, as they were, until all below the heirs has been
 * fetched once. Nothing else waits for that. */
#pragma once

#include "rp/walk/node.h"

/* So that an heir cannot keep a revoked CA alive by naming ever more slow repositories. */
enum {
    WB_MAX_BRIDGE_SECONDS = 900
};

/* Takes `result`, which is to replace the node's, and gives it or one with the departed as well. */
struct wb_result *wb_bridge_build(const struct wb_node *node, struct wb_result *result,
                                  int64_t now);
/* Between descents: outdates each result whose heirs have all come, and says whether any has. */
bool wb_bridges_end(struct wb_node *root);
