"""The rules of the profile that the shared part of BBN's suite leaves out, and the newer types.

Each case is an object with one change. A bad one must give the stated cause first."""

import hashlib
import json

import handmade as h
import pytest
from handmade import asa, cer, crl, der, gbr, integer, mft, roa, router, seq, set_of, tak
from harness import run, tool

LARGEST = 2**159 - 1
CN, SN = h.attribute("CN", "child"), h.attribute("SN", "1")
NON_URI = der(0x87, bytes(4))
NOTICE = seq(h.oid(f"{h.PKIX}.2.2"), seq())
LISTS_IPV6 = {"ip": h.ip_resources(h.family(2, seq(h.prefix("::/1"))))}
LISTS_AS = {"asns": h.as_resources(seq(integer(1)))}
MANY = [h.prefix(f"10.{2 * n}.0.0/16") for n in range(100)]


def twice(field):
    return {"extra": h.CA_EXTENSIONS[field]}


def sia(*descriptions):
    return {"sia": h.subject_access(*descriptions)}


def repository(location):
    return sia(h.access(5, location), h.MANIFEST)


def ipv4(*items):
    return {"ip": h.ip_resources(h.family(1, seq(*items)))}


def key(modulus):
    numbers = seq(integer(modulus), integer(65537))
    ski = h.extension("2.5.29.14", der(4, hashlib.sha1(numbers).digest()))
    return {"spki": seq(h.RSA, h.bits(numbers)), "ski": ski}


def blocks(*families):
    return {"blocks": seq(*families)}


def address(number, text, max_length):
    return blocks(h.roa_family(number, h.prefix(text) + integer(max_length)))


def crl_number(value, critical=False):
    return {"number": h.extension("2.5.29.20", integer(value), critical)}


def in_pieces(content):
    return b"\x24\x80" + der(4, content[:5]) + der(4) + der(4, content[5:]) + b"\0\0"


GOOD = [
    *((make, {}) for make in (h.anchor, cer, router, crl, roa, mft, asa, gbr, tak)),
    (cer, dict(serial=integer(LARGEST))),
    (cer, dict(subject=seq(set_of(CN, SN)))),
    (cer, dict(subject=seq(set_of(SN), set_of(CN)))),
    (cer, dict(issuer=h.name("CA"))),
    (cer, dict(subject=h.name("ca"))),
    (cer, dict(inner=seq(h.oid(f"{h.PKCS}.1.11")))),
    (cer, dict(crldp=h.crl_points(h.crl_point(h.uri("https://h/ca.crl"), h.CRL_URI)))),
    (cer, sia(h.REPOSITORY, h.access(5, "rsync://i/m/"), h.MANIFEST, h.MANIFEST)),
    (cer, dict(asns=h.as_resources(h.NULL))),
    (router, dict(subject=h.name("ROUTER-1", 0x0C))),
    (crl, crl_number(LARGEST)),
    (crl, dict(entries=seq(seq(integer(LARGEST), h.utc(2020))))),
    (crl, dict(entries=b"")),
    (roa, dict(octets=in_pieces)),
    (roa, dict(signer_algorithm=h.SHA256_RSA)),
    (roa, dict(ee=sia(h.access(11, NON_URI), h.OBJECT))),
    (roa, dict(ee=sia(h.OBJECT, h.access(13, "https://h/notification.xml")))),
    (roa, dict(ee=ipv4(*MANY)) | blocks(h.roa_family(1, *reversed(MANY)))),
    (roa, address(2, "::/1", 128)),
    (mft, dict(also=[h.listed(f"{n}_-.roa") for n in range(100)])),
    (mft, dict(ee={"validity": seq(h.utc(2029), h.utc(2031))})),
    (asa, dict(providers=[0])),
    (tak, dict(others=der(0xA0, h.tak_key(h.KEY.spki)) + der(0xA1, h.tak_key(h.KEY.spki)))),
]

