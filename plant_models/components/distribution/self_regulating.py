"""The base class of components that throttle their own flow to hold an outlet temperature."""

from __future__ import annotations

from typing import Any, ClassVar

from plant_models.engine.component import InLine, Surroundings
from plant_models.engine.streams import WATER, Fluid


class Regulating(InLine):
    """A component with its own valve. After a jump in the inlet temperature, its flow is wrong for one step."""

    port_meanings: ClassVar = {"through": "The stream, which it throttles"}
    longest_step = 900.0

    def __init__(self, name: str, params: Any, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._fluid = WATER
        self._most_flow = 0.0

    def fill(self, fluid: Fluid) -> None:
        self._fluid = fluid

    def join(self, rated_flow: float) -> None:
        self._most_flow += rated_flow

    def throttle(self, power: float, difference: float) -> bool:
        """Open just enough to carry `power` at a temperature `difference`. Return whether the opening changed."""
        most = self._most_flow * self._fluid.density * self._fluid.specific_heat * difference
        opening = 0.0 if power <= 0 else power / most if power < most else 1.0
        changed = abs(opening - self.port.opening) > 1e-9
        if changed:
            self.port.opening = opening
        return changed
