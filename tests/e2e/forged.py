"""Signed repositories for tests, scripted through tests/tools/forge_script.c.

    with Forge(tmp_path) as forge:
        ca = forge.anchor("ta").ca("member", resources="192.0.2.0/24, AS64496")
        roa = ca.roa(64496, "192.0.2.0/24-25")
        forge.publish()
        assert forge.validate() == {(64496, "192.0.2.0/24", 25)}
        roa.revoke()
        forge.publish()
        waybill("validate", *forge.source())

`Forge(tmp_path, https=True)` also serves RRDP, and its source() fetches. Nothing changes on disk
before publish(). bench/forge/forge.h gives each call's contract, and fault.h there the faults.
"""

import collections
import csv
import os
import subprocess
from pathlib import Path

from harness import BUILD, PATIENCE, free_port, is_listening, tool, wait_for, waybill

# Every forge of a test run, `waybill forge` too, draws on one pool of primes.
os.environ.setdefault("WAYBILL_PRIME_POOL", str(BUILD / "prime-pool"))

ALL_RESOURCES = "0.0.0.0/0, ::/0, AS0-AS4294967295"
# Keeps a program that would drop root's rights from doing so, and losing sight of the test's files.
UNPRIVILEGED_USER = ("unshare", "--map-user=1000", "--map-group=1000")
RouterKey = collections.namedtuple("RouterKey", "asn ski spki")


class ForgeError(Exception):
    pass


def parse_vrps(text):
    """The (ASN, prefix, max length) of each row of a validator's CSV."""
    rows = list(csv.reader(text.splitlines()))[1:]
    return {(int(row[0].removeprefix("AS")), row[1], int(row[2])) for row in rows}


class Object:
    """A published file. The methods that change it return it."""

    def __init__(self, forge, handle):
        self.forge = forge
        self.handle = handle

    def _ask(self, verb, *words):
        return self.forge.ask(verb, self.handle, *words)

    def _change(self, verb, *words):
        self._ask(verb, *words)
        return self

    @property
    def uri(self):
        return self._ask("uri")

    @property
    def path(self):
        return Path(self._ask("path"))

    def valid(self, start=0, until=0):
        """Seconds since 1970; thisUpdate and nextUpdate for a manifest or a CRL."""
        return self._change("validity", int(start), int(until))

    def resources(self, text):
        """Such as "10.0.0.0/8, AS64496-AS64511", or "inherit"."""
        return self._change("resources", text)

    def damage(self, fault):
        """Such as "bad-signature", "expired", "overclaim", "missing", "wrong-hash" or "stale"."""
        return self._change("damage", fault)

    def revoke(self):
        return self._change("revoke")

    def withdraw(self):
        return self._change("withdraw")

    def restore(self):
        return self._change("restore")


class Router(Object):
    @property
    def key(self):
        asn, ski, spki = self._ask("router-key").split()
        return RouterKey(int(asn), bytes.fromhex(ski), bytes.fromhex(spki))

    def save_key(self, path):
        return self._change("save-router-key", path)


class Ca(Object):
    """A CA. As an Object, it is its certificate."""

    def __init__(self, forge, handle, resources):
        super().__init__(forge, handle)
        self.manifest = Object(forge, self._ask("manifest"))
        self.crl = Object(forge, self._ask("crl"))
        if resources:
            self.resources(resources)

    def ca(self, name="", resources=None, repository=None):
        handle = self._ask("ca", name, repository.handle if repository else "")
        return Ca(self.forge, handle, resources)

    def roa(self, asn, *prefixes, name=""):
        """Each prefix is like "192.0.2.0/24", or "192.0.2.0/24-28" with a max length."""
        return Object(self.forge, self._ask("roa", name, asn, ",".join(prefixes)))

    def aspa(self, customer, providers, name=""):
        listed = ",".join(map(str, providers))
        return Object(self.forge, self._ask("aspa", name, customer, listed))

    def router(self, asn, name=""):
        return Router(self.forge, self._ask("router", name, asn))

    def tak(self, name=""):
        return Object(self.forge, self._ask("tak", name))

    def ghostbusters(self, name=""):
        return Object(self.forge, self._ask("ghostbusters", name))

    def file(self, name, content):
        return Object(self.forge, self._ask("file", name, content.hex()))

    def link(self, subject, name=""):
        """A second certificate for another CA: a cycle, if that is above this one."""
        return Object(self.forge, self._ask("link", name, subject.handle))

    def refresh(self):
        return self._change("refresh")

    def roll_key(self):
        return self._change("roll-key")

    def rename_manifest(self):
        return self._change("rename-manifest")

    def replay(self):
        return self._change("replay")


