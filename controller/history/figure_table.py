"""The figures and the signature as the rows of a CSV file, in metric or US units."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from controller.history.figures import Sort, things_in
from controller.history.ledger import Index
from controller.history.signature import signature_source
from controller.site.unit_systems import System
from plant_models.foundation.units import parse_unit, tidy

Cells = dict[str, float | str | None]

_UNITS = {  # by a figure's key in the API: its column's name, and its metric and its US unit
    "energy_kwh": ("energy", "kWh", "kBtu"),
    "fitted_kwh": ("fitted", "kWh", "kBtu"),
    "co2_kg": ("co2", "kg", "lb"),
    "mean_temp": ("mean_temp", "degC", "degF"),
    "heating_degree_days": ("heating_degree_days", "K*d", "delta_degF*d"),
    "cooling_degree_days": ("cooling_degree_days", "K*d", "delta_degF*d"),
    "kelvin_hours": ("degree_hours", "K*h", "delta_degF*h"),
    "hours": ("running", "h", "h"),
    "hours_outside": ("outside", "h", "h"),
}
_SORTS: dict[str, Sort] = {"meters": "meter", "carriers": "carrier"}
_TOTALS = {"total": "bought", "sold": "sold"}


class FigureTable:
    """Gives each figure a heading with its unit. Electricity stays in kWh in US units."""

    def __init__(self, index: Index, system: System | None) -> None:
        self._index, self._is_us = index, system == "us"
        self._things = {section: things_in(index, sort) for section, sort in _SORTS.items()}
        self._totals = things_in(index, "total")

    def _cells(self, prefix: str, figures: Mapping[str, Any], thing: Mapping[str, Any]) -> Cells:
        cells: Cells = {}
        for key, value in figures.items():
            name, unit, us_unit = _UNITS.get(key, (key, "", ""))
            if self._is_us and unit != us_unit and not (unit == "kWh" and thing.get("is_electric")):
                if value is not None:
                    value = tidy(parse_unit(us_unit).from_si(parse_unit(unit).to_si(value)), 10)
                unit = us_unit
            unit = self._index.settings["currency"] if key.endswith("cost") else unit
            cells[f"{prefix}{name}" + f" [{unit}]" * bool(unit)] = value
        return cells

    def _time(self, utc: float) -> str:
        return datetime.fromtimestamp(utc, self._index.zone).isoformat(timespec="seconds")

    def _period(self, period: Mapping[str, Any]) -> Cells:
        cells: Cells = {
            "period": period["name"],
            "start": self._time(period["start"]),
            "end": self._time(period["end"]),
        }
        cells |= {"complete": int(period["complete"]), "measured": period["measured"]}
        for section in ("total", "sold", "outdoor"):
            cells |= self._cells(f"{section}.", period[section] or {}, self._totals.get(_TOTALS.get(section, ""), {}))
        cells |= self._cells("", {"net_cost": period["net_cost"]} if period["sold"] else {}, {})
        for section in ("carriers", "meters", "ratios", "runs", "comfort", "means"):
            for name, figures in period[section].items():
                cells |= self._cells(f"{section}.{name}.", figures, self._things.get(section, {}).get(name, {}))
        return cells

    def periods(self, periods: Iterable[Mapping[str, Any]], compare: bool) -> Iterator[Cells]:
        """A row for each period. To `compare`, the same columns follow for the year before."""
        for period in periods:
            cells = self._period(period)
            if compare:
                before = self._period(period["year_before"]) if period["year_before"] else dict.fromkeys(cells)
                cells |= {f"year_before.{heading}": value for heading, value in before.items()}
            yield cells

    def signature(self, signature: Mapping[str, Any], compare: bool) -> Iterator[Cells]:
        """A row for each day. To `compare`, the days of the year before follow, with their own line."""
        sort, name = signature_source(self._index, signature["meter"])
        thing = things_in(self._index, sort).get(name, {})
        for is_before, part in enumerate([signature, signature["year_before"]][: 1 + compare]):
            for day in part["days"] if part else ():
                figures = {key: day[key] for key in ("mean_temp", "energy_kwh", "fitted_kwh")}
                yield (
                    {"day": day["name"]}
                    | self._cells("", figures, thing)
                    | ({"year_before": is_before} if compare else {})
                )
