#define OPENSSL_SUPPRESS_DEPRECATED /* The EVP calls allocate and lock on each use. */
#include "base/digest.h"

void wb_sha256_start(struct wb_sha256 *hash) {
    SHA256_Init(&hash->context);
}

void wb_sha256_add(struct wb_sha256 *hash, struct wb_cursor bytes) {
    SHA256_Update(&hash->context, bytes.at, bytes.left);
}

void wb_sha256_finish(struct wb_sha256 *hash, uint8_t digest[WB_SHA256_SIZE]) {
    SHA256_Final(digest, &hash->context);
}

void wb_sha256(struct wb_cursor bytes, uint8_t digest[WB_SHA256_SIZE]) {
    struct wb_sha256 hash;
    wb_sha256_start(&hash);
    wb_sha256_add(&hash, bytes);
    wb_sha256_finish(&hash, digest);
}
