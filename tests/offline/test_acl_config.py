"""[acl], [flows] and the keys of a customer's port, as they are read and printed."""

import pytest

from config_files import BASE_LINES, config, only_error, printed, write
from harness import SRV6D, run

PORT = "[port p]|type = tap"


def acl(*rules):
    return "|".join(["[acl a]", *(f"rule = {rule}" for rule in rules), PORT, "acl-in = a"])


def warnings(folder, lines):
    path = config(folder, lines)
    return [line.removeprefix(f"{path}:") for line in run(SRV6D, "-c", path, "--check").stderr.splitlines()]


def test_the_normal_form_reads_back(tmp_path):
    rules = acl("ACCEPT set dscp 8 established dscp 0 dst-port 1-2 src-port 5-5 proto 6 dst l src 10.0.0.1",
                "reject proto 47", "drop proto icmp")
    text = printed(config(tmp_path, "dscp = 0|[flows]|collector = [::1]:4739|[prefixes l]|"
                          f"prefix = 10.0.0.0/8|{rules}|rate-in = 2.5g|rate-out = 1000k|"
                          "burst = 1501|source-check = loose"))
    assert set(text.splitlines()) >= {
        "rule = accept src 10.0.0.1/32 dst l proto tcp src-port 5 dst-port 1-2 dscp 0 established set dscp 8",
        "rule = reject proto 47", "rule = drop proto icmp", "rate-in = 2500M", "rate-out = 1M",
        "burst = 1501",
        "source-check = loose", "acl-in = a", "dscp = 0", "sample = 1000"}
    assert printed(write(tmp_path / "again.conf", text)) == text


@pytest.mark.parametrize("lines, cause", [
    (acl("permit"), "'accept'"), (acl("accept tcp"), "'proto tcp'"),
    (acl("accept src any"), "may be anything"),
    (acl("accept src 10.0.0.1/8"), "host bits"), (acl("accept src 10.0.0.256"), "not an IP prefix"),
    (acl("accept dst nets"), "nets"), (acl("accept dst"), "address"), (acl("accept proto 256"), "up to 255"),
    (acl("accept dst-port 9-1"), "higher port first"), (acl("accept dst-port 65536"), "up to 65535"),
    (acl("accept dst-port 1-"), "range such as"), (acl("accept dscp 64"), "63"),
    (acl("accept dscp 1 dscp 2"), "dscp"), (acl("accept dst-port 80,443"), "a rule for each"),
    (acl("drop set dscp 0"), "no effect"), (acl("accept set ttl 1"), "dscp"), (f"{PORT}|acl-out = b", "'b'"),
    (f"{PORT}|rate-in = 50", "bits a second"), (f"{PORT}|rate-in = 50Mbps", "such as 512k"),
    (f"{PORT}|rate-out = 1001G", "1000G"), (f"{PORT}|rate-out = {'9' * 40}G", "not a rate"),
    (f"{PORT}|rate-in = 1M|burst = 10", "1500"),
    (f"[evi 1]|{PORT}|evi = 1|source-check = strict", "does not fit"),
    ("dscp = ef", "'copy'"), ("[flows]|sample = 0", "1"), ("[flows]|collector = ::1", "HOST:PORT"),
])
def test_an_error_names_its_cause(tmp_path, lines, cause):
    assert cause in only_error(config(tmp_path, lines))[2]


def test_a_limit_gives_one_error(tmp_path):
    _, line, message = only_error(config(tmp_path, acl(*["accept"] * 17000)))
    assert line == BASE_LINES + 1 + 16385 and "16384 rules" in message
    prefixes = ",".join(f"10.{n // 256}.{n % 256}.0/24" for n in range(1000))
    assert "500000" in only_error(config(tmp_path, f"[prefixes l]|prefix = {prefixes}|"
                                         + acl(*["accept src l"] * 600)))[2]


LISTS = ("|[prefixes l]|prefix = 10.0.0.0/8, fd00::/16|[acl b]|rule = accept src l"
         "|[port q]|type = tap|acl-out = b")


@pytest.mark.parametrize("first, second, cause", [
    ("accept", "drop src 10.0.0.0/8", "rule 1, 'accept', takes"),
    ("accept dst-port 1-100", "drop proto tcp dst-port 22 established", "rule 1"),
    ("accept src l", "drop src 10.1.0.0/16 dscp 8", "rule 1"),
    ("accept src l", "drop src l proto icmp", "rule 1"),
    ("accept src 0.0.0.0/0", "drop dst 10.0.0.0/8", "rule 1"),
    ("accept proto tcp", "drop established", "rule 1"),
    ("accept proto 47", "drop src 10.0.0.0/8 dst fd00::/16", "different families"),
    ("accept proto 47", "drop proto icmp dst-port 1", "have ports"),
    ("accept proto 47", "drop proto udp established", "only TCP"),
    ("accept src 10.0.0.0/8", "drop src l", None), ("accept src l", "drop src 10.0.0.0/7", None),
    ("accept src 0.0.0.0/0", "drop", None), ("accept dst-port 0-65535", "drop", None),
    ("accept established", "drop proto tcp", None), ("accept dscp 0", "drop", None),
    ("accept dst-port 1-100", "drop dst-port 1-101", None), ("accept proto 1", "drop proto icmp", None),
])
def test_a_rule_that_can_never_match_draws_a_warning(tmp_path, first, second, cause):
    found = warnings(tmp_path, acl(first, second) + LISTS)
    assert len(found) == bool(cause)
    for warning in found:
        assert warning.startswith(f"{BASE_LINES + 3}: warning: [acl a]: rule 2 can") and cause in warning


@pytest.mark.parametrize("lines, advice", [
    ("[acl a]|rule = accept", "no port uses"), (acl("drop proto udp"), "end with 'rule = accept'"),
    (f"{PORT}|burst = 64k", "without 'rate-in'"),
])
def test_what_has_no_use_draws_a_warning(tmp_path, lines, advice):
    (warning,) = warnings(tmp_path, lines)
    assert advice in warning
