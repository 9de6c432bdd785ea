"""The energy signature: each day's energy against its mean outdoor temperature, from the ledger."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from controller.history.figures import Sort, as_figure, daily_weather, period_name, read_hours, spans_of, things_in
from controller.history.ledger import Index, Ledger
from controller.history.periods import year_before
from plant_models.foundation.declarations import suggest
from plant_models.foundation.units import JOULES_PER_KWH
from plant_models.physics.degree_days import fit_degree_days

_FEWEST_DAYS, _LEAST_RANGE = 10, 3.0  # for a line; the range is in K


class UnknownMeterError(ValueError):
    """The ledger has no meter or carrier of this name."""


def signature_source(index: Index, name: str | None) -> tuple[Sort, str]:
    """The meter of this name, or else the carrier. With no name, all that the site buys."""
    if name is None:
        return "total", "bought"
    meters, carriers = things_in(index, "meter"), things_in(index, "carrier")
    if name not in meters | carriers:
        raise UnknownMeterError(
            f"the figures have no meter or carrier '{name[:60]}'; {suggest(name, meters | carriers)}"
        )
    return "meter" if name in meters else "carrier", name


def _signature(ledger: Ledger, source: tuple[Sort, str], start: float, end: float) -> dict[str, Any]:
    index, days = ledger.index, []
    for first, last in spans_of(index, "year", start, end):  # a year at a time, to spare the memory
        spans = [span for span in spans_of(index, "day", max(start, first), min(end, last)) if span[1] <= index.until]
        if spans:
            hours = read_hours(ledger, spans[0][0], spans[-1][1])
            temps, counts = daily_weather(hours)
            counts &= hours.is_whole(*source, daily=True)
            energy = hours.by_day(hours.sums(*source, "energy")) / JOULES_PER_KWH
            days += np.column_stack([hours.days, temps, energy])[counts].tolist()
    starts, temps, energy = np.reshape(days, (-1, 3)).T
    fit, reason = None, None
    if not (things_in(index, "outdoor") and things_in(index, source[0]).get(source[1])):
        reason = "a signature needs a meter of what is bought, and the outdoor temperature; see `meters` and `figures`"
    elif len(days) < _FEWEST_DAYS:
        reason = f"a line needs {_FEWEST_DAYS} whole days that were measured, and there are {len(days)} so far"
    elif np.ptp(temps) < _LEAST_RANGE:
        reason = f"a line needs days whose mean outdoor temperatures differ by {_LEAST_RANGE:g} K or more"
    else:
        fit = max((fit_degree_days(temps, energy, cooling=each) for each in (False, True)), key=lambda f: f.r_squared)
    has_bend = fit and fit.balance is not None and temps.min() < fit.balance < temps.max()
    corners = np.array([temps.min(), *([fit.balance] if has_bend else []), temps.max()]) if fit else temps
    return {
        "days": [
            {
                "name": period_name(index, "day", day),
                "start": day,
                "mean_temp": as_figure(temp),
                "energy_kwh": as_figure(kwh),
            }
            | {"fitted_kwh": as_figure(fit.use(np.array(temp)).item()) if fit else None}
            for day, temp, kwh in zip(starts.tolist(), temps, energy, strict=True)
        ],
        "fit": fit
        and {
            "base_load_kwh": as_figure(fit.base_load, has_bend or not fit.slope),
            "kwh_per_degree_day": as_figure(fit.slope),
            "balance_temp": fit.balance if has_bend else None,
            "cooling": fit.cooling,
            "r_squared": round(fit.r_squared, 4),
            "line": [[as_figure(temp), as_figure(kwh)] for temp, kwh in zip(corners, fit.use(corners), strict=True)],
        },
        "reason": reason,
    }


def read_signature(
    ledger: Ledger, start: float = -math.inf, end: float = math.inf, meter: str | None = None
) -> dict[str, Any]:
    """Each whole, measured day's energy against its mean outdoor temperature, with a line, and the year before."""
    index, source = ledger.index, signature_source(ledger.index, meter)
    found, before = _signature(ledger, source, start, end), None
    if spans := spans_of(index, "day", start, end):
        before = _signature(ledger, source, *(year_before(utc, index.zone) for utc in (spans[0][0], spans[-1][1])))
    return {"meter": meter, **found, "year_before": before if before and before["days"] else None}
