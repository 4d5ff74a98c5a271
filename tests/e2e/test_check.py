"""`waybill check`."""

import bz2
import gzip
import json
import subprocess

import pytest

from daemon import Daemon, write_vrps
from harness import PATIENCE, WAYBILL, Processes, free_port, shared, waybill

VRPS = [("192.0.2.0/24", 25, 64496), ("2001:db8::/32", 32, 64496), ("10.0.0.0/8", 32, 0)]
VERDICTS = """\
192.0.2.0/25 AS64496 valid
192.0.2.0/26 AS64496 invalid
192.0.2.0/24 AS64511 invalid
192.0.2.0/24 none invalid
10.0.0.0/8 AS0 invalid
2001:db8::/32 AS64496 valid
198.51.100.0/24 none not-found
0.0.0.0/0 AS64496 not-found
"""
ROUTES = "".join(line.rsplit(" ", 1)[0] + "\n" for line in VERDICTS.splitlines())
THEN = ("--at", "2025-07-20T10:05:00Z")
TOTALS = {
    "jinx.rib.20140530.bz2": "153935 valid, 95995 invalid, 253660 not-found",
    "routeviews.updates.20131201.bz2": "35318 valid, 18762 invalid, 72189 not-found",
    "rrc06.updates.20150401.gz": "395 valid, 146 invalid, 894 not-found",
}


@pytest.fixture(scope="module")
def vrps(tmp_path_factory):
    return write_vrps(tmp_path_factory.mktemp("vrps") / "vrps.json", VRPS)


@pytest.fixture(scope="module")
def daemon(vrps):
    with Processes(vrps.parent) as started:
        yield Daemon(started, "--vrps", vrps)


def asking(daemon, mode):
    return ["--mode", mode, "--rtr", daemon.rtr, "--query", daemon.query, "--rp-timeout", PATIENCE]


@pytest.mark.parametrize("mode", ["file", "rtr", "attach", "query", "auto"])
def test_verdicts_come_in_order(vrps, daemon, mode):
    source = ["--vrps", vrps] if mode == "file" else asking(daemon, mode)
    done = waybill("check", *source, input=ROUTES * 700)
    assert done.stdout == VERDICTS * 700
    *notes, totals = done.stderr.splitlines()
    assert totals == "5600 routes: 1400 valid, 2800 invalid, 1400 not-found"
    assert any("acts as query mode" in note for note in notes) == (mode in ("attach", "auto"))
    assert mode in ("attach", "auto") or notes == []
    done = waybill("check", "192.0.2.0/24", "AS64511", *source)
    assert done.stdout == "192.0.2.0/24 AS64511 invalid\n"


@pytest.mark.parametrize("mode", ["rtr", "attach"])
def test_it_answers_line_by_line(processes, daemon, mode):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    check = processes.waybill("check", *asking(daemon, mode), **pipes).popen
    for route, verdict in zip(ROUTES.splitlines(), VERDICTS.splitlines(True)):
        print(route, file=check.stdin, flush=True)
        assert check.stdout.readline() == verdict
    assert check.communicate()[0] == "" and check.returncode == 0


def test_figures_count_the_stages(daemon, tmp_path):
    path = tmp_path / "figures.json"
    for mode, counts in ("rtr", [3, 8, 8, 0, 0, 0]), ("query", [0, 0, 8, 7, 7, 0]):
        done = waybill(
            "check", *asking(daemon, mode), "--stats", "--stats-file", path, input=ROUTES
        )
        stages = json.loads(path.read_text())["receiver"]["stages"].values()
        assert [stage["count"] for stage in stages] == counts and "t3 compare" in done.stderr
        assert [stage["seconds"] > 0 for stage in stages] == [count > 0 for count in counts]


def test_a_bad_line_costs_only_itself(vrps):
    routes = "192.0.2.0/25 64496\n192.0.2.1/24 64496\n192.0.2.0/26 64496\n"
    done = waybill("check", "--vrps", vrps, input=routes, status=2)
    assert done.stdout.splitlines() == VERDICTS.splitlines()[:2] and "line 2" in done.stderr


@pytest.mark.parametrize("mode", ["file", "query"])
def test_a_cut_mrt_file_gives_the_verdicts_before_the_cut(vrps, daemon, tmp_path, mode):
    source = ["--vrps", vrps] if mode == "file" else asking(daemon, mode)
    whole = shared("mrt/rrc06.updates.20150401.gz")
    cut = tmp_path / "cut.mrt"
    cut.write_bytes(gzip.decompress(whole.read_bytes())[:50001])
    done = waybill("check", "--mrt", cut, *source, status=2)
    assert done.stdout and waybill("check", "--mrt", whole, *source).stdout.startswith(done.stdout)
    assert "offset" in done.stderr and str(cut) in done.stderr


def test_expired_vrps_give_no_verdict(tmp_path):
    path = write_vrps(tmp_path / "old.json", [(*VRPS[0], 1600000000)])
    done = waybill("check", "192.0.2.0/24", 64496, "--vrps", path, status=1)
    assert done.stdout == "" and "expired" in done.stderr and "--at" in done.stderr
    done = waybill("check", "192.0.2.0/24", 64496, "--vrps", path, "--at", "2020-01-01T00:00:00Z")
    assert done.stdout.endswith(" valid\n")


@pytest.mark.parametrize("mode", ["rtr", "attach", "query", "auto"])
def test_an_unreachable_rp_gives_no_verdict(mode):
    nobody = f"127.0.0.1:{free_port()}"
    done = waybill(
        "check", "--mode", mode, "--rtr", nobody, "--query", nobody, input=ROUTES, status=1
    )
    assert done.stdout == "" and f"{nobody}: cannot connect" in done.stderr


def test_a_full_disk_is_a_failure(vrps):
    with open("/dev/full", "w") as full:
        command = [WAYBILL, "check", "10.0.0.0/8", "1", "--vrps", vrps]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "No space left" in done.stderr


def test_wrong_usage(vrps):
    for arguments, message in (
        ([], "give --vrps"),
        (["192.0.2.0/24", "--vrps", vrps], "a PREFIX and an ASN"),
        (["192.0.2.1/24", 1, "--vrps", vrps], "192.0.2.1/24"),
        (["--vrps", vrps, "--mode", "rtr"], "does not go with --vrps"),
        (["--vrps", "-"], "cannot both"),
        (["--vrps", vrps, "--mrt", "missing.mrt"], "missing.mrt"),
        (["--query", "nonsense"], "not an address"),
        (["--mode", "query", "--tls-ca", vrps], "TLS is on for neither"),
    ):
        assert message in waybill("check", *arguments, input="", status=2).stderr


def test_real_routes_get_the_known_totals_in_every_mode(processes, tmp_path):
    """MRT files can be joined, so that each table is loaded once."""
    export = shared("vrps/global-2025-07-20T0931.json.bz2")
    daemon = Daemon(processes, "--vrps", export, *THEN)
    expected, joined = "", tmp_path / "all.mrt"
    with open(joined, "wb") as out:
        for name, totals in TOTALS.items():
            path = shared(f"mrt/{name}")
            unpack = bz2.decompress if name.endswith("bz2") else gzip.decompress
            plain = tmp_path / "one.mrt"
            out.write(records := unpack(path.read_bytes()))
            plain.write_bytes(records)
            done = waybill("check", "--mrt", plain, *asking(daemon, "query"))
            assert totals in done.stderr
            expected += done.stdout
    for source in ["--vrps", export, *THEN], asking(daemon, "rtr"):
        same = waybill("check", "--mrt", joined, *source).stdout == expected
        assert same, source
