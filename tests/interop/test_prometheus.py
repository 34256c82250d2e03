"""Prometheus scrapes a router, and a router that nobody scrapes sleeps."""

import contextlib
import json
from urllib.parse import quote

from harness import Lab, Plan, wait_for
from http_client import get
from small_labs import NODE, one_router, sleeps

METRICS = "[metrics]\nlisten = 127.0.0.1:9100\n"


def test_prometheus_scrapes_a_router():
    with Lab(Plan().router("r", NODE + METRICS + "[vrf a\\b]\nroute = 10.0.0.0/8 blackhole\n")) as lab:
        (lab.folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [
            {"job_name": "srv6d", "scrape_interval": "1s", "scrape_timeout": "1s",
             "static_configs": [{"targets": ["127.0.0.1:9100"]}]}]}))
        prometheus = lab["r"].spawn("prometheus --config.file=prometheus.yml --storage.tsdb.path=/run/tsdb "
                                    "--web.listen-address=127.0.0.1:9090 --log.level=error")

        def values(query):
            assert prometheus.poll() is None, prometheus.stderr.read()
            with contextlib.suppress(ConnectionRefusedError):
                status, text, _ = get(lab["r"], "/api/v1/query?query=" + quote(query), port=9090)
                return status == 200 and [row["value"][1] for row in json.loads(text)["data"]["result"]]

        wait_for(lambda: values(r'srv6d_vrf_routes{vrf="a\\b"}') == ["1"], "a scrape", timeout=90)


def test_a_listener_and_a_relay_cost_an_idle_router_no_wake_up():
    plan = one_router().host("host").add("r", "port west0", "dhcp-relay = 198.51.100.2")
    plan.configs["r"] += METRICS
    with Lab(plan) as lab:
        assert get(lab["r"], "/metrics")[0] == 200
        wait_for(lambda: sleeps(lab["r"], seconds=3), "the daemon to rest", timeout=90)
