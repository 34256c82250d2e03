"""BIRD and FRR as customers with the same addresses, AS and prefixes. A scripted peer is the far PE.

    bird (VRF bird) -\\
                      pe - far
    frr  (VRF frr)  -/
"""

import contextlib
import socket
import struct

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6

import bgp_bytes as bgp
from bgp_checks import (await_equal, await_error, await_peer, decoded_cleanly, installed, learned, own_sid,
                        peer, reloaded, tshark, was_never_reset)
from bgp_customers import AS, CE, HOSTS, PASSWORD, PE, PREFIXES, SETUP, BirdCustomer, FrrCustomer
from harness import Lab, Plan, wait_for
from harness.control import Controller
from scripted_peer import ScriptedPeer

CUSTOMERS = {"bird": BirdCustomer, "frr": FrrCustomer}
NUMBERS = {"bird": 1, "frr": 2}
REMOTE, SAME_AS = {4: "10.9.0.0/24", 6: "fd00:9::/64"}, "10.8.0.0/24"
FAR_SID = "5f00:0:9:e000::"
each_customer = pytest.mark.parametrize("name", CUSTOMERS)


def customer_plan(names):
    plan = Plan().host("far", "ip address add fd00:19::9/64 dev eth1", "ip route add default via fd00:19::1")
    plan.router("pe", """
        [node]
        address = fd00::1
        [port eth9]
        type = ethernet
        address = fd00:19::1/64
        [locator main]
        prefix = 5f00:0:1::/48
        [bgp]
        as = 65000
        [peer far]
        address = fd00:19::9
        passive = yes
        [vrf default]
        route = ::/0 via fd00:19::9
        [validation]
        enable = yes
        allow = fd00::/64
    """).link("far:eth1", "pe:eth9")
    for name in names:
        number = NUMBERS[name]
        plan.host(name, *SETUP, forwarding=True).link(f"{name}:eth1", f"pe:eth{number}")
        plan.add("pe", f"port eth{number}", "type = ethernet", f"vrf = {name}",
                 f"address = {PE[4]}/24, {PE[6]}/64")
        plan.add("pe", f"vrf {name}", f"route-target = 65000:{number}", f"rd = 65000:{number}")
        for version in (4, 6):
            plan.add("pe", f"peer {name}{version}", f"vrf = {name}", f"address = {CE[version]}", f"as = {AS}",
                     f"password = {PASSWORD}")
    return plan


def remote_route(prefix, *as_path):
    return bgp.vpn_update(prefix, "fd00:19::9", bgp.vpn_path(
        bgp.service(FAR_SID), bgp.target(65000, 1) + bgp.target(65000, 2)) | bgp.path(*as_path) | {
            bgp.COMMUNITIES: bgp.attribute(bgp.TRANSITIVE, bgp.COMMUNITIES, struct.pack("!HH", 65009, 9)),
            bgp.LARGE_COMMUNITIES: bgp.attribute(bgp.TRANSITIVE, bgp.LARGE_COMMUNITIES,
                                                 struct.pack("!III", 4200000009, 8, 7))})


@contextlib.contextmanager
def running(*names):
    with Lab(customer_plan(names)) as lab, ScriptedPeer.call(lab["far"], "fd00:19::9", "fd00::1") as lab.far:
        with decoded_cleanly(lab["pe"], *(f"eth{NUMBERS[name]}" for name in names)):
            lab.far.establish("10.0.0.9").send(remote_route(SAME_AS, AS), *(
                remote_route(prefix, 4200000009) for prefix in REMOTE.values()))
            lab.customers = {name: CUSTOMERS[name](lab[name]) for name in names}
            for name in names:
                for version in (4, 6):
                    wait_for(lambda: installed(lab["pe"], name, PREFIXES[version])
                             and lab.customers[name].route(REMOTE[version]), f"{name}'s routes", 30)
            yield lab


@pytest.fixture(scope="module")
def lab():
    with running(*CUSTOMERS) as lab:
        yield lab


@pytest.fixture
def own_lab(name):
    """For a test that ends a session."""
    with running(name) as lab:
        yield lab


def with_keys(lab, name, keys, sections=""):
    return reloaded(lab["pe"], (f"[peer {name}4]\n", f"{sections}\n[peer {name}4]\n{keys}\n"))


def vpn_route(lab, name, prefix):
    """What the far PE is sent for a customer's prefix, when it asks for all again."""
    lab.far.send(bgp.message(bgp.ROUTE_REFRESH, struct.pack("!HH", *bgp.family_of(prefix))))
    while True:
        for route in bgp.read_update(lab.far.expect(bgp.UPDATE)):
            if route.attributes and (route.prefix, route.rd) == (prefix, bgp.rd(65000, NUMBERS[name])):
                return route


