/* Fp12 = Fp2[w] / (w⁶ - ξ), where pairings take their values. */
#pragma once

#include "schemes/pairing/fp2.h"

/* c[0] + c[1]v + c[2]v², with v = w². */
struct wb_fp6 {
    struct wb_fp2 c[3];
};

/* even + odd·w. */
struct wb_fp12 {
    struct wb_fp6 even, odd;
};

/* A line's value at a point, which has only three of the six coefficients. */
struct wb_line {
    struct wb_fp2 constant, w2, w3;
};

struct wb_fp12 wb_fp12_one(void);
bool wb_fp12_equal(struct wb_fp12 a, struct wb_fp12 b);
struct wb_fp12 wb_fp12_mul(struct wb_fp12 a, struct wb_fp12 b);
struct wb_fp12 wb_fp12_mul_line(struct wb_fp12 a, struct wb_line line);
struct wb_fp12 wb_fp12_sqr(struct wb_fp12 a);
struct wb_fp12 wb_fp12_inv(struct wb_fp12 a);
/* a^p. */
struct wb_fp12 wb_fp12_frobenius(struct wb_fp12 a);
/* a^(p⁶), which is the inverse in the cyclotomic subgroup. */
struct wb_fp12 wb_fp12_conjugate(struct wb_fp12 a);
/* A quicker square, for the cyclotomic subgroup alone. */
struct wb_fp12 wb_fp12_cyclotomic_sqr(struct wb_fp12 a);

/* The coefficients of w⁰ to w⁵, each as wb_fp2_encode() writes it. */
void wb_put_fp12(struct wb_buffer *out, struct wb_fp12 a);
