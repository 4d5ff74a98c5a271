#include "schemes/realm/router/packet.h"

#include "base/map.h"

#include <netinet/icmp6.h>

enum {
    IP_VERSION = 6,
    HOP_LIMIT = 64,
    ICMP_HEADER_SIZE = 8,
    ADDRESSES_AT = 8,
};

bool wb_realm_packet_parse(struct wb_cursor bytes, struct wb_realm_packet *out) {
    uint32_t first;
    uint16_t size;

    out->whole = bytes;
    return wb_take_u32(&bytes, &first) && first >> 28 == IP_VERSION && wb_take_u16(&bytes, &size) &&
           wb_take_u8(&bytes, &out->next_header) && wb_take_u8(&bytes, &out->hop_limit) &&
           wb_take_copy(&bytes, &out->source, sizeof out->source) &&
           wb_take_copy(&bytes, &out->destination, sizeof out->destination) &&
           wb_take(&bytes, size, &out->payload) && bytes.left == 0;
}

uint64_t wb_realm_flow_hash(const struct wb_realm_packet *packet) {
    struct {
        struct wb_realm_address source, destination;
        uint8_t protocol, ports[4];
    } flow = {packet->source, packet->destination, packet->next_header};
    struct wb_cursor payload = packet->payload;

    if (flow.protocol == IPPROTO_TCP || flow.protocol == IPPROTO_UDP)
        wb_take_copy(&payload, flow.ports, sizeof flow.ports);
    return wb_hash(WB_REALM_BYTES(flow));
}

void wb_realm_put_header(struct wb_buffer *out, uint8_t next_header, size_t payload_size,
                         struct wb_realm_address source, struct wb_realm_address destination) {
    wb_put_u32(out, (uint32_t)IP_VERSION << 28);
    wb_put_u16(out, (uint16_t)payload_size);
    wb_put_u8(out, next_header);
    wb_put_u8(out, HOP_LIMIT);
    wb_put_cursor(out, WB_REALM_BYTES(source));
    wb_put_cursor(out, WB_REALM_BYTES(destination));
}

static bool is_error(const struct wb_realm_packet *packet) {
    struct wb_cursor rest = packet->payload;
    uint8_t header = packet->next_header, size, type;

    while (header == IPPROTO_HOPOPTS || header == IPPROTO_ROUTING || header == IPPROTO_DSTOPTS)
        if (!wb_take_u8(&rest, &header) || !wb_take_u8(&rest, &size) ||
            !wb_skip(&rest, 6 + 8 * (size_t)size))
            return false;
    return header == IPPROTO_ICMPV6 && wb_take_u8(&rest, &type) && !(type & ICMP6_INFOMSG_MASK);
}

/* RFC 8200 section 8.1. The packet's addresses and payload lie side by side. */
static uint16_t icmp_checksum(struct wb_cursor packet) {
    uint32_t sum = IPPROTO_ICMPV6 + (uint32_t)(packet.left - WB_REALM_HEADER_SIZE);
    uint16_t word;
    uint8_t last;

    wb_skip(&packet, ADDRESSES_AT);
    while (wb_take_u16(&packet, &word))
        sum += word;
    if (wb_take_u8(&packet, &last))
        sum += (uint32_t)last << 8;
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)~sum;
}

bool wb_realm_put_error(struct wb_buffer *out, struct wb_realm_address source,
                        const struct wb_realm_packet *packet, uint32_t mtu) {
    size_t start = out->size, room = WB_REALM_LEAST_MTU - WB_REALM_HEADER_SIZE - ICMP_HEADER_SIZE;
    size_t quoted = WB_MIN(packet->whole.left, room);

    if (is_error(packet))
        return false;
    wb_realm_put_header(out, IPPROTO_ICMPV6, ICMP_HEADER_SIZE + quoted, source, packet->source);
    wb_put_u32(out, (uint32_t)(mtu != 0 ? ICMP6_PACKET_TOO_BIG : ICMP6_DST_UNREACH) << 24);
    wb_put_u32(out, mtu);
    wb_put(out, packet->whole.at, quoted);
    if (!out->failed)
        wb_patch_u16(out, start + WB_REALM_HEADER_SIZE + 2,
                     icmp_checksum(wb_cursor_of(out->bytes + start, out->size - start)));
    return !out->failed;
}
