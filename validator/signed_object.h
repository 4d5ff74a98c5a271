/* The CMS wrapper that ROAs, manifests and the other signed objects share (RFC 6488, RFC 9589).
 * The outer layers may be BER, as in objects made before 2020. All that is signed must be DER. */
#pragma once

#include "validator/cert.h"

enum wb_object_type {
    WB_OBJECT_UNKNOWN,
    WB_OBJECT_CERT,
    WB_OBJECT_CRL,
    WB_OBJECT_MANIFEST,
    WB_OBJECT_ROA,
    WB_OBJECT_ASPA,
    WB_OBJECT_TAK,
    WB_OBJECT_GHOSTBUSTERS,
};

/* By the file name's extension, which must be in lower case (RFC 9286 section 4.2.2). */
enum wb_object_type wb_object_type_of_name(struct wb_cursor name);
/* By the outline of the bytes, which need not be valid. */
enum wb_object_type wb_object_type_of_content(struct wb_cursor bytes);
/* "certificate", "crl", "manifest", "roa", "aspa", "tak", "ghostbusters" or "unknown". */
const char *wb_object_type_name(enum wb_object_type type);

struct wb_signed_object {
    struct wb_cert ee; /* `ee.spki` is the key that signs the object, and `ee.ski` its name. */
    bool has_content;
    struct wb_cursor content;
    struct wb_cursor signed_attributes; /* With their tag and length. */
    struct wb_cursor message_digest, signature;
    int64_t signing_time; /* WB_NEVER if it is missing. */
    bool is_ber;
    uint8_t *joined; /* Owns the content if BER had cut it into pieces. */
};

/* Parses the wrapper and its certificate, and checks the message digest, but no signature. `*out`
 * borrows from `bytes`. Release it whatever the result. */
bool wb_signed_object_parse(struct wb_cursor bytes, enum wb_object_type type,
                            struct wb_signed_object *out, struct wb_faults *faults);
void wb_signed_object_release(struct wb_signed_object *object);

/* Checks the signature of a parsed object with `spki`: `object->ee.spki`, or a key from a source
 * that the caller trusts. The signature covers the content and its type, not the certificate. */
bool wb_signed_object_verify(const struct wb_signed_object *object, struct wb_cursor spki,
                             struct wb_faults *faults);
