#include "schemes/id2r/dhki.h"
#include "schemes/id2r/lib/id2r.h"
#include "tests/support/unit.h"

enum {
    SERVERS = 4,
    THRESHOLD = 3,
    NOW = 1000,
    LIFETIME = 500,
    ROUTER = 7,
};

static struct wb_dhki_server servers[SERVERS]; /* Of AS1 to AS4. */
static const struct wb_id2r_parameters *parameters = &servers[0].parameters;
static const struct wb_id2r_identity identity = {1, ROUTER, NOW + LIFETIME};
static struct wb_buffer request, answer;
static struct wb_error err;

static int set_up(void **state) {
    static uint32_t routers[] = {ROUTER};
    struct wb_id2r_parameters made = {
        .lifetime = LIFETIME, THRESHOLD, SERVERS, {{1}, {2}, {3}, {4}}};
    struct wb_id2r_share shares[SERVERS];

    (void)state;
    assert_true(wb_dhki_set_up(&made, shares, NULL));
    for (size_t i = 0; i < SERVERS; i++)
        servers[i] = (struct wb_dhki_server){made, shares[i], {routers, WB_COUNT(routers)}};
    return 0;
}

static struct wb_cursor ask(const struct wb_dhki_server *server, int64_t now) {
    wb_buffer_clear(&answer);
    wb_dhki_answer(server, wb_buffer_cursor(&request), now, &answer, &err);
    wb_buffer_clear(&request);
    return wb_buffer_cursor(&answer);
}

/* "" if the share is taken. */
static const char *collect(struct wb_dhki_collection *into, const struct wb_dhki_server *server,
                           int64_t now) {
    wb_dhki_ask_for_share(into->ticket, &request);
    return wb_dhki_take_share(into, ask(server, now), &err) ? "" : err.cause;
}

static struct wb_id2r_key fetch(const struct wb_id2r_ticket *ticket, size_t first) {
    struct wb_dhki_collection collection = {parameters, ticket};
    struct wb_id2r_key key;

    for (size_t i = 0; i < THRESHOLD; i++) {
        assert_false(i == THRESHOLD - 1 && wb_dhki_combine(&collection, &key, NULL));
        assert_string_equal(collect(&collection, &servers[(first + i) % SERVERS], NOW), "");
    }
    assert_true(wb_dhki_combine(&collection, &key, NULL));
    return key;
}

static struct wb_id2r_ticket ticket_from(size_t server, struct wb_id2r_identity whom) {
    struct wb_id2r_ticket ticket;
    assert_true(wb_dhki_enrol(&servers[server], whom, &ticket, NULL));
    return ticket;
}

static void test_any_three_shares_make_the_key_and_two_do_not(void **state) {
    struct wb_id2r_ticket ticket = ticket_from(0, identity);
    (void)state;
    assert_true(wb_g1_equal(fetch(&ticket, 0).point, fetch(&ticket, 3).point));
}

static void test_wrong_and_repeated_shares_are_refused(void **state) {
    struct wb_id2r_ticket ticket = ticket_from(0, identity);
    struct wb_dhki_collection collection = {parameters, &ticket};
    struct wb_dhki_server liar = servers[1];

    (void)state;
    liar.share.value = servers[2].share.value;
    assert_false(wb_dhki_check_share(&liar, NULL));
    assert_contains(collect(&collection, &liar, NOW), "share is wrong for the server of AS2");
    assert_string_equal(collect(&collection, &servers[1], NOW), "");
    assert_contains(collect(&collection, &servers[1], NOW), "has come already");
    assert_int_equal(collection.count, 1);
}

/* AS2's server vouches for AS1's router; then it uses a true voucher that it was shown. */
static void test_no_server_gets_the_key_of_another_as(void **state) {
    struct wb_id2r_ticket own = ticket_from(1, identity), seen = ticket_from(0, identity);
    struct wb_dhki_collection with_own = {parameters, &own}, with_seen = {parameters, &seen};

    (void)state;
    assert_contains(collect(&with_own, &servers[2], NOW), "not signed by the server of AS1");
    seen.secret = own.secret;
    assert_contains(collect(&with_seen, &servers[2], NOW), "share is wrong");
    seen.voucher.blinding = own.voucher.blinding;
    assert_contains(collect(&with_seen, &servers[2], NOW), "not signed by the server of AS1");
}

