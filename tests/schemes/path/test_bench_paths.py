"""`waybill bench paths`."""

import json
import struct
from xml.etree import ElementTree

import pytest

import bgp
from harness import waybill

SIZES = {"head-tail": [101, 194, 194], "every hop": [101, 194, 288], "id2r": [169, 283, 396]}


def mrt_record(path):
    body = struct.pack("!IIHH8x", path[0], 2, 0, 1) + bgp.announcement(path, "192.0.2.0/24")
    return struct.pack("!IHHI", 0, 16, 4, len(body)) + body


def test_it_measures_and_plots_each_scheme(tmp_path):
    mrt = tmp_path / "updates.mrt"
    mrt.write_bytes(b"".join(map(mrt_record, ([3, 1], [3, 3, 3, 1], [5, 4, 3, 1]))))
    options = ("--longest=3", "--repeats=1", "--json", "--mrt", mrt, "--output", tmp_path)
    report = json.loads(waybill("bench", "paths", *options).stdout)
    assert [row["length"] for row in report["lengths"]] == [2, 4]
    if not report["costs"]:
        pytest.skip("the build has no path scheme")
    for scheme in {row["scheme"] for row in report["costs"]}:
        rows = [row for row in report["costs"] if row["scheme"] == scheme]
        assert [row["bytes"] for row in rows] == SIZES[scheme]
        assert all(row["sign_seconds"] > 0 and row["verify_seconds"] > 0 for row in rows)
        for name in ("bytes", "sign", "verify"):
            text = "".join(ElementTree.parse(tmp_path / f"{name}.svg").getroot().itertext())
            assert scheme in text and "half of the routes" in text
    paper = [row["paper_verify_seconds"] for row in report["costs"]]
    assert all(seconds > 0 for seconds in paper) and (tmp_path / "report.html").exists()
