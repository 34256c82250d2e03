"""Two PEs, a reflector and a customer, all srv6d: what an operator does and sees."""

import json
import select

import pytest

from harness import SRV6CTL, Plan, wait_for

PE = """
[node]
address = fd00::{n}
[port core0]
type = ethernet
device = eth1
address = fd00:{n}::1/64
[port red0]
type = ethernet
device = eth2
vrf = red
address = 10.0.{n}.1/24, fd00:a:{n}::1/64
[locator main]
prefix = 5f00:0:{n}::/48
[bgp]
as = 4200000000
[peer rr]
address = fd00::9
[vrf default]
route = ::/0 via fd00:{n}::9
[vrf red]
route-target = 65000:100
[validation]
enable = yes
allow = fd00::/64
"""
CONFIGS = {
    "pe1": PE.format(n=1),
    "pe2": PE.format(n=2) + "[peer ce]\naddress = 10.0.2.2\nvrf = red\nas = 65101\n",
    "rr": """
[node]
address = fd00::9
[port to1]
type = ethernet
device = eth1
address = fd00:1::9/64
[port to2]
type = ethernet
device = eth2
address = fd00:2::9/64
[sid 5f00:0:9::]
behavior = End
[bgp]
as = 4200000000
[peer clients]
accept = fd00::/64
reflect = yes
[vrf default]
route = fd00::1/128 via fd00:1::1
route = 5f00:0:1::/48 via fd00:1::1
route = fd00::2/128 via fd00:2::1
route = 5f00:0:2::/48 via fd00:2::1
""",
    "ce": """
[node]
address = fd00:c::1, 198.51.100.1
[port up0]
type = ethernet
device = eth1
address = 10.0.2.2/24, fd00:a:2::2/64
[bgp]
as = 65101
[peer pe]
address = 10.0.2.1
as = external
import = all
export = all
[vrf default]
announce = address
""",
}
HOST = ("ip address add 10.0.1.2/24 dev eth1", "ip address add fd00:a:1::2/64 dev eth1 nodad",
        "ip route add default via 10.0.1.1", "ip -6 route add default via fd00:a:1::1")
FAR = {"10.0.2.0/24", "fd00:a:2::/64", "198.51.100.1/32", "fd00:c::1/128"}


def learned(node, vrf="red"):
    return {route["prefix"]: route for route in node.ctl(f"show routes vrf {vrf} origin bgp")["routes"]}


def peer(node, name):
    (only,) = node.ctl(f"show bgp {name}")["peers"]
    return only


def paths(node, words):
    return node.ctl(f"show bgp routes {words}")["routes"]


def sessions(node, name):
    (line,) = [line for line in node.ctl_text("metrics").stdout.splitlines()
               if line.startswith(f'srv6d_bgp_sessions_total{{peer="{name}"')]
    return int(line.split()[-1])


def reload(node, text):
    node.config = text
    node.ctl("reload")


@pytest.fixture(scope="module")
def shared(start_module_lab):
    plan = Plan().host("h", *HOST)
    for name, config in CONFIGS.items():
        plan.router(name, config)
    plan.link("pe1:eth1", "rr:eth1").link("pe2:eth1", "rr:eth2")
    return start_module_lab(plan.link("h:eth1", "pe1:eth2").link("ce:eth1", "pe2:eth2"))


@pytest.fixture
def lab(shared):
    for name, config in CONFIGS.items():
        if shared[name].config != config:
            reload(shared[name], config)
    wait_for(lambda: set(learned(shared["pe1"])) == FAR, "the far routes at pe1")
    wait_for(lambda: len(learned(shared["ce"], "default")) == 2, "the routes of pe1 at ce")
    return shared


def test_a_host_reaches_a_far_customer_by_learned_routes_alone(lab):
    assert lab["h"].ping("198.51.100.1") and lab["h"].ping("fd00:c::1")
    (sid,) = lab["pe2"].ctl("show sids")["sids"]
    assert (sid["origin"], sid["behavior"], sid["vrf"]) == ("auto", "End.DT46", "red")
    (path,) = paths(lab["pe1"], "198.51.100.1")
    assert (path["family"], path["peer"], path["next_hop"]) == ("vpnv4", "rr", "fd00::2")
    assert (path["sid"], path["behavior"], path["targets"]) == (sid["sid"], "End.DT46", ["65000:100"])
    assert (path["as_path"], path["local_pref"], path["best"]) == ("65101", 100, True)
    assert "unused" not in path
    (path,) = paths(lab["ce"], "10.0.1.0/24")
    assert (path["as_path"], path["targets"], path["next_hop"]) == ("4200000000", [], "10.0.2.1")
    assert "sid" not in path
    assert paths(lab["ce"], "10.0.2.0/24") == []


