"""Runs srv6d on a config that a test wrote."""

import re

from harness import ROOT, SRV6D, run

SAMPLES = ROOT / "tests" / "samples" / "config-v1"

BASE = """\
[node]
name = r1
address = 2001:db8::1
[port core]
type = ethernet
address = 2001:db8:1::1/64
[port site]
type = tun
vrf = blue
address = 10.0.0.1/24
[vrf blue]
"""
BASE_LINES = BASE.count("\n")


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def config(folder, lines):
    """BASE and then these lines, which are split at '|'. A '!' that starts one is dropped."""
    return write(folder / "r.conf", BASE + "".join(line.lstrip("!") + "\n" for line in lines.split("|")))


def printed(path, **options):
    return run(SRV6D, "-c", path, "--print", **options).stdout


def errors(path, **options):
    """The (file, line, message) of each error in a config that must be refused."""
    result = run(SRV6D, "-c", path, "--check", check=False, **options)
    assert result.returncode == 1, result.stderr
    found = [re.fullmatch(r"(.+?):(\d+): (.+)", line) for line in result.stderr.splitlines()]
    assert found and all(found), result.stderr
    return [(match[1], int(match[2]), match[3]) for match in found]


def only_error(path, **options):
    found = errors(path, **options)
    assert len(found) == 1, found
    return found[0]
