"""Groups a run's meters into a few energy flows into and out of the plant."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.simulation.recording import Energy

STORED = "Stored heat"


@dataclass(frozen=True)
class Flow:
    """One energy flow. `kwh` has a value for each period, and is positive into the plant."""

    name: str
    meaning: str
    kwh: NDArray[np.float64]

    @property
    def total(self) -> float:
        return float(self.kwh.sum())


def flows(energy: Energy) -> list[Flow]:
    """Sum the same meter over components of one type, so that twenty zones are one flow. Stored heat is the rest."""
    groups: defaultdict[str, list[int]] = defaultdict(list)
    for index, meter in enumerate(energy.meters):
        if meter.inward:
            words = f"{meter.component_type} {meter.name.rpartition('.')[2]}"
            groups[words.replace("_", " ").capitalize() if meter.component_type else meter.meaning].append(index)
    found = []
    for name, members in groups.items():
        meter = energy.meters[members[0]]
        meaning = "" if name == meter.meaning else meter.meaning
        found.append(Flow(name, meaning, meter.inward * energy.kwh[:, members].sum(axis=1)))
    stored = -sum((flow.kwh for flow in found), np.zeros(len(energy.starts)))
    found.append(Flow(STORED, "The change in what the building and the stores hold", stored))
    least = 1e-6 * max(np.abs(flow.kwh).sum() for flow in found)
    return [flow for flow in found if np.abs(flow.kwh).sum() > least]


def bought(energy: Energy) -> dict[str, NDArray[np.float64]]:
    """The kWh bought in each period, by carrier."""
    carriers: defaultdict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(len(energy.starts)))
    for index, meter in enumerate(energy.meters):
        if meter.carrier:
            carriers[meter.carrier] += energy.kwh[:, index]
    return dict(sorted(carriers.items()))
