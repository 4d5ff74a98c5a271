"""RPs that misbehave, and the inputs on which rtrlib is known to."""

import contextlib
import ipaddress
import random
import socket
import struct
import threading
import time

import pytest

import query_client as query
import rtr_client as rtr
from daemon import Daemon, aspa_entries, write_vrps
from harness import BRIEF, wait_for
from library import BUDGET, host_fixture, judging, rfc6811  # noqa: F401
from mock_rp import QueryServer, RtrCache, encode_vrps

PREFIX, OWNER = "192.0.2.0/24", 64496
OWNED, TAKEN, OTHER = (PREFIX, 24, OWNER), (PREFIX, 24, 64511), ("10.0.0.0/8", 8, OWNER)


@pytest.fixture
def cache():
    return RtrCache()


@pytest.fixture
def loaded(cache, host):
    router = host("rtr", cache)
    cache.load(OWNED)
    assert router.origin(PREFIX, OWNER) == "valid"
    return router


def test_an_interrupted_reset_neither_wedges_nor_shows(cache, loaded):
    cache.notify()
    cache.send(rtr.encode(1, rtr.CACHE_RESET))
    cache.take_reset()
    cache.send(cache.pdu(rtr.CACHE_RESPONSE), cache.prefix(TAKEN))
    assert loaded.origin(PREFIX, OWNER) == "valid"
    cache.load(TAKEN, OTHER)
    loaded.wait_for_change("all")
    assert loaded.origins([(PREFIX, OWNER), ("10.0.0.0/8", OWNER)]) == ["invalid", "valid"]


def test_an_update_is_seen_whole_or_not_at_all(cache, loaded):
    """The route's VRP goes first, and another that allows it comes last."""
    filler = [(f"10.{n // 256}.{n % 256}.0/24", 24, 1) for n in range(8000)]
    cache.notify()
    cache.answer(cache.prefix(OWNED, 0), *map(cache.prefix, [*filler, (PREFIX, 25, OWNER)]))
    while PREFIX not in loaded.changes:
        assert loaded.origin(PREFIX, OWNER) == "valid"
    assert loaded.origin("192.0.2.0/25", OWNER) == "valid"


def test_a_refused_update_is_followed_by_a_reload(cache, loaded):
    cache.notify()
    cache.answer(cache.prefix(OWNED, 0), cache.prefix(OTHER, 0))
    loaded.wait_for_event("it withdrew a record that it never announced")
    cache.load(TAKEN)
    loaded.wait_for_change("all")
    assert loaded.origin(PREFIX, OWNER) == "invalid"


def test_a_stale_session_and_no_data_cost_no_retry_interval(cache, loaded):
    cache.notify()
    cache.send(cache.error(rtr.CORRUPT_DATA, b"wrong\nsession"))
    loaded.wait_for_event("it reports error 0: wrong?session")
    cache.take_reset()
    cache.send(cache.error(rtr.NO_DATA))
    loaded.wait_for_event("it has no data yet")
    assert loaded.origin(PREFIX, OWNER) == "valid"
    cache.load(TAKEN)
    loaded.wait_for_change("all")


def test_another_session_id_is_reported_to_the_cache(cache, loaded):
    cache.notify()
    cache.session += 1
    cache.answer(cache.prefix(TAKEN))
    version, kind, code, size, quoted = struct.unpack("!BBHII", cache.read(12))
    assert (version, kind, code) == (1, rtr.ERROR_REPORT, rtr.CORRUPT_DATA)
    assert cache.read(size - 12)[:quoted] == cache.pdu(rtr.CACHE_RESPONSE)
    loaded.wait_for_event("its session ID has changed")
    assert loaded.origin(PREFIX, OWNER) == "valid"


