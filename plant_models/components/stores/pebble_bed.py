"""The pebble bed."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.components.stores.layered_store import LayeredStore, StoreParams
from plant_models.engine.component import Signal, Surroundings
from plant_models.engine.linear import Balances
from plant_models.engine.streams import AIR
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import (
    Area,
    Conductivity,
    Efficiency,
    Fraction,
    In,
    Length,
    TransferCoefficient,
)
from plant_models.foundation.units import TEMPERATURE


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
    symbol = "pebble_bed"

    class Params(StoreParams):
        length: Length
        """The length of the bed along the flow."""
        area: Area
        """The cross-section of the bed across the flow. The walls are taken as those of a square box."""
        bulk_density: Annotated[float, Field(gt=0), In("kg/m³")] = written("1600 kg/m³")
        """The density of the stones together with the gaps between them."""
        specific_heat: Annotated[float, Field(gt=0), In("J/kgK")] = written("840 J/kgK")
        """The specific heat of the stones."""
        stone_size: Length = written("38 mm")
        """The stones' mean diameter."""
        stone_conductivity: Conductivity = written("2 W/mK")
        """The thermal conductivity of a stone."""
        void: Annotated[float, Field(gt=0, lt=1)] = 0.43
        """The share of the volume that is air."""
        wall_loss: TransferCoefficient = written("0.65 W/m²K")
        """The U-value of the four side walls."""
        nodes: Annotated[int, Field(ge=1, le=200)] = 20
        """The number of layers along the flow."""
        charging_shares: Annotated[list[Efficiency], Field(min_length=1, max_length=5)] = written([1])
        """For uneven flow: the share of the downward air that each of several equal, upright segments takes."""
        plenum_room_share: Fraction = 0.75
        """With no flow, the plenum's temperature = top stones + this share × (room - top stones)."""

    signals: ClassVar = {
        **LayeredStore.signals,
        "plenum_temp": Signal(TEMPERATURE, "The air above the stones"),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        walls = 4 * math.sqrt(params.area) * params.length
        super().__init__(name, params, around, loss=params.wall_loss * walls)
        self._params = params
        if abs(sum(params.charging_shares) - 1) > 0.01:
            raise Mistake("the shares must add up to 100 %", "charging_shares")
        self._segments = len(params.charging_shares)
        count = params.nodes * self._segments  # layer by layer, with the segments side by side
        capacitance = params.bulk_density * params.specific_heat * params.area * params.length
        self.set_layers(capacitance, count, params.initial, other_inputs=1)

    @property
    def top_temp(self) -> float:
        return float(sum(self.temps[: self._segments].tolist()) / self._segments)

    @property
    def bottom_temp(self) -> float:
        return float(sum(self.temps[-self._segments :].tolist()) / self._segments)

    @property
    def plenum_temp(self) -> float:
        temp = self.top_stream_temp
        return temp if self.flow else temp + self._params.plenum_room_share * (self._room_temp - temp)

    def balances(self, into: Balances) -> None:
        count, segments = len(self.temps), self._segments
        for node in range(count):
            into.join(node, count + 2, self.loss_conductance / count)
        for segment, share in enumerate(self._params.charging_shares):
            layers = range(segment, count, segments)
            self._blow(into, 0, self.down.rate, share / sum(self._params.charging_shares), layers)
            self._blow(into, 1, self.up.rate, 1 / segments, layers[::-1])

    def _blow(self, into: Balances, port: int, whole_rate: float, share: float, layers: range) -> None:
        """Pass a share of a port's air through one segment."""
        if not whole_rate:
            return
        effectiveness = self._effectiveness(whole_rate * share * self._segments)
        into.outlets[port] += share * into.pass_along(layers, len(self.temps) + port, whole_rate * share, effectiveness)

    def _effectiveness(self, rate: float) -> float:
        """The effectiveness of one layer if the whole bed carried `rate`. The trapezoid form avoids false diffusion."""
        p = self._params
        units = transfer_units(rate / AIR.specific_heat, p.area, p.length, p.stone_size, p.void, p.stone_conductivity)
        per_layer = units / p.nodes
        return min(1.0, per_layer / (1 + per_layer / 2))
