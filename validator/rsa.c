/* RSASSA-PKCS1-v1_5 verification (RFC 8017 section 8.2.2) on OpenSSL's Montgomery arithmetic.
 *
 * Half of the RPKI's signatures are made by a key that signs nothing else, so the cost of importing
 * a key matters as much as that of using it. This interface has the cheapest import, takes no lock,
 * and is not deprecated. The result is compared with the one encoding that is right, never parsed.
 */
#include "validator/key.h"

#include <openssl/bn.h>
#include <pthread.h>
#include <stdlib.h>

enum {
    MODULUS_OFFSET = 33, /* DER leaves an acceptable key only one layout. */
    SQUARINGS = 16,      /* 65,537 is 2^16 + 1. */
};

struct wb_rsa_key {
    BN_MONT_CTX *montgomery;
    uint8_t modulus[WB_RSA_SIZE];
};

/* Each thread keeps its numbers, so that verifying allocates nothing. */
struct scratch {
    BN_CTX *pool;
    BIGNUM *base, *power;
    struct wb_rsa_key key;
};

static _Thread_local struct scratch *own_scratch;
static pthread_once_t cleanup_once = PTHREAD_ONCE_INIT;
static pthread_key_t cleanup_key;
static bool has_cleanup_key;

static void free_scratch(void *pointer) {
    struct scratch *scratch = pointer;
    BN_CTX_free(scratch->pool);
    BN_free(scratch->base);
    BN_free(scratch->power);
    BN_MONT_CTX_free(scratch->key.montgomery);
    free(scratch);
    own_scratch = NULL;
}

static void create_cleanup_key(void) {
    has_cleanup_key = pthread_key_create(&cleanup_key, free_scratch) == 0;
}

/* A thread that outlives an unloaded libwaybill must not call into it. */
__attribute__((destructor)) static void delete_cleanup_key(void) {
    if (has_cleanup_key)
        pthread_key_delete(cleanup_key);
}

static struct scratch *get_scratch(void) {
    if (own_scratch != NULL)
        return own_scratch;
    struct scratch *scratch = malloc(sizeof *scratch);
    if (scratch == NULL)
        return NULL;
    *scratch = (struct scratch){BN_CTX_new(), BN_new(), BN_new(), {BN_MONT_CTX_new()}};
    pthread_once(&cleanup_once, create_cleanup_key);
    if (scratch->pool == NULL || scratch->base == NULL || scratch->power == NULL ||
        scratch->key.montgomery == NULL ||
        (has_cleanup_key && pthread_setspecific(cleanup_key, scratch) != 0)) {
        free_scratch(scratch);
        return NULL;
    }
    own_scratch = scratch;
    return scratch;
}

/* `spki` has passed wb_rsa_spki_check(). */
static bool import(struct wb_cursor spki, struct wb_rsa_key *key, struct scratch *scratch) {
    return wb_skip(&spki, MODULUS_OFFSET) && wb_take_copy(&spki, key->modulus, WB_RSA_SIZE) &&
           BN_bin2bn(key->modulus, WB_RSA_SIZE, scratch->base) != NULL &&
           BN_MONT_CTX_set(key->montgomery, scratch->base, scratch->pool) == 1;
}

struct wb_rsa_key *wb_rsa_key_new(struct wb_cursor spki, struct wb_faults *faults) {
    if (!wb_rsa_spki_check(spki, faults))
        return NULL;
    struct scratch *scratch = get_scratch();
    struct wb_rsa_key *key = malloc(sizeof *key);
    if (key != NULL)
        key->montgomery = BN_MONT_CTX_new();
    if (scratch != NULL && key != NULL && key->montgomery != NULL && import(spki, key, scratch))
        return key;
    wb_rsa_key_free(key);
    wb_faults_add(faults, NULL, "out of memory");
    return NULL;
}

void wb_rsa_key_free(struct wb_rsa_key *key) {
    if (key != NULL)
        BN_MONT_CTX_free(key->montgomery);
    free(key);
}

/* EMSA-PKCS1-v1_5 (RFC 8017 section 9.2). */
static void encode(const uint8_t digest[WB_SHA256_SIZE], uint8_t message[WB_RSA_SIZE]) {
    static const uint8_t digest_info[] = {0x00, 0x30, 0x31, 0x30, 0x0d, 0x06, 0x09,
                                          0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04,
                                          0x02, 0x01, 0x05, 0x00, 0x04, 0x20};
    uint8_t *hash = message + WB_RSA_SIZE - WB_SHA256_SIZE;
    memset(message, 0xff, WB_RSA_SIZE);
    message[0] = 0x00;
    message[1] = 0x01;
    memcpy(hash - sizeof digest_info, digest_info, sizeof digest_info);
    memcpy(hash, digest, WB_SHA256_SIZE);
}

/* The last factor is not in Montgomery form, so multiplying by it also converts the result. */
static bool raise_to_exponent(const struct wb_rsa_key *key, struct scratch *scratch) {
    BIGNUM *power = scratch->power;
    if (BN_to_montgomery(power, scratch->base, key->montgomery, scratch->pool) != 1)
        return false;
    for (int i = 0; i < SQUARINGS; i++)
        if (BN_mod_mul_montgomery(power, power, power, key->montgomery, scratch->pool) != 1)
            return false;
    return BN_mod_mul_montgomery(power, power, scratch->base, key->montgomery, scratch->pool) == 1;
}

bool wb_rsa_verify(const struct wb_rsa_key *key, const uint8_t digest[WB_SHA256_SIZE],
                   struct wb_cursor signature) {
    struct scratch *scratch = get_scratch();
    uint8_t message[WB_RSA_SIZE];
    if (scratch == NULL || signature.left != WB_RSA_SIZE ||
        memcmp(signature.at, key->modulus, WB_RSA_SIZE) >= 0)
        return false;
    encode(digest, message);
    return BN_bin2bn(signature.at, WB_RSA_SIZE, scratch->base) != NULL &&
           raise_to_exponent(key, scratch) &&
           BN_bin2bn(message, WB_RSA_SIZE, scratch->base) != NULL &&
           BN_cmp(scratch->power, scratch->base) == 0;
}

bool wb_rsa_verify_once(struct wb_cursor spki, const uint8_t digest[WB_SHA256_SIZE],
                        struct wb_cursor signature) {
    struct scratch *scratch = get_scratch();
    return scratch != NULL && wb_rsa_spki_check(spki, WB_FIRST_FAULT(NULL)) &&
           import(spki, &scratch->key, scratch) && wb_rsa_verify(&scratch->key, digest, signature);
}
