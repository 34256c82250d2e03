"""DPDK's testpmd with memif ports and no huge pages."""

import os
import subprocess


def command(devices, *options, core=None, megabytes=256, buffers=8192):
    """It forwards between its first and second device, and its third and fourth."""
    cores = ",".join(map(str, [core] if core is not None else os.sched_getaffinity(0)))
    return ["stdbuf", "-oL", "dpdk-testpmd", f"--lcores=(0,1)@({cores})", "--no-huge", "-m", megabytes,
            "--no-pci", "--no-shconf", "--no-telemetry", *(f"--vdev={device}" for device in devices), "--",
            f"--total-num-mbufs={buffers}", "--no-mlockall", "--no-flush-rx", "--disable-link-check",
            *options]


def start_testpmd(node, ports):
    """It forwards between its memif ports. Each port is its arguments, as text."""
    devices = [f"net_memif{number},{port}" for number, port in enumerate(ports)]
    with open(node.lab.folder / "testpmd.log", "a") as log:
        return node.spawn(*command(devices), stdin=subprocess.PIPE, stdout=log, stderr=log)
