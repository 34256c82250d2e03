"""Ports follow their devices, and what the kernel loses on the way is counted."""

import signal

import pytest
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6
from scapy.layers.l2 import Dot1Q, Ether

from harness import Plan, transfer, wait_for
from small_labs import (
    EAST, EAST_PORT, HOST_SETUP, NODE, PLAIN_IO, WEST, WEST_PORT, await_port, counters_of, one_router,
    port_of, udp_socket,
)


@pytest.fixture(scope="module")
def lab(start_module_lab):
    return start_module_lab(one_router(mtu=9500).add("r", "port east0", "mtu = 9500"))


def passes(lab):
    return all(lab["host"].ping(address) for address in EAST)


def test_show_ports_names_the_way_in_and_out(lab):
    assert port_of(lab["r"], "west0")["io"] == ("mmsg" if PLAIN_IO else "rings")
    assert port_of(lab["r"], "east0")["io"] in ["read-write"] + ["io_uring"] * (not PLAIN_IO)


def test_jumbo_packets_pass_and_ports_follow_the_mtu(lab):
    assert lab["host"].ping(EAST[0], "-Mdo", "-s8952") and lab["host"].ping(EAST[1], "-Mdo", "-s8972")
    for device, port in (("eth1", "west0"), ("east0", "east0")):
        for mtu in (1400, 9500):
            lab["r"].run(f"ip link set {device} mtu {mtu}")
            await_port(lab["r"], port, mtu=mtu)


def test_frames_of_every_size_keep_their_order(lab):
    sizes = [size for small in range(1600, 1720) for size in (small, 20, 9000)]
    assert passes(lab)
    with udp_socket(lab["host"], WEST[0]) as west, udp_socket(lab["r"], EAST[0]) as east:
        for sender, receiver in ((west, east), (east, west)):
            for start in range(0, len(sizes), 12):
                burst = [bytes([size % 251]) * size for size in sizes[start:start + 12]]
                burst += [bytes(size + 300) for size in sizes[start:start + 12:3]]
                for datagram in burst:
                    sender.sendto(datagram, receiver.getsockname())
                assert [receiver.recv(9999) for _ in burst] == burst


@pytest.mark.parametrize("node, device, port",
                         [("host", "eth1", "west0"), ("r", "eth1", "west0"), ("r", "east0", "east0")])
def test_a_port_recovers_from_a_flap(lab, node, device, port):
    lab[node].run(f"ip link set {device} down")
    await_port(lab["r"], port, state="no-carrier")
    lab[node].run(f"ip link set {device} up")
    if node == "host":
        lab[node].sh(f"{HOST_SETUP[0]}; {HOST_SETUP[2]}; {HOST_SETUP[3]}")
    await_port(lab["r"], port, state="up")
    assert passes(lab)


def test_a_deleted_tun_device_is_made_again(lab):
    lab["r"].run("ip link delete east0")
    wait_for(lambda: "192.0.0.8" in lab["r"].run("ip route").stdout, "the host's routes")
    await_port(lab["r"], "east0", state="up", mtu=9500)
    assert passes(lab)


def test_the_kernels_own_frames_are_not_taken_for_received_ones(lab):
    before = counters_of(lab["r"])["unknown-ethertype"]
    frame = Ether(src="02:00:00:00:00:01", dst=port_of(lab["r"], "west0")["mac"], type=0x88b5) / bytes(50)
    with lab["r"].wire("eth1") as own, lab["host"].wire("eth1") as other:
        own.send(*[frame] * 10)
        other.send(frame)
    assert passes(lab)
    assert counters_of(lab["r"])["unknown-ethertype"] == before + 1


@pytest.mark.parametrize("sender, receiver, address, size", [
    ("host", "r", EAST[0], 100), ("host", "r", EAST[0], 8000), ("r", "host", WEST[0], 100),
])
def test_what_the_kernel_drops_for_a_stalled_router_is_counted(lab, sender, receiver, address, size):
    router, count = lab["r"], 12000
    inlet, outlet = ("west0", "east0") if sender == "host" else ("east0", "west0")
    assert passes(lab)
    router.ctl("clear counters")
    with udp_socket(lab[sender]) as source, udp_socket(lab[receiver], address) as sink:
        router.signal(signal.SIGSTOP)
        try:
            for _ in range(count):
                source.sendto(bytes(size), sink.getsockname())
        finally:
            router.signal(signal.SIGCONT)
        wait_for(lambda: port_of(router, outlet)["out_packets"]
                 + counters_of(router)["receive-overrun"] >= count)
    assert 0 < counters_of(router)["receive-overrun"] <= port_of(router, inlet)["drops"] < count
    assert passes(lab)


