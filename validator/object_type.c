#include "validator/object_type.h"

#include "validator/ber.h"
#include "validator/oid.h"

enum {
    EXTENSION_SIZE = 4
};

static const struct {
    const char *name, *extension;
    struct wb_cursor content_type;
    const char *rule;
} types[] = {
    [WB_TYPE_UNKNOWN] = {"unknown"},
    [WB_TYPE_CERT] = {"certificate", ".cer"},
    [WB_TYPE_CRL] = {"crl", ".crl"},
    [WB_TYPE_MANIFEST] = {"manifest", ".mft", WB_BYTES_INIT(WB_OID_MANIFEST),
                          "RFC 9286 section 4.1"},
    [WB_TYPE_ROA] = {"roa", ".roa", WB_BYTES_INIT(WB_OID_ROA), "RFC 9582 section 3"},
    [WB_TYPE_ASPA] = {"aspa", ".asa", WB_BYTES_INIT(WB_OID_ASPA),
                      "draft-ietf-sidrops-aspa-profile section 2"},
    [WB_TYPE_TAK] = {"tak", ".tak", WB_BYTES_INIT(WB_OID_TAK), "RFC 9691 section 2.1"},
    [WB_TYPE_GHOSTBUSTERS] = {"ghostbusters", ".gbr", WB_BYTES_INIT(WB_OID_GHOSTBUSTERS),
                              "RFC 6493 section 6"},
};

const char *wb_object_type_name(enum wb_object_type type) {
    return types[type].name;
}

const char *wb_object_type_rule(enum wb_object_type type) {
    return types[type].rule;
}

enum wb_object_type wb_object_type_of_name(struct wb_cursor name) {
    if (name.left < EXTENSION_SIZE || !wb_skip(&name, name.left - EXTENSION_SIZE))
        return WB_TYPE_UNKNOWN;
    for (enum wb_object_type type = WB_TYPE_CERT; type < WB_COUNT(types); type++)
        if (wb_cursor_equal(name, wb_cursor_of(types[type].extension, EXTENSION_SIZE)))
            return type;
    return WB_TYPE_UNKNOWN;
}

enum wb_object_type wb_object_type_of_oid(struct wb_cursor oid) {
    for (enum wb_object_type type = WB_TYPE_MANIFEST; type < WB_COUNT(types); type++)
        if (wb_cursor_equal(oid, types[type].content_type))
            return type;
    return WB_TYPE_UNKNOWN;
}

/* `in` starts after the content type of a ContentInfo. */
static enum wb_object_type type_of_signed_data(struct wb_cursor in) {
    struct wb_cursor part;
    bool is_ber;
    if (wb_ber_enter(&in, WB_DER_EXPLICIT) && wb_ber_enter(&in, WB_DER_SEQUENCE) &&
        wb_der_take(&in, WB_DER_INTEGER, &part) && wb_ber_take(&in, WB_DER_SET, &part, &is_ber) &&
        wb_ber_enter(&in, WB_DER_SEQUENCE) && wb_der_take(&in, WB_DER_OID, &part))
        return wb_object_type_of_oid(part);
    return WB_TYPE_UNKNOWN;
}

enum wb_object_type wb_object_type_of_content(struct wb_cursor bytes) {
    struct wb_cursor part;
    if (!wb_ber_enter(&bytes, WB_DER_SEQUENCE))
        return WB_TYPE_UNKNOWN;
    if (wb_der_take(&bytes, WB_DER_OID, &part))
        return type_of_signed_data(bytes);
    if (!wb_ber_enter(&bytes, WB_DER_SEQUENCE))
        return WB_TYPE_UNKNOWN;
    if (wb_der_peek(bytes, WB_DER_EXPLICIT))
        return WB_TYPE_CERT;
    /* After a number, the algorithm and the issuer, a CRL has a time and a v1 certificate a pair.
     */
    wb_der_take(&bytes, WB_DER_INTEGER, &part);
    for (int i = 0; i < 2; i++)
        if (!wb_der_take(&bytes, WB_DER_SEQUENCE, &part))
            return WB_TYPE_UNKNOWN;
    return wb_der_peek(bytes, WB_DER_SEQUENCE) ? WB_TYPE_CERT : WB_TYPE_CRL;
}
