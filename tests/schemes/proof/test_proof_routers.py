"""Proofs between the daemon and libwaybill."""

import time

import pytest

import query_client as query
from bgp import announcement, attribute
from daemon import Daemon, write_vrps
from forged import Forge
from harness import BRIEF, PATIENCE, wait_for, waybill
from library import host_fixture, record, whole  # noqa: F401
from mock_rp import QueryServer
from relayed import Relay, Wire

EVIDENCE, PROOF = 8, 3
PREFIX, OWNER = "192.0.2.0/24", 64496
VRPS = [(PREFIX, 24, OWNER), ("10.0.0.0/8", 8, 1)]
ROUTES = [(PREFIX, OWNER, "valid"), (PREFIX, 7, "invalid"), ("11.0.0.0/8", 7, "not-found")]


@pytest.fixture
def trust(tmp_path):
    waybill("proof", "keygen", tmp_path / "rp")
    return ["--scheme", "proof", "--scheme-key", tmp_path / "rp.pub"]


@pytest.fixture
def serve(processes, tmp_path, trust):
    path = write_vrps(tmp_path / "vrps.json", VRPS)
    return lambda *more: Daemon(
        processes, "--vrps", path, "--proof-key", tmp_path / "rp.key", *more
    )


def summary(verdict):
    return verdict["origin"], verdict["basis"], verdict["evidence"]


def test_a_proof_counts_until_a_newer_root_is_seen(serve, host, trust, tmp_path):
    daemon = serve()
    sender, receiver = host("query", daemon, options=trust), host("attach", daemon, options=trust)
    assert summary(receiver.judge(PREFIX, OWNER)) == ("valid", "queried-proof", "absent")
    for prefix, origin, verdict in ROUTES:
        old = sender.attach(prefix, origin)["value"]
        assert summary(receiver.judge(prefix, origin, old)) == (verdict, "attached-proof", "used")
    assert summary(receiver.judge(PREFIX, 7, old)) == ("invalid", "queried-proof", "refused")
    assert sender.attach(prefix, origin, received=old)["value"] == old
    assert sender.attach(prefix, origin, len(old) - 1)["value"] == b""

    daemon.change(lambda: write_vrps(tmp_path / "vrps.json", VRPS + [(prefix, 8, 1)]))
    receiver.wait_for_change(prefix)
    assert summary(receiver.judge(prefix, 7, old)) == ("invalid", "queried-proof", "ignored")
    assert summary(receiver.judge(prefix, 7, old)) == ("invalid", "queried-proof", "superseded")

    lines = "".join(f"{prefix} AS{origin}\n" for prefix, origin, _ in ROUTES)
    for mode in "attach", "query":
        options = ["--mode", mode, "--query", daemon.query, "--proof-trust", tmp_path / "rp.pub"]
        said = waybill("check", *options, "--rp-timeout", PATIENCE, input=lines).stdout
        assert said.split()[2::3] == ["valid", "invalid", "invalid"]


def test_without_an_rp_a_verdict_ends_with_its_root(serve, host, trust):
    daemon = serve("--proof-lifetime", 8)
    sender, receiver = host("query", daemon, options=trust), host("attach", daemon, options=trust)
    first = sender.judge(PREFIX, 7)["expires"]
    wait_for(lambda: sender.judge(PREFIX, 7)["expires"] > first, "a renewed root")
    attribute = sender.attach(PREFIX, 7)["value"]
    daemon.stop()
    receiver.wait_for_event("refused")
    verdict = receiver.judge(PREFIX, 7, attribute)
    assert summary(verdict) == ("invalid", "attached-proof", "used")
    assert verdict["expires"] <= time.time() + 8
    wait_for(lambda: time.time() > verdict["expires"] + 1, "the root's expiry")
    assert summary(receiver.judge(PREFIX, 7, attribute)) == ("unverified", "none", "refused")


@pytest.mark.parametrize("lie", ["transplanted", "none"])
def test_a_lying_server_is_passed_over(serve, host, trust, lie):
    daemon, liar = serve(), QueryServer()
    absence = host("query", daemon, options=trust).attach("11.0.0.0/8", 7)["value"][4:]
    receiver = host("query", liar, daemon, options=trust)
    liar.greet()
    receiver.wait_for_event(liar.address)
    asked = receiver.send(("judge", PREFIX, 7, "-"))
    if lie == "none":
        liar.serve(EVIDENCE, status=query.NOT_FOUND)
    else:
        liar.serve(EVIDENCE, absence)
    assert summary(receiver.collect(asked)[0]) == ("invalid", "queried-proof", "absent")
    receiver.wait_for_event("does not offer" if lie == "none" else "it is for 11.0.0.0/8")
    liar.close()


