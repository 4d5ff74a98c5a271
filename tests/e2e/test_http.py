"""The daemon's HTTP API, metrics, health and page."""

import json
import re
import socket
import time

import pytest

from browser import Browser
from daemon import Daemon, many_vrps, write_atomically, write_vrps
from forged import Forge, parse_vrps
from harness import BRIEF, PATIENCE, ROOT, Processes, wait_for, waybill
from query_client import QueryClient
from rtr_client import Router
from troubled import HOSTILE, Troubled
from web import promtool, request, samples

GONE = "https://localhost:1/gone/notification.xml"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """Serves the troubled RPKI, as `rpki`, to one router and one query client."""
    folder = tmp_path_factory.mktemp("daemon")
    with Forge(folder, https=True) as forge, Processes(folder) as processes:
        rpki = Troubled(forge, folder)
        forge.anchor("lost", repository=rpki.unreachable)
        forge.publish()
        (forge.tals / "lost.tal").rename(forge.tals / f"{HOSTILE}.tal")
        daemon = Daemon(processes, *rpki.source)
        daemon.rpki = rpki
        with Router(daemon.rtr_port) as router, QueryClient(daemon.query_port):
            router.reset()
            yield daemon


def test_validity_has_routinators_shape(daemon):
    answer = request(daemon.http, "/api/v1/validity/AS64511/192.0.2.0/24").json
    assert answer["generatedTime"].endswith("Z")
    assert answer["validated_route"] == {
        "route": {"origin_asn": "AS64511", "prefix": "192.0.2.0/24"},
        "validity": {
            "state": "invalid",
            "reason": "as",
            "description": "At least one VRP Covers the Route Prefix, "
            "but no VRP ASN matches the route origin ASN",
            "VRPs": {
                "matched": [],
                "unmatched_as": [{"asn": "AS64496", "prefix": "192.0.2.0/24", "max_length": "25"}],
                "unmatched_length": [],
            },
        },
    }
    assert request(daemon.http, "/validity?prefix=192.0.2.9%2F24&asn=64511").json == answer


def test_a_batch_streams_in_order(daemon):
    cases = [
        ("AS64496", "2001:db8::/32", "valid", None),
        (64496, "192.0.2.0/26", "invalid", "length"),
        ("0", "198.51.100.0/24", "invalid", "as"),
        ("AS64496", "10.0.0.0/8", "not-found", None),
    ] * 500
    body = json.dumps({"routes": [{"asn": asn, "prefix": prefix} for asn, prefix, *_ in cases]})
    for sent in body, iter([body[:99].encode(), body[99:].encode()]):
        answers = request(daemon.http, "/validity", sent).json["validated_routes"]
        verdicts = [(each["validity"]["state"], each["validity"].get("reason")) for each in answers]
        assert verdicts == [case[2:] for case in cases]


@pytest.mark.parametrize(
    "path, body, status, cause",
    [
        ("/api/v1/validity/AS1", None, 400, "prefix"),
        ("/api/v1/validity/x/10.0.0.0/8", None, 400, "not an AS number"),
        ("/validity?asn=1&prefix=10.0.0.1/33", None, 400, "from 0 to 32"),
        ("/validity?asn=1&asn=2", None, 400, "once each"),
        ("/validity", '{"routes": [{"asn": 1}]}', 400, 'entry 1 of "routes": "prefix" is missing'),
        ("/validity", '{"routes": [', 400, "cut short"),
        ("/csv?select=1", None, 400, "select-asn"),
        ("/csv", "x", 405, "method"),
        ("/../etc/passwd", None, 404, "nothing"),
    ],
)
def test_a_bad_request_gets_its_cause(daemon, path, body, status, cause):
    assert cause in request(daemon.http, path, body, status).json["error"]


def test_exports_take_filters_and_conditions(daemon):
    reply = request(daemon.http, "/csv")
    assert reply.headers["Content-Type"].startswith("text/csv") and len(parse_vrps(reply.text)) == 4
    assert (
        waybill("validate", "--vrps", "-", input=request(daemon.http, "/json").text).stdout
        == reply.text
    )
    request(daemon.http, "/csv", status=304, headers={"If-None-Match": reply.headers["ETag"]})
    query = "select-asn=AS0&select-prefix=2000::/3&include=more-specifics&exclude=routerKeys,aspas"
    document = request(daemon.http, f"/jsonext?{query}").json
    assert [vrp["prefix"] for vrp in document["roas"]] == ["198.51.100.0/24", "2001:db8::/32"]
    assert list(document) == ["metadata", "roas"]


