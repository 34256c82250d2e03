"""The system calls that Python 3.11 lacks."""

import ctypes
import os
from pathlib import Path

NEWNS, NEWUTS, NEWUSER, NEWNET = 0x20000, 0x4000000, 0x10000000, 0x40000000
MS_RDONLY, MS_REMOUNT, MS_BIND, MS_MOVE, MS_REC = 0x1, 0x20, 0x1000, 0x2000, 0x4000
MS_NOSUID, MS_NODEV, MS_NOEXEC, MS_UNBINDABLE, MS_PRIVATE = 0x2, 0x4, 0x8, 0x20000, 0x40000
SYS_OPEN_TREE, SYS_MOVE_MOUNT, AT_FDCWD = 428, 429, -100
OPEN_TREE_CLONE, MOVE_MOUNT_F_EMPTY_PATH, MNT_DETACH = 1, 4, 2
PR_SET_PDEATHSIG, PR_SET_CHILD_SUBREAPER = 1, 36

_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int, what: str) -> None:
    if result < 0:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code), what)


def unshare(flags: int) -> None:
    _check(_libc.unshare(flags), "unshare")


def setns(descriptor: int) -> None:
    _check(_libc.setns(descriptor, 0), "setns")


def prctl(option: int, value: int) -> None:
    _check(_libc.prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0))), "prctl")


def mount(source: str | Path, target: str | Path, flags: int = 0, kind: str = "", options: str = "") -> None:
    result = _libc.mount(
        os.fsencode(source), os.fsencode(target), kind.encode(), ctypes.c_ulong(flags), options.encode()
    )
    _check(result, f"mount on {target}")


def clone_mount(source: Path) -> int:
    """A bind mount that is attached nowhere yet, so that it can be taken into another namespace."""
    descriptor: int = _libc.syscall(SYS_OPEN_TREE, AT_FDCWD, bytes(source), OPEN_TREE_CLONE | os.O_CLOEXEC)
    _check(descriptor, str(source))
    return descriptor


def replace_mount(clone: int, target: Path) -> None:
    """The old one goes first: nothing can be mounted on a file that was deleted."""
    _check(_libc.umount2(bytes(target), MNT_DETACH), f"unmount {target}")
    result = _libc.syscall(SYS_MOVE_MOUNT, clone, b"", AT_FDCWD, bytes(target), MOVE_MOUNT_F_EMPTY_PATH)
    _check(result, f"mount on {target}")
