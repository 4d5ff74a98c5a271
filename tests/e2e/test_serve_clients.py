"""Listeners, TLS, and clients that are silent, slow or too many."""

import os
import resource
import shutil
import signal
import socket
import ssl
from pathlib import Path

import pytest

import query_client as query
import rtr_client as rtr
from daemon import Daemon, many_vrps, write_vrps
from harness import BRIEF, PATIENCE, free_port, run, wait_for, waybill
from query_client import QueryClient
from rtr_client import Connection, Router, served_vrps

A, B = ("192.0.2.0/24", 24, 64496), ("198.51.100.0/24", 24, 64497)
RESET = rtr.encode(1, rtr.RESET_QUERY)


@pytest.fixture
def path(tmp_path):
    return write_vrps(tmp_path / "vrps.json", [A])


def test_listeners_default_to_loopback(processes, path):
    process = processes.waybill("serve", "--vrps", path)
    process.wait_for_log(" at serial ")
    listed = {line.split()[3] for line in run("ss", "-Hltn").stdout.splitlines()}
    assert listed == {f"{h}:{port}" for h in ("127.0.0.1", "[::1]") for port in (3323, 3324, 8323)}

    clash = waybill("serve", "--vrps", path, "--rtr", "off", status=1)
    assert "--query 127.0.0.1:3324" in clash.stderr and "in use" in clash.stderr
    assert "--rtr" in waybill("serve", "--vrps", path, "--rtr", "nonsense", status=2).stderr


def test_both_wildcards_are_bound(processes, path):
    port = free_port()
    Daemon(processes, "--vrps", path, "--rtr", f"[::]:{port}", "--rtr", f"0.0.0.0:{port}")
    for host in ("127.0.0.1", "::1"):
        with Router(port, host=host) as router:
            assert router.reset().announced == [A]
            wait_for(lambda: "keepalive" in run("ss", "-Htno", f"sport = {port}").stdout)


def test_silent_and_unfinished_clients_are_cut_off_but_idle_ones_stay(processes, path):
    daemon = Daemon(processes, "--vrps", path, "--client-timeout", BRIEF)
    router, asker = Router(daemon.rtr_port), QueryClient(daemon.query_port)
    router.reset()
    offenders = [Connection(daemon.rtr_port), Connection(daemon.query_port)]
    offenders += [Router(daemon.rtr_port, 1), QueryClient(daemon.query_port)]
    offenders[2].reset()
    for offender in offenders[2:]:
        offender.send(b"\1\0\0")
    assert all(offender.is_closed() for offender in offenders)
    assert router.update() == ([], []) and asker.covering(A[0])
    assert f"it has sent no request in {BRIEF} s (--client-timeout)" in daemon.log()
    assert f"it has not finished its message in {BRIEF} s" in daemon.log()


def test_oversized_requests_are_refused_at_their_header(processes, path):
    daemon = Daemon(processes, "--vrps", path)
    with Router(daemon.rtr_port, 1) as router, QueryClient(daemon.query_port) as asker:
        router.send(rtr.encode(1, rtr.ERROR_REPORT, size=65536))
        asker.send((4097).to_bytes(4, "big") + bytes([query.COVERING]) + bytes(5))
        assert router.is_closed()
        daemon.wait_for_log("cannot be 65536 bytes long")
        daemon.wait_for_log("longer than 4096 bytes")
    assert served_vrps(daemon) == {A}


def stalled_router(port):
    """It has asked for everything, and reads next to nothing."""
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.connect(("127.0.0.1", port))
    client.sendall(RESET)
    assert client.recv(2) == bytes([1, rtr.CACHE_RESPONSE])
    return client


def test_clients_that_do_not_read_are_cut_off_and_delay_no_one(processes, tmp_path):
    path = write_vrps(tmp_path / "vrps.json", many_vrps(40000))
    daemon = Daemon(processes, "--vrps", path, "--client-timeout", BRIEF)
    with stalled_router(daemon.rtr_port), QueryClient(daemon.query_port) as greedy:
        greedy.socket.setblocking(False)
        requests = query.encode(query.COVERING, query.encode_prefix("1.0.0.0/24")) * 4096
        with pytest.raises(BlockingIOError):
            while True:
                greedy.socket.sendall(requests)
        with Router(daemon.rtr_port) as router, QueryClient(daemon.query_port) as asker:
            assert asker.covering("1.0.0.0/24") and router.update(0, 0) == rtr.CACHE_RESET
        daemon.wait_for_log(f"it has not taken what was sent to it in {BRIEF} s", 2)


