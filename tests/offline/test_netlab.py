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


def render(name, node):
    return JINJA.get_template("srv6d.j2").render(inventory_hostname=name, **node) + "\n"


def simulate(folder, lab, *commands):
    """The answers to commands, each "NODE WORD...", once every config has passed a strict check."""
    for name, node in lab["nodes"].items():
        (folder / name).write_text(render(name, node))
        run(SRV6D, "-c", folder / name, "--check", "--strict")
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


@pytest.mark.parametrize("path, value, words", [
    ("bfd/multiplier", 5, "multiplier 3"),
    ("interfaces/1/ra", {"dhcp": "all"}, "no DHCP flags"),
    ("interfaces/0/name", "x\n[port y]", "the name of eth1 has a line break"),
    ("vrfs/red/bgp/neighbors/0/password", "'\"", "both kinds of quote"),
    ("routing/static", [{"ipv4": "10.9.0.0/16", "nexthop": {"ipv4": "10.8.0.1"}}], "connected next hop"),
    ("routing/policy/from_ce/1/match", {"prefix": "sites"}, "two conditions on the prefix"),
    ("routing/community/tagged/value/0/_value", "1:1 1:2", "one community"),
    ("srv6/bgp", {"ipv4": ["ebgp"]}, "only to IBGP neighbors"),
])
def test_what_srv6d_cannot_do_is_refused(path, value, words):
    node = holder = sample("vpn")["nodes"]["pe1"]
    *parents, last = path.split("/")
    for step in parents:
        holder = holder[int(step) if step.isdigit() else step]
    holder[last] = value
    with pytest.raises(ValueError, match=words):
        render("pe1", node)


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
