"""Runs a control on a building, scores the run, and chooses the rivals."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import numpy as np
import pandas as pd
import stoker

from controller.scan.calendar import parse_days
from tests.energyplus import sites
from tests.energyplus.buildings import BUILDINGS, SET_BACK
from tests.energyplus.coupling import couple, model_of
from tests.energyplus.envelope import STEP, as_text
from tests.support import rivals
from tests.support.rivals import FIRST_DAY, LAST_DAY, Score, Settings, Tried

CACHE = Path(os.environ.get("STOKER_ENERGYPLUS_CACHE") or Path(gettempdir(), "stoker-energyplus"))
CURVE_SHARES = (0.55, 0.7, 0.85, 1.0, 1.2)
_HOURS = STEP / 3600


def record(building, days, step, controller, watched=()):
    """A row for each step, by the time at its end: EnergyPlus's true values, and what the controller then wrote.

    `step` gives the controller its readings and lets it scan. `controller` then holds the outputs.
    """
    rows, seen, outputs = [], sites.readings(building), sites.outputs(building)

    def answer(values):
        step({name: values[name] for name in seen})
        written = {name: controller[name] for name in outputs}
        rows.append(values | written | {name: controller[name] for name in watched})
        return written

    couple(building, days, answer)
    times = pd.Timestamp(building.start) + pd.to_timedelta(STEP * np.arange(1, len(rows) + 1), "s")
    table = pd.DataFrame(rows, times.rename("time"))
    starts, (low, high) = times - pd.Timedelta(STEP, "s"), building.band
    is_occupied = np.full(len(times), not building.occupied)
    for weekdays, (first, last) in (building.occupied or {}).items():
        is_occupied |= starts.day_of_week.isin(parse_days(weekdays)) & (starts.hour >= first) & (starts.hour < last)
    in_peak = (starts.hour >= sites.PEAK_HOURS[0]) & (starts.hour < sites.PEAK_HOURS[1])
    return table.assign(low=np.where(is_occupied, low, SET_BACK), high=high, in_peak=in_peak)


def run(building, control, days=LAST_DAY, has_peak=True, settings=()):
    """A run in this process. With the block, the table also has its value, error, trouble and reason."""
    with TemporaryDirectory() as folder:
        rig = stoker.Rig(sites.load(sites.write_site(folder, building, control, has_peak), settings), step=f"{STEP} s")
    watched, alarms = ("heating", "heating.error") if "heating" in control else (), []

    def step(readings):
        rig.set(**readings).advance()
        alarms.append("; ".join(rig.alarms.values()))

    return record(building, days, step, rig, watched).assign(alarms=alarms)


def figures(building, table, first_day=FIRST_DAY):
    """Energy in kWh, discomfort in K h as the mean of the zones, and the travel of all outputs in whole ranges."""
    table = table.iloc[(first_day - 1) * 86400 // STEP :]
    temps, energy = table[[f"{zone}_temp" for zone in building.zones]], table["source_power"] * _HOURS / 1000
    moves = [table[name].diff().abs().sum() / (top - bottom) for name, (bottom, top) in sites.outputs(building).items()]
    return {
        "energy": energy.sum(),
        "in_peak": energy[table["in_peak"]].sum(),
        "heat": table["source_heat"].sum() * _HOURS / 1000,
        "cold": temps.rsub(table["low"], axis=0).clip(lower=0).mean(axis=1).sum() * _HOURS,
        "warm": temps.sub(table["high"], axis=0).clip(lower=0).mean(axis=1).sum() * _HOURS,
        "travel": sum(moves),
    }


def score(found, has_peak):
    cost = sites.PRICE * found["energy"] + has_peak * (sites.PEAK_PRICE - sites.PRICE) * found["in_peak"]
    return Score(cost, found["cold"] + found["warm"], found["travel"])


@cache
def _model_text(name):
    return as_text(model_of(BUILDINGS[name], LAST_DAY))


def rival_figures(building, control):
    """A rival does not look at the price, so one run serves both tariffs. It is kept on disk, by model and control."""
    key = hashlib.sha256((_model_text(building.name) + json.dumps(control)).encode()).hexdigest()[:16]
    if not (path := CACHE / f"{building.name}-{key}.json").exists():
        found = figures(building, run(building, control))
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found), encoding="utf-8")
    return json.loads(path.read_text(encoding="utf-8"))


def rival_control(building, share, settings):
    return sites.above_dew_point(building, rivals.control(sites.for_rivals(building, share), settings))


def sound_curve(building):
    """The share of the design curve that a careful owner would settle on, by the rule that chooses the rivals."""
    settings = Settings(2, 8, 0.7, early_start=24 if building.occupied else 0)
    controls = {share: rival_control(building, share, settings) for share in CURVE_SHARES}
    tried = [Tried(share, score(rival_figures(building, each), False)) for share, each in controls.items()]
    return rivals.choose(tried).settings


def chosen_rivals(building, has_peak):
    def scored(control):
        return score(rival_figures(building, sites.above_dew_point(building, control)), has_peak)

    return rivals.rivals(sites.for_rivals(building, sound_curve(building)), scored, has_peak)
