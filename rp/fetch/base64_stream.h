/* Strict base64 (xsd:base64Binary) that comes in pieces. A cold run decodes a gigabyte of it, so
 * this is built for speed, where wb_base64_parse() is built for what people paste. */
#pragma once

#include "base/buffer.h"

/* Zero it to start. */
struct wb_base64_stream {
    uint32_t bits;
    unsigned digits, padding; /* Of the group in hand. */
};

/* Appends the bytes of each whole group. False on a character that is out of place. */
bool wb_base64_stream_add(struct wb_base64_stream *stream, struct wb_cursor text,
                          struct wb_buffer *out);
/* Whether the text so far ends at the end of a group. */
bool wb_base64_stream_is_whole(const struct wb_base64_stream *stream);
