"""The inspect command as its users meet it, and TALs as people save them."""

import base64
import json
import ssl
import textwrap

import handmade as h
import pytest
from harness import waybill

KEY = base64.b64encode(h.CA_KEY.spki).decode()
URIS = ["https://h/ta.cer", "rsync://h/m/ta.cer"]
TAL = "\n".join(["# An anchor", *URIS, "", *textwrap.wrap(KEY, 64), ""])


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def inspect(*arguments, **options):
    return waybill("inspect", *arguments, "--at", h.AT, **options)


def report(*arguments, **options):
    return json.loads(inspect(*arguments, "--json", **options).stdout)


@pytest.mark.parametrize(
    "make, kind",
    [
        (h.cer, "certificate"),
        (h.crl, "crl"),
        (h.mft, "manifest"),
        (h.roa, "roa"),
        (h.asa, "aspa"),
        (h.tak, "tak"),
        (h.gbr, "ghostbusters"),
        (TAL.encode, "tal"),
    ],
)
def test_the_content_tells_the_type_when_the_name_does_not(save, make, kind):
    assert report(save("download.bin", make()))["type"] == kind


def test_text_output(save):
    text = inspect(save("a.roa", h.roa())).stdout
    assert "\n  10.0.0.0/8  max length 8\n" in text
    assert text.splitlines()[-1].split() == ["verdict:", "valid"]


def test_every_broken_rule_is_listed(save):
    broken = h.roa(asn=h.integer(-1), cms_version=h.integer(2), ee={"serial": h.integer(0)})
    assert [error["rule"] for error in report(save("a.roa", broken), status=1)["errors"]] == [
        "RFC 6488 section 2.1.1",
        "RFC 5280 section 4.1.2.2",
        "RFC 9582 section 4.2",
    ]


def test_a_flood_of_errors_is_counted(save):
    flood = h.mft(also=[h.listed(f"bad name {n}") for n in range(130)])
    found = report(save("a.mft", flood), status=1)
    assert (len(found["errors"]), found["errors_not_shown"]) == (100, 30)


def test_what_was_not_checked_is_said(save):
    child = save("child.cer", h.cer(signature=h.bits(bytes(256))))
    assert report(child)["unchecked"] == ["issuer", "revocation"]
    heir = h.anchor(aki=h.extension("2.5.29.35", h.seq(h.der(0x80, bytes(20)))), **h.INHERIT)
    found = report(child, "--issuer", save("heir.cer", heir), status=1)
    assert found["unchecked"] == ["resources that the issuer inherits", "revocation"]
    assert [error["rule"] for error in found["errors"]] == ["RFC 6487 section 7.2"]


def test_an_objects_text_cannot_steer_the_terminal(save):
    path = save("a.cer", h.cer(subject=h.name('\x1b[2J"\nverdict: valid')))
    text = inspect(path, status=1).stdout
    assert "\x1b" not in text and "\nverdict: valid" not in text
    assert report(path, status=1)["subject"] == 'CN=\x1b[2J"\nverdict: valid'


def test_pem_and_standard_input(save):
    issuer = save("ca.pem", ssl.DER_cert_to_PEM_cert(h.anchor()))
    with open(save("a", h.roa()), "rb") as roa:
        assert report("-", "--issuer", issuer, stdin=roa)["unchecked"] == ["revocation"]


def test_a_cut_or_empty_object_is_invalid(save):
    assert "is cut short" in inspect(save("a.roa", h.roa()[:900]), status=1).stdout
    assert "is missing" in inspect(save("a.cer", b""), status=1).stdout


def test_unreadable_input_and_wrong_usage(save, tmp_path):
    roa = save("a.roa", h.roa())
    for arguments, message in [
        ([], "name the file"),
        ([tmp_path / "none.roa"], "none.roa"),
        ([save("notes.txt", "hello")], "neither an RPKI object"),
        ([roa, "--issuer", roa], "not a CA certificate"),
    ]:
        done = inspect(*arguments, status=2)
        assert message in done.stderr and done.stdout == ""


@pytest.mark.parametrize(
    "content",
    [
        TAL.encode("utf-8-sig"),
        TAL.encode("utf-16"),
        TAL.encode("utf-16-be"),
        TAL.replace("\n", "\r\n"),
        TAL.replace("\n", "\r"),
        TAL.replace("\n", " \t\n\n  "),
        TAL.replace("\n\n", "\n").rstrip(),
        TAL.replace("# ", ""),
        TAL.replace("https", "HTTPS"),
        "\n".join(f'"{line}"' for line in TAL.splitlines()),
        "\n".join([*URIS, "-----BEGIN PUBLIC KEY-----", KEY, "-----END PUBLIC KEY-----"]),
    ],
    ids=range(11),
)
def test_a_tal_as_people_save_it(save, content):
    found = report(save("a.tal", content))
    assert (found["uris"], found["public_key"]) == (URIS, KEY)


@pytest.mark.parametrize(
    "content, cause",
    [
        (KEY, "no rsync or HTTPS URI"),
        (URIS[0], "no public key"),
        (TAL.replace("https", "http"), "line 2: the URI is neither rsync nor HTTPS"),
        (TAL.replace("m/ta.cer", "m/"), "line 3: the URI names a folder"),
        (TAL + "see the manual.", "line 12 is not"),
        (TAL + TAL, "line 13: a URI follows the key"),
        (TAL[:-9], "not a DER SubjectPublicKeyInfo"),
        ((URIS[0] + "\n") * 17 + KEY, "more than 16 URIs"),
        (TAL + "\n" * 65536, "larger than 65536 bytes"),
    ],
    ids=range(9),
)
def test_a_bad_tal(save, content, cause):
    assert cause in report(save("a.tal", content), status=1)["errors"][0]["cause"]


def test_a_tal_against_its_anchor(save):
    tal = save("a.tal", TAL)
    assert report(tal, "--issuer", save("anchor.cer", h.anchor()))["valid"]
    assert "not the TAL's" in inspect(tal, "--issuer", save("b.cer", h.cer()), status=1).stdout
