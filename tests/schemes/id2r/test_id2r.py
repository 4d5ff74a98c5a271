"""Share servers as real processes, and id2r's keys in a relay."""

import datetime

import pytest

import bgp
from bgp import announcement, attribute
from daemon import Daemon, write_vrps
from harness import Processes, free_port, run, tool, wait_for, waybill
from relayed import Relay, Wire

PREFIX = "192.0.2.0/24"


class Issuers:
    def __init__(self, processes, folder):
        self.folder, self.key = folder, folder / "key"
        self.setup = ("id2r", "setup", "--asn=1", "--asn=2", "--threshold=2", "--output", folder)
        waybill(*self.setup)
        self.parameters = ("--parameters", folder / "parameters")
        self.addresses = [f"127.0.0.1:{free_port()}" for _ in range(2)]
        for asn, address in enumerate(self.addresses, 1):
            server = processes.waybill("id2r", "serve", *self.share(asn), "--listen", address)
            server.wait_for_log("serving")
        waybill("id2r", "enrol", *self.share(1), "--ticket", folder / "ticket")
        self.fetch("--ticket", folder / "ticket")

    def share(self, asn):
        return *self.parameters, "--share", self.folder / f"AS{asn}.share", "--router=10.0.0.1"

    def fetch(self, *arguments, count=2, **options):
        servers = [f"--server={address}" for address in self.addresses[:count]]
        key = ("--key", self.key)
        return waybill("id2r", "fetch", *self.parameters, *key, *servers, *arguments, **options)


@pytest.fixture(scope="module")
def issuers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("id2r")
    with Processes(folder) as processes:
        yield Issuers(processes, folder)


def test_secrets_are_private_and_outlive_a_failure(issuers):
    secrets = [issuers.folder / name for name in ("AS1.share", "AS2.share", "ticket", "key")]
    before = [path.read_text() for path in secrets]
    assert {path.stat().st_mode & 0o777 for path in secrets} == {0o600}
    assert "holds a set-up already" in waybill(*issuers.setup, status=1).stderr
    enrol = ("id2r", "enrol", *issuers.share(1), "--ticket", secrets[0])
    assert "another kind" in waybill(*enrol, status=1).stderr
    home, other = issuers.addresses
    assert "1 are right, and it takes 2" in issuers.fetch("--home", home, count=1, status=1).stderr
    assert "does not list this router" in issuers.fetch("--home", other, status=1).stderr
    assert [path.read_text() for path in secrets] == before


def test_a_renewed_key_signs_afresh_and_pairings_hold_nothing_up(issuers, processes, tmp_path):
    daemon = Daemon(processes, "--vrps", write_vrps(tmp_path / "vrps", [(PREFIX, 24, 1)]))
    outward, inward = Wire(), Wire()
    settings = tmp_path / "relay.conf"
    settings.write_text(
        f"rtr = {daemon.rtr}\npath-scheme = id2r\npath-parameters = {issuers.parameters[1]}\n"
        f"[session in]\n{inward.settings}"
        f"[session out]\n{outward.settings}path-sign = yes\npath-key = {issuers.key}\n"
    )
    relay = Relay(processes, "--config", settings)
    origin, sent = outward.connect(speaker={"asn": 1}, neighbor={"asn": 2})
    speaker, wire = inward.connect(speaker={"asn": 2}, neighbor={"asn": 1})
    origin.deliver(sent, announcement([1], PREFIX))
    first = sent.table[PREFIX][255]

    soon = datetime.datetime.utcnow() + datetime.timedelta(seconds=60)
    issuers.fetch("--home", issuers.addresses[0], "--at", soon.strftime("%FT%TZ"))
    assert relay.reload()
    wait_for(lambda: sent.table[PREFIX][255][66:70] > first[66:70], "the new identity")
    evidence = attribute(255, sent.table[PREFIX][255])
    wire.deliver(speaker, announcement([1], PREFIX, more=evidence))
    assert set(speaker.table) == {PREFIX}
    host = (daemon.query, issuers.key, first.hex(), "id2r", issuers.parameters[1])
    assert run(tool("path_host"), *host).stdout.startswith("verified")

    # Each of these costs three pairings, and the verdicts leave together once all are in.
    updates = len(speaker.updates)
    many = [f"10.{number // 256}.{number % 256}.0/24" for number in range(900)]
    wire.send(announcement([1], *many, more=evidence))
    wait_for(lambda: relay.session()["waiting"] == len(many), "the routes to wait")
    wire.send(bgp.message(bgp.KEEPALIVE))
    speaker.wait(lambda: len(speaker.of_kind(bgp.KEEPALIVE)) == 2, "the KEEPALIVE")
    assert len(speaker.updates) == updates
    assert relay.process.stop() == 0


def test_the_demo():
    story = waybill("demo", "id2r").stdout
    assert "its share is wrong" in story and "Connection refused" in story
    assert all(f"it is {lie}" in story for lie in ("padded", "shortened", "altered", "replayed"))
