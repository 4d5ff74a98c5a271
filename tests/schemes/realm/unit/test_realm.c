#include "base/clock.h"
#include "schemes/realm/router/forwarder.h"
#include "tests/support/unit.h"

#include <netinet/in.h>

enum {
    US,
    LEFT,
    RIGHT,
    NEAR_STUB,
    FAR_STUB,
    REALM_COUNT,
};

/* Our router, whose neighbours 0 and 1 are LEFT and RIGHT. */
static struct wb_realm_key keys[REALM_COUNT];
static struct wb_realm_device devices[REALM_COUNT];
static struct wb_realm_directory directory;
static struct wb_realm_core core;
static struct wb_realm_forwarder forwarder;
static size_t withdrawals, sent[2];

static void on_send(void *user, int neighbor, struct wb_realm_label label,
                    const struct wb_cursor *path) {
    (void)user, (void)neighbor, (void)label;
    withdrawals += path == NULL;
}

static void on_refused(void *user, const struct wb_error *err) {
    (void)user;
    assert_string_not_equal(err->cause, "");
}

static bool on_ask(void *user, struct wb_realm_label stub) {
    (void)user, (void)stub;
    return true;
}

static bool to_neighbor(void *user, int neighbor, struct wb_cursor head, struct wb_cursor rest) {
    (void)user, (void)head, (void)rest;
    return ++sent[neighbor] != 0;
}

static bool to_stub(void *user, int stub, struct wb_cursor packet) {
    (void)user, (void)stub, (void)packet;
    return true;
}

/* The route passes `hops`, which end with US. */
static void receive(int neighbor, int destination, const int *hops) {
    struct wb_realm_path path = {wb_realm_now_ms() + 3600000};
    struct wb_buffer bytes = {0};

    do
        assert_true(wb_realm_path_extend(&path, &devices[hops[0]], keys[hops[1]].label, NULL));
    while (*++hops != US);
    wb_realm_path_put(&bytes, &path);
    struct wb_cursor value = wb_buffer_cursor(&bytes);
    wb_realm_core_receive(&core, neighbor, keys[destination].label, &value);
    wb_buffer_free(&bytes);
}

static int set_up(void **state) {
    (void)state;
    for (int i = 0; i < REALM_COUNT; i++) {
        assert_true(wb_realm_key_generate(&keys[i], NULL));
        devices[i] = wb_realm_device_issue(&keys[i], 1);
        struct wb_realm_entry entry = wb_realm_entry_of(&keys[i], 3600);
        wb_realm_directory_put(&directory, &entry);
    }
    core = (struct wb_realm_core){
        &devices[US], &directory, 3600000, {{keys[LEFT].label, true}, {keys[RIGHT].label, true}}, 2,
        on_send,      on_refused};
    forwarder = (struct wb_realm_forwarder){&core,
                                            {&directory, WB_NS_PER_SECOND, on_ask},
                                            {keys[NEAR_STUB].label},
                                            1,
                                            1280,
                                            to_neighbor,
                                            to_stub};
    receive(0, LEFT, (int[]){LEFT, US});
    receive(1, RIGHT, (int[]){RIGHT, US});
    receive(0, RIGHT, (int[]){RIGHT, LEFT, US});
    return 0;
}

static int tear_down(void **state) {
    (void)state;
    wb_realm_forwarder_free(&forwarder);
    wb_realm_core_free(&core);
    wb_realm_directory_free(&directory);
    for (int i = 0; i < REALM_COUNT; i++)
        wb_realm_key_free(&keys[i]);
    return 0;
}

static void test_every_byte_of_an_entry_is_signed(void **state) {
    struct wb_realm_entry entry = wb_realm_entry_of(&keys[US], 60), read;
    struct wb_buffer bytes = {0};

    (void)state;
    assert_true(wb_realm_entry_sign(&entry, &keys[US], NULL));
    wb_realm_entry_put(&bytes, &entry);
    assert_true(wb_realm_entry_read(wb_buffer_cursor(&bytes), &read, NULL));
    for (size_t i = 0; i < bytes.size; i++) {
        bytes.bytes[i] ^= 1;
        assert_false(wb_realm_entry_read(wb_buffer_cursor(&bytes), &read, NULL));
        bytes.bytes[i] ^= 1;
    }
    wb_buffer_free(&bytes);
}

