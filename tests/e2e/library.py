"""A host of libwaybill, through tests/tools/router_script.c, and RFC 6811 to compare it with."""

import ipaddress
import json
import struct
import subprocess
import threading

import pytest

from harness import PATIENCE, tool
from relayed import PATIENT

MODES = ("rtr", "attach", "query", "auto")
ROLES = ("none", "customer", "peer", "provider", "route-server", "route-server-client")
BUDGET = 2800


def record(kind, value):
    return struct.pack("!BH", kind, len(value)) + value


def whole(roa):
    return b"\1" + record(1, roa)


def rfc6811(vrps, prefix, origin):
    """Each VRP is (prefix, max length, ASN)."""
    route = ipaddress.ip_network(prefix)
    verdict = "not-found"
    for text, most, asn in vrps:
        covering = ipaddress.ip_network(text)
        if covering.version == route.version and route.subnet_of(covering):
            if asn == origin != 0 and route.prefixlen <= most:
                return "valid"
            verdict = "invalid"
    return verdict


def judging(prefix, origin, attribute=b"", role=None, path=(), has_set=False):
    about_path = [ROLES.index(role), 0, int(has_set), *path] if role else []
    return ("judge", prefix, origin, attribute.hex() or "-", *about_path)


class Host:
    """`changes` holds what on_change has named since it was last waited for. Unless the options say
    otherwise, it waits for an RP as long as the test would."""

    def __init__(self, processes, *options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = processes.start(tool("router_script"), *PATIENT, *options, **pipes)
        self.lines = 0
        self.results, self.changes, self.events = {}, [], []
        self.ended = False
        self.news = threading.Condition()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        for line in self.process.popen.stdout:
            message = json.loads(line)
            with self.news:
                if message["kind"] == "result":
                    self.results.setdefault(message["id"], []).append(message)
                elif message["kind"] == "change":
                    self.changes += message["items"]
                else:
                    self.events.append(message["text"])
                self.news.notify_all()
        with self.news:
            self.ended = True
            self.news.notify_all()

    def _wait(self, condition, what):
        with self.news:
            self.news.wait_for(lambda: self.ended or condition(), PATIENCE)
            assert condition(), f"no {what}; events: {self.events}; changes: {self.changes}"

    def send(self, *commands):
        """Returns the commands' numbers, and does not wait."""
        text = "".join(" ".join(map(str, words)) + "\n" for words in commands)
        self.process.popen.stdin.write(text.encode())
        self.process.popen.stdin.flush()
        self.lines += len(commands)
        return range(self.lines - len(commands) + 1, self.lines + 1)

    def collect(self, numbers):
        for number in numbers:
            self._wait(lambda: number in self.results, f"result {number}")
        return [self.results[number][0] for number in numbers]

    def ask(self, *words):
        return self.collect(self.send(words))[0]

    def judge(self, *route, **more):
        return self.ask(*judging(*route, **more))

    def origin(self, *route):
        return self.judge(*route)["origin"]

    def judge_all(self, routes):
        return self.collect(self.send(*(judging(*route) for route in routes)))

    def origins(self, routes):
        return [verdict["origin"] for verdict in self.judge_all(routes)]

    def attach(self, prefix, origin, budget=BUDGET, received=b"", verb="attach"):
        result = self.ask(verb, prefix, origin, received.hex() or "-", budget)
        return {**result, "value": bytes.fromhex(result["value"])}

    def set_mode(self, mode):
        return self.ask("mode", MODES.index(mode))["error"] is None

    def stats(self):
        return self.ask("stats")["stats"]

    def wait_for_event(self, text, count=1):
        def found():
            return [event for event in self.events if text in event]

        self._wait(lambda: len(found()) >= count, repr(text))
        return found()[count - 1]

    def wait_for_change(self, item):
        """Returns all that was named up to then."""
        self._wait(lambda: item in self.changes, f"change of {item}")
        with self.news:
            named, self.changes = set(self.changes), []
        return named

    def close(self):
        """The library must stop, print nothing, and answer no request twice."""
        self.process.popen.stdin.close()
        assert self.process.popen.wait(PATIENCE) == 0
        assert self.process.log() == ""
        assert all(len(results) == 1 for results in self.results.values())


@pytest.fixture(name="host")
def host_fixture(processes):
    """`host(MODE, RP..., options=[...])` starts a Host on those daemons or mocks."""
    started = []

    def start(mode, *rps, options=()):
        kinds = [(kind, rp) for rp in rps for kind in ("rtr", "query") if hasattr(rp, kind)]
        servers = [word for kind, rp in kinds for word in (f"--{kind}", getattr(rp, kind))]
        started.append(Host(processes, "--mode", mode, *servers, *options))
        return started[-1]

    yield start
    for one in started:
        one.close()
