"""`waybill proof`, its benchmark and its demo."""

import json

import pytest

from daemon import write_vrps
from harness import shared, waybill

POLICIES = {
    "root": "10.0.0.0/8 delegate isp.pub\nAS64496-AS64511 delegate isp.pub\n",
    "isp": "# The provider\n10.1.0.0/16 delegate customer.pub\nAS64500 delegate customer.pub\n"
    "AS64496 assign\n10.2.0.0/16 reserve\n10.3.0.0-10.3.4.255 unauthenticated\n"
    "10.4.0.0/16 assign AS64500\n10.5.0.0/16 delegate customer.pub\n"
    "10.6.0.0/16 delegate root.pub\n",
    "customer": "10.1.0.0/17 assign AS64500\nAS64500 assign\n10.4.0.0/15 assign AS64500\n",
}
CHAIN = "--dictionary root --dictionary isp --dictionary customer"


@pytest.fixture
def proof(tmp_path):
    return lambda words, **more: waybill("proof", *words.split(), cwd=tmp_path, **more)


@pytest.fixture
def dictionaries(proof, tmp_path):
    for name, policy in POLICIES.items():
        proof(f"keygen {name}")
        (tmp_path / f"{name}.txt").write_text(policy)
    for name in POLICIES:
        proof(f"make --policy {name}.txt --key {name}.key --serial 5 --output {name}")


def test_keys_and_a_proof(proof, tmp_path):
    proof("keygen rp")
    key = tmp_path / "rp.key"
    assert key.stat().st_mode & 0o777 == 0o600
    assert "File exists" in proof("keygen rp", status=1).stderr
    write_vrps(tmp_path / "vrps", [("10.0.0.0/8", 24, 1), ("10.1.0.0/16", 16, 2)])
    make = "make 10.1.0.0/16 --vrps vrps --key rp.key --output p"
    proof(make)
    assert "another kind" in proof(make.replace("output p", "output rp.key"), status=1).stderr
    proof(make)
    for origin, verdict in ("AS1", "valid"), ("AS2", "valid"), ("none", "invalid"):
        said = proof(f"verify 10.1.0.0/16 {origin} p --trust rp.pub").stdout
        assert said == f"10.1.0.0/16 {origin} {verdict}\n"
    assert "10.0.0.0/8 max 24 AS1\n    10.1.0.0/16 max 16 AS2\n" in proof("show p").stdout
    assert "it is for 10.1" in proof("verify 10.2.0.0/16 1 p --trust rp.pub", status=1).stderr
    assert "public-key" in proof("verify 10.1.0.0/16 1 p --trust rp.key", status=2).stderr
    assert proof("show rp.key", status=2).stdout == ""
    key.chmod(0o640)
    assert "owner alone" in proof(make, status=2).stderr


def test_origin_tags(proof, dictionaries):
    assert "10.3.0.0-10.3.4.255 unauthenticated" in proof("show isp").stdout
    for route, verdict, why in (
        ("10.1.2.0/24 AS64500", "valid", ""),
        ("10.1.2.0/24 AS64496", "invalid", "to AS64500"),
        ("10.1.0.0/16 AS64500", "invalid", "no policy for all of"),
        ("11.0.0.0/8 AS64500", "invalid", "no policy for all of"),
        ("10.2.0.0/16 AS64496", "invalid", "has reserved"),
        ("10.3.4.0/24 AS64496", "unauthenticated", "has yet to"),
        ("10.4.0.0/16 AS64500", "invalid", "different holders"),
        ("10.5.0.0/16 AS64500", None, "gives 10.4.0.0/15, but has only 10.5.0.0/16"),
    ):
        proof(f"make {route} {CHAIN} --output tag")
        done = proof(f"verify {route} tag --trust root.pub", status=0 if verdict else 1)
        assert done.stdout == (f"{route} {verdict}\n" if verdict else "") and why in done.stderr
    assert "path of AS64500" in proof("show tag").stdout
    assert "trusted key" in proof(f"verify {route} tag --trust isp.pub", status=1).stderr
    assert "circle" in proof(f"make 10.6.0.0/16 1 {CHAIN} --output tag", status=1).stderr


def test_delegating_twice_is_refused_or_caught(proof, dictionaries, tmp_path):
    policy, make = tmp_path / "isp.txt", "make --policy isp.txt --key isp.key --output isp"
    proof(f"make 10.1.0.0/17 64500 {CHAIN} --output first")
    policy.write_text(POLICIES["isp"] + "10.1.2.0/24 assign AS64496\n")
    assert "line 10: 10.1.2.0/24 overlaps 10.1.0.0/16" in proof(make, status=2).stderr

    policy.write_text("10.1.0.0/16 assign AS64496\nAS64496 assign\n")
    for serial, why in (5, "not faithful"), (6, "has since signed another"):
        proof(f"{make} --serial {serial}")
        proof(f"make 10.1.0.0/17 64496 {CHAIN} --output second")
        assert " valid" in proof("verify 10.1.0.0/17 64496 second --trust root.pub").stdout
        done = proof("verify 10.1.0.0/17 64500 first --seen second --trust root.pub", status=1)
        assert why in done.stderr


def test_an_expired_dictionary_still_supersedes(proof, tmp_path):
    proof("keygen holder")
    for name, policy, dates in (
        ("old", "assign AS1", "--at 2026-01-01"),
        ("new", "reserve", "--at 2026-01-02 --lifetime 86400"),
    ):
        (tmp_path / name).write_text(f"10.0.0.0/16 {policy}\nAS1 assign\n")
        proof(f"make --policy {name} --key holder.key --output {name}.dict {dates}")
        proof(f"make 10.0.0.0/16 AS1 --dictionary {name}.dict --output {name}.tag")
    verify = "verify 10.0.0.0/16 AS1 old.tag --trust holder.pub --at 2026-01-05"
    assert " valid" in proof(verify).stdout
    assert "has since signed another" in proof(f"{verify} --seen new.tag", status=1).stderr


def figures(*arguments):
    report = json.loads(waybill("bench", "proof", "--json", *arguments).stdout)
    return report["trees"], {row["figure"]: row["value"] for row in report["vrps"]}


def test_the_benchmark_compares_the_trees(tmp_path):
    routes = shared("mrt/rrc06.updates.20150401.gz")
    trees, _ = figures("--size", 500, "--mrt", routes, "--intervals", 1000, "--output", tmp_path)
    threaded, two_three = trees[-2:]
    assert threaded["nodes"] == 1000 and 1500 < two_three["nodes"] < 2000
    assert two_three["absence_nodes"] > 1.9 * threaded["absence_nodes"]
    assert (tmp_path / "report.html").read_text().count("<svg") == 8


def test_every_real_route_gets_the_tables_verdict():
    files = [word for path in sorted(shared("mrt").iterdir()) for word in ("--mrt", path)]
    _, found = figures("--vrps", min(shared("vrps").iterdir()), *files, "--intervals", 10)
    counts = [found[f"{verdict} routes"] for verdict in ("valid", "invalid", "not-found")]
    assert counts == [189648, 114903, 326743]
    assert found["proof bytes, median"] < 1600


def test_the_demo():
    said = waybill("demo", "proof").stdout
    assert said.count("(by attached proof)") == 3 and "not faithful" in said
