import stat
import subprocess

from tests.support.processes import wait_for
from tests.support.tools import tool


def test_points_are_in_their_own_units_and_outputs_say_why(stoker, site):
    run = stoker.supervisor(site)
    assert run.point("supply") == {"value": 45, "unit": "degC", "quality": "good"}
    burner = run.point("burner")
    assert (burner["command"], burner["source"]) == (50, "control")
    assert burner["reason"] == "firing: supply is 45 °C and should be 55 °C"


def test_an_override_needs_the_token_is_checked_and_expires(stoker, site, panel):
    run = stoker.supervisor(site)
    for token in (None, "wrong", "é"):
        for method, path in (("PUT", "overrides/burner"), ("DELETE", "overrides/nobody"), ("POST", "alarms/x/ack")):
            assert run.http(method, f"/api/{path}", {"value": 1}, token=token)[0] == 401
    refusals = [
        ("burnre", {"value": 1}, 404),
        ("supply", {"value": 1}, 422),
        ("alive", {"value": 1}, 422),
        ("pump", {"value": 40}, 422),
        *(("burner", {"value": value}, 422) for value in (101, -1, "5 kW", True, None, [1], float("nan"), "\ud800")),
        *(("burner", {"value": 1, "for": span}, 422) for span in ("25 h", "0 s", "-1 s", 30, "soon")),
        ("burner", {"value": 1, "fro": "1 h"}, 422),
        ("burner", b"{", 422),
        ("burner", b"[" * 4000, 422),
        ("burner", b" " * 5000, 413),
    ]
    assert [run.http("PUT", f"/api/overrides/{name}", body)[0] for name, body, _ in refusals] == [
        r[2] for r in refusals
    ]
    assert run.point("burner")["override"] is None

    assert run.http("PUT", "/api/overrides/burner", {"value": "40 %", "for": "2 s"})[0] == 200
    wait_for(lambda: [write.values[0] for write in panel.writes("holding", 0)] == [50, 40, 50])
    assert run.http("POST", "/api/alarms/nothing/ack")[0] == 404


def test_a_token_is_made_at_the_first_start_and_the_commands_find_it(stoker, site, panel, tmp_path):
    bare = {"STOKER_TOKEN": None}
    run = stoker.supervisor(site, state=None, env=bare)
    token = tmp_path / "state-home" / "stoker" / "test" / "live" / "token"
    assert stat.S_IMODE(token.stat().st_mode) == 0o600
    assert (
        "overridden to 12 % until"
        in stoker("override", "burner", "12", "--for", "5min", "--url", run.url, env=bare).stdout
    )
    wait_for(lambda: panel.holding[0] == 12)
    assert "overridden to 12 % by token until " in stoker("status", "--state-dir", token.parent, env=bare).stdout
    assert "outside the range" in stoker("override", "burner", "120", "--url", run.url, env=bare, status=2).stderr
    assert "token" in stoker("override", "burner", "--release", "--url", run.url, status=1).stderr
    stoker("override", "burner", "--release", "--url", run.url, env=bare)
    panel.input[0] = 990
    run.wait_for(lambda: "interlock.overheat" in run.alarms())
    assert "%: interlock overheat" in stoker("override", "burner", "9", "--url", run.url, env=bare).stdout
    assert "interlock.overheat" in stoker("ack", "overheat", "--url", run.url, env=bare).stdout
    assert token.read_text().strip() not in run.stderr
    run.stop()
    assert "Is it running?" in stoker("status", "--url", run.url, status=1).stderr


def test_metrics_pass_promtool_in_base_units_and_users_text_stays_text(stoker):
    promtool = tool("promtool")
    units = [
        "K",
        "delta_K",
        "kW",
        "kWh",
        "bar",
        "W/m²",
        "cfm",
        "pph",
        "min",
        "mm",
        "l",
        "rpm",
        "V",
        "mA",
        "ppm",
        "lux",
        "%",
    ]
    changes = ['--set=name="a \\"b\\" \\\\ c\\n# d"']
    for index, unit in enumerate(units):
        changes.append(f'--set=devices.panel.points.p{index}={{table: input, address: {20 + index}, unit: "{unit}"}}')
        changes.append(f"--set=plant.wiring.p{index}=200")
    run = stoker.supervisor("boiler-house", "--emulate", "--fault=supply_temp:open", *changes)
    run.http("PUT", "/api/overrides/solar_pump", {"value": "on"})
    metrics = run.http("GET", "/metrics", token=None)[1]
    lint = subprocess.run([promtool, "check", "metrics"], input=metrics, text=True, capture_output=True)
    assert lint.returncode == 0, lint.stderr
    for line in (
        'stoker_power_watts{point="p2"} 200000.0',
        'stoker_fraction_ratio{point="p16"} 2.0',
        'stoker_temperature_celsius{point="room_temp"} 20.0',
        'stoker_device_up{device="boiler"} 1.0',
        'stoker_output_source{point="burner",source="interlock"} 1.0',
        'stoker_alarm_standing{alarm="interlock.boiler_overheat",severity="critical"} 1.0',
        'stoker_override_remaining_seconds{point="solar_pump"}',
        "stoker_scans_total",
        "stoker_scan_duration_seconds_count",
    ):
        assert line in metrics
    assert not any(line.startswith("# d") for line in (metrics + run.stderr).splitlines())


def test_status_says_who_and_why_and_opens_the_chain(stoker, site, panel):
    run = stoker.supervisor(site)
    panel.input[0] = 450
    run.http("PUT", "/api/overrides/pump", {"value": True, "note": "[b]belt[/b] test"})
    held = run.http("GET", "/api/points")[1]["points"]["pump"]["override"]
    assert (held["who"], held["note"]) == ("token", "[b]belt[/b] test")
    told = stoker("status", "--url", run.url, "--why", "firing").stdout
    assert ("supply is 45 °C and should be 55 °C" in told, "supply: 45 °C" in told) == (True, True)
    status, refusal = run.http("GET", "/api/reasons/fireing")
    assert (status, "firing" in refusal["detail"]) == (404, True)
