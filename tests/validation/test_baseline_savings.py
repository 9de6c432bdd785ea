"""The figures of docs/validation/savings.md. Run with -s to see them."""

import numpy as np
import pandas as pd
import pytest

from controller.studies.savings.logs import Columns, from_table
from controller.studies.savings.measured import Clock
from controller.studies.savings.study import by_baseline
from plant_models.series.table import Column, Table
from tests.support.sites import shared

DAY, TRIALS = 86400.0, 300
CHANGE = 365
TIMES = pd.Timestamp("2017-01-01", tz="UTC").timestamp() + DAY * np.arange(730)


def measure(outdoor, use, first=0, change=CHANGE, last=730, billed=False):
    weather = Table(TIMES, {"outdoor": Column("degC", outdoor)}, [])
    starts = np.round(np.linspace(0, 730, 25)).astype(int) if billed else np.arange(731)
    ends = TIMES[0] + DAY * starts
    table = Table(ends[:-1], {"gas": Column("kWh", np.add.reduceat(use, starts[:-1]))}, [], ends=ends[1:])
    measured = from_table(table, Columns(["gas"], "outdoor", form="use"), Clock(), "start", weather)
    return by_baseline(measured, TIMES[change], (TIMES[first], TIMES[0] + DAY * last)).document()


def lasting(rng, rho):
    """Noise of standard deviation 1, with this autocorrelation from day to day."""
    noise = rng.normal(size=730)
    for day in range(1, 730):
        noise[day] = rho * noise[day - 1] + np.sqrt(1 - rho**2) * noise[day]
    return noise


def made_up(seed, saving=0.15, rho=0.6, drift=0.0, by_load=True, **span):
    rng, days = np.random.default_rng(seed), np.arange(730)
    outdoor = 10 - 7 * np.cos(2 * np.pi * (days - 15) / 365) + 3 * lasting(rng, 0.7)
    use = 30 + 12 * np.maximum(rng.uniform(13, 17) - outdoor, 0)
    use += (0.15 * use if by_load else 8) * lasting(rng, rho)
    use *= np.exp(drift / np.sqrt(365) * rng.normal(size=730).cumsum())
    return measure(outdoor, use * (1 - saving * (days >= span.get("change", CHANGE))), **span)


CASES = {
    "a year and a year": ({}, 0.85, 0.97),
    "no saving": ({"saving": 0.0}, 0.8, 0.97),
    "30 % more use": ({"saving": -0.3}, 0.8, 0.97),
    "independent errors": ({"rho": 0.0}, 0.85, 0.97),
    "errors of one size": ({"by_load": False}, 0.85, 0.97),
    "one winter month after": ({"last": 396}, 0.8, 0.97),
    "three summer months after": ({"first": 150, "change": 515, "last": 607}, 0.85, 1.0),
    "a winter before and a spring after": ({"change": 90, "last": 150}, 0.85, 1.0),
    "monthly bills": ({"billed": True}, 0.85, 0.99),
    "a drift of 10 % a year": ({"drift": 0.1}, 0.3, 0.7),
}


@pytest.mark.parametrize("case", CASES)
def test_how_often_the_interval_holds_a_known_saving(case):
    keys, least, most = CASES[case]
    truth = keys.get("saving", 0.15)
    found = pd.DataFrame([made_up(seed, **keys) for seed in range(1000, 1000 + TRIALS)]).dropna(subset="saving")
    held, bias = ((found.low <= truth) & (truth <= found.high)).mean(), found.saving.mean() - truth
    print(
        f"\n{case}: {len(found)} told, {held:.1%} held, bias {bias:+.2%}, ±{(found.high - found.low).median() / 2:.1%}"
    )
    assert len(found) > 0.9 * TRIALS and least <= held <= most
    assert abs(bias) < 0.015 or all("baseline is short" in warnings[0] for warnings in found.warnings)


@pytest.mark.parametrize("column", ["gas b24 [kWh]", "gas b8 [kWh]"])
@pytest.mark.parametrize("billed", [False, True])
def test_two_measured_buildings_with_no_known_change(column, billed):
    log = pd.read_csv(shared("samples/campus-gas-daily.csv"))
    outdoor, use, after = log["outdoor [degC]"].to_numpy(), log[column].to_numpy(), np.arange(730) >= CHANGE
    placebo, planted = (measure(outdoor, use * (1 - saving * after), billed=billed) for saving in (0, 0.2))
    for found in (placebo, planted):
        print(
            f"\n{column}, billed {billed}: {found['saving']:.1%}, {found['low']:.1%} to {found['high']:.1%}",
            end="",
        )
    assert 1 - planted["saving"] == pytest.approx(0.8 * (1 - placebo["saving"]))
    assert planted["low"] < 0.2 < planted["high"] and placebo["low"] < 0 < placebo["high"]


@pytest.mark.parametrize("column", ["gas b24 [kWh]", "gas b8 [kWh]"])
def test_placebos_over_a_quarter_of_a_year(column):
    log = pd.read_csv(shared("samples/campus-gas-daily.csv"))
    outdoor, use = log["outdoor [degC]"].to_numpy(), log[column].to_numpy()
    found = pd.DataFrame([measure(outdoor, use, 0, change, change + 91) for change in range(365, 640, 7)]).dropna(
        subset="saving"
    )
    false = ((found.low > 0) | (found.high < 0)).sum()
    print(f"\n{column}: {false} of {len(found)} quarters, from {found.saving.min():.0%} to {found.saving.max():.0%}")
    assert all("drift" in warnings[-1] for warnings in found.warnings) and false < len(found) / 5
