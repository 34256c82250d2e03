"""A running node: its namespaces, its command and its log."""

import contextlib
import json
import math
import os
import shlex
import signal
import socket
import stat
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from . import linux, mounts, namespaces
from .errors import LabError, describe
from .model import NodeSpec

LOG_LINES_SHOWN = 30
STOP_SECONDS = 10
RESTART_SECONDS = 1
HOSTS_OWN_VARIABLES = ("SRV6D_SOCKET", "NOTIFY_SOCKET", "STATE_DIRECTORY")


def environment(own: dict[str, str]) -> dict[str, str]:
    """The caller's environment, less what points at the host's own daemon, plus a node's."""
    values = {k: v for k, v in os.environ.items() if k not in HOSTS_OWN_VARIABLES}
    return values | own


def search_path() -> str:
    """Programs that lie beside srv6lab come first, so that a build is tried before an installed copy."""
    beside = Path(sys.argv[0]).resolve().parent
    folders = [str(beside), *os.get_exec_path(), "/usr/local/sbin", "/usr/sbin", "/sbin"]
    return os.pathsep.join(dict.fromkeys(folders))


def wait_until(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    pause = 0.002
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
    return True


class Node:
    def __init__(self, spec: NodeSpec, log: Path, timeout: float, network: str | None = None) -> None:
        self.spec = spec
        self.log = log
        self.timeout = timeout
        self.env = dict(spec.env)
        if spec.socket:
            self.env["SRV6D_SOCKET"] = spec.socket
        self.process: subprocess.Popen[bytes] | None = None
        self._restart_at = math.inf
        self._bound = _bound_files(spec)
        log.touch()
        try:
            self.paths = namespaces.create(spec, network)
        except (LabError, OSError) as error:
            raise self.failure(describe(error)) from None

    def failure(self, problem: str) -> LabError:
        lines = self.log.read_text(errors="replace").splitlines()[-LOG_LINES_SHOWN:]
        shown = "".join(f"\n  {self.spec.name} | {line}" for line in lines)
        return LabError(f"node {self.spec.name}: {problem}{shown}")

    def _spawn(self, words: list[str], **options: Any) -> subprocess.Popen[bytes]:
        try:
            with self.log.open("ab") as log, namespaces.inside(self.paths), _confined_to(self.spec.cpus):
                options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **options}
                return subprocess.Popen(words, env=environment(self.env), start_new_session=True, **options)
        except OSError as error:
            raise self.failure(f"cannot run {describe(error)}") from None

    def run(self, words: list[str], feed: bytes | None = None, **options: Any) -> bytes:
        process = self._spawn(words, stdin=subprocess.PIPE, **options)
        try:
            output, _ = process.communicate(feed, timeout=self.timeout)
        except subprocess.TimeoutExpired:
            raise self.failure(f"'{shlex.join(words)}' did not end in {self.timeout:g} s") from None
        if process.returncode != 0:
            raise self.failure(f"'{shlex.join(words)}' failed with status {process.returncode}")
        return output

    def ip(self, commands: list[str]) -> None:
        self.run(["ip", "-batch", "-"], "".join(f"{command}\n" for command in commands).encode())

    def apply_sysctls(self) -> None:
        try:
            with namespaces.inside(self.paths):
                namespaces.set_sysctls(self.spec.sysctls)
        except LabError as error:
            raise self.failure(str(error)) from None

    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        if self.spec.cmd and not self.is_running():
            self._restart_at = time.monotonic() + RESTART_SECONDS
            self.process = self._spawn(self.spec.cmd, preexec_fn=_die_with_parent)

    def keep_up(self) -> None:
        """Follow the bound files and the restart policy. What goes wrong is written to the node's log."""
        try:
            self._follow_bound_files()
            if self._wants_restart():
                self.start()
        except (LabError, OSError) as error:
            with contextlib.suppress(OSError), self.log.open("a") as log:
                print(f"srv6lab: {describe(error).splitlines()[0]}", file=log)

    def _wants_restart(self) -> bool:
        if not self.process or self.is_running() or time.monotonic() < self._restart_at:
            return False
        if self.spec.restart == "on-failure":
            return self.process.returncode != 0
        return self.spec.restart in ("always", "unless-stopped")

    def _follow_bound_files(self) -> None:
        """An editor saves a new file under the old name, and a bind mount would keep the old one."""
        for target, identity in _bound_files(self.spec).items():
            if self._bound.get(target, identity) != identity:
                self._bound[target] = identity
                clone = linux.clone_mount(self.spec.binds[target].source)
                try:
                    with namespaces.inside(self.paths):
                        mounts.rebind(clone, target, self.spec.binds[target])
                finally:
                    os.close(clone)

    def stop(self) -> None:
        self._restart_at = math.inf
        if self.process:
            self.process.terminate()
            if not wait_until(lambda: not self.is_running(), STOP_SECONDS):
                self.process.kill()
                self.process.wait()

    def _answers(self) -> bool:
        if self.process and not self.is_running() and (self.spec.socket or self.process.returncode):
            raise self.failure(f"'{shlex.join(self.spec.cmd)}' ended with status {self.process.returncode}")
        if self.spec.ready_file:
            return os.path.exists(self.paths["root"] + self.spec.ready_file)
        if not self.spec.socket:
            return True
        path = os.path.realpath(os.path.join("/", self.spec.socket))  # /var/run would lead out of the node
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            return probe.connect_ex(self.paths["root"] + path) == 0

    def wait_for_command(self) -> None:
        if not wait_until(self._answers, self.timeout):
            what = f"srv6d did not answer at {self.spec.socket}" if self.spec.socket else "FRR did not start"
            raise self.failure(f"{what} in {self.timeout:g} s")

    def _is_healthy(self) -> bool:
        try:
            self.run(self.spec.healthcheck, stdout=subprocess.DEVNULL)
        except LabError:
            return False
        return True

    def wait_for_stage(self, stage: str) -> None:
        if stage == "healthy" and self.spec.healthcheck and not wait_until(self._is_healthy, self.timeout):
            raise self.failure(f"its 'healthcheck' did not pass in {self.timeout:g} s")
        if stage == "exit" and not wait_until(lambda: not self.is_running(), self.timeout):
            raise self.failure(f"'{shlex.join(self.spec.cmd)}' did not end in {self.timeout:g} s")

    def interfaces(self) -> list[dict[str, Any]]:
        return list(json.loads(self.run(["ip", "-json", "address"], stdout=subprocess.PIPE)))

    def _unsettled_interfaces(self) -> list[str]:
        return [
            interface["ifname"]
            for interface in self.interfaces()
            if "LOWER_UP" in interface["flags"] and not _is_settled(interface)
        ]

    def wait_for_interfaces(self) -> None:
        if not wait_until(lambda: not self._unsettled_interfaces(), self.timeout):
            names = ", ".join(self._unsettled_interfaces())
            raise self.failure(f"{names} did not become usable in {self.timeout:g} s")

    def status(self) -> dict[str, Any]:
        running = self.is_running()
        return {
            "name": self.spec.name,
            "kind": self.spec.kind,
            "state": "running" if running else "exited" if self.process else "idle",
            "pid": self.process.pid if self.process and running else None,
            "exit_status": self.process.returncode if self.process else None,
            "cmd": self.spec.cmd,
            "missing_image": self.spec.missing_image or None,
            "env": self.env,
            "socket": self.spec.socket,
            "log": str(self.log),
            "namespaces": {kind: self.paths[kind] for kind in namespaces.KINDS},
            "root": self.paths["root"],
        }


