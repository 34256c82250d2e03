"""What errors, names and validation learn from IS-IS and BGP, in a core that no config describes."""

import pytest

from harness import Plan, SRV6D, addresses, run, wait_for

FAR4, FAR6 = "198.51.100.2", "fd00:b::2"


def node(name, number, address, ports, more):
    """Its locator lies outside the default block, and its address in a /64 of its own."""
    text = f"[node]\nname = {name}\naddress = {address}\n"
    for port, lines in ports.items():
        text += f"[port {port}]\ntype = ethernet\n{lines}\n"
    return text + f"[locator main]\nprefix = 2001:db8:{number}::/48\n[isis]\narea = 49.0001\n{more}\n"


def edge(name, number, site, peer, allow):
    return node(name, number, f"fd0{number}::1",
                {"core": "isis = yes", "red0": f"vrf = red\naddress = {site}"},
                f"[bgp]\nas = 65000\n[peer far]\naddress = {peer}\n[vrf red]\nroute-target = 65000:100\n"
                f"[validation]\nenable = yes\nallow = {allow}")


@pytest.fixture(scope="module")
def module_lab(start_module_lab):
    """ce1 - pe1 - p1 - p2 - pe2 - ce2. p1 has an IPv4 address, and p2 a numbered port."""
    plan = Plan()
    validation = "[validation]\nenable = yes\nallow = isis"
    plan.router("pe1", edge("pe1", 1, "192.0.2.1/24, fd00:a::1/64", "fd02::1", "isis"))
    plan.router("p1", node("p1", 3, "fd03::1, 203.0.113.3", {"west": "isis = yes", "east": "isis = yes"},
                           validation))
    plan.router("p2", node("p2", 4, "fd04::1",
                           {"west": "isis = yes\naddress = 10.34.0.4/24", "east": "isis = yes"}, validation))
    plan.router("pe2", edge("pe2", 2, "198.51.100.1/24, fd00:b::1/64", "fd01::1", "bgp"))
    for host, net4, net6 in (("ce1", "192.0.2", "fd00:a"), ("ce2", "198.51.100", "fd00:b")):
        plan.host(host, f"ip address add {net4}.2/24 dev eth1", f"ip address add {net6}::2/64 dev eth1",
                  f"ip route add default via {net4}.1", f"ip -6 route add default via {net6}::1",
                  "sysctl net.ipv4.icmp_ratemask=0 net.ipv6.icmp.ratelimit=0")
    for link in ("ce1:eth1 pe1:red0", "pe1:core p1:west", "p1:east p2:west", "p2:east pe2:core",
                 "pe2:red0 ce2:eth1"):
        plan.link(*link.split())
    return start_module_lab(plan)


def await_service(lab):
    for address in (FAR4, FAR6):
        wait_for(lambda: lab["ce1"].ping(address, wait=0.3), f"ce1 to reach {address}", 40)


@pytest.fixture
def lab(module_lab):
    configs = {router: router.config for router in module_lab.routers}
    await_service(module_lab)
    yield module_lab
    for router, config in configs.items():
        if router.config != config:
            reconfigure(router, config)


def reconfigure(router, config):
    router.config = config
    router.ctl("reload")


def names(router, words):
    return [hop.get("node_name") for hop in router.ctl(f"traceroute {words}")["hops"]]


def test_no_config_draws_a_warning(lab):
    assert not any("warning" in router.log() for router in lab.routers)


def test_an_ipv4_customer_sees_the_address_that_a_router_announces(lab):
    assert addresses(lab["ce1"].traceroute(FAR4))[1:3] == ["203.0.113.3", "192.0.0.8"]
    reconfigure(lab["pe1"], lab["pe1"].config + "[icmp]\nmap = fd03::1 203.0.113.99\n")
    assert addresses(lab["ce1"].traceroute(FAR4))[1] == "203.0.113.99"


def test_traceroute_names_routers(lab):
    assert names(lab["pe1"], "fd02::1") == ["p1", "p2", "pe2"]
    for address in (FAR4, FAR6):
        assert names(lab["pe1"], f"vrf red {address}") == ["p1", "p2", None, None]
    assert "fd04::1 [p2]" in lab["pe1"].ctl_text("traceroute fd02::1").stdout
    assert "fd04::1 [p2]" in lab["pe1"].ctl_text("traceroute fd02::1 paths").stdout


def test_an_address_that_a_customer_has_too_is_not_named(lab):
    lab["pe1"].ctl("route add red 203.0.113.0/24 via 192.0.2.2")
    assert names(lab["pe1"], f"vrf red {FAR4}")[:2] == [None, "p2"]
    lab["pe1"].ctl("route del red 203.0.113.0/24")


