"""A service keeps its automatic SID and RD over reloads and restarts, and no other gets its packets."""

import json
import random
import re
import shutil
import time

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1Q, Ether

from harness import ROOT, SRV6D, Plan, run

CORE_MAC, HOST_MAC, FAR_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02", "02:00:00:00:00:03"
HEAD = f"""
[node]
address = fd00::1
router-id = 192.0.2.1
state = /run/state
[port core]
type = ethernet
device = eth1
mac = {CORE_MAC}
[locator main]
prefix = 5f00:0:1::/48
[bgp]
as = 65000
"""
NO_STATE = HEAD.replace("state = /run/state\n", "")


def vrfs(*names):
    return "".join(f"[vrf {name}]\nroute-target = 65000:1\n" for name in names)


@pytest.fixture
def start(start_lab):
    def start(config, before=""):
        plan = Plan().router("r", config, before=before).host("far")
        return start_lab(plan.link("far:eth1", "r:eth1").link("far:eth2", "r:eth2"))["r"]
    return start


def values(router):
    """Each VRF's SID and RD."""
    sids = {sid.get("vrf"): sid["sid"] for sid in router.ctl("show sids")["sids"]}
    return {vrf["name"]: (sids[vrf["name"]], vrf["rd"]) for vrf in router.ctl("show vrfs")["vrfs"][1:]}


def reload(router, config):
    router.config = config
    return " ".join(router.ctl("reload").get("warnings", []))


def state_file(router):
    return router.path("/run/state/allocations")


def is_apart(one, other):
    return not set(one) & set(other)


def test_values_that_do_not_collide_are_those_of_earlier_releases(start):
    router = start(NO_STATE.replace("[locator", "isis = yes\n[isis]\narea = 49\n[locator") + vrfs("red")
                   + "[evi 10]\nroute-target = 65000:10\n[port w]\ntype = tap\n"
                   "[vpws line]\nport = w\nethernet-tag = 1\nroute-target = 65000:11\n")
    assert {sid["behavior"]: sid["sid"] for sid in router.ctl("show sids")["sids"]} == {
        "End": "5f00:0:1::", "End.DT46": "5f00:0:1:a5bd::", "End.DT2U": "5f00:0:1:c24b::",
        "End.DT2M": "5f00:0:1:401a::", "End.DX2": "5f00:0:1:7205::"}
    assert router.ctl("show vrfs")["vrfs"][1]["rd"] == "192.0.2.1:42429"


@pytest.mark.parametrize("head", [HEAD, NO_STATE], ids=["state", "no state"])
def test_a_new_vrf_takes_neither_a_live_sid_nor_one_just_freed(start, head):
    router = start(head + vrfs("cust574"))
    first = values(router)
    warned = reload(router, head + vrfs("cust150", "cust574"))
    both = values(router)
    assert both["cust574"] == first["cust574"] and is_apart(both["cust150"], first["cust574"])
    assert (f"[sid {both['cust150'][0]}]" in warned) == (head == NO_STATE)
    for name in both:
        reload(router, head + vrfs(name))
        assert values(router) == {name: both[name]}


def test_a_freed_value_rests_over_a_restart_until_its_hour_is_up(start):
    router = start(HEAD + vrfs("cust574"))
    old = values(router)["cust574"]
    reload(router, HEAD)
    stored = json.loads(state_file(router).read_text())
    assert all(3500 < entry["free_at"] - time.time() < 3602 for entry in stored["allocations"])
    router.kill()
    router.config = HEAD + vrfs("cust150")
    router.start()
    assert is_apart(values(router)["cust150"], old)
    router.stop()
    for entry in stored["allocations"]:
        entry["free_at"] -= 3602
    state_file(router).write_text(json.dumps(stored))
    router.start()
    assert values(router)["cust150"] == old


def test_a_written_sid_cannot_take_one_that_is_in_use(start):
    router = start(HEAD + vrfs("red"))
    before = values(router)
    written = f"[vrf blue]\n[sid {before['red'][0]}]\nbehavior = End.DT4\nvrf = blue\n"
    router.config = HEAD + vrfs("red") + written
    refusal = router.ctl_text("reload", check=False)
    assert refusal.returncode == 1 and "is in use, and the config writes that for vrf blue" in refusal.stderr
    assert values(router) == before
    assert "within the last hour, the automatic SID of vrf red" in reload(router, HEAD + written)


