"""Seeded weeks of the examples, healthy and with faults, and the score of `diagnose` on them.

`python -m tests.support.diagnosis_campaign FIRST LAST` prints the table for those seeds.
"""

import json
import sys
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.studies.diagnosis.diagnose import diagnose
from plant_models.foundation.units import TEMPERATURE
from tests.support.logs import emulated_log

DAY = 86400
MONTH = 30 * DAY
FIRST_SEED = 101  # the thresholds were set on lower ones
# Days in a healthy run, and the step.
EXAMPLES = {
    "boiler-house": (7, "1 min"),
    "solar-air": (5, "2 min"),
    "heat-pump": (5, "2 min"),
    "heat-pump-tank": (5, "3 min"),
    "heat-pump-rock-bed": (5, "3 min"),
    "district-tank": (7, "15 min"),
    "chp-borehole": (7, "10 min"),
    "hybrid-hydronic": (4, "1 min"),
}
NORMALS = {
    "temperature": [f"{t} degC" for t in (-4, -2, 3, 9, 15, 21, 25, 24, 18, 11, 4, -2)],
    "sun": [f"{s} kWh/m²" for s in (1.6, 2.5, 3.5, 4.5, 5.4, 6, 6, 5.2, 4, 2.7, 1.6, 1.3)],
}
CONDENSING = {
    "plant.components.gas_boiler": {
        "type": "condensing_boiler",
        "output": "24 kW",
        "capacitance": "400 kJ/K",
        "initial": "45 degC",
    },
    "devices.panel.points.return_temp": {"table": "input", "address": 5, "type": "int16", "scale": 0.1, "unit": "degC"},
    "plant.components.return_temp": {"type": "sensor", "at": "gas_boiler.inlet_temp", "lag": "10 s"},
}


@dataclass
class Run:
    """`site` is what `diagnose` is told of, and `faults` the further changes that only the emulated plant has."""

    example: str
    month: int
    days: int
    faults: dict = field(default_factory=dict)
    expected: set = field(default_factory=set)
    site: dict = field(default_factory=dict)


