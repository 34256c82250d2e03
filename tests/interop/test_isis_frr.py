"""IS-IS and its BFD against FRR. f1 is a P router between two of our PEs, and r2 is one between two of FRR.

    ce1 - r1 - f1 - r2 - f2 = f3        r1 - f1 has no address at all, and the next two links have IPv4.
                    |                   f2 = f3 is a LAN, where a test asks for it.
                   ce2
"""

import contextlib
import itertools
import json

import pytest
from scapy.utils import wrpcap

from frr import Frr, add_frr
from harness import Lab, Plan, addresses, run, transfer, wait_for
from isis_labs import adjacency, bfd_states, edited, muted, paths, reaches, router

PORT = "bfd = yes\nhello-interval = 1\n"
VALIDATION = "[validation]\nenable = yes\nallow = isis\n"
FRR_PORTS = {"f1": {"west": None, "east": "10.0.1.1"}, "f2": {"west": "10.0.2.1"}}


def add_pe(plan, number, ports, isis):
    far = 3 - number
    plan.router(f"r{number}", router(number, ports, isis) + f"""
[port site]\ntype = ethernet\nvrf = red\naddress = fd00:a{number}::1/64
[sid 5f00:0:{number}:d::]\nbehavior = End.DT46\nvrf = red
[vrf red]\nroute = fd00:a{far}::/64 sid 5f00:0:{far}:d::
""")
    plan.host(f"ce{number}", f"ip address add fd00:a{number}::2/64 dev eth1 nodad",
              f"ip route add ::/0 via fd00:a{number}::1").link(f"ce{number}:eth1", f"r{number}:site")


def frr_config(name, multi, password):
    text = "router isis core\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only\n"
    text += f" net 49.0002.0000.0000.00{name}.00\n" + " topology ipv6-unicast\n" * multi
    text += f" domain-password md5 {password} authenticate snp validate\n" * bool(password)
    text += "exit\ninterface lo\n ip router isis core\n ipv6 router isis core\n isis passive\nexit\n"
    for port, ip4 in FRR_PORTS.get(name, {}).items():
        text += f"interface {port}\n" + " ip router isis core\n" * bool(ip4) + " ipv6 router isis core\n"
        text += " isis network point-to-point\n isis hello-interval 1\n isis bfd\n"
        text += f" isis password md5 {password}\n" * bool(password) + "exit\n"
    return text


@contextlib.contextmanager
def network(multi=False, password="", mtu=1500):
    isis = "topology = multi\n" * multi + f"password = {password}\n" * bool(password)
    plan = Plan()
    add_pe(plan, 1, {"east": PORT}, isis)
    add_pe(plan, 2, {"west": PORT + "address = 10.0.1.2/24", "east": PORT + "address = 10.0.2.2/24"}, isis)
    for name in ("f1", "f2", "f3"):
        own = [f"fd00::{name} dev lo", f"10.9.9.{name[1]} dev lo"]
        own += [f"{ip4}/24 dev {port}" for port, ip4 in FRR_PORTS.get(name, {}).items() if ip4]
        add_frr(plan, name, *(f"ip address add {each}" for each in own))
    for near, far in itertools.pairwise(("r1", "f1", "r2", "f2", "f3")):
        plan.link(f"{near}:east", f"{far}:west", mtu)
    with Lab(plan) as lab:
        lab.frr = {name: Frr(lab[name], frr_config(name, multi, password), "bfdd", "isisd")
                   for name in FRR_PORTS}
        yield lab


def await_whole(lab):
    wait_for(lambda: bfd_states(lab["r1"]) + bfd_states(lab["r2"]) == ["up"] * 3, "BFD", 60)
    wait_for(lambda: lab["ce1"].ping("fd00:a2::2", wait=0.3), "the VPN", 60)
    for target, source in (("fd00::f2", "fd00::f1"), ("10.9.9.2", "10.9.9.1")):
        wait_for(lambda: lab["f1"].ping(target, "-I", source, wait=0.3), f"f1 to reach {target}", 60)


