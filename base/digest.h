/* OpenSSL's SHA-256, without the cost of looking the algorithm up for each short input. */
#pragma once

#include "base/cursor.h"

#include <openssl/sha.h>

enum {
    WB_SHA256_SIZE = 32
};

struct wb_sha256 {
    SHA256_CTX context;
};

void wb_sha256(struct wb_cursor bytes, uint8_t digest[WB_SHA256_SIZE]);
void wb_sha256_start(struct wb_sha256 *hash);
void wb_sha256_add(struct wb_sha256 *hash, struct wb_cursor bytes);
void wb_sha256_finish(struct wb_sha256 *hash, uint8_t digest[WB_SHA256_SIZE]);
