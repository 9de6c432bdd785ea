"""The `tariff` block."""

from __future__ import annotations

from typing import Any, Literal

from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.units import FLAG, JOULES_PER_KWH, PLAIN, tidy

_UNITS = {"price": "per kWh", "co2": "kg/kWh"}


class TariffBlock(Block):
    """Gives the present price of a kWh, or its CO₂ in kg, as a plain number for rules such as `price < 0.10`.

    Where the tariff's series has a gap, the block gives an estimate from other days, and its part `known` is off.
    """

    type_name = "tariff"

    class Params(BlockParams):
        carrier: str = "electricity"
        """The energy carrier, by its name under `tariffs`."""
        measure: Literal["price", "co2"] = "price"
        """Whether to give the price or the CO₂."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params, self._rate = params, wire.rate(params.carrier, params.measure, "carrier")
        self.kind, self.parts = PLAIN, {"known": FLAG}

    def step(self, tick: Tick) -> float | None:
        return self.foresee(tick.utc, tick.values)

    def foresee(self, utc: float, values: list[Any]) -> float | None:
        value = self._rate.estimate(utc)
        return None if value is None else tidy(value * JOULES_PER_KWH, 10)

    def part(self, name: str, tick: Tick) -> bool:
        return self._rate(tick.utc) is not None

    def give_rule(self, say: Say) -> str:
        what = "price of a kWh" if self._params.measure == "price" else "CO₂, in kg, of a kWh"
        return f"The present {what} of {self._params.carrier}."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        value, params = self.step(why.tick), self._params
        if value is None:
            return f"no {'price' if params.measure == 'price' else 'CO₂ rate'} of {params.carrier} is known"
        guessed = "" if self.part("known", why.tick) else ", going by other days"
        return f"{params.carrier} is at {value:.4g} {_UNITS[params.measure]}{guessed}"
