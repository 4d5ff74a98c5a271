/* The two groups of BLS12-381: G1 on y² = x³ + 4 over Fp, and G2 on y² = x³ + 4ξ over Fp2.
 *
 * Both have the same operations. `mul` takes the same steps for every scalar; `mul_public` does
 * not. Points travel compressed, in the usual form of 48 or 96 bytes with three flag bits. `take`
 * refuses infinity, a point off the curve and a point outside the group. */
#pragma once

#include "base/error.h"
#include "schemes/pairing/fp2.h"
#include "schemes/pairing/scalar.h"

/* The curve's parameter z is the negative of this. */
#define WB_CURVE_PARAMETER UINT64_C(0xd201000000010000)

enum {
    WB_G1_SIZE = WB_FP_SIZE,
    WB_G2_SIZE = WB_FP2_SIZE,
};

/* Projective: the point is (x/z, y/z), or infinity if z is zero. */
struct wb_g1 {
    struct wb_fp x, y, z;
};

struct wb_g2 {
    struct wb_fp2 x, y, z;
};

struct wb_g1 wb_g1_generator(void);
struct wb_g1 wb_g1_infinity(void);
bool wb_g1_equal(struct wb_g1 a, struct wb_g1 b);
struct wb_g1 wb_g1_add(struct wb_g1 a, struct wb_g1 b);
struct wb_g1 wb_g1_double(struct wb_g1 a);
struct wb_g1 wb_g1_neg(struct wb_g1 a);
struct wb_g1 wb_g1_mul(struct wb_g1 a, struct wb_scalar factor);
struct wb_g1 wb_g1_mul_public(struct wb_g1 a, uint64_t factor);
/* The same point with z = 1, unless it is infinity. */
struct wb_g1 wb_g1_affine(struct wb_g1 a);
void wb_g1_put(struct wb_buffer *out, struct wb_g1 a);
bool wb_g1_take(struct wb_cursor *in, struct wb_g1 *out, struct wb_error *err);

struct wb_g2 wb_g2_generator(void);
struct wb_g2 wb_g2_infinity(void);
bool wb_g2_equal(struct wb_g2 a, struct wb_g2 b);
struct wb_g2 wb_g2_add(struct wb_g2 a, struct wb_g2 b);
struct wb_g2 wb_g2_double(struct wb_g2 a);
struct wb_g2 wb_g2_neg(struct wb_g2 a);
struct wb_g2 wb_g2_mul(struct wb_g2 a, struct wb_scalar factor);
struct wb_g2 wb_g2_mul_public(struct wb_g2 a, uint64_t factor);
struct wb_g2 wb_g2_affine(struct wb_g2 a);
void wb_g2_put(struct wb_buffer *out, struct wb_g2 a);
bool wb_g2_take(struct wb_cursor *in, struct wb_g2 *out, struct wb_error *err);