def test_stalled_routers_share_one_copy_of_the_set(processes, tmp_path):
    path = write_vrps(tmp_path / "vrps.json", many_vrps(60000))  # 1.2 MB for each.
    env = dict(os.environ, ASAN_OPTIONS="quarantine_size_mb=0")
    daemon = Daemon(processes, "--vrps", path, env=env)
    before = daemon.resident_kib()
    routers = [stalled_router(daemon.rtr_port) for _ in range(200)]
    assert len(served_vrps(daemon)) == 60000
    assert daemon.resident_kib() - before < 50 * 1024 or daemon.has_thread_sanitizer()
    for router in routers:
        router.close()


def test_too_many_clients(processes, path):
    daemon = Daemon(processes, "--vrps", path, "--max-clients", 3)
    silent = [Connection(daemon.rtr_port) for _ in range(3)]
    routers = [Router(daemon.rtr_port) for _ in range(3)]
    assert all(router.reset().announced == [A] for router in routers)
    assert all(connection.is_closed() for connection in silent)

    daemon.process.signal(signal.SIGSTOP)  # So that they come as one crowd, with no calm between.
    crowd = [Connection(daemon.rtr_port) for _ in range(5)]
    daemon.process.signal(signal.SIGCONT)
    assert all(connection.is_closed() for connection in crowd)
    assert daemon.log().count("refusing clients, since 3 are connected (--max-clients)") == 1
    assert QueryClient(daemon.query_port).covering(A[0])
    routers.pop().close()
    daemon.wait_for_log("disconnected")
    daemon.wait_for_log("accepting clients again")
    assert served_vrps(daemon) == {A}


def test_running_out_of_descriptors_is_survived(processes, path):
    daemon = Daemon(processes, "--vrps", path)
    router = Router(daemon.rtr_port)
    router.reset()
    _, most = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (daemon.descriptors() + 5, most))
    crowd = [Connection(daemon.rtr_port) for _ in range(12)]
    daemon.wait_for_log("RTR: cannot accept clients: Too many open files")
    write_vrps(path, [B])
    daemon.wait_for_log("refresh failed")
    assert router.update() == ([], [])

    for connection in crowd:
        connection.close()
    assert router.follow() == ([B], [A]) and served_vrps(daemon) == {B}
    daemon.wait_for_log("accepting clients again")
    assert daemon.log().count("cannot accept") == 1


def test_a_fault_that_a_client_repeats_is_logged_once(processes, path):
    daemon = Daemon(processes, "--vrps", path)
    for _ in range(5):
        with Router(daemon.rtr_port, 9) as router:
            router.reset()
    assert daemon.log().count("version 9 is not supported") == 1


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    for name, issuer, names in (
        ("ca", None, "DNS:ca.test"),
        ("server", "ca", "DNS:localhost"),
        ("renewed", "ca", "DNS:localhost,DNS:renewed.test"),
        ("router", "ca", "IP:127.0.0.1"),
        ("elsewhere", "ca", "IP:192.0.2.1"),
        ("stranger", None, "IP:127.0.0.1"),
    ):
        run(
            *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
            *("-noenc", "-subj", f"/CN={name}", "-addext", f"subjectAltName={names}"),
            *("-keyout", f"{name}.key", "-out", f"{name}.pem"),
            *(("-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key") if issuer else ()),
            cwd=folder,
        )
    return folder


def client_context(pki, name=None):
    context = ssl.create_default_context(cafile=pki / "ca.pem")
    if name:
        context.load_cert_chain(pki / f"{name}.pem", pki / f"{name}.key")
    return context


def serve_tls(processes, path, folder, *more):
    ports = free_port(), free_port()
    daemon = Daemon(
        processes,
        *("--vrps", path, "--tls-cert", folder / "server.pem", "--tls-key", folder / "server.key"),
        *("--rtr-tls", f"127.0.0.1:{ports[0]}", "--query-tls", f"127.0.0.1:{ports[1]}", *more),
    )
    return daemon, *ports


