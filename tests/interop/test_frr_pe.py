"""An SRv6 network with no static route, in which one PE is FRR 10 on Linux.

    ce1 - r1 ------ r2 - ce2        r1 reflects. From f to r2 costs 1000, so r1's repair path to r2
            \\      /                has to take f's End.X.
              f - ce3
"""

import contextlib
import json

import pytest

from bgp_checks import await_equal, own_sid, reloaded
from frr_guest import FrrGuest
from guest import Site
from harness import SRV6SIM, Lab, Plan, run, wait_for
from isis_labs import bfd_states, control_loop_held, muted, router, segments

FAR = ("10.0.3.2", "fd00:c3::2")
FRR = """
    segment-routing
     srv6
      encapsulation
       source-address fd00::f
      exit
      locators
       locator main
        prefix 5f00:0:f::/48 block-len 32 node-len 16 func-bits 16
    end
    configure
    router isis core
     net 49.0001.0000.0000.000f.00
     is-type level-2-only
     lsp-gen-interval 1
     spf-interval 1
     segment-routing srv6
      locator main
    end
    configure
    interface lo
     ipv6 router isis core
     isis passive
    interface eth0
     ipv6 router isis core
     isis network point-to-point
    interface eth1
     ipv6 router isis core
     isis network point-to-point
     isis metric 1000
    router bgp 65000
     bgp router-id 10.9.9.15
     no bgp default ipv4-unicast
     neighbor fd00::1 remote-as 65000
     neighbor fd00::1 update-source fd00::f
     neighbor fd00::1 capability extended-nexthop
     neighbor fd00::1 timers connect 1
     segment-routing srv6
      locator main
     exit
     address-family ipv4 vpn
      neighbor fd00::1 activate
     exit
     address-family ipv6 vpn
      neighbor fd00::1 activate
     exit
    exit
    router bgp 65000 vrf red
     bgp router-id 10.9.9.15
""" + "".join(f"""
     address-family {family} unicast
      redistribute connected
      sid vpn export auto
      rd vpn export 65000:15
      rt vpn both 65000:100
      import vpn
      export vpn
     exit
""" for family in ("ipv4", "ipv6"))


def add_pe(plan, number, ports, peer):
    plan.router(f"r{number}", router(number, ports, f"""
[port site]\ntype = ethernet\nvrf = red\naddress = 10.0.{number}.1/24, fd00:c{number}::1/64
[bgp]\nas = 65000\n[peer other]\n{peer}\n[vrf red]\nroute-target = 65000:100
[validation]\nenable = yes\nallow = isis
"""))
    plan.host(f"ce{number}", f"ip address add 10.0.{number}.2/24 dev eth1",
              f"ip address add fd00:c{number}::2/64 dev eth1 nodad",
              f"ip route add default via 10.0.{number}.1", f"ip route add default via fd00:c{number}::1")
    plan.link(f"ce{number}:eth1", f"r{number}:site")


def make_plan():
    plan = Plan().host("f")
    add_pe(plan, 1, {"east": "bfd = yes\nbfd-interval = 200", "south": "address = fd00:1f::1/64"},
           "accept = fd00::/64\nreflect = yes")
    add_pe(plan, 2, {"west": "bfd = yes", "south": "address = fd00:2f::2/64"}, "address = fd00::1")
    for link in ("r1:east r2:west", "r1:south f:west", "r2:south f:east"):
        plan.link(*link.split(), 1600)
    return plan


@pytest.fixture(scope="module")
def network():
    with Lab(make_plan()) as lab:
        frr = FrrGuest(lab["f"])
        frr.configure(FRR)
        yield lab, frr


@pytest.fixture
def lab(network):
    lab = network[0]
    wait_for(lambda: all(lab["ce1"].ping(host, wait=1) for host in (*FAR, "10.0.2.2")), timeout=180)
    return lab


@pytest.fixture
def frr(network, lab):
    return network[1]


@contextlib.contextmanager
def overriding(frr, route):
    """A route in the guest's kernel, which wins over FRR's."""
    frr.run(f"ip -6 route add {route} metric 1")
    try:
        yield
    finally:
        frr.run(f"ip -6 route del {route} metric 1")


def why(lab, host):
    return lab["r1"].ctl(f"why vrf red {host}", check=False)


