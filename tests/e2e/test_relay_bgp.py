"""The relay carries BGP faithfully: message by message, against a test peer."""

import socket
import struct
import threading
import time
from pathlib import Path

import pytest

import bgp
from bgp import announcement, attribute, message, nlri, segment, update, withdrawal
from daemon import Daemon, write_vrps
from harness import Processes, wait_for
from relayed import Relay, Wire, router_arguments

VALID, OTHER, UNCOVERED = "198.51.100.0/24", "203.0.113.0/24", "10.1.0.0/16"
VALID6, OTHER6 = "2001:db8:a::/48", "2001:db8:b::/48"
VRPS = [(VALID, 24, 64496), (OTHER, 24, 65536), (VALID6, 48, 64496), (OTHER6, 48, 65536)]
VRPS += [("172.16.0.0/12", 24, 64496), ("172.16.0.0/16", 24, 64497)]
PATH, OTHER_PATH = [64500, 64496], [64500, 65536]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """One relay with a session for each policy."""
    folder = tmp_path_factory.mktemp("relay")
    with Processes(folder) as processes:
        daemon = Daemon(processes, "--vrps", write_vrps(folder / "vrps.json", VRPS))
        policies = {"drop": "", "mark": "on-invalid = mark", "inner": "confederation = 64496"}
        policies["customer"] = "role = customer"
        policies["member"] = "role = customer\nconfederation = 64496"
        policies["small"] = "table-limit = 1"
        wires = {name: Wire() for name in policies}
        settings = folder / "relay.conf"
        settings.write_text(
            "".join(f"[session {n}]\n{wires[n].settings}{policies[n]}\n" for n in policies)
        )
        relay = Relay(processes, "--config", settings, *router_arguments("query", daemon))
        yield relay, wires
        assert relay.process.stop() == 0


@pytest.fixture
def connect(lab):
    peers = []

    def connect_to(name="drop", **options):
        peers.extend(lab[1][name].connect(**options))
        return peers[-2:]

    yield connect_to
    for peer in peers:
        peer.close()


def test_only_invalid_routes_are_withheld(lab, connect):
    speaker, neighbor = connect()
    neighbor.deliver(
        speaker,
        announcement(PATH, VALID, OTHER, UNCOVERED, "198.51.100.0/25"),
        announcement(PATH, VALID6, OTHER6),
        announcement(PATH, "172.16.1.0/24"),  # Only the less specific VRP matches.
    )
    assert set(speaker.table) == {VALID, UNCOVERED, VALID6, "172.16.1.0/24"}
    assert f"drop: dropped {OTHER} AS64496" in lab[0].process.log()

    neighbor.deliver(speaker, announcement(OTHER_PATH, VALID, OTHER), withdrawal(VALID6))
    assert set(speaker.table) == {OTHER, UNCOVERED, "172.16.1.0/24"}


def test_an_update_with_nothing_to_change_arrives_byte_for_byte(connect):
    speaker, neighbor = connect()
    unknown = attribute(200, b"opaque", 0xE0) + attribute(201, b"x" * 300, 0x80)
    vpn = bgp.reach(1, bytes(12), bytes.fromhex("70 000011 0000000100000001 cb0071"), safi=128)
    sent = [
        announcement(PATH, VALID, more=unknown),
        announcement(PATH, VALID6, more=unknown),
        update(bgp.path_attributes(PATH) + vpn),
        update(attribute(bgp.MP_UNREACH, b"\0\2\1", 0x80)),
        update(bgp.reach(1, bgp.IPV6_NEXT_HOP * 2, nlri(VALID)) + bgp.path_attributes(PATH)),
        message(bgp.REFRESH, b"\0\1\0\1"),
        message(200, b"a kind of message not yet invented"),
    ]
    assert neighbor.deliver(speaker, *sent) == sent
    assert speaker.deliver(neighbor, *sent) == sent


