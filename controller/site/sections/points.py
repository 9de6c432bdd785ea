"""Builds a point from its keys, and an output's rules from its `output` keys."""

from __future__ import annotations

import math
import struct
from dataclasses import replace
from typing import Any

from controller.scan.outputs.rules import SWITCH_WORDS, OutputRules, point_value
from controller.site.sections.device_keys import OutputKeys, PointKeys
from drivers.keys import DeviceKeys
from drivers.points import RAW_TYPES, Point, Raw, RawType
from drivers.protocol import Protocol
from plant_models.foundation.declarations import AlreadyReported, KeyPath, Mistake, Problems
from plant_models.foundation.units import TIME, Unit, UnitError, parse_unit, tidy, to_si


def _invalid(written: list[Any], raw_type: RawType | None, unsigned: bool) -> tuple[Raw, ...]:
    """The raw numbers that `invalid` means. A whole number is a bit pattern, so 0x8000 also matches -32768."""
    found: list[Raw] = []
    for index, number in enumerate(written):
        if isinstance(number, str):
            if number.lower() in ("nan", ".nan"):  # always bad anyway
                continue
            raise Mistake("give the raw number, with no unit", "invalid", index)
        if not abs(number) < 1e300:
            raise Mistake("this number is too large", "invalid", index)
        if raw_type is None:
            twins = [
                number - sign * 2**bits for bits in (16, 32) for sign in (1, -1) if number == sign * 2 ** (bits - 1)
            ]
            found += [number, RAW_TYPES["float32"].fit(number), *twins]
        elif raw_type.is_float:
            found.append(raw_type.fit(number))
            if isinstance(number, int) and 2**24 < number < 2 ** (16 * raw_type.words):
                found += struct.unpack(">" + raw_type.code, number.to_bytes(2 * raw_type.words))
        else:
            patterns = 2 ** (16 * raw_type.words)
            if number != int(number) or not -patterns // 2 <= number < patterns:
                raise Mistake(
                    f"a {raw_type.name} never holds {number}; give the raw number, before `scale`", "invalid", index
                )
            number = int(number) % patterns
            found.append(number - patterns if number > raw_type.high and raw_type.low < 0 and not unsigned else number)
    return tuple(dict.fromkeys(found))


def _value(written: object, point: Point, *key: str | int) -> Raw:
    try:
        return point_value(written, point)
    except UnitError as error:
        raise Mistake(str(error), *key) from None


def _span(written: tuple[Any, Any], point: Point, key: str) -> tuple[float, float]:
    if point.is_flag:
        raise Mistake("an on/off point has no range; remove this", key)
    low, high = (_value(end, point, key, index) for index, end in enumerate(written))
    if low >= high:
        raise Mistake("give the lower limit first", key)
    return low, high


def make_point(
    name: str,
    slot: int,
    keys: PointKeys,
    device: tuple[str, DeviceKeys],
    scan: float,
    problems: Problems,
    path: KeyPath,
    protocol: Protocol,
    output: OutputKeys | None = None,
) -> Point:
    """The point that these keys declare. `device` is its device's name and keys."""
    device_name, device_keys = device
    unit: Unit | None = None
    with problems.at(*path, "unit"):
        unit = parse_unit(keys.unit)
    if not 1e-30 < abs(keys.scale) < 1e30:
        raise Mistake("with this scale every reading would be the same; correct it", "scale")
    address = protocol.address(keys, output, device_keys)
    raw_type, bit = protocol.raw_format(keys, address)
    if raw_type is None and not keys.unit and str((keys.output or {}).get("safe")).lower() in SWITCH_WORDS:
        raw_type = RAW_TYPES["bool"]
    if unit is None:
        raise AlreadyReported
    point = Point(
        name,
        device_name,
        slot,
        address,
        raw_type,
        unit,
        bit,
        keys.scale,
        keys.offset,
        _invalid(keys.invalid, raw_type, unsigned=bit is not None),
        stale_after=keys.stale_after or 3 * max(scan, keys.poll or 0) + device_keys.timeout + device_keys.connect_delay,
        poll=keys.poll or 0.0,
    )
    if point.is_flag and (keys.unit or keys.scale != 1 or keys.offset):
        raise Mistake("an on/off point has no unit, scale or offset; remove them")
    if keys.stale_after and keys.stale_after <= (keys.poll or 0):
        raise Mistake("it would go stale between two polls; make this longer than `poll`", "stale_after")
    return replace(point, valid=_span(keys.valid, point, "valid")) if keys.valid else point


