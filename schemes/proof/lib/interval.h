/* Intervals of IPv4 addresses, IPv6 addresses or AS numbers: the paper's one form of resource. */
#pragma once

#include "base/prefix.h"

enum wb_space {
    WB_SPACE_NONE, /* Of the empty interval. */
    WB_SPACE_IPV4 = WB_IPV4,
    WB_SPACE_IPV6 = WB_IPV6,
    WB_SPACE_AS,
};

enum {
    WB_SPACE_COUNT = 3,
    WB_NUMBER_SIZE = 16,
    /* An interval on the wire starts with a prefix length or with this. */
    WB_INTERVAL_RANGE = 254,
};

/* Both ends are included. They are big-endian, and the bytes past the space's width are zero. */
struct wb_interval {
    uint8_t space;
    uint8_t low[WB_NUMBER_SIZE], high[WB_NUMBER_SIZE];
};

/* Where one interval lies, seen from another. */
enum wb_position {
    WB_BELOW,
    WB_ABOVE,
    WB_WITHIN, /* Or equal. */
    WB_ACROSS, /* They overlap, but it is not within. */
};

static inline size_t wb_space_width(unsigned space) {
    return space == WB_SPACE_IPV6 ? 16 : 4;
}

static inline int wb_number_compare(const uint8_t *a, const uint8_t *b) {
    return memcmp(a, b, WB_NUMBER_SIZE);
}

static inline bool wb_interval_equal(const struct wb_interval *a, const struct wb_interval *b) {
    return memcmp(a, b, sizeof *a) == 0;
}

struct wb_interval wb_interval_all(enum wb_space space);
struct wb_interval wb_interval_of_prefix(const struct wb_prefix *prefix);
struct wb_interval wb_interval_of_ases(uint32_t first, uint32_t last);
/* The length of the prefix that the interval is, or -1. */
int wb_interval_prefix_length(const struct wb_interval *interval);
/* False unless the interval is a prefix of addresses. */
bool wb_interval_to_prefix(const struct wb_interval *interval, struct wb_prefix *out);

/* Neither may be empty, and they share a space. */
enum wb_position wb_interval_locate(const struct wb_interval *interval,
                                    const struct wb_interval *from);
/* What is left of `bounds` on each side of `part`, which is within them. It may be empty. */
struct wb_interval wb_interval_below(const struct wb_interval *bounds,
                                     const struct wb_interval *part);
struct wb_interval wb_interval_above(const struct wb_interval *bounds,
                                     const struct wb_interval *part);

/* Each interval has one form on the wire, and the reader takes no other. */
void wb_put_interval(struct wb_buffer *out, const struct wb_interval *interval);
bool wb_take_interval(struct wb_cursor *in, enum wb_space space, struct wb_interval *out);
/* A family, then a prefix in that form. */
void wb_put_route_prefix(struct wb_buffer *out, const struct wb_prefix *prefix);
bool wb_take_route_prefix(struct wb_cursor *in, struct wb_prefix *out);
