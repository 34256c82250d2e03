"""What every kind of link between two routers must do."""

import os

import pytest

from harness import transfer, wait_for
from small_labs import (
    CORE_LINKS, EAST, WEST, Echoes, counters_of, port_of, threads_of, two_pes_over, udp_socket,
)


@pytest.fixture(scope="module", params=CORE_LINKS)
def lab(request, start_module_lab):
    if request.param == "xdp" and os.geteuid():
        pytest.skip("XDP needs the host's root")
    lab = start_module_lab(two_pes_over(request.param))
    assert passes(lab)
    return lab


def passes(lab, wait=3):
    return all(lab["host"].ping(address, wait=wait) for address in EAST)


def test_tcp_arrives_whole(lab):
    transfer(lab["host"], lab["pe2"], EAST[0], 4_000_000)
    transfer(lab["pe2"], lab["host"], WEST[1], 4_000_000)
    for router in lab.routers:
        assert [counters_of(router)[name] for name in ("bad-offload", "truncated")] == [0, 0]


def test_datagrams_of_every_size_keep_their_order(lab):
    most = port_of(lab["pe1"], "core0")["mtu"] - 88
    sizes = [*range(0, most, 97), most, *[1000] * 20, 999, 1000, 1001, *range(1930, min(1960, most))]
    with udp_socket(lab["host"], WEST[0]) as west, udp_socket(lab["pe2"], EAST[0]) as east:
        for sender, receiver in ((west, east), (east, west)):
            for start in range(0, len(sizes), 12):
                burst = [os.urandom(size) for size in sizes[start:start + 12]]
                for datagram in burst:
                    sender.sendto(datagram, receiver.getsockname())
                assert [receiver.recv(9999) for _ in burst] == burst


def test_a_reload_loses_nothing_with_one_worker_or_several(lab):
    config = lab["pe1"].config
    for workers in (2, 1):
        lab["pe1"].config = config.replace("[node]", f"[node]\nworkers = {workers}")
        lab["pe1"].ctl("reload")
        with Echoes(lab["host"], lab["pe2"], EAST[0]) as echoes:
            lab["pe1"].ctl("reload")
            echoes.await_rounds(2)


def test_the_workers_sleep_after_a_flood_and_wake_for_one_packet(lab):
    with udp_socket(lab["host"]) as source, udp_socket(lab["pe2"], EAST[0]) as sink:
        for _ in range(20_000):
            source.sendto(b"", sink.getsockname())

    def switches():
        return [(thread["State"][0], thread["voluntary_ctxt_switches"])
                for router in lab.routers for thread in threads_of(router)]

    wait_for(lambda: len({str(switches()) for _ in range(10)}) == 1 and "R" not in dict(switches()), "rest")
    assert passes(lab)


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_either_end_may_be_killed_and_come_back(lab, name):
    lab[name].kill()
    lab[name].start()
    wait_for(lambda: passes(lab, wait=0.2), "the link to return")
