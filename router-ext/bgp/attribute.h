/* Path attributes (RFC 4271 section 4.3). */
#pragma once

#include "validator/payload.h"

enum wb_bgp_attribute_type {
    WB_BGP_ORIGIN = 1,
    WB_BGP_AS_PATH = 2,
    WB_BGP_NEXT_HOP = 3,
    WB_BGP_MULTI_EXIT_DISC = 4,
    WB_BGP_LOCAL_PREF = 5,
    WB_BGP_ATOMIC_AGGREGATE = 6,
    WB_BGP_AGGREGATOR = 7,
    WB_BGP_COMMUNITIES = 8,
    WB_BGP_ORIGINATOR_ID = 9,
    WB_BGP_CLUSTER_LIST = 10,
    WB_BGP_MP_REACH = 14,
    WB_BGP_MP_UNREACH = 15,
    WB_BGP_EXTENDED_COMMUNITIES = 16,
    WB_BGP_AS4_PATH = 17,
    WB_BGP_AS4_AGGREGATOR = 18,
    WB_BGP_IPV6_COMMUNITIES = 25,
    WB_BGP_LARGE_COMMUNITIES = 32,
    WB_BGP_ONLY_TO_CUSTOMER = 35,
};

enum {
    WB_BGP_OPTIONAL = 0x80,
    WB_BGP_TRANSITIVE = 0x40,
    WB_BGP_EXTENDED_LENGTH = 0x10,
    WB_BGP_MAX_ATTRIBUTE_HEADER = 4,
};

/* It borrows its bytes. */
struct wb_bgp_attribute {
    uint8_t flags, type;
    struct wb_cursor whole, value;
};

/* False at the end of the list, and where an attribute runs past it. */
bool wb_bgp_take_attribute(struct wb_cursor *list, struct wb_bgp_attribute *out);
/* The value of the first attribute of that type. */
bool wb_bgp_find_attribute(struct wb_cursor list, uint8_t type, struct wb_cursor *value);

/* The size of an attribute whose value has `size` bytes. */
static inline size_t wb_bgp_attribute_size(size_t size) {
    return size + (size > UINT8_MAX ? 4 : 3);
}

/* Writes what comes before a value of `size` bytes. */
void wb_bgp_put_attribute_header(struct wb_buffer *out, uint8_t flags, uint8_t type, size_t size);
/* Copies a list, with one more optional transitive attribute before the first of a higher type. */
void wb_bgp_put_with_attribute(struct wb_buffer *out, struct wb_cursor list, uint8_t type,
                               struct wb_cursor value);
/* Copies a list without RFC 8097's communities, and with the one for `validity` unless NULL. */
void wb_bgp_put_with_validity(struct wb_buffer *out, struct wb_cursor list,
                              const enum wb_validity *validity);
