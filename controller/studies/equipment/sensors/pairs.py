"""Finds pairs of sensors that are in the same stream for a time, and so should agree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from controller.studies.diagnosis.baseline_checks.week import Week
from controller.studies.logs.logged_plant import Measuring
from plant_models.components.distribution.duct_leak import DuctLeak
from plant_models.foundation.arrays import Array, Mask

_LEAST_HOURS = 1.5


@dataclass(frozen=True)
class Pair:
    """Two sensors in one stream during `rows`. `own` reads `read`, and by `other` it should read `expected`.

    `ways` are the ports of its component that have flow. `between` is a known leak between them, which `expected`
    allows for.
    """

    own: Measuring
    other: Measuring
    ways: tuple[str, ...]
    between: DuctLeak | None
    is_downstream: bool
    rows: Mask
    read: Array
    expected: Array


def pairs(week: Week, among: list[Measuring]) -> Iterator[Pair]:
    """Pair each of the sensors in `among` with every other sensor that shares its stream for long enough."""
    logged, log = week.logged, week.log
    for own in among:
        part = logged.components[own.component]
        if not part.ports or (flows := logged.flows(next(iter(part.ports.values())))) is None:
            continue
        found: dict[tuple[Measuring, tuple[str, ...], DuctLeak | None, bool], list[int]] = {}
        for code, routing in enumerate(flows.routings):
            streams = {each: stream for each in logged.measurings for stream in logged.streams_of(each, routing)}
            ways = tuple(name for name, port in part.ports.items() if routing[port].flow)
            for other in (each for each in streams if own in streams and each != own):
                if streams[own] == streams[other]:
                    found.setdefault((other, ways, None, False), []).append(code)
                for first, second in permutations((own, other)):
                    port, *more = streams[second]
                    leak = logged.owners[port]
                    if not more and isinstance(leak, DuctLeak) and routing[port].sources == streams[first]:
                        found.setdefault((other, ways, leak, second == own), []).append(code)
        movers = [each.name for each in logged.movers(part)]
        for (other, ways, between, is_downstream), codes in found.items():
            read, expected = logged.true_reading(own.point), logged.true_reading(other.point)
            if between:
                keys = logged.params(between.name)
                room = logged.room_temp(keys.room) if keys.flow else np.zeros(len(log))
                share = np.minimum(keys.flow / np.maximum(logged.flow(between.ports["through"]), 1e-9), 0.9)
                mixed = share * (np.nan if room is None else room)
                expected = (1 - share) * expected + mixed if is_downstream else (expected - mixed) / (1 - share)
            rows = week.settled(np.isin(flows.codes, codes), 600.0) & np.isfinite(read + expected)
            if week.hours(rows) >= _LEAST_HOURS and not week.doubt([*movers, own.point, other.point]):
                yield Pair(own, other, ways, between, is_downstream, rows, read, expected)


def still_temp(week: Week, each: Measuring) -> Array | None:
    """The temperature that a sensor in a duct or pipe drifts to with no flow. None unless it has `stagnant` keys."""
    keys = getattr(week.logged.params(each.sensor), "stagnant", None) if each.sensor else None
    return week.logged.room_temp(keys.room) if keys else None
