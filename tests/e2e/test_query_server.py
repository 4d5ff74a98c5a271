"""The server of the query protocol."""

import hashlib
import struct
import threading
import time

import pytest

import query_client as query
from daemon import ROUTER_SPKI, Daemon, aspa_entries, key_entry, many_vrps, write_slurm, write_vrps
from forged import Forge
from query_client import NEVER, Body, QueryClient, encode, encode_prefix

WIDE, NARROW = ("10.0.0.0/8", 16, 64496), ("10.1.0.0/16", 24, 64497)


@pytest.fixture
def path(tmp_path):
    return write_vrps(tmp_path / "vrps.json", [WIDE, (*NARROW, 2**32), (*NARROW, 2**33)])


@pytest.fixture
def daemon(processes, path):
    return Daemon(processes, "--vrps", path)


def route_roa(client, prefix, asn):
    frame = client.ask(query.ROUTE_ROA, encode_prefix(prefix) + struct.pack("!I", asn))
    return frame.body.take("32sIQ") if frame.status == query.OK else frame.status


def key_and_vrps(client, digest):
    frame = client.ask(query.KEY, digest)
    if frame.status != query.OK:
        return frame.status
    return frame.body.read(*frame.body.take("H")), set(frame.body.each(Body.vrp))


def test_covering_vrps_carry_their_last_expiry(daemon):
    with QueryClient(daemon.query_port) as client:
        assert client.state[3:] == (2, 1)
        assert client.covering("10.1.2.0/24") == {(*WIDE, NEVER), (*NARROW, 2**33)}
        assert client.covering("10.0.0.0/7") == client.covering("a00::/16") == set()
        assert route_roa(client, "10.1.2.0/24", 64497) == query.NOT_FOUND


def test_pipelined_requests_are_answered_in_order(daemon):
    count = 20000
    requests = b"".join(
        encode(query.COVERING, encode_prefix("10.1.0.0/16"), n) for n in range(count)
    )
    with QueryClient(daemon.query_port) as client:
        sender = threading.Thread(target=client.send, args=[requests])
        sender.start()
        assert [client.answer().id for _ in range(count)] == list(range(count))
        sender.join()


def test_changes_are_pushed(daemon, path):
    with QueryClient(daemon.query_port) as client:
        more = {"bgpsec_keys": [key_entry(7)], "aspas": aspa_entries({8: [9]})}
        daemon.change(lambda: write_vrps(path, [WIDE, ("2001:db8::/32", 32, 1)], **more))
        assert client.wait_for_change() == {NARROW[0], "2001:db8::/32", ("key", 7), ("aspa", 8)}
        more["aspas"] = aspa_entries({8: [10]})
        daemon.change(lambda: write_vrps(path, [WIDE, ("2001:db8::/32", 32, 1)], **more))
        assert client.wait_for_change() == {("aspa", 8)}
        daemon.change(lambda: write_vrps(path, many_vrps(33000)))
        assert client.wait_for_change() == {query.ALL}


def test_no_data_until_there_is_a_set(processes, tmp_path):
    daemon = Daemon(processes, "--vrps", tmp_path / "vrps.json", wait=False)
    with QueryClient(daemon.query_port) as client:
        assert client.state.flags == 0
        assert client.ask(query.COVERING, encode_prefix("10.0.0.0/8")).status == query.NO_DATA
        write_vrps(tmp_path / "vrps.json", [WIDE])
        assert client.wait_for_change() == {query.ALL} and client.state.flags == 1


def test_aspas_come_in_pages_and_keys_by_as(processes, tmp_path):
    aspas = {customer: tuple(range(1000, 1400)) for customer in range(1, 101)}
    keys = [key_entry(7, 1), key_entry(8, 2), key_entry(7, 3)]
    path = write_vrps(tmp_path / "vrps.json", [WIDE], aspas=aspa_entries(aspas), bgpsec_keys=keys)
    with QueryClient(Daemon(processes, "--vrps", path).query_port) as client:
        pages, start = [], 0
        while page := client.ask(query.ASPAS, struct.pack("!I", start)).body.each(Body.aspa):
            pages.append(page)
            start = page[-1][0] + 1
        assert len(pages) > 1 and sum(pages, []) == list(aspas.items())
        body = client.ask(query.ROUTER_KEYS, struct.pack("!I", 7)).body
        found = body.each(lambda body: body.take("IQ20sH91s"))
        assert found == [(7, NEVER, bytes([ski] * 20), 91, ROUTER_SPKI) for ski in (1, 3)]


def test_bad_requests(daemon):
    with QueryClient(daemon.query_port) as client:
        assert client.ask(99).status == query.UNKNOWN_TYPE
        assert client.covering("10.0.0.0/8")
    for greet, request, status in (
        (False, encode(query.COVERING, encode_prefix("10.0.0.0/8")), query.MALFORMED),
        (False, encode(query.HELLO, b"WBQP\2\3"), query.BAD_VERSION),
        (False, b"GET / HTTP/1.1\r\n\r\n", query.MALFORMED),
        (True, encode(query.HELLO, b"WBQP\1\1"), query.MALFORMED),
        (True, encode(query.COVERING, b"\1\x21" + bytes(5)), query.MALFORMED),
        (True, encode(query.KEY, bytes(4097)), query.MALFORMED),
    ):
        with QueryClient(daemon.query_port, greet) as client:
            client.send(request)
            assert client.answer().status == status and client.is_closed()


def test_a_roa_is_vouched_for_only_while_it_is_valid(processes, tmp_path):
    until = int(time.time()) + 1800
    with Forge(tmp_path) as forge:
        ca = forge.anchor("ta").ca("member")
        small = ca.roa(64496, "192.0.2.0/24", "198.51.100.0/24").valid(0, until)
        large = ca.roa(64496, "192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24")
        forge.publish()
        file = small.path.read_bytes()
        digest = hashlib.sha256(file).digest()
        slurm = write_slurm(tmp_path / "slurm.json", filtered=["198.51.100.0/24"])
        daemon = Daemon(processes, *forge.source(), "--slurm", slurm)

        with QueryClient(daemon.query_port) as client:
            assert client.state.flags == 3
            assert route_roa(client, "192.0.2.0/24", 64496) == (digest, len(file), until)
            for route in (("192.0.2.0/25", 64496), ("192.0.2.0/24", 1), ("198.51.100.0/24", 64496)):
                assert route_roa(client, *route) == query.NOT_FOUND
            assert client.ask(query.ROA, digest).body.read() == file
            spki, vrps = key_and_vrps(client, digest)
            assert len(spki) == 294 and spki in file
            assert vrps == {("192.0.2.0/24", 24, 64496, until)}

            small.revoke()
            forge.publish()
            daemon.refresh()
            assert client.wait_for_change() == set()  # The other ROA gives the same VRPs.
            assert key_and_vrps(client, digest) == query.NOT_FOUND
            assert client.ask(query.ROA, digest).status == query.NOT_FOUND
            other = hashlib.sha256(large.path.read_bytes()).digest()
            assert route_roa(client, "192.0.2.0/24", 64496)[0] == other
