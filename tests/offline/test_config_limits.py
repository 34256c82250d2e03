"""Each limit of the manual, under a cap on memory."""

import os
import subprocess

import pytest

from config_files import BASE, BASE_LINES, errors, only_error, printed, write
from harness import SRV6D, run
from harness.memory import MIB, capped


def numbered(pattern, count):
    return "".join(pattern.format(n=n, high=n >> 16, low=n & 0xffff) for n in range(1, count + 1))


COUNTED = {
    "segments": (32, "[policy p]\n", "segments = 5f00::{n}\n"),
    "lines for one prefix": (64, "", "route = ::/0 sid 5f00::{n}\nroute = ::/0  SID 5f00::{n}\n"),
    "peers": (16, "[segment s]\nesi = 00000000000000000001\n", "peer = 10.0.1.{n}\n"),
    "neighbors": (16384, "[port p]\ntype = tap\n", "neighbor = 2001:db8::{n:x} 02:00:00:00:00:01\n"),
    "[locator] sections": (1024, "", "[locator l{n}]\nprefix = 5f00:0:{n}::/48\n"),
    "[port] sections": (16384, "", "[port p{n}]\ntype = tap\n"),
    "sections": (100000, "", "[vrf v{n}]\n"),
}
IN_BASE = {"[port] sections": 2, "sections": 3}


@pytest.mark.parametrize("what", COUNTED)
def test_count_is_accepted_at_its_limit_and_refused_past_it(tmp_path, what):
    limit, head, item = COUNTED[what]
    room = limit - IN_BASE.get(what, 0)
    path = tmp_path / "r.conf"
    run(SRV6D, "-c", write(path, BASE + head + numbered(item, room)), "--check", **capped(128))
    _, line, text = only_error(write(path, BASE + head + numbered(item, room + 1)), **capped(128))
    assert f"limit of {limit} {what}" in text
    assert line == (BASE + head).count("\n") + room * item.count("\n") + 1


def test_line_length(tmp_path):
    path = tmp_path / "r.conf"
    assert printed(write(path, BASE + "#" * MIB + "\nrd = 1:1"), **capped(64)).count("rd = 1:1") == 1
    _, line, text = only_error(write(path, BASE + "#" * (MIB + 1)), **capped(64))
    assert line == BASE_LINES + 1 and "limit of 1048576 octets" in text


def test_name_length(tmp_path):
    path = tmp_path / "r.conf"
    assert f"[vrf {'n' * 1000}]" in printed(write(path, f"{BASE}[vrf {'n' * 1000}]"))
    assert "limit of 1000 octets" in only_error(write(path, f"{BASE}[vrf {'n' * 1001}]"))[2]


def test_file_size(tmp_path):
    path = write(tmp_path / "r.conf", BASE)
    os.truncate(path, 512 * MIB + 1)
    assert "limit of 512 MiB" in only_error(path, **capped(64))[2]


def test_binary_input():
    assert "not a text file" in only_error("/dev/zero", **capped(64))[2]


@pytest.mark.parametrize("line, mebibytes, message", [
    ("# " + "x" * 4000, 64, "limit of 512 MiB"),
    ("nonsense", 64, "too many errors"),
    ("address = " + "10.0.0.1 " * 400, 384, "limit of 256 MiB of memory"),
    ("route = " + "::/0 blackhole," * 100, 256, "limit of 4000000 routes"),
], ids=["comments", "errors", "values", "routes"])
def test_endless_input(line, mebibytes, message):
    script = 'printf %s "$0"; exec yes "$1"'
    with subprocess.Popen(["sh", "-c", script, BASE, line], stdout=subprocess.PIPE) as source:
        found = errors("/dev/stdin", stdin=source.stdout, **capped(mebibytes))
        source.kill()
    assert message in found[-1][2] and len(found) <= 1001


def test_value_count(tmp_path):
    path = write(tmp_path / "r.conf", BASE + ("address = " + "10.0.0.1 " * 1000 + "\n") * 1000)
    assert "limit of 1000000 values" in only_error(path, **capped(64))[2]


def test_include_depth(tmp_path):
    main = write(tmp_path / "r.conf", BASE.replace("name", "include = 1\nname"))
    for depth in range(1, 16):
        write(tmp_path / str(depth), f"include = {depth + 1}\n")
    write(tmp_path / "16", "workers = 2\n")
    assert "workers = 2" in printed(main, **capped(64))
    write(tmp_path / "16", "include = 17\n")
    write(tmp_path / "17", "")
    assert only_error(main, **capped(64)) == (
        str(tmp_path / "16"), 1, "the config is past the limit of 16 levels of include depth")


def test_includes_that_multiply(tmp_path):
    for depth in range(1, 10):
        write(tmp_path / str(depth), f"include = {depth + 1}\n" * 10)
    write(tmp_path / "10", "")
    main = write(tmp_path / "r.conf", BASE.replace("name", "include = 1\nname"))
    assert "limit of 65536 files" in only_error(main, **capped(96))[2]


def test_full_table_fits_in_little_memory(tmp_path):
    routes = numbered("route = 2001:db8:{high:x}:{low:x}::/64 sid 5f00:0:{high:x}::\n", 1_200_000)
    path = write(tmp_path / "r.conf", BASE + routes)
    assert printed(path, **capped(96)).count("\nroute = ") == 1_200_000
