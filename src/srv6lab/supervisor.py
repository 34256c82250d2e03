"""The background process that is a lab. It holds the namespaces, so they end when it does."""

import contextlib
import json
import os
import resource
import select
import signal
import socket
from types import FrameType
from typing import Any, NoReturn

from . import links, linux, memif, namespaces
from .errors import LabError, describe
from .instance import Instance
from .model import NodeSpec, Topology
from .node import STOP_SECONDS, Node, kill_processes_in, search_path, wait_until
from .startup import Startup

ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
READY = b"ready\n"
UPKEEP_MILLISECONDS = 1000


def launch(topology: Topology, instance: Instance, timeout: float, owner: int | None) -> list[str]:
    """Returns warnings when the lab is ready. After a failure or an interruption, nothing of it is left."""
    ours, theirs = socket.socketpair()
    signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)
    child = os.fork()
    if child == 0:
        try:
            _detach(keep=theirs.fileno())
            Supervisor(topology, instance, timeout).run(theirs, owner)
        finally:
            os._exit(0)
    theirs.close()
    outcome = b""
    try:
        _interrupt_on_ending_signals()
        outcome = ours.makefile("rb").read()
    finally:
        if not outcome.startswith(READY):
            os.kill(child, signal.SIGTERM)
            os.waitpid(child, 0)
    if not outcome.startswith(READY):
        raise LabError(outcome.decode(errors="replace") or "the lab's supervisor ended")
    return outcome.removeprefix(READY).decode(errors="replace").splitlines()


def _detach(keep: int) -> None:
    """Hold nothing of the caller's, who may be waiting for a pipe to close."""
    os.setsid()
    os.umask(0o022)
    null = os.open(os.devnull, os.O_RDWR)
    for standard in range(3):
        os.dup2(null, standard)
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    os.closerange(3, keep)
    os.closerange(keep + 1, most)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))  # a node takes four


def _interrupt_on_ending_signals() -> None:
    """Raise KeyboardInterrupt on the first one. The clean-up that follows cannot be interrupted."""

    def interrupt(_number: int, _frame: FrameType | None) -> NoReturn:
        _ignore_ending_signals()
        raise KeyboardInterrupt

    for number in ENDING_SIGNALS:
        signal.signal(number, interrupt)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING_SIGNALS)


def _ignore_ending_signals() -> None:
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


class Supervisor:
    def __init__(self, topology: Topology, instance: Instance, timeout: float) -> None:
        self.topology = topology
        self.instance = instance
        self.identity = {"file": str(instance.file.resolve()), "instance": instance.name}
        self.timeout = timeout
        self.nodes: dict[str, Node] = {}
        self.in_user_namespace = False
        self.claimed = False

    def run(self, launcher: socket.socket, owner: int | None) -> None:
        try:
            self.instance.claim()
            self.claimed = True
            _interrupt_on_ending_signals()
            owners = [_watch(owner)] if owner else []
            listener = self._listen()
            self._build()
            warnings = Startup(self.nodes).run() + memif.await_links(self.topology, self.nodes)
            launcher.sendall(READY + "\n".join(warnings).encode(errors="replace"))
            launcher.close()
            self._serve(listener, owners)
        except Exception as error:
            with contextlib.suppress(OSError):
                launcher.sendall(describe(error).encode(errors="replace"))
        finally:
            self._tear_down()

    def _listen(self) -> socket.socket:
        listener = socket.socket(socket.AF_UNIX)
        with self.instance.socket_path() as path:
            listener.bind(path)
        listener.listen()
        return listener

    def _build(self) -> None:
        path = search_path()  # before the nodes take away the current folder
        memif.share_folders(self.topology, self.instance.folder)
        self.in_user_namespace = namespaces.leave_host()
        linux.prctl(linux.PR_SET_CHILD_SUBREAPER, 1)
        for spec in sorted(self.topology.nodes.values(), key=lambda spec: bool(spec.network_of)):
            self.nodes[spec.name] = self._make_node(spec, path)
        self.nodes = {name: self.nodes[name] for name in self.topology.nodes}
        holders = dict(self.nodes)
        if self.topology.stubs:
            silent = NodeSpec(links.NOWHERE, sysctls={"net.ipv6.conf.all.disable_ipv6": "1"})
            holders[silent.name] = self._make_node(silent, path)
        links.create(self.topology, holders)

    def _make_node(self, spec: NodeSpec, path: str) -> Node:
        spec.env.setdefault("PATH", path)
        network = self.nodes[spec.network_of].paths["net"] if spec.network_of else None
        return Node(spec, self.instance.folder / f"{spec.name}.log", self.timeout, network)

    def _serve(self, listener: socket.socket, owners: list[int]) -> None:
        child_ended, wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.signal(signal.SIGCHLD, lambda _number, _frame: None)
        signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        events = select.poll()
        for descriptor in (listener.fileno(), child_ended, *owners):
            events.register(descriptor, select.POLLIN)
        while self.claimed:
            self._reap()
            ready = {descriptor for descriptor, _ in events.poll(UPKEEP_MILLISECONDS)}
            if ready.intersection(owners):
                return
            for node in self.nodes.values():  # before any request, so that `ctl NODE reload` sees an edit
                node.keep_up()
            if child_ended in ready:
                os.read(child_ended, 4096)
            if listener.fileno() in ready:
                with contextlib.suppress(OSError, ValueError, KeyError), listener.accept()[0] as client:
                    client.settimeout(5)
                    with client.makefile("rb") as stream:
                        request = json.loads(stream.readline(4096))
                    client.sendall(json.dumps(self._answer(request["command"], request["node"])).encode())

    def _answer(self, command: str, name: str) -> dict[str, Any]:
        more = {}
        try:
            if command == "links":
                more["links"] = links.observe(self.topology, self.nodes)
            elif command == "down":
                self._tear_down()
            elif command == "stop":
                self.nodes[name].stop()
            elif command == "start":
                self.nodes[name].start()
                self.nodes[name].wait_for_command()
                self.nodes[name].wait_for_interfaces()
        except LabError as error:
            return {"error": str(error)}
        nodes = [node.status() for node in self.nodes.values()]
        for node in nodes if self.in_user_namespace else []:
            node["namespaces"]["user"] = f"/proc/{os.getpid()}/ns/user"
        return {"name": self.topology.name, "pid": os.getpid(), "nodes": nodes, **self.identity, **more}

    def _reap(self) -> None:
        commands = {node.process.pid: node.process for node in self.nodes.values() if node.process}
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] in commands and commands[ended[0]].returncode is None:
                    commands[ended[0]].returncode = os.waitstatus_to_exitcode(ended[1])

    def _tear_down(self) -> None:
        _ignore_ending_signals()
        if not self.claimed:
            return
        nodes = list(self.nodes.values())
        for node in nodes:
            if node.process:
                node.process.terminate()
        wait_until(lambda: not any(node.is_running() for node in nodes), STOP_SECONDS)
        wait_until(lambda: not kill_processes_in(nodes), STOP_SECONDS)
        self._reap()
        self.instance.remove()
        self.claimed = False


def _watch(pid: int) -> int:
    try:
        return os.pidfd_open(pid)
    except (OSError, OverflowError):
        raise LabError(f"there is no process {pid} to own the lab") from None
