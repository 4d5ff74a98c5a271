/* What the servers' sessions do in cases that take a daemon too long to reach. */
#include "rp/query/changes.h"
#include "rp/query/session.h"
#include "rp/rtr/payloads.h"
#include "rp/rtr/pdu.h"
#include "rp/rtr/session.h"
#include "tests/support/conversation.h"
#include "tests/support/local_files.h"
#include "tests/support/unit.h"

static const struct wb_cursor nothing;
static const uint8_t reset_query[] = {1, WB_RTR_RESET_QUERY, 0, 0, 0, 0, 0, 8};

/* One prefix, for `count` AS numbers from `first` up. */
static const struct wb_snapshot *snapshot_of(uint32_t first, uint32_t count) {
    struct wb_buffer text = {0};
    wb_put_text(&text, "ASN,IP Prefix,Max Length,Trust Anchor\n");
    for (uint32_t i = 0; i < count; i++)
        wb_put_format(&text, "AS%u,2001:db8::/32,32,ta\n", first + i);
    const struct wb_snapshot *snapshot = snapshot_from_text(wb_buffer_text(&text), NULL);
    wb_buffer_free(&text);
    return snapshot;
}

/* A cache with no feed starts two serials before they wrap. */
static void publish(struct wb_rtr_cache *cache, uint32_t first, uint32_t count) {
    const struct wb_snapshot *snapshot = snapshot_of(first, count);
    const struct wb_rtr_feed *feed = cache->feed == NULL
                                         ? wb_rtr_feed_first(snapshot, UINT32_MAX - 1)
                                         : wb_rtr_feed_next(cache->feed, snapshot);
    cache->settings.max_version = WB_RTR_HIGHEST_VERSION;
    wb_rtr_cache_set(cache, feed);
    wb_rtr_feed_release(feed);
    wb_snapshot_release(snapshot);
}

static void assert_delta(const struct wb_rtr_feed *feed, uint32_t serial, size_t size) {
    struct wb_cursor payloads = {0};
    size_t announced, withdrawn;
    assert_true(wb_rtr_feed_since(feed, serial, &payloads));
    wb_rtr_count_payloads(payloads, &announced, &withdrawn);
    assert_int_equal(announced, size);
    assert_int_equal(withdrawn, size);
}

static void test_serials_wrap_around(void **state) {
    struct wb_rtr_cache cache = {0};
    struct wb_cursor payloads;
    (void)state;
    for (uint32_t first = 1; first <= 4; first++)
        publish(&cache, first, 10);
    publish(&cache, 4, 10);
    assert_int_equal(wb_rtr_feed_serial(cache.feed), 1);
    assert_delta(cache.feed, 1, 0);
    assert_delta(cache.feed, UINT32_MAX, 2);
    assert_delta(cache.feed, UINT32_MAX - 1, 3);
    assert_false(wb_rtr_feed_since(cache.feed, UINT32_MAX - 2, &payloads));
    assert_false(wb_rtr_feed_since(cache.feed, 2, &payloads));
    wb_rtr_cache_set(&cache, NULL);
}

static void test_history_is_limited_in_length_and_size(void **state) {
    struct wb_rtr_cache cache = {0};
    struct wb_cursor payloads;
    (void)state;
    for (uint32_t i = 0; i < WB_RTR_MAX_HISTORY + 5; i++)
        publish(&cache, i + 1, 1);
    uint32_t serial = wb_rtr_feed_serial(cache.feed);
    assert_delta(cache.feed, serial - WB_RTR_MAX_HISTORY, 1);
    assert_false(wb_rtr_feed_since(cache.feed, serial - WB_RTR_MAX_HISTORY - 1, &payloads));

    publish(&cache, 1000, WB_RTR_MAX_HISTORY_SIZE / 32 / 10);
    assert_true(wb_rtr_feed_since(cache.feed, serial - 5, &payloads));
    assert_false(wb_rtr_feed_since(cache.feed, serial - 10, &payloads));
    wb_rtr_cache_set(&cache, NULL);
}

static void test_slow_routers_finish_their_set_but_cannot_hoard_sets(void **state) {
    enum {
        COUNT = WB_BURST_SIZE / 32 + 100
    };
    struct wb_rtr_cache cache = {0};
    struct conversation routers[WB_RTR_MAX_OLD_FEEDS + 2];
    (void)state;
    for (uint32_t i = 0; i < WB_COUNT(routers); i++) {
        publish(&cache, i + 1, COUNT);
        routers[i] = conversation_start(&wb_rtr_protocol, &cache);
        assert_int_equal(conversation_turn(&routers[i], wb_cursor_of(reset_query, 8)),
                         WB_TURN_MORE);
    }
    assert_int_equal(conversation_turn(&routers[0], nothing), WB_TURN_CLOSE);
    assert_contains(routers[0].err.cause, "too slow");
    for (uint32_t i = 1; i < WB_COUNT(routers); i++) {
        size_t size = routers[i].said.size, notify_size = i + 1 < WB_COUNT(routers) ? 12 : 0;
        assert_int_equal(conversation_turn(&routers[i], nothing), WB_TURN_LISTEN);
        assert_int_equal(size + routers[i].said.size, 8 + COUNT * 32 + 24 + notify_size);
        assert_int_equal(wb_rtr_statistics_of(routers[i].session)->serial, UINT32_MAX - 1 + i);
    }
    for (size_t i = 0; i < WB_COUNT(routers); i++)
        conversation_end(&routers[i]);
    wb_rtr_cache_set(&cache, NULL);
}

