/* What a router does with each packet (sections 2.4 and 4.2.3 of the paper), without its sockets.
 */
#pragma once

#include "schemes/realm/router/cache.h"
#include "schemes/realm/router/core.h"
#include "schemes/realm/router/packet.h"

enum {
    WB_REALM_MAX_STUBS = 64,
    WB_REALM_MAX_ERRORS_A_SECOND = 100,
};

enum wb_realm_fate {
    WB_REALM_ENCAPSULATED,
    WB_REALM_FORWARDED,
    WB_REALM_DELIVERED,
    WB_REALM_MALFORMED,
    WB_REALM_OUTSIDE, /* For no realm, as is the kernel's own talk on a new device. */
    WB_REALM_BAD_INNER_SOURCE,
    WB_REALM_BAD_OUTER_SOURCE,
    WB_REALM_TOO_BIG,
    WB_REALM_NO_MAPPING,
    WB_REALM_NO_ROUTE,
    WB_REALM_HOP_LIMIT,
    WB_REALM_CONGESTED,
    WB_REALM_HELD, /* It gets another fate later. */
    WB_REALM_FATE_COUNT,
};

/* Fill in the first fields and zero the rest. Stubs are known by their index. */
struct wb_realm_forwarder {
    const struct wb_realm_core *core;
    struct wb_realm_cache cache;
    struct wb_realm_label stubs[WB_REALM_MAX_STUBS]; /* They follow rollovers. */
    int stub_count;
    uint32_t mtu; /* The largest packet of a stub. */
    /* Both are false if the packet was not taken. */
    bool (*to_neighbor)(void *user, int neighbor, struct wb_cursor head, struct wb_cursor rest);
    bool (*to_stub)(void *user, int stub, struct wb_cursor packet);
    void *user;
    uint64_t now_ns; /* The caller keeps it fresh. */

    struct wb_buffer scratch;
    uint64_t counts[WB_REALM_FATE_COUNT];
    uint64_t error_second, errors;
};

void wb_realm_from_stub(struct wb_realm_forwarder *forwarder, int stub, struct wb_cursor packet);
void wb_realm_from_neighbor(struct wb_realm_forwarder *forwarder, int neighbor,
                            struct wb_cursor packet);
/* Takes the mapping server's record, and sends on the packets that waited for it. */
void wb_realm_from_mapper(struct wb_realm_forwarder *forwarder, struct wb_cursor record);
/* Writes the counters, as frames. */
void wb_realm_forwarder_put_status(const struct wb_realm_forwarder *forwarder,
                                   struct wb_buffer *out);
void wb_realm_forwarder_free(struct wb_realm_forwarder *forwarder);
