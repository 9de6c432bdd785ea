"""Translates the units of a register list, and notes those that are unknown or ambiguous."""

from __future__ import annotations

import re
from collections.abc import Sequence

from controller.importing.draft import DraftPoint, quoted
from plant_models.foundation.unit_spellings import compact, unit_symbol
from plant_models.foundation.units import UnitError, parse_unit

_NO_UNIT = {"", "-", "--", "---", "\u2013", "\u2014", "/", "1", "n/a", "na", "none", "nounits"}


def known_unit(text: str) -> str | None:
    """Stoker's spelling of a unit: empty for "no unit", and None for one that is not known."""
    plain = re.sub(r"^[\[(](.*)[\])]$", r"\1", compact(text))
    if plain.lower() in _NO_UNIT:
        return ""
    if whole := unit_symbol(plain, "register list") or unit_symbol(plain.removesuffix("."), "register list"):
        return whole
    above, _, below = (unit_symbol(part, "register list") for part in plain.partition("/"))
    return f"{above}/{below}" if above and below else None


class Units:
    """Sets the unit of imported points. `given` holds the user's `TEXT=UNIT` pairs, which take precedence."""

    def __init__(self, given: Sequence[str]) -> None:
        self._given = {}
        for pair in given:
            text, equals, unit = pair.rpartition("=")
            if not equals:
                raise ValueError(f"--unit {pair}: write it as TEXT=UNIT, such as Grad=degC")
            try:
                self._given[compact(text)] = parse_unit(unit).text
            except UnitError as error:
                raise ValueError(f"--unit {pair}: {error}") from None

    def apply(self, point: DraftPoint) -> None:
        unit = self._given.get(compact(point.unit), known_unit(point.unit))
        if unit == "":
            return
        if point.is_flag:  # for an on/off point, the unit column names its two states
            point.remark = f"{point.remark} ({point.unit})".strip()
        elif unit is None:
            point.note("dropped", f"the unit {quoted(point.unit)} is not known; if it is one, say --unit TEXT=UNIT")
        elif unit == "K" and compact(point.unit) not in self._given:
            point.keys["unit"] = "delta_K"
            point.note("assumed", "K is taken for a difference; for a temperature, say --unit K=K or --unit K=degC")
        else:
            point.keys["unit"] = unit
