"""A mode table's energy, cut down to the few meters that say something about its modes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

_NEGLIGIBLE = 0.002  # of the largest meter
_ALIKE = 0.002  # between the shares of two meters that move together, such as a furnace's fuel and its flue loss
_STEADY = 0.05  # between the shares of a meter and of the time


def _words(name: str) -> set[str]:
    return set(name.partition(".")[0].split("_"))


def telling_meters(block: str, modes: Mapping[str, Mapping[str, Any]], most: int) -> list[str]:
    """Up to `most` meters whose energy is spread over the modes least as the time is, and no two alike.

    Systems under one sun keep much the same hours, so meters that share the most words with the block's name go first.
    """
    names = sorted({name for mode in modes.values() for name in mode["energy_kwh"]})
    hours = np.array([mode["hours"] for mode in modes.values()])
    if not names or not hours.any():
        return []
    kwh = np.abs([[mode["energy_kwh"].get(name, 0.0) for mode in modes.values()] for name in names])
    totals = kwh.sum(axis=1)
    shares = kwh / np.maximum(totals, 1e-30)[:, None]
    # A meter that stands still for much of the time is one that the table switches.
    still = (shares < 0.1 * hours / hours.sum()) @ hours / hours.sum()
    uneven = np.abs(shares - hours / hours.sum()).sum(axis=1) / 2
    chosen: list[int] = []
    for index in np.argsort(-totals, kind="stable"):
        if totals[index] > _NEGLIGIBLE * totals.max() and not any(
            np.abs(shares[index] - shares[other]).sum() < _ALIKE for other in chosen[: 20 * most]
        ):
            chosen.append(int(index))
    telling = [index for index in chosen if uneven[index] > _STEADY] or chosen
    telling.sort(key=lambda index: (-len(_words(names[index]) & _words(block)), -still[index] - uneven[index]))
    return sorted(names[index] for index in telling[:most])