static void test_a_label_stays_with_its_first_key(void **state) {
    struct wb_realm_entry entry = wb_realm_entry_of(&keys[LEFT], 60);
    struct wb_error err = {0};

    (void)state;
    entry.label = keys[US].label;
    assert_false(wb_realm_directory_admits(&directory, &entry, &err));
    assert_contains(err.cause, "label collision");
    entry = *wb_realm_find(&directory, keys[US].label);
    entry.issued_ms--;
    assert_false(wb_realm_directory_admits(&directory, &entry, &err));
    assert_contains(err.cause, "not newer");
    entry.state = WB_REALM_REVOKED;
    assert_true(wb_realm_directory_admits(&directory, &entry, &err));
}

static void put_mapping(struct wb_buffer *out, int transit, int countersigner, uint16_t weight) {
    struct wb_realm_mapping mapping = {keys[FAR_STUB].label, devices[transit].address, 1, weight,
                                       .expires_ms = UINT64_MAX};

    assert_true(wb_realm_mapping_sign(&mapping, WB_REALM_STUB, &keys[FAR_STUB], NULL));
    assert_true(wb_realm_mapping_sign(&mapping, WB_REALM_TRANSIT, &keys[countersigner], NULL));
    wb_realm_mapping_put(out, &mapping);
}

static void send_flow(uint32_t ports) {
    struct wb_buffer packet = {0};

    wb_realm_put_header(&packet, IPPROTO_UDP, 4, devices[NEAR_STUB].address,
                        devices[FAR_STUB].address);
    wb_put_u32(&packet, ports);
    wb_realm_from_stub(&forwarder, 0, wb_buffer_cursor(&packet));
    wb_buffer_free(&packet);
}

static void expect_fate(int neighbor, int outer, int inner, size_t cut, enum wb_realm_fate fate) {
    uint64_t before = forwarder.counts[fate];
    struct wb_buffer packet = {0};

    wb_realm_put_header(&packet, IPPROTO_IPV6, WB_REALM_HEADER_SIZE, devices[outer].address,
                        devices[US].address);
    wb_realm_put_header(&packet, IPPROTO_NONE, 0, devices[inner].address,
                        devices[NEAR_STUB].address);
    wb_realm_from_neighbor(&forwarder, neighbor, wb_cursor_of(packet.bytes, packet.size - cut));
    assert_int_equal(forwarder.counts[fate], before + 1);
    wb_buffer_free(&packet);
}

static void test_flows_follow_weights_and_sources_are_checked(void **state) {
    struct wb_buffer record = {0};

    (void)state;
    send_flow(0);
    assert_int_equal(forwarder.counts[WB_REALM_HELD], 1);
    wb_put_cursor(&record, WB_REALM_BYTES(keys[FAR_STUB].label));
    put_mapping(&record, LEFT, LEFT, 3);
    put_mapping(&record, RIGHT, RIGHT, 1);
    put_mapping(&record, US, LEFT, 100);
    wb_realm_from_mapper(&forwarder, wb_buffer_cursor(&record));
    wb_buffer_free(&record);
    assert_int_equal(forwarder.cache.refused, 1);
    assert_int_equal(sent[0] + sent[1], 1);
    for (uint32_t ports = 1; ports < 8000; ports++)
        send_flow(ports);
    assert_in_range(sent[1], 1700, 2300);
    assert_int_equal(forwarder.cache.lookups, 1);

    expect_fate(1, RIGHT, FAR_STUB, 0, WB_REALM_DELIVERED);
    expect_fate(0, RIGHT, FAR_STUB, 0, WB_REALM_BAD_OUTER_SOURCE);
    expect_fate(0, LEFT, RIGHT, 0, WB_REALM_HELD);
    wb_realm_from_mapper(&forwarder, WB_REALM_BYTES(keys[RIGHT].label));
    assert_int_equal(forwarder.counts[WB_REALM_BAD_INNER_SOURCE], 1);
    for (size_t cut = 1; cut <= 2 * WB_REALM_HEADER_SIZE; cut++)
        expect_fate(1, RIGHT, FAR_STUB, cut, WB_REALM_MALFORMED);
}

