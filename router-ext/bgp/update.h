/* Reads UPDATE messages, and sorts their errors by RFC 7606. */
#pragma once

#include "router-ext/bgp/attribute.h"
#include "router-ext/bgp/open.h"

/* One route's name in a session. `path_id` is 0 without ADD-PATH. */
struct wb_bgp_nlri {
    struct wb_prefix prefix;
    uint32_t path_id;
};

/* One of the four places in an UPDATE that list routes. It borrows from the message. */
struct wb_bgp_routes {
    bool present;
    bool multiprotocol;
    bool add_path;
    uint8_t safi;
    uint16_t family;
    struct wb_cursor next_hop; /* Of MP_REACH_NLRI. */
    struct wb_cursor nlri;
};

/* The approaches of RFC 7606 section 2, from the weakest. */
enum wb_bgp_handling {
    WB_BGP_ACCEPT,
    WB_BGP_DISCARD_ATTRIBUTE,
    WB_BGP_TREAT_AS_WITHDRAW,
    WB_BGP_RESET_SESSION,
};

enum {
    WB_BGP_ROUTE_LISTS = 2
}; /* The field of RFC 4271, then the attribute of RFC 4760. */

/* It borrows from the message. */
struct wb_bgp_update {
    struct wb_bgp_routes withdrawn[WB_BGP_ROUTE_LISTS], announced[WB_BGP_ROUTE_LISTS];
    struct wb_cursor attributes;
    uint64_t discarded[4]; /* A bit for each type of attribute. */
    enum wb_bgp_handling handling;
    struct wb_bgp_fault fault; /* Unless accepted: the first error that called for `handling`. */
};

/* False if the session must be reset. */
bool wb_bgp_parse_update(struct wb_cursor body, const struct wb_bgp_dialect *dialect,
                         struct wb_bgp_update *out);

/* Whether these are IPv4 or IPv6 unicast routes. No others are checked for errors. */
static inline bool wb_bgp_is_unicast(const struct wb_bgp_routes *routes) {
    return routes->safi == WB_BGP_SAFI_UNICAST &&
           (routes->family == WB_IPV4 || routes->family == WB_IPV6);
}

/* These read lists of plain prefixes. */
bool wb_bgp_take_nlri(struct wb_bgp_routes *routes, struct wb_bgp_nlri *out);
bool wb_bgp_nlri_is_sound(struct wb_bgp_routes routes);
size_t wb_bgp_count_nlri(struct wb_bgp_routes routes);

/* Appends the attributes that the announced routes share. It leaves out the two that list routes,
 * repeats, those to be discarded, and the one of type `strip`. */
void wb_bgp_put_shared_attributes(struct wb_buffer *out, const struct wb_bgp_update *update,
                                  uint8_t strip);
