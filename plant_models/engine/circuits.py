"""Works out the flows of air and water from the present state of the pumps, fans, valves and dampers.

A circuit is a closed path with one pump or fan. A path can split into branches, which mix again where they end. There
is no pressure network: openings in series multiply, and a split divides its flow by the openings of its branches.
Circuits that share components form a network, and each network is solved by itself.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from plant_models.engine.component import Component
from plant_models.engine.streams import Fluid, Port, Streams

# The shares of a stream by the port that last changed its temperature. `None` stands for whatever
# arrives at the start of the circuit, which is known only once the circuit has been followed round.
Mixture = dict[Port | None, float]

_LEAST_SHARE = 1e-9
_ROUTINGS_KEPT = 96

Flows = list[tuple[Port, float, float, dict[Port, float]]]


@dataclass
class Branch:
    """A path within a split. `size` is the flow that it takes when fully open, in m³/s."""

    path: Sequence[Port | Split]
    size: float | None = None
    share: float = field(default=0.0, init=False)


@dataclass
class Split:
    branches: Sequence[Branch]


@dataclass
class Circuit:
    fluid: Fluid
    rated_flow: float
    path: Sequence[Port | Split]

    def ports(self) -> Iterator[Port]:
        return _ports_on(self.path)

    def route(self) -> None:
        """Add this circuit's flow to its ports. The mover's own opening is its speed."""
        opening = self._opening(self.path)
        if not opening:
            return
        arrivals: list[tuple[Port, float, Mixture]] = []
        closing = self._follow(self.path, opening * self.rated_flow, {None: 1.0}, arrivals)
        closing.pop(None, None)
        total = sum(closing.values())
        for port, flow, mixture in arrivals:
            rate = flow * self.fluid.density * self.fluid.specific_heat
            port.flow += flow
            port.rate += rate
            for source, share in mixture.items():
                parts = [(source, 1.0)] if source else [(p, s / total) for p, s in closing.items() if p]
                for origin, part in parts:
                    port.sources[origin] = port.sources.get(origin, 0.0) + rate * share * part

    def _opening(self, path: Sequence[Port | Split]) -> float:
        opening = 1.0
        for element in path:
            opening *= element.opening if isinstance(element, Port) else self._divide(element)
        return opening if opening > _LEAST_SHARE else 0.0

    def _divide(self, split: Split) -> float:
        """Give sized branches their flow, and share the rest among the others."""
        sized = unsized = 0.0
        for branch in split.branches:
            branch.share = self._opening(branch.path)
            if branch.size is None:
                unsized += branch.share
            else:
                branch.share *= branch.size / self.rated_flow
                sized += branch.share
        opening = min(1.0, sized + unsized)
        for branch in split.branches:
            if branch.share and branch.size is None:
                branch.share *= max(0.0, 1 - sized / opening) / unsized
            elif branch.share:
                branch.share /= max(sized, opening)
        return opening

    def _follow(
        self, path: Sequence[Port | Split], flow: float, mixture: Mixture, arrivals: list[tuple[Port, float, Mixture]]
    ) -> Mixture:
        for element in path:
            if isinstance(element, Port):
                arrivals.append((element, flow, mixture))
                if not element.passive:
                    mixture = {element: 1.0}
                continue
            mixed: Mixture = {}
            for branch in element.branches:
                if branch.share > 0:
                    for source, share in self._follow(branch.path, flow * branch.share, mixture, arrivals).items():
                        mixed[source] = mixed.get(source, 0.0) + share * branch.share
            mixture = mixed
        return dict(mixture)


def _ports_on(path: Sequence[Port | Split]) -> Iterator[Port]:
    for element in path:
        if isinstance(element, Port):
            yield element
        else:
            for branch in element.branches:
                yield from _ports_on(branch.path)


def route(circuits: Sequence[Circuit], ports: Sequence[Port]) -> None:
    """Set every port's flow, and the shares of its inflow by source."""
    for port in ports:
        port.flow = port.rate = 0.0
        port.sources = {}
    for circuit in circuits:
        circuit.route()
    for port in ports:
        total = sum(port.sources.values())
        port.sources = {source: rate / total for source, rate in port.sources.items()}


class Network:
    """Circuits that share components. Routings are cached, because dampers and on/off pumps have few positions."""

    def __init__(self, circuits: Sequence[Circuit], ports: Sequence[Port]) -> None:
        self.circuits = circuits
        self.ports = ports
        self._openings: tuple[float, ...] = ()
        self._routing = lru_cache(maxsize=_ROUTINGS_KEPT)(self._route)
        self.streams = Streams([])

    def follow_openings(self) -> None:
        openings = tuple([port.opening for port in self.ports])
        if openings != self._openings:
            self._openings = openings
            flows, self.streams = self._routing(openings)
            for port, flow, rate, sources in flows:
                port.flow, port.rate, port.sources = flow, rate, sources

    def _route(self, openings: tuple[float, ...]) -> tuple[Flows, Streams]:
        route(self.circuits, self.ports)
        return [(port, port.flow, port.rate, port.sources) for port in self.ports], Streams(self.ports)


def networks(circuits: Sequence[Circuit], components: Iterable[Component]) -> list[Network]:
    """Group the circuits into networks that share no component."""
    owners = {port: part for part in components for port in part.ports.values()}
    groups: list[tuple[list[Circuit], set[Component]]] = []
    for circuit in circuits:
        parts = {owners[port] for port in circuit.ports()}
        joined = [group for group in groups if group[1] & parts]
        groups = [group for group in groups if not group[1] & parts]
        groups.append(([*(c for group in joined for c in group[0]), circuit], parts.union(*(g[1] for g in joined))))
    return [Network(members, [port for port, part in owners.items() if part in parts]) for members, parts in groups]
