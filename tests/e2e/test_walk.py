"""The tree: anchors, manifests, damaged objects, hostile CAs and limits."""

import json
import shutil

import pytest

from forged import Forge, parse_vrps
from harness import time_text, waybill

HOUR = 3600
START = 1_900_000_000


def vrp(number):
    return (64496, f"10.{number}.0.0/16", 16)


def vrps(*numbers):
    return {vrp(number) for number in numbers}


def roa(ca, number):
    return ca.roa(*vrp(number)[:2])


class Lab(Forge):
    """A forge with a clock of its own, whose runs share a cache."""

    def __init__(self, folder):
        super().__init__(folder, now=START)
        self.now = START
        self.log = ""
        self.ta = self.anchor("ta")

    def step(self):
        self.now += HOUR
        self.publish(self.now)

    def run(self, *options, at=None, cold=False, status=0):
        instant = time_text(at or self.now + 60)
        cache = () if cold else ("--cache", self.cache)
        done = waybill("validate", *self.source(), *cache, "--at", instant, *options, status=status)
        self.log, self.output = done.stderr, done.stdout
        return None if "--format" in options else parse_vrps(done.stdout)

    def said(self, *words):
        """Whether one line of the last log has all the words."""
        return any(all(word in line for word in words) for line in self.log.splitlines())


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as made:
        yield made


def test_every_kind_of_object(lab):
    ca = lab.ta.ca()
    ca.roa(64496, "10.1.0.0/16", "2001:db8::/32-48")
    ca.aspa(64496, [64497, 64498])
    router = ca.router(64499)
    ca.ghostbusters()
    ca.file("future.xyz", b"of a kind not yet known")
    lab.ta.tak()
    lab.step()
    lab.run("--format", "rpki-client")
    found = json.loads(lab.output)
    assert [item["prefix"] for item in found["roas"]] == ["10.1.0.0/16", "2001:db8::/32"]
    assert [item["providers"] for item in found["aspas"]] == [[64497, 64498]]
    assert [item["asn"] for item in found["bgpsec_keys"]] == [router.key.asn]
    assert "warning" not in lab.log


# With these the fault is the manifest's, or there is none.
NOT_OF_THE_OBJECT = {"none", "missing", "wrong-hash", "unlisted", "wrong-location"}


@pytest.mark.parametrize("kind", ["roa", "ca", "aspa", "router"])
def test_a_damaged_object_costs_only_itself(lab, kind):
    def make(parent):
        if kind == "roa":
            return roa(parent, 255)
        if kind == "ca":
            child = parent.ca()
            roa(child.ca(), 255)
            return child
        return parent.aspa(64496, [1]) if kind == "aspa" else parent.router(64496)

    sample = make(lab.ta).withdraw()
    faults = sorted(set(lab.faults(sample)) - NOT_OF_THE_OBJECT) + ["revoked"]
    victims = []
    for number, fault in enumerate(faults):
        parent = lab.ta.ca()
        roa(parent, number)
        victims.append(make(parent) if fault == "revoked" else make(parent).damage(fault))
    lab.step()
    victims[-1].revoke()
    lab.step()
    assert lab.run() == vrps(*range(len(faults)))
    assert "router keys 0, ASPAs 0" in lab.log
    for fault, victim in zip(faults, victims):
        assert lab.said("warning", victim.uri), fault
    assert lab.log.count("warning") == len(faults)


def test_an_unlisted_file_is_ignored(lab):
    roa(lab.ta, 1)
    roa(lab.ta, 2).damage("unlisted")
    lab.step()
    assert lab.run() == vrps(1)


FAILED_FETCHES = [
    ("roa", "missing", "RFC 9286 section 6.4"),
    ("roa", "wrong-hash", "RFC 9286 section 6.5"),
    ("manifest", "missing", "RFC 9286 section 6.2"),
    ("manifest", "garbage", ""),
    ("manifest", "bad-signature", "signature"),
    ("manifest", "stale", "RFC 9286 section 6.3"),
    ("manifest", "not-yet-valid", "RFC 9286 section 6.3"),
    ("manifest", "wrong-location", "RFC 9981"),
    ("manifest", "revoked", "revoked"),
    ("manifest", "old-number", "RFC 9286"),
    ("manifest", "old-time", "RFC 9286"),
    ("crl", "missing", "RFC 9286 section 6.4"),
    ("crl", "unlisted", "CRL"),
    ("crl", "bad-signature", "signature"),
    ("crl", "stale", "CRL"),
]