@each_customer
@pytest.mark.parametrize("version", [4, 6])
def test_routes_cross_with_their_path_and_communities(lab, name, version):
    assert lab.customers[name].route(REMOTE[version]) == {
        "as_path": "65000 4200000009", "next_hop": PE[version], "med": 0, "extended": False,
        "communities": ["65009:9", "4200000009:8:7"]}
    attributes = vpn_route(lab, name, PREFIXES[version]).attributes
    assert attributes[bgp.AS_PATH] == (bgp.WELL_KNOWN, bgp.as_path(AS))
    assert attributes[bgp.COMMUNITIES] == (bgp.TRANSITIVE, struct.pack("!HH", 65100, 1))
    assert attributes[bgp.LARGE_COMMUNITIES] == (bgp.TRANSITIVE, struct.pack("!III", AS, 1, 2))
    assert attributes[bgp.EXTENDED_COMMUNITIES] == (bgp.TRANSITIVE, bgp.target(65000, NUMBERS[name]))
    assert attributes[bgp.PREFIX_SID] == (bgp.TRANSITIVE, bgp.service(own_sid(lab["pe"], name)))
    assert peer(lab["pe"], f"{name}{version}").items() >= {
        "address": CE[version], "vrf": name, "as": AS, "state": "established",
        "families": [f"ipv{version}"], "accepted": 1}.items()


@each_customer
@pytest.mark.parametrize("version", [4, 6])
def test_each_sid_leads_to_its_own_customer_and_the_answer_comes_back(lab, name, version):
    family, layer, protocol = (socket.AF_INET, IP, 4) if version == 4 else (socket.AF_INET6, IPv6, 41)
    remote = REMOTE[version].split("/")[0].removesuffix("0") + "5"
    wait_for(lambda: "bgp" in (shown := lab[name].run(f"ip -{version} route show {REMOTE[version]}").stdout)
             or "bird" in shown, "the customer's kernel to have the route")
    with lab[name].socket(family, socket.SOCK_DGRAM) as host, lab["far"].wire("eth1") as wire, \
            lab["far"].socket(socket.AF_INET6, socket.SOCK_RAW, protocol) as tunnel:
        host.bind((HOSTS[version], 7000))
        host.settimeout(10)
        packet = layer(src=remote, dst=HOSTS[version]) / UDP(sport=7001, dport=7000) / name
        tunnel.sendto(bytes(packet), (own_sid(lab["pe"], name), 0))
        text, sender = host.recvfrom(100)
        host.sendto(text, sender)
        assert wire.expect(lambda frame: frame[UDP].load == name.encode())[IPv6].dst == FAR_SID


@each_customer
def test_a_customers_routes_are_answered_for_in_validation(lab, name):
    ask = f"validate {own_sid(lab['pe'], name)} vpn 65000:{NUMBERS[name]}"
    assert lab["pe"].ctl_text(f"{ask} {PREFIXES[4]}", check=False).returncode == 0
    assert lab["pe"].ctl_text(f"{ask} {REMOTE[4]}", check=False).returncode == 1


@each_customer
def test_as_override(lab, name):
    customer = lab.customers[name]
    assert not customer.route(SAME_AS)
    with with_keys(lab, name, "as-override = yes"):
        await_equal(lambda: customer.route(SAME_AS).get("as_path"), "65000 65000")
    await_equal(lambda: customer.route(SAME_AS), {})


@each_customer
@pytest.mark.parametrize("version, default", [(4, "0.0.0.0/0"), (6, "::/0")])
def test_default_originate(lab, name, version, default):
    section = f"[peer {name}{version}]\n"
    with reloaded(lab["pe"], (section, section + "default-originate = yes\n")):
        await_equal(lambda: lab.customers[name].route(default).get("as_path"), "65000")
    await_equal(lambda: lab.customers[name].route(default), {})


@each_customer
def test_export_filter(lab, name):
    customer = lab.customers[name]
    rules = ("[filter out]\nrule = reject prefix 10.0.0.0/8 ge 25\nrule = accept prefix 10.0.0.0/8 le 24 "
             "community 65009:9 as 4200000009 set prepend 2 set med 30 set community 65000:5")
    with with_keys(lab, name, "export = out", rules):
        await_equal(lambda: customer.route(REMOTE[4]).get("as_path"), "65000 65000 65000 4200000009")
        route = customer.route(REMOTE[4])
        assert route["med"] == 30 and set(route["communities"]) == {"65000:5", "65009:9", "4200000009:8:7"}
        await_peer(lab["pe"], f"{name}4", sent=1)
    with with_keys(lab, name, "export = none"):
        await_equal(lambda: customer.route(REMOTE[4]), {})
    await_equal(lambda: customer.route(REMOTE[4]).get("as_path"), "65000 4200000009")


