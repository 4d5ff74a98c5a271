/* AS paths. Here a path is always the value of an AS_PATH with four-byte AS numbers. */
#pragma once

#include "base/buffer.h"

enum {
    WB_BGP_AS_TRANS = 23456
};

enum wb_bgp_segment_type {
    WB_BGP_AS_SET = 1,
    WB_BGP_AS_SEQUENCE,
    WB_BGP_CONFED_SEQUENCE, /* RFC 5065. */
    WB_BGP_CONFED_SET,
};

struct wb_bgp_segment {
    uint8_t type, count;
    struct wb_cursor asns;
};

/* False at the end of the path. */
bool wb_bgp_take_segment(struct wb_cursor *path, struct wb_bgp_segment *out);
/* Whether the value of an AS_PATH is well formed (RFC 7606 section 7.2). */
bool wb_bgp_path_is_sound(struct wb_cursor value, bool four_byte_asns);

/* Finds the path in an attribute list, with AS4_PATH merged as in RFC 6793 section 4.2.3. It
 * borrows from the list or from `scratch`. False if AS_PATH is missing or malformed. */
bool wb_bgp_find_path(struct wb_cursor attributes, bool four_byte_asns, struct wb_buffer *scratch,
                      struct wb_cursor *path);

/* The origin of RFC 6811 section 2: `local_asn` for a route that began inside the AS or the
 * confederation, and 0 for NONE, when the path ends in an AS_SET. */
uint32_t wb_bgp_path_origin(struct wb_cursor path, uint32_t local_asn);

/* Writes "(65001) 3 4 {5 6}". */
void wb_bgp_put_path_text(struct wb_buffer *out, struct wb_cursor path);
