"""`waybill validate`: real data, sources, output and exit status."""

import json
import os
import pty
import shutil
import socket
import subprocess
import tarfile

import pytest

from forged import UNPRIVILEGED_USER, Forge, parse_vrps
from harness import WAYBILL, run, shared, waybill

VRP = (64496, "192.0.2.0/24", 24)


@pytest.fixture(scope="module")
def forge(tmp_path_factory):
    with Forge(tmp_path_factory.mktemp("small")) as made:
        made.anchor("ta").ca().roa(64496, "192.0.2.0/24")
        made.publish()
        yield made


def test_the_ripe_pilot_gives_its_vrps(tmp_path):
    pilot = shared("ripe-pilot")
    with tarfile.open(pilot / "tree.tar.gz") as archive:
        archive.extractall(tmp_path / "tree")
    expected = parse_vrps("no header\n" + (pilot / "expected.csv").read_text())
    assert len(expected) == 782
    common = ("validate", "--tal", pilot / "pilot.tal", "--cache", tmp_path / "cache")
    noon = ("--at", "2023-08-04T12:00:00Z")

    first = waybill(*common, *noon, "--from", tmp_path / "tree")
    assert parse_vrps(first.stdout) == expected
    assert first.stderr.count("warning") == 1
    assert waybill(*common, *noon, "--offline").stdout == first.stdout

    later = waybill(*common, "--at", "2024-08-04", "--offline", status=1)
    assert later.stdout == ""
    assert waybill(*common, *noon, "--offline").stdout == first.stdout


def test_the_summary_is_short_and_on_standard_error(forge):
    done = waybill("validate", *forge.source())
    assert done.stdout.splitlines()[1].startswith("AS64496,192.0.2.0/24,24,ta")
    assert "anchors 1 of 1, CAs 2, ROAs 1" in done.stderr
    assert "VRPs 1," in done.stderr
    assert len(done.stderr.splitlines()) == 2


def test_output_stays_as_it_was_if_no_anchor_validates(forge, tmp_path):
    output = tmp_path / "vrps.json"
    waybill("validate", *forge.source(), "--format", "json", "--output", output)
    before = output.read_text()
    assert len(json.loads(before)["roas"]) == 1
    (tmp_path / "empty").mkdir()
    source = ("--tal", forge.tals, "--from", tmp_path / "empty")
    done = waybill("validate", *source, "--output", output, status=1)
    assert "no trust anchor validated" in done.stderr
    assert output.read_text() == before
    assert sorted(os.listdir(tmp_path)) == ["empty", "vrps.json"]


def test_output_that_cannot_be_written_is_a_failure(forge, tmp_path):
    done = waybill("validate", *forge.source(), "--output", tmp_path / "no/file", status=1)
    assert "no/file" in done.stderr


