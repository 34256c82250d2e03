"""The netlab device: its templates on stored node data, the networks that they make, and its installer.

Each NAME.json in tests/samples/netlab is what netlab 26.03 made of the NAME.yml beside it: the nodes of
`netlab create -o yaml`, less the keys that no template reads, and the links of its clab.yml.
"""

import ipaddress
import json
import os

import jinja2
import pytest
import yaml

from harness import ROOT, SRV6D, SRV6SIM, run

DEVICE = ROOT / "contrib/netlab"


class Missing(jinja2.StrictUndefined):
    """As in netlab, a missing value is false and has missing members, and any other use is an error."""

    def __getattr__(self, _):
        return self

    __getitem__ = __getattr__

    def __bool__(self):
        return False


def fail(message):
    raise ValueError(message)


def network_of(address, index):
    assert index == 0
    return str(ipaddress.ip_interface(address).network)


JINJA = jinja2.Environment(loader=jinja2.FileSystemLoader(DEVICE / "templates"), undefined=Missing,
                           trim_blocks=True, lstrip_blocks=True)
JINJA.globals["fail"] = fail
JINJA.filters["ipaddr"] = network_of


def sample(name):
    return json.loads((ROOT / f"tests/samples/netlab/{name}.json").read_text())


def changed(lab, path, value):
    """The lab with one value replaced, at a path that starts with a node's name."""
    holder = lab["nodes"]
    *parents, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    for step in parents:
        holder = holder[step]
    holder[last] = value
    return lab


def render(name, lab):
    nodes = lab["nodes"]
    template = JINJA.get_template("srv6d.j2")
    return template.render(inventory_hostname=name, hostvars=nodes, **nodes[name]) + "\n"


def checked(folder, name, lab):
    config = render(name, lab)
    (folder / name).write_text(config)
    run(SRV6D, "-c", folder / name, "--check", "--strict")
    return config


def simulate(folder, lab, *commands):
    """The answers to commands, each "NODE WORD...", once every config has passed a strict check."""
    for name in lab["nodes"]:
        checked(folder, name, lab)
    ends = {end.split(":")[0] for link in lab["links"] for end in link.get("endpoints", [])}
    nodes = {name: {"image": "srv6d", "binds": [f"{name}:/etc/srv6d/srv6d.conf"]} for name in lab["nodes"]}
    nodes |= {name: {"kind": "bridge"} for name in ends - {*nodes}}
    topology = {"nodes": nodes, "links": lab["links"]}
    (folder / "clab.yml").write_text(yaml.safe_dump({"name": "n", "topology": topology}))
    script = "".join(["wait 40\n", *(f"ctl {command}\n" for command in commands)])
    lines = run(SRV6SIM, folder, "--json", "run", "-", input=script).stdout.splitlines()
    return list(map(json.loads, lines))[-len(commands):]


def test_a_vpn_over_unnumbered_links(tmp_path):
    routes, bfd, core, across, across6 = simulate(
        tmp_path, sample("vpn"), "pe1 show bgp routes vrf red", "pe1 show bfd", "pe1 ping 10.0.0.2 count 1",
        "ce1 ping 203.0.113.5 source 10.0.0.4 count 1", "ce1 ping 2001:db8:0:5::1 count 1")
    assert core["received"] == across["received"] == across6["received"] == 1
    assert [(each["state"], each["interval_ms"]) for each in bfd["sessions"]] == [("up", 50)]
    by_prefix = {route["prefix"]: route for route in routes["routes"]}
    assert by_prefix["203.0.113.0/24"]["behavior"] == "End.DT46"
    assert "2001:db8:0:5::/64" in by_prefix, "a loopback is announced with netlab's length"
    assert "192.0.2.0/24" not in by_prefix, "its link has bgp.advertise: false"
    permitted, denied = by_prefix["198.51.100.0/25"], by_prefix["198.51.100.128/25"]
    assert (permitted["as_path"], permitted["med"], permitted["local_pref"]) == ("65101 65101 65101", 20, 300)
    assert denied["local_pref"] == 50, "what a list denies goes on to the policy's next entry"


@pytest.mark.parametrize("locator, compressed", [
    ("fc00:0:1::/48", True), ("2001:db8:ff::/48", False), ("2001:db8:ff::/64", False)])
