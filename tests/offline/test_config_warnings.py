"""What loads but cannot be meant draws one warning, and another router's word is answered with ours."""

import re

import pytest

from config_files import BASE, BASE_LINES, SAMPLES, only_error, printed, write
from harness import ROOT, SRV6D, run

CORE = "[vrf default]|route = 5f00:0:4::/48 via 2001:db8:1::2"
LOCATOR = "[locator main]|prefix = 5f00:0:1::/48"
OWN = "[sid 5f00:0:1:e000::]|behavior = End.DT46|vrf = blue"
PORT = "[port p]|type = tap"
ESI = "00:01:02:03:04:05:06:07:08:09"

# Lines are split at '|' and follow BASE, so they start in [vrf blue]. The line at fault starts with '>'.
SLIPS = [
    (">route = 0.0.0.0 via 10.0.0.2", "host route; did you mean a network, such as '0.0.0.0/0'?"),
    ("[vrf default]|>route = :: via 2001:db8:1::2", "'::/0'"),
    (f">route = 10.2.0.0 sid 5f00:0:4:e000::|{CORE}", "'10.2.0.0/16'"),
    (">route = 2001:db8:b:: blackhole", "'2001:db8:b::/48'"),
    ("[port p]|type = tun|>host-route = 10.2.3.0", "'10.2.3.0/24'"),
    ("[validation]|enable = yes|>allow = 2001:db8::", "'2001:db8::/32'"),
    ("[icmp]|>map = 2001:db8:5:: 192.0.2.5", "'2001:db8:5::/48'"),
    ("[locator main]|>prefix = 5f00:0:1::", "'5f00:0:1::/48'"),
    ("[locator main]|>prefix = 5f00:0:1::1", "has no length"),
    (f"{PORT}|>address = 10.5.0.1", "did you mean '10.5.0.1/24'?"),
    (f"{PORT}|>address = 2001:db8:5::1", "did you mean '2001:db8:5::1/64'?"),
    (f"{PORT}|>address = 10.5.0.0/24", "network address; did you mean a host's, such as '10.5.0.1/24'?"),
    (f"{PORT}|>address = 10.5.0.7/30", "broadcast address; did you mean a host's, such as '10.5.0.5/30'?"),
    (f"{PORT}|>address = 2001:db8:5::/64", "network address"),
    (f"{PORT}|>host-address = 10.5.0.255/24", "broadcast address"),
    ("[evi 1]|vrf = blue|>address = 10.5.0.0/24", "network address"),
    (f"{PORT}|address = 2001:db8:5::1/80|>router-advertisements = yes", "only in an IPv6 /64"),
    (f"{PORT}|>dns = 2001:db8::53", "without 'router-advertisements = yes'"),
    (f"{PORT}|>dhcp-circuit-id = x", "without 'dhcp-relay = ADDRESS'"),
    (">route = 10.2.0.0/16 via 10.0.0.1", "'10.0.0.1' is this node's own address"),
    ("address = 10.0.0.9|>route = 10.2.0.0/16 via 10.0.0.9", "own address"),
    ("[vrf default]|>route = ::/0 via 2001:db8::1 port core", "own address"),
    (f"{PORT}|address = 2001:db8:1::5/64|[vrf default]|>route = ::/0 via 2001:db8:1::5", "own address"),
    ("[sid 5f00::1]|behavior = End.DX4|>nexthop = 10.0.0.1", "own address"),
    (f">route = 10.2.0.0/16 sid 5f00:0:1:e000::|{OWN}", "own SID for the same VRF"),
    ("[evi 1]|>flood = 5f00::1|[sid 5f00::1]|behavior = End.DT2M|evi = 1", "own SID for the same EVI"),
    ("[vpws w]|>sid = 5f00::1|[sid 5f00::1]|behavior = End.DX2|vpws = w", "own SID for the same VPWS"),
    (f"{LOCATOR}|>[sid 5f00:0:2:e000::]|behavior = End.DT4|vrf = blue",
     "one in 5f00:0:1::/48, of [locator main]?"),
    (f"{LOCATOR}|>[sid 5f00:0:2::]|behavior = End|flavors = next-csid", "outside every locator"),
    ("[locator main]|>prefix = fc00:0:1::/48", "add 'locator-block = fc00::/32' to [node]"),
    (f">route = 10.2.0.0/16 sid 5f00:0:5:e000::|route = 10.3.0.0/16 sid 5f00:0:5:e000::|{CORE}",
     "covers SID '5f00:0:5:e000::'; correct it, or add one to [vrf default], such as "
     "'route = 5f00:0:5::/48 via"),
    (f">route = ::/0 sid 5f00:0:4:e000:: policy p|[policy p]|segments = 5f00:0:3::|{CORE}",
     "covers SID '5f00:0:3::'"),
    (f">route = ::/0 sid 5f00:0:1:e001::|{LOCATOR}|{OWN}|[vrf default]|route = ::/0 port core",
     "has no such SID"),
    (f"[evi 1]|>alias = {ESI} sid 5f00::7|mac = 02:00:00:00:00:01 sid 5f00:0:4::1|{CORE}",
     "covers SID '5f00::7'"),
    ("[vpws w]|>sid = 5f00::7", "covers SID"),
    ("[validation]|>enable = yes", "'allow = 2001:db8::/64'"),
    (">[vrf Default]", "did you mean [vrf default]?"),
]

