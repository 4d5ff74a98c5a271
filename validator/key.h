/* Public keys and signatures (RFC 7935, RFC 8608). OpenSSL does the arithmetic. A key is always
 * given as a DER SubjectPublicKeyInfo. All calls are safe from any thread. */
#pragma once

#include "base/digest.h"
#include "validator/faults.h"
#include "validator/payload.h"

enum {
    WB_RSA_SIZE = 256,      /* Of a modulus and of a signature. */
    WB_RSA_SPKI_SIZE = 294, /* Of every key that wb_rsa_spki_check() accepts. */
};

/* Whether the key is RSA with 2,048 bits and the exponent 65,537. */
bool wb_rsa_spki_check(struct wb_cursor spki, struct wb_faults *faults);
/* Whether the key is an uncompressed point on P-256, and so has WB_ROUTER_SPKI_SIZE bytes. */
bool wb_router_spki_check(struct wb_cursor spki, struct wb_faults *faults);
/* The SHA-1 hash of the key's bits (RFC 6487 section 4.8.2). False if `spki` is malformed. */
bool wb_key_id(struct wb_cursor spki, uint8_t id[WB_KEY_ID_SIZE]);

/* A key made ready for many signatures. It never changes, so threads may share it. */
struct wb_rsa_key;

/* NULL, with a fault, if the key is not acceptable or memory runs out. */
struct wb_rsa_key *wb_rsa_key_new(struct wb_cursor spki, struct wb_faults *faults);
void wb_rsa_key_free(struct wb_rsa_key *key); /* Accepts NULL. */

/* Whether `signature` is RSASSA-PKCS1-v1_5 over this SHA-256 digest. */
bool wb_rsa_verify(const struct wb_rsa_key *key, const uint8_t digest[WB_SHA256_SIZE],
                   struct wb_cursor signature);
/* The same, for a key that is used once. */
bool wb_rsa_verify_once(struct wb_cursor spki, const uint8_t digest[WB_SHA256_SIZE],
                        struct wb_cursor signature);
