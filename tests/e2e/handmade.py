"""RPKI objects built field by field, with any field replaced. It shares no code with the product.

Each builder has a dict of encoded fields in their order. Keyword arguments replace them, and b""
leaves one out.
"""

import functools
import hashlib
import ipaddress

from harness import run

AT = "2030-01-01T00:00:00Z"
NULL, TRUE = b"\x05\x00", b"\x01\x01\xff"
PKCS, PKIX = "1.2.840.113549.1", "1.3.6.1.5.5.7"
CONTENT_TYPES = {"roa": 24, "mft": 26, "gbr": 35, "asa": 49, "tak": 50}


def der(tag, *parts):
    body = b"".join(parts)
    if len(body) < 128:
        return bytes([tag, len(body)]) + body
    length = len(body).to_bytes((len(body).bit_length() + 7) // 8, "big")
    return bytes([tag, 0x80 + len(length)]) + length + body


def seq(*parts):
    return der(0x30, *parts)


def set_of(*parts):
    return der(0x31, *sorted(parts))


def integer(value):
    size = (value if value >= 0 else ~value).bit_length() // 8 + 1
    return der(2, value.to_bytes(size, "big", signed=True))


def oid(text):
    first, second, *rest = map(int, text.split("."))
    body = b""
    for arc in [40 * first + second, *rest]:
        shifts = range((max(arc.bit_length(), 1) - 1) // 7 * 7, -1, -7)
        body += bytes(arc >> shift & 0x7F | (0x80 if shift else 0) for shift in shifts)
    return der(6, body)


def bits(data, unused=0):
    return der(3, bytes([unused]), data)


def utc(year):
    return der(0x17, b"%02d0101000000Z" % (year % 100))


def generalized(year):
    return der(0x18, b"%d0101000000Z" % year)


def algorithm(name):
    return seq(oid(name), NULL)


RSA, SHA256_RSA, SHA384_RSA = (algorithm(f"{PKCS}.1.{n}") for n in (1, 11, 12))
SHA256_OID, SHA384_OID = "2.16.840.1.101.3.4.2.1", "2.16.840.1.101.3.4.2.2"


class Key:
    def __init__(self):
        self.primes = [self.prime(), self.prime()]
        self.modulus = self.primes[0] * self.primes[1]
        self.bits = seq(integer(self.modulus), integer(65537))
        self.spki = seq(RSA, bits(self.bits))
        self.id = hashlib.sha1(self.bits).digest()

    @staticmethod
    def prime():
        while True:
            prime = int(run("openssl", "prime", "-generate", "-bits", 1024).stdout)
            if prime % 65537 != 1:
                return prime

    @functools.cache
    def sign(self, message):
        info = seq(algorithm(SHA256_OID), der(4, hashlib.sha256(message).digest()))
        padded = int.from_bytes(b"\x01" + (b"\x00" + info).rjust(254, b"\xff"), "big")
        p, q = self.primes
        by_p, by_q = (pow(padded, pow(65537, -1, n - 1), n) for n in (p, q))
        return (by_q + q * ((by_p - by_q) * pow(q, -1, p) % p)).to_bytes(256, "big")


CA_KEY, KEY = Key(), Key()


def attribute(kind, text, tag=0x13):
    return seq(oid({"CN": "2.5.4.3", "SN": "2.5.4.5"}.get(kind, kind)), der(tag, text.encode()))


def name(text, tag=0x13):
    return seq(set_of(attribute("CN", text, tag)))


def extension(kind, value, critical=False):
    return seq(oid(kind), TRUE if critical else b"", der(4, value))


def uri(text):
    return der(0x86, text.encode())


def access(method, location):
    return seq(oid(f"{PKIX}.48.{method}"), uri(location) if isinstance(location, str) else location)


def prefix(text):
    network = ipaddress.ip_network(text)
    length = network.prefixlen
    return bits(network.network_address.packed[: (length + 7) // 8], -length % 8)


def family(number, choice):
    return seq(der(4, bytes([0, number])), choice)


def ip_resources(*families, critical=True):
    return extension(f"{PKIX}.1.7", seq(*families), critical)


def as_resources(choice, critical=True):
    return extension(f"{PKIX}.1.8", seq(der(0xA0, choice)), critical)


def subject_access(*descriptions):
    return extension(f"{PKIX}.1.11", seq(*descriptions))


def crl_points(*points, critical=False):
    return extension("2.5.29.31", seq(*points), critical)


def crl_point(*names, rest=b""):
    return seq(der(0xA0, der(0xA0, *names)), rest)


def key_usage(value, unused, critical=True):
    return extension("2.5.29.15", bits(bytes([value]), unused), critical)


def policy(*parts):
    return extension("2.5.29.32", seq(seq(*parts)), True)


REPOSITORY, MANIFEST = access(5, "rsync://h/m/ca/"), access(10, "rsync://h/m/ca/ca.mft")
OBJECT, CRL_URI = access(11, "rsync://h/m/object"), uri("rsync://h/m/ca.crl")
AKI = extension("2.5.29.35", seq(der(0x80, CA_KEY.id)))
RPKI_POLICY = oid(f"{PKIX}.14.2")
CA_EXTENSIONS = {
    "basic": extension("2.5.29.19", seq(TRUE), True),
    "ski": extension("2.5.29.14", der(4, KEY.id)),
    "aki": AKI,
    "usage": key_usage(0x06, 1),
    "crldp": crl_points(crl_point(CRL_URI)),
    "aia": extension(f"{PKIX}.1.1", seq(access(2, "rsync://h/m/ca.cer"))),
    "sia": subject_access(REPOSITORY, MANIFEST),
    "policy": policy(RPKI_POLICY),
    "ip": ip_resources(family(1, seq(prefix("10.0.0.0/8"))), family(2, seq(prefix("::/1")))),
    "asns": as_resources(seq(seq(integer(1), integer(65535)))),
    "extra": b"",
}


def pick(defaults, changes):
    """The fields in order, with the changes that concern them, which are taken out of `changes`."""
    return [changes.pop(field, value) for field, value in defaults.items()]


def signed(fields, changes):
    body = seq(*fields)
    tail = pick({"outer": SHA256_RSA, "signature": bits(CA_KEY.sign(body))}, changes)
    assert not changes, changes
    return seq(body, *tail)


def cer(**changes):
    defaults = {
        "version": der(0xA0, integer(2)),
        "serial": integer(7),
        "inner": SHA256_RSA,
        "issuer": name("ca"),
        "validity": seq(utc(2020), generalized(2050)),
        "subject": name("child"),
        "spki": KEY.spki,
        "unique_ids": b"",
        "extensions": der(0xA3, seq(*pick(CA_EXTENSIONS, changes))),
    }
    return signed(pick(defaults, changes), changes)


def anchor(**changes):
    ski = extension("2.5.29.14", der(4, CA_KEY.id))
    own = dict(subject=name("ca"), spki=CA_KEY.spki, ski=ski, aki=b"", crldp=b"", aia=b"")
    return cer(**own | changes)


P256_GENERATOR = bytes.fromhex(
    "046b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296"
    "4fe342e2fe1a7f9b8ee7eb4a7c0f9e162bce33576b315ececbb6406837bf51f5"
)


def router(point=P256_GENERATOR, curve="1.2.840.10045.3.1.7", **changes):
    own = {
        "spki": seq(seq(oid("1.2.840.10045.2.1"), oid(curve)), bits(point)),
        "ski": extension("2.5.29.14", der(4, hashlib.sha1(point).digest())),
        "usage": key_usage(0x80, 7),
        "asns": as_resources(seq(integer(64496))),
        "extra": extension("2.5.29.37", seq(oid(f"{PKIX}.3.30"))),
    }
    return cer(**own | dict(basic=b"", sia=b"", ip=b"") | changes)


def crl(**changes):
    extensions = {"aki": AKI, "number": extension("2.5.29.20", integer(1)), "extra": b""}
    defaults = {
        "version": integer(1),
        "inner": SHA256_RSA,
        "issuer": name("ca"),
        "this_update": utc(2020),
        "next_update": utc(2040),
        "entries": seq(seq(integer(3), utc(2020))),
        "extensions": der(0xA0, seq(*pick(extensions, changes))),
    }
    return signed(pick(defaults, changes), changes)


def cms_attribute(number, *values):
    return seq(oid(f"{PKCS}.9.{number}"), set_of(*values))


def cms(kind, content, ee, changes):
    content_type = oid(f"{PKCS}.9.16.1.{CONTENT_TYPES[changes.pop('kind', kind)]}")
    content = changes.pop("content", content)
    attributes = {
        "type_attribute": cms_attribute(3, content_type),
        "digest_attribute": cms_attribute(4, der(4, hashlib.sha256(content).digest())),
        "time_attribute": cms_attribute(5, utc(2020)),
        "extra_attribute": b"",
    }
    signed_set = der(0x31, *changes.pop("order", sorted)(pick(attributes, changes)))
    signer = {
        "signer_version": integer(3),
        "sid": der(0x80, KEY.id),
        "signer_digest": algorithm(SHA256_OID),
        "attributes": b"\xa0" + signed_set[1:],
        "signer_algorithm": RSA,
        "cms_signature": der(4, KEY.sign(signed_set)),
        "unsigned": b"",
    }
    leaf = dict(basic=b"", usage=key_usage(0x80, 7), sia=subject_access(OBJECT))
    octets = changes.pop("octets", functools.partial(der, 4))
    defaults = {
        "cms_version": integer(3),
        "digests": set_of(algorithm(SHA256_OID)),
        "encapsulated": seq(content_type, der(0xA0, octets(content))),
        "certificates": der(0xA0, cer(**leaf | ee | changes.pop("ee", {}))),
        "signers": set_of(*[seq(*pick(signer, changes))] * changes.pop("signer_count", 1)),
    }
    signed_data, trailer = seq(*pick(defaults, changes)), changes.pop("trailer", b"")
    assert not changes, changes
    return seq(oid(f"{PKCS}.7.2"), der(0xA0, signed_data)) + trailer


INHERIT = {"ip": ip_resources(family(1, NULL), family(2, NULL)), "asns": as_resources(NULL)}


def roa_family(number, *addresses):
    return family(number, seq(*(seq(address) for address in addresses)))


def roa(**changes):
    blocks = seq(roa_family(1, prefix("10.0.0.0/8")))
    fields = pick({"version": b"", "asn": integer(64496), "blocks": blocks}, changes)
    return cms("roa", seq(*fields), {"asns": b""}, changes)


def listed(file_name, digest=bytes(32)):
    return seq(der(0x16, file_name.encode()), bits(digest))


def mft(**changes):
    defaults = {
        "version": b"",
        "number": integer(1),
        "this_update": generalized(2020),
        "next_update": generalized(2040),
        "hash": oid(SHA256_OID),
        "files": seq(listed("ca.crl"), *changes.pop("also", [])),
    }
    return cms("mft", seq(*pick(defaults, changes)), INHERIT, changes)


def asa(customer=64496, providers=(1, 2), version=1, **changes):
    content = seq(der(0xA0, integer(version)), integer(customer), seq(*map(integer, providers)))
    return cms("asa", content, {"ip": b"", "asns": as_resources(seq(integer(64496)))}, changes)


def gbr(lines=("VERSION:4.0", "FN:Operations", "EMAIL:noc@example.net"), **changes):
    card = "\r\n".join(["BEGIN:VCARD", *lines, "END:VCARD", ""])
    return cms("gbr", card.encode(), INHERIT, changes)


def tak_key(spki=CA_KEY.spki, uris=("https://h/ta.cer",)):
    return seq(seq(der(0x0C, b"a comment")), seq(*(der(0x16, u.encode()) for u in uris)), spki)


def tak(**changes):
    fields = pick({"version": b"", "current": tak_key(), "others": b""}, changes)
    return cms("tak", seq(*fields), INHERIT, changes)
