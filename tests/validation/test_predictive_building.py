"""`predictive_heating` uses what it is told of a building: its humidity, its neighbours, its holidays and its floor."""

import numpy as np
import pytest

from controller.planning.building.thermal.model import NEIGHBOURS
from controller.simulation.simulate import Simulation
from tests.support.buildings import NoJobs, house, with_supply

PARTS, POINTS, BLOCK = "plant.components", "devices.panel.points", "control.heating"
FLOOR = {"type": "radiant_slab", "room": "house", "area": "130 m²", "initial": "24 degC"}
HOUSE = with_supply({f"{PARTS}.emitter": FLOOR, f"{PARTS}.room_temp.noise": "0.03 K"})
PEAK = slice(16 * 6, 21 * 6)  # steps of the day


def sensor(name, address, at, unit="degC"):
    point = {"table": "input", "address": address, "type": "int16", "scale": 0.1, "unit": unit}
    return {f"{POINTS}.{name}": point, f"{PARTS}.{name}": {"type": "sensor", "at": at}}


class Run:
    """A run, with each of the `signals` after each step, by day. Only the days from `first` on are kept."""

    def __init__(self, folder, changes, days, first, signals=(), plans=True):
        run = Simulation(house(folder, changes | {"simulate.duration": f"{days} d"}))
        run.jobs, self.parts = run.jobs if plans else NoJobs(), run.emulator.plant.components
        runner, rows = next(each for each in run.scan.program.runners if each.name == "heating"), []
        self.block = runner.block
        while run.steps < run.total_steps:
            run.step()
            kpis, follows = run.accounts.kpis(), run.scan.tick.values[runner.slot] == "predictive"
            found = [getattr(self.parts[part], signal) for part, signal in (each.split(".") for each in signals)]
            rows.append([kpis["cost"], kpis["discomfort_kh"], follows, *found])
        assert runner.error is None, runner.error
        assert run.emulator.plant.balance_error() < 1e-6
        table = np.array(rows, dtype=float)
        table[:, :2] = np.diff(table[:, :2], axis=0, prepend=0)
        self.cost, self.discomfort, self.follows, *self.signals = table.T.reshape(table.shape[1], days, -1)[:, first:]
        print(f"\ncost {self.cost.sum():.1f}, {self.discomfort.sum():.1f} K h, planned {self.follows.mean():.0%}")


SUMMER = HOUSE | sensor("room_humidity", 2, "house.humidity", "%")
SUMMER |= {
    "simulate.start": "2027-07-05",
    "plant.weather.temperature": ["24 degC"] * 12,
    f"{PARTS}.house.gains": "900 W",
    f"{PARTS}.house.initial": "25 degC",
    f"{PARTS}.house.comfort": {"low": "22 degC", "high": "26 degC"},
    f"{PARTS}.emitter.cooling_coefficient": "7 W/m²K",
    f"{PARTS}.compressor.cooling": {"output": "8 kW", "cop": 3},
    f"{PARTS}.compressor.initial": "24 degC",
    f"{PARTS}.compressor.own_control.hysteresis": "1 K",
    f"{PARTS}.pipes": {"type": "dew_monitor", "at": "compressor.temp", "room": "house"},
    f"{POINTS}.supply_setpoint.output": {"safe": 26, "range": [10, 45]},
    f"{POINTS}.reverse": {"table": "coil", "address": 1, "output": {"safe": True}},
    "plant.wiring.reverse": "compressor.cooling",
    "control.summer": {"type": "value", "value": True, "drives": "reverse"},
    "control.bottom.value": "22 degC",
    f"{BLOCK}.high": "26 degC",
    f"{BLOCK}.cooling": "summer",
    f"{BLOCK}.humidity": "room_humidity",
}


def test_it_cools_ahead_of_the_peak_and_stays_above_the_dew_point(tmp_path):
    signals = "pipes.margin", "compressor.power"
    planned = Run(tmp_path, SUMMER, 10, 6, signals)
    loop = Run(tmp_path, SUMMER | {f"{BLOCK}.probe": "0 K"}, 10, 6, signals, plans=False)
    power, loops_power = planned.signals[1], loop.signals[1]
    assert planned.follows.all()
    assert planned.parts["pipes"].wet_time == loop.parts["pipes"].wet_time == 0
    assert power[:, PEAK].sum() / power.sum() < loops_power[:, PEAK].sum() / loops_power.sum() / 2
    assert planned.cost.sum() < 0.9 * loop.cost.sum()
    assert planned.discomfort.sum() < loop.discomfort.sum() + 1


def test_without_the_humidity_the_same_pipes_get_wet(tmp_path):
    assert Run(tmp_path, SUMMER | {f"{BLOCK}.humidity": None}, 4, 0).parts["pipes"].wet_time > 3600


