"""A lab's memif link that cannot connect. srv6lab waits some seconds for it."""

import os

from harness import SRV6LAB, run, wait_for
from small_labs import EAST, two_pes_over


def test_two_clients_are_named_by_the_lab_and_a_reload_mends_them(tmp_path):
    plan = two_pes_over("memif").replace("pe1", "role = server", "role = client")
    file = plan.write(tmp_path)
    try:
        result = run(SRV6LAB, "-t", file, "--owner", os.getpid(), "up")
        assert "memif link from pe1:core0 to pe2:core0 is not up" in result.stdout + result.stderr
        assert "no server listens there" in run(SRV6LAB, "-t", file, "log", "pe2").stdout
        assert "core0 is no-carrier" in run(SRV6LAB, "-t", file, "graph", "--live").stdout
        (tmp_path / "pe1.conf").write_text(plan.configs["pe1"].replace("role = client", "role = server"))
        run(SRV6LAB, "-t", file, "ctl", "pe1", "reload")
        ping = (SRV6LAB, "-t", file, "exec", "host", "ping", "-c1", "-W1", EAST[0])
        wait_for(lambda: run(*ping, check=False).returncode == 0, "an answer")
    finally:
        run(SRV6LAB, "-t", file, "down")
