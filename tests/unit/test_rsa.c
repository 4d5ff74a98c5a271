/* Our PKCS #1 check against signatures that OpenSSL makes, right and subtly wrong. */
#include "tests/support/unit.h"
#include "validator/key.h"

#include <openssl/core_names.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>
#include <pthread.h>

static EVP_PKEY *pair;
static uint8_t spki_bytes[WB_RSA_SPKI_SIZE];
static const struct wb_cursor spki = {spki_bytes, sizeof spki_bytes};
static struct wb_rsa_key *key;
static uint8_t digest[WB_SHA256_SIZE], signature[WB_RSA_SIZE];

/* Signs a digest, or with `padding` RSA_NO_PADDING a whole encoded message. */
static void sign(int padding, const uint8_t *bytes, size_t size, uint8_t out[WB_RSA_SIZE]) {
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new(pair, NULL);
    size_t written = WB_RSA_SIZE;
    assert_int_equal(EVP_PKEY_sign_init(context), 1);
    assert_int_equal(EVP_PKEY_CTX_set_rsa_padding(context, padding), 1);
    if (padding != RSA_NO_PADDING)
        assert_int_equal(EVP_PKEY_CTX_set_signature_md(context, EVP_sha256()), 1);
    assert_int_equal(EVP_PKEY_sign(context, out, &written, bytes, size), 1);
    EVP_PKEY_CTX_free(context);
}

static bool verifies(const uint8_t *bytes, size_t size) {
    bool result = wb_rsa_verify(key, digest, wb_cursor_of(bytes, size));
    assert_int_equal(wb_rsa_verify_once(spki, digest, wb_cursor_of(bytes, size)), result);
    return result;
}

static int make_key(void **state) {
    (void)state;
    pair = EVP_RSA_gen(2048);
    uint8_t *at = spki_bytes;
    if (i2d_PUBKEY(pair, NULL) != WB_RSA_SPKI_SIZE || i2d_PUBKEY(pair, &at) <= 0)
        return -1;
    key = wb_rsa_key_new(spki, WB_FIRST_FAULT(NULL));
    sign(RSA_PKCS1_PADDING, digest, sizeof digest, signature);
    return key != NULL ? 0 : -1;
}

static int free_key(void **state) {
    (void)state;
    wb_rsa_key_free(key);
    EVP_PKEY_free(pair);
    return 0;
}

static void test_every_byte_of_the_encoding_counts(void **state) {
    uint8_t message[WB_RSA_SIZE], forged[WB_RSA_SIZE];
    size_t size = sizeof message;
    (void)state;
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new(pair, NULL);
    assert_int_equal(EVP_PKEY_verify_recover_init(context), 1);
    assert_int_equal(EVP_PKEY_CTX_set_rsa_padding(context, RSA_NO_PADDING), 1);
    assert_int_equal(EVP_PKEY_verify_recover(context, message, &size, signature, WB_RSA_SIZE), 1);
    EVP_PKEY_CTX_free(context);

    sign(RSA_NO_PADDING, message, sizeof message, forged);
    assert_true(verifies(forged, sizeof forged));
    for (size_t i = 0; i < sizeof message; i++) {
        message[i] ^= 1;
        sign(RSA_NO_PADDING, message, sizeof message, forged);
        assert_false(verifies(forged, sizeof forged));
        message[i] ^= 1;
    }
}

static void test_other_forms_of_a_signature_are_refused(void **state) {
    uint8_t other[1 + WB_RSA_SIZE] = {0};
    (void)state;
    assert_true(verifies(signature, sizeof signature));
    assert_false(verifies(NULL, 0));
    assert_false(verifies(other, WB_RSA_SIZE));
    memcpy(other + 1, signature, sizeof signature);
    assert_false(verifies(other, sizeof other));
    sign(RSA_PKCS1_PSS_PADDING, digest, sizeof digest, other);
    assert_false(verifies(other, WB_RSA_SIZE));
}

/* Adding the modulus gives the same power. For some signatures the sum fits in 256 bytes. */
static void test_a_signature_above_the_modulus_is_refused(void **state) {
    uint8_t hash[WB_SHA256_SIZE] = {0}, bytes[WB_RSA_SIZE];
    BIGNUM *modulus = NULL, *sum = BN_new();
    (void)state;
    assert_int_equal(EVP_PKEY_get_bn_param(pair, OSSL_PKEY_PARAM_RSA_N, &modulus), 1);
    do {
        wb_sha256(wb_cursor_of(hash, sizeof hash), hash);
        sign(RSA_PKCS1_PADDING, hash, sizeof hash, bytes);
        assert_true(wb_rsa_verify(key, hash, wb_cursor_of(bytes, sizeof bytes)));
        assert_int_equal(BN_add(sum, BN_bin2bn(bytes, sizeof bytes, sum), modulus), 1);
    } while (BN_bn2binpad(sum, bytes, sizeof bytes) < 0);
    assert_false(wb_rsa_verify(key, hash, wb_cursor_of(bytes, sizeof bytes)));
    BN_free(modulus);
    BN_free(sum);
}

static void *verify_often(void *good) {
    struct wb_cursor bytes = wb_cursor_of(signature, sizeof signature);
    for (int i = 0; i < 100; i++)
        *(int *)good +=
            wb_rsa_verify(key, digest, bytes) && wb_rsa_verify_once(spki, digest, bytes);
    return NULL;
}

static void test_threads_share_a_key(void **state) {
    pthread_t threads[4];
    int good[WB_COUNT(threads)] = {0};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, verify_often, &good[i]), 0);
    for (size_t i = 0; i < WB_COUNT(threads); i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(good[i], 100);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_byte_of_the_encoding_counts),
        cmocka_unit_test(test_other_forms_of_a_signature_are_refused),
        cmocka_unit_test(test_a_signature_above_the_modulus_is_refused),
        cmocka_unit_test(test_threads_share_a_key),
    };
    return cmocka_run_group_tests(tests, make_key, free_key);
}
