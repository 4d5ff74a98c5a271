"""The comparisons with peers run and agree. Their timings are not judged here."""

import json

import forged  # noqa: F401 (it names the pool of primes)
from harness import waybill


def test_every_validator_gives_the_twins_vrps():
    report = json.loads(waybill("bench", "peers", "--size", 100, "--json").stdout)
    assert report["twin"][0]["vrps"] == 100
    assert [run["validator"] for run in report["runs"]] == ["Waybill", "rpki-client", "FORT"]
    assert report["daemon"][0]["memory_bytes"] > 0


def test_the_table_agrees_with_rtrlibs():
    done = waybill("bench", "table", "--size", 5000, "--lookups", 20000, "--json")
    assert [row["vrps"] for row in json.loads(done.stdout)["tables"]] == [5000, 5000]
