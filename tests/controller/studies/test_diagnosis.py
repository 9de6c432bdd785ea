"""The checks that need no model, on made-up logs and on the real ones."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from controller.reports.diagnosis import diagnosis_page
from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.site.sections.logs import LogKeys
from controller.studies.diagnosis import diagnose as diagnosing
from controller.studies.diagnosis.columns.header_roles import role_by_header
from controller.studies.diagnosis.diagnose import diagnose
from controller.studies.logs.source import LogSource
from plant_models.foundation.units import FLAG, parse_unit
from plant_models.series.log import Log, Trace
from tests.support.logs import emulated_log
from tests.support.sites import shared

BERLIN = ZoneInfo("Europe/Berlin")
HOURS = np.arange(7 * 288) / 12
NOISE = np.random.default_rng(0).normal(0, 0.1, len(HOURS))
OUTDOOR = 2 + HOURS / 20 + 4 * np.cos(2 * np.pi * (HOURS - 15) / 24)
DAYLIGHT = np.cos(2 * np.pi * (HOURS - 12) / 24).clip(0)
LATE = HOURS > 96


def trace(name, unit, values, step=300.0):
    parsed = parse_unit("" if unit == "flag" else unit)
    values = np.broadcast_to(values, np.shape(values) or HOURS.shape) * parsed.gain + parsed.offset
    return Trace(name, FLAG if unit == "flag" else parsed.kind, parsed, values, step)


def made(zone=BERLIN, start=(2027, 1, 11), **columns):
    times = datetime(*start, tzinfo=zone).timestamp() + HOURS * 3600
    return Log(times, 300.0, {name: trace(name, *column) for name, column in columns.items()}, zone)


def found(log, *arguments, **options):
    diagnosis = diagnose(log, *arguments, **options)
    assert not [each for each in diagnosis.unchecked if "failed" in each.why]
    return {(finding.kind, finding.subject) for finding in diagnosis.findings}


@pytest.mark.parametrize(
    ("header", "unit", "role"),
    [
        ("Boiler_SysHWS_value_f", "degF", "supply"),
        ("Vorlauftemperatur HK1", "degC", "supply"),
        ("Vorlauf Soll", "degC", "setpoint"),
        ("Rücklauf", "degC", "return"),
        ("Außentemperatur", "degC", "outdoor"),
        ("t_out", "", "outdoor"),
        ("OutdoorHumidity", "%", "other"),
        ("Kollektor", "degC", "collector"),
        ("Solarpumpe", "%", "solar_pump"),
        ("Wärmepumpe", "flag", "compressor"),
        ("HeatPumpStatus", "flag", "status"),
        ("Boiler1_FireRate", "", "burner"),
        ("Pump runtime", "h", "other"),
        ("Flow temperature", "degC", "supply"),
    ],
)
def test_a_header_tells_its_role(header, unit, role):
    assert role_by_header(header, trace(header, unit, 1.0)) == role


HEALTHY = {
    "outdoor": ("degC", OUTDOOR + NOISE),
    "supply": ("degC", 55 - OUTDOOR + NOISE),
    "ret": ("degC", 42 - OUTDOOR / 2 - NOISE),
    "burner": ("%", 60 - 2 * OUTDOOR + 10 * NOISE),
    "pump_cmd": ("flag", 1.0),
    "pump_status": ("flag", 1.0),
    "collector": ("degC", OUTDOOR + 60 * DAYLIGHT + NOISE),
    "tank": ("degC", 35 + NOISE),
    "solar_pump": ("flag", DAYLIGHT > 0.7),
    "irradiance": ("W/m²", 600 * DAYLIGHT),
    "zone_temp": ("degC", np.where(HOURS % 80 < 3, 21.5, 21.0)),  # in steps of 0.5 K
    "zone_setpoint": ("degC", 21.0),
    "zone_valve": ("%", 50 - OUTDOOR),
    "heat_counter": ("kWh", HOURS.clip(max=30)),
    "spare_flow": ("l/h", 0.0),
    "sensor_8": ("degC", np.nan),
}


def test_set_points_counters_unused_inputs_and_a_steady_room_are_no_faults():
    diagnosis = diagnose(made(**HEALTHY))
    assert not diagnosis.findings
    assert not diagnosis.unchecked
    assert [note.rpartition(": ")[2] for note in diagnosis.notes] == ["sensor_8", "spare_flow"]


def test_a_summer_shutdown_is_no_fault():
    off = {
        name: ("degC", np.where(LATE, 24 + 20 * np.exp(96 - HOURS), HEALTHY[name][1]).round(1))
        for name in ("supply", "ret")
    }
    off |= {name: (HEALTHY[name][0], HEALTHY[name][1] * ~LATE) for name in ("burner", "pump_cmd", "pump_status")}
    assert not found(made(**HEALTHY | off))


@pytest.mark.parametrize(
    ("kind", "subject", "changed"),
    [
        ("stuck_sensor", "supply", {"supply": np.where(LATE, 50, HEALTHY["supply"][1])}),
        ("stuck_sensor", "outdoor", {"outdoor": np.where(LATE, 5, OUTDOOR) + NOISE / 2}),
        ("dead_sensor", "ret", {"ret": np.where(LATE, 150 * 10, HEALTHY["ret"][1])}),
        ("dead_sensor", "tank", {"tank": np.where(LATE, np.nan, HEALTHY["tank"][1])}),
        ("implausible_sensor", "outdoor", {"outdoor": OUTDOOR + 15 * (HOURS % 30 == 7)}),
        ("implausible_sensor", "ret", {"ret": HEALTHY["supply"][1], "supply": HEALTHY["ret"][1]}),
        ("hunting", "zone_valve", {"zone_valve": 50 + 20 * LATE * np.sin(9 * HOURS)}),
        ("short_cycling", "burner", {"burner": 40 * (np.arange(len(HOURS)) % 3 == 0)}),
        ("saturated_valve", "zone_valve", {"zone_valve": 100, "zone_temp": 18 + NOISE}),
        ("no_effect", "pump_cmd", {"pump_status": ~LATE}),
        ("no_effect", "solar_pump", {"collector": OUTDOOR + 120 * DAYLIGHT}),
        ("collector_loss", "solar_pump", {"solar_pump": 1}),
        ("never_condenses", "ret", {"ret": 62 + NOISE, "supply": 85 - OUTDOOR}),
        ("no_reset", "supply", {"supply": 60 + NOISE}),
        ("shifted_clock", "clock", {"irradiance": 600 * np.roll(DAYLIGHT, 36)}),
        ("shifted_clock", "clock", {"outdoor": OUTDOOR - 8 * np.cos(2 * np.pi * (HOURS - 15) / 24)}),
    ],
)
def test_one_cause_gives_one_finding(kind, subject, changed):
    columns = HEALTHY | {name: (HEALTHY[name][0], values) for name, values in changed.items()}
    assert found(made(**columns)) == {(kind, subject)}


def test_a_clock_that_ignores_summer_time():
    fan = "flag", (HOURS % 24 >= 7) & (HOURS % 24 < 17)  # at the same time by the sun
    (finding,) = diagnose(made(start=(2027, 3, 24), fan=fan)).findings
    assert "1 h late" in finding.evidence
    assert "ignores summer time" in finding.evidence
    assert not found(made(fan=fan))


def test_a_jump_of_the_clock_is_told_from_a_weekend():
    def fan(later):
        return "flag", ((HOURS - 2 * later) % 24 >= 7) & ((HOURS - 2 * later) % 24 < 17)

    assert found(made(UTC, fan=fan(HOURS > 72))) == {("shifted_clock", "clock")}
    assert not found(made(UTC, fan=fan((HOURS > 72) & (HOURS < 144))))


def test_a_temperature_with_no_unit_is_not_guessed():
    diagnosis = diagnose(made(sup=("", 70 + NOISE), ret=("", 62 + NOISE), t_out=("", OUTDOOR)))
    assert not diagnosis.findings
    assert {each.kind for each in diagnosis.unchecked if "--unit" in each.why} >= {"never_condenses", "no_reset"}


def test_roles_can_be_told_and_findings_ignored():
    log = made(a=("degC", 70 + NOISE), b=("degC", 62 + NOISE), c=("degC", OUTDOOR))
    roles = {"supply": ["a"], "return": ["b"], "outdoor": ["c"]}
    assert not found(log)
    assert found(log, roles=roles) == {("no_reset", "a"), ("never_condenses", "b")}
    for entry in ("no_reset", "a", "no_reset.a"):
        assert found(log, roles=roles, ignore=[entry]) == {("never_condenses", "b")}


def test_a_check_that_fails_loses_no_other(monkeypatch):
    monkeypatch.setitem(diagnosing.CHECKS, "dead_sensor", lambda case: 1 / 0)
    diagnosis = diagnose(made(**HEALTHY | {"pump_status": ("flag", 0.0)}))
    assert [finding.kind for finding in diagnosis.findings] == ["no_effect"]
    assert "ZeroDivisionError" in diagnosis.unchecked[0].why


@pytest.mark.parametrize("rows", [1, 2, 5, 300])
def test_a_short_log_gives_no_findings(rows):
    log = made(**HEALTHY)
    assert not found(log.between(end=log.times[rows]))


def test_a_site_gives_the_proof_and_the_fault_to_put_in_its_plant():
    log = emulated_log("boiler-house", "faults.x={on: heating_pump, kind: broken_belt, at: 2 h}", duration="8 h")
    (finding,) = diagnose(log, load_site("boiler-house", []), model=False).findings
    assert (finding.kind, finding.subject) == ("no_effect", "heating_pump")
    assert finding.as_faulty == {"faults.diagnosed": {"on": "heating_pump", "kind": "broken_belt"}}
    assert not found(log, load_site("boiler-house", [Setting("diagnosis.ignore=heating_pump")]), model=False)


def test_headers_stay_text_on_the_page():
    page = diagnosis_page("log", diagnose(made(**{"<b>x</b>": ("degC", -200.0)}))).html()
    assert "Dead sensor: &lt;b&gt;x" in page
    assert "<b>x</b>" not in page


def sample(*names, units=None, **keys):
    return LogSource([shared(f"samples/{name}.csv") for name in names], LogKeys(**keys), units=units or {}).log()


def test_the_real_boiler_plant():
    assert found(sample("boiler-plant-trend")) == {
        ("stuck_sensor", "Boiler_DP_value_psi"),
        ("saturated_valve", "Boiler_SpeedAO_value"),
        ("implausible_sensor", "Boiler_P1A_Status_value"),
    }


def test_the_real_hot_water_plant():
    log = sample(
        "hot-water-plant-hourly", units=dict.fromkeys(("sup", "ret", "t_out"), "degC"), timezone="America/Los_Angeles"
    )
    assert found(log) == {
        ("dead_sensor", "sup"),
        ("dead_sensor", "t_out"),
        ("never_condenses", "ret"),
        ("no_reset", "sup"),
    }


def test_the_real_solar_controller_and_fan_are_healthy():
    log = sample("solar-controller-2017-06-15", "solar-controller-2017-06-16", timezone="Etc/GMT-1")
    roles = {
        "collector": ["Temperatur Sensor 1"],
        "store": ["Temperatur Sensor 2"],
        "solar_pump": ["Drehzahl Relais 1"],
    }
    assert not found(log)
    assert not found(log, roles=roles)
    assert not found(sample("fan-status-change-log"), roles={"fan": ["Value"]})
    assert not found(sample("fan-status-change-log", timezone="America/Chicago"), roles={"fan": ["Value"]})


def test_the_real_dead_sensor():
    assert found(sample("dead-sensor-trend")) == {("dead_sensor", "Value (°F)")}
