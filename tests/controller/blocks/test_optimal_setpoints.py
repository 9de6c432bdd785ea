"""On a plant that is none of the examples: one radiator, and a gas and an electric boiler in series."""

import asyncio
import threading

import pytest

from controller.planning.setpoints import SetpointProblem
from controller.runtime.clocks import PlantClock
from controller.runtime.pacing import SteadyPace
from controller.runtime.state.store import Store
from controller.runtime.supervisor import Supervisor
from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from controller.site.reading.document import Setting
from drivers.emulator.client import EmulatorDriver
from drivers.emulator.serving import ServedPlant

SITE = """
scan: 0.1 s
devices:
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    points:
      outdoor:  {table: input, address: 0, type: float32, unit: degC}
      room:     {table: input, address: 2, type: float32, unit: degC}
      warmed:   {table: input, address: 4, type: float32, unit: degC}
      supply:   {table: input, address: 6, type: float32, unit: degC}
      pump:     {table: coil, address: 0, output: {safe: true}}
      electric: {table: holding, address: 0, type: float32, unit: "%", output: {safe: 0, range: [0, 100]}}
      gas:      {table: holding, address: 2, type: float32, unit: "%", output: {safe: 0, range: [0, 100]}}
      valve:    {table: holding, address: 4, type: float32, unit: "%", output: {safe: 100, range: [0, 100]}}
control:
  pumping: {type: value, value: true, drives: pump}
  best:
    type: optimal_setpoints
    outdoor: outdoor
    setpoints:
      first:  {measured: warmed, by: electric, range: [20 degC, 90 degC], otherwise: 20 degC}
      second: {measured: supply, by: gas, range: [20 degC, 90 degC], otherwise: 85 degC}
    zones:
      house: {measured: room, setpoint: 20 degC, by: valve, max_opening: 100 %}
  one:   {type: pi, measured: warmed, setpoint: best.first, band: 30 K, integral_time: 5 min, drives: electric}
  two:   {type: pi, measured: supply, setpoint: best.second, band: 60 K, integral_time: 10 min, drives: gas}
  three: {type: pi, measured: room, setpoint: 20 degC, band: 4 K, integral_time: 1 h, drives: valve}
plant:
  weather: {type: sine_day, mean: 0 degC}
  components:
    house: {type: zone, floor_area: 50 m², shell_conductance: 250 W/K, shell_capacitance: 500 kJ/K,
            interior_capacitance: 100 kJ/K}
    radiator: {type: radiator, room: house, output: 5 kW, rated_supply: 60 degC, rated_return: 50 degC}
    electric: {type: boiler, output: 2 kW, efficiency: 1, fuel: electricity, casing_loss: 0 W/K}
    gas: {type: boiler, output: 12 kW, casing_loss: 0 W/K}
    pump: {type: pump, flow: 430 l/h}
    valve: {type: valve, initial: 1}
    main: {type: buried_pipe, loss: 5 W/K}
  circuits:
    heating: {fluid: water, path: [pump, electric, gas, main, valve, radiator]}
  wiring: {outdoor: weather.temp, room: house.temp, warmed: electric.temp, supply: main.temp}
tariffs:
  electricity: {price: 0.3 per kWh, co2: 0.05 kg/kWh}
  gas: {price: 0.1 per kWh, co2: 0.2 kg/kWh}
simulate: {duration: 12 h}
"""


@pytest.fixture
def simulation(site_file):
    return lambda *changes: Simulation(load_site(site_file(SITE), [Setting(change) for change in changes]))


def after(run, hours):
    while run.steps < hours * 60:
        run.step()
    values = {
        name: value for runner in run.scan.program.runners for name, _, value in runner.shown(run.scan.tick.values)
    }
    return values | {name: run.scan.tick.values[point.slot] for name, point in run.site.points.items()}


def alarm(run):
    return run.result()["alarms"].get("block_trouble.best", "")


