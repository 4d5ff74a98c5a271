"""A source that runs again and again, as in the daemon."""

import contextlib
import select
import signal
import socket
import socketserver
import subprocess
import threading

import pytest

from forged import Forge
from harness import PATIENCE, tool, wait_for, waybill

NO_IDLE_LIMIT = ("--idle-timeout", 10 * PATIENCE)


def prefix(number):
    return f"10.{number}.0.0/16"


class Gate(socketserver.ThreadingTCPServer):
    """Passes connections on to a port, but holds their bytes back while it is not open."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.target = target
        self.open = threading.Event()
        self.holding = threading.Event()
        self.open.set()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, request, client_address):
        with socket.create_connection(("127.0.0.1", self.target)) as server:
            with contextlib.suppress(OSError):
                while True:
                    end = select.select([request, server], [], [])[0][0]
                    if not (data := end.recv(65536)):
                        return
                    if not self.open.is_set():
                        self.holding.set()
                        self.open.wait()
                    (server if end is request else request).sendall(data)


class Source:
    def __init__(self, processes, *options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        self.process = processes.start(tool("source_script"), *options, **pipes)

    def next(self):
        """The kind of the next set, then the numbers of its prefixes."""
        output = self.process.popen.stdout
        assert select.select([output], [], [], PATIENCE)[0]
        kind, *prefixes = output.readline().decode().split()
        return (kind, *(int(text.split(".")[1]) for text in prefixes))

    def send(self, command):
        self.process.popen.stdin.write(f"{command}\n".encode())

    def ask(self, command):
        self.send(command)
        return self.next()

    def final(self):
        """The outcome of a run under way. A busy machine can make any fetch a slow one."""
        while (outcome := self.next())[0] == "interim":
            pass
        return outcome

    def wait_for_interim(self, *numbers, always):
        while (outcome := self.next()) != ("interim", *numbers):
            assert outcome[0] == "interim" and always <= set(outcome)

    def run(self):
        self.send("run")
        return self.final()

    def close(self):
        self.process.popen.stdin.close()
        assert self.process.popen.wait(PATIENCE) == 0


@pytest.fixture
def forge(tmp_path):
    """ROA 1 is in the anchor's repository, and ROA 2 in one behind a gate."""
    with Forge(tmp_path, https=True) as made, Gate(made.port) as gate:
        made.gate = gate
        made.ta = made.anchor("ta")
        made.quick = made.ta.ca()
        made.slow = made.ta.ca(repository=gated(made, "slow"))
        made.quick.roa(1, prefix(1))
        made.slow.roa(1, prefix(2))
        made.publish()
        yield made
        gate.open.set()
        gate.shutdown()


def gated(forge, name):
    address = f"https://localhost:{forge.gate.server_address[1]}/{name}/"
    return forge.repository(name, https_uri=address)


def start(processes, forge):
    return Source(processes, *forge.source(), "--no-rsync")


def test_a_slow_repository_does_not_hold_up_the_others(processes, forge):
    source = start(processes, forge)
    assert source.ask("run") == ("final", 1, 2)
    assert source.ask("run") == ("same", 1, 2)
    forge.quick.roa(1, prefix(3))
    forge.slow.roa(1, prefix(4))
    forge.ta.ca(repository=gated(forge, "new")).roa(1, prefix(5))
    forge.publish()
    forge.gate.open.clear()
    assert source.ask("run") == ("interim", 1, 2, 3)
    forge.gate.open.set()
    assert source.final() == ("final", 1, 2, 3, 4, 5)
    source.close()


def test_one_branch_cannot_take_every_fetch(processes, forge):
    """Not even by naming another's repository before its owner does."""
    distant = forge.repository("distant")
    hog = forge.ta.ca("a", repository=forge.repository("hog"))
    for number in range(10, 20):
        hog.ca(repository=gated(forge, f"stalled{number}")).roa(1, prefix(number))
    hog.ca("z" * 40, repository=distant)
    forge.publish()
    source = Source(processes, *forge.source(), "--no-rsync", "--max-fetches", 8, *NO_IDLE_LIMIT)
    assert source.run() == ("final", 1, 2, *range(10, 20))
    forge.quick.ca(repository=distant).roa(1, prefix(3))
    forge.publish()
    forge.gate.open.clear()
    source.send("run")
    while (outcome := source.next()) != ("interim", 1, 2, 3, *range(10, 20)):
        assert outcome[0] == "interim"
    assert source.ask("cancel") == ("none",)
    source.close()


