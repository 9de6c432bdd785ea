"""Time and energy by the mode that each mode table was in."""

from __future__ import annotations

from typing import Any

import numpy as np

from controller.scan.program import Program
from plant_models.engine.plant import Plant
from plant_models.foundation.arrays import Array
from plant_models.foundation.units import JOULES_PER_KWH, tidy


class ModeAccounts:
    """The meters are read only when a mode changes. Each reading begins with the plant's time."""

    def __init__(self, program: Program, plant: Plant) -> None:
        self._plant = plant
        self._tables = [runner for runner in program.runners if runner.block.kind.form == "text"]
        self._slots = [table.slot for table in self._tables]
        first = self._read()
        self._modes: list[str | None] = [None] * len(self._tables)
        self._entered = [first] * len(self._tables)
        self._totals = [{mode: np.zeros_like(first) for mode in table.block.kind.choices} for table in self._tables]

    def _read(self) -> Array:
        return np.array([self._plant.time, *self._plant.readings()])

    def note(self, values: list[Any]) -> None:
        """Take a scan's values, before the plant follows them."""
        modes = [values[slot] for slot in self._slots]
        if modes != self._modes:
            self._close([index for index, mode in enumerate(modes) if mode != self._modes[index]])
            self._modes = modes

    def _close(self, tables: list[int]) -> None:
        now = self._read()
        for index in tables:
            if (mode := self._modes[index]) is not None:
                self._totals[index][mode] += now - self._entered[index]
            self._entered[index] = now

    def result(self) -> dict[str, Any]:
        self._close(list(range(len(self._tables))))
        return {
            table.name: {mode: self._shown(*total.tolist()) for mode, total in totals.items()}
            for table, totals in zip(self._tables, self._totals, strict=True)
        }

    def _shown(self, seconds: float, *joules: float) -> dict[str, Any]:
        meters = zip(self._plant.energy(), joules, strict=True)
        energy = {name: tidy(amount / JOULES_PER_KWH, 10) for name, amount in meters if amount}
        return {"hours": tidy(seconds / 3600, 10), "energy_kwh": energy}
