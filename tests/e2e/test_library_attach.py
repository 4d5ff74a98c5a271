"""The sender and the receiver, on real signed ROAs."""

import collections
import hashlib
import random
import struct
import time

import pytest

import query_client as query
from daemon import Clock, Daemon, write_slurm
from forged import Forge
from harness import PATIENCE, time_text, wait_for, waybill
from library import Host, host_fixture, record, rfc6811, whole  # noqa: F401
from mock_rp import QueryServer, RtrCache, encode_vrps

PREFIX, OWNER, HIJACKER = "192.0.2.0/24", 64496, 64511


@pytest.fixture
def forge(tmp_path):
    with Forge(tmp_path) as made:
        made.ca = made.anchor().ca()
        yield made


def serve(processes, forge, *arguments, **options):
    forge.publish()
    return Daemon(processes, *forge.source(), *arguments, **options)


def by_hash(roa):
    return b"\1" + record(2, hashlib.sha256(roa).digest())


def summary(verdict):
    return verdict["origin"], verdict["basis"], verdict["evidence"]


def test_a_roa_travels_whole_or_by_hash(processes, forge, host):
    small = forge.ca.roa(OWNER, PREFIX, "2001:db8::/32-48")
    large = forge.ca.roa(OWNER, *(f"10.{n // 100}.{n % 100 * 2}.0/24" for n in range(400)))
    daemon = serve(processes, forge)
    sender, receiver = host("rtr", daemon), host("attach", daemon)
    small, large = small.path.read_bytes(), large.path.read_bytes()

    sent = sender.attach(PREFIX, OWNER)
    assert (sent["form"], sent["value"]) == ("whole", whole(small))
    assert sent["hash"] == hashlib.sha256(small).hexdigest()
    assert sender.attach("2001:db8:1::/48", OWNER, verb="attach-now")["value"] == sent["value"]
    assert sender.attach(PREFIX, OWNER, len(small) + 4)["form"] == "whole"
    assert sender.attach(PREFIX, OWNER, len(small) + 3)["value"] == by_hash(small)
    assert sender.attach("10.3.8.0/24", OWNER)["value"] == by_hash(large)
    for route in (PREFIX, OWNER, 35), (PREFIX, HIJACKER), ("192.0.2.0/25", OWNER), (PREFIX, 0):
        assert (sender.attach(*route)["form"], sender.attach(*route)["value"]) == ("no-roa", b"")

    used = ("valid", "attachment", "used")
    assert summary(first := receiver.judge(PREFIX, OWNER, whole(small))) == used
    assert summary(again := receiver.judge("2001:db8:1::/48", OWNER, whole(small))) == used
    assert (first["cached"], again["cached"]) == (False, True)
    assert summary(receiver.judge("10.3.8.0/24", OWNER, by_hash(large))) == used
    stats = receiver.stats()
    assert (stats["stages"]["signature"]["count"], stats["round_trips"]) == (2, 3)

    foreign = record(200, b"later")
    assert summary(receiver.judge(PREFIX, OWNER, b"\1" + foreign + record(1, small))) == used
    carried = sender.attach(PREFIX, OWNER, received=by_hash(large) + foreign)
    assert carried["value"] == whole(small) + foreign


