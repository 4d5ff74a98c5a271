#include "schemes/realm/router/forwarder.h"

#include "base/clock.h"
#include "schemes/realm/net/daemon.h"

#include <netinet/in.h>

enum {
    FROM_NEIGHBOR = 0x80 /* In the origin of a held packet. */
};

static const char *const fate_names[WB_REALM_FATE_COUNT] = {
    [WB_REALM_ENCAPSULATED] = "encapsulated",
    [WB_REALM_FORWARDED] = "forwarded",
    [WB_REALM_DELIVERED] = "delivered",
    [WB_REALM_MALFORMED] = "dropped_malformed",
    [WB_REALM_OUTSIDE] = "dropped_outside",
    [WB_REALM_BAD_INNER_SOURCE] = "dropped_inner_source",
    [WB_REALM_BAD_OUTER_SOURCE] = "dropped_outer_source",
    [WB_REALM_TOO_BIG] = "dropped_too_big",
    [WB_REALM_NO_MAPPING] = "dropped_no_mapping",
    [WB_REALM_NO_ROUTE] = "dropped_no_route",
    [WB_REALM_HOP_LIMIT] = "dropped_hop_limit",
    [WB_REALM_CONGESTED] = "dropped_congested",
    [WB_REALM_HELD] = "held",
};

static bool is_in_realm(struct wb_realm_address address) {
    return address.reserved == WB_REALM_RESERVED_BYTE;
}

static bool is_us(const struct wb_realm_forwarder *forwarder, struct wb_realm_address address) {
    return WB_REALM_SAME(address, forwarder->core->device->address);
}

static enum wb_realm_fate report(struct wb_realm_forwarder *forwarder, int stub,
                                 const struct wb_realm_packet *packet, enum wb_realm_fate fate) {
    uint64_t second = forwarder->now_ns / WB_NS_PER_SECOND;

    forwarder->errors = second == forwarder->error_second ? forwarder->errors + 1 : 1;
    forwarder->error_second = second;
    wb_buffer_clear(&forwarder->scratch);
    if (forwarder->errors <= WB_REALM_MAX_ERRORS_A_SECOND &&
        wb_realm_put_error(&forwarder->scratch, forwarder->core->device->address, packet,
                           fate == WB_REALM_TOO_BIG ? forwarder->mtu : 0))
        forwarder->to_stub(forwarder->user, stub, wb_buffer_cursor(&forwarder->scratch));
    return fate;
}

static enum wb_realm_fate hold(struct wb_realm_forwarder *forwarder, struct wb_realm_label stub,
                               int origin, struct wb_cursor packet) {
    return wb_realm_cache_hold(&forwarder->cache, stub, (uint8_t)origin, packet)
               ? WB_REALM_HELD
               : WB_REALM_NO_MAPPING;
}

static enum wb_realm_fate deliver(struct wb_realm_forwarder *forwarder,
                                  const struct wb_realm_packet *packet) {
    for (int i = 0; i < forwarder->stub_count; i++)
        if (WB_REALM_SAME(forwarder->stubs[i], packet->destination.label))
            return forwarder->to_stub(forwarder->user, i, packet->whole) ? WB_REALM_DELIVERED
                                                                         : WB_REALM_CONGESTED;
    return WB_REALM_NO_ROUTE;
}

/* Splits flows by weight among the routers that can be reached. Those of weight 0 share the flows
 * only when no other can be. */
static const struct wb_realm_address *pick(const struct wb_realm_forwarder *forwarder,
                                           const struct wb_realm_mappings *mappings,
                                           const struct wb_realm_packet *packet) {
    const struct wb_realm_mapping *reachable[WB_REALM_MAX_ROUTERS];
    size_t count = 0;
    uint64_t total = 0;

    for (size_t i = 0; i < mappings->count; i++) {
        const struct wb_realm_mapping *mapping = &mappings->items[i];
        if (is_us(forwarder, mapping->router) ||
            wb_realm_core_next_hop(forwarder->core, mapping->router.label) !=
                WB_REALM_NO_NEIGHBOR) {
            reachable[count++] = mapping;
            total += mapping->weight;
        }
    }
    if (count <= 1)
        return count != 0 ? &reachable[0]->router : NULL;
    uint64_t point = wb_realm_flow_hash(packet) % (total != 0 ? total : count);
    size_t chosen = total != 0 ? 0 : point;
    while (total != 0 && point >= reachable[chosen]->weight)
        point -= reachable[chosen++]->weight;
    return &reachable[chosen]->router;
}

static enum wb_realm_fate send_on(struct wb_realm_forwarder *forwarder, struct wb_realm_label label,
                                  struct wb_cursor rest, enum wb_realm_fate fate) {
    int neighbor = wb_realm_core_next_hop(forwarder->core, label);
    struct wb_cursor head = wb_buffer_cursor(&forwarder->scratch);

    if (neighbor == WB_REALM_NO_NEIGHBOR)
        return WB_REALM_NO_ROUTE;
    if (forwarder->scratch.failed || !forwarder->to_neighbor(forwarder->user, neighbor, head, rest))
        return WB_REALM_CONGESTED;
    return fate;
}

