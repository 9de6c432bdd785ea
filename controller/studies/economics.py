"""A year of each column of a comparison: what it costs, and how soon it pays back."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from controller.site.tariff_keys import MEASURES, EconomicsKeys
from plant_models.quantities import DAY
from plant_models.units import tidy

Result = dict[str, Any]
Figures = dict[str, float | None]

FIGURES = ("capital_cost", "yearly_cost", "yearly_co2_kg", "extra_capital", "yearly_saving", "payback_years")
_YEAR = 365 * DAY
_ADD_UP = {"demand_cost", "starts", "valve_travel", *(measure.kpi for measure in MEASURES.values())}
_UNITS_THAT_ADD_UP = ("_kwh", "_kh", "_kg")


def length(result: Result) -> float:
    """Of a run, or of the days that a column is made of, in seconds."""
    if "days" in result:
        return float(sum(day["count"] for day in result["days"].values()) * DAY)
    return (datetime.fromisoformat(result["end"]) - datetime.fromisoformat(result["start"])).total_seconds()


def year_of_days(runs: Mapping[str, Result], counts: Mapping[str, float]) -> Result:
    """A column in which each run stands for its count of days. Of its KPIs, those that add up are kept."""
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
        "days": {name: {"count": counts[name], **run} for name, run in runs.items()},
    }


def times_a_year(result: Result) -> float:
    """Counted days are the whole year, and so is a leap year."""
    return 1.0 if "days" in result or _YEAR <= length(result) <= _YEAR + DAY else _YEAR / length(result)


def appraise(results: Mapping[str, Result], keys: Mapping[str, EconomicsKeys], baseline: str) -> dict[str, Figures]:
    """By column. A capital cost that is not given counts as zero. A payback that never comes is None."""
    columns: dict[str, Figures] = {}
    for name, result in results.items():
        own, times = keys[name], times_a_year(result)
        cost, co2 = result["kpi"]["cost"], result["kpi"]["co2_kg"]
        columns[name] = dict.fromkeys(FIGURES) | {
            "capital_cost": own.capital_cost,
            "yearly_cost": None if cost is None else cost * times + own.upkeep,
            "yearly_co2_kg": None if co2 is None else co2 * times,
        }
    base = columns.get(baseline)
    for column in columns.values():
        if base is None or column is base:
            continue
        if column["capital_cost"] is not None or base["capital_cost"] is not None:
            column["extra_capital"] = (column["capital_cost"] or 0.0) - (base["capital_cost"] or 0.0)
        if column["yearly_cost"] is not None and base["yearly_cost"] is not None:
            saving = column["yearly_saving"] = tidy(base["yearly_cost"] - column["yearly_cost"], 10)
            if column["extra_capital"] is not None and saving > 0:
                column["payback_years"] = max(column["extra_capital"], 0.0) / saving
    return {
        name: {figure: value and tidy(value, 10) for figure, value in column.items()}
        for name, column in columns.items()
    }


def never_pays(column: Figures) -> bool:
    extra, saving = column["extra_capital"], column["yearly_saving"]
    return extra is not None and saving is not None and extra > 0 >= saving