def test_nor_can_the_rd_of_a_vrf_with_no_target(start):
    router = start(HEAD + vrfs("red"))
    router.config += f"[vrf blue]\nrd = {values(router)['red'][1]}\n"
    assert "is in use, and the config writes that for vrf blue" in router.ctl("reload", check=False)["error"]


@pytest.mark.parametrize("head", [HEAD, NO_STATE], ids=["state", "no state"])
def test_a_new_locator_takes_only_new_services(start, head):
    router = start(head + vrfs("red"))
    red, above = values(router)["red"], head.replace("[loc", "[locator new]\nprefix = 5f00:2:1::/48\n[loc")
    warned = reload(router, above + vrfs("red", "blue"))
    assert values(router)["red"] == red and values(router)["blue"][0].startswith("5f00:2:1:")
    assert ("pin it: 'locator = main'" in warned) == (head == NO_STATE)
    reload(router, above + vrfs("red") + "locator = new\n")
    assert values(router)["red"][0].startswith("5f00:2:1:")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_state_file_that_an_editor_saved_is_read(start, encoding):
    router = start(HEAD + vrfs("cust574"))
    reload(router, HEAD + vrfs("cust150", "cust574"))
    before = values(router)
    router.stop()
    state_file(router).write_text(state_file(router).read_text(), encoding=encoding, newline="\r\n")
    router.start()
    assert values(router) == before and "warning" not in router.log()


def test_the_sample_of_version_1_gives_each_service_its_value(start):
    router = start(HEAD)
    router.stop()
    shutil.copy(ROOT / "tests/samples/state-v1/allocations", state_file(router))
    router.config = HEAD + vrfs("red") + "[evi 10]\nroute-target = 65000:10\n"
    router.start()
    assert [sid["sid"] for sid in router.ctl("show sids")["sids"]] == [
        "5f00:0:1:1234::", "5f00:0:1:2345::", "5f00:0:1:3456::"]
    assert values(router)["red"][1] == "192.0.2.1:4660"


def test_the_environment_names_the_folder(start):
    router = start(NO_STATE + vrfs("red"), before="export STATE_DIRECTORY=/run/state:/run/other")
    assert values(router)["red"][0] in state_file(router).read_text()
    assert "state" not in router.ctl_text("show config").stdout


def state_alarms(router):
    return [alarm for alarm in router.ctl("show alarms")["alarms"] if alarm["kind"] == "state-file"]


def test_a_damaged_file_is_named_and_kept(start):
    router = start(HEAD + vrfs("red"), before="mkdir /run/state; printf '{\"vers' >/run/state/allocations")
    assert "/run/state/allocations is damaged" in router.log() and "allocations.1.bak" in router.log()
    assert router.path("/run/state/allocations.1.bak").read_text() == '{"vers'
    assert values(router)["red"][0] in state_file(router).read_text()
    assert ["allocations.1.bak" in alarm["text"] for alarm in state_alarms(router)] == [True]


def test_a_later_releases_file_is_left_alone(start):
    router = start(HEAD + vrfs("red"),
                   before="mkdir /run/state; echo '{\"version\": 2}' >/run/state/allocations")
    assert "the state is not saved" in reload(router, HEAD + vrfs("red", "blue"))
    assert state_file(router).read_text() == '{"version": 2}\n' and len(values(router)) == 2


def test_a_full_disk_costs_neither_the_old_file_nor_a_value(start):
    router = start(HEAD + vrfs("cust574"),
                   before="mkdir /run/state; mount -t tmpfs -o size=16k none /run/state")
    first, stored = values(router), state_file(router).read_text()
    router.run("dd if=/dev/zero of=/run/state/filler bs=1k count=20", check=False)
    config = HEAD + vrfs("cust150", "cust574")
    assert re.search("the state is not saved.*No space left", reload(router, config))
    assert state_file(router).read_text() == stored and values(router)["cust574"] == first["cust574"]
    assert ["No space left" in alarm["text"] for alarm in state_alarms(router)] == [True]
    router.run("rm /run/state/filler")
    assert not reload(router, config) and "cust150" in state_file(router).read_text()
    assert not state_alarms(router)


def test_a_second_daemon_does_not_write_in_the_same_folder(start):
    router = start(HEAD + vrfs("red"))
    stored = state_file(router).read_text()
    router.path("/run/second.conf").write_text("[node]\naddress = fd00::2\nstate = state\n")
    second = router.spawn("srv6d -c /run/second.conf -s /run/second.sock")
    assert "another srv6d keeps its state in /run/state" in second.stderr.readline()
    assert state_file(router).read_text() == stored


