"""One well-mixed heat capacity with a stream through it, solved exactly over a step."""

from __future__ import annotations

import math


class Lump:
    """C·dT/dt = heat + loss·(ambient - T) + coupling·(inlet - T), with the inputs held for the step."""

    __slots__ = ("_conductance", "_coupling", "_dt", "_end_share", "_mean_share", "_net", "capacitance", "temp")

    def __init__(self, capacitance: float, temp: float) -> None:
        self.capacitance = capacitance
        self.temp = temp
        self._dt = self._conductance = self._net = self._coupling = self._mean_share = self._end_share = 0.0

    def respond(self, dt: float, heat: float, loss: float, ambient: float, coupling: float) -> tuple[float, float]:
        """Set up a step. Return the offset and the gain in: mean temperature = offset + gain × inlet."""
        if dt != self._dt or loss + coupling != self._conductance:
            self._work_out_shares(dt, loss + coupling)
        self._net = heat + loss * (ambient - self.temp) - coupling * self.temp
        self._coupling = coupling
        return self.temp + self._mean_share * self._net, self._mean_share * coupling

    def most_heat(self, dt: float, rate: float, inlet: float, limit: float, sign: int = 1) -> float:
        """The most heating (`sign` 1) or cooling (-1), in W, that keeps it within `limit` with `rate` W/K passing."""
        to_reach = sign * self.capacitance * (limit - self.temp) / dt
        to_hold = sign * rate * (limit - inlet)
        return max(to_reach, to_hold) if to_reach > 0 else to_reach + to_hold

    def _work_out_shares(self, dt: float, conductance: float) -> None:
        self._dt, self._conductance = dt, conductance
        spans = conductance * dt / self.capacitance
        if spans < 1e-4:  # the series, where the closed form would cancel
            end, mean = 1 - spans / 2 + spans * spans / 6, 0.5 - spans / 6 + spans * spans / 24
        else:
            end = -math.expm1(-spans) / spans
            mean = (1 - end) / spans
        self._end_share = end * dt / self.capacitance
        self._mean_share = mean * dt / self.capacitance

    def advance(self, inlet: float) -> float:
        """Take the step that `respond` set up, and return its mean temperature."""
        net = self._net + self._coupling * inlet
        mean = self.temp + self._mean_share * net
        self.temp += self._end_share * net
        return mean
