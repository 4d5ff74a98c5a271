"""A running `waybill serve`, and VRP files for it."""

import base64
import contextlib
import glob
import http.client
import json
import os
import re
import signal
from pathlib import Path

import pytest

from harness import PATIENCE, WAYBILL, free_port, run, wait_for

ROUTER_SPKI = bytes.fromhex("3059301306072a8648ce3d020106082a8648ce3d03010703420004") + bytes(64)


def write_atomically(path, text):
    """Replaces a file as a validator would, so that a reader never sees half of it."""
    draft = path.with_name(path.name + ".new")
    draft.write_text(text)
    os.replace(draft, path)
    return path


def write_vrps(path, vrps, **more):
    """Writes rpki-client's JSON. A VRP is (prefix, max length, ASN), with an optional expiry."""
    roas = [dict(zip(("prefix", "maxLength", "asn", "expires"), vrp), ta="test") for vrp in vrps]
    return write_atomically(path, json.dumps({"roas": roas, **more}))


def write_slurm(path, filtered=(), asserted=()):
    """Filters by prefix, and asserts VRPs."""
    filters = [{"prefix": prefix} for prefix in filtered]
    assertions = [dict(zip(("prefix", "maxPrefixLength", "asn"), vrp)) for vrp in asserted]
    slurm = {
        "slurmVersion": 1,
        "validationOutputFilters": {"prefixFilters": filters, "bgpsecFilters": []},
        "locallyAddedAssertions": {"prefixAssertions": assertions, "bgpsecAssertions": []},
    }
    return write_atomically(path, json.dumps(slurm))


def many_vrps(count):
    return [(f"{1 + n // 65536}.{n // 256 % 256}.{n % 256}.0/24", 24, 64496) for n in range(count)]


def key_entry(asn, ski_byte=1):
    """A router key for `write_vrps(..., bgpsec_keys=[...])`."""
    pubkey = base64.b64encode(ROUTER_SPKI).decode()
    return {"asn": asn, "ski": bytes([ski_byte] * 20).hex(), "pubkey": pubkey}


def aspa_entries(aspas):
    """From {customer: providers}, for `write_vrps(..., aspas=...)`."""
    return [{"customer_asid": asn, "providers": list(aspas[asn])} for asn in aspas]


class Clock:
    """Moves the time of day of programs started with `env`, and leaves their monotonic clock."""

    def __init__(self, folder):
        libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        if not libraries:
            pytest.skip("faketime is not installed")
        if "libtsan" in run("ldd", WAYBILL).stdout:
            pytest.skip("faketime and ThreadSanitizer replace the same calls")
        self.path = folder / "clock"
        self.jump_to(0)
        self.env = dict(
            os.environ,
            LD_PRELOAD=libraries[0],
            FAKETIME_TIMESTAMP_FILE=str(self.path),
            FAKETIME_NO_CACHE="1",
            FAKETIME_DONT_FAKE_MONOTONIC="1",
            FAKETIME_FORCE_MONOTONIC_FIX="0",
            NO_FAKE_STAT="1",
            ASAN_OPTIONS="verify_asan_link_order=0",
        )

    def jump_to(self, offset):
        write_atomically(self.path, f"{offset:+d}")


class Daemon:
    """`Daemon(processes, "--vrps", path)` starts one on free ports and waits until it has a set.

    `rtr`, `query` and `http` are its addresses, and `rtr_port` and so on their ports. Serial
    Notifies are not rationed, unless the arguments say so. With `wait=False` it waits only for the
    listeners. Other options go to Popen.
    """

    def __init__(self, processes, *arguments, wait=True, ration_notifies=False, **options):
        self.processes = processes
        self.rtr_port, self.query_port, self.http_port = free_port(), free_port(), free_port()
        self.rtr = f"127.0.0.1:{self.rtr_port}"
        self.query = f"127.0.0.1:{self.query_port}"
        self.http = f"127.0.0.1:{self.http_port}"
        self.arguments = ["--rtr", self.rtr, "--query", self.query, "--http", self.http, *arguments]
        if not ration_notifies and "--rtr-notify-interval" not in arguments:
            self.arguments += ["--rtr-notify-interval", 0]
        self.options = options
        self.start(wait)

    def start(self, wait=True):
        """Also starts it again after `stop()`, on the same ports and with a new log."""
        self.process = self.processes.waybill("serve", *self.arguments, **self.options)
        self.wait_for_log(" at serial " if wait else "has started")

    def stop(self, number=signal.SIGTERM):
        return self.process.stop(number)

    def log(self):
        return self.process.log()

    def wait_for_log(self, text, count=1):
        self.process.wait_for_log(text, count)

    def sets(self):
        """The (VRP count, serial) of each set that it has begun to serve."""
        found = re.findall(r"serving (\d+) VRPs.* at serial (\d+)", self.log())
        return [(int(count), int(serial)) for count, serial in found]

    def wait_for_vrps(self, count):
        wait_for(lambda: [n for n, _ in self.sets()[-1:]] == [count], f"a set of {count} VRPs")

    def is_healthy(self):
        with contextlib.closing(http.client.HTTPConnection(self.http, timeout=PATIENCE)) as client:
            client.request("GET", "/healthz")
            return client.getresponse().status == 200

    def resident_kib(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"RssAnon:\s+(\d+)", status)[1])

    def has_thread_sanitizer(self):
        """Its shadow memory swamps `resident_kib()`."""
        return "libtsan" in Path(f"/proc/{self.process.pid}/maps").read_text()

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def refresh(self):
        """Asks for a refresh, and does not wait for it."""
        self.process.signal(signal.SIGUSR1)

    def change(self, action):
        """Calls `action`, which must change the payloads, and waits until routers can see that."""
        before = len(self.sets())
        action()
        self.refresh()
        self.wait_for_log(" at serial ", before + 1)

    def reload(self):
        """Sends SIGHUP, and returns whether the daemon accepted its files."""

        def outcomes():
            return re.findall("reloaded the settings|reload refused", self.log())

        before = len(outcomes())
        self.process.signal(signal.SIGHUP)
        return "refused" not in wait_for(lambda: outcomes()[before:], "the reload")[0]