def test_one_update_can_hold_all_four_lists(connect):
    speaker, neighbor = connect()
    neighbor.deliver(speaker, announcement(PATH, UNCOVERED), announcement(PATH, "3fff::/20"))
    attributes = bgp.path_attributes(PATH) + attribute(bgp.NEXT_HOP, bytes([192, 0, 2, 1]), 0x40)
    attributes += attribute(bgp.MP_UNREACH, b"\0\2\1" + nlri("3fff::/20"), 0x80)
    attributes += bgp.reach(2, bgp.IPV6_NEXT_HOP, nlri(OTHER6, VALID6))
    neighbor.deliver(speaker, update(attributes, nlri(OTHER, VALID, OTHER), nlri(UNCOVERED, VALID)))
    assert set(speaker.table) == {VALID, VALID6}


def test_capabilities_pass_unless_they_cannot_be_carried(lab):
    wire = lab[1]["drop"]
    neighbor = bgp.Peer(wire.dial())
    speaker = wire.accept()
    carried = [(2, b""), (5, bytes.fromhex("000100010002")), (64, b"\0\x78"), (222, b"new")]
    expected = speaker.open(1, carried)
    neighbor.open(1, [(67, b""), *carried, (7, b"\0\0\1")])
    for peer in (speaker, neighbor):
        assert peer.wait(lambda: peer.messages) == [expected]
    neighbor.close()


def test_the_origin_comes_from_as4_path_between_old_speakers(connect):
    speaker, neighbor = connect(neighbor={"four_byte": False})
    narrow = segment(bgp.AS_SEQUENCE, [64500, 23456], "H")
    wide = attribute(17, segment(bgp.AS_SEQUENCE, [65536]))
    neighbor.deliver(speaker, announcement(narrow, OTHER, VALID, more=wide))
    assert set(speaker.table) == {OTHER} and 17 in speaker.table[OTHER]


def test_as4_path_cannot_disguise_the_origin_between_new_speakers(connect):
    speaker, neighbor = connect()
    disguise = attribute(17, segment(bgp.AS_SEQUENCE, [65536]))
    neighbor.deliver(speaker, announcement(PATH, OTHER, VALID, more=disguise))
    assert set(speaker.table) == {VALID} and 17 not in speaker.table[VALID]


def test_a_covered_route_that_ends_in_an_as_set_is_invalid(connect):
    speaker, neighbor = connect()
    path = segment(bgp.AS_SEQUENCE, [64500]) + segment(bgp.AS_SET, [64496])
    neighbor.deliver(speaker, announcement(path, VALID, UNCOVERED))
    assert set(speaker.table) == {UNCOVERED}


def test_a_route_from_inside_has_the_local_origin(connect):
    speaker, neighbor = connect(asn=64496)
    neighbor.deliver(speaker, announcement(b"", VALID, OTHER))
    assert set(speaker.table) == {VALID}

    speaker, neighbor = connect("inner")
    neighbor.deliver(speaker, announcement(segment(bgp.CONFED_SEQUENCE, [64500]), VALID, OTHER))
    assert set(speaker.table) == {VALID}


@pytest.mark.parametrize("path", [b"", segment(bgp.CONFED_SEQUENCE, [64500])], ids=len)
def test_aspa_refuses_an_empty_path_only_from_outside(connect, path):
    for name, table in ("member", {UNCOVERED}), ("customer", set()):
        speaker, neighbor = connect(name)
        neighbor.deliver(speaker, announcement(path, UNCOVERED))
        assert set(speaker.table) == table


def test_each_of_several_paths_has_its_own_verdict(connect):
    speaker, neighbor = connect(capabilities=[bgp.ADD_PATH])
    speaker.add_path = True
    neighbor.deliver(
        speaker,
        announcement(PATH, (VALID, 1), (VALID, 2), (VALID, 3)),
        announcement(OTHER_PATH, (VALID, 2), (VALID, 4)),
        announcement(PATH, (VALID6, 1), (OTHER6, 1)),
        withdrawal((VALID, 3)),
    )
    assert set(speaker.table) == {(VALID, 1), (VALID6, 1)}