BAD_CERTIFICATES = [
    (cer, dict(version=b""), "version field (2 stands for v3) is missing"),
    (cer, dict(version=der(0xA0, integer(-1))), "is -1, not 2"),
    (cer, dict(serial=integer(-7)), "serial number is negative"),
    (cer, dict(serial=der(2, b"\0\7")), "serial number is not in DER form"),
    (cer, dict(outer=h.SHA384_RSA), "outer signature algorithm"),
    (cer, dict(inner=seq(h.oid(f"{h.PKCS}.1.11"), integer(0))), "has parameters"),
    (cer, dict(signature=h.bits(bytes(256), 1)), "not a whole number of bytes"),
    (cer, dict(issuer=h.name("other")), 'the issuer name is "CN=other"'),
    (cer, dict(subject=seq(set_of(CN), set_of(h.attribute("2.5.4.10", "x")))), "2.5.4.10"),
    (cer, dict(subject=seq(set_of(CN, SN, SN))), "2 serialNumber"),
    (cer, dict(subject=h.name("child", 0x14)), "not a PrintableString"),
    (cer, dict(subject=h.name("a_b")), "character in its commonName"),
    (cer, dict(subject=seq(set_of(), set_of(CN))), "not a DER Name"),
    (cer, dict(validity=seq(h.generalized(2020), h.utc(2040))), "notBefore is a GeneralizedTime"),
    (cer, dict(unique_ids=der(0x81, b"\0a")), "issuerUniqueID"),
    (cer, dict(unique_ids=der(0x82, b"\0a")), "subjectUniqueID"),
    (cer, dict(extensions=b""), "list of extensions is missing"),
    (cer, key(2**2048 + 1), "2049 bits"),
    (cer, key(2**2047), "negative or even"),
    (cer, dict(basic=b""), "basic constraints extension is missing"),
    (cer, dict(basic=h.extension("2.5.29.19", seq(h.TRUE))), "must be critical"),
    (cer, dict(ski=h.extension("2.5.29.14", der(4, bytes(20)))), "not the SHA-1 hash"),
    (cer, dict(ski=seq(h.oid("2.5.29.14"), b"\1\1\0", der(4, der(4, h.KEY.id)))), "DER form"),
    (cer, dict(aki=h.extension("2.5.29.35", seq(der(0x80, bytes(19))))), "19 bytes"),
    (cer, dict(aki=h.extension("2.5.29.35", seq(der(0x80, bytes(20)), der(0x82, b"1")))), "serial"),
    (cer, dict(usage=b""), "key usage extension is missing"),
    (cer, dict(usage=h.key_usage(0x46, 1)), "and nothing else"),
    (cer, dict(usage=h.key_usage(0x06, 1, critical=False)), "must be critical"),
    (cer, dict(usage=h.key_usage(0x06, 0)), "trailing zero bits"),
    (cer, dict(crldp=h.crl_points(h.crl_point(h.CRL_URI), critical=True)), "must not be critical"),
    (cer, dict(crldp=h.crl_points(h.crl_point(h.CRL_URI, rest=der(0x81, b"\6@")))), "reasons"),
    (cer, dict(crldp=h.crl_points(*[h.crl_point(h.CRL_URI)] * 2)), "more than one CRL"),
    (cer, dict(crldp=h.crl_points(h.crl_point(h.CRL_URI, NON_URI))), "not a URI"),
    (cer, dict(aia=h.extension(f"{h.PKIX}.1.1", seq(), True)), "must not be critical"),
    (cer, sia(h.REPOSITORY), "no rsync URI for rpkiManifest"),
    (cer, sia(h.REPOSITORY, h.MANIFEST, h.OBJECT), "access method"),
    (cer, sia(h.REPOSITORY, h.MANIFEST, h.access(13, "http://h/n.xml")), "no HTTPS URI"),
    (cer, repository("rsync://h/m/../x/"), '".." segment'),
    (cer, repository("rsync://h/m/other/"), "is not in the CA's repository"),
    (cer, sia(h.REPOSITORY, h.access(10, "rsync://h/m/ca/ca.roa")), "does not end in .mft"),
    (cer, repository("rsync:///m/"), "has no host"),
    (cer, repository("rsync://h/m/a b/"), "has a space"),
    (cer, repository("rsync://h/" + "m" * 2048), "longer than 2048"),
    (cer, dict(policy=h.policy(h.oid("2.5.29.32.0"))), "the policy is 2.5.29.32.0"),
    (cer, dict(policy=h.policy(h.oid(f"{h.PKIX}.14.3"))), "RFC 8360"),
    (cer, dict(policy=h.policy(h.RPKI_POLICY, seq(NOTICE))), "qualifier"),
    (cer, dict(ip=h.ip_resources(h.family(1, h.NULL), critical=False)), "must be critical"),
    (cer, dict(asns=h.as_resources(h.NULL, critical=False)), "must be critical"),
    (cer, ipv4(MANY[1], MANY[0]), "out of order"),
    (cer, ipv4(h.prefix("10.0.0.0/7")), "10.0.0.0/7 is not among the issuer's resources"),
    (cer, dict(asns=h.as_resources(seq(integer(65536)))), "AS65536 is not among"),
    (cer, dict(extra=h.extension("2.5.29.33", seq(), True)), "critical extension 2.5.29.33"),
    *((cer, twice(field), "appears twice") for field in ("basic", "aia", "sia", "ip")),
    (h.anchor, dict(asns=h.as_resources(h.NULL)), "cannot inherit"),
    (router, dict(point=h.P256_GENERATOR[:-1] + b"\0"), "not a point on P-256"),
    (router, dict(point=b"\3" + h.P256_GENERATOR[1:33]), "not an uncompressed point"),
    (router, dict(curve="1.3.132.0.34"), "not P-256"),
    (router, dict(spki=h.KEY.spki, ski=h.CA_EXTENSIONS["ski"]), "not ecPublicKey"),
    (router, dict(extra=b""), "extended key usage extension is missing"),
    (router, dict(extra=h.extension("2.5.29.37", seq(h.oid("2.5.29.37.0")))), "bgpsec-router"),
    (router, dict(asns=h.as_resources(h.NULL)), "cannot inherit"),
    (router, dict(asns=b""), "AS resources extension is missing"),
    (router, dict(asns=h.CA_EXTENSIONS["asns"]), "more than 16384 AS numbers"),
    *((router, {f: h.CA_EXTENSIONS[f]}, "not allowed in a router") for f in ("basic", "sia", "ip")),
]

