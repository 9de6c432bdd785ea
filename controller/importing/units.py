"""From the units of a register list to Stoker's.

Only listed symbols are passed on. The site file's parser takes any prefix on any unit, and so
would read `RH` as ronnahenry, `N/A` as newtons per ampere and `Min` as mega-inches.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from controller.importing.draft import DraftPoint, quoted
from plant_models.foundation.units import UnitError, parse_unit

_SYMBOLS = """
    degC degF K delta_K % ppm deg W kW MW mW Wh kWh MWh mWh GWh J kJ MJ GJ VA kVA var kvar kvarh
    V mV kV A mA kA Ah ohm kohm Hz kHz rpm Pa hPa kPa MPa bar mbar psi inH2O mmH2O inHg mmHg
    ms s min h d mm cm m km ft m² m³ ft² ft³ l ml gal g mg µg kg t lb lx
    cfm gpm lpm pph mph Btu Btuh MBH MMBtu therm ton EUR USD GBP CHF
"""
_SPELLINGS = {
    "degC": "°c oc ˚c c deg.c degreec degreesc degreecelsius degreescelsius celsius centigrade gradc",
    "degF": "°f of ˚f f deg.f degreef degreesf degreefahrenheit degreesfahrenheit fahrenheit",
    "K": "kelvin °k",
    "%": "percent percentage pct %rh rh% rh %r.h. %rf %r.f.",
    "deg": "°",
    "V": "volt volts vac vdc",
    "A": "amp amps ampere amperes",
    "W": "watt watts",
    "kW": "kilowatt kilowatts",
    "kWh": "kilowatthours kw-h",
    "Hz": "hertz",
    "ohm": "ω ohms",
    "kohm": "kω",
    "rpm": "u/min 1/min r/min",
    "inH2O": "inwc inwg in.w.c.",
    "s": "sec secs second seconds sek",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours std",
    "d": "day days",
    "l": "liter liters litre litres ltr",
    "ton": "tons",
    "EUR": "€",
}
_NO_UNIT = {"", "-", "--", "---", "\u2013", "\u2014", "/", "1", "n/a", "na", "none", "nounits"}
# In another case these are other units: megawatts or milliwatts, siemens or seconds.
_CASE_MATTERS = {"mw", "mwh", "mv", "ma", "mpa", "mj", "ms", "mg", "ml", "s", "t", "g", "m", "k"}


def _plain(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text.replace("˚", "°")).split()).replace("^", "")


_EXACT = {_plain(symbol): symbol for symbol in _SYMBOLS.split()}
_ANY_CASE = {text.lower(): symbol for text, symbol in _EXACT.items() if text.lower() not in _CASE_MATTERS} | {
    _plain(text): symbol for symbol, texts in _SPELLINGS.items() for text in texts.split()
}


def _symbol(text: str) -> str | None:
    return _EXACT.get(text) or _ANY_CASE.get(text.lower())


def known_unit(text: str) -> str | None:
    """Stoker's spelling of a unit: empty for "no unit", and None for one that is not known."""
    plain = re.sub(r"^[\[(](.*)[\])]$", r"\1", _plain(text))
    if plain.lower() in _NO_UNIT:
        return ""
    if whole := _symbol(plain) or _symbol(plain.removesuffix(".")):
        return whole
    above, _, below = map(_symbol, plain.partition("/"))
    return f"{above}/{below}" if above and below else None


class Units:
    """`given` are the user's own `TEXT=UNIT`, which come first."""

    def __init__(self, given: Sequence[str]) -> None:
        self._given = {}
        for pair in given:
            text, equals, unit = pair.rpartition("=")
            if not equals:
                raise ValueError(f"--unit {pair}: write it as TEXT=UNIT, such as Grad=degC")
            try:
                self._given[_plain(text)] = parse_unit(unit).text
            except UnitError as error:
                raise ValueError(f"--unit {pair}: {error}") from None

    def apply(self, point: DraftPoint) -> None:
        unit = self._given.get(_plain(point.unit), known_unit(point.unit))
        if unit == "":
            return
        if point.is_flag:  # its "unit" names its two states
            point.remark = f"{point.remark} ({point.unit})".strip()
        elif unit is None:
            point.note("dropped", f"the unit {quoted(point.unit)} is not known; if it is one, say --unit TEXT=UNIT")
        elif unit == "K" and _plain(point.unit) not in self._given:
            point.keys["unit"] = "delta_K"
            point.note("assumed", "K is taken for a difference; for a temperature, say --unit K=K or --unit K=degC")
        else:
            point.keys["unit"] = unit
