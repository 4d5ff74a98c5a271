"""Settings, reloads, who may connect, and monitoring."""

import socket
import struct
from pathlib import Path

import pytest

import bgp
from bgp import announcement
from browser import Browser
from daemon import Daemon, write_vrps
from harness import PATIENCE, free_port, run, wait_for, waybill
from relayed import Relay, Wire, router_arguments

A, B = "198.51.100.0/24", "203.0.113.0/24"
PATH = [64500, 64496]
TCP_MD5SIG, IP_MINTTL = 14, 21
SESSION = ["--neighbor-listen", "127.0.0.1:1790", "--speaker", "127.0.0.1:1791"]


@pytest.fixture
def daemon(processes, tmp_path):
    vrps = write_vrps(
        tmp_path / "vrps.json", [(A, 24, 64496), (B, 24, 64497), ("10.0.0.0/8", 8, 1)]
    )
    return Daemon(processes, "--vrps", vrps)


@pytest.mark.parametrize(
    "arguments, complaint",
    [
        ([], "give speaker-listen with neighbor"),
        (SESSION[:2], "neighbor-listen needs speaker"),
        ([*SESSION, "--neighbor-allow", "192.0.2.1/24"], "neighbor-allow: "),
        ([*SESSION, "--speaker-source", "::1"], "different address families"),
        ([*SESSION, "--attribute-type", "2"], "from 42 to 255"),
        ([*SESSION, "--md5-key-file", "/dev/null"], "one line of 1 to 80 bytes"),
        (
            [*SESSION, "--speaker-listen", SESSION[1], "--neighbor", SESSION[3]],
            "would both connect",
        ),
    ],
)
def test_wrong_usage_is_explained(arguments, complaint):
    assert complaint in waybill("relay", *arguments, status=2).stderr


def test_a_reload_touches_only_what_has_changed(processes, daemon, tmp_path):
    settings = tmp_path / "relay.conf"
    stays, goes = Wire(), Wire()
    comes = Wire(stays.port)  # Told apart by the neighbour's address.

    def configure(mode, **sections):
        text = (
            f"mode = {mode}\nrtr = {daemon.rtr}\nquery = {daemon.query}\nrp-timeout = {PATIENCE}\n"
        )
        settings.write_text(text + "".join(f"[session {n}]\n{s}" for n, s in sections.items()))

    first = stays.settings + "neighbor-allow = 127.0.0.1\n"
    configure("query", stays=first, goes=goes.settings)
    relay = Relay(processes, "--config", settings)
    (speaker, neighbor), leaving = stays.connect(), goes.connect()
    neighbor.deliver(speaker, announcement(PATH, A, B))

    configure("rtr", stays=first, comes=comes.settings + "neighbor-allow = 127.0.0.9\n")
    assert relay.reload()
    assert [peer.wait_for_close() for peer in leaving] == [[(6, 3)]] * 2
    with pytest.raises(ConnectionRefusedError):
        goes.dial()
    newcomers = comes.connect("127.0.0.9")
    wait_for(lambda: relay.status()["router"]["active_mode"] == "rtr")

    for bad in ("colour = blue\n", "mode = query\n", "speaker-listen = 127.0.0.1:1\n"):
        configure("rtr", stays=first + bad)
        assert not relay.reload()
    taken = f"neighbor-listen = {daemon.rtr}\nspeaker = 127.0.0.1:1\n"
    configure("query", goes=goes.settings, taken=taken)
    assert not relay.reload()
    assert relay.status()["router"]["mode"] == "rtr"
    assert newcomers[0].deliver(newcomers[1]) == neighbor.deliver(speaker) == []
    assert [found.announced for found in speaker.updates if found.announced] == [[A]]

    moved = comes.settings + "neighbor-allow = 127.0.0.8\n"
    configure("rtr", stays=first + "on-invalid = mark\n", comes=moved)
    assert relay.reload()
    speaker.wait(lambda: B in speaker.table and speaker.table[B][16][7] == 2)
    assert newcomers[1].wait_for_close() == [(6, 6)]


def test_only_configured_addresses_may_connect(processes):
    run("ip", "address", "replace", "192.0.2.9/32", "dev", "lo")
    bare, named = Wire(), Wire()
    relay = Relay(processes, *bare.arguments, wait=False)
    Relay(processes, *named.arguments, "--neighbor", "192.0.2.9:179", wait=False)
    for wire, welcome, stranger in (
        (bare, "127.0.0.5", "192.0.2.9"),
        (named, "192.0.2.9", "127.0.0.1"),
    ):
        assert wire.dial(stranger).recv(1) == b""
        wire.connect(welcome)
    assert "refused a connection from 192.0.2.9" in relay.process.log()


def test_idle_connections_cannot_displace_a_session(processes):
    wire = Wire()
    Relay(processes, *wire.arguments, wait=False)
    speaker, neighbor = wire.connect()
    idle = [(bgp.Peer(wire.dial()), wire.accept()) for _ in range(10)]
    wait_for(lambda: [caller.closed for caller, _ in idle] == [True] * 7 + [False] * 3)
    assert neighbor.deliver(speaker) == []
    wire.connect()


def test_an_unreachable_speaker_is_reported_once(processes):
    wire = Wire()
    wire.listener.close()
    relay = Relay(processes, *wire.arguments, wait=False)
    for _ in range(3):
        assert wire.dial().recv(1) == b""
    assert relay.process.log().count("cannot connect to the speaker at 127.0.0.1") == 1


