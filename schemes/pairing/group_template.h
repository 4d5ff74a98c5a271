/* The code of both groups. g1.c and g2.c each include it after defining:
 *   POINT, FIELD      the names of the two structs
 *   GROUP(), F()      which put those names before an operation's
 *   POINT_SIZE, GENERATOR_HEX
 *   mul_b()           multiplies by the curve's constant
 *   is_in_group()     for a point on the curve */
#include "base/encoding.h"

#include <pthread.h>

enum {
    FLAG_COMPRESSED = 0x80,
    FLAG_INFINITY = 0x40,
    FLAG_LARGE_Y = 0x20,
    WINDOW_BITS = 4,
    WINDOW_SIZE = 1 << WINDOW_BITS,
};

static inline struct FIELD twice(struct FIELD a) {
    return F(add)(a, a);
}

static inline struct FIELD thrice(struct FIELD a) {
    return F(add)(twice(a), a);
}

struct POINT GROUP(infinity)(void) {
    return (struct POINT){.y = F(of)(1)};
}

bool GROUP(equal)(struct POINT a, struct POINT b) {
    return F(equal)(F(mul)(a.x, b.z), F(mul)(b.x, a.z)) &&
           F(equal)(F(mul)(a.y, b.z), F(mul)(b.y, a.z));
}

struct POINT GROUP(neg)(struct POINT a) {
    return (struct POINT){a.x, F(neg)(a.y), a.z};
}

/* Renes, Costello and Batina's formulas, which have no special cases on a curve of odd order. */
struct POINT GROUP(add)(struct POINT a, struct POINT b) {
    struct FIELD xx = F(mul)(a.x, b.x), yy = F(mul)(a.y, b.y), zz = F(mul)(a.z, b.z);
    struct FIELD xy = F(sub)(F(mul)(F(add)(a.x, a.y), F(add)(b.x, b.y)), F(add)(xx, yy));
    struct FIELD yz = F(sub)(F(mul)(F(add)(a.y, a.z), F(add)(b.y, b.z)), F(add)(yy, zz));
    struct FIELD xz = F(sub)(F(mul)(F(add)(a.x, a.z), F(add)(b.x, b.z)), F(add)(xx, zz));
    struct FIELD xx3 = thrice(xx), bzz3 = thrice(mul_b(zz)), bxz3 = thrice(mul_b(xz));
    struct FIELD sum = F(add)(yy, bzz3), difference = F(sub)(yy, bzz3);

    return (struct POINT){
        F(sub)(F(mul)(xy, difference), F(mul)(yz, bxz3)),
        F(add)(F(mul)(sum, difference), F(mul)(xx3, bxz3)),
        F(add)(F(mul)(yz, sum), F(mul)(xx3, xy)),
    };
}

struct POINT GROUP(double)(struct POINT a) {
    struct FIELD yy = F(sqr)(a.y), yy8 = twice(twice(twice(yy)));
    struct FIELD bzz3 = thrice(mul_b(F(sqr)(a.z))), difference = F(sub)(yy, thrice(bzz3));

    return (struct POINT){
        twice(F(mul)(F(mul)(a.x, a.y), difference)),
        F(add)(F(mul)(difference, F(add)(yy, bzz3)), F(mul)(yy8, bzz3)),
        F(mul)(yy8, F(mul)(a.y, a.z)),
    };
}

struct POINT GROUP(mul)(struct POINT a, struct wb_scalar factor) {
    struct POINT multiples[WINDOW_SIZE], sum = GROUP(infinity)(), chosen;

    multiples[0] = sum;
    for (size_t i = 1; i < WINDOW_SIZE; i++)
        multiples[i] = GROUP(add)(multiples[i - 1], a);
    for (size_t i = 0; i < 2 * WB_SCALAR_SIZE; i++) {
        unsigned digit = factor.bytes[i / 2] >> (i % 2 == 0 ? WINDOW_BITS : 0) & (WINDOW_SIZE - 1);
        for (size_t bit = 0; bit < WINDOW_BITS; bit++)
            sum = GROUP(double)(sum);
        mpn_sec_tabselect((mp_limb_t *)&chosen, (const mp_limb_t *)multiples,
                          sizeof chosen / sizeof(mp_limb_t), WINDOW_SIZE, digit);
        sum = GROUP(add)(sum, chosen);
    }
    return sum;
}

struct POINT GROUP(mul_public)(struct POINT a, uint64_t factor) {
    struct POINT sum = GROUP(infinity)();

    for (unsigned bit = 64; bit-- > 0;) {
        sum = GROUP(double)(sum);
        if (factor >> bit & 1)
            sum = GROUP(add)(sum, a);
    }
    return sum;
}

struct POINT GROUP(affine)(struct POINT a) {
    if (F(is_zero)(a.z))
        return a;
    struct FIELD inverse = F(inv)(a.z);
    return (struct POINT){F(mul)(a.x, inverse), F(mul)(a.y, inverse), F(of)(1)};
}

void GROUP(put)(struct wb_buffer *out, struct POINT a) {
    uint8_t bytes[POINT_SIZE] = {FLAG_COMPRESSED | FLAG_INFINITY};

    if (!F(is_zero)(a.z)) {
        a = GROUP(affine)(a);
        F(encode)(a.x, bytes);
        bytes[0] |= FLAG_COMPRESSED | (F(is_large)(a.y) ? FLAG_LARGE_Y : 0);
    }
    wb_put(out, bytes, sizeof bytes);
}

bool GROUP(take)(struct wb_cursor *in, struct POINT *out, struct wb_error *err) {
    const char *rule = "BLS12-381 point encoding";
    uint8_t bytes[POINT_SIZE];

    if (!wb_take_copy(in, bytes, sizeof bytes))
        return wb_fail(err, rule, "the point is cut short");
    uint8_t flags = bytes[0] & (FLAG_COMPRESSED | FLAG_INFINITY | FLAG_LARGE_Y);
    bytes[0] ^= flags;
    if ((flags & ~FLAG_LARGE_Y) != FLAG_COMPRESSED)
        return wb_fail(err, rule, "the point is infinity, or is not compressed");
    out->z = F(of)(1);
    if (!F(decode)(bytes, &out->x) ||
        !F(sqrt)(F(add)(F(mul)(F(sqr)(out->x), out->x), mul_b(out->z)), &out->y))
        return wb_fail(err, rule, "the point is not on the curve");
    if (F(is_large)(out->y) != ((flags & FLAG_LARGE_Y) != 0))
        out->y = F(neg)(out->y);
    return is_in_group(*out) || wb_fail(err, rule, "the point is outside the prime-order group");
}

static struct POINT generator;

static void decode_generator(void) {
    uint8_t bytes[POINT_SIZE];
    struct wb_cursor in = wb_cursor_of(bytes, sizeof bytes);

    wb_hex_parse(wb_cursor_of_text(GENERATOR_HEX), bytes, sizeof bytes);
    GROUP(take)(&in, &generator, NULL);
}

struct POINT GROUP(generator)(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, decode_generator);
    return generator;
}
