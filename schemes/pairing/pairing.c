/* A point (x, y) of the twist stands for (x/w², y/w³) on the curve. Lines are scaled by w³ and by
 * their denominators, which the final exponentiation removes. */
#include "schemes/pairing/pairing.h"

/* How many Miller loops run side by side and share their squarings. */
enum {
    MAX_LOOPS = 16
};

struct loop {
    struct wb_g1 p;
    struct wb_g2 q, multiple;
};

static struct wb_fp2 times(unsigned factor, struct wb_fp2 a) {
    struct wb_fp2 sum = a;
    while (--factor > 0)
        sum = wb_fp2_add(sum, a);
    return sum;
}

static struct wb_line make_line(struct wb_fp2 constant, struct wb_fp2 rise, struct wb_fp2 run,
                                const struct wb_g1 *p) {
    return (struct wb_line){constant, wb_fp2_scale(rise, wb_fp_neg(p->x)), wb_fp2_scale(run, p->y)};
}

static struct wb_line tangent(const struct loop *loop) {
    const struct wb_g2 *t = &loop->multiple;
    struct wb_fp2 bzz3 = times(3, wb_fp2_mul_xi(wb_fp2_sqr(times(2, t->z))));
    return make_line(wb_fp2_sub(wb_fp2_sqr(t->y), bzz3), times(3, wb_fp2_sqr(t->x)),
                     times(2, wb_fp2_mul(t->y, t->z)), &loop->p);
}

static struct wb_line chord(const struct loop *loop) {
    const struct wb_g2 *t = &loop->multiple, *q = &loop->q;
    struct wb_fp2 rise = wb_fp2_sub(t->y, wb_fp2_mul(q->y, t->z));
    struct wb_fp2 run = wb_fp2_sub(t->x, wb_fp2_mul(q->x, t->z));
    return make_line(wb_fp2_sub(wb_fp2_mul(rise, q->x), wb_fp2_mul(run, q->y)), rise, run,
                     &loop->p);
}

static struct wb_fp12 miller(const struct wb_pair *pairs, size_t pair_count) {
    struct loop loops[MAX_LOOPS];
    struct wb_fp12 f = wb_fp12_one();
    size_t count = 0;

    for (size_t i = 0; i < pair_count; i++)
        if (!wb_fp_is_zero(pairs[i].p.z) && !wb_fp2_is_zero(pairs[i].q.z))
            loops[count++] =
                (struct loop){wb_g1_affine(pairs[i].p), wb_g2_affine(pairs[i].q), pairs[i].q};
    for (unsigned bit = 63; bit-- > 0;) {
        f = wb_fp12_sqr(f);
        for (struct loop *loop = loops; loop < loops + count; loop++) {
            f = wb_fp12_mul_line(f, tangent(loop));
            loop->multiple = wb_g2_double(loop->multiple);
            if (WB_CURVE_PARAMETER >> bit & 1) {
                f = wb_fp12_mul_line(f, chord(loop));
                loop->multiple = wb_g2_add(loop->multiple, loop->q);
            }
        }
    }
    return wb_fp12_conjugate(f); /* z is negative. */
}

static struct wb_fp12 to_the_z(struct wb_fp12 a) {
    struct wb_fp12 power = a;
    for (unsigned bit = 63; bit-- > 0;) {
        power = wb_fp12_cyclotomic_sqr(power);
        if (WB_CURVE_PARAMETER >> bit & 1)
            power = wb_fp12_mul(power, a);
    }
    return wb_fp12_conjugate(power);
}

static struct wb_fp12 to_the_p2(struct wb_fp12 a) {
    return wb_fp12_frobenius(wb_fp12_frobenius(a));
}

static struct wb_fp12 divide(struct wb_fp12 a, struct wb_fp12 cyclotomic) {
    return wb_fp12_mul(a, wb_fp12_conjugate(cyclotomic));
}

/* Raises to 3(p¹² - 1)/r = (p⁶ - 1)(p² + 1)((z - 1)²(z + p)(z² + p² - 1) + 3). */
static struct wb_fp12 final_exponentiation(struct wb_fp12 f) {
    f = wb_fp12_mul(wb_fp12_conjugate(f), wb_fp12_inv(f));
    f = wb_fp12_mul(to_the_p2(f), f);

    struct wb_fp12 g = divide(to_the_z(f), f);
    g = divide(to_the_z(g), g);
    g = wb_fp12_mul(to_the_z(g), wb_fp12_frobenius(g));
    g = divide(wb_fp12_mul(to_the_z(to_the_z(g)), to_the_p2(g)), g);
    return wb_fp12_mul(g, wb_fp12_mul(wb_fp12_cyclotomic_sqr(f), f));
}

struct wb_fp12 wb_pairing(const struct wb_pair *pairs, size_t count) {
    struct wb_fp12 product = wb_fp12_one();
    for (size_t done = 0; done < count; done += MAX_LOOPS)
        product =
            wb_fp12_mul(product, miller(pairs + done, WB_MIN(count - done, (size_t)MAX_LOOPS)));
    return final_exponentiation(product);
}

bool wb_pairings_equal(struct wb_pair a, struct wb_pair b) {
    struct wb_pair quotient[] = {a, {wb_g1_neg(b.p), b.q}};
    return wb_fp12_equal(wb_pairing(quotient, WB_COUNT(quotient)), wb_fp12_one());
}
