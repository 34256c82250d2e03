"""Making the namespaces of a lab and its nodes, and entering them."""

import contextlib
import os
import socket
from collections.abc import Callable
from pathlib import Path

from . import linux, mounts
from .errors import LabError, describe
from .model import NodeSpec

KINDS = ("net", "uts", "mnt")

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
    """Leave the host's network, through a user namespace if need be. Returns whether it took one."""
    with contextlib.suppress(PermissionError):
        linux.unshare(linux.NEWNET)
        return False
    user, group = os.geteuid(), os.getegid()
    try:
        linux.unshare(linux.NEWUSER | linux.NEWNET)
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


def descriptors_from_child(job: Callable[[], list[int]]) -> list[int]:
    """Run a job that changes namespaces in a child process, and take over the descriptors it returns."""
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    child = os.fork()
    if child == 0:
        try:
            socket.send_fds(theirs, [b"ok"], job())
        except Exception as error:
            theirs.send(describe(error).encode(errors="replace"))
        finally:
            os._exit(0)
    theirs.close()
    with ours:
        message, descriptors, _, _ = socket.recv_fds(ours, 4096, 16)
    os.waitpid(child, 0)
    if message != b"ok":
        raise LabError(message.decode(errors="replace") or "a child process died")
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    return descriptors


def create(node: NodeSpec) -> dict[str, str]:
    """Paths to a new node's namespaces and to its "root" folder, which last as long as this process."""

    def build() -> list[int]:
        linux.unshare(linux.NEWNET | linux.NEWNS | linux.NEWUTS)
        os.umask(0o022)
        socket.sethostname(node.name)
        _set_sysctls(BASE_SYSCTLS)
        mounts.set_up(node.binds)
        return [*(os.open(f"/proc/self/ns/{kind}", os.O_RDONLY) for kind in KINDS), os.open("/", os.O_PATH)]

    descriptors = descriptors_from_child(build)
    return {kind: f"/proc/{os.getpid()}/fd/{number}" for kind, number in zip((*KINDS, "root"), descriptors)}


def _set_sysctls(values: dict[str, str]) -> None:
    for name, value in values.items():
        try:
            Path("/proc/sys", *name.split(".")).write_text(value)
        except OSError as error:
            raise LabError(f"cannot set sysctl {name} to {value!r}: {error.strerror}") from None


def set_sysctls_in(paths: dict[str, str], values: dict[str, str]) -> None:
    def apply() -> list[int]:
        enter(paths)
        _set_sysctls(values)
        return []

    descriptors_from_child(apply)


def enter(paths: dict[str, str], folder: str | Path = "/") -> None:
    """Move this process, which must have one thread, into a node, and into a folder if the node has it."""
    descriptors = [os.open(paths[kind], os.O_RDONLY) for kind in ("user", *KINDS) if kind in paths]
    for descriptor in descriptors:
        linux.setns(descriptor)
        os.close(descriptor)
    with contextlib.suppress(OSError):
        os.chdir(folder)
