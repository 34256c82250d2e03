"""The keys of memif ports, and `io`."""

import pytest

from harness import SRV6D, run

MEMIF = "[port a]\ntype = memif\n"


def check(tmp_path, text, *options):
    (tmp_path / "conf").write_text(f"[node]\naddress = fd00::1\n{text}\n")
    return run(SRV6D, "-c", tmp_path / "conf", *options, check=False)


@pytest.mark.parametrize("text, words", [
    (MEMIF + "role = master", "'server'"),
    (MEMIF + "mode = ip\nvlan = 3", "does not fit a port in the mode ip"),
    (MEMIF + "mode = ip\n[port b]\ntype = memif\ndevice = a\nvlan = 2", "cannot be shared"),
    (MEMIF + "[port b]\ntype = memif\ndevice = a\nvlan = 2\nid = 1", "their 'id' must agree"),
    (MEMIF + "socket = /s\n[port b]\ntype = memif\nsocket = /s", "the same socket, role and id"),
    (MEMIF + "socket = /" + "s" * 107, "107"),
    (MEMIF + "host-route = ::/0", "does not fit a memif port"),
    (MEMIF + "io = plain", "does not fit a memif port"),
    ("[port a]\ntype = tun\nio = xdp", "auto, plain or io_uring"),
    ("[port a]\ntype = ethernet\nio = io_uring", "auto, plain, rings or xdp"),
    ("[port a]\ntype = ethernet\nio = mmsg", "'plain'"),
    ("[port a]\ntype = ethernet\nio = xdp\n[port b]\ntype = ethernet\ndevice = a\nvlan = 2",
     "'io' must agree"),
    ("[port a]\ntype = tun\nrole = server", "does not fit a tun port"),
])
def test_what_cannot_work_is_refused(tmp_path, text, words):
    result = check(tmp_path, text, "--check")
    assert result.returncode == 1 and words in result.stderr, result.stderr


def test_a_port_in_the_mode_ip_needs_no_next_hop(tmp_path):
    text = MEMIF + "mode = ip\nid = 4294967295\n[vrf default]\nroute = ::/0 port a"
    assert check(tmp_path, text, "--check").returncode == 0
