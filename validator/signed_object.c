#include "validator/signed_object.h"

#include "base/clock.h"
#include "validator/ber.h"
#include "validator/oid.h"
#include "validator/signer_info.h"
#include "validator/x509.h"

#include <stdlib.h>

struct parser {
    struct wb_signed_object *object;
    enum wb_object_type type;
    struct wb_cursor content_type;
    struct wb_faults *faults;
};

/* Takes an element of the wrapper, where BER is allowed. */
static bool expect_layer(struct parser *parser, struct wb_cursor *in, uint8_t tag,
                         struct wb_cursor *content, const struct wb_field *field) {
    struct wb_cursor rest = *in;
    if (wb_ber_take(in, tag, content, &parser->object->is_ber))
        return true;
    if (wb_ber_enter(&rest, tag))
        return wb_fault(parser->faults, field->rule, "%s is cut short", field->name);
    wb_der_explain(*in, tag, field, parser->faults);
    return false;
}

static bool expect_last_layer(struct parser *parser, struct wb_cursor in, uint8_t tag,
                              struct wb_cursor *content, const struct wb_field *field) {
    if (!expect_layer(parser, &in, tag, content, field))
        return false;
    wb_der_expect_end(in, field, parser->faults);
    return true;
}

static bool parse_digest_algorithms(struct parser *parser, struct wb_cursor *fields) {
    const struct wb_field *field = WB_FIELD("the digest algorithm", "RFC 6488 section 2.1.2");
    struct wb_cursor set;
    if (!expect_layer(parser, fields, WB_DER_SET, &set, field))
        return false;
    if (wb_x509_expect_algorithm(&set, WB_ALGORITHM_DIGEST, field, parser->faults) && set.left != 0)
        wb_faults_add(parser->faults, field->rule, "there is more than one digest algorithm");
    return true;
}

/* Reads a constructed OCTET STRING. Only content in several pieces has to be copied. */
static bool join_pieces(struct parser *parser, struct wb_cursor pieces,
                        const struct wb_field *field) {
    struct wb_signed_object *object = parser->object;
    struct wb_cursor piece;
    object->is_ber = true;
    if (wb_der_only(pieces, WB_DER_OCTET_STRING, &object->content))
        return true;
    object->joined = malloc(pieces.left + 1);
    if (object->joined == NULL)
        return wb_fault(parser->faults, NULL, "out of memory");
    size_t size = 0;
    for (; pieces.left != 0; size += piece.left) {
        if (!expect_layer(parser, &pieces, WB_DER_OCTET_STRING, &piece, field))
            return false;
        memcpy(object->joined + size, piece.at, piece.left);
    }
    object->content = wb_cursor_of(object->joined, size);
    return true;
}

static bool parse_content(struct parser *parser, struct wb_cursor *fields) {
    const struct wb_field *field = WB_FIELD("the eContent", "RFC 6488 section 2.1.3.2");
    const uint8_t in_pieces = WB_DER_OCTET_STRING | WB_DER_CONSTRUCTED;
    struct wb_signed_object *object = parser->object;
    struct wb_cursor info, wrapper, pieces;
    char text[WB_OID_TEXT_SIZE];

    if (!expect_layer(parser, fields, WB_DER_SEQUENCE, &info,
                      WB_FIELD("the encapContentInfo", "RFC 6488 section 2.1.3")) ||
        !wb_der_expect(&info, WB_DER_OID, &parser->content_type,
                       WB_FIELD("the eContentType", "RFC 6488 section 2.1.3.1"), parser->faults))
        return false;
    if (wb_object_type_of_oid(parser->content_type) != parser->type)
        wb_faults_add(parser->faults, wb_object_type_rule(parser->type),
                      "the eContentType is %s, not that of type %s",
                      wb_der_oid_text(parser->content_type, text),
                      wb_object_type_name(parser->type));
    if (!expect_last_layer(parser, info, WB_DER_EXPLICIT, &wrapper, field))
        return true;
    if (wb_der_peek(wrapper, in_pieces))
        object->has_content = expect_last_layer(parser, wrapper, in_pieces, &pieces, field) &&
                              join_pieces(parser, pieces, field);
    else
        object->has_content =
            expect_last_layer(parser, wrapper, WB_DER_OCTET_STRING, &object->content, field);
    return true;
}

