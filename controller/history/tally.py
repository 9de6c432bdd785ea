"""Copies what the figures need from each scan. No other code of the ledger runs in the scan."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from controller.scan.block import Tick
from controller.scan.figures import air_temp
from controller.scan.meters import Meter
from controller.scan.program import Program
from controller.site.site import Site
from plant_models.foundation.units import ELECTRICITY, EXPORT

TIMES, OF_A_METER = 3, 15  # the values at the start of a row, and those of each meter after them


@dataclass(frozen=True)
class Plan:
    """What a row holds, by the keys of the ledger's things: its times, the `meters`, `rooms`, `means` and `runs`.

    Each meter has the totals that it is part of, and each run the value at which it is off.
    """

    settings: dict[str, Any]
    things: dict[str, dict[str, Any]]
    meters: dict[str, list[str]]
    rooms: list[str]
    means: list[str]
    runs: dict[str, float]


def _totals_of(meter: Meter, carrier: str) -> list[str]:
    if meter.part_of or not (meter.bought or meter.carrier == EXPORT):
        return []
    return ["total/bought", f"carrier/{carrier}"] if meter.bought else ["total/sold"]


class Tally:
    """Makes a row of numbers from a scan. The program must have been scanned, so that its meters have their keys."""

    def __init__(self, site: Site, program: Program) -> None:
        figures, keys, labels = program.figures, site.keys.figures, program.labels
        things: dict[str, dict[str, Any]] = {}

        def thing(sort: str, name: str, label: str, key: str = "", **facts: Any) -> str:
            things[key := f"{sort}/{key or name}"] = {"name": name, "label": site.scrub(label), **facts}
            return key

        meters = {}
        for meter in program.meters:
            carrier = site.scrub(meter.carrier)
            is_electric = meter.carrier in (ELECTRICITY, EXPORT)
            rates = {"has_price": meter.has_price, "has_co2": meter.has_co2, "is_electric": is_electric}
            role = {"carrier": carrier, "part_of": meter.part_of or None, "totalled": meter.name in figures.totalled}
            key = thing("meter", meter.name, meter.label, meter.key, is_counter=bool(meter.counter), **role, **rates)
            meters[key] = _totals_of(meter, carrier)
            for total in meters[key]:
                sort, name = total.split("/", 1)
                of_all: dict[str, Any] = {fact: has and things.get(total, rates)[fact] for fact, has in rates.items()}
                thing(sort, name, name, **of_all)
        kept = {
            f"{runner.name}.{part}".removesuffix("."): runner.part_slots[part] if part else runner.slot
            for runner in program.runners
            for part in runner.block.kept_by_hour
            if not part or part in runner.part_slots
        }
        rooms = [thing("room", room.name, room.label) for room in figures.rooms]
        means = [thing("outdoor", "outdoor", "outdoor temperature")] if figures.outdoor else []
        means += [thing("mean", name, labels.of(name)) for name in kept]
        runs = {thing("run", r.point.name, labels.of(r.point.name)): float(r.off) for r in figures.outputs}
        runs |= {thing("run", name, label): 0.0 for name, (label, _) in figures.runs.items()}
        settings = {
            "zone": str(site.keys.timezone),
            "currency": site.currency,
            "heating_base": keys.heating_base,
            "cooling_base": keys.cooling_base,
            "season_begins": keys.season_begins,
            "ratios": {name: asdict(r) | {"label": site.scrub(r.label)} for name, r in figures.ratios.items()},
        }
        self.plan = Plan(settings, things, meters, rooms, means, runs)
        self._meters = program.meters
        self._levels = [room.miss for room in figures.rooms]
        self._levels += [partial(air_temp, figures.outdoor)] if figures.outdoor else []
        self._slots = [*kept.values(), *(rules.point.slot for rules in figures.outputs)]
        self._conditions = [when.evaluate for _, when in figures.runs.values()]

    def row(self, tick: Tick) -> list[Any]:
        values = tick.values
        row: list[Any] = [tick.utc, tick.now, tick.dt]
        for m in self._meters:
            row += (*m.metered, *m.taken_back, *m.corrected, m.demand_cost, m.demand_at, m.booked_at)
            row += (m.is_trusted, m.is_measured, m.has_jumped)
        row += [level(values) for level in self._levels]
        row += [values[slot] for slot in self._slots]
        row += [condition(values) for condition in self._conditions]
        return row
