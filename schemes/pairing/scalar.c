#include "schemes/pairing/scalar.h"

#include "schemes/pairing/fp.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>

enum {
    LIMBS = WB_SCALAR_SIZE / 8,
    WIDE_LIMBS = 2 * LIMBS,
};

/* With room for any product. */
struct number {
    mp_limb_t limbs[WIDE_LIMBS];
};

const struct wb_scalar wb_group_order = {{
    0x73, 0xed, 0xa7, 0x53, 0x29, 0x9d, 0x7d, 0x48, 0x33, 0x39, 0xd8, 0x08, 0x09, 0xa1, 0xd8, 0x05,
    0x53, 0xbd, 0xa4, 0x02, 0xff, 0xfe, 0x5b, 0xfe, 0xff, 0xff, 0xff, 0xff, 0x00, 0x00, 0x00, 0x01,
}};

static struct number load(struct wb_cursor bytes) {
    struct number out = {0};
    for (uint8_t byte; wb_take_u8(&bytes, &byte);)
        out.limbs[bytes.left / 8] |= (mp_limb_t)byte << 8 * (bytes.left % 8);
    return out;
}

static struct number number_of(struct wb_scalar a) {
    return load(wb_cursor_of(a.bytes, sizeof a.bytes));
}

static struct wb_scalar reduce(struct number wide) {
    struct number order = number_of(wb_group_order), quotient, rest;
    struct wb_scalar out;

    mpn_tdiv_qr(quotient.limbs, rest.limbs, 0, wide.limbs, WIDE_LIMBS, order.limbs, LIMBS);
    for (size_t i = 0; i < WB_SCALAR_SIZE; i++)
        out.bytes[WB_SCALAR_SIZE - 1 - i] = (uint8_t)(rest.limbs[i / 8] >> 8 * (i % 8));
    return out;
}

struct wb_scalar wb_scalar_of(uint64_t value) {
    struct wb_scalar out = {0};
    for (size_t i = WB_SCALAR_SIZE; value != 0; value >>= 8)
        out.bytes[--i] = (uint8_t)value;
    return out;
}

struct wb_scalar wb_scalar_from_bytes(struct wb_cursor bytes) {
    return reduce(load(bytes));
}

bool wb_scalar_random(struct wb_scalar *out) {
    uint8_t wide[2 * WB_SCALAR_SIZE]; /* Twice the size, so that reducing leaves no bias. */

    if (RAND_priv_bytes(wide, sizeof wide) != 1)
        return false;
    *out = wb_scalar_from_bytes(wb_cursor_of(wide, sizeof wide));
    OPENSSL_cleanse(wide, sizeof wide);
    return true;
}

struct wb_scalar wb_scalar_add(struct wb_scalar a, struct wb_scalar b) {
    struct number sum = number_of(a), addend = number_of(b);
    mpn_add_n(sum.limbs, sum.limbs, addend.limbs, WIDE_LIMBS);
    return reduce(sum);
}

struct wb_scalar wb_scalar_sub(struct wb_scalar a, struct wb_scalar b) {
    struct number opposite = number_of(wb_group_order), subtrahend = number_of(b);
    mpn_sub_n(opposite.limbs, opposite.limbs, subtrahend.limbs, LIMBS);
    return wb_scalar_add(a, reduce(opposite));
}

struct wb_scalar wb_scalar_mul(struct wb_scalar a, struct wb_scalar b) {
    struct number left = number_of(a), right = number_of(b), product;
    mpn_mul_n(product.limbs, left.limbs, right.limbs, LIMBS);
    return reduce(product);
}

struct wb_scalar wb_scalar_inv(struct wb_scalar a) {
    struct number value = number_of(a), order = number_of(wb_group_order);
    wb_limbs_invert(value.limbs, order.limbs, LIMBS);
    return reduce(value);
}

bool wb_take_scalar(struct wb_cursor *in, struct wb_scalar *out) {
    return wb_take_copy(in, out->bytes, WB_SCALAR_SIZE) &&
           memcmp(out->bytes, wb_group_order.bytes, WB_SCALAR_SIZE) < 0;
}
