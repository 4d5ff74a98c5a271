/* OpenSSL's ECDSA on P-256. It uses the EC_KEY calls, since OpenSSL 3.0 takes longer to import an
 * EVP_PKEY than to verify with it. Free a key with wb_p256_free(). */
#pragma once

#include "base/buffer.h"
#include "base/digest.h"

enum {
    WB_P256_POINT_SIZE = 65,     /* Uncompressed. */
    WB_P256_SIGNATURE_SIZE = 64, /* r, then s. */
};

struct ec_key_st;

/* Appends a new private key as PEM. */
bool wb_p256_generate(struct wb_buffer *pem);
/* Finds an unencrypted private key in PEM text, and writes its public point. NULL if none. */
struct ec_key_st *wb_p256_read(struct wb_cursor pem, uint8_t point[WB_P256_POINT_SIZE]);
/* NULL unless it is an uncompressed point of the curve. */
struct ec_key_st *wb_p256_import(const uint8_t point[WB_P256_POINT_SIZE]);
void wb_p256_free(struct ec_key_st *key); /* Accepts NULL. */

bool wb_p256_sign(struct ec_key_st *key, const uint8_t digest[WB_SHA256_SIZE],
                  uint8_t signature[WB_P256_SIGNATURE_SIZE]);
bool wb_p256_verify(struct ec_key_st *key, const uint8_t digest[WB_SHA256_SIZE],
                    const uint8_t signature[WB_P256_SIGNATURE_SIZE]);
