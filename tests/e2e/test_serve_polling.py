"""When the daemon polls RRDP repositories, above all while one of them is slow."""

import os
import shutil
import threading
import time

import pytest

from daemon import Clock, Daemon
from fetch_mocks import TricklingRsync, Web
from forged import Forge
from harness import time_text, wait_for
from rtr_client import Router, served_vrps
from web import request

NOTIFICATION = "/slow/notification.xml"


def vrp(number):
    return (f"10.{number}.0.0/16", 16, 64496)


class Rpki:
    """ROA 1 is in the anchor's repository, and ROA 2 in one whose server can be made to trickle."""

    def __init__(self, forge, web):
        self.forge, self.web = forge, web
        self.released = threading.Event()
        self.trickles = 0
        self.anchor = forge.anchor("ta")
        self.quick = self.anchor.ca()
        self.slow = self.anchor.ca(repository=self.repository("slow"))
        self.add(self.slow, 2)
        self.add(self.quick, 1)

    def repository(self, name):
        return self.forge.repository(name, https_uri=f"{self.web.url}/{name}/")

    def add(self, ca, number):
        ca.roa(64496, vrp(number)[0])
        self.forge.publish()

    def trickle(self, exchange):
        def pieces():
            yield (self.forge.web_root / exchange.path[1:]).read_bytes()
            while not self.released.wait(0.1):
                yield b" "

        self.trickles += 1
        exchange.stream(pieces())

    def serve(self, processes, *arguments, **options):
        usual = ("--no-rsync", "--log-level", "debug")
        return Daemon(processes, *self.forge.source(), *usual, *arguments, **options)


@pytest.fixture
def rpki(tmp_path):
    with Forge(tmp_path, https=True) as forge:
        with Web((forge.server_certificate, forge.server_key), root=forge.web_root) as web:
            yield Rpki(forge, web)


def refuse(exchange):
    exchange.reply(status=500)


def runs(daemon):
    return daemon.log().count("the refresh took")


def sets_around_a_trickle(daemon, rpki):
    """The sizes of all sets so far, once one more has come."""
    before = len(daemon.sets())
    daemon.refresh()
    wait_for(lambda: rpki.trickles)
    time.sleep(3)  # Time for an interim set, which should not come.
    rpki.released.set()
    wait_for(lambda: len(daemon.sets()) > before)
    return [count for count, _ in daemon.sets()]


@pytest.mark.parametrize("by_signal", [False, True])
def test_changes_reach_a_router_while_another_repository_trickles(processes, rpki, by_signal):
    def reaches_router(*numbers):
        if by_signal:
            daemon.refresh()
        router.update()
        return router.vrps == set(map(vrp, numbers))

    daemon = rpki.serve(processes, "--refresh", 600 if by_signal else 1)
    with Router(daemon.rtr_port) as router:
        router.reset()
        rpki.web.routes[NOTIFICATION] = rpki.trickle
        wait_for(lambda: reaches_router(1, 2) and rpki.trickles)
        rpki.add(rpki.slow, 9)
        rpki.add(rpki.quick, 3)
        wait_for(lambda: reaches_router(1, 2, 3), "the first change")
        rpki.add(rpki.quick, 4)
        wait_for(lambda: reaches_router(1, 2, 3, 4), "the second change")
        assert rpki.trickles == 1 and daemon.is_healthy()
        assert min(count for count, _ in daemon.sets()) == 2
        if not by_signal:
            rpki.released.set()
            wait_for(lambda: reaches_router(1, 2, 3, 4, 9), "the slow repository's change")
    assert daemon.stop() == 0


