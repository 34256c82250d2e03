"""DPDK's testpmd with memif ports and no huge pages."""

import os
import subprocess


def start_testpmd(node, ports, *options, core=None):
    """It forwards between its ports unless `options` say otherwise. Each port is its arguments, as text."""
    cores = ",".join(map(str, [core] if core is not None else os.sched_getaffinity(0)))
    devices = [f"--vdev=net_memif{number},{port}" for number, port in enumerate(ports)]
    with open(node.lab.folder / "testpmd.log", "a") as log:
        return node.spawn(
            "stdbuf", "-oL", "dpdk-testpmd", f"--lcores=(0,1)@({cores})", "--no-huge", "-m", 256, "--no-pci",
            "--no-shconf", "--no-telemetry", *devices, "--", "--total-num-mbufs=8192", "--no-mlockall",
            "--no-flush-rx", "--disable-link-check", *options, stdin=subprocess.PIPE, stdout=log, stderr=log)
