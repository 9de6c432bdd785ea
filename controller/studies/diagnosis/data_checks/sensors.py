"""Checks for sensors that give no reading, or readings that cannot be true."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from controller.studies.diagnosis.case import Case
from controller.studies.diagnosis.columns.header_roles import is_pump_status, says
from controller.studies.diagnosis.finding import Finding, Unchecked
from controller.studies.diagnosis.roles import SENSORS, TEMPERATURES
from controller.studies.diagnosis.spans import lasting, longest, middle, mostly, show_time, spread
from plant_models.foundation.arrays import Mask, runs
from plant_models.foundation.declarations import a_few
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import IRRADIANCE

_POSSIBLE = {"outdoor": (-60, 60), "room": (-30, 60), "collector": (-60, 350), "temperature": (-70, 1500)}
_POSSIBLE_IN_WATER, _POSSIBLE_SUN = (-35, 200), (-50, 1800)
_LEAP = {"outdoor": 8.0, "room": 5.0, "store": 20.0}  # K, out and back within a few rows
_OTHER_LEAP = 40.0
_SILENCE = 6 * HOUR
_WIRING = "the sensor, its wires and terminals, and the input's type and scaling"


def _limits(case: Case, name: str) -> tuple[float, float]:
    point = case.site.points.get(name) if case.site else None
    if point and point.valid[1] - point.valid[0] < 1e200:
        return point.valid
    if case.is_temperature(name):
        return _POSSIBLE.get(case.roles.of[name], _POSSIBLE_IN_WATER)
    return _POSSIBLE_SUN if case.trace(name).kind == IRRADIANCE else (-np.inf, np.inf)


def _impossible(case: Case, name: str) -> tuple[Mask, str]:
    low, high = _limits(case, name)
    words = f"outside the possible {case.show(name, low)} to {case.show(name, high)}" if np.isfinite(low) else ""
    return (case.log[name] < low - 1e-6) | (case.log[name] > high + 1e-6), words


def dead(case: Case) -> Iterator[Finding]:
    log, sensors = case.log, case.roles.named(*SENSORS)
    for name in sensors:
        outside, limits = _impossible(case, name)
        if outside.sum() >= max(min(case.rows(HOUR), len(log) / 2), 3) and not spread(log[name][outside]):
            value, length = case.show(name, log[name][outside][0]), show_time(outside.sum() * log.step)
            evidence = f"{name} reads exactly {value} for {length}, from {case.when(int(outside.argmax()))}: {limits}."
            look_at = f"An open or shorted circuit: {_WIRING}."
            yield case.finding(
                "dead_sensor", name, outside, evidence, look_at, [name], as_faulty=case.fault(name, "open")
            )
            case.blank(name, outside)
    yield from _silent(case, [name for name in sensors if not case.found(name, "dead_sensor")])


def _silent(case: Case, sensors: list[str]) -> Iterator[Finding]:
    log, points = case.log, case.site.points if case.site else {}
    logging = np.zeros(len(log), bool)
    for trace in log.traces.values():
        logging |= ~np.isnan(trace.values)
    silences: dict[bytes, list[str]] = defaultdict(list)
    unconnected = []
    for name in sensors:
        missing = np.isnan(log[name])
        if missing.all() and name not in points and says(r"sensor|fühler|input|channel|kanal|ai|ch", name):
            unconnected.append(name)
            continue
        if not missing.all() and (first := int(missing.argmin())):
            if first > case.rows(DAY):
                case.notes.append(f"{name} has no readings before {case.when(first)}")
            missing[:first] = False
        own_step = log.traces[name].step if np.isfinite(log.traces[name].step) else log.step
        least = case.rows(max(_SILENCE, 4 * own_step))
        silent = missing if missing.all() else lasting(missing, least) & logging
        if missing.all() or silent.sum() >= least:
            silences[np.packbits(silent).tobytes()].append(name)
    if unconnected:
        case.notes.append(f"taken as inputs with no sensor, as they never have a reading: {', '.join(unconnected)}")
    for packed, names in silences.items():
        silent = np.unpackbits(np.frombuffer(packed, np.uint8), count=len(log)).astype(bool)
        (first, last), times = longest(silent), len(runs(silent)[0])
        span = case.between(first, last)
        span = f"in {times} gaps, the longest {span}" if times > 1 else span
        words = f"no reading for {show_time(silent.sum() * log.step)}, {span}, while the log goes on."
        devices = {points[name].device if name in points else None for name in names}
        if len(names) > 2 and len(devices) == 1:
            evidence = f"{a_few(names)} all have {words}"
            look_at = "What they share: the device, its power and its link."
            yield case.finding("dead_sensor", devices.pop() or names[0], silent, evidence, look_at, names[:4])
            continue
        for name in names:
            evidence, fault = f"{name} has {words}", case.fault(name, "open")
            yield case.finding(
                "dead_sensor", name, silent, evidence, f"{_WIRING.capitalize()}.", [name], as_faulty=fault
            )


def implausible(case: Case) -> Iterator[Finding | Unchecked]:
    if bare := [name for name in case.roles.named(*TEMPERATURES) if not case.is_temperature(name)]:
        why = f"a temperature with no unit has no limits; give --unit '{case.trace(bare[0]).header}=degC' (or degF)"
        yield Unchecked("implausible_sensor", a_few(bare), why + " for each" * (len(bare) > 1))
    for name in case.roles.named(*SENSORS):
        (outside, limits), values = _impossible(case, name), case.log[name]
        leaps = _leaps(case, name)
        if outside.sum() >= 3:
            worst = np.flatnonzero(outside)[np.abs(values[outside] - middle(values)).argmax()]
            evidence = (
                f"{outside.sum():,} readings of {name} are {limits}, "
                f"such as {case.show(name, values[worst])} at {case.when(worst)}."
            )
            yield case.finding("implausible_sensor", name, outside, evidence, f"{_WIRING.capitalize()}.", [name])
        elif (count := len(runs(leaps)[0])) >= 3:
            row = int(leaps.argmax())
            evidence = (
                f"{name} leaps and comes straight back {count} times, first from {case.show(name, values[row - 1])} "
                f"to {case.show(name, values[row])} at {case.when(row)}."
            )
            look_at = "A loose terminal, a damp sensor, or its cable beside a power cable."
            yield case.finding("implausible_sensor", name, leaps, evidence, look_at, [name])
        if (wrong := outside | leaps).any():
            case.blank(name, wrong)
    yield from _return_above_supply(case)
    yield from _flow_without_pump(case)


def _leaps(case: Case, name: str) -> Mask:
    """Find spikes: readings far from both the one before and one of the next two, which agree with each other."""
    values, role = case.log[name], case.roles.of[name]
    leaps = np.zeros(len(values), bool)
    if not case.is_temperature(name) or case.log.step > (HOUR if role in _LEAP else 300):
        return leaps
    size = _LEAP.get(role, _OTHER_LEAP)
    rows = np.flatnonzero(np.abs(np.diff(values[:-2])) > size) + 1
    for length in (1, 2):
        back = rows[np.abs(values[rows + length] - values[rows - 1]) < size / 4]
        back = back[np.abs(values[back + length - 1] - values[back - 1]) > size]
        leaps[back] = leaps[back + length - 1] = True
    return leaps


def _return_above_supply(case: Case) -> Iterator[Finding]:
    for supply, back, _ in case.boiler_temps():
        excess = case.log[back] - case.log[supply]
        if (rows := mostly((excess > 2) & (case.log[back] > 35), case.rows(12 * HOUR), 0.8)).any():
            evidence = (
                f"The return {back} is {case.show(back, middle(excess[rows]), True)} warmer than the supply {supply} "
                f"{case.span(rows)}."
            )
            look_at = "Whether the two sensors are swapped, or one is off its pipe; then the direction of flow."
            yield case.finding("implausible_sensor", back, rows, evidence, look_at, [supply, back])
            case.blank(supply, rows)
            case.blank(back, rows)


def _flow_without_pump(case: Case) -> Iterator[Finding]:
    log, flows = case.log, case.roles.named("flow")
    pumps = [name for name in case.roles.named("status") if is_pump_status(name)]
    if len(flows) != 1 or not pumps or any(witness.column in pumps for witness in case.roles.witnesses):
        return
    flow, running = log[flows[0]], np.logical_or.reduce([log[name] != 0 for name in pumps])
    usual = middle(flow[running])
    if usual > 0 and (rows := lasting(~running & (flow > usual / 3), case.rows(DAY))).any():
        evidence = (
            f"{' and '.join(pumps)} read off {case.span(rows)}, "
            f"while {flows[0]} shows {case.show(flows[0], middle(flow[rows]))}."
        )
        look_at = "The pump's status switch and its trend, or a pump that is not logged."
        subject = max(pumps, key=lambda name: np.nansum(log[name]))
        yield case.finding("implausible_sensor", subject, rows, evidence, look_at, [*pumps, flows[0]])