def test_fallbacks_and_fetches_that_wait_for_a_share_are_handed_over(processes, rpki):
    forge = rpki.forge
    with TricklingRsync() as rsync:
        uris = f"rsync://localhost:{rsync.port}/failing/", f"{rpki.web.url}/failing/"
        rpki.add(rpki.anchor.ca(repository=forge.repository("failing", *uris)), 3)
        branch = rpki.anchor.ca(repository=forge.repository("branch"))
        for number in range(4, 8):
            rpki.add(branch.ca(repository=rpki.repository(f"r{number}")), number)
        limits = ("--max-fetches", 8, "--rsync-fallback", 0, "--refresh", 1)
        daemon = Daemon(processes, *forge.source(), *limits)
        rpki.web.routes["/failing/notification.xml"] = refuse
        for number in range(4, 8):
            rpki.web.routes[f"/r{number}/notification.xml"] = rpki.trickle
        wait_for(lambda: rsync.connections and rpki.trickles == 2)
        for number in (8, 9):
            rpki.add(rpki.quick, number)
            daemon.wait_for_vrps(number)
        assert (len(rsync.connections), rpki.trickles) == (1, 2)
        rpki.web.routes.clear()
        rpki.released.set()
    rpki.add(branch.ca(repository=rpki.repository("late")), 10)
    daemon.wait_for_vrps(10)
    assert min(count for count, _ in daemon.sets()) == 7 and daemon.stop() == 0


def test_a_fetch_that_is_handed_over_keeps_its_deadline(processes, rpki):
    daemon = rpki.serve(processes, "--refresh", 1, "--fetch-timeout", 6)
    rpki.web.routes[NOTIFICATION] = rpki.trickle
    daemon.wait_for_log("not done within 6 s")
    assert served_vrps(daemon) == {vrp(1), vrp(2)} and daemon.stop() == 0


def test_a_ca_that_is_moving_holds_up_neither_a_run_nor_a_restart(processes, rpki):
    daemon = rpki.serve(processes, "--refresh", 1)
    rpki.web.routes["/new/notification.xml"] = rpki.trickle
    rpki.quick.withdraw()
    rpki.add(rpki.anchor.ca(repository=rpki.repository("new")), 3)
    wait_for(lambda: rpki.trickles)
    rpki.add(rpki.slow, 4)
    daemon.wait_for_vrps(3)
    ended = runs(daemon)
    wait_for(lambda: runs(daemon) > ended, "the set to be stored")
    assert min(count for count, _ in daemon.sets()) == 2 and daemon.stop() == 0

    daemon.start()
    assert served_vrps(daemon) == {vrp(1), vrp(2), vrp(4)}
    assert daemon.stop() == 0
    daemon = rpki.serve(processes, "--at", time_text(time.time() + 1000))
    assert served_vrps(daemon) == {vrp(2), vrp(4)}


def test_a_dropped_ca_waits_for_an_earlier_heir_and_no_longer_than_its_time(processes, rpki):
    daemon = rpki.serve(processes, "--refresh", 1)
    rpki.web.routes["/new/notification.xml"] = rpki.trickle
    rpki.add(rpki.anchor.ca(repository=rpki.repository("new")), 1)
    wait_for(lambda: rpki.trickles)
    rpki.quick.revoke()
    dropped = time.time()
    rpki.add(rpki.anchor, 3)
    wait_for(lambda: vrp(3) in served_vrps(daemon))
    assert served_vrps(daemon) == {vrp(1), vrp(2), vrp(3)}
    expiries = {
        row["prefix"]: row["expires"] for row in request(daemon.http, "/rpki-client").json["roas"]
    }
    assert dropped + 899 <= expiries[vrp(1)[0]] <= time.time() + 901 < expiries[vrp(2)[0]]


def test_a_failed_first_run_does_not_lead_to_a_partial_set(processes, rpki):
    rpki.add(rpki.forge.anchor("other", repository=rpki.repository("other")).ca(), 3)
    rpki.forge.stop_https()
    rpki.web.routes["/other/notification.xml"] = refuse
    daemon = rpki.serve(processes, wait=False)
    daemon.wait_for_log("no trust anchor validated")
    rpki.web.routes["/other/notification.xml"] = rpki.trickle
    rpki.forge.start_https()
    assert sets_around_a_trickle(daemon, rpki) == [3]


