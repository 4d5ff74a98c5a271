import struct
import tempfile
from pathlib import Path

from harness import waybill


def make(_forge):
    hops = [struct.pack("!IBI", *hop) + bytes(range(84)) for hop in ((3, 2, 9), (2, 1, 9))]
    yield b"\1" + b"".join(hops)
    with tempfile.TemporaryDirectory() as folder:
        waybill("head-tail", "keygen", "--asn=1", "--key", Path(folder, "key"))
        yield Path(folder, "key").read_bytes()
