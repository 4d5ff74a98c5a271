/* An address is the byte 0xfc, the 88-bit label of its realm, and 32 bits within the realm. */
#pragma once

#include "base/prefix.h"

enum {
    WB_REALM_RESERVED_BYTE = 0xfc, /* The half of fc00::/7 that RFC 4193 leaves unassigned. */
    WB_REALM_LABEL_SIZE = 11,
    WB_REALM_PREFIX_LENGTH = 96,
};

struct wb_realm_label {
    uint8_t bytes[WB_REALM_LABEL_SIZE];
};

/* Laid out as an IPv6 address. */
struct wb_realm_address {
    uint8_t reserved;
    struct wb_realm_label label;
    uint8_t host[4];
};

_Static_assert(sizeof(struct wb_realm_address) == 16, "an address is its 16 bytes");

/* The bytes of a label, an address or another struct with no padding. */
#define WB_REALM_BYTES(object) wb_cursor_of(&(object), sizeof(object))
#define WB_REALM_SAME(a, b) wb_cursor_equal(WB_REALM_BYTES(a), WB_REALM_BYTES(b))

/* Stands for "no realm". */
extern const struct wb_realm_label wb_realm_none;

struct wb_realm_label wb_realm_label_of(struct wb_cursor public_key);
struct wb_realm_address wb_realm_address_of(struct wb_realm_label label, uint32_t host);
struct wb_prefix wb_realm_prefix_of(struct wb_realm_label label);
/* False unless the prefix is a realm's. */
bool wb_realm_label_from_prefix(const struct wb_prefix *prefix, struct wb_realm_label *out);
/* False unless the address is in a realm. */
bool wb_realm_take_address(struct wb_cursor *in, struct wb_realm_address *out);

bool wb_realm_address_parse(struct wb_cursor text, struct wb_realm_address *out,
                            struct wb_error *err);
/* Reads the realm's prefix, or any address in it. */
bool wb_realm_label_parse(struct wb_cursor text, struct wb_realm_label *out, struct wb_error *err);

const char *wb_realm_address_text(struct wb_realm_address address, char text[WB_PREFIX_TEXT_SIZE]);
const char *wb_realm_label_text(struct wb_realm_label label, char text[WB_PREFIX_TEXT_SIZE]);
/* The same, in memory that lasts to the end of the enclosing block. */
#define WB_REALM_ADDRESS(address) wb_realm_address_text(address, (char[WB_PREFIX_TEXT_SIZE]){0})
#define WB_REALM_LABEL(label) wb_realm_label_text(label, (char[WB_PREFIX_TEXT_SIZE]){0})