def service(kind, name, vlan):
    port = f"[port p{vlan}]\ntype = ethernet\ndevice = eth2\nvlan = {vlan}\n"
    return port + {
        "vrf": f"vrf = {name}\naddress = 10.0.0.1/24\nneighbor = 10.0.0.2 {HOST_MAC}\n[vrf {name}]\n",
        "evi": f"evi = {name}\n[evi {name}]\nmac = {HOST_MAC} port p{vlan}\n",
        "vpws": f"[vpws {name}]\nport = p{vlan}\nethernet-tag = 1\n",
    }[kind] + f"route-target = 65000:{vlan}\n"


def colliding_services(head, folder):
    """Some whose names hash alike, as `--check` tells, each with a VLAN of its own."""
    services = [(kind, str(number)) for number in range(1, 200) for kind in ("vrf", "evi", "vpws")]
    (folder / "all.conf").write_text(head.replace("state = /run/state\n", "") + "".join(
        service(*each, vlan) for vlan, each in enumerate(services, 1)))
    warnings = run(SRV6D, "-c", folder / "all.conf", "--check").stderr
    pairs = re.findall(r"\[(\w+) (\d+)\]: its automatic SID collides with that of (\w+) (\d+)", warnings)
    chosen = dict.fromkeys(each for pair in pairs[::len(pairs) // 10] for each in (pair[:2], pair[2:]))
    assert {kind for kind, _ in chosen} == {"vrf", "evi", "vpws"}
    return {each: vlan for vlan, each in enumerate(chosen, 2)}


def packets_for(sid, vlan):
    """What any kind of service would pass on. The UDP port tells whom it was meant for."""
    outer = Ether(src=FAR_MAC, dst=CORE_MAC) / IPv6(src="fd00::9", dst=sid)
    inner = IP(src="10.9.0.1", dst="10.0.0.2") / UDP(sport=vlan, dport=9)
    frames = [Ether(src=FAR_MAC, dst=mac) / inner for mac in (HOST_MAC, "ff:ff:ff:ff:ff:ff")]
    packets = [bytes(outer / inner)]
    outer.nh = 143
    return packets + [bytes(outer / bytes(frame)) for frame in frames]


def change(chance, running, absent):
    """Adds, removes, renames and reorders."""
    for _ in range(chance.randint(1, 5)):
        verb = chance.choice(["add", "add", "remove", "rename", "reorder"])
        if verb in ("remove", "rename") and running:
            absent.append(running.pop(chance.randrange(len(running))))
        if verb in ("add", "rename") and absent:
            running.insert(chance.randint(0, len(running)), absent.pop(chance.randrange(len(absent))))
        if verb == "reorder":
            chance.shuffle(running)


@pytest.mark.parametrize("seed", [1, 2])
def test_no_packet_for_one_service_ever_leaves_by_anothers_port(start, tmp_path, seed):
    head = HEAD.replace("[bgp]", "compress = next-csid\n[bgp]")  # few functions, so many collisions
    vlans, chance = colliding_services(head, tmp_path), random.Random(seed)
    head += service("vrf", "marker", 1) + "[sid 5f00:0:1:e000::]\nbehavior = End.DT4\nvrf = marker\n"
    router = start(head)
    far, marker = router.lab["far"], packets_for("5f00:0:1:e000::", 1)[0]
    running, absent, ever_announced = [], list(vlans), {}
    with far.wire("eth1") as core, far.wire("eth2") as sites:
        for _ in range(30):
            change(chance, running, absent)
            router.config = head + "".join(service(*each, vlans[each]) for each in running)
            if chance.random() < 0.3:
                router.kill()
                router.start()
            else:
                router.ctl("reload")
            for sid in router.ctl("show sids")["sids"][1:]:
                kind = next(kind for kind in ("evi", "vpws", "vrf") if sid.get(kind))
                name = sid[kind][0] if isinstance(sid[kind], list) else str(sid[kind])
                key = sid["sid"], vlans[kind, name]
                ever_announced[key] = ever_announced.get(key) or packets_for(*key)
            core.send(*(packet for packets in ever_announced.values() for packet in packets), marker)
            arrived = {(frame[Dot1Q].vlan, frame[UDP].sport)
                       for frame in sites.until(lambda frame: frame[UDP].sport == 1)[:-1] if UDP in frame}
            assert arrived == {(vlans[each], vlans[each]) for each in running}