def test_show_bgp_lists_each_caller_of_an_accept(lab):
    shown = {(each["name"], each["address"], each["state"], each["received"], each["sent"])
             for each in lab["rr"].ctl("show bgp")["peers"]}
    assert shown == {("clients", "fd00::1", "established", 2, 4), ("clients", "fd00::2", "established", 4, 2)}
    assert peer(lab["rr"], "fd00::2")["families"] == ["vpnv4", "vpnv6", "evpn"]
    assert "did you mean 'clients'" in lab["rr"].ctl_text("show bgp client", check=False).stderr


def test_audit_asks_about_what_bgp_gave(lab):
    report = lab["pe1"].ctl("audit")
    assert report["checked"] == report["passed"] == len(FAR)


def test_filters_and_targets_take_effect_with_no_reset(lab):
    pe1, pe2 = lab["pe1"], lab["pe2"]
    before = sessions(pe1, "rr"), sessions(pe2, "rr")
    only = "[filter only]\nrule = accept prefix 198.51.0.0/16 le 32 set local-pref 7 community 1:2:3\n"
    reload(pe1, CONFIGS["pe1"].replace("[peer rr]", only + "[peer rr]\nimport = only"))
    wait_for(lambda: set(learned(pe1)) == {"198.51.100.1/32"})
    for words in ("10.0.2.0/24", "vrf red 10.0.2.0/24"):
        assert [path["unused"] for path in paths(pe1, words)] == [
            "the import filter rejects it: no rule of filter only, the import of [peer rr], accepts it"]
    assert [(path["local_pref"], path["communities"]) for path in paths(pe1, "vrf red 198.51.100.1")] == [
        (7, ["1:2:3"])]
    assert (peer(pe1, "rr")["received"], peer(pe1, "rr")["accepted"]) == (4, 1)

    reload(pe1, CONFIGS["pe1"])
    reload(pe2, CONFIGS["pe2"].replace("route-target = 65000:100", "route-target = 65000:200\nrd = 1:2"))
    wait_for(lambda: [(path["rd"], path.get("unused")) for path in paths(pe1, "10.0.2.0/24")] == [
        ("1:2", "no VRF imports its route targets")])
    wait_for(lambda: not learned(pe1))
    assert (sessions(pe1, "rr"), sessions(pe2, "rr")) == before


def test_a_color_steers_along_its_policy(lab):
    policy = "[policy slow]\nsegments = 5f00:0:9::\ncolor = 7\nendpoint = fd00::2\n"
    paint = "[filter paint]\nrule = accept as 65101 set color 7\nrule = accept\n"
    reload(lab["pe1"], CONFIGS["pe1"] + policy)
    reload(lab["pe2"], CONFIGS["pe2"].replace("[peer rr]", paint + "[peer rr]\nexport = paint"))
    wait_for(lambda: learned(lab["pe1"])["198.51.100.1/32"].get("policy") == "slow")
    assert "policy" not in learned(lab["pe1"])["10.0.2.0/24"]
    before = lab["rr"].ctl("show sids")["sids"][0]["packets"]
    assert lab["h"].ping("198.51.100.1")
    assert lab["rr"].ctl("show sids")["sids"][0]["packets"] == before + 1


def test_two_vrfs_of_one_node_exchange_routes_by_their_targets(lab):
    pe1 = lab["pe1"]
    (red,) = pe1.ctl("show sids")["sids"]
    reload(pe1, CONFIGS["pe1"].replace(
        "[vrf red]", "[vrf blue]\nroute-target = 65000:100\naddress = 10.9.9.9\n[vrf red]"))
    wait_for(lambda: learned(pe1).get("10.9.9.9/32", {}).get("to_vrf") == "blue")
    wait_for(lambda: set(learned(pe1, "blue")) == FAR | {"10.0.1.0/24", "fd00:a:1::/64"})
    assert lab["h"].ping("10.9.9.9")
    assert [sid["sid"] for sid in pe1.ctl("show sids")["sids"] if sid["vrf"] == "red"] == [red["sid"]]
    assert red["sid"] not in pe1.ctl_text("show config").stdout


