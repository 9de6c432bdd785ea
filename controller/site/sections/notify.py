"""The `notify` section."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from plant_models.foundation.declarations import Declared


class RecipientKeys(Declared):
    url: Annotated[str, Field(max_length=4096, repr=False)]
    """An Apprise URL. If it holds a secret, write `${VARIABLE}`."""


Recipients = Annotated[dict[str, RecipientKeys], Field(default_factory=dict)]
