"""srv6lab without a running lab: its command line, its reading of lab files, and its pictures."""

import codecs
import re
from pathlib import Path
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
    "no-break-spaces": CLEAN.replace("  ", "\xa0 ").replace(": ", ":\xa0").encode(),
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


def test_a_file_with_containerlabs_own_keys_still_opens_whole():
    """Never edit this sample."""
    folder = ROOT / "tests" / "samples" / "lab-v2"
    lab = topology.load(folder / "sample.clab.yml")
    r1, r2, host = (lab.nodes[name] for name in ("r1", "r2", "h"))
    assert (lab.name, r1.cmd, r1.binds[Path(r1.config)].source) == ("sample", ["srv6d"], folder / "r1.conf")
    assert (r2.cmd, r2.delay, r2.restart) == (["srv6d", "-c", "/etc/r2.conf"], 1, "on-failure")
    assert r2.files[Path("/etc/r2.conf")].startswith("[node]\naddress = fd00::2\n")
    assert (host.env, host.awaited) == ({"COLOR": "red", "SHAPE": "a ring"}, {"r2"})
    assert (len(lab.links), [str(stub.end) for stub in lab.stubs]) == (4, ["h:eth3", "h:eth4"])
    assert [note.split(":")[1] for note in lab.notes] == ["2", "8", "16", "17", "50", "51", "62"]


@pytest.mark.parametrize("old, new, note", [
    ("name: pair", "name: pair\nmgmt:\n  network: x", "2: 'mgmt' is ignored: there is no management"),
    ("{kind: linux}", "{memory: 1Gb}", "3: 'memory' is ignored"),
    ("cmd: sleep 1", "ports:\n        - 80:80", "6: 'ports' is ignored"),
    ("cmd: sleep 1", "network-mode: host", "6: 'network-mode: host' is ignored"),
    ("cmd: sleep 1", "cpu-set: 9999", "6: 'cpu-set' is ignored: there is no CPU 9999"),
    ("cmd: sleep 1", "healthcheck: {test: [CMD, id]}", "6: 'healthcheck' is ignored"),
    ("cmd: sleep 1", "stages: {create: {exec: [{command: id, target: host}]}}", "6: a command with 'target"),
    ("cmd: sleep 1", "image: gobgp", "6: image 'gobgp' is not run: with no 'cmd', a will be idle"),
    ("sleep 1", "bird\n      image: bird", "7: image 'bird' is not run: this machine's programs stand in"),
    ("no:eth1]", "macvlan:enp1s0]", "11: the 'macvlan' end of this link is ignored, so a:eth1 leads"),
    ("        - sh", "\t- sh", "9: this line is indented with a tab"),
])
def test_what_is_ignored_gets_one_line(file, old, new, note):
    file.write_text(CLEAN.replace(old, new))
    (line,) = topology.load(file).notes
    assert line.startswith(f"{file}:{note}")


def test_a_routers_kernel_gets_no_link_address(file):
    file.write_text(CLEAN.replace("sleep 1", "srv6d").replace("mtu: 1400", "ipv6: [fd00::1/64, fd00::2/64]"))
    lab = topology.load(file)
    assert [end.addresses for end in lab.links[0].ends] == [(), ("fd00::2/64",)]
    assert "'ipv6' is ignored at an srv6d node" in lab.notes[0]


def test_variables_are_filled_in_but_not_in_commands(file, monkeypatch):
    monkeypatch.setenv("SIZE", "1300")
    file.write_text(CLEAN.replace("1400", "${SIZE:=1400}").replace("sleep 1", "sh -c 'SIZE=1; id ${SIZE}'"))
    lab = topology.load(file)
    assert (lab.links[0].mtu, lab.nodes["a"].cmd[-1]) == (1300, "SIZE=1; id ${SIZE}")