SOUND = [
    "route = 10.2.0.5 via 10.0.0.2|route = 10.2.0.0/32 via 10.0.0.2|route = default via 10.0.0.2",
    f"{PORT}|address = 10.5.0.0/31, 10.6.0.0/32, 10.7.0.255/23, 2001:db8:5::/127, fe80::1",
    f"{PORT}|vrf = blue|address = 2001:db8:1::2/64|[vrf default]|route = ::/0 via 2001:db8:1::2",
    f"{OWN}|[vrf green]|route = 10.0.0.0/24 sid 5f00:0:1:e000::",
    f"{LOCATOR}|[sid 5f00:0:e001::]|behavior = End.X|flavors = next-csid|nexthop = 2001:db8:1::2",
    "route = ::/0 sid 2001:db8:1::99",
    f"route = ::/0 sid 5f00:0:9:: policy p|[policy p]|segments = 5f00:0:4::|{CORE}",
    "route = ::/0 policy p via 2001:db8:1::2|[policy p]|segments = 5f00:0:9::",
    f"route = ::/0 sid 5f00:0:1:7::|{LOCATOR}|[vrf default]|"
    "route = ::/0 port core, 5f00:0:1:7::/64 port core",
    "[validation]|enable = yes|allow = 2001:db8::4",
]

FOREIGN = [
    (">route = 10.2.0.0 255.255.0.0 10.0.0.2", "write '10.2.0.0/16'"),
    (">route = 0.0.0.0 0.0.0.0 via 10.0.0.2", "write '0.0.0.0/0'"),
    (">route = 10.2.0.0/255.255.0.0 via 10.0.0.2", "write '10.2.0.0/16'"),
    (f"{PORT}|>address = 10.5.0.1 netmask 255.255.255.252", "write '10.5.0.1/30'"),
    (">route = 10.2.0.0/16 via 10.0.0.2 dev eth1", "write 'port NAME'"),
    (">route = 10.2.0.0/16 next-hop 10.0.0.2", "write 'via ADDRESS'"),
    (">route = 10.2.0.0/16 10.0.0.2", "write 'via 10.0.0.2'"),
    (">route = 10.2.0.0/16 site", "write 'port site'"),
    (">route = 10.2.0.0/16 via 10.0.0.2 250", "write 'backup'"),
    (">route = 10.2.0.0/16 Null0", "write 'blackhole'"),
    (">route = 10.2.0.0/16 via Null0", "write 'blackhole'"),
    (">route = blackhole 10.2.0.0/16", "write the prefix first"),
    (">route = 10.2.0.0/16 encap seg6 mode encap segs 5f00::1", "write 'sid SID'"),
    (">route = 10.2.0.0/16 via 5f00:0:4:e000::", "write 'sid 5f00:0:4:e000::'"),
    ("[sid 5f00::]|>behavior = uN", "write 'behavior = End' with 'flavors = next-csid'"),
    ("[sid 5f00::]|>behavior = uDT46|vrf = blue", "write 'End.DT46'"),
    ("[sid 5f00::]|>behavior = end-dt4-sid|vrf = blue", "write 'End.DT4'"),
    ("[sid 5f00::]|>action = End", "write 'behavior'"),
    ("[sid 5f00::]|behavior = End.DT4|>vrftable = 10", "write 'vrf'"),
    ("[sid 5f00::]|behavior = End|>flavors = usid", "write 'next-csid'"),
    (f"{PORT}|>dev = eth1", "write 'device'"),
    (">[interface eth1]", "write [port NAME]"),
    (">!", "write '#' to start a comment"),
    (">ip route 10.2.0.0/16 10.0.0.2", "write 'route = PREFIX via ADDRESS'"),
    (">rd 1:1", "write 'rd = ...'"),
]


