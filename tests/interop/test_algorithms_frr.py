"""Our link attributes and definitions pass through FRR, which has no algorithms, and tshark reads them."""

from scapy.utils import wrpcap

from frr import Frr, add_frr
from harness import Lab, Plan, run, wait_for
from isis_labs import paths, reaches, router

ALGORITHM = """[algorithm 128]\nmetric = delay\nexclude = 3\npriority = 200
[locator fast]\nprefix = 5f00:1:{}::/48\nalgorithm = 128\n"""
ATTRIBUTES = "hello-interval = 1\ndelay = 1500\nte-metric = 42\naffinity = 1\nsrlg = 77, 78"
FRR = """router isis core\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only
 net 49.0001.0000.0000.00f1.00\nexit\n"""
FRR += "".join(f"""interface {port}\n ipv6 router isis core\n ip router isis core
 isis network point-to-point\n isis hello-interval 1
 link-params\n  metric 33\n  admin-grp 0x5\n  delay 700 min 600 max 800\n exit-link-params
exit\n""" for port in ("west", "east"))


def test_frr_floods_our_tlvs_and_we_read_its_older_ones(tmp_path):
    plan = Plan()
    add_frr(plan, "f1", "ip address add 10.0.1.1/24 dev west", "ip address add 10.0.2.1/24 dev east")
    for number, port in (1, "west"), (2, "east"):
        lines = f"{ATTRIBUTES}\naddress = 10.0.{number}.2/24"
        plan.router(f"r{number}", router(number, {"core": lines}, ALGORITHM.format(number)))
        plan.link(f"r{number}:core", f"f1:{port}")
    with Lab(plan) as lab, lab["f1"].wire("west") as wire:
        def described(name):
            nodes = lab["r2"].ctl("show topology")["nodes"]
            return next((each for each in nodes if each["name"] == name), {})

        frr = Frr(lab["f1"], FRR, "isisd")
        wait_for(lambda: reaches(lab["r2"], "fd00::1"), "a route through FRR", 60)
        assert described("r1")["algorithms"] == [128] and described("r1")["links"][0]["srlgs"] == [77, 78]
        assert not paths(lab["r2"], "5f00:1:1::/48"), "FRR takes no part, so it must not be on a path"
        frr.configure("router isis core\n mpls-te on\n mpls-te router-address 10.9.9.1\n")
        theirs = {"delay_us": 600, "te_metric": 33, "affinities": [0, 2], "not_for_algorithms": True}
        wait_for(lambda: sum(each.items() >= theirs.items() for each in described("f1")["links"]) == 2,
                 "FRR's attributes")
        wrpcap(str(tmp_path / "isis.pcap"), wire.drain(), linktype=1)

    def tshark(*words):
        return run("tshark", "-nr", tmp_path / "isis.pcap", *words).stdout

    assert not tshark("-Yisis && (_ws.malformed || _ws.expert.severity >= error)")
    wanted = {
        "sr_alg": "0,128", "flex_algorithm.algorithm": "128", "flex_algorithm.metric_type": "1",
        "flex_algorithm.calculation_type": "0", "flex_algorithm.priority": "200",
        "extended_admin_group": "0x00000008,0x00000002", "application.sabm.bits.x": "1",
        "ext_is_reachability.traffic_engineering_default_metric": "42",
        "ext_is_reachability.unidirectional_link_delay_min": "1500", "srlg.value": "77,78",
        "srv6_locator.algorithm": "0,128", "srv6_endx_sid.algorithm": "0,128",
    }
    rows = tshark('-Yisis.lsp.hostname == "r1"', "-Tfields", *(f"-eisis.lsp.{key}" for key in wanted))
    assert dict(zip(wanted, rows.splitlines()[-1].split("\t"))) == wanted
