"""One slip gives one error, on its line, that quotes the value."""

import pytest

from config_files import BASE, BASE_LINES, config, errors, only_error, printed, write

ESI = "00:01:02:03:04:05:06:07:08:09"
MAC = "02:00:00:00:00:01"
POLICY = "[policy p]|segments = 5f00:0:3::"
EVI_PORT = "[port e]|type = tap|evi = 1"
WIRE = "[port w]|type = tap|[vpws w]|port = w"
END_X = "[sid 5f00::1]|behavior = End.X"

# Lines are split at '|' and follow BASE, so they start in [vrf blue]. The faulty line starts with '!'.
FAULTS = [
    ("!rd 1:1", "'rd 1:1' is neither 'key = value'"),
    ("!rd: 1:1", "'rd: 1:1' is neither"),
    ("route = ::/0 blackhole|!    2001:db8::/32 blackhole", "is neither"),
    ("!= 5", "'= 5' is neither"),
    ("!rd =", "'rd' has no value"),
    ('!rd = "1:1', "quote that is not closed"),
    ("!rd = 1:1 2:2", "'2:2' is one word too many"),
    ("rd = 1:1|!RD = 2:2", "'rd' is given twice, here as '2:2'; it is first at"),
    ("!hop_limit = pipe", "unknown key 'hop_limit' in [vrf]; did you mean 'hop-limit'?"),
    ("!tunneling = yes", "[icmp] has such a key"),
    ("[bgp]|as = 1|!router-id = 10.0.0.1", "[node] has such a key, or did you mean 'cluster-id'?"),
    ("[port t]|type = tun|!route = ::/0", "[vrf] has such a key, or did you mean 'role'?"),
    ("!hop-limit = pip", "'pip' is not known here; did you mean 'pipe'?"),
    ("!icmp-relay = perhaps", "'perhaps' is not one of: yes, no"),
    ("!rd = 70000:70000", "'70000:70000' is not a route distinguisher"),
    ("!address = 10.1.0.1/24", "did you mean '10.1.0.1'?"),
    ("!address = ff02::1", "'ff02::1' is not a unicast address"),
    ("!address = fe80::1", "link-local"),
    ("![vrf blue]", "section [vrf blue] is given twice"),
    ("[icmp]|![ICMP]", "section [icmp] is given twice"),
    ("![node]", "section [node] is given twice"),
    ("[evi 7]|![evi 007]", "given twice"),
    ("![polcy p]|segments = x", "did you mean 'policy'?"),
    ("![vrf]", "'vrf' needs a name"),
    ("![icmp six]", "'six' is one word too many"),
    ("![vrf green", "lacks its closing ']'"),
    ("![vrf green] rd = 1:1", "text after its ']'"),
    ("![vrf a=b]", "'a=b' cannot be a name"),
    ("![evi ten]", "'ten' is not a number"),
    # Routes
    ("!route = 10.1.2.3/16 blackhole", "'10.1.2.3/16' has host bits set; did you mean '10.1.0.0/16'?"),
    ("!route = 10.1.0.0/33 blackhole", "'10.1.0.0/33' is not an IP prefix"),
    ("!route = 10.1.0.0/16", "needs one of these after it"),
    ("!route = 10.1.0.0/16 vai 10.0.0.2", "did you mean 'via'?"),
    ("!route = 10.1.0.0/16 via", "'via' needs an address after it"),
    ("!route = 10.1.0.0/16 via 10.9.9.9", "next hop '10.9.9.9' is on no port's connected prefix"),
    ("!route = ::/0 via 2001:db8:1::2", "did you mean 'port core', of VRF default?"),
    ("!route = 10.1.0.0/16 gateway 10.9.9.9", "next hop '10.9.9.9'"),
    ("!route = ::/0 via fe80::1", "'fe80::1' is link-local, so it needs a 'port'"),
    ("!route = ::/0 via fe80::1%eth0", "has a zone"),
    ("!route = ::/0 via 2001:db8:1::1 port core", "this node's own address"),
    ("!route = ::/0 port cor", "did you mean 'core'?"),
    ("!route = ::/0 vrf Blue", "there is no [vrf Blue]; did you mean 'blue'?"),
    ("!route = ::/0 vrf blue", "into itself"),
    ("!route = default sid 5f00::1", "write ::/0 or 0.0.0.0/0"),
    ("!route = ::/0 sid 10.0.0.1", "'10.0.0.1' is not an IPv6 address"),
    ("!route = ::/0 blackhole port core", "'port' does not go with 'blackhole'"),
    ("!route = ::/0 port core rd 1:1", "'rd' does not go with 'port'"),
    ("!route = ::/0 port core weight 0", "'0' is not a number from 1 to 65535"),
    ("!route = ::/0 port core backup backup", "'backup' is given twice"),
    ("!route = ::/0 port core gateway 10.0.0.2", "not of the family"),
    (f"!route = ::/0 port e|{EVI_PORT}|[evi 1]", "'e' belongs to an EVI"),
    (f"!route = ::/0 policy p via 10.0.0.2|{POLICY}", "next hop '10.0.0.2'"),
    (f"!route = ::/0 sid 5f00:1:1:2:3:: policy p|{POLICY}|compress = replace-csid", "cannot be compressed"),
    # VRFs
    ("!source-sid = 5f00::9", "'5f00::9' is not a [sid] of this node"),
    ("!source-sid = default", "'default' is a VRF with no End.DT4, End.DT6 or End.DT46 SID"),
    ("!source-sid = nowhere", "'nowhere'"),
    ("!source-sid = 5f00::9|[sid 5f00::9]|behavior = End", "is an End SID"),
    ("[vrf green]|!core-visibility = masked", "needs an 'address'"),
    # Ports
    ("![port p]", "the key 'type' is missing"),
    ("[port p]|!tpye = tun", "did you mean 'type'?"),
    ("[port p]|!type = tunn|netns = x|vlan = 1", "did you mean 'tun'?"),
    ("[port p]|type = tun|!vlan = 5", "'vlan = 5' does not fit a tun port"),
    ("[port p]|type = ethernet|!netns = x", "does not fit an ethernet port"),
    ("[port p]|type = tap|!remote = h:1", "does not fit a tap port"),
    ("[port p]|type = tap|!vlan = 4095", "'4095' is not a number from 1 to 4094"),
    ("[port p]|type = tap|!mtu = 1500b", "'1500b' is not a number"),
    ("[port p]|type = tap|!mac = 01:00:5e:00:00:01", "not a unicast MAC"),
    ("[port p]|type = tap|!neighbor = 10.0.0.9", "needs a MAC address after it"),
    (f"[port p]|type = tap|neighbor = 10.0.0.9 {MAC}|!neighbor = 10.0.0.9 {MAC}", "already has a MAC"),
    ("[port p]|type = tap|!vrf = bleu", "did you mean 'blue'?"),
    ("[port p]|type = tun|address = 10.5.0.1/24|!host-address = 10.5.0.1/24", "the router's own"),
    ("[port p]|type = tun|!address = 10.5.0/24|[vrf default]|route = ::/0 via 10.5.0.2", "'10.5.0/24'"),
    ("![port sixteen-octets-x]|type = tun", "longer than the kernel's 15 octets; give the port a 'device'"),
    ("[port p]|type = tun|!device = a:b", "'a:b' is not one that the kernel takes"),
    ("![port ../p]|type = tun|device = p", "has a '/'"),
    ("[port p]|type = ethernet|!device = core", "already belongs to [port core]"),
    ("[port p]|type = tun|!device = site", "a tun device cannot be shared"),
    ("[port p]|!type = tap|device = core|vlan = 2", "their 'type' must agree"),
    ("[port p]|type = tap|vlan = 2|[port q]|type = tap|device = p|!vlan = 2", "vlan '2' on device 'p'"),
    ("![port p]|type = udp|local = h:1", "a udp port needs the key 'remote'"),
    ("[port p]|type = udp|local = h:1|!remote = ::1:5", "'::1:5' is not HOST:PORT"),
    ("[port p]|type = udp|remote = h:1|!local = h:65536", "'h:65536' does not end in a UDP port"),
    # Hosts that configure themselves, and the metrics' listener
    ("[port p]|type = tun|!router-advertisements = yes", "does not fit a tun port"),
    ("[evi 1]|[port p]|type = tap|evi = 1|!dhcp-relay = 10.0.0.9", "does not fit a port of an EVI"),
    ("[port p]|type = tap|router-advertisements = yes|!mtu = 1279", "below the 1280"),
    ("[port p]|type = tap|!router-advertisements = yes|address = "
     + " ".join(f"fd00:{n}::1/64" for n in range(1, 18)), "at most 16 prefixes, and the port has 17"),
    ("[port p]|type = tap|!dns = 10.0.0.9", "'10.0.0.9' is not an IPv6 address"),
    ("[port p]|type = tap|!dns = fd00::1 fd00::2 fd00::3 fd00::4 fd00::5", "at most 4 servers"),
    ("[port p]|type = tap|!dhcp-relay = 10.0.0.9", "needs an IPv4 'address' on the port"),
    ("[port p]|type = tap|address = 10.5.0.1/24|!dhcp-relay = 10.5.0.1", "the port's own address"),
    ("[port p]|type = tap|!dhcp-relay = 1.0.0.1 1.0.0.2 1.0.0.3 1.0.0.4 1.0.0.5", "at most 4 servers"),
    ("[port p]|type = tap|!helper-address = 10.0.0.9", "'dhcp-relay = ADDRESS'"),
    ("![metrics]", "the key 'listen' is missing"),
    ("[metrics]|!listen = 9100", "'9100' is not HOST:PORT"),
    ("[metrics]|!listen = localhost:0", "does not end in a TCP port"),
    # SIDs, locators and policies
    ("![sid 5f00::1]", "the key 'behavior' is missing"),
    ("![sid 5f00::x]|behavior = End", "'5f00::x' is not an IPv6 address"),
    ("![sid 5f00::1/64]|behavior = End", "host bits"),
    ("[sid 5f00::1]|!behavior = end.bm|policy = p|" + POLICY, "'end.bm' needs MPLS"),
    ("[sid 5f00::1]|!behavior = End.DT64", "did you mean 'End.DT"),
    ("![sid 5f00::1]|behavior = End.DT4", "End.DT4 needs the key 'vrf'"),
    ("![sid 5f00::1]|behavior = End.T", "End.T needs the key 'vrf'"),
    ("![sid 5f00::1]|behavior = End.B6.Encaps", "needs the key 'policy'"),
    ("![sid 5f00::1]|behavior = End.DT2M", "needs the key 'evi'"),
    ("![sid 5f00::1]|behavior = End.DX2", "needs the key 'vpws'"),
    (f"!{END_X}|port = core", "End.X needs the key 'nexthop'"),
    (f"{END_X}|!nexthop = fe80::2", "needs a 'port'"),
    (f"{END_X}|!nexthop = 10.0.0.2", "did you mean 'port site', of VRF blue?"),
    (f"{END_X}|nexthop = 2001:db8:1::2|!local-id = 5", "does not fit the 'adjacency'"),
    ("[sid 5f00::1]|behavior = End.DX6|!nexthop = 10.0.0.2", "does not fit End.DX6"),
    ("[sid 5f00::1]|behavior = End.DX4|vrf = default|!port = site", "is in VRF 'blue', not in 'default'"),
    ("[sid 5f00::1]|behavior = End|!vrf = blue", "'vrf = blue' does not fit End"),
    ("[sid 5f00::1]|behavior = End.DT6|vrf = blue|!flavors = psp", "flavor 'psp' does not fit End.DT6"),
    ("[sid 5f00::1]|behavior = End|!flavors = next-csid replace-csid", "exclude each other"),
    ("[sid 5f00::1]|behavior = End|![sid 5F00:0::1]|behavior = End", "given twice"),
    ("[sid 5f00::1]|behavior = End|![sid 5f00::1/128]|behavior = End", "given twice"),
    ("[sid 5f00:0:1::]|behavior = End|flavors = next-csid|![sid 5f00:0:1::/48]|behavior = End", "twice"),
    (f"[sid 5f00:0:3::]|behavior = End.B6.Encaps|!policy = p|{POLICY}", "its own binding SID"),
    ("![locator l]", "the key 'prefix' is missing"),
    ("[locator l]|!prefix = 10.0.0.0/8", "not an IPv6 prefix"),
    ("[locator l]|prefix = 5f00::/48|[locator m]|!prefix = 5f00::/48", "also that of [locator l]"),
    ("[locator l]|prefix = 5f00::/48|!block-length = 120", "exceed 128 bits"),
    ("![policy p]", "the key 'segments' is missing"),
    (f"{POLICY}|compress = replace-csid|!csid-length = 8", "16 or 32, not '8'"),
    # [icmp] and [validation]
    ("[icmp]|!map = 2001:db8::2 2001:db8::3", "'2001:db8::3' is not an IPv4 address"),
    ("[icmp]|map = 2001:db8::2 10.0.0.2|!map = 2001:db8::2/128 10.0.0.3", "is already mapped"),
    ("[icmp]|!rate = -1", "'-1' is not a number"),
    ("[validation]|!reply-type = 200", "both '200'"),
    ("[validation]|!request-type = 135", "neighbor discovery"),
    # EVPN
    (f"{EVI_PORT}|!vrf = blue|[evi 1]", "does not fit a port of an EVI"),
    (f"{EVI_PORT}|!address = 10.3.0.1/24|[evi 1]", "does not fit a port of an EVI"),
    ("[port e]|type = tap|!evi = 2", "there is no [evi 2]"),
    ("[port e]|type = tap|!evi = 1|[evi 1]|vlan-aware = yes", "needs the key 'vlan'"),
    ("[evi 1]|vlan-aware = yes|!vrf = blue|address = 10.3.0.1/24", "does not fit a vlan-aware EVI"),
    ("[evi 1]|vlan-aware = yes|!ethernet-tag = 5", "does not fit a vlan-aware EVI"),
    ("[evi 1]|vlan-aware = yes|!flood = 5f00::2 tag 4095", "'4095' is not a number from 1 to 4094"),
    (f"[evi 1]|vlan-aware = yes|!mac = {MAC} sid 5f00::2", "needs a 'tag'"),
    ("[evi 1]|!address = 10.3.0.1/24", "an EVI that has no 'vrf'"),
    ("[evi 1]|!vrf = blue|[port irb1]|type = tap", "[port irb1] needs another name"),
    (f"[evi 1]|!mac = {MAC}", "exactly one of port, sid and esi"),
    (f"[evi 1]|!mac = {MAC} port core", "'core' is not one of EVI 1's"),
    (f"[evi 1]|mac = {MAC} sid 5f00::2|!mac = {MAC} sid 5f00::3", "already at another place"),
    (f"[evi 1]|mac = {MAC} esi {ESI} ip 10.0.0.5|!mac = 020000000002 esi {ESI} ip 10.0.0.5", "belongs to"),
    ("[evi 1]|flood = 5f00::2|!flood = 5f00::2", "given twice"),
    (f"[evi 1]|!alias = {ESI}", "needs 'sid SID'"),
    (f"{WIRE}|[vpws x]|!port = w", "already belongs to [vpws w]"),
    ("[port w]|!type = tun|[vpws w]|port = w", "carries no Ethernet"),
    ("[port w]|type = tap|!vrf = blue|[vpws w]|port = w", "does not fit a port of a VPWS"),
    (f"{WIRE}|!policy = p|{POLICY}", "needs a 'sid'"),
    (f"{WIRE}|[vpws x]|[sid 5f00::1]|behavior = End.DX2|!vpws = w x", "End.DX2V takes a list"),
    (f"{WIRE}|[port x]|type=tap|[vpws x]|port=x|[sid 5f00::1]|behavior=End.DX2V|!vpws = w x", "must differ"),
    ("![segment s]", "the key 'esi' is missing"),
    ("[segment s]|!esi = 00:01:02", "'00:01:02' is not an ESI"),
    ("[segment s]|!esi = 00000000000000000000", "reserved"),
    (f"[segment s]|esi = {ESI}|[segment t]|!esi = {ESI}", "also that of [segment s]"),
    (f"[segment s]|esi = {ESI}|!peer = 2001:db8::1", "this node's own address"),
    (f"[segment s]|esi = {ESI}|[port p]|type = tap|!segment = s", "in no EVI or VPWS"),
]