@each_customer
def test_import_filter(lab, name):
    def preferences():
        return [route["local_pref"] for route in learned(lab["pe"], f"peer {name}4 {PREFIXES[4]}")]

    with with_keys(lab, name, "import = in", f"[filter in]\nrule = accept community {AS}:1:3"):
        await_equal(lambda: installed(lab["pe"], name, PREFIXES[4]), [])
        assert "filter" in learned(lab["pe"], f"peer {name}4 {PREFIXES[4]}")[0]["unused"]
    with with_keys(lab, name, "import = in",
                   f"[filter in]\nrule = accept community {AS}:1:2 set local-pref 250"):
        await_equal(preferences, [250])
    await_equal(preferences, [100])
    assert was_never_reset(lab["pe"], f"{name}4")


@each_customer
def test_route_refresh_in_both_directions(lab, name):
    customer = lab.customers[name]
    heard = customer.routes_heard()
    customer.refresh()
    wait_for(lambda: customer.routes_heard() > heard, "our routes again")
    with lab["pe"].wire(f"eth{NUMBERS[name]}") as wire:
        lab["pe"].ctl(f"clear bgp {name}4 soft")
        wire.expect(lambda frame: bgp.MARKER in bytes(frame) and bgp.nlri(PREFIXES[4]) in bytes(frame), 15)
    assert was_never_reset(lab["pe"], f"{name}4")


def test_the_password_shows_only_in_the_config(lab):
    commands = ("show bgp", "show bgp bird4", "--json show bgp bird4", "show status", "metrics")
    assert PASSWORD not in lab["pe"].log() + "".join(lab["pe"].ctl_text(each).stdout for each in commands)
    assert PASSWORD in lab["pe"].ctl_text("show config").stdout


def test_metrics_pass_prometheus_and_name_each_peer(lab):
    metrics = lab["pe"].ctl_text("metrics").stdout
    lab["pe"].run("promtool check metrics", input=metrics)
    assert all(f'peer="{name}"' in metrics for name in ("far", "bird4", "bird6", "frr4", "frr6"))


@pytest.mark.parametrize("sender", [CE[4], PE[4]])
def test_a_session_is_visible_in_capture(lab, sender):
    file = lab.folder / "session.pcap"
    capture = lab["pe"].spawn("srv6ctl", "capture", "eth1", "-w", file, "count", 1,
                              f"src host {sender} and tcp port 179 and tcp[tcpflags] & tcp-push != 0")
    wait_for(lambda: (lab["pe"].ctl("clear bgp bird4 soft"), capture.poll() == 0)[1], "a segment")
    assert tshark(file, "bgp", "ip.src") == [sender]


@each_customer
def test_max_prefixes_ends_only_that_session(own_lab, name):
    pe, customer = own_lab["pe"], own_lab.customers[name]
    with with_keys(own_lab, name, "max-prefixes = 9"):
        customer.announce(*(f"172.17.{n}.0/24" for n in range(2)))
        await_peer(pe, f"{name}4", accepted=3)
        customer.announce(*(f"172.17.{n}.0/24" for n in range(9)))
        await_error(pe, f"{name}4", "prefixes", "9")
        await_equal(lambda: installed(pe, name, PREFIXES[4]), [])
        wait_for(lambda: "maximum number of prefixes" in customer.session().lower(), "the notification")
        assert installed(pe, name, PREFIXES[6])


@each_customer
def test_graceful_restart_keeps_routes_until_the_peer_has_sent_all(own_lab, name):
    pe, customer, extra = own_lab["pe"], own_lab.customers[name], "172.17.0.0/24"
    customer.announce(extra)
    own_lab.far.route(extra)
    customer.crash()
    wait_for(lambda: peer(pe, f"{name}4")["state"] != "established")
    assert installed(pe, name, extra) and pe.ctl(f"ping vrf {name} {HOSTS[4]} count 1")["received"] == 1
    customer.recover()
    while extra in own_lab.far.routes:
        own_lab.far.expect(bgp.UPDATE)
        assert set(PREFIXES.values()) <= set(own_lab.far.routes)
    assert installed(pe, name, PREFIXES[4])


@each_customer
def test_shutdown_messages_in_both_directions(own_lab, name):
    pe, customer = own_lab["pe"], own_lab.customers[name]
    with with_keys(own_lab, name, "enabled = no"):
        wait_for(lambda: "administrative shutdown" in customer.session().lower(), "our notification")
    await_peer(pe, f"{name}4", state="established")
    with Controller(pe) as monitor:
        monitor.stream("monitor")
        customer.shut_down("ticket 42")
        monitor.until(lambda line: f"{name}4" in str(line) and "ticket 42" in str(line))
    await_error(pe, f"{name}4", "shut", "ticket 42")
    await_equal(lambda: installed(pe, name, PREFIXES[4]), [])
