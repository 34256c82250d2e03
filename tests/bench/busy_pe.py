"""A PE as customers use it: many VRFs and routes, both directions, and every check on each customer's port.

The customers are VLANs of the memif device @in, and the core is @out. Each VRF has the same made-up share of
the Internet's table behind far PEs, and a subnet of each family on its port.
"""

import random
import socket
import struct

import workload

VRFS, ROUTES, RULES, FAR_PES, FLOWS_EACH_WAY = 100, 1_000_000, 100, 64, 4096
SIZES = {64: 7, 576: 4, 1500: 1}  # the simple IMIX
NEAR_HOSTS = {4: socket.inet_aton("10.0.0.2"), 16: workload.packed("fd00:a::2")}


def _service_sid(pe, vrf):
    return f"5f00:0:{pe:x}:{0xe000 + vrf:x}::"


def _rules(chance):
    """Only the last one matches the packets."""
    for _ in range(RULES - 1):
        aim = chance.choice([f"dst 10.{chance.randrange(1, 256)}.0.0/16",
                             f"dst-port {chance.randrange(10, 9999)}",
                             f"dst fd00:{chance.randrange(0x100, 0xffff):x}::/32 dst-port 9"])
        yield f"{chance.choice(['accept', 'drop'])} proto {chance.choice(['tcp', 'udp'])} {aim}"
    yield "accept"


def _checks(vrf, chance):
    return ["source-check = strict", f"acl-in = a{vrf}", "rate-in = 100G", f"[acl a{vrf}]",
            *(f"rule = {rule}" for rule in _rules(chance))]


def _customer(vrf, prefixes, checks):
    sink = workload.SINK_MAC
    return "\n".join([
        f"[port c{vrf}]", "type = memif", "device = in", "role = server", "socket = @in", f"vlan = {vrf}",
        f"mac = {workload.ROUTER_MAC}", f"vrf = v{vrf}", "address = 10.0.0.1/24, fd00:a::1/64",
        f"neighbor = 10.0.0.2 {sink}", f"neighbor = fd00:a::2 {sink}", *checks,
        f"[sid {_service_sid(1, vrf)}]", "behavior = End.DT46", f"vrf = v{vrf}", f"[vrf v{vrf}]",
        *(f"route = {prefix} sid {_service_sid(2 + number % FAR_PES, vrf)}"
          for number, prefix in enumerate(prefixes)), ""])


def build():
    """The config, that of its limit, and the frames for each of the two devices.

    The limit has the same ports and VRFs, with only default routes and with no checks or sampling.
    """
    chance = random.Random(4)
    prefixes = workload.internet(ROUTES / VRFS / (workload.IPV4_ROUTES + workload.IPV6_ROUTES))
    texts = workload.prefix_texts(prefixes)
    core = ("[node]\naddress = fd00::1\n[port out]\ntype = memif\nrole = server\nsocket = @out\n"
            f"mtu = 1600\nmac = {workload.ROUTER_MAC}\nneighbor = fd00:2::2 {workload.SINK_MAC}\n"
            "[vrf default]\nroute = ::/0 via fd00:2::2 port out\n")
    vrfs = range(1, VRFS + 1)
    config = core + "[flows]\n" + "".join(_customer(vrf, texts, _checks(vrf, chance)) for vrf in vrfs)
    limit = core + "".join(_customer(vrf, ["0.0.0.0/0", "::/0"], []) for vrf in vrfs)
    frames = {"in": [], "out": []}
    for flow, far in enumerate(workload.random_destinations(prefixes, FLOWS_EACH_WAY)):
        vrf, near = chance.randint(1, VRFS), NEAR_HOSTS[len(far)]
        there, back = chance.choices(list(SIZES), list(SIZES.values()), k=2)
        frame = workload.framed(workload.udp(near, far, flow, there))
        frames["in"].append(frame[:12] + struct.pack("!HH", 0x8100, vrf) + frame[12:])
        protocol = socket.IPPROTO_IPIP if len(far) == 4 else socket.IPPROTO_IPV6
        frames["out"].append(workload.framed(workload.ipv6(
            workload.packed(_service_sid(1, vrf)), protocol, workload.udp(far, near, flow, back))))
    return config, limit, frames
