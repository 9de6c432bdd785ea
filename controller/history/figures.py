"""Figures by hour, day, month, season and year, from the ledger. It needs no site.

with open_ledger(history_file) as ledger:
    hours = read_hours(ledger)             # arrays in SI
    reply = read_figures(ledger, "month")  # what the API gives
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from controller.history.ledger import Index, Ledger, hourly, open_ledger
from controller.history.periods import Periods, year_before
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import JOULES_PER_KWH, tidy
from plant_models.physics.degree_days import degree_days

__all__ = ["By", "Hours", "open_ledger", "read_figures", "read_hours"]

By = Literal["hour", "day", "month", "season", "year"]
Sort = Literal["meter", "carrier", "total", "outdoor", "room", "run", "mean", "site"]

WHOLE, _MOST = 0.95, 0.75  # shares of an hour or a day


def things_in(index: Index, sort: Sort) -> dict[str, dict[str, Any]]:
    """The things of one sort that the ledger has ever kept, by name, as they were last described."""
    return {thing["name"]: thing for key, thing in index.things.items() if key.startswith(f"{sort}/")}


@dataclass(frozen=True)
class Hours:
    """Every hour of the site's clock in a span. `start` is in Unix seconds, and only the last `length` may be short.

    | sort | names | sums, beside the seconds that were `measured` |
    | `meter` | the meters | `energy` in J, `cost`, its part `demand_cost`, `co2` in kg, and seconds `estimated` |
    | `total`, `carrier` | `bought` and `sold`; the bought carriers | the same |
    | `outdoor`, `mean` | `outdoor`; what blocks keep, such as `trial.counts` | the `integral` over time |
    | `room` | the comfort bands | the `integral` of the miss in K·s, and seconds `outside` |
    | `run` | what runs | the `integral`, which is the seconds that it ran, and `starts` |
    | `site` | `recorded` | none |
    """

    index: Index
    start: Array
    length: Array
    columns: dict[str, Array]

    @cached_property
    def _keys(self) -> dict[tuple[str, str], list[str]]:
        found = {("site", "recorded"): ["site/recorded"]}
        for key, thing in self.index.things.items():
            found.setdefault((key.partition("/")[0], thing["name"]), []).append(key)
        return found

    def sums(self, sort: Sort, name: str, what: str) -> Array:
        """One of a thing's sums. It is zero where nothing is known, so look at `share` too."""
        found = (self.columns.get(f"{key}/{what}") for key in self._keys.get((sort, name), ()))
        return sum((column for column in found if column is not None), np.zeros(len(self.start)))

    def seconds(self, sort: Sort, name: str) -> Array:
        """The time that was measured. An hour that was recorded twice, since the clock was put back, counts once."""
        return np.minimum(self.sums(sort, name, "measured"), self.length)

    def estimated(self, sort: Sort, name: str) -> Array:
        """The other seconds whose energy is known, since a counter has caught up on them."""
        return np.minimum(self.sums(sort, name, "estimated"), self.length - self.seconds(sort, name))

    def share(self, sort: Sort, name: str) -> Array:
        """The share of each hour that was measured."""
        return self.seconds(sort, name) / self.length

    def mean(self, sort: Sort, name: str) -> Array:
        """The mean over the measured part of each hour, or NaN if there is none."""
        return _divided(self.sums(sort, name, "integral"), self.sums(sort, name, "measured"))

    def is_whole(self, sort: Sort, name: str, daily: bool = False) -> Mask:
        """Whether the energy of each hour, or each day, is known well enough for a ratio or a signature.

        A counter's short gaps are allowed for. Or a COP would leave out defrosts, in which a heat meter falls.
        """
        sums = self.seconds(sort, name), self.estimated(sort, name), self.length
        measured, estimated, length = map(self.by_day, sums) if daily else sums
        return (measured + estimated >= WHOLE * length) & (measured >= _MOST * length)

    def by_day(self, sums: Array) -> Array:
        """Add hourly sums up to the site's `days`."""
        return np.add.reduceat(sums, np.searchsorted(self.start, self.days)) if len(sums) else sums

    @cached_property
    def days(self) -> Array:
        """The start of each day that has any of these hours."""
        return np.unique(Periods(self.index.zone, DAY).starts(self.start)) if len(self.start) else self.start


def _divided(above: Array, below: Array) -> Array:
    return above / np.where(below > 0, below, np.nan)


