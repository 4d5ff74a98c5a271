/* The wrapper of a signed object, by RFC 6488 and RFC 9589. */
#include "bench/forge/encode.h"

#define PKCS "1.2.840.113549.1."

static void put_sha256(struct wb_asn *der) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, WB_OID_TEXT_SHA256);
    wb_asn_close(der, 1);
}

/* Leaves two values open. */
static void open_attribute(struct wb_asn *der, const char *oid) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, oid);
    wb_asn_open(der, WB_ASN_SET);
}

/* They come by rising length, which is DER's order for a SET OF. */
static void put_attributes(struct wb_asn *der, const struct wb_forge_object *object,
                           const char *type, struct wb_cursor content) {
    uint8_t digest[WB_SHA256_SIZE];

    wb_sha256(content, digest);
    digest[0] ^= object->fault == WB_FAULT_BAD_DIGEST;
    wb_asn_open(der, WB_ASN_SET);
    open_attribute(der, PKCS "9.3");
    wb_asn_oid(der, type);
    wb_asn_close(der, 2);
    if (object->fault != WB_FAULT_NO_SIGNING_TIME) {
        open_attribute(der, PKCS "9.5");
        wb_asn_time(der, object->issuer->forge->stamp);
        wb_asn_close(der, 2);
    }
    open_attribute(der, PKCS "9.4");
    wb_asn_bytes(der, WB_ASN_OCTET_STRING, digest, sizeof digest);
    wb_asn_close(der, 3);
}

static void put_signer(struct wb_asn *der, const struct wb_forge_object *object, const char *type,
                       struct wb_cursor content) {
    const struct wb_keyring *keys = &object->issuer->forge->keys;
    uint8_t signature[WB_PAIRED_SIGNATURE_SIZE];
    struct wb_paired_public key;

    wb_keyring_public(keys, object->key, &key);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_integer(der, 3);
    wb_asn_bytes(der, WB_ASN_IMPLICIT, key.id, sizeof key.id);
    put_sha256(der);
    /* RFC 5652 section 5.4: the attributes are signed as a SET, and sent as [0]. */
    size_t start = der->out.size;
    put_attributes(der, object, type, content);
    wb_keyring_sign(keys, object->key, wb_asn_since(der, start), signature);
    der->out.bytes[start] = WB_ASN_EXPLICIT;
    signature[sizeof signature - 1] ^= object->fault == WB_FAULT_BAD_SIGNATURE;
    wb_asn_algorithm(der, WB_OID_TEXT_RSA);
    wb_asn_bytes(der, WB_ASN_OCTET_STRING, signature, sizeof signature);
    wb_asn_close(der, 1);
}

void wb_encode_signed_object(struct wb_asn *der, const struct wb_forge_object *object) {
    struct wb_asn inner = {0};
    const char *type = wb_encode_content(&inner, object);
    struct wb_cursor content = wb_asn_since(&inner, 0);

    if (object->fault == WB_FAULT_WRONG_CONTENT_TYPE)
        type = PKCS "9.16.1.4"; /* A time stamp. */
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, PKCS "7.2");
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_integer(der, 3);
    wb_asn_open(der, WB_ASN_SET);
    put_sha256(der);
    wb_asn_close(der, 1);
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_oid(der, type);
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_asn_bytes(der, WB_ASN_OCTET_STRING, content.at, content.left);
    wb_asn_close(der, 2);
    wb_asn_open(der, WB_ASN_EXPLICIT);
    wb_encode_certificate(der, object);
    wb_asn_close(der, 1);
    wb_asn_open(der, WB_ASN_SET);
    put_signer(der, object, type, content);
    wb_asn_close(der, 4);
    wb_buffer_free(&inner.out);
}
