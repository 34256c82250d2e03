"""Asks `why` in a simulated lab."""

from harness import Plan
from snapshot_labs import answers

WHY = "ctl pe1 why vrf red 198.51.100.2 from 192.0.2.2"


def why(plan, folder, *lines, is_ok=False):
    return answers(plan.write(folder), "settle", *lines, status=0 if is_ok else 1)[-1]


def blamed(answer):
    return answer["verdict"], answer.get("cause"), answer.get("node")


def changed(plan, folder, node, old, new):
    """The lines of a script that reload the router with this change."""
    assert old in plan.configs[node]
    path = folder / f"{node}-changed.conf"
    path.write_text(plan.configs[node].replace(old, new))
    return [f"config {node} {path}", "settle"]


def ring_with_a_router_on_both_pes():
    """Its links are IPv6 alone, so no PE has an address there that its IPv4 host could answer."""
    plan = Plan.shipped("ring")
    plan.router("cpe", "[node]\naddress = fd00:c::9\n[bgp]\nas = 65001\n[vrf default]\nannounce = connected\n"
                       "[port lan]\ntype = tap\ntrusted = no\naddress = 10.1.0.1/24, fd00:e::1/64\n")
    for number in 1, 2:
        pe, link, open_filters = f"pe{number}", f"fd00:c:{number}:", ("import = all", "export = all")
        plan.link(f"cpe:eth{number}", f"{pe}:eth4")
        plan.add("cpe", f"port eth{number}", "type = ethernet", f"address = {link}:2/64")
        plan.add("cpe", f"peer {pe}", f"address = {link}:1", "as = 65000", *open_filters)
        plan.add(pe, "port eth4", "type = ethernet", "vrf = red", f"address = {link}:1/64")
        plan.add(pe, "peer cpe", f"address = {link}:2", "as = 65001", "vrf = red", *open_filters)
    return plan