BAD_CRLS = [
    (crl, dict(version=integer(2)), "is 2, not 1"),
    (crl, dict(inner=h.SHA384_RSA), "inner signature algorithm"),
    (crl, dict(issuer=seq(set_of(SN))), "0 commonName"),
    (crl, dict(this_update=h.generalized(2020)), "thisUpdate is a GeneralizedTime"),
    (crl, dict(next_update=h.utc(2021)), "stale"),
    (crl, dict(next_update=b""), "nextUpdate is a SEQUENCE"),
    (crl, dict(entries=seq()), "empty list"),
    (crl, dict(entries=seq(seq(integer(3), h.utc(2020), seq()))), "has extensions"),
    (crl, dict(number=b""), "CRL number extension is missing"),
    (crl, crl_number(1, critical=True), "must not be critical"),
    (crl, dict(extra=h.extension("2.5.29.18", seq())), "2.5.29.18"),
    (crl, dict(aki=h.extension("2.5.29.35", seq(der(0x80, bytes(20))))), "not that of the CA"),
    (crl, dict(signature=h.bits(bytes(256))), "CRL's signature does not verify"),
]

BAD_WRAPPERS = [
    (roa, dict(trailer=b"\0"), "1 unexpected bytes"),
    (roa, dict(cms_version=integer(4)), "is 4, not 3"),
    (roa, dict(digests=set_of()), "digest algorithm is missing"),
    (roa, dict(digests=set_of(h.algorithm(h.SHA384_OID))), "not SHA-256"),
    (roa, dict(encapsulated=seq(h.oid(f"{h.PKCS}.9.16.1.24"))), "eContent is missing"),
    (roa, dict(signer_count=2), "more than one SignerInfo"),
    (roa, dict(sid=seq(h.name("ca"), integer(7))), "not a subjectKeyIdentifier"),
    (roa, dict(signer_digest=b""), "digest algorithm is a constructed [0]"),
    (roa, dict(signer_algorithm=h.SHA384_RSA), "signer's signature algorithm"),
    (roa, dict(unsigned=der(0xA1, h.cms_attribute(5, h.utc(2020)))), "unsigned attributes"),
    (roa, dict(extra_attribute=h.cms_attribute(15, seq())), "1.2.840.113549.1.9.15"),
    (roa, dict(extra_attribute=h.cms_attribute(5, h.utc(2021))), "appears twice"),
    (roa, dict(extra_attribute=h.cms_attribute("16.2.46", integer(1))), "binary-signing-time"),
    (roa, dict(time_attribute=b""), "signing-time attribute is missing"),
    (roa, dict(type_attribute=h.cms_attribute(3)), "has no value"),
    (roa, dict(digest_attribute=b""), "message-digest attribute is missing"),
    (roa, dict(digest_attribute=h.cms_attribute(4)), "has no value"),
    (roa, dict(digest_attribute=h.cms_attribute(4, der(4, bytes(32)))), "does not match"),
    (roa, dict(order=reversed), "not in DER order"),
    (roa, dict(content=b"\x30\x80\0\0"), "indefinite length"),
    (roa, dict(ee={"basic": h.CA_EXTENSIONS["basic"]}), "not allowed in an EE"),
    (roa, dict(ee={"usage": h.key_usage(0x82, 1)}), "must be digitalSignature"),
    (roa, dict(ee={"crldp": b""}), "CRL distribution points extension is missing"),
    (roa, dict(ee=sia(h.access(11, "https://h/a.roa"))), "no rsync URI for signedObject"),
    (roa, dict(ee=ipv4(h.prefix("8.0.0.0/6"))), "not among the issuer's resources"),
]

