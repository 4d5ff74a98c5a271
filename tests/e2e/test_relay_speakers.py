"""Debian's speakers behind the relay, with the configurations in examples/relay.

Two routers, each in its own network namespace, peer over a virtual cable. Each sends and receives.
"""

import json
import os
import re
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

import bgp
from daemon import Daemon
from forged import Forge
from harness import PATIENCE, ROOT, WAYBILL, run, wait_for
from relayed import PATIENT
from speakers import Bird, Frr, GoBgp, OpenBgpd


class FrrWithZebra(Frr):
    """As operators run it: zebra decides which neighbours and next hops can be reached."""

    def __init__(self, processes, configuration, wrapper):
        self.processes = processes
        super().__init__(processes, configuration, wrapper, ("-p", 1179))

    def command(self):
        if Path("/proc/self/uid_map").read_text().split()[2] == "1":
            return super().command()  # Zebra changes user, which takes real root.
        self.zebra_folder = tempfile.TemporaryDirectory()
        folder = Path(self.zebra_folder.name)
        shutil.chown(folder, "frr")
        zserv = folder / "zserv"
        self.processes.start(
            *(*self.wrapper, "/usr/lib/frr/zebra", "--log", "stdout", "-f", "/dev/null"),
            *("-i", folder / "pid", "-z", zserv, "--vty_socket", folder, "--vty_port", 0),
        )
        wait_for(zserv.exists, "zebra")
        return [*(word for word in super().command() if word != "--no_zebra"), "-z", zserv]


EXAMPLES = ROOT / "examples/relay"
SPEAKERS = {
    "bird": (Bird, "bird.conf"),
    "frr": (FrrWithZebra, "frr.conf"),
    "openbgpd": (OpenBgpd, "openbgpd.conf"),
    "gobgp": (GoBgp, "gobgp.toml"),
}
# The examples are the near router's. The far one's are their mirror image.
OWN = {"near": ["198.51.100.0/24", "2001:db8:a::/48"], "far": ["203.0.113.0/24", "2001:db8:b::/48"]}
STOLEN = {"near": ["10.1.0.0/24", "2001:db8:c::/48"], "far": ["10.2.0.0/24", "2001:db8:d::/48"]}
ASN = {"near": 64496, "far": 64497}
PAIRS = [("192.0.2.1", "192.0.2.2"), ("2001:db8::1", "2001:db8::2"), ("64496", "64497")]
PAIRS += zip(OWN["near"], OWN["far"])
MIRROR = dict(PAIRS + [pair[::-1] for pair in PAIRS])


def example(name, side):
    text = (EXAMPLES / name).read_text()
    if side == "near":
        return text
    return re.sub("|".join(map(re.escape, MIRROR)), lambda found: MIRROR[found[0]], text)


def with_hijacks(text, side):
    """Makes a speaker announce someone else's prefixes as well."""
    for own, stolen in zip(OWN[side], STOLEN[side]):
        line = re.search(f".*{own}.*\n", text)[0]
        text = text.replace(line, line + line.replace(own, stolen))
    return text


@pytest.fixture
def far_network(processes):
    """The words that run a command in the far router's namespace."""
    holder = processes.start("unshare", "--net", "sleep", "infinity")
    ours = os.readlink("/proc/thread-self/ns/net")  # xdist may run tests off the main thread.
    wait_for(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != ours)
    far = ("nsenter", "--net", "--target", holder.pid)
    run("ip", "link", "add", "cable", "type", "veth", "peer", "cable", "netns", holder.pid)
    for wrapper, host in (((), 1), (far, 2)):
        script = f"link set lo up\nlink set cable up\naddress add 192.0.2.{host}/24 dev cable\n"
        script += f"address add 2001:db8::{host}/64 dev cable nodad\n"
        run(*wrapper, "ip", "-batch", "-", input=script)
    yield far
    run("ip", "link", "delete", "cable")


class Router:
    def __init__(self, processes, name, side, wrapper, more_settings="", edit=str):
        """`edit` changes the text of the speaker's configuration."""
        self.name, self.processes, self.wrapper = name, processes, wrapper
        self.settings = processes.folder / f"{side}.conf"
        self.settings.write_text(example("relay.conf", side) + more_settings)
        self.start_relay()
        kind, file_name = SPEAKERS[name]
        text = edit(with_hijacks(example(file_name, side), side))
        for command in re.findall("^! +(ip .*)", text, re.M):
            run(*wrapper, *command.split())
        self.speaker = kind(processes, text, wrapper)
        for command in re.findall("^# +gobgp (.*)", text, re.M):
            self.speaker.ask(command)

    def start_relay(self):
        self.relay = self.processes.start(
            *(*self.wrapper, WAYBILL, "relay", "--config", self.settings, "--log-level", "debug"),
            *("--query", "192.0.2.1:3324", *PATIENT),
        )
        self.relay.wait_for_log("using query server")

    def learned(self):
        """The prefixes that it has from its neighbour, with a next hop that it can use."""
        ask = self.speaker.ask
        if self.name == "bird":
            return set(
                re.findall(r"^(\S+) +unicast", ask("show route where source = RTS_BGP"), re.M)
            )
        if self.name == "openbgpd":
            routes = json.loads(ask("show rib neighbor 127.0.0.2")).get("rib", ())
            return {route["prefix"] for route in routes if route["valid"]}
        if self.name == "gobgp":
            tables = (json.loads(ask(f"-j global rib -a ipv{n}")) for n in (4, 6))
            paths = {prefix: table[prefix] for table in tables for prefix in table}
            return {p for p in paths if any("neighbor-ip" in path for path in paths[p])}
        tables = (
            json.loads(ask(f"show bgp ipv{n} unicast json")).get("routes", {}) for n in (4, 6)
        )
        return {
            p for table in tables for p in table if table[p][0]["path"] and table[p][0].get("valid")
        }


