"""The two ports of a store, for charging and for discharging."""

from __future__ import annotations

from plant_models.engine.component import Alias, Meter
from plant_models.engine.streams import Port

HEAT_METERS = {
    "charged": Meter("Heat left by the stream passing `down`"),
    "discharged": Meter("Heat taken by the stream passing `up`"),
}


class TwoPorts:
    """A mix-in for a store's two ports: `down` enters at the warm end, and `up` leaves there."""

    ports: dict[str, Port]
    down_flow = Alias("down.flow")
    up_flow = Alias("up.flow")

    def open_ports(self, down: Port, up: Port) -> None:
        self.down, self.up = self.ports["down"], self.ports["up"] = down, up
        self.charged = self.discharged = 0.0

    @property
    def flow(self) -> float:
        return self.down.flow + self.up.flow

    def count_heat(self, dt: float) -> None:
        down, up = self.down, self.up
        self.charged += down.rate * (down.inlet - down.outlet) * dt
        self.discharged += up.rate * (up.outlet - up.inlet) * dt
