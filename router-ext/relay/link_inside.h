/* What link.c and link_messages.c share. */
#pragma once

#include "router-ext/relay/link.h"

static inline struct wb_lane *wb_link_lane(struct wb_link *link, enum wb_side sender) {
    return sender == WB_NEIGHBOR ? &link->inbound.lane : &link->outbound;
}

/* Drops what waits in the lanes, and closes once what is unsent has gone. */
void wb_link_start_closing(struct wb_link *link);
/* Relays what one end has sent, as far as there is room. True if anything was. */
bool wb_link_take_messages(struct wb_link *link, enum wb_side sender);
