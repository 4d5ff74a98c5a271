"""Each export as its model has it, read by the real programs, and theirs read by us."""

import base64
import bz2
import csv
import gzip
import json
import shutil

import pytest

import peer_validators
from daemon import aspa_entries, key_entry, many_vrps, write_slurm, write_vrps
from forged import Forge, parse_vrps
from harness import free_port, is_listening, run, shared, wait_for, waybill
from speakers import Bird

NOW = ("--at", "2030-01-01T00:00:00Z")
EXPIRES = 1893542400  # A day later.
VRPS = [("192.0.2.0/24", 25, 64496), ("198.51.100.0/24", 24, 0), ("2001:db8::/32", 48, 4200000000)]
KEY = key_entry(64496, 0xFB)


@pytest.fixture
def source(tmp_path):
    return write_vrps(
        tmp_path / "vrps.json",
        [(*vrp, EXPIRES) for vrp in VRPS],
        metadata={"buildtime": "2029-12-31T23:59:00Z"},
        bgpsec_keys=[KEY | {"ta": "test", "expires": EXPIRES}],
        aspas=aspa_entries({64497: [64498, 64499]}),
    )


def export(path, name, *options):
    return waybill("validate", *NOW, "--vrps", path, "--format", name, *options).stdout


def need(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")


@pytest.mark.parametrize(
    "name, start",
    [
        ("csv", "ASN,IP Prefix,Max Length,Trust Anchor\nAS64496,192.0.2.0/24,25,test\n"),
        (
            "csvcompat",
            '"ASN","IP Prefix","Max Length","Trust Anchor"\n"AS64496","192.0.2.0/24","25","test"\n',
        ),
        (
            "csvext",
            "URI,ASN,IP Prefix,Max Length,Not Before,Not After\n"
            "N/A,AS64496,192.0.2.0/24,25,N/A,2030-01-02 00:00:00\n",
        ),
        (
            "rpki-client-csv",
            "ASN,IP Prefix,Max Length,Trust Anchor,Expires\n"
            f"AS64496,192.0.2.0/24,25,test,{EXPIRES}\n",
        ),
    ],
)
def test_csv_forms(source, name, start):
    assert export(source, name).startswith(start)


def test_routinators_json(source):
    document = json.loads(export(source, "json"))
    assert document.pop("roas")[2] == {
        "asn": "AS4200000000",
        "prefix": "2001:db8::/32",
        "maxLength": 48,
        "ta": "test",
    }
    spki = base64.urlsafe_b64encode(base64.b64decode(KEY["pubkey"])).decode().rstrip("=")
    assert document == {
        "metadata": {"generated": EXPIRES - 86460, "generatedTime": "2029-12-31T23:59:00Z"},
        "routerKeys": [{"asn": "AS64496", "SKI": "FB" * 20, "routerPublicKey": spki, "ta": "test"}],
        "aspas": [{"customer": "AS64497", "providers": ["AS64498", "AS64499"], "ta": "unknown"}],
    }


def test_signed_and_local_sources(tmp_path):
    with Forge(tmp_path, now=EXPIRES - 86400) as forge:
        ca = forge.anchor("ta").ca().valid(EXPIRES - 90000, EXPIRES)
        roa = ca.roa(64496, "192.0.2.0/24").valid(EXPIRES - 2 * 86400, EXPIRES + 86400)
        forge.publish()
        uri = roa.uri
    slurm = write_slurm(tmp_path / "slurm", asserted=[("192.0.2.0/24", 24, 64496)])
    command = ["validate", *NOW, *forge.source(), "--slurm", slurm, "--format"]

    (vrp,) = json.loads(waybill(*command, "jsonext").stdout)["roas"]
    signed, local = vrp["source"]
    assert local == {"type": "exception", "path": str(slurm)}
    assert signed.pop("stale") > "2030"
    assert signed == {
        "type": "roa",
        "uri": uri,
        "tal": "ta",
        "validity": {"notBefore": "2029-12-31T00:00:00Z", "notAfter": "2030-01-03T00:00:00Z"},
        "chainValidity": {"notBefore": "2029-12-31T23:00:00Z", "notAfter": "2030-01-02T00:00:00Z"},
    }
    row = waybill(*command, "csvext").stdout.splitlines()[1]
    assert row == f"{uri},AS64496,192.0.2.0/24,24,2029-12-31 00:00:00,2030-01-03 00:00:00"


@pytest.mark.parametrize("name", ["json", "jsonext", "rpki-client", "slurm2"])
def test_we_read_all_that_we_write(source, tmp_path, name):
    copy = tmp_path / "copy"
    export(source, name, "--output", copy)
    if name == "slurm2":
        again = export(write_vrps(tmp_path / "empty", []), "json", "--slurm", copy)
    else:
        again = export(copy, "json")

    def payloads(text):
        lists = (json.loads(text)[kind] for kind in ("roas", "routerKeys", "aspas"))
        return [entry | {"ta": None} for entries in lists for entry in entries]

    assert payloads(again) == payloads(export(source, "json"))


@pytest.mark.parametrize(
    "options, prefixes, keys, aspas",
    [
        ("--select-asn AS64496 --select-asn 64497", ["192.0.2.0/24"], 1, 1),
        (
            "--select-prefix 2001:db8:1::/48 --select-asn 0",
            ["198.51.100.0/24", "2001:db8::/32"],
            0,
            0,
        ),
        ("--select-prefix 192.0.0.0/8", [], 0, 0),
        ("--select-prefix 192.0.0.0/8,192.0.1.0/24 --more-specifics", ["192.0.2.0/24"], 0, 0),
        ("--exclude routeOrigins,aspas", [], 1, 0),
    ],
)
def test_filters(source, options, prefixes, keys, aspas):
    document = json.loads(export(source, "json", *options.split()))
    assert [vrp["prefix"] for vrp in document.get("roas", [])] == prefixes
    assert (len(document["routerKeys"]), len(document.get("aspas", []))) == (keys, aspas)
    assert ("roas" in document) == ("--exclude" not in options)


def test_an_anchors_name_stays_text(tmp_path):
    name = '=cmd|"a",\n b'
    path = tmp_path / "vrps.json"
    path.write_text(json.dumps({"roas": [{"asn": 1, "prefix": "10.0.0.0/8", "ta": name}]}))
    for form in "csv", "csvcompat":
        _, row = csv.reader(export(path, form).splitlines(keepends=True))
        assert len(row) == 4 and row[3][0] != "=" and 'cmd|"a",' in row[3]
    assert json.loads(export(path, "json"))["roas"][0]["ta"] == name


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_compressed_files_are_read_whole_or_not_at_all(tmp_path, pack):
    text = export(write_vrps(tmp_path / "vrps.json", many_vrps(9000)), "csv")
    assert len(parse_vrps(text)) == 9000
    packed = pack(text.encode("utf-16"))
    path = tmp_path / "packed"
    path.write_bytes(packed)
    assert export(path, "csv") == text
    path.write_bytes(packed[:-1])
    done = waybill("validate", "--vrps", path, status=2)
    assert not done.stdout and str(path) in done.stderr


def test_bird_reads_ours(source, tmp_path, processes):
    parts = ""
    for family, everything in ("4", "0.0.0.0/0"), ("6", "::/0"):
        path = tmp_path / f"roa{family}.conf"
        export(source, "bird2", "--select-prefix", everything, "--more-specifics", "--output", path)
        parts += f"roa{family} table r{family};\n"
        parts += f'protocol static {{ roa{family} {{ table r{family}; }};\ninclude "{path}";\n}}\n'
    bird = Bird(processes, "router id 192.0.2.1;\n" + parts)
    wait_for(lambda: bird.vrps() == set(VRPS))


@pytest.mark.parametrize("everything, expected", [("0.0.0.0/0,::/0", VRPS), ("::/0", VRPS[2:])])
def test_bird_reads_ours_as_one_file(source, processes, everything, expected):
    tables = export(source, "rpki-client-bird", "--select-prefix", everything, "--more-specifics")
    bird = Bird(processes, "router id 192.0.2.1;\n" + tables)
    wait_for(lambda: bird.vrps() == set(expected))
    assert "2001:db8::/32" in bird.ask("show route table ROAS6")


def test_openbgpd_reads_ours(source, tmp_path):
    need("bgpd")
    path = tmp_path / "bgpd.conf"
    path.write_text("AS 64511\nrouter-id 192.0.2.1\n" + export(source, "openbgpd"))
    path.chmod(0o600)
    understood = run("bgpd", "-nv", "-f", path).stdout
    for prefix, most, asn in VRPS:
        longer = "" if prefix.endswith(f"/{most}") else f" maxlen {most}"
        assert f"{prefix}{longer} source-as {asn}" in understood


@pytest.mark.parametrize("name", ["json", "rpki-client", "slurm"])
def test_stayrtr_reads_ours_and_we_read_its(source, tmp_path, processes, name):
    need("stayrtr")
    path, dump, port = tmp_path / "export.json", tmp_path / "dump.json", free_port()
    export(source, name, "--output", path)
    files = ["-cache", path]
    if name == "slurm":
        # StayRTR 0.5.1 does not read the URL alphabet that RFC 8416 prescribes for keys.
        export(source, name, "--output", path, "--exclude", "routerKeys")
        files = ["-cache", write_vrps(tmp_path / "one", VRPS[:1]), "-slurm", path]
    address = f"127.0.0.1:{port}"
    processes.start("stayrtr", *files, "-bind", address, "-metrics.addr", "", "-checktime=false")
    wait_for(lambda: is_listening(port))
    run("rtrdump", "-connect", address, "-rtr.version", 1, "-file", dump)
    assert parse_vrps(export(dump, "csv")) == {(asn, prefix, most) for prefix, most, asn in VRPS}
    if name == "rpki-client":
        assert json.loads(export(dump, "json"))["routerKeys"][0]["SKI"] == "FB" * 20


def test_we_read_what_rpki_client_and_fort_write(tmp_path):
    need("rpki-client")
    need("fort")
    with Forge(tmp_path, https=True) as forge:
        forge.anchor().ca().roa(64496, "192.0.2.0/24-25", "2001:db8::/32")
        forge.publish()
        expected = peer_validators.rpki_client(forge, tmp_path / "client")
        assert peer_validators.fort(forge, tmp_path / "fort") == expected and len(expected) == 2
    for path in tmp_path / "client/output/csv", tmp_path / "fort/vrps.csv":
        assert parse_vrps(waybill("validate", "--vrps", path).stdout) == expected


def test_the_global_set_comes_out_as_rpki_client_wrote_it():
    path = shared("vrps/global-2025-07-20T0931.json.bz2")
    done = waybill("validate", "--vrps", path, "--at=2025-07-20T10:05:00Z", "--format=rpki-client")

    def entries(lines):
        marks = ('\t\t{ "asn"', '\t\t{ "customer_asid"')
        return {line.rstrip(",") for line in lines if line.startswith(marks) and "ski" not in line}

    ours = entries(done.stdout.splitlines())
    assert len(ours) == 723521 + 100
    assert ours == entries(bz2.decompress(path.read_bytes()).decode().splitlines())
    assert done.stdout.count('"pubkey"') == 2
