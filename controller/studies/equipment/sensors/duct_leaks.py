"""Checks for room air that leaks onto a duct sensor, or into the duct upstream of it."""

from __future__ import annotations

import numpy as np

from controller.studies.calibration.parameters import PREFIX
from controller.studies.diagnosis.baseline_checks.shifts import FREE, SENSOR_ERROR, shifted
from controller.studies.diagnosis.baseline_checks.week import Results, Week
from controller.studies.diagnosis.finding import Finding, Unchecked
from controller.studies.equipment.registry import Equipment
from controller.studies.equipment.sensors.pairs import Pair, pairs, still_temp
from plant_models.components.instruments.sensor import Sensor
from plant_models.components.stores.layered_store import LayeredStore
from plant_models.engine.streams import AIR
from plant_models.foundation.arrays import Array

KIND = "duct_leak"
_LEAST_SHARE, _MOST_SHARE = 0.03, 0.7  # past the second, the sensor is not in the stream at all
_LEAST_GAP = 1.0  # K
_ZONE_ERROR = 0.7  # K, between a zone's sensor and its return air


def duct_leaks(week: Week) -> Results:
    logged = week.logged
    for each in logged.measurings:
        part, room = logged.components[each.component], still_temp(week, each)
        if room is None or logged.fluid(part) != AIR:
            continue
        compared = list(pairs(week, [each]))
        if not compared:
            why = week.doubt(mover.name for mover in logged.movers(part))
            yield Unchecked(KIND, each.point, why or "no other sensor stood in the same air for long enough")
        leaking = [(pair, share) for pair in compared if (share := _share(week, pair, room))]
        # If the error shows only downstream of one of the plant's `duct_leak` components, blame that component.
        if all(pair.is_downstream for pair, _ in leaking):
            yield from [found for pair in compared if pair.is_downstream and (found := _in_duct(week, pair))][:1]
        else:
            yield week.blame(_onto_sensor(week, leaking, len(leaking) == len(compared)), each.point)


def _share(week: Week, pair: Pair, room: Array) -> float:
    """The share of room air in the sensor's reading, or 0 if an offset between the two sensors would explain it."""
    rows = pair.rows & np.isfinite(room)
    gap, lever = (pair.expected - pair.read)[rows], (pair.expected - room)[rows]
    if not len(gap) or np.abs(gap).mean() < _LEAST_GAP:
        return 0.0
    error = _ZONE_ERROR if week.logged.components[pair.other.component].role == "space" else SENSOR_ERROR
    found = shifted(lambda share: (gap - share * lever, np.ones((len(gap), 1))), [1.0], [FREE], [error])
    share, doubt = found.shifts[0].log, 2 * found.shifts[0].error
    follows = found.scatter < 0.5 * np.abs(gap).mean()
    return share if follows and _LEAST_SHARE + doubt < share < _MOST_SHARE else 0.0


def _evidence(week: Week, pair: Pair, share: float) -> str:
    gap = float(np.abs(pair.expected - pair.read)[pair.rows].mean())
    return (
        f"For {week.lasted(pair.rows)} in the same air as {pair.other.point}, {pair.own.point} read "
        f"{week.kelvin(pair.own.point, gap)} nearer to the room's temperature, "
        f"as if {share:.0%} of its air came from there."
    )


def _shown(week: Week, pair: Pair, subject: str, evidence: str, look_at: str, **more: object) -> Finding:
    traces = week.modelled(pair.own.point, np.where(pair.rows, pair.expected, np.nan))
    return week.finding(
        KIND, subject, evidence, look_at, week.log.times[pair.rows], [pair.own.point], traces=traces, **more
    )


def _onto_sensor(week: Week, leaking: list[tuple[Pair, float]], always: bool) -> Finding:
    pair, share = max(leaking, key=lambda found: found[0].rows.sum())
    own, still = pair.own, week.logged.params(pair.own.sensor or "").stagnant
    one_way = isinstance(week.logged.components[own.component], LayeredStore) and pair.ways in (("up",), ("down",))
    flow = f"{own.component}.{pair.ways[0]}_flow" if one_way and not always else still.flow
    evidence = _evidence(week, pair, share)
    if one_way and not always:
        evidence += f" It did so only while the air passed {pair.ways[0]} through {own.component}."
    leak = {"share": round(share, 2), "flow": flow, "room": still.room}
    look_at = f"The seal where {own.point} enters its duct, and its junction box."
    return _shown(week, pair, own.point, evidence, look_at, as_faulty={f"{PREFIX}{own.sensor}.leak": leak})


def _in_duct(week: Week, pair: Pair) -> Finding | None:
    assert pair.between is not None
    logged, name = week.logged, pair.between.name
    room = logged.room_temp(logged.params(name).room)
    if room is None or not (share := _share(week, pair, room)):
        return None
    duct, known = float(logged.flow(pair.between.ports["through"])[pair.rows].mean()), logged.params(name).flow
    flow = known + share * (duct - known)
    evidence = (
        f"{_evidence(week, pair, share)} That is a leak of {week.written(f'{name}.flow', flow)}, "
        f"where the baseline has {week.written(f'{name}.flow', known)}."
    )
    look_at = (
        f"The seams, doors and joints between {pair.other.point} and {pair.own.point}; then the latter's own seal."
    )
    return _shown(week, pair, name, evidence, look_at, as_faulty=week.changes({f"{name}.flow": flow}))


SENSOR = Equipment(Sensor, checks={30: duct_leaks})
