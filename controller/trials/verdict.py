"""A trial's verdict at one of its looks, as numbers and in words."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from controller.trials.accounts import Day
from controller.trials.estimate import Estimate, Periods, compare_arms
from plant_models.foundation.quantities import DAY, HOUR

MEASURES = {"energy": "energy", "cost": "cost", "co2": "CO₂", "discomfort": "discomfort"}


def judge(days: Sequence[Day], measures: Collection[str], confidence: float) -> dict[str, Any]:
    """The `days` that were measured well enough under each control, and the estimate of each of the `measures`.

    Savings are shares of what the old control would have used. That of discomfort is in K·h a day.
    """
    found: dict[str, Any] = {}
    for measure in measures:
        is_share = measure != "discomfort"
        table = np.array([day for day in days if day.tells(measure)], float).reshape(-1, len(Day._fields))
        column = dict(zip(Day._fields, table.T, strict=True))
        length, outdoor = column["seconds" if is_share else "room_seconds"] / DAY, column["outdoor"]
        periods = Periods(column["number"], length, outdoor / column["outdoor_seconds"], column["new"] > 0)
        estimate = compare_arms(periods, column[measure] / (1 if is_share else HOUR), confidence, is_share)
        found[measure] = {key: getattr(estimate, key) for key in ("saving", "low", "high", "reason")}
        found[measure]["text"] = in_words(measure, estimate)
    arms = [day.new for day in days if day.tells("energy")]
    return {"days": {"old": arms.count(False), "new": arms.count(True)}, "measures": found}


def in_words(measure: str, estimate: Estimate) -> str:
    """Such as `12.1 % less cost (8.0 to 16.3)`."""
    name, saving, low, high = MEASURES[measure], estimate.saving, estimate.low, estimate.high
    if saving is None or low is None or high is None:
        return f"too early to tell the {name}: {estimate.reason}"

    factor, unit = (1, "K·h a day") if measure == "discomfort" else (100, "%")
    middle, least, most = (f"{factor * abs(each):.{1 + (factor == 1)}f}" for each in (saving, low, high))

    if low > 0:
        return f"{middle} {unit} less {name} ({least} to {most})"
    if high < 0:
        return f"{middle} {unit} more {name} ({most} to {least})"
    if low == high:
        return f"no difference in {name}"
    return f"no clear difference in {name} (between {most} {unit} less and {least} more)"