def faulty_runs(random):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def fault(on, kind, size=None, latest=40):
        at = f"{random.integers(min(24, latest // 2), latest)} h"
        return {f"faults.{on}": {"on": on, "kind": kind, "at": at} | ({"size": size} if size else {})}

    def degrees(low, high):
        return f"{random.uniform(low, high):.1f} degC"

    def kelvins(low, high):
        return f"{random.uniform(low, high):.2f} K"

    def on_off(dead_band):
        keys = {"measured": "supply_temp", "setpoint": "supply_target", "dead_band": dead_band, "drives": "burner"}
        return {"control.firing": {"type": "thermostat", **keys}}

    shop, other_shop = (f"shop_{n}" for n in random.permutation(4)[:2] + 1)
    zone, other_zone = random.permutation(["basement", "office"]).tolist()
    boiler = pick("electric_boiler", "gas_boiler")
    stopped, how = pick(("burner", ("stuck", "0 %")), ("heating_pump", ("broken_belt",)))
    # Each is an example, a month, and the changes that make each fault. Then come any changes to its site.
    plans = [
        ("boiler-house", pick(3, 4, 10), {
            ("no_reset", "supply_temp"): {"control.supply_target.curve": [["0 degC", degrees(66, 80)]]},
            ("never_condenses", "return_temp"): {},
            ("no_effect", "solar_pump"): fault("solar_pump", "broken_belt"),
        }, CONDENSING),
        ("boiler-house", pick(2, 3, 11), {
            ("hunting", "burner"): {"control.firing.band": kelvins(1, 2)},
            ("collector_loss", "solar_pump"): {"control.solar_charge.off_below": kelvins(-15, -6)},
            ("stuck_sensor", "room_temp"): fault("room_temp", "stuck"),
        }, {}),
        ("boiler-house", pick(1, 2, 3, 12), {
            ("collector_loss", "solar_pump"): fault("solar_pump", "stuck", "100 %"),
            ("no_effect", stopped): fault(stopped, *how),
        }, {}),
        ("boiler-house", pick(1, 2, 11, 12), {
            ("short_cycling", "burner"): on_off(kelvins(2, 6)),
            ("dead_sensor", "collector_temp"): fault("collector_temp", "open"),
        }, on_off("15 K")),
        ("heat-pump", pick(7, 8), {
            ("short_cycling", "compressor"): {"control.cooling_call.dead_band": kelvins(0.03, 0.1)},
            ("stuck_sensor", "outdoor_temp"): fault("outdoor_temp", "stuck"),
        }, {}),
        (pick("heat-pump", "heat-pump-tank"), pick(7, 8), {
            ("no_effect", "compressor"): fault("compressor", "stuck", "0 %"),
        }, {}),
        ("solar-air", pick(1, 2, 12), {
            ("no_effect", "hall_furnace"): fault("hall_furnace", "stuck", "0 %"),
            ("stuck_sensor", f"{zone}_plate_temp"): fault(f"{zone}_plate_temp", "stuck"),
            ("dead_sensor", f"{other_zone}_top_duct"): fault(f"{other_zone}_top_duct", "open"),
        }, {}),
        ("district-tank", pick(1, 2, 12), {("no_effect", boiler): fault(boiler, "stuck", "0 %")}, {}),
        ("chp-borehole", pick(6, 7, 8), {("no_effect", "charge_pump"): fault("charge_pump", "broken_belt")}, {}),
        ("hybrid-hydronic", pick(1, 2, 12), {
            ("saturated_valve", f"{shop}_valve"): fault(f"{shop}_valve", "stuck", f"{random.uniform(0, 8):.0f} %", 12),
            ("stuck_sensor", f"{other_shop}_temp"): fault(f"{other_shop}_temp", "stuck", latest=24),
            ("hunting", "mixing_valve"): {"control.floor_loop.band": kelvins(3, 8)},
        }, {"control.use_heat_pump.value": False}),
    ]  # fmt: skip
    for example, month, faults, site in plans:
        changes = {path: value for each in faults.values() for path, value in each.items()}
        yield Run(example, month, 2 if example == "hybrid-hydronic" else 4, changes, set(faults), site)


def _settings(changes):
    return [f"{path}={json.dumps(value)}" for path, value in changes.items()]


def emulate(run, random):
    """The site as its file has it, and the log of a plant whose weather, losses and sensors differ from that."""
    days, step = run.days, EXAMPLES[run.example][1]
    site = load_site(run.example, [Setting(text) for text in _settings(run.site)])
    weather = site.plant.weather
    if weather["type"] != "normals":
        weather = {"type": "normals", **NORMALS} | {k: weather[k] for k in ("latitude", "longitude") if k in weather}
    changes = {"plant.weather": dict(weather) | {"seed": int(random.integers(1000))}}
    noise, written_once = random.uniform(0.01, 0.08), site.path.read_text()
    for name, keys in site.plant.components.items():
        if f" {name}:" not in written_once and name not in str(run.site):  # it is made by a `repeat`
            continue
        if keys["type"] == "sensor":  # so that the control sees noise too
            changes[f"plant.components.{name}.noise"] = f"{noise:.3f} K"
        for key in sorted({"shell_conductance", "loss_coefficient", "flow", "conductance"} & keys.keys()):
            number, unit = str(keys[key]).split(" ", 1)
            if not unit.startswith("*"):
                changes[f"plant.components.{name}.{key}"] = f"{float(number) * random.uniform(0.85, 1.15):.4g} {unit}"
    start = f"2027-{run.month:02}-{random.integers(1, 22):02}"
    settings = _settings(run.site) + _settings(changes) + _settings(run.faults)
    log = emulated_log(run.example, *settings, start=start, duration=f"{days} d", step=step, settle="0 s")
    return site, _with_noise(log, run, noise, random)


