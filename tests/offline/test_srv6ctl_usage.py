"""What srv6ctl does with no daemon: usage errors, help, the manual's coverage and completion."""

import json
import os
import re

import pytest

from harness import BUILD, ROOT, SRV6CTL, run

ESI = "00:11:22:33:44:55:66:77:88:99"


def srv6ctl(words, **options):
    return run(SRV6CTL, "-s", "/nonexistent/x.sock", *words.split(), check=False, **options)


@pytest.mark.parametrize("words, complaint, usage", [
    ("", "no command given", "commands: show route"),
    ("shwo ports", "did you mean 'show'?", "commands: show route"),
    ("show prots", "did you mean 'ports'?", "show neighbors"),
    ("show", "'show' needs another word", "show neighbors"),
    ("show p", "'p' is ambiguous", "show path-mtu"),
    ("show log since 10x", "'10x' is not a duration", "srv6ctl show log"),
    ("show log bpg", "did you mean 'bgp'", "srv6ctl show log"),
    ("show ports now", "unexpected word 'now'", "srv6ctl show ports"),
    ("route add red", "needs ROUTE...", "route add VRF ROUTE..."),
    ("ping", "'ping' needs ADDR", "ping [vrf VRF] ADDR"),
    ("ping 300.1.1.1", "'300.1.1.1' is not an IP address", "ping [vrf VRF] ADDR"),
    ("ping ::1 cuont 3", "did you mean 'count'?", "[count N]"),
    ("ping ::1 count 0", "not a number from 1 to", "[count N]"),
    ("ping ::1 count", "'count' needs N", "[count N]"),
    ("ping ::1 count 1 count 2", "'count' is given twice", "[count N]"),
    ("ping ::1 segments 5f00::,x", "segment 'x' is not", "[segments"),
    ("ping ::1 segments " + ",".join(["5f00::"] * 33), "at most 32 segments", "[segments"),
    ("ping ::1 -w file", "-w is only for capture", "srv6ctl ping"),
    ("--frob show ports", "unknown option '--frob'", "commands:"),
    ("validate 5f00::", "needs OBJECT...", "evpn-multicast RD"),
    ("validate 10.0.0.1 algorithm 0", "not an IPv6 address", "evpn-multicast RD"),
    ("validate 5f00:: behaviour End", "did you mean 'behavior'?", "An OBJECT is"),
    ("validate 5f00:: behavior End+pspp", "did you mean 'psp'?", "An OBJECT is"),
    ("validate 5f00:: behavior End.DT4+psp", "has no code point", "An OBJECT is"),
    ("validate 5f00:: vpn 1:1 10.0.0.1/8", "did you mean '10.0.0.0/8'?", "An OBJECT is"),
    ("validate 5f00:: algorithm 0 isis ospf", "not both", "An OBJECT is"),
    ("validate 5f00:: adjacency local ::1 remote 1.1.1.1", "not both ids", "An OBJECT is"),
    ("validate 5f00:: adjacency local 1 remote 2 from 1.1.1.1", "go together", "An OBJECT is"),
    (f"validate 5f00:: evpn-ad 1:1 {ESI}", "needs tag N|max", "An OBJECT is"),
    ("validate 5f00:: evpn-prefix 1:1 10.0.0.0/8 gateway ::1", "not in the family", "An OBJECT is"),
    ("validate 5f00::" + " algorithm 0" * 17, "at most 16 objects", "An OBJECT is"),
    ("audit vrf red evi 1", "give one of", "srv6ctl audit"),
    ("explain port p src ::1", "needs dst", "srv6ctl explain"),
    ("explain port p src ::1 dst 10.0.0.1", "not the same kind", "srv6ctl explain"),
    ("capture drops udp and and", "bad filter", "srv6ctl capture"),
])
def test_wrong_usage_needs_no_daemon(words, complaint, usage):
    result = srv6ctl(words)
    assert (result.returncode, result.stdout) == (2, "")
    assert complaint in result.stderr.splitlines()[0]
    assert usage in result.stderr


