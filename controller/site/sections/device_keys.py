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
    """What shows that it runs, such as a flow switch."""
    within: Duration = written("5 s")
    """How long it may run without that before the alarm."""


class OutputKeys(Declared):
    safe: Written
    """Its value when nothing else decides it, and at a stop."""
    idle: Written | None = None
    """Its value while its block is disabled. By default, `safe`."""
    range: tuple[Written, Written] | None = None
    """The lowest and highest value, whoever decides."""
    min_on: Duration = written("0 s")
    """It runs at least this long."""
    min_off: Duration = written("0 s")
    """It rests at least this long."""
    max_starts_per_hour: Annotated[int, Field(ge=1, le=3600)] | None = None
    """In any 60 minutes."""
    ramp: str | None = None
    """The fastest change, such as `10 %/min` or `2 K/min`."""
    deadband: Written | None = None
    """A change of no more than this is not written, unless it is a stop."""
    min_write_interval: Duration = written("0 s")
    """The least time between two writes."""
    refresh: Period | None = None
    """It is written this often even when it has not changed."""
    on_stop: Literal["safe", "hold"] = "safe"
    """What it does when Stoker stops."""
    requires: OneOrMore[Formula] = Field(default_factory=list)
    """Outputs or conditions without which it must not run."""
    run_on: Duration = written("0 s")
    """It keeps going this long after the outputs that require it have stopped."""
    proof: Annotated[ProofKeys, or_just(ProofKeys, "when")] | None = None
    """A condition that shows that it runs, or `{when: …, within: …}`."""
    local: Formula | None = None
    """A Hand/Off/Auto switch. While it is true, Stoker does not write the output."""
    read_back: str | None = None
    """The point that shows what the device took, or `none`. With either, the output's own address is not read."""
    trigger: bool = False
    """Each rise of the command is written once, and never repeated, corrected or read."""
    step: Written | None = None
    """The command is rounded to a multiple of this, in the point's unit."""


class PointKeys(Declared):
    unit: str = ""
    """The unit of its value. Use `delta_K` for a temperature difference."""
    scale: float = 1.0
    """value = raw × scale + offset."""
    offset: float = 0.0
    """In the point's unit."""
    invalid: OneOrMore[Written] = Field(default_factory=list)
    """Raw values that mean "no reading"."""
    valid: tuple[Written, Written] | None = None
    """Outside this range the reading is bad."""
    poll: Period | None = None
    """Read it only this often, rather than in every scan."""
    stale_after: Period | None = None
    """By default three scans, or three polls, plus `timeout` and `connect_delay`."""
    fallback: Formula | None = None
    """What blocks use while the reading is not good."""
    description: str = ""
    """For people. Stoker only passes it on."""
    output: dict[str, Any] | None = None
    """Makes it writable."""


@cache
def with_own_keys(common: type[Keys], own: type[Declared]) -> type[Keys]:
    """One declaration of the keys that all protocols have, followed by one protocol's own."""
    return cast("type[Keys]", create_model(own.__name__, __base__=(own, common))) if own.model_fields else common