def test_the_size_limit_is_the_receivers(connect):
    speaker, neighbor = connect(speaker={"capabilities": [bgp.EXTENDED_MESSAGES]})
    large = announcement(PATH, VALID, more=attribute(200, bytes(60000)))
    assert neighbor.deliver(speaker, large) == [large]
    speaker.send(large)
    assert speaker.wait_for_close() == [(1, 2)]
    assert neighbor.wait_for_close() == [(6, 0)]


def marks(attributes):
    value = attributes.get(bgp.EXTENDED_COMMUNITIES, b"")
    return [community.hex() for (community,) in struct.iter_unpack("8s", value)]


def test_marks_replace_the_neighbors_own(connect):
    speaker, neighbor = connect("mark")
    claimed = attribute(16, bytes.fromhex("4300000000000000 0002fbf400000001"))
    neighbor.deliver(speaker, announcement(PATH, VALID, UNCOVERED, OTHER, more=claimed))
    assert {route: marks(attributes) for route, attributes in speaker.table.items()} == {
        VALID: ["0002fbf400000001", "4300000000000000"],
        UNCOVERED: ["0002fbf400000001", "4300000000000001"],
        OTHER: ["0002fbf400000001", "4300000000000002"],
    }


def test_an_invalid_route_with_no_room_for_its_mark_is_dropped(connect):
    speaker, neighbor = connect("mark")
    room = 4096 - len(announcement(PATH, VALID, OTHER)) - 4
    neighbor.deliver(speaker, announcement(PATH, VALID, OTHER, more=attribute(200, bytes(room))))
    assert set(speaker.table) == {VALID}
    assert max(map(len, speaker.messages)) <= 4096


def test_a_mark_never_makes_the_first_extended_message(connect):
    """FRR offers them, but refuses them from a neighbour that does not."""
    speaker, neighbor = connect("mark", speaker={"capabilities": [bgp.EXTENDED_MESSAGES]})
    routes = [f"11.{number // 256}.{number % 256}.0/24" for number in range(1012)]
    full = announcement(PATH, *routes)
    assert 4096 - 11 < len(full) <= 4096
    neighbor.deliver(speaker, full)
    assert all(marks(speaker.table[route]) == ["4300000000000001"] for route in routes)
    assert max(map(len, speaker.messages)) <= 4096


def test_the_longest_path_is_still_judged(connect):
    options = {"four_byte": False, "capabilities": [bgp.EXTENDED_MESSAGES]}
    speaker, neighbor = connect("customer", **options)
    path = segment(bgp.AS_SEQUENCE, [64500] * 255, "H") * 127 + segment(bgp.AS_SEQUENCE, PATH, "H")
    neighbor.deliver(speaker, announcement(path, VALID, OTHER))
    assert set(speaker.table) == {VALID}


@pytest.mark.parametrize("flags", [0xE0, 0xC0, 0x40, 0x00])
@pytest.mark.parametrize("value", [bytes(range(32)), b"", b"\1\1\xff\xff"], ids=len)
def test_a_foreign_attribute_255_is_stripped_and_resets_nothing(connect, flags, value):
    speaker, neighbor = connect()
    foreign = attribute(255, value, flags)
    sent = announcement(PATH, VALID, OTHER, more=foreign + foreign)
    neighbor.deliver(speaker, sent)
    assert set(speaker.table) == {VALID} and 255 not in speaker.table[VALID]
    assert speaker.deliver(neighbor, sent) == [announcement(PATH, VALID, OTHER)]


def test_malformed_attributes_withdraw_or_are_discarded(lab, connect):
    speaker, neighbor = connect()
    neighbor.deliver(speaker, announcement(PATH, VALID), announcement(PATH, VALID6))
    neighbor.deliver(
        speaker,
        announcement(PATH, VALID, more=attribute(8, b"odd")),
        announcement(b"\2\0", VALID6),
        announcement(PATH, UNCOVERED, more=attribute(7, b"odd")),
    )
    assert set(speaker.table) == {UNCOVERED} and 7 not in speaker.table[UNCOVERED]
    logged = f"RFC 7606 section 7.8: COMMUNITIES is malformed; treated as a withdrawal of {VALID}"
    assert logged in lab[0].process.log()


