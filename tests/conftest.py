"""Fixtures that every end-to-end test shares."""

import ctypes
import os
import subprocess

import pytest

from harness import BUILD, ROOT, Processes

CLONE_NEWNET = 0x40000000


@pytest.fixture(scope="module", autouse=True)
def loopback_only():
    """Gives each module a network of its own, since real objects name real hosts."""
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET) != 0:
        reason = os.strerror(ctypes.get_errno())
        pytest.exit(f"cannot make a network namespace ({reason}); use tests/run-e2e.sh", 2)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[name]
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


def has_schemes():
    return "WB_SCHEMES:BOOL=ON" in (BUILD / "CMakeCache.txt").read_text()


def pytest_ignore_collect(collection_path):
    """A scheme's tests go with it: when its folder is deleted, or the build leaves it out."""
    if collection_path.parent == ROOT / "tests/schemes":
        name = collection_path.name
        if not (ROOT / "schemes" / name).exists() or not has_schemes():
            return True
    return None