def test_a_refused_frame_is_counted_and_holds_up_no_other(lab):
    lab["host"].run("ip link set eth1 mtu 1300")
    assert passes(lab)
    lab["r"].ctl("clear counters")
    with udp_socket(lab["r"]) as source, udp_socket(lab["host"], WEST[0]) as sink:
        lab["r"].signal(signal.SIGSTOP)
        for number in range(100):
            source.sendto(bytes([number]) * (1400 if number % 2 else 10), sink.getsockname())
        lab["r"].signal(signal.SIGCONT)
        assert [sink.recv(2000)[0] for _ in range(50)] == list(range(0, 100, 2))
    wait_for(lambda: counters_of(lab["r"])["link-too-big"] == 50)
    lab["host"].run("ip link set eth1 mtu 9500")


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interface_may_come_late_be_renamed_and_be_made_again(start_lab, workers):
    lab = start_lab(Plan().host("host").router("r", f"{NODE}workers = {workers}\n{WEST_PORT}{EAST_PORT}"))
    router = lab["r"]
    for name in ("eth1", "other"):
        await_port(router, "west0", state="absent")
        router.run(f"ip link add clab-1f3a type veth peer eth1 netns {lab['host'].netns}")
        lab["host"].sh("; ".join(["ip link set eth1 up", *HOST_SETUP]))
        router.sh("ip link set clab-1f3a name eth1; ip link set eth1 up")
        await_port(router, "west0", state="up")
        router.sh(f"ip link set eth1 down; ip link set eth1 name {name}; ip link set {name} up")
        await_port(router, "west0", state="up", device=name)
        wait_for(lambda: passes(lab))
        router.run(f"ip link delete {name}")


def test_a_tap_port_in_a_named_namespace(start_lab):
    plan = one_router().replace("r", "type = tun", "type = tap\nnetns = site\nmtu = 1400")
    lab = start_lab(plan.router("r", plan.configs["r"], before="ip netns add site"))
    assert passes(lab)
    assert "mtu 1400" in lab["r"].run("ip -n site link show east0").stdout
    assert "192.0.0.8 via 198.51.100.1" in lab["r"].run("ip -n site route").stdout
    lab["r"].stop()
    assert "east0" not in lab["r"].run("ip -n site link").stdout


def test_a_tun_device_is_followed_into_another_namespace(start_lab):
    lab = start_lab(one_router().host("site"))
    lab["r"].run(f"ip link set east0 netns {lab['site'].netns}")
    await_port(lab["r"], "east0", state="no-carrier")
    lab["site"].run("ip link set east0 up")
    await_port(lab["r"], "east0", state="up")
    transfer(lab["host"], lab["site"], EAST[0], size=100_000)


def test_vlans_share_a_device(start_lab):
    ports = "".join(f"[port v{tag}]\ntype = ethernet\ndevice = eth1\nvlan = {tag}\n"
                    f"address = fd00:{tag}::1/64\nneighbor = fd00:{tag}::2 02:00:00:00:00:{tag}\n"
                    for tag in (10, 20))
    lab = start_lab(Plan().host("host").router("r", NODE + ports).link("host:eth1", "r:eth1"))
    with lab["host"].wire("eth1") as wire:
        for size in (10, 1400):
            wire.send(Ether(src="02:00:00:00:00:10", dst=port_of(lab["r"], "v10")["mac"]) / Dot1Q(vlan=10)
                      / IPv6(src="fd00:10::2", dst="fd00:20::2") / ICMPv6EchoRequest(data=bytes(size)))
            frame = wire.expect(lambda frame: len(frame[ICMPv6EchoRequest].data) == size)
            assert (frame.dst, frame[Dot1Q].vlan, frame[IPv6].hlim) == ("02:00:00:00:00:20", 20, 63)


def test_a_udp_port_hears_only_its_remote_end_which_a_reload_can_change(start_lab):
    config = NODE + ("[port wire]\ntype = udp\nlocal = [::1]:4000\nremote = [::1]:4001\n"
                     "address = fd00:c::1/64\nmac = 02:00:00:00:00:01\n"
                     "neighbor = fd00:c::2 02:00:00:00:00:02\n")
    router = start_lab(Plan().router("r", config))["r"]
    with udp_socket(router, "::1") as peer, udp_socket(router, "::1") as stranger:
        router.config = config.replace("4001", str(peer.getsockname()[1]))
        router.ctl("reload")
        for number, sender in enumerate((stranger, peer)):
            sender.sendto(bytes(Ether(src="02:00:00:00:00:02", dst="02:00:00:00:00:01")
                                / IPv6(src="fd00:c::2", dst="fd00:c::1") / ICMPv6EchoRequest(seq=number)),
                          ("::1", 4000))
        assert Ether(peer.recv(2000))[ICMPv6EchoReply].seq == 1
    assert counters_of(router)["unknown-sender"] == 1