@pytest.mark.parametrize("words", [
    "show status", "sh ro v red", "SHOW Ports", "pi 10.0.0.1 c 1 v red", "traceroute vrf red ::1",
    "val 5f00:: seg 5f00:1::,5f00:2:: b end.x+PSP+usd adj local 1 remote 2 isis algorithm 128 al 0",
])
def test_good_words_get_as_far_as_the_socket_and_name_it(words):
    result = srv6ctl(words)
    assert result.returncode == 1
    assert "/nonexistent/x.sock" in result.stderr


def test_socket_comes_from_the_environment_and_errors_are_json_too():
    result = run(SRV6CTL, "show", "ports", "--json", check=False,
                 env=os.environ | {"SRV6D_SOCKET": "/nonexistent/y.sock"})
    assert "/nonexistent/y.sock" in json.loads(result.stdout)["error"]


def test_control_characters_do_not_reach_the_terminal():
    assert "\x1b" not in srv6ctl("show \x1b[2J").stderr


def test_help_and_version():
    assert re.fullmatch(r"srv6ctl \d+\.\d+\.\d+\n", run(SRV6CTL, "--version").stdout)
    assert run(SRV6CTL, "ping", "--help").stdout.startswith("usage: srv6ctl ping [vrf VRF]")
    assert run(SRV6CTL, "help").stdout == run(SRV6CTL, "--help").stdout


def complete(*words):
    return run(SRV6CTL, "-s", "/nonexistent/x.sock", "--complete", *words).stdout.split()


def all_commands():
    groups = ("show", "route", "sid", "mac", "port", "clear")
    return [f"{first} {second}".strip() for first in complete("")
            for second in (complete(first, "") if first in groups else [""])]


def test_manual_has_every_command_object_and_keyword():
    manual = (ROOT / "man" / "srv6ctl.8").read_text().replace(".It Xo\n.", ".It ")
    objects = [word for word in complete("validate", "::1", "") if word != "segments"]
    assert len(all_commands()) > 30 and "evpn-mac" in objects
    missing = [name for name in all_commands() + objects if not re.search(rf"(?m)^\.It Cm {name}\s", manual)]
    usages = re.findall(r"(?m)^  ([a-z].*?)(?:  |$)", run(SRV6CTL, "--help").stdout)
    keywords = set(re.findall(r"[a-z][a-z-]+", " ".join(usages)))
    missing += [word for word in keywords if not re.search(rf"(?m)^\..*\bCm\b.* {word}\b", manual)]
    assert not missing


def test_show_log_takes_each_event_of_the_protocol_page():
    table = (ROOT / "docs" / "control-protocol.md").read_text().split("| `event` |")[1].split("\n\n")[0]
    events = set(re.findall("`(.*?)`", " ".join(re.findall(r"(?m)^\| (`.*?) \|", table))))
    assert set(complete("show", "log", "")) - {"since"} == events - {"validation"}


def test_protocol_page_has_every_command_that_answers_with_fields():
    page = (ROOT / "docs" / "control-protocol.md").read_text().lower()
    silent = ("route ", "sid ", "mac ", "port ", "clear ")
    assert not [name for name in all_commands() if not name.startswith(silent) and name not in page]


@pytest.mark.parametrize("line, expected", [
    ("srv6ctl tr", "traceroute"),
    ("srv6ctl --json -s /nonexistent/x.sock show p", "ports policies probes path-mtu"),
    ("srv6ctl ping fd00::1 count 3 s", "segments size source"),
    ("srv6ctl validate 5f00:0:4:: behavior End.DT4", "End.DT4 End.DT46"),
    ("srv6ctl validate 5f00:0:4:: vpn 1:1 ::/0 evpn-m", "evpn-mac evpn-multicast"),
    ("srv6ctl explain proto ", "udp tcp icmp"),
    ("srv6ctl route add red ::/0 b", "blackhole backup bfd"),
    ("srv6ctl --j", "--json"),
    ("srv6ctl nonsense ", ""),
])
def test_bash_completion(line, expected):
    script = 'source "$0"; COMP_LINE=$1; COMP_POINT=${#1}; _srv6ctl "$2"; echo "${COMPREPLY[*]}"'
    result = run("bash", "-c", script, ROOT / "contrib" / "srv6ctl.bash", line, BUILD / "srv6ctl")
    assert result.stdout.strip() == expected