def kernel_routes(node):
    return {route["dst"] for route in json.loads(node.run("ip -6 -json route show proto isis").stdout)}


def names(node):
    return {each["name"] for each in node.ctl("show topology")["nodes"]}


def faults_counted(node):
    """An LSP may overtake the hello that brings its adjacency up."""
    return {name for name, count in node.ctl("show counters")["counters"].items()
            if count and name.startswith("isis-") and name != "isis-no-adjacency"}


def tshark(lab, frames, *words):
    wrpcap(str(lab.folder / "isis.pcap"), frames, linktype=1)
    return run("tshark", "-nr", lab.folder / "isis.pcap", *words).stdout


@pytest.mark.parametrize("mtu", [1500, 9500])
@pytest.mark.parametrize("password", ["", "hush"], ids=["open", "password"])
@pytest.mark.parametrize("multi", [False, True], ids=["single", "multi"])
def test_each_carries_the_others_traffic(multi, password, mtu):
    with network(multi, password, mtu) as lab:
        await_whole(lab)
        transfer(lab["ce1"], lab["ce2"], "fd00:a2::2", size=300_000)
        path = ["fd00:a1::1", "fd00::f1", "fd00:a2::1", "fd00:a2::2"]
        wait_for(lambda: addresses(lab["ce1"].traceroute(path[-1], wait=0.5)) == path, path)
        assert lab["f1"].ping("fd00::f2", "-Mdo", f"-s{mtu - 48}")
        wait_for(lambda: kernel_routes(lab["f2"]) >= {"fd00::1", "5f00:0:1::/48", "5f00:0:2::/48"}, "routes")
        wait_for(lambda: names(lab["r1"]) == {"r1", "f1", "r2", "f2"}, "every name")
        assert "r1.00-00" in lab.frr["f2"].text("show isis database")
        check_with_tshark(lab)
        assert not faults_counted(lab["r2"])
        wait_for(lambda: not lab["r2"].ctl("show alarms")["alarms"], "no alarm", 40)


def check_with_tshark(lab):
    """A restart makes r2 send every kind of PDU, and re-originate the LSP that FRR holds."""
    def sequence():
        return lab["r1"].ctl("show isis database r2")["lsps"][0]["sequence"]

    before = sequence()
    with lab["f2"].wire("west") as wire:
        lab["r2"].restart()
        wait_for(lambda: sequence() > before, "a new LSP", 40)
        await_whole(lab)
        frames = wire.drain()
    # It does not know the discriminator of seamless BFD (RFC 7883).
    warnings = tshark(lab, frames, "-Yisis && (_ws.malformed || _ws.expert.severity >= warning)", "-Tfields",
                      "-e_ws.expert.message")
    assert set(warnings.splitlines()) <= {"Unknown SubTlv: Type: 20, Length: 4"}
    assert set(tshark(lab, frames, "-Yisis", "-Tfields", "-eisis.type").split()) == {"17", "20", "25", "27"}
    west, east = (adjacency(lab["r2"], port)["sid"] for port in ("west", "east"))
    wanted = {
        "checksum.status": "1", "srv6_cap.flags": "0x0000", "igp_msd_type": "41,42,44,45",
        "srv6_locator.locator": "5f00:0:2::", "srv6_locator.locator_size": "48",
        "srv6_locator.algorithm": "0", "srv6_end_sid.sid": "5f00:0:2::",
        "srv6_end_sid.endpoint_function": "29", "srv6_endx_sid.sid": f"{west},{east}",
        "srv6_endx_sid.endpoint_function": "33,33", "srv6_endx_sid.flags": "0x20,0x20",
    }
    rows = tshark(lab, frames, '-Yisis.lsp.hostname == "r2"', "-Tfields",
                  *(f"-eisis.lsp.{key}" for key in wanted))
    assert dict(zip(wanted, rows.splitlines()[-1].split("\t"))) == wanted


