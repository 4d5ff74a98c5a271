"""Waybill as a new user gets it: built from a clone, installed, and run outside the checkout."""

import os
import re

import pytest

from harness import BUILD, ROOT, WAYBILL, free_port, run, waybill

# The package manager works on throwaway layers over the real system, with no service manager.
INSTALL_AND_RUN = """
set -e
mount -t tmpfs layers layers
for folder in usr etc var; do
    mkdir layers/$folder layers/$folder.work
    mount -t overlay overlay /$folder \
        -o lowerdir=/$folder,upperdir=layers/$folder,workdir=layers/$folder.work
done
mount -t tmpfs run /run
dpkg --install "$@" >&2
id waybill >&2
grep -q '^cache = /var/cache/waybill' /etc/waybill/waybill.conf
man --warnings waybill-serve waybill.conf libwaybill >/dev/null
test -x "$(sed -n 's/^ExecStart=\\([^ ]*\\).*/\\1/p' /usr/lib/systemd/system/waybill.service)"
cc -o layers/example /usr/share/doc/waybill/examples/*.c $(pkg-config --cflags --libs waybill)
sh use.sh /usr/bin/waybill
dpkg --purge waybill libwaybill >&2
test ! -e /etc/waybill -a ! -e /usr/bin/waybill
"""
USE = """
set -e
echo 'AS64496,192.0.2.0/24,24,example' > list.csv
rm -rf forged
$1 forge --vrps list.csv --output forged >&2
$1 validate --tal forged/tals --from forged/rsync --output vrps.csv
$1 check 192.0.2.0/24 AS64496 --vrps vrps.csv
$1 check 192.0.2.0/24 AS64511 --vrps vrps.csv
"""
VERDICTS = "192.0.2.0/24 AS64496 valid\n192.0.2.0/24 AS64511 invalid\n"


@pytest.mark.timeout(1200)
def test_a_clone_builds_installs_and_packages(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("the source is not a git checkout")
    clone, prefix = tmp_path / "clone", tmp_path / "prefix"
    (tmp_path / "use.sh").write_text(USE)
    run("git", "clone", "--depth=1", f"file://{ROOT}", clone)
    run("make", "deb", cwd=clone, timeout=1100)
    packages = sorted((clone / "build/deb").glob("*.deb"))
    assert [package.name.split("_")[0] for package in packages] == ["libwaybill", "waybill"]

    run("cmake", "--install", clone / "build/deb", "--prefix", prefix)
    assert run("sh", "use.sh", prefix / "bin/waybill", cwd=tmp_path).stdout == VERDICTS

    if os.stat("/usr").st_uid != 0:
        pytest.skip("installing the packages needs root")
    (tmp_path / "layers").mkdir()
    done = run("unshare", "--mount", "sh", "-c", INSTALL_AND_RUN, "sh", *packages, cwd=tmp_path)
    assert done.stdout == VERDICTS
    assert "troff" not in done.stderr


def test_every_line_of_the_sample_settings_is_a_real_setting(tmp_path):
    sample = (ROOT / "packaging/waybill.conf").read_text()
    settings = tmp_path / "waybill.conf"
    settings.write_text(re.sub(r"^#(?=[a-z\[])", "", sample, flags=re.MULTILINE))
    # Each command reads its settings first, and then stops at a flag that it cannot use.
    for command, flag in (("serve", "--tls-key"), ("relay", "--md5-key-file")):
        address = f"127.0.0.1:{free_port()}"
        done = waybill(command, "--config", settings, flag, "none", "--http", address, status=2)
        assert not re.search(r"line \d", done.stderr)


def test_each_command_has_a_man_page_with_all_its_options():
    pages = BUILD / "packaging/pages/man1"
    text = run("man", "--local-file", pages / "waybill-serve.1.gz").stdout
    options = re.findall(r"^  (--[a-z-]+)", waybill("serve", "--help").stdout, re.MULTILINE)
    assert len(options) > 20 and all(option in text for option in options)
    commands = re.findall(r"^  ([a-z][a-z0-9-]+) ", waybill("--help").stdout, re.MULTILINE)
    assert "validate" in commands
    assert [name for name in commands if not (pages / f"waybill-{name}.1.gz").exists()] == []


@pytest.mark.parametrize(
    "line, expected",
    [
        ("va", ["validate"]),
        ("validate --offl", ["--offline"]),
        ("check --mode a", ["attach", "auto"]),
        ("serve --cache va", []),
    ],
)
def test_completion(line, expected):
    script = (
        'source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
        '_waybill; echo "${COMPREPLY[@]}"'
    )
    completion = ROOT / "packaging/waybill.bash"
    done = run("bash", "-c", script, "bash", completion, WAYBILL, *line.split())
    assert done.stdout.split() == expected
