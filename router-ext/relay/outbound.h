/* The lane from the speaker to the neighbour. It removes our attribute from what the speaker sends,
 * and for a session that attaches it adds each route's own. */
#pragma once

#include "router-ext/relay/lane.h"

extern const struct wb_lane_kind wb_outbound_kind;

/* Makes the routes of a lane that signs due. */
void wb_outbound_sign_afresh(struct wb_lane *lane);
