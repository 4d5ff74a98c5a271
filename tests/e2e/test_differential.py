"""Waybill, rpki-client and FORT on the same repositories, sound and faulty.

A small model says which VRPs the RFCs leave. Waybill must give exactly those, and so must each
peer, but for the differences listed below. WB_SEEDS=N tries more random repositories.
"""

import dataclasses
import ipaddress
import os
import random

import pytest

from forged import Forge
from peer_validators import fort, rpki_client

PEERS = {"rpki-client": rpki_client, "fort": fort}
SEEDS = range(int(os.environ.get("WB_SEEDS", 3)))
KINDS = ("ca", "manifest", "crl", "roa", "aspa", "router", "ghostbusters")

# (peers, kinds, fault, the rule by which we decide the other way). The peers are Debian 12's.
DIFFERENCES = [
    (PEERS, KINDS, "trailing-bytes", "RFC 6481 section 2.2, RFC 6488 section 3: one DER object"),
    (PEERS, KINDS, "no-signing-time", "RFC 9589 section 4: signing-time is mandatory"),
    (["rpki-client"], ["manifest"], "wrong-key-usage", "RFC 6487 section 4.8.4"),
    (["rpki-client"], ["manifest"], "wrong-location", "RFC 9981 section 4"),
    (["rpki-client"], ["ca"], "inherit", "RFC 3779 section 2.2.3.5: a CA may inherit"),
    (["fort"], ["roa"], "bad-max-length", "RFC 9582 section 5: a ROA is invalid as a whole"),
]
# With no earlier manifest to compare with, a low number or an early time breaks no rule.
HARMLESS = {None, "inherit", "old-number", "old-time"}
FAILS_THE_FETCH = {"missing", "wrong-hash"}  # RFC 9286 sections 6.4 and 6.5.

BLOCKS = [ipaddress.ip_network(f"10.{n}.0.0/16") for n in range(6)]
BLOCKS += [ipaddress.ip_network(f"2001:db8:{n}000::/36") for n in range(1, 7)]


@dataclasses.dataclass
class Node:
    """An object in the model. A CA's children are all that it publishes."""

    kind: str
    forged: object
    blocks: frozenset = frozenset()
    vrps: frozenset = frozenset()
    fault: str = None
    children: list = dataclasses.field(default_factory=list)

    def spoil(self, fault):
        self.fault = fault
        if fault == "inherit":
            self.forged.resources("inherit")
        elif fault in ("revoke", "withdraw"):
            getattr(self.forged, fault)()
        else:
            self.forged.damage(fault)

    def faults(self):
        special = {"ca": ["revoke", "inherit"], "crl": []}.get(self.kind, ["revoke"])
        return self.forged.forge.faults(self.forged) + ["withdraw"] + special

    def hold(self, blocks):
        self.blocks = frozenset(blocks)
        self.forged.resources(", ".join(map(str, blocks)) + ", AS64496-AS65535")

    def add(self, node):
        self.children.append(node)
        return node

    def add_ca(self, blocks=None, **options):
        return self.add(new_ca(self.forged.ca(**options), blocks or self.blocks))

    def add_roa(self, asn, *prefixes):
        """Each prefix is (network, max length)."""
        forged = self.forged.roa(asn, *(f"{network}-{most}" for network, most in prefixes))
        blocks = {block for block in BLOCKS for network, _ in prefixes if block.overlaps(network)}
        vrps = {(asn, str(network), most) for network, most in prefixes}
        return self.add(Node("roa", forged, frozenset(blocks), frozenset(vrps)))

    def add_other(self, kind):
        arguments = {"aspa": (64496, [64497]), "router": (64496,), "ghostbusters": ()}[kind]
        return self.add(Node(kind, getattr(self.forged, kind)(*arguments)))

    def descendants(self):
        for child in self.children:
            yield child
            yield from child.descendants()


def new_ca(forged, blocks):
    node = Node("ca", forged, children=[Node("manifest", forged.manifest), Node("crl", forged.crl)])
    node.hold(blocks)
    return node


def is_refused(node, validator):
    if (node.kind, node.fault) == ("roa", "wrong-location"):
        return False  # No RFC has an RP compare a ROA's signedObject URI with its place.
    differs = any(
        validator in peers and node.kind in kinds and node.fault == fault
        for peers, kinds, fault, _ in DIFFERENCES
    )
    return (node.fault not in HARMLESS) != differs


def readable_vrps(node):
    """A bad max length is on the last prefix. FORT has taken the others when it gets there."""
    if node.fault != "bad-max-length":
        return node.vrps
    last = max(
        node.vrps, key=lambda vrp: ipaddress.get_mixed_type_key(ipaddress.ip_network(vrp[1]))
    )
    return node.vrps - {last}


def expected_vrps(ca, validator, held=frozenset(BLOCKS)):
    if ca.fault != "inherit":
        held = ca.blocks
    vrps = set()
    for node in ca.children:
        refused = is_refused(node, validator)
        if node.fault in FAILS_THE_FETCH or (refused and node.kind in ("manifest", "crl")):
            return set()
        if not refused and (node.blocks <= held or node.fault == "inherit"):
            vrps |= readable_vrps(node) | expected_vrps(node, validator, held)
    return vrps


def compare(forge, anchors, folder):
    """Checks all three validators against the model, and returns our VRPs."""
    found = {"waybill": forge.validate(fetch=True)}
    found |= {name: peer(forge, folder / name) for name, peer in PEERS.items()}
    for validator, vrps in found.items():
        expected = set().union(*(expected_vrps(anchor, validator) for anchor in anchors))
        assert vrps == expected, validator
    return found["waybill"]


