/* What a key may be. rsa.c verifies with it. */

/* SHA1() looks the algorithm up on each call, which costs more than hashing a key. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "validator/key.h"

#include "validator/oid.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/obj_mac.h>

enum {
    P256_POINT_SIZE = 65
};

struct key_info {
    struct wb_cursor algorithm, parameters, key;
};

static bool split(struct wb_cursor spki, struct key_info *out) {
    struct wb_cursor info;
    struct wb_der_bits bits;
    if (!wb_der_only(spki, WB_DER_SEQUENCE, &info) ||
        !wb_der_take(&info, WB_DER_SEQUENCE, &out->parameters) ||
        !wb_der_take(&out->parameters, WB_DER_OID, &out->algorithm) ||
        !wb_der_take_bits(&info, &bits) || bits.unused != 0 || info.left != 0)
        return false;
    out->key = bits.bytes;
    return true;
}

static size_t bit_length(struct wb_cursor number) {
    uint8_t first = 0;
    while (first == 0)
        if (!wb_take_u8(&number, &first))
            return 0;
    size_t bits = 8 * number.left;
    for (; first != 0; first >>= 1)
        bits++;
    return bits;
}

static bool is_odd(struct wb_cursor integer) {
    uint8_t last;
    return wb_skip(&integer, integer.left - 1) && wb_take_u8(&integer, &last) && (last & 1) != 0;
}

bool wb_rsa_spki_check(struct wb_cursor spki, struct wb_faults *faults) {
    const char *rule = "RFC 7935 section 3";
    size_t before = faults->count;
    struct wb_cursor numbers, modulus, exponent;
    struct key_info info;
    char oid[WB_OID_TEXT_SIZE], text[WB_INTEGER_TEXT_SIZE];

    if (!split(spki, &info))
        return wb_fault(faults, rule, "the public key is not a DER SubjectPublicKeyInfo");
    if (!WB_OID_IS(info.algorithm, WB_OID_RSA))
        return wb_fault(faults, rule, "the public key's algorithm is %s, not rsaEncryption",
                        wb_der_oid_text(info.algorithm, oid));
    if (!wb_cursor_equal(info.parameters, WB_BYTES("\x05\x00")))
        wb_faults_add(faults, rule, "the public key's parameters are not NULL");
    if (!wb_der_only(info.key, WB_DER_SEQUENCE, &numbers) ||
        !wb_der_take_integer(&numbers, &modulus) || !wb_der_take_integer(&numbers, &exponent) ||
        numbers.left != 0)
        return wb_fault(faults, rule, "the public key is not a DER RSAPublicKey");
    if (bit_length(modulus) != 8 * WB_RSA_SIZE)
        wb_faults_add(faults, rule, "the RSA modulus has %zu bits, not 2048", bit_length(modulus));
    if (wb_der_is_negative(modulus) || !is_odd(modulus))
        wb_faults_add(faults, rule, "the RSA modulus is negative or even");
    if (!wb_cursor_equal(exponent, WB_BYTES("\x01\x00\x01")))
        wb_faults_add(faults, rule, "the RSA exponent is %s, not 65537",
                      wb_der_integer_text(exponent, text));
    return faults->count == before;
}

static bool is_on_p256(struct wb_cursor encoded) {
    ERR_set_mark();
    EC_GROUP *group = EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1);
    EC_POINT *point = group != NULL ? EC_POINT_new(group) : NULL;
    bool good = point != NULL &&
                EC_POINT_oct2point(group, point, encoded.at, encoded.left, NULL) == 1 &&
                EC_POINT_is_on_curve(group, point, NULL) == 1;
    EC_POINT_free(point);
    EC_GROUP_free(group);
    ERR_pop_to_mark();
    return good;
}

bool wb_router_spki_check(struct wb_cursor spki, struct wb_faults *faults) {
    const char *rule = "RFC 8608 section 3.1";
    struct wb_cursor curve;
    struct key_info info;
    char oid[WB_OID_TEXT_SIZE];

    if (!split(spki, &info))
        return wb_fault(faults, rule, "the public key is not a DER SubjectPublicKeyInfo");
    if (!WB_OID_IS(info.algorithm, WB_OID_EC_PUBLIC_KEY))
        return wb_fault(faults, rule, "the public key's algorithm is %s, not ecPublicKey",
                        wb_der_oid_text(info.algorithm, oid));
    if (!wb_der_only(info.parameters, WB_DER_OID, &curve) || !WB_OID_IS(curve, WB_OID_P256))
        return wb_fault(faults, rule, "the public key's curve is not P-256");
    if (info.key.left != P256_POINT_SIZE || !wb_der_peek(info.key, POINT_CONVERSION_UNCOMPRESSED))
        return wb_fault(faults, rule, "the public key is not an uncompressed point");
    return is_on_p256(info.key) || wb_fault(faults, rule, "the public key is not a point on P-256");
}

bool wb_key_id(struct wb_cursor spki, uint8_t id[WB_KEY_ID_SIZE]) {
    struct key_info info;
    SHA_CTX hash;
    return split(spki, &info) && SHA1_Init(&hash) == 1 &&
           SHA1_Update(&hash, info.key.at, info.key.left) == 1 && SHA1_Final(id, &hash) == 1;
}
