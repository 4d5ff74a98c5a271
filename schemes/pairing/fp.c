#include "schemes/pairing/fp.h"

#define MINUS_MODULUS_INVERSE 0x89f3fffcfffcfffdU /* Modulo 2^64. */

enum {
    MAX_INPUT_LIMBS = 8,
    ROOT_BITS = 379, /* Of (p + 1) / 4. */
    POWER_SCRATCH_LIMBS = 1024,
};

const mp_limb_t wb_fp_modulus[WB_FP_LIMBS] = {
    0xb9feffffffffaaab, 0x1eabfffeb153ffff, 0x6730d2a0f6b0f624,
    0x64774b84f38512bf, 0x4b1ba7b6434bacd7, 0x1a0111ea397fe69a,
};

/* Divides by 2^384. Each round clears a low limb, whose place then keeps that round's carry. */
static struct wb_fp reduce(mp_limb_t wide[2 * WB_FP_LIMBS]) {
    struct wb_fp out;
    for (size_t i = 0; i < WB_FP_LIMBS; i++)
        wide[i] =
            mpn_addmul_1(wide + i, wb_fp_modulus, WB_FP_LIMBS, wide[i] * MINUS_MODULUS_INVERSE);
    mpn_add_n(out.limbs, wide + WB_FP_LIMBS, wide, WB_FP_LIMBS);
    wb_fp_reduce_once(&out);
    return out;
}

struct wb_fp wb_fp_mul(struct wb_fp a, struct wb_fp b) {
    mp_limb_t wide[2 * WB_FP_LIMBS];
    mpn_mul_n(wide, a.limbs, b.limbs, WB_FP_LIMBS);
    return reduce(wide);
}

static struct wb_fp from_limbs(const mp_limb_t *limbs, size_t count) {
    mp_limb_t shifted[WB_FP_LIMBS + MAX_INPUT_LIMBS] = {0}, quotient[MAX_INPUT_LIMBS + 1];
    struct wb_fp out;

    memcpy(shifted + WB_FP_LIMBS, limbs, count * sizeof *limbs);
    mpn_tdiv_qr(quotient, out.limbs, 0, shifted, WB_FP_LIMBS + count, wb_fp_modulus, WB_FP_LIMBS);
    return out;
}

/* The element as a plain integer, out of Montgomery form. */
static struct wb_fp to_integer(struct wb_fp a) {
    mp_limb_t wide[2 * WB_FP_LIMBS] = {0};
    memcpy(wide, a.limbs, sizeof a.limbs);
    return reduce(wide);
}

struct wb_fp wb_fp_of(uint64_t value) {
    return from_limbs((const mp_limb_t[]){value}, 1);
}

struct wb_fp wb_fp_from_bytes(struct wb_cursor bytes) {
    mp_limb_t limbs[MAX_INPUT_LIMBS] = {0};
    for (uint8_t byte; wb_take_u8(&bytes, &byte);)
        limbs[bytes.left / 8] |= (mp_limb_t)byte << 8 * (bytes.left % 8);
    return from_limbs(limbs, MAX_INPUT_LIMBS);
}

/* GMP wants its first operand to be the larger, and a spare limb after each. */
void wb_limbs_invert(mp_limb_t *value, const mp_limb_t *modulus, mp_size_t count) {
    mp_limb_t u[WB_FP_LIMBS + 1], v[WB_FP_LIMBS + 1], divisor[WB_FP_LIMBS + 1];
    mp_limb_t cofactor[WB_FP_LIMBS + 1];
    mp_size_t size;

    mpn_add_n(u, value, modulus, count);
    mpn_copyi(v, modulus, count);
    mpn_gcdext(divisor, cofactor, &size, u, count, v, count);
    memset(value, 0, (size_t)count * sizeof *value);
    memcpy(value, cofactor, (size_t)(size < 0 ? -size : size) * sizeof *value);
    if (size < 0)
        mpn_sub_n(value, modulus, value, count);
}

struct wb_fp wb_fp_inv(struct wb_fp a) {
    struct wb_fp plain = to_integer(a);

    wb_limbs_invert(plain.limbs, wb_fp_modulus, WB_FP_LIMBS);
    return from_limbs(plain.limbs, WB_FP_LIMBS);
}

/* The modulus is 3 modulo 4, so a root is a^((p + 1) / 4). */
bool wb_fp_sqrt(struct wb_fp a, struct wb_fp *root) {
    mp_limb_t exponent[WB_FP_LIMBS], power[WB_FP_LIMBS] = {0}, scratch[POWER_SCRATCH_LIMBS];
    struct wb_fp plain = to_integer(a);
    mpz_t value, modulus;
    int symbol = mpz_legendre(mpz_roinit_n(value, plain.limbs, WB_FP_LIMBS),
                              mpz_roinit_n(modulus, wb_fp_modulus, WB_FP_LIMBS));

    if (symbol < 0 || mpn_sec_powm_itch(WB_FP_LIMBS, ROOT_BITS, WB_FP_LIMBS) > POWER_SCRATCH_LIMBS)
        return false;
    mpn_add_1(exponent, wb_fp_modulus, WB_FP_LIMBS, 1);
    mpn_rshift(exponent, exponent, WB_FP_LIMBS, 2);
    if (symbol != 0)
        mpn_sec_powm(power, plain.limbs, WB_FP_LIMBS, exponent, ROOT_BITS, wb_fp_modulus,
                     WB_FP_LIMBS, scratch);
    *root = from_limbs(power, WB_FP_LIMBS);
    return true;
}

bool wb_fp_is_odd(struct wb_fp a) {
    return to_integer(a).limbs[0] % 2 == 1;
}

bool wb_fp_is_large(struct wb_fp a) {
    struct wb_fp plain = to_integer(a), opposite = to_integer(wb_fp_neg(a));
    return mpn_cmp(plain.limbs, opposite.limbs, WB_FP_LIMBS) > 0;
}

void wb_fp_encode(struct wb_fp a, uint8_t out[WB_FP_SIZE]) {
    struct wb_fp plain = to_integer(a);
    for (size_t i = 0; i < WB_FP_SIZE; i++)
        out[WB_FP_SIZE - 1 - i] = (uint8_t)(plain.limbs[i / 8] >> 8 * (i % 8));
}

bool wb_fp_decode(const uint8_t in[WB_FP_SIZE], struct wb_fp *out) {
    uint8_t canonical[WB_FP_SIZE];
    *out = wb_fp_from_bytes(wb_cursor_of(in, WB_FP_SIZE));
    wb_fp_encode(*out, canonical);
    return memcmp(in, canonical, WB_FP_SIZE) == 0;
}
