"""The installed libwaybill, as a speaker's author meets it."""

import os
import re
import subprocess

import pytest

from daemon import Daemon, write_vrps
from harness import BUILD, ROOT, run

EXAMPLE = ROOT / "examples/watch_route.c"
SANITIZERS = re.findall(r"^WB_SANITIZE:STRING=(.+)", (BUILD / "CMakeCache.txt").read_text(), re.M)
FLAGS = ["-Wall", "-Wextra", "-Werror", *(f"-fsanitize={names}" for names in SANITIZERS)]
COMPILER = re.findall(r"^CMAKE_C_COMPILER:\w+=(.+)", (BUILD / "CMakeCache.txt").read_text(), re.M)[
    0
]


@pytest.fixture(scope="module")
def libdir(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--component", "library", "--prefix", prefix)
    assert [path.name for path in (prefix / "include").iterdir()] == ["waybill.h"]
    return next(prefix.glob("**/libwaybill.so")).parent


def symbols(*arguments):
    lines = run("nm", "--format=just-symbols", *arguments).stdout.splitlines()
    return {line.split("@")[0] for line in lines if line and not line.startswith("WAYBILL_")}


def test_only_the_api_is_exported(libdir):
    header = (ROOT / "router-ext/waybill.h").read_text()
    declared = set(re.findall(r"^WB_API [^(]*?(wb_\w+)\(", header, re.M))
    assert symbols("--dynamic", "--defined-only", libdir / "libwaybill.so") == declared
    assert symbols("--extern-only", "--defined-only", libdir / "libwaybill.a") == declared
    assert "[libwaybill.so.0]" in run("readelf", "--dynamic", libdir / "libwaybill.so").stdout


def test_it_cannot_exit_print_or_handle_signals(libdir):
    banned = r"_*(exit|abort|assert_fail|v?f?printf(_chk)?|f?puts|fwrite|perror|syslog(_chk)?"
    banned += r"|stdout|stderr|signal|sysv_signal|sigaction)"
    used = symbols("--dynamic", "--undefined-only", libdir / "libwaybill.so")
    assert "epoll_wait" in used and not [name for name in used if re.fullmatch(banned, name)]


def build_with_pkg_config(libdir, folder):
    environment = {**os.environ, "PKG_CONFIG_PATH": str(libdir / "pkgconfig")}
    flags = run("pkg-config", "--cflags", "--libs", "waybill", env=environment).stdout.split()
    run(COMPILER, *FLAGS, EXAMPLE, *flags, f"-Wl,-rpath,{libdir}", "-o", folder / "example")
    flags = run("pkg-config", "--cflags", "--libs", "--static", "waybill", env=environment).stdout
    flags = flags.replace("-lwaybill", "-l:libwaybill.a").split()
    run(COMPILER, *FLAGS, EXAMPLE, *flags, "-o", folder / "static")


def build_with_cmake(libdir, folder):
    (folder / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\nproject(example C)\n"
        "find_package(Waybill 0.1 REQUIRED)\n"
        f'add_executable(example "{EXAMPLE}")\ntarget_link_libraries(example Waybill::waybill)\n'
        f'add_executable(static "{EXAMPLE}")\ntarget_link_libraries(static Waybill::static)\n'
    )
    settings = [f"-DWaybill_DIR={libdir}/cmake/Waybill", f"-DCMAKE_C_FLAGS={' '.join(FLAGS)}"]
    run(
        "cmake",
        "-G",
        "Ninja",
        "-S",
        folder,
        "-B",
        folder,
        f"-DCMAKE_C_COMPILER={COMPILER}",
        *settings,
    )
    run("cmake", "--build", folder)


@pytest.mark.parametrize("build", [build_with_pkg_config, build_with_cmake])
def test_the_example_follows_a_route(processes, libdir, tmp_path, build):
    assert len(EXAMPLE.read_text().splitlines()) < 100
    build(libdir, tmp_path)
    path = write_vrps(tmp_path / "vrps.json", [("192.0.2.0/24", 24, 64496)])
    daemon = Daemon(processes, "--vrps", path)
    route = (daemon.query, "192.0.2.0", 24, 64496)
    watchers = [
        processes.start(tmp_path / name, *route, stdout=subprocess.PIPE).popen.stdout
        for name in ("example", "static")
    ]
    assert all(watcher.readline().startswith(b"valid: ") for watcher in watchers)
    daemon.change(lambda: write_vrps(path, [("192.0.2.0/24", 24, 64511)]))
    assert all(watcher.readline().startswith(b"invalid: wrong origin") for watcher in watchers)
