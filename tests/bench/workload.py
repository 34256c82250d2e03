"""The configs, packets and route tables that are measured."""

import random
import socket
import struct

ROUTER_MAC, SINK_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"
END, SERVICE, FAR_SERVICE = "5f00:0:1::", "5f00:0:1:e000::", "5f00:0:2:e000::"
CUSTOMER_SIZE, FLOWS = 64, 64
IPV4_ROUTES, IPV6_ROUTES = 1_000_000, 200_000

# Rough shares of each prefix length in the Internet's tables, in percent.
IPV4_LENGTHS = {24: 61, 23: 10, 22: 11.5, 21: 5.4, 20: 4.7, 19: 2.6, 18: 1.4, 17: .9, 16: 1.4, 15: .2,
                14: .12, 13: .06, 12: .03, 11: .01, 10: .004, 8: .002}
IPV6_LENGTHS = {48: 47, 47: 3, 46: 2.5, 45: 1, 44: 10, 42: 1.5, 40: 10, 38: 1, 36: 4, 35: 1, 34: 2, 33: 2,
                32: 12, 29: 2.5, 28: .1, 24: .02}


def packed(address):
    return socket.inet_pton(socket.AF_INET6, address)


def ipv6(destination, next_header, payload, source=packed("fd00:a::2")):
    return struct.pack("!IHBB", 6 << 28, len(payload), next_header, 64) + source + destination + payload


def udp(source, destination, flow, size):
    """A packet between addresses of 4 or 16 octets."""
    length = size - (20 if len(source) == 4 else 40)
    datagram = struct.pack("!HHHH", 10000 + flow, 9, length, 1).ljust(length, b"\0")
    if len(source) == 16:
        return ipv6(destination, socket.IPPROTO_UDP, datagram, source)
    header = struct.pack("!HHIBBH4s4s", 0x4500, size, 0, 64, socket.IPPROTO_UDP, 0, source, destination)
    checksum = -int.from_bytes(header, "big") % 0xffff
    return header[:10] + struct.pack("!H", checksum) + header[12:] + datagram


def customer(destination, flow):
    source = socket.inet_aton("192.0.2.2") if len(destination) == 4 else packed("fd00:a::2")
    return udp(source, destination, flow % FLOWS, CUSTOMER_SIZE)


def packet(work, flow, destination=None):
    """`destination` is what the work looks up: the next segment for End, else the customer's."""
    inner = customer(destination if destination and work != "End" else packed("fd00:b::2"), flow)
    if work == "End":
        srh = bytes([41, 2, 4, 1, 0, 0, 0, 0]) + (destination or packed(FAR_SERVICE))
        return ipv6(packed(END), 43, srh + inner)
    return ipv6(packed(SERVICE), 41 if inner[0] >> 4 == 6 else 4, inner) if work == "End.DT46" else inner


def framed(ip):
    addresses = bytes.fromhex((ROUTER_MAC + SINK_MAC).replace(":", ""))
    return addresses + (b"\x86\xdd" if ip[0] >> 4 == 6 else b"\x08\x00") + ip


def write_packets(file, packets):
    """Gives the arguments by which the C programs read them."""
    file.write_bytes(b"".join(packets))
    return file, len(packets[0])


def config(work, kind, prefixes=(), io="auto"):
    """A router that does the work between the ports "in" and "out", for these prefixes too."""
    ethernet = kind != "tun"
    next_hop = "via fd00:2::2 port out" if ethernet else "port out"
    link = f"type = {kind}\n" + f"mac = {ROUTER_MAC}\n" * ethernet + f"io = {io}\n" * (io != "auto")
    link += "role = server\n" * (kind == "memif")
    neighbor = f"neighbor = fd00:2::2 {SINK_MAC}\n" * ethernet
    sections = {
        "node": "address = fd00::1",
        "port in": link + "vrf = red" * (work == "H.Encaps.Red"),
        "port out": link + neighbor + "vrf = red" * (work == "End.DT46"),
        f"sid {END}": "behavior = End",
        f"sid {SERVICE}": "behavior = End.DT46\nvrf = red",
        "vrf default": "" if work == "End.DT46" else f"route = ::/0 {next_hop}",
        "vrf red": "",
    }
    targets = [f"sid 5f00:0:{2 + n:x}:e000::" for n in range(256)] if work == "H.Encaps.Red" else [next_hop]
    sections["vrf default" if work == "End" else "vrf red"] += "".join(
        f"\nroute = {prefix} {targets[n % len(targets)]}"
        for n, prefix in enumerate(["fd00:b::/64", *prefixes]))
    return "".join(f"[{name}]\n{lines}\n" for name, lines in sections.items())


def _prefixes(count, lengths, bits, address, chance):
    found = {}
    while len(found) < count:
        for length in chance.choices(list(lengths), list(lengths.values()), k=count - len(found)):
            found[address() >> (bits - length) << (bits - length), length] = None
    return [(network.to_bytes(bits // 8, "big"), length) for network, length in found]


def internet(share=1):
    """(network, length) in no order. IPv4 is spread evenly, and IPv6 clusters in allocations of /32."""
    chance = random.Random(1)
    first_octets = [octet << 24 for octet in range(1, 224) if octet not in (10, 127, 169, 192, 198)]
    registries = [0x2001, *range(0x2400, 0x2410), *range(0x2600, 0x2610), *range(0x2800, 0x2808),
                  *range(0x2a00, 0x2a14), 0x2c0f]
    allocations = [chance.choice(registries) << 112 | chance.getrandbits(16) << 96
                   for _ in range(int(40_000 * share))]
    return (_prefixes(int(IPV4_ROUTES * share), IPV4_LENGTHS, 32,
                      lambda: chance.choice(first_octets) | chance.getrandbits(24), chance)
            + _prefixes(int(IPV6_ROUTES * share), IPV6_LENGTHS, 128,
                        lambda: chance.choice(allocations) | chance.getrandbits(96), chance))


def covering(prefixes):
    """The /8s and /16s that hold them: so few that their table stays in the cache."""
    heads = {(network[:1 if len(network) == 4 else 2], len(network)) for network, _ in prefixes}
    return [(head.ljust(size, b"\0"), 8 * len(head)) for head, size in sorted(heads)]


def prefix_texts(prefixes):
    return [f"{socket.inet_ntop(socket.AF_INET if len(network) == 4 else socket.AF_INET6, network)}/{length}"
            for network, length in prefixes]


def random_destinations(prefixes, count):
    """Each is a random address in a random one of the prefixes."""
    chance = random.Random(2)
    return [(int.from_bytes(network, "big") | chance.getrandbits(8 * len(network) - length))
            .to_bytes(len(network), "big") for network, length in chance.choices(prefixes, k=count)]
