"""What components have in common that throttle their own flow, so that it leaves at a set temperature."""

from __future__ import annotations

from typing import Any, ClassVar

from plant_models.engine.component import Alias, Component, Signal, Surroundings
from plant_models.engine.streams import WATER, Fluid, Port
from plant_models.foundation.units import TEMPERATURE, VOLUME_FLOW


class Regulating(Component):
    """Its valve is set from the last step's inlet, so the heat is off for one step after that jumps."""

    port_meanings: ClassVar = {"through": "The stream, which it throttles"}
    signals: ClassVar = {
        "inlet_temp": Signal(TEMPERATURE, "What last came in"),
        "outlet_temp": Signal(TEMPERATURE, "What last went out"),
        "flow": Signal(VOLUME_FLOW, "The flow through it"),
    }
    longest_step = 900.0
    inlet_temp = Alias("port.inlet")
    outlet_temp = Alias("port.outlet")
    flow = Alias("port.flow")

    def __init__(self, name: str, params: Any, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self.port = self.ports["through"] = Port()
        self._fluid = WATER
        self._most_flow = 0.0

    def fill(self, fluid: Fluid) -> None:
        self._fluid = fluid

    def join(self, rated_flow: float) -> None:
        self._most_flow += rated_flow

    def throttle(self, power: float, difference: float) -> bool:
        """Open as far as carries `power` over this many kelvin. Return whether that is a change."""
        most = self._most_flow * self._fluid.density * self._fluid.specific_heat * difference
        opening = 0.0 if power <= 0 else power / most if power < most else 1.0
        changed = abs(opening - self.port.opening) > 1e-9
        if changed:
            self.port.opening = opening
        return changed
