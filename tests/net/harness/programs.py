"""Where the programs are, how to run one, and how to wait."""

import os
import re
import shlex
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
LABS = ROOT / "conf" / "labs"
BUILD = ROOT / os.environ.get("SRV6D_BUILD", "build")
SRV6D, SRV6CTL, SRV6LAB = BUILD / "srv6d", BUILD / "srv6ctl", BUILD / "srv6lab"
SRV6SIM = BUILD / "srv6sim"

# Where the tests run as a service, its folder is not for the programs that they start.
os.environ.pop("STATE_DIRECTORY", None)

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


def run(*words, check=True, timeout=60, **options):
    """subprocess.run with captured text. Fails on a sanitizer's report and, if `check`, on a bad status."""
    words = list(map(str, words))
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run(words, capture_output=True, errors="replace", timeout=timeout, **options)
    if (check and result.returncode != 0) or SANITIZER_REPORT.search(result.stderr):
        raise AssertionError(f"{shlex.join(words)} gave {result.returncode}\n{result.stdout}{result.stderr}")
    return result


def wait_for(condition, what="", timeout=15):
    """Poll until condition() is true, and return its value."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s in vain for {what or condition}; last saw {value!r}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value
