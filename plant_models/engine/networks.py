"""Groups the circuits into networks that share no component, so that each can be solved by itself."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

from plant_models.engine.circuits import Circuit, route
from plant_models.engine.component import Component
from plant_models.engine.streams import Port, Streams

_ROUTINGS_KEPT = 96

Flows = list[tuple[Port, float, float, dict[Port, float]]]


class Network:
    """Circuits that share components. Routings are cached, because dampers and on/off pumps have few positions."""

    def __init__(self, circuits: Sequence[Circuit], ports: Sequence[Port]) -> None:
        self.circuits = circuits
        self.ports = ports
        self._openings: tuple[float, ...] = ()
        self._routing = lru_cache(maxsize=_ROUTINGS_KEPT)(self._work_out)
        self.streams = Streams([])

    def follow_openings(self) -> None:
        openings = tuple([port.opening for port in self.ports])
        if openings != self._openings:
            self._openings = openings
            flows, self.streams = self._routing(openings)
            for port, flow, rate, sources in flows:
                port.flow, port.rate, port.sources = flow, rate, sources

    def _work_out(self, openings: tuple[float, ...]) -> tuple[Flows, Streams]:
        route(self.circuits, self.ports)
        return [(port, port.flow, port.rate, port.sources) for port in self.ports], Streams(self.ports)


def networks(circuits: Sequence[Circuit], components: Iterable[Component]) -> list[Network]:
    owners = {port: part for part in components for port in part.ports.values()}
    groups: list[tuple[list[Circuit], set[Component]]] = []
    for circuit in circuits:
        parts = {owners[port] for port in circuit.ports()}
        joined = [group for group in groups if group[1] & parts]
        groups = [group for group in groups if not group[1] & parts]
        groups.append(([*(c for group in joined for c in group[0]), circuit], parts.union(*(g[1] for g in joined))))
    return [Network(members, [port for port, part in owners.items() if part in parts]) for members, parts in groups]