def add_target(ca, kind, asn):
    if kind in ("manifest", "crl"):
        return next(node for node in ca.children if node.kind == kind)
    if kind == "roa":
        return ca.add_roa(asn, (BLOCKS[0], 16), (BLOCKS[-1], 48))
    if kind != "ca":
        return ca.add_other(kind)
    child = ca.add_ca()
    child.add_roa(asn, (BLOCKS[0], 16))
    return child


def test_each_fault_of_each_kind_of_object(tmp_path):
    with Forge(tmp_path, https=True) as forge:
        anchor = new_ca(forge.anchor("ta"), BLOCKS)
        cases = [(k, f) for k in KINDS for f in add_target(anchor.add_ca(), k, 1).faults()]
        for number, (kind, fault) in enumerate(cases):
            ca = anchor.add_ca(name=f"{kind}-{fault}")
            ca.add_roa(1000 + number, (BLOCKS[1], 24))
            add_target(ca, kind, 2000 + number).spoil(fault)
        forge.publish()
        assert len(compare(forge, [anchor], tmp_path)) > 50


def some_blocks(rng, ca):
    """Mostly the CA's own, and always of both families."""
    source = sorted(ca.blocks, key=str) if rng.random() < 0.9 else BLOCKS
    families = [[block for block in source if block.version == version] for version in (4, 6)]
    return [b for blocks in families for b in rng.sample(blocks, rng.randint(1, len(blocks)))]


def add_random_roa(rng, ca):
    prefixes = {}
    for block in rng.choices(some_blocks(rng, ca), k=rng.randint(1, 4)):
        network = rng.choice(list(block.subnets(rng.randint(0, 6))))
        prefixes[network] = rng.choice([0, 0, 2, 8]) + network.prefixlen
    ca.add_roa(rng.choice([0, 64496, 65536, 4294967294]), *prefixes.items())


def grow_random_tree(rng, forge, size):
    """Returns the anchors, and the CAs under them."""
    repositories = [forge.repository() for _ in range(3)]
    anchors = [new_ca(forge.anchor(repository=place), BLOCKS) for place in repositories[:2]]
    cas = [anchor.add_ca() for anchor in anchors for _ in range(4)]
    while len(cas) < size:
        parent = rng.choice(cas)
        place = rng.choice(repositories + [None] * 3)
        cas.append(parent.add_ca(some_blocks(rng, parent), repository=place))
    for ca in cas:
        for _ in range(rng.randint(0, 4)):
            add_random_roa(rng, ca)
        if rng.random() < 0.3:
            ca.add_other(rng.choice(["aspa", "router", "ghostbusters"]))
    return anchors, cas


@pytest.mark.parametrize("seed", SEEDS)
def test_random_faults(tmp_path, processes, seed):
    rng = random.Random(seed)
    with Forge(tmp_path, https=seed % 3 != 2) as forge:
        anchors, cas = grow_random_tree(rng, forge, 30)
        for node in rng.sample([node for ca in cas for node in ca.children], 12):
            node.spoil(rng.choice(node.faults()))
        forge.publish()
        if not forge.https_base:
            forge.start_rsync(processes)
        written = {vrp for anchor in anchors for node in anchor.descendants() for vrp in node.vrps}
        assert set() < compare(forge, anchors, tmp_path) < written


def change_at_random(rng, ca):
    roas = [node for node in ca.children if node.kind == "roa" and not node.fault]
    change = rng.choice(["publish", "revoke", "withdraw", "shrink", "roll_key", "rename_manifest"])
    if change == "publish":
        add_random_roa(rng, ca)
    elif change == "shrink":
        ca.hold(some_blocks(rng, ca))
    elif change in ("roll_key", "rename_manifest"):
        getattr(ca.forged, change)()
    elif roas:
        rng.choice(roas).spoil(change)


@pytest.mark.parametrize("seed", SEEDS[: 1 + len(SEEDS) // 4])
def test_random_history_with_warm_caches(tmp_path, seed):
    rng = random.Random(seed)
    with Forge(tmp_path, https=True) as forge:
        anchors, cas = grow_random_tree(rng, forge, 14)
        for _ in range(3):
            forge.publish()
            assert compare(forge, anchors, tmp_path)
            for ca in rng.sample(cas, 6):
                change_at_random(rng, ca)
        assert any("delta" in path for path, _ in forge.requests())


def test_a_cycle_costs_nothing(tmp_path):
    with Forge(tmp_path, https=True) as forge:
        anchor = new_ca(forge.anchor("ta"), BLOCKS)
        upper = anchor.add_ca()
        lower = upper.add_ca()
        lower.forged.link(upper.forged)
        for asn, ca in enumerate([anchor, upper, lower]):
            ca.add_roa(asn, (BLOCKS[0], 16))
        forge.publish()
        assert len(compare(forge, [anchor], tmp_path)) == 3


def test_a_failed_fetch_keeps_the_last_good_set(tmp_path):
    """Neither peer keeps it, though RFC 9286 section 6.6 says that an RP should."""
    with Forge(tmp_path, https=True) as forge:
        anchor = forge.anchor("ta")
        cas = {fault: anchor.ca() for fault in ("missing", "wrong-hash", "stale")}
        for asn, ca in enumerate([anchor, *cas.values()]):
            ca.roa(asn, "10.0.0.0/8")
        good = {(asn, "10.0.0.0/8", 8) for asn in range(4)}

        def results():
            forge.publish()
            peers = (peer(forge, tmp_path / name) for name, peer in PEERS.items())
            return forge.validate(), *peers

        assert results() == (good, good, good)
        for fault, ca in cas.items():
            added = ca.roa(64511, "10.0.0.0/8")
            (ca.manifest if fault == "stale" else added).damage(fault)
        assert results() == (good, *[{(0, "10.0.0.0/8", 8)}] * 2)
