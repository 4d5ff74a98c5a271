"""A BGP peer that sends what a test tells it to, and records what it gets. It shares no code with
the product, so it also checks the product's messages."""

import collections
import contextlib
import ipaddress
import socket
import struct
import threading
import time

from harness import PATIENCE, wait_for

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, REFRESH = range(1, 6)
ORIGIN, AS_PATH, NEXT_HOP, MP_REACH, MP_UNREACH, EXTENDED_COMMUNITIES = 1, 2, 3, 14, 15, 16
AS_SET, AS_SEQUENCE, CONFED_SEQUENCE = 1, 2, 3
EXTENDED_MESSAGES = (6, b"")
ENHANCED_REFRESH = (70, b"")
ADD_PATH = (69, bytes.fromhex("00010103 00020103"))
IPV6_NEXT_HOP = ipaddress.ip_address("2001:db8::1").packed

Update = collections.namedtuple("Update", "withdrawn announced attributes attributes_size")


def message(kind, body=b""):
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def attribute(kind, value, flags=0xC0):
    if len(value) > 255:
        return struct.pack("!BBH", flags | 0x10, kind, len(value)) + value
    return struct.pack("!BBB", flags, kind, len(value)) + value


def segment(kind, asns, width="I"):
    return struct.pack(f"!BB{len(asns)}{width}", kind, len(asns), *asns)


