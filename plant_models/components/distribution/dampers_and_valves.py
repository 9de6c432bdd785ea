"""Dampers and valves."""

from __future__ import annotations

import math
from typing import ClassVar

from plant_models.engine.component import Alias, Component, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Duration, Fraction
from plant_models.foundation.units import FLAG, FRACTION, TEMPERATURE, VOLUME_FLOW

_END_SWITCH_PLAY = 0.02
_FAULTY_LEAK = 0.1


class Throttle(Component):
    """The base class of dampers and valves: an opening that travels to its command at a constant speed."""

    role = "throttle"
    symbol = "valve"

    class Params(Declared):
        travel_time: Duration = written("30 s")
        """The time from shut to fully open."""
        leakage: Fraction = 0.0
        """The opening that remains when it is shut."""
        initial: Fraction = 0.0
        """Its position at the start."""

    command_meaning = "open, shut or a position"
    port_meanings: ClassVar = {"through": "Opens as the position rises"}
    signals: ClassVar = {
        "position": Signal(FRACTION, "Its position, from shut to fully open"),
        "is_open": Signal(FLAG, "Its end switch for fully open"),
        "is_shut": Signal(FLAG, "Its end switch for shut"),
        "flow": Signal(VOLUME_FLOW, "The flow through it"),
        "temp": Signal(TEMPERATURE, "The temperature of the air or water in it"),
    }
    faults: ClassVar = {
        "stuck": "It stays where it is, or goes to the position given",
        "leak": "It shuts no further than the opening given (10 % by default)",
    }
    flow = Alias("_port.flow")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._travel_time = params.travel_time
        self._leakage = params.leakage
        self._port = self.ports["through"] = Port(passive=True)
        self.position = self.command = params.initial

    @property
    def is_open(self) -> bool:
        return self.position >= 1 - _END_SWITCH_PLAY

    @property
    def is_shut(self) -> bool:
        return self.position <= _END_SWITCH_PLAY

    @property
    def temp(self) -> float:
        return self._port.passing_temp()

    def move(self, dt: float) -> bool:
        target, leakage = self.command, self._leakage
        if self.active_faults:
            target, leakage = self.obeyed(self.position), self.fault_size("leak", _FAULTY_LEAK, absent=leakage)
        mean = self.position if target == self.position else self._travel(target, dt)
        opening = leakage + (1 - leakage) * mean
        changed = opening != self._port.opening
        self._port.opening = opening
        return changed

    def _travel(self, target: float, dt: float) -> float:
        """Move towards `target`, and return the mean position over the step."""
        start = self.position
        needed = abs(target - start) * self._travel_time
        if needed > dt:
            self.travel += dt / self._travel_time
            self.position += math.copysign(dt / self._travel_time, target - start)
            return (start + self.position) / 2
        self.position = target
        self.travel += abs(target - start)
        return target + (start - target) * needed / dt / 2


class Damper(Throttle):
    """A damper in a duct. It travels at a constant speed, and the flow is proportional to its opening."""

    type_name = "damper"
    symbol = "damper"
    diagnosed_as = "valve"


class Valve(Throttle):
    """A two-way valve. It travels at a constant speed, and the flow is proportional to its opening."""

    type_name = "valve"
    diagnosed_as = "valve"


class ThreeWayValve(Throttle):
    """A mixing or diverting valve. Put its two ports on two branches of a split: as `a` opens, `b` shuts."""

    type_name = "three_way_valve"
    symbol = "three_way_valve"
    diagnosed_as = "valve"
    port_meanings: ClassVar = {"a": "Opens as the position rises; `flow` and `temp` are here", "b": "The bypass"}

    def __init__(self, name: str, params: Throttle.Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self.ports = {"a": self._port, "b": Port(passive=True)}

    def move(self, dt: float) -> bool:
        changed = super().move(dt)
        self.ports["b"].opening = 1 - self._port.opening
        return changed