@pytest.mark.parametrize(
    "pdus, cause",
    [
        (lambda c: [c.prefix((PREFIX, 23, 1))], "impossible record"),
        (lambda c: [c.prefix(("192.0.2.0/33", 33, 1))], "impossible record"),
        (lambda c: [c.prefix(("192.0.2.1/24", 24, 1))], "impossible record"),
        (lambda c: [c.prefix(OWNED)] * 2, "announced a record twice"),
        (lambda c: [c.prefix(("::/0", 0, 1))] * 2, "announced a record twice"),
        (lambda c: [c.pdu(rtr.CACHE_RESPONSE)], "out of place"),
        (lambda c: [rtr.encode(1, rtr.IPV4, size=2**20)], "claims 1048576 bytes"),
    ],
)
def test_a_bad_table_is_never_used(cache, host, pdus, cause):
    router = host("rtr", cache)
    cache.take_reset()
    cache.answer(*pdus(cache))
    verdict = router.judge(PREFIX, OWNER)
    assert verdict["origin"] == "unverified" and cause in verdict["why"]


def test_reserved_flags_are_ignored(cache, host):
    router = host("rtr", cache)
    cache.take_reset()
    cache.answer(cache.prefix(OWNED, 0x81))
    assert router.origin(PREFIX, OWNER) == "valid"
    cache.notify()
    cache.answer(cache.prefix(OWNED, 0x80))
    router.wait_for_change(PREFIX)
    assert router.origin(PREFIX, OWNER) == "not-found"


@pytest.mark.parametrize("refuses", [False, True])
def test_it_steps_down_to_version_0(host, refuses):
    cache = RtrCache(version=0)
    router = host("rtr", cache)
    assert cache.take_reset() == 1
    if refuses:
        cache.send(cache.error(rtr.UNSUPPORTED_VERSION))
        assert cache.take_reset() == 0
    cache.answer(cache.prefix(OWNED))
    assert router.origin(PREFIX, OWNER) == "valid"
    cache.notify()
    cache.answer(cache.prefix(OWNED, 0))
    assert router.wait_for_change(PREFIX) == {PREFIX}


def test_it_polls_as_told_and_passes_over_odd_router_keys(cache, host):
    router = host("rtr", cache)
    cache.take_reset()
    cache.answer(cache.prefix(OWNED), rtr.encode(1, rtr.ROUTER_KEY, 256, bytes(4000)), refresh=1)
    assert router.origin(PREFIX, OWNER) == "valid"
    cache.expect(rtr.SERIAL_QUERY)


def test_the_table_is_right_at_every_length(cache, host):
    """Chains of nested prefixes take rtrlib's trie to its full depth."""
    chance = random.Random(9)

    def cut(kind, address, length):
        return str(kind((address, length), strict=False))

    vrps = []
    for kind, bits in (ipaddress.IPv4Network, 32), (ipaddress.IPv6Network, 128):
        address = chance.getrandbits(bits)
        for length in range(bits + 1):
            for flip in {0, 1 << bits - max(length, 1)}:
                vrps.append((cut(kind, address ^ flip, length), length, 1000 * bool(flip) + length))
    router, held = host("rtr", cache), set()
    cache.take_reset()
    for share in 1, 0.5, 0.03:
        wanted = {vrp for vrp in vrps if chance.random() < share}
        if held:
            cache.notify()
        changed = sorted(held ^ wanted)
        chance.shuffle(changed)
        cache.answer(*(cache.prefix(vrp, vrp in wanted) for vrp in changed))
        if held:
            assert router.wait_for_change(changed[0][0]) == {vrp[0] for vrp in changed}
        held = wanted
        routes = [(prefix, asn) for prefix, _, asn in vrps[:3] + vrps[3::4] + vrps[-3:]]
        assert router.origins(routes) == [rfc6811(held, *route) for route in routes]


def test_a_reset_connection_raises_no_signal(cache, loaded):
    cache.send(cache.pdu(rtr.NOTIFY, b"\0\0\0\2"))
    cache.peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    cache.load(TAKEN)
    loaded.wait_for_change("all")


@pytest.fixture
def server():
    return QueryServer()


@pytest.fixture
def asker(server, host):
    """It has the answer for PREFIX in its cache."""
    router = host("query", server)
    server.greet()
    assert ask(router, server, OWNED)["origin"] == "valid"
    assert router.judge(PREFIX, OWNER)["cached"]
    return router


