"""BGP's sections: one slip gives one error on its line, and what is good prints as it reads."""

import pytest

from config_files import BASE_LINES, config, only_error, printed, write

BGP = "[locator main]|prefix = 5f00:0:1::/48|[bgp]|as = 65000"
PEER = f"{BGP}|[peer p]|address = 2001:db8::9"
CUSTOMER = f"{BGP}|[peer p]|vrf = blue|address = 10.0.0.2|as = 65100"
POLICY = "segments = 5f00:0:3::|endpoint = 2001:db8::3"

# Lines are split at '|' and follow BASE, so they start in [vrf blue]. The faulty line starts with '!'.
FAULTS = [
    ("!route-target = 65000:1", "needs a [bgp] section"),
    (f"!route-target = 70000:70000|{BGP}", "is not a route target"),
    (f"!announce = locator|{BGP}", "is for the default VRF alone"),
    (f"{BGP}|[vrf default]|!route-target = 1:1", "the default VRF is the core"),
    ("[bgp]|as = 1|![vrf red]|route-target = 1:1", "needs a [locator]"),
    (f"route-target = 1:1|rd = 1:1|{BGP}|[vrf red]|route-target = 1:2|!rd = 1:1", "also that of [vrf blue]"),
    ("[bgp]|!as = 23456", "is reserved"),
    ("[bgp]|as = 1|!cluster-id = 7", "written as an IPv4 address"),
    ("![peer p]|address = 2001:db8::9", "needs a [bgp] section"),
    (f"{BGP}|![peer p]|as = 65000", "exactly one of the keys"),
    (f"{BGP}|![peer p]|address = 2001:db8::9|as = 65001", "RFC 8212"),
    (f"{BGP}|[peer p]|!address = 2001:db8::1", "this node's own"),
    (f"{PEER}|![peer q]|address = 2001:db8::9", "the same neighbor as [peer p]"),
    (f"{PEER}|!source = 2001:db8::2", "is not an address of this node"),
    (f"{PEER}|!hold-time = 2", "neither 0 nor at least 3"),
    (f"{PEER}|!send-hold-time = 90", "must exceed the hold-time"),
    (f"{PEER}|!as-override = yes", "another AS"),
    (f"{PEER}|!default-originate = yes", "needs the family ipv4 or ipv6"),
    (f"{PEER}|!import = nil", "'nil'"),
    (f"{CUSTOMER}|!reflect = yes", "our own AS"),
    (f"{CUSTOMER}|!families = vpnv4", "only the families ipv4 and ipv6"),
    ("[filter f]|!rule = accept ge 8", "must follow a 'prefix'"),
    ("[filter f]|!rule = accept prefix 10.0.0.0/8 ge 24 le 16", "no length is both"),
    ("[filter f]|!rule = reject set med 1", "has no effect"),
    ("[filter f]|!rule = accept community 1", "is not a community"),
    ("![filter all]", "choose another name"),
    (f"[policy a]|{POLICY}|color = 7|[policy b]|{POLICY}|!color = 7", "also those of [policy a]"),
]


@pytest.mark.parametrize("lines, message", FAULTS, ids=[message for _, message in FAULTS])
def test_fault(tmp_path, lines, message):
    _, line, text = only_error(config(tmp_path, lines))
    assert message in text
    assert line == BASE_LINES + 1 + [each.startswith("!") for each in lines.split("|")].index(True)


def test_a_bad_password_is_not_quoted(tmp_path):
    _, _, text = only_error(config(tmp_path, f"{PEER}|password = {'hush' * 21}"))
    assert "1 to 80 octets" in text and "hush" not in text


def test_what_is_printed_reads_back_and_has_nothing_automatic(tmp_path):
    rule = ("rule = accept prefix 10.0.0.0/8 ge 16 le 24 community 1:2:3 as 7 set local-pref 5 set med 0 "
            "set prepend 2 set color 9 set community no-export")
    normal = printed(config(tmp_path, (
        f"route-target = 65000:1, 10.0.0.1:2|import-target = 4200000000:3|announce = none|{CUSTOMER}"
        f"|import = f|export = none|[peer any]|accept = 2001:db8::/64|[peer link]|port = core|as = external"
        f"|import = all|export = all|[filter f]|{rule}")))
    assert printed(write(tmp_path / "again.conf", normal)) == normal
    assert rule in normal and "[sid" not in normal and "\nrd =" not in normal
