"""Well-formed inputs of every kind, from the forge and from the tests' own encoders.

Each target gets them all, and libFuzzer keeps those that reach new code.
"""

import base64
import bz2
import gzip
import hashlib
import json
import re
import struct

import bgp
import query_client as query
import rtr_client as rtr
from harness import ROOT, run, waybill

EXPORTS = "csv csvext json jsonext rpki-client slurm slurm2".split()


def forged(forge):
    anchor = forge.anchor("ta")
    ca = anchor.ca("member", resources="192.0.2.0/24, 2001:db8::/32, AS64496-AS64499")
    roa = ca.roa(64496, "192.0.2.0/24-25", "2001:db8::/32")
    ca.aspa(64496, [64497, 64498]), ca.router(64496), ca.ghostbusters(), anchor.tak()
    forge.publish()
    ca.roa(64497, "192.0.2.128/25").revoke()
    forge.publish()
    for folder in (forge.tree, forge.tals, forge.web_root):
        yield from (path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file())

    signed = roa.path.read_bytes()
    yield base64.encodebytes(signed)
    yield struct.pack("!BBH", 1, 1, len(signed)) + signed
    yield struct.pack("!BBH", 1, 2, 32) + hashlib.sha256(signed).digest()
    # The values of the two resource extensions, which follow their identifier and critical flag.
    extension = rb"\x05\x05\x07\x01[\x07\x08]\x01\x01\xff\x04(.)"
    certificate = ca.path.read_bytes()
    for found in re.finditer(extension, certificate, re.DOTALL):
        yield certificate[found.end() :][: found[1][0]]

    for name in EXPORTS:
        text = waybill("validate", *forge.source(), "--format", name).stdout
        yield from (text.encode(), text.encode("utf-16"))
    yield from (gzip.compress(text.encode()), bz2.compress(text.encode()))
    (store,) = forge.cache.glob("*.mdb")
    for line in run("mdb_dump", "-an", store).stdout.splitlines():
        if line.startswith(" ") and len(line) > 80:
            yield bytes.fromhex(line)


def mrt_record(kind, subtype, body):
    return struct.pack("!IHHI", 0, kind, subtype, len(body)) + body


def bgp_and_mrt():
    as4_path = bgp.attribute(17, bgp.segment(bgp.AS_SEQUENCE, [4200000000]))
    updates = [
        bgp.announcement([64500, 64496], "192.0.2.0/24", "10.0.0.0/8", more=as4_path),
        bgp.announcement([64500], "2001:db8::/32"),
        bgp.withdrawal("2001:db8::/32"),
    ]
    for update in updates:
        yield from (bytes([dialect]) + update[19:] for dialect in range(4))
        yield b"\0" + update
        yield mrt_record(16, 4, struct.pack("!IIHH", 1, 2, 0, 1) + bytes(8) + update)
    capabilities = bytes(
        [1, 4, 0, 1, 0, 1, 65, 4, 0, 0, 0, 1, 69, 4, 0, 1, 1, 3, 6, 0, 64, 2, 0, 0]
    )
    parameters = bytes([len(capabilities) + 2, 2, len(capabilities)]) + capabilities
    yield b"\0" + struct.pack("!BHHI", 4, 1, 90, 1) + parameters

    attributes = bgp.path_attributes([64496])
    sized = struct.pack("!H", len(attributes)) + attributes
    peers = mrt_record(13, 1, bytes(6) + b"\0\1\2" + bytes(12))
    yield peers + mrt_record(13, 2, bytes(4) + bgp.nlri("10.0.0.0/8") + b"\0\1" + bytes(6) + sized)
    yield mrt_record(12, 1, bytes(4) + bytes([10, 0, 0, 0, 8, 1]) + bytes(10) + sized)


def rtr_and_query():
    for version in range(3):
        yield rtr.encode(version, 2) + rtr.encode(version, 1, body=bytes(4))
        yield rtr.encode(version, 10, body=bytes(8))
        prefix = rtr.encode(version, 4, body=bytes([1, 8, 8, 0, 10, 0, 0, 0, 0, 0, 0, 1]))
        yield rtr.encode(version, 3) + prefix + rtr.encode(version, 7, body=bytes(16))
    prefix = query.encode_prefix("10.0.0.0/8")
    for kind in (*range(1, 8), query.CHANGE, query.HEARTBEAT):
        for body in (prefix, prefix + bytes(4), bytes(32)):
            yield from (query.encode(kind, body), b"\1" + query.encode(kind, body))


def texts():
    batch = json.dumps({"routes": [{"asn": "AS1", "prefix": "10.0.0.0/8"}]})
    yield f"POST /validity HTTP/1.1\r\nHost: a\r\nContent-Length: {len(batch)}\r\n\r\n{batch}"
    yield "GET /json?select-asn=AS1&select-prefix=10.0.0.0%2F8&exclude=aspas HTTP/1.1\r\n\r\n"
    yield "GET /api/v1/validity/AS1/10.0.0.0/8 HTTP/1.1\r\nHost: localhost\r\n\r\n"
    yield 'Routes\nprefix;asn\n"192.0.2.0/24";AS64496\n2001:db8::/32;none\n'
    yield "192.0.2.0/24, 2001:db8::/32, AS64496-AS64499"
    yield from ("rsync://localhost:873/module/a/b.roa", "https://[::1]:8443/notification.xml")
    yield (ROOT / "packaging/waybill.conf").read_text().replace("#", "")[-900:]
    yield "at = 2025-07-20T10:05:00.5+02:00\nallow: '10.0.0.0/8' ; why\n"


def make(forge):
    return [*forged(forge), *bgp_and_mrt(), *rtr_and_query(), *map(str.encode, texts())]
