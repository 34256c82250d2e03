"""`compress`: the containers of RFC 9800, and that packing never changes where a packet goes."""

import random
from collections import defaultdict

import pytest

from replay import replay
from srv6_bytes import IPV6, ROUTING, datagram, ip6, srh, without_label

INGRESS = "[node]\naddress = fd00::99\n[port site]\ntype = tun\nvrf = red\n"


def sids(pattern, count):
    return [pattern.format(number) for number in range(1, count + 1)]


@pytest.mark.parametrize("keys, segments, containers", [
    ("next-csid", ["5f00:0:3::", "5f00:0:2::", "5f00:0:4:e000::"], ["5f00:0:3:2:4:e000::"]),
    ("next-csid", sids("5f00:0:{}::", 6), ["5f00:0:1:2:3:4:5:6"]),
    ("next-csid", sids("5f00:0:{}::", 7), ["5f00:0:1:2:3:4:5:6", "5f00:0:7::"]),
    ("next-csid", [*sids("5f00:0:{}::", 5), "5f00:0:6:e000::"], ["5f00:0:1:2:3:4:5:0", "5f00:0:6:e000::"]),
    ("next-csid", ["5f00:0:1::", "5f00:1:2::", "5f00:1:3::"], ["5f00:0:1::", "5f00:1:2:3::"]),
    ("next-csid", ["5f00:0:1::", "5f00:0:2::1"], ["5f00:0:1::", "5f00:0:2::1"]),
    ("next-csid\nblock-length = 48", sids("5f00:0:b:{}::", 8), ["5f00:0:b:1:2:3:4:5", "5f00:0:b:6:7:8::"]),
    ("replace-csid\nblock-length = 48", sids("5f00:0:b:{}:1::", 7),
     ["5f00:0:b:1:1::", "5:1:4:1:3:1:2:1", "::7:1:6:1"]),
    ("replace-csid\ncsid-length = 16", sids("5f00:0:{}::", 4), ["5f00:0:1::", "::4:3:2"]),
    ("replace-csid", [*sids("5f00:0:{}:1::", 2), "5f00:1:3:1::"], ["5f00:0:1:1::", "::2:1", "5f00:1:3:1::"]),
], ids=["with-service", "full", "one-over", "service-does-not-fit", "two-blocks", "long-sid", "figure-2",
        "figure-5", "replace-16", "replace-two-blocks"])
def test_containers(keys, segments, containers):
    config = (f"{INGRESS}[port core]\ntype = tun\n[vrf default]\nroute = ::/0 port core\n"
              f"[vrf red]\nroute = ::/0 sid {segments[-1]} policy p\n"
              f"[policy p]\nsegments = {' '.join(segments[:-1])}\nreduced = no\ncompress = {keys}")
    (sent,) = replay(config, site=[datagram(6)]).raw("core")
    header = srh(IPV6, containers[::-1], len(containers) - 1)
    assert without_label(sent) == ip6("fd00::99", containers[0], ROUTING, header + datagram(6, 63), 63)


NODES = range(1, 5)
# A block for each way to write a list, with its CSID length. 5f00:f::/32 has SIDs that are never packed.
BLOCKS = {"no": (0xa, 16), "next-csid": (0xb, 16), "replace-csid": (0xc, 32)}
WHOLE = 0xf
PLAIN, POPPING, ADJACENCY, SERVICE = 0x10, 0x11, 0x20, 0xe000


def sid(block, node, function):
    return f"5f00:{block:x}:{node}:{function:x}::" + "1" * (block == WHOLE)


def mesh(own):
    """A port to every other node, so that each packet which arrives somewhere is a visit."""
    others = [node for node in NODES if node != own]
    routes = [f"route = 5f00:{block:x}:{node}::/48 port n{node}"
              for node in others for block in [WHOLE, *(block for block, _ in BLOCKS.values())]]
    return "\n".join([*(f"[port n{node}]\ntype = tun" for node in others), "[vrf default]", *routes, ""])


