#include "schemes/pairing/hash.h"

#include "base/digest.h"
#include "base/encoding.h"

#include <pthread.h>

enum {
    SHA256_BLOCK_SIZE = 64,
    ELEMENT_SIZE = 64, /* Of the bytes behind one field element. */
    SSWU_Z = 11,
    ISOGENY_DEGREE = 11,
    KERNEL_PAIRS = 5,
};

/* The curve y² = x³ + Ax + B of RFC 9380 section 8.8.1, on which the map lands. */
static const char *const a_hex = "00144698a3b8e9433d693a02c96d4982b0ea985383ee66a8"
                                 "d8e8981aefd881ac98936f8da0e0f97f5cf428082d584c1d";
static const char *const b_hex = "12e2908d11688030018b12e8753eee3b2016c1f0f24f4070"
                                 "a0b9c14fcef35ef55a23215a316ceaa5d1cc48e98e172be0";

/* The x-coordinates of that curve's points of order 11 over Fp. Vélu's formulas on this kernel give
 * the isogeny of the RFC's appendix E.2, without its 53 coefficients. */
static const char *const kernel_hex[KERNEL_PAIRS] = {
    ("1665a9c648e78314490a94f654d9b1039ab85847223bfaed"
     "9aa54f0f07736d122d1ceca1ac0e9123e753fde16e97c3d7"),
    ("140d41735b10ce710727cd9356905701a2b866b803baa468"
     "948b7f423ddcc560c9a8f1cd5f8ed4297c37464fb8bfe4a7"),
    ("105249b4cac630ce5aa18e6c1189a18c82019b4e12e491fb"
     "ac012c259ca3a67f638560b8bb416af02a4724385ed0fc8e"),
    ("0d7f2d0d03ae035321eed4c1479d13251abf0e9a96479623"
     "eb5380b575e319851fb5e5a8b43b9c1a46880f54bf2b2f7c"),
    ("010ef325dd1e98bdf0d97a4c6b7f968ed7f31f2fbff088ac"
     "b39d5319cfc261ea18773405f325612742f0c5d90634bcf4"),
};

static struct wb_fp curve_a, curve_b, kernel[KERNEL_PAIRS];

static struct wb_fp from_hex(const char *hex) {
    uint8_t bytes[WB_FP_SIZE];
    wb_hex_parse(wb_cursor_of_text(hex), bytes, sizeof bytes);
    return wb_fp_from_bytes(wb_cursor_of(bytes, sizeof bytes));
}

static void decode_constants(void) {
    curve_a = from_hex(a_hex);
    curve_b = from_hex(b_hex);
    for (size_t i = 0; i < KERNEL_PAIRS; i++)
        kernel[i] = from_hex(kernel_hex[i]);
}

static void finish_with_domain(struct wb_sha256 *hash, uint8_t counter, const char *domain,
                               uint8_t *digest) {
    wb_sha256_add(hash, wb_cursor_of(&counter, 1));
    wb_sha256_add(hash, wb_cursor_of_text(domain));
    wb_sha256_add(hash, wb_cursor_of((const uint8_t[]){(uint8_t)strlen(domain)}, 1));
    wb_sha256_finish(hash, digest);
}

/* expand_message_xmd (section 5.3.1), for a whole number of digests. */
static void expand(const char *domain, struct wb_cursor message, uint8_t *out, uint8_t size) {
    uint8_t first[WB_SHA256_SIZE], mixed[WB_SHA256_SIZE];
    struct wb_sha256 hash;

    wb_sha256_start(&hash);
    wb_sha256_add(&hash, wb_cursor_of((const uint8_t[SHA256_BLOCK_SIZE]){0}, SHA256_BLOCK_SIZE));
    wb_sha256_add(&hash, message);
    wb_sha256_add(&hash, wb_cursor_of((const uint8_t[]){0, size}, 2));
    finish_with_domain(&hash, 0, domain, first);

    for (size_t at = 0; at < size; at += WB_SHA256_SIZE) {
        for (size_t i = 0; i < WB_SHA256_SIZE; i++)
            mixed[i] = first[i] ^ (at == 0 ? 0 : out[at - WB_SHA256_SIZE + i]);
        wb_sha256_start(&hash);
        wb_sha256_add(&hash, wb_cursor_of(mixed, sizeof mixed));
        finish_with_domain(&hash, (uint8_t)(at / WB_SHA256_SIZE + 1), domain, out + at);
    }
}