def read_hours(ledger: Ledger, start: float | None = None, end: float = math.inf) -> Hours:
    """The hours from the one that holds `start`, or from the ledger's first, up to `end` or to the ledger's last."""
    index = ledger.index
    start, end = index.since if start is None or math.isinf(start) else start, min(end, index.until)
    if start is None or start >= end:
        return Hours(index, np.empty(0), np.empty(0), {})
    edges = Periods(index.zone, HOUR).edges(start, max(start, end - 1e-3))
    length, columns = np.diff(np.minimum(edges, end)), hourly(ledger.sheets(edges[0], edges[-1] - 1).values(), edges)
    if (recorded := min(edges[-1], index.until) - edges[-2]) > length[-1]:
        for column in columns.values():
            column[-1] *= length[-1] / recorded
    return Hours(index, edges[:-1], length, columns)


def as_figure(value: float, known: object = True) -> float | None:
    return tidy(float(value), 10) + 0.0 if known and math.isfinite(value) else None


class _Summary:
    """Adds hours up to the figures of one period."""

    def __init__(self, hours: Hours) -> None:
        self._hours, self._index = hours, hours.index

    def _sum(self, sort: Sort, name: str, what: str) -> float:
        return float(self._hours.sums(sort, name, what).sum())

    def _share(self, seconds: Array) -> float:
        return round(float(seconds.sum() / max(self._hours.length.sum(), 1e-9)), 4)

    def measured(self, sort: Sort, name: str) -> float:
        return self._share(self._hours.seconds(sort, name))

    def energy(self, sort: Sort, name: str, thing: dict[str, Any]) -> dict[str, float | None]:
        energy, cost, demand, co2 = (self._sum(sort, name, each) for each in ("energy", "cost", "demand_cost", "co2"))
        estimated = self._hours.estimated(sort, name)
        known = energy or self._sum(sort, name, "measured") or estimated.any()
        return {
            "energy_kwh": as_figure(energy / JOULES_PER_KWH, known),
            "cost": as_figure(cost, cost or known) if thing["has_price"] else None,
            "demand_cost": as_figure(demand, demand or known) if thing["has_price"] else None,
            "co2_kg": as_figure(co2, known and thing["has_co2"]),
            "measured": self.measured(sort, name),
            "estimated": self._share(estimated),
        }

    def mean(self, sort: Sort, name: str) -> float | None:
        seconds = self._sum(sort, name, "measured")
        return as_figure(self._sum(sort, name, "integral") / (seconds or 1), seconds)

    def outdoor(self, has_days: bool) -> dict[str, float | None]:
        hours, settings = self._hours, self._index.settings
        temps, is_known = daily_weather(hours) if has_days else (np.empty(0), np.empty(0, bool))
        found = {"mean_temp": self.mean("outdoor", "outdoor")}
        for kind in ("heating", "cooling"):
            days = degree_days(temps, settings[f"{kind}_base"], kind == "cooling")
            if is_known.any():  # the running day counts for as much as has passed
                days *= hours.by_day(hours.length) / np.diff(Periods(self._index.zone, DAY).edges(*hours.days[[0, -1]]))
            found[f"{kind}_degree_days"] = as_figure(days[is_known].sum(), is_known.any())
        return found | {"measured": self.measured("outdoor", "outdoor")}

    def ratio(self, of: list[str], per: list[str]) -> dict[str, float | None]:
        hours = self._hours
        counts = np.all([hours.is_whole("meter", name) for name in (*of, *per)], axis=0)
        above, below = (sum(hours.sums("meter", name, "energy")[counts].sum() for name in side) for side in (of, per))
        return {"value": as_figure(above / (below or 1), below > 0), "measured": self._share(hours.length[counts])}

    def amounts(self, sort: Sort, name: str, **units: tuple[str, float]) -> dict[str, float | None]:
        known = self._sum(sort, name, "measured")
        found = {key: as_figure(self._sum(sort, name, what) / unit, known) for key, (what, unit) in units.items()}
        return found | {"measured": self.measured(sort, name)}

    def figures(self, has_days: bool) -> dict[str, Any]:
        index = self._index
        totals = {name: self.energy("total", name, thing) for name, thing in things_in(index, "total").items()}
        cost, earned = (totals.get(name, {}).get("cost") for name in ("bought", "sold"))
        runs = {
            name: self.amounts("run", name, hours=("integral", HOUR), starts=("starts", 1))
            for name in things_in(index, "run")
        }
        return {
            "measured": self.measured("site", "recorded"),
            "total": totals.get("bought"),
            "sold": totals.get("sold"),
            "net_cost": None if cost is None else as_figure(cost + (earned or 0.0)),
            "carriers": {name: self.energy("carrier", name, t) for name, t in things_in(index, "carrier").items()},
            "meters": {name: self.energy("meter", name, thing) for name, thing in things_in(index, "meter").items()},
            "outdoor": self.outdoor(has_days) if things_in(index, "outdoor") else None,
            "ratios": {name: self.ratio(r["of"], r["per"]) for name, r in index.settings["ratios"].items()},
            "runs": {name: run | {"starts": run["starts"] and round(run["starts"])} for name, run in runs.items()},
            "comfort": {
                name: self.amounts("room", name, hours_outside=("outside", HOUR), kelvin_hours=("integral", HOUR))
                for name in things_in(index, "room")
            },
            "means": {
                name: {"value": self.mean("mean", name), "measured": self.measured("mean", name)}
                for name in things_in(index, "mean")
            },
        }