def test_a_locator_of_ones_own_claims_no_other_addresses(tmp_path, locator, compressed):
    lab = sample("vpn")
    lab["nodes"]["pe1"]["srv6"]["locator"] = locator
    (ping,) = simulate(tmp_path, lab, "ce1 ping 2001:db8:0:5::1 count 1")
    config = (tmp_path / "pe1").read_text()
    assert ping["received"] == 1 and ("next-csid" in config) == compressed and "2001:db8::/32" not in config


def test_an_area_on_an_unnumbered_lan(tmp_path):
    ping, ping6, border, inside = simulate(
        tmp_path, sample("areas"), "a1 ping 10.0.0.4 count 1", "a2 ping 2001:db8:0:4::1 count 1",
        "border show isis", "a1 show routes origin isis")
    assert ping["received"] == ping6["received"] == 1
    assert {(each["neighbor"], str(each["level"])) for each in border["adjacencies"]} == {
        ("a1", "1"), ("a2", "1"), ("core", "2")}
    prefixes = {route["prefix"] for route in inside["routes"]}
    assert "0.0.0.0/0" in prefixes and "10.0.0.4/32" not in prefixes


def test_vlans_static_routes_and_shared_vrfs(tmp_path):
    *pings, routes = simulate(
        tmp_path, sample("campus"), "s1 ping 192.0.2.2 count 1",
        "s1 ping 10.1.0.6 source 10.1.0.5 count 1", "s1 ping vrf guests 10.2.0.1 count 1",
        "s1 show routes origin static")
    assert [ping["received"] for ping in pings] == [1, 1, 1]
    assert {(route["prefix"], route.get("port")) for route in routes["routes"]} == {
        ("10.0.0.2/32", "eth2"), ("10.0.0.2/32", "eth1.20"), ("10.0.0.2/32", "irb10"),
        ("203.0.113.0/24", None)}


def test_ipv4_crosses_an_ipv6_core_without_a_dead_session(tmp_path):
    ping, peers, routes = simulate(
        tmp_path, sample("core6"), "pe1 ping 198.51.100.1 source 192.0.2.1 count 1", "pe1 show bgp",
        "pe2 show bgp routes vrf red")
    assert ping["received"] == 1
    assert [peer["state"].lower() for peer in peers["peers"]] == ["established"]
    assert {route["prefix"] for route in routes["routes"]} == {"203.0.113.0/24"}, "and no connected one"


def test_an_ipv4_core_keeps_its_ipv4_session():
    assert "[peer rr:2]" in render("pe1", sample("vpn"))


@pytest.mark.parametrize("imports, announced", [
    ({}, "bgp"), ({"static": {}}, "static bgp"), ({"connected": {}}, "connected bgp")])
def test_a_vrf_announces_only_what_it_imports(tmp_path, imports, announced):
    config = checked(tmp_path, "pe1", changed(sample("core6"), "pe1/vrfs/red/bgp/import", imports))
    assert f"announce = {announced}\n" in config.split("[vrf red]")[1]


@pytest.mark.parametrize("name", ["all", "none", "All"])
def test_a_policy_may_have_a_name_of_ours(tmp_path, name):
    lab = changed(sample("vpn"), "pe1/vrfs/red/bgp/neighbors/0/policy", {"in": name})
    config = checked(tmp_path, "pe1", changed(lab, "pe1/routing/policy", {name: [{"action": "deny"}]}))
    assert f"import = policy:{name}\n" in config and f"[filter policy:{name}]\nrule = reject\n" in config


@pytest.mark.parametrize("second, kept", [
    ({"ipv4": "10.0.0.0/8", "min": 16, "max": 24}, False), ({"ipv4": "10.1.0.0/16"}, False),
    ({"ipv4": "10.1.0.0/16", "max": 25}, True), ({"ipv4": "10.0.0.0/8"}, True),
    ({"ipv4": "11.1.0.0/16"}, True)])
def test_only_rules_that_cannot_match_are_left_out(tmp_path, second, kept):
    lines = [{"action": "permit"} | line for line in ({"ipv4": "10.0.0.0/8", "min": 16, "max": 24}, second)]
    lab = changed(sample("vpn"), "pe1/routing/_prefix", {"ipv4": {"sites": lines}})
    changed(lab, "pe1/routing/aspath/customer", [{"action": "permit", "path": ".*"}])
    changed(lab, "pe1/routing/policy/from_ce", [
        {"action": "deny", "match": {"prefix": "sites"}},
        {"action": "permit", "match": {"aspath": "customer"}, "set": {"med": 5}},
        {"action": "permit", "set": {"med": 9}}])
    rules = checked(tmp_path, "pe1", lab).split("[filter from_ce]\n")[1].split("\n\n")[0].splitlines()
    assert len(rules) == 2 + kept and rules[-1] == "rule = accept set med 5"


