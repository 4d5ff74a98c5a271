"""ROAs travel between two relays, and a peer in the middle sees and changes what is on the wire."""

import signal
import time

import pytest

import bgp
from bgp import announcement, attribute, withdrawal
from daemon import Daemon
from forged import Forge
from harness import Processes, wait_for
from relayed import Relay, Wire, router_arguments

SEVEN, EIGHT = "10.0.0.0/24", "20.0.0.0/24"
MANY = [f"10.1.{number}.0/24" for number in range(250)]
MANY6 = [f"2001:db8:a:{number:x}::/64" for number in range(1, 900)]


class Lab:
    """The sender's relay and the receiver's, with one RP."""

    def __init__(self, processes, forge):
        self.forge = forge
        self.ca = forge.anchor("ta").ca("member")
        self.roas = {
            SEVEN: self.ca.roa(7677, SEVEN),
            EIGHT: self.ca.roa(7678, EIGHT),
            "few": self.ca.roa(7677, "10.2.0.0/16-24", "2001:db8:a::/48-64"),
            "large": self.ca.roa(7677, *MANY),
        }
        forge.publish()
        self.daemon = Daemon(processes, *forge.source())
        self.outward, self.inward = Wire(), Wire()
        router = router_arguments("attach", self.daemon)
        self.sender = Relay(processes, *self.outward.arguments, *router, "--attach")
        self.receiver = Relay(processes, *self.inward.arguments, *router)

    def connect(self, **options):
        """The origin, what is sent on the wire, what is received from it, and the far speaker."""
        origin, tap_out = self.outward.connect(**options)
        far, tap_in = self.inward.connect()
        self.peers = origin, tap_out, tap_in, far
        return self.peers


@pytest.fixture(scope="module")
def shared_lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("attach")
    with Forge(folder) as forge, Processes(folder) as processes:
        yield Lab(processes, forge)


@pytest.fixture
def lab(shared_lab):
    yield shared_lab
    for peer in shared_lab.peers:
        peer.close()


def test_the_papers_experiment(lab):
    origin, tap_out, tap_in, far = lab.connect()
    used, logged = lab.receiver.session()["attachments"]["used"], len(lab.receiver.process.log())
    wire = origin.deliver(tap_out, announcement([7677], SEVEN), announcement([7678], EIGHT))
    for route in (SEVEN, EIGHT):
        assert lab.roas[route].path.read_bytes() in tap_out.table[route][255]
    tap_in.deliver(far, *wire)
    assert set(far.table) == {SEVEN, EIGHT}
    assert not any(255 in attributes for attributes in far.table.values())
    assert lab.receiver.session()["attachments"]["used"] - used == 2

    # AS7677 claims AS7678's prefix: with no ROA, with its own, and with AS7678's.
    hijacks = origin.deliver(tap_out, announcement([7677], EIGHT))
    assert 255 not in tap_out.table[EIGHT]
    for genuine in wire:
        stolen = attribute(255, bgp.read_update(genuine[19:]).attributes[255], 0xE0)
        hijacks.append(announcement([7677], EIGHT, more=stolen))
    for hijack in hijacks:
        tap_in.deliver(far, wire[1], hijack)
        assert set(far.table) == {SEVEN}
    lines = lab.receiver.process.log()[logged:].splitlines()
    failures = [line for line in lines if "dropped" in line]
    assert len(failures) == 3
    assert all(f"dropped {EIGHT} AS7677" in line and "AS7678" in line for line in failures)
    assert "attribute type 255 resets the sessions of old FRR" in lab.sender.process.log()
    assert "FRR" not in lab.receiver.process.log()


def test_a_damaged_attachment_changes_no_verdict(lab):
    origin, tap_out, tap_in, far = lab.connect()
    origin.deliver(tap_out, announcement([7677], SEVEN))
    value = tap_out.table[SEVEN][255]
    for damaged in (value[:-1], value[:-1] + bytes([value[-1] ^ 1]), value[1:], value + b"\0"):
        sent = announcement([7677], SEVEN, EIGHT, more=attribute(255, damaged))
        tap_in.deliver(far, withdrawal(SEVEN), sent)
        assert set(far.table) == {SEVEN}


