"""A provider's ROA for addresses that it has delegated."""

import json

from daemon import Daemon
from forged import Forge
from harness import waybill
from library import host_fixture, whole  # noqa: F401
from web import request, samples

CUSTOMERS = "10.2.0.0/16"


def test_a_losing_roa_is_reported_or_removed(processes, host, tmp_path):
    with Forge(tmp_path) as forge:
        provider = forge.anchor().ca(resources="10.0.0.0/8")
        provider.ca(resources=CUSTOMERS).roa(2, CUSTOMERS)
        aggregate = provider.roa(1, "10.0.0.0/8-24")
        forge.publish()
        attribute = whole(aggregate.path.read_bytes())
    for setting, hijack in ("report", "valid"), ("enforce", "invalid"):
        daemon = Daemon(processes, *forge.source(), "--longest-path", setting)
        receiver = host("attach", daemon)
        routes = [CUSTOMERS, "10.2.1.0/24", "10.0.0.0/8", "10.3.0.0/24"]
        verdicts = [receiver.origin(route, 1, attribute) for route in routes]
        assert verdicts == [hijack, hijack, "valid", "valid"]
        assert receiver.origin(CUSTOMERS, 2) == "valid"

        metrics = samples(request(daemon.http, "/metrics").text)
        assert metrics["waybill_longest_path_conflicts"] == 1
        assert metrics["waybill_longest_path_enforced"] == (setting == "enforce")
        status = json.loads(request(daemon.http, "/api/v1/status").text)
        (conflict,) = status["longestPath"]["conflicts"]
        sides = [(conflict[s]["asn"], conflict[s]["pathLength"]) for s in ("loser", "winner")]
        assert sides == [("AS1", 2), ("AS2", 3)]
        for prefix, expected in (CUSTOMERS, [conflict]), ("10.3.0.0/24", []):
            explained = json.loads(request(daemon.http, f"/api/v1/explain/1/{prefix}").text)
            assert explained["conflicts"] == expected


def test_a_vrp_file_has_no_paths_to_enforce():
    done = waybill("validate", "--vrps", "-", "--longest-path", "enforce", status=2)
    assert "certificate chains" in done.stderr


def test_the_demo():
    said = waybill("demo", "upstream-hijack").stdout
    assert said.count("valid    invalid") == 2 and "loses to 10.2.0.0/16 max 16 AS2" in said
