"""`waybill forge`, the scripted forge and its HTTPS server."""

import base64
import bz2
import hashlib
import http.client
import json
import re
import shlex
import ssl
import types
from xml.etree import ElementTree

import pytest

from forged import Forge, ForgeError, parse_vrps
from harness import free_port, run, shared, waybill
from peer_validators import fort, rpki_client

VRPS = """ASN,IP Prefix,Max Length,Trust Anchor
AS64496,192.0.2.0/24,24,north
AS64496,192.0.2.0/24,28,north
AS64496,192.0.2.128/25,25,north
AS64496,2001:db8::/32,48,north
AS0,0.0.0.0/0,32,north
AS0,::/0,128,south
AS4294967295,255.255.255.255/32,32,south
AS64497,198.51.100.0/24,24,south
AS64497,198.51.101.0/24,24,south
AS64497,198.51.101.0/24,24,../north
"""


@pytest.fixture
def vrp_file(tmp_path):
    (tmp_path / "vrps.csv").write_text(VRPS)
    return tmp_path / "vrps.csv"


def run_printed_command(printed, *more):
    words = shlex.split(re.findall(r"^  waybill (validate .*)", printed, re.M)[-1])
    return waybill(*words, *more)


def count(folder, extension):
    return len(list((folder / "rsync").rglob(f"*.{extension}")))


def test_the_printed_command_gives_the_list_back(tmp_path, vrp_file):
    output = tmp_path / "it's here"
    for at in ([], ["--at", "2051-01-01T00:00:00Z"]):  # The second run replaces the first.
        printed = waybill("forge", "--vrps", vrp_file, "--output", output, *at).stdout
        done = run_printed_command(printed)
        assert parse_vrps(done.stdout) == parse_vrps(VRPS)
        assert "warning" not in done.stderr
    assert "tests only" in printed
    assert {path.stem for path in (output / "tals").iterdir()} == {"north", "south", "---north"}


def test_the_peers_fetch_the_same_vrps_by_rrdp(tmp_path, vrp_file, processes):
    output, port = tmp_path / "out", free_port()
    server = processes.waybill("forge", "--vrps", vrp_file, "--output", output, "--serve", port)
    server.wait_for_log("serving")
    served = types.SimpleNamespace(tals=output / "tals", ca_file=output / "tls/ca.pem")
    assert parse_vrps(run_printed_command(server.log()).stdout) == parse_vrps(VRPS)
    for peer in (rpki_client, fort):
        assert peer(served, tmp_path / peer.__name__) == parse_vrps(VRPS)
    assert server.stop() == 0


def test_the_shape_and_the_bases_are_as_asked(tmp_path):
    rows = [f"AS{n % 40},10.{n}.0.0/16,24,ta" for n in range(200)]
    text = "\n".join([VRPS.splitlines()[0], *rows])
    (tmp_path / "vrps.csv").write_text(text)
    printed = waybill(
        *("forge", "--vrps", tmp_path / "vrps.csv", "--output", tmp_path),
        *("--cas", 20, "--roas", 77, "--repositories", 4),
        *("--rsync-base", "rsync://rpki.example/pub", "--https-base", "https://rrdp.example/a/b"),
    ).stdout
    assert (count(tmp_path, "mft"), count(tmp_path, "roa")) == (20, 77)
    assert len(list((tmp_path / "rsync/rpki.example/pub").iterdir())) == 4
    assert len(list(tmp_path.glob("https/a/b/*/notification.xml"))) == 4
    assert parse_vrps(run_printed_command(printed).stdout) == parse_vrps(text)


def test_a_twin_of_real_entries_is_exact(tmp_path):
    real = json.loads(bz2.decompress(shared("vrps/global-2025-07-20T0931.json.bz2").read_bytes()))
    real["roas"] = real["roas"][::1000]
    (tmp_path / "vrps.json").write_text(json.dumps(real))
    printed = waybill("forge", "--vrps", tmp_path / "vrps.json", "--output", tmp_path).stdout
    twin = json.loads(run_printed_command(printed, "--format", "rpki-client").stdout)
    for part, fields in {
        "roas": ("asn", "prefix", "maxLength", "ta"),
        "aspas": ("customer_asid", "providers"),
        "bgpsec_keys": ("asn", "pubkey"),
    }.items():
        ours, theirs = (sorted([e[f] for f in fields] for e in side[part]) for side in (twin, real))
        assert ours == theirs != []
    assert len(list((tmp_path / "tals").iterdir())) == 5


def test_a_part_is_that_share_of_the_list(tmp_path):
    text = "\n".join([VRPS.splitlines()[0], *(f"AS{n},10.{n}.0.0/16,16,ta" for n in range(200))])
    printed = waybill("forge", "--vrps=-", "--output", tmp_path, "--percent=10", input=text).stdout
    part = parse_vrps(run_printed_command(printed).stdout)
    assert len(part) == 20 and part < parse_vrps(text)


