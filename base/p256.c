#define OPENSSL_SUPPRESS_DEPRECATED

#include "base/p256.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <pthread.h>

enum {
    NUMBER_SIZE = WB_P256_SIGNATURE_SIZE / 2
};

bool wb_p256_generate(struct wb_buffer *pem) {
    EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
    BIO *sink = BIO_new(BIO_s_secmem());
    bool made = key != NULL && sink != NULL &&
                PEM_write_bio_PrivateKey(sink, key, NULL, NULL, 0, NULL, NULL);

    if (made) {
        char *text;
        size_t size = (size_t)BIO_get_mem_data(sink, &text);
        wb_put(pem, text, size);
    }
    BIO_free(sink);
    EVP_PKEY_free(key);
    return made && !pem->failed;
}

static EC_KEY *keep_if(bool good, EC_KEY *key) {
    if (good)
        return key;
    EC_KEY_free(key);
    ERR_clear_error();
    return NULL;
}

EC_KEY *wb_p256_read(struct wb_cursor pem, uint8_t point[WB_P256_POINT_SIZE]) {
    char no_password[] = "";
    BIO *source = BIO_new_mem_buf(pem.at, (int)pem.left);
    EC_KEY *key =
        source != NULL ? PEM_read_bio_ECPrivateKey(source, NULL, NULL, no_password) : NULL;
    const EC_GROUP *group = key != NULL ? EC_KEY_get0_group(key) : NULL;

    BIO_free(source);
    return keep_if(group != NULL && EC_GROUP_get_curve_name(group) == NID_X9_62_prime256v1 &&
                       EC_KEY_check_key(key) == 1 &&
                       EC_POINT_point2oct(group, EC_KEY_get0_public_key(key),
                                          POINT_CONVERSION_UNCOMPRESSED, point, WB_P256_POINT_SIZE,
                                          NULL) == WB_P256_POINT_SIZE,
                   key);
}

/* Making the curve for each key would add a fifth to the cost of a verification. */
static EC_GROUP *curve;

static void make_curve(void) {
    curve = EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1);
}

EC_KEY *wb_p256_import(const uint8_t point[WB_P256_POINT_SIZE]) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    EC_KEY *key = EC_KEY_new();

    pthread_once(&once, make_curve);
    return keep_if(key != NULL && curve != NULL && EC_KEY_set_group(key, curve) == 1 &&
                       point[0] == POINT_CONVERSION_UNCOMPRESSED &&
                       EC_KEY_oct2key(key, point, WB_P256_POINT_SIZE, NULL) == 1,
                   key);
}

void wb_p256_free(EC_KEY *key) {
    EC_KEY_free(key);
}

bool wb_p256_sign(EC_KEY *key, const uint8_t digest[WB_SHA256_SIZE],
                  uint8_t signature[WB_P256_SIGNATURE_SIZE]) {
    ECDSA_SIG *numbers = ECDSA_do_sign(digest, WB_SHA256_SIZE, key);
    bool made = numbers != NULL &&
                BN_bn2binpad(ECDSA_SIG_get0_r(numbers), signature, NUMBER_SIZE) > 0 &&
                BN_bn2binpad(ECDSA_SIG_get0_s(numbers), signature + NUMBER_SIZE, NUMBER_SIZE) > 0;

    ECDSA_SIG_free(numbers);
    return made;
}

bool wb_p256_verify(EC_KEY *key, const uint8_t digest[WB_SHA256_SIZE],
                    const uint8_t signature[WB_P256_SIGNATURE_SIZE]) {
    ECDSA_SIG *numbers = ECDSA_SIG_new();
    BIGNUM *r = BN_bin2bn(signature, NUMBER_SIZE, NULL);
    BIGNUM *s = BN_bin2bn(signature + NUMBER_SIZE, NUMBER_SIZE, NULL);
    bool good = false;

    if (numbers != NULL && ECDSA_SIG_set0(numbers, r, s) == 1) {
        good = ECDSA_do_verify(digest, WB_SHA256_SIZE, numbers, key) == 1;
    } else {
        BN_free(r);
        BN_free(s);
    }
    ECDSA_SIG_free(numbers);
    if (!good)
        ERR_clear_error();
    return good;
}
