"""Debian's BGP speakers, unmodified, each started from the text of a configuration.

    bird = Bird(processes, text)
    wait_for(lambda: bird.routes() == {"192.0.2.0/24"})

`wrapper` is a command to run the speaker under, such as one that enters a network namespace.
`vrps()` gives a set of (prefix, max length, ASN), and `routes()` the accepted IPv4 prefixes.
"""

import itertools
import json
import re
import shutil
from pathlib import Path

import pytest

from harness import free_port, run, wait_for

_numbers = itertools.count()


def matches_as_vrps(pattern, text):
    return {(prefix, int(most), int(asn)) for prefix, most, asn in re.findall(pattern, text)}


class Speaker:
    """Subclasses give `program`, `command()`, `control()` and a `probe` that shows it is up."""

    def __init__(self, processes, configuration, wrapper=()):
        if not shutil.which(self.program):
            pytest.skip(f"{self.program} is not installed")
        self.wrapper = tuple(wrapper)
        self.folder = processes.folder / f"s{next(_numbers)}"
        self.folder.mkdir()
        self.socket = self.folder / "ctl"
        self.configuration = self.folder / "conf"
        self.configuration.write_text(self.complete(configuration))
        self.configuration.chmod(0o600)
        self.process = processes.start(*self.wrapper, *self.command())
        wait_for(self.is_up, f"{self.program} to start")

    def complete(self, configuration):
        return configuration

    def is_up(self):
        assert self.process.running(), self.process.log()
        return run(*self.wrapper, *self.control(self.probe), status=None).returncode == 0

    def ask(self, question, status=0):
        """The output of the speaker's control program."""
        return run(*self.wrapper, *self.control(question), status=status).stdout


class Bird(Speaker):
    program = "bird"
    probe = "show status"

    def command(self):
        return [self.program, "-f", "-c", self.configuration, "-s", self.socket]

    def complete(self, configuration):
        return "log stderr all;\n" + configuration

    def control(self, question):
        return ["birdc", "-s", self.socket, question]

    def vrps(self):
        return matches_as_vrps(r"(\S+/\d+)-(\d+) AS(\d+)", self.ask("show route table all"))

    def routes(self):
        return set(re.findall(r"^(\S+/\d+) ", self.ask("show route table master4"), re.M))


class Frr(Speaker):
    """Its bgpd alone, which installs no routes."""

    program = "/usr/lib/frr/bgpd"
    probe = "show bgp summary"

    def __init__(self, processes, configuration, wrapper=(), arguments=()):
        self.arguments = arguments
        super().__init__(processes, configuration, wrapper)

    def command(self):
        return [
            *(self.program, "-M", "rpki", "--no_zebra", "--skip_runas", "--log", "stdout"),
            *("-f", self.configuration, "-i", self.folder / "pid"),
            *("--vty_socket", self.folder, "--vty_port", 0, *self.arguments),
        ]

    def control(self, question):
        return ["vtysh", "--vty_socket", self.folder, "-d", "bgpd", "-c", question]

    def vrps(self):
        rows = re.findall(r"(\S+) +(\d+) - +(\d+) +(\d+)", self.ask("show rpki prefix-table", None))
        return {(f"{address}/{length}", int(most), int(asn)) for address, length, most, asn in rows}

    def routes(self):
        return set(json.loads(self.ask("show bgp ipv4 unicast json")).get("routes", ()))


class OpenBgpd(Speaker):
    program = "bgpd"
    probe = "show summary"

    def command(self):
        if Path("/proc/self/uid_map").read_text().split()[2] == "1":
            pytest.skip("OpenBGPD changes user, which takes real root")
        Path("/run/openbgpd").mkdir(exist_ok=True)  # Its chroot, which its systemd unit would make.
        return [self.program, "-d", "-v", "-f", self.configuration]

    def complete(self, configuration):
        return f'socket "{self.socket}"\nfib-update no\n{configuration}'

    def control(self, question):
        return ["bgpctl", "-j", "-s", self.socket, *question.split()]

    def vrp_count(self):
        """It does not list its VRPs."""
        sets = json.loads(self.ask("show sets")).get("sets", ())
        return sum(row["num_IPv4"] + row["num_IPv6"] for row in sets if row["type"] == "ROA")

    def routes(self):
        return {route["prefix"] for route in json.loads(self.ask("show rib")).get("rib", ())}


class GoBgp(Speaker):
    program = "gobgpd"
    probe = "global"

    def command(self):
        self.port = free_port()
        return [
            *(self.program, "-t", "toml", "-f", self.configuration, "--pprof-disable"),
            *("--api-hosts", f"127.0.0.1:{self.port}"),
        ]

    def control(self, question):
        return ["gobgp", "-u", "127.0.0.1", "-p", self.port, *question.split()]

    def vrps(self):
        text = self.ask("rpki table -a ipv4") + self.ask("rpki table -a ipv6")
        return matches_as_vrps(r"(\S+/\d+) +(\d+) +(\d+)", text)

    def routes(self):
        return set(json.loads(self.ask("-j global rib")))
