from operator import itemgetter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.expressions.compiler import compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.units import FLAG, FRACTION, POWER, TEMPERATURE, TEMPERATURE_DIFFERENCE, Kind

KINDS = {
    "hot": TEMPERATURE,
    "cold": TEMPERATURE,
    "lost": TEMPERATURE,
    "pump": FLAG,
    "valve": FRACTION,
    "heat": POWER,
    "mode": Kind(form="text", choices=("idle", "charge")),
}
VALUES = {"hot": 60.0, "cold": 20.0, "lost": None, "pump": True, "valve": 0.4, "heat": 5000.0, "mode": "idle"}


def scope(name, as_read):
    if name not in KINDS:
        raise Mistake(f"no '{name}'")
    return [Term(KINDS[name], itemgetter(name))]


def evaluate(text, kind=None):
    return compile_formula(Formula.of(text), scope, kind).evaluate(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 - 4 / 2", 5),
        ("-(1 + 2) * 2", -6),
        ("10 - 3 - 2", 5),
        ("-4 degF", -20),
        ("113 °F", 45),
        ("hot - cold", 40),
        ("hot - cold > 71 degF", True),
        ("hot - cold > 73 degF", False),
        ("hot > 139 degF", True),
        ("hot + 9 degF", 65),
        ("hot < 340 K", True),
        ("(hot + cold) / 2", 40),
        ("0.25 * hot + 0.75 * cold", 30),
        ("mean(hot, cold, 40 degC)", 40),
        ("max(hot, 70 degC)", 70),
        ("clamp(hot, 10 degC, 50 degC)", 50),
        ("abs(cold - hot)", 40),
        ("10 degC < cold < 30 degC", True),
        ("not pump or valve > 30 % and heat > 0", True),
        ("valve > 0.5", False),
        ("heat / 1 kW", 5),
        ("heat * 1 h / 1 kWh", 5),
        ("10 kW/heat", 2),
        ("(hot - cold) * 100 W/K", 4000),
        ("if(pump, 21 degC, 16 degC)", 21),
        ('mode == "idle"', True),
        ("pump == on", True),
        ("pump + pump", 2),
    ],
)
def test_values(text, expected):
    assert evaluate(text) == pytest.approx(expected)


def test_the_place_decides_between_a_temperature_and_a_difference():
    assert evaluate("hot - 9 degF", TEMPERATURE) == pytest.approx(55)
    assert evaluate("hot - 68 degF", TEMPERATURE_DIFFERENCE) == pytest.approx(40)
    assert evaluate("9 degF", TEMPERATURE_DIFFERENCE) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lost > 5 degC", None),
        ("not lost > 5 degC", None),
        ("lost == cold", None),
        ("max(lost, hot)", None),
        ("lost > 5 degC and pump", None),
        ("lost > 5 degC or pump", True),
        ("lost > 5 degC and not pump", False),
        ("good(lost)", False),
        ("if(good(lost), lost, cold)", 20),
        ("heat / (heat - heat)", None),
    ],
)
def test_what_is_not_good_is_never_taken_for_a_value(text, expected):
    assert evaluate(text) == expected


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("hot > 45", "'45 degC'"),
        ("hot > 0", "needs a unit"),
        ("hot > 6 K", "a temperature does not go with a temperature difference"),
        ("hot > 5 kW", "a power"),
        ("hot + cold", "adds up temperatures"),
        ("hot * valve", "cannot be multiplied"),
        ("valve > 50", "'50 %'"),
        ("hot and pump", "compare it"),
        ('mode == "idel"', "did you mean 'idle'"),
        ("hot = cold", "use =="),
        ("hot >", "ends where"),
        ("hot > 4,5 degC", "decimal point"),
        ("hot > 45 degc", "not a unit"),
        ("mni(hot, cold)", "did you mean 'min'"),
        ("abs(hot, cold)", r"abs\(value\)"),
        ("1 / 0", "divides by zero"),
        ("tepid + warm", "'tepid'.*'warm'"),
        ("9 ** 9 ** 9", "found"),
        ("__import__('os').system('true')", "no meaning"),
        ("(" * 500 + "1" + ")" * 500, "nest"),
        ("1" + " + 1" * 500, "nest"),
        ("not " * 500 + "pump", "nest"),
        ("pump or " * 2000 + "pump", "characters at most"),
    ],
)
def test_errors_name_their_mend(text, mend):
    with pytest.raises(ValueError, match=mend):
        evaluate(text)


def test_nesting_up_to_the_limit_works():
    assert evaluate("(" * 49 + "1" + ")" * 49) == 1
    assert evaluate("abs(" * 48 + "1" + ")" * 48) == 1


PIECES = [
    *KINDS,
    *"+-*/()<,",
    "==",
    "and",
    "or",
    "not",
    "if(",
    "min(",
    "good(",
    "0",
    "2",
    "5 K",
    "9 degF",
    "1e99",
    '"idle"',
]


@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=7))
def test_any_text_is_either_refused_or_evaluates(pieces):
    try:
        expression = compile_formula(Formula.of(" ".join(pieces)), scope)
    except ValueError as error:
        assert str(error)
    else:
        assert isinstance(expression.evaluate(VALUES), float | int | str | None)
