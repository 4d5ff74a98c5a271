/* No altered, cut, transplanted or stale proof or tag verifies. */
#include "schemes/proof/prover.h"
#include "schemes/proof/tag.h"
#include "schemes/proof/tree_node.h"
#include "tests/support/local_files.h"
#include "tests/support/unit.h"

enum {
    NOW = 1000000000,
    LIFETIME = 1000,
};

#define VRPS                                                                                       \
    "ASN,IP Prefix,Max Length,Trust Anchor,Expires\n"                                              \
    "AS1,10.0.0.0/8,16,t,2000000000\nAS2,10.1.0.0/16,24,t,2000000000\n"                            \
    "AS3,10.1.1.0/24,24,t,1000000100\nAS4,10.2.0.0/16,16,t,2000000000\n"                           \
    "AS5,192.0.2.0/24,24,t,2000000000\nAS6,2001:db8::/32,48,t,2000000000\n"

static struct wb_signer signers[3];
static struct wb_proof_checker checker;
static struct wb_error err;

static struct wb_prefix prefix_of(const char *text) {
    struct wb_prefix prefix;
    assert_true(wb_prefix_parse(wb_cursor_of_text(text), &prefix, NULL));
    return prefix;
}

static int make_keys(void **state) {
    (void)state;
    for (size_t i = 0; i < WB_COUNT(signers); i++)
        assert_true(wb_signer_generate(&signers[i], NULL));
    checker.count = 0;
    return !wb_proof_checker_trust(&checker, &signers[0].key, NULL);
}

static struct wb_buffer proof_for(struct wb_signed_trees *set, const char *vrps, size_t signer,
                                  const char *route) {
    const struct wb_snapshot *snapshot = snapshot_from_text(vrps, NULL);
    struct wb_prefix prefix = prefix_of(route);
    struct wb_buffer proof = {0};

    wb_prover_update(set, snapshot, &signers[signer], NOW, LIFETIME);
    assert_true(wb_put_proof(&proof, set, &prefix));
    wb_snapshot_release(snapshot);
    return proof;
}

/* The verdict's name, or the cause of the refusal. */
static const char *judge(const struct wb_buffer *proof, const char *route, uint32_t origin,
                         int64_t now) {
    struct wb_prefix prefix = prefix_of(route);
    struct wb_ruling ruling = wb_ruling_start(&prefix, origin);

    return wb_proof_check(&checker, wb_buffer_cursor(proof), now, &ruling, &err) == WB_CHECK_GOOD
               ? wb_validity_name(ruling.validity)
               : NULL;
}

static void damage_everywhere(struct wb_buffer *bytes, bool (*passes)(const struct wb_buffer *)) {
    size_t size = bytes->size;

    assert_true(passes(bytes));
    for (size_t at = 0; at < size; at++) {
        bytes->bytes[at] ^= 1 << at % 8;
        assert_false(passes(bytes));
        bytes->bytes[at] ^= 1 << at % 8;
        assert_false(passes(&(struct wb_buffer){bytes->bytes, at}));
    }
    wb_put_u8(bytes, WB_PATH_GAP);
    assert_false(passes(bytes));
    wb_buffer_free(bytes);
}

static const char *current_route;

static bool proof_passes(const struct wb_buffer *proof) {
    return judge(proof, current_route, 2, NOW) != NULL;
}

