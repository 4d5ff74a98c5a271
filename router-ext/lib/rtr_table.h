/* rtrlib, its RTR client and its table, for the life of one connection.
 *
 * rtrlib runs on threads of its own, behind a transport that is only memory: the caller feeds it
 * checked PDUs and sends what it writes. It never connects, retries, expires or fails over, which
 * is where its faults lie, and it is never cancelled. docs/library.md lists the guards.
 *
 * The calls are for one thread. */
#pragma once

#include "roa-attach/ruling.h"

enum wb_rtr_table_state {
    WB_RTR_TABLE_STEADY,   /* The table does not change, and may be read. */
    WB_RTR_TABLE_APPLYING, /* An update is going in, record by record. */
    WB_RTR_TABLE_BROKEN,   /* rtrlib refused an update, and the table cannot be trusted. */
};

struct wb_rtr_table;

/* Starts with a Reset Query of that version. `bell` is rung when there is output or a new state.
 * NULL if there is no memory or thread for it. */
struct wb_rtr_table *wb_rtr_table_new(unsigned version, int bell);
/* Starts to stop and to free the records, in the background. */
void wb_rtr_table_stop(struct wb_rtr_table *table);
/* Whether wb_rtr_table_free() would return at once. */
bool wb_rtr_table_has_stopped(struct wb_rtr_table *table);
void wb_rtr_table_free(struct wb_rtr_table *table);

/* These queue a whole PDU, which rtrlib gets on the next exchange. */
void wb_rtr_table_feed(struct wb_rtr_table *table, struct wb_cursor pdu);
/* False for a repeated announcement or an unknown withdrawal that it can already tell. */
bool wb_rtr_table_feed_prefix(struct wb_rtr_table *table, struct wb_cursor pdu,
                              const struct wb_vrp *vrp, bool announced);
/* End of Data. Feed nothing more until an exchange no longer says APPLYING. */
void wb_rtr_table_feed_end(struct wb_rtr_table *table, struct wb_cursor pdu);
/* Hands over what was fed, and appends rtrlib's PDUs to `out`. */
enum wb_rtr_table_state wb_rtr_table_exchange(struct wb_rtr_table *table, struct wb_buffer *out);

/* The VRPs that cover a route, as far as its verdict needs them, borrowed until the next call.
 * Only for a steady table that has applied an update. False means out of memory. */
bool wb_rtr_table_find(struct wb_rtr_table *table, const struct wb_prefix *route, uint32_t origin,
                       const struct wb_vrp **vrps, size_t *count);