BAD_CONTENTS = [
    (roa, dict(version=der(0xA0, integer(0))), "written out as 0"),
    (roa, dict(version=der(0xA0, integer(1))), "is 1, not 0"),
    (roa, blocks(), "no prefixes"),
    (roa, blocks(h.roa_family(1)), "IPv4 prefixes is empty"),
    (roa, blocks(h.roa_family(3, MANY[0])), "neither IPv4 nor IPv6"),
    (roa, blocks(*[h.roa_family(1, MANY[0])] * 2), "IPv4 is listed twice"),
    (roa, blocks(h.roa_family(2, h.bits(bytes(17), 7))), "129 bits"),
    (roa, blocks(h.roa_family(1, h.bits(b"\x0a\x01", 1))), "not in DER form"),
    (roa, address(1, "10.0.0.0/8", 33), "is 33, outside 8 to 32"),
    (roa, address(1, "10.0.0.0/8", 264), "is 264, outside 8 to 32"),
    (roa, address(2, "2001:db8::/32", 31), "is 31, outside 32 to 128"),
    (roa, address(2, "::ffff:0:0/96", 128), "IPv4-mapped"),
    (roa, dict(ee=LISTS_IPV6), "not among the EE certificate's resources"),
    (roa, dict(ee=LISTS_AS), "has an AS resources extension"),
    (roa, dict(ee=LISTS_AS | {"ip": b""}), "no IP resources extension"),
    (mft, dict(kind="roa"), "eContentType"),
    (mft, dict(version=der(0xA0, integer(1))), "is 1, not 0"),
    (mft, dict(number=integer(LARGEST + 1)), "21 bytes"),
    (mft, dict(this_update=h.generalized(2035)), "not valid until"),
    (mft, dict(next_update=h.utc(2040)), "nextUpdate is a UTCTime"),
    (mft, dict(next_update=h.generalized(2020)), "not earlier than nextUpdate"),
    (mft, dict(hash=h.oid("2.16.840.1.101.3.4.2.6")), "not SHA-256"),
    (mft, dict(also=[h.listed("a.roa", bytes(31))]), "248 bits"),
    (mft, dict(also=[h.listed("z.roa"), h.listed("ca.crl", b"x" * 32)]), "listed twice"),
    *(
        (mft, dict(also=[h.listed(name)]), "not an allowed file name")
        for name in ("../a.roa", "a/b.roa", ".roa", "a.b.roa", "a.ro", "a", "a\0.roa", "")
    ),
    (mft, dict(files=seq()), "does not list its CRL"),
    (mft, dict(ee=LISTS_IPV6), "lists IPv6 resources"),
    (asa, dict(version=2), "is 2, not 1"),
    (asa, dict(customer=0), "not a positive AS number"),
    (asa, dict(customer=64497), "the EE certificate holds AS64496"),
    (asa, dict(providers=[]), "is empty"),
    (asa, dict(providers=[2, 1]), "out of order"),
    (asa, dict(providers=[1, 1]), "listed twice"),
    (asa, dict(providers=[0, 1]), "AS0"),
    (asa, dict(providers=[64496]), "its own provider"),
    (asa, dict(providers=[2**32]), "outside 0 to 4294967295"),
    (asa, dict(ee={"asns": h.as_resources(h.NULL)}), "exactly one AS number"),
    (asa, dict(ee={"asns": h.CA_EXTENSIONS["asns"]}), "exactly one AS number"),
    (asa, dict(ee=LISTS_IPV6), "has an IP resources extension"),
    (gbr, dict(content=b"hello"), "BEGIN:VCARD"),
    (gbr, dict(lines=["VERSION:3.0", "FN:a", "TEL:1"]), "VERSION:4.0"),
    (gbr, dict(lines=["VERSION:4.0", "FN:a", "TEL;TYPE=x:1", " folded", "NOTE:b"]), '"NOTE:b"'),
    (gbr, dict(lines=["VERSION:4.0", "FN:a", "ORG:b"]), "none of ADR, TEL and EMAIL"),
    (gbr, dict(lines=["VERSION:4.0", "ADR:a"]), "no FN"),
    (gbr, dict(kind="roa"), "eContentType"),
    (gbr, dict(ee=LISTS_AS), "must inherit"),
    (tak, dict(version=integer(1)), "version must be 0"),
    (tak, dict(current=h.tak_key(uris=[])), "no certificate URI"),
    (tak, dict(current=h.tak_key(uris=["http://h/ta.cer"])), "neither rsync nor HTTPS"),
    (tak, dict(current=h.tak_key(h.KEY.spki)), "did not issue"),
    (tak, dict(ee=LISTS_AS), "must inherit"),
]


