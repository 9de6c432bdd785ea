"""The files for Prometheus and Grafana. tests/validation/test_prometheus.py runs the queries."""

import json
import re
import runpy
import shutil
import subprocess

import pytest
from ruamel.yaml import YAML

from tests.support.sites import ROOT
from tests.support.tools import tool

DEPLOY = ROOT / "deploy"
DASHBOARDS = sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))


def promtool(*arguments):
    done = subprocess.run([tool("promtool"), *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not re.search("WARNING|FAILED", done.stdout + done.stderr), done.stdout + done.stderr


def test_the_scrape_configs_are_sound(tmp_path):
    folder = shutil.copytree(DEPLOY / "prometheus", tmp_path / "prometheus")
    (folder / "read-token").write_text("a token\n")
    text = (DEPLOY / "container" / "prometheus.yml").read_text()
    (folder / "compose.yml").write_text(text.replace("/run/secrets/", ""))
    promtool("check", "config", folder / "prometheus.yml", folder / "fleet.yml", folder / "compose.yml")


def test_each_rule_has_a_case_that_fires_and_one_that_does_not():
    cases, rules = (DEPLOY / "prometheus" / name for name in ("alerts.test.yml", "alerts.yml"))
    promtool("test", "rules", cases)
    tried = {
        (case["alertname"], bool(case["exp_alerts"]))
        for test in YAML().load(cases)["tests"]
        for case in test["alert_rule_test"]
    }
    names = {rule["alert"] for rule in YAML().load(rules)["groups"][0]["rules"]}
    assert tried == {(name, fires) for name in names for fires in (True, False)}
    assert [name for name in names if name not in (ROOT / "docs" / "guides" / "monitoring.md").read_text()] == []


def test_the_dashboards_are_those_that_the_generator_writes():
    made = runpy.run_path(str(DEPLOY / "grafana" / "make_dashboards.py"))["files"]()
    assert {path.name: path.read_text() for path in DASHBOARDS} == made, "run deploy/grafana/make_dashboards.py"


@pytest.mark.parametrize("path", DASHBOARDS, ids=lambda path: path.stem)
def test_a_dashboard_refers_only_to_what_exists_and_its_panels_do_not_overlap(path):
    text = path.read_text()
    dashboard = json.loads(text)
    variables = {variable["name"]: variable for variable in dashboard["templating"]["list"]}
    assert set(re.findall(r"\$\{?([a-z]\w*)", text)) == set(variables)
    (source,) = YAML().load(DEPLOY / "grafana" / "provisioning" / "datasources" / "stoker.yml")["datasources"]
    assert variables["datasource"]["current"] == {"text": source["name"], "value": source["uid"]}
    assert set(re.findall(r"/d/([\w-]+)", text)) <= {json.loads(other.read_text())["uid"] for other in DASHBOARDS}
    cells = [
        (x, y)
        for place in (panel["gridPos"] for panel in dashboard["panels"])
        for x in range(place["x"], place["x"] + place["w"])
        for y in range(place["y"], place["y"] + place["h"])
    ]
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]
