"""A log that nobody reads holds up nothing, and each line has its time."""

import contextlib
import os
import pty
import re
import select
import socket

import pytest

from harness import Plan, wait_for
from small_labs import EAST, EAST_PORT, HOST_SETUP, NODE, WEST_PORT, process_status

CONFIG = NODE + WEST_PORT + EAST_PORT
SOCKET = "/run/own.sock"
# A refused reload logs a line for each of these, and says so in one more.
FAULTS = 50
TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z "
LONG_NAME = "/".join(["f" * 200] * 4) + ".conf"


def non_blocking_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    return reader, writer


STREAMS = {
    "pipe": os.pipe,
    "non-blocking-pipe": non_blocking_pipe,
    "journal": lambda: [end.detach() for end in socket.socketpair()],
    "terminal": pty.openpty,
}


@pytest.fixture(scope="module")
def lab(start_module_lab):
    return start_module_lab(Plan().host("r").host("host", *HOST_SETUP).link("host:eth1", "r:eth1"))


class Daemon:
    """One that logs to a descriptor of the test's. Its config's name is long, and so are its errors."""

    def __init__(self, node, stderr, config=CONFIG):
        self.node, self.file = node, node.lab.folder / LONG_NAME
        self.file.parent.mkdir(parents=True, exist_ok=True)
        self.file.write_text(config)
        self.process = node.spawn("srv6d", "-v", "-c", LONG_NAME, "-s", SOCKET, stderr=stderr)

    def ctl(self, words, **options):
        return self.node.ctl_text(f"-s {SOCKET} {words}", timeout=10, **options)

    def await_start(self):
        wait_for(lambda: self.ctl("show status", check=False).returncode == 0, "the daemon to answer")

    def lost(self):
        return self.node.ctl(f"-s {SOCKET} show status", timeout=10)["log_lines_lost"]

    def refuse_a_reload(self):
        """Returns how many lines it logs for that."""
        faults = "".join(f"route = {number}x blackhole\n" for number in range(FAULTS))
        self.file.write_text(f"{CONFIG}[vrf red]\n{faults}")
        return self.ctl("reload", check=False).stderr.count(LONG_NAME) + 1

    def overflow(self):
        lines = []
        wait_for(lambda: lines.extend(self.refuse_a_reload() for _ in range(10)) or self.lost(), "a loss", 60)
        return sum(lines)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(10) == 0


@pytest.fixture
def start(lab):
    daemons = []
    yield lambda *arguments: daemons.append(Daemon(lab["r"], *arguments)) or daemons[-1]
    for daemon in daemons:
        daemon.process.kill()
        daemon.process.wait()


@contextlib.contextmanager
def stream(kind):
    ends = STREAMS[kind]()
    try:
        yield ends
    finally:
        for end in ends:
            os.close(end)


def read_until(reader, words):
    text = b""
    while words not in text[-1000:]:
        assert select.select([reader], [], [], 10)[0], text[-1000:]
        text += os.read(reader, 500)
    return text.decode()


@pytest.mark.parametrize("kind", STREAMS)
def test_it_routes_answers_and_stops_while_nobody_reads(lab, start, kind):
    with stream(kind) as (_, writer):
        daemon = start(writer)
        daemon.await_start()
        daemon.overflow()
        assert lab["host"].ping(EAST[0])
        assert f"\nsrv6d_log_lines_lost_total {daemon.lost()}\n" in daemon.ctl("metrics").stdout
        daemon.stop()
        # The next one finds the stream full from its first line on.
        daemon = start(writer)
        daemon.await_start()
        daemon.stop()
        assert start(writer, NODE + "user = no-such-user\n").process.wait(10) == 1


@pytest.mark.parametrize("kind", ["pipe", "non-blocking-pipe"])
def test_a_reader_that_comes_back_gets_each_line_or_is_told_of_its_loss(start, kind):
    with stream(kind) as (reader, writer):
        daemon = start(writer)
        read_until(reader, b"is ready")
        logged = daemon.overflow()
        lost = daemon.lost()
        text = read_until(reader, f"not read in time: {lost}\n".encode())
        assert text.count(LONG_NAME) == logged - lost
        assert all(re.fullmatch(TIME + r"srv6d: (?!.*srv6d: ).*", line) for line in text.splitlines()[1:])
        daemon.stop()
        assert re.fullmatch(TIME + "srv6d: stopping\n", read_until(reader, b"\n"))


@pytest.mark.parametrize("is_stderr", [True, False])
def test_lines_have_the_time_unless_stderr_is_the_journal(start, monkeypatch, is_stderr):
    with stream("journal") as (reader, writer):
        journal = os.fstat(writer if is_stderr else reader)
        monkeypatch.setenv("JOURNAL_STREAM", f"{journal.st_dev}:{journal.st_ino}")
        daemon = start(writer)
        first = read_until(reader, b"is ready").splitlines()[0]
        assert re.match("srv6d: " if is_stderr else TIME + "srv6d: ", first)
        daemon.stop()


def test_lines_that_stderr_refuses_are_counted(start):
    with open("/dev/full", "w") as full:
        daemon = start(full)
    daemon.await_start()
    wait_for(lambda: daemon.lost() > 0, "a loss")
    daemon.stop()


def test_the_thread_that_writes_has_dropped_its_privileges_too(start):
    with stream("pipe") as (reader, writer):
        pid = start(writer).process.pid
        read_until(reader, b"is ready")
        threads = [process_status(f"{pid}/task/{task}") for task in os.listdir(f"/proc/{pid}/task")]
    assert "srv6d-log" in [thread["Name"] for thread in threads]
    assert len({(thread["CapPrm"], thread["CapBnd"], thread["NoNewPrivs"]) for thread in threads}) == 1
