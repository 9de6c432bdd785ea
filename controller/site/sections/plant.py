"""The `plant` section's wiring: which component each point reads or drives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from controller.expressions.compiler import compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term
from controller.scan.outputs.rules import OutputRules
from controller.site.sections.devices import Inventory
from drivers.emulator.emulator import Wiring
from drivers.points import Point
from plant_models.engine.assembly import Assembly, PlantSection
from plant_models.engine.component import Component
from plant_models.foundation.declarations import Mistake, Problems, a_few
from plant_models.foundation.units import FLAG, TEMPERATURE


class WiredPlant:
    """A new plant, wired to the site's points. By default a point is wired to the component of the same name."""

    def __init__(self, assembly: Assembly, section: PlantSection, inventory: Inventory, problems: Problems) -> None:
        self._assembly, self.plant = assembly, assembly.plant
        self.wiring = Wiring()
        self.driven: dict[str, list[Component]] = {}
        self._inventory = inventory
        self._driver_of: dict[str, str] = {}
        for name, written in section.wiring.items():
            with problems.at("plant", "wiring", name):
                self._wire(inventory.point(name), written)
        unwired = []
        shows = {rules.read_back.name: rules.point for rules in inventory.rules.values() if rules.read_back}
        for name, point in inventory.points.items():
            if name in section.wiring or name in inventory.reserved:
                continue
            if name in section.components:
                with problems.at("plant", "components", name):
                    self._wire(point, name)
            elif name in shows:
                self.wiring.echoes[point.slot] = shows[name]
            elif not point.writable:
                unwired.append(name)
        if unwired:
            message = f"nothing in the plant gives {a_few(unwired)}, which will read as bad when emulated"
            problems.warn(("plant", "wiring"), message)

    def scope(self, name: str, as_read: bool) -> Sequence[Term]:
        kind, measure = self._assembly.signal(name)
        return [Term(kind, lambda values: measure())]

    def component(self, name: str) -> Component:
        return self._assembly.component(name)

    def actuators(self, output: str) -> list[Component]:
        if self._inventory.output(output).point.name not in self.driven:
            raise Mistake(f"{output} drives nothing in the plant; wire it to its actuator")
        return self.driven[output]

    def share(self, output: str) -> Callable[[float], float]:
        return _share(self._inventory.output(output))

    def temperature(self, point: str) -> Callable[[], Any]:
        found = self._inventory.point(point)
        if found.kind != TEMPERATURE or found.slot not in self.wiring.sources:
            raise Mistake(f"{point} is wired to no temperature in the plant; name a point that is")
        return self.wiring.sources[found.slot]

    def _wire(self, point: Point, written: Any) -> None:
        if point.writable:
            self._wire_output(self._inventory.output(point.name), written if isinstance(written, list) else [written])
            return
        source = compile_formula(Formula.of(written), self.scope, point.kind, None if point.is_flag else point.unit)
        alone = self._assembly.signal(source.text)[1] if source.text in source.inputs else None
        self.wiring.sources[point.slot] = alone or partial(source.evaluate, None)
        if point.type is None and source.kind == FLAG:
            self.wiring.flags.add(point.slot)

    def _wire_output(self, rules: OutputRules, names: list[Any]) -> None:
        point = rules.point
        parts = self.driven[point.name] = [self._assembly.component(str(name)) for name in names]
        for part in parts:
            if part.command_meaning is None:
                raise Mistake(f"'{part.name}' takes no command; wire the output {point.name} to an actuator")
            if (driver := self._driver_of.setdefault(part.name, point.name)) != point.name:
                raise Mistake(f"'{part.name}' is driven by {driver} already; wire one of them elsewhere")
        as_share = _share(rules)

        def sink(value: float) -> None:
            for part in parts:
                part.command = min(max(as_share(value), 0.0), 1.0)

        self.wiring.sinks[point.slot] = sink


def _share(rules: OutputRules) -> Callable[[float], float]:
    """A function from an output's value to an actuator position from 0 to 1. A range such as 2 to 10 V is scaled."""
    kind = rules.point.kind
    if kind.percent or (kind.is_plain and not rules.ranged):
        return float
    if not rules.ranged:
        raise Mistake(f"give {rules.point.name} a `range`, so that the plant knows what is shut and what is fully open")
    return lambda value: (value - rules.low) / (rules.high - rules.low)
