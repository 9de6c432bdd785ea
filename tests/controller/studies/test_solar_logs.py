"""A small liquid solar loop beside its log: what is measured, its calibration, and the checks against it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.studies.calibration.results import Unsuitable
from controller.studies.diagnosis.diagnose import against_baseline
from controller.studies.diagnosis.finding import Finding, Unchecked
from controller.studies.equipment.collector import by_night_and_noon, by_regression
from controller.studies.equipment.pebble_bed import shares
from controller.studies.logs.logged_plant import LoggedPlant
from tests.support.logs import emulated_log
from tests.support.sites import write_site

SITE = """
devices:
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    points:
      outdoors: {table: input, address: 0, type: int16, scale: 0.01, unit: degC}
      plate:    {table: input, address: 1, type: int16, scale: 0.01, unit: degC}
      cold:     {table: input, address: 2, type: int16, scale: 0.01, unit: degC}
      hot:      {table: input, address: 3, type: int16, scale: 0.01, unit: degC}
      bottom:   {table: input, address: 4, type: int16, scale: 0.01, unit: degC}
      in_plane: {table: input, address: 5, unit: W/m²}
      level:    {table: input, address: 6, unit: W/m²}
      meter:    {table: input, address: 7, unit: l/h}
      pump:     {table: coil, address: 0, output: {safe: false}}
control:
  run: {type: value, value: in_plane > 150 W/m², drives: pump}
plant:
  weather: {type: sine_day, mean: 5 degC, swing: 5 K, clearness: 0.65}
  components:
    roof: {type: collector, area: 8 m², optical_efficiency: 0.75, loss_coefficient: 4 W/m²K, test_flow: 400 l/h}
    tank: {type: tank, volume: 900 l, loss: 4 W/K, initial: 30 degC}
    pump: {type: pump, flow: 250 l/h}
    cold: {type: sensor, at: pump.temp, lag: 20 s}
    hot:  {type: sensor, at: tank.top_stream_temp, lag: 20 s}
  circuits:
    solar: {fluid: glycol, path: [pump, roof, tank.down]}
  wiring:
    {outdoors: weather.temp, plate: roof.plate_temp, bottom: tank.bottom_temp, in_plane: roof.irradiance,
     level: weather.irradiance, meter: pump.flow}
