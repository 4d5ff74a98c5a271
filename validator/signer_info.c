#include "validator/signer_info.h"

#include "validator/oid.h"
#include "validator/x509.h"

#define ATTRIBUTES_RULE "RFC 6488 section 2.1.6.4"

enum attribute {
    CONTENT_TYPE,
    MESSAGE_DIGEST,
    SIGNING_TIME,
    BINARY_SIGNING_TIME,
    ATTRIBUTES
};

static const struct {
    struct wb_cursor oid;
    struct wb_field field;
} kinds[ATTRIBUTES] = {
    [CONTENT_TYPE] = {WB_BYTES_INIT(WB_OID_CONTENT_TYPE),
                      {"the content-type attribute", ATTRIBUTES_RULE ".1"}},
    [MESSAGE_DIGEST] = {WB_BYTES_INIT(WB_OID_MESSAGE_DIGEST),
                        {"the message-digest attribute", ATTRIBUTES_RULE ".2"}},
    [SIGNING_TIME] = {WB_BYTES_INIT(WB_OID_SIGNING_TIME),
                      {"the signing-time attribute", "RFC 9589 section 4"}},
    [BINARY_SIGNING_TIME] = {WB_BYTES_INIT(WB_OID_BINARY_SIGNING_TIME),
                             {"the binary-signing-time attribute", "RFC 9589 section 4"}},
};

struct found {
    bool present;
    struct wb_cursor value; /* The first one, or empty. */
};

static void file_attribute(struct wb_cursor oid, struct wb_cursor values, struct found *found,
                           struct wb_faults *faults) {
    char text[WB_OID_TEXT_SIZE];
    enum attribute which = 0;
    while (which < ATTRIBUTES && !wb_cursor_equal(oid, kinds[which].oid))
        which++;
    if (which == ATTRIBUTES) {
        wb_faults_add(faults, ATTRIBUTES_RULE, "the signed attribute %s is not allowed",
                      wb_der_oid_text(oid, text));
        return;
    }
    const char *name = kinds[which].field.name;
    struct wb_cursor rest = values, content;
    uint8_t tag;
    if (!wb_der_take_any(&rest, &tag, &content) || rest.left != 0)
        wb_faults_add(faults, ATTRIBUTES_RULE, "%s has %s", name,
                      values.left == 0           ? "no value"
                      : wb_der_count(values) > 1 ? "more than one value"
                                                 : "a malformed value");
    if (found[which].present)
        wb_faults_add(faults, ATTRIBUTES_RULE, "%s appears twice", name);
    else
        found[which] = (struct found){true, wb_der_taken(values, rest)};
}

static bool collect_attributes(struct wb_cursor list, struct found *found,
                               struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("a signed attribute", ATTRIBUTES_RULE);
    struct wb_cursor previous = {0};
    bool sorted = true;
    while (list.left != 0) {
        struct wb_cursor start = list, attribute, oid, values;
        if (!wb_der_expect(&list, WB_DER_SEQUENCE, &attribute, field, faults) ||
            !wb_der_expect(&attribute, WB_DER_OID, &oid, field, faults) ||
            !wb_der_expect_only(attribute, WB_DER_SET, &values, field, faults))
            return false;
        struct wb_cursor whole = wb_der_taken(start, list);
        if (previous.left != 0 &&
            memcmp(previous.at, whole.at, WB_MIN(previous.left, whole.left)) > 0)
            sorted = false;
        previous = whole;
        file_attribute(oid, values, found, faults);
    }
    if (!sorted)
        wb_lapse(faults, "RFC 5652 section 5.3", "the signed attributes are not in DER order");
    return true;
}

static void check_digest(struct wb_cursor value, struct wb_signed_object *object,
                         struct wb_faults *faults) {
    const struct wb_field *field = &kinds[MESSAGE_DIGEST].field;
    uint8_t digest[WB_SHA256_SIZE];
    if (!wb_der_expect(&value, WB_DER_OCTET_STRING, &object->message_digest, field, faults) ||
        !object->has_content)
        return;
    wb_sha256(object->content, digest);
    if (!wb_cursor_equal(object->message_digest, wb_cursor_of(digest, sizeof digest)))
        wb_faults_add(faults, field->rule, "the message digest does not match the content");
}

