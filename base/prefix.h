/* IP prefixes and AS numbers. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* The values are IANA's address family numbers. */
enum wb_family {
    WB_IPV4 = 1,
    WB_IPV6 = 2,
};

enum {
    WB_PREFIX_TEXT_SIZE = 52
};

/* Every bit past `length` is zero, so prefixes can be compared and hashed as bytes. */
struct wb_prefix {
    uint8_t family;
    uint8_t address[16];
    uint8_t length;
};

static inline unsigned wb_family_bits(unsigned family) {
    return family == WB_IPV4 ? 32 : 128;
}

/* Orders by family, address, then length: a prefix comes before all that it covers. */
static inline int wb_prefix_compare(const struct wb_prefix *a, const struct wb_prefix *b) {
    return memcmp(a, b, sizeof *a);
}

/* Whether `inner` is `outer` or a part of it. */
bool wb_prefix_covers(const struct wb_prefix *outer, const struct wb_prefix *inner);
/* Shortens the prefix to `length` bits and clears the rest. */
void wb_prefix_truncate(struct wb_prefix *prefix, unsigned length);
/* Whether the family is known, the length fits it, and no host bit is set. */
bool wb_prefix_is_canonical(const struct wb_prefix *prefix);

/* Reads BGP's form: a length in bits and just the bytes that it needs. Clears the spare bits. */
static inline bool wb_take_prefix(struct wb_cursor *in, unsigned family, struct wb_prefix *out) {
    struct wb_cursor rest = *in;
    uint8_t length;

    *out = (struct wb_prefix){.family = (uint8_t)family};
    if ((family != WB_IPV4 && family != WB_IPV6) || !wb_take_u8(&rest, &length) ||
        length > wb_family_bits(family))
        return false;
    for (unsigned i = 0; i < (length + 7U) / 8; i++)
        if (!wb_take_u8(&rest, &out->address[i]))
            return false;
    if (length % 8 != 0)
        out->address[length / 8] &= (uint8_t)(0xff00 >> length % 8);
    out->length = length;
    *in = rest;
    return true;
}

void wb_put_prefix(struct wb_buffer *out, const struct wb_prefix *prefix);

/* Reads "ADDRESS/LENGTH". Host bits are an error. */
bool wb_prefix_parse(struct wb_cursor text, struct wb_prefix *out, struct wb_error *err);
const char *wb_prefix_text(const struct wb_prefix *prefix, char text[WB_PREFIX_TEXT_SIZE]);

/* Reads "64496" or "AS64496", in either letter case. */
bool wb_asn_parse(struct wb_cursor text, uint32_t *out, struct wb_error *err);
