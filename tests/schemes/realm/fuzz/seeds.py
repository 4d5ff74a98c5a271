"""Inputs of the right shape for each parser, for the router and for its BGP session."""

import base64
import struct
import tempfile
from pathlib import Path

from harness import waybill

US, LEFT, RIGHT, NEAR_STUB, FAR_STUB = (bytes([number]) + bytes(10) for number in range(1, 6))
FROM_STUB, FROM_LEFT, FROM_RIGHT, FROM_MAPPER, SIGNED_FROM_MAPPER, SECONDS_PASS = range(6)
HOP_BY_HOP, UDP, IPV6, ICMPV6 = 0, 17, 41, 58
OPEN, UPDATE, KEEPALIVE = 1, 2, 4


def address(label):
    return b"\xfc" + label + b"\0\0\0\1"


def mapping(router, issued=1, weight=1, revoked=False):
    terms = struct.pack("!QQH?", issued, 1 << 62, weight, revoked)
    return b"\1M" + FAR_STUB + address(router) + terms + bytes(128)


def path(*labels):
    return b"\1P" + 8 * b"\x7f" + b"".join(address(label) + bytes(144) for label in labels)


def packet(source, destination, protocol=UDP, payload=bytes(8)):
    header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64)
    return header + address(source) + address(destination) + payload


def records():
    yield mapping(LEFT)
    yield struct.pack("!BBH", 1, 1, len(mapping(LEFT))) + mapping(LEFT)
    yield b"\1E\4" + bytes(64 + 96 + 17 + 22 + 64)
    yield path(RIGHT, LEFT)
    yield packet(US, US, HOP_BY_HOP, bytes([ICMPV6]) + bytes(15))
    yield b"fc00::/96"
    yield b"waybill realm mapping 1\n" + base64.b64encode(mapping(LEFT))
    with tempfile.TemporaryDirectory() as folder:
        waybill("realm", "keygen", "--key", "key", cwd=folder)
        waybill("realm", "issue", "--key", "key", "--output", "device", cwd=folder)
        yield from (Path(folder, name).read_bytes() for name in ("key", "device"))


def router_events():
    outbound = FROM_STUB, packet(NEAR_STUB, FAR_STUB)
    inbound = FROM_LEFT, packet(LEFT, US, IPV6, packet(FAR_STUB, NEAR_STUB))
    answer = FAR_STUB + mapping(LEFT) + mapping(RIGHT, weight=0) + mapping(US)
    first = [outbound, inbound, (SIGNED_FROM_MAPPER, answer)]
    for events in (
        [(FROM_RIGHT, packet(RIGHT, LEFT, IPV6))],
        [(FROM_STUB, packet(NEAR_STUB, FAR_STUB, payload=bytes(1300)))],
        [outbound, (FROM_MAPPER, answer), (SECONDS_PASS, bytes(2))],
        first + [(SECONDS_PASS, bytes(30))] + first,
        first + [(SIGNED_FROM_MAPPER, FAR_STUB + mapping(LEFT, 2, revoked=True))] + first,
    ):
        yield b"".join(struct.pack("!BH", kind, len(body)) + body for kind, body in events)


def message(kind, body=b""):
    return 16 * b"\xff" + struct.pack("!HB", 19 + len(body), kind) + body


def update(*attributes):
    body = b"".join(struct.pack("!BBH", *head, len(value)) + value for *head, value in attributes)
    return message(UPDATE, struct.pack("!HH", 0, len(body)) + body)


def sessions():
    ipv6 = struct.pack("!HB", 2, 1)
    capabilities = struct.pack("!BBHBBBBI", 1, 4, 2, 0, 1, 65, 4, 2)
    options = bytes([2, len(capabilities)]) + capabilities
    start = message(OPEN, struct.pack("!BHHIB", 4, 2, 90, 2, len(options)) + options)
    for labels in ((LEFT,), (RIGHT, LEFT), (US, LEFT)):
        route = b"\x60\xfc" + labels[0]
        announcement = update(
            (0x50, 1, b"\0"),
            (0x50, 2, struct.pack("!BBI", 2, 1, 2)),
            (0x90, 14, ipv6 + b"\x10" + address(LEFT) + b"\0" + route),
            (0xD0, 255, path(*labels)),
        )
        yield start + message(KEEPALIVE) + announcement + update((0x90, 15, ipv6 + route))


def make(_forge):
    yield from records()
    yield from router_events()
    yield from sessions()
