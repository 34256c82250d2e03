"""A Linux host that is told nothing gets its addresses: by SLAAC, and from a dnsmasq behind the far PE."""

import json
import socket
import struct

import pytest
from scapy.layers.inet6 import ICMPv6ND_RA, ICMPv6NDOptMTU, ICMPv6NDOptRDNSS
from scapy.utils import wrpcap

from harness import Plan, run, wait_for
from small_labs import counters_of, one_router

KEYS = ("router-advertisements = yes", "dns = fd00:b::53", "dhcp-relay = 198.51.100.2",
        "dhcp-circuit-id = floor2")
DNSMASQ = ("dnsmasq --no-daemon --conf-file=/dev/null --port=0 --no-ping --leasefile-ro "
           "--dhcp-circuitid=set:upstairs,floor2 --dhcp-option=tag:upstairs,option:domain-name,upstairs "
           "--dhcp-range=192.0.2.100,192.0.2.100,255.255.255.0")
ON_LEASE = """#!/bin/sh
[ "$1" = bound ] || exit 0
ip address replace "$ip/$mask" dev "$interface"
ip route replace default via "$router"
echo "$ip/$mask $router $domain"
"""
RTNLGRP_ND_USEROPT = 20


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = Plan.shipped("relay").host("ce1").add("pe1", "port red0", "mtu = 1400", *KEYS)
    plan.nodes["ce1"]["sysctls"] = {"net.ipv6.conf.eth1.accept_ra": 1, "net.ipv6.conf.eth1.accept_dad": 0}
    lab = start_module_lab(plan)
    (lab.folder / "on-lease").write_text(ON_LEASE)
    (lab.folder / "on-lease").chmod(0o755)
    return lab


def slaac_addresses(host):
    links = json.loads(host.run("ip -json -6 address show dev eth1 dynamic").stdout)
    return {own["local"]: own for link in links for own in link["addr_info"] if own}


def default_router(host):
    return [route["gateway"] for route in json.loads(host.run("ip -json -6 route show default").stdout)]


def reload_with(router, old, new):
    router.config = router.config.replace(old, new)
    router.ctl("reload")


def udhcpc(host, *options):
    return host.spawn("busybox", "udhcpc", "-fq", "-T1", "-t30", "-n", "-ieth1", "-s./on-lease", *options)


def test_dhcp_with_the_server_behind_the_far_pe(lab):
    client = udhcpc(lab["ce1"])
    wait_for(lambda: counters_of(lab["pe1"])["dhcp-no-server"], "the server's host to refuse")
    lab["ce2"].spawn(DNSMASQ)
    assert client.communicate(timeout=60)[0] == "192.0.2.100/24 192.0.2.1 upstairs\n"
    assert lab["ce1"].ping("198.51.100.2")
    assert udhcpc(lab["ce1"], "-B").communicate(timeout=60)[0].startswith("192.0.2.100/24")


def test_slaac_gives_an_address_a_route_and_the_mtu(lab):
    host = lab["ce1"]
    (address,) = wait_for(lambda: slaac_addresses(host), "an address", timeout=30)
    assert address.startswith("fd00:a::") and default_router(host)[0].startswith("fe80::")
    assert host.run("cat /proc/sys/net/ipv6/conf/eth1/mtu").stdout == "1400\n"
    assert host.ping("fd00:b::2")


def test_a_reload_renumbers_the_host_and_withdraws_the_old_dns_server(lab):
    host, router = lab["ce1"], lab["pe1"]
    wait_for(lambda: slaac_addresses(host), "an address", timeout=30)
    with host.wire("eth1") as wire, host.socket(socket.AF_NETLINK, socket.SOCK_RAW) as options:
        options.bind((0, 1 << RTNLGRP_ND_USEROPT - 1))
        options.settimeout(30)
        router.config = router.config.replace("fd00:b::53", "fd00:b::54")
        reload_with(router, "fd00:a::1/64", "fd00:c::1/64")
        frame = wire.expect(lambda frame: frame[ICMPv6NDOptRDNSS].dns == ["fd00:b::54"], timeout=30)
        withdrawal = struct.pack("!BBHI", 25, 3, 0, 0) + socket.inet_pton(socket.AF_INET6, "fd00:b::53")
        wait_for(lambda: withdrawal in options.recv(4096), "the kernel to hand the option on")
    states = {address[:7]: "deprecated" in own for address, own in slaac_addresses(host).items()}
    assert states == {"fd00:a:": True, "fd00:c:": False}
    wrpcap(str(lab.folder / "ra.pcap"), frame)
    fields = ("checksum.status", "nd.ra.router_lifetime", "opt.mtu", "opt.prefix",
              "opt.prefix.valid_lifetime", "opt.rdnss", "opt.rdnss.lifetime")
    seen = run("tshark", "-nr", lab.folder / "ra.pcap", "-Y!_ws.expert", "-Tfields",
               *(f"-eicmpv6.{field}" for field in fields)).stdout
    assert seen.split() == ["1", "1800", "1400", "fd00:c::,fd00:a::", "2592000,0",
                            "fd00:b::54,fd00:b::53", "1800,0"]


def test_the_host_is_told_when_the_router_stops_or_no_longer_advertises(lab):
    host, router = lab["ce1"], lab["pe1"]
    wait_for(lambda: default_router(host), "a default route", timeout=30)
    router.stop()
    wait_for(lambda: not default_router(host), "the route to go")
    router.start()
    wait_for(lambda: default_router(host), "the route to return", timeout=30)
    with host.wire("eth1") as wire:
        reload_with(router, "router-advertisements = yes", "")
        wire.expect(lambda frame: frame[ICMPv6ND_RA].routerlifetime == 0, timeout=30)
    wait_for(lambda: not default_router(host), "the route to go")


def test_looking_for_a_bgp_neighbor_on_the_port_does_not_take_the_default_route_back(start_lab):
    lab = start_lab(one_router().host("host").add("r", "port west0", "router-advertisements = yes"))
    with lab["host"].wire("eth1") as wire:
        lab["r"].config += "[bgp]\nas = 65000\n[peer next]\nport = west0\n"
        lab["r"].ctl("reload")
        looking = wire.expect(lambda frame: ICMPv6ND_RA in frame and ICMPv6NDOptMTU not in frame, timeout=30)
    assert looking.routerlifetime == 1800
