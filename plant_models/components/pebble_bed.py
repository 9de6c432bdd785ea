"""The pebble bed."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from plant_models.component import Surroundings
from plant_models.declarations import written
from plant_models.layered_store import LayeredStore, StoreParams
from plant_models.linear import Balances
from plant_models.quantities import Area, In, Length, TransferCoefficient
from plant_models.streams import AIR


def transfer_units(
    mass_flow: float, area: float, length: float, stone_size: float, void: float, stone_conductivity: float
) -> float:
    """The bed's NTU: Löf and Hawley's coefficient, with Jeffreson's correction for conduction in the stones."""
    per_volume = 650 * math.pow(mass_flow / (area * stone_size), 0.7)
    per_surface = per_volume * stone_size / (6 * (1 - void))
    biot = per_surface * stone_size / 2 / stone_conductivity
    return per_volume * area * length / (mass_flow * AIR.specific_heat) / (1 + biot / 5)


class PebbleBed(LayeredStore):
    """A box of stones that stores heat from air, by Schumann's model. Air can pass down or up."""

    type_name = "pebble_bed"

    class Params(StoreParams):
        length: Length
        """Along the flow."""
        area: Area
        """Across the flow. The walls are those of a square box."""
        bulk_density: Annotated[float, Field(gt=0), In("kg/m³")] = written("1600 kg/m³")
        """Of the stones with the gaps between them."""
        specific_heat: Annotated[float, Field(gt=0), In("J/kgK")] = written("840 J/kgK")
        """Of the stones."""
        stone_size: Length = written("38 mm")
        """The stones' mean diameter."""
        stone_conductivity: Annotated[float, Field(gt=0), In("W/mK")] = written("2 W/mK")
        """Within a stone."""
        void: Annotated[float, Field(gt=0, lt=1)] = 0.43
        """The share of the volume that is air."""
        wall_loss: TransferCoefficient = written("0.65 W/m²K")
        """Through the four side walls."""
        nodes: Annotated[int, Field(ge=1, le=200)] = 20
        """Layers along the flow."""

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        walls = 4 * math.sqrt(params.area) * params.length
        super().__init__(name, params, around, loss=params.wall_loss * walls)
        self._params = params
        capacitance = params.bulk_density * params.specific_heat * params.area * params.length
        self.set_nodes([capacitance / params.nodes] * params.nodes, params.initial, other_inputs=1)

    def balances(self, into: Balances) -> None:
        nodes = self._params.nodes
        for node in range(nodes):
            into.join(node, nodes + 2, self.loss_conductance / nodes)
        for index, (port, layers) in enumerate(((self.down, range(nodes)), (self.up, reversed(range(nodes))))):
            if not port.rate:
                continue
            effectiveness = self._effectiveness(port.rate)
            air = np.zeros(nodes + 3)
            air[nodes + index] = 1.0
            for node in layers:
                drop = effectiveness * air
                drop[node] -= effectiveness
                into.heat[node] += port.rate * drop
                air -= drop
            into.outlets[index] = air

    def _effectiveness(self, rate: float) -> float:
        """Of one layer. The trapezoid form spreads the thermal wave just as the exact solution does."""
        p = self._params
        units = transfer_units(rate / AIR.specific_heat, p.area, p.length, p.stone_size, p.void, p.stone_conductivity)
        per_layer = units / p.nodes
        return min(1.0, per_layer / (1 + per_layer / 2))
