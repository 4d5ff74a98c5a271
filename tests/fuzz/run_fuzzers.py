"""Runs each libFuzzer target of the build: `make test-fuzz`, or `make fuzz` for the long form.

A scheme adds seeds with a `make(forge)` in its own fuzz/seeds.py. A long run keeps its corpus and
its findings under the build folder.
"""

import os
import re
import runpy
import subprocess

import pytest

from forged import Forge
from harness import BUILD, ROOT

SECONDS = int(os.environ.get("WB_FUZZ_SECONDS", 0))
SHORT_RUNS = 3000


def cpu_seconds():
    return os.times().children_user + os.times().children_system


def is_built(source):
    return (BUILD / "tests" / source.stem).exists()


SOURCES = sorted(filter(is_built, (ROOT / "tests").rglob("fuzz/fuzz_*.c")))


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    """A folder of seeds for each folder of targets."""
    folders = {}
    for home in {source.parent for source in SOURCES}:
        folders[home] = tmp_path_factory.mktemp("seeds")
        if (home / "seeds.py").exists():
            with Forge(tmp_path_factory.mktemp("forge"), https=True) as forge:
                for number, seed in enumerate(runpy.run_path(home / "seeds.py")["make"](forge)):
                    (folders[home] / str(number)).write_bytes(seed)
    return folders


@pytest.mark.timeout(SECONDS + 300)
@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.stem)
def test_nothing_is_found(source, seeds, tmp_path):
    corpus = BUILD / "corpus" / source.stem if SECONDS else tmp_path
    corpus.mkdir(parents=True, exist_ok=True)
    length = [f"-max_total_time={SECONDS}"] if SECONDS else [f"-runs={SHORT_RUNS}", "-seed=1"]
    limits = ["-max_len=8192", "-timeout=60", f"-artifact_prefix={BUILD}/{source.stem}-"]
    before = cpu_seconds()
    done = subprocess.run(
        [BUILD / "tests" / source.stem, *length, *limits, corpus, seeds[source.parent]],
        capture_output=True,
        errors="replace",
    )
    print(*re.findall(r"#\d+\tDONE.*", done.stderr), f"CPU: {cpu_seconds() - before:.0f} s")
    assert done.returncode == 0, done.stderr[-6000:]
