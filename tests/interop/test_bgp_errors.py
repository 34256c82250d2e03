"""A session that is not up says why. Each fault has a subnet of its own on one link to BIRD."""

import pytest

from bgp_checks import await_error, await_peer, decoded_cleanly, peer, reloaded
from harness import Lab, Plan
from speakers import Bird

USUAL = "neighbor {pe} as 65000; ipv4 {{ import all; export all; }};"

# Our keys, BIRD's statements, and words of the error.
FAULTS = {
    "their-as": ("as = 65101", USUAL, ["65101", "65100"]),
    "our-as": ("as = 65100", USUAL.replace("65000", "65002"), ["peer", "AS"]),
    "internal": ("", USUAL, ["65000", "65100"]),
    "no-family": ("as = 65100\nfamilies = ipv6", USUAL, ["family"]),
    "wrong-password": ("as = 65100\npassword = ourword", USUAL + 'password "theirs";', ["password"]),
    "they-have-none": ("as = 65100\npassword = ourword", USUAL, ["password"]),
    "we-have-none": ("as = 65100", USUAL + 'password "theirs";', ["password"]),
    "disabled": ("as = 65100\nenabled = no", USUAL, ["abled"]),
}
# The peer's address, and words of the error.
UNREACHED = {
    "no-route": ("10.99.0.2", ["no route"]),
    "refused": ("10.50.0.2", ["refused"]),
    "no-host": ("10.50.0.3", ["answer"]),
    "no-answer": ("10.51.0.2", ["no answer"]),
    "no-route-further-on": ("10.52.0.2", ["route"]),
}


@pytest.fixture(scope="module")
def pe():
    subnets = {name: f"10.{number}.0" for number, name in enumerate(FAULTS, 1)}
    plan = Plan().router("pe", f"""
        [node]
        address = fd00::1
        [port eth1]
        type = ethernet
        vrf = red
        address = {", ".join(f"{subnet}.1/24" for subnet in subnets.values())}
        [port eth2]
        type = ethernet
        vrf = red
        address = 10.50.0.1/24
        [bgp]
        as = 65000
        [vrf red]
        route = 10.51.0.0/24 via 10.50.0.2
        route = 10.52.0.0/24 via 10.50.0.2
    """).link("pe:eth1", "bird:eth1").link("pe:eth2", "host:eth1")
    plan.host("bird", *(f"ip address add {subnet}.2/24 dev eth1" for subnet in subnets.values()))
    plan.host("host", "ip address add 10.50.0.2/24 dev eth1", "ip route add blackhole 10.51.0.0/24",
              forwarding=True)
    config = "router id 10.0.0.2; protocol device {}"
    for name, (keys, statements, _) in FAULTS.items():
        plan.add("pe", f"peer {name}", "vrf = red", f"address = {subnets[name]}.2", keys)
        # When both ends call at once, BIRD's notification may be on the connection that we give up. So it
        # must try again, and sooner than after its usual minute.
        config += (f"protocol bgp {{ local {subnets[name]}.2 as 65100; connect delay time 1;"
                   "error wait time 1, 1;"
                   f"{statements.format(pe=f'{subnets[name]}.1')} }}\n")
    for name, (address, _) in UNREACHED.items():
        plan.add("pe", f"peer {name}", "vrf = red", f"address = {address}", "as = 65100", "multihop = 4")
    with Lab(plan) as lab, decoded_cleanly(lab["pe"], "eth1"):
        Bird(lab["bird"], config)
        yield lab["pe"]


def test_no_peer_is_down_without_a_reason(pe):
    assert not [name for name in (*FAULTS, *UNREACHED) if not peer(pe, name).get("last_error")]


@pytest.mark.parametrize("name", [*FAULTS, *UNREACHED])
def test_last_error_names_the_cause(pe, name):
    await_error(pe, name, *(FAULTS | UNREACHED)[name][-1])
    assert peer(pe, name)["state"] != "established"
    assert "ourword" not in pe.ctl_text(f"show bgp {name}").stdout + pe.log()


def test_the_session_comes_up_once_the_fault_is_mended(pe):
    with reloaded(pe, ("password = ourword", "password = theirs")):
        await_peer(pe, "wrong-password", state="established")