static void test_damaged_and_transplanted_proofs_fail(void **state) {
    static const char *const rows[][2] = {{"10.1.1.0/24", "valid"},     {"10.2.0.0/16", "invalid"},
                                          {"10.0.0.0/7", "not-found"},  {"11.0.0.0/8", "not-found"},
                                          {"2001:db8::/48", "invalid"}, {"10.1.1.0/25", "invalid"}};
    struct wb_signed_trees set = wb_signed_trees_empty(WB_ROOT_OF_VRPS);
    (void)state;

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_buffer proof = proof_for(&set, VRPS, 0, current_route = rows[i][0]);
        assert_string_equal(judge(&proof, rows[i][0], 2, NOW), rows[i][1]);
        assert_null(judge(&proof, rows[(i + 1) % WB_COUNT(rows)][0], 2, NOW));
        damage_everywhere(&proof, proof_passes);
    }

    /* A gap's path, under the name of a covered route. */
    struct wb_prefix covered = prefix_of("10.2.0.0/16"), other = prefix_of("11.0.0.0/16");
    struct wb_interval gap = wb_interval_of_prefix(&other);
    struct wb_buffer forged = {0};
    wb_put_root(&forged, &set.root);
    wb_put_route_prefix(&forged, &covered);
    wb_tree_prove(&set.trees[0], &gap, &forged);
    assert_null(judge(&forged, "10.2.0.0/16", 2, NOW));
    wb_buffer_free(&forged);
    wb_signed_trees_clear(&set);
}

static void test_stale_and_foreign_roots_fail(void **state) {
    struct wb_signed_trees set = wb_signed_trees_empty(WB_ROOT_OF_VRPS);
    const char *route = "10.2.0.0/16", *more = VRPS "AS2,10.2.0.0/16,16,t,2000000000\n";
    struct wb_buffer proofs[] = {proof_for(&set, VRPS, 0, route), {0}, {0}, {0}, {0}};
    (void)state;

    proofs[1] = proof_for(&set, VRPS, 0, "10.1.1.0/24");
    proofs[2] = proof_for(&set, VRPS, 1, route);
    proofs[3] = proof_for(&set, more, 0, route);
    assert_string_equal(judge(&proofs[0], route, 2, NOW + LIFETIME), "invalid");
    assert_null(judge(&proofs[0], route, 2, NOW + LIFETIME + 1));
    assert_contains(err.cause, "expired");
    assert_null(judge(&proofs[0], route, 2, NOW - WB_ROOT_CLOCK_SKEW - 1));
    assert_contains(err.cause, "future");
    assert_string_equal(judge(&proofs[1], "10.1.1.0/24", 3, NOW + 100), "valid");
    assert_null(judge(&proofs[1], "10.1.1.0/24", 3, NOW + 101 + WB_LAPSE_GRACE));
    assert_contains(err.cause, "lapsed");
    assert_null(judge(&proofs[2], route, 2, NOW));
    assert_contains(err.cause, "unknown key");
    assert_string_equal(judge(&proofs[3], route, 2, NOW), "valid");
    assert_null(judge(&proofs[0], route, 2, NOW));
    assert_contains(err.cause, "older than");
    for (size_t i = 0; i < WB_COUNT(proofs); i++)
        wb_buffer_free(&proofs[i]);
    wb_signed_trees_clear(&set);
}

static struct wb_interval interval_of(const char *text) {
    struct wb_interval interval;
    assert_true(wb_interval_parse(wb_cursor_of_text(text), &interval, NULL));
    return interval;
}

static void add(struct wb_signed_trees *dictionary, const char *text,
                struct wb_interval_policy policy) {
    struct wb_interval interval = interval_of(text);
    assert_true(wb_dictionary_add(dictionary, &interval, &policy, NULL));
}

static bool tag_passes(const struct wb_buffer *bytes) {
    struct wb_tag_checker tags = {signers[0].key};
    struct wb_prefix route = prefix_of("10.1.0.0/16");
    struct wb_tag tag;
    bool passes = wb_tag_parse(wb_buffer_cursor(bytes), &tag, &err) && tag.asn == 7 &&
                  wb_prefix_compare(&tag.prefix, &route) == 0 &&
                  wb_tag_check(&tags, &tag, NOW, &err) != WB_TAG_REFUSED;

    wb_tag_checker_free(&tags);
    return passes;
}

