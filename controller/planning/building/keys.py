"""What a site file says of one heated zone."""

from __future__ import annotations

from typing import Literal

from controller.expressions.syntax import Formula
from plant_models.declarations import Declared, OneOrMore, written
from plant_models.quantities import Fraction, Rating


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
