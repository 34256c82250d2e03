"""What a customer does: traceroute, and a TCP transfer."""

import hashlib
import random
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple


class Hop(NamedTuple):
    """`address` is None for a star, `flag` is like "!N", and `extensions` is what -e prints in <>."""

    address: str | None
    flag: str = ""
    extensions: str = ""


def parse_traceroute(text):
    """The hops in the output of `traceroute -n -q1`."""
    hops = []
    for line in re.findall(r"(?m)^ *\d+ +(.*)", text):
        address = line.split()[0]
        flag, extensions = re.search(r"!\S+", line), re.search(r"<(.*)>", line)
        hops.append(Hop(None if address == "*" else address, flag[0] if flag else "",
                        extensions[1] if extensions else ""))
    return hops


def addresses(hops):
    return [hop.address for hop in hops]


def transfer(sender, receiver, address, size=100_000_000, stall=20):
    """Send `size` octets by TCP to `address` on the receiver, and assert that the same hash arrives."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with receiver.socket(family) as listener, sender.socket(family) as client, ThreadPoolExecutor(1) as pool:
        listener.bind((address, 0))
        listener.listen()
        listener.settimeout(stall)
        client.settimeout(stall)
        client.connect(listener.getsockname())
        with listener.accept()[0] as server:
            server.settimeout(stall)
            received = pool.submit(_receive, server)
            sent = _send(client, size)
            assert received.result() == (size, sent)


def _send(connection, size):
    # A prime length, so that no shift by whole segments gives the same stream.
    block = memoryview(random.Random(1).randbytes(1_000_003))
    digest = hashlib.sha256()
    for offset in range(0, size, len(block)):
        part = block[:size - offset]
        connection.sendall(part)
        digest.update(part)
    connection.shutdown(socket.SHUT_WR)
    return digest.hexdigest()


def _receive(connection):
    size, digest = 0, hashlib.sha256()
    while part := connection.recv(1 << 20):
        size += len(part)
        digest.update(part)
    return size, digest.hexdigest()
