"""The daemon never serves a partial set, however it or its store was left."""

import os
import random
import shutil
import signal
import time

import pytest

from daemon import Daemon
from forged import Forge
from harness import wait_for
from rtr_client import served_vrps

ROAS_FOR_EACH_CA = 3
TOTAL = 2 * ROAS_FOR_EACH_CA


class Rpki:
    """Two CAs in two repositories. Each step replaces all their ROAs with ones for the next AS."""

    def __init__(self, forge):
        self.forge = forge
        top = forge.anchor("ta")
        self.second = forge.repository("second")
        self.cas = [top, top.ca("member", repository=self.second)]
        self.roas, self.asn = [], 0
        self.step()

    @staticmethod
    def vrps(ca, asn):
        return {(f"10.{ca}.{number}.0/24", 24, asn) for number in range(ROAS_FOR_EACH_CA)}

    def step(self):
        self.asn += 1
        for roa in self.roas:
            roa.withdraw()
        self.roas = [
            ca.roa(asn, prefix)
            for number, ca in enumerate(self.cas)
            for prefix, _, asn in self.vrps(number, self.asn)
        ]
        self.forge.publish()

    def current(self):
        return self.vrps(0, self.asn) | self.vrps(1, self.asn)

    def old_or_new(self):
        """Each repository changes by itself, but as a whole."""
        asns = (self.asn - 1, self.asn)
        return [self.vrps(0, one) | self.vrps(1, other) for one in asns for other in asns]


@pytest.fixture
def rpki(tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "/dev/null")  # Spares the parsing of the system's.
    with Forge(tmp_path, https=True) as forge:
        yield Rpki(forge)


def catch_up(daemon, rpki):
    daemon.refresh()
    wait_for(lambda: served_vrps(daemon) == rpki.current(), "the current set")
    assert {count for count, _ in daemon.sets()} == {TOTAL}


def timed(action):
    started = time.monotonic()
    action()
    return time.monotonic() - started


def test_a_daemon_killed_at_any_moment_restarts_with_a_whole_set(processes, rpki):
    """WB_KILLS sets how many times. They take turns: in deltas, a snapshot, the first fetch."""
    dice, forge = random.Random(1), rpki.forge
    daemon = Daemon(processes, *forge.source(), "--no-rsync", wait=False)
    first_fetch = timed(lambda: daemon.wait_for_vrps(TOTAL))
    rpki.step()
    refresh = timed(lambda: catch_up(daemon, rpki))
    for number in range(int(os.environ.get("WB_KILLS", 3))):
        is_first_fetch = number % 3 == 2
        if number % 3 == 1:
            rpki.second.reset_session()
        rpki.step()
        if is_first_fetch:
            daemon.stop(signal.SIGKILL)
            shutil.rmtree(forge.cache)
            daemon.start(wait=False)
        else:
            daemon.refresh()
        time.sleep(dice.uniform(0, first_fetch if is_first_fetch else refresh))
        assert daemon.stop(signal.SIGKILL) == -signal.SIGKILL

        if is_first_fetch:
            daemon.start()
        else:
            forge.stop_https()
            daemon.start()
            assert served_vrps(daemon) in rpki.old_or_new()
            forge.start_https()
        catch_up(daemon, rpki)
        assert "damaged" not in daemon.log()


def test_a_damaged_store_costs_a_running_daemon_nothing_and_a_restart_mends_it(processes, rpki):
    forge, store = rpki.forge, rpki.forge.cache / "store.mdb"
    daemon = Daemon(processes, *forge.source(), "--no-rsync")
    forge.stop_https()
    os.truncate(store, 0)
    daemon.refresh()
    daemon.wait_for_log("refresh failed")
    assert served_vrps(daemon) == rpki.current()
    forge.start_https()
    rpki.step()
    catch_up(daemon, rpki)
    assert "the cache is damaged" in daemon.log()

    for damage in (
        lambda: os.truncate(store, store.stat().st_size // 2),
        lambda: store.write_bytes(b"garbage" * 10000),
    ):
        assert daemon.stop() == 0
        damage()
        daemon.start()
        catch_up(daemon, rpki)
        assert "the cache is damaged" in daemon.log()
