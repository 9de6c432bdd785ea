"""Works out the KPIs that look at a part of a run, or at the course of a plant's signal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from controller.expressions.compiler import Expression
from controller.site.sections.kpis import Windowed
from plant_models.engine.plant import Plant

_EXTREMES: dict[str, Callable[[float, float], float]] = {"highest": max, "lowest": min}


class Windows:
    """A window opens with the first step that lies wholly within it. Until then its KPIs are unknown."""

    def __init__(self, kpis: Mapping[str, Expression], plant: Plant, end: float) -> None:
        self._plant = plant
        self._kpis = {name: kpi for name, kpi in kpis.items() if isinstance(kpi, Windowed)}
        self._opens = {name: end - (kpi.last or math.inf) - 1e-3 for name, kpi in self._kpis.items()}
        self._next = -math.inf
        self._meters_then: dict[str, dict[str, float]] = {}
        self._watched: list[tuple[str, Callable[[Any], Any], Callable[[float, float], float]]] = []
        self._extremes: dict[str, float] = {}
        self.note_step()

    def note_step(self) -> None:
        extremes = self._extremes
        for name, evaluate, pick in self._watched:
            if (value := evaluate(None)) is not None:
                extremes[name] = pick(value, extremes.get(name, value))
        if self._plant.time >= self._next:
            for name in [name for name, time in self._opens.items() if time <= self._plant.time]:
                del self._opens[name]
                self._meters_then[name], kpi = self._plant.energy(), self._kpis[name]
                if kpi.form in _EXTREMES:
                    self._watched.append((name, kpi.source.evaluate, _EXTREMES[kpi.form]))
            self._next = min(self._opens.values(), default=math.inf)

    def values(self) -> dict[str, Any]:
        return {name: kpi.in_unit(self._value(name, kpi)) for name, kpi in self._kpis.items()}

    def _value(self, name: str, kpi: Windowed) -> Any:
        if kpi.form in _EXTREMES or name not in self._meters_then:
            return self._extremes.get(name)
        then = self._meters_then[name]
        return kpi.source.evaluate({meter: now - then[meter] for meter, now in self._plant.energy().items()})