def proof_of(sender, prefix):
    """The attribute, and the proof in it."""
    attribute = sender.attach(prefix, 7)["value"]
    return attribute, attribute[4:]


def test_a_server_that_stays_under_an_old_root_is_passed_over(serve, host, trust, tmp_path):
    daemon, laggard, prefix = serve(), QueryServer(), "11.0.0.0/8"
    sender = host("query", daemon, options=trust)
    old = {route: proof_of(sender, route)[1] for route in (prefix, PREFIX)}
    daemon.change(lambda: write_vrps(tmp_path / "vrps.json", VRPS + [(prefix, 8, 1)]))
    sender.wait_for_change(prefix)
    receiver = host("attach", laggard, daemon, options=trust)
    laggard.greet()
    receiver.wait_for_event(laggard.address)
    asked = receiver.send(("judge", PREFIX, 7, "-"))
    laggard.serve(EVIDENCE, old[PREFIX])
    receiver.collect(asked)

    # A route brings the new root while the question is open, which excuses one answer.
    asked = receiver.send(("judge", prefix, 7, "-"))
    laggard.expect(EVIDENCE)
    assert receiver.judge(PREFIX, 7, proof_of(sender, PREFIX)[0])["basis"] == "attached-proof"
    laggard.answer(old[prefix])
    laggard.serve(EVIDENCE, old[prefix])
    assert summary(receiver.collect(asked)[0]) == ("invalid", "queried-proof", "absent")
    receiver.wait_for_event("is older than serial")
    laggard.close()


def test_a_server_that_calls_a_proof_too_large_settles_nothing(serve, host, trust):
    attribute, liar = proof_of(host("query", serve(), options=trust), PREFIX)[0], QueryServer()
    receiver = host("attach", liar, options=trust)
    liar.greet()
    receiver.wait_for_event(liar.address)
    for attached, origin in (("-", "unverified"), (attribute.hex(), "invalid")):
        asked = receiver.send(("judge", PREFIX, 7, attached))
        liar.serve(EVIDENCE, status=query.TOO_LARGE)
        assert receiver.collect(asked)[0]["origin"] == origin
    liar.close()


def test_a_receiver_without_the_key_still_gets_the_roa(processes, host, trust, tmp_path):
    with Forge(tmp_path) as forge:
        roa = forge.anchor().ca().roa(OWNER, PREFIX)
        forge.publish()
        signed = roa.path.read_bytes()
        daemon = Daemon(processes, *forge.source(), "--proof-key", tmp_path / "rp.key")
    sent = host("query", daemon, options=trust).attach(PREFIX, OWNER)
    assert (sent["form"], sent["value"][1]) == ("by-hash", PROOF)
    assert host("attach", daemon).judge(PREFIX, OWNER, sent["value"])["basis"] == "attachment"
    wary = host("attach", daemon, options=trust)
    assert wary.judge(PREFIX, OWNER, whole(signed))["basis"] == "queried-proof"
    assert wary.judge(PREFIX, OWNER, b"\1" + record(PROOF, b"x"))["evidence"] == "refused"


def test_a_proved_verdict_outlasts_the_hold_time(processes, serve, host, trust, tmp_path):
    daemon, wire = serve(), Wire()
    proof = attribute(255, host("query", daemon, options=trust).attach(PREFIX, 7)["value"])
    settings = ("--mode", "attach", "--query", daemon.query, "--rp-hold-time", BRIEF)
    Relay(processes, *wire.arguments, *settings, "--proof-trust", tmp_path / "rp.pub")
    speaker, neighbor = wire.connect()
    neighbor.deliver(speaker, announcement([64500, 7], "10.0.0.0/8"))
    daemon.stop()
    neighbor.deliver(speaker, announcement([64500, 7], PREFIX, more=proof))
    speaker.wait(lambda: "10.0.0.0/8" in speaker.table)
    neighbor.deliver(speaker)
    assert PREFIX not in speaker.table
