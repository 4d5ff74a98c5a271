/* The sender's part of the paper: it has asked its RP for the route's ROA (step 1), and puts it in
 * the attribute (step 2). */
#pragma once

#include "roa-attach/attribute.h"

/* Whether a ROA of this size would go whole, so that its file is worth fetching. */
bool wb_sender_fits_whole(size_t file_size, size_t budget);

/* Writes the value into the empty `out`: the ROA whole if `file` is given and fits, else by hash.
 * Returns the record's type, or 0 if neither fits. */
unsigned wb_sender_attach(struct wb_buffer *out, size_t budget, const uint8_t hash[WB_SHA256_SIZE],
                          struct wb_cursor file);
