"""The keys of measured links and of probes."""

import pytest

from config_files import config, only_error, printed, write
from harness import SRV6D, run

PORT = "[port a]|type = ethernet|"
JUDGED = "[isis]|area = 49|" + PORT + "isis = yes|measure = yes|"


@pytest.mark.parametrize("lines, words", [
    *((PORT + f"max-loss = {value}", "from 0 to 99.99") for value in ("100", "-1", "0.001", "5.", "1e1")),
    (PORT + "measure-interval = 0", "1 to 60000"),
    ("[evi 1]|" + PORT + "evi = 1|measure = yes", "does not fit a port of an EVI"),
    ("[probe p]|dscp = 1", "'target'"),
    ("[probe p]|target = fe80::1", "'measure = yes'"),
    ("[probe p]|target = fd00::1|size = 43", "44 to 9500"),
    ("[probe p]|target = fd00::1|dscp = 64", "0 to 63"),
    ("[probe p]|target = fd00::1|policy = none", "'none'"),
    ("[probe p]|target = fd00::1|frequency = 5", "'interval'"),
])
def test_what_cannot_work_is_refused(tmp_path, lines, words):
    assert words in only_error(config(tmp_path, lines))[2]


@pytest.mark.parametrize("lines, words", [
    (PORT + "max-loss = 5", "without 'measure = yes'"),
    (PORT + "measure = yes|max-loss = 5", "moves no traffic"),
    (JUDGED + "max-loss = 5|measure-interval = 1000", "101 seconds"),
])
def test_a_limit_that_will_disappoint_is_warned_of(tmp_path, lines, words):
    assert words in run(SRV6D, "-c", config(tmp_path, lines), "--check").stderr


@pytest.mark.parametrize("written, normal", [("5", "5"), ("0.5%", "0.5"), ("99.99", "99.99"), ("0", "0")])
def test_the_normal_form_reads_back(tmp_path, written, normal):
    text = printed(config(tmp_path, JUDGED + f"max-loss = {written}|[probe p]|target = 10.0.0.9|vrf = blue"))
    assert f"\nmeasure = yes\nmax-loss = {normal}\n" in text
    assert "[probe p]\ntarget = 10.0.0.9\nvrf = blue\n" in text
    assert printed(write(tmp_path / "again.conf", text)) == text