@pytest.mark.parametrize("is_anchor_down", [True, False])
def test_an_anchor_that_comes_late_comes_whole(processes, rpki, is_anchor_down):
    late = rpki.repository("late")
    if is_anchor_down:
        provider = rpki.forge.anchor("late", repository=late).ca()
    else:
        provider = rpki.forge.anchor("late").ca(repository=late)
    provider.roa(64500, "10.6.0.0/15")
    rpki.add(provider.ca(repository=rpki.repository("customer")), 7)
    rpki.web.routes["/late/notification.xml"] = refuse
    daemon = rpki.serve(processes)
    rpki.web.routes.clear()
    rpki.web.routes["/customer/notification.xml"] = rpki.trickle
    assert sets_around_a_trickle(daemon, rpki) == [2, 4]


def test_a_ca_that_comes_back_after_a_restart_holds_up_no_other(processes, rpki):
    issuer = rpki.anchor.ca(repository=rpki.repository("issuer"))
    rpki.add(issuer.ca(repository=rpki.repository("child")), 7)
    rpki.web.routes["/issuer/notification.xml"] = refuse
    daemon = rpki.serve(processes)
    assert daemon.stop() == 0
    rpki.web.routes.clear()
    rpki.web.routes["/child/notification.xml"] = rpki.trickle
    daemon.start()
    wait_for(lambda: rpki.trickles)
    rpki.add(rpki.quick, 3)
    wait_for(lambda: daemon.refresh() or served_vrps(daemon) == {vrp(1), vrp(2), vrp(3)})


def test_a_restart_does_not_go_back_behind_an_interim_set(processes, rpki):
    ca = rpki.anchor.ca(repository=rpki.repository("other"))
    roa = ca.roa(64496, vrp(5)[0])
    rpki.forge.publish()
    daemon = rpki.serve(processes)
    rpki.web.routes[NOTIFICATION] = rpki.trickle
    roa.revoke()
    rpki.add(ca, 6)
    daemon.refresh()
    wait_for(lambda: vrp(6) in served_vrps(daemon))
    assert daemon.stop() == 0

    rpki.web.routes["/other/notification.xml"] = rpki.trickle
    daemon.start()
    assert served_vrps(daemon) == {vrp(1), vrp(2), vrp(6)}


def test_a_removed_tal_goes_without_waiting_for_a_slow_repository(processes, rpki):
    rpki.add(rpki.forge.anchor("other").ca(), 3)
    daemon = rpki.serve(processes)
    rpki.web.routes[NOTIFICATION] = rpki.trickle
    (rpki.forge.tals / "other.tal").unlink()
    daemon.reload()
    wait_for(lambda: served_vrps(daemon) == {vrp(1), vrp(2)})


def test_a_clock_jump_is_noticed_during_a_slow_run(processes, rpki, tmp_path):
    clock = Clock(tmp_path)
    daemon = rpki.serve(processes, env=clock.env)
    rpki.web.routes[NOTIFICATION] = rpki.trickle
    daemon.refresh()
    wait_for(lambda: rpki.trickles)
    clock.jump_to(120)
    daemon.wait_for_log("the clock has jumped forward")


def test_a_lapsed_cache_is_not_served_until_its_repositories_are_back(processes, rpki):
    def publish_manifests(seconds):
        for ca in (rpki.quick, rpki.slow):
            ca.manifest.valid(time.time() - 60, time.time() + seconds)
        rpki.forge.publish()

    publish_manifests(600)
    assert rpki.serve(processes).stop() == 0
    publish_manifests(80000)
    rpki.forge.stop_https()
    rpki.web.routes[NOTIFICATION] = refuse
    daemon = rpki.serve(processes, "--at", time_text(time.time() + 7200), wait=False)
    daemon.wait_for_log("not a whole set")
    assert not daemon.is_healthy()
    rpki.web.routes[NOTIFICATION] = rpki.trickle
    rpki.forge.start_https()
    assert sets_around_a_trickle(daemon, rpki) == [2]