def nlri(*routes):
    """A route is a prefix, or with ADD-PATH a prefix and a path identifier."""
    encoded = []
    for route in routes:
        prefix, *path_id = (route,) if isinstance(route, str) else route
        network = ipaddress.ip_network(prefix)
        encoded += [struct.pack("!I", number) for number in path_id]
        encoded.append(bytes([network.prefixlen]))
        encoded.append(network.network_address.packed[: (network.prefixlen + 7) // 8])
    return b"".join(encoded)


def update(attributes=b"", announced=b"", withdrawn=b""):
    lists = (struct.pack("!H", len(part)) + part for part in (withdrawn, attributes))
    return message(UPDATE, b"".join(lists) + announced)


def reach(family, next_hop, routes, safi=1):
    value = struct.pack("!HBB", family, safi, len(next_hop)) + next_hop + b"\0" + routes
    return attribute(MP_REACH, value, 0x80)


def path_attributes(path):
    """`path` is a list of AS numbers, or the value of AS_PATH."""
    value = path if isinstance(path, bytes) else segment(AS_SEQUENCE, path)
    return attribute(ORIGIN, b"\0", 0x40) + attribute(AS_PATH, value, 0x40)


def announcement(path, *routes, more=b""):
    """An UPDATE for routes of one family. `more` is further attributes."""
    if ":" in str(routes[0]):
        return update(reach(2, IPV6_NEXT_HOP, nlri(*routes)) + path_attributes(path) + more)
    next_hop = attribute(NEXT_HOP, bytes([192, 0, 2, 1]), 0x40)
    return update(path_attributes(path) + next_hop + more, nlri(*routes))


def withdrawal(*routes):
    if ":" in str(routes[0]):
        return update(attribute(MP_UNREACH, b"\0\2\1" + nlri(*routes), 0x80))
    return update(withdrawn=nlri(*routes))


END_OF_RIB = update()


def read_nlri(data, family, add_path):
    kind, size = (socket.AF_INET, 4) if family == 1 else (socket.AF_INET6, 16)
    routes, at = [], 0
    while at < len(data):
        start = at + 4 * add_path + 1
        end = start + (data[start - 1] + 7) // 8
        prefix = f"{socket.inet_ntop(kind, data[start:end].ljust(size, bytes(1)))}/{data[start-1]}"
        routes.append((prefix, struct.unpack_from("!I", data, at)[0]) if add_path else prefix)
        at = end
    assert at == len(data)
    return routes


def read_attributes(data):
    attributes, at = {}, 0
    while at < len(data):
        flags, kind, size = struct.unpack_from("!BBH" if data[at] & 0x10 else "!BBB", data, at)
        start = at + (4 if flags & 0x10 else 3)
        at = start + size
        assert kind not in attributes
        attributes[kind] = data[start:at]
    assert at == len(data)
    return attributes


def read_update(body, add_path=False):
    middle = 2 + int.from_bytes(body[:2], "big")
    start = middle + 2
    end = start + int.from_bytes(body[middle:start], "big")
    attributes = read_attributes(body[start:end])
    withdrawn = read_nlri(body[2:middle], 1, add_path)
    announced = read_nlri(body[end:], 1, add_path)
    for kind, routes in ((MP_UNREACH, withdrawn), (MP_REACH, announced)):
        value = attributes.get(kind, b"")
        if value[:3] in (b"\0\1\1", b"\0\2\1"):
            first = 5 + value[3] if kind == MP_REACH else 3
            routes += read_nlri(value[first:], value[1], add_path)
    return Update(withdrawn, announced, attributes, end - start)


class Peer:
    """One end of a connection. `table` maps each route that it holds to its attributes."""

    def __init__(self, connection):
        connection.settimeout(None)
        self.connection = connection
        self.add_path = False
        self.messages, self.updates, self.table = [], [], {}
        self.closed = False
        self.failure = None
        self.reading = threading.Event()
        self.reading.set()
        self.sending = threading.Lock()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        try:
            with self.connection.makefile("rb") as stream:
                while self.reading.wait() and len(header := stream.read(19)) == 19:
                    assert header[:16] == b"\xff" * 16
                    self._record(header + stream.read(int.from_bytes(header[16:18], "big") - 19))
        except OSError:
            pass
        except Exception as failure:
            self.failure = failure
        self.closed = True

    def _record(self, whole):
        if whole[18] == UPDATE:
            found = read_update(whole[19:], self.add_path)
            for route in found.withdrawn:
                self.table.pop(route, None)
            self.table.update(dict.fromkeys(found.announced, found.attributes))
            self.updates.append(found)
        self.messages.append(whole)

    def send(self, *messages):
        with self.sending:
            self.connection.sendall(b"".join(messages))

    def open(self, asn, capabilities=(), hold=0, four_byte=True):
        """Returns the OPEN that it has sent."""
        listed = [(1, b"\0\1\0\1"), (1, b"\0\2\0\1"), *capabilities]
        listed += [(65, struct.pack("!I", asn))] * four_byte
        parameters = b"".join(bytes([2, len(v) + 2, code, len(v)]) + v for code, v in listed)
        fixed = struct.pack("!BHHI", 4, asn if asn < 65536 else 23456, hold, asn)
        sent = message(OPEN, fixed + bytes([len(parameters)]) + parameters)
        self.send(sent)
        return sent

    def keep_alive(self):
        """Sends KEEPALIVEs from now until the connection ends."""

        def repeat():
            with contextlib.suppress(OSError):
                while not self.closed:
                    self.send(message(KEEPALIVE))
                    time.sleep(0.25)

        threading.Thread(target=repeat, daemon=True).start()

    def of_kind(self, kind):
        return [whole for whole in self.messages if whole[18] == kind]

    def wait(self, condition, what="the condition", patience=PATIENCE):
        """Fails at once if the connection ends first."""

        def holds():
            closed = self.closed
            value = condition()
            assert (
                value or not closed
            ), f"closed before {what}: {self.failure or self.messages[-1:]}"
            return value

        return wait_for(holds, what, patience)

    def wait_for_table(self, *routes):
        self.wait(lambda: set(self.table.copy()) == set(routes), f"the table {routes[:9]}")

    def wait_for_close(self):
        """Returns the code and subcode of each NOTIFICATION."""
        wait_for(lambda: self.closed, "the connection to close")
        return [tuple(whole[19:21]) for whole in self.of_kind(NOTIFICATION)]

    def deliver(self, receiver, *messages):
        """Sends the messages and End-of-RIB, and returns what arrives before that does."""
        start = len(receiver.messages)
        self.send(*messages, END_OF_RIB)
        receiver.wait(lambda: END_OF_RIB in receiver.messages[start:], "End-of-RIB", 3 * PATIENCE)
        end = receiver.messages.index(END_OF_RIB, start)
        return [whole for whole in receiver.messages[start:end] if whole[18] != KEEPALIVE]

    def close(self):
        self.reading.set()
        with contextlib.suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)
        self.connection.close()


def establish(first, second, first_open, second_open):
    """Each of the last two is the keyword arguments of open()."""
    first.open(**first_open)
    second.open(**second_open)
    for peer in (first, second):
        peer.wait(lambda: peer.of_kind(OPEN), "an OPEN")
        peer.send(message(KEEPALIVE))
    for peer in (first, second):
        peer.wait(lambda: peer.of_kind(KEEPALIVE), "a KEEPALIVE")
