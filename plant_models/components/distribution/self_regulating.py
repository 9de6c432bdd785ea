"""The base class of components that throttle their own flow to hold an outlet temperature."""

from __future__ import annotations

from typing import Any, ClassVar

from plant_models.engine.component import Alias, Component, Signal, Surroundings
from plant_models.engine.streams import WATER, Fluid, Port
from plant_models.foundation.units import TEMPERATURE, VOLUME_FLOW


class Regulating(Component):
    """A component with its own valve. That acts on the previous inlet, so a jump there gives one step's wrong heat."""

    port_meanings: ClassVar = {"through": "The stream, which it throttles"}
    signals: ClassVar = {
        "inlet_temp": Signal(TEMPERATURE, "The inlet temperature; it keeps its last value while nothing flows"),
        "outlet_temp": Signal(TEMPERATURE, "The outlet temperature; it keeps its last value while nothing flows"),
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
        """Open just enough to carry `power` at a temperature `difference`. Return whether the opening changed."""
        most = self._most_flow * self._fluid.density * self._fluid.specific_heat * difference
        opening = 0.0 if power <= 0 else power / most if power < most else 1.0
        changed = abs(opening - self.port.opening) > 1e-9
        if changed:
            self.port.opening = opening
        return changed
