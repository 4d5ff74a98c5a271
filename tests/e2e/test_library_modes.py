"""Changes, outages, failover and switches, against real daemons."""

import random
import signal
import time

import pytest

from daemon import Daemon, aspa_entries, many_vrps, write_vrps
from forged import Forge
from harness import BRIEF, free_port, wait_for
from library import MODES, Host, host_fixture, judging  # noqa: F401
from mock_rp import Mock

PREFIX, OWNER, HIJACKER = "192.0.2.0/24", 64496, 64511
OWNED, TAKEN = (PREFIX, 24, OWNER), (PREFIX, 24, HIJACKER)
OTHER = ("2001:db8::/32", 48, OWNER)


def serve(processes, path, vrps, *arguments, **options):
    return Daemon(processes, "--vrps", write_vrps(path, vrps), *arguments, **options)


def in_use(router, mode):
    return router.stats()["rtr_server" if mode == "rtr" else "query_server"]


def address(daemon, mode):
    return daemon.rtr if mode == "rtr" else daemon.query


@pytest.mark.parametrize("mode", MODES)
def test_a_change_names_its_prefixes(processes, tmp_path, host, mode):
    path = tmp_path / "vrps.json"
    daemon = serve(processes, path, [OTHER])
    router = host(mode, daemon)
    route = ("192.0.2.128/25", OWNER)
    assert router.origin(*route) == "not-found"
    for vrps, why in (
        ([TAKEN], "wrong origin: the prefix is covered by 192.0.2.0/24-24 AS64511"),
        ([OWNED, TAKEN], "too long: the origin is allowed only 192.0.2.0/24-24 AS64496"),
        ([(PREFIX, 25, OWNER), TAKEN], "it matches 192.0.2.0/24-25 AS64496"),
        ([], "no VRP covers the prefix"),
    ):
        daemon.change(lambda: write_vrps(path, [OTHER, *vrps]))
        assert router.wait_for_change(PREFIX) == {PREFIX}
        # Auto mode may hear of one change from both sources.
        wait_for(lambda: mode != "auto" or why in router.judge(*route)["why"])
        assert why in router.judge(*route)["why"]
    assert router.ask("judge", "nonsense", 1, "-")["error"] == "refused"


def test_more_covering_vrps_than_an_answer_holds_change_no_verdict(processes, tmp_path, host):
    crowded = "2001:db8::/120"  # Each of its VRPs takes 30 bytes of an answer.
    vrps = [(crowded, 120, asn) for asn in range(1, 36000)]
    router = host("query", serve(processes, tmp_path / "v.json", vrps))
    routes = [(crowded, 17), (crowded, HIJACKER), (crowded, 0), ("2001:db8::/121", 17)]
    assert router.origins(routes) == ["valid", "invalid", "invalid", "invalid"]
    assert router.stats()["round_trips"] > len(routes)


@pytest.mark.parametrize("mode", ["rtr", "query"])
def test_blocking_calls_catch_up_by_themselves(processes, tmp_path, host, mode):
    path = tmp_path / "vrps.json"
    daemon = serve(processes, path, [OWNED])
    router, witness = host(mode, daemon), host(mode, daemon)
    router.ask("pause")
    assert router.ask("judge-now", PREFIX, OWNER, "-")["origin"] == "valid"
    assert witness.origin(PREFIX, OWNER) == "valid"
    daemon.change(lambda: write_vrps(path, [TAKEN]))
    witness.wait_for_change(PREFIX)
    assert witness.origin(PREFIX, OWNER) == "invalid"
    assert router.ask("judge-now", PREFIX, OWNER, "-")["origin"] == "invalid"


@pytest.mark.parametrize("mode", MODES)
def test_without_an_rp_nothing_is_guessed(processes, tmp_path, host, mode):
    path = tmp_path / "vrps.json"
    daemon = serve(processes, path, [OWNED])
    daemon.stop()
    router = host(mode, daemon, options=["--rp-hold-time", 1])
    verdict = router.judge(PREFIX, OWNER, role="peer", path=[OWNER])
    assert (verdict["origin"], verdict["path"]) == ("unverified", "unverified")
    assert "Connection refused" in verdict["why"]
    assert router.attach(PREFIX, OWNER)["form"] == "no-answer"

    daemon.start()
    router.wait_for_change("all")
    wait_for(lambda: router.origin(PREFIX, OWNER) == "valid")
    daemon.stop()
    router.wait_for_event("expired" if mode == "rtr" else "have lapsed")
    router.wait_for_change("all")
    wait_for(lambda: router.origin(PREFIX, OWNER) == "unverified")


