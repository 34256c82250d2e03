"""Running srv6lab as a person does, with or without privilege, and finding what it left behind."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

from .programs import LABS, ROOT, SRV6CTL, SRV6D, SRV6LAB, SRV6SIM, run, wait_for

NOBODY = 65534


class Workspace:
    """A folder with copies of the programs, labs and scripts, since others may be unable to read ours.

    Commands run there, in an environment that marks every process that they start.
    """

    def __init__(self, folder):
        self.folder = folder
        self.state = folder / "state"
        self._options = {"cwd": folder, "env": os.environ | {"SRV6LAB_DIR": str(self.state)}}
        (folder / "build").mkdir()
        for program in (SRV6D, SRV6CTL, SRV6LAB, SRV6SIM):
            shutil.copy(program, folder / "build")
        shutil.copytree(LABS, folder / "conf" / "labs")
        shutil.copytree(ROOT / "scripts", folder / "scripts")
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o755)
        self.state.mkdir(mode=0o700)

    def drop_privilege(self):
        if os.geteuid() == 0:
            os.chown(self.state, NOBODY, NOBODY)
            self._options |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}

    def run(self, *words, **options):
        return run(*words, **self._options, **options)

    def spawn(self, *words):
        """In a process group of its own, as a shell would."""
        return subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                                stderr=subprocess.STDOUT, start_new_session=True, **self._options)

    def srv6lab(self, *words, **options):
        return self.run("build/srv6lab", "--owner", os.getpid(), *words, **options)

    def processes(self):
        """The command lines of the marked processes."""
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if f"SRV6LAB_DIR={self.state}\0".encode() in (process / "environ").read_bytes():
                    found.append((process / "cmdline").read_text().replace("\0", " ").strip())
        return found

    def assert_nothing_is_left(self):
        wait_for(lambda: not self.processes(), "every process to end")
        assert not list(self.state.iterdir())