def test_attach_agrees_with_rtr_whatever_is_attached(processes, forge, host, tmp_path):
    chance = random.Random(2)
    fates = ["good"] * 12 + ["revoked", "expired", "bad-signature", "filtered"] * 3
    roas = []
    for number, fate in enumerate(fates):
        asn = 64496 + number % 5
        prefix = chance.choice((f"10.{number}.0.0/16", f"2001:db8:{number + 1:x}::/48"))
        most = int(prefix[-2:]) + chance.choice((0, 4))
        roas.append((fate, (prefix, most, asn), forge.ca.roa(asn, f"{prefix}-{most}")))
        if fate in ("expired", "bad-signature"):
            roas[-1][2].damage(fate)
    # Lost ROAs leave some routes not-found, some invalid, and one valid by another ROA.
    others = [("10.0.0.0/12", 12, 64510), ("10.16.0.0/14", 14, 0), roas[12][1]]
    for prefix, most, asn in others:
        forge.ca.roa(asn, f"{prefix}-{most}")
    filtered = [vrp[0] for fate, vrp, _ in roas if fate == "filtered"]
    write_slurm(tmp_path / "local.json", filtered)
    daemon = serve(processes, forge, "--slurm", tmp_path / "local.json")
    files = [roa.path.read_bytes() for _, _, roa in roas]
    hosts = [host("attach", daemon), host("attach", daemon, options=["--cache-size", 0])]
    for (fate, (prefix, _, asn), _), file in zip(roas, files):
        if fate == "revoked":
            assert hosts[0].judge(prefix, asn, whole(file))["evidence"] == "used"
    daemon.change(lambda: ([r.revoke() for f, _, r in roas if f == "revoked"], forge.publish()))
    hosts[0].wait_for_change(roas[16][1][0])
    vrps = [vrp for fate, vrp, _ in roas if fate == "good"] + others

    def damaged(value):
        at = chance.randrange(len(value))
        return value[:at] + bytes([value[at] ^ 1 << chance.randrange(8)]) + value[at + 1 :]

    routes = []
    for _ in range(900):
        index = chance.randrange(len(roas))
        prefix, _, asn = roas[index][1]
        prefix = f"{prefix[:-2]}{int(prefix[-2:]) + chance.choice((0, 0, 0, 4, 5))}"
        own = chance.choice((whole, whole, by_hash))(files[index])
        swapped, cut = whole(chance.choice(files)), own[: chance.randrange(len(own))]
        attribute = chance.choice((own, own, own, b"", swapped, damaged(own), cut))
        routes.append((prefix, chance.choice((asn, asn, asn, HIJACKER, 0)), attribute))

    expected = host("rtr", daemon).origins(routes)
    assert expected == [rfc6811(vrps, prefix, origin) for prefix, origin, _ in routes]
    for receiver in hosts:
        verdicts = receiver.judge_all(routes)
        assert [verdict["origin"] for verdict in verdicts] == expected
        seen = collections.Counter(map(summary, verdicts))
        assert [kind for kind in seen if kind[1] != "query"] == [("valid", "attachment", "used")]
        for origin in "valid", "invalid", "not-found":
            for evidence in "absent", "malformed", "unknown-roa", "mismatch":
                assert seen[origin, "query", evidence], (origin, evidence)


def test_a_roa_that_expires_stops_counting(processes, forge, host, tmp_path):
    """The RP's clock is not the router's, and starts shortly before the ROA's end."""
    end, clock = int(time.time()) + 1000, Clock(tmp_path)
    left = 27  # After a longer jump the daemon would validate again, and not rely on the expiry.
    roa = forge.ca.roa(OWNER, PREFIX).valid(until=end)
    start = time_text(end - left)
    daemon = serve(processes, forge, "--at", start, env=clock.env)
    receiver, attribute = host("attach", daemon), whole(roa.path.read_bytes())
    verdict = receiver.judge(PREFIX, OWNER, attribute)
    assert verdict["origin"] == "valid" and verdict["expires"] <= time.time() + left + 2
    clock.jump_to(left)
    receiver.wait_for_change(PREFIX)
    verdict = receiver.judge(PREFIX, OWNER, attribute)
    assert summary(verdict) == ("not-found", "query", "unknown-roa")


def public_key(roa):
    """The ROA's SubjectPublicKeyInfo: the one RSA key of 2,048 bits in it."""
    start = roa.index(bytes.fromhex("30820122300d06092a864886f70d010101"))
    return struct.pack("!H", 294) + roa[start : start + 294]


