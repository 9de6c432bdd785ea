"""The monitor for condensation."""

from __future__ import annotations

from typing import ClassVar

from plant_models.engine.component import Component, Signal, Surroundings
from plant_models.foundation.declarations import Declared, Mistake
from plant_models.foundation.units import FLAG, TEMPERATURE, TEMPERATURE_DIFFERENCE, TIME
from plant_models.physics.humidity import dew_point

_DRIEST = 1e-6  # air with no moisture has no dew point


class DewMonitor(Component):
    """Shows whether a zone's moisture condenses on a cold pipe, coil or floor. It takes no heat and no moisture."""

    type_name = "dew_monitor"

    class Params(Declared):
        at: str
        """The signal of the cold temperature, such as `floor.surface_temp`, or `heat_pump.temp` for a bare pipe."""
        room: str
        """The zone whose air touches it."""

    signals: ClassVar = {
        "wet": Signal(FLAG, "Whether it is colder than the air's dew point"),
        "margin": Signal(TEMPERATURE_DIFFERENCE, "How far it is above the dew point"),
        "wet_time": Signal(TIME, "How long it has been wet since the start, in all"),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        kind, self._surface = around.signal(params.at, "at")
        if kind != TEMPERATURE:
            raise Mistake("this must be a temperature, such as `floor.surface_temp`", "at")
        room = around.component(params.room, "room")
        if not {"temp", "humidity"} <= room.signals.keys():
            raise Mistake(f"'{params.room}' has no humidity; name a zone", "room")
        self._air, self._humidity = room.reader("temp"), room.reader("humidity")
        self.margin = self.wet_time = 0.0

    @property
    def wet(self) -> bool:
        return self.margin < 0

    def start(self) -> None:
        self.sample(0.0)

    def sample(self, dt: float) -> None:
        self.margin = self._surface() - dew_point(self._air(), max(self._humidity(), _DRIEST))
        self.wet_time += self.wet * dt
