"""Servers that behave, or misbehave, as a test tells them, and a driver for the fetcher alone."""

import base64
import collections
import contextlib
import hashlib
import http.server
import json
import select
import socket
import socketserver
import ssl
import subprocess
import threading
import uuid

from forged import Forge
from harness import PATIENCE, assert_no_sanitizer_report, free_port, run, tool

NAMESPACE = "http://www.ripe.net/rpki/rrdp"
Request = collections.namedtuple("Request", "path headers")


def make_certificate(folder, names=("localhost",)):
    """A self-signed certificate and its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    alternatives = ",".join(f"DNS:{name}" for name in names)
    run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
        *("-nodes", "-subj", "/CN=test", "-addext", f"subjectAltName={alternatives}"),
        *("-out", certificate, "-keyout", key),
    )
    return certificate, key


class Listener(socketserver.ThreadingTCPServer):
    """Accepts connections and, unless a subclass does more, stays silent."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 256

    def __init__(self, port=None, identity=None):
        self.port = port or free_port()
        self.tls = identity and ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        if identity:
            self.tls.load_cert_chain(*identity)
        self.resumed = 0
        self.connections = []
        self.closed = threading.Event()
        super().__init__(("127.0.0.1", self.port), None)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def finish_request(self, request, client_address):
        with contextlib.suppress(OSError):
            if self.tls:
                request = self.tls.wrap_socket(request, server_side=True)
                self.resumed += request.session_reused
            self.connections.append(request)
            with request:
                self.serve(request, client_address)

    def serve(self, connection, _):
        self.closed.wait()

    def hang_up(self):
        for connection in self.connections:
            with contextlib.suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def close(self):
        if not self.closed.is_set():
            self.closed.set()
            self.shutdown()
            self.server_close()
            self.hang_up()

    def __exit__(self, *_):
        self.close()


class TricklingRsync(Listener):
    """Greets, and then sends its message of the day for ever."""

    def serve(self, connection, _):
        connection.sendall(b"@RSYNCD: 30.0\n")
        while not self.closed.wait(0.05):
            connection.sendall(b"one moment\n")


class Proxy(Listener):
    """Tunnels CONNECT requests for the "host:port" keys of `routes` to those loopback ports."""

    def __init__(self, routes, identity=None):
        self.routes = routes
        self.targets = []
        super().__init__(identity=identity)

    def serve(self, connection, _):
        with connection.makefile("rb", buffering=0) as head:
            target = head.readline().split()[1].decode()
            while head.readline().strip():
                pass
        self.targets.append(target)
        if target not in self.routes:
            connection.sendall(b"HTTP/1.1 502 Bad Gateway\r\n\r\n")
            return
        with socket.create_connection(("127.0.0.1", self.routes[target])) as server:
            connection.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            other = {connection: server, server: connection}
            while data := (source := select.select(list(other), [], [])[0][0]).recv(65536):
                other[source].sendall(data)


