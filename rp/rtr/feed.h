/* What routers can ask for at one serial: the whole set, and the net change from each serial that
 * is remembered, all ready to send. A feed never changes and is counted by reference, so it is
 * built away from the serving loop and every router reads the same bytes. */
#pragma once

#include "rp/snapshot.h"

enum {
    WB_RTR_MAX_HISTORY = 256, /* Serials that a delta is kept from. */
    /* Older deltas are forgotten once all together pass this size. The newest is always kept. */
    WB_RTR_MAX_HISTORY_SIZE = 4 << 20,
};

struct wb_rtr_feed;

/* The first feed of a session. */
const struct wb_rtr_feed *wb_rtr_feed_first(const struct wb_snapshot *snapshot, uint32_t serial);
/* The feed of the next serial; or `previous`, held once more, if the payloads are the same. */
const struct wb_rtr_feed *wb_rtr_feed_next(const struct wb_rtr_feed *previous,
                                           const struct wb_snapshot *snapshot);
const struct wb_rtr_feed *wb_rtr_feed_hold(const struct wb_rtr_feed *feed); /* Accepts NULL. */
void wb_rtr_feed_release(const struct wb_rtr_feed *feed);                   /* Accepts NULL. */

uint32_t wb_rtr_feed_serial(const struct wb_rtr_feed *feed);
/* How many payloads the step to this serial announced and withdrew. */
void wb_rtr_feed_step(const struct wb_rtr_feed *feed, size_t *announced, size_t *withdrawn);

/* Payload PDUs in sending order, borrowed from the feed, for wb_rtr_copy_payloads(). */
struct wb_cursor wb_rtr_feed_all(const struct wb_rtr_feed *feed);
/* False if `serial` is forgotten, or yet to come. */
bool wb_rtr_feed_since(const struct wb_rtr_feed *feed, uint32_t serial, struct wb_cursor *payloads);
