"""Fetching and the store under `validate` and `serve`, with signed repositories."""

import ctypes
import gzip
import os
import random
import re
import resource
import signal
import subprocess
import tarfile
import time

import pytest

from daemon import Daemon
from fetch_fixtures import identity_fixture, lab_fixture  # noqa: F401
from fetch_mocks import Listener, Proxy, Rrdp, TricklingRsync
from forged import Forge, parse_vrps
from harness import WAYBILL, free_port, run, shared, wait_for, waybill

CLONE_NEWNS = 0x20000
MEBIBYTE = 1 << 20
FIRST, SECOND = (64496, "192.0.2.0/24", 24), (64497, "198.51.100.0/24", 24)


@pytest.fixture
def forge(tmp_path, lab):
    """One ROA in each of two repositories. Nothing serves rsync until a test starts it."""
    port = free_port()
    with Forge(tmp_path, https=True, rsync_base=f"rsync://localhost:{port}/") as made:
        made.rsync_port = port
        made.top = made.anchor("ta")
        made.second = made.repository("second")
        made.member = made.top.ca("member", repository=made.second)
        made.top.roa(*FIRST[:2])
        made.roa = made.member.roa(*SECOND[:2])
        made.publish()
        yield made


def start_rsync(forge, processes):
    (host,) = forge.tree.iterdir()
    return forge.start_rsync(processes, forge.rsync_port, host.name)


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 6 MiB and 30 inodes, in a mount namespace of the test's own."""
    assert ctypes.CDLL(None).unshare(CLONE_NEWNS) == 0
    folder = tmp_path / "disk"
    folder.mkdir()
    run("mount", "--make-rprivate", "/")
    run("mount", "-t", "tmpfs", "-o", "size=6m,nr_inodes=30", "small", folder)
    yield folder
    run("umount", "--lazy", folder)


def fill(path):
    with pytest.raises(OSError, match="No space"), open(path, "wb", buffering=0) as filler:
        while True:
            filler.write(bytes(65536))


def test_the_ripe_pilot_gives_its_vrps_from_its_rrdp_files(lab, processes):
    pilot, web = shared("ripe-pilot"), lab.web()
    notification = gzip.decompress((pilot / "notification.xml.gz").read_bytes())
    snapshot = re.search(rb'<snapshot uri="https://[^/]+([^"]+)', notification)[1].decode()
    packed = (pilot / "snapshot.xml.gz").read_bytes()
    web.routes[snapshot] = lambda x: x.reply(packed, 200, {"Content-Encoding": "gzip"})
    web.routes["/rrdp/notification.xml"] = notification
    # Only the stand-in anchor comes by rsync.
    with Forge(lab.folder) as forge, tarfile.open(pilot / "tree.tar.gz") as tree:
        tree.extractall(forge.tree, [item for item in tree if "anchor.rpki.test" in item.name])
        rsync_port = free_port()
        forge.start_rsync(processes, rsync_port, "anchor.rpki.test")
    routes = {"localcert.ripe.net:443": web.port, "anchor.rpki.test:873": rsync_port}
    proxy = f"127.0.0.1:{lab.enter_context(Proxy(routes)).port}"
    source = ("--tal", pilot / "pilot.tal", "--cache", lab.cache, "--at", "2023-08-04T12:00:00Z")
    expected = parse_vrps("header\n" + (pilot / "expected.csv").read_text())
    assert len(expected) == 782

    fetching = ("--ca-file", lab.identity[0], "--proxy", proxy, "--rsync-proxy", proxy)
    assert parse_vrps(waybill("validate", *source, *fetching).stdout) == expected
    assert web.paths() == ["/rrdp/notification.xml", snapshot]
    assert parse_vrps(waybill("validate", *source, "--offline").stdout) == expected


def test_a_short_outage_withdraws_nothing(forge):
    assert forge.validate() == {FIRST, SECOND}
    forge.stop_https()
    for arguments in ((), ("--rsync-fallback", 0)):
        done = waybill("validate", *forge.source(), *arguments)
        assert parse_vrps(done.stdout) == {FIRST, SECOND}
        assert re.search(r"second/notification.xml: .*Connection refused", done.stderr)


def test_rsync_alone_carries_anchor_and_changes_and_rrdp_takes_over_again(forge, processes):
    forge.stop_https()
    start_rsync(forge, processes)
    assert forge.validate() == {FIRST, SECOND}
    forge.roa.revoke()
    forge.publish()
    assert forge.validate() == {FIRST}
    forge.member.roa(*SECOND[:2])
    forge.publish()
    forge.start_https()
    assert forge.validate("--no-rsync") == {FIRST, SECOND}