static enum wb_realm_fate encapsulate(struct wb_realm_forwarder *forwarder, int stub,
                                      struct wb_cursor bytes) {
    struct wb_realm_packet packet;

    if (!wb_realm_packet_parse(bytes, &packet))
        return WB_REALM_MALFORMED;
    if (!is_in_realm(packet.destination))
        return WB_REALM_OUTSIDE;
    if (!is_in_realm(packet.source) || !WB_REALM_SAME(packet.source.label, forwarder->stubs[stub]))
        return WB_REALM_BAD_INNER_SOURCE;
    if (bytes.left > forwarder->mtu)
        return report(forwarder, stub, &packet, WB_REALM_TOO_BIG);
    const struct wb_realm_mappings *mappings =
        wb_realm_cache_get(&forwarder->cache, packet.destination.label, forwarder->now_ns);
    if (mappings == NULL)
        return hold(forwarder, packet.destination.label, stub, bytes);
    const struct wb_realm_address *router = pick(forwarder, mappings, &packet);
    if (router == NULL)
        return report(forwarder, stub, &packet,
                      mappings->count != 0 ? WB_REALM_NO_ROUTE : WB_REALM_NO_MAPPING);
    if (is_us(forwarder, *router)) /* No other router will check the source's standing. */
        return wb_realm_find_current(forwarder->cache.directory, packet.source.label, NULL) != NULL
                   ? deliver(forwarder, &packet)
                   : WB_REALM_BAD_INNER_SOURCE;
    wb_buffer_clear(&forwarder->scratch);
    wb_realm_put_header(&forwarder->scratch, IPPROTO_IPV6, bytes.left,
                        forwarder->core->device->address, *router);
    return send_on(forwarder, router->label, bytes, WB_REALM_ENCAPSULATED);
}

/* The inner source must be of a stub that has signed a mapping to the outer source. */
static enum wb_realm_fate decapsulate(struct wb_realm_forwarder *forwarder, int neighbor,
                                      const struct wb_realm_packet *outer) {
    struct wb_realm_packet inner;

    if (!wb_realm_packet_parse(outer->payload, &inner) || !is_in_realm(inner.destination))
        return WB_REALM_MALFORMED;
    if (!is_in_realm(inner.source))
        return WB_REALM_BAD_INNER_SOURCE;
    const struct wb_realm_mappings *mappings =
        wb_realm_cache_get(&forwarder->cache, inner.source.label, forwarder->now_ns);
    if (mappings == NULL)
        return hold(forwarder, inner.source.label, FROM_NEIGHBOR | neighbor, outer->whole);
    for (size_t i = 0; i < mappings->count; i++)
        if (WB_REALM_SAME(mappings->items[i].router, outer->source))
            return deliver(forwarder, &inner);
    return WB_REALM_BAD_INNER_SOURCE;
}

static enum wb_realm_fate route(struct wb_realm_forwarder *forwarder, int neighbor,
                                struct wb_cursor bytes) {
    struct wb_realm_packet packet;
    struct wb_cursor head;

    if (!wb_realm_packet_parse(bytes, &packet) || packet.next_header != IPPROTO_IPV6 ||
        !is_in_realm(packet.destination))
        return WB_REALM_MALFORMED;
    if (!is_in_realm(packet.source) ||
        !wb_realm_core_is_source(forwarder->core, neighbor, packet.source.label))
        return WB_REALM_BAD_OUTER_SOURCE;
    if (is_us(forwarder, packet.destination))
        return decapsulate(forwarder, neighbor, &packet);
    if (packet.hop_limit <= 1 || !wb_take(&bytes, WB_REALM_HOP_LIMIT_AT, &head))
        return WB_REALM_HOP_LIMIT;
    wb_buffer_clear(&forwarder->scratch);
    wb_put_cursor(&forwarder->scratch, head);
    wb_put_u8(&forwarder->scratch, packet.hop_limit - 1);
    wb_skip(&bytes, 1);
    return send_on(forwarder, packet.destination.label, bytes, WB_REALM_FORWARDED);
}

void wb_realm_from_stub(struct wb_realm_forwarder *forwarder, int stub, struct wb_cursor packet) {
    forwarder->counts[encapsulate(forwarder, stub, packet)]++;
}

void wb_realm_from_neighbor(struct wb_realm_forwarder *forwarder, int neighbor,
                            struct wb_cursor packet) {
    forwarder->counts[route(forwarder, neighbor, packet)]++;
}

void wb_realm_from_mapper(struct wb_realm_forwarder *forwarder, struct wb_cursor record) {
    struct wb_buffer held;
    struct wb_cursor packet;
    uint8_t origin;

    wb_realm_cache_answer(&forwarder->cache, record, forwarder->now_ns, &held);
    struct wb_cursor rest = wb_buffer_cursor(&held);
    while (wb_take_u8(&rest, &origin) && wb_take_sized16(&rest, &packet)) {
        if (origin & FROM_NEIGHBOR)
            wb_realm_from_neighbor(forwarder, origin & ~FROM_NEIGHBOR, packet);
        else
            wb_realm_from_stub(forwarder, origin, packet);
    }
    wb_buffer_free(&held);
}

void wb_realm_forwarder_put_status(const struct wb_realm_forwarder *forwarder,
                                   struct wb_buffer *out) {
    for (size_t i = 0; i < WB_REALM_FATE_COUNT; i++)
        wb_realm_put_counter(out, fate_names[i], forwarder->counts[i]);
    wb_realm_put_counter(out, "dropped_unanswered", forwarder->cache.abandoned);
    wb_realm_put_counter(out, "lookups", forwarder->cache.lookups);
    wb_realm_put_counter(out, "refused_mappings", forwarder->cache.refused);
}

void wb_realm_forwarder_free(struct wb_realm_forwarder *forwarder) {
    wb_realm_cache_free(&forwarder->cache);
    wb_buffer_free(&forwarder->scratch);
}