static bool parse_certificate(struct parser *parser, struct wb_cursor *fields) {
    const struct wb_field *field = WB_FIELD("the EE certificate", "RFC 6488 section 2.1.4");
    struct wb_faults *faults = parser->faults;
    struct wb_cursor set, content;
    if (wb_der_peek(*fields, WB_DER_SET)) {
        wb_faults_add(faults, field->rule, "%s is missing", field->name);
        return true;
    }
    if (!expect_layer(parser, fields, WB_DER_EXPLICIT, &set, field))
        return false;
    struct wb_cursor start = set;
    if (!wb_der_expect(&set, WB_DER_SEQUENCE, &content, field, faults))
        return true;
    if (set.left != 0)
        wb_faults_add(faults, field->rule, "there is more than one certificate");
    const char *outer_scope = faults->scope;
    faults->scope = WB_EE_SCOPE;
    wb_cert_parse(wb_der_taken(start, set), WB_CERT_EE, &parser->object->ee, faults);
    faults->scope = outer_scope;
    return true;
}

static void parse_signed_data(struct parser *parser, struct wb_cursor fields) {
    const struct wb_field *signer_field = WB_FIELD("the SignerInfo", "RFC 6488 section 2.1.6");
    struct wb_cursor crls, signers, signer;
    if (!wb_der_expect_version(&fields, 3,
                               WB_FIELD("the SignedData version", "RFC 6488 section 2.1.1"),
                               parser->faults) ||
        !parse_digest_algorithms(parser, &fields) || !parse_content(parser, &fields) ||
        !parse_certificate(parser, &fields))
        return;
    if (wb_ber_take(&fields, WB_DER_EXPLICIT + 1, &crls, &parser->object->is_ber))
        wb_faults_add(parser->faults, "RFC 6488 section 2.1.5", "the crls field is not allowed");
    if (!expect_last_layer(parser, fields, WB_DER_SET, &signers, signer_field) ||
        !expect_layer(parser, &signers, WB_DER_SEQUENCE, &signer, signer_field))
        return;
    if (signers.left != 0)
        wb_faults_add(parser->faults, signer_field->rule, "there is more than one SignerInfo");
    wb_signer_info_parse(signer, parser->content_type, parser->object, parser->faults);
}

bool wb_signed_object_parse(struct wb_cursor bytes, enum wb_object_type type,
                            struct wb_signed_object *out, struct wb_faults *faults) {
    const char *rule = "RFC 6488 section 2";
    const struct wb_field *signed_data = WB_FIELD("the SignedData", "RFC 6488 section 2.1");
    struct parser parser = {.object = out, .type = type, .faults = faults};
    size_t before = faults->count;
    struct wb_cursor info, oid, wrapper, fields;
    char text[WB_OID_TEXT_SIZE];

    *out = (struct wb_signed_object){.signing_time = WB_NEVER};
    if (!expect_last_layer(&parser, bytes, WB_DER_SEQUENCE, &info,
                           WB_FIELD("the signed object", rule)) ||
        !wb_der_expect(&info, WB_DER_OID, &oid, WB_FIELD("the CMS content type", rule), faults))
        return false;
    if (!WB_OID_IS(oid, WB_OID_SIGNED_DATA))
        wb_faults_add(faults, rule, "the CMS content type is %s, not signedData",
                      wb_der_oid_text(oid, text));
    if (expect_last_layer(&parser, info, WB_DER_EXPLICIT, &wrapper, signed_data) &&
        expect_last_layer(&parser, wrapper, WB_DER_SEQUENCE, &fields, signed_data))
        parse_signed_data(&parser, fields);
    return faults->count == before;
}

void wb_signed_object_release(struct wb_signed_object *object) {
    free(object->joined);
    object->joined = NULL;
}

void wb_signed_object_check_inherits(const struct wb_signed_object *object, const char *rule,
                                     struct wb_faults *faults) {
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++)
        if (object->ee.claims[kind].form == WB_CLAIM_LIST)
            wb_faults_add(faults, rule, "the EE certificate lists %s resources, but must inherit",
                          wb_resource_kind_name(kind));
}

/* The attributes are signed under the tag of a SET, not their own (RFC 5652 section 5.4). */
bool wb_signed_object_verify(const struct wb_signed_object *object, struct wb_cursor spki,
                             struct wb_faults *faults) {
    struct wb_cursor attributes = object->signed_attributes;
    uint8_t digest[WB_SHA256_SIZE];
    struct wb_sha256 hash;
    if (wb_skip(&attributes, 1)) {
        wb_sha256_start(&hash);
        wb_sha256_add(&hash, wb_cursor_of(&(uint8_t){WB_DER_SET}, 1));
        wb_sha256_add(&hash, attributes);
        wb_sha256_finish(&hash, digest);
        if (wb_rsa_verify_once(spki, digest, object->signature))
            return true;
    }
    return wb_fault(faults, "RFC 6488 section 3", "the object's signature does not verify");
}