def daily_weather(hours: Hours) -> tuple[Array, Mask]:
    """Each day's mean outdoor temperature, and whether enough of the day was measured."""
    integral, seconds = (hours.by_day(hours.sums("outdoor", "outdoor", what)) for what in ("integral", "measured"))
    return _divided(integral, seconds), seconds >= _MOST * hours.by_day(hours.length)


def periods_of(index: Index, by: By) -> Periods:
    if by in ("hour", "day"):
        return Periods(index.zone, HOUR if by == "hour" else DAY)
    month, day = index.settings.get("season_begins", (1, 1)) if by == "season" else (1, 1)
    return Periods(index.zone, months=1 if by == "month" else 12, begins=(month, day))


def spans_of(index: Index, by: By, start: float = -math.inf, end: float = math.inf) -> list[tuple[float, float]]:
    """The whole periods that reach into the time from `start` to just before `end`, as far as the ledger goes."""
    first, last = max(start, index.since or math.inf), min(max(end - 1e-3, start), index.until - 1e-3)
    return list(pairwise(periods_of(index, by).edges(first, last).tolist())) if first <= last else []


def period_name(index: Index, by: By, start: float) -> str:
    local = datetime.fromtimestamp(start, index.zone)
    if by == "season" and (local.month, local.day) != (1, 1):
        return f"{local.year}/{(local.year + 1) % 100:02}"
    return local.strftime({"hour": "%Y-%m-%d %H:%M", "day": "%Y-%m-%d", "month": "%Y-%m"}.get(by, "%Y"))


def _period(ledger: Ledger, by: By, start: float, end: float, until: float) -> dict[str, Any]:
    head = {"name": period_name(ledger.index, by, start), "start": start, "end": end, "complete": until >= end}
    return head | _Summary(read_hours(ledger, start, min(end, until))).figures(has_days=by != "hour")


def each_period(
    ledger: Ledger, by: By, spans: list[tuple[float, float]], compare: bool = True
) -> Iterator[dict[str, Any]]:
    """The figures of each span. The running one is compared with just as much of the year before."""
    index = ledger.index
    for start, end in spans:
        period, before = _period(ledger, by, start, end, index.until), None
        if compare and index.since is not None and index.since < year_before(end, index.zone) + HOUR:
            first, last = periods_of(index, by).edges(*[year_before(start, index.zone)] * 2).tolist()
            until = last if period["complete"] else year_before(index.until, index.zone)
            is_same = (
                by in ("season", "year") or period_name(index, by, first)[4:] == period["name"][4:]
            )  # not 29 February
            if is_same and max(first, index.since) < min(last, until):
                before = _period(ledger, by, first, last, until)
        yield period | {"year_before": before}


def describe(index: Index) -> dict[str, Any]:
    """What the figures are of, and from when they exist."""
    settings = index.settings

    def labelled(sort: Sort, *facts: str) -> dict[str, dict[str, Any]]:
        return {name: {key: t[key] for key in ("label", *facts)} for name, t in things_in(index, sort).items()}

    return {
        "since": index.since and round(index.since, 3),
        "until": index.since and round(index.until, 3),
        "timezone": str(index.zone),
        "currency": settings.get("currency") or None,
        "heating_base": as_figure(settings.get("heating_base", math.nan)),
        "cooling_base": as_figure(settings.get("cooling_base", math.nan)),
        "about": {
            "meters": labelled("meter", "carrier", "totalled", "part_of", "is_electric"),
            "ratios": settings.get("ratios", {}),
            "runs": labelled("run"),
            "comfort": labelled("room"),
            "means": labelled("mean"),
        },
    }


def read_figures(ledger: Ledger, by: By, start: float = -math.inf, end: float = math.inf) -> dict[str, Any]:
    """The figures of the periods that reach into a span, as the API gives them."""
    periods = each_period(ledger, by, spans_of(ledger.index, by, start, end))
    return {"by": by, **describe(ledger.index), "periods": list(periods)}
