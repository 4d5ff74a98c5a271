/* The parts of the IPv4 space in which there has ever been a VRP. A route that starts anywhere else
 * is not-found, which spares it a walk to the bottom of rtrlib's trie. Empty when zeroed. */
#pragma once

#include "base/prefix.h"

enum {
    WB_FOOTPRINT_LENGTH = 21 /* One bit for each prefix of this length. */
};

struct wb_footprint {
    uint8_t bits[(1 << WB_FOOTPRINT_LENGTH) / 8];
};

/* The prefix must have no host bits set. */
void wb_footprint_add(struct wb_footprint *footprint, const struct wb_prefix *prefix);
/* False only if nothing that was added covers the route. */
bool wb_footprint_may_cover(const struct wb_footprint *footprint, const struct wb_prefix *route);
