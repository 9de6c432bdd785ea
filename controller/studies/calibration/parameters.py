"""Finds the numeric keys of a plant's components, and makes copies of a site with other values for them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from controller.site.site import Bench, Site
from plant_models.engine.assembly import component_types
from plant_models.engine.varying import Varying
from plant_models.foundation.declarations import Problems, a_few, closest, declared_keys, pick_type, suggest
from plant_models.foundation.quantities import In
from plant_models.foundation.units import TEMPERATURE, Unit, UnitError, parse_unit, split_quantity

PREFIX = "plant.components."


@dataclass(frozen=True)
class Parameter:
    """A value to fit, in SI. `name` is `component.key`, or plain words if it is not a key of the site."""

    name: str
    unit: Unit
    start: float
    low: float = -math.inf
    high: float = math.inf
    is_key: bool = True

    @classmethod
    def unknown(cls, name: str, unit: str, start: float, low: float = -math.inf, high: float = math.inf) -> Parameter:
        """A value that the fit needs but the site does not hold, such as a temperature at the start."""
        return cls(name, parse_unit(unit), start, low, high, is_key=False)

    @property
    def path(self) -> str:
        """Its dotted path, as a scenario or `--set` names it."""
        return PREFIX + self.name

    def written(self, value: float, digits: int = 4) -> str | float:
        """A value of this parameter, as a site file would have it."""
        number = float(f"{self.unit.from_si(value):.{digits}g}")
        return f"{number:.15g} {self.unit.text}" if self.unit.text else number


def components(site: Site) -> dict[str, Any]:
    """The keys of each component, as they are written."""
    if site.plant is None:
        raise site.lacks("plant", "so there is nothing to fit; add one (`stoker init boiler-house DIR` shows how)")
    return site.plant.components


def params_of(site: Site, component: str) -> Any:
    """A component's keys in SI, defaults included."""
    if component not in components(site):
        raise ValueError(f"the plant has no component '{component}'; {suggest(component, components(site))}")
    kind, keys = pick_type(components(site)[component], component_types(), "component")
    return kind.Params.model_validate(keys)


def parameter(site: Site, name: str, start: float | None = None) -> Parameter:
    """Look a parameter up as `tank.loss` or `plant.components.tank.loss`. `start` is used if the key is not set."""
    component, _, key = name.removeprefix(PREFIX).partition(".")
    found = {p.name.partition(".")[2]: p for p in parameters_of(site, component)}
    if key not in found:
        meant = closest(key, found)
        mend = f"did you mean '{component}.{meant}'?" if meant else f"it has {a_few(list(found)) or 'none'}"
        raise ValueError(f"{name} is not a quantity of '{component}' that can be fitted; {mend}")
    if not math.isnan(found[key].start):
        return found[key]
    if start is None:
        example = f"{found[key].path}=VALUE {found[key].unit.text}".rstrip()
        raise ValueError(f"{name} has no value to start from; give it one, with --set '{example}'")
    return replace(found[key], start=start)


def parameters_of(site: Site, component: str) -> list[Parameter]:
    """A component's continuous keys, so not its counts. A key that is not set starts at NaN."""
    return list(_parameters(params_of(site, component), components(site)[component], component))


def _parameters(params: BaseModel, given: Any, name: str) -> Iterator[Parameter]:
    for key, attribute in declared_keys(type(params)).items():
        value, field = getattr(params, attribute), type(params).model_fields[attribute]
        text = given.get(key, field.default) if isinstance(given, dict) else field.default
        marks, own = list(_marks(field)), f"{name}.{key}"
        takes_number = float in marks and {list, dict}.isdisjoint(map(get_origin, marks))
        if isinstance(value, Varying | str):
            if quantity := _quantity(text):
                yield Parameter(own, *quantity)
        elif isinstance(value, BaseModel):
            yield from _parameters(value, text, own)
        elif isinstance(value, dict):
            for inner, item in value.items():
                if isinstance(item, BaseModel):
                    yield from _parameters(item, text[inner], f"{own}.{inner}")
                elif isinstance(item, float):
                    yield _declared(f"{own}.{inner}", item, text[inner], marks)
        elif isinstance(value, float) or (value is None and takes_number):
            yield _declared(own, math.nan if value is None else value, text, marks)


def _marks(annotation: Any) -> Iterator[Any]:
    """The types, bounds and units within an annotation."""
    yield annotation
    inner = [annotation.annotation, *annotation.metadata] if isinstance(annotation, FieldInfo) else get_args(annotation)
    for each in inner:
        yield from _marks(each)


def _declared(name: str, value: float, text: Any, marks: list[Any]) -> Parameter:
    """The parameter for a numeric key, in the unit that the site wrote it in."""
    declared = next((mark for mark in marks if isinstance(mark, In)), In(""))
    is_bare = isinstance(text, int | float) and not isinstance(text, bool)
    unit = quantity[0] if (quantity := _quantity(text)) else parse_unit("" if is_bare else declared.unit)
    if declared.difference:
        unit = _as_difference(unit)
    lows, highs = (
        [float(getattr(mark, bound)) for mark in marks for bound in bounds if hasattr(mark, bound)]
        for bounds in (("gt", "ge"), ("lt", "le"))
    )
    return Parameter(name, unit, value, max(lows, default=-math.inf), min(highs, default=math.inf))


def _quantity(text: Any) -> tuple[Unit, float] | None:
    """The unit and the SI value of a number that is written with a unit."""
    try:
        number, unit = split_quantity(text) if isinstance(text, str) else (0.0, None)
    except UnitError:
        return None
    if unit is None:
        return None
    kind, value = next(iter(unit.meanings(number).items()))
    return (unit if kind == unit.kind else _as_difference(unit)), value


def _as_difference(unit: Unit) -> Unit:
    return replace(unit, kind=unit.kind.difference, offset=0.0) if unit.kind == TEMPERATURE else unit


def with_keys(site: Site, keys: Mapping[str, Any]) -> Site:
    """A copy of the site with other keys, given by `component.key` as a file has them. `None` removes a key."""
    assert site.plant is not None
    parts = site.plant.components
    for name, value in keys.items():
        parts = _put(parts, name.split("."), value)
    return replace(site, plant=site.plant.model_copy(update={"components": parts}))


def with_values(site: Site, values: Mapping[Parameter, float]) -> Site:
    """A copy of the site with other values, in SI. Parameters that are not keys of the site are skipped."""
    return with_keys(site, {p.name: p.written(value, 12) for p, value in values.items() if p.is_key})


def _put(node: Mapping[str, Any], path: list[str], value: Any) -> dict[str, Any]:
    first, *rest = path
    changed = {**node, first: _put(node.get(first) or {}, rest, value) if rest else value}
    return {key: each for key, each in changed.items() if each is not None}


def bench_of(site: Site) -> Bench:
    """Build a fresh plant. Raises `ValueError` if its values contradict each other."""
    problems = Problems()
    bench = site.bench(problems)
    if problems.errors:
        raise ValueError(f"{'.'.join(map(str, problems.errors[0].path))}: {problems.errors[0].message}")
    return bench
