"""Automatic SIDs and RDs as `--check` and packets see them."""

import re

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6

from config_files import errors, write
from harness import SRV6D, run
from replay import replay

HEAD = "[node]\naddress = fd00::1\nrouter-id = 192.0.2.1\n[bgp]\nas = 65000\n"
PLAIN = "[locator main]\nprefix = 5f00:0:1::/48\n"
COMPRESSED = "[locator main]\nprefix = fcbb:bb00:1::/48\n"
BLOCK = "locator-block = fcbb:bb00::/32\n[bgp]"
OWN_END = "[sid fcbb:bb00:1::]\nbehavior = End\nflavors = next-csid\n"


def vrfs(names):
    return "".join(f"[vrf {name}]\nroute-target = 65000:1\n" for name in names)


def warnings(path, text, **options):
    return run(SRV6D, "-c", write(path / "r.conf", text), "--check", **options).stderr.splitlines()


def pinned(text, warning):
    """The config with the lines that a warning gives."""
    section = re.search(r"warning: (\[.+?\])", warning)[1]
    lines = "".join(line + "\n" for line in re.findall(r"'(.+?)'", warning.split("pin it: ")[1]))
    return text + lines if lines.startswith("[") else text.replace(section + "\n", section + "\n" + lines)


def test_each_collision_is_warned_of_with_the_lines_that_pin_it(tmp_path):
    text = HEAD + PLAIN + vrfs(f"cust{number}" for number in range(1, 1001))
    found = warnings(tmp_path, text)
    assert len(found) == 20  # ten pairs, a SID and an RD each
    assert sum("[vrf cust574]" in line and "that of vrf cust150" in line for line in found) == 2
    for warning in found:
        text = pinned(text, warning)
    assert warnings(tmp_path, text) == []


def test_every_kind_of_service_can_be_pinned(tmp_path):
    text = HEAD.replace("[bgp]", BLOCK) + COMPRESSED + "compress = next-csid\n"
    for number in range(1, 151):
        text += (f"[evi {number}]\nroute-target = 1:{number}\n[vpws w{number}]\nport = p{number}\n"
                 f"route-target = 2:{number}\nethernet-tag = 1\n[port p{number}]\ntype = tap\n")
    found = warnings(tmp_path, text)
    behaviors = {name for line in found for name in re.findall(r"behavior = ([\w.]+)", line)}
    assert behaviors == {"End.DT2U", "End.DT2M", "End.DX2"}
    for warning in found:
        text = pinned(text, warning)
    assert warnings(tmp_path, text) == []


def test_with_state_a_collision_is_no_slip_and_a_check_writes_nothing(tmp_path):
    text = HEAD + PLAIN + vrfs(["cust150", "cust574"])
    assert warnings(tmp_path, text)
    assert not warnings(tmp_path, text.replace("[bgp]", "state = kept\n[bgp]"))
    assert not warnings(tmp_path, text, env={"STATE_DIRECTORY": str(tmp_path / "kept")})
    assert not (tmp_path / "kept").exists()


ENTRY = '{"holder": "vrf a", "kind": "sid", "value": "5f00::1", "automatic": true}'


@pytest.mark.parametrize("content, cause", [
    ("", "is damaged: line 1"),
    ("\0\0\0\0", "is damaged: line 1"),
    ('{"version": 1, "allocations": [' + ENTRY[:30], "is damaged: line "),
    ("[]", 'is damaged: it lacks "version"'),
    ('{"version": 1, "allocations": [7]}', "is damaged: allocation 1: Expected object"),
    ('{"version": 1, "allocations": [%s, %s]}' % (ENTRY, ENTRY), "allocation 2: '5f00::1' is there twice"),
    ('{"version": 1, "allocations": [%s]}' % ENTRY.replace("5f00::1", "\\u001b[2J"), r"'\x1b[2J' is not a"),
    ('{"version": 2, "anything": 1}', "its format is version 2, and this srv6d knows version 1"),
])
def test_a_bad_state_file_is_a_warning_with_its_cause(tmp_path, content, cause):
    write(tmp_path / "allocations", content)
    (warning,) = warnings(tmp_path, HEAD.replace("[bgp]", "state = .\n[bgp]") + PLAIN + vrfs(["red"]))
    assert "r.conf:4: warning:" in warning and cause in warning


def test_more_services_than_there_are_values(tmp_path):
    path = write(tmp_path / "r.conf", HEAD + PLAIN + vrfs(f"v{number}" for number in range(60000)))
    first = next(message for _, _, message in errors(path) if "warning" not in message)
    assert first.startswith("[vrf v53248]: no automatic RD is left for it: the limit is 53248")


@pytest.mark.parametrize("how", ["compress = next-csid\n[isis]\narea = 49\n", OWN_END,
                                 "compress = no\n" + OWN_END])
def test_no_automatic_sid_is_taken_for_another_nodes_csid(how):
    config = (HEAD.replace("[bgp]", BLOCK) + COMPRESSED + how + "[evi 10]\nroute-target = 65000:10\n"
              "[port core]\ntype = tun\n[vrf default]\nroute = fcbb:bb00::/32 port core\n")
    nodes = [0x401a, *range(0x1000, 0xe000, 0x101)]
    result = replay(config, core=[IPv6(src="fd00::9", dst=f"fcbb:bb00:1:{node:x}:2::") / UDP()
                                  for node in nodes])
    assert [packet.dst for packet in result["core"]] == [f"fcbb:bb00:{node:x}:2::" for node in nodes]


def test_wide_functions_follow_when_the_local_range_runs_out(tmp_path):
    text = HEAD.replace("[bgp]", BLOCK) + COMPRESSED + OWN_END
    text += "".join(f"[sid fcbb:bb00:1:{function:x}::]\nbehavior = End\n"
                    for function in range(0xf000, 0xfff0))
    text += "[port site]\ntype = tun\nvrf = red\naddress = 10.0.0.1/24\n[port core]\ntype = tun\n"
    text += vrfs(["red"])
    (warning,) = warnings(tmp_path, text)
    sid = re.search(r"\[sid (fcbb:bb00:1:fff0:\w+::)\]", warning)[1]
    result = replay(text, core=[IPv6(src="fd00::9", dst=sid) / IP(src="10.9.0.1", dst="10.0.0.2") / UDP()])
    assert [packet.dst for packet in result["site"]] == ["10.0.0.2"]


FLEXIBLE = "[locator fast]\nprefix = 5f00:80:1::/48\nalgorithm = 128\n"


@pytest.mark.parametrize("first, more, key, locator", [
    (FLEXIBLE, "[isis]\narea = 49\n", "", "5f00:0:1:"),
    (FLEXIBLE.replace("algorithm = 128", "igp = ospf"), "[isis]\narea = 49\n", "", "5f00:0:1:"),
    (FLEXIBLE, "[isis]\narea = 49\n", "locator = fast\n", "5f00:80:1:"),
    (FLEXIBLE, "", "", "5f00:80:1:"),
])
def test_the_default_locator(first, more, key, locator):
    config = (HEAD + first + PLAIN + more + "[port core]\ntype = tun\n[port site]\ntype = tun\nvrf = red\n"
              "[vrf default]\nroute = ::/0 port core\n" + vrfs(["red"]) + key
              + "route = 10.2.0.0/16 sid 5f00:0:2:100::\n")
    (packet,) = replay(config, site=[IP(src="10.1.0.1", dst="10.2.0.1") / UDP()])["core"]
    assert packet.src.startswith(locator)  # the outer source is the VRF's SID
