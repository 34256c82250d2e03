"""Hub and spoke by route targets alone. The hub runs BIRD, and has a link into each of pe2's two VRFs.

    spoke1 -\\
             pe1 - pe2 = hub
    spoke2 -/
"""

from bgp_checks import installed
from harness import Lab, Plan, addresses, wait_for
from speakers import Bird


def hub_plan():
    plan = Plan()
    for n, far in ((1, 2), (2, 1)):
        plan.router(f"pe{n}", f"""
            [node]
            address = fd00::{n}
            [port eth9]
            type = ethernet
            address = fd00:12::{n}/64
            [locator main]
            prefix = 5f00:0:{n}::/48
            [bgp]
            as = 65000
            [peer far]
            address = fd00::{far}
            [vrf default]
            route = ::/0 via fd00:12::{far}
        """)
        plan.host(f"spoke{n}", f"ip address add fd00:a{n}::2/64 dev eth1",
                  f"ip route add default via fd00:a{n}::1")
        plan.add("pe1", f"port eth{n}", "type = ethernet", f"vrf = spoke{n}", f"address = fd00:a{n}::1/64")
        plan.add("pe1", f"vrf spoke{n}", "export-target = 65000:1", "import-target = 65000:2")
        plan.link(f"spoke{n}:eth1", f"pe1:eth{n}").link(f"hub:eth{n}", f"pe2:eth{n}")
    for n, vrf, target in ((1, "to-hub", "export-target = 65000:2"),
                           (2, "from-hub", "import-target = 65000:1")):
        plan.add("pe2", f"port eth{n}", "type = ethernet", f"vrf = {vrf}", f"address = fd00:b{n}::1/64")
        plan.add("pe2", f"vrf {vrf}", target)
        plan.add("pe2", f"peer {vrf}", f"vrf = {vrf}", f"address = fd00:b{n}::2", "as = 65100")
    plan.host("hub", *(f"ip address add fd00:b{n}::2/64 dev eth{n}" for n in (1, 2)), forwarding=True)
    return plan.link("pe1:eth9", "pe2:eth9", mtu=1600)


def test_spokes_of_one_pe_meet_only_at_the_hub():
    with Lab(hub_plan()) as lab:
        Bird(lab["hub"], """
            router id 10.0.0.100;
            protocol device {}
            protocol static { ipv6; route fd00::/16 unreachable; }
            protocol kernel { ipv6 { export all; }; }
            template bgp provider { local as 65100; connect delay time 1; }
            protocol bgp from provider {
                neighbor fd00:b1::1 as 65000;
                ipv6 { import none; export where source = RTS_STATIC; };
            }
            protocol bgp from provider {
                neighbor fd00:b2::1 as 65000;
                ipv6 { import all; export none; };
            }
        """)
        wait_for(lambda: lab["spoke1"].ping("fd00:a2::2", wait=0.3), "the other spoke", 30)
        hops = addresses(lab["spoke1"].traceroute("fd00:a2::2", wait=0.5))
        assert hops[2] in ("fd00:b1::2", "fd00:b2::2") and hops[-1] == "fd00:a2::2", hops
        assert not installed(lab["pe1"], "spoke1", "fd00:a2::/64")
