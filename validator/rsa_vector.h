/* A quicker way to accept an RSA signature, on processors with AVX-512 IFMA. OpenSSL 3.0 uses those
 * instructions only for private keys. */
#pragma once

#include "validator/key.h"

bool wb_rsa_vector_is_available(void);

/* Whether signature ^ 65,537 = message, modulo `modulus`. The numbers are big-endian, and
 * 0 < message < modulus. Always false for an even modulus, or where this is not available. */
bool wb_rsa_vector_matches(const uint8_t modulus[WB_RSA_SIZE], const uint8_t signature[WB_RSA_SIZE],
                           const uint8_t message[WB_RSA_SIZE]);
