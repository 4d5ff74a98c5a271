/* The file of a router's private key (RFC 8608): a line with its version, then PEM. */
#pragma once

#include "base/p256.h"
#include "validator/payload.h"

/* Appends the text of a file with a new key. */
bool wb_router_key_generate(struct wb_buffer *file);
/* Takes bare PEM too. Sets `ski` and `spki`. Free the result with wb_p256_free(). */
struct ec_key_st *wb_router_key_read(struct wb_cursor file, struct wb_router_key *public_key,
                                     struct wb_error *err);

static inline const uint8_t *wb_router_key_point(const struct wb_router_key *key) {
    return key->spki + WB_ROUTER_SPKI_SIZE - WB_P256_POINT_SIZE;
}
