/* Writes UPDATE messages. Each has one list of routes, and an attribute that lists routes comes
 * first (RFC 7606 section 5.1). */
#pragma once

#include "router-ext/bgp/update.h"

/* What the routes of one UPDATE have in common. It borrows its bytes. */
struct wb_bgp_envelope {
    bool withdraws;
    bool multiprotocol;
    uint8_t safi;
    uint16_t family;
    struct wb_cursor next_hop;   /* For MP_REACH_NLRI. */
    struct wb_cursor attributes; /* Without the two that list routes. */
};

/* The size of an UPDATE with `nlri_size` bytes of routes. */
size_t wb_bgp_update_size(const struct wb_bgp_envelope *envelope, size_t nlri_size);
/* Writes one UPDATE, which the caller knows to fit. A withdrawal of nothing is End-of-RIB. */
void wb_bgp_put_update(struct wb_buffer *out, const struct wb_bgp_envelope *envelope,
                       struct wb_cursor nlri);

/* Packs unicast routes into as few UPDATEs as `max_size` allows. Set the first three fields and
 * zero the rest. Flush before changing any of them, and free `nlri` at the end. */
struct wb_bgp_packer {
    struct wb_buffer *out;
    struct wb_bgp_dialect dialect;
    struct wb_bgp_envelope envelope;
    struct wb_buffer nlri;
};

/* False, with nothing done, if the route would not fit even in an UPDATE of its own. */
bool wb_bgp_pack(struct wb_bgp_packer *packer, const struct wb_bgp_nlri *route);
void wb_bgp_flush(struct wb_bgp_packer *packer);
