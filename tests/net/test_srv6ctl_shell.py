"""srv6ctl alone on a terminal, typed at through a pty."""

import contextlib
import fcntl
import os
import re
import select
import struct
import subprocess
import termios

import pytest

from harness import SRV6CTL, SRV6LAB, Plan, run

CONFIG = """
[node]
name = pe1
address = fd00::1
[vrf red]
[vrf deep-blue]
"""
PROMPT = "pe1> "
UP, CTRL_C, CTRL_D = "\x1b[A", "\x03", "\x04"


class Terminal:
    def __init__(self, words, history):
        self.master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 50, 200, 0, 0))
        self.process = subprocess.Popen(
            words, stdin=slave, stdout=slave, stderr=slave, start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
            env=os.environ | {"TERM": "xterm", "SRV6CTL_HISTORY": str(history), "EDITRC": os.devnull})
        os.close(slave)
        self.unread = ""

    def expect(self, text):
        """What came before the text."""
        while text not in self.unread:
            assert select.select([self.master], [], [], 15)[0], f"no {text!r} in {self.unread!r}"
            self.unread += os.read(self.master, 65536).decode().replace("\r", "")
        before, _, self.unread = self.unread.partition(text)
        return before

    def type(self, keys):
        os.write(self.master, keys.encode())

    def prompt(self, prompt=PROMPT):
        """What came before the next prompt. The editor takes the terminal over just after it shows that."""
        before = self.expect(prompt)
        while termios.tcgetattr(self.master)[3] & termios.ICANON:
            assert not select.select([self.master], [], [], 0.005)[0] or self.process.poll() is None
        return before

    def enter(self, keys):
        self.type(keys + "\n")
        self.expect("\n")
        return self.prompt()


@pytest.fixture(scope="module")
def router(start_module_lab):
    return start_module_lab(Plan().router("r", CONFIG))["r"]


@pytest.fixture
def open_shell(router, tmp_path):
    def close(terminal):
        terminal.process.kill()
        terminal.process.wait()
        os.close(terminal.master)

    with contextlib.ExitStack() as stack:
        def start(*words, prompt=PROMPT, program=(SRV6CTL, "-s", router.socket_path)):
            terminal = Terminal([*program, *words], tmp_path / "history")
            stack.callback(close, terminal)
            terminal.greeting = terminal.prompt(prompt)
            return terminal

        yield start


@pytest.mark.parametrize("farewell", ["exit\n", "QUIT\n", CTRL_D])
def test_commands_run_and_errors_do_not_end_the_shell(open_shell, farewell):
    shell = open_shell()
    assert re.search(r"address +fd00::1", shell.enter("sh stat"))
    assert "did you mean 'show'" in shell.enter("shwo status")
    assert "quote" in shell.enter('show routes vrf "red')
    assert '"name":"pe1"' in shell.enter("--json show status")
    assert "{" not in shell.enter("show status")
    assert shell.enter("  # a remark?") == ""
    shell.type(farewell)
    assert shell.process.wait(15) == 0


def test_tab_completes_words_and_the_routers_names(open_shell):
    shell = open_shell()
    assert shell.enter("ro\ta\tdee\t10.0.0.0/8 bl\t") == ""
    assert "10.0.0.0/8" in shell.enter("sh\trou\tv\tdee\t")
    shell.type("show po\t")
    assert set(shell.prompt().split()[2:]) >= {"ports", "policies"}
    assert "none" in shell.enter("l\t")


def test_question_mark_says_what_may_follow_and_keeps_the_line(open_shell):
    shell = open_shell()
    shell.type("?")
    assert re.search(r"(?s)reload.*exit", shell.prompt())
    shell.type("show ?")
    listed = shell.prompt()
    assert "the node at a glance" in listed and "reload" not in listed
    shell.type("routes vrf ?")
    assert re.search(r"(?s)show routes \[vrf VRF\].*default  red  deep-blue", shell.prompt())
    assert shell.enter("red") == "none\n"
    shell.type("show zzz ?")
    assert "unknown command 'zzz'" in shell.prompt()


def test_history_outlives_the_shell(open_shell, tmp_path):
    first = open_shell()
    first.enter("show vrfs")
    assert "deep-blue" in first.enter(UP)
    assert "deep-blue" in open_shell().enter(UP)
    assert (tmp_path / "history").stat().st_mode & 0o077 == 0


def test_ctrl_c_ends_the_command_or_the_line_and_not_the_shell(open_shell):
    shell = open_shell()
    shell.type("monitor\n")
    shell.expect("monitoring")
    shell.type(CTRL_C)
    shell.prompt()
    for line in ["", *["no such command"] * 50]:  # the key comes while the editor is at work
        shell.type(line + CTRL_C)
        assert "error" not in shell.prompt()
    assert re.search(r"clients +1\b", shell.enter("show status"))


def test_without_a_daemon_the_shell_says_so_and_still_opens(open_shell, tmp_path):
    assert "cannot reach srv6d" in open_shell("-s", tmp_path / "none", prompt="srv6ctl> ").greeting


def test_srv6lab_opens_a_routers_shell(open_shell, router):
    assert "deep-blue" in open_shell("ctl", "r", program=(SRV6LAB, "-t", router.lab.file)).enter("show vrfs")


def test_off_a_terminal_no_command_is_still_wrong_usage(router):
    result = run(SRV6CTL, "-s", router.socket_path, input="show status\n", check=False)
    assert (result.returncode, result.stdout) == (2, "") and "no command given" in result.stderr
