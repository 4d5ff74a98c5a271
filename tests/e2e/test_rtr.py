"""The RTR server, against a strict client."""

import os
import random
import struct

import pytest

import rtr_client as rtr
from daemon import ROUTER_SPKI, Daemon, aspa_entries, key_entry, write_slurm, write_vrps
from harness import shared, waybill
from rtr_client import Change, Router, encode

A, B, C = ("192.0.2.0/24", 24, 64496), ("198.51.100.0/24", 25, 64497), ("2001:db8::/32", 48, 64498)
KEY = (64496, bytes([1] * 20), ROUTER_SPKI)


@pytest.fixture
def path(tmp_path):
    more = {"bgpsec_keys": [key_entry(64496)], "aspas": aspa_entries({64496: [64497, 64498]})}
    return write_vrps(tmp_path / "vrps.json", [A, C], **more)


@pytest.fixture
def daemon(processes, path):
    return Daemon(processes, "--vrps", path)


def test_each_version_gets_its_own_pdus_and_session(daemon):
    routers = [Router(daemon.rtr_port, version) for version in range(3)]
    for router in routers:
        router.reset()
        assert router.vrps == {A, C}
        assert router.update() == Change([], [])
    assert [router.keys for router in routers] == [set(), {KEY}, {KEY}]
    assert [router.aspas for router in routers] == [{}, {}, {64496: (64497, 64498)}]
    assert [router.timers for router in routers] == [[], [3600, 600, 7200], [3600, 600, 7200]]
    assert len({router.session for router in routers}) == 3


@pytest.mark.parametrize("highest", [1, 2])
def test_a_newer_router_is_told_our_highest_version(processes, path, highest):
    daemon = Daemon(processes, "--vrps", path, "--rtr-max-version", highest)
    for version in (highest + 1, 11):
        with Router(daemon.rtr_port, version) as router:
            report = router.reset()
            assert report[:3] == (
                highest,
                rtr.UNSUPPORTED_VERSION,
                encode(version, rtr.RESET_QUERY),
            )
            assert router.is_closed()
        with Router(daemon.rtr_port, report.version) as router:
            router.reset()
            assert router.vrps == {A, C}


def test_wrong_pdus_draw_the_right_error(daemon):
    rows = [
        (1, encode(2, rtr.RESET_QUERY), rtr.UNEXPECTED_VERSION),
        (0, encode(1, rtr.RESET_QUERY), rtr.UNSUPPORTED_VERSION),  # Version 0 has no code 8.
        (1, encode(1, 5), rtr.UNSUPPORTED_TYPE),
        (1, encode(1, rtr.ASPA), rtr.UNSUPPORTED_TYPE),
        (2, encode(2, rtr.CACHE_RESET), rtr.INVALID_REQUEST),
        (2, encode(2, rtr.RESET_QUERY, size=4), rtr.CORRUPT_DATA),
        (2, encode(2, rtr.SERIAL_QUERY, size=2**32 - 1), rtr.CORRUPT_DATA),
    ]
    for version, pdu, code in rows:
        with Router(daemon.rtr_port, version) as router:
            router.reset()
            router.send(pdu)
            assert router.report()[:3] == (version, code, pdu)
            assert router.is_closed()


def test_an_error_report_is_logged_and_never_answered(daemon):
    good = struct.pack("!II", 0, 9) + b"bad\nnews!"
    for pdu in (
        encode(1, rtr.ERROR_REPORT, 7, good),
        encode(11, rtr.ERROR_REPORT, 4, good),
        encode(1, rtr.ERROR_REPORT, 0, b"\xff" * 8),
        encode(1, rtr.ERROR_REPORT, size=2**20),
    ):
        with Router(daemon.rtr_port) as router:
            router.send(pdu)
            assert router.is_closed()
    assert r'error 7 (Duplicate Announcement Received): "bad\x0anews!"' in daemon.log()


def test_queries_may_come_in_pieces_or_together(daemon):
    with Router(daemon.rtr_port) as router:
        router.socket.setsockopt(6, 1, 1)  # TCP_NODELAY
        for byte in encode(2, rtr.RESET_QUERY):
            router.send(bytes([byte]))
        router.take_answer()
        router.send(
            encode(2, rtr.SERIAL_QUERY, router.session, struct.pack("!I", router.serial)) * 3
        )
        router.socket.shutdown(1)
        assert [router.take_answer() for _ in range(3)] == [Change([], [])] * 3


def test_unknown_serials_and_sessions(daemon, path):
    with Router(daemon.rtr_port) as router, Router(daemon.rtr_port) as stranger:
        router.reset()
        daemon.change(lambda: write_vrps(path, [A, B]))
        assert router.update(router.serial - 1) == rtr.CACHE_RESET
        assert router.update(router.serial + 2) == rtr.CACHE_RESET
        assert router.update(router.serial + 2**31) == rtr.CACHE_RESET
        assert stranger.update(router.serial, router.session + 7) == rtr.CACHE_RESET
        assert router.update().announced == [B]
        assert router.update(session=router.session + 7).code == rtr.CORRUPT_DATA
        assert router.is_closed()


def test_a_vrp_goes_only_with_its_last_copy(processes, tmp_path):
    path = write_vrps(tmp_path / "vrps.json", [A, (*A, 2**32), (*A, 2**33)])
    slurm = write_slurm(tmp_path / "slurm.json", asserted=[A])
    daemon = Daemon(processes, "--vrps", path, "--slurm", slurm)
    with Router(daemon.rtr_port) as eager, Router(daemon.rtr_port) as lazy:
        assert eager.reset() == lazy.reset() == Change([A], [])
        write_vrps(path, [B])
        assert eager.follow() == Change([B], [])
        write_slurm(slurm)
        assert eager.follow() == Change([], [A])
        write_vrps(path, [A, A, C])
        assert eager.follow() == Change([A, C], [B])
        assert lazy.update() == Change([C], [])


