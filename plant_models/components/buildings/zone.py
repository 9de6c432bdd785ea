"""A heated space."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import timedelta
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.linear import Balances, LinearComponent
from plant_models.engine.streams import AIR, Port
from plant_models.foundation.dates import Dates, Weekdays
from plant_models.foundation.declarations import Declared, OneOrMore, written
from plant_models.foundation.quantities import (
    DAY,
    Angle,
    Area,
    Capacitance,
    Conductance,
    Fraction,
    Hours,
    In,
    Power,
    Temperature,
    VolumeFlow,
)
from plant_models.foundation.units import FRACTION, TEMPERATURE
from plant_models.physics.humidity import saturation_pressure

_AIR, _INTERIOR, _SHELL, _SUPPLY, _OUTDOORS, _SOL_AIR, _AIR_GAIN, _INTERIOR_GAIN = range(8)
_SURFACE_COEFFICIENT = 8.0  # W/m²K between the interior mass and the air
_OUTSIDE_COEFFICIENT = 17.0  # W/m²K between the shell and the outdoor air
_AIRING_PER_AREA = 5.0  # W/m²K: six air changes in an hour, in a storey of 2.5 m
AIR_CAPACITANCE_PER_AREA = 15e3  # a storey of air, and the light things that follow it within minutes
_MOISTURE_PER_WATT = 0.25e-3 / 3600  # kg/s for each watt of gains: people give half of the gains, and 50 g/h for 100 W
_PRESSURE_PER_DENSITY = 461.5 * 293.0  # Pa for each kg/m³ of water vapour, at room temperature
_DAMP_VOLUME_PER_AREA = 10.0  # m³/m²: a storey of air, and surfaces that take up three times as much moisture
_LEAST_AIRING_PER_AREA = 0.5 / 3600  # m³/s for each m²: no building is tighter than 0.2 air changes in an hour


class Comfort(Declared):
    low: Temperature
    """Air below this temperature counts as discomfort."""
    high: Temperature = written("100 degC")
    """Air above this temperature counts as discomfort."""
    hours: Hours = written("00:00-24:00")
    """The hours of the day in which discomfort counts."""
    days: Weekdays = written("daily")
    """The days on which those hours begin, such as `weekdays`."""


class BusyHours(Declared):
    hours: Hours
    """The busy hours of the day, such as `09:00-17:00`."""
    share: Fraction
    """The share of a day's gains that falls within those hours."""
    days: Weekdays = written("daily")
    """The days on which those hours begin. On other days the gains stay at the level of the quiet hours."""


