"""BGP's TCP, which is the kernel's by way of an inner device, on a host that is set up against it."""

import socket

import pytest

from bgp_checks import await_peer, await_sids, own_sid
from harness import Lab, wait_for
from scripted_lab import GATEWAY, ROUTER, SID, Callers, route, scripted_plan
from scripted_peer import PORT, ScriptedPeer, bound_socket
from small_labs import stopped

PREFIX = "10.9.0.0/24"


@pytest.fixture(scope="module")
def scripted_lab():
    plan = scripted_plan()
    plan.nodes["pe"]["sysctls"] = {"net.ipv4.conf.all.rp_filter": 1, "net.ipv6.conf.all.disable_ipv6": 1,
                                   "net.ipv6.conf.default.disable_ipv6": 1}
    plan.nodes["site"]["exec"] += ["ip address add fd00:99::1/128 dev eth1 nodad",
                                   "ip address add fd00:c1::2/64 dev eth1 nodad"]
    with Lab(plan.add("pe", "vrf red", "route = fd00:99::/64 via fd00:c1::2")) as lab:
        yield lab


def inner_devices(pe):
    return [line.split()[0] for line in pe.run("ip -brief link").stdout.splitlines() if "srv6d-tcp" in line]


def test_sessions_run_beside_another_daemon_on_port_179(pe, callers):
    with bound_socket(pe, "0.0.0.0", PORT) as other:
        other.listen()
        customer = callers.customer()
        callers.pe().send(route(PREFIX))
        customer.route(PREFIX)
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()


@pytest.mark.parametrize("node, source, router", [
    ("far", "fd00:19::9", ROUTER), ("site", "fd00:99::1", "fd00:c1::1"),
], ids=["no peer", "a peer's address in another VRF"])
def test_a_stranger_is_refused_and_counted(scripted_lab, pe, node, source, router):
    before = pe.ctl("show counters")["counters"]["tcp-no-peer"]
    with pytest.raises(ConnectionRefusedError):
        ScriptedPeer.call(scripted_lab[node], source, router)
    assert pe.ctl("show counters")["counters"]["tcp-no-peer"] > before


def test_a_peer_reaches_no_other_port_of_the_host(scripted_lab, pe):
    with bound_socket(pe, "0.0.0.0", 2222) as service, scripted_lab["site"].socket(socket.AF_INET) as client:
        service.listen()
        client.settimeout(15)
        with pytest.raises(ConnectionRefusedError):
            client.connect((GATEWAY, 2222))


@pytest.mark.parametrize("fate", [
    "ip link delete {0}", "ip link set {0} down",
    "ip netns add away; ip link set {0} netns away; ip -n away link set {0} netns $$ up",
], ids=["deleted", "down", "away-and-back"])
def test_the_inner_device_is_made_again(pe, callers, fate):
    first = callers.pe()
    await_peer(pe, first.address, state="established")
    with stopped(pe):  # or it may replace the device between two of the commands
        pe.sh(fate.format(*inner_devices(pe)))
    await_peer(pe, first.address, state="active")
    callers.pe().send(route(PREFIX))
    await_sids(pe, "red", PREFIX, SID)


def test_a_killed_daemon_leaves_nothing_and_comes_back_with_its_sid(scripted_lab, pe):
    sid = own_sid(pe, "red")
    with Callers(scripted_lab) as callers:
        far = callers.pe()
        callers.settle(far)
        pe.kill()
        wait_for(lambda: not inner_devices(pe), "the inner device to go")
        pe.start()
        far.send(route(PREFIX))
        with pytest.raises(ConnectionResetError):
            far.read_until(lambda: False)
        callers.settle(callers.pe())
    # Other PEs may have it written down, so not even a new release may choose another.
    assert own_sid(pe, "red") == sid == "5f00:0:1:a5bd::"
