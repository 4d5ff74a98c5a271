"""A strict RTR client for versions 0 to 2, written from the RFCs and draft-ietf-sidrops-8210bis.

It fails on anything that a router could refuse: a duplicate, an unknown withdrawal, host bits,
a PDU that the version lacks, or the wrong order.
"""

import collections
import ipaddress
import socket
import struct

from harness import PATIENCE

NOTIFY, SERIAL_QUERY, RESET_QUERY, CACHE_RESPONSE, IPV4, IPV6 = 0, 1, 2, 3, 4, 6
END_OF_DATA, CACHE_RESET, ROUTER_KEY, ERROR_REPORT, ASPA = 7, 8, 9, 10, 11
CORRUPT_DATA, NO_DATA, INVALID_REQUEST, UNSUPPORTED_VERSION, UNSUPPORTED_TYPE = 0, 2, 3, 4, 5
UNEXPECTED_VERSION, CACHE_RESTART = 8, 12

Pdu = collections.namedtuple("Pdu", "version type field body")
Report = collections.namedtuple("Report", "version code pdu text")
Change = collections.namedtuple("Change", "announced withdrawn")


def encode(version, kind, field=0, body=b"", size=None):
    return struct.pack("!BBHI", version, kind, field, size or 8 + len(body)) + body


def parse_report(pdu):
    assert pdu.type == ERROR_REPORT, pdu
    end = 4 + int.from_bytes(pdu.body[:4], "big")
    text = pdu.body[end + 4 :]
    assert int.from_bytes(pdu.body[end : end + 4], "big") == len(text)
    return Report(pdu.version, pdu.field, pdu.body[4:end], text.decode())


def parse_payload(pdu):
    """Returns the flags, the record, and its rank among PDUs of the same type and flags."""
    if pdu.type in (IPV4, IPV6):
        layout = "!BBBB4sI" if pdu.type == IPV4 else "!BBBB16sI"
        flags, length, most, zero, address, asn = struct.unpack(layout, pdu.body)
        prefix = ipaddress.ip_network((address, length))
        assert pdu.field == zero == 0 and length <= most <= prefix.max_prefixlen
        rank = (int(prefix.network_address), most, length, asn)
        return flags, (str(prefix), most, asn), tuple(-n for n in rank) if flags else rank
    flags, zero = divmod(pdu.field, 256)
    assert zero == 0
    if pdu.type == ROUTER_KEY and pdu.version >= 1:
        ski, asn, spki = struct.unpack("!20sI91s", pdu.body)
        return flags, (asn, ski, spki), (ski, spki, asn)
    assert pdu.type == ASPA and pdu.version >= 2, pdu
    customer, *providers = struct.unpack(f"!{len(pdu.body) // 4}I", pdu.body)
    assert bool(providers) == bool(flags) and providers == sorted(set(providers))
    assert providers == [0] or 0 not in providers
    return flags, (customer, tuple(providers)), (customer,)


class Connection:
    """A TCP connection, or with `tls`, an ssl.SSLContext, a TLS one to "localhost"."""

    def __init__(self, port, host="127.0.0.1", tls=None):
        self.socket = socket.create_connection((host, port), timeout=PATIENCE)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        self.stream = self.socket.makefile("rb")

    def send(self, data):
        self.socket.sendall(data)

    def read(self, size):
        data = self.stream.read(size)
        if len(data) != size:
            raise ConnectionError("the server closed the connection")
        return data

    def is_closed(self):
        """Waits for the next byte, or the end."""
        try:
            return self.stream.read(1) == b""
        except ConnectionError:
            return True

    def close(self):
        self.stream.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Router(Connection):
    """Holds `vrps` as (prefix, max length, ASN), `keys` as (ASN, SKI, key), and `aspas`."""

    def __init__(self, port, version=2, **options):
        super().__init__(port, **options)
        self.version = version
        self.session = self.serial = self.timers = None
        self.vrps, self.keys, self.aspas = set(), set(), {}
        self.notified = []

    def receive(self):
        version, kind, field, size = struct.unpack("!BBHI", self.read(8))
        assert 8 <= size <= 65535
        return Pdu(version, kind, field, self.read(size - 8))

    def report(self):
        return parse_report(self.receive())

    def wait_for_notify(self):
        if self.notified:
            return self.notified.pop(0)
        pdu = self.receive()
        assert (pdu.version, pdu.type) == (self.version, NOTIFY), pdu
        return struct.unpack("!I", pdu.body)[0]

    def reset(self):
        """Each query returns a Change, or CACHE_RESET, or a Report."""
        self.vrps, self.keys, self.aspas = set(), set(), {}
        self.send(encode(self.version, RESET_QUERY))
        return self.take_answer()

    def update(self, serial=None, session=None):
        serial = self.serial if serial is None else serial % 2**32
        session = self.session if session is None else session % 2**16
        self.send(encode(self.version, SERIAL_QUERY, session, struct.pack("!I", serial)))
        return self.take_answer()

    def follow(self):
        """Waits to be told of a change, and asks for it."""
        self.wait_for_notify()
        return self.update()

    def take_answer(self):
        while (pdu := self.receive()).type == NOTIFY:
            self.notified.append(struct.unpack("!I", pdu.body)[0])
        if pdu.type == ERROR_REPORT:
            return parse_report(pdu)
        if pdu == Pdu(self.version, CACHE_RESET, 0, b""):
            return CACHE_RESET
        assert pdu == Pdu(self.version, CACHE_RESPONSE, pdu.field, b"")
        self.session = pdu.field
        change, previous = Change([], []), ()
        while (pdu := self.receive()).type != END_OF_DATA:
            flags, record, rank = parse_payload(pdu)
            assert pdu.version == self.version and flags in (0, 1)
            assert previous < (previous := (pdu.type, -flags, rank)), f"{record} is out of order"
            self.apply(pdu.type, flags, record)
            (change.announced if flags else change.withdrawn).append(record)
        assert (pdu.version, pdu.field) == (self.version, self.session)
        self.serial, *self.timers = struct.unpack("!IIII" if self.version else "!I", pdu.body)
        return change

    def apply(self, kind, announce, record):
        table = self.keys if kind == ROUTER_KEY else self.vrps
        if kind == ASPA and announce:
            assert self.aspas.get(record[0]) != record[1], f"{record} is a duplicate"
            self.aspas[record[0]] = record[1]
        elif kind == ASPA:
            del self.aspas[record[0]]
        elif announce:
            assert record not in table, f"{record} is a duplicate"
            table.add(record)
        else:
            table.remove(record)


def served_vrps(daemon):
    """What a new router gets, or None for "no data"."""
    with Router(daemon.rtr_port) as router:
        answer = router.reset()
    assert isinstance(answer, Change) or answer.code == NO_DATA
    return router.vrps if isinstance(answer, Change) else None
