"""The site file's keys for what the zones of `predictive_heating` share: sources, stores and the grid connection."""

from __future__ import annotations

from typing import Literal

from controller.expressions.syntax import Formula
from plant_models.foundation.declarations import Declared, OneOrMore, written
from plant_models.foundation.quantities import (
    Conductance,
    Duration,
    Fraction,
    Period,
    Temperature,
    TemperatureDifference,
    Volume,
)
from plant_models.foundation.units import ELECTRICITY


class SourceKeys(Declared):
    carrier: str = ELECTRICITY
    """The energy carrier that it uses, by its name under `tariffs`."""
    efficiency: Formula | None = None
    """Its efficiency or COP. By default an air-source heat pump's for electricity, and else a condensing boiler's."""
    capacity: Formula | None = None
    """Its highest heat output."""
    heat: Formula | None = None
    """The heat that it gives, as measured."""
    power: Formula | None = None
    """The power that it draws, as measured. With the heat, this gives its efficiency."""


class SharedSourceKeys(SourceKeys):
    heats: OneOrMore[str] = written([])
    """The `stores` that it can heat. By default all of them, and the zones."""
    highest: Temperature | None = None
    """The warmest water that it can make."""
    available: Formula | None = None
    """The condition under which it can run."""
    running: Formula | None = None
    """The condition that shows it running."""
    least: Fraction = 0.0
    """The lowest share of its `capacity` at which it runs."""
    start_cost: Duration = written("0 s")
    """The penalty on a start: it costs as much as this long at full output."""


class DisinfectionKeys(Declared):
    measured: Formula
    """The temperature at the coldest place."""
    temperature: Temperature = written("60 degC")
    """The lowest temperature that counts."""
    lasting: Period = written("30 min")
    """How long it must be held."""
    every: Period = written("7 d")
    """The longest time from one pass to the next."""


class StoreKeys(Declared):
    kind: Literal["hot_water", "buffer"] = "hot_water"
    """A `buffer` holds the water that the zones share."""
    sensors: OneOrMore[Formula]
    """Its temperatures, from the top down. Their mean is taken as the store's."""
    volume: Volume
    """The volume of water in it."""
    loss: Conductance | None = None
    """Its heat loss. By default that of an insulated tank of its size."""
    low: Formula | None = None
    """For hot water: the temperature that the top must keep. It may follow a `schedule`."""
    high: Formula = written("60 degC")
    """The highest temperature to which a plan may charge it."""
    margin: TemperatureDifference = written("0 K")
    """How much warmer than the store a source must be to charge it."""
    charging: Formula | None = None
    """The condition that shows a charge. Draws are learnt between charges. By default, a rise shows one."""
    apart: bool = False
    """If true, only the sources that name it under `heats` can heat it."""
    disinfection: DisinfectionKeys | None = None
    """For hot water: a disinfection, for which the plan chooses the time."""


class GridKeys(Declared):
    power: Formula | None = None
    """The measured power from the grid, below zero during an export. The other load is learnt from it."""
    other_load: Formula = written("0 W")
    """What the site uses beside the sources, until that has been learnt."""
    limit: Formula | None = None
    """The most that the whole site may take from the grid."""
    allowance: Formula | None = None
    """The most that the sources may take from the grid. Spare PV power comes on top."""
