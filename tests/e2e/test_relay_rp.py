"""The relay follows its RPs, and the BGP session outlives whatever they do."""

import contextlib
import random
import re
import signal
import socket
import threading
import time

import pytest

import bgp
from bgp import announcement, withdrawal
from daemon import Daemon, aspa_entries, write_vrps
from harness import free_port, wait_for
from mock_rp import QueryServer
from relayed import Relay, Wire, router_arguments

A, B, C, A6 = "198.51.100.0/24", "203.0.113.0/24", "192.0.2.0/24", "2001:db8:a::/48"
PATH = [64500, 64496]
VRPS = [(A, 24, 64496), (B, 24, 64497), (C, 24, 64497)]
MODES = ["rtr", "query"]


def start(processes, mode, *arguments, vrps=VRPS, **opens):
    path = write_vrps(processes.folder / "vrps.json", vrps)
    daemon, wire = Daemon(processes, "--vrps", path), Wire()
    relay = Relay(processes, *wire.arguments, *router_arguments(mode, daemon), *arguments)

    def publish(vrps, **more):
        daemon.change(lambda: write_vrps(path, vrps, **more))

    return daemon, publish, relay, *wire.connect(**opens)


@pytest.mark.parametrize("mode", ["rtr", "query", "attach", "auto"])
def test_routes_are_judged_again_when_the_data_changes(processes, mode):
    _, publish, relay, speaker, neighbor = start(processes, mode, vrps=[(C, 24, 1)])
    neighbor.deliver(speaker, announcement(PATH, A, B, "10.0.0.0/8"), announcement(PATH, A6))
    publish([("198.51.0.0/16", 24, 64497), ("2001:db8::/32", 48, 64497), ("10.0.0.0/9", 9, 1)])
    speaker.wait_for_table(B, "10.0.0.0/8")
    neighbor.deliver(speaker, withdrawal(A6))
    publish([(C, 24, 1)])
    speaker.wait_for_table(A, B, "10.0.0.0/8")
    assert sum(found.announced.count(B) for found in speaker.updates) == 1
    assert f"restored {A}" in relay.process.log()
    assert relay.session()["times_established"] == 1


def test_marks_change_with_the_data(processes):
    _, publish, _, speaker, neighbor = start(processes, "query", "--on-invalid", "mark")
    neighbor.deliver(speaker, announcement(PATH, A, B))
    publish([(B, 24, 64496)])
    speaker.wait(lambda: [speaker.table[route][16][7] for route in (A, B)] == [1, 0])


@pytest.mark.parametrize("mode", MODES)
def test_churn_on_both_sides_ends_in_the_right_table(processes, mode):
    generator = random.Random(4)
    prefixes = [f"10.{number // 64}.{number % 64}.0/24" for number in range(2048)]
    _, publish, _, speaker, neighbor = start(processes, mode)
    announced = {}
    for _ in range(12):
        for _ in range(150):
            routes, origin = generator.sample(prefixes, 20), generator.randrange(3)
            announced.update(dict.fromkeys(routes, origin))
            neighbor.send(announcement([64500, origin], *routes) if origin else withdrawal(*routes))
        owners = {block: generator.randrange(1, 3) for block in generator.sample(range(32), 20)}
        publish([(f"10.{block}.0.0/16", 24, owner) for block, owner in owners.items()])
    neighbor.deliver(speaker)
    speaker.wait_for_table(
        *(
            route
            for route, origin in announced.items()
            if origin and owners.get(int(route.split(".")[1]), origin) == origin
        )
    )


@pytest.mark.parametrize("mode", MODES)
def test_routes_pass_unverified_until_there_is_an_rp(processes, mode):
    daemon = Daemon(processes, "--vrps", write_vrps(processes.folder / "vrps.json", VRPS))
    daemon.stop()
    wire = Wire()
    relay = Relay(processes, *wire.arguments, *router_arguments(mode, daemon), wait=False)
    speaker, neighbor = wire.connect()
    neighbor.deliver(speaker, announcement(PATH, A, B))
    assert set(speaker.table) == {A, B}
    assert relay.session()["routes"]["unverified"] == 2
    assert relay.get("/healthz")[0] == 503
    relay.process.wait_for_log("routes pass as unverified")

    daemon.start()
    speaker.wait_for_table(A)
    relay.process.wait_for_log("no route is unverified any more")
    assert relay.get("/healthz")[0] == 200


def test_a_verdict_outlives_the_rp_until_it_expires(processes):
    expiry = int(time.time()) + 6
    vrps = [(A, 24, 64497, expiry), *VRPS[1:]]
    daemon, _, relay, speaker, neighbor = start(processes, "query", "--cache-ttl", 0, vrps=vrps)
    neighbor.deliver(speaker, announcement(PATH, A, B))
    daemon.stop()
    wait_for(lambda: not relay.status()["router"]["ready"])
    neighbor.deliver(speaker, announcement([64500, *PATH], B, C))
    assert set(speaker.table) == {C} or time.time() > expiry
    speaker.wait_for_table(A, C)
    assert time.time() >= expiry

    daemon.start()
    speaker.wait_for_table(A)