def ask(router, server, *vrps, prefix=PREFIX, **expiry):
    asked = router.send(judging(prefix, OWNER))
    assert server.expect(query.COVERING) == query.encode_prefix(prefix)
    server.answer(encode_vrps(*vrps, **expiry))
    return router.collect(asked)[0]


@pytest.mark.parametrize("kind, step", [(query.CHANGE, 2), (query.HEARTBEAT, 1)])
def test_a_missed_push_drops_the_cache(server, asker, kind, step):
    server.notice(kind, step)
    asker.wait_for_change("all")
    assert ask(asker, server, TAKEN)["origin"] == "invalid"
    assert asker.stats()["missed_pushes"] == 1


def test_unknown_notices_and_changes_are_skipped(server, asker):
    server.notice(query.HEARTBEAT, 0)
    server.notice(200, 0)
    server.notice(query.CHANGE, 1, b"\x63\2hi" + b"\1\5" + query.encode_prefix(PREFIX))
    assert asker.wait_for_change(PREFIX) == {PREFIX}
    assert asker.stats()["missed_pushes"] == 0


@pytest.mark.parametrize("missed", [0, 1])
def test_a_new_connection_tells_whether_anything_was_missed(server, asker, missed):
    server.sequence += missed
    server.greet()
    asker.wait_for_event("using query server", 2)
    assert not ask(asker, server, OWNED)["cached"]
    assert asker.changes == ["all"] * missed


def test_an_answer_is_not_kept_past_its_expiry(server, asker):
    vrp, soon = ("10.0.0.0/8", 8, OWNER), int(time.time()) + 1
    assert (
        soon <= ask(asker, server, vrp, prefix=vrp[0], expires=soon)["expires"] <= time.time() + 1
    )
    wait_for(lambda: time.time() > soon + 1)
    assert ask(asker, server, prefix=vrp[0])["origin"] == "not-found"


@pytest.mark.parametrize(
    "body, status, cause",
    [
        (encode_vrps(OTHER)[:-1], query.OK, "malformed"),
        (encode_vrps(("10.0.0.0/8", 7, OWNER)), query.OK, "malformed"),
        (b"", query.NOT_FOUND, "unanswered"),
        (b"", query.NO_DATA, "it has no data"),
    ],
)
def test_a_bad_answer_gives_no_verdict(server, asker, body, status, cause):
    asked = asker.send(judging(OTHER[0], OWNER))
    server.serve(query.COVERING, body, status)
    verdict = asker.collect(asked)[0]
    assert verdict["origin"] == "unverified" and cause in verdict["why"]


def test_open_questions_go_to_the_next_rp(server, host):
    spare = QueryServer()
    router = host("query", server, spare, options=["--rp-timeout", BRIEF])
    server.greet()
    cancelled, kept = router.send(judging(PREFIX, OWNER), judging(PREFIX, OWNER))
    router.ask("cancel", cancelled)
    spare.greet()
    spare.serve(query.COVERING, encode_vrps(OWNED))
    assert router.collect([kept])[0]["origin"] == "valid"
    assert router.stats()["pending"] == 0 and cancelled not in router.results
    router.wait_for_event(f"no answer for {1000 * BRIEF} ms")


def test_open_questions_go_to_the_table_after_a_switch(server, cache, host):
    router = host("query", server, cache)
    server.greet()
    asked = router.send(judging(PREFIX, OWNER))
    server.expect(query.COVERING)
    assert router.set_mode("rtr")
    cache.load(OWNED)
    assert router.collect(asked)[0]["basis"] == "table"


def test_a_server_without_aspas_costs_only_the_path(server, asker):
    asked = asker.send(judging(PREFIX, OWNER, role="peer", path=[OWNER]))
    server.serve(query.ASPAS, status=query.UNKNOWN_TYPE)
    verdict = asker.collect(asked)[0]
    assert (verdict["origin"], verdict["path"]) == ("valid", "unverified")


