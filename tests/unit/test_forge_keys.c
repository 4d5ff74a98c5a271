#include "base/file.h"
#include "bench/forge/keyring.h"
#include "tests/support/unit.h"

#include <openssl/x509.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

struct pool {
    char *folder, *path;
};

static int make_pool(void **state) {
    struct pool *pool = *state = WB_NEW(struct pool);
    pool->folder = wb_folder_make_temporary(NULL);
    pool->path = wb_format("%s/pool", pool->folder);
    return setenv("WAYBILL_PRIME_POOL", pool->path, 1);
}

static int remove_pool(void **state) {
    struct pool *pool = *state;
    wb_folder_remove(pool->folder);
    free(pool->folder);
    free(pool->path);
    free(pool);
    return unsetenv("WAYBILL_PRIME_POOL");
}

static void test_no_pair_is_given_twice(void **state) {
    enum {
        KEYS = 90000,
        SIDE = 301
    };
    bool *given = wb_alloc(SIDE * SIDE, sizeof *given);
    struct wb_keyring ring = {0};

    (void)state;
    for (size_t i = 0; i < KEYS; i++) {
        struct wb_paired_key key = wb_keyring_take(&ring);
        assert_true(key.own < SIDE && key.pooled < SIDE);
        assert_false(given[key.own * SIDE + key.pooled]);
        given[key.own * SIDE + key.pooled] = true;
    }
    free(given);
}

static void assert_signs(const struct wb_keyring *ring, struct wb_paired_key key,
                         struct wb_paired_public *public_key) {
    uint8_t signature[WB_PAIRED_SIGNATURE_SIZE];
    const uint8_t *spki = public_key->spki;
    EVP_MD_CTX *check = EVP_MD_CTX_new();

    wb_keyring_public(ring, key, public_key);
    wb_keyring_sign(ring, key, wb_cursor_of_text("text"), signature);
    EVP_PKEY *imported = d2i_PUBKEY(NULL, &spki, sizeof public_key->spki);
    assert_int_equal(EVP_PKEY_get_bits(imported), 2048);
    assert_int_equal(EVP_DigestVerifyInit(check, NULL, EVP_sha256(), NULL, imported), 1);
    assert_int_equal(EVP_DigestVerify(check, signature, sizeof signature, (uint8_t *)"text", 4), 1);
    EVP_PKEY_free(imported);
    EVP_MD_CTX_free(check);
}

static void test_rings_share_the_pool_but_no_key(void **state) {
    struct wb_keyring rings[2] = {0};
    struct wb_paired_public keys[2];

    (void)state;
    for (size_t i = 0; i < 2; i++) {
        struct wb_paired_key key = wb_keyring_take(&rings[i]);
        assert_true(wb_keyring_prepare(&rings[i], NULL));
        assert_signs(&rings[i], key, &keys[i]);
    }
    assert_int_equal(BN_cmp(rings[0].pooled.list.items->value, rings[1].pooled.list.items->value),
                     0);
    assert_memory_not_equal(keys[0].spki, keys[1].spki, sizeof keys[0].spki);
    wb_keyring_free(&rings[0]);
    wb_keyring_free(&rings[1]);
}

static size_t primes_in(const char *path) {
    struct wb_buffer text = {0};
    struct wb_primes primes = {0};

    assert_true(wb_file_read(path, 1 << 20, &text, NULL));
    assert_true(wb_primes_parse(&primes, SIZE_MAX, wb_buffer_cursor(&text)));
    size_t count = primes.list.count;
    wb_primes_free(&primes);
    wb_buffer_free(&text);
    return count;
}

static void test_processes_draw_each_prime_once(void **state) {
    const struct pool *pool = *state;
    struct wb_primes primes = {0};
    int status;

    for (size_t count = 1; count <= 4; count++)
        if (fork() == 0)
            _exit(!wb_primes_grow_cached(&primes, count, pool->path, NULL));
    while (wait(&status) > 0)
        assert_int_equal(status, 0);
    assert_int_equal(primes_in(pool->path), 4);
}

static void test_a_cut_pool_mends(void **state) {
    const struct pool *pool = *state;
    struct wb_primes primes = {0};

    assert_true(wb_primes_grow_cached(&primes, 2, pool->path, NULL));
    wb_primes_free(&primes);
    assert_int_equal(truncate(pool->path, 500), 0);
    assert_int_equal(primes_in(pool->path), 1);
    assert_true(wb_primes_grow_cached(&primes, 2, pool->path, NULL));
    assert_int_equal(primes_in(pool->path), 2);
    wb_primes_free(&primes);
}

static void test_another_file_is_not_touched(void **state) {
    const struct pool *pool = *state;
    struct wb_primes primes = {0};
    struct wb_buffer text = {0};
    struct wb_error err = {0};

    assert_true(wb_file_replace(pool->path, 0600, wb_cursor_of_text("waybill prime pool 2"), NULL));
    assert_false(wb_primes_grow_cached(&primes, 1, pool->path, &err));
    assert_contains(err.cause, "does not start with");
    assert_true(wb_file_read(pool->path, 100, &text, NULL));
    assert_string_equal(wb_buffer_text(&text), "waybill prime pool 2");
    wb_buffer_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(test_no_pair_is_given_twice, make_pool, remove_pool),
        cmocka_unit_test(test_no_pair_is_given_twice),
        cmocka_unit_test_setup_teardown(test_rings_share_the_pool_but_no_key, make_pool,
                                        remove_pool),
        cmocka_unit_test_setup_teardown(test_processes_draw_each_prime_once, make_pool,
                                        remove_pool),
        cmocka_unit_test_setup_teardown(test_a_cut_pool_mends, make_pool, remove_pool),
        cmocka_unit_test_setup_teardown(test_another_file_is_not_touched, make_pool, remove_pool),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
