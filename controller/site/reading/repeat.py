"""`repeat`: a part of a site that is written once and used for several zones or units.

It works on the parsed tree. A parameter can fill a value or stand within a name, and can never
change the structure around it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

from controller.scan.reasons.labels import spaced
from controller.site.reading.tree import MOST_VALUES, Mapping, Place, rebuilt, size_of
from plant_models.foundation.declarations import KeyPath, suggest
from plant_models.series.text import FileError

REPEAT = "repeat"
_PARAMETER = re.compile(r"<([^\W\d]\w*)>")
_LONGEST_TEXT = 10_000
_GIVEN = ("name", "label")  # every member has these


def parameters_in_use(root: Mapping) -> dict[str, set[str]]:
    """The parameters that each repeat uses. Call it before scenarios apply, as one may remove a last use."""
    groups = root.get(REPEAT)
    found = groups.items() if isinstance(groups, Mapping) else ()
    return {name: set(_PARAMETER.findall(repr(group))) for name, group in found}


def expand(
    root: Mapping, used_before: dict[str, set[str]], report: Callable[[Place, str, KeyPath], None]
) -> Iterator[Mapping]:
    """Remove `repeat` from the site, and yield the sections that each of its members adds."""
    groups = root.pop(REPEAT, None) or Mapping()
    if not isinstance(groups, Mapping):
        report(root.places[REPEAT], "name each repeated part, with `each` and its sections under the name", (REPEAT,))
        return
    values = 0
    for name, group in groups.items():
        members = group.pop("each", None) if isinstance(group, Mapping) else None
        if not isinstance(members, Mapping):
            report(
                groups.places[name], "`each` is missing; list the members, such as {east: {}, west: {}}", (REPEAT, name)
            )
            continue
        for member, given in members.items():
            place, path = members.places[member], (REPEAT, name, "each", member)
            if not isinstance(given, Mapping | None):
                report(place, "a member's parameters are keys and values, such as {area: 20 m²}", path)
                continue
            filler = _Filler({"name": member, "label": spaced(str(member)), **(given or {})}, place)
            values += size_of(group) * max(size_of(value) for value in filler.parameters.values())
            if values > MOST_VALUES:
                raise FileError(
                    f"with its repeats expanded, the site passes the limit of {MOST_VALUES:,} values", *place
                )
            part = rebuilt(group, filler.value, filler.text)
            for missing in filler.missing:
                report(
                    place, f"<{missing}> is used but not given; add it, or {suggest(missing, filler.parameters)}", path
                )
            for unused in sorted(filler.parameters.keys() - filler.used - {*_GIVEN, *used_before.get(name, ())}):
                report(place, f"<{unused}> is used nowhere; use it or remove it", (*path, unused))
            yield part


class _Filler:
    def __init__(self, parameters: dict[str, Any], place: Place) -> None:
        self.parameters = parameters
        self.used: set[str] = set()
        self.missing: dict[str, None] = {}
        self._place = place

    def _look_up(self, match: re.Match[str]) -> Any:
        if match[1] not in self.parameters:
            self.missing[match[1]] = None
        self.used.add(match[1])
        return self.parameters.get(match[1], match[0])

    def value(self, written: Any) -> Any:
        whole = _PARAMETER.fullmatch(written) if isinstance(written, str) else None
        return rebuilt(self._look_up(whole)) if whole else self.text(written)

    def text(self, written: Any) -> Any:
        if not isinstance(written, str) or "<" not in written:
            return written
        if sum(len(str(self._look_up(match))) for match in _PARAMETER.finditer(written)) > _LONGEST_TEXT:
            raise FileError(
                f"with its parameters, a text passes the limit of {_LONGEST_TEXT:,} characters", *self._place
            )
        return _PARAMETER.sub(lambda match: str(self._look_up(match)), written)
