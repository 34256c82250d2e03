"""The verify lab: a PE announces what it does not forward, and loses its traffic."""

import contextlib
import socket

import pytest

from harness import LABS, SRV6D, Plan, run, wait_for
from harness.control import Controller

PREFIX, HOST = "198.51.100.0/24", "198.51.100.2"
PE2, PE3 = "fd00::2", "fd00::3"
FLOWS = 32


@pytest.fixture(scope="module")
def module_lab(start_module_lab):
    plan = Plan.shipped("verify")
    plan.replace("pe1", "interval = 2", "interval = 1")
    return start_module_lab(plan)


def paths(lab, prefix=PREFIX):
    return {path["next_hop"]: path for path in lab["pe1"].ctl(f"show routes vrf red {prefix} all")["routes"]}


def written_verdict(router):
    return router.ctl(f"show routes vrf red {PREFIX} origin control all")["routes"][0]["verify"]


def await_verdicts(lab, by_pe2, by_pe3="passed", prefix=PREFIX):
    wait_for(lambda: {pe: path["verify"] for pe, path in paths(lab, prefix).items()} ==
             {PE2: by_pe2, PE3: by_pe3}, f"{by_pe2} and {by_pe3}", 40)


@pytest.fixture
def lab(module_lab):
    configs = {router: router.config for router in module_lab.routers}
    await_verdicts(module_lab, "passed")
    yield module_lab
    for router, config in configs.items():
        router.config = config
        router.ctl("reload")


def reconfigure(router, old, new):
    assert old in router.config
    router.config = router.config.replace(old, new)
    router.ctl("reload")


def blackhole(router, prefix=PREFIX):
    """In one step, so that BGP has nothing to say."""
    router.ctl_text("batch -", input=f"route del red {prefix}\nroute add red {prefix} blackhole\n")


def delivers_all(lab, address=HOST, wait=0.5):
    """Does a datagram of each of many flows arrive?"""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with contextlib.ExitStack() as stack:
        receiver = stack.enter_context(lab["ce2"].socket(family, socket.SOCK_DGRAM))
        sender = stack.enter_context(lab["ce1"].socket(family, socket.SOCK_RAW, socket.IPPROTO_UDP))
        if family == socket.AF_INET6:
            sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_CHECKSUM, 6)
        receiver.bind((address, 0))
        receiver.settimeout(wait)
        port = receiver.getsockname()[1].to_bytes(2, "big")
        for flow in range(FLOWS):
            sender.sendto((4000 + flow).to_bytes(2, "big") + port + b"\0\x09\0\0x", (address, 0))
        with contextlib.suppress(TimeoutError):
            return len({receiver.recvfrom(10)[1] for _ in range(FLOWS)}) == FLOWS
    return False


def sent_to_customer(router):
    return next(port for port in router.ctl("show ports")["ports"] if port["name"] == "red0")["out_packets"]


def metric(router, sample):
    lines = router.ctl_text("metrics").stdout.splitlines()
    return next(int(line.split()[-1]) for line in lines if line.startswith(f"srv6d_{sample} "))


@pytest.mark.parametrize("config", sorted((LABS / "verify").glob("*.conf")), ids=lambda file: file.stem)
def test_config_has_no_warning(config):
    assert run(SRV6D, "-c", config, "--check").stderr == ""


@pytest.mark.parametrize("prefix, host", [(PREFIX, HOST), ("fd00:b::/64", "fd00:b::2")])
def test_traffic_leaves_a_pe_that_does_not_forward_and_comes_back(lab, prefix, host):
    pe1, pe2 = lab["pe1"], lab["pe2"]
    await_verdicts(lab, "passed", prefix=prefix)
    wait_for(lambda: delivers_all(lab, host))
    with Controller(pe1) as monitor:
        monitor.stream("monitor")
        blackhole(pe2, prefix)
        event = monitor.expect(event="verify", prefix=prefix, result="mismatch")
        assert (event["vrf"], event["node_name"], event["withdrawn"]) == ("red", "pe2", True)
        assert delivers_all(lab, host, wait=10)

        assert len(pe1.ctl(f"show bgp routes vrf red {prefix}")["routes"]) == 2
        assert paths(lab, prefix)[PE2]["unused"] == "it fails verification: the far PE does not forward it"
        assert [path["next_hop"] for path in pe1.ctl(f"show routes vrf red {prefix}")["routes"]] == [PE3]
        assert metric(pe1, 'verify_paths{vrf="red",result="mismatch"}') == 1
        assert metric(pe1, 'verify_withdrawn_paths{vrf="red"}') == 1
        assert f"verify: {prefix} by SID {event['sid']} of pe2 in VRF red: the far PE" in pe1.log()

        pe2.ctl("reload")
        monitor.expect(event="verify", prefix=prefix, result="passed")
    before = sent_to_customer(pe2)
    wait_for(lambda: delivers_all(lab, host))
    assert sent_to_customer(pe2) >= before + FLOWS // 8


def test_report_tells_and_moves_nothing(lab):
    reconfigure(lab["pe1"], "verify = withdraw", "verify = report")
    blackhole(lab["pe2"])
    await_verdicts(lab, "mismatch")
    assert paths(lab)[PE2]["usable"] and not delivers_all(lab)
    reconfigure(lab["pe1"], "verify = report", "verify = withdraw")
    assert delivers_all(lab, wait=10)
    reconfigure(lab["pe1"], "verify = withdraw", "verify = no")
    assert paths(lab)[PE2]["usable"] and "verify" not in paths(lab)[PE2]


def test_a_sid_that_falls_silent_loses_its_traffic(lab):
    sid = paths(lab)[PE2]["sid"]
    lab["p1"].ctl(f"route add default {sid}/128 blackhole")
    await_verdicts(lab, "no-answer")
    assert paths(lab)[PE2]["unused"] == "it fails verification: the SID does not answer"
    wait_for(lambda: delivers_all(lab))


def test_a_route_whose_bfd_session_is_down_fails(lab):
    """ce2 speaks no BFD. BGP withdraws the route, so only a written path is left to ask about."""
    learned = paths(lab)[PE2]
    reconfigure(lab["pe2"], "via 10.2.0.2", "via 10.2.0.2 bfd")
    wait_for(lambda: list(paths(lab)) == [PE3])
    lab["pe1"].ctl(f"route add red {PREFIX} sid {learned['sid']} rd {learned['rd']}")
    wait_for(lambda: written_verdict(lab["pe1"]) == "mismatch")
    assert paths(lab, "fd00:b::/64")[PE2]["verify"] == "passed"


def test_a_written_path_to_a_missing_sid_fails_at_a_pe_that_bgp_knows(lab):
    pe1 = lab["pe1"]
    pe1.ctl(f"route add red {PREFIX} sid 5f00:0:2:f123:: rd {paths(lab)[PE2]['rd']}")
    wait_for(lambda: written_verdict(pe1) == "no-answer")
    assert delivers_all(lab, wait=10)
    assert "5f00:0:2:f123::" in pe1.ctl_text("show config").stdout
