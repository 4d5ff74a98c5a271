/* Sets of payloads, and changes to them, as runs of encoded PDUs.
 *
 * A run is in "set order": that of announcements on the wire (8210bis section 11.2), whatever each
 * PDU's flag says. A whole set is then a run of announcements, ready to send, and one merge serves
 * both to compare two sets and to join two changes. A changed ASPA is the old one withdrawn and
 * the new one announced. Version fields are left zero until a run is sent. */
#pragma once

#include "rp/snapshot.h"

/* Each of these appends to `out`, and ends the process if memory runs out. */
void wb_rtr_encode_set(const struct wb_snapshot *snapshot, struct wb_buffer *out);
/* The change that turns one set into another. */
void wb_rtr_compare_sets(struct wb_cursor before, struct wb_cursor after, struct wb_buffer *out);
/* The net effect of two changes, one after the other. */
void wb_rtr_join_changes(struct wb_cursor first, struct wb_cursor second, struct wb_buffer *out);
/* A change in the form and order in which it is sent. */
void wb_rtr_encode_change(struct wb_cursor change, struct wb_buffer *out);

void wb_rtr_count_payloads(struct wb_cursor run, size_t *announced, size_t *withdrawn);

/* Moves whole PDUs from `payloads` to `out`, marked with `version`, until `out` holds at least
 * `enough` bytes. Types that the version lacks are dropped. */
void wb_rtr_copy_payloads(struct wb_cursor *payloads, uint8_t version, size_t enough,
                          struct wb_buffer *out);
