"""A cap on a daemon's memory."""

import os
import resource
from pathlib import Path

from .programs import SRV6D

MIB = 1 << 20
SANITIZED = b"__sanitizer_" in SRV6D.read_bytes() or b"san_init" in SRV6D.read_bytes()


def capped(mebibytes):
    """Options for a new process. A sanitizer reserves terabytes, so it watches its resident size instead."""
    if SANITIZED:
        return {"env": {**os.environ, "ASAN_OPTIONS": f"hard_rss_limit_mb={600 + 4 * mebibytes}"}}
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (mebibytes * MIB,) * 2)}


def cap_growth(pid, mebibytes):
    """For a daemon that runs already. A sanitized one is left alone, for the same reason."""
    if not SANITIZED:
        size = int(Path(f"/proc/{pid}/statm").read_text().split()[5]) * resource.getpagesize()
        resource.prlimit(pid, resource.RLIMIT_DATA, (size + mebibytes * MIB,) * 2)
