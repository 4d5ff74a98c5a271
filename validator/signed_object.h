/* The CMS wrapper that ROAs, manifests and the other signed objects share (RFC 6488, RFC 9589).
 * The outer layers may be BER, as in objects made before 2020. All that is signed must be DER. */
#pragma once

#include "validator/cert.h"
#include "validator/object_type.h"

/* The scope of the faults in a signed object's certificate. */
#define WB_EE_SCOPE "EE certificate"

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

/* For the types that speak for a whole CA: faults under `rule` unless the certificate inherits. */
void wb_signed_object_check_inherits(const struct wb_signed_object *object, const char *rule,
                                     struct wb_faults *faults);

/* Checks the signature of a parsed object with `spki`: `object->ee.spki`, or a key from a source
 * that the caller trusts. The signature covers the content and its type, not the certificate. */
bool wb_signed_object_verify(const struct wb_signed_object *object, struct wb_cursor spki,
                             struct wb_faults *faults);