def test_run_time_routes_and_port_states_are_announced(lab):
    pe1, pe2 = lab["pe1"], lab["pe2"]
    pe2.ctl("route add red 203.0.113.0/24 blackhole")
    wait_for(lambda: "203.0.113.0/24" in learned(pe1))
    pe2.ctl("route del red 203.0.113.0/24")
    pe2.ctl("port down red0")
    wait_for(lambda: not learned(pe1))
    assert "port red0 went down" in peer(pe2, "ce")["last_error"]
    pe2.ctl("port up red0")
    lab["ce"].ctl("clear bgp pe")


def test_a_route_with_bfd_is_announced_only_while_its_session_is_up(lab):
    pe1, pe2, watched = lab["pe1"], lab["pe2"], "203.0.113.0/24"
    pe2.ctl(f"route add red {watched} via 10.0.2.2 bfd")
    pe2.ctl("route add red 203.0.114.0/24 blackhole")
    wait_for(lambda: "203.0.114.0/24" in learned(pe1))
    assert watched not in learned(pe1)
    reload(lab["ce"], CONFIGS["ce"].replace("[bgp]", "bfd = yes\n[bgp]"))
    wait_for(lambda: watched in learned(pe1), "the route to be announced")
    reload(lab["ce"], CONFIGS["ce"])
    wait_for(lambda: watched not in learned(pe1), "the route to be withdrawn")
    pe2.ctl("reload")


def test_clear_tells_the_peer_why_and_monitor_sees_it(lab):
    pe1, rr = lab["pe1"], lab["rr"]
    monitor = rr.spawn(SRV6CTL, "--json", "monitor")
    before = sessions(pe1, "rr")
    pe1.ctl("clear bgp rr soft")
    assert sessions(pe1, "rr") == before

    def is_listening():
        rr.ctl("reload")
        return select.select([monitor.stdout], [], [], 0.1)[0]

    wait_for(is_listening)
    pe1.ctl("clear bgp rr")
    events = (event for event in map(json.loads, monitor.stdout) if event["event"] == "bgp")
    down, up = next(events), next(events)
    assert (down["address"], down["state"], up["state"]) == ("fd00::1", "down", "established")
    assert 'administrative reset: "the operator cleared the session"' in down["reason"]


def test_a_wrong_as_is_named_at_both_ends(lab):
    reload(lab["pe2"], CONFIGS["pe2"].replace("as = 65101", "as = 65102"))
    wait_for(lambda: "AS 65102 was expected, and AS 65101 came" in peer(lab["pe2"], "ce")["last_error"])
    wait_for(lambda: "it does not expect our AS 65101" in peer(lab["ce"], "pe").get("last_error", ""))


def test_bgp_can_leave_the_config_and_come_back(lab):
    pe1 = lab["pe1"]
    reload(pe1, CONFIGS["pe1"].split("[bgp]")[0] + "[vrf default]\nroute = ::/0 via fd00:1::9\n[vrf red]\n")
    assert not learned(pe1) and pe1.ctl("show bgp")["peers"] == [] and pe1.ctl("show sids")["sids"] == []
    assert "srv6d-tcp" not in pe1.run("ip link").stdout
    wait_for(lambda: "de-configured" in peer(lab["rr"], "fd00::1").get("last_error", ""))
    reload(pe1, CONFIGS["pe1"])
    wait_for(lambda: set(learned(pe1)) == FAR)


def test_each_of_many_vrfs_announces_its_own_sid_and_follows_it(lab):
    def announced():
        return {(each["prefix"], each["sid"]) for each in paths(lab["rr"], "")
                if each["prefix"].startswith("172.16.")}

    many = range(1, 200)
    reload(lab["pe1"], CONFIGS["pe1"] + "".join(
        f"[vrf v{n}]\nroute-target = 1:{n}\nroute = 172.16.{n}.0/24 blackhole\n"
        f"[sid 5f00:0:1:{n:x}::]\nbehavior = End.DT4\nvrf = v{n}\n" for n in many))
    expected = {n: (f"172.16.{n}.0/24", f"5f00:0:1:{n:x}::") for n in many}
    wait_for(lambda: announced() == set(expected.values()))
    lab["pe1"].ctl("sid add 5f00:0:1:777:: behavior=End.DT4 vrf=v7")
    lab["pe1"].ctl("sid del 5f00:0:1:7::")
    expected[7] = ("172.16.7.0/24", "5f00:0:1:777::")
    wait_for(lambda: announced() == set(expected.values()))
