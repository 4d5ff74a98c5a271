/* Finds the routes whose verdicts may no longer hold, and feeds them to their lane again. */
#pragma once

#include "router-ext/relay/inbound.h"

enum {
    WB_RETRY_SECONDS = 30, /* Between attempts for routes that an RP left unanswered. */
};

/* Makes the routes that the change names due. */
void wb_inbound_change(struct wb_inbound *inbound, const struct wb_change *change);
void wb_outbound_change(struct wb_lane *lane, const struct wb_change *change);
/* Ends every verdict that came from an RP, once none has answered for too long. */
void wb_inbound_lapse(struct wb_inbound *inbound);
/* Call it once a second. Makes expired routes due, and unanswered ones if an RP is ready. */
void wb_inbound_tick(struct wb_inbound *inbound, bool rp_is_ready);
/* Queues some of the due routes. False if there are none, or there is no room for them. */
bool wb_lane_queue_due(struct wb_lane *lane, struct wb_rib *rib);
