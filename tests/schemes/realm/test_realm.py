"""`waybill realm`, its demo and its benchmark."""

import ipaddress
import json
import os
import socket
import threading
import time
from signal import SIGINT, SIGKILL

import pytest

from forged import UNPRIVILEGED_USER
from harness import BRIEF, WAYBILL, free_port, run, shared, wait_for, waybill

needs_tun = pytest.mark.skipif(
    not os.access("/dev/net/tun", os.R_OK | os.W_OK), reason="no access to /dev/net/tun"
)


def realm(*words, status=0):
    done = waybill("realm", *words, status=status)
    return (done.stderr if status else done.stdout).strip()


def serve(processes, *words):
    server = processes.waybill("realm", *words)
    server.wait_for_log("is ready")
    return server


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_registry_keeps_its_word_across_a_crash(processes):
    command = ("registry", "--store", "entries")
    registry = serve(processes, *command)
    old, new = realm("keygen", "--key", "old"), realm("keygen", "--key", "new")
    assert "exists already" in realm("keygen", "--key", "old", status=1)
    realm("register", "--key", "old")
    realm("register", "--key", "new", "--replaces", "old")
    registry.stop(SIGKILL)
    serve(processes, *command)
    assert realm("lookup", old).startswith(f"{old} rolled over to {new}\n{new} is valid until")
    assert "revoked for good" in realm("register", "--key", "old", status=1)
    assert "has expired" in realm("lookup", new, "--at", "2200-01-01", status=1)
    with socket.create_connection(("127.0.0.1", 3340)) as client:
        client.sendall(b"nonsense")
        assert b"not a realm frame" in client.recv(999)
    assert "malformed_requests 1" in realm("status", "127.0.0.1:3340")
    realm("revoke", "--key", "new")
    assert "is revoked" in realm("lookup", old, status=1)


def test_a_lying_registry_is_not_believed():
    entry = b"\1E" + bytes(264)

    def lie():
        with listener.accept()[0] as client:
            client.recv(99)
            client.sendall(b"\1\5" + len(entry).to_bytes(2, "big") + entry + b"\1\6\0\0")

    port = free_port()
    with socket.create_server(("127.0.0.1", port)) as listener:
        threading.Thread(target=lie, daemon=True).start()
        cause = realm("lookup", "fc00::1", "--registry", f"127.0.0.1:{port}", status=1)
    assert "not signed by its key" in cause


def test_a_mapping_needs_both_signatures_and_stays_revoked(processes):
    serve(processes, "registry", "--store", "entries")
    stub = realm("keygen", "--key", "stub")
    realm("keygen", "--key", "transit")
    router = realm("issue", "--key", "transit", "--output", "device")
    for key in ("stub", "transit"):
        realm("register", "--key", key)

    def start_mapper():
        mapper = serve(processes, "mapper", "--store", "mappings")
        wait_for(lambda: "realms 2" in realm("status", "127.0.0.1:3341"))
        return mapper

    mapper = start_mapper()
    slip = ("map", "--key", "stub", "--router", router, "--output", "stub")
    assert "another kind" in realm(*slip, status=1)
    realm("map", "--key", "stub", "--router", router, "--weight", 7, "--output", "first")
    assert "not signed by the transit" in realm("publish", "first", status=1)
    realm("countersign", "first", "--key", "transit")
    realm("publish", "first")
    assert f"{router} weight 7" in realm("lookup", stub, "--mapper", "127.0.0.1:3341")
    realm("map", "--key", "stub", "--router", router, "--at", "2020-01-01", "--output", "stale")
    assert "expired at 2020-01-31" in realm("countersign", "stale", "--key", "transit")
    assert "has expired" in realm("publish", "stale", status=1)
    realm("map", "--key", "stub", "--router", router, "--revoke", "--output", "last")
    realm("countersign", "last", "--key", "transit")
    realm("publish", "last")
    mapper.stop(SIGKILL)
    start_mapper()
    assert "older" in realm("publish", "first", status=1)
    assert realm("lookup", stub, "--mapper", "127.0.0.1:3341").endswith(f"{router} revoked")

    command = (WAYBILL, "realm", "router", "--key", "device", "--stub", f"{stub}@realm0")
    assert "CAP_NET_ADMIN" in run(*UNPRIVILEGED_USER, *command, status=1).stderr


