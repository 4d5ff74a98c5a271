"""Signed paths through relays, with test peers as the speakers and on the wire between."""

import json
import struct

import pytest

import bgp
import query_client as query
from bgp import announcement, attribute, withdrawal
from daemon import Daemon, write_vrps
from forged import Forge
from harness import BRIEF, PATIENCE, Processes, run, tool, wait_for, waybill
from mock_rp import QueryServer
from relayed import Relay, Wire

PREFIX, OTHER = "192.0.2.0/24", "198.51.100.0/24"
OURS = 255
INVALID = bytes.fromhex("4300000000000002")


class Border:
    """A relay with one session for each (own AS, neighbour's AS, settings)."""

    def __init__(self, lab, *sessions, daemon=None):
        self.lab, self.sessions, self.daemon = lab, sessions, daemon or lab.daemon
        self.wires = [Wire() for _ in sessions]
        self.path = lab.folder / f"{self.wires[0].port}.conf"
        self.write()
        self.relay = Relay(lab.processes, "--config", self.path)

    def write(self, more=""):
        text = f"mode = query\nquery = {self.daemon.query}\nrp-timeout = 60\n"
        text += f"attach-timeout = 60000\npath-scheme = head-tail\n{more}\n"
        for wire, (own, _, settings) in zip(self.wires, self.sessions):
            text += f"[session {wire.port}]\n{wire.settings}{settings}\n"
            text += f"path-key = {self.lab.folder}/{own}.key\n"
        self.path.write_text(text)

    def connect(self, index=0, **options):
        """The speaker and the neighbour."""
        own, other, _ = self.sessions[index]
        peers = self.wires[index].connect(speaker={"asn": own}, neighbor={"asn": other}, **options)
        self.lab.peers += peers
        return peers

    def wait_for_log(self, text):
        self.relay.process.wait_for_log(text)


class Lab:
    """AS1 to AS3 in a row. AS2's two sessions are in different processes."""

    def __init__(self, processes, forge, folder):
        self.processes, self.forge, self.folder, self.peers = processes, forge, folder, []
        ca = forge.anchor("ta")
        ca.roa(1, PREFIX)
        self.routers = {asn: ca.router(asn) for asn in (1, 2, 3)}
        forge.publish()
        for asn, router in self.routers.items():
            router.save_key(folder / f"{asn}.key")
        self.daemon = Daemon(processes, *forge.source())
        sign = "path-sign = yes\n"
        self.senders = Border(
            self,
            (1, 2, sign),
            (2, 3, sign),
            (1, 2, sign + f"path-lifetime = {BRIEF + 1}"),
            (1, 2, sign + "attach = yes"),
        )
        self.receivers = Border(self, (2, 1, "path-carry = yes"), (3, 2, ""), (2, 2, ""))

    def signed(self, *prefixes, path=(1,), session=0, more=b""):
        """The value of the attribute with which AS1 sends each prefix to AS2, or None."""
        speaker, wire = self.senders.connect(session)
        speaker.deliver(wire, announcement(path, *prefixes, more=more))
        return [wire.table[prefix].get(OURS) for prefix in prefixes]


def carrying(path, value, *prefixes):
    return announcement(path, *prefixes, more=attribute(OURS, value))


@pytest.fixture(scope="module")
def shared_lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("head-tail")
    with Forge(folder) as forge, Processes(folder) as processes:
        yield Lab(processes, forge, folder)


@pytest.fixture
def lab(shared_lab):
    yield shared_lab
    while shared_lab.peers:
        shared_lab.peers.pop().close()


@pytest.mark.parametrize("prefixes", [(PREFIX, OTHER), ("2001:db8::/32", "2001:db8:1::/48")])
def test_packed_and_prepended_routes_cross_an_as(lab, prefixes):
    (inside, from_1), (outside, to_3) = lab.receivers.connect(0), lab.senders.connect(1)
    last, from_2 = lab.receivers.connect(1)
    for prefix, value in zip(prefixes, lab.signed(*prefixes, path=[1, 1])):
        from_1.deliver(inside, carrying([1, 1], value, prefix))
        outside.deliver(to_3, carrying([2, 2, 1, 1], inside.table[prefix][OURS], prefix))
        assert len(to_3.table[prefix][OURS]) == 5 + 2 * 93
        from_2.deliver(last, carrying([2, 2, 1, 1], to_3.table[prefix][OURS], prefix))
        assert OURS not in last.table[prefix]
    assert set(last.table) == set(prefixes)