def test_tls_carries_both_protocols(processes, tmp_path, pki):
    path = write_vrps(tmp_path / "vrps.json", many_vrps(20000) + [A])
    daemon, rtr_port, query_port = serve_tls(processes, path, pki, "--client-timeout", BRIEF)
    mute = Connection(rtr_port)
    with QueryClient(query_port, tls=client_context(pki)) as asker:
        router = Router(rtr_port, tls=client_context(pki))
        assert len(router.reset().announced) == 20001 and asker.covering(A[0])
        request = query.encode(query.COVERING, query.encode_prefix(A[0]))
        asker.send(request * 3000)
        assert all(asker.answer().status == query.OK for _ in range(3000))
        write_vrps(path, many_vrps(20000))
        assert router.follow() == ([], [A]) and asker.wait_for_change() == {A[0]}
    with Router(rtr_port, 9, tls=client_context(pki)) as newer:
        assert newer.reset().code == rtr.UNSUPPORTED_VERSION and newer.is_closed()
    with Connection(rtr_port) as plain:
        plain.send(RESET)
        daemon.wait_for_log("TLS: wrong version number")
    assert mute.is_closed()
    assert daemon.stop() == 0 and router.report().code == rtr.CACHE_RESTART


def test_client_certificates(processes, path, pki):
    daemon, rtr_port, query_port = serve_tls(
        processes, path, pki, "--tls-client-ca", pki / "ca.pem"
    )
    assert Router(rtr_port, tls=client_context(pki, "router")).reset().announced == [A]
    assert QueryClient(query_port, tls=client_context(pki, "elsewhere")).covering(A[0])
    for name, cause in (
        (None, "did not return a certificate"),
        ("stranger", "certificate is refused: self-signed"),
        ("elsewhere", "RFC 8210 section 9.2"),
    ):
        with pytest.raises(OSError):
            Router(rtr_port, tls=client_context(pki, name)).reset()
        daemon.wait_for_log(cause)
    with pytest.raises(OSError):
        QueryClient(query_port, tls=client_context(pki, "stranger"))


@pytest.mark.parametrize("mode", ["rtr", "query"])
def test_the_library_shows_its_certificate(processes, path, pki, mode):
    _, *ports = serve_tls(processes, path, pki, "--tls-client-ca", pki / "ca.pem")
    server = (f"--{mode}", f"localhost:{ports[mode == 'query']}", f"--{mode}-tls")

    def check(certificate=None, key=None, **options):
        files = ("--tls-cert", pki / f"{certificate}.pem", "--tls-key", pki / f"{key}.key")
        arguments = (*server, "--tls-ca", pki / "ca.pem", *(files if certificate else ()))
        return waybill("check", A[0], A[2], "--rp-timeout", PATIENCE, *arguments, **options)

    assert check("router", "router").stdout.split()[-1] == "valid"
    for files in ((), ("stranger", "stranger")):
        refused = check(*files, status=1)
        assert refused.stdout == "" and "localhost" in refused.stderr
    assert "stranger.key" in check("router", "stranger", status=2).stderr


def test_sighup_takes_a_new_certificate_but_not_a_broken_one(processes, tmp_path, path, pki):
    def server_names():
        with Connection(port, tls=client_context(pki)) as connection:
            return len(connection.socket.getpeercert()["subjectAltName"])

    folder = Path(shutil.copytree(pki, tmp_path / "pki"))
    daemon, port, _ = serve_tls(processes, path, folder)
    os.replace(folder / "renewed.pem", folder / "server.pem")
    assert not daemon.reload() and "server.key" in daemon.log() and server_names() == 1
    os.replace(folder / "renewed.key", folder / "server.key")
    assert daemon.reload() and server_names() == 2


def test_tls_options_are_checked(path, pki):
    address = f"127.0.0.1:{free_port()}"
    for arguments, message in (
        (["--rtr-tls", address], "need --tls-cert"),
        (["--tls-cert", pki / "server.pem"], "without --rtr-tls"),
        (["--rtr-tls", address, "--tls-cert", pki / "none.pem"], "none.pem"),
        (["--rtr-tls", address, "--tls-cert", pki / "server.pem"], "key"),
    ):
        assert message in waybill("serve", "--vrps", path, *arguments, status=2).stderr
