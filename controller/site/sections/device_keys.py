"""The keys that points and outputs have under every protocol."""

from __future__ import annotations

from functools import cache
from typing import Annotated, Any, Literal, TypeVar, cast

from pydantic import Field, PlainValidator, create_model

from controller.expressions.syntax import Formula
from plant_models.foundation.declarations import Declared, OneOrMore, or_just, written
from plant_models.foundation.quantities import Duration, Period

Keys = TypeVar("Keys", bound=Declared)


def _scalar(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise ValueError("a number, a quantity, true or false is needed here")
    return value


Written = Annotated[Any, PlainValidator(_scalar, json_schema_input_type=str | float | bool)]


class ProofKeys(Declared):
    when: Formula
    """A condition that is true while the equipment really runs, such as a flow switch."""
    within: Duration = written("5 s")
    """How long the output may be on without that condition, before the `proof_failed` alarm is raised."""


class OutputKeys(Declared):
    safe: Written
    """The output's value when no interlock, override or block decides it, and when Stoker stops."""
    idle: Written | None = None
    """The output's value while its block is disabled. By default, the `safe` value."""
    range: tuple[Written, Written] | None = None
    """The lowest and highest value that may be written. It binds blocks, overrides and interlocks alike."""
    min_on: Duration = written("0 s")
    """Once started, the output stays on for at least this long."""
    min_off: Duration = written("0 s")
    """Once stopped, the output stays off for at least this long."""
    max_starts_per_hour: Annotated[int, Field(ge=1, le=3600)] | None = None
    """The most starts in any 60 minutes."""
    ramp: str | None = None
    """The fastest that the command may change, such as `10 %/min` or `2 K/min`."""
    deadband: Written | None = None
    """A change of this size or less is not written. A change to off always is."""
    min_write_interval: Duration = written("0 s")
    """The shortest time between two writes."""
    refresh: Period | None = None
    """Write the output this often, even if its value has not changed."""
    on_stop: Literal["safe", "hold"] = "safe"
    """When Stoker stops, `safe` writes the safe value, and `hold` leaves the output as it is."""
    requires: OneOrMore[Formula] = Field(default_factory=list)
    """Outputs that must be on, or conditions that must be true, for this output to run."""
    run_on: Duration = written("0 s")
    """The output stays on for this long after the outputs that require it have stopped, as for pump overrun."""
    proof: Annotated[ProofKeys, or_just(ProofKeys, "when")] | None = None
    """A condition that shows that the equipment really runs, or `{when: …, within: …}`."""
    local: Formula | None = None
    """A condition that is true while a Hand/Off/Auto switch is not on Auto. Stoker then does not write the output."""
    read_back: str | None = None
    """The input that shows the value that the device holds, or `none`. With either, the output itself is not read."""
    trigger: bool = False
    """For a command such as a reset. Each rise is written once, and is never repeated, corrected or read back."""
    step: Written | None = None
    """The command is rounded to a multiple of this, in the point's unit."""


class PointKeys(Declared):
    unit: str = ""
    """The unit of the point's value. Use `delta_K` for a temperature difference."""
    scale: float = 1.0
    """value = raw × scale + offset."""
    offset: float = 0.0
    """Added after scaling, in the point's unit."""
    invalid: OneOrMore[Written] = Field(default_factory=list)
    """Raw numbers with which the device says "no reading". They make the reading bad."""
    valid: tuple[Written, Written] | None = None
    """The lowest and highest plausible value. A reading outside this range is bad."""
    poll: Period | None = None
    """Read the point only this often, rather than in every scan."""
    stale_after: Period | None = None
    """The age at which a reading is stale. By default three scans or polls, plus `timeout` and `connect_delay`."""
    fallback: Formula | None = None
    """The value that blocks use while the reading is bad or stale."""
    description: str = ""
    """A note for people. It has no effect on control."""
    output: dict[str, Any] | None = None
    """Makes the point an output, which Stoker writes."""


@cache
def with_own_keys(common: type[Keys], own: type[Declared]) -> type[Keys]:
    """One declaration of the keys that all protocols have, followed by one protocol's own."""
    return cast("type[Keys]", create_model(own.__name__, __base__=(own, common))) if own.model_fields else common
