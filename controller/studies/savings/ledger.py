"""Finds the use, its cost and CO₂, the comfort, the weather and the arm in a history's hourly ledger."""

from __future__ import annotations

from functools import cache

import numpy as np

from controller.history.figures import Hours, Sort, open_ledger, read_hours, things_in
from controller.studies.logs.source import LogSource
from controller.studies.savings.logs import COUNTS, Columns, arm_in, outdoor_in, read_log
from controller.studies.savings.measured import CO2, COMFORT, COST, ENERGY, Clock, Measured
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import a_few
from plant_models.foundation.quantities import HOUR
from plant_models.foundation.units import JOULES_PER_KWH
from plant_models.series.steps import Steps

Source = tuple[Sort, str]


def read_history(source: LogSource, columns: Columns, needs_arm: bool) -> Measured:
    """What the ledger lacks is taken from the history's trends, by the names of points and blocks."""
    assert source.history
    with open_ledger(source.history) as ledger:
        hours = read_hours(ledger)
    index, notes = hours.index, list[str]()
    meters, carriers = things_in(index, "meter"), things_in(index, "carrier")
    names = [*dict.fromkeys(name.strip() for text in columns.energy for name in text.split("+"))]
    if not len(hours.start) or not (set(names) <= {*meters, *carriers} if names else carriers):
        if not (columns.outdoor and names and (columns.arm or not needs_arm)):
            found = f"the meters in this history are {a_few([*meters])}" if meters else "this history has no meters"
            last = "--arm" if needs_arm else "--change"
            raise ValueError(f"{found}; to use points instead, name them with --energy, --outdoor and {last}")
        return read_log(source, columns)
    if columns.outdoor_log or columns.form:
        raise ValueError("--outdoor-log and --energy-is are for logs; leave them out, or export the figures first")

    trends, edges = cache(source.table), np.append(hours.start, hours.start[-1] + hours.length[-1])
    if columns.outdoor:
        outdoor = outdoor_in(trends(), columns.outdoor, notes)
    elif things_in(index, "outdoor"):
        outdoor = Steps(edges, hours.mean("outdoor", "outdoor"))
    else:
        raise ValueError("the figures have no outdoor temperature; name its point with --outdoor")
    sources: list[Source] = [("meter" if name in meters else "carrier", name) for name in names]
    rates = _rates(hours, sources)
    units = {ENERGY: "kWh", COST: index.settings["currency"], CO2: "kg", COMFORT: "K·h"}
    labels = [(meters | carriers)[name]["label"] for name in names] or [" and ".join(carriers)]
    steps = {key: Steps(edges, values) for key, values in rates.items()}
    measured = Measured(steps, outdoor, clock=Clock(index.zone), name=" + ".join(labels), units=units, form="meter")
    measured.notes = notes
    if needs_arm:
        kept = things_in(index, "mean")
        name = columns.arm or _only_trial([name for name in kept if name + COUNTS in kept])
        measured.arm = (
            Steps(edges, np.round(hours.mean("mean", name))) if name in kept else arm_in(trends(), name, notes)
        )
        if name + COUNTS in kept:
            counts = Steps(edges, hours.mean("mean", name + COUNTS))
            measured.counts, measured.trial = None if columns.arm else counts, kept[name]["label"]
            return measured.within_trial(counts)
    return measured


def _only_trial(trials: list[str]) -> str:
    if len(trials) > 1:
        raise ValueError(f"this history has the trials {a_few(trials)}; name one with --arm")
    if not trials:
        raise ValueError("this history has no trial; name the point or block of the arm with --arm, or give --change")
    return trials[0]


def _rates(hours: Hours, named: list[Source]) -> dict[str, Array]:
    """Each amount per second, in the hours that were wholly measured. With none `named`, that of all that is bought.

    As in a trial's verdict, what is sold counts in the cost alone, and a demand charge not at all.
    """
    bought = named or [("total", "bought")]
    paid = bought if named or "sold" not in things_in(hours.index, "total") else [*bought, ("total", "sold")]

    def rate(sources: list[Source], what: str) -> Array:
        whole = np.all([hours.is_whole(*each) for each in sources], axis=0)
        return np.where(whole, sum(hours.sums(*each, what) for each in sources) / hours.length, np.nan)

    def have(fact: str) -> bool:
        return all(things_in(hours.index, sort)[name][fact] for sort, name in bought)

    rates = {ENERGY: rate(bought, "energy") / JOULES_PER_KWH}
    if have("has_price"):
        rates[COST] = rate(paid, "cost") - rate(paid, "demand_cost")
    if have("has_co2"):
        rates[CO2] = rate(bought, "co2")
    if rooms := things_in(hours.index, "room"):
        missed, seconds = (sum(hours.sums("room", room, what) for room in rooms) for what in ("integral", "measured"))
        rates[COMFORT] = missed / np.where(np.greater(seconds, 0), seconds, np.nan) / HOUR
    return rates
