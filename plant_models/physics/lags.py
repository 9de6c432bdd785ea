"""Heat conduction as independent first-order lags, which advance exactly whatever the flows are."""

from __future__ import annotations

import math

import numpy as np

from plant_models.foundation.arrays import Array


def modes(conductances: Array, capacitances: Array) -> tuple[Array, Array]:
    """The rates and shapes of C·dT/dt = heat - conductances·T. With T = shapes·x, dx/dt = heat·shapes - rates·x."""
    scale = capacitances**-0.5
    rates, shapes = np.linalg.eigh(conductances * scale * scale[:, None])
    return rates, shapes * scale[:, None]


def step_shares(rates: Array, dt: float) -> tuple[Array, Array, Array, Array]:
    """For dx/dt = f - rate·x with f constant: a, b, c, d with final x = a·x + b·f, and mean x = c·x + d·f."""
    spans = np.maximum(rates * dt, 1e-100)
    mean = -np.expm1(-spans) / spans
    driven = np.where(spans < 1e-4, 0.5 - spans / 6 + spans * spans / 24, (1 - mean) / spans)
    return np.exp(-np.minimum(spans, 60.0)), mean * dt, mean, driven * dt


class Walls:
    """Identical surfaces, each warmed by its own heat flux. At steady state, rise = flux × the sum of `resistances`."""

    def __init__(self, count: int, rates: Array, resistances: Array) -> None:
        self._rates, self._gains = rates, rates * resistances
        # The last row takes the fluxes, so that a step is one product.
        self._state, self._next = np.zeros((2, len(rates) + 1, count))
        self._dt = self.resistance = 0.0

    def free_rises(self, dt: float) -> Array:
        """The mean rises over the step with no flux. A flux adds flux × `resistance`."""
        if dt != self._dt:
            self._dt = dt
            decay, gain, mean, driven = step_shares(self._rates, dt)
            self._operator = np.diag(np.append(decay, 0.0))
            self._operator[:-1, -1] = gain * self._gains
            self._mean = np.append(mean, 0.0)
            self.resistance = float(driven.dot(self._gains))
        rises: Array = self._mean.dot(self._state)
        return rises

    def advance(self, fluxes: Array | float) -> None:
        # A trace of flux keeps idle lags from decaying into numbers near underflow, which are slow.
        self._state[-1] = fluxes + 1e-100
        self._operator.dot(self._state, self._next)
        self._state, self._next = self._next, self._state


def around_borehole(radius: float, reach: float, conductivity: float, heat_capacity: float) -> tuple[Array, Array]:
    """The lags of a borehole's wall over the mean of its own disc of ground, in m·K/W.

    The nodes lie at equal ratios from the wall out to `reach`, which no heat passes. The first includes the filling.
    """
    radii = np.geomspace(radius, reach, 16)
    edges = np.array([0.0, *np.sqrt(radii[1:] * radii[:-1]), reach])
    steps = np.diff(np.eye(len(radii)), axis=0)
    between = 2 * math.pi * conductivity / math.log(radii[1] / radius)
    rates, shapes = modes(between * steps.T @ steps, heat_capacity * math.pi * np.diff(edges**2))
    return rates[1:], shapes[0, 1:] ** 2 / rates[1:]  # the first mode is the mean itself


def half_space(conductivity: float, heat_capacity: float) -> tuple[Array, Array]:
    """The lags of the face of an endless solid, in m²K/W, good from hours to a century.

    Its impedance 1/√(k·C·s) is the integral of 1/(π·√(k·C·r)·(s + r)) over the rates r, summed here at equal ratios.
    """
    logs, step = np.linspace(math.log(1e-12), math.log(1e-3), 14, retstep=True)
    rates = np.exp(logs)
    resistances = step / (math.pi * np.sqrt(conductivity * heat_capacity * rates))
    faster = resistances[-1] / math.expm1(step / 2)  # all the rates beyond the last act at once
    return np.append(rates, 1e3), np.append(resistances, faster)
