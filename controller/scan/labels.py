"""Labels: the names that an operator reads, in place of those in the site file."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, Field


def _one_line(text: str) -> str:
    return " ".join(text.split())


Label = Annotated[str, Field(max_length=80), AfterValidator(_one_line)]
Advice = Annotated[str, Field(max_length=300), AfterValidator(_one_line)]


class Labels(dict[str, str]):
    """The labels of a site, by name. A mode's is under `block.mode`, and an interlock's under `interlock.name`."""

    def add(self, name: str, label: str) -> None:
        if label:
            self[name] = label

    def of(self, name: str) -> str:
        """The label of a point, a block or a block's part, or else its name."""
        return self.get(name, name)
