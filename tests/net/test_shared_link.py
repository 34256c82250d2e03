"""On a link with other nodes: their chatter is no drop, and the router is found as a Linux router is."""

import json
import socket

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import (
    ICMPv6EchoRequest, ICMPv6MLQuery, ICMPv6MLQuery2, ICMPv6MLReport, ICMPv6MLReport2, ICMPv6ND_NA,
    ICMPv6ND_NS, ICMPv6ND_RA, ICMPv6ND_RS, IPv6, IPv6ExtHdrHopByHop, RouterAlert,
)
from scapy.layers.l2 import ARP, LLC, STP, Dot1AD, Dot1Q, Dot3, Ether

from harness import Plan, wait_for
from small_labs import EAST, EAST_PORT, HOST_SETUP, NODE, WEST_PORT, counters_of, port_of

MAC, HOST_MAC, OTHER_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02", "02:00:00:00:00:03"
EVERYONE = "ff:ff:ff:ff:ff:ff"
LINK_LOCAL, LINUX_LINK_LOCAL = "fe80::ff:fe00:1", "fe80::1:ff:fe00:1"
ALL_NODES = Ether(src=HOST_MAC, dst="33:33:00:00:00:01")
ALERT = IPv6ExtHdrHopByHop(options=[RouterAlert()])


@pytest.fixture(scope="module")
def lab(start_module_lab):
    """On the host's eth2 is a Linux router, whose addresses are in the same groups."""
    plan = Plan().host("host", *HOST_SETUP).router("r", f"{NODE}{WEST_PORT}mac = {MAC}\n{EAST_PORT}")
    plan.host("linux", "ip -6 address flush dev eth1", f"ip address add {LINUX_LINK_LOCAL}/64 dev eth1",
              "ip address add fd00:c::1/64 dev eth1", forwarding=True)
    return start_module_lab(plan.link("host:eth1", "r:eth1").link("host:eth2", "linux:eth1"))


def to(mac):
    return Ether(src=HOST_MAC, dst=mac)


CHATTER = {
    "other-host": [to(OTHER_MAC) / IPv6(src="fd00:a::2", dst="fd00:a::3") / UDP()],
    "other-target": [
        to(EVERYONE) / ARP(hwsrc=HOST_MAC, psrc="192.0.2.9", pdst="192.0.2.3"),
        to(EVERYONE) / ARP(hwsrc=HOST_MAC, psrc="0.0.0.0", pdst="192.0.2.3"),
        to("33:33:ff:00:00:03") / IPv6(src="::", dst="ff02::1:ff00:3") / ICMPv6ND_NS(tgt="fd00:a::3"),
        ALL_NODES / IPv6(src="fe80::3", dst="ff02::1") / ICMPv6ND_NA(tgt="fd00:a::3", S=0),
    ],
    "other-vlan": [
        to(EVERYONE) / Dot1Q(vlan=9) / IP(src="10.9.0.1", dst="10.9.0.255") / UDP(),
        to(EVERYONE) / Dot1AD(vlan=9) / Dot1Q(vlan=9) / IP(src="10.9.0.1", dst="10.9.0.255"),
    ],
    "not-for-us": [
        to("33:33:00:00:00:02") / IPv6(src="fe80::3", dst="ff02::2") / ICMPv6ND_RS(),
        ALL_NODES / IPv6(src="fe80::3", dst="ff02::1") / ICMPv6ND_RA(routerlifetime=0),
        to("33:33:00:00:00:16") / IPv6(src="::", dst="ff02::16", hlim=1) / ALERT / ICMPv6MLReport2(),
        to("33:33:00:00:00:fb") / IPv6(src="fe80::3", dst="ff02::fb") / UDP(dport=5353),
        to("33:33:00:00:00:05") / IPv6(src="fe80::3", dst="ff02::5", nh=89) / bytes(36),
        to("01:00:5e:7f:ff:fa") / IP(src="192.0.2.9", dst="239.255.255.250") / UDP(dport=1900),
        to("01:00:5e:00:00:01") / IP(src="0.0.0.0", dst="224.0.0.1", proto=2, ttl=1) / bytes(8),
        to(EVERYONE) / IP(src="0.0.0.0", dst="255.255.255.255") / UDP(sport=68, dport=67),
        to(EVERYONE) / IP(src="192.0.2.9", dst="192.0.2.255") / UDP(dport=137),
        to(EVERYONE) / IP(src="10.9.0.1", dst="10.9.0.255") / UDP(dport=137),
        to(EVERYONE) / IP(src="169.254.0.9", dst="169.254.255.255") / UDP(dport=137),
        Ether(src=HOST_MAC, dst="01:80:c2:00:00:0e", type=0x88cc) / bytes(46),
        Dot3(src=HOST_MAC, dst="01:80:c2:00:00:00") / LLC() / STP(),
    ],
}