def _with_noise(log, run, noise, random):
    """Readings get noise and steps of 0.1 K or 0.01 K, except where the emulator has frozen them."""
    traces, digits = dict(log.traces), random.integers(1, 3)
    for name, trace in traces.items():
        if trace.kind == TEMPERATURE and "setting" not in name:
            noisy = trace.values + random.normal(0, noise, len(log))
            if (fault := run.faults.get(f"faults.{name}")) and fault["kind"] == "stuck":
                frozen = log.times > log.times[0] + int(fault["at"].split()[0]) * 3600
                noisy[frozen] = trace.values[frozen]
            traces[name] = replace(trace, values=noisy.round(digits))
    return replace(log, traces=traces)


def spoilt(site, log, random):
    """Copies of a healthy log, each with one fault of a sensor or of the clock."""
    sensors = [name for name, trace in log.traces.items() if trace.kind == TEMPERATURE and "setting" not in name]
    rows = np.arange(len(log))

    def changed(kind, change):
        name, first = sensors[random.integers(len(sensors))], int(random.uniform(0.2, 0.6) * len(log))
        values = np.where(rows < first, log[name], change(log[name], first))
        return replace(log, traces=log.traces | {name: replace(log.traces[name], values=values)}), {(kind, name)}

    def spikes(values, first):
        return values + (random.random(len(log)) < 20 / len(log)) * random.choice([-1, 1]) * random.uniform(45, 150)

    yield changed("stuck_sensor", lambda values, first: values[first])
    yield changed("dead_sensor", lambda values, first: random.choice([np.nan, -127.0, 3276.7]))
    yield changed("implausible_sensor", spikes)
    scheduled = site.name in ("solar-air", "district-tank")
    hours = random.choice([-1, 1]) * (random.integers(1, 3) if scheduled else random.integers(5, 10))
    yield replace(log, times=log.times + hours * 3600.0), {("shifted_clock", "clock")}


@dataclass
class Score:
    made: Counter = field(default_factory=Counter)
    named: Counter = field(default_factory=Counter)
    missed: list = field(default_factory=list)
    beside: list = field(default_factory=list)  # further findings in a run with faults
    false: list = field(default_factory=list)
    failed: list = field(default_factory=list)
    healthy_months: float = 0.0

    def add(self, label, site, log, expected):
        diagnosis = diagnose(log, site, model=False)
        found = {(finding.kind, finding.subject) for finding in diagnosis.findings}
        self.made.update(kind for kind, _ in expected)
        self.named.update(kind for kind, _ in expected & found)
        self.missed += [(label, *each) for each in expected - found]
        (self.beside if expected else self.false).extend((label, *each) for each in found - expected)
        self.failed += [(label, each) for each in diagnosis.unchecked if "failed" in each.why]
        self.healthy_months += 0 if expected else log.duration / MONTH

    def table(self):
        rows = [f"| `{kind}` | {count} | {self.named[kind]} |" for kind, count in sorted(self.made.items())]
        rows.append(f"| all | {self.made.total()} | {self.named.total()} |")
        rows.append(f"{len(self.false)} false findings in {self.healthy_months:.1f} healthy plant-months")
        lists = {"missed": self.missed, "beside": self.beside, "false": self.false, "failed": self.failed}
        return "\n".join(rows + [f"{name}: {each}" for name, found in lists.items() for each in found])


def cases(seed):
    random = np.random.default_rng(seed)
    for example, (days, _) in EXAMPLES.items():
        run = Run(
            example,
            int(random.integers(1, 13)),
            days,
            site=CONDENSING if example == "boiler-house" and seed % 2 else {},
        )
        site, log = emulate(run, random)
        yield f"{seed} {example} month {run.month}", site, log, set()
        for copy, expected in spoilt(site, log, random):
            yield f"{seed} {example} month {run.month}", site, copy, expected
    for run in faulty_runs(random):
        yield f"{seed} {run.example} month {run.month}", *emulate(run, random), run.expected


def campaign(seeds):
    score = Score()
    for seed in seeds:
        for case in cases(seed):
            score.add(*case)
    return score


if __name__ == "__main__":
    print(campaign(range(int(sys.argv[1]), int(sys.argv[2]) + 1)).table())