def _bound_files(spec: NodeSpec) -> dict[Path, tuple[int, int]]:
    """The device and inode that the source of each bound file has now, if it is there."""
    identities = {}
    for target, bind in spec.binds.items():
        with contextlib.suppress(OSError):
            status = bind.source.stat()
            if stat.S_ISREG(status.st_mode):
                identities[target] = (status.st_dev, status.st_ino)
    return identities


@contextlib.contextmanager
def _confined_to(cpus: set[int]) -> Iterator[None]:
    """For children to inherit."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cpus or before)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def _die_with_parent() -> None:
    linux.prctl(linux.PR_SET_PDEATHSIG, signal.SIGKILL)


def _is_settled(interface: dict[str, Any]) -> bool:
    """The kernel takes a moment to act on a carrier, and to put a new IPv6 address to use."""
    tentative = any("tentative" in entry and "dadfailed" not in entry for entry in interface["addr_info"])
    return "NO-CARRIER" not in interface["flags"] and not tentative


def kill_processes_in(nodes: list[Node]) -> bool:
    """Kill whatever runs in these nodes, and return whether anything did.

    A process is known by its UTS namespace, which it keeps even under `ip netns exec`.
    """
    marks = {os.readlink(node.paths["uts"]) for node in nodes}
    found = False
    for pid in set(filter(str.isdigit, os.listdir("/proc"))) - {str(os.getpid())}:
        with contextlib.suppress(OSError):
            if os.readlink(f"/proc/{pid}/ns/uts") in marks:
                os.kill(int(pid), signal.SIGKILL)
                found = True
    return found