def drops(router):
    return {port["name"]: port["drops"] for port in router.ctl("show ports")["ports"] if port["drops"]}


@pytest.mark.parametrize("counter", CHATTER)
def test_what_is_for_others_is_counted_and_is_no_drop(lab, counter):
    before = counters_of(lab["r"])[counter]
    with lab["host"].wire("eth1") as wire:
        wire.send(*CHATTER[counter])
    assert lab["host"].ping(EAST[0])
    assert drops(lab["r"]) == {}
    assert counters_of(lab["r"])[counter] >= before + len(CHATTER[counter])


def test_a_port_that_is_down_drops_only_what_is_for_it(lab):
    router = lab["r"]
    router.ctl("port down west0")
    try:
        with lab["host"].wire("eth1") as wire:
            wire.send(*sum(CHATTER.values(), []), to(MAC) / IPv6(src="fd00:a::2", dst=EAST[0]) / UDP())
        wait_for(lambda: counters_of(router)["port-down"])
        assert drops(router) == {"west0": 1}
    finally:
        router.ctl("port up west0")
        router.ctl("clear counters")


def test_a_host_that_starts_causes_no_drop(lab):
    with lab["r"].wire("eth1") as wire:
        lab["host"].sh("; ".join([
            "cd /proc/sys/net/ipv6/conf/eth1", "echo 1 >accept_ra", "echo 1 >router_solicitations",
            "ip link set eth1 down", "ip link set eth1 up", HOST_SETUP[0], *HOST_SETUP[2:]]))
        wire.expect(lambda frame: ICMPv6ND_RS in frame, timeout=20)
    assert lab["host"].ping(EAST[0])
    assert drops(lab["r"]) == {}


@pytest.mark.parametrize("asked, answering", [
    ("fd00:a::", "fd00:a::1"), ("fe80::%eth1", LINK_LOCAL), (f"{LINK_LOCAL}%eth1", LINK_LOCAL),
    ("ff02::1%eth1", LINK_LOCAL), ("ff02::2%eth1", LINK_LOCAL), ("ff02::1:ff00:1%eth1", LINK_LOCAL),
    ("fd00:b::", "fd00:b::1"),
])
def test_every_address_of_a_router_is_answered_from_a_unicast_one(lab, asked, answering):
    with lab["host"].socket(kind=socket.SOCK_RAW, protocol=socket.IPPROTO_ICMPV6) as raw:
        address, _, link = asked.partition("%")
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, link.encode())
        raw.settimeout(10)
        raw.sendto(bytes(ICMPv6EchoRequest(cksum=0)), (address, 0))
        answers = iter(lambda: raw.recvfrom(2000), None)
        assert any(data[0] == 129 and source[0] == answering for data, source in answers)


def test_an_advertisement_of_the_anycast_address_overrides_no_other_router(lab):
    with lab["host"].wire("eth1") as wire:
        lab["host"].sh("ip neighbor flush dev eth1; ping -c1 -W5 fd00:a::")
        answer = wire.expect(lambda frame: frame[ICMPv6ND_NA].tgt == "fd00:a::")
    assert (answer.R, answer.S, answer.O) == (1, 1, 0)


def query(message, **fields):
    return ALL_NODES / IPv6(**{"src": "fe80::3", "dst": "ff02::1", "hlim": 1} | fields) / ALERT / message


