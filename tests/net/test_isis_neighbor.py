"""IS-IS against a scripted neighbor, which says what no sane router would.

    r1 has three links to x: eth1 and eth2 run IS-IS, and eth3 does not.
    r2 has one, eth4, with a password and multi topology.
"""

import itertools
import json
import re

import pytest

import isis_bytes as isis
from harness import Plan, run, wait_for
from isis_bytes import DOWN, INITIALIZING, UP, hello, link, link_local, lsp, lsp_id, three_way, tlv
from isis_labs import paths, router
from isis_neighbor import Neighbor

SEQUENCES = itertools.count(1)
MULTI = isis.topologies(2)


@pytest.fixture(scope="module")
def lab(start_module_lab):
    plan = Plan().host("x").router("r2", router(2, {"eth4": ""}, "topology = multi\npassword = hush\n"))
    plan.router("r1", router(1, {"eth1": "", "eth2": ""}, "[port eth3]\ntype = ethernet\n"))
    plan.link("x:eth1", "r1:eth1", mtu=9500).link("x:eth2", "r1:eth2").link("x:eth3", "r1:eth3")
    lab = start_module_lab(plan.link("x:eth4", "r2:eth4"))
    lab["x"].run("ip link set eth2 mtu 1600")
    return lab


@pytest.fixture
def on(lab):
    """on(PORT) gives the neighbor there, with no adjacency."""
    made = []

    def make(port):
        made.append(Neighbor(lab["x"], lab["r2" if port == "eth4" else "r1"], port))
        if port != "eth3":
            made[-1].forget()
        return made[-1]

    yield make
    for each in made:
        each.wire.close()


def plain(*tlvs, number=9, **options):
    return hello(number, link_local(9), *(tlvs or [three_way(DOWN)]), **options)


REFUSED = [
    ("eth1", isis.lan_hello(9), "isis-hello-refused", "sends LAN hellos"),
    ("eth1", plain(levels=1), "isis-wrong-level", "runs only level 1"),
    ("eth1", plain(number=1), "isis-hello-refused", "duplicate system id"),
    ("eth1", plain(MULTI), "isis-hello-refused", "we have 'topology = single'"),
    ("eth1", plain(isis.topologies(7)), "isis-hello-refused", "no topology in common"),
    ("eth1", hello(9), "isis-hello-refused", "gives no IPv6 link-local address"),
    ("eth1", plain(three_way(UP, 8)), "isis-hello-refused", "an adjacency with another router"),
    ("eth1", plain(password="hush"), "isis-bad-password", "uses a password, and we have none"),
    ("eth2", plain(padded=1500), "isis-hello-refused", "show an MTU of 1503, and ours is 1500"),
    ("eth4", plain(MULTI), "isis-bad-password", "hellos have no password"),
    ("eth4", plain(MULTI, tlv(10, b"\1hush")), "isis-bad-password", "not sent as HMAC-MD5"),
    ("eth4", plain(MULTI, password="loud"), "isis-bad-password", "has another password"),
    ("eth4", plain(password="hush"), "isis-hello-refused", "we have 'topology = multi'"),
]


@pytest.mark.parametrize("port, pdu, counter, reason", REFUSED, ids=[row[3] for row in REFUSED])
def test_a_refused_hello_is_counted_and_explained(on, port, pdu, counter, reason):
    neighbor = on(port)
    neighbor.is_dropped(pdu, counter)
    assert neighbor.state()["state"] == "down" and reason in neighbor.state()["last_error"]


def test_each_stage_of_the_handshake_says_what_it_waits_for(on):
    neighbor = on("eth1")
    for pdu, state, reason in [
        (plain(three_way(UP)), "down", "still holds an earlier adjacency"),
        (plain(), "initializing", "does not hear us, or refuses our hellos"),
        (plain(padded=1497), "initializing", "its hellos show an MTU of 1500, and ours is 9500"),
    ]:
        neighbor.say(pdu)
        neighbor.is_told(reason)
        assert neighbor.state()["state"] == state
    assert len(neighbor.hears(isis.HELLO, lambda pdu: bytes([240, 15, INITIALIZING]) in pdu)) == 9497
    assert neighbor.meet(10, padded=9497).state()["state"] == "up"


def test_an_adjacency_says_why_it_ended(on):
    neighbor = on("eth1").meet(9)
    neighbor.meet(10).is_told("another router or port is now at the far end")
    neighbor.say(plain(number=10))
    neighbor.is_told("the neighbor ended the adjacency")
    neighbor.meet(9).is_dropped(plain(number=8, levels=1), "isis-wrong-level")
    assert neighbor.state()["state"] == "up"
    neighbor.is_dropped(plain(levels=1), "isis-wrong-level")
    assert neighbor.state()["state"] == "down"
    neighbor.meet(10, hold_time=1).is_told("its hold time ran out")


def test_bad_pdus_are_counted_by_name_and_cost_no_adjacency(on):
    neighbor, good = on("eth1"), lsp(lsp_id(70), 1, tlv(137, b"spoiled"))
    neighbor.is_dropped(good, "isis-no-adjacency")
    neighbor.meet(9)
    neighbor.is_dropped(good[:-1] + b"!", "isis-bad-checksum")
    neighbor.is_dropped(good[:-1], "isis-malformed")
    neighbor.is_dropped(lsp(lsp_id(70), 1, b"\x89\x09short"), "isis-malformed")
    neighbor.is_dropped(lsp(lsp_id(70), 1, kind=18), "isis-wrong-level")
    neighbor.is_dropped(isis.snp(isis.CSNP, 8, good), "isis-no-adjacency")
    assert neighbor.state()["state"] == "up"
    assert "0000.0000.0046" not in neighbor.router.ctl_text("show isis database").stdout