static void parse_attributes(struct wb_cursor list, struct wb_cursor content_type,
                             struct wb_signed_object *object, struct wb_faults *faults) {
    const struct wb_field *type_field = &kinds[CONTENT_TYPE].field;
    struct found found[ATTRIBUTES] = {0};
    struct wb_cursor oid;
    if (!collect_attributes(list, found, faults))
        return;
    for (enum attribute which = 0; which < ATTRIBUTES; which++)
        if (found[which].present == (which == BINARY_SIGNING_TIME))
            wb_faults_add(faults, kinds[which].field.rule, "%s is %s", kinds[which].field.name,
                          found[which].present ? "not allowed" : "missing");
    if (found[CONTENT_TYPE].value.left != 0 &&
        wb_der_expect(&found[CONTENT_TYPE].value, WB_DER_OID, &oid, type_field, faults) &&
        !wb_cursor_equal(oid, content_type))
        wb_faults_add(faults, type_field->rule, "%s differs from the eContentType",
                      type_field->name);
    if (found[MESSAGE_DIGEST].value.left != 0)
        check_digest(found[MESSAGE_DIGEST].value, object, faults);
    if (found[SIGNING_TIME].value.left != 0)
        wb_x509_expect_time(&found[SIGNING_TIME].value, WB_TIME_BY_YEAR_OR_LAPSE,
                            &object->signing_time,
                            WB_FIELD("the signing time", "RFC 5652 section 11.3"), faults);
}

static bool parse_signer(struct wb_cursor *fields, const struct wb_cert *ee,
                         struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("the signer identifier", "RFC 6488 section 2.1.6.2");
    struct wb_cursor id;
    if (wb_der_peek(*fields, WB_DER_SEQUENCE))
        return wb_fault(faults, field->rule, "%s is missing, or is not a subjectKeyIdentifier",
                        field->name);
    if (!wb_der_expect(fields, WB_DER_IMPLICIT, &id, field, faults))
        return false;
    if (ee->decoded && !wb_cursor_equal(id, ee->ski))
        wb_faults_add(faults, field->rule, "%s is not the certificate's subject key identifier",
                      field->name);
    return true;
}

void wb_signer_info_parse(struct wb_cursor fields, struct wb_cursor content_type,
                          struct wb_signed_object *object, struct wb_faults *faults) {
    const struct wb_field *signature = WB_FIELD("the signature", "RFC 6488 section 2.1.6.6");
    struct wb_cursor list;
    if (!wb_der_expect_version(
            &fields, 3, WB_FIELD("the SignerInfo version", "RFC 6488 section 2.1.6.1"), faults) ||
        !parse_signer(&fields, &object->ee, faults) ||
        !wb_x509_expect_algorithm(
            &fields, WB_ALGORITHM_DIGEST,
            WB_FIELD("the signer's digest algorithm", "RFC 6488 section 2.1.6.3"), faults))
        return;

    struct wb_cursor start = fields;
    if (wb_der_peek(fields, WB_DER_SEQUENCE))
        wb_faults_add(faults, ATTRIBUTES_RULE, "there are no signed attributes");
    else if (wb_der_expect(&fields, WB_DER_EXPLICIT, &list,
                           WB_FIELD("the set of signed attributes", ATTRIBUTES_RULE), faults))
        parse_attributes(list, content_type, object, faults);
    else
        return;
    object->signed_attributes = wb_der_taken(start, fields);

    if (!wb_x509_expect_algorithm(
            &fields, WB_ALGORITHM_CMS_SIGNATURE,
            WB_FIELD("the signer's signature algorithm", "RFC 6488 section 2.1.6.5"), faults) ||
        !wb_der_expect(&fields, WB_DER_OCTET_STRING, &object->signature, signature, faults))
        return;
    if (wb_der_peek(fields, WB_DER_EXPLICIT + 1))
        wb_faults_add(faults, "RFC 6488 section 2.1.6.7", "unsigned attributes are not allowed");
    else
        wb_der_expect_end(fields, signature, faults);
}
