"""Labs whose routers find each other by IS-IS. Router N is fd00::N, with the locator 5f00:0:N::/48."""

import contextlib
import ctypes
import os

from harness import Plan, wait_for


def router(number, ports, more=""):
    """`ports` maps each IS-IS port to more lines for it."""
    text = f"[node]\nname = r{number}\naddress = fd00::{number}\nsystem-id = 0000.0000.000{number}\n"
    for port, lines in ports.items():
        text += f"[port {port}]\ntype = ethernet\nisis = yes\n{lines}\n"
    return text + f"[locator main]\nprefix = 5f00:0:{number}::/48\n[isis]\narea = 49.0001\n{more}"


def ring(size):
    """r1 to rN, each one's `east` joined to the next one's `west`."""
    plan = Plan()
    for number in range(1, size + 1):
        plan.router(f"r{number}", router(number, {"east": "", "west": ""}))
        plan.link(f"r{number}:east", f"r{number % size + 1}:west")
    return plan


def adjacency(node, port):
    return next(each for each in node.ctl("show isis")["adjacencies"] if each["port"] == port)


def paths(node, prefix):
    """The IS-IS paths of one prefix, the repair path last."""
    routes = node.ctl(f"show routes {prefix} origin isis all")["routes"]
    return [route for route in routes if route["prefix"] == prefix]


def ports(node, prefix):
    return [path["port"] for path in paths(node, prefix) if not path.get("backup")]


def segments(node, prefix):
    """Of its repair path."""
    return [sid for path in paths(node, prefix) for sid in path.get("segments", [])]


def reaches(node, address):
    return node.ctl(f"ping {address} count 1 timeout 300", check=False).get("received") == 1


def wait_for_links(lab, count):
    """Until every router knows so many links, each counted from both ends."""
    for node in lab.routers:
        wait_for(lambda: sum(len(each["links"]) for each in node.ctl("show topology")["nodes"]) == 2 * count)


def mute_rules(interface, match=""):
    return (f"add table netdev cut; add chain netdev cut out {{ type filter hook egress device {interface} "
            f"priority 0; }}; add rule netdev cut out {match} drop")


@contextlib.contextmanager
def muted(node, interface, match=""):
    """What it sends there vanishes, or what of it nftables matches, and the carrier stays."""
    node.run("nft", mute_rules(interface, match))
    try:
        yield
    finally:
        node.run("nft delete table netdev cut")


def bfd_states(node):
    return [session["state"] for session in node.ctl("show bfd")["sessions"]]


@contextlib.contextmanager
def control_loop_held(node):
    """Stops the daemon's main thread alone, as a debugger does."""
    seize, interrupt, detach, any_child = 0x4206, 0x4207, 17, 0x40000000
    ptrace, pid = ctypes.CDLL(None, use_errno=True).ptrace, node.pid
    assert ptrace(seize, pid, None, None) == 0, os.strerror(ctypes.get_errno())
    ptrace(interrupt, pid, None, None)
    os.waitpid(pid, any_child)
    try:
        yield
    finally:
        ptrace(detach, pid, None, None)


@contextlib.contextmanager
def edited(nodes, old, new):
    before = {node: node.config for node in nodes}
    try:
        for node, text in before.items():
            node.config = text.replace(old, new)
            node.ctl("reload")
        yield
    finally:
        for node, text in before.items():
            node.config = text
            node.ctl("reload")
