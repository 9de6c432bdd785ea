"""A letter: a message for a person, in a form that can be fitted to any service's markup and length."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self


def one_line(text: str) -> str:
    """Text without line breaks or control characters, so that it can forge neither a header nor a line."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


@dataclass(frozen=True)
class Line:
    """A line of plain text. `link` is a place in the console, such as `#/alarms`."""

    text: str
    link: str = ""


@dataclass(frozen=True)
class Letter:
    """`tone` is a severity, or `good`. The first line of each paragraph must be able to stand for the whole."""

    title: str
    tone: str
    paragraphs: Sequence[Sequence[Line]]
    link: Line  # ends the letter if the paragraphs have been cut down

    def as_post(self) -> dict[str, Any]:
        paragraphs = [[asdict(line) for line in paragraph] for paragraph in self.paragraphs]
        return {
            "format": 1,
            "title": self.title,
            "tone": self.tone,
            "paragraphs": paragraphs,
            "link": asdict(self.link),
        }

    @classmethod
    def from_post(cls, post: dict[str, Any]) -> Self:
        paragraphs = [[Line(**line) for line in paragraph] for paragraph in post["paragraphs"]]
        return cls(post["title"], post["tone"], paragraphs, Line(**post["link"]))

    def body(self, written: Callable[[Line], str], new_line: str, room: int) -> str:
        """The text in about `room` bytes: all of it, or else the first lines of as many paragraphs as fit."""
        whole = (2 * new_line).join(new_line.join(map(written, paragraph)) for paragraph in self.paragraphs)
        if len(whole.encode()) <= room:
            return whole
        lines: list[str] = []
        room -= len(f"{written(self.link)}{new_line}And 1000 more.{new_line}".encode())
        for first, *_ in self.paragraphs:
            room -= len((written(first) + new_line).encode())
            if room < 0 and lines:
                lines.append(written(Line(f"And {len(self.paragraphs) - len(lines)} more.")))
                break
            lines.append(written(first))
        return new_line.join([*lines, written(self.link)])
