"""srv6lab without a running lab: its command line, its reading of lab files, and its pictures."""

import codecs
from xml.etree import ElementTree

import pytest

from harness import LABS, ROOT, SRV6LAB, run
from srv6lab import cli, topology

SVG = "{http://www.w3.org/2000/svg}"
CLEAN = """\
name: pair
topology:
  defaults: {kind: linux}
  nodes:
    a:
      cmd: sleep 1
    no:
      exec:
        - sh -c 'true; true'
  links:
    - endpoints: [a:eth1, no:eth1]
      mtu: 1400
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "x.clab.yml"


SPELLINGS = {
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be-without-bom": CLEAN.encode("utf-16-be"),
    "latin-1": ("# Zürich \x96 café\n" + CLEAN).encode("latin-1"),
    "no-last-newline": CLEAN.rstrip().encode(),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t").replace("\tmtu", "  mtu").encode(),
    "indented": ("   " + CLEAN.replace("\n", "\n   ")).encode(),
    "comments": CLEAN.replace("\n", " # note\n").encode(),
    "quotes": CLEAN.replace("1400", '"1400"').replace("a:eth1", "'a:eth1'").encode(),
    "case": CLEAN.replace("kind: linux", "Kind: LINUX").replace("mtu", "MTU").encode(),
    "long-line": (f"# {'x' * 100_000}\n" + CLEAN).encode(),
    "merge-key": CLEAN.replace("defaults: {", "defaults: &base {").replace(
        "cmd: sleep 1", "<<: [*base, {cmd: sleep 1}]").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_write_them(file, spelling):
    file.write_bytes(SPELLINGS[spelling])
    lab = topology.load(file)
    assert {name: (node.cmd, node.exec) for name, node in lab.nodes.items()} == {
        "a": (["sleep", "1"], []), "no": ([], [["sh", "-c", "true; true"]])}
    assert [(*map(str, link.ends), link.mtu) for link in lab.links] == [("a:eth1", "no:eth1", 1400)]


def test_a_file_of_the_first_format_still_opens_whole():
    """Never edit this sample."""
    folder = ROOT / "tests" / "samples" / "lab-v1"
    lab = topology.load(folder / "sample.clab.yml")
    router, host = lab.nodes["r"], lab.nodes["host"]
    assert (lab.name, router.cmd, router.socket) == ("sample", ["srv6d", "-c", "/etc/r.conf"], "/run/r.sock")
    assert [(str(target), bind.source, bind.read_only) for target, bind in router.binds.items()] == [
        ("/etc/r.conf", folder / "r.conf", True)]
    assert host.exec == [["ip", "address", "add", "fd00:a::2/64", "dev", "eth1"]]
    assert host.sysctls == {"net.ipv6.conf.all.forwarding": "0"}
    assert [(*map(str, link.ends), link.mtu, link.ends[0].mac) for link in lab.links] == [
        ("host:eth1", "r:eth1", 9500, ""), ("host:eth2", "r:eth2", 1400, "02:00:00:00:00:01")]


MISTAKES = [
    ("cmd:", "cdm:", "6: key 'cdm' of node 'a' is not supported"),
    ("exec:", "exce:", "8: key 'exce' of node 'no' is not supported; did you mean 'exec'?"),
    ("name: pair", "name: pair\nmgmt: {}", "2: key 'mgmt' of the lab is not supported"),
    ("name: pair", "", "2: the lab has no 'name'"),
    ("    no:", "    a:", "7: 'a' is given twice in 'nodes', first on line 5"),
    ("mtu: 1400", "mtu: 1400\n      MTU: 1500", "13: 'mtu' is given twice"),
    ("linux", "nokia_srlinux", "3: kind 'nokia_srlinux' is not supported"),
    ("no:eth1", "noo:eth1", "11: there is no node 'noo'; did you mean 'no'?"),
    ("no:eth1", "a:eth1", "11: endpoint 'a:eth1' is given twice"),
    ("no:eth1", "'no:eth1 up'", "11: bad endpoint 'no:eth1 up'"),
    (", no:eth1", "", "11: a link needs two 'endpoints', not 1"),
    ("1400", "jumbo", "12: bad mtu 'jumbo'"),
    ("    a:", "    ../a:", "5: bad name '../a'"),
    ("sleep 1", "echo 'open", "6: bad command \"echo 'open\": no closing quotation"),
    ("cmd: sleep 1", "exec: sleep 1", "6: 'exec' must be a list"),
    ("cmd: sleep 1", "binds: ['gone:/etc/x']", "6: bind source 'gone' does not exist"),
    ("cmd: sleep 1", "binds: [gone]", "6: bad bind 'gone'"),
    ("cmd: sleep 1", "sysctls: {kernel.panic: 1}", "6: 'kernel.panic' cannot be set"),
    ("cmd: sleep 1", '"\\e[2J": 1', "6: key '\\x1b[2j' of node 'a' is not supported"),
    ("{kind: linux}", "&loop {<<: *loop}", "3: 'defaults' merges itself"),
    ("sleep 1", "a: b", "6: not valid YAML"),
    ("sleep 1", "\x01", "6: not a text file"),
    ("sleep 1", "[" * 2000, " nested too deeply"),
    ("sleep 1", "x" * (1 << 20), " a lab file may not be larger than 1 MiB"),
]


@pytest.mark.parametrize("old, new, message", MISTAKES, ids=[mistake[2] for mistake in MISTAKES])
def test_mistakes_are_named(file, old, new, message):
    file.write_text(CLEAN.replace(old, new))
    with pytest.raises(cli.LabError) as error:
        topology.load(file)
    assert f"{file}:{message}" in str(error.value)


def test_all_mistakes_come_in_one_run(file):
    file.write_text(CLEAN.replace("cmd:", "ports:").replace("1400", "9"))
    result = run(SRV6LAB, "-t", file, "up", check=False)
    assert result.returncode == 1
    assert "x.clab.yml:6: key 'ports'" in result.stderr and "x.clab.yml:12: bad mtu '9'" in result.stderr


@pytest.mark.parametrize("words, status, message", [
    ([], 2, "give a command"),
    (["stauts"], 2, "did you mean 'status'?"),
    (["exec", "a"], 2, "exec takes NODE WORD..."),
    (["up", "--timeout", "soon"], 2, "'soon' is not a positive number"),
    (["graph", "now"], 2, "usage:"),
    (["up"], 1, "with no .clab.yml file"),
    (["-t", "gone.yml", "up"], 1, "gone.yml: No such file"),
    (["-t", LABS / "relay", "-i", "never-up", "status"], 1, "is not up"),
])
def test_wrong_usage(tmp_path, words, status, message):
    result = run(SRV6LAB, *words, cwd=tmp_path, check=False)
    assert (result.returncode, result.stdout) == (status, "")
    assert message in result.stderr


def test_two_files_in_a_folder_are_ambiguous(file):
    file.touch()
    file.with_name("y.clab.yml").touch()
    assert "x.clab.yml, y.clab.yml" in run(SRV6LAB, "up", cwd=file.parent, check=False).stderr


@pytest.mark.parametrize("folder", sorted(LABS.glob("*/")), ids=lambda folder: folder.name)
def test_graph_draws_each_node_in_its_own_place_and_each_link(folder):
    lab = topology.load(next(folder.glob("*.clab.yml")))
    groups = ElementTree.fromstring(run(SRV6LAB, "graph", cwd=folder).stdout).findall(f"{SVG}g")
    boxes = {group[1].text: group[0] for group in groups if group.get("class") != "link"}
    assert list(boxes) == list(lab.nodes)
    assert len({(box.get("x"), box.get("y")) for box in boxes.values()}) == len(boxes)
    assert len(groups) - len(boxes) == len(lab.links)


def test_manual_has_every_command_option_and_key():
    words = (ROOT / "man" / "srv6lab.1").read_text().split()
    options = [word[1:] for word in run(SRV6LAB, "--help").stdout.split() if word.startswith("--")]
    assert not {*cli.COMMANDS, *topology.NODE_KEYS, *options} - set(words)
