#include "validator/der.h"

#include "base/clock.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    INTEGER_TEXT_BYTES_MOST = 24
};

bool wb_der_take_integer(struct wb_cursor *in, struct wb_cursor *content) {
    struct wb_cursor rest = *in, value;
    if (!wb_der_take(&rest, WB_DER_INTEGER, &value) || value.left == 0)
        return false;
    struct wb_cursor head = value;
    uint16_t first;
    if (wb_take_u16(&head, &first) && (first >> 7 == 0 || first >> 7 == 0x1ff))
        return false;
    *content = value;
    *in = rest;
    return true;
}

bool wb_der_is_negative(struct wb_cursor integer) {
    uint8_t first;
    return wb_take_u8(&integer, &first) && first >= 0x80;
}

bool wb_der_to_u32(struct wb_cursor integer, uint32_t *out) {
    if (wb_der_is_negative(integer) || integer.left > 5)
        return false;
    uint64_t value = 0;
    for (uint8_t byte; wb_take_u8(&integer, &byte);)
        value = value << 8 | byte;
    if (value > UINT32_MAX)
        return false;
    *out = (uint32_t)value;
    return true;
}

WB_FLATTEN bool wb_der_take_u32(struct wb_cursor *in, uint32_t *out) {
    struct wb_cursor rest = *in, integer;
    if (!wb_der_take_integer(&rest, &integer) || !wb_der_to_u32(integer, out))
        return false;
    *in = rest;
    return true;
}

static bool take_digits(struct wb_cursor *in, int count, int *out) {
    *out = 0;
    for (uint8_t digit; count > 0; count--) {
        if (!wb_take_u8(in, &digit) || digit < '0' || digit > '9')
            return false;
        *out = *out * 10 + (digit - '0');
    }
    return true;
}

bool wb_der_take_time(struct wb_cursor *in, int64_t *out) {
    struct wb_cursor rest = *in, text;
    int year, month, day, hour, minute, second;
    bool is_short = wb_der_peek(rest, WB_DER_UTC_TIME);
    if (!wb_der_take(&rest, is_short ? WB_DER_UTC_TIME : WB_DER_GENERALIZED_TIME, &text) ||
        !take_digits(&text, is_short ? 2 : 4, &year) || !take_digits(&text, 2, &month) ||
        !take_digits(&text, 2, &day) || !take_digits(&text, 2, &hour) ||
        !take_digits(&text, 2, &minute) || !take_digits(&text, 2, &second) || second > 59 ||
        !wb_cursor_equal(text, WB_BYTES("Z")))
        return false;
    if (is_short)
        year += year < 50 ? 2000 : 1900;
    if (!wb_time_from_parts(year, month, day, hour, minute, second, out))
        return false;
    *in = rest;
    return true;
}

size_t wb_der_count(struct wb_cursor in) {
    struct wb_cursor content;
    size_t count = 0;
    for (uint8_t tag; wb_der_take_any(&in, &tag, &content);)
        count++;
    return count;
}

static void negate(uint8_t *number, size_t size) {
    unsigned carry = 1;
    while (size-- > 0) {
        carry += (uint8_t)~number[size];
        number[size] = (uint8_t)carry;
        carry >>= 8;
    }
}

/* Divides a big-endian number by ten and returns the remainder. */
static unsigned take_last_digit(uint8_t *number, size_t size, bool *more) {
    unsigned remainder = 0;
    *more = false;
    for (size_t i = 0; i < size; i++) {
        remainder = remainder << 8 | number[i];
        number[i] = (uint8_t)(remainder / 10);
        remainder %= 10;
        *more |= number[i] != 0;
    }
    return remainder;
}

const char *wb_der_integer_text(struct wb_cursor integer, char text[WB_INTEGER_TEXT_SIZE]) {
    uint8_t number[INTEGER_TEXT_BYTES_MOST];
    size_t size = integer.left;
    bool negative = wb_der_is_negative(integer);
    if (size > sizeof number || !wb_take_copy(&integer, number, size)) {
        snprintf(text, WB_INTEGER_TEXT_SIZE, "a number of %zu bytes", size);
        return text;
    }
    if (negative)
        negate(number, size);
    size_t at = WB_INTEGER_TEXT_SIZE;
    text[--at] = '\0';
    for (bool more = true; more;)
        text[--at] = (char)('0' + take_last_digit(number, size, &more));
    if (negative)
        text[--at] = '-';
    return memmove(text, text + at, WB_INTEGER_TEXT_SIZE - at);
}

const char *wb_der_oid_text(struct wb_cursor oid, char text[WB_OID_TEXT_SIZE]) {
    size_t size = 0;
    uint64_t arc = 0;
    snprintf(text, WB_OID_TEXT_SIZE, "(malformed)");
    for (uint8_t byte; size < WB_OID_TEXT_SIZE && wb_take_u8(&oid, &byte);) {
        arc = arc << 7 | (byte & 0x7fU);
        if (byte >= 0x80)
            continue;
        uint64_t top = WB_MIN(arc / 40, 2);
        if (size == 0)
            size = (size_t)snprintf(text, WB_OID_TEXT_SIZE, "%" PRIu64 ".%" PRIu64, top,
                                    arc - 40 * top);
        else
            size += (size_t)snprintf(text + size, WB_OID_TEXT_SIZE - size, ".%" PRIu64, arc);
        arc = 0;
    }
    return text;
}

enum {
    TAG_TEXT_SIZE = 24
};

