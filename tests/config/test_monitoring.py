"""Checks the Prometheus rules and the Grafana dashboard with promtool, and against what a running daemon exports."""

import json
import re
import shutil
import subprocess

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from retakt.daemon.settings.sources import load_settings
from tests.daemon.harness import SHOP, Embedded, until
from tests.support import ROOT

PROMETHEUS = ROOT / "config" / "prometheus"
DASHBOARD = json.loads((ROOT / "config" / "grafana" / "retakt.json").read_text())
ALERTS = {
    rule["alert"]: rule["expr"]
    for rule in yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
}
TARGETS = [target for panel in DASHBOARD["panels"] for target in panel["targets"]]

needs_promtool = pytest.mark.skipif(shutil.which("promtool") is None, reason="needs promtool")


def promtool(*words, **options):
    done = subprocess.run(["promtool", *words], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def exported(tmp_path_factory, broker_url):
    folder = tmp_path_factory.mktemp("watched")
    (folder / "shop.json").write_text(json.dumps(SHOP | {"name": "watched"}))
    (folder / "retakt.toml").write_text(
        f'shop = "shop.json"\ndb = "shop.db"\nbudget = 0\nhttp = 0\nbroker = "{broker_url}"\n'
        '[[signals]]\ntopic = "watched/{machine}"\npreset = "packml"'
    )
    with Embedded(load_settings(folder / "retakt.toml")) as daemon:
        daemon.online()
        until(lambda: "retakt_signals_connected{" in daemon.get("/metrics")[1])
        until(lambda: "retakt_day_stop_seconds{" in daemon.get("/metrics")[1])
        return daemon.get("/metrics")[1]


def selectors(query):
    """Yield each metric that a query reads, with the label matchers that the daemon must satisfy."""
    bare = re.sub(r"\b(by|on|without|ignoring) \([^)]*\)|\[[^]]*\]", "", query)
    for name, labels in re.findall(r"\b([a-z_]+)\b(?!\()(?:\{([^}]*)\})?", bare):
        if name not in ("and", "or", "unless", "offset", "sum", "up"):
            matchers = re.findall(r'(\w+)(?:=|=~|!=)"([^"$]*)"', labels)
            yield name, [(label, value) for label, values in matchers for value in values.split("|")]


def missing_from(exported, query, legend=""):
    samples = [sample for family in text_string_to_metric_families(exported) for sample in family.samples]
    missing = []
    for name, matchers in selectors(query):
        series = [sample.labels for sample in samples if sample.name == name]
        missing += [name] * (not series)
        missing += [value for label, value in matchers if all(labels.get(label) != value for labels in series)]
        missing += [label for label in re.findall(r"{{(\w+)}}", legend) if all(label not in each for each in series)]
    return missing


def test_every_query_reads_metrics_that_exist(exported):
    for target in TARGETS:
        assert list(selectors(target["expr"]))
        assert missing_from(exported, target["expr"], target["legendFormat"]) == [], target
    for query in ALERTS.values():
        assert missing_from(exported, query) == [], query
    for variable in DASHBOARD["templating"]["list"][1:]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        assert missing_from(exported, selector, "" if label == "instance" else "{{" + label + "}}") == []


def test_a_query_of_something_else_is_noticed(exported):
    query = 'rate(retakt_events_total{outcome="lost"}[5m]) / retakt_nothing'
    assert missing_from(exported, query) == ["lost", "retakt_nothing"]


@needs_promtool
def test_promtool_accepts_the_metrics(exported):
    promtool("check", "metrics", input=exported)


@needs_promtool
def test_promtool_accepts_the_dashboards_queries(tmp_path):
    rules = [
        {"record": f"query_{place}", "expr": target["expr"].replace("$__rate_interval", "1m")}
        for place, target in enumerate(TARGETS)
    ]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(TARGETS)} rules found" in promtool("check", "rules", tmp_path / "rules.yml")


@needs_promtool
def test_the_alerts_pass_their_unit_tests():
    assert f"{len(ALERTS)} rules found" in promtool("check", "config", PROMETHEUS / "prometheus.yml")
    assert "SUCCESS" in promtool("test", "rules", PROMETHEUS / "alerts_test.yml")


def test_every_alert_is_tested_and_explained():
    assert set(re.findall(r'alertname="(\w+)"', (PROMETHEUS / "alerts_test.yml").read_text())) == set(ALERTS)
    assert set(re.findall(r"^\| `(Retakt\w+)`", (ROOT / "docs/reference/alerts.md").read_text(), re.M)) == set(ALERTS)
