"""One node of a running lab."""

import json
import os
import shlex
import signal
import socket
import subprocess
import textwrap
from pathlib import Path

from srv6lab import namespaces
from srv6lab.node import environment

from .programs import SANITIZER_REPORT, run, wait_for
from .traffic import parse_traceroute
from .wire import Wire


def _words(command):
    """One string is split as a shell would. Several are taken as they are."""
    return shlex.split(command[0]) if len(command) == 1 and isinstance(command[0], str) else list(command)


class Node:
    """`netns` is a path to its network namespace, and `socket_path` one to its srv6d's socket, if any."""

    def __init__(self, lab, status):
        self.lab = lab
        self.name = status["name"]
        self.netns = status["namespaces"]["net"]
        self._initial = status
        self.socket_path = status["socket"] and self.path(status["socket"])
        self._expected_to_run = True
        self._log_checked = 0
        self._processes = []

    def path(self, inside):
        """A way from outside to a file as the node sees it, in its own /run for example."""
        return Path(self._initial["root"] + str(inside))

    def _enter(self):
        namespaces.enter(self._initial["namespaces"], self.lab.folder)

    # Commands

    def run(self, *command, env=None, **options):
        """run("ip link") or run("ip", "link"), with no shell. Options and result as for harness.run."""
        env = environment(self._initial["env"] | (env or {}))
        return run(*_words(command), env=env, preexec_fn=self._enter, **options)

    def sh(self, script, **options):
        return self.run("sh", "-ec", script, **options)

    def spawn(self, *command, **options):
        """A background Popen, with text pipes unless told otherwise. It is killed with the lab."""
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = subprocess.Popen(
            list(map(str, _words(command))), env=environment(self._initial["env"]), preexec_fn=self._enter,
            **(pipes | {"text": True} | options),
        )
        self._processes.append(process)
        return process

    def ctl(self, *command, **options):
        """The document that `srv6ctl --json` prints. Give check=False where status 1 is expected."""
        return json.loads(self.ctl_text("--json", *_words(command), **options).stdout)

    def ctl_text(self, *command, **options):
        """srv6ctl as a person runs it. Returns the process's result."""
        return self.run("srv6ctl", *_words(command), **options)

    def ping(self, address, *options, wait=3):
        """Whether one echo request is answered. Shorten `wait` where none should be."""
        return self.run("ping", "-nc1", f"-W{wait}", *options, address, check=False).returncode == 0

    def traceroute(self, address, *options, wait=3):
        """The system's traceroute, one probe a hop, as a list of Hop. A star costs `wait` seconds."""
        result = self.run("traceroute", "-n", "-q1", "-m10", f"-w{wait}", *options, address)
        return parse_traceroute(result.stdout)

    # Sockets

    def socket(self, family=socket.AF_INET6, kind=socket.SOCK_STREAM, protocol=0):
        """A socket of the node's kernel, for use in the test itself."""
        ours, theirs = socket.socketpair()

        def make():
            self._enter()
            with socket.socket(family, kind, protocol) as made:
                socket.send_fds(theirs, [b"."], [made.fileno()])

        with ours, theirs:
            run("true", preexec_fn=make)
            return socket.socket(family, kind, protocol, fileno=socket.recv_fds(ours, 1, 1)[1][0])

    def wire(self, interface, direction="in"):
        """Start to capture "in", "out" or "both" on an interface; see Wire."""
        self.lab.relinking.assert_kernel_sees(self.name, interface)
        return Wire(self.socket(socket.AF_PACKET, socket.SOCK_RAW), interface, direction)

    def mac(self, interface):
        """The kernel's MAC on an interface. An srv6d port on it has another."""
        return json.loads(self.run("ip", "-json", "link", "show", "dev", interface).stdout)[0]["address"]

    # The daemon

    def status(self):
        return self.lab.instance.node(self.name)

    @property
    def pid(self):
        return self.status()["pid"]

    def is_awake(self):
        """Whether the daemon runs and is not held by SIGSTOP."""
        pid = self.pid
        return bool(pid) and "State:\tT" not in Path(f"/proc/{pid}/status").read_text()

    def log(self):
        """All that the daemon wrote, over all of its starts."""
        return Path(self._initial["log"]).read_text(errors="replace")

    @property
    def config(self):
        """The config file's text. Assign to it, then reload or restart."""
        return (self.lab.folder / self.lab.plan.config_file(self.name)).read_text()

    @config.setter
    def config(self, text):
        text = self.lab.relinking.config(self.name, textwrap.dedent(text))
        (self.lab.folder / self.lab.plan.config_file(self.name)).write_text(text)

    def signal(self, number):
        """For signals that the daemon survives; otherwise see stop and kill."""
        os.kill(self.pid, number)

    def stop(self):
        """SIGTERM, which must end the daemon with status 0."""
        if self._expected_to_run:
            self._expected_to_run = False
            self.lab.instance.request("stop", self.name)
            status = self.status()["exit_status"]
            assert status == 0, f"{self.name} ended with status {status} on SIGTERM:\n{self.log()}"
            self.check_health()

    def kill(self):
        self._expected_to_run = False
        self.signal(signal.SIGKILL)
        wait_for(lambda: not self.pid, f"{self.name} to die")

    def start(self):
        """Returns when the socket answers. Raises srv6lab.errors.LabError, with the log, if it never does."""
        self.lab.instance.request("start", self.name)
        self._expected_to_run = True

    def restart(self):
        self.stop()
        self.start()

    def check_health(self):
        """Each fault is reported once."""
        status, log = self.status(), self.log()
        died = self._expected_to_run and not status["pid"]
        unread, self._log_checked = log[self._log_checked:], len(log)
        self._expected_to_run &= not died
        assert not died, f"{self.name} died with status {status['exit_status']}:\n{log}"
        assert not SANITIZER_REPORT.search(unread), f"a sanitizer reported on {self.name}:\n{log}"

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdout, process.stderr)):
                pipe.close()
