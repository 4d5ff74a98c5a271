"""`waybill explain`."""

import json

import pytest

from daemon import write_vrps
from forged import Forge
from harness import time_text, waybill
from troubled import HOSTILE, Troubled


@pytest.fixture(scope="module")
def rpki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rpki")
    with Forge(folder) as forge:
        yield Troubled(forge, folder)


def explain(route, *source):
    """The text and the JSON."""
    command = ["explain", *route.split(), *source]
    return waybill(*command).stdout, json.loads(waybill(*command, "--json").stdout)


@pytest.mark.parametrize(
    "route, state, reason",
    [
        ("192.0.2.128/25 AS64496", "valid", "allows AS64496"),
        ("192.0.2.0/26 AS64496", "invalid", "is a /26, but AS64496 may announce it only up to /25"),
        ("192.0.2.0/24 AS64511", "invalid", "none is for AS64511"),
        ("198.51.100.0/24 AS0", "invalid", "Only VRPs for AS0"),
        ("192.0.0.0/16 AS64496", "not-found", "No VRP covers"),
    ],
)
def test_each_reason(rpki, route, state, reason):
    first, second, *_ = waybill("explain", *route.split(), *rpki.source).stdout.splitlines()
    assert first == f"{route} {state}" and reason in second


def test_a_vrp_comes_with_each_roa_its_chain_and_the_first_expiry(rpki):
    text, answer = explain("AS64496 192.0.2.0/24", *rpki.source)
    (vrp,) = answer["vrps"]
    (source,) = [source for source in vrp["sources"] if source["uri"] == rpki.roa.uri]
    expires = time_text(rpki.expires)
    assert (vrp["relation"], vrp["sourceCount"], source["tal"]) == ("match", 2, "ta")
    assert source["expires"] == source["chain"][0]["notAfter"] == expires < source["notAfter"]
    assert [link["certificate"] for link in source["chain"]] == [rpki.ca.uri, rpki.anchor.uri]
    assert all(part in text for part in (rpki.roa.uri, rpki.ca.uri, rpki.anchor.uri, expires))


def test_a_rejected_roa_comes_with_rule_and_cause(rpki):
    text, answer = explain("192.0.2.0/24 64497", *rpki.source)
    (claim,) = answer["rejected"]
    assert (answer["state"], claim["relation"]) == ("invalid", "match")
    assert (
        claim["uri"] == rpki.revoked.uri and "RFC" in claim["rule"] and "revoked" in claim["cause"]
    )
    assert "would make it valid was rejected" in text
    assert f"{claim['rule']}: {claim['cause']}" in text


def test_a_roa_on_a_stale_manifest_is_found(tmp_path):
    with Forge(tmp_path) as forge:
        ca = forge.anchor().ca()
        ca.roa(64496, "192.0.2.0/24")
        ca.manifest.damage("stale")
        forge.publish()
        text, answer = explain("192.0.2.0/24 64496", *forge.source())
        assert [claim["uri"] for claim in answer["rejected"]] == [ca.manifest.uri]
    assert answer["state"] == "not-found" and "RFC 9286" in text


def test_slurm_entries_are_named(rpki):
    text, answer = explain("192.0.2.0/24 64498", *rpki.source)
    (removed,) = answer["filtered"]
    assert removed["filter"] == {"path": str(rpki.slurm), "line": 1, "comment": HOSTILE}
    assert removed["sources"][0]["uri"] == rpki.filtered.uri
    assert "removed by a SLURM filter" in text and "\x1b" not in text and "<img" in text
    text, answer = explain("203.0.113.0/24 64499", *rpki.source)
    assert answer["state"] == "valid" and f"SLURM assertion in {rpki.slurm}: our lab" in text


def test_a_file_with_an_expired_entry_and_very_many_others(tmp_path):
    others = [("10.0.0.0/8", 8, asn) for asn in range(2, 152)]
    path = write_vrps(tmp_path / "vrps.json", [("10.0.0.0/8", 8, 1, 1000000000), *others])
    text, answer = explain("10.0.0.0/8 1", "--vrps", path)
    assert "would make it valid has expired" in text and "until 2001-09-09T01:46:40Z" in text
    assert (len(answer["vrps"]), answer["omitted"], len(answer["expired"])) == (100, 50, 1)
    assert explain("10.0.0.0/8 151", "--vrps", path)[1]["vrps"][0]["relation"] == "match"


@pytest.mark.parametrize(
    "route, message",
    [("", "give a prefix"), ("10.0.0.1/8 1", "host bits"), ("::/0 x", "AS number")],
)
def test_wrong_usage(route, message):
    assert message in waybill("explain", *route.split(), "--vrps", "none", status=2).stderr