def test_a_failed_fetch_keeps_the_last_good_set_until_it_expires(lab):
    count = len(FAILED_FETCHES)
    cas = [lab.ta.ca() for _ in range(count)]
    olds = [roa(ca, number) for number, ca in enumerate(cas)]
    for ca in cas:
        ca.manifest.valid(until=START + 10 * HOUR)
    roa(cas[0].ca(), 200)
    lab.step()
    good = vrps(*range(count), 200)
    assert lab.run() == good

    broken = []
    for number, (target, fault, _) in enumerate(FAILED_FETCHES):
        olds[number].withdraw()
        cas[number].manifest.valid()
        new = roa(cas[number], 100 + number)
        broken.append(new if target == "roa" else getattr(cas[number], target))
        broken[-1].revoke() if fault == "revoked" else broken[-1].damage(fault)
    lab.step()
    assert lab.run() == good
    for ca, (_, fault, words) in zip(cas, FAILED_FETCHES):
        assert lab.said(ca.manifest.uri, words, "the last good set serves"), fault

    # What only history shows to be wrong passes where there is none, and once it has expired.
    replays = vrps(*(100 + i for i, row in enumerate(FAILED_FETCHES) if row[1].startswith("old-")))
    assert lab.run(cold=True) == replays
    assert lab.run(at=START + 10 * HOUR - 600) & good == good
    assert lab.run(at=START + 10 * HOUR + 1) & good == set()

    for damaged in broken:
        damaged.restore()
    lab.step()
    assert lab.run() == vrps(*range(100, 100 + count), 200)
    assert "warning" not in lab.log


def test_the_last_good_set_outlasts_pruning(lab):
    ca = lab.ta.ca(resources="10.0.0.0/8")
    old = [roa(ca, 1), roa(ca, 200)]
    lab.step()
    assert lab.run() == vrps(1, 200)
    for gone in old:
        gone.withdraw()
    roa(ca, 3).damage("missing")
    lab.step()
    for days in (0, 2, 4):
        assert lab.run(at=lab.now + days * 24 * HOUR) == vrps(1, 200)
    lab.now += 5 * 24 * HOUR
    ca.resources("10.0.0.0/9")
    lab.step()
    assert lab.run() == vrps(1)


def test_runs_from_other_anchors_prune_nothing_that_is_in_use(lab):
    def run(anchor, at, *source):
        tal = lab.tals / f"{anchor}.tal"
        done = waybill(
            "validate", "--tal", tal, "--cache", lab.cache, "--at", time_text(at), *source
        )
        return parse_vrps(done.stdout)

    roa(lab.ta.ca(), 1)
    roa(lab.anchor("other").ca(), 2)
    lab.step()
    for hours in (0, 2, 25, 27):
        at = lab.now + hours * HOUR
        assert run("ta", at, "--from", lab.tree) == vrps(1)
        source = ("--offline",) if hours == 27 else ("--from", lab.tree)
        assert run("other", at + 30, *source) == vrps(2)


def test_a_replayed_publication_point_does_not_bring_back_a_revoked_roa(lab):
    ca = lab.ta.ca()
    roa(ca, 1)
    revoked = roa(ca, 2)
    lab.step()
    revoked.revoke().withdraw()
    lab.step()
    assert lab.run() == vrps(1)
    ca.replay()
    lab.step()
    assert lab.run(cold=True) == vrps(1, 2)
    assert lab.run() == vrps(1)
    assert lab.said(ca.manifest.uri, "the last good set serves")


def test_a_renamed_manifest_may_restart_its_number_but_not_its_time(lab):
    ca = lab.ta.ca()
    for number in (1, 2):
        roa(ca, number)
        lab.step()
    assert lab.run() == vrps(1, 2)
    roa(ca.rename_manifest(), 3)
    lab.step()
    assert lab.run() == vrps(1, 2, 3)
    assert lab.said("warning", ca.manifest.uri, "renamed")
    roa(ca.rename_manifest(), 4)
    ca.manifest.damage("old-time")
    lab.step()
    assert lab.run() == vrps(1, 2, 3)


