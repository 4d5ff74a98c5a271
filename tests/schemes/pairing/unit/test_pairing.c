#include "base/encoding.h"
#include "schemes/pairing/hash.h"
#include "schemes/pairing/ibs.h"
#include "schemes/pairing/pairing.h"
#include "tests/support/unit.h"

static struct wb_scalar seeded_scalar(uint64_t seed) {
    return wb_hash_to_scalar("test", wb_cursor_of(&seed, sizeof seed));
}

static void assert_fp_is(struct wb_fp value, const char *hex) {
    uint8_t got[WB_FP_SIZE], expected[WB_FP_SIZE];
    wb_fp_encode(value, got);
    assert_true(wb_hex_parse(wb_cursor_of_text(hex), expected, sizeof expected));
    assert_memory_equal(got, expected, sizeof got);
}

/* RFC 9380 appendix J.9.1. */
static void test_hash_to_curve_vectors(void **state) {
    static const struct {
        const char *message, *x, *y;
    } rows[] = {
        {"",
         "052926add2207b76ca4fa57a8734416c8dc95e24501772c8"
         "14278700eed6d1e4e8cf62d9c09db0fac349612b759e79a1",
         "08ba738453bfed09cb546dbb0783dbb3a5f1f566ed67bb6b"
         "e0e8c67e2e81a4cc68ee29813bb7994998f3eae0c9c6a265"},
        {"abc",
         "03567bc5ef9c690c2ab2ecdf6a96ef1c139cc0b2f284dca0"
         "a9a7943388a49a3aee664ba5379a7655d3c68900be2f6903",
         "0b9c15f3fe6e5cf4211f346271d7b01c8f3b28be689c8429"
         "c85b67af215533311f0b8dfaaa154fa6b88176c229f2885d"},
        {"abcdef0123456789",
         "11e0b079dea29a68f0383ee94fed1b940995272407e3bb91"
         "6bbf268c263ddd57a6a27200a784cbc248e84f357ce82d98",
         "03a87ae2caf14e8ee52e51fa2ed8eefe80f02457004ba4d4"
         "86d6aa1f517c0889501dc7413753f9599b099ebcbbd2d709"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_g1 point =
            wb_g1_affine(wb_hash_to_g1("QUUX-V01-CS02-with-BLS12381G1_XMD:SHA-256_SSWU_RO_",
                                       wb_cursor_of_text(rows[i].message)));
        assert_fp_is(point.x, rows[i].x);
        assert_fp_is(point.y, rows[i].y);
    }
}

static void test_pairing_is_bilinear_and_not_trivial(void **state) {
    struct wb_scalar a = seeded_scalar(1), b = seeded_scalar(2);
    struct wb_pair base = {wb_g1_generator(), wb_g2_generator()};
    struct wb_pair apart = {wb_g1_mul(base.p, a), wb_g2_mul(base.q, b)};
    struct wb_pair together = {wb_g1_mul(base.p, wb_scalar_mul(a, b)), base.q};
    (void)state;

    assert_true(wb_pairings_equal(apart, together));
    assert_false(wb_pairings_equal(apart, base));
    assert_true(wb_g1_equal(wb_g1_mul(apart.p, wb_scalar_inv(a)), base.p));
    assert_true(wb_g2_equal(wb_g2_add(apart.q, wb_g2_mul(base.q, wb_scalar_sub(a, b))),
                            wb_g2_mul(base.q, a)));
    base.p = wb_g1_infinity();
    assert_true(wb_fp12_equal(wb_pairing(&base, 1), wb_fp12_one()));
}

/* Small x-coordinates give points off the curve and points outside the group, about evenly. */
static void test_foreign_points_are_refused(void **state) {
    size_t outside[2] = {0};
    (void)state;

    for (uint8_t x = 0; x < 40; x++) {
        uint8_t bytes[WB_G2_SIZE] = {0x80, [WB_G1_SIZE - 1] = x, [WB_G2_SIZE - 1] = 1};
        struct wb_cursor first = wb_cursor_of(bytes, WB_G1_SIZE), second = {bytes, WB_G2_SIZE};
        struct wb_pair pair;
        struct wb_error err;
        assert_false(wb_g1_take(&first, &pair.p, &err));
        outside[0] += strstr(err.cause, "outside") != NULL;
        assert_false(wb_g2_take(&second, &pair.q, &err));
        outside[1] += strstr(err.cause, "outside") != NULL;
    }
    assert_in_range(outside[0], 10, 30);
    assert_in_range(outside[1], 10, 30);
}

static void test_points_survive_encoding(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct wb_scalar factor = seed == 0 ? wb_scalar_of(0) : seeded_scalar(seed);
        struct wb_pair read,
            pair = {wb_g1_mul(wb_g1_generator(), factor), wb_g2_mul(wb_g2_generator(), factor)};
        struct wb_buffer bytes = {0};
        wb_g1_put(&bytes, pair.p);
        wb_g2_put(&bytes, pair.q);
        struct wb_cursor in = wb_buffer_cursor(&bytes);
        assert_int_equal(wb_g1_take(&in, &read.p, NULL) && wb_g1_equal(read.p, pair.p), seed != 0);
        assert_int_equal(wb_g2_take(&in, &read.q, NULL) && wb_g2_equal(read.q, pair.q), seed != 0);
        wb_buffer_free(&bytes);
    }
}

static void test_an_aggregate_binds_every_claim(void **state) {
    static const char text[] = "eighteen signers or more";
    struct wb_scalar master = seeded_scalar(9);
    struct wb_g2 parameters = wb_ibs_parameters(master), foreign = wb_g2_double(parameters);
    struct wb_g1 aggregate = wb_g1_infinity(), key;
    struct wb_ibs_claim claims[18];
    (void)state;

    for (size_t i = 0; i < WB_COUNT(claims); i++) {
        claims[i] = (struct wb_ibs_claim){wb_cursor_of(text, i + 1), wb_cursor_of(text + i, 3)};
        key = wb_ibs_extract(master, claims[i].identity);
        assert_true(wb_ibs_sign(&key, &claims[i], &aggregate));
    }
    assert_true(wb_ibs_key_is_right(&parameters, claims[17].identity, &key));
    assert_false(wb_ibs_key_is_right(&parameters, claims[16].identity, &key));
    assert_true(wb_ibs_verify(&parameters, claims, 18, &aggregate));
    assert_false(wb_ibs_verify(&parameters, claims, 17, &aggregate));
    assert_false(wb_ibs_verify(&foreign, claims, 18, &aggregate));
    claims[17].message.left--;
    assert_false(wb_ibs_verify(&parameters, claims, 18, &aggregate));
    claims[17].message.left++;
    claims[0].identity.at++;
    assert_false(wb_ibs_verify(&parameters, claims, 18, &aggregate));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_hash_to_curve_vectors),
        cmocka_unit_test(test_pairing_is_bilinear_and_not_trivial),
        cmocka_unit_test(test_foreign_points_are_refused),
        cmocka_unit_test(test_points_survive_encoding),
        cmocka_unit_test(test_an_aggregate_binds_every_claim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