def config(tmp_path, text):
    """The file, and the number of its marked line."""
    lines = text.split("|")
    marked = [BASE_LINES + i for i, line in enumerate(lines, 1) if line.startswith(">")]
    path = write(tmp_path / "r.conf", BASE + "".join(line.removeprefix(">") + "\n" for line in lines))
    return path, marked[0] if marked else None


def check(path, *options):
    return run(SRV6D, "-c", path, "--check", *options, check=False)


@pytest.mark.parametrize("text, advice", SLIPS)
def test_a_slip_draws_one_warning_and_fails_only_a_strict_check(tmp_path, text, advice):
    path, line = config(tmp_path, text)
    plain, strict = check(path), check(path, "--strict")
    assert (plain.returncode, strict.returncode) == (0, 1), plain.stderr
    [warning] = plain.stderr.splitlines()
    assert warning.startswith(f"{path}:{line}: warning: ") and advice in warning
    assert (strict.stderr, strict.stdout) == (plain.stderr, "")


@pytest.mark.parametrize("text", SOUND)
def test_what_only_resembles_a_slip_draws_none(tmp_path, text):
    result = check(config(tmp_path, text)[0], "--strict")
    assert (result.returncode, result.stderr) == (0, "")


def test_no_shipped_config_draws_a_warning():
    paths = [path for path in [*(ROOT / "conf").rglob("*.conf"), *SAMPLES.glob("*.conf")]
             if "[node]" in path.read_text() and path.parent.name != "faults"]
    assert len(paths) > 30
    assert "".join(check(path, "--strict").stderr for path in paths) == ""


def test_a_repeated_slip_is_counted_and_hides_no_other(tmp_path):
    routes = "|".join(f"route = 10.{i // 256}.{i % 256}.0 blackhole" for i in range(5000))
    lines = check(config(tmp_path, f"{routes}|[vrf Default]")[0]).stderr.splitlines()
    assert len(lines) == 12 and "[vrf default]" in lines[11]
    assert f":{BASE_LINES + 11}: warning: " in lines[10] and "4990 more" in lines[10]


def test_a_warning_stands_beside_the_error_that_it_explains(tmp_path):
    result = check(config(tmp_path, f"route = ::/0 via 10.5.0.2|{PORT}|vrf = blue|address = 10.5.0.1")[0])
    assert result.returncode == 1
    assert "'10.5.0.1/24'" in result.stderr and "on no port's connected prefix" in result.stderr


def test_strict_goes_with_check(tmp_path):
    result = run(SRV6D, "-c", tmp_path / "none", "--print", "--strict", check=False)
    assert result.returncode == 2 and "--strict goes with --check" in result.stderr


@pytest.mark.parametrize("text, ours", FOREIGN)
def test_another_routers_word_is_answered_with_ours(tmp_path, text, ours):
    path, line = config(tmp_path, text)
    _, found, message = only_error(path)
    assert found == line and ours in message


@pytest.mark.parametrize("sample", ["l3vpn.printed", "evpn.printed"])
def test_every_section_keeps_a_description(tmp_path, sample):
    note = 'description = "Bob\'s link; café #2"\n'
    text, count = re.subn(r"(?m)^\[.*\]\n", lambda header: header[0] + note, (SAMPLES / sample).read_text())
    normal = printed(write(tmp_path / "r.conf", text))
    assert normal.count(note) == count and normal.replace(note, "") == (SAMPLES / sample).read_text()
