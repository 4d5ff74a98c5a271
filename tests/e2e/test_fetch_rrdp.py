"""RRDP's rules, against a server that the test controls."""

import email.utils
import gzip
import itertools
import time
import zlib

import pytest

from fetch_fixtures import identity_fixture, lab_fixture  # noqa: F401
from fetch_mocks import Rrdp, redirect

FIRST = {"a.roa": "one", "b.roa": "two"}


def synced(lab, *arguments):
    repo = Rrdp(lab.web()).publish(FIRST)
    probe = lab.probe("--no-rsync", *arguments)
    assert probe.files(repo.item) == FIRST
    assert repo.web.paths() == [repo.notification, repo.snapshot]
    return repo, probe


def assert_refused(probe, repo, cause, files=FIRST):
    result = probe.one(repo.item)
    assert cause in (result["error"] or "no error")
    assert result["files"] == files


def test_deltas_follow_the_snapshot_even_if_empty_or_unordered(lab):
    repo, probe = synced(lab)
    repo.publish({"a.roa": "changed", "b.roa": None, "c.roa": "brief"})
    repo.publish({}).publish({"c.roa": None, "b.roa": "back"})
    repo.deltas = [3, 2, 4]
    repo.announce()
    assert probe.files(repo.item) == {"a.roa": "changed", "b.roa": "back"}
    assert repo.web.paths() == [repo.notification, *map(repo.delta, (2, 3, 4))]
    assert (probe.report[0]["serial"], probe.report[0]["used_deltas"]) == (4, True)


def test_an_unchanged_repository_costs_one_conditional_request(lab):
    repo, probe = synced(lab)
    before = probe.run(repo.item, repo.item)[0]["generation"]
    assert len(repo.web.connections) == 1
    repo.web.hang_up()
    assert probe.one(repo.item)["generation"] == before
    assert repo.web.resumed == 1
    assert lab.probe().one(repo.item)["generation"] == before
    assert all(request.headers["If-None-Match"] for request in repo.web.requests)
    assert repo.web.paths() == 3 * [repo.notification]


def test_a_date_is_a_condition_only_once_its_second_has_passed(lab):
    repo, probe = synced(lab)
    body = repo.web.routes[repo.notification]
    old, new = (email.utils.formatdate(when, usegmt=True) for when in (1e9, time.time()))
    for modified, expected in ((old, old), (new, None)):

        def dated(exchange, modified=modified):
            exchange.date_time_string = lambda: new
            exchange.reply(body, headers={"Last-Modified": modified})

        repo.web.routes[repo.notification] = dated
        assert probe.files(repo.item) == probe.files(repo.item) == FIRST
        assert repo.web.requests[-1].headers["If-Modified-Since"] == expected


def spoil_delta(repo, old, new, announce=True):
    path = repo.delta(repo.serial)
    assert old in repo.web.routes[path]
    repo.web.routes[path] = repo.web.routes[path].replace(old, new)
    if announce:
        repo.announce()


def replace_delta(repo, *element):
    repo.write_delta([repo.element(*element)])
    repo.announce()


SNAPSHOT_REASONS = {
    "do not lead": lambda repo: (repo.deltas.pop(), repo.announce()),
    "session has changed": lambda repo: (repo.reset_session(), repo.publish({})),
    "--max-deltas": lambda repo: repo.publish({}).publish({}),
    "HTTP status 404": lambda repo: repo.web.routes.pop(repo.delta(repo.serial)),
    "hash is not": lambda repo: spoil_delta(repo, b"</delta>", b" </delta>", announce=False),
    "its session is not": lambda repo: spoil_delta(repo, b'session_id="', b'session_id="0'),
    "its serial is": lambda repo: spoil_delta(repo, b'serial="', b'serial="1'),
    "has another hash": lambda repo: replace_delta(repo, "a.roa", "new", "never there"),
    "published as new": lambda repo: replace_delta(repo, "a.roa", "new"),
    "no such file": lambda repo: replace_delta(repo, "absent.roa", None, "one"),
}


