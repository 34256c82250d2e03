"""The package check of `make demo` and `make test`, with stand-ins for dpkg, apt and sudo."""

import os
import pty

import pytest

from harness import ROOT, run

INSTALLED = ["python3-yaml", "iproute2", "iputils-ping", "iputils-tracepath", "traceroute"]


@pytest.fixture
def check(tmp_path):
    def run_check(installed, user=0, **options):
        stand_ins = {
            "dpkg-query": "\n".join(f"echo 'installed {package}'" for package in installed),
            "apt-get": 'echo "APT $*"',
            "sudo": 'printf "SUDO "; exec "$@"',
            "id": f"echo {user}",
        }
        for name, script in stand_ins.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        env = {"PATH": f"{tmp_path}:/usr/bin:/bin"}
        return run(ROOT / "scripts/need-packages", "demo", env=env, check=False, **options)

    return run_check


def test_silent_when_all_is_there(check):
    result = check([*INSTALLED[:-1], "other-tracer traceroute (= 2), more"])
    assert (result.returncode, result.stdout) == (0, "")


def test_root_installs_only_what_is_missing(check):
    output = check(INSTALLED[:-1]).stdout
    assert "missing: traceroute\n" in output and "SUDO" not in output
    assert output.endswith("install --no-install-recommends traceroute\n")


@pytest.mark.parametrize("answer, installs", [(b"\n", True), (b"y\n", True), (b"n\n", False)])
def test_a_terminal_is_asked_first(check, answer, installs):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    result = check(INSTALLED[:-1], user=1000, stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert "Install them with sudo?" in result.stdout
    assert ("SUDO APT" in result.stdout, result.returncode == 0) == (installs, installs)
