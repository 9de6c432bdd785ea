"""The large hot water store of a heat network."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.components.stores.divided_store import DividedStore, DividedStoreParams
from plant_models.engine.component import Compiled, Meter, Signal, Surroundings
from plant_models.engine.varying import VaryingTemperature
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Efficiency, HeatCapacity, In, Length
from plant_models.foundation.units import ENERGY, POWER, TEMPERATURE, parse_unit

_SHAPE_UNITS = {"volume": "m³", "height": "m", "radius": "m", "area": "m²", "insulation": "m", "conductivity": "W/mK"}
_TEMPERATURES = ("top", "bottom", "ambient")


class DistrictTank(DividedStore):
    """An upright, insulated cylinder of hot water over cold, rated as in energyPRO's note on storage losses.

    Capacity = volume × usable × heat_capacity × (top - bottom). When full, its loss through wall and lid = conductivity
    / insulation × area × (top - ambient). When empty, `bottom` takes the place of `top`. In between, the loss is linear
    in the content. The loss turns hot water into cold. The water takes the temperatures that the streams bring, so make
    the sources and the load follow `rated_top` and `rated_bottom`.
    """

    type_name = "district_tank"

    class Params(DividedStoreParams):
        height: Length
        """The height of the water."""
        top: VaryingTemperature
        """The rated hot water temperature, which it also holds at the start. It may vary with time."""
        bottom: VaryingTemperature
        """The rated cold water temperature, which it also holds at the start. It may vary with time."""
        ambient: VaryingTemperature = written("outdoors")
        """The temperature of the air round it. It may vary with time."""
        usable: Efficiency = written("90 %")
        """The share of the volume that can be charged and discharged. `divider` and heights refer to that share."""
        heat_capacity: HeatCapacity = written("4.17 MJ/m³K")
        """The volumetric heat capacity of its water."""
        insulation: Length = written("300 mm")
        """The thickness of the insulation."""
        conductivity: Annotated[float, Field(ge=0), In("W/mK")] = written("0.037 W/mK")
        """The thermal conductivity of the insulation."""
        loss_full: str | None = None
        """The loss when full, as a formula of top, bottom, ambient, volume, height, radius, area, insulation and
        conductivity. By default it is calculated as above."""
        loss_empty: str | None = None
        """The loss when empty, as a formula of the same names."""

    signals: ClassVar = {
        **DividedStore.signals,
        "capacity": Signal(ENERGY, "The heat that it can hold between the present `top` and `bottom`"),
        "content": Signal(ENERGY, "The heat in its hot water, above `bottom`"),
        "loss_power": Signal(POWER, "The present heat loss"),
        "rated_top": Signal(TEMPERATURE, "The present value of `top`"),
        "rated_bottom": Signal(TEMPERATURE, "The present value of `bottom`"),
    }
    meters: ClassVar = {**DividedStore.meters, "loss": Meter("Lost through the wall and the lid", inward=-1)}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        top, bottom = params.top.constant, params.bottom.constant
        if top is not None and bottom is not None and top <= bottom:
            raise Mistake("`top` must be warmer than `bottom`", "top")
        self.capacitance = params.volume * params.usable * params.heat_capacity
        self._temps = {key: around.varying(getattr(params, key), key) for key in _TEMPERATURES}
        radius = math.sqrt(params.volume / (math.pi * params.height))
        self._figures = {"radius": radius, "area": math.pi * radius * (2 * params.height + radius)}
        self._figures |= {key: getattr(params, key) for key in _SHAPE_UNITS.keys() - self._figures.keys()}
        self._full = self._loss(params.loss_full, "loss_full", "top", around)
        self._empty = self._loss(params.loss_empty, "loss_empty", "bottom", around)
        self._initial = params.initial
        self.set_zones(params.initial, 0.0, 0.0)

    def _loss(self, formula: str | None, key: str, water: str, around: Surroundings) -> Compiled:
        if formula is None:
            conductance = self._figures["conductivity"] / self._figures["insulation"] * self._figures["area"]
            return lambda figures: conductance * (figures[water] - figures["ambient"])
        names = {name: parse_unit(unit).kind for name, unit in _SHAPE_UNITS.items()}
        return around.formula(formula, dict.fromkeys(_TEMPERATURES, TEMPERATURE) | names, POWER, key)

    @property
    def rated_top(self) -> float:
        return self._temps["top"]()

    @property
    def rated_bottom(self) -> float:
        return self._temps["bottom"]()

    @property
    def capacity(self) -> float:
        return self.capacitance * max(self.rated_top - self.rated_bottom, 0.0)

    @property
    def content(self) -> float:
        return self.capacitance * self.divider * max(self.upper_temp - self.rated_bottom, 0.0)

    @property
    def loss_power(self) -> float:
        figures = self._figures
        for key, now in self._temps.items():
            figures[key] = now()
        full, empty = self._full(figures), self._empty(figures)
        if full is None or empty is None:
            key = "loss_full" if full is None else "loss_empty"
            raise ValueError(f"`{key}` of '{self.name}' divides by zero or overflows; change the formula")
        return empty + self.divider * (full - empty)

    def start(self) -> None:
        self.set_zones(self._initial, self.rated_top, self.rated_bottom)

    def advance(self, dt: float) -> None:
        super().advance(dt)
        before, fall = self.mean_temp, self.loss_power * dt / self.capacitance
        span = self.upper_temp - self.lower_temp
        if 0 < fall < self.divider * span:
            self.divider -= fall / span
        else:  # it gains heat, or has no hot water left to lose; no formula takes it past the air's temperature
            if fall > 0:
                self.set_zones(0.0, before, before)
            to_ambient = before - self._figures["ambient"]
            fall = min(max(fall, min(to_ambient, 0.0)), max(to_ambient, 0.0))
            self.upper_temp -= fall
            self.lower_temp -= fall
        self.loss += self.capacitance * (before - self.mean_temp)