def _limits(point: Point, given: tuple[float, float] | None) -> tuple[float, float]:
    """An output's range, narrowed to values that its number format can hold, so that rounding stays within it."""
    if point.is_flag or point.type is None:
        return given or ((0.0, 1.0) if point.is_flag else (-1e30, 1e30))
    least, most = sorted((point.to_value(point.type.low), point.to_value(point.type.high)))
    low, high = given or (least, most)
    if low < least - 1e-9 or high > most + 1e-9:
        held = f"{point.show(least)} to {point.show(most)}"
        raise Mistake(f"a {point.type.name} with this scale holds only {held}; narrow it, or change the type", "range")
    if point.type.is_float or given is None:
        return low, high
    count = abs(point.to_value(1) - point.to_value(0))
    low_held, high_held = (point.to_value(point.to_raw(end)) for end in (low, high))
    return low_held + count * (low_held < low - 1e-9), high_held - count * (high_held > high + 1e-9)


def _step(written: object, point: Point) -> float:
    """An output's `step`, in the point's own unit."""
    if point.is_flag:
        raise Mistake("an on/off output has none; remove it")
    example = "K" if point.kind.level else point.unit.text
    step = tidy(to_si(written, point.kind.difference, example, point.unit) / point.unit.gain, 12)
    if step <= 0:
        raise Mistake("this must be more than zero")
    return step


def _whole_steps(low: float, high: float, step: float, unit: Unit) -> tuple[float, float]:
    first, last = math.ceil(unit.from_si(low) / step - 1e-6), math.floor(unit.from_si(high) / step + 1e-6)
    if first >= last:
        raise Mistake("the range holds fewer than two multiples of this; make it smaller")
    return unit.to_si(tidy(first * step, 12)), unit.to_si(tidy(last * step, 12))


def build_rules(point: Point, keys: OutputKeys, problems: Problems, path: KeyPath) -> OutputRules:
    low, high = _limits(point, _span(keys.range, point, "range") if keys.range else None)
    own_step = None
    if keys.step is not None:
        with problems.at(*path, "step"):
            own_step = _step(keys.step, point)
            low, high = _whole_steps(low, high, own_step, point.unit)
    for key in ("refresh", "ramp", "read_back") if keys.trigger else ():
        if getattr(keys, key) is not None and (key, keys.read_back) != ("read_back", "none"):
            problems.add((*path, key), "a trigger is written once for each rise, and is never read; remove this")
    rules = OutputRules(
        point,
        safe=low,
        idle=low,
        low=low,
        high=high,
        ranged=keys.range is not None,
        min_on=keys.min_on,
        min_off=keys.min_off,
        max_starts_per_hour=keys.max_starts_per_hour,
        min_write_interval=keys.min_write_interval,
        refresh=keys.refresh or math.inf,
        hold_on_stop=keys.on_stop == "hold",
        run_on=keys.run_on,
        step=own_step,
        trigger=keys.trigger,
    )
    values: dict[str, Any] = {}
    for key in ("safe", "idle"):
        with problems.at(*path, key):
            values[key] = values.get("safe", low) if getattr(keys, key) is None else rules.checked(getattr(keys, key))
    change = point.kind.difference
    for key, kind, bare in (("deadband", change, point.unit), ("ramp", change.times(TIME, -1), None)):
        if getattr(keys, key) is not None:
            with problems.at(*path, key):
                if point.is_flag:
                    raise Mistake("an on/off output has none; remove it")
                step = "K" if point.kind.level else point.unit.text
                values[key] = to_si(getattr(keys, key), kind, step if bare else f"{step}/min", bare)
                if values[key] < 0 or (key == "ramp" and not values[key]):
                    raise Mistake("this must be more than zero")
    if keys.min_write_interval > rules.refresh:
        problems.add((*path, "refresh"), "this is shorter than `min_write_interval`; lengthen it")
    return replace(rules, **values)