def test_stalled_repositories_past_the_limit_hold_up_no_other(processes, forge):
    hog, honest = forge.ta.ca(), forge.quick
    for number in range(10):
        hog.ca(repository=gated(forge, f"stalled{number}"))
    for name in ("near", "far", "farthest"):
        honest = honest.ca(repository=forge.repository(name))
    honest.roa(1, prefix(3))
    forge.publish()
    forge.gate.open.clear()
    limit = ("--max-repositories", 10)
    source = Source(processes, *forge.source(), "--no-rsync", *limit, *NO_IDLE_LIMIT)
    source.send("run")
    wait_for(lambda: any("farthest" in path for path, _ in forge.requests()))
    forge.gate.open.set()
    assert source.next() == ("final", 1, 2, 3)
    assert "--max-repositories" in source.process.log()
    source.close()


@pytest.mark.parametrize("depth", [1, 2])
def test_a_ca_that_is_moving_stays_until_its_heir_is_fetched(processes, forge, depth):
    forge.quick.roa(1, prefix(9))
    bystander = forge.ta.ca()
    forge.publish()
    source = start(processes, forge)
    assert source.run() == ("final", 1, 2, 9)
    forge.quick.revoke()
    issuer = forge.ta if depth == 1 else forge.ta.ca()
    issuer.ca(repository=gated(forge, "new")).roa(1, prefix(1))
    bystander.roa(1, prefix(3))
    forge.publish()
    forge.gate.open.clear()
    source.send("run")
    source.wait_for_interim(1, 2, 3, 9, always={1, 2, 9})
    forge.gate.open.set()
    assert source.final() == ("final", 1, 2, 3)
    source.close()


@pytest.mark.parametrize("slow", ["its own repository", "its child's"])
def test_a_key_rollover_withdraws_nothing(processes, forge, slow):
    """RFC 6489 section 2: the new key is certified a day before it takes over."""
    has_child = slow == "its child's"
    staged = forge.ta.ca() if has_child else forge.ta.ca(repository=gated(forge, "staged"))
    bystander = forge.ta.ca()
    bystander.roa(1, prefix(4))
    forge.publish()
    source = start(processes, forge)
    assert source.run() == ("final", 1, 2, 4)
    forge.quick.revoke()
    (staged.ca(repository=gated(forge, "child")) if has_child else staged).roa(1, prefix(1))
    bystander.roa(1, prefix(3))
    forge.publish()
    forge.gate.open.clear()
    source.send("run")
    source.wait_for_interim(1, 2, 3, 4, always={1, 2})
    forge.gate.open.set()
    assert source.final() == ("final", 1, 2, 3, 4)
    source.close()


def test_a_child_stays_while_a_new_key_takes_it_over(processes, forge):
    old, new = forge.ta.ca(), forge.ta.ca()
    child = old.ca(repository=gated(forge, "child"))
    child.roa(1, prefix(5))
    forge.publish()
    source = start(processes, forge)
    assert source.run() == ("final", 1, 2, 5)
    new.link(child)
    child.withdraw()
    forge.quick.roa(1, prefix(3))
    forge.publish()
    forge.gate.open.clear()
    source.send("run")
    source.wait_for_interim(1, 2, 3, 5, always={1, 2, 5})
    forge.gate.open.set()
    assert source.final() == ("final", 1, 2, 3, 5)
    source.close()


def test_a_dropped_ca_keeps_nothing_that_its_issuer_has_lost(processes, forge):
    issuer = forge.ta.ca(resources="10.0.0.0/8")
    issuer.ca(resources=prefix(6)).roa(1, prefix(6))
    forge.publish()
    source = start(processes, forge)
    assert source.run() == ("final", 1, 2, 6)
    issuer.resources("192.0.2.0/24")
    issuer.ca(resources="192.0.2.0/24", repository=gated(forge, "new"))
    forge.publish()
    forge.gate.open.clear()
    source.send("run")
    source.wait_for_interim(1, 2, always={1, 2})
    assert source.ask("cancel") == ("none",)
    source.close()


def test_a_ca_that_has_gone_does_not_wait_for_the_slow_children_of_another(processes, forge):
    hostile = forge.ta.ca()
    hostile.ca()  # An empty CA could be a staged key.
    forge.publish()
    source = start(processes, forge)
    assert source.run() == ("final", 1, 2)
    forge.quick.revoke()
    forge.ta.ca().roa(1, prefix(3))
    hostile.ca(repository=gated(forge, "new"))
    forge.publish()
    forge.gate.open.clear()
    source.send("run")
    source.wait_for_interim(2, 3, always={2})
    assert source.ask("cancel") == ("none",)
    source.close()