def test_prefixes_are_regrouped_by_roa_within_the_budget(lab):
    origin, tap_out, tap_in, far = lab.connect(capabilities=[bgp.EXTENDED_MESSAGES])
    few = [f"10.2.{number}.0/24" for number in range(250)]
    mixed = [route for pair in zip(few, MANY) for route in pair] + [SEVEN, "30.0.0.0/8"]
    wire = origin.deliver(tap_out, announcement([7677], *mixed), announcement([7677], *MANY6))

    assert set(tap_out.table) == {*mixed, *MANY6}
    groups = [set(found.announced) for found in tap_out.updates]
    assert all(set(group) in groups for group in (few, MANY, [SEVEN], ["30.0.0.0/8"]))
    assert max(found.attributes_size for found in tap_out.updates) < 2900
    assert max(map(len, wire)) < 4000
    assert len(tap_out.table[MANY[0]][255]) < 64  # By hash.
    assert all(len(tap_out.table[route][255]) > 1000 for route in few + MANY6)

    before = lab.receiver.session()["attachments"]["used"]
    tap_in.deliver(far, *wire)
    assert set(far.table) == set(tap_out.table)
    assert lab.receiver.session()["attachments"]["used"] - before == len(far.table) - 1


@pytest.mark.parametrize("extended", [(), ("speaker",), ("neighbor",), ("speaker", "neighbor")])
def test_no_size_of_update_loses_its_route(lab, extended):
    opens = {side: {"capabilities": [bgp.EXTENDED_MESSAGES]} for side in extended}
    origin, tap_out, _, _ = lab.connect(**opens)
    for route in (SEVEN, MANY6[0]):
        bare = len(announcement([7677], route))
        origin.deliver(tap_out, announcement([7677], route))
        with_roa = bare + 4 + len(tap_out.table[route][255])
        fills = [edge - with_roa + near for edge in (2923, 4092) for near in range(-40, 12)]
        fills += [*range(2760, 2880), 4096 - bare - 4]
        sent = [announcement([7677], route, more=attribute(200, bytes(size))) for size in fills]
        wire = origin.deliver(tap_out, *sent)
        arrived = [bgp.read_update(whole[19:]) for whole in wire]
        assert [(found.announced, len(found.attributes[200])) for found in arrived] == [
            ([route], size) for size in fills
        ]
        assert max(map(len, wire)) == 4096
        assert all(found.attributes_size < 2900 for found in arrived if 255 in found.attributes)
        assert {min(len(found.attributes.get(255, b"")), 64) // 32 for found in arrived} == {
            0,
            1,
            2,
        }


def test_routes_go_without_a_roa_that_is_late_and_keep_their_order(shared_lab, processes):
    daemon, wire = shared_lab.daemon, Wire()
    hasty = ("--attach", "--attach-timeout", 200)
    sender = Relay(processes, *wire.arguments, *router_arguments("attach", daemon), *hasty)
    origin, tap_out = wire.connect()
    route = "10.2.200.0/23"
    sent = [announcement([7677], route), withdrawal(route), announcement([7677, 7677], route)]
    daemon.process.signal(signal.SIGSTOP)
    try:
        assert origin.deliver(tap_out, *sent) == sent
    finally:
        daemon.process.signal(signal.SIGCONT)
    assert sender.session()["attachments"]["late"] == 2


@pytest.mark.parametrize("fate, route", [("revoked", "40.0.1.0/24"), ("expired", "40.1.1.0/24")])
def test_a_route_falls_with_its_attached_roa(lab, fate, route):
    origin, tap_out, tap_in, far = lab.connect()
    lab.ca.roa(7678, route)
    roa = lab.ca.roa(7677, route)
    lab.daemon.change(lab.forge.publish)
    wait_for(
        lambda: origin.deliver(tap_out, announcement([7677], route)) and 255 in tap_out.table[route]
    )
    wire = tap_out.messages[-2]
    tap_in.deliver(far, wire)
    far.wait_for_table(route)

    if fate == "revoked":
        roa.revoke()
    else:
        roa.valid(until=time.time() + 3)
    lab.forge.publish()
    lab.daemon.refresh()
    far.wait_for_table()
    tap_in.deliver(far, wire)  # A replay.
    assert not far.table
