"""Runs the program and its peers, and waits on conditions rather than on time."""

import contextlib
import itertools
import os
import socket
import subprocess
import time
from pathlib import Path
from signal import SIGKILL, SIGTERM

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("WB_BUILD", ROOT / "build/test")).resolve()
WAYBILL = BUILD / "waybill"
PATIENCE = 90
# For a limit that a test both waits out and must stay within. A busy machine stalls for seconds.
BRIEF = 6
SANITIZER_MARKS = ("Sanitizer", "runtime error:")

os.environ["PATH"] += ":/usr/sbin:/sbin"
_ports = itertools.count(20000)


def shared(name):
    """A path under ../shared/data. Skips the test if it is missing."""
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is missing")
    return path


def tool(name):
    """A program built from tests/tools."""
    return BUILD / "tests" / name


def free_port():
    """Each module has its own network, so counting below the ephemeral range is enough."""
    return next(_ports)


def assert_no_sanitizer_report(text):
    assert not any(mark in text for mark in SANITIZER_MARKS), text


def run(*command, status=0, **options):
    """Runs a command to its end. `status` is the exit status expected, or None for any."""
    options.setdefault("timeout", 3 * PATIENCE)
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, errors="replace", **options
    )
    assert_no_sanitizer_report(done.stderr)
    assert status in (None, done.returncode), f"exit status {done.returncode}\n{done.stderr}"
    return done


def time_text(seconds):
    """An instant as `--at` takes it."""
    return time.strftime("%FT%TZ", time.gmtime(seconds))


def waybill(*arguments, **options):
    return run(WAYBILL, *arguments, **options)


def wait_for(condition, what="the condition", patience=PATIENCE):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + patience
    pause = 0.02
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(1.5 * pause, 0.25)
    return value


def is_listening(port, host="127.0.0.1"):
    try:
        socket.create_connection((host, port), timeout=5).close()
    except OSError:
        return False
    return True


class Process:
    """A background program, with its output in one file."""

    def __init__(self, command, log_path, **options):
        self.command = [str(word) for word in command]
        self.log_path = log_path
        options.setdefault("stdin", subprocess.DEVNULL)
        with open(log_path, "wb") as log:
            options.setdefault("stdout", log)
            self.popen = subprocess.Popen(
                self.command, stderr=log, start_new_session=True, **options
            )
        self.pid = self.popen.pid

    def log(self):
        return self.log_path.read_text(errors="replace")

    def running(self):
        return self.popen.poll() is None

    def wait_for_log(self, text, count=1):
        def seen():
            running = self.running()
            found = self.log().count(text) >= count
            assert found or running, f"ended before logging {text!r}:\n{self.log()}"
            return found

        wait_for(seen, f"{text!r} in {self.log_path}")

    def signal(self, number):
        self.popen.send_signal(number)

    def stop(self, number=SIGTERM):
        """Ends the program and its children, and returns its exit status."""
        if self.running():
            self.signal(number)
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.popen.wait(PATIENCE / 3)
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, SIGKILL)
        return self.popen.wait()


class Processes:
    """Starts background programs. At the end it stops them, and fails on a sanitizer's report."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def start(self, *command, **options):
        log_path = self.folder / f"{len(self.started)}-{Path(command[0]).name}.log"
        self.started.append(Process(command, log_path, **options))
        return self.started[-1]

    def waybill(self, *arguments, **options):
        return self.start(WAYBILL, *arguments, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self.started):
            process.stop()
            print(f"--- {' '.join(process.command)}\n{process.log()[-3000:]}")
        for process in self.started:
            assert_no_sanitizer_report(process.log())