def test_a_first_run_on_a_filled_cache_does_not_wait_for_a_slow_repository(processes, forge):
    forge.validate()
    forge.quick.roa(1, prefix(3))
    forge.quick.ca(repository=gated(forge, "new"))
    forge.publish()
    forge.gate.open.clear()
    source = start(processes, forge)
    source.send("run")
    source.wait_for_interim(1, 2, 3, always={1, 2})
    assert source.ask("cancel") == ("none",)
    source.close()


def test_a_first_run_that_is_killed_leaves_nothing_to_serve(processes, forge):
    forge.gate.open.clear()
    killed = start(processes, forge)
    killed.send("run")
    assert forge.gate.holding.wait(PATIENCE)
    killed.process.stop(signal.SIGKILL)
    assert "no finished run" in waybill("validate", *forge.source(), "--offline", status=1).stderr

    source = start(processes, forge)
    assert source.ask("recall") == ("none",)
    forge.gate.open.set()
    assert source.ask("run") == ("final", 1, 2)
    source.process.stop(signal.SIGKILL)

    forge.stop_https()
    source = start(processes, forge)
    assert source.ask("recall") == ("recalled", 1, 2)
    assert source.run() == ("same", 1, 2)
    source.close()


def test_a_run_can_be_cancelled_while_it_waits(processes, forge):
    forge.gate.open.clear()
    source = Source(processes, *forge.source(), "--no-rsync", *NO_IDLE_LIMIT)
    source.send("run")
    assert forge.gate.holding.wait(PATIENCE)
    assert source.ask("cancel") == ("none",)
    assert source.ask("run") == ("none",)
    source.close()
    assert start(processes, forge).ask("recall") == ("none",)


def test_a_slow_repository_keeps_its_payloads_while_a_lost_store_is_refilled(processes, forge):
    source = start(processes, forge)
    assert source.run() == ("final", 1, 2)
    (forge.cache / "store.mdb").write_bytes(b"")
    forge.quick.roa(1, prefix(3))
    forge.publish()
    forge.gate.open.clear()
    source.send("run")
    source.wait_for_interim(1, 2, 3, always={1, 2})
    forge.gate.open.set()
    assert source.final() == ("final", 1, 2, 3)
    source.close()


def test_a_fault_is_logged_when_it_begins_and_when_it_ends(processes, forge):
    source = start(processes, forge)
    damaged = forge.quick.roa(1, prefix(3)).damage("bad-signature")
    forge.publish()
    source.run()
    forge.quick.roa(1, prefix(4))
    forge.publish()
    source.run()
    forge.stop_https()
    for _ in range(2):
        assert source.run() == ("same", 1, 2, 4)
    notification = f"{forge.https_base}repo/notification.xml: "
    assert source.process.log().count(damaged.uri) == 1
    assert source.process.log().count(f"warning: {notification}") == 1

    forge.start_https()
    damaged.restore()
    forge.publish()
    for _ in range(2):
        assert source.run()[1:] == (1, 2, 3, 4)
    assert source.process.log().count(f"{damaged.uri}: the fault has ended") == 1
    assert source.process.log().count(f"{notification}the fault has ended") == 1
    source.close()


def test_tals_are_followed_and_a_bad_one_keeps_its_anchor(processes, tmp_path):
    with Forge(tmp_path) as forge:
        forge.anchor("one").roa(1, prefix(1))
        forge.publish()
        source = Source(processes, *forge.source())
        assert source.run() == ("final", 1)
        forge.anchor("two").roa(1, prefix(2))
        forge.publish()
    assert source.run() == ("final", 1, 2)
    (forge.tals / "one.tal").write_text("half written")
    assert source.run() == ("same", 1, 2)
    forge.tals.rename(tmp_path / "away")
    assert source.run() == ("same", 1, 2)
    (tmp_path / "away").rename(forge.tals)
    (forge.tals / "one.tal").unlink()
    assert source.run() == ("final", 2)
    assert "its last good content is used" in source.process.log()
    source.close()


@pytest.mark.parametrize("by_url", [False, True])
def test_a_vrp_file_is_read_again_only_when_it_changes(processes, forge, by_url):
    path = forge.web_root / "vrps.csv"
    header = "ASN,IP Prefix,Max Length\n"
    path.write_text(f"{header}1,{prefix(1)},16\n")
    location = forge.https_base + path.name if by_url else path
    source = Source(processes, "--vrps", location, "--ca-file", forge.ca_file)
    assert source.ask("recall") == ("none",)
    assert source.run() == ("final", 1)
    assert source.run() == ("same", 1)
    path.write_text(f"{header}1,{prefix(1)},3\n")
    assert source.run() == source.run() == ("none",)
    path.write_text(f"{header}1,{prefix(22)},16\n")
    assert source.run() == ("final", 22)
    source.close()
