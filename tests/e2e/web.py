"""An HTTP client for the daemon's and the relay's listeners."""

import collections
import contextlib
import http.client
import json
import shutil

import pytest

from harness import PATIENCE, run


class Reply(collections.namedtuple("Reply", "status headers text")):
    @property
    def json(self):
        return json.loads(self.text)


def request(address, path, body=None, status=200, headers=None):
    """GET, or POST with a body. `status` is the one expected, or None for any."""
    with contextlib.closing(http.client.HTTPConnection(address, timeout=PATIENCE)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        answer = connection.getresponse()
        reply = Reply(answer.status, answer.headers, answer.read().decode())
    assert status in (None, reply.status), reply
    return reply


def promtool(*arguments, **options):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    return run("promtool", *arguments, **options)


def samples(text):
    """{'name{labels}': value} from Prometheus's text format."""
    pairs = (line.rpartition(" ") for line in text.splitlines() if not line.startswith("#"))
    return {name: float(value) for name, _, value in pairs}
