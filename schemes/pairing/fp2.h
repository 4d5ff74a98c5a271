/* Fp2 = Fp[i] / (i² + 1), with the same operations as fp.h. */
#pragma once

#include "schemes/pairing/fp.h"

enum {
    WB_FP2_SIZE = 2 * WB_FP_SIZE
};

struct wb_fp2 {
    struct wb_fp re, im;
};

bool wb_fp2_equal(struct wb_fp2 a, struct wb_fp2 b);
bool wb_fp2_is_zero(struct wb_fp2 a);
struct wb_fp2 wb_fp2_of(uint64_t value);

static inline struct wb_fp2 wb_fp2_add(struct wb_fp2 a, struct wb_fp2 b) {
    return (struct wb_fp2){wb_fp_add(a.re, b.re), wb_fp_add(a.im, b.im)};
}

static inline struct wb_fp2 wb_fp2_sub(struct wb_fp2 a, struct wb_fp2 b) {
    return (struct wb_fp2){wb_fp_sub(a.re, b.re), wb_fp_sub(a.im, b.im)};
}

/* Multiplies by ξ = 1 + i, over which the higher fields and the twist are built. */
static inline struct wb_fp2 wb_fp2_mul_xi(struct wb_fp2 a) {
    return (struct wb_fp2){wb_fp_sub(a.re, a.im), wb_fp_add(a.re, a.im)};
}

struct wb_fp2 wb_fp2_neg(struct wb_fp2 a);
struct wb_fp2 wb_fp2_conjugate(struct wb_fp2 a);
struct wb_fp2 wb_fp2_mul(struct wb_fp2 a, struct wb_fp2 b);
struct wb_fp2 wb_fp2_sqr(struct wb_fp2 a);
struct wb_fp2 wb_fp2_scale(struct wb_fp2 a, struct wb_fp factor);
struct wb_fp2 wb_fp2_inv(struct wb_fp2 a);
bool wb_fp2_sqrt(struct wb_fp2 a, struct wb_fp2 *root);
bool wb_fp2_is_large(struct wb_fp2 a);

/* ξ^(k(p - 1) / 6) for k from 0 to 5: what the Frobenius map multiplies w^k by. */
const struct wb_fp2 *wb_fp2_frobenius_factors(void);

/* The imaginary part comes first. */
void wb_fp2_encode(struct wb_fp2 a, uint8_t out[WB_FP2_SIZE]);
bool wb_fp2_decode(const uint8_t in[WB_FP2_SIZE], struct wb_fp2 *out);