def test_a_port_without_isis_hears_none(on):
    on("eth3").is_dropped(plain(), "unknown-ethertype")


def test_a_password_guards_lsps_and_purges_and_is_never_shown(on):
    neighbor = on("eth4").meet(9, MULTI, password="hush")
    neighbor.is_dropped(isis.snp(isis.PSNP, 9), "isis-bad-password")
    neighbor.is_told("CSNPs or PSNPs from the neighbor lack our password")
    neighbor.is_dropped(lsp(lsp_id(9), 5, password="loud"), "isis-bad-password")
    neighbor.is_told("LSPs from the neighbor lack our password")
    neighbor.say(lsp(lsp_id(9), 4, link(2), password="hush"))
    neighbor.is_dropped(lsp(lsp_id(9), 4, link(2), password="hush", lifetime=0), "isis-bad-password")
    (held,) = neighbor.router.ctl("show isis database 0000.0000.0009")["lsps"]
    assert held["sequence"] == 4 and held["lifetime_seconds"] > 0
    shown = [neighbor.router.ctl_text(each).stdout for each in ("show isis", "show isis database", "metrics")]
    assert "hush" not in "".join(shown) + neighbor.router.log()


def test_unknown_tlvs_are_flooded_untouched(on):
    near, far = on("eth1").meet(9), on("eth2").meet(10)
    sent = lsp(lsp_id(71), next(SEQUENCES), tlv(199, b"what is this"), tlv(22, b"cut"), tlv(250))
    near.say(sent)
    near.hears(isis.PSNP, lambda pdu: sent[12:26] in pdu)
    assert far.hears(isis.LSP, lambda pdu: pdu[12:26] == sent[12:26])[12:] == sent[12:]
    near.say(lsp(lsp_id(72), 1, *[tlv(199, bytes(250))] * 8))
    far.is_told("LSP 0000.0000.0048.00-00 has 2043 octets, too many for this port's MTU of 1500")


def test_our_own_old_lsp_is_reoriginated_with_a_higher_sequence_number(on):
    neighbor = on("eth1").meet(9)
    neighbor.say(lsp(lsp_id(1), 5000, tlv(137, b"before")))
    ours = neighbor.hears(isis.LSP, lambda pdu: pdu[12:20] == lsp_id(1) and pdu[20:24] > (5000).to_bytes(4))
    assert tlv(137, b"r1") in ours and isis.locator("5f00:0:1::/48") in ours


def test_routes_and_repairs_cross_a_lan_of_other_routers(on):
    """r1 - 9 - 11, and r1 - 10 - LAN - 11. The LAN is dear, so 10 would send packets for 11 back to r1."""
    near, _ = on("eth1").meet(9), on("eth2").meet(10)
    contents = {
        lsp_id(9): [link(1), link(11)],
        lsp_id(10): [link(1), isis.locator("5f00:0:a::/48"),
                     link(11, 100, pseudonode=1, end_x="5f00:0:a:e011::", lan_neighbor=11)],
        lsp_id(11): [link(9), link(11, 100, pseudonode=1), link(12)],
        lsp_id(11, fragment=1): [isis.prefix("fd00:b::/64", 1)],
        lsp_id(11, pseudonode=1): [link(10, 0), link(11, 0)],
        lsp_id(12): [isis.prefix("fd00:c::/64")],
    }
    near.say(*(lsp(name, next(SEQUENCES), *tlvs) for name, tlvs in contents.items()))
    wanted = [("fe80::9", 21, None), ("fe80::a", 111, ["5f00:0:a:e011::"])]
    wait_for(lambda: [(path["via"], path["metric"], path.get("segments"))
                      for path in paths(near.router, "fd00:b::/64")] == wanted, wanted)
    assert not paths(near.router, "fd00:c::/64"), "a link that only one end announces was used"


def test_a_hostile_name_stays_text(on):
    neighbor, _ = on("eth1").meet(9), on("eth2")
    name = b'a"]; evil -- x [label="\\N&amp;<b>\x1b[2J\n\xff\\'
    neighbor.say(lsp(lsp_id(9), next(SEQUENCES), tlv(137, name), link(1), isis.prefix("fd00:9::/64")))
    wait_for(lambda: paths(neighbor.router, "fd00:9::/64"), "its route")
    wait_for(lambda: len(neighbor.router.ctl("show topology")["nodes"]) == 2, "the others to be gone")
    shown = neighbor.state()["neighbor"]
    assert shown.startswith('a"]; evil') and shown.isprintable()
    for command in ("show isis", "show isis database", "show topology", "show routes"):
        text = neighbor.router.ctl_text(command).stdout
        assert "evil" in text and not re.search(r"[\x1b\ufffd]", text)
    source = neighbor.router.ctl_text("show topology dot").stdout
    graph = json.loads(run("dot", "-Tjson", input=source).stdout)
    drawn = {node["name"]: [step["text"] for step in node["_ldraw_"] if "text" in step]
             for node in graph["objects"]}
    assert drawn == {"0000.0000.0001": ["r1", "5f00:0:1::/48"], "0000.0000.0009": [shown]}
    neighbor.meet(10)
    assert shown in neighbor.router.log()
