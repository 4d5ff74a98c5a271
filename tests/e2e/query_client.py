"""A client of the query protocol that shares no code with the server."""

import collections
import io
import ipaddress
import struct

from rtr_client import Connection

HELLO, COVERING, ROUTE_ROA, KEY, ROA, ASPAS, ROUTER_KEYS = range(1, 8)
CHANGE, HEARTBEAT = 128, 129
OK, NOT_FOUND, NO_DATA, UNKNOWN_TYPE, TOO_LARGE, MALFORMED, BAD_VERSION = range(7)
NEVER = 2**63 - 1
ALL = "all"

Frame = collections.namedtuple("Frame", "type status id body")
State = collections.namedtuple("State", "session sequence now vrp_count flags")


def encode(kind, body=b"", number=1):
    return struct.pack("!IBBI", len(body), kind, 0, number) + body


def encode_prefix(text):
    prefix = ipaddress.ip_network(text)
    address = prefix.network_address.packed[: (prefix.prefixlen + 7) // 8]
    return bytes([1 if prefix.version == 4 else 2, prefix.prefixlen]) + address


class Body(io.BytesIO):
    def take(self, layout):
        return struct.unpack("!" + layout, self.read(struct.calcsize("!" + layout)))

    def prefix(self):
        family, length = self.take("BB")
        address = self.read((length + 7) // 8).ljust(4 if family == 1 else 16, b"\0")
        return str(ipaddress.ip_network((address, length)))

    def state(self):
        return State(*self.take("QIQIB"))

    def vrp(self):
        """(prefix, max length, ASN, expiry)"""
        return (self.prefix(), *self.take("BIQ"))

    def aspa(self):
        customer, _, count = self.take("IQH")
        return customer, self.take(f"{count}I")

    def change(self):
        kind, _ = self.take("BB")
        if kind in (2, 3):
            return ("aspa" if kind == 2 else "key", *self.take("I"))
        return self.prefix() if kind == 1 else ALL

    def each(self, take_one):
        items = []
        while self.tell() < len(self.getbuffer()):
            items.append(take_one(self))
        return items


class QueryClient(Connection):
    def __init__(self, port, greet=True, **options):
        super().__init__(port, **options)
        self.changes = []
        if greet:
            hello = self.ask(HELLO, b"WBQP\1\1")
            assert hello.status == OK and hello.body.read(5) == b"WBQP\1"
            self.state = hello.body.state()

    def receive(self):
        """The next frame. A CHANGE also goes into `changes` and `state`."""
        size, kind, status, number = struct.unpack("!IBBI", self.read(10))
        frame = Frame(kind, status, number, Body(self.read(size)))
        if kind == CHANGE:
            previous, self.state = self.state, frame.body.state()
            self.changes.append(set(frame.body.each(Body.change)))
            assert self.state.sequence == previous.sequence + 1 or self.changes[-1] == {ALL}
        return frame

    def answer(self):
        while (frame := self.receive()).type >= CHANGE:
            pass
        return frame

    def ask(self, kind, body=b""):
        self.send(encode(kind, body, 7))
        frame = self.answer()
        assert (frame.type, frame.id) == (kind, 7)
        return frame

    def wait_for_change(self):
        while not self.changes:
            self.receive()
        return self.changes.pop(0)

    def covering(self, prefix):
        frame = self.ask(COVERING, encode_prefix(prefix))
        assert frame.status == OK
        return set(frame.body.each(Body.vrp))