def test_explain(daemon):
    answer = request(daemon.http, "/api/v1/explain/AS64497/192.0.2.0/24").json
    assert answer["rejected"][0]["uri"] == daemon.rpki.revoked.uri and answer["blindSpots"] == 2


def test_status(daemon):
    status = request(daemon.http, "/api/v1/status").json
    expected = {"vrpsTotal": 5, "vrpsFinal": 3, "vrpsDuplicate": 1, "vrpsLocallyFiltered": 1}
    expected |= {
        "validROAs": 4,
        "invalidROAs": 1,
        "validASPAs": 1,
        "validCACerts": 3,
        "error": None,
    }
    expected |= {"validPublicationPoints": 2, "rejectedPublicationPoints": 1}
    assert {name: status["tals"]["ta"][name] for name in expected} == expected
    assert status["tals"][HOSTILE]["error"]
    assert (status["health"], status["vrpsFinal"], status["vrpsAddedLocally"]) == ("ok", 4, 1)
    assert status["repositories"][GONE]["error"] and status["rrdp"][GONE]["status"] == -1
    assert sum(each["vrpsFinal"] for each in status["repositories"].values()) == 3
    for name in "validROAs", "invalidROAs", "validPublicationPoints", "rejectedPublicationPoints":
        assert sum(each[name] for each in status["repositories"].values()) == expected[name]
    assert daemon.rpki.revoked.uri in [each["uri"] for each in status["rejections"]]
    router = status["rtr"]["clients"]["127.0.0.1"]
    assert (router["serial"], router["resetQueries"], router["version"]) == (status["serial"], 1, 2)
    assert len(status["query"]["clients"]) == 1
    (first,) = status["expiring"]["first"]
    assert (first["type"], first["uri"]) == ("certificate", daemon.rpki.ca.uri)
    assert first["vrps"] == status["expiring"]["vrpsWithin"]["hour"] == 3


def test_a_path_that_only_routinator_has_is_named_as_such(daemon):
    for path in "/status", "/log", "/json-delta", "/bird1", "/rpsl", "/summary":
        assert f"Routinator's {path}; use /" in request(daemon.http, path, status=404).json["error"]


def test_metrics(daemon):
    text = request(daemon.http, "/metrics").text
    promtool("check", "metrics", input=text)
    expected = {
        "waybill_healthy": 1,
        'waybill_payloads{type="ipv4"}': 3,
        'waybill_anchor_up{anchor="ta"}': 1,
        'waybill_anchor_payloads{anchor="ta",type="ipv6"}': 1,
        'waybill_anchor_objects{anchor="ta",type="roa",state="invalid"}': 1,
        f'waybill_repository_up{{uri="{GONE}"}}': 0,
        'waybill_router_reset_queries_total{router="127.0.0.1"}': 1,
        'waybill_clients{service="query"}': 1,
    }
    assert {name: samples(text).get(name) for name in expected} == expected
    families = set(re.findall(r"^# TYPE (waybill_\w+)", text, re.M))
    alerts = (ROOT / "packaging/prometheus-alerts.yml").read_text()
    assert set(re.findall(r"waybill_(?!relay)\w+", alerts)) <= families
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert [name for name in families if f"`{name.removeprefix('waybill_')}`" not in manual] == []


