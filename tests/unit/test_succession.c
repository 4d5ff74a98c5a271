/* Which of two anchor certificates or manifests wins, and which serial numbers are revoked. */
#include "tests/support/hex.h"
#include "tests/support/unit.h"
#include "validator/crl.h"
#include "validator/der.h"
#include "validator/manifest.h"
#include "validator/tal.h"

static void test_anchor_tie_break(void **state) {
    static const struct {
        int64_t not_before, not_after;
        bool wins;
    } fetched[] = {
        {11, 99, true}, {9, 15, false}, {10, 19, true}, {10, 21, false}, {10, 20, true},
    };
    const struct wb_cert stored = {.not_before = 10, .not_after = 20};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(fetched); i++) {
        struct wb_cert cert = {.not_before = fetched[i].not_before,
                               .not_after = fetched[i].not_after};
        assert_int_equal(wb_anchor_prefers_fetched(&cert, &stored), fetched[i].wins);
    }
}

static void test_manifest_succession(void **state) {
    static const struct {
        struct wb_manifest_version next;
        bool renamed;
        const char *cause;
    } rows[] = {
        {{{[18] = 1, 0}, 101}, false, ""},
        {{{[19] = 255}, 101}, false, "number 255 is not above 255"},
        {{{[19] = 1}, 101}, false, "number 1 is not above 255"},
        {{{[19] = 1}, 101}, true, ""},
        {{{[18] = 1, 0}, 100}, false, "thisUpdate 1970-01-01T00:01:40Z is not after"},
        {{{[19] = 1}, 99}, true, "thisUpdate 1970-01-01T00:01:39Z is not after"},
    };
    const struct wb_manifest_version previous = {{[19] = 255}, 100};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        assert_int_equal(wb_manifest_check_successor(&previous, &rows[i].next, rows[i].renamed,
                                                     WB_FIRST_FAULT(&err)),
                         rows[i].cause[0] == '\0');
        assert_contains(err.cause, rows[i].cause);
    }
}

static void test_revoked_serials_in_any_order(void **state) {
    struct wb_crl crl = {
        .entries = from_hex("3004 02020100 3003 020105 3004 02020080 3003 020101"),
        .entry_count = 4,
    };
    struct wb_revoked revoked;
    (void)state;
    assert_true(wb_revoked_index(&crl, &revoked));
    assert_true(wb_revoked_has(&revoked, WB_BYTES("\x01")));
    assert_true(wb_revoked_has(&revoked, WB_BYTES("\x05")));
    assert_true(wb_revoked_has(&revoked, WB_BYTES("\x00\x80")));
    assert_true(wb_revoked_has(&revoked, WB_BYTES("\x01\x00")));
    assert_false(wb_revoked_has(&revoked, WB_BYTES("\x02")));
    assert_false(wb_revoked_has(&revoked, WB_BYTES("\x01\x00\x00")));
    wb_revoked_free(&revoked);
    assert_false(wb_revoked_has(&revoked, WB_BYTES("\x01")));
}

static void test_manifest_lies_in_its_repository(void **state) {
    static const struct {
        const char *repository, *manifest;
        bool good;
    } rows[] = {
        {"rsync://h/m/ca/", "rsync://h/m/ca/a.mft", true},
        {"rsync://h/m/ca", "rsync://h/m/ca/a.mft", true},
        {"rsync://h/m/ca", "rsync://h/m/cab/a.mft"},
        {"rsync://h/m/", "rsync://h/m/ca/a.mft"},
        {"rsync://h/m/ca/", "rsync://other/m/ca/a.mft"},
        {"rsync://h/m/ca/", "rsync://h/m/ca/a.roa"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_cert ca = {.repository_uri = wb_cursor_of_text(rows[i].repository),
                             .manifest_uri = wb_cursor_of_text(rows[i].manifest)};
        assert_int_equal(wb_cert_check_publication_point(&ca, WB_FIRST_FAULT(NULL)), rows[i].good);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_anchor_tie_break),
        cmocka_unit_test(test_manifest_succession),
        cmocka_unit_test(test_revoked_serials_in_any_order),
        cmocka_unit_test(test_manifest_lies_in_its_repository),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
