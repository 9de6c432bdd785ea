"""The yearly cost, payback and net present value of each column of a comparison."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import accumulate
from typing import Any

from controller.planning.tariffs.rates import MEASURES
from controller.simulation.bills import Figures, combine
from controller.site.sections.economics import MOST_YEARS, EconomicsKeys
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import tidy

Result = dict[str, Any]
_YEAR = 365 * DAY
_WHOLE_YEAR = 360 * DAY  # ten times 365 d is some leap days short of ten years
_EMISSIONS = [measure.kpi for name, measure in MEASURES.items() if name != "price"]
_ADD_UP = {"demand_cost", "starts", "valve_travel", *(measure.kpi for measure in MEASURES.values())}
_UNITS_THAT_ADD_UP = ("_kwh", "_kh", "_kg")


def balances(capital: float, savings: Sequence[float], rate: float, years: int) -> list[float]:
    """The net present value after n = 0 to `years` years: -capital + the sum of saving(k) / (1 + rate)^k to k = n.

    Each saving comes at the end of its year. The last of `savings` repeats.
    """
    present = (savings[min(year, len(savings)) - 1] / (1 + rate) ** year for year in range(1, years + 1))
    return list(accumulate(present, initial=0.0 - capital))


def break_even(course: Sequence[float]) -> float | None:
    """The years until the `balances` stay at or above zero, interpolated within a year. None if they end below."""
    if course[-1] < 0:
        return None
    last = max((year for year, balance in enumerate(course) if balance < 0), default=None)
    return 0.0 if last is None else last + course[last] / (course[last] - course[last + 1])


def length(result: Result) -> float:
    """The length in seconds of a run, or of all the counted days of a column."""
    if "days" in result:
        return float(sum(day["count"] for day in result["days"].values()) * DAY)
    return (datetime.fromisoformat(result["end"]) - datetime.fromisoformat(result["start"])).total_seconds()


def year_of_days(runs: Mapping[str, Result], counts: Mapping[str, float]) -> Result:
    """Build a year from typical days, each weighted by its count. Only the peak and KPIs that add up are kept."""
    weighted = [(run["kpi"], counts[name] * DAY / length(run)) for name, run in runs.items()]
    kpis: Figures = {}
    for name in weighted[0][0]:
        values = [kpi.get(name) for kpi, _ in weighted]
        if name == "peak_kw":
            kpis[name] = max(values)
        elif name in _ADD_UP or name.endswith(_UNITS_THAT_ADD_UP):
            kpis[name] = None if None in values else tidy(sum(kpi[name] * weight for kpi, weight in weighted), 10)
    return {
        "site": next(iter(runs.values()))["site"],
        "kpi": kpis,
        "by_carrier": combine([(run["by_carrier"], counts[name] * DAY / length(run)) for name, run in runs.items()]),
        "days": {name: {"count": counts[name], **run} for name, run in runs.items()},
    }


def times_a_year(result: Result) -> float:
    """The factor that scales a shorter run up to 365 days. It is 1 for a year that is built from counted days."""
    return 1.0 if "days" in result else max(1.0, _YEAR / length(result))


def is_whole_year(year: Result) -> bool:
    return length(year) >= _WHOLE_YEAR


def _by_year(result: Result, kpi: str) -> list[float | None]:
    """A KPI in each whole year of a run. A run of less than a year is scaled up to one."""
    years = [(year[kpi], year) for year in result.get("by_year", ()) if is_whole_year(year)]
    return [value and value * times_a_year(span) for value, span in years or [(result["kpi"][kpi], result)]]


class Appraisal:
    """Appraises each column as an investment against the baseline. A missing capital cost counts as zero."""

    def __init__(self, results: Mapping[str, Result], keys: Mapping[str, EconomicsKeys], baseline: str) -> None:
        self._results, self._keys, self._baseline = results, keys, baseline

    def _costs(self, name: str) -> list[float | None]:
        upkeep = self._keys[name].upkeep
        return [None if cost is None else cost + upkeep for cost in _by_year(self._results[name], "cost")]

    def _savings(self, name: str) -> list[float]:
        """The saving in each year of the longer run. The shorter repeats its last year. Empty if a cost is unknown."""
        if name == self._baseline or self._baseline not in self._results:
            return []
        base, own, savings = self._costs(self._baseline), self._costs(name), []
        for year in range(max(len(base), len(own))):
            before, after = base[min(year, len(base) - 1)], own[min(year, len(own) - 1)]
            if before is None or after is None:
                return []
            savings.append(tidy(before - after, 10))
        return savings

    def _extra_capital(self, name: str) -> float | None:
        if name == self._baseline or self._baseline not in self._results:
            return None
        own, base = self._keys[name].capital_cost, self._keys[self._baseline].capital_cost
        return None if own is None and base is None else (own or 0.0) - (base or 0.0)

    def _terms(self, name: str) -> EconomicsKeys:
        """The keys that give the discount rate and lifetimes: the column's, or the baseline's if it has no rate."""
        own = self._keys[name]
        return self._keys.get(self._baseline, own) if own.discount_rate is None else own

    def unsettled(self, name: str) -> bool:
        """Whether the yearly saving changed by over a tenth in the run's last year."""
        last = self._savings(name)[-2:]
        return len(last) == 2 and not math.isclose(*last, rel_tol=0.1)

    def course(self, name: str) -> list[float]:
        """The net present value after each year from 0 to the longest lifetime. Empty if there is none."""
        terms, savings = self._terms(name), self._savings(name)
        if terms.discount_rate is None or not savings:
            return []
        return balances(self._extra_capital(name) or 0.0, savings, terms.discount_rate, max(terms.lifetime_years))

    def figures(self, name: str) -> Figures:
        """A column's appraisal. Yearly figures are of the last whole year. A payback that never comes is None."""
        result, terms = self._results[name], self._terms(name)
        extra, savings = self._extra_capital(name), self._savings(name)
        saving = savings[-1] if savings else None
        figures: Figures = {
            "capital_cost": self._keys[name].capital_cost,
            "yearly_cost": self._costs(name)[-1],
            **{f"yearly_{kpi}": _by_year(result, kpi)[-1] for kpi in _EMISSIONS if kpi in result["kpi"]},
            "extra_capital": extra,
            "yearly_saving": saving,
            "payback_years": max(extra, 0.0) / saving if extra is not None and saving and saving > 0 else None,
        }
        course = self.course(name)
        if course:
            figures["discount_rate"] = terms.discount_rate
        if extra is not None and (course or len(savings) > 1):  # otherwise it is the simple payback again
            figures["break_even_years"] = break_even(balances(extra, savings, terms.discount_rate or 0.0, MOST_YEARS))
        figures |= {f"npv_{years}_years": course[years] for years in sorted(terms.lifetime_years) if course}
        return {figure: value and tidy(value, 10) for figure, value in figures.items()}


def never_comes(figure: str, column: Figures) -> bool:
    """Whether this figure of a column has no value because the column never pays back."""
    if figure == "payback_years":
        extra, saving = column["extra_capital"], column["yearly_saving"]
        return extra is not None and saving is not None and extra > 0 >= saving
    return figure == "break_even_years" and figure in column and column[figure] is None