def test_the_signature_and_the_roas_own_content_are_checked(forge, host):
    roas = forge.ca.roa(OWNER, PREFIX), forge.ca.roa(OWNER, "198.51.100.0/24")
    forge.publish()
    roa, other = (one.path.read_bytes() for one in roas)
    server = QueryServer()
    receiver = host("attach", server, options=["--cache-size", 0])
    server.greet()
    for key, origin, evidence in (other, OWNER, "bad-signature"), (roa, HIJACKER, "mismatch"):
        asked = receiver.send(("judge", PREFIX, origin, whole(roa).hex()))
        server.serve(query.KEY, public_key(key) + encode_vrps((PREFIX, 24, origin)))
        server.serve(query.COVERING, encode_vrps((PREFIX, 24, 64500)))
        assert summary(receiver.collect(asked)[0]) == ("invalid", "query", evidence)


def test_a_route_does_not_wait_long_for_its_roa(host):
    server = QueryServer()
    sender = host("query", server, options=["--attach-timeout", 0])  # The library's default.
    server.greet()
    sender.wait_for_event("using query server")
    assert sender.attach(PREFIX, OWNER)["form"] == "no-answer"
    server.serve(query.ROUTE_ROA, status=query.NOT_FOUND)
    assert sender.attach(PREFIX, OWNER)["form"] == "no-roa"
    assert sender.stats()["pending"] == 0


def test_paths_are_verified_by_aspa(processes, forge, host):
    forge.ca.roa(OWNER, PREFIX)
    aspa = forge.ca.aspa(OWNER, [64500])
    forge.ca.aspa(64500, [64501])
    daemon = serve(processes, forge)
    routers = [host(mode, daemon) for mode in ("rtr", "attach")]

    def paths(*path, role="customer"):
        return {router.judge(PREFIX, OWNER, role=role, path=path)["path"] for router in routers}

    assert paths(64501, 64500, OWNER) == {"valid"}
    assert paths(64502, 64501, 64500, OWNER) == {"unknown"}
    assert paths(HIJACKER, OWNER) == {"invalid"}
    assert paths(HIJACKER, OWNER, role="provider") == {"valid"}
    verdict = routers[0].judge(PREFIX, OWNER, role="peer", path=[HIJACKER, OWNER])
    assert verdict["origin"] == "valid"
    assert f"the ASPA of AS{OWNER} does not list AS{HIJACKER}" in verdict["why"]

    daemon.change(lambda: (aspa.revoke(), forge.publish()))
    assert [router.wait_for_change(OWNER) for router in routers] == [{OWNER}] * 2
    assert paths(HIJACKER, OWNER) == {"unknown"}


def test_check_plays_both_ends(processes, forge):
    forge.ca.roa(OWNER, PREFIX)
    daemon = serve(processes, forge)
    routes = f"{PREFIX} {OWNER}\n{PREFIX} {HIJACKER}\n10.0.0.0/8 1\n"
    server = ("--query", daemon.query, "--rp-timeout", PATIENCE)
    done = waybill("check", "--mode", "attach", *server, "--stats", input=routes)
    assert [line.split()[2] for line in done.stdout.splitlines()] == [
        "valid",
        "invalid",
        "not-found",
    ]
    assert "attachments: 1 used" in done.stderr and "t6 signature" in done.stderr
    assert "attached: 1 whole, 0 by hash, 2 nothing" in done.stderr


def test_auto_queries_instead_of_verifying_while_its_table_loads(processes, forge):
    roa = forge.ca.roa(OWNER, PREFIX)
    daemon, cache = serve(processes, forge), RtrCache()
    servers = ["--query", daemon.query, "--rtr", cache.rtr]
    router = Host(processes, "--mode", "auto", *servers, "--cache-size", 0)

    def judge():
        return summary(router.judge(PREFIX, OWNER, whole(roa.path.read_bytes())))

    assert judge() == ("valid", "attachment", "used")
    wait_for(lambda: [judge() for _ in range(20)][-1] == ("valid", "query", "ignored"))
    cache.take_reset()
    assert judge() == ("valid", "query", "ignored")
    cache.close()  # No table is on its way any more.
    wait_for(lambda: judge() == ("valid", "attachment", "used"))
    router.close()
