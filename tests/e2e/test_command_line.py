"""What every command shares: flags, help, the standard streams, and mistakes made in a hurry."""

import lzma
import os
import subprocess

import pytest

from forged import UNPRIVILEGED_USER, Forge, parse_vrps
from harness import WAYBILL, run, waybill

VRP = (64496, "192.0.2.0/24", 24)
ROW = "AS64496,192.0.2.0/24,24,ta\n"
COMMANDS = "validate serve check inspect explain relay forge bench demo".split()


@pytest.fixture(scope="module")
def forge(tmp_path_factory):
    with Forge(tmp_path_factory.mktemp("small")) as made:
        made.anchor("ta").ca().roa(64496, "192.0.2.0/24")
        made.publish()
        yield made


@pytest.fixture
def vrps(tmp_path):
    (tmp_path / "vrps.csv").write_text(ROW)
    return tmp_path / "vrps.csv"


def test_common_options_may_stand_before_the_command(vrps, tmp_path):
    (tmp_path / "conf").write_text(f"vrps = {vrps}\n")
    done = waybill("--config", tmp_path / "conf", "--log-level=error", "validate")
    assert (parse_vrps(done.stdout), done.stderr) == ({VRP}, "")
    assert waybill("--help", "bench", "table").stdout.startswith("waybill bench table:")


@pytest.mark.parametrize(
    "line, message",
    [
        ("server", "did you mean serve?"),
        ("help valdiate", "did you mean validate?"),
        ("--at 2023-08-04 nonsense", 'unknown command "waybill nonsense"'),
        ("--offline validate", "--offline goes after the name of its command"),
        ("validate --confg x", "did you mean --config?"),
        ("validate -o x", "two dashes"),
        ("validate --vrps a --vrps b", "--vrps: it is set twice"),
        ("explain 192.0.2.0/24 none --vrps a", "give AS0"),
    ],
)
def test_a_mistake_is_named(line, message):
    done = waybill(*line.split(), status=2)
    assert message in done.stderr and done.stdout == ""


def test_help_fits_a_terminal():
    for command in [], *([name] for name in COMMANDS):
        for line in waybill(*command, "--help").stdout.splitlines()[3:]:
            assert len(line) <= 80, line


def test_a_route_goes_in_either_order(vrps):
    for command in "check", "explain":
        done = waybill(command, "AS64496", "192.0.2.0/24", "--vrps", vrps)
        assert done.stdout.startswith("192.0.2.0/24 AS64496 valid\n")


def test_check_says_when_it_passes_over_the_named_server():
    done = waybill("check", "::/0", "1", "--mode", "query", "--rtr", "127.0.0.1:1", status=1)
    assert "does not use --rtr" in done.stderr


@pytest.mark.parametrize(
    "content, message",
    [
        (lzma.compress(ROW.encode()), "packed with xz"),
        (b"<!doctype html>\n<title>Log in</title>\n", "this is HTML"),
        (b"\x7fELF\2\1\1\0\0\0\n", "binary data"),
        (ROW.encode() + bytes(100), "line 2: it holds a NUL byte"),
    ],
)
def test_a_file_of_the_wrong_kind_is_named(content, message, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with open(tmp_path / "file", "rb") as file:
        done = waybill("validate", "--vrps", "-", stdin=file, status=2)
    assert done.stderr.startswith("error: standard input: ") and message in done.stderr


def test_closed_streams_do_not_damage_the_cache(forge, tmp_path):
    cache = ("--cache", tmp_path / "cache")
    command = (WAYBILL, "validate", *forge.source(), *cache, "--output", tmp_path / "out")
    run("sh", "-c", '"$@" <&- >&- 2>&-', "sh", *command, "--log-level", "debug")
    done = waybill("validate", "--tal", forge.tals, *cache, "--offline")
    assert parse_vrps(done.stdout) == {VRP} and "warning" not in done.stderr


def test_a_reader_that_leaves_early_gets_no_message_but_a_full_disk_does(forge, vrps):
    reader, writer = os.pipe()
    os.close(reader)
    route = ("192.0.2.0/24", "1", "--vrps", vrps)
    full = b"error: standard output: cannot write: No space left on device\n"
    with open(writer, "wb") as pipe, open("/dev/full", "wb") as disk:
        for words in (
            ("validate", "--vrps", vrps),
            ("check", *route),
            ("explain", *route),
            ("inspect", forge.tals / "ta.tal"),
        ):
            for output, message in (pipe, b""), (disk, full):
                done = subprocess.run([WAYBILL, *words], stdout=output, stderr=subprocess.PIPE)
                assert (done.returncode, done.stderr) == (1, message)


def test_an_output_that_cannot_be_replaced_is_refused_before_the_run(forge, tmp_path):
    folder = tmp_path / "read-only"
    folder.mkdir()
    (folder / "out").touch()
    folder.chmod(0o555)
    options = ("--tal", forge.tals, "--cache", tmp_path / "cache", "--output", folder / "out")
    done = run(*UNPRIVILEGED_USER, WAYBILL, "validate", "--offline", *options, status=1)
    assert "in the same folder: Permission denied" in done.stderr
    assert not (tmp_path / "cache").exists()


@pytest.mark.skipif(not os.path.isdir("/etc/tals"), reason="/etc/tals is missing")
def test_the_default_tals_should_include_arins(forge, tmp_path):
    tal = (forge.tals / "ta.tal").read_text()
    script = 'mount --bind "$0" /etc/tals && exec "$@"'
    command = ("unshare", "-rm", "sh", "-c", script, tmp_path, WAYBILL, "validate")
    for first_line, is_missing in ("", True), ("rsync://rpki.arin.net/r/ta.cer\n", False):
        (tmp_path / "ta.tal").write_text(first_line + tal)
        done = run(*command, "--from", forge.tree)
        assert ("no TAL for ARIN" in done.stderr) == is_missing


@pytest.mark.skipif(os.geteuid() != 0, reason="it needs root")
def test_root_leaves_no_files_in_the_daemons_cache(forge, tmp_path):
    (tmp_path / "waybill").mkdir()
    try:
        os.chown(tmp_path / "waybill", 65534, 65534)
    except OSError:
        pytest.skip("this user namespace has no other user")
    script = 'mount --bind "$0" /var/cache && exec "$@"'
    command = ("unshare", "-m", "sh", "-c", script, tmp_path, WAYBILL, "validate")
    done = run(*command, "--tal", forge.tals, status=2)
    assert "belongs to the user nobody" in done.stderr
    assert os.listdir(tmp_path / "waybill") == []
