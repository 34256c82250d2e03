"""The scripts that `netlab create` writes beside its clab.yml, and that `netlab up` would run."""

from pathlib import Path

import yaml

from .model import NodeSpec

HOST_SCRIPTS = ("initial", "lag", "vlan", "routing")
FRR_SCRIPTS = Path("/etc/config")


def _linux_hosts(folder: Path) -> list[str]:
    """netlab's inventory has a group for each kind of device. Other kinds' scripts may write anywhere."""
    try:
        return list(yaml.safe_load((folder / "hosts.yml").read_bytes())["linux"]["hosts"])
    except (OSError, yaml.YAMLError, LookupError, TypeError):
        return []


def add_scripts(file: Path, nodes: dict[str, NodeSpec]) -> None:
    files = file.absolute().parent / "node_files"
    if file.name != "clab.yml" or not files.is_dir():
        return
    hosts = _linux_hosts(files.parent)
    for name, node in nodes.items():
        if name in hosts:
            scripts = (files / name / script for script in HOST_SCRIPTS)
            node.exec += [["sh", str(script)] for script in scripts if script.is_file()]
        elif node.has_frr:
            node.exec += [[str(script)] for script in sorted(node.binds) if script.parent == FRR_SCRIPTS]
            for folder in ("/root", "/tmp"):  # the scripts write there
                node.tmpfs.setdefault(Path(folder), "")