@pytest.fixture(scope="module")
def module_lab():
    with network() as lab:
        yield lab


@pytest.fixture
def lab(module_lab):
    await_whole(module_lab)
    return module_lab


@contextlib.contextmanager
def configured(frr, section, line, undo=None):
    frr.configure(f"{section}\n {line}")
    try:
        yield
    finally:
        frr.configure(f"{section}\n {undo or 'no ' + line}")


@pytest.mark.parametrize("silent, port, reason", [
    ("f1", "west", "BFD: nothing came from the peer"), ("r1", "east", "BFD: the peer stopped hearing us")])
def test_bfd_ends_an_adjacency_that_hellos_would_keep(lab, silent, port, reason):
    with muted(lab[silent], port, "udp dport 3784"):
        wait_for(lambda: reason in lab["r1"].log(), reason)


def test_bfd_over_ipv4_alone_ends_the_adjacency(lab):
    r2, frr, fall = lab["r2"], lab.frr["f2"], "on port east is down: BFD: nothing came from the peer"

    def sessions():
        return {each["peer"]: each for each in r2.ctl("show bfd")["sessions"] if each["state"] == "up"}

    with (configured(frr, "interface west", "no isis bfd", "isis bfd"),
          configured(frr, "bfd", "peer 10.0.2.2 interface west")):
        wait_for(lambda: [(peer, each["users"]) for peer, each in sessions().items()
                          if each["port"] == "east"] == [("10.0.2.1", ["isis"])], "IPv4 alone", 40)
        before = r2.log().count(fall)
        with muted(lab["f2"], "west", "udp dport 3784"):
            wait_for(lambda: r2.log().count(fall) > before, fall)
        wait_for(lambda: "10.0.2.1" in sessions(), "the session to rise", 40)
    # FRR drops that session in silence, and goes back to IPv6.
    wait_for(lambda: bfd_states(r2) == ["up"] * 2 and adjacency(r2, "east")["metric"] == 10, "IPv6 alone", 40)


def test_a_neighbor_that_gives_up_bfd_keeps_its_link(lab):
    with configured(lab.frr["f1"], "interface west", "no isis bfd", "isis bfd"):
        wait_for(lambda: bfd_states(lab["r1"]) != ["up"], "the session to end")
        wait_for(lambda: [(path["metric"], path["usable"]) for path in paths(lab["r1"], "fd00::2/128")]
                 == [(20, True)] and adjacency(lab["r1"], "east")["metric"] == 10, "the usual metric", 40)


def test_each_heeds_the_others_overload(lab):
    with configured(lab.frr["f1"], "router isis core", "set-overload-bit"):
        wait_for(lambda: not paths(lab["r1"], "fd00::2/128") and paths(lab["r1"], "fd00::f1/128"), "f1's", 40)
        assert lab["r1"].ctl("show log overload")["events"][-1]["state"] == "set"
    with edited([lab["r2"]], "[isis]\n", "[isis]\noverload = yes\n"):
        wait_for(lambda: kernel_routes(lab["f1"]) & {"fd00::2", "fd00::f2"} == {"fd00::2"}, "r2's", 40)


def test_each_reads_the_others_fragments_and_purges(lab):
    ours, theirs = ({f"fd00:{side}:{number:x}::/48" for number in range(1, 400)} for side in ("e1", "e2"))
    lab["f2"].run("ip -batch -", input="".join(f"route add blackhole {prefix}\n" for prefix in theirs))

    def learned():
        return {route["prefix"] for route in lab["r1"].ctl("show routes origin isis")["routes"]}

    written = "[vrf default]\n" + "".join(f"route = {prefix} blackhole\n" for prefix in ours)
    with (configured(lab.frr["f2"], "router isis core", "redistribute ipv6 kernel level-2"),
          edited([lab["r1"]], "[isis]\n", written + "[isis]\nannounce = static\n")):
        wait_for(lambda: ours <= kernel_routes(lab["f2"]) and theirs <= learned(), "every prefix", 40)
        assert all(len(lab["r2"].ctl(f"show isis database {name}")["lsps"]) > 2 for name in ("r1", "f2"))
    wait_for(lambda: not ours & kernel_routes(lab["f2"]) and not theirs & learned(), "none of them", 40)