@pytest.mark.parametrize("mode", MODES)
def test_losing_every_rp_leaves_verdicts_standing(processes, tmp_path, host, mode):
    """The table is so dear that one slow answer does not make auto mode load it."""
    daemon = serve(processes, tmp_path / "vrps.json", [OWNED, *many_vrps(10000 * (mode == "auto"))])
    router = host(mode, daemon, options=["--auto-period", 1])
    assert router.origin(PREFIX, OWNER) == "valid"
    daemon.stop()
    router.wait_for_event("Connection refused")
    assert router.origin(PREFIX, HIJACKER) == ("invalid" if mode == "rtr" else "unverified")
    assert router.changes == []


@pytest.mark.parametrize("mode", ["rtr", "query"])
def test_an_rp_without_data_is_waited_for(processes, tmp_path, host, mode):
    with Forge(tmp_path) as forge:
        forge.anchor().roa(OWNER, PREFIX)
        forge.publish()
        hidden = forge.tree.rename(tmp_path / "hidden")
        forge.tree.mkdir()
        daemon = Daemon(processes, *forge.source(), wait=False)
        router = host(mode, daemon)
        assert "has no data yet" in router.judge(PREFIX, OWNER)["why"]
        daemon.change(lambda: hidden.rename(forge.tree))
    router.wait_for_change("all")
    assert router.origin(PREFIX, OWNER) == "valid"


@pytest.mark.parametrize("mode", ["rtr", "query"])
def test_it_fails_over_and_back_every_time(processes, tmp_path, host, mode):
    preferred = serve(processes, tmp_path / "a.json", [OWNED])
    spare = serve(processes, tmp_path / "b.json", [TAKEN])
    router = host(mode, preferred, spare)
    assert router.origin(PREFIX, OWNER) == "valid"
    for _ in range(2):
        preferred.stop()
        assert router.origin(PREFIX, OWNER) != "unverified"
        router.wait_for_change("all")
        assert (router.origin(PREFIX, OWNER), in_use(router, mode)) == (
            "invalid",
            address(spare, mode),
        )
        preferred.start()
        router.wait_for_change("all")
        assert router.origin(PREFIX, OWNER) == "valid"
    preferred.stop(signal.SIGKILL)  # The router is freed in the middle of this switch.


@pytest.mark.parametrize("mode", ["rtr", "query"])
def test_the_list_of_rps_changes_while_routes_flow(processes, tmp_path, host, mode):
    first, second = (serve(processes, tmp_path / f"{n}.json", [OWNED]) for n in "ab")
    one, two, mute = address(first, mode), address(second, mode), Mock()
    router = host(mode, first, options=["--rp-timeout", BRIEF, "--cache-size", 0])
    routes = [judging(PREFIX, OWNER), judging(PREFIX, HIJACKER)] * 10
    for servers, used in (
        ([one, two], one),
        ([mute.address, one], one),
        ([two], two),
        ([mute.address, one], one),
        ([two, one], two),
    ):
        asked = router.send(*routes, ("servers", mode, *servers), *routes)
        origins = [result.get("origin") for result in router.collect(asked)]
        assert origins == ["valid", "invalid"] * 10 + [None] + ["valid", "invalid"] * 10
        wait_for(lambda: in_use(router, mode) == used)
    assert "not an address" in router.ask("servers", mode, "nonsense")["error"]
    assert in_use(router, mode) == two
    router.ask("servers", mode, mute.address)  # It is freed while it waits for this one.


def test_auto_follows_the_load_with_no_gap(processes, tmp_path, host):
    vrps = many_vrps(3000)
    daemon = serve(processes, tmp_path / "vrps.json", vrps)
    router = host("auto", daemon, options=["--auto-period", 4, "--cache-size", 0])
    chance = random.Random(5)
    bases = []

    def judge_one():
        prefix, _, asn = chance.choice(vrps)[:3]
        origin = chance.choice((asn, HIJACKER + 10**6))
        verdict = router.judge(prefix, origin)
        assert verdict["origin"] == ("valid" if origin == asn != 0 else "invalid")
        bases.append(verdict["basis"])

    deadline = time.monotonic() + 90
    while "table" not in bases[-1:] and time.monotonic() < deadline:
        judge_one()
    assert (bases[0], bases[-1]) == ("query", "table")
    told = router.wait_for_event("switched from attach to rtr: n = ")
    assert "crossover" in told and "m = 3000 VRPs" in told
    router.wait_for_event("switched from rtr to attach: n = ")
    wait_for(lambda: router.stats()["rtr_server"] is None, "the table to go")
    judge_one()
    assert bases[-1] == "query" and router.changes == []


