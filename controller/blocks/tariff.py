"""The `tariff` block."""

from __future__ import annotations

from typing import Any, Literal

from controller.scan.block import Block, BlockParams, Drive, Tick, Wire
from plant_models.units import FLAG, JOULES_PER_KWH, PLAIN, parse_unit

_UNITS = {"price": "per kWh", "co2": "kg/kWh"}


class TariffBlock(Block):
    """The present price or CO₂ of a carrier, for rules such as `price < 0.10 EUR/kWh` or `co2 < 200 g/kWh`.

    Its part `per_kwh` is the same as a plain number. Where a series has no value, the block gives
    what stands in for it, and its part `known` is off.
    """

    type_name = "tariff"

    class Params(BlockParams):
        carrier: str = "electricity"
        """By its name under `tariffs`."""
        measure: Literal["price", "co2"] = "price"
        """What it gives."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params, self._rate = params, wire.rate(params.carrier, params.measure, "carrier")
        self.kind, self.parts = parse_unit(_UNITS[params.measure]).kind, {"per_kwh": PLAIN, "known": FLAG}

    def step(self, tick: Tick) -> float | None:
        return self._rate.estimate(tick.utc)

    def foresee(self, utc: float, values: list[Any]) -> float | None:
        return self._rate.estimate(utc)

    def part(self, name: str, tick: Tick) -> float | bool | None:
        if name == "known":
            return self._rate(tick.utc) is not None
        value = self.step(tick)
        return None if value is None else value * JOULES_PER_KWH

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        value, params = self.part("per_kwh", tick), self._params
        if value is None:
            return f"no {params.measure} of {params.carrier} is known"
        guessed = "" if self.part("known", tick) else ", going by other days"
        return f"{params.carrier} is at {value:.4g} {_UNITS[params.measure]}{guessed}"