def test_the_last_table_judges_new_routes_and_the_relay_says_so(processes):
    def gauges():
        return re.findall(r"^waybill_relay_rp_(ready|connected) 1$", relay.get("/metrics")[1], re.M)

    daemon, _, relay, speaker, neighbor = start(processes, "rtr")
    assert gauges() == ["ready", "connected"]
    daemon.stop()
    relay.process.wait_for_log("the last table judges routes for up to")
    neighbor.deliver(speaker, announcement(PATH, A, B))
    assert set(speaker.table) == {A} and gauges() == ["ready"]
    daemon.start()
    wait_for(lambda: gauges() == ["ready", "connected"])
    assert relay.process.log().count("the last table judges") == 1


@pytest.mark.parametrize("mode", MODES)
def test_verdicts_lapse_after_the_hold_time(processes, mode):
    daemon, _, relay, speaker, neighbor = start(processes, mode, "--rp-hold-time", 2)
    neighbor.deliver(speaker, announcement(PATH, A, B))
    assert set(speaker.table) == {A}
    daemon.stop()
    speaker.wait_for_table(A, B)
    wait_for(lambda: relay.session()["routes"]["unverified"] == 2)


@pytest.mark.parametrize("mode", MODES)
def test_it_fails_over_and_back_again_and_again(processes, mode):
    first, second = (
        Daemon(processes, "--vrps", write_vrps(processes.folder / f"{asn}.json", [(A, 24, asn)]))
        for asn in (64496, 64497)
    )
    wire = Wire()
    relay = Relay(processes, *wire.arguments, *router_arguments(mode, first, second))
    speaker, neighbor = wire.connect()
    neighbor.deliver(speaker, announcement(PATH, A))
    for _ in range(2):
        speaker.wait_for_table(A)
        first.stop()
        speaker.wait_for_table()
        first.start()
    assert relay.process.stop() == 0  # In mid-switch.
    assert speaker.wait_for_close() == []


def test_keepalives_do_not_wait_for_a_hung_rp(processes):
    daemon, _, relay, speaker, neighbor = start(processes, "query", hold=3)
    speaker.keep_alive()
    daemon.process.signal(signal.SIGSTOP)
    neighbor.send(announcement(PATH, A, B), bgp.message(bgp.KEEPALIVE))
    speaker.wait(lambda: len(speaker.of_kind(bgp.KEEPALIVE)) >= 2)

    # With the queue full, the neighbour's keepalives are stuck behind its routes.
    routes = [[f"10.{high}.{low}.0/24" for low in range(256)] for high in range(40)]
    neighbor.send(*(announcement(PATH, *part) for part in routes))
    neighbor.keep_alive()
    speaker.wait(lambda: len(speaker.of_kind(bgp.KEEPALIVE)) >= 8)
    assert not speaker.updates and relay.session()["keepalives_made"] >= 4

    daemon.process.signal(signal.SIGCONT)
    neighbor.deliver(speaker)
    assert len(speaker.table) == 1 + 40 * 256


def test_a_session_can_end_while_its_routes_wait_for_the_rp(processes):
    daemon, _, relay, speaker, neighbor = start(processes, "query", "--attach")
    daemon.process.signal(signal.SIGSTOP)
    speaker.send(announcement(PATH, A))
    neighbor.send(announcement(PATH, A, B), bgp.message(bgp.NOTIFICATION, b"\6\2"))
    assert speaker.wait_for_close() == [(6, 2)]
    daemon.process.signal(signal.SIGCONT)
    wait_for(lambda: relay.status()["router"]["pending"] == 0)
    assert relay.process.stop() == 0


@pytest.mark.parametrize("mode", MODES)
def test_rps_can_be_replaced_while_routes_flow(processes, mode):
    first, second = (
        Daemon(processes, "--vrps", write_vrps(processes.folder / f"{asn}.json", [(A, 24, asn)]))
        for asn in (64496, 64497)
    )
    wire, settings = Wire(), processes.folder / "relay.conf"

    def configure(*servers):
        lines = "".join(f"{mode} = {server}\n" for server in servers)
        settings.write_text(f"mode = {mode}\nrp-timeout = 1\n{lines}{wire.settings}")

    with socket.create_server(("127.0.0.1", free_port())) as silent:
        mute = "%s:%d" % silent.getsockname()
        one, two = getattr(first, mode), getattr(second, mode)
        configure(one)
        relay = Relay(processes, "--config", settings)
        speaker, neighbor = wire.connect()
        steps = [((mute, two), ()), ((one, mute), (A,)), ((two,), ()), ((one, two), (A,))]
        for servers, table in steps:
            neighbor.send(announcement(PATH, A))
            configure(*servers)
            assert relay.reload()
            neighbor.deliver(speaker, announcement(PATH, B))
            speaker.wait_for_table(B, *table)
        assert relay.process.stop() == 0