static void change_for_queries(struct wb_query_cache *cache, unsigned times) {
    for (unsigned i = 0; i < times; i++) {
        const struct wb_snapshot *snapshot = snapshot_of(cache->state.sequence + 1, 1);
        struct wb_buffer changes = {0};
        wb_query_list_changes(cache->data.snapshot, snapshot, &changes);
        wb_query_cache_set(cache, snapshot, wb_buffer_cursor(&changes));
        wb_buffer_free(&changes);
        wb_snapshot_release(snapshot);
    }
}

static void assert_notices(struct conversation *client, unsigned count, uint32_t last_sequence,
                           enum wb_query_change_kind kind) {
    conversation_turn(client, nothing);
    struct wb_cursor said = wb_buffer_cursor(&client->said);
    while (count-- != 0) {
        struct wb_query_frame frame;
        struct wb_query_state state;
        struct wb_query_change change;
        assert_int_equal(wb_query_take_frame(&said, WB_QUERY_MAX_ANSWER, &frame), WB_QUERY_WHOLE);
        assert_true(wb_query_take_state(&frame.body, &state));
        assert_int_equal(state.sequence, last_sequence - count);
        assert_true(wb_query_take_change(&frame.body, &change));
        assert_int_equal(change.kind, kind);
        assert_int_equal(frame.body.left, 0);
    }
    assert_int_equal(said.left, 0);
}

static void test_a_query_client_that_falls_behind_misses_nothing(void **state) {
    struct wb_query_cache cache = {0};
    struct conversation client = conversation_start(&wb_query_protocol, &cache);
    struct wb_query_frame frame;
    (void)state;
    change_for_queries(&cache, 1);
    wb_query_put_request(&client.unread, &(struct wb_query_request){WB_QUERY_HELLO});
    conversation_turn(&client, nothing);

    change_for_queries(&cache, WB_QUERY_MAX_NOTICES);
    assert_notices(&client, WB_QUERY_MAX_NOTICES, cache.state.sequence, WB_QUERY_CHANGED_PREFIX);
    change_for_queries(&cache, WB_QUERY_MAX_NOTICES + 1);
    assert_notices(&client, 1, cache.state.sequence, WB_QUERY_CHANGED_ALL);

    client.now_ns = WB_QUERY_HEARTBEAT_SECONDS * WB_NS_PER_SECOND;
    conversation_turn(&client, nothing);
    struct wb_cursor said = wb_buffer_cursor(&client.said);
    assert_int_equal(wb_query_take_frame(&said, WB_QUERY_MAX_ANSWER, &frame), WB_QUERY_WHOLE);
    assert_int_equal(frame.type, WB_QUERY_HEARTBEAT);
    assert_notices(&client, 0, 0, WB_QUERY_CHANGED_ALL);
    conversation_end(&client);
    wb_query_cache_free(&cache);
}

static bool read_stub_file(void *user, const uint8_t hash[WB_SHA256_SIZE], struct wb_buffer *out) {
    (void)user;
    wb_put(out, hash, WB_SHA256_SIZE);
    return true;
}

static void test_a_roa_goes_at_its_expiry_before_the_snapshot_does(void **state) {
    const struct wb_vrp vrp = {{WB_IPV4, {10}, 8}, 8, 64496};
    struct wb_batch_builder *builder = wb_batch_builder_new();
    struct wb_findings *findings = wb_findings_new();
    (void)state;
    wb_batch_add_object(builder, &(struct wb_object){"a.roa", 0, 1000, {7}, WB_OBJECT_ROA});
    wb_batch_add_vrp(builder, &vrp);
    WB_PUSH(&findings->anchors)->name = "ta";
    findings->has_signed_objects = true;
    *WB_PUSH(&findings->issuers) =
        (struct wb_issuer){wb_batch_finish(builder, "rsync://host/repo/"), .parent = WB_NO_INDEX,
                           .repository = WB_NO_INDEX, .chain_expires = WB_NEVER};
    struct wb_query_data data = {wb_snapshot_build(findings, NULL, 900),
                                 .read_object = read_stub_file};

    for (int i = 0; i < 4; i++) {
        struct wb_query_request request = {
            i % 2 ? WB_QUERY_ROA : WB_QUERY_ROUTE_ROA, 1, vrp.prefix, vrp.asn, {7}};
        struct wb_buffer out = {0};
        struct wb_query_frame frame;
        wb_query_answer(&data, &request, 1000 + i / 2, &out);
        wb_query_take_frame(&(struct wb_cursor){out.bytes, out.size}, WB_QUERY_MAX_ANSWER, &frame);
        assert_int_equal(frame.status, i / 2 ? WB_QUERY_NOT_FOUND : WB_QUERY_OK);
        wb_buffer_free(&out);
    }
    wb_buffer_free(&data.file);
    wb_snapshot_release(data.snapshot);
    wb_findings_release(findings);
    wb_batch_builder_free(builder);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_serials_wrap_around),
        cmocka_unit_test(test_history_is_limited_in_length_and_size),
        cmocka_unit_test(test_slow_routers_finish_their_set_but_cannot_hoard_sets),
        cmocka_unit_test(test_a_query_client_that_falls_behind_misses_nothing),
        cmocka_unit_test(test_a_roa_goes_at_its_expiry_before_the_snapshot_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