class Zone(LinearComponent):
    """A room or a building with three heat capacities: its air, its interior mass and its shell.

    The shell's mass lies halfway through its thermal resistance. Sun through the windows warms the interior mass. All
    other gains warm the air.
    """

    type_name = "zone"
    role = "space"
    symbol = "house"
    diagnosed_as = "room"

    class Params(Declared):
        floor_area: Area
        """The heated floor area."""
        shell_conductance: Conductance
        """UA of the walls, roof and windows together."""
        shell_capacitance: Capacitance
        """The heat capacity of the walls and roof."""
        interior_capacitance: Capacitance
        """The heat capacity of floors, partitions and furniture."""
        air_capacitance: Capacitance | None = None
        """The heat capacity of the air and light furnishings. By default 15 kJ/K for each m² of floor."""
        interior_surface: Annotated[float, Field(gt=0)] = 4.0
        """The surface of the interior mass divided by the floor area. It exchanges 8 W/m²K with the air."""
        infiltration: VolumeFlow = written("0 m³/h")
        """The flow of outdoor air that leaks in."""
        ventilation: VolumeFlow = written("0 m³/h")
        """The flow of outdoor air that is let in at all times."""
        fresh_air: VolumeFlow = written("0 m³/h")
        """The flow of outdoor air that the air handler lets in. It counts only while supply air flows."""
        window_area: Annotated[float, Field(ge=0), In("m²")] = written("0 m²")
        """The area of vertical glass."""
        facing: Angle | None = None
        """The direction that its walls and windows face, clockwise from north. By default all four sides equally."""
        absorptance: Fraction = 0.0
        """The share of the sun that the outside of the shell absorbs. That surface passes 17 W/m²K to the air."""
        window_transmittance: Fraction = 0.55
        """The share of the sun that passes through the windows."""
        gains: Power = written("0 W")
        """The heat from people, lights and machines, as a mean over the day."""
        busy: BusyHours | None = None
        """The hours in which most of the gains come. By default the gains are constant."""
        moisture: Annotated[float, Field(ge=0), In("kg/h")] | None = None
        """The water that the occupants give off, as a mean. It follows the gains: by default 0.25 kg/h per kW."""
        comfort: Comfort | None = None
        """The band that the KPI `discomfort_kh` is measured against."""
        initial: Temperature = written("20 degC")
        """The temperature of the air and the interior mass at the start."""
        holidays: OneOrMore[Dates] = Field(default_factory=list)
        """The dates with no `busy` hours and no `comfort` hours, such as `[12-24 to 01-02, 2027-04-02]`."""

    port_meanings: ClassVar = {"air": "Supply air in, return air out"}
    signals: ClassVar = {
        "temp": Signal(TEMPERATURE, "The air"),
        "interior_temp": Signal(TEMPERATURE, "The interior mass"),
        "shell_temp": Signal(TEMPERATURE, "The middle of the shell"),
        "humidity": Signal(FRACTION, "The air's relative humidity, from outdoor air and `moisture`. No coil dries it"),
    }
    meters: ClassVar = {
        "heat": Meter("Heat from supply air and from all that stands in it"),
        "gains": Meter("Internal gains", inward=1),
        "sun": Meter("Sun through the windows, and what the sun on the shell saves of its loss", inward=1),
        "loss": Meter("Lost through the shell and with outdoor air", inward=-1),
    }
    faults: ClassVar = {"open_window": "Outdoor air comes in: six changes in an hour, or the share of that given"}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._params = params
        self._sky = around.sky
        sides = [side * math.pi / 2 for side in range(4)] if params.facing is None else [params.facing]
        sunlit = params.window_area or params.absorptance
        self._walls = [around.sky.surface(math.pi / 2, side) for side in sides] if sunlit else []
        self._window_gain = params.window_area * params.window_transmittance / len(sides)
        self._sol_air_gain = params.absorptance / _OUTSIDE_COEFFICIENT / len(sides)
        self._half_shell, self._comfort = 2 * params.shell_conductance, params.comfort
        self._port = self.ports["air"] = Port(params.initial)
        self._air_capacitance = params.air_capacitance or AIR_CAPACITANCE_PER_AREA * params.floor_area
        steady_air = params.infiltration + params.ventilation
        self._air_changes = [  # W/K of outdoor air, without and with supply air
            flow * AIR.density * AIR.specific_heat for flow in (steady_air, steady_air + params.fresh_air)
        ]
        capacitances = [self._air_capacitance, params.interior_capacitance, params.shell_capacitance]
        self.set_nodes(capacitances, params.initial, other_inputs=4)
        self.temp = params.initial
        self._gains_now = self._busy_gains = self._quiet_gains = params.gains
        if busy := params.busy:
            of_day = (busy.hours.end - busy.hours.start) / DAY
            if of_day < 1:
                self._busy_gains *= busy.share / of_day
                self._quiet_gains *= (1 - busy.share) / (1 - of_day)
        self._attached = self._received = self._sun_power = self._sol_air_rise = self._step = 0.0
        self._follows_moisture, self._vapour = False, math.nan  # the vapour's pressure, in Pa
        self.heat = self.gains = self.sun = self.loss = 0.0

    def start(self) -> None:
        self.temps[_SHELL] = (self.temp + self._sky.temp) / 2

    @property
    def interior_temp(self) -> float:
        return float(self.temps[_INTERIOR])

    @property
    def shell_temp(self) -> float:
        return float(self.temps[_SHELL])

    def reader(self, signal: str) -> Callable[[], float]:
        self._follows_moisture |= signal == "humidity"
        return super().reader(signal)

    @property
    def humidity(self) -> float:
        vapour = self._settled_vapour()[0] if math.isnan(self._vapour) else self._vapour
        return min(vapour / saturation_pressure(self.temp), 1.0)

    def _settled_vapour(self) -> tuple[float, float]:
        """The vapour pressure at which outdoor air carries the moisture off, and that air's flow in m³/s."""
        params, sky = self._params, self._sky
        airing = _AIRING_PER_AREA * params.floor_area * self.fault_size("open_window", 1.0)
        flow = (self._air_changes[self._port.rate > 0] + airing) / (AIR.density * AIR.specific_heat)
        flow = max(flow, _LEAST_AIRING_PER_AREA * params.floor_area)
        moisture = _MOISTURE_PER_WATT * params.gains if params.moisture is None else params.moisture
        moisture *= self._gains_now / params.gains if params.gains else 1.0
        return sky.humidity * saturation_pressure(sky.temp) + _PRESSURE_PER_DENSITY * moisture / flow, flow

    def _moisten(self, dt: float) -> None:
        settled, flow = self._settled_vapour()
        excess = 0.0 if math.isnan(self._vapour) else self._vapour - settled
        excess *= math.exp(-flow * dt / (_DAMP_VOLUME_PER_AREA * self._params.floor_area))
        self._vapour = min(settled + excess, saturation_pressure(self.temp))

    def _is_within(self, times: Comfort | BusyHours) -> bool:
        sky, holidays = self._sky, self._params.holidays
        if sky.second_of_day not in times.hours:
            return False
        if len(times.days) == 7 and not holidays:
            return True
        began = sky.today - timedelta(days=sky.second_of_day < times.hours.start)
        return began.weekday() in times.days and not any(began in span for span in holidays)

    def attach(self, conductance: float) -> None:
        # Heat from what stands in the zone arrives one step late, which is stable for steps this short.
        self._attached += conductance
        if self._attached:
            self.longest_step = self._air_capacitance / self._attached / 4

    def receive(self, heat: float) -> None:
        self._received += heat

    def balances(self, into: Balances) -> None:
        params = self._params
        into.join(_AIR, _INTERIOR, _SURFACE_COEFFICIENT * params.interior_surface * params.floor_area)
        into.join(_AIR, _SHELL, 2 * params.shell_conductance)
        into.join(_SHELL, _SOL_AIR, 2 * params.shell_conductance)
        into.join(_AIR, _OUTDOORS, self._air_changes[self._port.rate > 0])
        into.feed(_AIR, _SUPPLY, self._port.rate)
        into.heat[_AIR, _AIR_GAIN] = into.heat[_INTERIOR, _INTERIOR_GAIN] = 1.0
        into.outlets[0, _AIR] = 1.0

    def hold(self, temp: float) -> None:
        self.temp = temp

    def surplus(self) -> float:
        """In a steady model: (heat supplied - heat needed to hold its temperature) / conductance, in K."""
        params, port = self._params, self._port
        heat = self._received / self._step + params.gains + port.rate * (port.inlet - self.temp)
        conductance = params.shell_conductance + self._air_changes[port.rate > 0]
        return heat / max(conductance, 1e-9) - (self.temp - self._sky.temp)

    def respond(self, dt: float) -> None:
        received, self._received, self._step = self._received, 0.0, dt
        if self.steady:
            self._port.offset, self._port.gain = self.temp, 0.0
            return
        params, sky, inputs = self._params, self._sky, self.inputs
        on_walls = 0.0
        for side in self._walls:
            on_walls += sky.irradiance[side]
        self._sun_power = on_walls * self._window_gain
        self._sol_air_rise = on_walls * self._sol_air_gain
        if params.busy:
            self._gains_now = self._busy_gains if self._is_within(params.busy) else self._quiet_gains
        inputs[0], inputs[1] = sky.temp, sky.temp + self._sol_air_rise
        inputs[2], inputs[3] = self._gains_now + received / dt, self._sun_power
        if "open_window" in self.active_faults:
            airing = _AIRING_PER_AREA * params.floor_area * self.fault_size("open_window", 1.0)
            lost = min(airing, self._air_capacitance / dt) * (self.temp - sky.temp)
            inputs[2] -= lost
            self.loss += lost * dt
        self.heat += received
        LinearComponent.respond(self, dt)

    def advance(self, dt: float) -> None:
        if self.steady:
            return
        port, outdoors, comfort = self._port, self._sky.temp, self._comfort
        air, _, shell = self.take_step()
        self.temp = self.temps.item(_AIR)
        self.heat += port.rate * (port.inlet - air) * dt
        self.gains += self._gains_now * dt
        self.sun += (self._sun_power + self._half_shell * self._sol_air_rise) * dt
        self.loss += (self._half_shell * (shell - outdoors) + self._air_changes[port.rate > 0] * (air - outdoors)) * dt
        if comfort and not comfort.low <= air <= comfort.high and self._is_within(comfort):
            self.discomfort += max(comfort.low - air, air - comfort.high) * dt
        if self._follows_moisture:
            self._moisten(dt)

    def stored(self) -> float:
        return super().stored() + self._received
