"""A running `waybill relay`, and test peers at the two ends of its sessions."""

import json
import re
import signal
import socket
import urllib.error
import urllib.request

import bgp
from harness import PATIENCE, free_port, wait_for

SPEAKER_AS, NEIGHBOR_AS = 64511, 64500
# On a loaded machine, a slow answer is not to be taken for none.
PATIENT = ("--rp-timeout", PATIENCE, "--attach-timeout", 1000 * PATIENCE)


class Relay:
    def __init__(self, processes, *arguments, wait=True):
        """With `wait`, it returns once the relay can judge routes."""
        self.http = f"127.0.0.1:{free_port()}"
        self.process = processes.waybill("relay", "--http", self.http, *arguments)
        self.process.wait_for_log("relaying")
        if wait:
            wait_for(lambda: self.status()["router"]["ready"], "the relay's RP")

    def get(self, path):
        """The status code and the body."""
        try:
            with urllib.request.urlopen(f"http://{self.http}{path}", timeout=PATIENCE) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def status(self):
        return json.loads(self.get("/api/v1/status")[1])

    def session(self):
        return self.status()["sessions"][0]

    def reload(self):
        """Sends SIGHUP, and returns whether the relay took the new settings."""
        pattern = "reloaded:|stay as they were"
        before = len(re.findall(pattern, self.process.log()))
        self.process.signal(signal.SIGHUP)
        return wait_for(lambda: re.findall(pattern, self.process.log())[before:]) == ["reloaded:"]


class Wire:
    """The addresses of one session, in which the neighbour connects. `arguments` are the relay's
    flags for it, and `settings` the same for a file."""

    def __init__(self, port=None):
        self.port = port or free_port()
        self.listener = socket.create_server(("127.0.0.1", free_port()))
        self.listener.settimeout(PATIENCE)
        options = {
            "neighbor-listen": f"127.0.0.1:{self.port}",
            "speaker": "%s:%d" % self.listener.getsockname(),
        }
        self.arguments = [f"--{name}={value}" for name, value in options.items()]
        self.settings = "".join(f"{name} = {value}\n" for name, value in options.items())

    def dial(self, source="127.0.0.1"):
        return socket.create_connection(("127.0.0.1", self.port), PATIENCE, (source, 0))

    def accept(self):
        return bgp.Peer(self.listener.accept()[0])

    def connect(self, source="127.0.0.1", speaker=(), neighbor=(), **both):
        """Returns the speaker and the neighbour, established. The options are for their OPENs."""
        caller = bgp.Peer(self.dial(source))
        callee = self.accept()
        speaker = {"asn": SPEAKER_AS, **both, **dict(speaker)}
        bgp.establish(callee, caller, speaker, {"asn": NEIGHBOR_AS, **both, **dict(neighbor)})
        return callee, caller


def router_arguments(mode, *daemons):
    servers = [
        word for daemon in daemons for word in ("--rtr", daemon.rtr, "--query", daemon.query)
    ]
    return ["--mode", mode, *servers, *PATIENT]
