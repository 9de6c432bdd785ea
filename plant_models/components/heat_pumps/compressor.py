"""The base class of the heat pumps: a variable-speed compressor between two exchangers with cut-outs."""

from __future__ import annotations

from typing import ClassVar

from plant_models.engine.component import Component, Signal
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.units import FLAG, FRACTION, POWER

LEAST_SPEED = 0.01
_CAPACITANCE_PER_WATT = 6.0  # J/K of each exchanger, for each watt of rated output
_WIDEST_SWING = 20.0  # K: the most that one step at full output may change an exchanger with no flow


def check_limits(low: float, high: float, differential: float) -> None:
    if low + differential >= high:
        raise Mistake("this must be above `low_limit` by more than `limit_differential`", "high_limit")


class Compressor(Component):
    diagnosed_as = "compressor"
    command_meaning = "on, off or the compressor's speed"
    signals: ClassVar = {
        "power": Signal(POWER, "The electric power that it draws"),
        "speed": Signal(FRACTION, "The share of its full output at which it runs"),
        "running": Signal(FLAG, "Whether the compressor runs"),
    }
    faults: ClassVar = {"stuck": "It keeps its present speed, or the speed given"}
    _asked = speed = output = power = 0.0

    def size_exchangers(self, capacitance: float | None, rated_output: float) -> float:
        """Return the heat capacity of each exchanger, and set `longest_step` to suit it."""
        capacitance = capacitance or _CAPACITANCE_PER_WATT * rated_output
        self.longest_step = min(300.0, max(1.0, round(_WIDEST_SWING * capacitance / rated_output)))
        return capacitance

    def take_command(self) -> None:
        self._asked = min(max(self.obeyed(self._asked), 0.0), 1.0)

    @property
    def running(self) -> bool:
        return self.speed > 0