static const char *renew(const struct wb_id2r_key *old, size_t server, int64_t now,
                         uint32_t expires, struct wb_id2r_ticket *ticket) {
    assert_true(wb_dhki_ask_to_renew(old, expires, ticket, &request, NULL));
    return wb_dhki_take_voucher(parameters, ask(&servers[server], now), ticket, &err) ? ""
                                                                                      : err.cause;
}

static void test_identities_expire_and_are_renewed(void **state) {
    const uint32_t next = identity.expires + 100, late = identity.expires + 1;
    struct wb_id2r_ticket ticket = ticket_from(0, identity);
    struct wb_dhki_collection collection = {parameters, &ticket};
    struct wb_id2r_key key = fetch(&ticket, 0), other = key;

    (void)state;
    assert_contains(collect(&collection, &servers[1], late), "expired");
    assert_contains(collect(&collection, &servers[1], 0), "may not last");
    assert_contains(renew(&key, 0, late, next, &ticket), "expired");
    assert_contains(renew(&key, 0, NOW, UINT32_MAX, &ticket), "may not last");
    assert_contains(renew(&key, 1, NOW, next, &ticket), "does not list this router");
    other.identity.router++;
    assert_contains(renew(&other, 0, NOW, next, &ticket), "does not list this router");
    other = (struct wb_id2r_key){identity, servers[1].share.key};
    assert_contains(renew(&other, 0, NOW, next, &ticket), "not signed with the router's key");
    assert_string_equal(renew(&key, 0, NOW, next, &ticket), "");
    assert_int_equal(fetch(&ticket, 1).identity.expires, next);
}

static void test_a_signature_ends_with_its_identity(void **state) {
    struct wb_id2r_ticket ticket = ticket_from(0, identity);
    struct wb_id2r_key key = fetch(&ticket, 0);
    struct wb_crossing route = {{WB_IPV4}, (const uint32_t[]){1}, 1, 2};
    struct wb_buffer key_file = {0}, parameters_file = {0}, evidence = {0};
    struct wb_path_outline outline;
    int64_t expires = UINT32_MAX;

    (void)state;
    wb_id2r_put_file(&key_file, WB_ID2R_KEY, &key);
    wb_id2r_put_file(&parameters_file, WB_ID2R_PARAMETERS, parameters);
    void *signer =
        wb_path_id2r.open(wb_buffer_cursor(&key_file), wb_buffer_cursor(&parameters_file), NULL);
    struct wb_cursor none = {0};
    assert_true(wb_path_id2r.sign(signer, &route, none, NOW, &expires, &evidence, NULL));
    assert_int_equal(expires, identity.expires);
    assert_false(wb_path_id2r.sign(signer, &route, none, expires + 1, &expires, &evidence, &err));
    assert_contains(err.cause, "the key expired");
    evidence.bytes[1 + WB_G1_SIZE + 5]++; /* The top byte of the signature's expiry. */
    assert_false(wb_path_id2r.examine(&route, wb_buffer_cursor(&evidence), NOW, &outline, &err));
    assert_contains(err.cause, "outlasts its identity");
    wb_path_id2r.close(signer);
    wb_buffer_free(&key_file);
    wb_buffer_free(&parameters_file);
    wb_buffer_free(&evidence);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_any_three_shares_make_the_key_and_two_do_not),
        cmocka_unit_test(test_wrong_and_repeated_shares_are_refused),
        cmocka_unit_test(test_no_server_gets_the_key_of_another_as),
        cmocka_unit_test(test_identities_expire_and_are_renewed),
        cmocka_unit_test(test_a_signature_ends_with_its_identity),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
