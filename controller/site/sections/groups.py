"""The `groups` section: points and blocks that the console shows together. Each use of a sequence makes one."""

from __future__ import annotations

from pydantic import Field

from controller.scan.reasons.labels import Label
from plant_models.foundation.declarations import Declared, OneOrMore


class GroupKeys(Declared):
    label: Label = ""
    """The group's heading. By default, its name."""
    members: list[str] = Field(default_factory=list)
    """The names of its points and blocks."""
    description: OneOrMore[str] = Field(default_factory=list)
    """Sentences that lead its part of the hand-over document. An expression in backticks is put into words."""
    if_lost: dict[str, str] = Field(default_factory=dict)
    """For a sensor, a sentence for that document on how the group copes without it."""
