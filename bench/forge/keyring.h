/* RSA-2048 keys made by pairing primes, so that n keys cost about twice the root of n primes. One
 * prime of each key may come from the file that WAYBILL_PRIME_POOL names. The other is drawn for
 * this ring, so two rings never hold the same key. */
#pragma once

#include "base/buffer.h"
#include "bench/forge/primes.h"
#include "validator/payload.h"

enum {
    WB_PAIRED_SIGNATURE_SIZE = 2 * WB_PRIME_BITS / 8,
    WB_PAIRED_SPKI_SIZE = 294,
};

struct wb_paired_key {
    uint32_t pooled, own; /* Indexes of its primes. */
};

struct wb_paired_public {
    uint8_t spki[WB_PAIRED_SPKI_SIZE];
    uint8_t id[WB_KEY_ID_SIZE];
};

/* Empty when zeroed. */
struct wb_keyring {
    struct wb_primes pooled, own;
    /* Keys fill a grid, which gains a row or a column whenever it is full. */
    uint32_t pooled_count, own_count, unused;
    bool added_own;
};

/* A key that the ring has not given before. It is usable after the next wb_keyring_prepare(). */
struct wb_paired_key wb_keyring_take(struct wb_keyring *ring);
bool wb_keyring_prepare(struct wb_keyring *ring, struct wb_error *err);
void wb_keyring_free(struct wb_keyring *ring);

/* Any thread may call these two. The signature is PKCS #1 v1.5 over SHA-256. */
void wb_keyring_public(const struct wb_keyring *ring, struct wb_paired_key key,
                       struct wb_paired_public *out);
void wb_keyring_sign(const struct wb_keyring *ring, struct wb_paired_key key,
                     struct wb_cursor message, uint8_t signature[WB_PAIRED_SIGNATURE_SIZE]);
