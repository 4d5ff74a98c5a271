/* The lane from the neighbour to the speaker. It judges each route and keeps it, dropped or not, so
 * that it can tell the speaker when the verdict changes. */
#pragma once

#include "router-ext/relay/lane.h"
#include "router-ext/relay/rib.h"

enum {
    WB_RETRY_SECONDS = 5
}; /* Between attempts for routes that an RP left unanswered. */

/* Zero it, then start its lane with wb_inbound_kind. */
struct wb_inbound {
    struct wb_lane lane;
    bool enhanced_refresh; /* Both ends have RFC 7313. */
    uint32_t hold_time;    /* How long a verdict may outlast the RP's last answer. */

    struct wb_rib rib;
    size_t routes[WB_ORIGIN_STATES], dropped_count, unanswered_count;
    uint32_t next_expiry; /* No verdict expires before. */
    unsigned seconds_to_retry;
    bool warned_unverified;
    WB_ARRAY(uint32_t) asns; /* Scratch space. */
};

extern const struct wb_lane_kind wb_inbound_kind;

void wb_inbound_free(struct wb_inbound *inbound);
size_t wb_inbound_memory(const struct wb_inbound *inbound);
bool wb_inbound_is_dropped(const struct wb_rib_route *route);

/* Makes the routes that the change names due. */
void wb_inbound_change(struct wb_inbound *inbound, const struct wb_change *change);
/* Ends every verdict, once no RP has answered for too long. */
void wb_inbound_lapse(struct wb_inbound *inbound);
/* Call it once a second. Makes expired routes due, and unanswered ones if an RP is ready. */
void wb_inbound_tick(struct wb_inbound *inbound, bool rp_is_ready);
/* Queues some of the due routes. False if there are none, or there is no room for them. */
bool wb_inbound_queue_due(struct wb_inbound *inbound);
