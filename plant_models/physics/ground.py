"""The ground around a field of boreholes, as a ladder of heat capacities that has the field's g-function.

A g-function is the rise of the mean wall temperature after a step of q W/m, in units of q / (2π·k).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from plant_models.foundation.arrays import Array

_LAGS_PER_DECADE = 2.5


@dataclass(frozen=True)
class Borefield:
    """Equal boreholes on a square grid, `per_row` to a row, from `top` below the surface."""

    count: int
    per_row: int
    spacing: float
    depth: float
    top: float
    radius: float
    conductivity: float
    heat_capacity: float

    @property
    def diffusivity(self) -> float:
        return self.conductivity / self.heat_capacity

    def distances(self) -> tuple[Array, Array]:
        """Each distance between boreholes, and the mean number of neighbours at it. To itself, that is the radius."""
        row, column = np.divmod(np.arange(self.count), self.per_row)
        squares, pairs = np.unique((row - row[:, None]) ** 2 + (column - column[:, None]) ** 2, return_counts=True)
        return np.maximum(self.spacing * np.sqrt(squares), self.radius), pairs / self.count


def g_function(field: Borefield, times: Array) -> Array:
    """The field's g-function: finite line sources of equal strength, corrected to a cylinder at short times."""
    from scipy.special import exp1

    fourier = field.diffusivity * times / field.radius**2
    response: Array = _finite_lines(field, times) + _cylinder(fourier) - exp1(1 / (4 * fourier)) / 2
    return response


def _finite_lines(field: Borefield, times: Array) -> Array:
    """Claesson and Javed's single integral, with mirror sources that hold the surface undisturbed."""
    from scipy.special import erf

    def erf_integral(x: Array) -> Array:
        integral: Array = x * erf(x) + np.expm1(-x * x) / math.sqrt(math.pi)
        return integral

    lower_limits = -np.log(4 * field.diffusivity * times) / 2
    logs = np.linspace(math.log(6 / field.radius), lower_limits.min(), 2000)
    s = np.exp(logs)
    length, top = field.depth * s, field.top * s
    along = 2 * erf_integral(length) + 2 * erf_integral(length + 2 * top)
    along -= erf_integral(2 * length + 2 * top) + erf_integral(2 * top)
    distances, neighbours = field.distances()
    integrand = np.exp(-(np.outer(s, distances) ** 2)) @ neighbours * along / (2 * length)
    integral = (np.cumsum(integrand) - integrand / 2) * (logs[0] - logs[1])
    return np.asarray(np.interp(-lower_limits, -logs, integral))


def _cylinder(fourier: Array) -> Array:
    """Carslaw and Jaeger's hollow cylinder with a constant flux, at its wall."""
    from scipy.special import j1, y1

    logs, step = np.linspace(-math.log(fourier.max()) / 2 - 7, 14, 600, retstep=True)
    x = np.exp(logs)
    weights = 4 / math.pi**2 * step / (x * x * (j1(x) ** 2 + y1(x) ** 2))
    return np.asarray(-np.expm1(-np.outer(fourier, x * x)) @ weights)


@lru_cache(maxsize=16)
def ladder(field: Borefield) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Capacitances from the wall outwards, and the conductance from each to the next, for the whole field.

    The last conductance leads to the undisturbed ground. The g-function is fitted as a sum of lags with
    positive weights (a Foster network), which can always be redrawn as a passive ladder (a Cauer network).
    """
    from scipy.optimize import nnls

    shortest = 2e-3 * field.radius**2 / field.diffusivity
    longest = 3 * (field.depth + field.top) ** 2 / field.diffusivity
    lags = np.geomspace(shortest, longest, math.ceil(_LAGS_PER_DECADE * math.log10(longest / shortest)))
    times = np.geomspace(3 * shortest, 10 * longest, 5 * len(lags))
    shapes = -np.expm1(-times[:, None] / lags) / g_function(field, times)[:, None]
    weights = nnls(shapes, np.ones(len(times)), maxiter=100 * len(lags))[0]
    used = weights > 1e-6 * weights.sum()
    return _as_ladder(weights[used] / (2 * math.pi * field.conductivity * field.depth * field.count), lags[used])


def _as_ladder(resistances: Array, lags: Array) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Turn the lags' diagonal system into a tridiagonal one with the wall first, and read the ladder off it."""
    from scipy.linalg import hessenberg

    bordered = np.diag([0.0, *(1 / lags)])
    bordered[0, 1:] = bordered[1:, 0] = np.sqrt(resistances / lags)
    chain = hessenberg(bordered)
    capacitances: list[float] = []
    conductances: list[float] = []
    for node in range(1, len(chain)):
        inward = conductances[-1] if conductances else 0.0
        scale = inward**2 / capacitances[-1] if capacitances else 1.0
        capacitances.append(scale / float(chain[node, node - 1]) ** 2)
        conductances.append(float(chain[node, node]) * capacitances[-1] - inward)
    return tuple(capacitances), tuple(conductances)