def test_a_stuck_rsync_leaves_the_stored_objects_in_use(forge, lab, processes):
    port = free_port()
    apart = forge.repository("apart", f"rsync://localhost:{port}/apart/", rrdp=False)
    forge.top.ca("far", repository=apart).roa(64498, "203.0.113.0/24")
    forge.publish()
    (host,) = [path.parent.name for path in forge.tree.glob("*/apart")]
    daemon = forge.start_rsync(processes, port, host)
    before = forge.validate()
    assert len(before) == 3
    daemon.stop()
    lab.enter_context(TricklingRsync(port))
    forge.roa.revoke()
    forge.publish()
    done = waybill("validate", *forge.source(), "--fetch-timeout", 5)
    assert parse_vrps(done.stdout) == before - {SECOND}
    assert "apart/: --fetch-timeout: timed out" in done.stderr


def test_sigterm_stops_the_daemon_in_mid_fetch(forge, lab, processes):
    forge.stop_https()
    mute = lab.enter_context(Listener(forge.port))
    daemon = Daemon(processes, *forge.source(), "--idle-timeout", 600, wait=False)
    wait_for(lambda: mute.connections)
    assert daemon.stop() == 0


def test_validate_mends_a_damaged_store(forge):
    path = forge.cache / "store.mdb"
    assert forge.validate() == {FIRST, SECOND}

    def spoil_a_roa():
        path.write_bytes(path.read_bytes().replace(forge.roa.path.read_bytes()[-64:], bytes(64)))
        forge.member.refresh()
        forge.publish()

    for damage in (
        lambda: os.truncate(path, path.stat().st_size // 2),
        lambda: path.write_bytes(b"garbage" * 10000),
        lambda: (forge.cache / "store.format").write_bytes(b"\xff\x00"),
        spoil_a_roa,
    ):
        damage()
        done = waybill("validate", *forge.source())
        assert parse_vrps(done.stdout) == {FIRST, SECOND}
        assert "the cache is damaged" in done.stderr
    assert "damaged" not in waybill("validate", *forge.source()).stderr


def test_a_daemon_survives_the_loss_of_its_store(forge, processes):
    daemon = Daemon(processes, *forge.source())
    daemon.wait_for_vrps(2)
    os.truncate(forge.cache / "store.mdb", 0)
    daemon.change(lambda: (forge.member.roa(64499, "10.0.0.0/8"), forge.publish()))
    assert "the cache is damaged" in daemon.log()
    run("rm", "-r", forge.cache)
    daemon.change(lambda: (forge.member.roa(64500, "10.0.0.0/8"), forge.publish()))
    assert [count for count, _ in daemon.sets()][-3:] == [2, 3, 4]


def test_processes_share_a_cache(forge, processes):
    for expected in ({FIRST, SECOND}, {FIRST}):
        runs = [processes.waybill("validate", *forge.source()) for _ in range(3)]
        for process in runs:
            assert process.popen.wait() == 0
            rows = [line for line in process.log().splitlines() if line.startswith("AS")]
            assert parse_vrps("\n".join(rows)) == expected
            assert "damaged" not in process.log()
        forge.roa.revoke()
        forge.publish()


def test_a_killed_run_leaves_the_old_set_or_the_new(forge):
    """WB_KILLS sets how many times."""
    dice, command = random.Random(1), [WAYBILL, "validate", *map(str, forge.source())]
    started = time.monotonic()
    expected = forge.validate()
    duration = time.monotonic() - started
    for number in range(int(os.environ.get("WB_KILLS", 4))):
        old, expected = expected, expected | {(n, f"10.{number}.0.0/16", 16) for n in (1, 2)}
        for vrp in expected - old:
            forge.member.roa(*vrp[:2])
        if number % 3 == 0:
            forge.second.reset_session()
        forge.publish()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as victim:
            time.sleep(dice.uniform(0, duration))
            victim.send_signal(signal.SIGKILL)
        assert forge.validate("--offline") in (old, expected)
        done = waybill("validate", *forge.source())
        assert parse_vrps(done.stdout) == expected and "damaged" not in done.stderr


def test_a_full_disk_keeps_the_last_good_set_and_mends_itself(small_disk, forge, processes):
    forge.cache = small_disk / "cache"
    for number in range(60):  # Twice as many objects as there are inodes.
        forge.member.file(f"{number}.gbr", b"padding")
    forge.publish()
    daemon = Daemon(processes, *forge.source())
    daemon.wait_for_vrps(2)

    fill(small_disk / "filler")
    forge.member.roa(64499, "10.0.0.0/8")
    forge.member.file("large.gbr", os.urandom(1 << 20))
    forge.second.reset_session()
    forge.publish()
    daemon.refresh()
    daemon.wait_for_log("inodes free")
    assert re.search(r"cannot write to the cache: .*\(0 bytes and \d+ inodes free", daemon.log())
    assert daemon.stop() == 0
    daemon.start()
    assert [count for count, _ in daemon.sets()] == [2]

    (small_disk / "filler").unlink()
    wait_for(lambda: daemon.refresh() or daemon.sets()[-1][0] == 3)
    assert sorted(os.listdir(forge.cache)) == ["store.format", "store.mdb", "store.mdb-lock"]


def test_a_repository_larger_than_the_disk_costs_only_itself(small_disk, lab):
    lab.cache = small_disk
    web, probe = lab.web(), lab.probe()
    huge = Rrdp(web, "huge").publish({f"{n}.roa": f"{n:100000}" for n in range(70)})
    assert "inodes free" in probe.one(huge.item)["error"]
    assert len(probe.report) == 1  # No fallback to rsync.
    modest = Rrdp(web, "modest").publish({f"{n}.roa": f"{n:3000}" for n in range(500)})
    assert len(probe.files(modest.item)) == 500


def test_files_on_no_manifest_have_a_budget_that_costs_only_their_repositories(tmp_path):
    def refused():
        limit = ("--cache", forge.cache, "--max-anchor-size", 4 * MEBIBYTE)
        done = waybill("validate", *forge.source(), *limit)
        assert parse_vrps(done.stdout) == expected
        return re.findall(r"rsync://localhost/(\w+)/: --max-anchor-size", done.stderr)

    def add_unlisted(module, mebibytes):
        with open(forge.tree / "localhost" / module / "unlisted.roa", "wb") as file:
            file.truncate(int(mebibytes * MEBIBYTE))

    with Forge(tmp_path) as forge:
        top, expected = forge.anchor("ta"), {FIRST}
        member = top.ca(repository=forge.repository("member"))
        member.roa(*FIRST[:2])
        member.file("large.bin", bytes(MEBIBYTE))
        for name in ("hog", "late"):
            top.ca(repository=forge.repository(name))
        forge.publish()
        add_unlisted("hog", 7.9)  # Its own 4 MiB, and nearly all of the budget.
        assert refused() == []

        member.roa(*SECOND[:2])
        forge.publish()
        expected.add(SECOND)
        add_unlisted("member", 4.5)  # Within 4 MiB and twice what it lists.
        add_unlisted("late", 4.5)
        assert refused() == ["late"]
        add_unlisted("hog", 0)
        refused()
        assert refused() == []


def test_a_cache_cannot_start_on_a_full_disk(small_disk, forge):
    forge.cache = small_disk / "cache"
    fill(small_disk / "filler")
    assert "inodes free" in waybill("validate", *forge.source(), status=2).stderr
    (small_disk / "filler").unlink()
    assert forge.validate() == {FIRST, SECOND}


def test_rsync_without_inodes_says_so_and_cleans_up(small_disk, forge, processes):
    forge.cache = small_disk / "cache"
    for number in range(60):
        forge.member.file(f"{number}.gbr", b"padding")
    forge.publish()
    start_rsync(forge, processes)
    assert forge.validate() == {FIRST, SECOND}
    done = waybill("validate", *forge.source(), "--no-rrdp")
    assert re.search(r"second/: cannot write to the cache \(\d+ bytes and \d+ inodes", done.stderr)
    assert parse_vrps(done.stdout) == {FIRST, SECOND}
    assert not list(forge.cache.rglob("*.gbr"))


def test_a_lack_of_descriptors_passes(lab):
    repo, probe = Rrdp(lab.web()).publish({"a.roa": "one"}), lab.probe("--rsync-fallback", 0)
    before = probe.files(repo.item)
    repo.publish({"a.roa": "two"})
    limits = resource.prlimit(probe.popen.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(probe.popen.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    result = probe.one(repo.item)
    resource.prlimit(probe.popen.pid, resource.RLIMIT_NOFILE, limits)
    assert "Too many open files" in result["error"] and result["files"] == before
    assert probe.files(repo.item) == repo.files
