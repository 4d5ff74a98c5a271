/* A router with two neighbours and a stub. The input is a series of events, each a kind, a 16-bit
 * length and its bytes. */
#include "base/clock.h"
#include "schemes/realm/router/forwarder.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    US,
    LEFT,
    RIGHT,
    NEAR_STUB,
    FAR_STUB,
    REALM_COUNT
};

enum event {
    FROM_STUB,
    FROM_LEFT,
    FROM_RIGHT,
    FROM_MAPPER,
    SIGNED_FROM_MAPPER, /* We sign its mappings first, which a fuzzer cannot. */
    SECONDS_PASS,       /* As many as it has bytes, squared. */
    EVENT_COUNT,
};

#define YEAR_MS (365 * UINT64_C(86400000))

static struct wb_realm_key keys[REALM_COUNT];
static struct wb_realm_device devices[REALM_COUNT];
static struct wb_realm_directory directory;
static struct wb_realm_core core;

static void ignore_route(void *user, int neighbor, struct wb_realm_label label,
                         const struct wb_cursor *path) {
    (void)user, (void)neighbor, (void)label, (void)path;
}

static bool ask(void *user, struct wb_realm_label stub) {
    (void)user, (void)stub;
    return true;
}

/* What leaves for the core is one whole packet. */
static bool to_neighbor(void *user, int neighbor, struct wb_cursor head, struct wb_cursor rest) {
    struct wb_buffer bytes = {0};

    (void)user;
    wb_put_cursor(&bytes, head);
    wb_put_cursor(&bytes, rest);
    if (neighbor < 0 || neighbor >= core.neighbor_count ||
        !wb_realm_packet_parse(wb_buffer_cursor(&bytes), &(struct wb_realm_packet){0}))
        abort();
    wb_buffer_free(&bytes);
    return true;
}

/* A stub gets only its own packets. */
static bool to_stub(void *user, int stub, struct wb_cursor bytes) {
    struct wb_realm_packet packet;

    (void)user;
    if (stub != 0 || !wb_realm_packet_parse(bytes, &packet) ||
        !WB_REALM_SAME(packet.destination.label, keys[NEAR_STUB].label))
        abort();
    return true;
}

static void add_neighbor(int realm) {
    struct wb_realm_path path = {wb_realm_now_ms() + YEAR_MS};
    struct wb_buffer bytes = {0};

    wb_realm_path_extend(&path, &devices[realm], keys[US].label, NULL);
    wb_realm_path_put(&bytes, &path);
    struct wb_cursor value = wb_buffer_cursor(&bytes);
    wb_realm_core_receive(&core, realm - LEFT, keys[realm].label, &value);
    wb_buffer_free(&bytes);
}

/* A label is the realm's number plus one, so that a corpus outlives the keys. */
static void set_up(void) {
    for (int i = 0; i < REALM_COUNT; i++) {
        if (!wb_realm_key_generate(&keys[i], NULL))
            abort();
        keys[i].label = (struct wb_realm_label){{(uint8_t)(i + 1)}};
        devices[i] = wb_realm_device_issue(&keys[i], 1);
        struct wb_realm_entry entry = wb_realm_entry_of(&keys[i], YEAR_MS / 1000);
        wb_realm_directory_put(&directory, &entry);
    }
    core = (struct wb_realm_core){.device = &devices[US],
                                  .directory = &directory,
                                  .neighbors = {{keys[LEFT].label}, {keys[RIGHT].label}},
                                  .neighbor_count = 2,
                                  .send = ignore_route};
    add_neighbor(LEFT);
    add_neighbor(RIGHT);
}

static void sign_as(struct wb_realm_mapping *mapping, enum wb_realm_party party,
                    struct wb_realm_label label) {
    for (int i = 0; i < REALM_COUNT; i++)
        if (WB_REALM_SAME(keys[i].label, label))
            wb_realm_mapping_sign(mapping, party, &keys[i], NULL);
}

static void answer_signed(struct wb_realm_forwarder *forwarder, struct wb_cursor in) {
    struct wb_realm_mapping mapping;
    struct wb_buffer record = {0};
    struct wb_cursor bytes;

    if (wb_take(&in, WB_REALM_LABEL_SIZE, &bytes))
        wb_put_cursor(&record, bytes);
    while (wb_take(&in, WB_REALM_MAPPING_SIZE, &bytes) &&
           wb_realm_mapping_parse(bytes, &mapping, NULL)) {
        sign_as(&mapping, WB_REALM_STUB, mapping.stub);
        sign_as(&mapping, WB_REALM_TRANSIT, mapping.router.label);
        wb_realm_mapping_put(&record, &mapping);
    }
    wb_realm_from_mapper(forwarder, wb_buffer_cursor(&record));
    wb_buffer_free(&record);
}

static void play(struct wb_realm_forwarder *forwarder, enum event event, struct wb_cursor bytes) {
    if (event == FROM_STUB) {
        wb_realm_from_stub(forwarder, 0, bytes);
    } else if (event == FROM_LEFT || event == FROM_RIGHT) {
        wb_realm_from_neighbor(forwarder, event == FROM_RIGHT, bytes);
    } else if (event == FROM_MAPPER) {
        wb_realm_from_mapper(forwarder, bytes);
    } else if (event == SIGNED_FROM_MAPPER) {
        answer_signed(forwarder, bytes);
    } else {
        forwarder->now_ns += bytes.left * bytes.left * WB_NS_PER_SECOND;
        wb_realm_cache_review(&forwarder->cache, forwarder->now_ns);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_cursor in = wb_cursor_of(data, size), bytes;
    uint8_t kind;

    if (core.device == NULL)
        set_up();
    struct wb_realm_forwarder forwarder = {.core = &core,
                                           .cache = {&directory, WB_NS_PER_SECOND, ask},
                                           .stubs = {keys[NEAR_STUB].label},
                                           .stub_count = 1,
                                           .mtu = WB_REALM_LEAST_MTU,
                                           .to_neighbor = to_neighbor,
                                           .to_stub = to_stub};
    while (wb_take_u8(&in, &kind) && wb_take_sized16(&in, &bytes))
        play(&forwarder, kind % EVENT_COUNT, bytes);
    /* No packet waits for ever. */
    wb_realm_cache_review(&forwarder.cache, UINT64_MAX / 2);
    if (forwarder.cache.held_bytes != 0)
        abort();
    wb_realm_forwarder_free(&forwarder);
    return 0;
}
