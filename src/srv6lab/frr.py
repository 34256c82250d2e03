"""This machine's FRR, in the place of an FRR image."""

import os
import re
from pathlib import Path

from .model import NodeSpec

IMAGE = re.compile(r"(.*/)?frr(outing)?(-debian)?([:@][^/]*)?")
CONTROL = "/usr/lib/frr/watchfrr.sh"
CONFIG = Path("/etc/frr")
WRITTEN = ("/var/lib/frr", "/var/log/frr", "/var/tmp")
LAUNCHER = Path("/run/start-frr")
READY = "/run/frr-is-ready"

# FRR's own script starts the daemons that /etc/frr/daemons names, and then gives them frr.conf. Its way
# to stop them waits until they are reaped, which the supervisor does only once this command has ended.
SCRIPT = f"""\
stop() {{
    daemons=$(cat /run/frr/*.pid)
    kill $daemons $!
    for pid in $daemons; do while [ -e /proc/$pid/exe ]; do sleep 0.05; done; done
    rm -f {READY} /run/frr/*.pid /run/frr/*.vty
    exit 0
}}
trap stop TERM
{CONTROL} start all
[ -S /run/frr/zebra.vty ] || exit 1
touch {READY}
sleep infinity &
wait
"""


def is_installed() -> bool:
    return os.access(CONTROL, os.X_OK)


def stand_in(node: NodeSpec) -> None:
    """Give a node FRR's folders for itself, and unless it has a command, FRR to run."""
    node.has_frr = True
    for folder in filter(os.path.isdir, WRITTEN):
        node.tmpfs.setdefault(Path(folder), "")
    if CONFIG not in node.binds:
        node.tmpfs.setdefault(CONFIG, "")
        node.files |= {CONFIG / "daemons": "", CONFIG / "vtysh.conf": ""}
    # The daemons insist on their own user and groups, and a lab's user namespace has only root.
    node.files[Path("/etc/passwd")] = "root:x:0:0::/root:/bin/sh\nfrr:x:0:0::/:/bin/false\n"
    node.files[Path("/etc/group")] = "root:x:0:\nfrr:x:0:\nfrrvty:x:0:frr\n"
    node.sysctls.setdefault("net.ipv4.ip_forward", "1")  # as a container inherits from Docker's host
    if not node.cmd:
        node.files[LAUNCHER] = SCRIPT
        node.cmd = ["sh", str(LAUNCHER)]
        node.ready_file = READY
