#include "schemes/pairing/fp2.h"

#include <pthread.h>

bool wb_fp2_equal(struct wb_fp2 a, struct wb_fp2 b) {
    return wb_fp_equal(a.re, b.re) && wb_fp_equal(a.im, b.im);
}

bool wb_fp2_is_zero(struct wb_fp2 a) {
    return wb_fp_is_zero(a.re) && wb_fp_is_zero(a.im);
}

struct wb_fp2 wb_fp2_of(uint64_t value) {
    return (struct wb_fp2){.re = wb_fp_of(value)};
}

struct wb_fp2 wb_fp2_neg(struct wb_fp2 a) {
    return (struct wb_fp2){wb_fp_neg(a.re), wb_fp_neg(a.im)};
}

struct wb_fp2 wb_fp2_conjugate(struct wb_fp2 a) {
    return (struct wb_fp2){a.re, wb_fp_neg(a.im)};
}

struct wb_fp2 wb_fp2_mul(struct wb_fp2 a, struct wb_fp2 b) {
    struct wb_fp res = wb_fp_mul(a.re, b.re), ims = wb_fp_mul(a.im, b.im);
    struct wb_fp all = wb_fp_mul(wb_fp_add(a.re, a.im), wb_fp_add(b.re, b.im));
    return (struct wb_fp2){wb_fp_sub(res, ims), wb_fp_sub(wb_fp_sub(all, res), ims)};
}

struct wb_fp2 wb_fp2_sqr(struct wb_fp2 a) {
    return (struct wb_fp2){wb_fp_mul(wb_fp_add(a.re, a.im), wb_fp_sub(a.re, a.im)),
                           wb_fp_mul(wb_fp_add(a.re, a.re), a.im)};
}

struct wb_fp2 wb_fp2_scale(struct wb_fp2 a, struct wb_fp factor) {
    return (struct wb_fp2){wb_fp_mul(a.re, factor), wb_fp_mul(a.im, factor)};
}

static struct wb_fp norm(struct wb_fp2 a) {
    return wb_fp_add(wb_fp_sqr(a.re), wb_fp_sqr(a.im));
}

struct wb_fp2 wb_fp2_inv(struct wb_fp2 a) {
    return wb_fp2_scale(wb_fp2_conjugate(a), wb_fp_inv(norm(a)));
}

/* If (x + yi)² = a, then x² = (a.re ± |a|) / 2 and 2xy = a.im. */
bool wb_fp2_sqrt(struct wb_fp2 a, struct wb_fp2 *root) {
    struct wb_fp length, half = wb_fp_inv(wb_fp_of(2));

    *root = (struct wb_fp2){0};
    if (wb_fp_is_zero(a.im))
        return wb_fp_sqrt(a.re, &root->re) || wb_fp_sqrt(wb_fp_neg(a.re), &root->im);
    if (!wb_fp_sqrt(norm(a), &length) ||
        !(wb_fp_sqrt(wb_fp_mul(wb_fp_add(a.re, length), half), &root->re) ||
          wb_fp_sqrt(wb_fp_mul(wb_fp_sub(a.re, length), half), &root->re)))
        return false;
    root->im = wb_fp_mul(wb_fp_mul(a.im, half), wb_fp_inv(root->re));
    return true;
}

bool wb_fp2_is_large(struct wb_fp2 a) {
    return wb_fp_is_large(wb_fp_is_zero(a.im) ? a.re : a.im);
}

static struct wb_fp2 frobenius_factors[6];

static void compute_frobenius_factors(void) {
    mp_limb_t exponent[WB_FP_LIMBS];
    struct wb_fp2 power = wb_fp2_of(1);

    mpn_divrem_1(exponent, 0, wb_fp_modulus, WB_FP_LIMBS, 6); /* The remainder is 1. */
    for (size_t bit = 64 * WB_FP_LIMBS; bit-- > 0;) {
        power = wb_fp2_sqr(power);
        if (exponent[bit / 64] >> bit % 64 & 1)
            power = wb_fp2_mul_xi(power);
    }
    frobenius_factors[0] = wb_fp2_of(1);
    for (size_t k = 1; k < WB_COUNT(frobenius_factors); k++)
        frobenius_factors[k] = wb_fp2_mul(frobenius_factors[k - 1], power);
}

const struct wb_fp2 *wb_fp2_frobenius_factors(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, compute_frobenius_factors);
    return frobenius_factors;
}

void wb_fp2_encode(struct wb_fp2 a, uint8_t out[WB_FP2_SIZE]) {
    wb_fp_encode(a.im, out);
    wb_fp_encode(a.re, out + WB_FP_SIZE);
}

bool wb_fp2_decode(const uint8_t in[WB_FP2_SIZE], struct wb_fp2 *out) {
    return wb_fp_decode(in, &out->im) && wb_fp_decode(in + WB_FP_SIZE, &out->re);
}