def test_a_failure_is_retried_quickly_only_while_there_is_no_set(processes, rpki, tmp_path):
    served = rpki.serve(processes)
    rpki.forge.stop_https()
    rpki.web.close()
    served.refresh()
    served.wait_for_log("no repository could be fetched")
    rpki.forge.cache = tmp_path / "empty"
    empty = rpki.serve(processes, wait=False)
    wait_for(lambda: runs(empty) >= 2, "a second try")
    time.sleep(0.5)
    assert runs(served) == 2


def test_memory_and_descriptors_level_off_with_repositories_up_and_down(processes, rpki):
    def use_after(cycles):
        goal = runs(daemon) + cycles
        while runs(daemon) < goal:
            assert daemon.process.running()
            for _ in range(20):
                daemon.refresh()
                time.sleep(0.002)
        return daemon.resident_kib(), daemon.descriptors()

    def assert_level():
        early, late = use_after(40), use_after(160)
        assert late[0] - early[0] < 2048 or daemon.has_thread_sanitizer()
        assert late[1] - early[1] <= 12  # Three fetches may be under way.

    frugal = "quarantine_size_mb=0:thread_local_quarantine_size_kb=0:malloc_context_size=0"
    daemon = rpki.serve(processes, env=dict(os.environ, ASAN_OPTIONS=frugal))
    assert_level()
    assert "refresh failed" not in daemon.log()
    rpki.forge.stop_https()
    rpki.web.close()
    assert_level()
    assert "no repository could be fetched" in daemon.log()
    assert served_vrps(daemon) == {vrp(1), vrp(2)} and daemon.stop() == 0


each_loss = pytest.mark.parametrize(
    "loss", [shutil.rmtree, lambda cache: os.truncate(cache / "store.mdb", 0)]
)


@each_loss
def test_a_lost_store_is_replaced_without_waiting_for_a_slow_repository(processes, rpki, loss):
    daemon = rpki.serve(processes, "--refresh", 1)
    rpki.web.routes[NOTIFICATION] = rpki.trickle
    wait_for(lambda: rpki.trickles)
    loss(rpki.forge.cache)
    rpki.add(rpki.quick, 4)
    wait_for(lambda: served_vrps(daemon) == {vrp(1), vrp(2), vrp(4)})
    assert min(count for count, _ in daemon.sets()) == 2 and daemon.stop() == 0


@each_loss
def test_a_store_lost_during_an_outage_withdraws_nothing(processes, rpki, loss):
    def serves(*numbers):
        wait_for(lambda: daemon.refresh() or served_vrps(daemon) == set(map(vrp, numbers)))

    below = rpki.slow.ca(repository=rpki.forge.repository("below"))
    rpki.add(below, 3)
    daemon = rpki.serve(processes)
    rpki.web.routes[NOTIFICATION] = refuse
    loss(rpki.forge.cache)
    rpki.add(rpki.quick, 4)
    serves(1, 2, 3, 4)
    ended = runs(daemon)
    wait_for(lambda: daemon.refresh() or runs(daemon) > ended, "the set to be stored")
    assert min(count for count, _ in daemon.sets()) == 3 and daemon.stop() == 0

    daemon.start()
    rpki.add(below, 5)
    rpki.web.routes.clear()
    serves(1, 2, 3, 4, 5)
    assert min(count for count, _ in daemon.sets()) == 4


def test_payloads_that_outlive_their_store_still_answer_to_their_issuer(processes, rpki):
    daemon = rpki.serve(processes)
    rpki.web.routes[NOTIFICATION] = refuse
    shutil.rmtree(rpki.forge.cache)
    rpki.slow.resources("192.0.2.0/24")
    daemon.change(rpki.forge.publish)
    wait_for(lambda: served_vrps(daemon) == {vrp(1)})
