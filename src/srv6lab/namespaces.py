"""Making the namespaces of a lab and its nodes, and entering them.

The supervisor steps in and out of the nodes itself, because forks would take most of a big lab's start.
"""

import contextlib
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from . import linux, mounts
from .errors import LabError, describe
from .model import NodeSpec

KINDS = ("net", "uts", "mnt")
ALL_KINDS = linux.NEWNET | linux.NEWUTS | linux.NEWNS

# A new namespace inherits IPv4 settings from the host, and a lab must act alike on every host.
# Without duplicate address detection, an address works as soon as it is added.
BASE_SYSCTLS = {
    "net.ipv4.ip_forward": "0",
    "net.ipv4.conf.all.rp_filter": "0",
    "net.ipv4.conf.default.rp_filter": "0",
    "net.ipv6.conf.default.accept_dad": "0",
    "net.ipv6.conf.default.router_solicitations": "0",
}


def leave_host() -> bool:
    """Leave the host's namespaces, through a user namespace if need be. Returns whether it took one."""
    with contextlib.suppress(PermissionError):
        linux.unshare(ALL_KINDS)
        return False
    user, group = os.geteuid(), os.getegid()
    try:
        linux.unshare(linux.NEWUSER | ALL_KINDS)
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {user} 1")
        Path("/proc/self/gid_map").write_text(f"0 {group} 1")
    except OSError as error:
        raise LabError(
            f"cannot make a user namespace ({describe(error)}); run as root, or allow them with the sysctls "
            "user.max_user_namespaces, kernel.unprivileged_userns_clone and "
            "kernel.apparmor_restrict_unprivileged_userns"
        ) from None
    return True


def _open_own() -> list[int]:
    return [os.open(f"/proc/self/ns/{kind}", os.O_RDONLY) for kind in KINDS]


def _join(descriptors: list[int]) -> None:
    for descriptor in descriptors:
        linux.setns(descriptor)
        os.close(descriptor)


@contextlib.contextmanager
def _excursion() -> Iterator[None]:
    """Come back to the present namespaces. That is allowed only after leave_host."""
    home = _open_own()
    try:
        yield
    finally:
        _join(home)


def create(node: NodeSpec, network: str | None) -> dict[str, str]:
    """Paths to a new node's namespaces and to its "root" folder, which last as long as this process.

    `network` is the path of another node's network namespace, if that is to be shared.
    """
    with _excursion():
        linux.unshare(ALL_KINDS)
        socket.sethostname(node.hostname or node.name)
        set_sysctls(BASE_SYSCTLS)
        if network:
            enter({"net": network})
        mounts.set_up(node)
        descriptors = [*_open_own(), os.open("/", os.O_PATH)]
    return {kind: f"/proc/{os.getpid()}/fd/{number}" for kind, number in zip((*KINDS, "root"), descriptors)}


@contextlib.contextmanager
def inside(paths: dict[str, str]) -> Iterator[None]:
    with _excursion():
        enter(paths)
        yield


def set_sysctls(values: dict[str, str]) -> None:
    for name, value in values.items():
        try:
            Path("/proc/sys", *name.split(".")).write_text(value)
        except OSError as error:
            raise LabError(f"cannot set sysctl {name} to {value!r}: {error.strerror}") from None


def enter(paths: dict[str, str], folder: str | Path = "/") -> None:
    """Move this process, which must have one thread, into a node, and into a folder if the node has it."""
    _join([os.open(paths[kind], os.O_RDONLY) for kind in ("user", *KINDS) if kind in paths])
    with contextlib.suppress(OSError):
        os.chdir(folder)
