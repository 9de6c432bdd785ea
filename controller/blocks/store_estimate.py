"""The `store_estimate` block."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.engine.streams import FLUIDS
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Duration
from plant_models.foundation.units import ENERGY, FLAG, POWER, TEMPERATURE, TEMPERATURE_DIFFERENCE, VOLUME_FLOW

_CORRECTION_TIME = 180.0


class StoreEstimate(Block):
    """Estimates the heat in a stratified store that has no sensors inside, from those in its two ducts or pipes.

    It passes the entering stream through a model of the layers, which also lose heat to the room. While there is flow,
    the outlet sensor corrects the model, most strongly in the layers nearest to it. The block's value is the heat above
    the `empty` temperature, and its parts are `top_temp` and `bottom_temp`. With no saved state, it assumes that the
    store is at room temperature.
    """

    type_name = "store_estimate"
    saved = ("layers", "updated_at")

    class Params(BlockParams):
        top: Formula
        """The temperature in the duct or pipe at the top."""
        bottom: Formula
        """The temperature in the duct or pipe at the bottom."""
        charging: Formula
        """Whether the stream flows from top to bottom, judged by the read-backs of the fan and its dampers."""
        discharging: Formula
        """Whether the stream flows from bottom to top."""
        flow: Formula
        """The volume flow while charging or discharging."""
        fluid: Literal["air", "water", "glycol"] = "air"
        """The fluid that flows through the store."""
        capacitance: Formula
        """The heat capacity of the whole store."""
        loss: Formula = written("0 W/K")
        """The heat loss coefficient from the whole store to the room."""
        room: Formula = written("18 degC")
        """The temperature around the store."""
        empty: Formula = written("20 degC")
        """The temperature at which the store holds no useful heat."""
        settle: Duration = written("2 min")
        """How long the sensors need to settle after the flow starts. Until then they do not correct the model."""
        layers: Annotated[int, Field(ge=1, le=100)] = 10
        """The number of layers in the model. More layers make a sharper front between hot and cold."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params = params
        kinds = dict.fromkeys(("top", "bottom", "room", "empty"), TEMPERATURE)
        kinds |= {"charging": FLAG, "discharging": FLAG, "flow": VOLUME_FLOW}
        self.needs = [wire.expression(getattr(params, key), kind, key) for key, kind in kinds.items()]
        self.kind, self.parts = ENERGY, {"top_temp": TEMPERATURE, "bottom_temp": TEMPERATURE}
        self._capacitance = wire.constant(params.capacitance, ENERGY.times(TEMPERATURE_DIFFERENCE, -1), "capacitance")
        self._loss = wire.constant(params.loss, POWER.times(TEMPERATURE_DIFFERENCE, -1), "loss")
        if self._capacitance <= 0 or self._loss < 0:
            raise Mistake("`capacitance` must be more than zero, and `loss` zero or more")
        fluid = FLUIDS[params.fluid]
        self._layers_per_volume = fluid.density * fluid.specific_heat / self._capacitance * params.layers
        self._nearness = [((index + 1) / params.layers) ** 2 for index in range(params.layers)]
        self.layers: list[float] = []  # from the top
        self.updated_at = 0.0
        self._way, self._flowing_for = 0, 0.0

    def step(
        self,
        tick: Tick,
        top: float,
        bottom: float,
        room: float,
        empty: float,
        charging: bool,
        discharging: bool,
        flow: float,
    ) -> float:
        params, layers = self._params, self.layers
        if len(layers) != params.layers:
            layers = [sum(layers) / len(layers) if layers else room] * params.layers
        # Losses go on while an input is bad or Stoker is stopped, so they count from the last update.
        kept = math.exp(-self._loss / self._capacitance * max(tick.now - self.updated_at, 0.0))
        layers = [room + (temp - room) * kept for temp in layers]
        way = bool(charging) - bool(discharging) if flow > 0 else 0
        self._flowing_for = tick.dt + (self._flowing_for if way == self._way else 0.0)
        if way > 0 and tick.dt:
            layers = self._pass(layers, top, bottom, flow, tick.dt)
        elif way and tick.dt:
            layers = self._pass(layers[::-1], bottom, top, flow, tick.dt)[::-1]
        self.layers, self.updated_at, self._way = layers, tick.now, way
        return sum([temp - empty for temp in layers if temp > empty]) * self._capacitance / params.layers

    def _pass(self, layers: list[float], entering: float, leaving: float, flow: float, dt: float) -> list[float]:
        """Pass the stream through `layers`, which are well mixed and in the order of flow. Then correct them."""
        exchanged = flow * dt * self._layers_per_volume
        share, stream, passed = -math.expm1(-exchanged), entering, []
        for temp in layers:
            passed.append(temp + share * (stream - temp))
            stream += (temp - stream) * share / exchanged
        trusted = min(self._flowing_for - self._params.settle, dt)
        if trusted <= 0:
            return passed
        correction = (leaving - stream) * -math.expm1(-trusted / _CORRECTION_TIME)
        return [temp + correction * nearness for temp, nearness in zip(passed, self._nearness, strict=True)]

    def part(self, name: str, tick: Tick) -> Any:
        return self.layers[0 if name == "top_temp" else -1] if self.layers else None

    def give_rule(self, say: Say) -> str:
        top, bottom, _, empty, charging, discharging, _ = self.needs
        return (
            f"Estimates the heat above {say.value(empty)} in the store, from {say.value(top)} and {say.value(bottom)}. "
            f"The store charges while {say.when(charging)}. It gives heat while {say.when(discharging)}."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        why.rests_on(*self.needs)
        doing = ("at rest", "charging", "discharging")[self._way]
        top, bottom = (why.show(TEMPERATURE, self.part(name, why.tick)) for name in self.parts)
        return f"the store is {doing}, with about {top} at the top and {bottom} at the bottom"
