import base64
import struct
import tempfile
from pathlib import Path

from harness import waybill


def message(kind, body):
    return struct.pack("!BBH", 1, kind, len(body)) + body


def make(_forge):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("parameters", "AS1.share", "ticket")]
        waybill("id2r", "setup", "--asn=1", "--asn=2", "--threshold=2", "--output", folder)
        flags = [f"--{name}={path}" for name, path in zip(("parameters", "share", "ticket"), paths)]
        waybill("id2r", "enrol", *flags, "--router=0.0.0.1")
        files = [path.read_bytes() for path in paths]
    voucher = base64.b64decode(files[2].split(b"\n", 1)[1])[:-32]
    identity, g2, g1 = voucher[:12], voucher[12:108], voucher[-48:]
    files.append(b"waybill id2r key 1\n" + base64.b64encode(identity + g1))
    yield from (bytes([kind]) + file for kind, file in enumerate(files))
    yield b"\4" + message(1, identity[-4:] + voucher)
    yield from (parser + message(3, voucher) for parser in (b"\4", b"\7"))
    yield from (b"\5" + message(*row) for row in ((2, g2 + g1), (4, identity[:4] + g1), (5, b"no")))
    yield b"\6\1" + g1 + struct.pack("!IBI", 2, 1, 9) + identity[4:] + g2
