"""Clients of the relay's listeners that are silent, slow, oversized or too many."""

import resource
import socket

import bgp
from harness import PATIENCE, wait_for
from relayed import Relay, Wire


def test_bad_http_clients_are_cut_off_and_delay_no_session(processes):
    def connect(request=b""):
        host, port = relay.http.split(":")
        client = socket.create_connection((host, int(port)), PATIENCE)
        client.sendall(request)
        return client

    wire = Wire()
    relay = Relay(processes, *wire.arguments, wait=False)
    speaker, neighbor = wire.connect()
    silent = [connect() for _ in range(70)]
    unfinished = connect(b"GET /metrics HTTP/1.1\r\n")
    assert relay.get("/" + "x" * 40000)[0] == 414
    assert relay.get("/metrics")[0] == 200 and neighbor.deliver(speaker) == []
    relay.process.wait_for_log("its place is needed")
    assert all(client.recv(1) == b"" for client in (*silent, unfinished))
    assert "it has sent no request in 10 s" in relay.process.log()


def test_an_oversized_or_unfinished_open_costs_only_its_connection(processes):
    wire = Wire()
    Relay(processes, *wire.arguments, wait=False)
    speaker, neighbor = wire.connect()
    slow, oversized = ((bgp.Peer(wire.dial()), wire.accept()) for _ in range(2))
    slow[0].send(bgp.message(bgp.OPEN, bytes(10))[:-1])
    oversized[0].send(bgp.message(bgp.OPEN, bytes(5000))[:19])
    assert oversized[0].wait_for_close() == [(1, 2)]
    assert neighbor.deliver(speaker) == [] and slow[1].messages == []


def test_running_out_of_descriptors_is_reported_once_and_survived(processes):
    wire = Wire()
    relay = Relay(processes, *wire.arguments, "--log-level", "debug", wait=False)
    speaker, neighbor = wire.connect()
    pid = relay.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    waiting = wire.dial()
    relay.process.wait_for_log("cannot accept a connection: Too many open files", 2)
    assert neighbor.deliver(speaker) == []

    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    bgp.establish(wire.accept(), bgp.Peer(waiting), {"asn": 1}, {"asn": 2})
    wait_for(lambda: "accepting connections again" in relay.process.log())
    lines = relay.process.log().splitlines()
    assert sum("warning" in line and "cannot accept" in line for line in lines) == 1
