"""Seeded weeks of the examples, whose true plant differs from the baseline and may have faults."""

import json
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

import numpy as np

from controller.site.load import load_site
from controller.site.reading.document import Scenario, Setting
from controller.studies.calibration.parameters import parameters_of
from controller.studies.diagnosis.diagnose import against_baseline
from controller.studies.diagnosis.finding import Finding
from plant_models.foundation.units import TEMPERATURE
from tests.support.logs import emulated_log

MODEL_ERROR, ROOM_ERROR, OFFSET, NOISE = 0.05, 1.5, 0.3, 0.15
MEASURED = ("area", "length", "volume", "tilt", "azimuth", "initial", "depth", "thickness", "incidence_modifier")
VARIED = ("collector", "pebble_bed", "tank", "fan", "pump", "duct_leak", "zone")
# The boiler house as someone would fit it out who wants its solar loop watched.
WATCHED = (
    "devices.panel.points.sun={table: input, address: 20, unit: W/m²}",
    "devices.panel.points.tank_top={table: input, address: 21, type: int16, scale: 0.1, unit: degC}",
    "devices.panel.points.solar_supply={table: input, address: 22, type: int16, scale: 0.1, unit: degC}",
    "plant.components.solar_supply={type: sensor, at: collector.outlet_temp, lag: 20 s}",
    "plant.wiring.sun=collector.irradiance",
    "plant.components.tank_top={type: sensor, at: tank.top_temp, lag: 1 min}",
    f"plant.components.tank.draw_profile={[0] * 6 + [3, 3] + [1] * 10 + [3, 3, 2, 1, 0, 0]}",
)


@cache
def baseline(site, *changes):
    return load_site(site, [Setting(c) if "=" in c else Scenario(c) for c in changes])


@dataclass
class Case:
    """`changes` make the true plant, and `faults` has the kind and subject of each, under the name of its row."""

    site: str
    known: tuple
    random: np.random.Generator
    changes: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)

    def __post_init__(self):
        self.baseline, self.values = baseline(self.site, *self.known), {}
        for name, keys in self.baseline.plant.components.items():
            if keys["type"] == "sensor":
                self.part(f"{name}.offset", f"{self.any(-OFFSET, OFFSET):.2f} K")
                if "stagnant" in keys:
                    self.part(f"{name}.stagnant.room", f"{30 + self.any(-ROOM_ERROR, ROOM_ERROR):.1f} degC")
            for each in parameters_of(self.baseline, name) if keys["type"] in VARIED else ():
                if each.name.count(".") == 1 and np.isfinite(each.start) and not each.name.endswith(MEASURED):
                    error = self.any(-1, 1)
                    moved = ROOM_ERROR if each.unit.kind == TEMPERATURE else MODEL_ERROR * each.start
                    self.values[each.name] = each, min(each.start + error * moved, each.high)
                    self.scale(each.name, 1.0)
        for point, signal in self.baseline.plant.wiring.items():
            if str(signal).endswith(".irradiance"):
                self.changes[f"plant.wiring.{point}"] = f"{signal} * {1 + self.any(-0.03, 0.03):.3f}"

    def any(self, low, high):
        return float(self.random.uniform(low, high))

    def part(self, key, value):
        self.changes[f"plant.components.{key}"] = value

    def scale(self, key, factor):
        parameter, value = self.values[key]
        self.part(key, parameter.written(value * factor))

    def fault(self, on, kind, size=None, day=0.0):
        sized = {} if size is None else {"size": f"{100 * size:.0f} %"}
        self.changes[f"faults.{on}"] = {"on": on, "kind": kind, "at": f"{day:.2f} d", **sized}

    def season(self, first, days):
        self.changes["plant.weather.seed"] = int(self.random.integers(1000))
        self.changes["simulate.start"] = str(first + timedelta(int(self.random.integers(days))))

    def log(self):
        settings = (f"{path}={json.dumps(value)}" for path, value in self.changes.items())
        seed = int(self.random.integers(1000))
        return emulated_log(self.site, *self.known, *settings, noise=NOISE, seed=seed, duration="7 d", step="5 min")


def _loop_fault(case, fault, mover, collector, store, loss):
    """The faults that air and water systems share."""
    if fault == "broken belt":
        case.fault(mover, "broken_belt", day=case.any(0, 3))
        return "broken_belt", mover
    if fault == "falling flow":
        case.fault(mover, "slip", case.any(0.25, 0.55))
        return "falling_flow", mover
    if fault == "dimmed collector":
        case.scale(f"{collector}.optical_efficiency", case.any(0.55, 0.8))
    elif fault == "leaky collector":
        case.scale(f"{collector}.loss_coefficient", case.any(1.3, 1.8))
    else:
        case.scale(f"{store}.{loss}", case.any(1.7, 3.5))
        return "store_losses", store
    return "degraded_collector", collector


