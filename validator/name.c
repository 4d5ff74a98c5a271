#include "validator/name.h"

#include "validator/oid.h"

/* A position among the attributes of a name. */
struct attributes {
    struct wb_cursor sets, set;
    bool malformed;
};

struct attribute {
    struct wb_cursor type, value;
    uint8_t tag;
    bool starts_set;
};

static bool next_attribute(struct attributes *in, struct attribute *out) {
    struct wb_cursor pair;
    out->starts_set = in->set.left == 0;
    if (out->starts_set && in->sets.left == 0)
        return false;
    in->malformed = (out->starts_set && !wb_der_take(&in->sets, WB_DER_SET, &in->set)) ||
                    !wb_der_take(&in->set, WB_DER_SEQUENCE, &pair) ||
                    !wb_der_take(&pair, WB_DER_OID, &out->type) ||
                    !wb_der_take_any(&pair, &out->tag, &out->value) || pair.left != 0;
    return !in->malformed;
}

/* X.680 section 41.4. */
static bool is_printable(struct wb_cursor text) {
    static const uint64_t allowed[2] = {0xa7fffb8100000000, 0x07fffffe07fffffe};
    uint64_t good = 1;
    for (uint8_t c; wb_take_u8(&text, &c);)
        good &= c < 128 ? allowed[c / 64] >> (c % 64) : 0;
    return good != 0;
}

static void check_value(const struct attribute *attribute, const char *type, bool allow_utf8,
                        const struct wb_field *field, struct wb_faults *faults) {
    if (attribute->value.left == 0)
        wb_faults_add(faults, field->rule, "%s has an empty %s", field->name, type);
    if (attribute->tag == WB_DER_UTF8_STRING) {
        if (!allow_utf8)
            wb_lapse(faults, field->rule, "%s has its %s as a UTF8String, not a PrintableString",
                     field->name, type);
    } else if (attribute->tag != WB_DER_PRINTABLE_STRING) {
        wb_faults_add(faults, field->rule, "%s has a %s that is not a PrintableString", field->name,
                      type);
    } else if (faults->strict && !is_printable(attribute->value)) {
        wb_lapse(faults, field->rule, "%s has a character in its %s that PrintableString lacks",
                 field->name, type);
    }
}

void wb_name_check(struct wb_cursor name, bool allow_utf8, const struct wb_field *field,
                   struct wb_faults *faults) {
    struct attributes attributes = {.sets = name};
    size_t common_names = 0, serial_numbers = 0;
    char oid[WB_OID_TEXT_SIZE];

    for (struct attribute attribute; next_attribute(&attributes, &attribute);) {
        if (WB_OID_IS(attribute.type, WB_OID_COMMON_NAME)) {
            common_names++;
            check_value(&attribute, "commonName", allow_utf8, field, faults);
        } else if (WB_OID_IS(attribute.type, WB_OID_SERIAL_NUMBER)) {
            serial_numbers++;
            check_value(&attribute, "serialNumber", false, field, faults);
        } else {
            wb_lapse(faults, field->rule, "%s has the attribute %s, which is not allowed",
                     field->name, wb_der_oid_text(attribute.type, oid));
        }
    }
    if (attributes.malformed)
        wb_faults_add(faults, field->rule, "%s is not a DER Name", field->name);
    else if (common_names != 1)
        wb_faults_add(faults, field->rule, "%s has %zu commonName attributes, not 1", field->name,
                      common_names);
    if (serial_numbers > 1)
        wb_faults_add(faults, field->rule, "%s has %zu serialNumber attributes, not 0 or 1",
                      field->name, serial_numbers);
}

static void skip_spaces(struct wb_cursor *text) {
    while (wb_der_peek(*text, ' '))
        wb_skip(text, 1);
}

/* The next character in lower case, a run of inner spaces as one, or -1 at the end. */
static int next_folded(struct wb_cursor *text) {
    uint8_t c;
    if (!wb_take_u8(text, &c))
        return -1;
    if (c != ' ')
        return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
    skip_spaces(text);
    return text->left != 0 ? ' ' : -1;
}

static bool values_match(struct wb_cursor a, struct wb_cursor b) {
    skip_spaces(&a);
    skip_spaces(&b);
    for (int c = 0; c >= 0;) {
        c = next_folded(&a);
        if (c != next_folded(&b))
            return false;
    }
    return true;
}

bool wb_name_equal(struct wb_cursor a, struct wb_cursor b) {
    if (wb_cursor_equal(a, b))
        return true;
    struct attributes left = {.sets = a}, right = {.sets = b};
    struct attribute one, other;
    while (next_attribute(&left, &one))
        if (!next_attribute(&right, &other) || one.starts_set != other.starts_set ||
            !wb_cursor_equal(one.type, other.type) || !values_match(one.value, other.value))
            return false;
    return !next_attribute(&right, &other) && !left.malformed && !right.malformed;
}

void wb_put_name(struct wb_buffer *out, struct wb_cursor name) {
    struct attributes attributes = {.sets = name};
    const char *separator = "";
    char oid[WB_OID_TEXT_SIZE];
    for (struct attribute attribute; next_attribute(&attributes, &attribute); separator = ", ") {
        const char *type = WB_OID_IS(attribute.type, WB_OID_COMMON_NAME) ? "CN"
                           : WB_OID_IS(attribute.type, WB_OID_SERIAL_NUMBER)
                               ? "serialNumber"
                               : wb_der_oid_text(attribute.type, oid);
        wb_put_format(out, "%s%s=", separator, type);
        wb_put_cursor(out, attribute.value);
    }
}