def test_a_host_on_a_vlan_needs_an_ipv6_route_of_its_own(tmp_path):
    lab = changed(sample("core6"), "p/role", "host")
    lab["nodes"]["pe2"]["interfaces"][-1]["neighbors"] = [{"node": "p", "ipv6": "2001:db8:9::2/64"}]
    with pytest.raises(ValueError, match="p would have no IPv6 gateway"):
        render("pe2", lab)
    checked(tmp_path, "pe2", changed(lab, "p/routing", {"static": [{"ipv6": "::/0"}]}))


CE = "vrfs/red/bgp/neighbors/0"


@pytest.mark.parametrize("path, value, words", [
    ("bfd/multiplier", 5, "multiplier 3"),
    ("bfd/min_tx", 2, "from 3 to 60000"),
    ("isis/af", {"ipv6": True}, "keep ipv4 out of IS-IS"),
    ("isis/af", {"ipv4": True}, "keep ipv6 out of IS-IS"),
    ("interfaces/0/mtu", 1000, "IS-IS needs an MTU of 1280, and eth1 has 1000"),
    ("interfaces/0/isis/cost", 16777215, "highest IS-IS metric"),
    ("interfaces/0/isis/bfd", {"ipv4": True, "ipv6": False}, "not one address family"),
    ("interfaces/0/ra", {"slaac": True}, "need a /64"),
    ("interfaces/1/ra", {"dhcp": "all"}, "no DHCP flags"),
    ("interfaces/0/name", "x\n[port y]", "the name of eth1 has a line break"),
    ("bgp/neighbors/0/as_override", True, "only for EBGP neighbors"),
    (f"{CE}/password", "'\"", "both kinds of quote"),
    (f"{CE}/password", "x" * 81, "longer than 80"),
    (f"{CE}/timers", {"hold": 30, "keepalive": 3}, "a third of the hold time"),
    (f"{CE}/remove_private_as", ["replace"], "does not replace"),
    ("routing/static", [{"ipv4": "10.9.0.0/16", "nexthop": {"ipv4": "10.8.0.1"}}], "connected next hop"),
    ("routing/policy/from_ce/1/match", {"prefix": "sites"}, "two conditions on the prefix"),
    ("routing/_prefix/ipv4/sites/0/max", 8, "min and max must be in order"),
    ("routing/community/tagged/value/0/_value", "1:1 1:2", "one community"),
    ("srv6/bgp", {"ipv4": ["ebgp"]}, "only to IBGP neighbors"),
])
def test_what_srv6d_cannot_do_is_refused(path, value, words):
    with pytest.raises(ValueError, match=words):
        render("pe1", changed(sample("vpn"), f"pe1/{path}", value))


def test_a_vlan_brings_no_other_subnet_into_isis():
    lab = sample("core6")
    del lab["nodes"]["pe2"]["interfaces"][1]["isis"]
    with pytest.raises(ValueError, match="also that of eth2"):
        render("pe2", lab)


def make(target, home, **options):
    return run("make", "-C", ROOT, target, env={"PATH": os.environ["PATH"], "HOME": str(home)}, **options)


@pytest.mark.parametrize("own", ["", "# mine\ndevices:\n  frr: {mtu: 9000}"])
def test_installing_keeps_the_users_defaults(tmp_path, own):
    defaults = tmp_path / ".netlab.yml"
    if own:
        defaults.write_text(own)
    for _ in range(2):
        make("install-netlab", tmp_path)
    assert defaults.read_text().strip() == f"{own}\ndevices._include: [ ~/.netlab/srv6d.yml ]".strip()
    assert "srv6" in yaml.safe_load((tmp_path / ".netlab/srv6d.yml").read_text())["features"]
    assert (tmp_path / ".netlab/templates/srv6d/srv6d.j2").exists()
    make("uninstall-netlab", tmp_path)
    assert defaults.read_text().strip() == own and not list(tmp_path.rglob("*srv6d*"))


@pytest.mark.parametrize("own", ["{device: frr}", "devices: {_include: [other.yml]}", "- a list", "a: ["])
def test_defaults_that_cannot_take_a_line_are_left_alone(tmp_path, own):
    (tmp_path / ".netlab.yml").write_text(own)
    result = make("install-netlab", tmp_path, check=False)
    assert result.returncode and str(tmp_path / ".netlab.yml") in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [own]
