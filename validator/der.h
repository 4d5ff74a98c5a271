/* A strict DER reader on the cursor (X.690). The wb_der_take functions say only yes or no, and
 * leave the cursor unchanged when they fail. The wb_der_expect functions also record why. */
#pragma once

#include "base/cursor.h"
#include "validator/faults.h"

enum wb_der_tag {
    WB_DER_BOOLEAN = 0x01,
    WB_DER_INTEGER = 0x02,
    WB_DER_BIT_STRING = 0x03,
    WB_DER_OCTET_STRING = 0x04,
    WB_DER_NULL = 0x05,
    WB_DER_OID = 0x06,
    WB_DER_UTF8_STRING = 0x0c,
    WB_DER_PRINTABLE_STRING = 0x13,
    WB_DER_IA5_STRING = 0x16,
    WB_DER_UTC_TIME = 0x17,
    WB_DER_GENERALIZED_TIME = 0x18,
    WB_DER_CONSTRUCTED = 0x20,
    WB_DER_SEQUENCE = 0x30,
    WB_DER_SET = 0x31,
    WB_DER_IMPLICIT = 0x80, /* Plus the number: a primitive [n]. */
    WB_DER_EXPLICIT = 0xa0, /* Plus the number: a constructed [n]. */
};

enum {
    WB_OID_TEXT_SIZE = 64,
    WB_INTEGER_TEXT_SIZE = 64,
};

/* A string literal as a cursor, and as the initializer of one. */
#define WB_BYTES_INIT(literal)                                                                     \
    { (const uint8_t *)(literal), sizeof(literal) - 1 }
#define WB_BYTES(literal) ((struct wb_cursor)WB_BYTES_INIT(literal))

struct wb_der_bits {
    struct wb_cursor bytes;
    unsigned unused; /* Bits at the end of the last byte. They are zero. */
};

static inline bool wb_der_peek(struct wb_cursor in, uint8_t tag) {
    uint8_t found = 0;
    return wb_take_u8(&in, &found) && found == tag;
}

/* The bytes that were taken from `before` to leave `after`. */
static inline struct wb_cursor wb_der_taken(struct wb_cursor before, struct wb_cursor after) {
    return wb_cursor_of(before.at, before.left - after.left);
}

/* Reads a length of up to four bytes in the long form, given its first byte. */
static inline bool wb_der_take_long_length(struct wb_cursor *in, uint8_t first, size_t *length) {
    unsigned count = first & 0x7fU;
    if (count == 0 || count > 4)
        return false;
    *length = 0;
    for (uint8_t byte; count > 0; count--) {
        if (!wb_take_u8(in, &byte))
            return false;
        *length = *length << 8 | byte;
    }
    return true;
}

/* Takes one element. No RPKI type has a tag number above 30, so those are refused. */
static inline bool wb_der_take_any(struct wb_cursor *in, uint8_t *tag, struct wb_cursor *content) {
    struct wb_cursor rest = *in;
    uint8_t first;
    if (!wb_take_u8(&rest, tag) || (*tag & 0x1f) == 0x1f || !wb_take_u8(&rest, &first))
        return false;
    size_t length = first;
    if (first >= 0x80 && (!wb_der_take_long_length(&rest, first, &length) || length < 0x80 ||
                          length >> (8 * (first - 0x81)) == 0))
        return false;
    if (!wb_take(&rest, length, content))
        return false;
    *in = rest;
    return true;
}

static inline bool wb_der_take(struct wb_cursor *in, uint8_t tag, struct wb_cursor *content) {
    uint8_t found;
    return wb_der_peek(*in, tag) && wb_der_take_any(in, &found, content);
}

/* Whether `in` is one element with this tag, and nothing else. */
static inline bool wb_der_only(struct wb_cursor in, uint8_t tag, struct wb_cursor *content) {
    return wb_der_take(&in, tag, content) && in.left == 0;
}