ALLOWED = [
    "[evi 1]|mac = 020000000001 sid 5f00::2, 020000000002 sid 5f00::2",
    "[port bare]|type = tap",
    "[locator odd]|prefix = 2001:db8:8000::/33|[sid 2001:db8::1]|behavior = End",
    "route = ::/0 via 2001:db8:99::2 port core",
    "route = 10.8.0.0/16 via fe80::2 port core|route = 10.8.0.0/16 via fe80::2 port core",
    "route = ::/0 vrf default|[vrf default]|route = 10.0.0.0/8 vrf blue",
    "[vrf Blue]|[vrf DEFAULT]",
    "core-visibility = masked",
    "[sid 5f00::1]|behavior = End.DX4|nexthop = 10.0.0.2",
    f"{POLICY}|compress = off|block-length = 48",
    f"[segment s]|esi = {ESI}|[evi 1]|[vpws w]|[icmp]|[validation]",
    "[port p]|type = udp|local = [::1]:1|remote = h:2"
    "|[port q]|type = udp|local = [::1]:1|remote = h:2|vlan = 2",
]


@pytest.mark.parametrize("lines, message", FAULTS, ids=[lines for lines, _ in FAULTS])
def test_fault(tmp_path, lines, message):
    path = config(tmp_path, lines)
    faulty = [line.startswith("!") for line in lines.split("|")].index(True)
    file, line, text = only_error(path)
    assert message in text
    assert (file, line) == (str(path), BASE_LINES + 1 + faulty)


