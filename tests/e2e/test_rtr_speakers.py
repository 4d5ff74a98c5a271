"""Real routers, with the configurations that the manual shows."""

import contextlib
import csv
import ctypes
import ipaddress
import signal
import socket
import struct
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from conftest import CLONE_NEWNET
from daemon import Daemon, write_vrps
from harness import PATIENCE, ROOT, run, shared, wait_for
from speakers import Bird, Frr, GoBgp, OpenBgpd

EXAMPLES = {Bird: "bird.conf", Frr: "frr.conf", OpenBgpd: "openbgpd.conf", GoBgp: "gobgp.toml"}
SHOW_SESSION = {
    Bird: "show protocols all waybill",
    Frr: "show rpki cache-connection",
    OpenBgpd: "show rtr",
    GoBgp: "rpki server",
}
GOOD, HIJACKED, UNKNOWN = "198.51.100.0/24", "203.0.113.0/24", "198.18.0.0/24"
FIRST = {(GOOD, 24, 64497), (HIJACKED, 24, 64499), ("2001:db8::/32", 48, 64499)}
SECOND = {(GOOD, 24, 64499), (HIJACKED, 24, 64497)}
THIRD = FIRST | {(UNKNOWN, 24, 64499)}


def example(speaker):
    return (ROOT / "examples/rtr" / EXAMPLES[speaker]).read_text()


def join_link(name, address):
    run("ip", "address", "add", address, "dev", name)
    run("ip", "link", "set", name, "up")


@pytest.fixture(scope="module")
def neighbour(loopback_only):
    """A thread in a network of its own, at the far end of the examples' link."""
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(ctypes.CDLL(None).unshare, CLONE_NEWNET).result() == 0
        far = thread.submit(threading.get_native_id).result()
        run("ip", "link", "add", "ours", "type", "veth", "peer", "name", "theirs", "netns", far)
        join_link("ours", "192.0.2.1/24")
        thread.submit(join_link, "theirs", "192.0.2.2/24").result()
        yield thread


def bgp_message(kind, body=b""):
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def open_session(neighbour):
    """The examples' neighbour, AS64497, with no keepalives. None if the speaker is not ready."""
    session = neighbour.submit(socket.socket).result()
    session.settimeout(PATIENCE)
    with contextlib.suppress(ConnectionError):
        session.connect(("192.0.2.1", 179))
        capabilities = bytes.fromhex("020c 0104 00010001 4104 0000fbf1")
        start = struct.pack("!BHH4BB", 4, 64497, 0, 192, 0, 2, 2, len(capabilities))
        session.sendall(bgp_message(1, start + capabilities))
        received = b""
        while more := session.recv(4096):
            received += more
            if bgp_message(4) in received:
                session.sendall(bgp_message(4))
                return session
    return session.close()


def announce(session, prefixes):
    attributes = bytes.fromhex("40010100 4002060201 0000fbf1 400304 c0000202")
    routes = b"".join(
        b"\x18" + ipaddress.ip_network(p).network_address.packed[:3] for p in prefixes
    )
    session.sendall(bgp_message(2, struct.pack("!HH", 0, len(attributes)) + attributes + routes))


def wait_for_vrps(speaker, vrps):
    if isinstance(speaker, OpenBgpd):
        wait_for(lambda: speaker.vrp_count() == len(vrps), f"{len(vrps)} VRPs")
    else:
        wait_for(lambda: speaker.vrps() == vrps, f"the VRPs {vrps}")


def wait_for_routes(speaker, routes):
    if isinstance(speaker, GoBgp):  # It does not judge its routes again by itself.
        speaker.ask("neighbor 192.0.2.2 softresetin")
    if isinstance(speaker, Frr):  # It judges again only those that it has accepted.
        speaker.ask("clear bgp 192.0.2.2 soft in")
    wait_for(lambda: speaker.routes() == routes, f"the routes {routes}")


@pytest.mark.parametrize("kind", EXAMPLES)
def test_a_speaker_syncs_follows_a_change_and_recovers_from_a_restart(
    processes, tmp_path, neighbour, kind
):
    path = write_vrps(tmp_path / "vrps.json", FIRST)
    daemon = Daemon(processes, "--vrps", path, "--rtr", "127.0.0.1:3323", "--rtr-retry", 1)
    speaker = kind(processes, example(kind))
    wait_for_vrps(speaker, FIRST)
    wait_for(lambda: "127.0.0.1" in speaker.ask(SHOW_SESSION[kind]), "the session to be shown")
    with wait_for(lambda: open_session(neighbour), "the BGP session") as session:
        announce(session, (GOOD, HIJACKED, UNKNOWN))
        wait_for(lambda: speaker.routes() == {GOOD, UNKNOWN}, "the first routes")

        daemon.change(lambda: write_vrps(path, SECOND))
        wait_for_vrps(speaker, SECOND)
        wait_for(lambda: kind is GoBgp or GOOD not in speaker.routes(), "the route to be dropped")
        wait_for_routes(speaker, {HIJACKED, UNKNOWN})

        if kind is GoBgp:  # Spares the test the 30 s that it rests after a refused connection.
            speaker.process.signal(signal.SIGSTOP)
        assert daemon.stop() == 0
        write_vrps(path, THIRD)
        daemon.start()
        speaker.process.signal(signal.SIGCONT)
        wait_for_vrps(speaker, THIRD)
        wait_for_routes(speaker, {GOOD})
    assert "RTR client" in daemon.log() and "reports error" not in daemon.log()


def test_rtrclient_and_bird_receive_the_whole_pilot(processes, tmp_path):
    pilot = shared("ripe-pilot")
    rows = csv.reader((pilot / "expected.csv").read_text().splitlines())
    expected = {(prefix, int(most), int(asn[2:])) for asn, prefix, most in rows}
    assert len(expected) == 782
    with tarfile.open(pilot / "tree.tar.gz") as archive:
        archive.extractall(tmp_path / "tree")
    Daemon(
        processes,
        *("--tal", pilot / "pilot.tal", "--from", tmp_path / "tree"),
        *("--at", "2023-08-04T12:00:00Z", "--rtr", "127.0.0.1:3323"),
    )
    wait_for_vrps(Bird(processes, example(Bird)), expected)

    run("rtrclient", "-e", "-t", "csv", "-o", tmp_path / "got.csv", "tcp", "127.0.0.1", 3323)
    rows = [line.split(", ") for line in (tmp_path / "got.csv").read_text().splitlines()]
    got = [(f"{row[0]}/{row[1]}", int(row[2]), int(row[3]) % 2**32) for row in rows if row[1:]]
    assert sorted(got) == sorted(expected)


def test_the_manual_shows_the_examples():
    manual = (ROOT / "docs/routers.md").read_text()
    assert all(example(kind) in manual for kind in EXAMPLES)
