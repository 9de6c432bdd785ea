"""The figures in docs/validation/trials.md. `pytest -s` prints them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import stoker

from controller.trials.design import Design
from controller.trials.estimate import Periods, compare_arms
from controller.trials.placebo import drawn, scatter_of
from tests.support.sites import shared

TRIALS = 400
HOUSES = {
    "heavy floor": ("heat-pump-floor", "montreal.epw", "unit_power"),
    "radiators": ("boiler-house", "chicago-2012-leap.epw", "burner"),
}


def weather(name):
    return {"plant.weather": {"type": "file", "path": str(shared(f"weather/{name}"))}}


@pytest.fixture(scope="module", params=["gas b24", "gas b8", "boiler plant", *HOUSES])
def log(request):
    """A building's days: their numbers, the outdoor temperature and the use."""
    if request.param in HOUSES:
        example, file, column = HOUSES[request.param]
        site = stoker.load(example, set=weather(file))
        table = stoker.simulate(site, "182 d", start="2026-10-15", step="10 min").table
        days = table[["outdoor_temp", column]].astype(float).resample("D").mean().tz_localize(None)
    elif request.param == "boiler plant":
        table = pd.read_csv(shared("samples/hot-water-plant-hourly.csv"), index_col="dt", parse_dates=True)
        hours = table[["t_out", "hw"]].dropna().groupby("dt")
        days = hours.mean()[hours.size() >= 22]
    else:
        table = pd.read_csv(shared("samples/campus-gas-daily.csv"), index_col=0, parse_dates=True)
        days = table[["outdoor [degC]", f"{request.param} [kWh]"]]
    print(f"\n{request.param}")
    return days.index.to_numpy("datetime64[D]").astype(float), *days.to_numpy().T


def heating_window(log, length, rng):
    while True:
        first = rng.integers(len(log[0]) - length + 1)
        if log[1][first : first + length].mean() < 14:
            return [column[first : first + length] for column in log]


def estimate(window, new, counts, saving, confidence=0.9):
    day, outdoor, use = (column[: len(counts)][counts] for column in window)
    new = new[: len(counts)][counts]
    return compare_arms(Periods(day, np.ones(len(day)), outdoor, new), use * (1 - saving * new), confidence)


@pytest.mark.parametrize(("days", "period", "in_pairs"), [(56, 1, False), (112, 3, False), (112, 7, True)])
def test_the_interval_covers_a_placebo_and_a_planted_saving(log, days, period, in_pairs):
    rng, found = np.random.default_rng(2027), {0.0: [], 0.1: []}
    for saving, estimates in found.items():
        for _ in range(TRIALS):
            new = np.repeat(rng.random(days) < 0.5, period)
            new = drawn(Design(period, 0, seed=rng.integers(10**9)), days)[0] if in_pairs else new
            estimates.append(estimate(heating_window(log, days, rng), new, np.ones(days, bool), saving))
    covered = [np.mean([e.low is not None and e.low <= saving <= e.high for e in found[saving]]) for saving in found]
    width = np.median([(each.high - each.low) / 2 for each in found[0] if each.low is not None])
    print(f"{days} d in periods of {period}: {covered[0]:.0%} and {covered[1]:.0%}, ±{width:.1%}")
    assert all(0.85 <= share <= 0.95 for share in covered)


def test_four_looks_give_no_more_false_findings_than_one(log):
    rng, design, false = np.random.default_rng(2028), Design(3, 1, pairs=20, looks=4), []
    for seed in range(TRIALS):
        window, (new, counts) = heating_window(log, design.days, rng), drawn(replace(design, seed=seed), design.days)
        looks = zip(design.look_days(), design.confidences(), strict=True)
        found = [estimate(window, new, counts[:day], 0, confidence) for day, confidence in looks]
        false.append(any(each.low is not None and not each.low <= 0 <= each.high for each in found))
    print(f"false findings at any of four looks: {np.mean(false):.0%}")
    assert np.mean(false) < 0.14


def test_a_saving_shows_in_the_time_that_was_said(log):
    rng, design, heating = np.random.default_rng(2029), Design(3, 1), log[1] < 15
    day, outdoor, use = (column[heating] for column in log)
    scatter = scatter_of(Periods(day, np.ones(len(day)), outdoor, heating[heating]), use, design)
    saving = next(share / 200 for share in range(1, 200) if design.days_to_show(share / 200, scatter) <= 120)
    shown = []
    for seed in range(1000, 1000 + TRIALS):
        found = estimate(heating_window((day, outdoor, use), 120, rng), *drawn(replace(design, seed=seed), 120), saving)
        shown.append(found.low is not None and found.low > 0)
    print(f"scatter {scatter:.0%}: {saving:.1%} should show in 120 days of heating, and does in {np.mean(shown):.0%}")
    assert 0.65 <= np.mean(shown) <= 0.95


def test_a_trial_on_the_heavy_floor_covers_the_true_saving():
    real = weather("montreal.epw")
    sites = {
        name: stoker.load("heat-pump-floor", [name], set=real | {"simulate.settle": "11 d"})
        for name in ("reset", "predictive")
    }
    old, new = (run.kpi for run in stoker.compare(sites, "120 d", start="2026-11-12").runs.values())
    found = stoker.simulate(stoker.load("heat-pump-floor", ["trial"], set=real)).result["trials"]["trial"]["measures"]
    truth = {name: 1 - new[kpi] / old[kpi] for name, kpi in (("energy", "electricity_kwh"), ("cost", "cost"))}
    print(f"\n{truth}\n{old}\n{new}\n{found}")
    for name, saving in truth.items():
        assert found[name]["low"] <= saving <= found[name]["high"]
    assert found["cost"]["low"] > 0