@pytest.mark.parametrize("near, far", [("bird", "frr"), ("openbgpd", "gobgp")])
def test_speakers_follow_the_rpki_with_no_reset(processes, tmp_path, far_network, near, far):
    with Forge(tmp_path) as forge:
        ca = forge.anchor("ta").ca("member")
        roas = [ca.roa(ASN[side], *OWN[side]) for side in ASN]
        ca.roa(64499, *STOLEN["near"], *STOLEN["far"])
        forge.publish()
        daemon = Daemon(processes, *forge.source(), "--query", "192.0.2.1:3324")
        routers = {"far": Router(processes, far, "far", far_network)}
        routers["near"] = Router(processes, near, "near", ())
        senders = {"near": routers["far"], "far": routers["near"]}

        def expect(prefixes):
            for side, receiver in senders.items():
                wait_for(lambda: receiver.learned() == set(prefixes[side]), receiver.name)

        expect(OWN)
        for side, receiver in senders.items():
            for prefix in STOLEN[side]:
                receiver.relay.wait_for_log(f"dropped {prefix} AS{ASN[side]}")
            for prefix in OWN[side]:
                assert re.search(f"passed {prefix} .*attached ROA", receiver.relay.log())
        before = [router.relay.log().count("established") for router in routers.values()]

        for side in ASN:
            ca.roa(ASN[side], *STOLEN[side])
        daemon.change(forge.publish)
        expect({side: OWN[side] + STOLEN[side] for side in ASN})

        ca.roa(64499, *OWN["near"], *OWN["far"])
        for roa in roas:
            roa.revoke()
        daemon.change(forge.publish)
        expect(STOLEN)
        assert [router.relay.log().count("established") for router in routers.values()] == before


def restarting_gracefully(text):
    return text.replace("multihop;", "multihop; graceful restart on; connect retry time 1;")


def rejecting_marks(text):
    """With the import filter that the manual gives."""
    import_filter = re.search("`(import where .*;)`", (ROOT / "docs/relay.md").read_text())[1]
    return restarting_gracefully(text).replace("import all;", import_filter)


@pytest.mark.parametrize(
    "policy, edit", [("drop", restarting_gracefully), ("mark", rejecting_marks)]
)
def test_bird_keeps_its_routes_while_the_relay_restarts(
    processes, tmp_path, far_network, policy, edit
):
    with Forge(tmp_path) as forge:
        ca = forge.anchor("ta").ca("member")
        ca.roa(ASN["near"], *OWN["near"])
        ca.roa(64499, *STOLEN["far"])
        forge.publish()
        daemon = Daemon(processes, *forge.source(), "--query", "192.0.2.1:3324")
        Router(processes, "bird", "far", far_network, edit=restarting_gracefully)
        near = Router(processes, "bird", "near", (), f"on-invalid = {policy}\n", edit)
        wait_for(lambda: near.learned() == set(OWN["far"]))

        assert near.relay.stop() == 0
        wait_for(lambda: "graceful restart active" in near.speaker.ask("show protocols all"))
        assert near.learned() == set(OWN["far"])

        ca.roa(64499, *OWN["far"])
        ca.roa(ASN["far"], *STOLEN["far"])
        daemon.change(forge.publish)
        near.start_relay()
        wait_for(lambda: near.learned() == set(STOLEN["far"]))


@pytest.mark.parametrize("name", SPEAKERS)
def test_a_foreign_attribute_255_resets_no_speaker(processes, tmp_path, far_network, name):
    """The test is the neighbour, at the far end of the cable."""
    with Forge(tmp_path) as forge:
        forge.anchor("ta").roa(ASN["near"], *OWN["near"])
        forge.publish()
    Daemon(processes, *forge.source(), "--query", "192.0.2.1:3324")
    with socket.create_server(("192.0.2.1", 179)) as listener:
        router = Router(processes, name, "far", far_network)
        listener.settimeout(PATIENCE)
        neighbor = bgp.Peer(listener.accept()[0])
    neighbor.open(ASN["near"], hold=90)
    neighbor.wait(lambda: neighbor.of_kind(bgp.OPEN))
    foreign = bgp.attribute(255, bytes(range(32)), 0xE0)
    routes = (bgp.announcement([ASN["near"]], route, more=foreign) for route in OWN["near"])
    neighbor.send(bgp.message(bgp.KEEPALIVE), *routes)
    neighbor.wait(lambda: router.learned() == set(OWN["near"]))
    neighbor.wait(lambda: set(OWN["far"]) <= set(neighbor.table))
    assert neighbor.table[OWN["far"][0]][bgp.NEXT_HOP] == socket.inet_aton("192.0.2.2")
    next_hop = socket.inet_pton(socket.AF_INET6, "2001:db8::2")
    assert neighbor.table[OWN["far"][1]][bgp.MP_REACH][4:20] == next_hop
    neighbor.close()
