/* What every path scheme must do. */
#include "schemes/path/specimen_table.h"
#include "schemes/path/trial.h"
#include "tests/support/unit.h"

#define ROUTE(to, ...)                                                                             \
    ((struct wb_crossing){prefix, (const uint32_t[]){__VA_ARGS__},                                 \
                          WB_COUNT(((const uint32_t[]){__VA_ARGS__})), to})

enum {
    EXPIRY = 1000
};

static const struct wb_prefix prefix = {WB_IPV4, {192, 0, 2}, 24};
static struct wb_trial trial;

/* Replaces the evidence with what the route's first AS makes of it. */
static void sign(struct wb_crossing route, int64_t expires, struct wb_buffer *evidence) {
    struct wb_buffer next = {0};

    assert_true(wb_trial_sign(&trial, &route, wb_buffer_cursor(evidence), expires, &next, NULL));
    wb_buffer_free(evidence);
    *evidence = next;
}

/* "" if it verifies. */
static const char *fault(struct wb_crossing route, struct wb_cursor evidence, int64_t now) {
    static struct wb_error err;
    return wb_trial_verify(&trial, &route, evidence, now, &err) ? "" : err.cause;
}

/* AS4 has the route by "3 3 2 1", and signs what it likes. */
static void check_lies(const struct wb_buffer *received) {
    const struct {
        struct wb_crossing route;
        const char *cause;
    } rows[] = {
        {ROUTE(5, 4, 3, 3, 6, 2, 1), "padded"}, {ROUTE(5, 4, 3, 3, 3, 2, 1), "padded"},
        {ROUTE(5, 4, 3, 3, 1), "shortened"},    {ROUTE(5, 4, 3, 2, 1), "shortened"},
        {ROUTE(5, 4, 1), "shortened"},          {ROUTE(5, 4, 3, 3, 6, 1), "altered"},
        {ROUTE(5, 4, 3, 3, 2, 6), "altered"},   {ROUTE(5, 6, 3, 3, 2, 1), "altered"},
    };
    struct wb_buffer sent = {0};

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        assert_true(
            wb_trial_sign(&trial, &rows[i].route, wb_buffer_cursor(received), EXPIRY, &sent, NULL));
        assert_contains(fault(rows[i].route, wb_buffer_cursor(&sent), 0), rows[i].cause);
    }
    wb_buffer_free(&sent);
}

static void check_replays(struct wb_crossing route, struct wb_cursor evidence) {
    struct wb_crossing other = route;

    assert_string_equal(fault(route, evidence, EXPIRY), "");
    assert_contains(fault(route, evidence, EXPIRY + 1), "AS3 expired");
    other.receiver++;
    assert_contains(fault(other, evidence, 0), "replayed");
    other = route;
    other.prefix.length++;
    assert_contains(fault(other, evidence, 0), "did not sign");
    other = route;
    other.prefix.family = WB_IPV6;
    assert_contains(fault(other, evidence, 0), "did not sign");
}

/* A stride of four bytes meets every field. */
static void check_damage(void) {
    struct wb_buffer evidence = {0};

    sign(ROUTE(2, 1), EXPIRY, &evidence);
    for (size_t at = 0; at < evidence.size; at += at < 80 ? 4 : 32) {
        evidence.bytes[at] ^= 1;
        assert_string_not_equal(fault(ROUTE(2, 1), wb_buffer_cursor(&evidence), 0), "");
        evidence.bytes[at] ^= 1;
    }
    for (size_t size = 0; size < evidence.size; size++)
        assert_string_not_equal(fault(ROUTE(2, 1), wb_cursor_of(evidence.bytes, size), 0), "");
    wb_buffer_free(&evidence);
}

/* AS5 and AS6 are neighbours, and claim a link from AS5 to AS1. Head-tail cannot tell. */
static void check_collusion(void) {
    struct wb_buffer evidence = {0};

    sign(ROUTE(6, 5, 1), EXPIRY, &evidence);
    sign(ROUTE(7, 6, 5, 1), EXPIRY, &evidence);
    bool is_forged = fault(ROUTE(7, 6, 5, 1), wb_buffer_cursor(&evidence), 0)[0] == '\0';
    assert_int_equal(is_forged, strcmp(trial.scheme->name, "head-tail") == 0);
    wb_buffer_free(&evidence);
}

/* An aggregate is not sound if one identity signs twice. */
static void check_loop(void) {
    struct wb_buffer evidence = {0};

    sign(ROUTE(2, 1), EXPIRY, &evidence);
    sign(ROUTE(1, 2, 1), EXPIRY, &evidence);
    sign(ROUTE(3, 1, 2, 1), EXPIRY, &evidence);
    assert_string_equal(
        fault(ROUTE(3, 1, 2, 1), wb_buffer_cursor(&evidence), 0),
        strcmp(trial.scheme->name, "id2r") == 0 ? "it loops: a router of AS1 signs twice" : "");
    wb_buffer_free(&evidence);
}

static void check(const struct wb_path_specimen *specimen) {
    struct wb_buffer evidence = {0};

    print_message("%s\n", specimen->scheme->name);
    assert_true(wb_trial_open(&trial, specimen, NULL));
    sign(ROUTE(2, 1), EXPIRY + 1, &evidence);
    assert_string_equal(fault(ROUTE(2, 1), wb_buffer_cursor(&evidence), 0), "");
    sign(ROUTE(3, 2, 1), EXPIRY + 1, &evidence);
    sign(ROUTE(4, 3, 3, 2, 1), EXPIRY, &evidence);
    check_lies(&evidence);
    sign(ROUTE(5, 4, 3, 3, 2, 1), EXPIRY + 1, &evidence);
    check_replays(ROUTE(5, 4, 3, 3, 2, 1), wb_buffer_cursor(&evidence));
    check_damage();
    check_collusion();
    check_loop();
    wb_buffer_free(&evidence);
    wb_trial_close(&trial);
}

static void test_honest_paths_verify_and_lies_do_not(void **state) {
    (void)state;
    for (const struct wb_path_specimen *const *row = specimen_table; *row != NULL; row++)
        for (const struct wb_path_specimen *each = *row; each != NULL; each = each->baseline)
            check(each);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_honest_paths_verify_and_lies_do_not)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
