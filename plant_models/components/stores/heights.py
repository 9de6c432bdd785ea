"""Extra temperature signals at given heights in a store."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated

from pydantic import Field, StringConstraints

from plant_models.engine.component import Component, Signal
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import Fraction
from plant_models.foundation.units import TEMPERATURE

Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]\w*$")]
Heights = Annotated[dict[Name, Fraction], Field(max_length=100)]


def add_sensors(store: Component, heights: Mapping[str, float], temp_at: Callable[[float], float]) -> None:
    for name, height in heights.items():
        if name in store.signals:
            raise Mistake("the tank has a signal of this name already; choose another", "sensors", name)
        store.add_signal(
            name, Signal(TEMPERATURE, f"The water at {height:.0%} of its height"), partial(temp_at, height)
        )