def node_config(own):
    lines = [f"[node]\naddress = fd00::{own}\n[port in]\ntype = tun\n[port site]\ntype = tun\nvrf = red",
             "[vrf red]\nroute = ::/0 port site", mesh(own)]
    for compress, (block, length) in [*BLOCKS.items(), ("no", (WHOLE, 16))]:
        flavor = compress.replace("no", "")
        lines.append(f"[locator l{block}]\nprefix = 5f00:{block:x}:{own}::/48\ncsid-length = {length}")
        behaviors = {PLAIN: ("End", flavor), POPPING: ("End", f"psp {flavor}"),
                     SERVICE: ("End.DT46\nvrf = red", flavor.replace("next-csid", "")),
                     **{ADJACENCY + node: (f"End.X\nport = n{node}", flavor) for node in set(NODES) - {own}}}
        for function, (behavior, flavors) in behaviors.items():
            lines += [f"[sid {sid(block, own, function)}]", f"behavior = {behavior}",
                      f"flavors = {flavors}" if flavors else ""]
    return "\n".join(lines)


def random_list(chance):
    """(node, function, whether it is a whole SID) for each segment.

    REPLACE-CSID cannot leave a sequence of one SID (RFC 9800 6.4), so those that are packed come two or more.
    """
    segments = []
    for _ in range(chance.randint(1, 2)):
        for whole in [False] * chance.randint(2, 7) + [True] * chance.randint(0, 1):
            node = chance.choice(NODES)
            adjacency = ADJACENCY + chance.choice([other for other in NODES if other != node])
            segments.append((node, chance.choice([PLAIN, POPPING, adjacency]), whole))
    return [*segments, (chance.choice(NODES), SERVICE, chance.random() < 0.2)]


def itinerary(segments):
    nodes = []
    for node, function, _ in segments:
        nodes += [node, function - ADJACENCY] if function - ADJACENCY in NODES else [node]
    return [node for node, before in zip(nodes, [None, *nodes]) if node != before]


def ingress_config(trips):
    routes, policies = [], []
    for number, (segments, compress, reduced) in enumerate(trips):
        *path, service = (sid(WHOLE if whole else BLOCKS[compress][0], node, function)
                          for node, function, whole in segments)
        routes.append(f"route = fd00:b::{number}:1 sid {service} policy p{number}")
        policies.append(f"[policy p{number}]\nsegments = {' '.join(path)}\ncompress = {compress}\n"
                        f"reduced = {reduced}")
    return "\n".join([INGRESS, mesh(None), "[vrf red]", *routes, *policies])


def test_any_list_visits_the_same_nodes_however_it_is_packed():
    chance = random.Random(9800)
    lists = [random_list(chance) for _ in range(200)]
    trips = [(segments, compress, chance.random() < 0.5) for segments in lists for compress in BLOCKS]

    def customer(number, hops):
        return datagram(6, hops, destination=f"fd00:b::{number}:1", data=number.to_bytes(2, "big"))

    visits, delivered, waiting = defaultdict(list), {}, defaultdict(list)

    def collect(result):
        assert result.drops == {}
        for port, data in result.sent:
            number = int.from_bytes(data[-2:], "big")
            if port == "site":
                delivered[number] = data
            else:
                visits[number].append(int(port[1:]))
                waiting[int(port[1:])].append(data)

    collect(replay(ingress_config(trips), site=[customer(number, 64) for number in range(len(trips))]))
    lengths = {int.from_bytes(data[-2:], "big"): len(data) for queue in waiting.values() for data in queue}
    while waiting:
        node = max(waiting, key=lambda node: len(waiting[node]))
        collect(replay(node_config(node), *(("in", data) for data in waiting.pop(node))))

    for number, (segments, compress, _) in enumerate(trips):
        assert visits[number] == itinerary(segments), (compress, segments)
        assert delivered[number] == customer(number, 63 - len(visits[number]))
    plain, *packed = (sum(lengths[number] for number in range(first, len(trips), 3)) for first in range(3))
    assert max(packed) < 0.8 * plain