@pytest.mark.parametrize(
    "sent, code",
    [
        (update(bgp.path_attributes(PATH), b"\x21" + bytes(5)), (3, 10)),
        (update(bgp.reach(2, b"short", b"")), (3, 9)),
        (bytes(19), (1, 1)),
        (message(bgp.OPEN, bytes(10)), (5, 0)),
    ],
    ids=["prefix", "next hop", "marker", "second OPEN"],
)
def test_what_cannot_be_read_ends_the_session(connect, sent, code):
    speaker, neighbor = connect()
    neighbor.send(sent)
    assert neighbor.wait_for_close() == [code]
    assert speaker.wait_for_close() == [(6, 0)]


def test_a_notification_passes_whole(connect):
    speaker, neighbor = connect()
    shutdown = message(bgp.NOTIFICATION, b"\6\2\x0bmaintenance")
    speaker.send(shutdown)
    speaker.close()
    neighbor.wait_for_close()
    assert neighbor.of_kind(bgp.NOTIFICATION) == [shutdown]


def test_graceful_restart_sees_a_bare_close_and_loses_stale_hijacks(connect):
    speaker, neighbor = connect()
    neighbor.send(announcement(PATH, VALID))
    neighbor.connection.shutdown(socket.SHUT_WR)
    assert speaker.wait_for_close() == []
    assert set(speaker.table) == {VALID}

    speaker, neighbor = connect()
    assert neighbor.deliver(speaker, announcement(OTHER_PATH, VALID)) == [withdrawal(VALID)]


def test_an_enhanced_refresh_clears_what_is_not_sent_again(connect):
    speaker, neighbor = connect(capabilities=[bgp.ENHANCED_REFRESH])
    begin, end = (message(bgp.REFRESH, bytes([0, 1, subtype, 1])) for subtype in (1, 2))
    neighbor.deliver(speaker, announcement(PATH, VALID, UNCOVERED), announcement(PATH, VALID6))
    again = announcement(PATH, VALID)
    assert neighbor.deliver(speaker, begin, again, end)[:3] == [begin, again, end]
    assert set(speaker.table) == {VALID, VALID6}


def test_a_silent_end_is_not_kept_alive(connect):
    speaker, neighbor = connect(hold=3)
    speaker.keep_alive()
    assert speaker.wait_for_close() == [(4, 0)]
    assert len(speaker.of_kind(bgp.KEEPALIVE)) == 1


def test_a_slow_reader_holds_the_sender_back(connect):
    # Of this network. Newer kernels would let one socket hold 32 MiB.
    Path("/proc/sys/net/ipv4/tcp_rmem").write_text("4096 131072 6291456")
    speaker, neighbor = connect()
    speaker.reading.clear()
    count, sent = 20000, []

    def flood():
        for number in range(count):
            filler = attribute(200, struct.pack("!I", number) * 1000)
            neighbor.send(announcement(PATH, VALID, more=filler))
            sent.append(number)

    def stalled():
        before = len(sent)
        time.sleep(0.5)
        return len(sent) == before

    threading.Thread(target=flood, daemon=True).start()
    wait_for(stalled)
    assert len(sent) < count / 2  # The kernel's buffers take the most of that.
    speaker.send(message(bgp.KEEPALIVE))
    neighbor.wait(lambda: len(neighbor.of_kind(bgp.KEEPALIVE)) == 2, "the other direction")
    speaker.reading.set()
    speaker.wait(lambda: len(speaker.updates) == count)
    numbers = [int.from_bytes(found.attributes[200][:4], "big") for found in speaker.updates]
    assert numbers == list(range(count))


def test_a_table_past_its_limit_ends_only_that_session(connect):
    bystanders = connect()
    speaker, neighbor = connect("small")
    filler = [attribute(200, struct.pack("!I", number) * 1000) for number in range(300)]
    routes = (
        announcement(PATH, f"11.{n // 256}.{n % 256}.0/24", more=filler[n]) for n in range(300)
    )
    neighbor.send(*routes)
    assert speaker.wait_for_close() == [(6, 8)]
    assert bystanders[0].deliver(bystanders[1]) == []
