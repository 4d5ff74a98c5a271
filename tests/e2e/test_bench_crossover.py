"""`waybill bench crossover`, too small and too short for its figures to mean anything."""

import csv
import json
from xml.etree import ElementTree

import pytest

from daemon import Daemon, many_vrps, write_vrps
from harness import shared, waybill

BENCH = ("bench", "crossover")
TINY = (*BENCH, "--quick", "--repeats", 1, "--trial-ms", 1, "--routes", 300)
MODES = {"rtr", "attach", "attach-uncached", "query", "linear-scan"}


def test_the_json_and_the_files(tmp_path):
    result = json.loads(waybill(*TINY, "--size", 480, "--json", "--output", tmp_path).stdout)
    assert result == json.loads((tmp_path / "results.json").read_text())
    assert result["verdicts_agree"] and result["verdicts"] > 1000

    assert [row["m"] for row in result["crossovers"]] == [120, 240, 480]
    for row in result["crossovers"]:
        assert all(row[key] is None or row[key] > 0 for key in ("measured_n", "predicted_n"))
        assert row["paper_n"] == pytest.approx(row["m"] / 4 + 1.5, abs=0.1)
        assert {cost["mode"] for cost in result["costs"] if cost["m"] == row["m"]} >= MODES
    for row in result["crossings"]:
        assert (row["measured_n"] is None) == row["note"].startswith("no crossing")
    assert {row["round_trip_seconds"] for row in result["crossings"]} == {0, 0.001, 0.01}
    assert len(result["targets"]) == 6 and len(result["revocation"]) == 4

    # A route that comes alone really goes to the RP, through the delay, and is really verified.
    for row in result["stages"]:
        assert (row["t1"] > 0) == (row["mode"] == "rtr") != (row["t5"] > 0)
        assert row["t6"] == 0 or row["mode"] == "attach"
    assert any(row["t6"] > 0 for row in result["stages"])
    for row in result["costs"]:
        if row["mode"] in ("attach", "query") and row["n"] < 0.01:
            assert row["round_trips"] == 1 and row["p50_seconds"] >= row["round_trip_seconds"]

    for name, rows in result.items():
        if isinstance(rows, list):
            with open(tmp_path / f"{name}.csv", newline="") as file:
                assert [list(row) for row in csv.DictReader(file)] == [list(row) for row in rows]
    page = (tmp_path / "report.html").read_text()
    for name in "cost", "crossover", "stages", "latency":
        svg = (tmp_path / f"{name}.svg").read_text()
        assert ElementTree.fromstring(svg).tag.endswith("svg") and svg in page
    assert "<script" not in page and "src=" not in page


def test_a_running_rp_has_one_size(tmp_path, processes):
    vrps, forged = write_vrps(tmp_path / "vrps.json", many_vrps(100)), tmp_path / "forged"
    waybill("forge", "--vrps", vrps, "--output", forged, "--roas", 10)
    daemon = Daemon(processes, "--tal", forged / "tals", "--from", forged / "rsync")
    text = waybill(*TINY, "--rtr", daemon.rtr, "--query", daemon.query).stdout
    assert "ROAs: a running RP" in text and "With 100 VRPs" in text and "All modes agreed" in text


def test_routes_without_roas_cannot_show_attach_mode(tmp_path):
    vrps = write_vrps(tmp_path / "vrps.json", [("192.0.2.0/24", 24, 64496)])
    mrt = shared("mrt/rrc06.updates.20150401.gz")
    assert "none of the routes" in waybill(*TINY, "--vrps", vrps, "--mrt", mrt, status=1).stderr


def test_bad_input_is_named(tmp_path):
    missing, empty = tmp_path / "missing", write_vrps(tmp_path / "empty.json", [])
    for arguments, status, text in (
        (("--rtr", "127.0.0.1:1"), 2, "both --rtr and --query"),
        (("--vrps", missing, "--cache", missing), 2, "only one of"),
        (("--vrps", missing), 2, str(missing)),
        (("--vrps", empty), 2, "no VRPs"),
        (("--mrt", empty), 2, str(empty)),
        (("--output", empty / "folder"), 2, "folder"),
        (("--tal", missing, "--from", tmp_path), 1, str(missing)),
        (("--rtr", "127.0.0.1:1", "--query", "127.0.0.1:1"), 1, "127.0.0.1:1"),
    ):
        assert text in waybill(*BENCH, *arguments, status=status).stderr