def _air_fault(case, fault, name):
    if fault == "damper leaks":
        case.fault(f"{name}_md1", "leak", case.any(0.1, 0.8))
        return "backflow", f"{name}_bed"
    if fault == "damper left open":
        for mode in ("idle", "furnace"):
            case.changes[f"control.{name}_mode.modes.{mode}.set.{name}_md1"] = "open"
        return "backflow", f"{name}_bed"
    if fault == "leak onto a sensor":
        point, way = [("top_duct", "bed.up_flow"), ("top_duct", "bed.flow"), ("fan_temp", "solar_fan.flow")][
            case.random.integers(3)
        ]
        leak = {"share": case.any(0.15, 0.4), "flow": f"{name}_{way}", "room": "30 degC"}
        case.part(f"{name}_{point}.leak", leak)
        return "duct_leak", f"{name}_{point}"
    if fault == "leak into a duct":
        case.fault(f"{name}_fan_leak", "leak", case.any(0.08, 0.25))
        return "duct_leak", f"{name}_fan_leak"
    if fault == "misplaced sensor":
        other = "office" if name == "basement" else "basement"
        places = [
            {"type": "wall_sensor", "at": f"{bed}_bed.plenum_temp", "room": "30 degC", "depth": f"{case.any(3, 15)} cm"}
            for bed in (name, other)
        ]
        places.append({"type": "sensor", "at": f"{name}_bed.bottom_temp"})
        case.changes.pop(f"plant.components.{name}_bed_temp.offset")
        case.part(f"{name}_bed_temp", places[case.random.integers(3)])
        return "misplaced_sensor", f"{name}_bed_temp"
    return _loop_fault(case, fault, f"{name}_solar_fan", f"{name}_collector", f"{name}_bed", "wall_loss")


def solar_air(random, *faults):
    """Its two systems have a fault each, or none."""
    sound = "misplaced sensor" in faults or random.random() < 0.5
    case = Case("solar-air", ("believed-sound",) if sound else (), random)
    case.season(date(2026, 10, 20), 165)
    for name, fault in zip(random.permutation(["basement", "office"]), faults, strict=False):
        case.faults.append((fault, *_air_fault(case, fault, name)))
    return case


def boiler_house(random, fault=None):
    as_shipped = fault in (None, "broken belt", "gravity flow") and random.random() < 0.5
    case = Case("boiler-house", () if as_shipped else WATCHED, random)
    case.season(date(2027, 4, 1), 170)
    if fault == "gravity flow":
        case.fault("solar_pump", "backflow", case.any(0.05, 0.25))
        case.faults.append((fault, "backflow", "tank"))
    elif fault == "crossed sensors":
        case.part("tank_top.at", "tank.bottom_temp")
        case.part("tank_temp.at", "tank.top_temp")
        case.faults.append((fault, "misplaced_sensor", "tank_top"))
    elif fault:
        case.faults.append((fault, *_loop_fault(case, fault, "solar_pump", "collector", "tank", "loss")))
    return case


def rock_bed(random, fault=None):
    """In hard winters. At other times the bed stays so near its room's temperature that it is left unchecked."""
    case = Case("heat-pump-rock-bed", ("worst-winter",), random)
    case.changes["plant.weather.mean"] = f"{case.any(12, 30):.1f} degF"
    if fault:
        case.part("bed.wall_loss", f"{case.any(1.5, 4):.1f} W/m²K")
        case.faults.append((fault, "store_losses", "bed"))
    return case


SHARED = ["broken belt", "falling flow", "dimmed collector", "leaky collector", "store losses"]
IN_AIR = [*SHARED, "damper leaks", "damper left open", "leak onto a sensor", "leak into a duct", "misplaced sensor"]


def cases(seed):
    """One round: each fault once, and four healthy weeks."""
    randoms = (np.random.default_rng([seed, number]) for number in range(100))
    for faults in [*next(randoms).permutation(IN_AIR).reshape(-1, 2).tolist(), [], []]:
        yield solar_air(next(randoms), *faults)
    for fault in [*SHARED, "gravity flow", "crossed sensors", None]:
        yield boiler_house(next(randoms), fault)
    for fault in ("store losses", None):
        yield rock_bed(next(randoms), fault)


@dataclass
class Score:
    """`tried` and `named` count by site and fault. `extra` are the wrong findings on plants that have a fault."""

    tried: Counter = field(default_factory=Counter)
    named: Counter = field(default_factory=Counter)
    healthy_weeks: int = 0
    false: list = field(default_factory=list)
    extra: list = field(default_factory=list)

    def add(self, case, log):
        results = list(against_baseline(case.baseline, log))
        found = {(each.kind, each.subject) for each in results if isinstance(each, Finding)}
        for fault, *name in case.faults:
            self.tried[case.site, fault] += 1
            self.named[case.site, fault] += tuple(name) in found
        self.healthy_weeks += not case.faults
        (self.extra if case.faults else self.false).extend(found - {tuple(name) for _, *name in case.faults})
        return results

    @property
    def false_per_month(self):
        return len(self.false) / (self.healthy_weeks * 7 / 30.4)

    def __str__(self):
        rows = [f"| {site} | {fault} | {self.named[site, fault]} of {n} |" for (site, fault), n in self.tried.items()]
        totals = f"named {self.named.total()} of {self.tried.total()}; extra {self.extra}"
        return "\n".join([*sorted(rows), totals, f"false in {self.healthy_weeks} healthy weeks: {self.false}"])
