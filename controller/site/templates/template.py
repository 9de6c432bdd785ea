"""A template's file: its description, its declared parameters, and the sections that it brings."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from controller.expressions.syntax import NAME
from controller.site.reading.editing import Report
from controller.site.reading.tree import Mapping, Place, locate
from plant_models.foundation.declarations import Declared, Problems, declared_keys
from plant_models.foundation.units import FLAG, TEMPERATURE_DIFFERENCE, Kind, parse_unit

FORMAT = 1
USE_KEYS = ("sequence", "label", "change")
CHECKS = "checks"  # the part of a body that is filled last, when all uses are known
WORDS = ("description", "if_lost")  # the parts that become keys of the use's group, for the hand-over document
PROFILE = "profile"
PROFILE_KEYS = (PROFILE, "label", "outputs", "rename", "emulated_by")  # of a device
_ON_OFF = "on/off"


def _format(number: int) -> int:
    if number != FORMAT:
        raise ValueError(f"this Stoker reads `template: {FORMAT}` only; upgrade it, or correct the number")
    return number


def _kind(unit: str) -> Kind:
    return FLAG if unit == _ON_OFF else TEMPERATURE_DIFFERENCE if unit == "K" else parse_unit(unit).kind


def _unit(unit: str) -> str:
    _kind(unit)
    return unit


def _name(name: str) -> str:
    if not re.fullmatch(NAME, name) or name in (*USE_KEYS, "name"):
        raise ValueError(f"a parameter's name has letters, digits and _, and is not name, {', '.join(USE_KEYS)}")
    return name


Name = Annotated[str, AfterValidator(_name)]


class Parameter(Declared):
    """The declaration of one parameter. docs/guides/write-a-sequence.md explains the keys."""

    meaning: str
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    default: Any = None
    optional: bool = False
    choices: list[str] = Field(default_factory=list)
    point: Literal["input", "output"] | None = None
    adjustable: Any = None
    label: str = ""
    caution: str = ""
    sequence: str | None = None
    component: list[str] = Field(default_factory=list)
    each: dict[Name, Parameter] | None = None
    lists: list[str] = Field(default_factory=list)

    @property
    def is_required(self) -> bool:
        return self.default is None and not self.optional

    @property
    def kind(self) -> Kind | None:
        return None if self.unit is None else _kind(self.unit)


class Heading(Declared):
    template: Annotated[int, AfterValidator(_format)]
    role: str = ""
    summary: str = ""
    about: str = ""
    parameters: dict[Name, Parameter] = Field(default_factory=dict)
    plant_parameters: dict[Name, Parameter] = Field(default_factory=dict)


@dataclass(frozen=True)
class Template:
    """`body` holds the sections that it brings. Nothing may change it, since all uses share it."""

    path: Path
    heading: Heading
    body: Mapping

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def kind(self) -> str:
        return PROFILE if "device" in self.body else "sequence"

    @property
    def role(self) -> str:
        """The name by which other sequences look for it. A copy of a shipped one keeps that."""
        return self.heading.role or self.name


def read_template(path: Path, tree: Any, report: Report) -> Template | None:
    """Check a parsed file. Return None if it has errors."""
    top, problems, body = Place(str(path), 1), Problems(), Mapping()
    if not isinstance(tree, Mapping) or "template" not in tree:
        report(top, f"the file of a sequence or a profile begins with `template: {FORMAT}`", ())
        return None
    heading = problems.read(Heading, {key: value for key, value in tree.items() if key in declared_keys(Heading)})
    for name in heading.parameters.keys() & heading.plant_parameters.keys() if heading else ():
        problems.add(("plant_parameters", name), "`parameters` has this name too; rename one")
    if "include" in tree:
        problems.add(("include",), "a template cannot include files; name sequences under `use`")
    for problem in problems.errors:
        report(locate(tree, problem.path, top), problem.message, problem.path)
    for key in (key for key in tree if key not in declared_keys(Heading)):
        body.put(key, tree[key], tree.places[key])
    return Template(path, heading, body) if heading and not problems.errors else None
