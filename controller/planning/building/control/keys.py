"""The site file's keys for `predictive_heating`: those of the building, and those of each zone."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.planning.building.control.equipment_keys import GridKeys, SharedSourceKeys, StoreKeys
from controller.planning.predictive import PredictiveParams
from controller.scan.calendar import DatesOrCalendar
from plant_models.foundation.declarations import Declared, OneOrMore, written
from plant_models.foundation.quantities import Duration, Fraction, Period, Rating, Temperature, TemperatureDifference
from plant_models.foundation.units import ELECTRICITY

Kelvin = Annotated[TemperatureDifference, Field(le=5)]


class HeatedZoneKeys(Declared):
    measured: Formula | None = None
    """The zone's temperature."""
    low: Formula | None = None
    """The bottom of the comfort band. It may follow a `schedule`."""
    high: Formula | None = None
    """The top of the comfort band. By default, 3 K above the highest `low` within the plan."""
    drives: OneOrMore[str] = written([])
    """The output that heats the zone: a valve, compressor, switch or set-point."""
    range: tuple[Formula, Formula] | None = None
    """The lowest and highest output. By default the driven output's range, or 0 to 100 %."""
    setpoint_of: Literal["supply", "room"] = "supply"
    """For an output that is a temperature: `supply` for that of the water or air, `room` for a room thermostat's."""
    least: Fraction = 0.0
    """The lowest share of its range at which the output can run. For less heat it pulses, about once in a `slot`."""
    position: Formula | None = None
    """The actuator's real position, in the output's unit. By default, the driven output's read-back."""
    heat: Formula | None = None
    """The measured heat into the zone's emitters."""
    power: Formula | None = None
    """The measured power drawn for the heat. Alone, it is multiplied by `efficiency`. With `heat`, it gives that."""
    output: Rating | None = None
    """Without `heat` or `power`: the zone's rough full heat output. Only `capacity` and demand charges need it."""
    band: Formula | None = None
    """The loop's proportional band: the error that moves the output through its whole range. By default it is tuned."""
    integral_time: Formula | None = None
    """The loop's integral time. By default it is tuned."""
    feed_forward: Formula | None = None
    """The fallback loop's heating curve. By default it asks for full output when it is 43 K below `low` outdoors."""
    neighbours: OneOrMore[str] = written([])
    """The zones that this one exchanges heat with, through walls, floors or open doors."""
    humidity: Formula | None = None
    """The zone's relative humidity. While the zone is cooled, its water stays 2 K above the dew point."""
    surface_limit: Temperature | None = None
    """The warmest that a heated floor's surface may be, such as `29 degC`."""
    surface: Formula | None = None
    """The measured temperature of that surface. Without it, the water stays cool enough for a bare floor."""
    highest: Formula | None = None
    """The hottest water that the zone may get. Unlike `range`, it may change."""


class SupplyKeys(Declared):
    drives: OneOrMore[str] = written([])
    """The set-point of the water that the source gives to all the zones."""
    range: tuple[Formula, Formula] | None = None
    """The lowest and highest set-point. By default the driven output's range."""
    measured: Formula | None = None
    """The water's measured temperature. Without it, the source is taken to reach its set-point."""
    feed_forward: Formula | None = None
    """The reset curve for the times with no plan. By default, one that adjusts itself to the zones' valves."""


class BuildingKeys(HeatedZoneKeys, PredictiveParams):
    zones: Annotated[dict[str, HeatedZoneKeys], Field(max_length=200)] = written({})
    """Several zones that share one heat source, by name."""
    supply: SupplyKeys | None = None
    """The water that the zones share. The block then chooses its temperature."""
    cooling: Formula | None = None
    """The condition under which the outputs cool rather than heat. The block then keeps the zones below `high`."""
    holidays: OneOrMore[DatesOrCalendar] = Field(default_factory=list)
    """The dates or calendars on which the building is used as at a weekend."""
    sun: Formula | None = None
    """The measured global horizontal irradiance. Without it, the forecast is used."""
    carrier: str = ELECTRICITY
    """The energy carrier that the heat source uses, by its name under `tariffs`."""
    efficiency: Formula | None = None
    """The source's efficiency or COP. By default an air-source heat pump's for electricity, or else a boiler's."""
    capacity: Formula | None = None
    """The highest heat output for all zones together."""
    margin: Kelvin | None = None
    """How far inside the comfort band the block aims. By default it follows the model's errors."""
    max_error: Annotated[Kelvin, Field(gt=0)] = written("0.8 K")
    """Plans are followed once the model predicts 4 h ahead to within this. At 1.5 times this, the loop takes over."""
    probe: Kelvin = written("1 K")
    """While learning, the block raises the set-point now and then by this, or a third of the comfort band if less."""
    travel_cost: Duration = written("5 min")
    """The penalty on movement: a move through the output's whole range costs as much as this long at full output."""
    log: str | None = None
    """A [trend log](../guides/logs.md) to learn from when the block first runs."""
    shadow: bool = False
    """If true, the fallback loop stays in charge, and the plans only show what they would do and save."""
    standby: Formula | None = None
    """A condition: other control is doing this block's job, as in a [trial](../guides/trial.md). The block goes on
    learning and planning, but its loops rest and it does not probe."""
    horizon: Period = written("36 h")
    """How far ahead the block plans."""
    slot: Annotated[Period, Field(ge=60)] = written("30 min")
    """The plan's time step."""
    sources: Annotated[dict[str, SharedSourceKeys], Field(max_length=20)] = written({})
    """Several heat sources, by name, in place of `carrier`, `efficiency` and `capacity`."""
    stores: Annotated[dict[str, StoreKeys], Field(max_length=20)] = written({})
    """A buffer and hot water tanks, by name."""
    grid: GridKeys | None = None
    """The grid connection. With it, plans count the site's PV forecast, the tariff `export` and the other load."""
    fall_back: bool = True
    """If false, a zone's part has no value while it follows no plan, so that other control can take over."""
