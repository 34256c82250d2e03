"""Our side of docs/migrating.md works, and other routers' words lead to that page."""

import re

import pytest

from harness import LABS, ROOT, SRV6CTL, SRV6D, SRV6SIM, run

PAGE = (ROOT / "docs/migrating.md").read_text()
POINTER = "(see docs/migrating.md)"


def test_the_commands_run():
    table = PAGE.split("## Commands")[1].split("## Config")[0]
    commands = re.findall(r"(?m)`([^`]+)` \|$", table)
    assert len(commands) > 25
    commands.remove("save")  # which a simulation refuses, since it writes a file
    run(SRV6SIM, LABS / "ring", "run", "-", input="".join(f"wait 10\nctl pe1 {each}\n" for each in commands))


def test_the_config_is_a_pe(tmp_path):
    (tmp_path / "pe.conf").write_text("\n".join(re.findall(r"(?s)```ini\n(.*?)```", PAGE)))
    run(SRV6D, "-c", tmp_path / "pe.conf", "--check", "--strict")


@pytest.mark.parametrize("theirs, ours", [
    ("show ip route vrf red", "'show routes'"), ("sh ip bgp summary", "'show bgp'"), ("conf t", "'reload'"),
    ("show isis adjacency", "'show isis'"), ("show route table red.inet.0", "'show routes'"),
    ("commit confirmed 1", "'reload confirm SECONDS'"), ("SHOW Interfaces terse", "'show ports'"),
])
def test_their_commands_are_translated(theirs, ours):
    result = run(SRV6CTL, *theirs.split(), check=False)
    assert result.returncode == 2 and f"{ours} {POINTER}" in result.stderr


def test_a_summary_is_not_taken_for_a_peer():
    result = run(SRV6SIM, LABS / "ring", "run", "-", input="ctl pe1 show bgp summary", check=False)
    assert f"write 'show bgp' {POINTER}" in result.stderr


@pytest.mark.parametrize("theirs, ours", [
    ("[interface eth1]", "[port NAME]"), ("hostname pe1", "'name = NAME' in [node]"),
    ("router bgp 65000", "[bgp], with 'as = NUMBER'"), ("route-policy pass", "[filter NAME]"),
    ("set routing-instances red instance-type vrf", "[vrf NAME]"),
])
def test_their_config_lines_are_translated(tmp_path, theirs, ours):
    (tmp_path / "pe.conf").write_text(f"[node]\naddress = fd00::1\n{theirs}\n")
    assert f"write {ours} {POINTER}" in run(SRV6D, "-c", tmp_path / "pe.conf", "--check", check=False).stderr
