"""A Linux kernel under QEMU, driven over its serial port."""

import os
import re
import select
import subprocess
import time

from harness import BUILD, parse_traceroute

FILES = BUILD / "interop"
PATIENCE = 180


class Guest:
    """Runs in a lab node's namespaces and ends with the lab. Each netdev is an interface, from eth0 on."""

    def __init__(self, node, *netdevs, initrd="initrd"):
        assert (FILES / initrd).exists(), f"{FILES} has no guest: run `make interop`"
        cards = [word for index, netdev in enumerate(netdevs) for word in (
            "-netdev", f"{netdev},id=n{index}", "-device", f"virtio-net-pci,netdev=n{index},romfile=")]
        self._qemu = node.spawn(
            "qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot", "-m", "384",
            "-serial", "stdio", "-kernel", FILES / "vmlinuz", "-initrd", FILES / initrd,
            "-append", "console=ttyS0 loglevel=1 panic=-1 no_timer_check mitigations=off", *cards,
            stdin=subprocess.PIPE, stderr=subprocess.STDOUT, text=False, bufsize=0)
        self._answer()

    def _answer(self):
        output, deadline = "", time.monotonic() + PATIENCE
        while not (end := re.search(r"@status (\d+)\r?\n", output)):
            ready = select.select([self._qemu.stdout], [], [], max(0, deadline - time.monotonic()))[0]
            data = ready and os.read(self._qemu.stdout.fileno(), 65536)
            assert data, f"the guest {'ended' if ready else 'hangs'}:\n{output}"
            output += data.decode(errors="replace")
        return int(end[1]), output[:end.start()]

    def attempt(self, command):
        """The status and the output of one line of shell."""
        self._qemu.stdin.write(f"{command}\n".encode())
        return self._answer()

    def run(self, script):
        """Run each line, which must succeed. Returns their output."""
        outputs = []
        for command in filter(None, map(str.strip, script.splitlines())):
            status, output = self.attempt(command)
            assert status == 0, f"{command} gave {status}\n{output}"
            outputs.append(output)
        return "".join(outputs)


class Site:
    """A customer in a network namespace of the guest, with the methods of a lab's Node."""

    def __init__(self, guest, netns):
        self._guest, self._enter = guest, f"ip netns exec {netns}"

    def run(self, command):
        return self._guest.run(f"{self._enter} {command}")

    def ping(self, address, *options, wait=5):
        command = f"{self._enter} /tools/ping -nc1 -W{wait} {' '.join(options)} {address}"
        return self._guest.attempt(command)[0] == 0

    def traceroute(self, address, wait=3):
        return parse_traceroute(self.run(f"/tools/traceroute -n -q1 -N1 -m10 -w{wait} {address}"))