class Repository:
    """Its files are in rsync/localhost/NAME/ and https/NAME/, unless it has URIs of its own."""

    def __init__(self, forge, handle):
        self.forge = forge
        self.handle = handle

    def reset_session(self):
        self.forge.ask("reset-session", self.handle)


class Forge:
    """`https_base` alone writes RRDP files for a server of the test's own, which can serve
    `web_root` with `server_certificate` and `server_key`. `now` is the time of publication."""

    def __init__(self, folder, https=False, https_base="", rsync_base="", now=None):
        self.folder = Path(folder) / "forge"
        self.tals = self.folder / "tals"
        self.tree = self.folder / "rsync"
        self.web_root = self.folder / "https"
        self.ca_file = self.folder / "tls/ca.pem"
        self.server_certificate = self.folder / "tls/server.pem"
        self.server_key = self.folder / "tls/server.key"
        self.cache = Path(folder) / "cache"
        self.port = free_port() if https else None
        self.https_base = f"https://localhost:{self.port}/" if https else https_base
        self.script = subprocess.Popen(
            [tool("forge_script"), self.folder, rsync_base, self.https_base],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.ask("time", int(now or 0))
        if https:
            self.start_https()

    def ask(self, *words):
        print(*words, sep="\t", file=self.script.stdin, flush=True)
        status, _, answer = self.script.stdout.readline().rstrip("\n").partition(" ")
        if status != "ok":
            raise ForgeError(answer or "the forge has ended")
        return answer

    def repository(self, name="", rsync_uri="", https_uri="", rrdp=True):
        handle = self.ask("repository", name, rsync_uri, https_uri if rrdp else "none")
        return Repository(self, handle)

    def anchor(self, name="", resources=None, repository=None):
        """Its TAL is `tals`/NAME.tal. The default repository is the first, or a new "repo"."""
        handle = self.ask("anchor", name, repository.handle if repository else "")
        return Ca(self, handle, resources)

    def publish(self, now=None):
        if now is not None:
            self.ask("time", int(now))
        self.ask("publish")

    def faults(self, target):
        """The names of the faults that `target` can have."""
        return self.ask("faults", target.handle).split()

    def start_https(self):
        self.ask("start-https", self.port)

    def stop_https(self):
        self.ask("stop-https")

    def requests(self):
        """The (path, status) of each HTTPS request since the last call."""
        words = self.ask("requests").split()
        return list(zip(words[::2], map(int, words[1::2])))

    def start_rsync(self, processes, port=873, host="localhost"):
        """Starts an rsync daemon for what is published under `host`, and returns its Process."""
        settings = self.folder / f"rsyncd-{port}.conf"
        modules = [f"[{path.name}]\npath = {path}\n" for path in (self.tree / host).iterdir()]
        settings.write_text("use chroot = no\nlog file = /dev/stderr\n" + "".join(modules))
        Path("/proc/sys/net/ipv4/ip_unprivileged_port_start").write_text("0")  # Of this network.
        daemon = processes.start(
            *UNPRIVILEGED_USER,
            *("rsync", "--daemon", "--no-detach", "--address=127.0.0.1"),
            *(f"--port={port}", f"--config={settings}"),
        )
        wait_for(lambda: is_listening(port), "the rsync daemon")
        return daemon

    def source(self, fetch=None):
        """The options that make a command read the repositories: from the tree, or by fetching,
        which is the default if there is RRDP."""
        if not (self.https_base if fetch is None else fetch):
            return ["--tal", self.tals, "--from", self.tree]
        return ["--tal", self.tals, "--cache", self.cache, "--ca-file", self.ca_file]

    def validate(self, *arguments, fetch=None, **options):
        """Runs `waybill validate` and returns its VRPs as parse_vrps() does."""
        return parse_vrps(waybill("validate", *self.source(fetch), *arguments, **options).stdout)

    def close(self):
        self.script.communicate(timeout=PATIENCE)
        assert self.script.returncode == 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
