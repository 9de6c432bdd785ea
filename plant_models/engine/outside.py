"""The surroundings of the plant: the weather, and rooms at a fixed temperature."""

from __future__ import annotations

from typing import ClassVar

from plant_models.engine.component import Alias, Component, Meter, Signal, Surroundings
from plant_models.foundation.units import FRACTION, IRRADIANCE, TEMPERATURE


class Outdoors(Component):
    """The component `weather`. It has the weather's signals, and takes all heat that is not lost to a zone."""

    diagnosed_as = "outdoor"
    signals: ClassVar = {
        "temp": Signal(TEMPERATURE, "The outdoor air"),
        "irradiance": Signal(IRRADIANCE, "The sun on level ground"),
        "humidity": Signal(FRACTION, "The outdoor air's relative humidity"),
    }
    meters: ClassVar = {"received": Meter("Heat lost by components that stand in no zone", inward=-1)}
    temp = Alias("_sky.temp")
    humidity = Alias("_sky.humidity")

    def __init__(self, name: str, around: Surroundings) -> None:
        super().__init__(name, None, around)
        self._sky = around.sky
        self.received = 0.0

    @property
    def irradiance(self) -> float:
        return self._sky.irradiance[0]

    def attach(self, conductance: float) -> None:
        pass

    def receive(self, heat: float) -> None:
        self.received += heat


class FixedRoom:
    """A room that keeps its temperature by passing all heat on to the outdoors."""

    def __init__(self, temp: float, outdoors: Outdoors) -> None:
        self.temp = temp
        self._outdoors = outdoors

    def attach(self, conductance: float) -> None:
        pass

    def receive(self, heat: float) -> None:
        self._outdoors.received += heat
