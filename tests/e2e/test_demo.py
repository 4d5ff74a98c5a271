"""`waybill demo`."""

import os
import re

from forged import UNPRIVILEGED_USER
from harness import WAYBILL, free_port, run, waybill


def test_the_story_needs_no_root_and_leaves_nothing(tmp_path):
    """A proxy in the environment must not come between the daemon and loopback."""
    environment = os.environ | {
        "TMPDIR": str(tmp_path),
        "https_proxy": f"http://127.0.0.1:{free_port()}",
    }
    done = run(*UNPRIVILEGED_USER, WAYBILL, "demo", env=environment)
    story = done.stdout.split("\n== ")[0]
    rows = [set(row.split()) for row in re.findall(r"^   .* AS\d+  (.*)$", story, re.M)]
    assert rows == [{"valid"}] + [{"invalid"}] * 3 + [{"not-found"}] * 4
    assert len(story.splitlines()) < 30
    assert done.stderr == ""
    assert list(tmp_path.iterdir()) == []


def test_an_unknown_scenario_is_wrong_usage():
    assert "revoke" in waybill("demo", "--help").stdout
    assert "nonsense" in waybill("demo", "nonsense", status=2).stderr
