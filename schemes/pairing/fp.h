/* BLS12-381's base field, in Montgomery form on GMP's low-level functions. Not constant-time. */
#pragma once

#include "base/buffer.h"

#include <gmp.h>

_Static_assert(GMP_NUMB_BITS == 64, "the pairing needs 64-bit limbs; build with -DWB_SCHEMES=OFF");

enum {
    WB_FP_LIMBS = 6,
    WB_FP_SIZE = 48,
};

/* Always reduced, so equal elements have equal limbs. Zeroed is zero. */
struct wb_fp {
    mp_limb_t limbs[WB_FP_LIMBS];
};

extern const mp_limb_t wb_fp_modulus[WB_FP_LIMBS];

/* Inverts in place, modulo a prime of at most WB_FP_LIMBS limbs whose top bit is clear. Zero stays.
 * Like all of this folder, it keeps GMP off the heap, since GMP aborts when that runs out. */
void wb_limbs_invert(mp_limb_t *value, const mp_limb_t *modulus, mp_size_t count);

static inline bool wb_fp_equal(struct wb_fp a, struct wb_fp b) {
    return mpn_cmp(a.limbs, b.limbs, WB_FP_LIMBS) == 0;
}

static inline bool wb_fp_is_zero(struct wb_fp a) {
    return mpn_zero_p(a.limbs, WB_FP_LIMBS);
}

static inline void wb_fp_reduce_once(struct wb_fp *a) {
    if (mpn_cmp(a->limbs, wb_fp_modulus, WB_FP_LIMBS) >= 0)
        mpn_sub_n(a->limbs, a->limbs, wb_fp_modulus, WB_FP_LIMBS);
}

static inline struct wb_fp wb_fp_add(struct wb_fp a, struct wb_fp b) {
    struct wb_fp sum;
    mpn_add_n(sum.limbs, a.limbs, b.limbs, WB_FP_LIMBS); /* Three spare bits take the carry. */
    wb_fp_reduce_once(&sum);
    return sum;
}

static inline struct wb_fp wb_fp_sub(struct wb_fp a, struct wb_fp b) {
    struct wb_fp difference;
    if (mpn_sub_n(difference.limbs, a.limbs, b.limbs, WB_FP_LIMBS) != 0)
        mpn_add_n(difference.limbs, difference.limbs, wb_fp_modulus, WB_FP_LIMBS);
    return difference;
}

static inline struct wb_fp wb_fp_neg(struct wb_fp a) {
    return wb_fp_sub((struct wb_fp){0}, a);
}

struct wb_fp wb_fp_mul(struct wb_fp a, struct wb_fp b);

static inline struct wb_fp wb_fp_sqr(struct wb_fp a) {
    return wb_fp_mul(a, a);
}

struct wb_fp wb_fp_of(uint64_t value);
/* A big-endian number of at most 64 bytes, reduced. */
struct wb_fp wb_fp_from_bytes(struct wb_cursor bytes);
/* Zero gives zero. */
struct wb_fp wb_fp_inv(struct wb_fp a);
/* False if `a` is no square. */
bool wb_fp_sqrt(struct wb_fp a, struct wb_fp *root);
bool wb_fp_is_odd(struct wb_fp a);
/* Whether a > -a, as integers. */
bool wb_fp_is_large(struct wb_fp a);

void wb_fp_encode(struct wb_fp a, uint8_t out[WB_FP_SIZE]);
/* False unless the number is below the modulus. */
bool wb_fp_decode(const uint8_t in[WB_FP_SIZE], struct wb_fp *out);
