"""Servers that a test plays by hand, to say what a good RP never would."""

import ipaddress
import socket
import struct
import time

import query_client as query
import rtr_client as rtr
from harness import PATIENCE, free_port


class Mock:
    """Listens, and says nothing until the test accepts a connection."""

    def __init__(self):
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        self.listener = socket.create_server(("127.0.0.1", port))
        self.listener.settimeout(PATIENCE)
        self.peer = None

    def accept(self):
        self.hang_up()
        self.peer = self.listener.accept()[0]
        self.peer.settimeout(PATIENCE)

    def read(self, size):
        data = b""
        while len(data) < size:
            piece = self.peer.recv(size - len(data))
            assert piece, "the client closed the connection"
            data += piece
        return data

    def send(self, *pieces):
        self.peer.sendall(b"".join(pieces))

    def hang_up(self):
        if self.peer:
            self.peer.close()

    def close(self):
        self.listener.close()
        self.hang_up()


class RtrCache(Mock):
    def __init__(self, version=1):
        super().__init__()
        self.rtr = self.address
        self.version = version
        self.session = 7

    def expect(self, kind):
        """Returns the query's version."""
        version, found, _, size = struct.unpack("!BBHI", self.read(8))
        self.read(size - 8)
        assert found == kind
        return version

    def pdu(self, kind, body=b""):
        return rtr.encode(self.version, kind, self.session, body)

    def prefix(self, vrp, flags=1):
        address, length = vrp[0].split("/")
        packed = ipaddress.ip_address(address).packed
        body = bytes([flags, int(length), vrp[1], 0]) + packed + struct.pack("!I", vrp[2])
        return rtr.encode(self.version, rtr.IPV4 if len(packed) == 4 else rtr.IPV6, 0, body)

    def end(self, refresh=3600):
        timers = struct.pack("!III", refresh, 600, 7200) if self.version else b""
        return self.pdu(rtr.END_OF_DATA, b"\0\0\0\1" + timers)

    def error(self, code, text=b""):
        body = struct.pack("!II", 0, len(text)) + text
        return rtr.encode(self.version, rtr.ERROR_REPORT, code, body)

    def take_reset(self):
        self.accept()
        return self.expect(rtr.RESET_QUERY)

    def answer(self, *pdus, **timers):
        self.send(self.pdu(rtr.CACHE_RESPONSE), *pdus, self.end(**timers))

    def load(self, *vrps):
        self.take_reset()
        self.answer(*map(self.prefix, vrps))

    def notify(self):
        self.send(self.pdu(rtr.NOTIFY, b"\0\0\0\2"))
        self.expect(rtr.SERIAL_QUERY)


def encode_vrps(*vrps, expires=query.NEVER):
    return b"".join(query.encode_prefix(p) + struct.pack("!BIQ", m, a, expires) for p, m, a in vrps)


class QueryServer(Mock):
    def __init__(self):
        super().__init__()
        self.query = self.address
        self.sequence = 1
        self.clock_ahead = 0
        self.request = None

    def state(self):
        return struct.pack("!QIQIB", 7, self.sequence, int(time.time()) + self.clock_ahead, 10, 3)

    def expect(self, kind):
        size, found, _, number = struct.unpack("!IBBI", self.read(10))
        assert found == kind
        self.request = (kind, number)
        return self.read(size)

    def answer(self, body=b"", status=query.OK):
        kind, number = self.request
        self.send(struct.pack("!IBBI", len(body), kind, status, number), body)

    def serve(self, kind, body=b"", status=query.OK):
        self.expect(kind)
        self.answer(body, status)

    def greet(self):
        self.accept()
        self.serve(query.HELLO, b"WBQP\1" + self.state())

    def notice(self, kind, step, items=b""):
        self.sequence += step
        self.send(query.encode(kind, self.state() + items, 0))