def test_the_snapshot_is_taken_when_deltas_will_not_do(lab):
    repo, probe = synced(lab, "--max-deltas", 3)
    for number, (reason, spoil) in enumerate(SNAPSHOT_REASONS.items()):
        repo.publish({"a.roa": f"a{number}"}).publish({"b.roa": f"b{number}"})
        spoil(repo)
        assert probe.files(repo.item) == repo.files, reason
        assert repo.web.paths()[-1] == repo.snapshot, reason
        assert reason in probe.log().splitlines()[-1]
        repo.deltas = []


def test_rewritten_history_is_noticed_also_after_a_restart(lab):
    repo, probe = synced(lab)
    assert "c.roa" in probe.files(repo.publish({"c.roa": "first telling"}).item)
    repo.serial, repo.deltas, repo.files = 1, [], FIRST
    repo.publish({"d.roa": "second telling"}).publish({"e.roa": "next"})
    restarted = lab.probe()
    assert restarted.files(repo.item) == repo.files
    assert "RFC 9697" in restarted.log()


def test_deltas_apply_whole_or_not_at_all(lab):
    repo, probe = synced(lab)
    repo.publish({"a.roa": "good delta"}).publish({"b.roa": "bad delta"})
    replace_delta(repo, "b.roa", "bad delta", "never there")
    repo.web.routes[repo.snapshot] += b" "
    assert_refused(probe, repo, "snapshot 3: its hash is not the notification's")
    repo.announce()
    assert probe.files(repo.item) == repo.files


def test_a_serial_that_goes_back_is_refused_while_the_copy_will_do(lab):
    repo, probe = synced(lab)
    earlier = dict(repo.web.routes)
    later = probe.files(repo.publish({"a.roa": None}).item)
    repo.web.routes.update(earlier)
    assert_refused(probe, repo, "RFC 8182 section 3.4.3: the serial has gone back", later)
    assert lab.probe("--rsync-fallback", 0).files(repo.item) == FIRST


def test_one_repository_cannot_touch_anothers_objects(lab):
    victim, probe = synced(lab)
    thief = Rrdp(victim.web, "thief").publish({"a.roa": "forged"})
    assert [r["files"] for r in probe.run(victim.item, thief.item)] == [FIRST, thief.files]
    replace_delta(thief.publish({}), "b.roa", None, "two")
    assert [r["files"] for r in probe.run(victim.item, thief.item)] == [FIRST, thief.files]
    assert "no such file to replace or withdraw" in probe.log()


def test_redirects_and_links_stay_on_the_origin(lab):
    repo, probe = synced(lab)
    routes, foreign = repo.web.routes, lab.web()
    repo.publish({"a.roa": "moved"})
    routes["/elsewhere"] = body = routes[repo.notification]
    for cause, route in (
        ("RFC 9674", redirect(foreign.url + "/elsewhere")),
        ("RFC 9674", redirect(repo.web.url.replace("https", "http") + "/elsewhere")),
        ("RFC 9674", redirect(f"{repo.web.url}@localhost:{foreign.port}/elsewhere")),
        ("RFC 9674", body.replace(repo.web.url.encode(), foreign.url.encode(), 1)),
        ("more than 5 redirects", redirect(repo.notification)),
    ):
        routes[repo.notification] = route
        assert_refused(probe, repo, cause)
    routes[repo.notification] = redirect("/elsewhere", 301)
    routes["/delta"], routes[repo.delta(2)] = routes[repo.delta(2)], redirect(foreign.url)
    assert_refused(probe, repo, "RFC 9674")
    routes[repo.delta(2)] = redirect(repo.web.url + "/delta", 307)
    assert probe.files(repo.item) == repo.files
    assert not foreign.connections


def test_gzip_is_asked_for_and_read(lab):
    repo = Rrdp(lab.web()).publish(FIRST)
    packed = gzip.compress(repo.web.routes[repo.snapshot])
    repo.web.routes[repo.snapshot] = lambda x: x.reply(packed, 200, {"Content-Encoding": "gzip"})
    assert lab.probe().files(repo.item) == FIRST
    assert repo.web.requests[-1].headers["Accept-Encoding"] == "gzip"


