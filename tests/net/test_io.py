"""`io`: the way that is chosen, and the ways that can be asked for."""

import json
import os
import re

import pytest

from harness import Plan, transfer, wait_for
from small_labs import (
    EAST, EAST_PORT, HOST_SETUP, NODE, PLAIN_IO, WEST, WEST_PORT, await_port, counters_of, one_router,
    port_of, sleeps, stopped, udp_socket,
)

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="XDP needs the host's root")


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = one_router()
    plan.nodes["r"]["cmd"] += " -v"
    return start_module_lab(plan)


def reload_with(lab, west="auto", east="auto", **options):
    lab["r"].config = f"{NODE}{WEST_PORT}io = {west}\n{EAST_PORT}io = {east}\n"
    return lab["r"].ctl_text("reload", **options)


def link_of(node, name="eth1"):
    return json.loads(node.run(f"ip -details -json link show {name}").stdout)[0]


def test_the_way_that_measures_faster_is_taken(lab):
    times = re.search(r"takes (\d+) ns through io_uring and (\d+) ns", lab["r"].log())
    batched, plain = map(int, times.groups()) if times else (1, 0)
    assert bool(times) != PLAIN_IO
    way = port_of(lab["r"], "east0")["io"]
    assert batched == plain or way == ("io_uring" if batched < plain else "read-write")


@pytest.mark.parametrize("west, east, shown", [("plain", "plain", ["mmsg", "read-write"]),
                                               ("rings", "io_uring", ["rings", "io_uring"])])
def test_a_reload_can_choose_another(lab, west, east, shown):
    reload_with(lab, west, east)
    assert [port_of(lab["r"], name)["io"] for name in ("west0", "east0")] == (
        ["mmsg", "read-write"] if PLAIN_IO else shown)
    transfer(lab["host"], lab["r"], EAST[0], 2_000_000)
    transfer(lab["r"], lab["host"], WEST[1], 2_000_000)


@needs_root
def test_xdp_comes_and_goes_with_a_reload_and_leaves_nothing_after_sigkill(lab):
    router = lab["r"]
    for io in ("xdp", "auto", "xdp"):
        reload_with(lab, io)
        assert ("xdp" in link_of(router), link_of(router)["promiscuity"]) == (io == "xdp", 1)
        assert lab["host"].ping(EAST[0]) and lab["host"].ping(EAST[1], "-s1472")
    router.kill()
    wait_for(lambda: ("xdp" in link_of(router), link_of(router)["promiscuity"]) == (False, 0), "a bare link")
    router.start()
    assert lab["host"].ping(EAST[0])
    reload_with(lab)


@needs_root
@pytest.mark.parametrize("wrapper, words", [
    ("setpriv --bounding-set=-bpf,-sys_admin", "needs CAP_BPF"),
    ("setpriv --bounding-set=-net_raw", "needs CAP_NET_RAW"),
    ("setpriv --bounding-set=-net_admin,-sys_admin", "CAP_NET_ADMIN"),
    ("prlimit --memlock=65536 setpriv --bounding-set=-ipc_lock", "needs CAP_IPC_LOCK"),
    ("ip link set spare mtu 9000;", "takes at most 3310"),
])
def test_xdp_names_what_it_lacks(lab, wrapper, words):
    (lab.folder / "own.conf").write_text(NODE + "[port spare]\ntype = ethernet\nio = xdp\n")
    script = f"ip link add spare up type veth peer far; {wrapper} srv6d -c own.conf -s /run/own.sock"
    result = lab["host"].run("unshare", "-n", "sh", "-ec", script, check=False, timeout=20)
    assert result.returncode == 1 and words in result.stderr, result.stderr


@needs_root
def test_xdp_reads_every_queue_of_an_interface_that_comes_late_and_counts_what_it_loses(start_lab):
    lab = start_lab(Plan().host("host").router("r", f"{NODE}workers = 2\n{WEST_PORT}io = xdp\n{EAST_PORT}"))
    router, host, queues = lab["r"], lab["host"], "numrxqueues 3 numtxqueues 3"
    for _ in range(2):
        router.sh("ip link delete eth1 || true")
        await_port(router, "west0", state="absent")
        router.run(f"ip link add eth1 up {queues} type veth peer eth1 {queues} netns {host.netns}")
        # XDP has no word for an unfinished checksum, which only a veth would pass.
        host.sh("ethtool -K eth1 tx off; ip link set eth1 up; ip address add fd00:a::2/64 dev eth1;"
                "ip route add default via fd00:a::1")
        await_port(router, "west0", state="up", io="xdp")
        wait_for(lambda: host.ping(EAST[0], wait=0.2), "an answer")
    with udp_socket(router, EAST[0]) as sink:
        for number in range(30):
            with udp_socket(host) as source:
                source.sendto(bytes([number]), sink.getsockname())
            assert sink.recv(9) == bytes([number])
        router.ctl("clear counters")
        with udp_socket(host) as source, stopped(router):
            for _ in range(5000):
                source.sendto(b"", sink.getsockname())
        wait_for(lambda: 0 < (lost := counters_of(router)["receive-overrun"]) < 1000
                 and port_of(router, "east0")["out_packets"] + lost >= 5000)


