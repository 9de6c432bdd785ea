"""Calibrations as text: as rows of a table, as JSON, and as a scenario file for the site to `include`."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from controller.runtime.log_lines import printable
from controller.site.reading.tree import parse_yaml
from controller.studies.calibration.results import Calibration, Comparison, Estimate
from plant_models.foundation.units import TEMPERATURE, tidy
from plant_models.series.log import Log
from plant_models.series.text import read_text

VALUES = ("parameter", "was", "fitted", "95 % interval")
ERRORS = ("series", "held out: before", "held out: after", "fitted part: after")
_MARK = "# Fitted by `stoker calibrate`. Name this file under the site's `include`, and use it with --scenario."
_INDENT = "    "


def period(log: Log) -> str:
    ends = log.times[[0, -1]].tolist()
    return " to ".join(f"{end / 3600:.3g} h" if log.elapsed else log.stamp(end) for end in ends)


def _digits(estimate: Estimate) -> int:
    """The number of digits to show: four, or up to six if the ends of the interval would look alike."""
    value, width = estimate.parameter.unit.from_si(estimate.value), estimate.high - estimate.low
    share = width / estimate.parameter.unit.gain / abs(value) if value else 0.0
    return min(max(4, 1 - math.floor(math.log10(share))), 6) if 0 < share < math.inf else 4


def shown_value(estimate: Estimate) -> str:
    return str(estimate.parameter.written(estimate.value, _digits(estimate)))


def interval(estimate: Estimate) -> str:
    if not math.isfinite(estimate.high - estimate.low):
        return "unbounded"
    low, high = (str(estimate.parameter.written(end, _digits(estimate))) for end in (estimate.low, estimate.high))
    return f"{low.partition(' ')[0]} to {high}"


def value_rows(calibration: Calibration) -> list[list[str]]:
    return [
        [
            each.parameter.name + ("" if each.parameter.is_key else " (not written)"),
            str(each.parameter.written(each.parameter.start)) if math.isfinite(each.parameter.start) else "-",
            "not determined" if each.undetermined else shown_value(each),
            each.undetermined or interval(each),
        ]
        for each in calibration.estimates
    ]


def _errors(comparison: Comparison) -> tuple[str, list[float]]:
    """The unit of a comparison's errors, and the three errors of `ERRORS` in that unit."""
    unit = comparison.unit
    text, gain = ("K", 1.0) if unit.kind == TEMPERATURE else (unit.text, unit.gain)
    errors = comparison.error(before=True), comparison.error(), comparison.error(held_out=False)
    return text, [error / gain for error in errors]


def error_rows(calibration: Calibration) -> list[list[str]]:
    rows = []
    for comparison in calibration.comparisons:
        unit, errors = _errors(comparison)
        cells = (f"{tidy(error, 3):g} {unit}".strip() if math.isfinite(error) else "-" for error in errors)
        rows.append([comparison.name, *cells])
    return rows


def _number(value: float) -> float | None:
    return tidy(value, 6) if math.isfinite(value) else None


def as_json(calibrations: Sequence[Calibration]) -> list[dict[str, Any]]:
    return [
        {
            "subject": calibration.subject,
            "method": calibration.method,
            "parameters": {each.parameter.name: _estimate(each) for each in calibration.estimates},
            "errors": {each.name: _comparison(each) for each in calibration.comparisons},
            "notes": calibration.notes,
        }
        for calibration in calibrations
    ]


def _estimate(estimate: Estimate) -> dict[str, Any]:
    parameter = estimate.parameter
    numbers = parameter.start, math.nan if estimate.undetermined else estimate.value, estimate.low, estimate.high
    start, value, low, high = (_number(parameter.unit.from_si(number)) for number in numbers)
    return {
        "path": parameter.path if parameter.is_key else None,
        "unit": parameter.unit.text or None,
        "start": start,
        "value": value,
        "interval": [low, high],
        "undetermined": estimate.undetermined or None,
    }


def _comparison(comparison: Comparison) -> dict[str, Any]:
    unit, errors = _errors(comparison)
    names = ("held_out_before", "held_out_after", "fitted_after")
    return {"unit": unit or None, **dict(zip(names, map(_number, errors), strict=True))}


def earlier_text(path: Path | None) -> str:
    """The text that an earlier calibration left in the file. Refuses any other file, so as not to overwrite it."""
    text = read_text(path) if path and path.is_file() and path.stat().st_size else ""
    if text and not text.startswith(_MARK):
        raise ValueError(f"--output: {path} was not written by `stoker calibrate`; name another file, or remove it")
    return text


def scenario_text(name: str, calibrations: Sequence[Calibration], origin: str, earlier: str = "") -> str:
    """The file's new text: all of `earlier`, with the newly fitted values of this scenario replaced or added."""
    lines, heading = earlier.splitlines() or [_MARK, "scenarios:"], f"  {_key(name)}:"
    if heading not in lines:
        lines.append(heading)
    first = last = lines.index(heading) + 1
    while last < len(lines) and (lines[last].startswith(_INDENT) or not lines[last].strip()):
        last += 1
    own = lines[first:last]
    for calibration in calibrations:
        source = f"by {calibration.method}, from {origin}"
        for estimate in (each for each in calibration.estimates if each.parameter.is_key):
            key = _key(estimate.parameter.path)
            own = [line for line in own if not line.startswith(f"{_INDENT}# {key}:")]
            if estimate.undetermined:
                line = f"# {key}: not determined {source}: {estimate.undetermined}"
            else:
                own = [line for line in own if not line.startswith(f"{_INDENT}{key}:")]
                line = f"{key}: {shown_value(estimate)}  # 95 %: {interval(estimate)}; {source}"
            own.append(_INDENT + printable(line))
    text = "\n".join([*lines[:first], *own, *lines[last:], ""])
    parse_yaml(text, "--output", _refuse)
    return text


def _refuse(place: object, message: str) -> None:
    raise ValueError(f"--output: the file has been edited, so that {message}; name another file")


def _key(text: str) -> str:
    is_plain = re.fullmatch(r"[^\W\d][\w.-]*", text) and text.lower() not in ("true", "false", "null")
    return text if is_plain else json.dumps(text)
