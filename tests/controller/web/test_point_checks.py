"""The point-to-point check, through the API of a run with a device on the wire."""

import signal

import pytest

from controller.runtime.point_checker import values_to_test
from controller.runtime.state.point_checks import FILE_NAME, PointCheck, append_check, read_checks, wirings
from controller.site.load import load_site
from tests.support.modbus_device import ModbusDevice
from tests.support.processes import wait_for

SITE = """
    scan: 0.05 s
    history: {{enabled: false}}
    devices:
      panel:
        protocol: modbus-tcp
        host: 127.0.0.1
        port: {port}
        points:
          supply: {{table: input, address: 0, scale: 0.1, unit: degC, valid: [0, 120]}}
          pump: {{table: holding, address: 0, bit: 0, output: {{safe: false}}}}
          burner: {{table: holding, address: 1, unit: "%",
                    output: {{safe: 0, range: [0, 100], least: 20, requires: pump}}}}
          mode: {{table: holding, address: 2, states: {{0: auto, 1: boost}}, output: {{safe: auto}}}}
          limit: {{table: holding, address: 3, output: {{safe: 7}}}}
    interlocks:
      hot: {{when: supply > 90 degC, force: {{burner: 0}}}}
"""
CHECKS = "/api/point-checks"


@pytest.fixture
def panel():
    with ModbusDevice(input={0: 451}, holding=dict.fromkeys(range(4), 0)) as device:
        yield device


def test_an_output_is_offered_its_ends_and_middle_but_never_the_limits_of_its_register(site_file):
    rules = load_site(site_file(SITE.format(port=502))).inventory.rules
    offered = {name: [each.point.in_own_unit(v) for v in values_to_test(each)] for name, each in rules.items()}
    assert offered == {"pump": [False, True], "burner": [0, 20, 60, 100], "mode": ["auto", "boost"], "limit": [7]}


def test_only_a_live_check_of_the_present_wiring_counts_and_unreadable_lines_are_kept(site_file, tmp_path):
    text = SITE.format(port=502)
    site, given = load_site(site_file(text)), {"result": "pass", "who": "Sam", "time": "2027-01-02T10:00:00Z"}
    (tmp_path / FILE_NAME).write_bytes(b'\xef\xbb\xbf{"format": 2}\r\n\r\n{"point": "sup\xff')
    for name, mode in (("supply", "live"), ("pump", "emulated"), ("burner", "shadow"), ("mode", "live")):
        append_check(tmp_path, PointCheck(point=name, mode=mode, wiring=wirings(site)[name], note="a\u2028b", **given))
    record = read_checks(tmp_path)
    assert (len(record.checks), record.unreadable) == (4, 2)

    def outdated(old, new):
        standing = record.standing(load_site(site_file(text.replace(old, new))))
        return {name: each.outdated for name, each in standing.items() if each}

    assert outdated("valid: [0, 120]", "label: flow") == {"supply": False, "mode": False}
    for change in (("0.1,", "0.01,"), ("input, address: 0", "input, address: 9"), ("0.1,", "0.1, offset: 1,")):
        assert outdated(*change) == {"supply": True, "mode": False}
    assert outdated("port: 502", "port: 503") == {"supply": True, "mode": True}


@pytest.mark.slow
def test_a_check_notes_what_the_server_saw_releases_only_its_own_test_and_outlasts_a_kill(
    stoker, site_file, panel, tmp_path
):
    run = stoker.supervisor(site := site_file(SITE.format(port=panel.port)))

    def tested(value, **expected):
        assert run.http("PUT", f"{CHECKS}/burner/test", {"value": value})[0] == 200
        expected["asked"] = value

        def seen():
            tests = run.http("GET", f"{CHECKS}/burner")[1]["tests"]
            return tests and expected.items() <= tests[-1].items() and tests[-1]

        return wait_for(seen)["held_back"]

    wait_for(lambda: run.point("supply")["value"])
    assert run.http("POST", f"{CHECKS}/supply", {"result": "pass", "reference": "3 kW"})[0] == 422
    assert run.http("POST", f"{CHECKS}/supply", {"result": "pass", "reading": 20})[0] == 422
    check = run.http("POST", f"{CHECKS}/supply", {"result": "pass", "reference": "113 degF", "note": "=1+1"})[1]
    assert (check["reading"], check["reference"], check["unit"], check["who"]) == (45.1, 45, "degC", "token")

    assert tested(100, command=0) == "may not run until pump runs"
    run.http("PUT", "/api/overrides/pump", {"value": True})
    assert run.http("PUT", f"{CHECKS}/pump/test", {"value": False})[0] == 409
    assert run.http("DELETE", f"{CHECKS}/pump/test")[1]["override"]["value"] is True
    assert run.http("POST", f"{CHECKS}/pump", {"result": "skip"})[0] == 200
    assert tested(60, command=60, read_back=60) == ""
    assert 590 < run.point("burner")["override"]["remaining_s"] <= 600
    panel.input[0] = 950
    assert "interlock" in tested(20, command=0)
    check = run.http("POST", f"{CHECKS}/burner", {"result": "fail"})[1]
    assert [test["asked"] for test in check["tests"]] == [100, 60, 20]
    assert (run.point("burner")["override"], run.point("pump")["override"]["value"]) == (None, True)

    assert run.http("POST", f"{CHECKS}/burner", {"result": "skip"})[0] == 200  # which must not hide the failure

    panel.input[0] = 2000
    wait_for(lambda: run.point("supply")["quality"] == "bad")
    status, refusal = run.http("POST", f"{CHECKS}/supply", {"result": "pass"})
    assert status == 422 and "outside the valid range" in refusal["detail"]

    run.http("PUT", f"{CHECKS}/mode/test", {"value": "boost"})
    run.popen.send_signal(signal.SIGKILL)
    run.popen.wait()
    run = stoker.supervisor(site)
    points = run.http("GET", CHECKS)[1]["points"]
    results = {name: each and each["check"]["result"] for name, each in points.items()}
    assert results == {"supply": "pass", "pump": "skip", "burner": "fail", "mode": None, "limit": None}

    wait_for(lambda: run.http("GET", f"{CHECKS}/mode")[1]["tests"])
    (record := tmp_path / "state" / FILE_NAME).unlink()
    record.mkdir()
    status, refusal = run.http("POST", f"{CHECKS}/mode", {"result": "fail"})
    assert status == 507 and "not recorded" in refusal["detail"]
