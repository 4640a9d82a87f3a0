"""The rules, the routes and the dashboard, against real servers and a real monitor."""

import json
import math
import re
import subprocess
import urllib.parse
import urllib.request
from contextlib import suppress

import pytest
import yaml

from tests.support.live import frame_schedule, urgent_pair
from tests.support.needs import ROOT, program
from tests.support.servers import HOST, FakeReceiver, Feeder, Monitor, Process, free_port, wait_for

DEPLOY = ROOT / "deploy"
ALERTMANAGER = DEPLOY / "alertmanager/alertmanager.yml"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/airprox.json").read_text())
GROUPS = yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())["groups"]
RULES = [rule for group in GROUPS for rule in group["rules"]]


def output_of(name, *arguments):
    done = subprocess.run([program(name), *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def start_prometheus(folder, monitor):
    """With the shipped configuration, but for its addresses and intervals."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    del config["alerting"]
    config["global"] = dict.fromkeys(config["global"], "1s")
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"{HOST}:{monitor.port}"]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    port = free_port()
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
    return Process([program("prometheus"), *flags, f"--web.listen-address={HOST}:{port}"], port)


@pytest.fixture(scope="module")
def query(tmp_path_factory):
    """Asks a Prometheus that scraped a quiet monitor and then saw it alert."""

    def query(expression):
        expression = re.sub(r"\$__(rate_interval|interval|range)", "5m", expression)
        url = f"http://{HOST}:{server.port}/api/v1/query?query={urllib.parse.quote(expression)}"
        with urllib.request.urlopen(url) as response:
            return json.load(response)["data"]["result"]

    def is_scraping():
        with suppress(OSError):
            return query("airprox_build_info")

    with (
        FakeReceiver() as receiver,
        Monitor("--source", receiver.url) as monitor,
        start_prometheus(tmp_path_factory.mktemp("prometheus"), monitor) as server,
    ):
        wait_for(is_scraping, "the first scrape")
        with Feeder(receiver.send, frame_schedule(urgent_pair())):
            wait_for(lambda: query("rate(airprox_alert_latency_seconds_count[5m]) > 0"), "an alert")
            yield query


def test_every_dashboard_query_returns_numbers(query):
    targets = [(p["title"], t["expr"]) for p in DASHBOARD["panels"] for t in p.get("targets", [])]
    assert len(targets) > 20
    for title, expression in targets:
        values = [float(series["value"][1]) for series in query(expression)]
        assert values and all(map(math.isfinite, values)), title


def test_a_real_conflict_fires_its_rule_and_no_rule_names_a_missing_metric(query):
    wait_for(lambda: query('ALERTS{alertname="AirproxConflict", alertstate="firing"}'), "the rule")
    selectors = {s for rule in RULES for s in re.findall(r"airprox_\w+(?:\{.*?\})?", rule["expr"])}
    assert [selector for selector in selectors if not query(selector)] == []


def test_the_dashboard_has_its_two_rows_and_the_provisioned_data_source():
    panels = DASHBOARD["panels"]
    assert [p["title"] for p in panels if p["type"] == "row"] == ["Traffic and safety", "Health"]
    provisioned = (DEPLOY / "grafana/provisioning/datasources/prometheus.yml").read_text()
    (source,) = yaml.safe_load(provisioned)["datasources"]
    assert {p["datasource"]["uid"] for p in panels if p["type"] != "row"} == {source["uid"]}
    cells = [
        (box["x"] + x, box["y"] + y)
        for box in (panel["gridPos"] for panel in panels)
        for x in range(box["w"])
        for y in range(box["h"])
    ]
    assert len(cells) == len(set(cells)), "panels overlap"


def test_promtool_accepts_the_configuration_and_every_rule_passes_a_test():
    assert "SUCCESS" in output_of(
        "promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml"
    )
    tests = DEPLOY / "prometheus/rules.test.yml"
    assert "SUCCESS" in output_of("promtool", "test", "rules", tests)
    cases = [
        c for t in yaml.safe_load(tests.read_text())["tests"] for c in t.get("alert_rule_test", [])
    ]
    assert {c["alertname"] for c in cases if "exp_alerts" in c} == {rule["alert"] for rule in RULES}


def test_alertmanager_pages_for_critical_alerts_only(tmp_path):
    with_examples = tmp_path / "alertmanager.yml"
    with_examples.write_text(re.sub(r"(?m)^( +)#", r"\1", ALERTMANAGER.read_text()))
    assert output_of("amtool", "check-config", ALERTMANAGER, with_examples).count("SUCCESS") == 2
    route = ["amtool", "config", "routes", "test", f"--config.file={ALERTMANAGER}"]
    severities = {rule["labels"]["severity"] for rule in RULES}
    receivers = {name: output_of(*route, f"severity={name}").strip() for name in severities}
    assert receivers == {"critical": "pager", "warning": "inbox", "info": "nobody"}