simulate: {start: 2027-03-20, duration: 2 d, step: 10 min}
"""
WRONG = ("plant.components.roof.optical_efficiency=0.45", "plant.components.roof.loss_coefficient=6 W/m²K")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("solar") / "site.yaml", SITE)


@pytest.fixture(scope="module")
def site(path):
    return load_site(path)


@pytest.fixture(scope="module")
def log(path):
    return emulated_log(path, noise=0.1)


def without(log, *names):
    return replace(log, traces={name: trace for name, trace in log.traces.items() if name not in names})


def findings(site, log):
    return {(each.kind, each.subject): each for each in against_baseline(site, log) if isinstance(each, Finding)}


def test_sensors_up_and_downstream_give_the_inlet_and_outlet_and_commands_the_flow(site, log):
    logged = LoggedPlant(site, log)
    port = logged.components["roof"].ports["through"]
    assert (logged.inlet(port).points, logged.outlet(port).points) == (["cold"], ["hot"])
    assert LoggedPlant(site, without(log, "cold")).measuring("tank", "bottom_temp")[0].point == "bottom"
    assert logged.rate(port) == pytest.approx(log["pump.command"] * 0.25 / 3600 * 1030 * 3700)
    assert np.array_equal(np.isnan(logged.inlet(port).values), log["pump.command"] == 0)


def test_a_plant_runs_under_the_logs_weather_and_not_the_sites(path, log):
    dull = load_site(path, [Setting("plant.weather={type: sine_day, mean: 30 degC, clearness: 0.1}")])
    for missing in ("level", "in_plane"):  # either gives the other
        sky = LoggedPlant(dull, without(log, missing)).wired().plant.sky.outlook(log.times)
        assert sky.temp == pytest.approx(log["outdoors"], abs=0.3)
        assert sky.irradiance.mean(axis=1) == pytest.approx([log["level"].mean(), log["in_plane"].mean()], rel=0.03)


@pytest.mark.parametrize(
    ("missing", "why"),
    [
        (("level", "in_plane"), "no irradiance.*--weather"),
        (("outdoors",), "no outdoor temperature"),
        (("pump", "pump.command"), "the log lacks pump"),
        (("cold", "bottom"), "what enters it"),
        (("hot", "plate"), "its plate or of what leaves it"),
    ],
)
def test_what_a_log_lacks_is_named(site, log, missing, why):
    with pytest.raises(Unsuitable, match=why):
        by_regression(site, without(log, *missing), "roof")
    assert not findings(site, without(log, *missing))


@pytest.mark.parametrize("missing", [(), ("plate",), ("in_plane",)])
def test_regression_finds_a_liquid_collectors_figures(path, log, missing):
    found = by_regression(load_site(path, [*map(Setting, WRONG)]), without(log, *missing), "roof")
    assert [each.value for each in found.estimates[:2]] == pytest.approx([0.75, 4.0], rel=0.05)
    assert all(each.is_written for each in found.estimates[:2])


def test_night_and_noon_needs_a_test_run_and_then_finds_them(path, site, log):
    with pytest.raises(Unsuitable, match="warm at night"):
        by_night_and_noon(site, log, "roof")
    test_run = emulated_log(path, "control.run.value=true", noise=0.1)
    found = by_night_and_noon(load_site(path, [*map(Setting, WRONG)]), test_run, "roof")
    assert [each.value for each in found.estimates] == pytest.approx([0.75, 4.0], rel=0.05)


@pytest.mark.parametrize("middle", [0.0, 0.4, 1.0])
def test_a_beds_shares_have_the_spread_that_was_asked_for(middle):
    found = np.array(shares(0.2, middle))
    assert (found.sum(), found.var() * 9) == pytest.approx((1, 0.2))
    assert np.all(np.diff(found) > -1e-12)


def test_a_sound_plant_has_no_finding_also_with_gaps_or_a_stuck_sensor(site, log):
    holes = np.where(np.arange(len(log)) % 100 < 15, np.nan, 1.0)
    gappy = replace(log, traces={name: replace(t, values=t.values * holes) for name, t in log.traces.items()})
    stuck = replace(log, traces=log.traces | {"plate": replace(log.traces["plate"], values=np.full(len(log), 40.0))})
    assert not findings(site, log) | findings(site, gappy) | findings(site, log.coarser(1200))
    assert not {kind for kind, _ in findings(site, without(stuck, "bottom"))}
    assert [type(each) for each in against_baseline(site, log.coarser(3600))] == [Unchecked]


@pytest.mark.parametrize(
    ("change", "missing", "name"),
    [
        ("faults.f={on: pump, kind: broken_belt}", (), ("broken_belt", "pump")),
        ("faults.f={on: pump, kind: broken_belt}", ("meter", "level", "in_plane"), ("broken_belt", "pump")),
        ("faults.f={on: pump, kind: slip, size: 40 %}", (), ("falling_flow", "pump")),
        ("faults.f={on: pump, kind: slip, size: 40 %}", ("meter",), ("falling_flow", "pump")),
        ("faults.f={on: pump, kind: backflow}", (), ("backflow", "tank")),
        ("plant.components.roof.optical_efficiency=0.5", (), ("degraded_collector", "roof")),
        ("plant.components.tank.loss=14 W/K", (), ("store_losses", "tank")),
    ],
)
def test_one_fault_gives_one_finding_whose_changes_give_the_same_log(path, site, change, missing, name):
    faulty = emulated_log(path, change, noise=0.05)
    found = findings(site, without(faulty, *missing))
    assert list(found) == [name]
    again = emulated_log(path, *(f"{key}={json.dumps(value)}" for key, value in found[name].as_faulty.items()))
    assert again["bottom"] == pytest.approx(faulty["bottom"], abs=1.5)
    assert all(len(trace.values) == len(found[name].times) for trace in found[name].traces.values())


def test_a_tank_sensor_that_disagrees_with_its_own_outlet_is_misplaced(path, site):
    assert list(findings(site, emulated_log(path, "plant.wiring.bottom=tank.top_temp"))) == [
        ("misplaced_sensor", "bottom")
    ]