def test_audit_names_the_far_pe_and_the_router_in_the_way(lab):
    assert lab["pe1"].ctl("audit vrf red")["failed"] == 0
    lab["p1"].ctl("route add default 2001:db8:2::/48 prohibit")
    findings = lab["pe1"].ctl("audit vrf red", check=False)["findings"]
    lab["p1"].ctl("route del default 2001:db8:2::/48")
    assert {finding["node_name"] for finding in findings} == {"pe2"}
    assert "p1 (fd03::1) reports prohibited" in findings[0]["cause"]


def test_tunneling_and_masking_need_no_block_and_no_core_prefix(lab):
    for name in ("p1", "p2"):
        reconfigure(lab[name], lab[name].config + "[icmp]\ntunneling = yes\n")
    pe1 = lab["pe1"]
    reconfigure(pe1, pe1.config.replace("[vrf red]\n", "[vrf red]\nicmp-relay = no\n"))
    assert addresses(lab["ce1"].traceroute(FAR6))[1:3] == ["fd03::1", "fd04::1"]
    reconfigure(pe1, pe1.config.replace("[vrf red]\n", "[vrf red]\ncore-visibility = masked\n"))
    assert addresses(lab["ce1"].traceroute(FAR6)) == ["fd00:a::1"] * 3 + ["fd00:b::1", FAR6]
    assert addresses(lab["ce1"].traceroute(FAR4)) == ["192.0.2.1"] * 3 + ["198.51.100.1", FAR4]
    # Other makers' routers write from their links' addresses. ce2 stands in for one.
    lab["ce2"].run("ip address add 10.34.0.9/32 dev eth1")
    lab["pe2"].ctl(f"route add red 10.34.0.9/32 via {FAR4}")
    wait_for(lambda: lab["ce1"].ping("10.34.0.9", wait=0.3))
    assert addresses(lab["ce1"].traceroute("10.34.0.9"))[3:] == ["198.51.100.1", "192.0.2.1"]


def test_an_untrusted_port_is_kept_from_locators_and_from_a_compressed_block(lab):
    def is_barred(address):
        return "untrusted" in lab["pe1"].ctl_text(f"explain port outside src fd00:a::2 dst {address}",
                                                  check=False).stdout

    reconfigure(lab["pe1"], lab["pe1"].config + "[port outside]\ntype = tun\ntrusted = no\n")
    assert is_barred("2001:db8:4::5") and not is_barred("2001:db8:77::5")
    reconfigure(lab["p2"], lab["p2"].config.replace("[isis]", "compress = next-csid\n[isis]"))
    wait_for(lambda: is_barred("2001:db8:77::5"))
    assert not is_barred("2001:db9::5")


def is_answered(asker, target):
    return asker.ctl(f"validate {target} algorithm 0", check=False)["result"] == "passed"


def is_refused(asker, target, responder):
    """Does not wait for the asker to give up."""
    def refusals():
        return responder.ctl("show counters all")["counters"]["validation-not-allowed"]

    before = refusals()
    asking = asker.spawn("srv6ctl", "validate", target, "algorithm", "0")
    wait_for(lambda: refusals() > before or asking.poll() is not None)
    asking.kill()
    asking.communicate()
    return refusals() > before


def test_allow_bgp_lets_in_a_pe_and_no_p_router(lab):
    assert is_answered(lab["pe1"], "2001:db8:2::")
    assert is_refused(lab["p2"], "2001:db8:2::", lab["pe2"])


def test_allow_bgp_ends_with_the_last_route(lab):
    reconfigure(lab["pe1"], lab["pe1"].config.replace("[vrf red]\n", "[vrf red]\nannounce = none\n"))
    wait_for(lambda: is_refused(lab["pe1"], "2001:db8:2::", lab["pe2"]))


def test_allow_isis_lets_in_no_router_that_has_left(lab):
    """p2 keeps its address and a way to p1, but is no longer reached by IS-IS."""
    p1, p2 = lab["p1"], lab["p2"]
    assert is_answered(p2, "2001:db8:3::")
    way = p2.ctl("show routes 2001:db8:3::/48")["routes"][0]["via"]
    reconfigure(p2, p2.config.replace("isis = yes\naddress", "address") +
                f"[vrf default]\nroute = 2001:db8:3::/48 via {way} port west\n")
    wait_for(lambda: not p1.ctl("show routes fd04::1")["routes"], timeout=30)
    assert is_refused(p2, "2001:db8:3::", p1)


@pytest.mark.parametrize("line, said", [
    ("allow = isis", "allow 'isis' lets nobody in, as there is no [isis]"),
    ("allow = fd00::/64, BGP", "allow 'bgp' lets nobody in, as there is no [bgp]"),
    ("allow = isi", "did you mean 'isis'?"),
    ("[isis]\narea = 49.0001", "as in 'allow = isis'"),
])
def test_a_word_of_allow_that_cannot_work_is_named(tmp_path, line, said):
    config = tmp_path / "srv6d.conf"
    config.write_text(f"[node]\naddress = fd00::1\n[validation]\nenable = yes\n{line}\n")
    assert said in run(SRV6D, "-c", config, "--check", check=False).stderr
