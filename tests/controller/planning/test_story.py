import pytest

from controller.planning.story import Story
from controller.scan.block import Tick
from controller.scan.reasons.why import Why

WORDS = "power is cheap", "power is dear"


def story(prices, hour=0.0, **series):
    """A plan of hourly slots from midnight. Each of `prices` is one digit."""
    plan = {"edges": [3600.0 * n for n in range(len(prices) + 1)], "price": [int(digit) for digit in prices]}
    return Story(plan | {"electricity": [1.0] * len(prices)} | series, Why(Tick(0, 0, 3600 * hour, [])), WORDS)


@pytest.mark.parametrize(
    ("prices", "doing", "hour", "told"),
    [
        ("11111333", ".cc.dddd", 0, "charges 01:00 to 03:00 while power is cheap, to cover the peak from 05:00"),
        ("11111333", ".cc.dddd", 1.5, "charges until 03:00 while power is cheap, to cover the peak from 05:00"),
        (
            "11113311",
            "...dddcc",
            0,
            "draws on the store 03:00 to 06:00, for the peak 04:00 to 06:00, then charges from 06:00",
        ),
        ("11111111", "c.c.dd..", 0, "charges at times until 03:00, to cover the load from 04:00"),
        ("11111111", ".c....dd", 0, "charges 01:00 to 02:00, to cover the load from 07:00, when boiler may not run"),
        ("11111111", "cc......", 3, "leaves the store alone until 08:00 at least, as using it would save nothing"),
    ],
)
def test_a_store_says_what_comes_next_and_names_only_a_cause_that_its_figures_show(prices, doing, hour, told):
    series = {name: [float(each == name[0]) for each in doing] for name in ("charge", "draw")}
    assert story(prices, hour, **series).of_a_store(lambda slot: ["boiler"] * (slot == 7)) == told


@pytest.mark.parametrize(
    ("prices", "shares", "told"),
    [
        (
            "111331",
            [0, 1, 1, 0, 0, 1],
            "heats 01:00 to 03:00 while power is cheap, to coast through the peak from 03:00",
        ),
        ("111111", [0.3, 0.3, 0.8, 0.8, 0.3, 0.3], "heats harder 02:00 to 04:00, to keep the building comfortable"),
        ("111331", [0.5] * 6, "heats evenly until 06:00 at least"),
        ("111331", [0] * 6, "needs no heat until 06:00 at least"),
    ],
)
def test_a_building_says_when_it_heats(prices, shares, told):
    assert story(prices).of_a_building(shares) == told