@pytest.mark.parametrize(("minimise", "electric"), [("energy", 1), ("cost", 0), ("co2", 1)])
def test_it_finds_the_radiators_rating_and_the_better_source(simulation, minimise, electric):
    run = simulation(f"control.best.minimise={minimise}")
    found = after(run, 12)  # the house loses 5 kW, which the radiator gives at 60 °C and full flow
    assert (found["best"], found["best.second"]) == (True, pytest.approx(60, abs=0.05))
    assert (found["room"], found["electric"]) == pytest.approx((20, electric), abs=0.05)
    assert not alarm(run)


def test_a_solver_that_fails_hands_over_with_an_alarm_until_it_works_again(simulation, monkeypatch):
    run = simulation()
    after(run, 1)
    with monkeypatch.context() as patch:
        patch.setattr(SetpointProblem, "solve", lambda *arguments: 1 / 0)
        assert after(run, 1.5)["best.second"] == 85
    assert "the optimiser failed" in alarm(run)
    assert (after(run, 2)["best"], alarm(run)) == (True, "")


def test_a_plan_expires_when_its_input_is_lost(simulation):
    run = simulation("faults.f={on: outdoor, kind: open, at: 1 h}")
    assert after(run, 1.3)["best"] is True
    assert after(run, 2)["best.second"] == 85
    assert "outdoor has no good reading" in alarm(run)


def test_a_zone_that_falls_behind_ends_the_plan(simulation):
    run = simulation("faults.f={on: outdoor, kind: stuck, size: 10}")
    seen = [after(run, hours / 4) for hours in range(1, 8)]
    assert (seen[0]["best.second"] < 50, seen[-1]["best.second"]) == (True, 85)
    assert "house fell behind" in alarm(run)


def test_weather_that_the_plant_cannot_meet_is_said(simulation):
    run = simulation("plant.weather.mean=-40 degC")
    assert after(run, 0.5)["best.second"] == 85
    assert "short" in alarm(run)


def test_disabled_it_gives_the_fallbacks_and_no_alarm(simulation):
    run = simulation("control.best.enable=false")
    assert (after(run, 2)["best.second"], alarm(run)) == (85, "")


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        ("plant=null", "add that section"),
        ("control.best.zones={radiator: {measured: room, setpoint: 20 degC, by: valve}}", "not a zone"),
        ("control.best.zones.house.by=gas", "two loops"),
        ("control.best.setpoints.first.measured=valve", "no temperature"),
        ("control.best.hold={pump: outdoor}", "cannot be held"),
        ("control.one.setpoint=best.frist", "did you mean 'best.first'"),
    ],
)
def test_errors(errors_of, change, mend):
    assert mend in errors_of(SITE, Setting(change))


def test_a_missing_price_is_named(errors_of):
    assert "no price for gas" in errors_of(SITE, Setting("control.best.minimise=cost"), Setting("tariffs.gas=null"))


async def test_live_it_plans_beside_the_scan_and_a_solver_that_hangs_holds_nothing_up(site_file, tmp_path, monkeypatch):
    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.02)

    site = load_site(site_file(SITE))
    emulator, release = site.emulator(), threading.Event()
    pace, store = SteadyPace(PlantClock(emulator, 1000)), Store(tmp_path / "state.db")
    supervisor = Supervisor(site, pace, store, "emulated", lambda endpoint: EmulatorDriver(emulator))
    plant, running = (
        asyncio.create_task(ServedPlant(emulator, []).run_freely(1000)),
        asyncio.create_task(supervisor.run()),
    )
    block = next(runner.block for runner in supervisor.scan.program.runners if runner.name == "best")
    try:
        await until(lambda: block.plan)
        monkeypatch.setattr(SetpointProblem, "solve", lambda *arguments: release.wait())
        await until(lambda: any("the solver is late" in alarm.message for alarm in supervisor.scan.alarms.standing()))
        assert block.part("second", supervisor.scan.tick) == 85
    finally:
        supervisor.stop()
        await running
        plant.cancel()
        release.set()
