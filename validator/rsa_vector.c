/* Montgomery multiplication, a * b / R, in 40 limbs of 52 bits. R = 2^2080 is over four times the
 * modulus, so products of numbers below twice the modulus stay below that with no subtraction.
 *
 * Nothing is converted to Montgomery form, which would need a division for each key. Squaring 16
 * times turns s into s^65536 / R^65535, and 1 into 1 / R^65535. Multiplying the first by s and the
 * second by the message leaves the same power of R on both sides. The two run side by side, each in
 * the time that the other waits for its instructions. All inputs are public. */
#include "validator/rsa_vector.h"

#ifdef __x86_64__

#include <endian.h>
#include <immintrin.h>

#define IFMA __attribute__((target("avx512f,avx512ifma")))
#define UNROLLED _Pragma("GCC unroll 8")
#define LIMB_MASK ((UINT64_C(1) << LIMB_BITS) - 1)

enum {
    LIMB_BITS = 52,
    LIMBS = 40,
    VECTORS = LIMBS / 8,
    SIDES = 2,
    SQUARINGS = 16,
};

/* Least significant limb first. */
union number {
    uint64_t limbs[LIMBS];
    __m512i vectors[VECTORS];
};

struct modulus {
    union number value;
    uint64_t factor; /* -1 / value, modulo 2^52. */
};

bool wb_rsa_vector_is_available(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512ifma");
}

static void load(const uint8_t bytes[WB_RSA_SIZE], union number *out) {
    uint8_t padded[8 + WB_RSA_SIZE] = {0};

    memcpy(padded + 8, bytes, WB_RSA_SIZE);
    for (size_t i = 0; i < LIMBS; i++) {
        uint64_t word;
        memcpy(&word, padded + WB_RSA_SIZE - i * LIMB_BITS / 8, sizeof word);
        out->limbs[i] = be64toh(word) >> i * LIMB_BITS % 8 & LIMB_MASK;
    }
}

/* An odd number is its own inverse modulo 8, and each of Newton's steps doubles the right bits. */
static uint64_t negated_inverse(uint64_t odd) {
    uint64_t inverse = odd;
    for (int bits = 3; bits < LIMB_BITS; bits *= 2)
        inverse *= 2 - odd * inverse;
    return -inverse & LIMB_MASK;
}

/* sum = (sum + a * limb + a multiple of the modulus) / 2^52. A lane gains under 2^54 and a carry,
 * so 40 steps cannot overflow it. */
IFMA __attribute__((always_inline)) static inline void
add_and_shift(__m512i sum[VECTORS], const union number *a, uint64_t limb, const struct modulus *n) {
    const __m512i zero = _mm512_setzero_si512(), b = _mm512_set1_epi64((long long)limb);

    UNROLLED for (int v = 0; v < VECTORS; v++) sum[v] =
        _mm512_madd52lo_epu64(sum[v], a->vectors[v], b);
    __m512i multiple =
        _mm512_madd52lo_epu64(zero, _mm512_broadcastq_epi64(_mm512_castsi512_si128(sum[0])),
                              _mm512_set1_epi64((long long)n->factor));
    UNROLLED for (int v = 0; v < VECTORS; v++) sum[v] =
        _mm512_madd52lo_epu64(sum[v], n->value.vectors[v], multiple);
    __m512i carry = _mm512_maskz_srli_epi64(1, sum[0], LIMB_BITS);
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        __m512i high = _mm512_madd52hi_epu64(zero, a->vectors[v], b);
        high = _mm512_madd52hi_epu64(high, n->value.vectors[v], multiple);
        sum[v] = _mm512_add_epi64(
            _mm512_alignr_epi64(v + 1 < VECTORS ? sum[v + 1] : zero, sum[v], 1), high);
    }
    sum[0] = _mm512_add_epi64(sum[0], carry);
}

/* On each side, a = a * b / R. `b` may be `a`. */
IFMA static void multiply(union number a[SIDES], const union number b[SIDES],
                          const struct modulus *n) {
    __m512i left[VECTORS] = {0}, right[VECTORS] = {0};
    uint64_t carries[SIDES] = {0};

    for (size_t i = 0; i < LIMBS; i++) {
        add_and_shift(left, &a[0], b[0].limbs[i], n);
        add_and_shift(right, &a[1], b[1].limbs[i], n);
    }
    UNROLLED for (int v = 0; v < VECTORS; v++) {
        a[0].vectors[v] = left[v];
        a[1].vectors[v] = right[v];
    }
    for (size_t i = 0; i < LIMBS; i++) {
        UNROLLED for (int side = 0; side < SIDES; side++) {
            uint64_t sum = a[side].limbs[i] + carries[side];
            a[side].limbs[i] = sum & LIMB_MASK;
            carries[side] = sum >> LIMB_BITS;
        }
    }
}

bool wb_rsa_vector_matches(const uint8_t modulus[WB_RSA_SIZE], const uint8_t signature[WB_RSA_SIZE],
                           const uint8_t message[WB_RSA_SIZE]) {
    static const union number ones[SIDES] = {{{1}}, {{1}}};
    union number given[SIDES];
    struct modulus n;

    if (!wb_rsa_vector_is_available() || modulus[WB_RSA_SIZE - 1] % 2 == 0)
        return false;
    load(modulus, &n.value);
    n.factor = negated_inverse(n.value.limbs[0]);
    load(signature, &given[0]);
    load(message, &given[1]);

    union number powers[SIDES] = {given[0], ones[1]};
    for (int i = 0; i < SQUARINGS; i++)
        multiply(powers, powers, &n);
    multiply(powers, given, &n);
    multiply(powers, ones, &n); /* This leaves neither above the modulus. */
    return memcmp(powers[0].limbs, powers[1].limbs, sizeof powers[0].limbs) == 0;
}

#else

bool wb_rsa_vector_is_available(void) {
    return false;
}

bool wb_rsa_vector_matches(const uint8_t modulus[WB_RSA_SIZE], const uint8_t signature[WB_RSA_SIZE],
                           const uint8_t message[WB_RSA_SIZE]) {
    (void)modulus, (void)signature, (void)message;
    return false;
}

#endif
