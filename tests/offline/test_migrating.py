"""Our side of docs/migrating.md works, and other routers' words lead to that page."""

import re

import pytest

from harness import LABS, ROOT, SRV6CTL, SRV6D, SRV6SIM, run

PAGE = (ROOT / "docs/migrating.md").read_text()
COMMANDS = PAGE.split("## Commands")[1].split("## Config")[0]
POINTER = "(see docs/migrating.md)"


def test_the_commands_run():
    commands = re.findall(r"(?m)`([^`]+)` \|$", COMMANDS)
    assert len(commands) > 25
    commands.remove("save")  # which a simulation refuses, since it writes a file
    run(SRV6SIM, LABS / "ring", "run", "-", input="".join(f"wait 10\nctl pe1 {each}\n" for each in commands))


def test_the_config_is_a_pe(tmp_path):
    (tmp_path / "pe.conf").write_text("\n".join(re.findall(r"(?s)```ini\n(.*?)```", PAGE)))
    run(SRV6D, "-c", tmp_path / "pe.conf", "--check", "--strict")


def their_commands():
    """Each command of another router in the page's table, with ours from its row."""
    found = {}
    for row in re.findall(r"(?m)^\|(.*)\| `([^`]+)` \|$", COMMANDS):
        for theirs in re.findall(r"(?:^|\|) `([^`]+)`", row[0]):
            if not theirs.startswith("frr-reload.py"):
                place = "198.51.100.2" if theirs.startswith(("ping", "traceroute")) else "fd00::11"
                found[theirs.replace("X", place).replace("\\|", "|"), row[1]] = None
    assert len(found) > 55
    return list(found)


@pytest.mark.parametrize("theirs, ours", their_commands())
def test_their_command_works_or_names_ours(tmp_path, theirs, ours):
    result = run(SRV6CTL, "-s", tmp_path / "absent", *theirs.split(), check=False)
    if result.returncode == 2:
        assert result.stderr.count("\n") == 1, "no usage buries the pointer"
    else:  # only a router can tell whether a word is one of its names
        result = run(SRV6SIM, LABS / "ring", "run", "-", input=f"wait 3\nctl pe1 {theirs}\n", check=False)
    if result.returncode == 0:
        assert all(mine.startswith(word) or word[0].isdigit() or ":" in word
                   for word, mine in zip(theirs.split(), ours.split(), strict=True))
        return
    assert POINTER in result.stderr
    hints = re.findall(r"'([^']+)'", result.stderr.split("here, write")[1].split(POINTER)[0])
    assert any(re.fullmatch(re.sub("[A-Z]+", r"[^ ]+", hint), ours) for hint in hints), result.stderr


@pytest.mark.parametrize("theirs, ours", [
    ("sh ip bgp summary", "'show bgp'"), ("conf t", "'reload'"), ("SHOW Interfaces terse", "'show ports'"),
    ("sh ip int br", "'show ports'"), ("show ip ospf neighbor", "'show isis', as the only IGP is IS-IS"),
    ("show route table inet6.0", "'show routes'"), ("show bgp ipv4 unicast summary", "'show bgp'"),
])
def test_their_other_commands_are_translated(theirs, ours):
    result = run(SRV6CTL, *theirs.split(), check=False)
    assert result.returncode == 2 and result.stderr.endswith(f"{ours} {POINTER}\n")


@pytest.mark.parametrize("section, theirs, ours", [
    ("peer a", "remote-as", "'as'"), ("peer a", "route-map", "'import = FILTER'"),
    ("peer a", "maximum-prefix", "'max-prefixes'"), ("peer a", "update-source", "'source = ADDRESS'"),
    ("peer a", "next-hop-self", "nothing"), ("peer a", "route-reflector-client", "'reflect = yes'"),
    ("peer a", "ebgp-multihop", "'multihop = HOPS'"), ("isis", "net", "'area', and 'system-id'"),
    ("isis", "is-type", "'level = 1'"), ("isis", "redistribute", "'announce'"),
    ("bgp", "redistribute", "'announce' in a [vrf]"), ("vrf a", "redistribute", "'announce'"),
    ("vrf a", "vrf-target", "'route-target'"), ("locator a", "behavior", "'compress = next-csid'"),
])
def test_their_keys_are_translated(tmp_path, section, theirs, ours):
    (tmp_path / "pe.conf").write_text(f"[node]\naddress = fd00::1\n[{section}]\n{theirs} = 1\n")
    errors = run(SRV6D, "-c", tmp_path / "pe.conf", "--check", check=False).stderr
    assert re.search(f"'{theirs}'.*; here, write {re.escape(ours)}.*{re.escape(POINTER)}", errors)


@pytest.mark.parametrize("theirs, ours", [
    ("[interface eth1]", "[port NAME]"), ("hostname pe1", "'name = NAME' in [node]"),
    ("router bgp 65000", "[bgp], with 'as = NUMBER'"), ("route-policy pass", "[filter NAME]"),
    ("set routing-instances red instance-type vrf", "[vrf NAME]"),
])
def test_their_config_lines_are_translated(tmp_path, theirs, ours):
    (tmp_path / "pe.conf").write_text(f"[node]\naddress = fd00::1\n{theirs}\n")
    assert f"write {ours} {POINTER}" in run(SRV6D, "-c", tmp_path / "pe.conf", "--check", check=False).stderr
