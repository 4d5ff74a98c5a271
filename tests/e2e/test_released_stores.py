"""What a release has stored opens whole in every later one.

Each folder of `stores` is a cache that `validate` wrote in that format. Never write one again: if
this fails, the layout has changed, which takes a new format number and a conversion.
"""

import gzip
import shutil
import sys
from pathlib import Path

import pytest

from daemon import Daemon
from harness import wait_for
from rtr_client import Router
from web import request

STORES = Path(__file__).with_name("stores")


@pytest.mark.skipif(
    sys.byteorder != "little" or sys.maxsize < 2**32, reason="LMDB's pages are in machine form"
)
def test_format_1(processes, tmp_path):
    """The member's second manifest lists a missing file. So its payloads need the record of its
    first, and the withdrawn objects that this pins."""
    stored, cache = STORES / "1", tmp_path / "cache"
    cache.mkdir()
    shutil.copy(stored / "store.format", cache)
    (cache / "store.mdb").write_bytes(gzip.decompress((stored / "store.mdb.gz").read_bytes()))
    source = ("--tal", stored / "ta.tal", "--cache", cache, "--offline")
    daemon = Daemon(processes, *source, "--at", "2026-01-01T01:00:00Z")
    daemon.wait_for_log("roa_6.roa is missing; the last good set serves")

    with Router(daemon.rtr_port, 2) as router:
        router.reset()
        assert router.vrps == {
            ("192.0.2.0/24", 25, 64496),
            ("2001:db8::/32", 32, 64496),
            ("198.51.100.0/24", 24, 64497),
            ("203.0.113.0/24", 24, 64498),
        }
        assert router.aspas == {64497: (64496, 64498)} and len(router.keys) == 1

    def serials():
        repositories = request(daemon.http, "/api/v1/status").json["rrdp"]
        return sorted(repository["serial"] for repository in repositories.values())

    assert wait_for(serials) == [1, 2]
    assert daemon.stop() == 0 and "damaged" not in daemon.log()