static void test_damaged_tags_fail(void **state) {
    struct wb_signed_trees dictionary = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    struct wb_prefix route = prefix_of("10.1.0.0/16");
    struct wb_buffer tag = {0};
    (void)state;

    add(&dictionary, "10.0.0.0-10.2.0.9",
        (struct wb_interval_policy){WB_POLICY_ASSIGNED, .asn = 7});
    add(&dictionary, "AS5-AS9", (struct wb_interval_policy){WB_POLICY_ASSIGNED});
    wb_dictionary_sign(&dictionary, &signers[0], NOW, LIFETIME);
    assert_true(wb_put_tag(&tag, &dictionary, 1, &route, 7, NULL));
    damage_everywhere(&tag, tag_passes);
    wb_signed_trees_clear(&dictionary);
}

static void test_a_tag_cannot_mix_an_old_dictionary_with_a_new(void **state) {
    struct wb_signed_trees dictionary = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    struct wb_interval questions[] = {interval_of("10.1.0.0/16"), interval_of("AS7")};
    struct wb_interval_policy assigned = {WB_POLICY_ASSIGNED, .asn = 7};
    struct wb_prefix route = prefix_of("10.1.0.0/16");
    struct wb_buffer tag = {0};
    (void)state;

    wb_put_u8(&tag, WB_TAG_VERSION);
    wb_put_route_prefix(&tag, &route);
    wb_put_u32(&tag, 7);
    for (size_t i = 0; i < WB_COUNT(questions); i++) {
        assert_true(wb_dictionary_add(&dictionary, &questions[i], &assigned, NULL));
        wb_dictionary_sign(&dictionary, &signers[0], NOW, LIFETIME);
        wb_put_root(&tag, &dictionary.root);
        wb_tree_prove(&dictionary.trees[questions[i].space - 1], &questions[i], &tag);
        wb_signed_trees_clear(&dictionary);
    }
    assert_false(tag_passes(&tag));
    assert_contains(err.cause, "has since signed another");
    wb_buffer_free(&tag);
}

static struct wb_tree_entry *reserved(const char *text) {
    struct wb_interval interval = interval_of(text);
    uint8_t policy = WB_POLICY_RESERVED;

    return wb_tree_entry_fill(wb_tree_entry_new(&interval, wb_cursor_of(&policy, 1)), NULL);
}

/* A dishonest holder can sign any tree, such as one with overlapping or nested intervals. */
static void test_no_tree_shows_two_policies(void **state) {
    struct wb_signed_trees dictionary = wb_signed_trees_empty(WB_ROOT_OF_DICTIONARY);
    struct wb_tree_entry *entries[] = {reserved("10.0.0.0/8"), reserved("10.2.0.0/16")};
    struct wb_interval inner = interval_of("10.1.0.0/16");
    struct wb_prefix route = prefix_of("10.1.0.0/16");
    struct wb_buffer tag = {0};
    (void)state;

    dictionary.trees[0].root = wb_layer_of(entries, WB_COUNT(entries));
    wb_signed_trees_sign(&dictionary, &signers[0], NOW, LIFETIME);
    assert_false(wb_put_tag(&tag, &dictionary, 1, &route, 7, &err));
    assert_contains(err.cause, "overlap or are out of order");

    wb_signed_trees_clear(&dictionary);
    add(&dictionary, "10.0.0.0/8", (struct wb_interval_policy){WB_POLICY_RESERVED});
    wb_tree_put(&dictionary.trees[0], &inner, wb_cursor_of(&(uint8_t){WB_POLICY_RESERVED}, 1));
    wb_signed_trees_sign(&dictionary, &signers[0], NOW, LIFETIME);
    assert_false(wb_put_tag(&tag, &dictionary, 1, &route, 7, &err));
    assert_contains(err.cause, "not faithful");
    wb_buffer_free(&tag);
    wb_signed_trees_clear(&dictionary);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(test_damaged_and_transplanted_proofs_fail, make_keys),
        cmocka_unit_test_setup(test_stale_and_foreign_roots_fail, make_keys),
        cmocka_unit_test_setup(test_damaged_tags_fail, make_keys),
        cmocka_unit_test_setup(test_a_tag_cannot_mix_an_old_dictionary_with_a_new, make_keys),
        cmocka_unit_test_setup(test_no_tree_shows_two_policies, make_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