def test_customers_of_all_three_reach_each_other(frr):
    for host in ("10.0.1.2", "fd00:c1::2", "10.0.2.2", "fd00:c2::2"):
        wait_for(lambda: Site(frr, "ce3").ping(host), host, timeout=60)


# Before any test silences a link, since `why` doubts one that BFD has just let back.
@pytest.mark.parametrize("host", FAR)
def test_why_finds_a_healthy_linux_pe_ok(lab, host):
    assert why(lab, host)["verdict"] == "ok"


def test_frr_reads_our_locator_and_sids(lab, frr):
    (r1,) = (node for node in lab["r1"].ctl("show topology")["nodes"] if node["name"] == "r1")
    lsp = frr.vtysh("show isis database detail r1.00-00")
    assert "SRv6 Locator: 5f00:0:1::/48" in lsp and "SID value: 5f00:0:1::" in lsp
    sids = [sid["sid"] for link in r1["links"] for sid in link["sids"]]
    assert len(sids) == 2 and all(f"SRv6 End.X SID: {sid}," in lsp for sid in sids)


def test_frr_s_router_advertisements_are_no_drops(lab, frr):
    with lab["r1"].wire("south") as wire:
        frr.configure("interface eth0\nno ipv6 nd suppress-ra\nipv6 nd ra-interval 1")
        wait_for(lambda: wire.drain(lambda frame: frame.haslayer("ICMPv6ND_RA")), timeout=30)
    assert lab["r1"].ctl("show counters all")["counters"]["multicast"] == 0


def test_a_repair_path_takes_frr_s_end_x(lab, frr):
    r1 = lab["r1"]
    end_x, end = wait_for(lambda: segments(r1, "5f00:0:2::/48"), "a repair path", timeout=60)
    assert end_x.startswith("5f00:0:f:") and end == "5f00:0:2::"
    wait_for(lambda: bfd_states(r1) == ["up"])
    # FRR gives End.X a link-local next hop, with which Linux 6.12 forwards nothing to another link.
    with overriding(frr, f"{end_x} encap seg6local action End.X nh6 fd00:2f::2 dev eth1"):
        with control_loop_held(r1), muted(lab["r2"], "west"), lab["f"].wire("west") as wire:
            wait_for(lambda: lab["ce1"].ping("10.0.2.2", wait=0.3)
                     and wire.drain(lambda frame: frame.haslayer("IPv6") and frame["IPv6"].dst == end_x))


def test_its_stand_in_has_its_end_x_and_its_sites_are_said_to_be_left_out(lab, tmp_path):
    repair = wait_for(lambda: segments(lab["r1"], "5f00:0:2::/48"), "a repair path", timeout=60)
    wait_for(lambda: bfd_states(lab["r1"]) == bfd_states(lab["r2"]) == ["up"])
    for node in lab.routers:
        (tmp_path / f"{node.name}.json").write_text(node.ctl_text("snapshot").stdout)
    routes = run(SRV6SIM, tmp_path, "--json", "run", "-",
                 input="settle\nctl r1 show routes 5f00:0:2::/48 all")
    assert json.loads(routes.stdout)["routes"][-1]["segments"] == repair
    answer = json.loads(run(SRV6SIM, tmp_path, "--json", "what-if", "link", "down", "r1:east").stdout)
    assert len(answer["moved"]) == 1 and answer["gap_ms"] < 50
    assert any("sites are left out: other of r1 (fd00::f)" in said for said in answer["unmodelled"])


def test_why_does_not_blame_the_core_for_a_host_that_ignores_ping(lab, frr):
    ce3 = Site(frr, "ce3")
    ce3.run("sysctl -qw net.ipv4.icmp_echo_ignore_all=1")
    try:
        answer = why(lab, FAR[0])
    finally:
        ce3.run("sysctl -qw net.ipv4.icmp_echo_ignore_all=0")
    assert answer["verdict"] == "unknown" and "though f (fd00::f) does" in answer["summary"]


def test_why_names_a_sid_that_linux_lacks(lab, frr):
    (route,) = lab["r1"].ctl(f"show routes vrf red {FAR[0]}")["routes"]
    with overriding(frr, f"unreachable {route['sid']}"):
        answer = why(lab, FAR[0])
    assert (answer["cause"], answer["node"]) == ("no-such-sid", "fd00:1f::f")