def test_a_neighbour_survives_nonsense_and_follows_a_rollover(processes):
    serve(processes, "registry", "--store", "entries")
    ours, old, new = (realm("keygen", "--key", key) for key in ("ours", "old", "new"))

    def start_router(key, host, neighbor, *registration):
        realm("register", "--key", key, *registration)
        realm("issue", "--key", key, "--output", f"{key}.device")
        places = ("--listen", f"{host}:3342", "--status", f"{host}:3343", "--neighbor", neighbor)
        return serve(processes, "router", "--key", f"{key}.device", *places)

    def wait_for_status(text):
        wait_for(lambda: text in realm("status", "127.0.0.1:3343"), text)

    start_router("ours", "127.0.0.1", f"{old}@127.0.0.2:3342")
    neighbor = start_router("old", "127.0.0.2", f"{ours}@127.0.0.1:3342")
    wait_for_status(f"route {old}")
    neighbor.stop()
    with socket.create_connection(("127.0.0.1", 3342), source_address=("127.0.0.2", 0)) as peer:
        peer.sendall(bytes(99))
        wait_for_status("malformed_messages 1")
    start_router("new", "127.0.0.2", f"{ours}@127.0.0.1:3342", "--replaces", "old")
    wait_for_status(f"route {new}")
    assert old not in realm("status", "127.0.0.1:3343")


@needs_tun
def test_a_router_follows_a_renewed_mapping_and_a_revoked_sender(processes):
    def publish_mapping(lifetime):
        realm("map", "--key", "to", "--router", router, "--lifetime", lifetime, "--output", "m")
        realm("countersign", "m", "--key", "transit")
        realm("publish", "m")

    def count(counter):
        lines = realm("status", "127.0.0.1:3343").splitlines()
        return sum(int(line.split()[1]) for line in lines if line.split()[0] == counter)

    def send_until_counted(counter):
        before = count(counter)
        wait_for(lambda: sender.sendto(b"x", (hosts["to"], 9)) and count(counter) > before, counter)

    serve(processes, "registry", "--store", "entries")
    labels = {key: realm("keygen", "--key", key) for key in ("from", "to", "transit")}
    hosts = {key: str(ipaddress.ip_network(labels[key])[5]) for key in labels}
    for key in labels:
        realm("register", "--key", key)
    router = realm("issue", "--key", "transit", "--output", "device")
    serve(processes, "mapper", "--store", "mappings")
    wait_for(lambda: "realms 3" in realm("status", "127.0.0.1:3341"))
    stubs = [f"--stub={labels[key]}@{key}0" for key in ("from", "to")]
    serve(
        processes,
        "router",
        "--key",
        "device",
        "--cache-ttl",
        600,
        "--status",
        "127.0.0.1:3343",
        *stubs,
    )
    run("ip", "-6", "route", "add", "fc00::/8", "dev", "from0")
    with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.IPPROTO_IPV6, 78, 1)  # IPV6_FREEBIND
        sender.bind((hosts["from"], 0))
        publish_mapping(BRIEF)
        send_until_counted("delivered")
        publish_mapping(999)
        time.sleep(BRIEF + 2)
        send_until_counted("delivered")
        realm("revoke", "--key", "from")
        send_until_counted("dropped_inner_source")


def test_the_demo_says_what_right_it_lacks():
    script = 'echo 0 >/proc/sys/user/max_net_namespaces && exec "$0" demo realm'
    done = run("unshare", "--map-root-user", "sh", "-c", script, WAYBILL, status=1)
    assert "cannot make a network namespace" in done.stderr and "needs root" in done.stderr


@needs_tun
def test_the_demo_plays_and_leaves_nothing(tmp_path):
    def network():
        return run("ip", "address").stdout, run("ip", "-6", "rule").stdout

    before = network()
    done = run(*UNPRIVILEGED_USER, WAYBILL, "demo", "realm", env=os.environ | {"TMPDIR": "."})
    assert "5. The link" in done.stdout
    assert list(tmp_path.iterdir()) == [] and network() == before


@needs_tun
def test_an_interrupted_demo_leaves_nothing(processes, tmp_path):
    (tmp_path / "t").mkdir()
    demo = processes.waybill("demo", "realm", env=os.environ | {"TMPDIR": str(tmp_path / "t")})
    wait_for(lambda: list(tmp_path.glob("t/*/router1.conf")))
    assert demo.stop(SIGINT) == 1
    assert list((tmp_path / "t").iterdir()) == []


@needs_tun
def test_both_forwarders_are_measured():
    done = waybill("bench", "realm", "--mebibytes", 1, "--rounds", 1, "--json")
    rows = json.loads(done.stdout)["forwarding"]
    assert [row["forwarder"] for row in rows if row["bytes_per_second"] > 0] == ["bare", "realm"]


def test_table_sizes_follow_the_formulas():
    table = shared("mrt/rrc06.updates.20150401.gz")
    done = waybill("bench", "realm", "--mrt", table, "--no-forwarding", "--json")
    report = json.loads(done.stdout)
    internet, lisp, _, arbra, _ = report["tables"]
    assert 0 < lisp["entries"] < internet["entries"]
    bits = 102 * (216 + 88 * arbra["hops"]) * arbra["entries"]
    assert arbra["bytes"] == pytest.approx(bits / 8, rel=1e-4)
    saving = 1 - arbra["bytes"] / internet["bytes"]
    assert report["savings"][0]["measured"] == pytest.approx(saving, abs=1e-4)