/* Answers with one mapping to LEFT, and gives the weight that the router then uses, or -1. */
static int weight_after(struct wb_realm_cache *cache, uint64_t now_ns,
                        struct wb_realm_mapping mapping) {
    struct wb_buffer record = {0}, held;

    mapping.stub = keys[FAR_STUB].label;
    mapping.router = devices[LEFT].address;
    wb_realm_cache_review(cache, now_ns);
    wb_realm_cache_get(cache, mapping.stub, now_ns);
    wb_put_cursor(&record, WB_REALM_BYTES(mapping.stub));
    assert_true(wb_realm_mapping_sign(&mapping, WB_REALM_STUB, &keys[FAR_STUB], NULL));
    assert_true(wb_realm_mapping_sign(&mapping, WB_REALM_TRANSIT, &keys[LEFT], NULL));
    if (mapping.issued_ms != 0)
        wb_realm_mapping_put(&record, &mapping);
    wb_realm_cache_answer(cache, wb_buffer_cursor(&record), now_ns, &held);
    wb_buffer_free(&record);
    const struct wb_realm_mappings *used = wb_realm_cache_get(cache, mapping.stub, now_ns);
    return used->count != 0 ? used->items->weight : -1;
}

static void test_a_server_cannot_take_a_router_back(void **state) {
    const struct wb_realm_mapping none = {0},
                                  old = {.issued_ms = 1, .weight = 1, .expires_ms = UINT64_MAX},
                                  new = {.issued_ms = 2, .weight = 2, .expires_ms = UINT64_MAX},
                                  expired = {.issued_ms = 3, .weight = 3, .expires_ms = 4},
                                  revoked = {.issued_ms = 3, .revoked = true};
    const struct {
        struct wb_realm_mapping between;
        int weight;
    } rows[] = {{new, 2}, {none, 2}, {expired, -1}, {revoked, -1}};

    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_realm_cache cache = {&directory, WB_NS_PER_SECOND, on_ask};
        assert_int_equal(weight_after(&cache, 0, new), 2);
        weight_after(&cache, 0, rows[i].between);
        assert_int_equal(weight_after(&cache, 0, old), rows[i].weight);
        assert_int_equal(weight_after(&cache, 86400 * WB_NS_PER_SECOND, old), rows[i].weight);
        assert_int_equal(cache.refused, 2);
        wb_realm_cache_free(&cache);
    }
}

static void test_routes_are_refused_withdrawn_and_replaced(void **state) {
    (void)state;
    receive(0, FAR_STUB, (int[]){LEFT, US});
    receive(0, FAR_STUB, (int[]){FAR_STUB, US});
    assert_int_equal(core.forged, 2);
    receive(1, LEFT, (int[]){LEFT, RIGHT, LEFT, RIGHT, US});
    receive(0, US, (int[]){US, LEFT, US});
    assert_int_equal(core.looped, 2);

    assert_int_equal(wb_realm_core_next_hop(&core, keys[RIGHT].label), 1);
    wb_realm_core_receive(&core, 1, keys[RIGHT].label, NULL);
    assert_int_equal(wb_realm_core_next_hop(&core, keys[RIGHT].label), 0);
    assert_int_equal(withdrawals, 1);

    assert_true(wb_realm_key_renew_master(&keys[LEFT], NULL));
    struct wb_realm_entry entry = wb_realm_entry_of(&keys[LEFT], 3600);
    wb_realm_directory_put(&directory, &entry);
    wb_realm_core_review(&core);
    assert_int_equal(wb_realm_core_next_hop(&core, keys[LEFT].label), WB_REALM_NO_NEIGHBOR);
    assert_int_equal(wb_realm_core_next_hop(&core, keys[RIGHT].label), WB_REALM_NO_NEIGHBOR);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_byte_of_an_entry_is_signed),
        cmocka_unit_test(test_a_label_stays_with_its_first_key),
        cmocka_unit_test(test_flows_follow_weights_and_sources_are_checked),
        cmocka_unit_test(test_a_server_cannot_take_a_router_back),
        cmocka_unit_test(test_routes_are_refused_withdrawn_and_replaced),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
