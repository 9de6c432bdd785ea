"""Formats numbers, times and KPI names for a report."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from controller.simulation.recording import Recording
from controller.simulation.wording import Wording

_MONEY = "money"
_KPIS = {
    "bought_kwh": ("Energy bought", "kWh"),
    "electricity_kwh": ("Electricity", "kWh"),
    "fuel_kwh": ("Fuel", "kWh"),
    "cost": ("Cost", _MONEY),
    "co2_kg": ("CO₂", "kg"),
    "nox_kg": ("NOx", "kg"),
    "so2_kg": ("SO₂", "kg"),
    "kwh": ("Energy", "kWh"),
    "peak_kw": ("Peak electricity", "kW"),
    "discomfort_kh": ("Discomfort", "K·h"),
    "starts": ("Starts", ""),
    "valve_travel": ("Valve travel", ""),
    "cost_saved": ("Cost saved", _MONEY),
    "demand_cost": ("Demand charges within the cost", _MONEY),
    "capital_cost": ("Capital cost", _MONEY),
    "yearly_cost": ("Cost a year", _MONEY),
    "yearly_co2_kg": ("CO₂ a year", "kg"),
    "yearly_nox_kg": ("NOx a year", "kg"),
    "yearly_so2_kg": ("SO₂ a year", "kg"),
    "extra_capital": ("Capital above the baseline", _MONEY),
    "yearly_saving": ("Saved a year", _MONEY),
    "payback_years": ("Simple payback", "years"),
    "discount_rate": ("Discount rate", ""),
    "break_even_years": ("Break-even", "years"),
}
_PERIODS = {"hour": "%H:%M", "day": "%-d %b", "month": "%b"}
_LONGER_PERIODS = {"hour": "%a %H:%M", "day": "%-d %b %Y", "month": "%b %Y"}


def kpi_label(name: str, wording: Wording | None = None) -> tuple[str, str]:
    """A KPI's label and unit. A site's own KPI with no label keeps its name."""
    wording = wording or Wording()
    if name in wording.kpis:
        return wording.kpis[name] if wording.kpis[name][0] else (name, "")
    if lifetime := re.fullmatch(r"npv_(\d+)_years", name):
        return f"Net present value after year {lifetime[1]}", wording.currency
    label, unit = _KPIS.get(name, (name, ""))
    return label, wording.currency if unit == _MONEY else unit


def kpi_heading(name: str, wording: Wording | None = None) -> str:
    return ", ".join(filter(None, kpi_label(name, wording)))


def kpi_remark(name: str, wording: Wording) -> str:
    """What a terminal's table adds to a KPI's name: the site's own label and its unit, or the currency."""
    label, unit = kpi_label(name, wording)
    if name in wording.kpis:
        return "" if label == name else kpi_heading(name, wording)
    return unit if unit == wording.currency else ""


def number(value: Any) -> str:
    """Format a value to three significant digits, or as a whole number from 100 up."""
    if value is None or isinstance(value, bool | str):
        return "\N{EN DASH}" if value is None else value if isinstance(value, str) else "yes" if value else "no"
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}" if abs(value) >= 1e-4 else "0"
    return text.replace("-", "\N{MINUS SIGN}")


def percent(share: float | None, sign: str = "") -> str:
    return "" if share is None else f"{round(100 * share, 1) + 0.0:{sign}.1f} %".replace("-", "\N{MINUS SIGN}")


def change(share: float | None) -> str:
    return f"×{1 + share:,.0f}" if share is not None and share >= 9 else percent(share, "+")


def signed(value: float) -> str:
    text = number(value)
    return f"+{text}" if value > 0 and text != "0" else text


def span(result: Mapping[str, Any]) -> str:
    return " to ".join(f"{datetime.fromisoformat(result[end]):%-d %b %Y, %H:%M}" for end in ("start", "end"))


def period_names(recording: Recording) -> list[str]:
    """The shortest labels that tell the periods apart. An hour repeated by a clock change also gets its zone."""
    starts = [datetime.fromtimestamp(start, recording.zone) for start in recording.energy.starts]
    names = [start.strftime(_PERIODS[recording.energy.period]) for start in starts]
    if len(set(names)) < len(names):
        names = [start.strftime(_LONGER_PERIODS[recording.energy.period]) for start in starts]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} {start:%Z}" for name, start in zip(names, starts, strict=True)]
