"""The daemon's life: sources that change, expiry, age, signals, restarts and the clock."""

import contextlib
import http.server
import json
import os
import pwd
import signal
import socket
import tempfile
import threading
import time
from pathlib import Path

import pytest

import query_client as query
import rtr_client as rtr
from daemon import Clock, Daemon, write_atomically, write_slurm, write_vrps
from forged import Forge
from harness import BRIEF, PATIENCE, free_port, wait_for, waybill
from query_client import QueryClient
from rtr_client import Router, served_vrps

A, B, C = ("192.0.2.0/24", 24, 64496), ("198.51.100.0/24", 24, 64497), ("203.0.113.0/24", 24, 64498)


@pytest.fixture
def path(tmp_path):
    return write_vrps(tmp_path / "vrps.json", [A])


def synced_router(daemon):
    router = Router(daemon.rtr_port)
    assert isinstance(router.reset(), rtr.Change)
    return router


def publish_roa(forge, ca, vrp):
    roa = ca.roa(vrp[2], vrp[0])
    forge.publish()
    return roa


@contextlib.contextmanager
def export_server(body):
    """Gives the URL at which `body()` is served."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            content = body()
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", free_port()), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/vrps.json"
        finally:
            server.shutdown()


@contextlib.contextmanager
def stuck_server(port):
    """Takes connections, and never answers. Gives a function that waits for the first."""
    with socket.create_server(("127.0.0.1", port)) as listener:
        listener.settimeout(PATIENCE)
        held = []
        yield lambda: held.append(listener.accept())


def test_a_url_is_followed_on_the_timer_and_missed_when_it_goes(processes, path):
    with export_server(path.read_bytes) as url:
        daemon = Daemon(processes, "--vrps", url, "--refresh", 1)
        router = synced_router(daemon)
        write_vrps(path, [B])
        assert router.follow() == ([B], [A]) and daemon.is_healthy()
    wait_for(lambda: not daemon.is_healthy(), "the health check to fail")
    assert served_vrps(daemon) == {B}


def test_a_bad_vrp_file_changes_nothing_and_is_logged_once(processes, path):
    daemon = Daemon(processes, "--vrps", path, "--log-level", "debug")
    router = synced_router(daemon)
    bad = [("192.0.2.0/24", 23, 1), ("192.0.2.0/24", 33, 1), ("192.0.2.1/24", 24, 1)]
    for runs, vrp in enumerate(bad + bad[-1:] * 2, 2):
        write_vrps(path, [B, vrp])
        daemon.wait_for_log("refresh failed", min(runs - 1, len(bad)))
        daemon.wait_for_log("the refresh took", runs)
        assert router.update() == ([], [])
    assert daemon.log().count("refresh failed") == 3 and "192.0.2.1/24" in daemon.log()
    write_vrps(path, [B])
    assert router.follow() == ([B], [A])
    daemon.wait_for_log("refreshing works again")


def test_slurm_is_followed_and_a_bad_file_changes_nothing(processes, tmp_path, path):
    slurm = write_slurm(tmp_path / "slurm.json", asserted=[("192.0.2.0/24", 23, 1)])
    assert "slurm.json" in waybill("serve", "--vrps", path, "--slurm", slurm, status=2).stderr
    daemon = Daemon(processes, "--vrps", path, "--slurm", write_slurm(slurm, asserted=[B]))
    router = synced_router(daemon)
    for count, vrp in enumerate([("192.0.2.0/24", 33, 1), ("192.0.2.1/24", 24, 1)], 1):
        write_slurm(slurm, asserted=[C, vrp])
        daemon.wait_for_log("the last good SLURM files stay in use", count)
    daemon.change(lambda: write_vrps(path, [A, C]))
    assert router.follow() == ([C], [])
    write_slurm(slurm, filtered=[A[0]])
    assert router.follow() == ([], [A, B])


def test_data_past_the_age_limit_is_not_served(processes, tmp_path):
    clock, now = Clock(tmp_path), int(time.time())
    path = write_vrps(tmp_path / "vrps.json", [A], metadata={"generated": now - 3000})
    daemon = Daemon(processes, "--vrps", path, "--max-age", 3600, env=clock.env)
    router, asker = synced_router(daemon), QueryClient(daemon.query_port)
    clock.jump_to(601)
    assert router.follow().code == rtr.NO_DATA and served_vrps(daemon) is None
    assert asker.wait_for_change() == {query.ALL} and asker.state.flags == 0
    assert "past the limit of 3600 s (--max-age)" in daemon.log() and not daemon.is_healthy()

    write_vrps(path, [B], metadata={"generated": now})
    assert router.follow() == ([B], [A])
    assert asker.wait_for_change() == {query.ALL} and asker.state.flags == 1


def test_undated_data_is_as_old_as_its_last_reading(processes, path):
    os.utime(path, (0, 0))
    daemon = Daemon(processes, "--vrps", path, "--max-age", BRIEF)
    path.unlink()
    wait_for(lambda: served_vrps(daemon) is None, "the age limit")
    write_vrps(path, [A])
    wait_for(lambda: served_vrps(daemon) == {A}, "the set to return")


def test_an_expired_file_gives_no_data_and_a_hint(processes, tmp_path):
    path = write_vrps(tmp_path / "vrps.json", [(*A, 1700000000)])
    slurm = write_slurm(tmp_path / "slurm.json", asserted=[C])
    daemon = Daemon(processes, "--vrps", path, "--slurm", slurm, wait=False)
    daemon.wait_for_log("every payload has expired; for archived data, use --at")
    assert served_vrps(daemon) is None


def test_the_clock_may_jump_either_way(processes, tmp_path):
    clock = Clock(tmp_path)
    with Forge(tmp_path) as forge:
        ca = forge.anchor("ta").ca("member")
        ca.roa(A[2], A[0]).valid(0, time.time() + 1200)
        publish_roa(forge, ca, B)
        daemon = Daemon(processes, *forge.source(), env=clock.env)
    router = synced_router(daemon)
    for offset, vrps in ((1800, {B}), (0, {A, B}), (20 * 365 * 86400, None), (0, {A, B})):
        clock.jump_to(offset)
        wait_for(lambda: served_vrps(daemon) == vrps, f"{vrps} at {offset:+d} s")
    daemon.wait_for_log("the clock has jumped back")
    router.update()
    assert router.vrps == {A, B} and "jumped forward" in daemon.log()


def test_a_restart_serves_the_store_and_a_stuck_fetch_holds_up_nothing(processes, tmp_path):
    clock = Clock(tmp_path)
    with Forge(tmp_path, https=True) as forge:
        ca = forge.anchor("ta").ca("member")
        ca.roa(A[2], A[0]).valid(0, time.time() + 1200)
        publish_roa(forge, ca, B)
        daemon = Daemon(processes, *forge.source(), "--idle-timeout", 3600, env=clock.env)
        assert daemon.stop() == 0
        forge.stop_https()
        with stuck_server(forge.port) as wait_for_fetch:
            daemon.start()
            wait_for_fetch()
            router = synced_router(daemon)
            assert router.vrps == {A, B}
            clock.jump_to(1201)
            assert router.follow() == ([], [A])
            assert daemon.stop() == 0


def test_new_and_revoked_roas_reach_routers_and_an_outage_withdraws_nothing(processes, tmp_path):
    with Forge(tmp_path, https=True) as forge:
        ca = forge.anchor("ta").ca("member")
        first = publish_roa(forge, ca, A)
        daemon = Daemon(processes, *forge.source(), "--no-rsync")
        router = synced_router(daemon)
        first.revoke()
        daemon.change(lambda: publish_roa(forge, ca, B))
        assert router.follow() == ([B], [A])

        forge.stop_https()
        daemon.refresh()
        daemon.wait_for_log("no repository could be fetched")
        assert router.update() == ([], [])
        forge.start_https()
        daemon.change(lambda: publish_roa(forge, ca, C))
        assert router.follow() == ([C], [])
        daemon.wait_for_log("refreshing works again")


def test_sighup_applies_all_or_nothing(processes, tmp_path, path):
    def write_settings(**settings):
        lines = (f"{name.replace('_', '-')} = {value}\n" for name, value in settings.items())
        return write_atomically(tmp_path / "waybill.conf", "".join(lines))

    daemon = Daemon(processes, "--config", write_settings(vrps=path))
    router = synced_router(daemon)
    slurm = write_slurm(tmp_path / "slurm.json", asserted=[C])
    with Forge(tmp_path) as forge:
        publish_roa(forge, forge.anchor("ta"), B)
        source = {"tal": forge.tals, "from": forge.tree}
    for fault in (
        {"vrps": path, "colour": "red"},
        {"vrps": tmp_path / "mistyped"},
        {"vrps": path, "rtr_expire": 600},
        {"vrps": path, "slurm": path},
        {"tal": path, "from": forge.tree},
        {"tal": forge.tals, "cache": path},
    ):
        write_settings(rtr_retry=7, **fault)
        assert not daemon.reload()
        assert router.update() == ([], []) and router.timers[1] == 600
    daemon.change(lambda: write_vrps(path, [A, B]))

    write_settings(rtr_retry=7, slurm=slurm, **source)
    assert daemon.reload()
    wait_for(lambda: router.update() and router.vrps == {B, C}, "the new source")
    assert router.timers[1] == 7
    write_settings(user="nobody", **source)
    assert daemon.reload() and "take effect at the next start" in daemon.log()
    wait_for(lambda: router.update() and router.vrps == {B}, "the end of the assertion")
    assert daemon.stop() == 0


def test_sighup_reads_the_tals_again(processes, tmp_path):
    with Forge(tmp_path) as forge:
        publish_roa(forge, forge.anchor("one"), A)
        daemon = Daemon(processes, *forge.source())
        router = synced_router(daemon)
        two = forge.anchor("two")
        publish_roa(forge, two, B)
        assert daemon.reload() and router.follow() == ([B], [])
        (forge.tals / "one.tal").write_text("rubbish")
        daemon.reload()
        daemon.wait_for_log("one.tal")
        daemon.change(lambda: publish_roa(forge, two, C))
        assert router.follow() == ([C], [])
        (forge.tals / "one.tal").unlink()
        assert daemon.reload() and router.follow() == ([], [A])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_it_stops_in_the_middle_of_a_download(processes, number):
    port = free_port()
    with stuck_server(port) as wait_for_fetch:
        url = f"http://127.0.0.1:{port}/"
        daemon = Daemon(processes, "--vrps", url, "--idle-timeout", 3600, wait=False)
        wait_for_fetch()
        assert daemon.stop(number) == 0 and "refresh failed" not in daemon.log()


def test_the_service_manager_is_kept_informed(processes, path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0manager")
        manager.settimeout(PATIENCE)

        def messages_until(start):
            messages = [manager.recv(999).decode()]
            return messages if messages[0].startswith(start) else messages + messages_until(start)

        env = dict(os.environ, NOTIFY_SOCKET="@manager", WATCHDOG_USEC="30000000")
        daemon = Daemon(processes, "--vrps", path, env=env)
        messages_until("READY=1")
        messages_until("WATCHDOG=1")
        daemon.reload()
        assert any(m.startswith("RELOADING=1\nMONOTONIC_USEC=") for m in messages_until("READY=1"))
        daemon.stop()
        messages_until("STOPPING=1")


def test_root_is_dropped_after_binding(processes):
    if Path("/proc/self/uid_map").read_text().split()[2] == "1":
        pytest.skip("changing user takes real root")
    nobody = pwd.getpwnam("nobody")
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        path = write_vrps(Path(folder) / "vrps.json", [A])
        assert "no such user" in waybill("serve", "--vrps", path, "--user", "x y", status=1).stderr
        env = dict(os.environ, ASAN_OPTIONS="detect_leaks=0")  # The check needs root's rights.
        daemon = Daemon(
            processes, "--vrps", path, "--rtr", "127.0.0.1:323", "--user", "nobody", env=env
        )
        assert Router(323).reset().announced == [A]
    for thread in Path(f"/proc/{daemon.process.pid}/task").iterdir():
        status = dict(line.split(":", 1) for line in (thread / "status").read_text().splitlines())
        assert status["Uid"].split() == [str(nobody.pw_uid)] * 4
        assert {*status["Gid"].split(), *status["Groups"].split()} == {str(nobody.pw_gid)}
        assert int(status["CapPrm"], 16) == 0


def test_memory_and_descriptors_level_off(processes):
    def export():
        first = time.monotonic_ns() // 1000 % 2**31
        roas = [{"prefix": A[0], "maxLength": 24, "asn": first + n} for n in range(100)]
        return json.dumps({"roas": roas}).encode()

    def use_after(cycles):
        goal = daemon.log().count("the refresh took") + cycles
        while daemon.log().count("the refresh took") < goal:
            assert daemon.process.running()
            for _ in range(50):
                daemon.refresh()
                time.sleep(0.001)
        return daemon.resident_kib(), daemon.descriptors()

    def assert_level():
        early, late = use_after(200), use_after(800)
        assert late[0] - early[0] < 2048 or daemon.has_thread_sanitizer()
        assert late[1] - early[1] <= 6  # A download may be under way.

    frugal = "quarantine_size_mb=0:thread_local_quarantine_size_kb=0:malloc_context_size=0"
    env = dict(os.environ, ASAN_OPTIONS=frugal)
    with export_server(export) as url:
        daemon = Daemon(processes, "--vrps", url, "--log-level", "debug", env=env)
        while len(daemon.sets()) < 300:  # The RTR history grows for 256 serials.
            use_after(100)
        assert_level()
    assert_level()
    assert len(served_vrps(daemon)) == 100 and daemon.stop() == 0
    assert daemon.log().count("refresh failed") <= 3