@pytest.mark.parametrize("command", ["audit", "audit isis"])
def test_audit_does_not_call_a_linux_pe_down(lab, command):
    text = lab["r1"].ctl_text(command, check=False).stdout
    assert "its node answers ping at fd00::f" in text and "down" not in text


def test_frr_reads_the_sid_of_our_internet_table(lab, frr):
    """That is as far as FRR 10.3 goes: in its default VRF it neither encapsulates nor announces a SID."""
    prefixes = {"ipv4": "198.51.100.0/24", "ipv6": "2001:db8:1::/48"}
    routes = "".join(f"route = {prefix} blackhole\n" for prefix in prefixes.values())
    frr.configure("router bgp 65000\n" + "".join(
        f"address-family {family} unicast\nneighbor fd00::1 activate\nexit\n" for family in prefixes))

    def sids(family):
        paths = json.loads(frr.vtysh(f"show bgp {family} unicast {prefixes[family]} json")).get("paths", [])
        return [(path.get("remoteSid"), path["nexthops"][0]["ip"]) for path in paths if path.get("valid")]

    with reloaded(lab["r1"], ("[bgp]", f"[vrf default]\nsrv6 = yes\nannounce = static\n{routes}[bgp]")):
        for family in prefixes:
            await_equal(lambda: sids(family), [(own_sid(lab["r1"], "default"), "fd00::1")], 90)


def test_frr_s_reflector_keeps_a_path_alive(lab, frr):
    """FRR announces no discriminator, so it is given the one that we assume: the words of fd00::f, XORed."""
    def path():
        return lab["r2"].ctl("show policies")["policies"][0]["paths"][0]

    policy = ("[policy far]\nendpoint = fd00::f\npath = 1 segments 5f00:0:1::\n"
              "liveness = yes\nliveness-interval = 500\n")
    with reloaded(lab["r2"], ("[bgp]", policy + "[bgp]")):
        wait_for(lambda: "announces no S-BFD discriminator" in path().get("unused", ""), timeout=30)
        frr.configure(f"bfd\nsbfd reflector source-address fd00::f discriminator {0xfd00000f}")
        wait_for(lambda: path()["active"], "FRR's answer", timeout=30)
        frr.configure("bfd\nno sbfd reflector all")
        wait_for(lambda: not path()["active"], "the path to fall", timeout=30)


def test_frr_s_initiator_comes_up_by_our_reflector(lab, frr):
    peer = ("peer fd00::1 bfd-mode sbfd-init bfd-name r1 multihop local-address fd00::f "
            f"remote-discr {0xfd000001}")
    frr.configure(f"bfd\n{peer}")
    wait_for(lambda: [each["status"] for each in json.loads(frr.vtysh("show bfd peers json"))] == ["up"],
             "FRR's session", timeout=30)
    frr.configure(f"bfd\nno {peer}")


def set_level(frr, level):
    """On a circuit that is up already, FRR floods nothing at the new level."""
    frr.configure(f"interface eth0\nno ipv6 router isis core\nrouter isis core\nis-type {level}\n"
                  "interface eth0\nipv6 router isis core\nisis network point-to-point")


def test_frr_is_a_pe_at_level_1_behind_our_border_router(lab, frr):
    """FRR's BGP takes no default route to a next hop, so r1 leaks what r2 announces."""
    def isis_ports(router):
        return {each["port"]: each["level"] for each in lab[router].ctl("show isis")["adjacencies"]
                if each["state"] == "up"}

    border = ("[isis]\n", "[isis]\nlevel = 1-2\nleak = 5f00::/16, fd00::/64\n")
    with reloaded(lab["r1"], border), reloaded(lab["r2"], ("[port south]\n", "[port south]\nenabled = no\n")):
        set_level(frr, "level-1")
        try:
            await_equal(lambda: {port: str(level) for port, level in isis_ports("r1").items()},
                        {"east": "2", "south": "1"}, 60)
            wait_for(lambda: "SRv6 Locator: 5f00:0:2::/48" in frr.vtysh("show isis database detail"),
                     "r2's locator at level 1", timeout=60)
            wait_for(lambda: "5f00:0:f::/48" in str(lab["r2"].ctl("show isis database r1")),
                     "FRR's locator at level 2", timeout=60)
            wait_for(lambda: all(lab["ce2"].ping(host, wait=1) for host in FAR), timeout=120)
        finally:
            set_level(frr, "level-2-only")
