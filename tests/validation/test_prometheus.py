"""Debian's Prometheus scrapes the demo, with the shipped configuration and rules. Only the intervals are shortened."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest

from controller.site.examples import examples
from tests.support.processes import Process, free_port
from tests.support.sites import ROOT
from tests.support.tools import tool

DEPLOY = ROOT / "deploy"
DASHBOARDS = [json.loads(path.read_text()) for path in sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))]
READ_TOKEN = "a-token-for-reading"
SPANS = {"__range": "1h", "__interval": "1h", "__rate_interval": "1m"}


@contextmanager
def prometheus(folder, config, demo):
    program, address = tool("prometheus"), f"127.0.0.1:{free_port()}"
    own = shutil.copytree(DEPLOY / "prometheus", folder / "prometheus")
    (own / "read-token").write_text(f"{READ_TOKEN}\n")
    for file in (own / config, own / "sites.yml"):
        text = file.read_text().replace("127.0.0.1:8480", demo.url.removeprefix("http://"))
        file.write_text(text.replace("127.0.0.1:8481", f"127.0.0.1:{free_port()}").replace("15s", "1s"))
    flags = [f"--config.file={own / config}", f"--storage.tsdb.path={own / 'data'}", f"--web.listen-address={address}"]
    server = Process([program, *flags], folder, "prometheus", None)
    server.url = f"http://{address}"
    try:
        server.wait_for(lambda: server.http("GET", "/-/ready")[0] == 200)
        server.wait_for(lambda: ask(server, "count_over_time(stoker_scans_total[1m]) >= 3"))
        yield server
    finally:
        server.kill()


def ask(server, query):
    """The labels of each series that has a number."""
    status, reply = server.http("GET", f"/api/v1/query?{urlencode({'query': query})}", token=None)
    assert status == 200, (query, reply)
    return [series["metric"] for series in reply["data"]["result"] if series["value"][1] != "NaN"]


def filled(query, values):
    return re.sub(r"\$(\w+)", lambda match: values[match[1]], query)


def queries(server, dashboard, site):
    """Each panel's queries, with the variables filled in and the panels repeated as Grafana would."""
    values, options = dict(SPANS), {}
    for variable in (each for each in dashboard["templating"]["list"] if each["type"] == "query"):
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        found = options[variable["name"]] = {labels[label] for labels in ask(server, filled(selector, values))}
        assert site in found if variable["name"] == "site" else found
        values[variable["name"]] = f"({'|'.join(found)})" if variable["multi"] else site
    for panel in dashboard["panels"]:
        for own in [{panel["repeat"]: each} for each in options[panel["repeat"]]] if "repeat" in panel else [{}]:
            yield from ((filled(target["expr"], values | own), target["legendFormat"]) for target in panel["targets"])


def check_dashboards(server, site):
    """Each query must give data, and a name of its own to each of its series."""
    for query, legend in (pair for dashboard in DASHBOARDS for pair in queries(server, dashboard, site)):
        found = ask(server, query)
        assert found, query
        if named := re.findall(r"\{\{(\w+)\}\}", legend):
            names = [" ".join(labels.get(name, "") for name in named).strip() for labels in found]
            assert len(set(names) - {""}) == len(names), (query, names)


def test_every_query_has_data_and_an_alert_fires_when_a_device_stops(stoker, tmp_path):
    demo = stoker.supervisor("solar-air", "--speed=20", command="demo")
    site = demo.url.removeprefix("http://")
    with prometheus(tmp_path, "prometheus.yml", demo) as server:
        check_dashboards(server, site)
        assert not ask(server, 'ALERTS{alertstate="firing"}')

        assert demo.http("PUT", "/api/faults/stopped", {"on": "air_handlers", "kind": "silent"})[0] == 200
        (alert,) = server.wait_for(lambda: ask(server, 'ALERTS{alertstate="firing"}'))
        assert (alert["alertname"], alert["device"], alert["run"]) == ("StokerDeviceDown", "air_handlers", "emulated")
        assert not ask(server, 'ALERTS{alertname="StokerPointBad"}')
        assert not ask(server, 'stoker_temperature_celsius{point="outdoor_temp"}')
        check_dashboards(server, site)

        metrics = demo.http("GET", "/metrics")[1]
        lint = subprocess.run([tool("promtool"), "check", "metrics"], input=metrics, text=True, capture_output=True)
        assert lint.returncode == 0, lint.stderr
        rules = server.http("GET", "/api/v1/rules")[1]["data"]["groups"][0]["rules"]
        assert {rule["health"] for rule in rules} == {"ok"}


@pytest.mark.parametrize("example", sorted(set(examples()) - {"solar-air"}))
def test_the_dashboards_fit_other_sites_in_a_fleet_with_one_site_down(stoker, tmp_path, example):
    demo = stoker.supervisor(example, command="demo", env={"STOKER_READ_TOKEN": READ_TOKEN})
    with prometheus(tmp_path, "fleet.yml", demo) as server:
        (alert,) = server.wait_for(lambda: ask(server, 'ALERTS{alertname="StokerDown"}'))
        assert alert["instance"] == "library"
        check_dashboards(server, "school")