WAYS = ["rings", "plain", pytest.param("xdp", marks=needs_root)]


def plan_with(io, workers=1):
    plan = one_router().add("r", "port west0", f"io = {io}").add("r", "node", f"workers = {workers}")
    plan.nodes["host"]["exec"].append("ethtool -K eth1 tx off")
    return plan


def is_reached(lab):
    return wait_for(lambda: lab["host"].ping(EAST[0], wait=0.2), "an answer")


@pytest.mark.parametrize("io", WAYS)
@pytest.mark.parametrize("workers", [1, 2])
def test_an_interface_that_leaves_and_returns_unseen_carries_packets_again(start_lab, io, workers):
    lab = start_lab(plan_with(io, workers))
    router = lab["r"]
    before = [link_of(router, name)["ifindex"] for name in ("eth1", "east0")]
    router.run("ip netns add away")
    with stopped(router):
        for name in ("eth1", "east0"):
            router.sh(f"ip link set {name} netns away; ip -n away link set {name} netns $$ up")
    assert [link_of(router, name)["ifindex"] for name in ("eth1", "east0")] == before
    assert is_reached(lab) and link_of(router)["promiscuity"] == 1


@pytest.mark.parametrize("io", WAYS)
def test_a_new_interface_with_the_old_ones_index_is_taken(start_lab, io):
    lab = start_lab(plan_with(io))
    router, index = lab["r"], link_of(lab["r"])["ifindex"]
    with stopped(router):
        router.sh(f"ip link delete eth1; ip link add eth1 index {index} up type veth"
                  f" peer eth1 netns {lab['host'].netns}")
        lab["host"].sh("; ".join(["ip link set eth1 up", *HOST_SETUP]))
    assert is_reached(lab)


def test_a_tun_device_that_has_left_is_not_confused_with_the_heir_of_its_index(start_lab):
    router = start_lab(one_router())["r"]
    index = link_of(router, "east0")["ifindex"]
    with stopped(router):
        router.sh("ip netns add away; ip link set east0 netns away; ip -n away link set east0 up;"
                  f"ip link add heir index {index} up type bridge")
    wait_for(lambda: EAST[1] in router.run("ip -n away address").stdout, "the host-address")
    assert EAST[1] not in router.run("ip address").stdout


@pytest.mark.parametrize("io", WAYS)
def test_the_end_of_a_burst_into_a_slow_link_waits_for_no_later_packet(start_lab, io):
    plan = plan_with(io)
    plan.links.clear()
    lab = start_lab(plan.link("r:low", "host:eth1"))
    # AF_XDP passes by its own interface's queue, so the one below that is shaped.
    lab["r"].sh("tc qdisc add dev low root tbf rate 20mbit burst 5k limit 2m;"
                "ip link add eth1 link low up type macvlan mode passthru")
    assert is_reached(lab)
    burst = [number.to_bytes(2, "big") * 700 for number in range(300)]
    with udp_socket(lab["host"], WEST[0]) as sink, udp_socket(lab["r"]) as source:
        sink.settimeout(2)  # less than the host waits before it probes its router, which would draw a packet
        with stopped(lab["r"]):
            for datagram in burst:
                source.sendto(datagram, sink.getsockname())
        assert [sink.recv(2000) for _ in burst] == burst
    wait_for(lambda: sleeps(lab["r"]), "the daemon to rest")


def filtered(node, hook):
    """A function that tells how many echo messages a rule at this hook of eth1 has dropped."""
    node.run("nft", f"""
        table netdev wall {{
            chain drops {{
                type filter hook {hook} device eth1 priority 0
                icmp type {{ echo-request, echo-reply }} counter drop
            }}
        }}""")
    return lambda: int(re.search(r"packets (\d+)", node.run("nft list ruleset").stdout)[1])


@pytest.mark.parametrize("io", WAYS)
def test_the_hosts_firewall_sees_an_ethernet_port_as_the_docs_say(start_lab, io):
    lab = start_lab(plan_with(io))
    dropped = filtered(lab["r"], "ingress")
    assert lab["host"].ping(EAST[1]) and dropped() == (io != "xdp")
    lab["r"].run("nft flush ruleset")
    dropped = filtered(lab["r"], "egress")
    assert lab["host"].ping(EAST[1], wait=1) == (io == "xdp")
    assert (dropped() > 0, counters_of(lab["r"])["send-failed"] > 0) == (io != "xdp",) * 2