static const char *tag_text(uint8_t tag, char text[TAG_TEXT_SIZE]) {
    static const char *const names[] = {
        [WB_DER_BOOLEAN] = "a BOOLEAN",
        [WB_DER_INTEGER] = "an INTEGER",
        [WB_DER_BIT_STRING] = "a BIT STRING",
        [WB_DER_OCTET_STRING] = "an OCTET STRING",
        [WB_DER_NULL] = "a NULL",
        [WB_DER_OID] = "an OBJECT IDENTIFIER",
        [WB_DER_UTF8_STRING] = "a UTF8String",
        [WB_DER_PRINTABLE_STRING] = "a PrintableString",
        [WB_DER_IA5_STRING] = "an IA5String",
        [WB_DER_UTC_TIME] = "a UTCTime",
        [WB_DER_GENERALIZED_TIME] = "a GeneralizedTime",
        [WB_DER_SEQUENCE] = "a SEQUENCE",
        [WB_DER_SET] = "a SET",
    };
    if (tag < WB_COUNT(names) && names[tag] != NULL)
        return names[tag];
    if ((tag & 0xc0) == WB_DER_IMPLICIT)
        snprintf(text, TAG_TEXT_SIZE, "a %s [%u]",
                 tag & WB_DER_CONSTRUCTED ? "constructed" : "primitive", tag & 0x1fU);
    else
        snprintf(text, TAG_TEXT_SIZE, "tagged 0x%02x", tag);
    return text;
}

/* What is wrong with an element whose tag is right. `in` starts at its length. */
static const char *flaw_after_tag(struct wb_cursor in) {
    uint8_t first;
    if (!wb_take_u8(&in, &first))
        return "is cut short";
    size_t length = first;
    if (first == 0x80)
        return "has an indefinite length, which DER forbids";
    if ((first > 0x80 && !wb_der_take_long_length(&in, first, &length)) || length > in.left)
        return "is cut short";
    return "is not in DER form";
}

void wb_der_explain(struct wb_cursor in, uint8_t tag, const struct wb_field *field,
                    struct wb_faults *faults) {
    char found_text[TAG_TEXT_SIZE], wanted_text[TAG_TEXT_SIZE];
    uint8_t found;
    if (!wb_take_u8(&in, &found))
        wb_faults_add(faults, field->rule, "%s is missing", field->name);
    else if (found != tag)
        wb_faults_add(faults, field->rule, "%s is %s, not %s", field->name,
                      tag_text(found, found_text), tag_text(tag, wanted_text));
    else
        wb_faults_add(faults, field->rule, "%s %s", field->name, flaw_after_tag(in));
}

bool wb_der_expect_only(struct wb_cursor in, uint8_t tag, struct wb_cursor *content,
                        const struct wb_field *field, struct wb_faults *faults) {
    if (!wb_der_expect(&in, tag, content, field, faults))
        return false;
    wb_der_expect_end(in, field, faults);
    return true;
}

WB_FLATTEN bool wb_der_expect_integer(struct wb_cursor *in, struct wb_cursor *content,
                                      const struct wb_field *field, struct wb_faults *faults) {
    if (wb_der_take_integer(in, content))
        return true;
    wb_der_explain(*in, WB_DER_INTEGER, field, faults);
    return false;
}

bool wb_der_expect_u32(struct wb_cursor *in, uint32_t *out, const struct wb_field *field,
                       struct wb_faults *faults) {
    struct wb_cursor integer;
    char text[WB_INTEGER_TEXT_SIZE];
    *out = 0;
    if (!wb_der_expect_integer(in, &integer, field, faults))
        return false;
    if (!wb_der_to_u32(integer, out))
        wb_faults_add(faults, field->rule, "%s is %s, outside 0 to 4294967295", field->name,
                      wb_der_integer_text(integer, text));
    return true;
}

bool wb_der_expect_version(struct wb_cursor *in, uint32_t wanted, const struct wb_field *field,
                           struct wb_faults *faults) {
    struct wb_cursor integer;
    char text[WB_INTEGER_TEXT_SIZE];
    uint32_t version;
    if (!wb_der_expect_integer(in, &integer, field, faults))
        return false;
    if (!wb_der_to_u32(integer, &version) || version != wanted)
        wb_faults_add(faults, field->rule, "%s is %s, not %" PRIu32, field->name,
                      wb_der_integer_text(integer, text), wanted);
    return true;
}

bool wb_der_expect_tagged_version(struct wb_cursor *in, uint32_t wanted,
                                  const struct wb_field *field, struct wb_faults *faults) {
    struct wb_cursor version;
    if (wb_der_take(in, WB_DER_IMPLICIT, &version)) {
        wb_faults_add(faults, field->rule, "%s has an implicit tag, not an explicit one",
                      field->name);
        return true;
    }
    if (!wb_der_peek(*in, WB_DER_EXPLICIT)) {
        if (wanted != 0)
            wb_faults_add(faults, field->rule, "%s is missing; it must be %" PRIu32, field->name,
                          wanted);
        return true;
    }
    if (!wb_der_expect(in, WB_DER_EXPLICIT, &version, field, faults))
        return false;
    if (wanted == 0 && wb_cursor_equal(version, WB_BYTES("\x02\x01\x00")))
        wb_faults_add(faults, field->rule, "%s is written out as 0, a default that DER omits",
                      field->name);
    else if (wb_der_expect_version(&version, wanted, field, faults))
        wb_der_expect_end(version, field, faults);
    return true;
}
