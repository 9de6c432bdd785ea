"""The `economics` section."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from plant_models.foundation.declarations import Declared, Mistake, OneOrMore, written
from plant_models.foundation.quantities import Fraction

MOST_YEARS = 100


class EconomicsKeys(Declared):
    capital_cost: Annotated[float, Field(ge=0)] | None = None
    """The cost of building the plant, in the site's `currency`. Only the difference between scenarios matters."""
    upkeep: Annotated[float, Field(ge=0)] = 0.0
    """The plant's yearly running cost, apart from energy."""
    discount_rate: Fraction | None = None
    """The yearly discount rate, such as `3.1 %`. With it, `stoker compare` gives net present values."""
    lifetime_years: Annotated[
        OneOrMore[Annotated[int, Field(ge=1, le=MOST_YEARS)]], Field(min_length=1, max_length=10)
    ] = written(20)
    """The plant's lifetime in years, or several, such as `[20, 30]`. Each gets its own net present value."""

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if "lifetime_years" in self.model_fields_set and self.discount_rate is None:
            raise Mistake("a net present value needs a `discount_rate` too; add one, if only 0 %", "lifetime_years")
        return self
