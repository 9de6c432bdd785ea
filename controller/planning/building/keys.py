"""What a site file says of a heated building, and of each of its zones."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.planning.predictive import PredictiveParams
from plant_models.foundation.declarations import Declared, OneOrMore, written
from plant_models.foundation.quantities import Duration, Fraction, Period, Rating, TemperatureDifference
from plant_models.foundation.units import ELECTRICITY

Kelvin = Annotated[TemperatureDifference, Field(le=5)]


class HeatedZoneKeys(Declared):
    measured: Formula | None = None
    """The zone's temperature."""
    low: Formula | None = None
    """The bottom of the comfort band. It may follow a `schedule`."""
    high: Formula | None = None
    """The top of the band. By default 3 K above the highest `low` of the plan."""
    drives: OneOrMore[str] = written([])
    """The valve, compressor, switch or set-point that heats it."""
    range: tuple[Formula, Formula] | None = None
    """The lowest and highest output. By default the driven output's range, or 0 to 100 %."""
    setpoint_of: Literal["supply", "room"] = "supply"
    """For an output that is a temperature: whether it is that of the heating water or air, or a room thermostat's."""
    least: Fraction = 0.0
    """The share of the range under which it cannot run. For less, the output pulses once in a `slot`."""
    position: Formula | None = None
    """What the zone really gets, in the output's own terms. By default the driven output's reading."""
    heat: Formula | None = None
    """The measured heat into the zone's emitters."""
    power: Formula | None = None
    """In place of that: the measured power that makes it, which is multiplied by `efficiency`."""
    output: Rating | None = None
    """With neither: about the most heat that it can get. Only `capacity` and demand charges need this."""
    band: Formula = written("2 K")
    """Of the fallback loop: the error that moves the output through its whole range."""
    integral_time: Formula = written("10 h")
    """Of the fallback loop."""
    feed_forward: Formula | None = None
    """The fallback loop's reset curve. By default a line that reaches the top of the range 43 K below `low`."""


class BuildingKeys(HeatedZoneKeys, PredictiveParams):
    zones: Annotated[dict[str, HeatedZoneKeys], Field(max_length=200)] = written({})
    """Several zones on one source, by name."""
    sun: Formula | None = None
    """The measured irradiance on the horizontal. Without it, the forecast's stands in."""
    carrier: str = ELECTRICITY
    """What the source takes, by its name under `tariffs`."""
    efficiency: Formula | None = None
    """Heat over what it takes. By default an air-source heat pump's curve for electricity, and else 1."""
    capacity: Formula | None = None
    """The most heat for all zones together."""
    margin: Kelvin = written("0.1 K")
    """How far inside the band it aims."""
    max_error: Annotated[Kelvin, Field(gt=0)] = written("0.3 K")
    """It takes over once its predictions 4 h ahead are this good, and hands back at one and a half times this."""
    probe: Kelvin = written("1 K")
    """While it learns, it raises the set-point now and then by this, or by a third of the band if that is less."""
    travel_cost: Duration = written("2 min")
    """A move through the output's whole range counts for as much as this long at full output."""
    log: str | None = None
    """A [trend log](../guides/logs.md) to learn from at its first start."""
    shadow: bool = False
    """The fallback loop stays in charge, and the plans only show what they would do and save."""
    horizon: Period = written("36 h")
    """How far ahead it plans."""
    slot: Annotated[Period, Field(ge=60)] = written("30 min")
    """The plan's time step."""
