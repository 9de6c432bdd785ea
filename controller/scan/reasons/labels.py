"""Labels: the names that an operator reads, in place of those in the site file."""

from __future__ import annotations

import re
from collections.abc import Sequence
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
        block, _, part = name.partition(".")
        return self.get(name) or (f"{spaced(part)} of {self[block]}" if block in self else name)

    def reword(self, text: str) -> str:
        """Put labels into a plain text. A name with no underscore stays, as it may be meant as an ordinary word."""
        return re.sub(r"\b\w+_\w+\b", lambda name: self.of(name[0]), text) if self else text

    def mode(self, name: str, value: str) -> str:
        """The label of a block's mode, or of a point's `on` or `off`. Any other value stays as it is."""
        return self.get(f"{name}.{value}", value)


def spaced(name: str) -> str:
    """A name as words, with spaces for its underscores."""
    return name.replace("_", " ")


def listed(words: Sequence[str], most: int = 6) -> str:
    """Join words as `a, b and c`. Those beyond `most` are only counted."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
