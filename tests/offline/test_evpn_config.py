"""What a route target on an EVI or a VPWS needs, and what it brings."""

import pytest

from harness import SRV6D, run

NODE = "[node]\naddress = fd00::1\n[port a]\ntype = tap\n"
BGP = "[locator main]\nprefix = 5f00:0:1::/48\n[bgp]\nas = 65000\n"
EVI, VPWS = "[evi 1]\nroute-target = 1:1\n", "[vpws w]\nroute-target = 1:2\nport = a\n"
SEGMENT = "segment = s\n[segment s]\nesi = 00:11:22:33:44:55:66:77:88:99\n"


def printed(tmp_path, text):
    (tmp_path / "c").write_text(NODE + text)
    return run(SRV6D, "--print", "-c", tmp_path / "c", check=False)


@pytest.mark.parametrize("text, error", [
    (EVI, "'route-target' needs a [bgp] section"),
    (EVI + "[bgp]\nas = 1\n", "needs a [locator] to make a SID in"),
    (BGP + EVI + "rd = 1:1\n[evi 2]\nimport-target = 1:2\nrd = 1:1\n", "also that of [evi 1]"),
    (BGP + "[evi 1]\nmove-limit = 3\n", "'move-limit' is for a service with a route target"),
    (BGP + "[vpws w]\nremote-tag = 3\n", "'remote-tag' is for a service with a route target"),
    (BGP + VPWS, "needs an 'ethernet-tag' other than 0"),
    (BGP + VPWS + "ethernet-tag = 1\nrd = 1:1\n[vpws x]\nroute-target = 1:2\nethernet-tag = 1\nrd = 1:1\n",
     "also those of [vpws w]"),
    (SEGMENT + "peer = fd00::2\n" + BGP + VPWS + "ethernet-tag = 1\n", "remove the 'peer' lines"),
    ("evi = 1\n" + SEGMENT + "election = hrw\npeer = fd00::2\n" + BGP + EVI,
     "'election' is for an election by BGP"),
], ids=lambda value: "" if "\n" in value else value)
def test_errors(tmp_path, text, error):
    result = printed(tmp_path, text)
    assert result.returncode == 1 and error in result.stderr


def test_what_is_automatic_is_not_printed(tmp_path):
    text = printed(tmp_path, "evi = 1\n" + SEGMENT + "election = hrw\n" + BGP + EVI).stdout
    assert "route-target = 1:1" in text and "election = hrw" in text and "argument = 0" in text
    assert "rd =" not in text and "[sid" not in text
    (tmp_path / "c").write_text(text)
    assert run(SRV6D, "--print", "-c", tmp_path / "c").stdout == text