def protected_socket(key=None, ttl=255):
    made = socket.socket()
    made.settimeout(PATIENCE)
    made.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
    made.setsockopt(socket.IPPROTO_IP, IP_MINTTL, 255)
    if key:
        peer = struct.pack("HH4s120x", socket.AF_INET, 0, socket.inet_aton("127.0.0.1"))
        try:
            made.setsockopt(
                socket.IPPROTO_TCP, TCP_MD5SIG, peer + struct.pack("2xH4x80s", len(key), key)
            )
        except OSError as error:
            pytest.skip(f"this kernel has no TCP-MD5: {error}")
    return made


@pytest.mark.parametrize("key", [None, b"s3cret words"], ids=["ttl", "ttl and md5"])
def test_the_neighbors_connections_are_protected(processes, tmp_path, key):
    wire, inner, outer = Wire(), ("127.0.0.1", free_port()), ("127.0.0.1", free_port())
    listener = protected_socket(key)
    listener.bind(outer)
    listener.listen()
    (tmp_path / "key").write_bytes((key or b"") + b"\r\n")
    arguments = ["--speaker-listen", "%s:%d" % inner, "--neighbor", "%s:%d" % outer]
    arguments += ["--ttl-security", 1] + ["--md5-key-file", tmp_path / "key"] * bool(key)
    Relay(processes, *wire.arguments, *arguments, wait=False)

    intruders = [protected_socket(key, 254)]
    intruders += [protected_socket(), protected_socket(b"wrong")] if key else []
    for intruder in intruders:
        intruder.settimeout(0.5)
        with pytest.raises(TimeoutError), intruder:
            intruder.connect(("127.0.0.1", wire.port))

    caller = protected_socket(key)
    caller.connect(("127.0.0.1", wire.port))
    bgp.establish(bgp.Peer(caller), wire.accept(), {"asn": 1}, {"asn": 2})
    speaker = bgp.Peer(socket.create_connection(inner))
    bgp.establish(speaker, bgp.Peer(listener.accept()[0]), {"asn": 1}, {"asn": 2})


def test_a_session_runs_over_ipv6(processes):
    inner, outer = free_port(), free_port()
    listener = socket.create_server(("::1", outer), family=socket.AF_INET6)
    arguments = ["--speaker-listen", f"[::1]:{inner}", "--neighbor", f"[::1]:{outer}"]
    Relay(processes, *arguments, "--ttl-security", 1, wait=False)
    listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, 255)
    speaker = bgp.Peer(socket.create_connection(("::1", inner)))
    bgp.establish(speaker, bgp.Peer(listener.accept()[0]), {"asn": 1}, {"asn": 2})


def test_drops_are_all_counted_but_not_all_logged(processes, daemon):
    wire = Wire()
    relay = Relay(processes, *wire.arguments, *router_arguments("rtr", daemon))
    speaker, neighbor = wire.connect()
    neighbor.deliver(
        speaker, announcement(PATH, *(f"10.{n // 256}.{n % 256}.0/24" for n in range(900)))
    )
    relay.process.wait_for_log("more messages were not logged")
    assert 100 <= relay.process.log().count("dropped 10.") < 200
    session = relay.session()
    assert session["routes"]["invalid"] == session["drops"] == 900
    assert len(session["dropped_routes"]) == 100


def test_metrics_and_page(processes, daemon, tmp_path):
    wire, name = Wire(), 'a<script>"\\b'
    (tmp_path / "relay.conf").write_text(f"[session {name}]\n{wire.settings}")
    relay = Relay(
        processes, "--config", tmp_path / "relay.conf", *router_arguments("query", daemon)
    )
    speaker, neighbor = wire.connect()
    neighbor.deliver(speaker, announcement(PATH, A, B, "192.0.2.0/24", "192.0.3.0/24"))

    metrics = relay.get("/metrics")[1]
    run("promtool", "check", "metrics", input=metrics)
    label = 'neighbor="a<script>\\"\\\\b"'
    for line in (
        f"waybill_relay_session_up{{{label}}} 1",
        f'waybill_relay_routes{{{label},verdict="not-found"}} 2',
        f'waybill_relay_verdicts_total{{{label},verdict="invalid"}} 1',
        f"waybill_relay_drops_total{{{label}}} 1",
        'waybill_relay_mode{mode="query"} 1',
    ):
        assert line in metrics.splitlines()
    replies = metrics.split('waybill_relay_stage_seconds_total{stage="reply"} ')[1]
    assert float(replies.split()[0]) > 0

    assert relay.session()["name"] == name
    assert relay.session()["dropped_routes"] == [
        {"prefix": B, "origin": 64496, "path": "64500 64496", "reason": "no VRP allows this origin"}
    ]
    assert relay.get("/nothing")[0] == 404

    with Browser(tmp_path) as browser:
        browser.open(f"http://{relay.http}/")
        for width in (1200, 360):
            browser.resize(width)
            browser.wait_for_text("no VRP allows this origin", "#dropped")
            assert name in browser.text("#neighbors") and "AS64500" in browser.text("#neighbors")
            assert "Crossover" in browser.text("#load")
            assert not browser.scrolls_sideways()
            browser.screenshot(f"relay-{width}")
        assert not browser.faults()


def test_it_gives_up_root_and_tells_the_service_manager(processes, monkeypatch):
    if Path("/proc/self/uid_map").read_text().split()[2] == "1":
        pytest.skip("changing user takes real root")
    manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    manager.bind("\0manager")
    manager.settimeout(PATIENCE)
    monkeypatch.setenv("NOTIFY_SOCKET", "@manager")
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")  # It needs ptrace.
    wire = Wire(179)
    relay = Relay(processes, *wire.arguments, "--user", "nobody", wait=False)
    assert manager.recv(100) == b"READY=1"
    assert "Uid:\t65534\t65534" in Path(f"/proc/{relay.process.pid}/status").read_text()
    wire.connect()
