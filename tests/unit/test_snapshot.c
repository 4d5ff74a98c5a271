#include "rp/snapshot.h"
#include "tests/support/unit.h"

static const struct wb_vrp shared_vrp = {{WB_IPV4, {192, 0, 2}, 24}, 24, 64496};
static const struct wb_vrp lone_vrp = {{WB_IPV6, {0x20, 0x01, 0x0d, 0xb8}, 32}, 48, 64497};

static void add_aspa(struct wb_batch_builder *builder, uint32_t customer, const uint32_t *providers,
                     uint32_t count) {
    wb_batch_add_object(builder, &(struct wb_object){"a.asa", 0, 900, .kind = WB_OBJECT_ASPA});
    wb_batch_add_aspa(builder, &(struct wb_aspa){customer, count, providers});
}

static const struct wb_batch *sample_batch(void) {
    struct wb_batch_builder *builder = wb_batch_builder_new();

    wb_batch_add_object(builder, &(struct wb_object){"early.roa", 0, 100, {1}, WB_OBJECT_ROA});
    wb_batch_add_vrp(builder, &lone_vrp);
    wb_batch_add_vrp(builder, &shared_vrp);
    wb_batch_add_object(builder, &(struct wb_object){"late.roa", 0, 900, {2}, WB_OBJECT_ROA});
    wb_batch_add_vrp(builder, &shared_vrp);
    wb_batch_add_object(builder, &(struct wb_object){"r.cer", 0, 900, {3}, WB_OBJECT_ROUTER_CERT});
    wb_batch_add_key(builder, &(struct wb_router_key){64496, {7}, {8}});
    wb_batch_add_key(builder, &(struct wb_router_key){64496, {7}, {8}});
    add_aspa(builder, 1, (const uint32_t[]){0}, 1);
    add_aspa(builder, 1, (const uint32_t[]){5, 9}, 2);
    add_aspa(builder, 1, (const uint32_t[]){3, 5}, 2);
    add_aspa(builder, 3, (const uint32_t[]){0}, 1);

    static uint32_t many[WB_MAX_ASPA_PROVIDERS];
    for (uint32_t i = 0; i < WB_COUNT(many); i++)
        many[i] = 100 + i;
    add_aspa(builder, 2, many, WB_COUNT(many));
    add_aspa(builder, 2, (const uint32_t[]){99}, 1);

    wb_batch_add_rejection(builder, &(struct wb_rejection){"uri", "rule", "cause", &lone_vrp, 1});
    const struct wb_batch *batch = wb_batch_finish(builder, "rsync://example.test/ca/");
    wb_batch_builder_free(builder);
    return batch;
}

/* The sample batch under a chain that expires at 500. */
static const struct wb_snapshot *snapshot_at(int64_t now) {
    struct wb_findings *findings = wb_findings_new();
    WB_PUSH(&findings->anchors)->name = wb_findings_keep_text(findings, "example");
    *WB_PUSH(&findings->issuers) = (struct wb_issuer){sample_batch(), .chain_expires = 500};
    const struct wb_snapshot *snapshot = wb_snapshot_build(findings, NULL, now);
    wb_findings_release(findings);
    return snapshot;
}

static void test_a_vrp_stands_until_its_last_origin_expires(void **state) {
    static const struct {
        int64_t now, next_expiry;
        size_t vrps, origins;
    } rows[] = {{100, 100, 2, 2}, {101, 500, 1, 1}, {501, WB_NEVER, 0, 0}};
    (void)state;

    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        const struct wb_snapshot *snapshot = snapshot_at(rows[i].now);
        const struct wb_vrp *vrp = wb_snapshot_find_vrp(snapshot, &shared_vrp);
        struct wb_origin origin;
        assert_int_equal(snapshot->vrp_count, rows[i].vrps);
        assert_int_equal(snapshot->next_expiry, rows[i].next_expiry);
        assert_int_equal(wb_snapshot_find_roa(snapshot, (uint8_t[32]){1}, &origin), i == 0);
        assert_false(wb_snapshot_find_roa(snapshot, (uint8_t[32]){3}, &origin));
        assert_int_equal(vrp != NULL, rows[i].origins != 0);
        if (vrp != NULL) {
            struct wb_origins origins = wb_snapshot_vrp_origins(snapshot, vrp);
            assert_int_equal(origins.count, rows[i].origins);
            origin = wb_snapshot_longest_lived(snapshot, origins);
            assert_string_equal(wb_snapshot_object(snapshot, origin)->name, "late.roa");
            assert_string_equal(wb_snapshot_anchor_name(snapshot, origin), "example");
        }
        wb_snapshot_release(snapshot);
    }
}

static void test_keys_fold_and_aspas_merge(void **state) {
    const struct wb_snapshot *snapshot = snapshot_at(0);
    (void)state;

    assert_int_equal(snapshot->key_count, 1);
    const struct wb_aspa *merged = wb_snapshot_find_aspa(snapshot, 1);
    assert_int_equal(merged->provider_count, 3);
    assert_memory_equal(merged->providers, ((const uint32_t[]){3, 5, 9}), 12);
    assert_int_equal(wb_snapshot_aspa_origins(snapshot, merged).count, 3);
    assert_null(wb_snapshot_find_aspa(snapshot, 2));
    assert_int_equal(snapshot->oversized_aspa_count, 1);
    const struct wb_aspa *transit_free = wb_snapshot_find_aspa(snapshot, 3);
    assert_int_equal(transit_free->provider_count, 1);
    assert_int_equal(transit_free->providers[0], 0);
    wb_snapshot_release(snapshot);
}

static void test_a_stored_batch_comes_back_whole_or_not_at_all(void **state) {
    struct wb_batch_builder *builder = wb_batch_builder_new();
    const struct wb_batch *batch = sample_batch();
    struct wb_buffer first = {0}, second = {0};
    (void)state;

    wb_batch_encode(batch, &first);
    struct wb_cursor in = wb_buffer_cursor(&first);
    const struct wb_batch *copy = wb_batch_decode(&in, builder);
    wb_batch_encode(copy, &second);
    assert_true(wb_cursor_equal(wb_buffer_cursor(&first), wb_buffer_cursor(&second)));
    assert_string_equal(copy->rejections[0].cause, "cause");
    assert_int_equal(wb_vrp_compare(copy->rejections[0].vrps, &lone_vrp), 0);
    for (size_t size = 0; size < first.size; size += size < 900 ? 1 : 997) {
        in = wb_cursor_of(first.bytes, size);
        assert_null(wb_batch_decode(&in, builder));
    }
    wb_batch_release(batch);
    wb_batch_release(copy);
    wb_batch_builder_free(builder);
    wb_buffer_free(&first);
    wb_buffer_free(&second);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_vrp_stands_until_its_last_origin_expires),
        cmocka_unit_test(test_keys_fold_and_aspas_merge),
        cmocka_unit_test(test_a_stored_batch_comes_back_whole_or_not_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
