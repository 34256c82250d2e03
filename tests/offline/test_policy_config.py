"""The keys of SR policies."""

import pytest

from config_files import config, only_error, printed, write
from harness import SRV6D, run

POLICY = "[policy p]|"
FAR = POLICY + "endpoint = fd00::9|"
WRITTEN = POLICY + "segments = 5f00:0:2::|"


@pytest.mark.parametrize("lines, words", [
    (POLICY + "color = 1", "'segments' is missing, or a 'path'"),
    (WRITTEN + "path = 1 segments 5f00:0:3::", "write it as a 'path' too"),
    (POLICY + "path = segments 5f00:0:3::", "'segments' is not a number"),
    (POLICY + "path = 1 explicit 5f00:0:3::", "one of: segments, dynamic"),
    (POLICY + "path = 1 segments", "needs an address"),
    (POLICY + "path = 1 segments 5f00:0:3:: weight 0", "1 to 65535"),
    (POLICY + "path = 1 segments 5f00:0:3:: weight 2 5f00:0:4::", "5f00:0:4::"),
    (POLICY + "path = 1 segments" + " 5f00:0:3::" * 33, "limit of 32 segments"),
    (POLICY + "path = 1 segments 5f00:0:3::|" * 17, "at most 16 paths"),
    (POLICY + "path = 1 dynamic", "needs an 'endpoint'"),
    (FAR + "path = 1 dynamic metric hops", "one of: igp, delay, te"),
    (FAR + "path = 1 dynamic metric te metric igp", "twice"),
    (FAR + "path = 1 dynamic avoid", "a router's name"),
    (FAR + "path = 1 dynamic avoid p/3", "is not a router's name"),
    (FAR + "path = 1 dynamic exclude 256", "0 to 255"),
    (FAR + "path = 1 dynamic" + " exclude 1" * 33, "limit of 32 constraints"),
    (WRITTEN + "endpoint = fd00::9", "needs a 'color'"),
    (WRITTEN + "fallback = igp", "one of: shortest, drop"),
    (WRITTEN + "liveness = yes|liveness-interval = 9", "10 to 60000"),
    (WRITTEN + "sbfd = yes", "'liveness = yes'"),
    (WRITTEN + "color = 1|[policy q]|segments = 5f00:0:2::|color = 1", "also made on demand"),
    (POLICY + "color = 1|path = 1 dynamic|[vrf v]|route = 10.0.0.0/8 policy p", "only its color steers"),
    (POLICY + "path = 2 segments 5f00:0:2::|path = 1 segments 5f00:0:1:b::|"
     "[sid 5f00:0:1:b::]|behavior = End.B6.Encaps|policy = p", "that is a loop"),
    ("[evi 9]|color = 1", "a service with a route target"),
])
def test_what_cannot_work_is_refused(tmp_path, lines, words):
    assert words in only_error(config(tmp_path, lines))[2]


@pytest.mark.parametrize("lines, words", [
    (FAR + "path = 1 dynamic", "no dynamic path can be computed"),
    (WRITTEN + "liveness = yes", "has no effect"),
    (WRITTEN + "liveness-interval = 50", "needs 'liveness = yes'"),
])
def test_what_will_have_no_effect_is_warned_of(tmp_path, lines, words):
    assert words in run(SRV6D, "-c", config(tmp_path, lines), "--check").stderr


def test_the_normal_form_has_the_best_path_first_and_reads_back(tmp_path):
    text = printed(config(tmp_path, POLICY + "path = 5 segments 5f00:0:2::, 5f00:0:3:: weight 2|color = 1|"
                                             "path = 9 dynamic exclude 3 avoid fd00::3|fallback = drop"))
    assert ("[policy p]\npath = 9 dynamic metric igp exclude 3 avoid fd00::3\n"
            "path = 5 segments 5f00:0:2:: 5f00:0:3:: weight 2\n") in text
    assert "\ncolor = 1\nfallback = drop\n" in text and "liveness" not in text
    assert printed(write(tmp_path / "again.conf", text)) == text
