"""The sensor."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.engine.component import Component, Room, Signal, Surroundings
from plant_models.foundation.declarations import Declared, Mistake, under, written
from plant_models.foundation.quantities import Duration, Fraction, Period
from plant_models.foundation.units import PLAIN, TEMPERATURE, VOLUME_FLOW, Kind, to_si


class Stagnant(Declared):
    flow: str
    """The signal of the flow past the sensor, such as `bed.flow`."""
    room: str = "18 degC"
    """The temperature that the reading drifts to with no flow: a zone, `outdoors` or a fixed temperature."""
    lag: Period = written("15 min")
    """The time constant of that drift."""


class Leak(Declared):
    share: Annotated[Fraction, Field(lt=1)]
    """The share of room air in the reading: reading = true + share × (room - true)."""
    flow: str
    """The signal of the flow during which it leaks, such as `bed.up_flow` for a duct that is then under suction."""
    room: str = "18 degC"
    """The room that the air comes from: a zone, `outdoors` or a fixed temperature."""


class Sensor(Component):
    """A sensor on any numeric signal of the plant, with optional lag, offset, noise and resolution."""

    type_name = "sensor"
    role = "sensor"

    class Params(Declared):
        at: str
        """The signal that it measures, such as `tank.top_temp` or `weather.temp`."""
        lag: Duration = written("0 s")
        """Its time constant."""
        stagnant: Stagnant | None = None
        """For a sensor in a duct or pipe: how its reading drifts while nothing flows."""
        leak: Leak | None = None
        """For a sensor in a duct: room air that is drawn in over it."""
        offset: str | None = None
        """A constant error, such as `0.5 K`."""
        noise: str | None = None
        """The standard deviation of its noise. The noise is the same in every run."""
        resolution: str | None = None
        """The smallest change that it shows, such as `0.1 K`."""

    signals: ClassVar = {"value": Signal(PLAIN, "The reading, in the unit of the signal that it measures")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._kind, self._measure = around.signal(params.at, "at")
        if self._kind.form != "number":
            raise Mistake("a sensor measures a number; put an on/off signal under `wiring`", "at")
        self._lag = params.lag
        still, leak = params.stagnant, params.leak
        self._stagnant = (*self._flow_and_room(still, around, "stagnant"), still.lag) if still else None
        self._leak = (*self._flow_and_room(leak, around, "leak"), leak.share) if leak else None
        self._offset = self._difference(params.offset, "offset")
        self._noise = self._difference(params.noise, "noise")
        self._resolution = self._difference(params.resolution, "resolution")
        self._random = random.Random(name)
        self._element = self.value = math.nan

    def _flow_and_room(self, keys: Stagnant | Leak, around: Surroundings, key: str) -> tuple[Callable[[], float], Room]:
        kind, flow = around.signal(keys.flow, key)
        if kind != VOLUME_FLOW or self._kind != TEMPERATURE:
            raise Mistake("this needs a temperature under `at`, and a flow such as `bed.flow` under `flow`", key)
        return flow, around.room(keys.room, key)

    def _difference(self, text: str | None, key: str) -> float:
        with under(key):
            return 0.0 if text is None else to_si(text, self._kind.difference)

    def signal_kind(self, signal: str) -> Kind:
        return self._kind

    def start(self) -> None:
        self._element = self._measure()
        self.sample(0.0)

    def sample(self, dt: float) -> None:
        if self._stagnant and not self._stagnant[0]():
            true, lag = self._stagnant[1].temp, self._stagnant[2]
        else:
            true, lag = self._measure(), self._lag
            if self._leak and self._leak[0]():
                true += self._leak[2] * (self._leak[1].temp - true)
        if self.steady:
            self.value = true + self._offset
            return
        self._element = true + (self._element - true) * math.exp(-dt / lag) if lag else true
        value = self._element + self._offset
        if self._noise:
            value += self._random.gauss(0.0, self._noise)
        self.value = round(value / self._resolution) * self._resolution if self._resolution else value
