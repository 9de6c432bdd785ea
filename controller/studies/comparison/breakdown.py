"""Breaks a comparison's figures and savings down by carrier and by year."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from controller.simulation.bills import KWH, ByCarrier, Figures, combine, in_all
from controller.studies.comparison.economics import Result, is_whole_year, length
from plant_models.foundation.quantities import DAY

Rows = list[tuple[str, Figures]]


def saved(result: Result, baseline: Result) -> dict[str, Any]:
    """The savings in the shape of a run's `by_carrier` and `by_year`. Each is baseline - run."""

    def less(own: Result, base: Result) -> ByCarrier:
        return combine([(base["by_carrier"], 1), (own["by_carrier"], -1)])

    years = []
    for own, base in zip(result.get("by_year", ()), baseline.get("by_year", ()), strict=False):
        if abs(length(own) - length(base)) < 2 * DAY:  # runs with different starts meet leap days in different years
            carriers = less(own, base)
            years.append({"start": own["start"], "end": own["end"], **in_all(carriers), "by_carrier": carriers})
    return {"by_carrier": less(result, baseline), "by_year": years}


def carrier_rows(part: Result) -> Rows:
    """A row for each carrier that has a figure other than zero."""
    return [(carrier, own) for carrier, own in part["by_carrier"].items() if any(own.values())]


def years(result: Result) -> Iterator[tuple[str, Result]]:
    """Each year of a run, with its label. A run of a year or less gives none."""
    found = result.get("by_year", ())
    for number, year in enumerate(found if len(found) > 1 else (), 1):
        yield f"year {number}" + ("" if is_whole_year(year) else f" ({length(year) / DAY:.3g} d)"), year


def year_rows(result: Result) -> Rows:
    return [(name, in_all(year["by_carrier"])) for name, year in years(result)]


def tells_more(results: Mapping[str, Result]) -> bool:
    """Whether there are several fuels or years, which the KPIs do not tell apart."""
    fuels = {carrier for result in results.values() for carrier, own in result["by_carrier"].items() if own[KWH]}
    return len(fuels - {"electricity"}) > 1 or any(year_rows(result) for result in results.values())


def flat(result: Result) -> Figures:
    """The breakdown as one mapping, with keys such as `gas.cost`, `year_2.cost` and `year_2.gas.cost`."""
    rows = list(result["by_carrier"].items())
    for number, (_, year) in enumerate(years(result), 1):
        rows.append((f"year_{number}", in_all(year["by_carrier"])))
        rows += [(f"year_{number}.{carrier}", own) for carrier, own in year["by_carrier"].items()]
    return {f"{name}.{figure}": value for name, own in rows for figure, value in own.items()}
