"""Streams between components, and the temperatures that they carry.

Over one step, the mean outlet temperature of each port is a straight-line function of the mean
inlet temperatures. Solving all ports together closes every loop within the step, so heat that
leaves one component arrives in the next, at any step length.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np


@dataclass(frozen=True)
class Fluid:
    density: float
    specific_heat: float


AIR = Fluid(1.2, 1006.0)
WATER = Fluid(1000.0, 4186.0)
FLUIDS = {"air": AIR, "water": WATER, "glycol": Fluid(1030.0, 3700.0)}
_RESPONSE, _OFFSET = attrgetter("gain", "cross"), attrgetter("offset")


class Port:
    """One path for a stream through a component.

    The circuits set `flow` (m³/s), `rate` (W/K) and `sources`. The component sets `offset`, `gain` and `cross`, so that
    outlet = offset + gain × inlet + Σ cross gain × the inlet of another of its ports. A `passive` port, such as a
    damper's, passes its inlet on unchanged.
    """

    __slots__ = ("cross", "flow", "gain", "inlet", "offset", "opening", "outlet", "passive", "rate", "sources")

    def __init__(self, temp: float = 20.0, passive: bool = False) -> None:
        self.passive = passive
        self.opening = 1.0
        self.flow = 0.0
        self.rate = 0.0
        self.sources: dict[Port, float] = {}
        self.offset = temp
        self.gain = 0.0
        self.cross: Sequence[tuple[Port, float]] = ()
        self.inlet = temp
        self.outlet = temp

    def passing_temp(self) -> float:
        """The temperature in a passive port. With no flow, it keeps its last value."""
        if self.sources:
            temp = 0.0
            for source, share in self.sources.items():
                temp += source.outlet * share
            self.outlet = temp
        return self.outlet


class Streams:
    """The ports that carry flow, joined as the circuits now route it."""

    def __init__(self, ports: Sequence[Port]) -> None:
        self._ports = [port for port in ports if port.rate > 0 and not port.passive]
        self._index = {port: i for i, port in enumerate(self._ports)}
        self._mixing = np.zeros((len(self._ports), len(self._ports)))
        for row, port in enumerate(self._ports):
            for source, share in port.sources.items():
                self._mixing[row, self._index[source]] = share
        self._responses: list[tuple[float, Sequence[tuple[Port, float]]]] = []
        self._solution = self._mixing

    def solve(self) -> None:
        """Set each port's `inlet` and `outlet` from the components' offsets and gains."""
        ports = self._ports
        if not ports:
            return
        responses = list(map(_RESPONSE, ports))
        if responses != self._responses:
            self._responses = responses
            self._invert()
        temps = self._solution.dot(list(map(_OFFSET, ports))).tolist()
        for port, inlet, outlet in zip(ports, temps, temps[len(ports) :], strict=False):
            port.inlet = inlet
            port.outlet = outlet

    def _invert(self) -> None:
        gains = np.diag([port.gain for port in self._ports])
        for row, port in enumerate(self._ports):
            for other, gain in port.cross:
                gains[row, self._index[other]] = gain
        outlets = np.linalg.inv(np.eye(len(gains)) - gains @ self._mixing)
        self._solution = np.vstack([self._mixing @ outlets, outlets])
