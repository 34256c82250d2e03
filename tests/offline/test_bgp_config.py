"""BGP's sections: one slip gives one error on its line, and what is good prints as it reads."""

import pytest

from config_files import BASE_LINES, config, only_error, printed, write
from harness import SRV6D, run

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
    ("[filter f]|!rule = accept prefixes nil", "there is no [prefixes nil]"),
    ("[filter f]|!rule = accept set community 1:*", "matched and deleted but not set"),
    ("[filter f]|!rule = accept set next-hop fe80::1", "is link-local"),
    ("[filter f]|!rule = accept delete med", "is not one of: community"),
    ("[filter f]|!rule = accept as-path ^1{2,3}$", "put it in quotes if it has a comma"),
    ("[filter f]|!rule = accept as-path ^65100 65101$", "put it all in quotes"),
    ("[filter f]|!rule = accept as-path (1", "lacks a ')'"),
    ("[filter f]|!rule = accept as-path (1)\\a", "a character that no AS path has"),
    ("[filter f]|!rule = accept as-path *1", "nothing to repeat"),
    ("[filter f]|!rule = accept as-path (((1{99}){99}){99}){99}", "limit of 256 symbols"),
    (f"[filter f]|!rule = accept as-path {'(' * 33}1{')' * 33}", "limit of 32 nested groups"),
    (f"[filter f]|!rule = accept as-path {'1' * 1025}", "limit of 1024 octets"),
    ("[filter f]|" + "".join(f"rule = accept as-path _{n}_|" for n in range(256))
     + "!rule = accept as-path .", "limit of 256 expressions"),
    (f"[filter f]|{PEER}|!import ={' f' * 17}", "limit of 16 filters"),
    (f"[filter f]|{PEER}|!import = f none", "stand alone"),
    (f"[filter f]|rule = accept set next-hop self|{PEER}|!import = f", "is for a peer's 'export'"),
    ("[prefixes p]|!prefix = 10.0.0.0/8 le 7", "not a number from 8 to 32"),
    ("![prefixes 10.0.0.0/8]", "would take this name for a prefix"),
    (f"!import = none|{BGP}", "needs a route target"),
    (f"!srv6 = yes|{BGP}", "is for the default VRF;"),
    (f"{BGP}|[vrf default]|!color = 1", "needs 'srv6 = yes'"),
    ("[bgp]|as = 1|![vrf default]|srv6 = yes", "'srv6' needs a [locator]"),
    (f"{CUSTOMER}|!local-as = 65100", "'local-as' is for a peer whose AS"),
    (f"{CUSTOMER}|!site-of-origin = here", "is not a site of origin"),
    (f"{CUSTOMER}|!default-originate = maybe", "yes, no, if-routed"),
    (f"{PEER}|!remove-private-as = yes", "'remove-private-as' is for a peer in another AS"),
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


def test_policy_reads_back_as_it_was_written(tmp_path):
    lines = ["route-target = 1:1", "import = f g", "export = none", "color = 0", "max-routes = 9",
             *CUSTOMER.split("|"), "export = g f", "default-originate = if-routed", "local-as = 7",
             "allow-own-as = 2", "remove-private-as = yes", "site-of-origin = 10.0.0.1:2",
             "ttl-security = yes", "add-path = yes", "[prefixes p]", "prefix = 2001:db8::/32 ge 48 le 64",
             "[filter g]", "[filter f]",
             'rule = accept prefixes p community target:*:7 as-path "^1 (2_){1,3}$" origin egp '
             "delete community 1:* delete community * set next-hop 10.0.0.9", "[vrf default]", "srv6 = yes"]
    normal = printed(config(tmp_path, "|".join(lines)))
    assert printed(write(tmp_path / "again.conf", normal)) == normal
    assert not set(lines) - set(normal.splitlines())


@pytest.mark.parametrize("lines, message", [
    ("![prefixes idle]", "no rule uses this list"),
    ("![filter idle]", "no 'import' or 'export' uses this filter"),
    ("rule = accept|!rule = reject as 1", "can never match, since the rule at"),
    ("rule = reject prefix 10.0.0.0/8 le 24|rule = accept prefix 10.1.0.0/16 le 25"
     "|!rule = accept prefix 10.1.0.0/16 as 1", "can never match"),
    ("rule = reject community 1:*|rule = accept community *:1|!rule = accept community 1:2", "never match"),
    ("!rule = accept prefixes p|[prefixes p]", "[prefixes p] is empty"),
])
def test_warning(tmp_path, lines, message):
    lines = f"{PEER}|import = f|[filter f]|{lines}"
    path = config(tmp_path, lines)
    line = BASE_LINES + 1 + [each.startswith("!") for each in lines.split("|")].index(True)
    [warning] = run(SRV6D, "--check", "-c", path).stderr.splitlines()
    assert warning.startswith(f"{path}:{line}: warning: ") and message in warning