def test_a_router_behind_frrs_lan_is_reached(lab):
    lan = "\n ipv6 router isis core\n isis hello-interval 1\n"
    lab.frr["f2"].configure("interface east" + lan)
    Frr(lab["f3"], frr_config("f3", False, "") + "interface west" + lan, "isisd")
    wait_for(lambda: reaches(lab["r1"], "fd00::f3"), "f3", 60)
    assert paths(lab["r1"], "fd00::f3/128")[0]["metric"] == 50
    assert "shape=ellipse" in lab["r1"].ctl_text("show topology dot").stdout


@pytest.mark.parametrize("section, line, undo, reason", [
    ("interface west", "no isis network point-to-point", "isis network point-to-point", "sends LAN hellos"),
    ("interface west", "isis password md5 hush", "no isis password", "uses a password, and we have none"),
    ("router isis core", "topology ipv6-unicast", None, "we have 'topology = single'"),
    ("router isis core", "is-type level-1", "is-type level-2-only", "runs only level 1"),
])
def test_a_mistake_in_frrs_config_is_named(lab, section, line, undo, reason):
    with configured(lab.frr["f2"], section, line, undo):
        wait_for(lambda: reason in adjacency(lab["r2"], "east").get("last_error", ""), reason, 40)
        assert any(reason in alarm["text"] for alarm in lab["r2"].ctl("show alarms")["alarms"])


@contextlib.contextmanager
def pair(ours, theirs, lines=""):
    """r1 - f2 with these addresses on the link, and more lines for FRR's `router isis`."""
    text = router(1, {"east": f"hello-interval = 1\naddress = {ours}"}, VALIDATION)
    plan = Plan().router("r1", text.replace("fd00::1\n", "fd00::1, 10.9.9.1\n"))
    own = ["10.9.9.2 dev lo", "fd00::f2 dev lo", *(f"{each} dev west" for each in theirs)]
    add_frr(plan, "f2", *(f"ip address add {each}" for each in own))
    with Lab(plan.link("r1:east", "f2:west")) as lab:
        config = frr_config("f2", False, "").replace(" isis bfd\n", "").replace("exit", lines + "exit", 1)
        Frr(lab["f2"], config, "isisd")
        yield lab


def test_ipv4_is_routed_between_host_addresses_and_frr_names_its_ipv6_one():
    with pair("10.1.1.1/32, fd00:12::1/64", ["10.2.2.2/32", "fd00:12::2/64 nodad"]) as lab:
        wait_for(lambda: lab["f2"].ping("10.9.9.1", "-I", "10.9.9.2", wait=0.3), "IPv4", 60)
        state = adjacency(lab["r1"], "east")
        assert state["ipv4_next_hop"] == "10.2.2.2" and "last_error" not in state
        codes = [lab["r1"].ctl(f"validate {state['sid']} adjacency local fd00:12::1 remote fd00:12::{last}",
                               check=False)["code"] for last in (2, 3)]
        assert codes == [0, 3]


def test_a_neighbor_with_two_topologies_shares_ipv4():
    with pair("10.0.2.2/24", ["10.0.2.1/24"], " topology ipv6-unicast\n") as lab:
        wait_for(lambda: lab["f2"].ping("10.9.9.1", "-I", "10.9.9.2", wait=0.3), "IPv4", 60)
        assert adjacency(lab["r1"], "east")["last_error"].startswith("IPv6 is not routed here")


def test_narrow_metrics_are_named():
    with pair("10.0.2.2/24", ["10.0.2.1/24"], " metric-style narrow\n") as lab:
        reason = "only narrow metrics"
        wait_for(lambda: reason in adjacency(lab["r1"], "east").get("last_error", ""), reason, 60)