def current_state(wire, source):
    wire.send(query(ICMPv6MLQuery2(mrd=10)))
    return wire.expect(lambda frame: frame[IPv6].src == source
                       and frame[ICMPv6MLReport2].records[0].rtype == 2)


def records(report):
    data = bytes(report[ICMPv6MLReport2])[8:]
    return sorted(data[at:at + 20] for at in range(0, len(data), 20))


def test_a_report_is_that_of_a_linux_router(lab):
    with lab["host"].wire("eth1") as near, lab["host"].wire("eth2") as far:
        reports = current_state(near, LINK_LOCAL), current_state(far, LINUX_LINK_LOCAL)
    ours, linux = ((report.dst, report[IPv6].dst, report.hlim, bytes(report[IPv6].payload)[:8],
                    records(report)) for report in reports)
    assert ours == linux


def test_only_a_valid_query_for_a_group_of_ours_is_answered(lab):
    lab["r"].ctl("clear counters")
    with lab["host"].wire("eth1") as wire:
        wire.send(query(ICMPv6MLQuery2(mrd=0), hlim=2), query(ICMPv6MLQuery2(mrd=0), src="fd00:a::2"),
                  query(ICMPv6MLQuery2(mrd=0, mladdr="ff02::1:ff00:99")),
                  query(ICMPv6MLQuery2(mrd=0, mladdr="ff02::1:ff00:1")))
        report = wire.expect(lambda frame: frame.src == MAC and frame[ICMPv6MLReport2].records[0].rtype == 2)
    assert (report.records_number, report.records[0].dst) == (1, "ff02::1:ff00:1")
    assert (counters_of(lab["r"])["bad-discovery"], counters_of(lab["r"])["mld-queried"]) == (2, 1)
    lab["r"].ctl("clear counters")


def test_a_querier_of_version_1_gets_a_report_for_each_group(lab):
    with lab["host"].wire("eth1") as wire:
        wire.send(query(ICMPv6MLQuery(mrd=10)))
        reports = [wire.expect(lambda frame: frame.src == MAC and ICMPv6MLReport in frame) for _ in range(4)]
    assert {report.mladdr for report in reports} == {"ff02::2", "ff05::2", "ff02::1:ff00:0", "ff02::1:ff00:1"}
    assert all(report[IPv6].dst == report.mladdr for report in reports)


@pytest.mark.parametrize("version", [1, 2])
def test_behind_a_switch_that_snoops(start_lab, version):
    plan = Plan().host("host", *HOST_SETUP).router("r", NODE + WEST_PORT).host("switch")
    lab = start_lab(plan.link("host:eth1", "switch:eth1").link("r:eth1", "switch:eth2"))
    # The switch comes last, so it must ask. It floods no group that it has not learned.
    lab["switch"].sh(f"""
        ip link add br0 type bridge mcast_snooping 1 mcast_mld_version {version} \
            mcast_query_response_interval 10 mcast_query_interval 100 mcast_startup_query_interval 20
        for n in 1 2; do ip link set eth$n master br0; bridge link set dev eth$n mcast_flood off; done
        ip link set br0 up
        ip link set br0 type bridge mcast_querier 1
    """)

    def learned(group):
        (table,) = json.loads(lab["switch"].run("bridge -json mdb show").stdout)
        return any((entry["port"], entry["grp"]) == ("eth2", group) for entry in table["mdb"])

    wait_for(lambda: learned("ff02::1:ff00:1"), "the switch to learn the group")
    wait_for(lambda: lab["host"].ping("fd00:a::1", wait=1), "an answer")
    lab["r"].config = lab["r"].config.replace("fd00:a::1/64", "fd00:a::1/64, fd00:a::77/64")
    lab["r"].ctl("reload")
    wait_for(lambda: learned("ff02::1:ff00:77"), "the switch to learn the new group")
    wait_for(lambda: lab["host"].ping("fd00:a::77", wait=1), "an answer")
    assert port_of(lab["r"], "west0")["drops"] == 0