def gzipped(pieces):
    packer = zlib.compressobj(wbits=31)
    return (packer.compress(piece) + packer.flush(zlib.Z_SYNC_FLUSH) for piece in pieces)


def test_endless_and_hugely_compressed_snapshots_are_refused(lab):
    repo, probe = synced(lab, "--max-objects", 5000, "--max-object-size", 1000)
    repo.reset_session()
    repo.publish({})
    start = b'<publish uri="rsync://localhost/module/x.roa">'
    objects = (repo.element(f"{n}.roa", "x").encode() for n in itertools.count())
    attributes = (b' a%d=""' % n for n in itertools.count())
    for cause, head, tail, packed in (
        ("--max-objects", b"", objects, False),
        ("--max-object-size", start, itertools.repeat(b"AAAA" * 16384), False),
        ("inflates", start, itertools.repeat(b"AAAA" * 65536), True),
        ("without an element", b"", itertools.repeat(b" " * 4096), False),
        ("without an element", b"<!--", itertools.repeat(b"x" * 4096), False),
        ("without an element", b"<publish", attributes, False),
        ("out of place", b"", itertools.repeat(start), False),
    ):
        pieces = itertools.chain([repo.opening("snapshot") + head], tail)
        reply = (gzipped(pieces), {"Content-Encoding": "gzip"}) if packed else (pieces,)
        repo.web.routes[repo.snapshot] = lambda exchange, reply=reply: exchange.stream(*reply)
        assert_refused(probe, repo, cause)


def test_sizes_are_limited(lab):
    repo, probe = synced(lab, "--max-repository-size", 5000, "--max-objects", 4)
    for number in range(2):
        assert probe.files(repo.publish({f"{number}.roa": "x"}).item) == repo.files
    kept = repo.files
    assert_refused(probe, repo.publish({"extra.roa": "x"}), "--max-objects", kept)
    repo.publish({"extra.roa": None, "a.roa": "x" * 5000})
    assert_refused(probe, repo, "--max-repository-size", kept)
    repo.web.routes[repo.notification] = lambda x: x.stream(itertools.repeat(b" " * 65536))
    assert_refused(probe, repo, "larger than 8388608 bytes", kept)
    repo.web.routes[repo.notification] = lambda x: x.reply(
        b"", 200, {f"X{n}": n for n in range(9000)}
    )
    assert_refused(probe, repo, "bytes of headers", kept)


def test_an_oversized_or_badly_named_object_costs_only_itself(lab):
    repo, probe = synced(lab, "--max-object-size", 100)
    repo.publish({"a.roa": "x" * 101, "../../up.roa": "x", "file:///x.roa": "x", "c.roa": "fine"})
    assert probe.files(repo.item) == {"b.roa": "two", "c.roa": "fine"}
    assert probe.report[0]["used_deltas"]
    assert "objects left out: 3; the first: --max-object-size" in probe.log()


def test_entities_are_never_resolved(lab):
    repo, probe = synced(lab)
    spy = lab.web()
    body = repo.publish({"a.roa": None}).web.routes[repo.notification]
    for doctype in (
        f'<!DOCTYPE notification SYSTEM "{spy.url}/dtd">',
        f'<!DOCTYPE notification [<!ENTITY % x SYSTEM "{spy.url}/entity">%x;]>',
    ):
        repo.web.routes[repo.notification] = doctype.encode() + body
        assert_refused(probe, repo, "a DTD is not allowed")
    assert not spy.connections


@pytest.mark.parametrize("keep", [0, 0.5])
def test_a_cut_snapshot_changes_nothing(lab, keep):
    repo, probe = synced(lab)
    repo.reset_session()
    body = repo.publish({"a.roa": None}).web.routes[repo.snapshot]
    pieces, length = [body[: int(keep * len(body))]], {"Content-Length": len(body)}
    repo.web.routes[repo.snapshot] = lambda exchange: exchange.stream(pieces, length)
    assert_refused(probe, repo, "snapshot 1: ")
