/* Lists of 1024-bit primes, and the file that keeps one from run to run. */
#pragma once

#include "base/alloc.h"
#include "base/cursor.h"
#include "base/error.h"

#include <openssl/bn.h>

enum {
    WB_PRIME_BITS = 1024,
    WB_RSA_EXPONENT = 65537,
    WB_MAX_POOL_PRIMES = 65536,
};

struct wb_prime {
    BIGNUM *value;
    BIGNUM *exponent; /* The private exponent, modulo the prime less one. */
};

/* Empty when zeroed. */
struct wb_primes {
    WB_ARRAY(struct wb_prime) list;
};

/* Draws new primes, on all cores, until there are `count`. */
bool wb_primes_grow(struct wb_primes *primes, size_t count, struct wb_error *err);
/* The same, but takes them from the file first, and adds those that it draws. The file is locked
 * meanwhile, so processes can share it. */
bool wb_primes_grow_cached(struct wb_primes *primes, size_t count, const char *path,
                           struct wb_error *err);
/* Adds the primes of a pool file's text that the list lacks, until there are `count`. Damaged lines
 * are skipped. False if it is not a pool of this version. */
bool wb_primes_parse(struct wb_primes *primes, size_t count, struct wb_cursor text);
void wb_primes_free(struct wb_primes *primes);
