#include "schemes/pairing/fp12.h"

#define add wb_fp2_add
#define sub wb_fp2_sub
#define mul wb_fp2_mul
#define sqr wb_fp2_sqr
#define xi wb_fp2_mul_xi

static struct wb_fp6 fp6_add(struct wb_fp6 a, struct wb_fp6 b) {
    return (struct wb_fp6){{add(a.c[0], b.c[0]), add(a.c[1], b.c[1]), add(a.c[2], b.c[2])}};
}

static struct wb_fp6 fp6_sub(struct wb_fp6 a, struct wb_fp6 b) {
    return (struct wb_fp6){{sub(a.c[0], b.c[0]), sub(a.c[1], b.c[1]), sub(a.c[2], b.c[2])}};
}

static struct wb_fp6 fp6_scale(struct wb_fp6 a, struct wb_fp2 factor) {
    return (struct wb_fp6){{mul(a.c[0], factor), mul(a.c[1], factor), mul(a.c[2], factor)}};
}

static struct wb_fp6 fp6_mul_v(struct wb_fp6 a) {
    return (struct wb_fp6){{xi(a.c[2]), a.c[0], a.c[1]}};
}

/* Karatsuba's a[i]b[j] + a[j]b[i], given each a[k]b[k]. */
static struct wb_fp2 cross(const struct wb_fp2 *a, const struct wb_fp2 *b,
                           const struct wb_fp2 *straight, size_t i, size_t j) {
    return sub(sub(mul(add(a[i], a[j]), add(b[i], b[j])), straight[i]), straight[j]);
}

static struct wb_fp6 fp6_mul(struct wb_fp6 a, struct wb_fp6 b) {
    struct wb_fp2 straight[] = {mul(a.c[0], b.c[0]), mul(a.c[1], b.c[1]), mul(a.c[2], b.c[2])};
    return (struct wb_fp6){{
        add(straight[0], xi(cross(a.c, b.c, straight, 1, 2))),
        add(cross(a.c, b.c, straight, 0, 1), xi(straight[2])),
        add(cross(a.c, b.c, straight, 0, 2), straight[1]),
    }};
}

/* Multiplies by b0 + b1·v. */
static struct wb_fp6 fp6_mul_short(struct wb_fp6 a, struct wb_fp2 b0, struct wb_fp2 b1) {
    struct wb_fp2 b[] = {b0, b1}, straight[] = {mul(a.c[0], b0), mul(a.c[1], b1)};
    return (struct wb_fp6){{
        add(straight[0], xi(mul(a.c[2], b1))),
        cross(a.c, b, straight, 0, 1),
        add(mul(a.c[2], b0), straight[1]),
    }};
}

static struct wb_fp6 fp6_inv(struct wb_fp6 a) {
    struct wb_fp6 adjoint = {{
        sub(sqr(a.c[0]), xi(mul(a.c[1], a.c[2]))),
        sub(xi(sqr(a.c[2])), mul(a.c[0], a.c[1])),
        sub(sqr(a.c[1]), mul(a.c[0], a.c[2])),
    }};
    return fp6_scale(adjoint, wb_fp2_inv(fp6_mul(a, adjoint).c[0]));
}

static struct wb_fp2 *coefficient(struct wb_fp12 *a, size_t power) {
    return power % 2 == 0 ? &a->even.c[power / 2] : &a->odd.c[power / 2];
}

struct wb_fp12 wb_fp12_one(void) {
    return (struct wb_fp12){.even.c[0] = wb_fp2_of(1)};
}

bool wb_fp12_equal(struct wb_fp12 a, struct wb_fp12 b) {
    return memcmp(&a, &b, sizeof a) == 0;
}

/* Karatsuba's last step, from the products of the even parts, the odd parts and their sums. */
static struct wb_fp12 combine(struct wb_fp6 evens, struct wb_fp6 odds, struct wb_fp6 sums) {
    return (struct wb_fp12){fp6_add(evens, fp6_mul_v(odds)), fp6_sub(fp6_sub(sums, evens), odds)};
}

struct wb_fp12 wb_fp12_mul(struct wb_fp12 a, struct wb_fp12 b) {
    return combine(fp6_mul(a.even, b.even), fp6_mul(a.odd, b.odd),
                   fp6_mul(fp6_add(a.even, a.odd), fp6_add(b.even, b.odd)));
}

struct wb_fp12 wb_fp12_mul_line(struct wb_fp12 a, struct wb_line line) {
    return combine(fp6_mul_short(a.even, line.constant, line.w2),
                   fp6_mul_v(fp6_scale(a.odd, line.w3)),
                   fp6_mul_short(fp6_add(a.even, a.odd), line.constant, add(line.w2, line.w3)));
}

struct wb_fp12 wb_fp12_sqr(struct wb_fp12 a) {
    struct wb_fp6 mixed = fp6_mul(a.even, a.odd);
    struct wb_fp6 all = fp6_mul(fp6_add(a.even, a.odd), fp6_add(a.even, fp6_mul_v(a.odd)));
    return (struct wb_fp12){fp6_sub(fp6_sub(all, mixed), fp6_mul_v(mixed)), fp6_add(mixed, mixed)};
}

struct wb_fp12 wb_fp12_conjugate(struct wb_fp12 a) {
    for (size_t i = 0; i < 3; i++)
        a.odd.c[i] = wb_fp2_neg(a.odd.c[i]);
    return a;
}

struct wb_fp12 wb_fp12_inv(struct wb_fp12 a) {
    struct wb_fp12 conjugate = wb_fp12_conjugate(a);
    return wb_fp12_mul(conjugate, (struct wb_fp12){fp6_inv(wb_fp12_mul(a, conjugate).even)});
}

struct wb_fp12 wb_fp12_frobenius(struct wb_fp12 a) {
    const struct wb_fp2 *factors = wb_fp2_frobenius_factors();
    for (size_t power = 0; power < 6; power++)
        *coefficient(&a, power) = mul(wb_fp2_conjugate(*coefficient(&a, power)), factors[power]);
    return a;
}

/* Granger and Scott: over Fp4 = Fp2[w³], with ' for conjugation, (A + Bw + Cw²)² is
 * (3A² - 2A') + (3C²w³ + 2B')w + (3B² - 2C')w². */
struct wb_fp12 wb_fp12_cyclotomic_sqr(struct wb_fp12 a) {
    struct wb_fp2 low[3], high[3];

    for (size_t k = 0; k < 3; k++) {
        struct wb_fp2 x = *coefficient(&a, k), y = *coefficient(&a, k + 3);
        struct wb_fp2 xx = sqr(x), yy = sqr(y);
        low[k] = add(xx, xi(yy));
        high[k] = sub(sub(sqr(add(x, y)), xx), yy);
    }
    struct wb_fp2 squares[6] = {low[0], xi(high[2]), low[1], high[0], low[2], high[1]};
    for (size_t power = 0; power < 6; power++) {
        struct wb_fp2 *own = coefficient(&a, power);
        struct wb_fp2 half = power % 2 == 0 ? sub(squares[power], *own) : add(squares[power], *own);
        *own = add(add(half, half), squares[power]);
    }
    return a;
}

void wb_put_fp12(struct wb_buffer *out, struct wb_fp12 a) {
    for (size_t power = 0; power < 6; power++) {
        uint8_t bytes[WB_FP2_SIZE];
        wb_fp2_encode(*coefficient(&a, power), bytes);
        wb_put(out, bytes, sizeof bytes);
    }
}
