"""Headless Chromium, driven through its DevTools pipe.

    with Browser(tmp_path) as browser:
        browser.open("http://127.0.0.1:8323/", width=360)
        browser.wait_for_text("healthy")
        assert not browser.faults()

Set WB_SCREENSHOTS to a folder to keep what `screenshot()` sees.
"""

import base64
import itertools
import json
import os
import shutil
import socket
from pathlib import Path

import pytest

from harness import PATIENCE, Process, wait_for

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --remote-debugging-pipe""".split()


class Browser:
    def __init__(self, folder):
        if not shutil.which("chromium"):
            pytest.skip("chromium is not installed")
        flags = [*FLAGS, f"--user-data-dir={folder / 'profile'}"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")
        self.pipe, theirs = socket.socketpair()
        self.pipe.settimeout(PATIENCE)
        # It reads commands from descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec chromium "$@" 3<&0 4<&0 </dev/null', "chromium", *flags]
        with theirs:
            self.process = Process(command, folder / "chromium.log", stdin=theirs)
        self.numbers = itertools.count(1)
        self.unread = b""
        self.events = []
        self.session = {}
        page = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **page, flatten=True)
        for domain in "Runtime", "Log", "Network":
            self.call(f"{domain}.enable")

    def _receive(self):
        while b"\0" not in self.unread:
            more = self.pipe.recv(1 << 20)
            assert more, f"Chromium has ended:\n{self.process.log()}"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)

    def call(self, method, **params):
        number = next(self.numbers)
        request = {"id": number, "method": method, "params": params, **self.session}
        self.pipe.sendall(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != number:
            self.events.append(message)
        assert "error" not in message, message
        return message["result"]

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def resize(self, width):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **metrics)

    def open(self, url, width=1200):
        self.resize(width)
        self.call("Page.navigate", url=url)

    def text(self, selector="body"):
        return self.evaluate(f"document.querySelector({json.dumps(selector)})?.innerText") or ""

    def wait_for_text(self, text, selector="body"):
        wait_for(lambda: text in self.text(selector), f"{text!r} on the page")

    def click(self, selector):
        self.evaluate(f"document.querySelector({json.dumps(selector)}).click()")

    def type(self, selector, text):
        self.evaluate(f"document.querySelector({json.dumps(selector)}).select()")
        self.call("Input.insertText", text=text)

    def scrolls_sideways(self):
        return self.evaluate(
            "(({scrollWidth: a, clientWidth: b}) => a > b)(document.documentElement)"
        )

    def _seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def requested(self):
        return [params["request"]["url"] for params in self._seen("Network.requestWillBeSent")]

    def faults(self):
        """Uncaught exceptions, and what the content security policy has blocked."""
        logged = [params["entry"] for params in self._seen("Log.entryAdded")]
        blocked = [entry for entry in logged if entry["source"] == "security"]
        return self._seen("Runtime.exceptionThrown") + blocked

    def screenshot(self, name):
        if folder := os.environ.get("WB_SCREENSHOTS"):
            image = self.call("Page.captureScreenshot", captureBeyondViewport=True)["data"]
            Path(folder, f"{name}.png").write_bytes(base64.b64decode(image))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pipe.close()
        self.process.stop()
