/* The vector arithmetic against OpenSSL's, on numbers made to strain its carries. */
#include "tests/support/unit.h"
#include "validator/rsa_vector.h"

#include <openssl/bn.h>
#include <stdlib.h>

enum {
    ROUNDS = 1500
};

/* Noise, or runs of ones and zeros, of a length that differs from number to number. */
static void make_number(unsigned *seed, uint8_t out[WB_RSA_SIZE]) {
    int rarity = 1 << rand_r(seed) % 12, bit = rand_r(seed) % 2;

    for (size_t i = 0; i < (size_t)8 * WB_RSA_SIZE; i++) {
        bit ^= rand_r(seed) % (rarity + 1) == 0;
        out[i / 8] = (uint8_t)((i % 8 == 0 ? 0 : out[i / 8] << 1) | bit);
    }
}

/* Brings the signature below the modulus, and gives its power. */
static void raise_with_openssl(const uint8_t *modulus, uint8_t *signature, uint8_t *message) {
    BN_CTX *pool = BN_CTX_new();
    BIGNUM *n = BN_bin2bn(modulus, WB_RSA_SIZE, NULL), *s = BN_bin2bn(signature, WB_RSA_SIZE, NULL);
    BIGNUM *exponent = BN_new();

    assert_true(BN_set_word(exponent, 65537) && BN_nnmod(s, s, n, pool));
    assert_int_equal(BN_bn2binpad(s, signature, WB_RSA_SIZE), WB_RSA_SIZE);
    assert_true(BN_mod_exp(s, s, exponent, n, pool));
    assert_int_equal(BN_bn2binpad(s, message, WB_RSA_SIZE), WB_RSA_SIZE);
    BN_free(n);
    BN_free(s);
    BN_free(exponent);
    BN_CTX_free(pool);
}

static void test_it_accepts_the_power_and_nothing_one_bit_away(void **state) {
    uint8_t modulus[WB_RSA_SIZE], signature[WB_RSA_SIZE], message[WB_RSA_SIZE];
    static const uint8_t zero[WB_RSA_SIZE];
    unsigned seed = 1;
    (void)state;

    if (!wb_rsa_vector_is_available())
        skip();
    for (int round = 0; round < ROUNDS; round++) {
        make_number(&seed, modulus);
        modulus[0] |= 0x80;
        modulus[WB_RSA_SIZE - 1] |= 1;
        make_number(&seed, signature);
        raise_with_openssl(modulus, signature, message);
        if (memcmp(message, zero, sizeof zero) != 0)
            assert_true(wb_rsa_vector_matches(modulus, signature, message));
        message[round % WB_RSA_SIZE] ^= (uint8_t)(1 << rand_r(&seed) % 8);
        if (memcmp(message, modulus, sizeof message) < 0)
            assert_false(wb_rsa_vector_matches(modulus, signature, message));
    }
}

static void test_an_even_modulus_matches_nothing(void **state) {
    static const uint8_t modulus[WB_RSA_SIZE] = {0x80}, one[WB_RSA_SIZE] = {[WB_RSA_SIZE - 1] = 1};
    (void)state;
    assert_false(wb_rsa_vector_matches(modulus, one, one));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_it_accepts_the_power_and_nothing_one_bit_away),
        cmocka_unit_test(test_an_even_modulus_matches_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
