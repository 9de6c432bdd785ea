"""Puts one month's figures into a short message."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import reduce
from typing import Any

from controller.feeds.letters import Letter, Line
from controller.site.unit_systems import System
from plant_models.foundation.units import JOULES_PER_KWH, parse_unit

_WHOLE = 0.98  # with less than this measured, a figure is not compared
_MOST_OF_A_KIND = 4


def _number(value: float, decimals: int | None) -> str:
    return f"{value:,.{int(0 < abs(value) < 10) if decimals is None else decimals}f}"


def _share(entry: dict[str, Any]) -> float:
    return float(entry["measured"] + entry.get("estimated", 0))


def _percent(share: float) -> str:
    return f"{math.floor(100 * share + 0.5 if share >= 0.995 else 100 * share)} %"


class _Month:
    """Words the figures of a month, each with that of the year before."""

    def __init__(self, figures: dict[str, Any], system: System) -> None:
        self._period, self._about, self._currency = figures["period"], figures["about"], figures["currency"] or ""
        self._is_us = system == "us"

    def line(
        self, name: str, path: Sequence[str], key: str, unit: str = "", gain: float = 1.0, decimals: int | None = None
    ) -> list[Line]:
        """Such as `Cost: 410 EUR (a year before 450 EUR; now 9 % less).` There is none if the figure is unknown."""
        now, then = (
            reduce(lambda within, step: (within or {}).get(step) or {}, path, period)
            for period in (self._period, self._period["year_before"])
        )

        def amount(entry: dict[str, Any]) -> str:
            part = f", {_percent(_share(entry))} measured" if _share(entry) < _WHOLE else ""
            return f"{_number(entry[key] * gain, decimals)} {unit}".strip() + part

        if now.get(key) is None:
            return []
        compared = "" if then.get(key) is None else f"a year before {amount(then)}"
        if compared and then[key] > 0 and min(_share(now), _share(then)) >= _WHOLE:
            change = round(100 * (now[key] / then[key] - 1))
            compared += f"; now {abs(change)} % {'more' if change > 0 else 'less'}" if change else ""
        return [Line(f"{name[:1].upper()}{name[1:]}: {amount(now)}{f' ({compared})' if compared else ''}.")]

    def _energy(self, name: str, path: Sequence[str], meters: Collection[dict[str, Any]]) -> list[Line]:
        """In US units, electricity stays in kWh, fuel is in therms, and a sum of both is in kBtu."""
        electric = sum(meter["is_electric"] for meter in meters)
        unit = "kWh" if electric == len(meters) or not self._is_us else "kBtu" if electric else "therms"
        return self.line(name, path, "energy_kwh", unit, parse_unit(unit).from_si(JOULES_PER_KWH))

    def energy(self) -> list[Line]:
        meters, carriers = self._about["meters"], list(self._period["carriers"])
        bought = [meter for meter in meters.values() if meter["totalled"]]
        lines = self._energy("energy bought", ["total"], bought)
        for name in carriers[:_MOST_OF_A_KIND] if len(carriers) > 1 else ():
            lines += self._energy(f"of that, {name}", ["carriers", name], [m for m in bought if m["carrier"] == name])
        for name in () if bought else list(meters)[:_MOST_OF_A_KIND]:
            lines += self._energy(meters[name]["label"], ["meters", name], [meters[name]])
        mass = "lb" if self._is_us else "kg"
        return [
            *lines,
            *self.line("cost", ["total"], "cost", self._currency, decimals=2),
            *self.line("CO₂", ["total"], "co2_kg", mass, parse_unit(mass).from_si(1)),
            *self._energy("energy sold", ["sold"], []),
            *self.line("earned", ["sold"], "cost", self._currency, -1, decimals=2),
        ]

    def conditions(self) -> list[Line]:
        """Degree days, ratios, and the rooms that were outside their comfort bands for longest."""
        about, rooms, lines = self._about, self._period["comfort"], []
        unit, gain = ("°F·d", 1.8) if self._is_us else ("K·d", 1.0)
        for kind in ("heating", "cooling"):
            if kind == "heating" or (self._period["outdoor"] or {}).get("cooling_degree_days"):
                lines += self.line(f"{kind} degree days", ["outdoor"], f"{kind}_degree_days", unit, gain)
        for name in list(about["ratios"])[:_MOST_OF_A_KIND]:
            lines += self.line(about["ratios"][name]["label"], ["ratios", name], "value", decimals=2)
        known = [name for name, room in rooms.items() if room["hours_outside"] is not None]
        worst = sorted(known, key=lambda name: -rooms[name]["hours_outside"])
        for name in worst[:_MOST_OF_A_KIND]:
            subject = f"{about['comfort'][name]['label']}, time outside comfort"
            lines += self.line(subject, ["comfort", name], "hours_outside", "h")
        others = len(worst) - _MOST_OF_A_KIND
        return lines + [Line(f"No other room was outside its band for longer ({others} more).")] * (others > 0)


def monthly_letter(figures: dict[str, Any], system: System) -> Letter | None:
    """`figures` is what `describe` gives, with the month as its `period`. None if nothing was measured."""
    period, month = figures["period"], _Month(figures, system)
    paragraphs = [lines for lines in (month.energy(), month.conditions()) if lines]
    if not paragraphs:
        return None
    first = date.fromisoformat(f"{period['name']}-01")
    last = (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    total = period["total"] or period
    measured, estimated = _percent(total["measured"]), total.get("estimated", 0)
    warning = f" and {_percent(estimated)} estimated from the counters" if estimated >= 0.01 else ""
    warning += ", so the real use may be higher" if _share(total) < _WHOLE else ""
    link = Line("Open the figures", f"#/energy?to={last}")
    ending = [Line(f"{measured} of the month was measured{warning}."), link]
    return Letter(f"Report for {first:%B %Y}", "info", [*paragraphs, ending], link)
