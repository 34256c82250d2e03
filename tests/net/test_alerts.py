"""The shipped alert rules: promtool runs them, and a real router has the series that they read."""

import json
import re

import yaml

from harness import ROOT, Plan, run
from isis_labs import router

FILE = ROOT / "contrib" / "srv6d-alerts.yml"
RULES = {rule["alert"]: rule for rule in yaml.safe_load(FILE.read_text())["groups"][0]["rules"]}
ZERO, ONE, RISING = "0x20", "1x20", "0+100x20"
ONCE = "0x10 1x9"
PORT, BFD, PEER = '{port="a"}', '{port="a",peer="fe80::1"}', '{peer="rr"}'
ASKED, ANSWERED = (f'srv6d_outcomes_total{{outcome="dhcp-{kind}-relayed"}}' for kind in ("request", "reply"))

# For each alert: twenty minutes of series that raise it, and then each change to them that must not.
CASES = {
    "Srv6dDown": [{'up{job="srv6d"}': ZERO}, {'up{job="srv6d"}': "1x19 0"}],
    "Srv6dRestarting": [{"srv6d_uptime_seconds": "9 5 9 5 9 5+60x15"}, {"srv6d_uptime_seconds": "9 5+60x19"}],
    "Srv6dReloadFailed": [{"srv6d_failed_reloads_total": ONCE}, {"srv6d_failed_reloads_total": ONE}],
    "Srv6dLogLinesLost": [{"srv6d_log_lines_lost_total": ONCE}, {"srv6d_log_lines_lost_total": ONE}],
    "Srv6dPortDown": [{"srv6d_port_up" + PORT: ZERO, "srv6d_port_enabled" + PORT: ONE},
                      {"srv6d_port_up" + PORT: ONE}, {"srv6d_port_enabled" + PORT: ZERO}],
    "Srv6dIsisAdjacencyDown": [{"srv6d_isis_adjacency_up" + PORT: ZERO, "srv6d_port_up" + PORT: ONE},
                               {"srv6d_isis_adjacency_up" + PORT: ONE}, {"srv6d_port_up" + PORT: ZERO}],
    "Srv6dBfdDown": [{"srv6d_bfd_up" + BFD: ZERO, "srv6d_port_up" + PORT: ONE},
                     {"srv6d_bfd_up" + BFD: ONE}, {"srv6d_port_up" + PORT: ZERO}],
    "Srv6dBfdFlapping": [{"srv6d_bfd_falls_total" + BFD: RISING}, {"srv6d_bfd_falls_total" + BFD: ONCE}],
    "Srv6dLinkLossy": [{"srv6d_link_penalized" + PORT: ONE}, {"srv6d_link_penalized" + PORT: ZERO}],
    "Srv6dProbeFailing": [{'srv6d_probe_failing{probe="a"}': ONE}, {'srv6d_probe_failing{probe="a"}': ZERO}],
    "Srv6dBgpSessionDown": [{"srv6d_bgp_up" + PEER: ZERO, "srv6d_bgp_enabled" + PEER: ONE},
                            {"srv6d_bgp_up" + PEER: ONE}, {"srv6d_bgp_enabled" + PEER: ZERO}],
    "Srv6dBgpSessionFlapping": [{"srv6d_bgp_sessions_total" + PEER: RISING},
                                {"srv6d_bgp_sessions_total" + PEER: ONCE}],
    "Srv6dBgpMalformedUpdates": [{"srv6d_bgp_malformed_updates_total" + PEER: ONCE},
                                 {"srv6d_bgp_malformed_updates_total" + PEER: ONE}],
    "Srv6dVpwsDown": [{"srv6d_vpws_up": ZERO, "srv6d_vpws_enabled": ONE},
                      {"srv6d_vpws_up": ONE}, {"srv6d_vpws_enabled": ZERO}],
    "Srv6dPathFailsVerification": [{'srv6d_verify_paths{result="mismatch"}': ONE},
                                   {'srv6d_verify_paths{result="mismatch"}': "0x19 1"}],
    "Srv6dPathsFailVerification": [
        {'srv6d_verify_paths{result="mismatch"}': ONE, 'srv6d_verify_paths{result="passed"}': ONE},
        {'srv6d_verify_paths{result="mismatch"}': ZERO}],
    "Srv6dAlarm": [{'srv6d_alarm{kind="duplicate-rd"}': ONE, 'srv6d_alarm{kind="port-disabled"}': ONE},
                   {'srv6d_alarm{kind="duplicate-rd"}': "_x19 1"}],
    "Srv6dOverloaded": [{'srv6d_drops_total{reason="send-failed"}': RISING},
                        {'srv6d_drops_total{reason="send-failed"}': "0x17 9000x2"}],
    "Srv6dMisrouting": [{'srv6d_drops_total{reason="unknown-sid"}': RISING},
                        {'srv6d_drops_total{reason="unknown-sid"}': ONCE}],
    "Srv6dDhcpUnanswered": [{ASKED: RISING, ANSWERED: ONE}, {ANSWERED: RISING}, {ASKED: ONCE}],
}

EVERYTHING = """
[bgp]
as = 65000
[peer rr]
address = fd00::9
[peer spare]
address = fd00::8
enabled = no
[port spare]
type = ethernet
enabled = no
[probe far]
target = fd00::9
[vpws wire]
[vrf red]
verify = report
[vrf default]
route = fd00:9::/64 via fe80::1 port core bfd
verify = report
"""


def promtool_case(alert, series, fires):
    query = f'count(ALERTS{{alertname="{alert}",alertstate="firing"}}) or vector(0)'
    return {"interval": "1m", "input_series": [{"series": key, "values": row} for key, row in series.items()],
            "promql_expr_test": [{"expr": query, "eval_time": "20m", "exp_samples": [{"value": int(fires)}]}]}


def test_each_alert_fires_for_its_fault_and_not_without(tmp_path):
    assert CASES.keys() == RULES.keys()
    assert f"{len(RULES)} rules found" in run("promtool", "check", "rules", FILE).stdout
    tests = [promtool_case(alert, faulty | change, fires=not change)
             for alert, (faulty, *changes) in CASES.items() for change in ({}, *changes)]
    (tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(FILE)], "tests": tests}))
    assert "SUCCESS" in run("promtool", "test", "rules", tmp_path / "tests.yml").stdout


def test_a_router_has_each_metric_label_and_value_that_the_rules_name(start_lab):
    config = router(1, {"core": "measure = yes"}, EVERYTHING)
    text = start_lab(Plan().router("r", config))["r"].ctl_text("metrics").stdout
    assert not run("promtool", "check", "metrics", input=text).stderr
    for rule in RULES.values():
        selectors = re.findall(r'(srv6d_\w+)(?:\{(\w+)=~?"(.*?)"\})?', rule["expr"])
        for name, label, values in selectors:
            for value in values.split("|"):
                assert re.search(rf'(?m)^{name}' + (rf'\{{.*{label}="{value}"' if label else "[{ ]"), text)
        for label in set(re.findall(r"\$labels\.(\w+)", rule["annotations"]["summary"])) - {"instance"}:
            assert re.search(rf'(?m)^{selectors[0][0]}\{{(.*,)?{label}="', text)
    enabled = re.findall(r'(?m)^srv6d_(?:port|bgp)_enabled\{\w+="(\w+)".* (\d)$', text)
    assert enabled == [("core", "1"), ("spare", "0"), ("rr", "1"), ("spare", "0")]


def test_the_manual_lists_each_alert():
    assert set(re.findall(r"Srv6d\w+", (ROOT / "docs" / "monitoring.md").read_text())) == RULES.keys()
