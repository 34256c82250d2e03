"""srv6lab runs this machine's FRR in a node that has an FRR image."""

import json
import tempfile
from pathlib import Path

import pytest

from harness import wait_for
from harness.workspace import Workspace

LAB = """
name: mixed
topology:
  nodes:
    r: {image: srv6d, binds: ["r.conf:/etc/srv6d/srv6d.conf"]}
    f:
      image: quay.io/frrouting/frr:10.2.1
      binds: [daemons:/etc/frr/daemons, frr.conf:/etc/frr/frr.conf, node_files/f/bgp:/etc/config/02-bgp.sh]
    h: {image: "python:3.13-alpine"}
  links:
    - endpoints: [r:eth1, f:eth1]
    - endpoints: [f:eth2, h:eth1]
"""
# The scripts and the inventory are where `netlab create` puts them.
FILES = {
    "clab.yml": LAB,
    "r.conf": "[node]\naddress = fd00::1\n[port eth1]\ntype = ethernet\naddress = 10.0.0.1/30\n"
              "[bgp]\nas = 1\n[peer f]\naddress = 10.0.0.2\nas = 2\nimport = all\nexport = all\n",
    "daemons": "bgpd=yes\n",
    "frr.conf": "interface eth1\n ip address 10.0.0.2/30\ninterface eth2\n ip address 192.0.2.1/24\n"
                "router bgp 2\n no bgp ebgp-requires-policy\n neighbor 10.0.0.1 remote-as 1\n",
    "hosts.yml": "linux: {hosts: {h: {}}}\n",
    "node_files/f/bgp": "#!/usr/bin/vtysh -f\nrouter bgp 2\n network 192.0.2.0/24\n",
    "node_files/h/initial": "ip address add 192.0.2.2/24 dev eth1\n",
    "node_files/h/routing": "ip route add default via 192.0.2.1\n",
}


@pytest.fixture
def workspace():
    with tempfile.TemporaryDirectory(prefix="srv6d-test-") as folder:
        workspace = Workspace(Path(folder))
        for name, text in FILES.items():
            (workspace.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (workspace.folder / name).write_text(text)
            (workspace.folder / name).chmod(0o755)
        try:
            yield workspace
        finally:
            workspace.srv6lab("down")


@pytest.mark.parametrize("ordinary", [False, True], ids=["as-is", "ordinary-user"])
def test_frr_runs_with_its_bound_config_and_netlabs_scripts(workspace, ordinary):
    def daemons():
        programs = (Path(line.split()[0]) for line in workspace.processes() if line)
        return sorted(program.name for program in programs if program.parent == Path("/usr/lib/frr"))

    def frr_route():
        answer = workspace.srv6lab("exec", "f", "vtysh", "-c", "show ip route 192.0.2.0/24 json").stdout
        return json.loads(answer)

    if ordinary:
        workspace.drop_privilege()
        # Such a user may be unable to open /dev/net/tun, which srv6d's BGP needs.
        (workspace.folder / "r.conf").write_text(
            FILES["r.conf"].split("[bgp]")[0] + "[vrf default]\nroute = default via 10.0.0.2\n")
    notes = workspace.srv6lab("up").stderr
    assert "this machine's FRR stands in for it in f" in notes and "going on without" not in notes
    assert daemons() == ["bgpd", "staticd", "zebra"]
    ping = "ctl r ping 192.0.2.2 count 1".split()
    wait_for(lambda: not workspace.srv6lab(*ping, check=False).returncode, "the host behind FRR to answer")
    workspace.srv6lab("stop", "f")
    assert not daemons()
    workspace.srv6lab("start", "f")
    wait_for(frr_route, "FRR to have its interface's route again")
    workspace.srv6lab("down")
    workspace.assert_nothing_is_left()