def test_openssl_verifies_the_documented_format(lab):
    (value,) = lab.signed(PREFIX)
    assert value[:10] == struct.pack("!BBHBIB", 1, 4, 94, 1, 2, 1)
    numbers = [
        f"{name}=INTEGER:0x{part.hex()}" for name, part in zip("rs", (value[-64:-32], value[-32:]))
    ]
    files = {name: lab.folder / name for name in ("numbers", "signature", "message")}
    files["numbers"].write_text("\n".join(["asn1=SEQUENCE:both", "[both]", *numbers]))
    route = b"\1" + bgp.nlri(PREFIX) + struct.pack("!I", 1)
    files["message"].write_bytes(b"waybill head-tail 1\0" + value[5:14] + route)
    run("openssl", "asn1parse", "-genconf", files["numbers"], "-out", files["signature"])
    key = ("-prverify", lab.folder / "1.key", "-signature", files["signature"])
    run("openssl", "dgst", "-sha256", *key, files["message"])


def test_stripping_and_replaying_gain_nothing_until_the_operator_allows_it(lab):
    (value,) = lab.signed(PREFIX)
    border = lab.receivers
    speaker, wire = border.connect(0)
    stripped = "203.0.113.0/24"
    wire.deliver(speaker, carrying([1], value, PREFIX, OTHER), announcement([1], stripped))
    assert set(speaker.table) == {PREFIX}
    border.wait_for_log(f'dropped {OTHER} (path "1"): the path failed: it is altered')
    border.wait_for_log(f'dropped {stripped} (path "1"): the path is unsigned')
    reasons = [route["reason"] for route in border.relay.session()["dropped_routes"]]
    assert reasons == ["the evidence of the path fails", "the path is unsigned"]

    border.write("on-path-failed = mark\non-path-unsigned = pass")
    assert border.relay.reload()
    speaker.wait_for_table(PREFIX, OTHER, stripped)
    assert speaker.table[OTHER][bgp.EXTENDED_COMMUNITIES] == INVALID
    assert OURS not in speaker.table[OTHER]
    assert bgp.EXTENDED_COMMUNITIES not in speaker.table[stripped]
    border.write()
    assert border.relay.reload()
    speaker.wait_for_table(PREFIX)


def test_a_confederation_segment_from_outside_is_padding(lab):
    value, for_other = lab.signed(PREFIX, OTHER)
    speaker, wire = lab.receivers.connect(0)
    padded = bgp.segment(bgp.CONFED_SEQUENCE, [7]) + bgp.segment(bgp.AS_SEQUENCE, [1])
    wire.deliver(speaker, carrying(padded, value, PREFIX), carrying([1], for_other, OTHER))
    assert set(speaker.table) == {OTHER}
    lab.receivers.wait_for_log("it is padded: it holds a confederation segment")


def test_inside_an_as_the_evidence_is_the_border_s(lab):
    (value,) = lab.signed(PREFIX)
    speaker, wire = lab.receivers.connect(2)
    preference = attribute(5, bytes(4), 0x40)
    routes = [([1], PREFIX), (b"", OTHER), ([1], "203.0.113.0/24")]
    more = preference + attribute(OURS, value)
    wire.deliver(speaker, *(announcement(*route, more=more) for route in routes))
    assert set(speaker.table) == {PREFIX, OTHER}


def test_only_verified_evidence_is_signed_on(lab):
    """The speaker may have it from a neighbour that is not behind a relay."""
    (value,) = lab.signed(PREFIX)
    speaker, wire = lab.senders.connect(1)
    speaker.deliver(wire, carrying([2, 1], value, PREFIX, OTHER))
    assert OURS in wire.table[PREFIX] and OURS not in wire.table[OTHER]
    lab.senders.wait_for_log(f'sent {OTHER} (path "2 1"): the path goes unsigned: it is altered')


