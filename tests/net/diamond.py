r"""A VPN over two equal-cost paths, each two routers long. Linux has the seat a2.

                       / a1 -- a2 \
    ce1 -- pe1 -- p1 -<            >- pe2 -- ce2
                       \ b1 -- b2 /
"""

from harness import Plan, wait_for

NUMBERS = {"pe1": 1, "p1": 2, "a1": 3, "a2": 4, "b1": 5, "b2": 6, "pe2": 7}
LINKS = [(1, 2), (2, 3), (3, 4), (4, 7), (2, 5), (5, 6), (6, 7)]
NEAR_LOCATOR, FAR_LOCATOR = "5f00:0:1::/48", "5f00:0:7::/48"
NEAR_SID, FAR_SID = "5f00:0:1:e000::", "5f00:0:7:e000::"
# Linux answers from the address of a link.
UPPER, LOWER = ["fd00::2", "fd00::3", "fd00:34::4"], ["fd00::2", "fd00::5", "fd00::6"]
SITES = {1: ("192.0.2.", "fd00:a::"), 7: ("198.51.100.", "fd00:b::")}


def link_address(owner, neighbor):
    return f"fd00:{min(owner, neighbor)}{max(owner, neighbor)}::{owner}"


def distance(one, other):
    reached, steps = {one}, 0
    while other not in reached:
        reached |= {end for link in LINKS if reached & set(link) for end in link}
        steps += 1
    return steps


def core_config(name, own):
    """A router's device toward router N is ethN."""
    neighbors = [sum(link) - own for link in LINKS if own in link]
    lines = ["[node]", f"name = {name}", f"address = fd00::{own}", "[locator main]",
             f"prefix = 5f00:0:{own}::/48", "[validation]", "enable = yes", "allow = fd00::/64"]
    for neighbor in neighbors:
        lines += [f"[port to{neighbor}]", "type = ethernet", f"device = eth{neighbor}",
                  f"address = {link_address(own, neighbor)}/64"]
    lines.append("[vrf default]")
    for far in sorted(set(NUMBERS.values()) - {own}):
        vias = [link_address(each, own) for each in neighbors if distance(each, far) < distance(own, far)]
        lines += [f"route = {prefix} via {via}" for prefix in (f"fd00::{far}/128", f"5f00:0:{far}::/48")
                  for via in vias[:1 if name == "a2" else None]]
    return "\n".join(lines) + "\n"


def diamond():
    plan, names = Plan(), {number: name for name, number in NUMBERS.items()}
    for name, number in NUMBERS.items():
        plan.router(name, core_config(name, number))
    for one, other in LINKS:
        plan.link(f"{names[one]}:eth{other}", f"{names[other]}:eth{one}", 1600)
    for own, far, host in ((1, 7, "ce1"), (7, 1, "ce2")):
        pe, (ip4, ip6) = names[own], SITES[own]
        plan.host(host, *(f"ip {words}" for words in (
            f"address add {ip4}2/24 dev eth1", f"address add {ip6}2/64 dev eth1",
            f"route add default via {ip4}1", f"route add default via {ip6}1")))
        plan.link(f"{host}:eth1", f"{pe}:eth9")
        plan.add(pe, "port site", "type = ethernet", "device = eth9", "vrf = red",
                 f"address = {ip4}1/24, {ip6}1/64")
        plan.add(pe, f"sid 5f00:0:{own}:e000::", "behavior = End.DT46", "vrf = red")
        plan.add(pe, "vrf red", f"rd = 65000:{own}", *(
            f"route = {prefix} sid 5f00:0:{far}:e000:: rd 65000:{far}"
            for prefix in (f"{SITES[far][0]}0/24", f"{SITES[far][1]}/64")))
    return plan.use_kernel("a2")


def await_both_arms(lab):
    for target in ("fd00:b::2", "198.51.100.2"):
        wait_for(lambda: lab["ce1"].ping(target, wait=0.3), f"ce1 to reach {target}")
    for far in ("pe1", "pe2"):
        for near in ("a1", "b1", "b2"):
            words = f"ping fd00::{NUMBERS[far]} count 1"
            wait_for(lambda: lab[near].ctl(words, check=False)["received"], f"{near} to reach {far}")


def reroute(node, prefix, target, vrf="default"):
    """Until the next reload."""
    node.ctl("batch -", input=f"route del {vrf} {prefix}\nroute add {vrf} {prefix} {target}\n")