def test_a_vrp_expires_with_the_first_thing_on_its_chain(lab):
    ends = [START + hours * HOUR for hours in range(5, 10)]
    parents = [lab.ta.ca() for _ in ends]
    children = [parent.ca() for parent in parents]
    roas = [roa(child, number) for number, child in enumerate(children)]
    first = [roas[0], children[1].crl, children[2], parents[3].manifest, parents[4]]
    for short, end in zip(first, ends):
        short.valid(until=end)
    lab.step()
    lab.run("--format", "rpki-client")
    assert [item["expires"] for item in json.loads(lab.output)["roas"]] == ends
    assert lab.run(at=ends[2] + 1) == vrps(3, 4)
    assert lab.run(at=ends[4] + 1) == set()
    assert lab.run() == vrps(0, 1, 2, 3, 4)


def test_many_refusals_of_one_ca_are_summed_up(lab):
    ca = lab.ta.ca(resources="10.0.0.0/16")
    for number in range(41):
        roa(ca, number)
    lab.step()
    assert lab.run("--threads", "4") == vrps(0)
    assert lab.log.count("warning") == 11 and "30 more objects" in lab.log
    assert "refused objects 40" in lab.log


@pytest.mark.parametrize("fault", ["missing", "garbage", "bad-signature", "expired", "other-key"])
def test_the_stored_anchor_stands_in_for_a_bad_one(lab, fault):
    other = lab.anchor("other")
    roa(lab.ta, 1)
    roa(other, 2)
    lab.step()
    assert lab.run() == vrps(1, 2)
    if fault == "other-key":
        shutil.copy(other.path, lab.ta.path)
    elif fault == "missing":
        lab.ta.path.unlink()
    else:
        lab.ta.damage(fault)
        lab.step()
    assert lab.run() == vrps(1, 2)
    assert lab.said("warning", lab.ta.uri)
    assert lab.run(cold=True) == vrps(2)
    assert lab.said("warning", "trust anchor ta") and "anchors 1 of 2" in lab.log


def test_of_two_anchor_certificates_the_later_then_shorter_then_fetched_wins(lab):
    for number in range(1, 6):
        roa(lab.ta, number)
    # The one resource of each certificate shows which is in use.
    for number, start, days, winner in [
        (1, -10, 50, 1),
        (2, -11, 20, 1),
        (3, -10, 51, 1),
        (4, -10, 40, 4),
        (5, -10, 40, 5),
        (2, -9, 99, 2),
    ]:
        lab.ta.resources(f"10.{number}.0.0/16, AS1")
        lab.ta.valid(START + start * HOUR, START + days * 24 * HOUR)
        lab.step()
        assert lab.run() == vrps(winner)


def test_a_tal_with_a_new_key_forgets_the_old_anchor(lab):
    roa(lab.ta, 1)
    lab.step()
    assert lab.run() == vrps(1)
    old = lab.ta.path.read_bytes()
    lab.ta.roll_key()
    lab.step()
    lab.ta.path.write_bytes(old)
    lab.run(status=1)
    assert lab.said("trust anchor ta", "key")


def test_an_anchor_without_a_usable_manifest_has_not_validated(lab):
    lab.ta.manifest.damage("stale")
    lab.step()
    lab.run(status=1)
    assert lab.said("trust anchor ta", "RFC 9286")


def test_depth_is_limited(lab):
    chain = [lab.ta]
    for depth in range(1, 35):
        chain.append(chain[-1].ca(resources="inherit"))
        roa(chain[-1], depth)
    lab.step()
    assert lab.run() == vrps(*range(1, 33))
    assert lab.said(chain[33].uri, "--max-depth")
    assert lab.run("--max-depth", "2") == vrps(1, 2)


def test_a_loop_costs_only_the_certificate_that_closes_it(lab):
    parent = lab.ta.ca()
    child = parent.ca()
    roa(child, 1)
    links = [child.link(above) for above in (child, parent, lab.ta)]
    lab.step()
    assert lab.run() == vrps(1)
    assert lab.said(links[0].uri), lab.log
    assert all(lab.said(link.uri, "loop") for link in links[1:]), lab.log


@pytest.mark.parametrize("threads", [1, 4])
def test_an_impostor_cannot_suppress_or_poison_a_ca(lab, threads):
    before = lab.ta.ca("a", resources="10.9.0.0/16, AS9")
    victim = lab.ta.ca("m").ca().ca()
    after = lab.ta.ca("z", resources="10.9.0.0/16, AS9")
    old = roa(victim, 1)
    roa(victim.ca(), 2)
    for hostile in (before, after):
        hostile.link(victim)
    lab.step()
    assert lab.run("--threads", threads) == vrps(1, 2)
    old.withdraw()
    roa(victim, 3).damage("missing")
    lab.step()
    assert lab.run("--threads", threads) == vrps(1, 2)


