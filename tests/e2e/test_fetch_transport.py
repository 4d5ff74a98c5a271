"""Timeouts, cancelling, TLS, proxies, rsync, --from, --offline and downloads."""

import contextlib
import itertools
import os
import signal
import threading
import time
from pathlib import Path

from fetch_fixtures import identity_fixture, lab_fixture  # noqa: F401
from fetch_mocks import (
    Listener,
    Proxy,
    Rrdp,
    RsyncModule,
    TricklingRsync,
    Web,
    make_certificate,
    redirect,
)
from harness import BRIEF, run, time_text, tool, wait_for

FILES = {"a.roa": "one", "b.roa": "two"}


def slowly(pieces, pause):
    for piece in pieces:
        time.sleep(pause)
        yield piece


def children(probe):
    found = []
    for thread in Path(f"/proc/{probe.popen.pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # It has just ended.
            found += map(int, (thread / "children").read_text().split())
    return found


def has_ended(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().split()[2] == "Z"
    except OSError:
        return True


def test_the_idle_limit_spares_a_steady_server_and_ends_a_silent_one(lab):
    web, mute = lab.web(), lab.enter_context(Listener())
    steady, stalled = (Rrdp(web, name).publish(FILES) for name in ("steady", "stalled"))
    body = web.routes[steady.snapshot]
    letters = (body[at : at + 1] for at in range(len(body)))
    web.routes[steady.snapshot] = lambda x: x.stream(slowly(letters, (BRIEF + 0.5) / len(body)))
    web.routes[stalled.snapshot] = lambda x: (x.stream([b"<"]), web.closed.wait())
    results = lab.probe("--idle-timeout", BRIEF, "--no-rsync").run(
        steady.item, stalled.item, f"https://localhost:{mute.port}/ta.cer"
    )
    assert (results[0]["error"], results[0]["files"]) == (None, FILES)
    for result in results[1:]:
        assert "--idle-timeout" in result["error"] and f"silent for {BRIEF} s" in result["error"]


def test_the_overall_limits_end_servers_that_trickle(lab):
    repo, rsync = Rrdp(lab.web()), lab.enter_context(TricklingRsync())
    repo.web.routes[repo.notification] = lambda x: x.stream(slowly(itertools.repeat(b" "), 0.05))
    limits = ("--fetch-timeout", "--run-timeout")
    probes = [lab.probe(limit, 1) for limit in limits]
    for number, probe in enumerate(probes):
        probe.send("run", repo.item, f",rsync://localhost:{rsync.port}/module{number}/")
    for limit, probe in zip(limits, probes):
        for result in probe.receive()["items"]:
            assert result["error"] == f"{limit}: timed out: not done within 1 s"
        assert not children(probe)


def test_a_silent_rsync_server_meets_the_idle_limit(lab):
    mute = lab.enter_context(Listener())
    result = lab.probe("--idle-timeout", 1).one(f",rsync://localhost:{mute.port}/module/")
    assert "--idle-timeout" in result["error"]


def test_a_slow_repository_holds_up_no_other_not_even_in_mid_snapshot(lab):
    web, release, midway = lab.web(), threading.Event(), threading.Event()
    slow = Rrdp(web, "slow").publish({f"{n}.roa": f"{n:2000}" for n in range(600)})
    quick = Rrdp(web, "quick").publish(FILES)
    body = web.routes[slow.snapshot]

    def pieces():
        yield body[:-100]
        midway.set()
        release.wait()
        yield body[-100:]

    web.routes[slow.snapshot] = lambda exchange: exchange.stream(pieces())
    first, second = lab.probe(), lab.probe("--offline")
    first.send("run", slow.item, quick.item)
    wait_for(midway.is_set)
    wait_for(lambda: second.one(quick.item)["files"] == FILES)
    assert second.one(slow.item)["files"] == {}
    assert lab.probe().files(quick.publish({"a.roa": None}).item) == quick.files
    release.set()
    assert len(first.receive()["items"][0]["files"]) == 600


def test_cancelling_ends_every_fetch_and_rsyncs_whole_group(lab):
    mute, script = lab.enter_context(Listener()), lab.folder / "stuck-rsync"
    note = lab.folder / "grandchild"
    script.write_text(f"#!/bin/sh\ntrap '' TERM\nsleep 600 &\necho $! >{note}\nwait\n")
    script.chmod(0o755)
    probe = lab.probe("--rsync-program", script, "--idle-timeout", 600, "--max-fetches", 2)
    anchors = [f"https://localhost:{mute.port}/{name}.cer" for name in ("stuck", "queued")]
    probe.send("run", ",rsync://localhost:1/module/", *anchors)
    grandchild = wait_for(lambda: mute.connections and note.exists() and note.read_text().strip())
    probe.popen.send_signal(signal.SIGTERM)
    assert [result["error"] for result in probe.receive()["items"]] == 3 * ["cancelled"]
    assert not children(probe)
    wait_for(lambda: has_ended(grandchild))


def test_rsync_does_not_outlive_a_killed_parent(lab):
    rsync, probe = lab.enter_context(TricklingRsync()), lab.probe()
    probe.send("run", f",rsync://localhost:{rsync.port}/module/")
    wait_for(lambda: rsync.connections)
    (child,) = children(probe)
    probe.popen.kill()
    probe.popen.communicate()
    wait_for(lambda: has_ended(child))


def test_certificates_are_checked_against_the_system_and_the_ca_file(lab):
    other = make_certificate(lab.folder)
    web, stranger = lab.web(), lab.enter_context(Web(other))
    web.routes["/ta.cer"] = stranger.routes["/ta.cer"] = b"anchor"
    uris = [f"{url}/ta.cer" for url in (web.url, stranger.url, f"https://127.0.0.1:{web.port}")]
    results = lab.probe().run(*uris)
    assert [result["certificate"] for result in results] == ["anchor", "", ""]
    assert all("certificate" in result["error"] for result in results[1:])
    saved_on_windows = lab.folder / "ca.pem"
    saved_on_windows.write_text(lab.identity[0].read_text(), encoding="utf-16", newline="\r\n")
    system = {**os.environ, "SSL_CERT_FILE": other[0]}
    results = lab.probe(ca_file=saved_on_windows, env=system).run(*uris)
    assert [result["certificate"] for result in results] == ["anchor", "anchor", ""]


def test_settings_that_cannot_work_are_refused(lab):
    for cause, *arguments in (
        ("No such file", "--ca-file", lab.folder / "absent"),
        ("not a file of PEM certificates", "--ca-file", lab.identity[1]),
        ("No such file", "--from", lab.folder / "absent"),
        ("not both", "--from", lab.folder, "--offline"),
    ):
        assert cause in run(tool("fetch_probe"), *arguments, status=2, input="").stderr


def test_an_anchor_is_fetched_conditionally_and_never_over_http(lab):
    web, plain, probe = lab.web(), lab.enter_context(Web()), lab.probe()
    web.routes.update({"/ta.cer": b"anchor", "/down.cer": redirect(plain.url + "/ta.cer")})
    for _ in range(2):
        assert probe.one(web.url + "/ta.cer")["certificate"] == "anchor"
    assert web.requests[-1].headers["If-None-Match"]
    assert "not https" in probe.one(web.url + "/down.cer")["error"]
    assert "neither https nor rsync" in probe.one(plain.url + "/ta.cer")["error"]
    assert not plain.connections


def test_every_request_goes_through_the_proxy(lab, processes):
    web, module = lab.web(), RsyncModule(processes, lab.folder)
    module.write(FILES)
    # Nothing listens on these ports, so the proxy is the only way.
    proxy = lab.enter_context(Proxy({"localhost:2": web.port, "localhost:3": module.port}))
    web.url, web.routes["/ta.cer"] = "https://localhost:2", b"anchor"
    repo, address = Rrdp(web).publish(FILES), f"127.0.0.1:{proxy.port}"
    by_flags = lab.probe("--proxy", f"http://{address}", "--rsync-proxy", address)
    by_variables = lab.probe(env={**os.environ, "https_proxy": address, "RSYNC_PROXY": address})
    for number, probe in enumerate((by_flags, by_flags, by_variables, by_variables)):
        repo.publish({"a.roa": str(number)})
        anchor, rrdp, rsync = probe.run(
            f"{web.url}/ta.cer", repo.item, ",rsync://localhost:3/module/"
        )
        assert [status["error"] for status in probe.report] == 3 * [None]
        assert (anchor["certificate"], rrdp["files"]) == ("anchor", repo.files)
        assert rsync["files"] == FILES
        if number == 2:
            proxy.hang_up()


def test_a_proxy_may_speak_tls_and_its_refusal_is_reported(lab):
    web = lab.web()
    web.routes["/ta.cer"] = b"anchor"
    proxy = lab.enter_context(Proxy({"localhost:2": web.port}, lab.identity))
    probe = lab.probe("--proxy", f"https://localhost:{proxy.port}")
    assert probe.one("https://localhost:2/ta.cer")["certificate"] == "anchor"
    assert "502" in probe.one("https://localhost:3/ta.cer")["error"]


def test_rsync_follows_changes_and_takes_only_plain_small_files(lab, processes):
    module, probe = RsyncModule(processes, lab.folder), lab.probe("--max-object-size", 100)
    module.write({**FILES, "big.roa": "x" * 101, "index.html": "x", "sub/c.roa": "three"})
    (module.path / "link.roa").symlink_to("a.roa")
    os.mkfifo(module.path / "pipe.roa")
    top, sub, anchor = probe.run(module.item, module.item + "sub/", module.uri + "a.roa")
    assert (top["files"], sub["files"]) == (FILES, {"c.roa": "three"})
    assert anchor["certificate"] == "one"
    assert [status["error"] for status in probe.report] == [None, None]
    assert probe.one(module.item)["generation"] == top["generation"]
    module.write({"a.roa": "uno"})
    (module.path / "b.roa").unlink()
    assert probe.files(module.item) == {"a.roa": "uno"}
    assert "--max-object-size" in probe.one(module.uri + "big.roa")["error"]
    assert "Unknown module" in probe.one(module.item.replace("module", "absent"))["error"]

    module.daemon.stop()
    result = probe.one(module.item)
    assert "Connection refused" in result["error"] and result["files"] == {"a.roa": "uno"}


def test_rsync_is_held_to_the_limits_and_unused_mirrors_go(lab, processes):
    module, mirrors = RsyncModule(processes, lab.folder), lab.cache / "rsync"
    module.write({f"{n}.roa": "x" * 2000 for n in range(20)})
    for limit in (("--max-objects", 10), ("--max-repository-size", 30000)):
        result = lab.probe(*limit).one(module.item)
        assert limit[0] in result["error"] and not result["files"]
        assert not list(mirrors.iterdir())
    probe = lab.probe()
    assert len(probe.files(module.item)) == 20
    (mirror,) = mirrors.iterdir()
    os.utime(mirror, (0, 0))
    probe.run("")
    assert not mirror.exists()


def test_rsync_is_the_fallback_only_when_the_stored_copy_will_not_do(lab, processes):
    module = RsyncModule(processes, lab.folder)
    module.write({"a.roa": "by rsync"})
    repo, probe = Rrdp(lab.web(), directory=module.uri), lab.probe()
    assert probe.files(repo.item) == {"a.roa": "by rsync"}
    assert [status["error"] for status in probe.report] == ["HTTP status 404", None]
    assert probe.files(repo.publish(FILES).item) == FILES

    repo.web.close()
    result = probe.one(repo.item)
    assert "Connection refused" in result["error"] and result["files"] == FILES
    assert len(probe.report) == 1
    later = ("--at", time_text(time.time() + 4000))
    assert lab.probe(*later).files(repo.item) == {"a.roa": "by rsync"}
    module.daemon.stop()
    assert lab.probe(*later).one(repo.item)["files"] == {"a.roa": "by rsync"}
    assert lab.probe("--offline").files(repo.item) == {"a.roa": "by rsync"}


def test_odd_uris_never_reach_rsync(lab):
    script = lab.folder / "rsync"
    script.write_text(f"#!/bin/sh\ntouch {lab.folder}/ran\n")
    script.chmod(0o755)
    uris = [
        "rsync://-e/module/",
        "rsync://user@localhost/module/",
        "rsync://localhost/../",
        "rsync://localhost/",
        "rsync://localhost/mod*/",
        "localhost:module/",
    ]
    probe = lab.probe("--rsync-program", script)
    for result in probe.run(*uris, *(f",{uri}" for uri in uris)):
        assert "URI" in result["error"]
    assert not (lab.folder / "ran").exists()
    assert (
        "cannot run" in lab.probe("--rsync-program", "absent").one(",rsync://localhost/m/")["error"]
    )


def test_from_reads_a_tree_and_notices_changes(lab):
    folder = lab.folder / "tree/localhost/module"
    folder.mkdir(parents=True)
    (folder / "a.roa").write_text("one")
    (folder / "link.roa").symlink_to(lab.identity[0])
    mute = lab.enter_context(Listener())
    item = f"https://localhost:{mute.port}/n.xml,rsync://LOCALHOST:{mute.port}/module/"
    probe = lab.probe("--from", lab.folder / "tree")
    first = probe.one(item)
    assert first["files"] == {"a.roa": "one"}
    assert probe.one(item)["generation"] == first["generation"]
    (folder / "a.roa").write_text("uno")
    assert probe.files(item) == lab.probe("--offline").files(item) == {"a.roa": "uno"}
    assert probe.one("rsync://localhost/module/a.roa")["certificate"] == "uno"
    assert "No such file" in probe.one(",rsync://localhost/absent/")["error"]
    assert not mute.connections


def test_a_download_is_conditional_and_follows_redirects(lab):
    web, plain, probe = lab.web(), lab.enter_context(Web()), lab.probe()
    plain.routes["/vrps"] = redirect(web.url + "/vrps.json")
    seen = []
    for body in (b"first", b"first", None, b"second"):
        web.routes["/vrps.json"] = body
        answer = probe.download(plain.url + "/vrps")
        seen.append((answer["result"], answer["body"] + answer["error"]))
    assert seen == [
        ("new", "first"),
        ("unchanged", ""),
        ("failed", "HTTP status 404"),
        ("new", "second"),
    ]
