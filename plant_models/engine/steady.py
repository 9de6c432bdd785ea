"""A plant's steady state, from the components' own equations."""

from __future__ import annotations

from collections.abc import Mapping

from plant_models.engine.plant import Plant

_LONG_STEP = 1e10  # seconds: so long that no heat capacity matters


class SteadyModel:
    """Finds the steady state of a plant that has not been started. Zones and the ground keep their temperatures."""

    def __init__(self, plant: Plant) -> None:
        self.components = plant.components
        self._plant = plant
        self._bought = plant.bought_meters()
        for part in plant.components.values():
            part.steady = True
        self.set_weather(0.0)
        for part in plant.components.values():
            part.start()

    def set_weather(self, outdoor: float) -> None:
        """Fix the outdoor temperature, with no sun."""
        self._plant.sky.freeze(outdoor)

    def settle(self, repeats: int) -> None:
        """Move towards the steady state for the present commands. Non-linear components need several repeats."""
        for _ in range(repeats):
            for part, meter in self._bought:
                setattr(part, meter, 0.0)
            self._plant.advance(_LONG_STEP)

    def bought(self, weights: Mapping[str, float]) -> float:
        """The sum of the bought powers, each times the weight of its carrier."""
        return float(sum(getattr(part, meter) * weights[part.carrier] for part, meter in self._bought)) / _LONG_STEP
