/* The lane from the neighbour to the speaker. It judges each route and keeps it, dropped or not, so
 * that it can tell the speaker when the verdict changes. */
#pragma once

#include "router-ext/relay/lane.h"

/* Zero it, then start its lane with wb_inbound_kind. */
struct wb_inbound {
    struct wb_lane lane;
    uint32_t hold_time; /* How long a verdict may outlast the RP's last answer. */

    struct wb_rib rib;
    size_t routes[WB_ORIGIN_STATES], dropped_count, unanswered_count, unverified_paths;
    uint32_t next_expiry; /* No verdict expires before. */
    unsigned seconds_to_retry;
    bool warned_unverified, warned_paths;
};

extern const struct wb_lane_kind wb_inbound_kind;

void wb_inbound_free(struct wb_inbound *inbound);
size_t wb_inbound_memory(const struct wb_inbound *inbound);
bool wb_inbound_is_dropped(const struct wb_rib_route *route);

static inline bool wb_states_are_invalid(unsigned origin_state, unsigned path_state) {
    return origin_state == WB_ORIGIN_INVALID || path_state == WB_PATH_INVALID;
}
