"""What a run bought, paid and emitted, by carrier and by year."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Any

from controller.planning.tariffs.rates import MEASURES
from controller.simulation.bills import Bill
from controller.site.sections.tariffs import Tariffs
from plant_models.foundation.units import JOULES_PER_KWH, tidy

Figures = dict[str, float | None]
ByCarrier = dict[str, Figures]

KWH = "kwh"


def weighted_sum(terms: Iterable[tuple[float | None, float]]) -> float | None:
    """Of values and their weights. It is unknown if any value is."""
    total = 0.0
    for value, weight in terms:
        if value is None:
            return None
        total += value * weight
    return tidy(total, 10)


def _known(own: Figures) -> Figures:
    """What was not bought costs nothing, with or without a tariff."""
    return own if own[KWH] else {figure: value or 0.0 for figure, value in own.items()}


def combine(terms: Sequence[tuple[ByCarrier, float]]) -> ByCarrier:
    """A weighted sum, over all the carriers and figures that any term has."""
    figures = dict.fromkeys(figure for carriers, _ in terms for own in carriers.values() for figure in own)
    combined = {}
    for carrier in dict.fromkeys(carrier for carriers, _ in terms for carrier in carriers):
        bought = [(_known(figures | found[carrier]), weight) for found, weight in terms if carrier in found]
        combined[carrier] = {
            figure: weighted_sum((own[figure], weight) for own, weight in bought) for figure in figures
        }
    return combined


def in_all(carriers: ByCarrier) -> Figures:
    figures = dict.fromkeys(figure for own in carriers.values() for figure in own)
    return {figure: weighted_sum((own[figure], 1) for own in carriers.values()) for figure in figures}


class Ledger:
    """A year runs from an anniversary of the start. Call `close_year` after the step that reaches `year_ends`."""

    def __init__(self, bills: Mapping[str, Bill], tariffs: Tariffs, utc: float, zone: tzinfo) -> None:
        given = {measure for _, measure in tariffs.rates}
        self.measures = {name: each.kpi for name, each in MEASURES.items() if each.always or name in given}
        self._bills, self._zone = bills, zone
        self._readings: list[tuple[float, ByCarrier]] = []
        self.close_year(utc)

    def close_year(self, utc: float) -> None:
        self._readings.append((utc, self._read()))
        start = self._local(self._readings[0][0])
        month = start.replace(day=1, year=start.year + len(self._readings))  # 29 February becomes 1 March
        self.year_ends = (month + timedelta(start.day - 1)).timestamp() - 1e-3

    def _local(self, utc: float) -> datetime:
        return datetime.fromtimestamp(round(utc, 3), self._zone)

    def _read(self) -> ByCarrier:
        return {
            carrier: {KWH: bill.joules / JOULES_PER_KWH} | {kpi: bill.total(m) for m, kpi in self.measures.items()}
            for carrier, bill in self._bills.items()
        }

    def result(self, utc: float) -> dict[str, Any]:
        """`by_carrier` and `by_year`, up to now. The last year may be a part of one."""
        readings = [*self._readings, (utc, self._read())] if utc > self._readings[-1][0] else self._readings
        years = []
        for (start, before), (end, after) in pairwise(readings):
            carriers = {carrier: _known(own) for carrier, own in combine([(after, 1), (before, -1)]).items()}
            span = {"start": self._local(start).isoformat(), "end": self._local(end).isoformat()}
            nothing = dict.fromkeys([KWH, *self.measures.values()], 0.0)
            years.append({**span, **nothing, **in_all(carriers), "by_carrier": carriers})
        return {"by_carrier": combine([(readings[-1][1], 1)]), "by_year": years}