@pytest.mark.parametrize("difference", ["rank", "size"])
def test_auto_has_routes_judged_again_by_another_rps_table(processes, tmp_path, difference):
    first = serve(processes, tmp_path / "a.json", [OWNED])
    second = serve(processes, tmp_path / "b.json", [TAKEN] + [OTHER] * (difference == "size"))
    down = ["--rtr", f"127.0.0.1:{free_port()}"] * (difference == "rank")
    servers = ["--query", first.query, *down, "--rtr", second.rtr]
    router = Host(processes, "--mode", "auto", *servers, "--auto-period", 1, "--cache-size", 0)
    assert router.origin(PREFIX, OWNER) == "valid"
    wait_for(lambda: "invalid" in router.origins([(PREFIX, OWNER)] * 300), "the table")
    router.wait_for_change("all")
    time.sleep(1)  # A table that agreed would go after a quarter of this.
    assert router.stats()["switches"] == 1
    router.close()


def test_auto_uses_whichever_server_answers(processes, tmp_path):
    daemon = serve(processes, tmp_path / "vrps.json", [OWNED])
    nobody = f"127.0.0.1:{free_port()}"
    router = Host(processes, "--mode", "auto", "--rtr", daemon.rtr, "--query", nobody)
    assert router.judge(PREFIX, OWNER)["basis"] == "table"
    router.wait_for_event("to rtr: no query server answers")
    router.close()


def test_the_mode_can_be_set_while_running(processes, tmp_path, host):
    daemon = serve(processes, tmp_path / "vrps.json", [OWNED])
    router = host("query", daemon)
    for mode, basis in ("rtr", "table"), ("attach", "query"), ("rtr", "table"), ("query", "query"):
        assert router.set_mode(mode)
        assert router.origin(PREFIX, OWNER) == "valid"
        wait_for(lambda: router.stats()["active_mode"] == mode)
        assert router.judge(PREFIX, OWNER)["basis"] == basis
    assert router.stats()["switches"] == 4
    lone = Host(processes, "--mode", "query", "--query", daemon.query)
    assert not lone.set_mode("rtr") and not lone.set_mode("auto")
    lone.close()


def test_the_cache_is_bounded_and_short_lived(processes, tmp_path, host):
    daemon = serve(processes, tmp_path / "vrps.json", [OWNED])
    router = host("query", daemon, options=["--cache-size", 100, "--cache-ttl", 1])
    routes = [(f"10.{n // 256}.{n % 256}.0/24", OWNER) for n in range(6000)]
    assert set(router.origins(routes)) == {"not-found"}
    assert router.stats()["cache_entries"] <= 100
    wait_for(lambda: router.stats()["cache_entries"] == 0, "the cache to empty")
    assert not router.judge(*routes[-1])["cached"]


def test_aspas_come_in_pages(processes, tmp_path, host):
    aspas = {customer: list(range(70000, 70050)) for customer in [*range(1, 900), 2**32 - 1]}
    path = write_vrps(tmp_path / "vrps.json", [OWNED], aspas=aspa_entries(aspas))
    router = host("query", Daemon(processes, "--vrps", path))
    for customer in 1, 450, 899, 2**32 - 1:
        assert router.judge(PREFIX, 1, role="peer", path=[70049, customer])["path"] == "valid"
        assert router.judge(PREFIX, 1, role="peer", path=[70050, customer])["path"] == "invalid"


@pytest.mark.parametrize("mode", ["rtr", "query"])
def test_tls_verifies_the_server(processes, tmp_path, mode):
    with Forge(tmp_path, https=True) as forge:
        port = free_port()
        files = ("--tls-cert", forge.server_certificate, "--tls-key", forge.server_key)
        serve(processes, tmp_path / "v.json", [OWNED], f"--{mode}-tls", f"127.0.0.1:{port}", *files)
    options = ["--mode", mode, f"--{mode}", f"localhost:{port}", f"--{mode}-tls"]
    trusting = Host(processes, *options, "--tls-ca", forge.ca_file)
    assert trusting.origins([(PREFIX, OWNER), (PREFIX, HIJACKER)]) == ["valid", "invalid"]
    trusting.close()
    wary = Host(processes, *options)
    verdict = wary.judge(PREFIX, OWNER)
    assert verdict["origin"] == "unverified" and "certificate" in verdict["why"]
    wary.close()
