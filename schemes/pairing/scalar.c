#include "schemes/pairing/scalar.h"

#include <gmp.h>
#include <openssl/crypto.h>
#include <openssl/rand.h>

/* With room for any product, GMP never moves a secret and leaves the old copy behind. */
enum {
    NUMBER_BITS = 640
};

const struct wb_scalar wb_group_order = {{
    0x73, 0xed, 0xa7, 0x53, 0x29, 0x9d, 0x7d, 0x48, 0x33, 0x39, 0xd8, 0x08, 0x09, 0xa1, 0xd8, 0x05,
    0x53, 0xbd, 0xa4, 0x02, 0xff, 0xfe, 0x5b, 0xfe, 0xff, 0xff, 0xff, 0xff, 0x00, 0x00, 0x00, 0x01,
}};

static void load(mpz_t number, const void *bytes, size_t size) {
    mpz_init2(number, NUMBER_BITS);
    mpz_import(number, size, 1, 1, 1, 0, bytes);
}

static void wipe(mpz_t number) {
    OPENSSL_cleanse(mpz_limbs_write(number, NUMBER_BITS / GMP_NUMB_BITS), NUMBER_BITS / 8);
    mpz_clear(number);
}

/* Reduces `number`, and frees it. */
static struct wb_scalar store(mpz_t number) {
    struct wb_scalar out = {0};
    mpz_t order;

    load(order, &wb_group_order, WB_SCALAR_SIZE);
    mpz_mod(number, number, order);
    size_t size = (mpz_sizeinbase(number, 2) + 7) / 8;
    mpz_export(out.bytes + WB_SCALAR_SIZE - size, NULL, 1, 1, 1, 0, number);
    mpz_clear(order);
    wipe(number);
    return out;
}

static struct wb_scalar apply(void (*operation)(mpz_ptr, mpz_srcptr, mpz_srcptr),
                              struct wb_scalar a, struct wb_scalar b) {
    mpz_t left, right;

    load(left, &a, sizeof a);
    load(right, &b, sizeof b);
    operation(left, left, right);
    wipe(right);
    return store(left);
}

struct wb_scalar wb_scalar_of(uint64_t value) {
    struct wb_scalar out = {0};
    for (size_t i = WB_SCALAR_SIZE; value != 0; value >>= 8)
        out.bytes[--i] = (uint8_t)value;
    return out;
}

struct wb_scalar wb_scalar_from_bytes(struct wb_cursor bytes) {
    mpz_t number;
    load(number, bytes.at, bytes.left);
    return store(number);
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
    return apply(mpz_add, a, b);
}

struct wb_scalar wb_scalar_sub(struct wb_scalar a, struct wb_scalar b) {
    return apply(mpz_sub, a, b);
}

struct wb_scalar wb_scalar_mul(struct wb_scalar a, struct wb_scalar b) {
    return apply(mpz_mul, a, b);
}

static void invert(mpz_ptr inverse, mpz_srcptr value, mpz_srcptr modulus) {
    if (mpz_invert(inverse, value, modulus) == 0)
        mpz_set_ui(inverse, 0);
}

struct wb_scalar wb_scalar_inv(struct wb_scalar a) {
    return apply(invert, a, wb_group_order);
}

bool wb_take_scalar(struct wb_cursor *in, struct wb_scalar *out) {
    return wb_take_copy(in, out->bytes, WB_SCALAR_SIZE) &&
           memcmp(out->bytes, wb_group_order.bytes, WB_SCALAR_SIZE) < 0;
}
