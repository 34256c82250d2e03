"""What the BGP tests ask of a router, and what tshark makes of its messages."""

import contextlib
import re

from scapy.utils import RawPcapWriter

from harness import run, wait_for


def peers(router):
    return router.ctl("show bgp")["peers"]


def peer(router, name):
    """By its name, or by its address if it was accepted. Empty if there is none."""
    return next((each for each in peers(router) if name in (each["name"], each.get("address"))), {})


def await_equal(ask, wanted, timeout=30):
    with contextlib.suppress(AssertionError):
        wait_for(lambda: ask() == wanted, timeout=timeout)
        return
    assert (seen := ask()) == wanted, f"{seen!r} never became {wanted!r}"


def await_peer(router, name, **wanted):
    await_equal(lambda: {key: value for key, value in peer(router, name).items() if key in wanted}, wanted)


def await_error(router, name, *words):
    def missing():
        error = peer(router, name).get("last_error") or ""
        return [(word, error) for word in words if word.lower() not in error.lower()]

    await_equal(missing, [])


def was_never_reset(router, name):
    changes = re.findall(rf"BGP peer {name} at \S+ is (up|down)", router.log())
    return changes == ["up"]


def learned(router, words):
    return router.ctl(f"show bgp routes {words}", check=False)["routes"]


def installed(router, vrf, prefix):
    """The paths in use for exactly this prefix."""
    routes = router.ctl(f"show routes vrf {vrf} {prefix}", check=False).get("routes", [])
    return [route for route in routes if route["prefix"] == prefix]


def await_sids(router, vrf, prefix, *sids):
    await_equal(lambda: sorted(route.get("sid") for route in installed(router, vrf, prefix)), sorted(sids))


def own_sid(router, vrf):
    (sid,) = (each["sid"] for each in router.ctl("show sids")["sids"] if each.get("vrf") == vrf)
    return sid


@contextlib.contextmanager
def reloaded(router, *changes):
    """Each change is a text of the config and what replaces it meanwhile."""
    original = config = router.config
    for old, new in changes:
        assert old in config, f"{router.name}'s config has no {old!r}"
        config = config.replace(old, new)
    try:
        router.config = config
        router.ctl("reload")
        yield
    finally:
        router.config = original
        router.ctl("reload")


def tshark(file, condition, *fields):
    """A line for each frame that meets the condition."""
    columns = ["-Tfields", *(f"-e{field}" for field in fields)] if fields else []
    return run("tshark", "-n", "-r", file, "-otcp.check_checksum:TRUE", "-oip.check_checksum:TRUE",
               "-Y", condition, *columns).stdout.splitlines()


def write_frames(file, frames):
    with RawPcapWriter(str(file), linktype=1) as writer:
        writer.write_header(None)
        for frame in frames:
            writer.write_packet(frame)
    return file


def complaints(file):
    """The frames have one direction only, so what tshark says of TCP's sequence does not count."""
    lines = tshark(file, "tcp.port == 179 and not icmp and not icmpv6", "frame.number", "bgp.type",
                   "_ws.expert.severity", "_ws.expert.group", "_ws.expert.message")
    warning, sequence = 0x600000, 0x2000000
    rows = [line.split("\t") for line in lines]
    assert any(row[1] for row in rows), "no BGP message was captured"
    return [row for row in rows if row[2] and any(
        int(severity) >= warning and int(group) != sequence
        for severity, group in zip(row[2].split(","), row[3].split(",")))]


@contextlib.contextmanager
def decoded_cleanly(router, *interfaces):
    """On leaving, tshark must have no warning about any segment that the router sent meanwhile."""
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(router.wire(interface, "out")) for interface in interfaces]
        yield
        for wire in wires:
            assert complaints(write_frames(router.lab.folder / "sent.pcap", wire.drain_bytes())) == []
