"""A node's view of the file system: the host's, with a /run of its own and the lab's binds on top."""

import contextlib
import os
from pathlib import Path

from . import linux
from .errors import LabError
from .linux import MS_BIND, MS_MOVE, MS_PRIVATE, MS_RDONLY, MS_REC, MS_REMOUNT, MS_UNBINDABLE, mount
from .model import DEFAULT_SOCKET, Bind, NodeSpec

STAGE = Path("/run/.srv6lab")
TEXTS = Path("/run/.srv6lab-files")
MOUNT_FLAGS = {
    "ro": MS_RDONLY, "nosuid": linux.MS_NOSUID, "nodev": linux.MS_NODEV, "noexec": linux.MS_NOEXEC,
    "rw": 0, "suid": 0, "dev": 0, "exec": 0, "noatime": 0, "relatime": 0, "defaults": 0,
}


def set_up(node: NodeSpec) -> None:
    """Call this in a new mount namespace."""
    mount("none", "/", MS_REC | MS_PRIVATE)
    # Sources are opened first, because what follows may cover them.
    sources = {target: os.open(bind.source, os.O_PATH) for target, bind in node.binds.items()}
    mount("tmpfs", "/run", kind="tmpfs", options="mode=755")
    Path(DEFAULT_SOCKET).parent.mkdir()
    with contextlib.suppress(PermissionError):  # refused where a container hides parts of /sys
        mount("sysfs", "/sys", kind="sysfs")
    own_devices = {os.stat("/run").st_dev}
    for target in sorted({*node.binds, *node.files, *node.tmpfs}):
        if target in node.binds:
            _bind(f"/proc/self/fd/{sources[target]}", target.resolve(), node.binds[target], own_devices)
            os.close(sources[target])
        elif target in node.files:
            _place_text(node.files[target], target, own_devices)
        elif target.resolve() != Path("/run"):
            _mount_tmpfs(node.tmpfs[target], target.resolve(), own_devices)


def rebind(clone: int, target: Path, bind: Bind) -> None:
    linux.replace_mount(clone, target.resolve())
    if bind.read_only:
        _make_read_only(target)


def _provide(target: Path, is_folder: bool, own_devices: set[int]) -> None:
    if not target.exists():
        ancestor = next(parent for parent in target.parents if parent.exists())
        if ancestor.stat().st_dev not in own_devices:
            _shadow(ancestor)
            own_devices.add(ancestor.stat().st_dev)
        _make_mount_point(target, is_folder)


def _bind(source: str, target: Path, bind: Bind, own_devices: set[int]) -> None:
    is_folder = os.path.isdir(source)
    _provide(target, is_folder, own_devices)
    if target.is_dir() != is_folder:
        kinds = ("a directory", "a file") if is_folder else ("a file", "a directory")
        raise LabError(f"cannot bind {bind.source}, {kinds[0]}, on {target}, {kinds[1]}")
    mount(source, target, MS_BIND | MS_REC)
    if bind.read_only:
        _make_read_only(target)


def _make_read_only(target: Path) -> None:
    # A user namespace may not clear these flags, so they are repeated.
    locked = os.statvfs(target).f_flag & (os.ST_NOSUID | os.ST_NODEV | os.ST_NOEXEC)
    mount("none", target, MS_REMOUNT | MS_BIND | MS_RDONLY | locked)


def _place_text(text: str, target: Path, own_devices: set[int]) -> None:
    source = TEXTS / target.relative_to(target.anchor)
    source.parent.mkdir(parents=True, exist_ok=True)
    source.write_text(text, encoding="utf-8")
    _bind(str(source), target.resolve(), Bind(source, read_only=False), own_devices)


def _mount_tmpfs(options: str, target: Path, own_devices: set[int]) -> None:
    _provide(target, True, own_devices)
    words = options.split(",")
    flags = sum({MOUNT_FLAGS.get(word, 0) for word in words})
    mount("tmpfs", target, flags, "tmpfs", ",".join(word for word in words if word not in MOUNT_FLAGS))
    own_devices.add(target.stat().st_dev)


def _make_mount_point(path: Path, is_folder: bool) -> None:
    (path if is_folder else path.parent).mkdir(parents=True, exist_ok=True)
    if not is_folder:
        path.touch()


def _shadow(folder: Path) -> None:
    """Cover a folder with a tmpfs that has the same entries, so that new ones never reach the host."""
    STAGE.mkdir(exist_ok=True)
    mount("tmpfs", STAGE, kind="tmpfs", options=f"mode={folder.stat().st_mode & 0o7777:o}")
    mount("none", STAGE, MS_UNBINDABLE)  # or shadowing / would copy the stage into itself
    for entry in os.scandir(folder):
        copy = STAGE / entry.name
        with contextlib.suppress(FileNotFoundError):  # the host may remove it meanwhile
            if entry.is_symlink():
                os.symlink(os.readlink(entry), copy)
                continue
            _make_mount_point(copy, entry.is_dir())
            mount(entry.path, copy, MS_BIND | MS_REC)
    os.chdir(STAGE)
    mount(STAGE, folder, MS_MOVE)
    if folder == Path("/"):
        os.chroot(".")
    mount("none", folder, MS_PRIVATE)