@pytest.mark.parametrize("lines", ALLOWED)
def test_unusual_but_allowed(tmp_path, lines):
    normal = printed(config(tmp_path, lines))
    assert printed(write(tmp_path / "again.conf", normal)) == normal


def test_all_errors_come_in_one_run_and_in_line_order(tmp_path):
    lines = ("route = ::/0 port nil|route = 10.0.0.1/8 blackhole|route = 1::/16 port nil|address = a, b|what"
             "|[port p]|mtu = 1|[sid 5f00::1]|behavior = End.DT4|flavors = psp")
    found = [line - BASE_LINES for _, line, _ in errors(config(tmp_path, lines))]
    assert found == [1, 2, 3, 4, 4, 5, 6, 7, 8, 10]


@pytest.mark.parametrize("text, line, message", [
    ("", 1, "[node]: this section is missing"),
    ("# only IPv4\n[node]\naddress = 10.0.0.1\n", 3, "needs an IPv6 'address'"),
    ("name = early\n" + BASE, 1, "'name' comes before any section"),
])
def test_node_is_required_and_comes_with_a_header(tmp_path, text, line, message):
    _, found_line, found = only_error(write(tmp_path / "r.conf", text))
    assert found_line == line and message in found


def test_errors_cannot_drive_a_terminal(tmp_path):
    path = write(tmp_path / "\x1b[2J.conf", BASE.encode() + b"rd = \x1b]0;x\x07\xff\xc2\x9b\n")
    file, _, text = only_error(path)
    assert file.endswith(r"/\x1b[2J.conf")
    assert r"'\x1b]0;x\x07\xff\xc2\x9b'" in text
