"""One input of the right shape for each parser."""

import struct


def make(_forge):
    address = b"\xfc" + bytes(15)
    mapping = b"\1M" + bytes(11) + address + bytes(11 + 128)
    yield mapping
    yield struct.pack("!BBH", 1, 1, len(mapping)) + mapping
    yield b"\1E\4" + bytes(64 + 96 + 17 + 22 + 64)
    yield b"\1P" + bytes(8) + 2 * (address + bytes(144))
    yield struct.pack("!IHBB", 6 << 28, 16, 0, 64) + 2 * address + b"\x3a" + bytes(15)
    yield b"fc00::/96"
    yield b"waybill realm key 1\nmaster " + b"01" * 32 + b"\n-----BEGIN PRIVATE KEY-----\n"
    yield b"waybill realm device 1\naddress fc00::1\nsecret 80" + b"00" * 47
