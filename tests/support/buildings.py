"""A seeded family of houses, each with a heat pump that `predictive_heating` drives on the same settings."""

import json
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from controller.site.load import load_site
from controller.site.reading.document import Setting

SITE = """
format: 1
name: house
timezone: America/Toronto
devices:
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      outdoor_temp: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
      room_temp:    {table: input, address: 1, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
      compressor:   {table: holding, address: 0, scale: 0.1, unit: "%", output: {safe: 0, range: [0, 100]}}
      pump:         {table: coil, address: 0, output: {safe: on}}
control:
  circulation: {type: value, value: true, drives: pump}
  bottom: {type: value, value: 20 degC}
  heating:
    {type: predictive_heating, measured: room_temp, outdoor: outdoor_temp, low: bottom, high: 23 degC,
     drives: compressor}
plant:
  weather:
    type: normals
    latitude: 45.5
    longitude: -73.6
    temperature: [-7 degC, -6 degC, -1 degC, 6 degC, 13 degC, 19 degC,
                  21 degC, 20 degC, 15 degC, 9 degC, 2 degC, -4 degC]
    sun: [1.5 kWh/m², 2.5 kWh/m², 3.7 kWh/m², 4.5 kWh/m², 5.3 kWh/m², 5.8 kWh/m²,
          5.8 kWh/m², 4.9 kWh/m², 3.7 kWh/m², 2.3 kWh/m², 1.3 kWh/m², 1.1 kWh/m²]
  components:
    house:
      {type: zone, floor_area: 140 m², shell_conductance: 130 W/K, shell_capacitance: 10 MJ/K, infiltration: 130 m³/h,
       interior_capacitance: 10 MJ/K, window_area: 8 m², gains: 400 W, comfort: {low: 20 degC, high: 23 degC},
       initial: 20.3 degC}
    emitter:      {type: radiant_slab, room: house, area: 130 m², initial: 26 degC}
    compressor:   {type: air_source_heat_pump, heating: {output: 15 kW, cop: 4.5}, coldest_source: -35 degC}
    pump:         {type: pump, flow: 1.6 m³/h}
    outdoor_temp: {type: sensor, at: weather.temp, lag: 5 min}
    room_temp:    {type: sensor, at: house.temp, lag: 5 min}
  circuits:
    water: {fluid: water, path: [pump, compressor.water, emitter]}
tariffs:
  electricity: {price: {periods: [{hours: 16:00-21:00, value: 0.45 per kWh}], otherwise: 0.15 per kWh}}
simulate: {start: 2027-01-04, duration: 28 d, step: 10 min}
"""
SET_BACK = {
    "control.bottom": {"type": "schedule", "week": {"daily": "06:00-22:00"}, "then": "20 degC", "otherwise": "17 degC"},
    "plant.components.house.comfort.hours": "06:00-22:00",
}
HEAVY = 30.0  # MJ/K: the two heaviest of the five classes


def house(folder, changes=()):
    (folder / "house.yaml").write_text(SITE, encoding="utf-8")
    return load_site(folder / "house.yaml", [Setting(f"{path}={json.dumps(to)}") for path, to in dict(changes).items()])


