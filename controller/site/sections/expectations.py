"""The `expect` section: what must be true of an emulated run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from controller.expressions.compiler import Expression, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term
from controller.site.sections.control import point_terms
from controller.site.sections.devices import Inventory
from controller.site.sections.plant import WiredPlant
from drivers.emulator.faults import Fault
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Duration, Period
from plant_models.foundation.units import FLAG, TIME, Kind


class ExpectKeys(Declared):
    that: Formula
    """The condition to check. It can use points, as their devices hold them, and signals such as `boiler.temp`."""
    after: Formula = written("0 s")
    """When the check begins: at the start of a named fault, at a time into the run, or once a condition is true."""
    within: Duration | None = None
    """The condition must become true within this time. By default it must be true as soon as the check begins."""
    lasting: Period | None = None
    """The condition must then stay true this long. With neither this nor `within`, it must stay true to the end."""


@dataclass(frozen=True)
class Expectation:
    """A compiled expectation, evaluated on the emulator. `after` is seconds into the run, or a condition."""

    name: str
    that: Expression
    after: float | Expression
    within: float | None
    lasting: float | None


def build_expectation(
    name: str, keys: ExpectKeys, inventory: Inventory, plant: WiredPlant, faults: Mapping[str, Fault]
) -> Expectation:
    def scope(name: str, as_read: bool) -> Sequence[Term]:
        if "." in name:
            return plant.scope(name, as_read)
        point = inventory.point(name)
        shown = Term(point.kind, lambda emulator: None if (raw := emulator.raw(point)) is None else point.decode(raw))
        return point_terms(point, shown)

    def compiled(key: str, kind: Kind | None) -> Expression:
        try:
            return compile_formula(getattr(keys, key), scope, kind)
        except ValueError as error:
            raise Mistake(str(error), key) from None

    after: float | Expression
    if keys.after.text in faults:
        after = faults[keys.after.text].at
    elif keys.after.names():
        after = compiled("after", FLAG)
    else:
        after = compiled("after", TIME).constant
    return Expectation(name, compiled("that", FLAG), after, keys.within, keys.lasting)
