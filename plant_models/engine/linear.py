"""Components that are a network of heat capacities, advanced by precomputed operators."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter

import numpy as np

from plant_models.engine.component import Component
from plant_models.engine.streams import Port
from plant_models.foundation.arrays import Array

# For a port with flow: its inlet's place among the known values, its outlet's row over them, and its gains.
_Answer = tuple[int, Port, Array, float, list[tuple[Port, float]]]
_RATE = attrgetter("rate")


@dataclass
class Balances:
    """The heat into each node, and each port's outlet temperature, for given flows.

    Both are matrices over the node temperatures, then the ports' inlets, then the other inputs.
    """

    heat: Array
    outlets: Array

    def join(self, first: int, second: int, conductance: float) -> None:
        """Let heat flow between a node and another node or an input temperature."""
        self.feed(first, second, conductance)
        if second < len(self.heat):
            self.feed(second, first, conductance)

    def feed(self, node: int, source: int, rate: float) -> None:
        """Let a stream of `rate` W/K enter `node` at the temperature of `source`."""
        self.heat[node, source] += rate
        self.heat[node, node] -= rate

    def pass_along(self, nodes: Iterable[int], source: int, rate: float, effectiveness: float) -> Array:
        """Let a stream from `source` exchange heat with each node in turn, without mixing. Return its outlet's row."""
        stream = np.zeros(self.heat.shape[1])
        stream[source] = 1.0
        for node in nodes:
            drop = effectiveness * stream
            drop[node] -= effectiveness
            self.heat[node] += rate * drop
            stream -= drop
        return stream


def step_operator(slopes: Array, dt: float) -> Array:
    """For dx/dt = slopes·[x, u] with u held, the matrix from [x, u] to [x at the end, mean x].

    The integral of x rides along as further states of one matrix exponential (Van Loan's method).
    """
    from scipy.linalg import expm

    nodes, width = slopes.shape
    system = np.zeros((width + nodes, width + nodes))
    system[:nodes, :width] = slopes * dt
    system[width:, :nodes] = np.eye(nodes)
    exponential = expm(system)
    return np.vstack([exponential[:nodes, :width], exponential[width:, :width]])


class LinearComponent(Component):
    """A network of heat capacities, exact at any step. A subclass writes `balances`, and sets `inputs` in `respond`."""

    def set_nodes(
        self, capacitances: Sequence[float], temp: float, other_inputs: int, watched: Array | None = None
    ) -> None:
        """Create the nodes. Each row of `watched` weights them for one of the means that `take_step` returns."""
        count = len(capacitances)
        self._watched = np.eye(count) if watched is None else watched
        self._result = np.zeros(count + len(self._watched))
        self._ends, self._means = self._result[:count], self._result[count:]
        self._capacitances = np.array(capacitances)
        self._port_list = list(self.ports.values())
        self._first_input = count + len(self._port_list)
        self._known = np.zeros(self._first_input + other_inputs)
        self.temps = self._known[:count]
        self.temps[:] = temp
        self.inputs = self._known[self._first_input :]
        self._flows: tuple[float, ...] = ()
        self._operators = lru_cache(maxsize=64)(self._make_operators)

    def balances(self, into: Balances) -> None:
        """Fill in the heat balances for the ports' present flows."""
        raise NotImplementedError

    def respond(self, dt: float) -> None:
        known, flows = self._known, (dt, *map(_RATE, self._port_list))
        if flows != self._flows:
            self._flows = flows
            self._operator, self._answers = self._operators(*flows)
        for _, port, outlet, gain, cross in self._answers:
            port.offset = float(outlet.dot(known))
            port.gain = gain
            port.cross = cross

    def take_step(self) -> list[float]:
        """Advance the nodes, and return the watched means over the step: by default, each node's."""
        known = self._known
        for answer in self._answers:
            known[answer[0]] = answer[1].inlet
        self._operator.dot(known, self._result)
        self.temps[...] = self._ends
        means: list[float] = self._means.tolist()
        return means

    def stored(self) -> float:
        return float(self._capacitances.dot(self.temps))

    def step_matrices(self, dt: float) -> tuple[Array, Array]:
        """The matrices of one step at the present flows.

        Both take the nodes and inputs. One gives the nodes' final and mean temperatures, and the other the mean
        outlets.
        """
        count, width = len(self.temps), len(self._known)
        balances = Balances(np.zeros((count, width)), np.zeros((len(self._port_list), width)))
        self.balances(balances)
        operator = step_operator(balances.heat / self._capacitances[:, None], dt)
        outlets = balances.outlets[:, :count] @ operator[count:]
        outlets[:, count:] += balances.outlets[:, count:]
        return operator, outlets

    def _make_operators(self, dt: float, *rates: float) -> tuple[Array, list[_Answer]]:
        count = len(self.temps)
        operator, outlets = self.step_matrices(dt)
        gains = outlets[:, count : self._first_input].tolist()
        outlets[:, count : self._first_input] = 0.0
        flowing = [(index, port) for index, port in enumerate(self._port_list) if port.rate]
        answers = [
            (count + i, port, outlets[i], gains[i][i], [(other, gains[i][j]) for j, other in flowing if j != i])
            for i, port in flowing
        ]
        operator = np.vstack([operator[:count], self._watched @ operator[count:]])
        operator[np.abs(operator) < 1e-30] = 0.0  # numbers near underflow make every product slow
        return operator, answers
