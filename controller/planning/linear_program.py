"""Builds a linear or mixed-integer program a time series at a time, and solves it with HiGHS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plant_models.foundation.arrays import Array

Variables = NDArray[np.int64]
Term = tuple[ArrayLike, Variables]

_LONGEST_SOLVE = 60.0


class NoPlan(Exception):  # noqa: N818
    """No plan could be made. The message says why."""


class LinearProgram:
    """A linear program. Variables are added as series, one for each slot, and are referred to by their indexes."""

    def __init__(self) -> None:
        self._columns: list[Array] = []  # each series' lower bounds, upper bounds, costs and integrality
        self._limits: list[Array] = []
        self._entries: list[tuple[Variables, Variables, Array]] = []
        self._width = self._height = 0

    def variables(
        self, count: int, low: ArrayLike = 0.0, high: ArrayLike = np.inf, cost: ArrayLike = 0.0, whole: bool = False
    ) -> Variables:
        self._columns.append(np.array([np.broadcast_to(row, count) for row in (low, high, cost, whole)], dtype=float))
        self._width += count
        return np.arange(self._width - count, self._width)

    def require(self, terms: Sequence[Term], low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        """Add the constraint low <= sum(factor * variable) <= high for each slot.

        A series of one variable is used in every slot. Factors that are a square matrix give each slot a row of it.
        """
        count = max(len(variables) for _, variables in terms)
        rows = np.arange(self._height, self._height + count)
        for factors, variables in terms:
            if (entries := np.asarray(factors, dtype=float)).ndim == 2:
                down, across = np.nonzero(entries)
                self._entries.append((rows[down], variables[across], entries[down, across]))
            else:
                self._entries.append((rows, np.broadcast_to(variables, count), np.broadcast_to(entries, count)))
        self._limits.append(np.array([np.broadcast_to(end, count) for end in (low, high)], dtype=float))
        self._height += count

    def cost_of(self, values: Array) -> float:
        return float(np.hstack(self._columns)[2] @ values)

    def solve(self, fixed: Sequence[Term] = ()) -> Array:
        """Minimise the cost, and return the values of all variables. `fixed` gives values to some, for this solve."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csc_array

        low, high, cost, whole = np.hstack(self._columns)
        for values, variables in fixed:
            low[variables] = high[variables] = values
        rows, columns, entries = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        if not (np.isfinite(cost).all() and np.isfinite(entries).all()):
            raise NoPlan("its inputs are not all numbers")
        matrix = csc_array((entries, (rows, columns)), shape=(self._height, self._width))
        found = milp(
            cost,
            integrality=whole.astype(int),
            bounds=Bounds(low, high),
            constraints=LinearConstraint(matrix, *np.hstack(self._limits)),
            options={"time_limit": _LONGEST_SOLVE, "mip_rel_gap": 1e-3},
        )
        if found.x is None:
            raise NoPlan(found.message)
        return np.asarray(found.x)


@dataclass(frozen=True)
class DemandCharge:
    """A demand charge: `price` per watt of the peak power in a billing period. `so_far` is this period's peak.

    `periods` numbers each slot's billing period from 0, with -1 for a slot that does not count.
    """

    price: float
    so_far: float
    periods: Sequence[int]

    def merged(self, firsts: Variables) -> DemandCharge:
        """The charge for longer steps, which begin at these slots. A step counts if any slot in it does."""
        return replace(self, periods=np.maximum.reduceat(self.periods, firsts).tolist())

    def add_to(self, program: LinearProgram, power: Sequence[Term], watts: float, money: float) -> None:
        """Add the charge to a program that counts `power` in units of `watts`, and costs in units of `money`."""
        periods = np.array(self.periods)
        count = periods.max() + 1
        low = [*([self.so_far / watts] + [0.0] * count)[:count], 0.0]
        peaks = program.variables(count + 1, low, cost=[self.price * watts / money] * count + [0.0])
        program.require([*power, (-1, peaks[periods])], high=0.0)