def test_the_page(daemon, tmp_path):
    home = f"http://{daemon.http}/"
    with Browser(tmp_path) as browser:
        browser.open(f"{home}?prefix=2001:db8::/32&asn=AS64496")
        browser.wait_for_text("healthy", "#health")
        browser.wait_for_text("A VRP allows AS64496", "#verdict")
        assert "<img src=x" in browser.text("#anchors")
        assert "did not validate: <img src=x" in browser.text("#notices")
        assert "127.0.0.1" in browser.text("#routers") and "current" in browser.text("#routers")
        assert GONE in browser.text("#failing")
        assert daemon.rpki.ca.uri in browser.text("#expiring")

        browser.type("[name=prefix]", "192.0.2.0/33")
        browser.click("button")
        browser.wait_for_text("from 0 to 32", "#verdict")
        browser.type("[name=prefix]", "192.0.2.0/24")
        browser.type("[name=asn]", "64497")
        browser.click("button")
        browser.wait_for_text("would make it valid was rejected", "#verdict")
        assert "<img src=x" in browser.text("#verdict")
        for fold in "#verdict", "#working-fold", "#rejections-fold":
            browser.click(f"{fold} summary")
        assert daemon.rpki.ca.uri in browser.text("#verdict")
        assert daemon.rpki.revoked.uri in browser.text("#rejections")

        for width in 1200, 360:
            browser.resize(width)
            browser.screenshot(f"daemon-{width}")
            assert not browser.scrolls_sideways()
        assert browser.evaluate("[document.title, document.images.length]") == ["Waybill", 0]
        assert not browser.faults()
        assert all(url.startswith((home, "data:")) for url in browser.requested())


def test_health_follows_the_data(tmp_path, processes):
    path = tmp_path / "vrps.json"
    daemon = Daemon(processes, "--vrps", path, "--max-age", 3600, wait=False)

    def assert_nothing_is_served(health):
        wait_for(
            lambda: request(daemon.http, "/api/v1/status", status=None).json["health"] == health
        )
        for place in "/healthz", "/json", "/validity?asn=1&prefix=::/0", "/api/v1/explain/1/::/0":
            request(daemon.http, place, status=503)
        assert samples(request(daemon.http, "/metrics").text)["waybill_serving"] == 0

    assert_nothing_is_served("no-data")
    daemon.change(lambda: write_vrps(path, many_vrps(1)))
    assert request(daemon.http, "/healthz").text == "ok\n"
    tag = request(daemon.http, "/csv").headers["ETag"]
    daemon.change(lambda: write_vrps(path, many_vrps(2)))
    request(daemon.http, "/csv", headers={"If-None-Match": tag})
    write_vrps(path, many_vrps(2), metadata={"generated": int(time.time()) - 3598})
    daemon.refresh()
    assert_nothing_is_served("too-old")


def test_health_fails_while_refreshes_do(tmp_path, processes):
    path = write_vrps(tmp_path / "vrps.json", many_vrps(2))
    daemon = Daemon(processes, "--vrps", path, "--refresh", 1)
    write_atomically(path, "{")

    def is_unhealthy():
        daemon.refresh()
        return request(daemon.http, "/healthz", status=None).status == 503

    wait_for(is_unhealthy)
    assert "cut short" in request(daemon.http, "/api/v1/status").json["lastUpdateError"]
    assert len(parse_vrps(request(daemon.http, "/csv").text)) == 2
    write_vrps(path, many_vrps(2))
    wait_for(lambda: not is_unhealthy())


def connect(daemon, text=b""):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.settimeout(PATIENCE)
    client.connect(("127.0.0.1", daemon.http_port))
    client.sendall(text)
    return client


def test_bad_clients_are_cut_off_and_delay_nobody(tmp_path, processes):
    path = write_vrps(tmp_path / "vrps.json", many_vrps(20000))
    daemon = Daemon(processes, "--vrps", path, "--client-timeout", BRIEF, "--max-clients", 8)
    silent = [connect(daemon) for _ in range(12)]
    unfinished = connect(daemon, b"POST /validity HTTP/1.1\r\nContent-Length: 9\r\n\r\n{")
    stalled = connect(daemon, b"GET /jsonext HTTP/1.1\r\n\r\n")
    assert len(request(daemon.http, "/json").json["roas"]) == 20000
    request(daemon.http, "/validity", " " * (3 << 20), status=413)
    request(daemon.http, "/" + "x" * 40000, status=414)

    daemon.wait_for_log("it has not taken what was sent to it")
    with stalled, stalled.makefile("rb") as rest:
        assert not rest.read().endswith(b"0\r\n\r\n")
    for client in *silent, unfinished:
        with client:
            assert client.recv(1) == b""
    request(daemon.http, "/healthz")
