"""`make demo`."""

import os
import re
import signal

import pytest

from harness import ROOT, run, wait_for

DEMO = ("scripts/demo", "build")


def test_the_build_tells_what_it_is_at(tmp_path):
    """A compiler that fails ends it at the first file."""
    env = {"PATH": os.environ["PATH"]}
    output = run("make", "-C", ROOT, "demo", f"BUILD={tmp_path}", "CC=false", env=env, check=False).stdout
    assert re.search(r"Building.*\n(.*\n)*  CC   src/", output)


def test_demo_works_for_an_ordinary_user(workspace):
    workspace.drop_privilege()
    output = workspace.run(*DEMO).stdout
    for hop in ("p1 (fd00::2)", "p2 (203.0.113.3)", "ce2 (fd00:b::2)", "ce2 (198.51.100.2)"):
        assert output.count(hop) >= 2
    assert len(re.findall(r"p2 \(.* ms !N", output)) == 2
    assert "pmtu 1360" in output
    assert re.search(r"what-if node down p1\n.* is lost.*\n +LOST +red ", output)
    assert re.search(r"ip link set eth2 down\n +\d+ pings, one every 10 ms: \d+ lost", output)
    workspace.assert_nothing_is_left()


def test_demo_checks_what_it_shows(workspace):
    config = workspace.folder / "conf/labs/relay/pe1.conf"
    config.write_text(config.read_text().replace("[vrf red]", "[vrf red]\nhop-limit = pipe"))
    result = workspace.run(*DEMO, check=False)
    assert result.returncode == 1
    assert "expected the hops pe1 p1 p2 pe2 ce2" in result.stderr
    workspace.assert_nothing_is_left()


@pytest.mark.parametrize("labs", [1, 2])
def test_ctrl_c_leaves_nothing(workspace, labs):
    with workspace.spawn(*DEMO) as demo:
        wait_for(lambda: len(list(workspace.state.iterdir())) == labs, "a lab to be starting")
        os.killpg(demo.pid, signal.SIGINT)
        output, _ = demo.communicate(timeout=30)
    assert demo.returncode == 130
    assert "Traceback" not in output
    workspace.assert_nothing_is_left()
