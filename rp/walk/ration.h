/* Holds a tree to a limit at the cost of those who take the most. Each CA's allowance is shared
 * equally among its children, and what one leaves goes to the others, so a CA is refused only if
 * it, or one above it, wants more than its fair share. The outcome depends on the tree alone. */
#pragma once

#include "rp/walk/node.h"

/* Sets `refused_for` of nodes down to depth `horizon`, and returns whether it has refused any.
 * Those, and all below them, shed their payloads. */
bool wb_ration(struct wb_node *root, unsigned horizon, enum wb_measure measure, uint64_t limit);
/* Clears every refusal. */
void wb_ration_lift(struct wb_node *root);