@pytest.mark.parametrize("pattern, slip, cause", [
    (r"^ {2,6}(?=\S)", "\t", "with a tab"),
    (r"^ ", "\t ", "with a tab"),
    (r"^ ", "  ", "indented"),
    (r"^ (?= *\w)", "", "indented"),
    (r"(?<=\w):( |$)", r"\1", "':'"),
    (r"(?<=\w): ", ":", "space"),
    (r"(?<=\w): (?=\w)", " = ", "'key: value'"),
    (r"- ", "-", "'-"),
    (r"[\]}]$", "", "is not closed"),
    (r"(?<=image: )", "'", "a quote is not closed"),
    (r"(?<=image: )", "a: ", "needs quotes"),
    (r"(?<=image: )", "'a' ", "put the whole value in quotes"),
    (r"(?<=image: )", "{{ .image }}", "template"),
])
def test_a_slip_on_any_line_is_named_with_that_line(file, pattern, slip, cause):
    text = (ROOT / "tests" / "samples" / "lab-v1" / "sample.clab.yml").read_text()
    lines = text.replace("{image: srv6d-host}", "{}").replace("r.conf:", "x.clab.yml:").splitlines()
    slipped = {n: re.sub(pattern, slip, line, count=1) for n, line in enumerate(lines)}
    slipped = {n: line for n, line in slipped.items() if line != lines[n] and "{node:" not in line}
    file.write_text("\n".join(lines))
    meant, refused = topology.load(file), 0
    for n, line in slipped.items():
        file.write_text("\n".join([*lines[:n], line, *lines[n + 1:]]))
        try:  # an only child may move sideways
            lab = topology.load(file)
            assert (lab.nodes, lab.links, bool(lab.notes)) == (meant.nodes, meant.links, "\t" in slip)
        except cli.LabError as error:
            assert re.search(rf"yml:{n + 1}: .*{cause}", str(error)), (line, str(error))
            refused += 1
    assert refused > len(slipped) / 2


MISTAKES = [
    ("cmd:", "cdm:", "6: key 'cdm' of node 'a' is not supported"),
    ("exec:", "exce:", "8: key 'exce' of node 'no' is not supported; did you mean 'exec'?"),
    ("name: pair", "name: pair\nmgnt: {}", "2: key 'mgnt' of the lab is not supported; did you mean 'mgmt'?"),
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
    ("cmd: sleep 1", "startup-dealy: 1", "6: key 'startup-dealy' of node 'a' is not supported; did you"),
    ("cmd: sleep 1", "startup-delay: soon", "6: bad startup-delay 'soon'"),
    ("cmd: sleep 1", "env-files: [gone]", "6: env file 'gone' does not exist"),
    ("cmd: sleep 1", "env-files: [x.clab.yml]", "6: line 1 of x.clab.yml is not NAME=VALUE"),
    ("sleep 1", "srv6d\n      startup-config: gone", "7: startup-config 'gone' does not exist"),
    ("sleep 1", "srv6d\n      startup-config: https://a.example/b", "7: srv6lab fetches nothing"),
    ("cmd: sleep 1", "restart-policy: allways", "6: bad restart-policy 'allways'; did you mean 'always'?"),
    ("cmd: sleep 1", "network-mode: container:b", "6: there is no node 'b' with a network of its own"),
    ("cmd: sleep 1", "stages: {create: {wait-for: [{node: b}]}}", "6: there is no node 'b'"),
    ("cmd: sleep 1", "stages: {create: {wait-for: [{node: a, stage: exit}]}}", "6: nodes wait in a circle"),
    ("defaults: {kind: linux}", "kinds: {linx: {}}", "3: kind 'linx' is not supported; did you mean"),
    ("mtu: 1400", "ipv4: [10.0.0.1]", "12: bad ipv4 '10.0.0.1': write ADDRESS/LENGTH"),
    ("mtu: 1400", "type: vlan", "12: bad type 'vlan'"),
    ("a:eth1, no:eth1", "host:a, host:b", "11: a link needs one of the lab's nodes"),
    ("name: pair", "```yaml\nname: pair", "1: not valid YAML: a code fence"),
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
    file.write_text(CLEAN.replace("cmd:", "prots:").replace("1400", "9"))
    result = run(SRV6LAB, "-t", file, "up", check=False)
    assert result.returncode == 1
    assert "x.clab.yml:6: key 'prots'" in result.stderr and "x.clab.yml:12: bad mtu '9'" in result.stderr


@pytest.mark.parametrize("words, status, message", [
    ([], 2, "give a command"),
    (["stauts"], 2, "did you mean 'status'?"),
    (["exec", "a"], 2, "exec takes NODE WORD..."),
    (["up", "--timeout", "soon"], 2, "'soon' is not a positive number"),
    (["graph", "now"], 2, "usage:"),
    (["up", "--live"], 2, "up does not take --live"),
    (["-t", LABS / "relay", "-i", "never-up", "graph", "--live"], 1, "is not up"),
    (["up", "--name", "x"], 2, "up does not take --name"),
    (["up", "--all"], 2, "up does not take --all"),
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
    options = re.findall(r" -(-[a-z]+)", run(SRV6LAB, "--help").stdout)
    assert not {*cli.COMMANDS, *topology.NODE_KEYS, *options} - set(words)