def random_set(rng):
    """Few values, so that prefixes share addresses and records come back."""
    prefixes = [(f"{a}/{n}", n) for a in ("10.0.0.0", "10.1.0.0", "2001::") for n in (16, 17, 20)]
    vrps = {(p, n + rng.choice((0, 4, 8)), rng.randrange(3)) for p, n in prefixes * 4}
    keys = {(rng.randrange(1, 4), rng.randrange(3)) for _ in range(4)}
    aspas = {rng.randrange(1, 5): tuple(sorted(rng.sample(range(7, 10), n))) for n in (1, 1, 2)}
    return vrps, keys, aspas


def test_routers_that_skip_serials_end_up_with_the_same_set(daemon, path):
    rng = random.Random(8210)
    routers = [Router(daemon.rtr_port, version % 3) for version in range(9)]
    for router in routers:
        router.reset()
    for _ in range(40):
        vrps, keys, aspas = random_set(rng)
        more = {"bgpsec_keys": [key_entry(*key) for key in keys], "aspas": aspa_entries(aspas)}
        daemon.change(lambda: write_vrps(path, vrps, **more))
        keys = {(asn, bytes([ski] * 20), ROUTER_SPKI) for asn, ski in keys}
        for router in rng.sample(routers, 3):
            change = router.update()
            assert not set(change.announced) & set(change.withdrawn)
            assert router.vrps == vrps
            assert router.keys == (keys if router.version >= 1 else set())
            assert router.aspas == (aspas if router.version >= 2 else {})


def test_notifies_wait_for_the_version_and_are_rationed(processes, path):
    daemon = Daemon(processes, "--vrps", path, "--rtr-notify-interval", 3600, "--refresh", 1)
    with Router(daemon.rtr_port) as router, Router(daemon.rtr_port) as silent:
        router.reset()
        daemon.change(lambda: write_vrps(path, [A]))
        assert router.wait_for_notify() == router.serial + 1
        daemon.change(lambda: write_vrps(path, [B]))
        router.update()
        silent.reset()
        assert router.vrps == {B} and router.notified == silent.notified == []


def test_a_held_back_notify_comes_later(processes, path):
    daemon = Daemon(processes, "--vrps", path, "--refresh", 2, ration_notifies=True)
    with Router(daemon.rtr_port) as router:
        router.reset()
        for vrp in (A, B):
            daemon.change(lambda: write_vrps(path, [vrp]))
            router.follow()
            assert router.vrps == {vrp}


def test_no_data_is_not_fatal_and_a_notify_follows(processes, tmp_path):
    daemon = Daemon(processes, "--vrps", tmp_path / "vrps.json", wait=False)
    with Router(daemon.rtr_port, 1) as router:
        assert router.reset()[:2] == router.update(1, 1)[:2] == (1, rtr.NO_DATA)
        write_vrps(tmp_path / "vrps.json", [A])
        router.wait_for_notify()
        assert router.reset() == Change([A], [])


def test_only_version_2_hears_of_a_restart(daemon):
    with Router(daemon.rtr_port, 1) as old, Router(daemon.rtr_port, 2) as new:
        old.reset(), new.reset()
        assert daemon.stop() == 0
        assert old.is_closed() and new.report()[:2] == (2, rtr.CACHE_RESTART)
    daemon.start()
    with Router(daemon.rtr_port, 2) as router:
        assert router.update(new.serial, new.session) == rtr.CACHE_RESET


def test_timers_are_checked_and_sent(processes, path):
    refused = waybill("serve", "--vrps", path, "--rtr-expire", 3600, status=2)
    assert "RFC 8210 section 6" in refused.stderr
    timers = ("--rtr-refresh", 30, "--rtr-retry", 10, "--rtr-expire", 900)
    with Router(Daemon(processes, "--vrps", path, *timers).rtr_port) as router:
        router.reset()
        assert router.timers == [30, 10, 900]


def drain_answer(router):
    """Counts the prefixes of a full answer, at less cost than Router's checks."""
    counts = {rtr.IPV4: 0, rtr.IPV6: 0}
    router.send(encode(router.version, rtr.RESET_QUERY))
    while (pdu := router.receive()).type != rtr.END_OF_DATA:
        counts[pdu.type] = counts.get(pdu.type, 0) + 1
    router.session, router.serial = pdu.field, int.from_bytes(pdu.body[:4], "big")
    return counts


def test_the_real_files_differ_by_9_announcements_and_6_withdrawals(processes, tmp_path):
    first, second = sorted(shared("vrps").glob("global-*"))
    path = tmp_path / "vrps"
    path.symlink_to(first)
    daemon = Daemon(processes, "--vrps", path, "--at", "2025-07-20T10:05:00Z")
    with Router(daemon.rtr_port) as router:
        counts = drain_answer(router)
        assert counts == {
            3: 1,
            rtr.IPV4: 580366,
            rtr.IPV6: 143155,
            rtr.ROUTER_KEY: 2,
            rtr.ASPA: 100,
        }
        router.apply = lambda *_: None
        (tmp_path / "next").symlink_to(second)
        os.replace(tmp_path / "next", path)
        change = router.follow()
    assert (len(change.announced), len(change.withdrawn)) == (9, 6)
