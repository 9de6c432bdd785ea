"""The file that holds the fitted values as a scenario, for a site to `include`."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from pathlib import Path

from controller.runtime.log_lines import printable
from controller.site.reading.tree import parse_yaml
from controller.studies.calibration.results import Calibration
from controller.studies.calibration.summary import interval, shown_value
from plant_models.series.text import read_text

_MARK = "# Fitted by `stoker calibrate`. Name this file under the site's `include`, and use it with --scenario."
_INDENT = "    "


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