class Exchange(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def head(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def reply(self, body=b"", status=200, headers=None):
        self.head(status, {"Content-Length": len(body), **(headers or {})})
        self.wfile.write(body)

    def stream(self, pieces, headers=None):
        self.head(200, {"Connection": "close", **(headers or {})})
        for piece in pieces:
            self.wfile.write(piece)

    def do_GET(self):
        self.server.requests.append(Request(self.path, self.headers))
        route = self.server.routes.get(self.path)
        if route is None and self.server.root and (self.server.root / self.path[1:]).is_file():
            route = (self.server.root / self.path[1:]).read_bytes()
        if route is None:
            self.reply(b"no such file", 404)
        elif callable(route):
            route(self)
        elif self.headers["If-None-Match"] == (tag := f'"{sha256(route)}"'):
            self.reply(status=304)
        else:
            self.reply(route, headers={"ETag": tag})


class Web(Listener):
    """HTTPS, or HTTP without an `identity`. A route is bytes, or a function of an Exchange."""

    def __init__(self, identity=None, port=None, root=None):
        self.routes = {}
        self.root = root
        self.requests = []
        super().__init__(port, identity)
        self.url = f"{'https' if identity else 'http'}://localhost:{self.port}"

    def serve(self, connection, address):
        Exchange(connection, address, self)

    def paths(self):
        """Those requested since the last call."""
        requests, self.requests = self.requests, []
        return [request.path for request in requests]


def redirect(location, status=302):
    return lambda exchange: exchange.reply(b"moved", status, {"Location": location})


def sha256(content):
    return hashlib.sha256(content).hexdigest()


class Rrdp:
    """A repository of one directory, whose files may hold anything."""

    def __init__(self, web, name="repo", directory="rsync://localhost:1/module/"):
        self.web = web
        self.name = name
        self.directory = directory
        self.notification = f"/{name}/notification.xml"
        self.snapshot = f"/{name}/snapshot.xml"
        self.item = f"{web.url}{self.notification},{directory}"
        self.files = {}
        self.reset_session()

    def reset_session(self):
        self.session = uuid.uuid4()
        self.serial = 0
        self.deltas = []

    def delta(self, serial):
        return f"/{self.name}/{serial}.xml"

    def opening(self, root):
        return (
            f'<{root} xmlns="{NAMESPACE}" version="1" session_id="{self.session}" '
            f'serial="{self.serial}">'
        ).encode()

    def document(self, root, elements):
        return self.opening(root) + "\n".join(elements).encode() + f"</{root}>".encode()

    def element(self, name, text, old=None):
        uri = name if "://" in name else self.directory + name
        attributes = f'uri="{uri}"' + (f' hash="{sha256(old.encode())}"' if old else "")
        if text is None:
            return f"<withdraw {attributes}/>"
        return f"<publish {attributes}>{base64.encodebytes(text.encode()).decode()}</publish>"

    def publish(self, changes):
        """Makes the next serial. None as a file's text withdraws it."""
        self.serial += 1
        if self.serial > 1:
            self.deltas.insert(0, self.serial)
            self.write_delta(self.element(n, t, self.files.get(n)) for n, t in changes.items())
        self.files = {n: t for n, t in {**self.files, **changes}.items() if t is not None}
        self.web.routes[self.snapshot] = self.document(
            "snapshot", (self.element(name, text) for name, text in self.files.items())
        )
        self.announce()
        return self

    def write_delta(self, elements):
        self.web.routes[self.delta(self.serial)] = self.document("delta", elements)

    def announce(self):
        def link(path):
            return f'uri="{self.web.url}{path}" hash="{sha256(self.web.routes[path]).upper()}"/>'

        links = [f'<delta serial="{serial}" {link(self.delta(serial))}' for serial in self.deltas]
        self.web.routes[self.notification] = self.document(
            "notification", [f"<snapshot {link(self.snapshot)}", *links]
        )


class RsyncModule:
    """A real rsync daemon with one module."""

    def __init__(self, processes, folder):
        self.port = free_port()
        self.uri = f"rsync://localhost:{self.port}/module/"
        self.item = f",{self.uri}"
        with Forge(folder) as forge:
            self.path = forge.tree / "localhost/module"
            self.path.mkdir(parents=True)
            self.daemon = forge.start_rsync(processes, self.port)

    def write(self, files):
        for name, text in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_text(text)


class Probe:
    """tests/tools/fetch_probe.c."""

    def __init__(self, log_path, *arguments, **options):
        self.log_path = log_path
        self.report = []
        with open(log_path, "wb") as log:
            self.popen = subprocess.Popen(
                [tool("fetch_probe"), *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                **options,
            )

    def log(self):
        return self.log_path.read_text(errors="replace")

    def send(self, *words):
        print(*words, file=self.popen.stdin, flush=True)

    def receive(self):
        line = self.popen.stdout.readline()
        assert line, self.log()
        return json.loads(line)

    def run(self, *items):
        self.send("run", *items)
        answer = self.receive()
        self.report, self.damaged = answer["report"], answer["damaged"]
        return answer["items"]

    def one(self, item):
        return self.run(item)[0]

    def files(self, item):
        """The files of a fetch that must work."""
        result = self.one(item)
        assert result["error"] is None, result["error"]
        return result["files"]

    def download(self, url):
        self.send("download", url)
        return self.receive()

    def close(self):
        if self.popen.returncode is None:
            self.popen.communicate(timeout=PATIENCE)
            assert self.popen.returncode == 0, self.log()
        assert_no_sanitizer_report(self.log())


class Lab(contextlib.ExitStack):
    """Starts mocks and probes on one cache, and ends them."""

    def __init__(self, folder, identity):
        super().__init__()
        self.folder = folder
        self.identity = identity
        self.cache = folder / "cache"
        self.probes = []

    def web(self, **options):
        return self.enter_context(Web(self.identity, **options))

    def probe(self, *arguments, ca_file=None, **options):
        log_path = self.folder / f"probe-{len(self.probes)}.log"
        common = ("--cache", self.cache, "--ca-file", ca_file or self.identity[0])
        self.probes.append(Probe(log_path, *common, *arguments, **options))
        self.callback(self.probes[-1].close)
        return self.probes[-1]