def member(number, days=28):
    """Its traits in words, and its changes to the site. They are spread evenly, and the rest is drawn."""
    random = np.random.default_rng([7, number])
    has_floor, is_sunny, is_set_back = number % 2 == 0, number // 2 % 2 == 0, number % 3 == 0
    mass, loss = 2.0 * 20 ** (number // 4 % 5 / 4), random.uniform(90, 260)
    radiators = {"type": "radiator", "output": f"{loss * random.uniform(90, 140):.0f} W", "initial": "35 degC"}
    floor = {"type": "radiant_slab", "area": "130 m²", "thickness": f"{random.uniform(40, 150):.0f} mm"}
    parts = {
        "emitter": (floor | {"initial": "26 degC"} if has_floor else radiators) | {"room": "house"},
        "compressor.heating.output": f"{loss * random.uniform(70, 110):.0f} W",
        "house.shell_conductance": f"{0.75 * loss:.0f} W/K",
        "house.infiltration": f"{0.75 * loss:.0f} m³/h",
        "house.shell_capacitance": f"{mass * random.uniform(0.7, 1.3):.1f} MJ/K",
        "house.interior_capacitance": f"{mass * random.uniform(0.7, 1.3):.1f} MJ/K",
        "house.window_area": f"{random.uniform(10, 18) if is_sunny else random.uniform(0, 3):.1f} m²",
        "house.facing": f"{random.uniform(110, 250):.0f} deg",
        "house.gains": f"{random.uniform(250, 700):.0f} W",
        "house.busy": {"hours": ["17:00-23:00", "08:00-17:00"][random.integers(2)], "share": "55 %"},
        "room_temp.noise": f"{random.uniform(0.02, 0.15):.2f} K",
        "outdoor_temp.noise": "0.2 K",
        "outdoor_temp.offset": f"{random.uniform(-1, 1):.1f} K",
    }
    changes = {f"plant.components.{key}": value for key, value in parts.items()} | (SET_BACK if is_set_back else {})
    changes |= {
        "plant.weather.seed": number,
        "forecasts.weather.seed": number,
        "simulate.start": str(date(2026, 11, 1) + timedelta(int(random.integers(130)))),
        "simulate.duration": f"{days} d",
    }
    for day in np.flatnonzero(random.random(60) < 0.5):
        when = {"at": f"{24 * day + random.uniform(7, 22):.1f} h", "duration": f"{random.uniform(10, 40):.0f} min"}
        changes[f"faults.airing_{day}"] = {"on": "house", "kind": "open_window", "size": "60 %", **when}
    traits = [f"{2 * mass:.0f}", "floor" if has_floor else "radiators", "sunny" if is_sunny else "shaded"]
    return [*traits, "yes" if is_set_back else ""], changes


def with_supply(changes):
    """The same house, with a heat pump that holds a supply set-point. The block drives that, not the compressor."""
    top = 45 if changes["plant.components.emitter"]["type"] == "radiant_slab" else 60
    point = {"table": "holding", "address": 1, "scale": 0.1, "unit": "degC", "output": {"safe": 20, "range": [20, top]}}
    return changes | {
        "devices.panel.points.compressor": None,
        "devices.panel.points.supply_setpoint": point,
        "plant.wiring.supply_setpoint": "compressor.setpoint",
        "control.heating.drives": None,
        "control.heating.supply": {"drives": "supply_setpoint"},
    }


def with_valve(changes):
    """A house `with_supply`, and with a valve that lets the water bypass the emitter. The block drives both."""
    point = {"table": "holding", "address": 2, "scale": 0.1, "unit": "%", "output": {"safe": 100, "range": [0, 100]}}
    return with_supply(changes) | {
        "devices.panel.points.valve": point,
        "plant.components.valve": {"type": "three_way_valve"},
        "plant.circuits.water.path": ["pump", "compressor.water", {"split": [["valve.a", "emitter"], ["valve.b"]]}],
        "control.heating.drives": "valve",
    }


def sound_curve(changes):
    """(outdoor, water) pairs that hold the house at 20 °C with no gains, by its true loss and its emitter's rating."""
    emitter, loss = changes["plant.components.emitter"], _number(changes["plant.components.house.infiltration"]) / 0.75

    def water(heat):
        if emitter["type"] == "radiator":
            return 20 + 50 * (heat / _number(emitter["output"])) ** (1 / 1.3) + heat / 3700
        return 20 + heat / 130 * (0.19 + _number(emitter["thickness"]) / 2800) + heat / 3700

    return tuple((outdoor, water(loss * (20 - outdoor))) for outdoor in (-30, -15, 0, 15))


def _number(quantity):
    return float(quantity.split()[0])


@dataclass
class Outcome:
    """`took_over` is in days, and the arrays are by day. `travel` is in whole ranges of the analogue outputs."""

    took_over: float | None
    planned_share: float
    cost: np.ndarray
    discomfort: np.ndarray
    electricity: np.ndarray
    travel: np.ndarray


class NoJobs:
    def after_scan(self, now):
        """With no plan ever, the block keeps to its fallback loop and does not probe."""


def outcome(run, plans=True):
    modes, totals = [], [(0.0, 0.0, 0.0, 0.0)]
    outputs, last, travel = [each for each in run.scan.program.outputs if each.rules.ranged], {}, 0.0
    runner = next((each for each in run.scan.program.runners if each.name == "heating"), None)
    run.jobs = run.jobs if plans else NoJobs()
    steps_a_day = round(86400 / run.step_length)
    while run.steps < run.total_steps:
        run.step()
        modes.append(runner is not None and run.scan.tick.values[runner.slot] == "predictive")
        for output in outputs:
            if (value := output.command) is not None:
                travel += abs(value - last.get(output, value)) / (output.rules.high - output.rules.low)
                last[output] = value
        if run.steps % steps_a_day == 0:
            kpi = run.accounts.kpis()
            totals.append((kpi["cost"], kpi["discomfort_kh"], kpi["electricity_kwh"], travel))
    assert runner is None or runner.error is None, runner.error
    took_over = modes.index(True) / steps_a_day if any(modes) else None
    return Outcome(took_over, float(np.mean(modes)), *np.diff(totals, axis=0).T)
