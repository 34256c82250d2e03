"""Where a running lab keeps its logs and its socket, and how to talk to it."""

import contextlib
import fcntl
import hashlib
import json
import os
import shutil
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import LabError, near_miss


class NotUp(LabError):
    """No supervisor answers for the lab."""


def _state_root() -> Path:
    if chosen := os.environ.get("SRV6LAB_DIR"):
        return Path(chosen).absolute()
    if os.access("/run", os.W_OK):
        return Path("/run/srv6lab")
    return Path(f"/tmp/srv6lab-{os.geteuid()}")


class Instance:
    """One copy of a lab. It is known by its file's path, so `down` works whatever became of the file."""

    def __init__(self, file: Path, name: str = "") -> None:
        self.file = file
        self.name = name
        digest = hashlib.sha256(os.fsencode(f"{file.resolve()}\0{name}")).hexdigest()[:12]
        self.folder = _state_root() / f"{file.resolve().name.partition('.')[0][:64]}-{digest}"

    def _check_root(self) -> None:
        """Whoever can write the state folder decides what `exec` runs."""
        root = self.folder.parent
        status = root.lstat()
        if status.st_uid != os.geteuid() or status.st_mode & 0o022:
            raise LabError(f"{root} is not a folder that only you can write; name one in SRV6LAB_DIR")

    def claim(self) -> None:
        """Lock the folder until this process ends, and empty it of what a killed lab left."""
        for _ in range(10):  # another lab's `down` may remove the empty root under us
            with contextlib.suppress(FileNotFoundError):
                self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._check_root()
                self.folder.mkdir(mode=0o700, exist_ok=True)
                break
        try:
            fcntl.flock(os.open(self.folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LabError(f"{self.file} is already up; take it down, or name a second copy with -i")
        for leftover in self.folder.iterdir():
            if leftover.is_dir() and not leftover.is_symlink():
                shutil.rmtree(leftover)
            else:
                leftover.unlink()

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        if "SRV6LAB_DIR" not in os.environ:
            with contextlib.suppress(OSError):
                self.folder.parent.rmdir()

    @contextlib.contextmanager
    def socket_path(self) -> Iterator[str]:
        """A path that fits a socket address, however deep the folder lies."""
        self._check_root()
        folder = os.open(self.folder, os.O_PATH)
        try:
            yield f"/proc/self/fd/{folder}/control"
        finally:
            os.close(folder)

    def request(self, command: str, node: str = "") -> dict[str, Any]:
        """Have the supervisor do "status", "links", "start", "stop" or "down". Returns the status after."""
        with socket.socket(socket.AF_UNIX) as connection:
            try:
                with self.socket_path() as path:
                    connection.connect(path)
                connection.sendall(json.dumps({"command": command, "node": node}).encode() + b"\n")
                with connection.makefile("rb") as stream:
                    reply: dict[str, Any] = json.loads(stream.read())
            except (FileNotFoundError, ConnectionError, ValueError):
                raise NotUp(f"{self.file} is not up; start it with 'srv6lab up'") from None
        if "error" in reply:
            raise LabError(reply["error"])
        return reply

    def node(self, name: str) -> dict[str, Any]:
        """By its name, or by the one that containerlab gives its container."""
        lab = self.request("status")
        nodes: dict[str, dict[str, Any]] = {node["name"]: node for node in lab["nodes"]}
        name = name if name in nodes else name.removeprefix(f"clab-{lab['name']}-")
        if name not in nodes:
            raise LabError(f"there is no node {name!r} among {', '.join(nodes)}{near_miss(name, nodes)}")
        return nodes[name]


def running() -> Iterator[tuple[Instance, dict[str, Any]]]:
    """The caller's labs that are up, each with its status."""
    for socket_file in sorted(_state_root().glob("*/control")):
        instance = Instance(socket_file)
        instance.folder = socket_file.parent
        with contextlib.suppress(NotUp):
            yield instance, instance.request("status")
