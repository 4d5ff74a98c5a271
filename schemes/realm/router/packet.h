/* IPv6 packets, as far as a tunnel router reads and writes them. */
#pragma once

#include "schemes/realm/trust/label.h"

enum {
    WB_REALM_HEADER_SIZE = 40,
    WB_REALM_LEAST_MTU = 1280,
    WB_REALM_MAX_PACKET = 65535,
    WB_REALM_HOP_LIMIT_AT = 7,
};

/* It borrows its bytes. Its addresses need not be in any realm. */
struct wb_realm_packet {
    struct wb_cursor whole, payload;
    uint8_t next_header, hop_limit;
    struct wb_realm_address source, destination;
};

/* False unless the bytes are exactly one IPv6 packet. */
bool wb_realm_packet_parse(struct wb_cursor bytes, struct wb_realm_packet *out);
/* The same for all packets of a connection, in one direction. */
uint64_t wb_realm_flow_hash(const struct wb_realm_packet *packet);
void wb_realm_put_header(struct wb_buffer *out, uint8_t next_header, size_t payload_size,
                         struct wb_realm_address source, struct wb_realm_address destination);
/* Writes the ICMPv6 error about a packet: Packet Too Big, or Destination Unreachable if `mtu` is 0.
 * False, with nothing written, if the packet is itself an error (RFC 4443 section 2.4). */
bool wb_realm_put_error(struct wb_buffer *out, struct wb_realm_address source,
                        const struct wb_realm_packet *packet, uint32_t mtu);