def test_the_roa_gives_way_and_no_route_is_lost_to_the_budget(lab):
    def padding(size):
        return attribute(200, bytes(size))

    whole, by_hash, neither = (
        lab.signed(PREFIX, session=3, more=padding(size))[0] for size in (4, 2600, 2860)
    )
    assert (whole[1], by_hash[1], neither) == (1, 2, None)
    lab.senders.wait_for_log("goes unsigned: its evidence of 94 bytes is over the size budget")
    speaker, wire = lab.receivers.connect(0)
    wire.deliver(speaker, carrying([1], whole, PREFIX))
    assert speaker.table[PREFIX][OURS] == b"\1" + whole[-97:]
    wire.deliver(speaker, announcement([1], PREFIX, more=padding(2860) + attribute(OURS, by_hash)))
    assert OURS not in speaker.table[PREFIX]
    lab.receivers.wait_for_log("its evidence is over the size budget, so it goes on unsigned")


def test_signatures_are_renewed_and_lapse_if_they_are_not(lab):
    def expiry(attributes):
        return attributes[OURS][10:14]

    origin, sent = lab.senders.connect(2, capabilities=[bgp.ENHANCED_REFRESH])
    speaker, wire = lab.receivers.connect(0)
    origin.deliver(sent, announcement([1], "203.0.113.0/24"))
    markers = [bgp.message(bgp.REFRESH, bytes([0, 1, subtype, 1])) for subtype in (1, 2)]
    origin.deliver(
        sent, markers[0], announcement([1], PREFIX, OTHER), markers[1], withdrawal(OTHER)
    )
    seen, first = len(sent.updates), sent.table[PREFIX]
    wire.deliver(speaker, carrying([1], first[OURS], PREFIX))
    assert any(PREFIX in update.announced for update in speaker.updates)
    wait_for(lambda: expiry(sent.table[PREFIX]) > expiry(first), "a fresh signature")
    speaker.wait_for_table()
    lab.receivers.wait_for_log("the signature of AS1 expired")
    assert {prefix for update in sent.updates[seen:] for prefix in update.announced} == {PREFIX}


def test_a_revoked_key_takes_its_routes_with_it(lab):
    (value,) = lab.signed(PREFIX)
    speaker, wire = lab.receivers.connect(0)
    wire.send(carrying([1], value, PREFIX))
    speaker.wait_for_table(PREFIX)
    for change, table in ((lab.routers[1].revoke, []), (lab.routers[1].restore, [PREFIX])):
        change()
        lab.forge.publish()
        lab.daemon.refresh()
        speaker.wait_for_table(*table)
    lab.receivers.wait_for_log("the key that signs for AS1 is not a valid router key")


def test_a_speaker_that_links_the_library_takes_part(lab):
    def host(value):
        key = lab.folder / "2.key"
        done = run(tool("path_host"), lab.daemon.query, key, value.hex(), "head-tail")
        return done.stdout.splitlines()

    value, for_other = lab.signed(PREFIX, OTHER)
    verdict, onward = host(value)
    assert verdict == "verified" and "altered" in host(for_other)[0]
    assert host(b"") == ["it came without evidence", ""]
    speaker, wire = lab.receivers.connect(1)
    wire.deliver(speaker, carrying([2, 1], bytes.fromhex(onward), PREFIX))
    assert set(speaker.table) == {PREFIX}