def honest_cas(lab):
    """Small and middling CAs, some deeper than any offender."""
    middling = lab.ta.ca().ca().ca()
    for number in range(6):
        roa((middling if number < 4 else lab.ta).ca(), number)
    return vrps(*range(6))


def assert_same_with_any_threads(lab, *options):
    results = [lab.run(*options, "--threads", threads, cold=threads > 2) for threads in (1, 2, 8)]
    assert results[0] == results[1] == results[2]
    return results[0]


def test_too_many_cas_cost_only_the_offender(lab):
    honest = honest_cas(lab)
    offender = lab.ta.ca("a")
    for number in range(100, 140):
        roa(offender.ca(), number)
    lab.step()
    found = assert_same_with_any_threads(lab, "--max-cas", "30")
    assert found >= honest and len(found - honest) == 30 - 11
    assert lab.said("warning", "--max-cas")
    assert len(lab.run("--max-cas", "51")) == 46
    assert "warning" not in lab.log


def test_certificates_that_multiply_the_paths_end_at_the_limit(lab):
    honest = honest_cas(lab)
    ca = lab.ta.ca("a")
    for _ in range(24):
        child = ca.ca()
        ca.link(child)
        ca.link(child)
        ca = child
    lab.step()
    assert lab.run("--max-cas", "100") == honest
    assert lab.said("--max-cas")


def test_too_many_repositories_cost_only_the_offender(lab):
    offender = lab.ta.ca("a")
    for number in range(100, 110):
        roa(offender.ca(repository=lab.repository()), number)
    roa(lab.ta.ca().ca().ca(repository=lab.repository()), 1)
    lab.step()
    found = assert_same_with_any_threads(lab, "--max-repositories", "6")
    assert vrp(1) in found and len(found) == 5
    assert lab.said("warning", "--max-repositories")


def big_roa(ca, number, size):
    return ca.roa(number, *(f"172.16.{third}.0/24" for third in range(size)))


def test_too_many_payloads_cost_only_the_offender(lab):
    honest = honest_cas(lab)
    offender = lab.ta.ca("a")
    roas = [big_roa(offender.ca(), number, 40) for number in range(100, 110)]
    lab.step()
    found = assert_same_with_any_threads(lab, "--max-payloads", "100")
    assert found >= honest and len(found - honest) == 2 * 40
    assert lab.said("warning", "--max-payloads", "past its share")
    assert len(lab.run("--max-payloads", "406")) == 406
    assert lab.run("--max-payloads", "100") == found

    for withdrawn in roas[2:]:
        withdrawn.withdraw()
    lab.step()
    assert len(lab.run("--max-payloads", "100")) == 86
    assert "warning" not in lab.log


@pytest.mark.parametrize("kind", ["roas", "revoked roas", "providers", "routers"])
def test_a_ca_that_passes_the_payload_limit_alone_yields_nothing(lab, kind):
    honest = honest_cas(lab)
    offender = lab.ta.ca("a")
    roa(offender, 99)
    for number in range(100, 140):
        if kind == "providers":
            offender.aspa(number, [1, 2, 3])
        elif kind == "routers":
            offender.router(number)
        elif kind == "roas":
            big_roa(offender, number, 3)
        else:
            big_roa(offender, number, 3).revoke()
    lab.step()
    assert assert_same_with_any_threads(lab, "--max-payloads", "100") == honest
    assert lab.said("warning", "--max-payloads", "alone")
    assert vrp(99) in lab.run()


@pytest.mark.parametrize("files, size, unit", [(1, 200_000, "files"), (300, 1, "manifests")])
def test_a_point_that_is_named_many_times_is_counted_each_time(lab, files, size, unit):
    honest = honest_cas(lab)
    offender = lab.ta.ca("a")
    bulky = offender.ca()
    for number in range(files):
        bulky.file(f"{number}.xyz", bytes(size))
    for _ in range(20):
        offender.link(bulky)
    lab.step()
    assert lab.run("--max-anchor-size", "1000000") == honest
    assert lab.said("--max-anchor-size", f"bytes of {unit}")
    lab.run("--max-anchor-size", "100", status=1)
    assert lab.said("trust anchor ta", "too large")
