/* What query clients must forget when one snapshot follows another. */
#pragma once

#include "rp/snapshot.h"

/* Writes the items of a CHANGE notice to `out`, which starts empty. Either snapshot may be NULL,
 * for "no data". */
void wb_query_list_changes(const struct wb_snapshot *before, const struct wb_snapshot *after,
                           struct wb_buffer *out);
