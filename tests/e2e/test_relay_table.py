"""Whole tables through the relay, the benchmark that times that, and the demo."""

import bz2
import collections
import json
import struct

import bgp
from daemon import Daemon
from harness import shared, waybill
from relayed import Relay, Wire, router_arguments

ARCHIVED = ("--at", "2025-07-20T10:05:00Z")


def read_table(path):
    """The (family, prefix as NLRI, attributes) of each route of a TABLE_DUMP_V2 file, in order."""
    data, at = bz2.decompress(path.read_bytes()), 0
    while at < len(data):
        subtype, size = struct.unpack_from("!6xHI", data, at)
        start, at = at + 16, at + 12 + size
        if subtype in (2, 4):
            end = start + 1 + (data[start] + 7) // 8
            entry = end + 2
            while entry < at:
                first = entry + 8
                entry = first + struct.unpack_from("!H", data, entry + 6)[0]
                yield subtype // 2, data[start:end], data[first:entry]


def updates_for(family, attributes, routes):
    if family == 2:
        kept = bgp.read_attributes(attributes)
        attributes = bgp.path_attributes(kept[bgp.AS_PATH])
    for start in range(0, len(routes), 100):
        end = start + 100
        listed = b"".join(routes[start:end])
        if family == 1:
            yield bgp.update(attributes, listed)
        else:
            yield bgp.update(bgp.reach(2, bgp.IPV6_NEXT_HOP, listed) + attributes)


def test_exactly_the_routes_that_are_not_invalid_arrive(processes):
    table = shared("mrt/jinx.rib.20140530.bz2")
    vrps = min(shared("vrps").iterdir())
    daemon, wire = Daemon(processes, "--vrps", vrps, *ARCHIVED, wait=False), Wire()
    verdicts = waybill("check", "--mrt", table, "--vrps", vrps, *ARCHIVED).stdout.splitlines()

    # A route's path identifier is its place in the file.
    groups = collections.defaultdict(list)
    for number, (family, prefix, attributes) in enumerate(read_table(table)):
        groups[family, attributes].append(struct.pack("!I", number) + prefix)
    expected = {
        (line.split()[0], number)
        for number, line in enumerate(verdicts)
        if not line.endswith(" invalid")
    }
    assert (len(verdicts), len(expected)) == (503590, 153935 + 253660)

    daemon.wait_for_log(" at serial ")
    relay = Relay(processes, *wire.arguments, *router_arguments("query", daemon), *ARCHIVED)
    speaker, neighbor = wire.connect(capabilities=[bgp.ADD_PATH])
    speaker.add_path = True
    neighbor.deliver(speaker, *(u for key in groups for u in updates_for(*key, groups[key])))
    assert not speaker.table.keys() ^ expected
    assert sum(len(found.announced) for found in speaker.updates) == len(expected)
    session = relay.session()
    assert list(session["routes"].values()) == [153935, 253660, 95995, 0]
    assert session["table_bytes"] < 64 << 20


def test_the_benchmark_reports_each_mode():
    sizes = ("--routes", 3000, "--attach-routes", 100, "--repeats", 1)
    rows = json.loads(waybill("bench", "relay", "--json", *sizes).stdout)["transfers"]
    assert [(row["mode"], row["sent"]) for row in rows] == [
        *(("direct", 3000), ("rtr", 3000), ("query", 3000)),
        *(("direct", 100), ("attach", 100)),
    ]
    for row in rows:
        if row["mode"] == "direct":
            direct = row
        else:
            assert 0.75 * row["sent"] < row["arrived"] < row["sent"]
            assert abs(row["ratio"] * direct["seconds"] / row["seconds"] - 1) < 0.01
            assert row["relay_peak_bytes"] > 1 << 20


def test_the_hijack_demo():
    story = waybill("demo", "hijack").stdout
    assert story.index("The hijack works") < story.index("dropped 10.0.0.0/24 AS1")
    assert story.endswith("The hijack fails.\n")