@pytest.mark.parametrize("mode", MODES)
def test_a_route_leak_is_dropped_by_aspa(processes, mode):
    _, publish, relay, speaker, neighbor = start(processes, mode, "--role", "customer")
    neighbor.deliver(speaker, announcement(PATH, A), announcement([64500, 64499], "10.0.0.0/8"))
    assert len(speaker.table) == 2
    publish(VRPS, aspas=[{"customer_asid": 64496, "providers": [64501]}])
    speaker.wait_for_table("10.0.0.0/8")
    assert relay.session()["dropped_routes"][0]["reason"] == "the path is invalid by ASPA"
    publish(VRPS, aspas=[{"customer_asid": 64496, "providers": [64500, 64501]}])
    speaker.wait_for_table(A, "10.0.0.0/8")


def test_a_busy_neighbor_does_not_put_off_a_revocation(processes):
    def keep_busy():
        with contextlib.suppress(OSError):
            while not enough.is_set():
                neighbor.send(*updates)

    _, publish, _, speaker, neighbor = start(processes, "query")
    neighbor.deliver(speaker, announcement(PATH, A))
    updates = [
        announcement(PATH, *(f"10.{high}.{low}.0/24" for low in range(256))) for high in range(256)
    ]
    enough, withdrawn = threading.Event(), threading.Event()
    # Parsing every UPDATE would make the speaker the slowest part.
    speaker._record = lambda whole: whole == withdrawal(A) and withdrawn.set()
    sender = threading.Thread(target=keep_busy, daemon=True)
    sender.start()
    try:
        publish([(A, 24, 64497)])
        wait_for(withdrawn.is_set, "the withdrawal")
    finally:
        enough.set()


def test_auto_does_not_give_up_a_table_that_is_behind(processes, tmp_path):
    def set_mode(mode):
        text = f"mode = {mode}\nrtr = {daemon.rtr}\nquery = {daemon.query}\n{wire.settings}"
        (tmp_path / "relay.conf").write_text(text)

    path = write_vrps(tmp_path / "vrps.json", [(A, 24, 64496)])
    daemon, wire = Daemon(processes, "--vrps", path, ration_notifies=True), Wire()
    set_mode("rtr")
    relay = Relay(processes, "--config", tmp_path / "relay.conf")
    speaker, neighbor = wire.connect()
    neighbor.deliver(speaker, announcement(PATH, A, C))
    daemon.change(lambda: write_vrps(path, [(A, 24, 64496), (C, 24, 1)]))
    speaker.wait_for_table(A)
    daemon.change(lambda: write_vrps(path, [(A, 24, 64497), (C, 24, 1)]))  # No Notify for a minute.
    set_mode("auto")
    assert relay.reload()
    speaker.wait_for_table()


def test_paths_that_go_unverified_are_reported(processes, tmp_path):
    path = write_vrps(tmp_path / "vrps.json", VRPS, aspas=aspa_entries({64496: [64501]}))
    daemon, wire, query = Daemon(processes, "--vrps", path), Wire(), f"127.0.0.1:{free_port()}"
    servers = ("--mode", "rtr", "--rtr", daemon.rtr, "--query", query)
    relay = Relay(processes, *wire.arguments, *servers, "--role", "customer")
    speaker, neighbor = wire.connect()
    neighbor.deliver(speaker, announcement(PATH, A))
    relay.process.wait_for_log("paths pass as unverified")
    assert relay.get("/healthz")[0] == 503
    assert re.search(r"^waybill_relay_paths_unverified\S* 1$", relay.get("/metrics")[1], re.M)
    Daemon(processes, "--vrps", path, "--query", query)
    speaker.wait_for_table()
    assert relay.get("/healthz")[0] == 200


def test_a_hung_rp_holds_no_route_for_longer_than_its_roa_is_awaited(processes):
    server, wire = QueryServer(), Wire()
    waits = ("--rp-timeout", 600, "--attach-timeout", 100)
    Relay(
        processes,
        *wire.arguments,
        "--mode",
        "query",
        "--query",
        server.query,
        "--attach",
        *waits,
        wait=False,
    )
    server.greet()
    speaker, neighbor = wire.connect()
    for high in range(20):
        speaker.send(announcement([64511], *(f"10.{high}.{low}.0/24" for low in range(256))))
    neighbor.wait(lambda: len(neighbor.table) == 20 * 256)