@pytest.mark.parametrize(
    "options, message",
    [
        (["--vrps", "absent.csv"], "absent.csv"),
        (["--rsync-base", "rsync://host/../.."], "not a plain URI"),
        (["--https-base", "http://localhost/"], "https://HOST/PATH"),
        (["--serve", "1", "--https-base", "https://localhost/"], "leave out --https-base"),
        ([], "the forge did not make it"),
    ],
)
def test_a_refusal_leaves_other_files_alone(tmp_path, vrp_file, options, message):
    (tmp_path / "tals").mkdir()
    (tmp_path / "tals/mine.tal").write_text("precious")
    source = [] if "--vrps" in options else ["--vrps", vrp_file]
    done = waybill("forge", *source, "--output", tmp_path, *options, status=2, cwd=tmp_path)
    assert message in done.stderr
    assert (tmp_path / "tals/mine.tal").read_text() == "precious"


def get(forge, path, **headers):
    context = ssl.create_default_context(cafile=forge.ca_file)
    connection = http.client.HTTPSConnection("localhost", forge.port, context=context)
    connection.request("GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


def test_the_server_answers_conditional_requests(tmp_path):
    path = "/repo/notification.xml"
    with Forge(tmp_path, https=True) as forge:
        anchor = forge.anchor()
        forge.publish()
        first = get(forge, path).headers
        conditions = [
            {"If_None_Match": first["ETag"]},
            {"If_Modified_Since": first["Last-Modified"]},
        ]
        assert [get(forge, path, **condition).status for condition in conditions] == [304, 304]
        anchor.refresh()
        forge.publish()
        assert [get(forge, path, **condition).status for condition in conditions] == [200, 200]
        for absent in ("/repo", "/repo/absent", "/../tls/server.key", "/%2e%2e/tls/server.key"):
            assert get(forge, absent).status == 404
        for size in (0, 3_000_001):
            (forge.web_root / "file").write_bytes(content := bytes(range(251)) * (size // 251))
            assert get(forge, "/file").body == content


def apply_rrdp(forge, reference, objects):
    text = (forge.web_root / reference.get("uri").removeprefix(forge.https_base)).read_bytes()
    assert hashlib.sha256(text).hexdigest() == reference.get("hash")
    for element in ElementTree.fromstring(text):
        old = objects.pop(element.get("uri"), None)
        assert element.get("hash") == (old and hashlib.sha256(old).hexdigest())
        if element.tag.endswith("publish"):
            objects[element.get("uri")] = base64.b64decode(element.text)
    return objects


def published(forge):
    files = (forge.tree / "localhost/repo").glob("*/*")
    return {f"rsync://{path.relative_to(forge.tree)}": path.read_bytes() for path in files}


def test_the_tree_the_snapshot_and_the_deltas_agree(tmp_path):
    with Forge(tmp_path, https_base="https://localhost/") as forge:
        ca = forge.anchor().ca()
        roa = ca.roa(64496, "10.0.0.0/8", name="first")
        changes = [
            lambda: None,
            lambda: ca.roa(64497, "10.0.0.0/8"),
            ca.replay,
            roa.revoke,
            ca.rename_manifest,
            ca.replay,
            ca.roll_key,
            lambda: roa.withdraw() and ca.roa(64498, "10.0.0.0/8", name="first"),
            lambda: ca.crl.damage("missing"),
            ca.crl.restore,
        ]
        states, followed = [], {}
        for change in changes:
            change()
            forge.publish()
            states.append(published(forge))
            listed = ElementTree.parse(forge.web_root / "repo/notification.xml").getroot()
            assert len(listed) == int(listed.get("serial")) == len(states)
            assert apply_rrdp(forge, listed[0], {}) == states[-1]
            assert apply_rrdp(forge, listed[min(1, len(listed) - 1)], followed) == states[-1]
        assert states[2] == states[0] != states[1]
        assert {asn for asn, _, _ in forge.validate(fetch=False)} == {64497, 64498}


def test_every_kind_of_object_is_valid_and_every_fault_is_one(tmp_path):
    with Forge(tmp_path) as forge:
        anchor = forge.anchor()
        router = anchor.router(64496)
        sound = [anchor.tak(), anchor.ghostbusters(), anchor.aspa(64496, [1, 2]), router]
        faults = ["bad-signature", "expired", "wrong-key-usage", "bad-version", "uncovered"]
        damaged = [anchor.aspa(64496, [1]).damage(fault) for fault in faults]
        damaged += [anchor.tak().damage("bad-version"), anchor.router(1).damage("no-policy")]
        forge.publish()
        for status, objects in enumerate([sound, damaged]):
            for made in objects:
                waybill("inspect", made.path, "--issuer", anchor.path, status=status)
        router.save_key(tmp_path / "router.key")
        public = run("openssl", "pkey", "-in", tmp_path / "router.key", "-pubout").stdout
        assert base64.b64decode("".join(public.splitlines()[1:-1])) == router.key.spki


@pytest.mark.parametrize(
    "mistake, message",
    [
        (lambda ca: ca.ca("ta"), "used twice"),
        (lambda ca: ca.ca("../up"), "not a name"),
        (lambda ca: ca.roa(1, "10.0.0.1/8"), "10.0.0.1/8"),
        (lambda ca: ca.crl.damage("overclaim"), "cannot have the fault"),
        (lambda ca: ca.replay(), "no earlier manifest"),
    ],
)
def test_a_mistake_in_a_script_is_reported(tmp_path, mistake, message):
    with Forge(tmp_path) as forge:
        mistake(forge.anchor("ta"))
        with pytest.raises(ForgeError, match=message):
            forge.publish()