def two_rooms():
    """Two rooms with radiators, and open doors between them. Only the second is set back, every other day."""
    changes = with_supply({f"{PARTS}.emitter": {"type": "radiator"}}) | {
        f"{PARTS}.emitter": None,
        f"{PARTS}.house": None,
        f"{PARTS}.doors": {"type": "partition", "between": ["east", "west"], "conductance": "250 W/K"},
        "plant.circuits.water.path": ["pump", "compressor.water"],
        "control.now_and_then": {"type": "schedule", "then": "21 degC", "otherwise": "15 degC"},
        "control.now_and_then.week": {"mon wed sat": "06:00-22:00", "tue fri": "14:00-23:00"},
        f"{BLOCK}.measured": None,
        f"{POINTS}.room_temp": None,
        f"{PARTS}.room_temp": None,
    }
    branches = []
    for address, (name, low) in enumerate({"east": "20 degC", "west": "now_and_then"}.items(), start=2):
        zone = {"type": "zone", "floor_area": "70 m²", "shell_conductance": "90 W/K", "gains": "200 W"}
        valve = {"table": "holding", "address": address, "scale": 0.1, "unit": "%"}
        changes |= sensor(f"{name}_temp", address, f"{name}.temp") | {
            f"{PARTS}.{name}": zone | {"shell_capacitance": "3 MJ/K", "interior_capacitance": "2 MJ/K"},
            f"{PARTS}.{name}_radiator": {"type": "radiator", "room": name, "output": "9 kW"},
            f"{PARTS}.{name}_valve": {"type": "valve"},
            f"{POINTS}.{name}_valve": valve | {"output": {"safe": 0, "range": [0, 100]}},
            f"{BLOCK}.zones.{name}": {"measured": f"{name}_temp", "low": low, "drives": f"{name}_valve"},
        }
        branches.append([f"{name}_valve", f"{name}_radiator"])
    changes["plant.circuits.water.path"].append({"split": branches})
    return changes | {f"{PARTS}.east.comfort": {"low": "20 degC"}}


def test_a_room_beside_one_that_is_set_back_is_predicted_better_with_its_neighbour(tmp_path):
    alone, told = (Run(tmp_path, two_rooms() | keys, 9, 6) for keys in ({}, {f"{BLOCK}.zones.east.neighbours": "west"}))
    known = told.block.zones["east"].known
    assert told.follows.all()
    assert known.error < 0.7 * alone.block.zones["east"].known.error
    assert known.model.gains[NEIGHBOURS] > 0  # a week fixes its size only roughly


DAYS_OFF = "2027-01-19 to 2027-01-20"
OFFICE = HOUSE | {
    f"{PARTS}.house.gains": "1200 W",
    f"{PARTS}.house.busy": {"hours": "08:00-18:00", "share": "90 %", "days": "weekdays"},
    f"{PARTS}.house.holidays": DAYS_OFF,
    f"{PARTS}.house.window_area": "2 m²",
}


def test_it_expects_no_gains_on_a_holiday_as_it_has_learnt_from_the_weekends(tmp_path):
    """Both runs are the same until the holiday comes into sight. The last errors are those of its two days."""
    blind, told = (Run(tmp_path, OFFICE | keys, 17, 15) for keys in ({}, {f"{BLOCK}.holidays": DAYS_OFF}))
    blind_error, error = (np.mean(each.block.zones["output"].known.errors[-96:]) for each in (blind, told))
    assert told.follows.all()
    assert error < 0.7 * blind_error


LIMIT = 25.5
BARE_FLOOR = HOUSE | {
    f"{PARTS}.emitter.covering": "0 m²K/W",
    f"{PARTS}.house.window_area": "2 m²",
    "plant.weather.temperature": ["-5 degC"] * 12,
}
LIMITED = {f"{BLOCK}.surface_limit": f"{LIMIT} degC"}
MEASURED = sensor("floor_temp", 2, "emitter.surface_temp") | {f"{BLOCK}.surface": "floor_temp"}


@pytest.mark.parametrize("keys", [{}, LIMITED, LIMITED | MEASURED], ids=["no limit", "no sensor", "sensor"])
def test_a_floor_stays_below_its_limit_while_the_block_learns_and_while_it_plans(tmp_path, keys):
    run = Run(tmp_path, BARE_FLOOR | keys, 10, 0, ["emitter.surface_temp"])
    assert run.follows[-2:].all()
    assert (run.signals[0].max() <= LIMIT) == bool(keys)
    assert run.discomfort.sum() < 5


def test_a_floor_with_its_own_mixer_does_not_hold_back_the_radiators_water(tmp_path):
    mixer = {"drives": None, "range": ["20 degC", "45 degC"], "surface_limit": "26 degC"}
    changes = two_rooms() | {f"{BLOCK}.zones.west.{key}": value for key, value in mixer.items()}
    run = Run(
        tmp_path, changes | {"control.west_open": {"type": "value", "value": "20 %", "drives": "west_valve"}}, 1, 0
    )
    assert run.block.zones["west"].value <= 33 < run.block.supply.value
