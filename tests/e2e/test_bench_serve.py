"""`waybill bench serve`, at a size that takes no time."""

import json
import shutil

from daemon import many_vrps, write_vrps
from harness import waybill

SMALL = ("bench", "serve", "--routers", 5, "--queries", 5000)


def test_it_measures_us_and_stayrtr():
    result = json.loads(waybill(*SMALL, "--size", 2000, "--json").stdout)
    assert result["vrps"] == 2000 and ("stayrtr" in result) == bool(shutil.which("stayrtr"))
    for name in ("sync", "routers", "queries"):
        load = result["waybill"][name]
        assert load["cpu_seconds"] > 0 and load["peak_bytes"] >= load["base_bytes"] > 0


def test_it_takes_a_file(tmp_path):
    path = write_vrps(tmp_path / "vrps.json", many_vrps(300))
    text = waybill(*SMALL, "--vrps", path, "--no-peer").stdout
    assert text.startswith("300 VRPs") and "StayRTR" not in text
    assert "no VRPs" in waybill(*SMALL, "--vrps", write_vrps(path, []), status=2).stderr