static inline bool wb_der_take_bits(struct wb_cursor *in, struct wb_der_bits *out) {
    struct wb_cursor rest = *in, bytes;
    uint8_t unused, last;
    if (!wb_der_take(&rest, WB_DER_BIT_STRING, &bytes) || !wb_take_u8(&bytes, &unused))
        return false;
    struct wb_cursor tail = bytes;
    if (unused != 0 && (unused > 7 || tail.left == 0 || !wb_skip(&tail, tail.left - 1) ||
                        !wb_take_u8(&tail, &last) || (last & ((1U << unused) - 1)) != 0))
        return false;
    *out = (struct wb_der_bits){bytes, unused};
    *in = rest;
    return true;
}

/* Gives the content of an INTEGER, which has at least one byte and no padding. */
bool wb_der_take_integer(struct wb_cursor *in, struct wb_cursor *content);
bool wb_der_take_u32(struct wb_cursor *in, uint32_t *out);
/* Takes a UTCTime or a GeneralizedTime, with seconds and in UTC (RFC 5280 section 4.1.2.5). */
bool wb_der_take_time(struct wb_cursor *in, int64_t *out);
/* The number of elements in `in`, up to the first that is malformed. */
size_t wb_der_count(struct wb_cursor in);

/* These take the content of an INTEGER. */
bool wb_der_is_negative(struct wb_cursor integer);
bool wb_der_to_u32(struct wb_cursor integer, uint32_t *out);
/* In decimal, or a phrase if it has over 24 bytes. */
const char *wb_der_integer_text(struct wb_cursor integer, char text[WB_INTEGER_TEXT_SIZE]);
/* In dotted form, cut to fit. Takes the content of an OBJECT IDENTIFIER. */
const char *wb_der_oid_text(struct wb_cursor oid, char text[WB_OID_TEXT_SIZE]);

/* A part of an object: its name in messages, and the rule that defines it. */
struct wb_field {
    const char *name, *rule;
};

#define WB_FIELD(name, rule) (&(const struct wb_field){name, rule})

/* Records why the next element of `in` is not a well-formed one with this tag. */
void wb_der_explain(struct wb_cursor in, uint8_t tag, const struct wb_field *field,
                    struct wb_faults *faults) __attribute__((cold));

static inline bool wb_der_expect(struct wb_cursor *in, uint8_t tag, struct wb_cursor *content,
                                 const struct wb_field *field, struct wb_faults *faults) {
    if (wb_der_take(in, tag, content))
        return true;
    wb_der_explain(*in, tag, field, faults);
    return false;
}

static inline bool wb_der_expect_bits(struct wb_cursor *in, struct wb_der_bits *out,
                                      const struct wb_field *field, struct wb_faults *faults) {
    if (wb_der_take_bits(in, out))
        return true;
    wb_der_explain(*in, WB_DER_BIT_STRING, field, faults);
    return false;
}

static inline bool wb_der_expect_end(struct wb_cursor in, const struct wb_field *field,
                                     struct wb_faults *faults) {
    return in.left == 0 ||
           wb_fault(faults, field->rule, "%zu unexpected bytes follow %s", in.left, field->name);
}

/* Expects one element and nothing after it. Bytes after it are a fault, but the result is still
 * true, since the content can be read. */
bool wb_der_expect_only(struct wb_cursor in, uint8_t tag, struct wb_cursor *content,
                        const struct wb_field *field, struct wb_faults *faults);
bool wb_der_expect_integer(struct wb_cursor *in, struct wb_cursor *content,
                           const struct wb_field *field, struct wb_faults *faults);
/* These three record a wrong value, and still return true if they could step over it. */
bool wb_der_expect_u32(struct wb_cursor *in, uint32_t *out, const struct wb_field *field,
                       struct wb_faults *faults);
bool wb_der_expect_version(struct wb_cursor *in, uint32_t wanted, const struct wb_field *field,
                           struct wb_faults *faults);
/* Reads `version [0] INTEGER DEFAULT 0`, which DER leaves out when it is 0. */
bool wb_der_expect_tagged_version(struct wb_cursor *in, uint32_t wanted,
                                  const struct wb_field *field, struct wb_faults *faults);