def causes_of(cases, folder):
    issuer, pairs = folder / "issuer.cer", []
    issuer.write_bytes(h.anchor())
    for number, (make, changes, *_) in enumerate(cases):
        path = folder / f"{number}.{'cer' if make in (h.anchor, router) else make.__name__}"
        path.write_bytes(make(**changes))
        pairs += [path, issuer]
    reports = json.loads(run(tool("inspect_many"), h.AT, *pairs).stdout)
    return [[error["cause"] for error in report["errors"]] for report in reports]


def test_lapses_are_marked_as_tolerated(tmp_path):
    organisation = seq(set_of(CN), set_of(h.attribute("2.5.4.10", "x")))
    cases = [
        (roa, dict(ee={"subject": organisation})),
        (cer, dict(crldp=h.crl_points(*[h.crl_point(h.CRL_URI)] * 2))),
        (cer, dict(subject=h.name("child", 0x0C))),
        (cer, dict(extra=h.extension("2.5.29.33", seq()))),
        (cer, sia(h.REPOSITORY, h.MANIFEST, h.OBJECT)),
        (crl, dict(entries=seq())),
        (roa, dict(order=reversed)),
    ]
    for (cause,) in causes_of(cases, tmp_path):
        assert cause.endswith("(tolerated in a repository)")


def test_good(tmp_path):
    assert causes_of(GOOD, tmp_path) == [[]] * len(GOOD)


@pytest.mark.parametrize(
    "cases",
    [BAD_CERTIFICATES, BAD_CRLS, BAD_WRAPPERS, BAD_CONTENTS],
    ids=["certificates", "crls", "wrappers", "contents"],
)
def test_bad(cases, tmp_path):
    missed = [
        (make.__name__, list(changes), cause, found)
        for (make, changes, cause), found in zip(cases, causes_of(cases, tmp_path), strict=True)
        if not found or cause not in found[0]
    ]
    assert missed == []