def test_a_new_key_goes_through_slurm_and_outlasts_the_rp(lab):
    key, slurm = lab.folder / "4.key", lab.folder / "4.slurm"
    slurm.write_text(waybill("head-tail", "keygen", "--asn=AS4", "--key", key).stdout)
    assert (
        "exists already" in waybill("head-tail", "keygen", "--asn=4", "--key", key, status=1).stderr
    )
    public = waybill("head-tail", "public", "--asn=4", "--key", key).stdout
    assert json.loads(public) == json.loads(slurm.read_text())
    vrps = write_vrps(lab.folder / "vrps.json", [("10.0.0.0/8", 8, 1)])
    daemon = Daemon(lab.processes, "--vrps", vrps, "--slurm", slurm)
    border = Border(lab, (4, 2, "path-sign = yes"), (2, 4, ""), (2, 1, ""), daemon=daemon)
    (origin, sent), (speaker, wire) = border.connect(0), border.connect(1)
    origin.deliver(sent, announcement([4], PREFIX, OTHER))
    wire.deliver(speaker, carrying([4], sent.table[PREFIX][OURS], PREFIX))
    daemon.stop()
    wire.deliver(speaker, carrying([4], sent.table[OTHER][OURS], OTHER))
    assert set(speaker.table) == {PREFIX, OTHER}
    speaker, wire = border.connect(2)
    wire.deliver(speaker, carrying([1], *lab.signed(PREFIX), PREFIX))
    border.wait_for_log("the path is unsigned: no RP gives the router keys of AS1")
    daemon.start()
    border.wait_for_log("the key that signs for AS1 is not a valid router key")

    key.chmod(0o640)
    assert not border.relay.reload()
    border.wait_for_log("run chmod 600")
    key.chmod(0o600)
    key.write_text(key.read_text().replace("key 1", "key 2"))
    assert "version" in waybill("head-tail", "public", "--asn=4", "--key", key, status=2).stderr


def test_the_demo():
    story = waybill("demo", "head-tail").stdout
    assert all(f"it is {lie}" in story for lie in ("padded", "shortened", "altered", "replayed"))


@pytest.mark.parametrize("end", ["expiry", "revocation", "missed revocation"])
def test_a_transit_as_stops_signing_on_evidence_that_has_ended(processes, tmp_path, end):
    with Forge(tmp_path) as forge:
        lab = Lab(processes, forge, tmp_path)
        (value,) = lab.signed(PREFIX, session=2 if end == "expiry" else 0)
        speaker, to_3 = lab.senders.connect(1)
        speaker.deliver(to_3, carrying([2, 1], value, PREFIX))
        assert OURS in to_3.updates[0].attributes
        if end == "revocation":
            lab.routers[1].revoke()
            lab.daemon.change(forge.publish)
        if end == "missed revocation":
            lab.daemon.stop()
            lab.routers[1].revoke()
            forge.publish()
            lab.daemon.start()
        to_3.wait(lambda: OURS not in to_3.table[PREFIX])


def test_evidence_rides_over_ibgp_with_no_key(lab):
    (value,) = lab.signed(PREFIX)
    speaker, colleague = Border(lab, (2, 2, "path-carry = yes")).connect()
    preference = attribute(5, bytes(4), 0x40)
    speaker.deliver(colleague, announcement([1], PREFIX, more=preference + attribute(OURS, value)))
    assert colleague.table[PREFIX][OURS] == value


def test_a_change_that_leaves_a_route_signed_does_not_send_it_again(processes, tmp_path):
    with Forge(tmp_path) as forge:
        lab = Lab(processes, forge, tmp_path)
        (value,) = lab.signed(PREFIX)
        speaker, to_3 = lab.senders.connect(1)
        speaker.deliver(to_3, announcement([2], OTHER), carrying([2, 1], value, PREFIX))
        lab.routers[1].revoke()
        forge.anchor("another").router(2)
        lab.daemon.change(forge.publish)
        to_3.wait(lambda: OURS not in to_3.table[PREFIX])
        speaker.deliver(to_3)
        assert sum(OTHER in found.announced for found in to_3.updates) == 1


def test_a_key_of_an_unknown_kind_is_skipped(lab):
    (value,) = lab.signed(PREFIX)
    server = QueryServer()
    wire = Wire()
    settings = ("--mode", "query", "--query", server.query, "--rp-timeout", PATIENCE)
    relay = Relay(lab.processes, *wire.arguments, *settings, "--path-scheme=head-tail", wait=False)
    server.greet()
    lab.peers += wire.connect(speaker={"asn": 2}, neighbor={"asn": 1})
    lab.peers[-1].send(carrying([1], value, PREFIX))
    server.serve(query.ROUTER_KEYS, struct.pack("!IQ20xH120x", 1, query.NEVER, 120))
    server.serve(query.COVERING)
    relay.process.wait_for_log("the key that signs for AS1 is not a valid router key")
