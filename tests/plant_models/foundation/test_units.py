import pytest

from plant_models.foundation.unit_spellings import unit_symbol
from plant_models.foundation.units import (
    METRIC_UNITS,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    TIME,
    UnitError,
    parse_unit,
    to_si,
    unit_from_pint,
)


@pytest.mark.parametrize(
    ("written", "same_as", "si"),
    [
        ("1260 cfm", "m³/s", 0.594654),
        ("10 gpm", "m3/s", 6.30902e-4),
        ("1 ton", "W", 3516.85),
        ("100 MBH", "W", 29307.1),
        ("3600 pph", "kg/s", 0.453592),
        ("1 inH2O", "Pa", 249.089),
        ("1 therm", "J", 1.05506e8),
        ("130548 kJ/h", "W", 36263.3),
        ("0.38 W/mK", "W/(m*K)", 0.38),
        ("0.165 mK/W", "K m/W", 0.165),
        ("840 J/kgK", "J/kg/K", 840),
        ("4 W/m²K", "W/(m^2 K)", 4),
        ("0.14 m²K/W", "m**2*K/W", 0.14),
        ("0.21 Btu/lb°F", "J/kgK", 879.228),
        ("0.36 per kWh", "1/J", 1e-7),
        ("9 degF/min", "K/s", 5 / 60),
        ("600 rpm", "Hz", 10),
        ("2d", "s", 172800),
        ("40 %", "", 0.4),
        ("40 RH", "", 0.4),
        ("5 Min", "s", 300),
        ("400 ppm", "", 4e-4),
    ],
)
def test_the_trades_units(written, same_as, si):
    assert to_si(written, parse_unit(same_as).kind) == pytest.approx(si, rel=1e-5)


def test_temperatures_and_differences():
    assert [to_si(text, TEMPERATURE) for text in ("45 degC", "113 °F", "318.15 K", "45 C", "45°C")] == [45] * 5
    assert [to_si(text, TEMPERATURE_DIFFERENCE) for text in ("5 K", "9 degF", "5 degC", "5 delta_degC")] == [5] * 4


@pytest.mark.parametrize(
    ("written", "kind", "mend"),
    [
        (5, TIME, "'5 s'"),
        ("5 m", TIME, "is a length"),
        ("6 K", TEMPERATURE, "is a temperature difference"),
        ("1,5 h", TIME, "comma"),
        ("30 ct/kWh", TIME, "not a unit"),
        ("soon", TIME, "not a number"),
        (True, TIME, "not a number"),
        ("1e999 s", TIME, "too large"),
        ("1 s**9**9**9", TIME, "not a unit"),
    ],
)
def test_errors(written, kind, mend):
    with pytest.raises(UnitError, match=mend):
        to_si(written, kind)


def test_the_units_that_are_known_without_pint_are_pints():
    for name, (kind, gain) in METRIC_UNITS.items():
        assert unit_from_pint(name) == (kind, pytest.approx(gain, rel=1e-14))


@pytest.mark.parametrize(
    ("text", "symbols"),
    {
        "C": ["degC", "°C", "degC", "degC"],
        "KW": [None, "kW", "kW", "kW"],
        "oF": [None, None, None, "degF"],
        "MBtu/h": [None, None, "MBH", None],
        "MWH": [None, "MWh", "MWh", None],
        "degrees": ["deg", None, None, None],
    }.items(),
)
def test_a_spelling_counts_only_where_it_is_safe(text, symbols):
    assert [unit_symbol(text, place) for place in ("site", "header", "catalogue", "register list")] == symbols
