"""Conversions from the API's units to the metric or US units that the console shows."""

from __future__ import annotations

import re
from typing import Any

from drivers.points import Point
from plant_models.foundation import units
from plant_models.foundation.units import Kind, Unit, parse_unit

_CUSTOMARY = re.compile(
    r"(?<![a-z])(degf|f|℉|\w*fahrenheit|cfm|gpm|pph|mbh|\w*btuh?|tons?|tr|therms?|psi|in(h2o|wc|wg|ch)?|ft|foot|feet"
    r"|lbs?|gal(lon)?|mph)(?![a-z])"
)
_US_UNITS = {
    units.TEMPERATURE: "°F",
    units.TEMPERATURE_DIFFERENCE: "°F",
    units.POWER: "MBH",
    units.ENERGY: "kBtu",
    units.IRRADIANCE: "Btu/h·ft²",
    units.PRESSURE: "psi",
    units.MASS: "lb",
    units.MASS_FLOW: "lb/h",
    units.VOLUME_FLOW: "gpm",
}
_LENGTHS = {"m": "ft", "m²": "ft²", "m³": "gal"}


class Scales:
    """A table of conversions: for each of the API's units, a symbol, gain and offset in metric and in US units.

    A unit that already belongs to the system is kept, so that watts do not turn into kilowatts.
    """

    def __init__(self, moves_air: bool = False) -> None:
        self.table: dict[str, dict[str, Any]] = {form: {"form": form} for form in ("flag", "text")}
        self._moves_air = moves_air

    def of_point(self, point: Point) -> str:
        return "flag" if point.is_flag else self._add(point.unit.text, point.unit, point.kind)

    def of_kind(self, kind: Kind) -> str:
        if kind.form != "number":
            return kind.form
        return self._add(f"{kind.symbol}:{kind.level:g}", parse_unit(kind.symbol), kind)

    def _add(self, key: str, own: Unit, kind: Kind) -> str:
        if key not in self.table:
            customary = bool(_CUSTOMARY.search(own.text.lower()))
            metric = kind.symbol if customary or kind == units.TEMPERATURE else own.text
            us = own.text if customary and kind != units.TEMPERATURE else self._us_unit(own, kind)
            self.table[key] = {
                "form": "number",
                "temperature": kind == units.TEMPERATURE,
                "metric": _line(own, parse_unit(metric), kind),
                "us": _line(own, parse_unit(us), kind),
            }
        return key

    def _us_unit(self, own: Unit, kind: Kind) -> str:
        if kind == units.VOLUME_FLOW and self._moves_air and own.text.startswith("m"):
            return "cfm"
        if kind == units.PRESSURE and own.gain <= 100:  # pascals and millibars measure draughts
            return "inWC"
        return _US_UNITS.get(kind) or _LENGTHS.get(kind.symbol, own.text)


def _line(own: Unit, shown: Unit, kind: Kind) -> tuple[str, float, float]:
    offset = (own.offset - shown.offset) / shown.gain if kind.level else 0.0
    return shown.text, units.tidy(own.gain / shown.gain), units.tidy(offset)
