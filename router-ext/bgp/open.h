/* OPEN messages, and what a pair of them says about the UPDATEs that follow. */
#pragma once

#include "base/prefix.h"
#include "router-ext/bgp/message.h"

/* The bits of RFC 7911 section 4. */
enum {
    WB_BGP_ADD_PATH_RECEIVE = 1,
    WB_BGP_ADD_PATH_SEND = 2,
};

struct wb_bgp_open {
    uint32_t asn;
    uint16_t hold_time;
    bool four_byte_asns, extended_messages, enhanced_refresh;
    uint8_t add_path[WB_IPV6 + 1]; /* By family, for unicast. */
    unsigned removed;              /* How many capabilities were left out of the copy. */
};

/* How UPDATEs are written in one direction of a session. */
struct wb_bgp_dialect {
    size_t max_size;
    bool four_byte_asns;
    bool internal; /* Both ends are in one AS or confederation. */
    bool add_path[WB_IPV6 + 1];
};

/* Reads an OPEN in either form of RFC 9072. Appends to `copy` the same message, less the
 * capabilities under which this codec could not follow the session. */
bool wb_bgp_parse_open(struct wb_cursor body, struct wb_bgp_open *out, struct wb_buffer *copy,
                       struct wb_bgp_fault *fault);

/* Writes an OPEN for IPv4 and IPv6 unicast with four-byte AS numbers, that offers to send path
 * identifiers. */
void wb_bgp_put_open(struct wb_buffer *out, uint32_t asn, uint16_t hold_time, uint32_t identifier);

struct wb_bgp_dialect wb_bgp_negotiate(const struct wb_bgp_open *sender,
                                       const struct wb_bgp_open *receiver);