def as_user(tmp_path, *arguments, **options):
    (tmp_path / "home").mkdir(exist_ok=True)
    environment = {**os.environ, "HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "home")}
    environment.pop("XDG_CACHE_HOME", None)
    return run(*UNPRIVILEGED_USER, WAYBILL, *arguments, env=environment, **options)


def test_from_leaves_nothing_behind(forge, tmp_path):
    assert parse_vrps(as_user(tmp_path, "validate", *forge.source()).stdout) == {VRP}
    assert os.listdir(tmp_path / "home") == []


def test_a_user_has_a_cache_at_home(forge, tmp_path):
    done = as_user(tmp_path, "validate", "--tal", forge.tals, "--offline", status=1)
    assert "no finished run" in done.stderr
    cache = tmp_path / "home/.cache/waybill"
    assert cache.is_dir()
    forge.validate("--cache", cache)
    done = as_user(tmp_path, "validate", "--tal", forge.tals, "--offline")
    assert parse_vrps(done.stdout) == {VRP}


def test_another_build_trusts_no_stored_result(forge, tmp_path):
    def effort(program):
        options = ("--cache", tmp_path / "cache", "--log-level", "debug")
        done = run(program, "validate", *forge.source(), *options)
        assert parse_vrps(done.stdout) == {VRP}
        return done.stderr

    assert "checked 2 publication points" in effort(WAYBILL)
    assert "checked 0 publication points" in effort(WAYBILL)
    other = shutil.copy(WAYBILL, tmp_path / "other")
    with open(other, "r+b") as program:
        build_id = program.read(1 << 16).index(b"\x03\0\0\0GNU\0") + 8
        program.seek(build_id)
        program.write(b"another build")
    assert "checked 2 publication points" in effort(other)


@pytest.mark.parametrize(
    "options, message",
    [
        (("--vrps", "x", "--tal", "y"), "--tal"),
        (("--vrps", "x", "--offline"), "--offline"),
        (("--vrps", "x", "--from", "y"), "--from"),
        (("--offline", "--from", "y"), "exclude each other"),
        (("--tal", "absent.tal", "--from", "."), "absent.tal"),
        (("--tal", ".", "--from", "."), "no *.tal file"),
        (("--vrps", "absent.csv"), "absent.csv"),
        (("--vrps", "x", "--slurm", "absent.json"), "absent.json"),
    ],
)
def test_wrong_usage_and_unreadable_input(options, message, tmp_path):
    assert message in waybill("validate", *options, status=2, cwd=tmp_path).stderr


def test_a_bad_tal_in_a_folder_costs_only_itself(forge, tmp_path):
    tals = shutil.copytree(forge.tals, tmp_path / "tals")
    (tals / "same-key.tal").write_text((tals / "ta.tal").read_text().replace(".cer", "-old.cer"))
    (tals / "bad.tal").write_text("rsync://localhost/repo/bad.cer\n\nnot a key\n")
    (tals / "README").write_text("not a TAL")
    done = waybill("validate", "--tal", tals, "--from", forge.tree)
    assert parse_vrps(done.stdout) == {VRP}
    assert "bad.tal" in done.stderr and "anchors 1 of 2" in done.stderr
    waybill("validate", "--tal", tals / "bad.tal", "--tal", tals, "--from", forge.tree, status=2)


def test_slurm_applies(forge, tmp_path):
    slurm = {
        "slurmVersion": 1,
        "validationOutputFilters": {"prefixFilters": [{"asn": 64496}], "bgpsecFilters": []},
        "locallyAddedAssertions": {
            "prefixAssertions": [{"asn": 1, "prefix": "10.0.0.0/8"}],
            "bgpsecAssertions": [],
        },
    }
    (tmp_path / "slurm.json").write_text(json.dumps(slurm))
    assert forge.validate("--slurm", tmp_path / "slurm.json") == {(1, "10.0.0.0/8", 8)}


def test_a_vrp_file_that_has_expired_points_to_at(tmp_path):
    path = tmp_path / "old.csv"
    path.write_text(
        "ASN,IP Prefix,Max Length,Trust Anchor,Expires\n64496,192.0.2.0/24,24,ta,1000000000\n"
    )
    done = waybill("validate", "--vrps", path, status=1)
    assert "every entry has expired" in done.stderr and "--at" in done.stderr
    assert parse_vrps(waybill("validate", "--vrps", path, "--at", "2001-01-01").stdout) == {VRP}


def test_a_vrp_file_comes_from_a_url(tmp_path):
    with Forge(tmp_path, https=True) as served:
        served.web_root.mkdir(exist_ok=True)
        (served.web_root / "v.csv").write_text(
            "ASN,IP Prefix,Max Length\nAS64496,192.0.2.0/24,24\n"
        )
        options = ("validate", "--ca-file", served.ca_file, "--vrps")
        assert parse_vrps(waybill(*options, served.https_base + "v.csv").stdout) == {VRP}
        assert "404" in waybill(*options, served.https_base + "absent", status=1).stderr


@pytest.fixture
def silent_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def test_progress_shows_on_a_terminal(tmp_path, silent_port):
    with Forge(tmp_path, https_base=f"https://localhost:{silent_port}/") as slow:
        slow.anchor()
        slow.publish()
    terminal, other_end = pty.openpty()
    command = [WAYBILL, "validate", "--tal", slow.tals, "--cache", slow.cache]
    with subprocess.Popen(command, stderr=other_end) as program:
        os.close(other_end)
        shown = b""
        while b"1 to go" not in shown:
            shown += os.read(terminal, 4096)
        program.kill()
    os.close(terminal)