def test_routes_wait_only_so_long_for_aspas(cache, host):
    def greet_and_say_no_more(server):
        with contextlib.suppress(OSError, AssertionError):
            while True:
                server.greet()
                while server.peer.recv(100):
                    pass

    servers = [QueryServer() for _ in range(3)]
    for server in servers:
        threading.Thread(target=greet_and_say_no_more, args=[server], daemon=True).start()
    router = host("rtr", cache, *servers, options=["--rp-timeout", BRIEF])
    cache.load(OWNED)
    verdict = router.judge(PREFIX, OWNER, role="peer", path=[OWNER])
    assert (verdict["origin"], verdict["path"]) == ("valid", "unverified")
    assert "in time" in verdict["why"]


def test_expiries_follow_a_step_of_either_clock(server, asker):
    def expiry_by_our_clock(ahead):
        server.clock_ahead = ahead
        server.notice(query.CHANGE, 1, b"\1\5" + query.encode_prefix(PREFIX))
        asker.wait_for_change(PREFIX)
        return ask(asker, server, OWNED, expires=tomorrow + ahead)["expires"]

    tomorrow = int(time.time()) + 86400
    for ahead in (-30 * 86400, 30 * 86400, 0):
        wait_for(lambda: abs(expiry_by_our_clock(ahead) - tomorrow) <= 2)


def test_routes_that_await_a_table_leave_room_for_attaching(cache, server, host):
    router = host("rtr", cache, server)
    cache.take_reset()
    router.send(*(judging(f"10.{n // 256}.{n % 256}.0/24", 1) for n in range(4096)))
    asked = router.send(("attach", PREFIX, OWNER, "-", BUDGET))
    server.greet()
    server.serve(query.ROUTE_ROA, status=query.NOT_FOUND)
    assert router.collect(asked)[0]["value"] == ""
    assert router.stats()["pending"] == 4096


def test_a_long_pause_before_a_large_change_is_not_held_against_the_server(server, asker):
    asker.ask("pause")
    prefixes = (query.encode_prefix(f"10.{n // 256}.{n % 256}.0/24") for n in range(12000))
    server.notice(query.CHANGE, 1, b"".join(b"\1\5" + prefix for prefix in prefixes))
    time.sleep(31)  # Three heartbeats.
    asked = asker.send(("judge-now", *judging(PREFIX, OWNER)[1:]))
    server.serve(query.COVERING, encode_vrps(TAKEN))
    assert asker.collect(asked)[0]["origin"] == "invalid"


def test_blocking_calls_catch_up_with_a_restart_and_with_aspas(processes, host, tmp_path):
    def publish(vrp, provider):
        aspas = aspa_entries({OWNER: [provider]})
        return write_vrps(tmp_path / "vrps.json", [vrp], aspas=aspas)

    def judge_now():
        verdict = router.ask(
            "judge-now", *judging(PREFIX, OWNER, role="customer", path=[7, OWNER])[1:]
        )
        return verdict["origin"], verdict["path"]

    daemon = Daemon(processes, "--vrps", publish(OWNED, 7))
    router = host("rtr", daemon)
    router.ask("pause")
    assert judge_now() == ("valid", "valid")
    daemon.stop()
    publish(TAKEN, 8)
    daemon.start()
    time.sleep(2.2)  # After such a pause, a server that has failed is tried again at once.
    assert judge_now() == ("invalid", "invalid")


@pytest.mark.parametrize("is_behind", [False, True])
def test_auto_falls_back_on_its_table_when_the_query_server_fails_last(cache, host, is_behind):
    server = QueryServer()
    router = host("auto", options=["--rtr", cache.rtr, "--query", server.query])
    server.greet()
    burst = router.send(*(judging(f"10.0.{number}.0/24", 1) for number in range(200)))
    for _ in burst:
        server.serve(query.COVERING)
    router.collect(burst)
    cache.load(OWNED)
    router.wait_for_event("to rtr")
    cache.close()
    router.wait_for_event("from rtr to attach")
    if is_behind:
        prefix = query.encode_prefix(PREFIX)
        server.notice(query.CHANGE, 1, bytes([1, len(prefix)]) + prefix)
        router.wait_for_change(PREFIX)
    server.close()
    assert router.origin(PREFIX, 7) == ("unverified" if is_behind else "invalid")