static struct wb_fp times(uint64_t factor, struct wb_fp a) {
    return wb_fp_mul(wb_fp_of(factor), a);
}

static struct wb_fp y_squared(struct wb_fp x) {
    return wb_fp_add(wb_fp_mul(wb_fp_add(wb_fp_sqr(x), curve_a), x), curve_b);
}

/* The new x is a sum over the kernel, and the new y is y times that sum's derivative. */
static struct wb_g1 isogeny(struct wb_fp x, struct wb_fp y) {
    struct wb_fp sum = x, derivative = wb_fp_of(1);

    for (size_t i = 0; i < KERNEL_PAIRS; i++) {
        if (wb_fp_equal(x, kernel[i]))
            return wb_g1_infinity();
        struct wb_fp t = wb_fp_inv(wb_fp_sub(x, kernel[i]));
        struct wb_fp v = wb_fp_add(times(6, wb_fp_sqr(kernel[i])), times(2, curve_a));
        struct wb_fp ut = wb_fp_mul(times(4, y_squared(kernel[i])), t), both = wb_fp_add(v, ut);
        sum = wb_fp_add(sum, wb_fp_mul(both, t));
        derivative = wb_fp_sub(derivative, wb_fp_mul(wb_fp_add(both, ut), wb_fp_sqr(t)));
    }
    /* Vélu lands on y² = x³ + 4·11⁶, so divide x by 11² and y by 11³. */
    return (struct wb_g1){times(ISOGENY_DEGREE, sum), wb_fp_mul(y, derivative),
                          wb_fp_of(ISOGENY_DEGREE * ISOGENY_DEGREE * ISOGENY_DEGREE)};
}

/* The simplified SWU map (section 6.6.2). */
static struct wb_g1 map_to_curve(const uint8_t bytes[ELEMENT_SIZE]) {
    struct wb_fp u = wb_fp_from_bytes(wb_cursor_of(bytes, ELEMENT_SIZE)), y = {0};
    struct wb_fp zuu = times(SSWU_Z, wb_fp_sqr(u)), t = wb_fp_add(wb_fp_sqr(zuu), zuu);
    struct wb_fp factor = wb_fp_is_zero(t) ? wb_fp_inv(wb_fp_of(SSWU_Z))
                                           : wb_fp_neg(wb_fp_add(wb_fp_of(1), wb_fp_inv(t)));
    struct wb_fp x = wb_fp_mul(wb_fp_mul(curve_b, wb_fp_inv(curve_a)), factor);

    if (!wb_fp_sqrt(y_squared(x), &y)) {
        x = wb_fp_mul(zuu, x);
        wb_fp_sqrt(y_squared(x), &y);
    }
    return isogeny(x, wb_fp_is_odd(y) == wb_fp_is_odd(u) ? y : wb_fp_neg(y));
}

struct wb_g1 wb_hash_to_g1(const char *domain, struct wb_cursor message) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    uint8_t bytes[2 * ELEMENT_SIZE];

    pthread_once(&once, decode_constants);
    expand(domain, message, bytes, sizeof bytes);
    struct wb_g1 sum = wb_g1_add(map_to_curve(bytes), map_to_curve(bytes + ELEMENT_SIZE));
    return wb_g1_mul_public(sum, WB_CURVE_PARAMETER + 1); /* Clears the cofactor. */
}

struct wb_scalar wb_hash_to_scalar(const char *domain, struct wb_cursor message) {
    uint8_t bytes[ELEMENT_SIZE];
    expand(domain, message, bytes, sizeof bytes);
    return wb_scalar_from_bytes(wb_cursor_of(bytes, sizeof bytes));
}
