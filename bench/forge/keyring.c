/* The RSA calls that OpenSSL 3 deprecates are the only ones that can turn blinding off, which costs
 * more than the one signature that most keys make and guards nothing here. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "bench/forge/keyring.h"

#include "base/digest.h"
#include "bench/forge/der_writer.h"

#include <assert.h>
#include <openssl/objects.h>
#include <openssl/rsa.h>

enum {
    /* With a pool file, this many keys need just one new prime. */
    CHEAP_POOLED_PRIMES = 128,
    RSA_PUBLIC_KEY_SIZE = 270,
};

static const char *pool_path(void) {
    const char *path = getenv("WAYBILL_PRIME_POOL");
    return path != NULL && path[0] != '\0' ? path : NULL;
}

static void widen(struct wb_keyring *ring) {
    bool pooled_is_cheap = pool_path() != NULL && ring->pooled_count < CHEAP_POOLED_PRIMES;

    ring->added_own =
        ring->own_count == 0 || (!pooled_is_cheap && ring->own_count < ring->pooled_count);
    if (ring->added_own)
        ring->own_count++;
    else
        ring->pooled_count++;
    ring->unused = ring->added_own ? ring->pooled_count : ring->own_count;
}

struct wb_paired_key wb_keyring_take(struct wb_keyring *ring) {
    while (ring->unused == 0)
        widen(ring);
    ring->unused--;
    if (ring->added_own)
        return (struct wb_paired_key){ring->unused, ring->own_count - 1};
    return (struct wb_paired_key){ring->pooled_count - 1, ring->unused};
}

bool wb_keyring_prepare(struct wb_keyring *ring, struct wb_error *err) {
    const char *path = pool_path();

    if (!wb_primes_grow(&ring->own, ring->own_count, err))
        return false;
    if (path == NULL)
        return wb_primes_grow(&ring->pooled, ring->pooled_count, err);
    return wb_primes_grow_cached(&ring->pooled, ring->pooled_count, path, err);
}

void wb_keyring_free(struct wb_keyring *ring) {
    wb_primes_free(&ring->pooled);
    wb_primes_free(&ring->own);
}

static BIGNUM *modulus_of(const struct wb_keyring *ring, struct wb_paired_key key,
                          BN_CTX *scratch) {
    const BIGNUM *p = ring->pooled.list.items[key.pooled].value;
    const BIGNUM *q = ring->own.list.items[key.own].value;
    BIGNUM *modulus = BN_new();

    if (scratch == NULL || modulus == NULL || !BN_mul(modulus, p, q, scratch))
        wb_out_of_memory();
    return modulus;
}

void wb_keyring_public(const struct wb_keyring *ring, struct wb_paired_key key,
                       struct wb_paired_public *out) {
    BN_CTX *scratch = BN_CTX_new();
    BIGNUM *modulus = modulus_of(ring, key, scratch);
    uint8_t digits[1 + WB_PAIRED_SIGNATURE_SIZE];
    struct wb_asn der = {0};

    BN_bn2binpad(modulus, digits, sizeof digits);
    wb_asn_open(&der, WB_ASN_SEQUENCE);
    wb_asn_algorithm(&der, WB_OID_TEXT_RSA);
    wb_asn_open(&der, WB_ASN_BIT_STRING);
    wb_put_u8(&der.out, 0);
    wb_asn_open(&der, WB_ASN_SEQUENCE);
    wb_asn_bytes(&der, WB_ASN_INTEGER, digits, sizeof digits);
    wb_asn_integer(&der, WB_RSA_EXPONENT);
    wb_asn_close(&der, 3);
    assert(der.out.size == sizeof out->spki);
    memcpy(out->spki, der.out.bytes, sizeof out->spki);
    SHA1(out->spki + sizeof out->spki - RSA_PUBLIC_KEY_SIZE, RSA_PUBLIC_KEY_SIZE, out->id);
    wb_buffer_free(&der.out);
    BN_free(modulus);
    BN_CTX_free(scratch);
}

/* Signing by the Chinese remainder theorem does without the whole private exponent. */
static RSA *private_key(const struct wb_keyring *ring, struct wb_paired_key key) {
    const struct wb_prime *p = &ring->pooled.list.items[key.pooled];
    const struct wb_prime *q = &ring->own.list.items[key.own];
    BN_CTX *scratch = BN_CTX_new();
    BIGNUM *exponent = BN_new();
    RSA *rsa = RSA_new();

    if (rsa == NULL || exponent == NULL || !BN_set_word(exponent, WB_RSA_EXPONENT) ||
        !RSA_set0_key(rsa, modulus_of(ring, key, scratch), exponent, NULL) ||
        !RSA_set0_factors(rsa, BN_dup(p->value), BN_dup(q->value)) ||
        !RSA_set0_crt_params(rsa, BN_dup(p->exponent), BN_dup(q->exponent),
                             BN_mod_inverse(NULL, q->value, p->value, scratch)))
        wb_out_of_memory();
    RSA_blinding_off(rsa);
    BN_CTX_free(scratch);
    return rsa;
}

void wb_keyring_sign(const struct wb_keyring *ring, struct wb_paired_key key,
                     struct wb_cursor message, uint8_t signature[WB_PAIRED_SIGNATURE_SIZE]) {
    RSA *rsa = private_key(ring, key);
    uint8_t digest[WB_SHA256_SIZE];
    unsigned size;

    wb_sha256(message, digest);
    if (!RSA_sign(NID_sha256, digest, sizeof digest, signature, &size, rsa))
        wb_out_of_memory();
    RSA_free(rsa);
}
