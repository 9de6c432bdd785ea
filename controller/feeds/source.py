"""A file or a URL that a site reads a series from."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Any

from controller.feeds.http_client import fetch
from controller.feeds.keys import FeedKeys, SourceKeys
from plant_models.foundation.declarations import Mistake, Problems
from plant_models.series.sheets import is_workbook
from plant_models.series.steps import Feed, Steps
from plant_models.series.table import Table
from plant_models.series.text import LARGEST_FILE, FileError, OptionError, read_bytes, read_text

Reading = tuple[dict[str, Steps], list[str]]


@dataclass
class Source:
    """A feed's file or URL. `path` is its key in the site file. `parse` reads a file into series and notes."""

    path: tuple[str, ...]
    name: str
    keys: SourceKeys
    folder: Path
    parse: Callable[[Path], Reading]
    feed: Feed = field(default_factory=Feed)
    largest: int = LARGEST_FILE

    def __post_init__(self) -> None:
        if self.keys.file and self.keys.url:
            raise Mistake("give either `file` or `url`")

    @property
    def file(self) -> Path | None:
        return self.folder / self.keys.file if self.keys.file else None

    def read(self) -> Reading:
        """Read the feed, which may block for `timeout`. A failure is a `ValueError` that never shows the URL."""
        if self.file:
            return self._parsed(self.file)
        with tempfile.TemporaryDirectory(prefix="stoker-feed-") as folder:
            copy = Path(folder, "answer")
            copy.write_bytes(fetch(self.keys.url or "", self.keys.headers, self.keys.timeout, self.largest))
            try:
                return self._parsed(copy)
            except FileError as error:
                raise ValueError(f"its answer cannot be used: {error.message}") from None

    def _parsed(self, path: Path) -> Reading:
        try:
            return self.parse(path)
        except OptionError as error:
            raise error.worded(f"`{error.option}`") from None

    def load(self, problems: Problems, key: str = "file") -> None:
        """Read a file feed while the site loads. A bad file is only a warning: the plant must run without it."""
        if self.file:
            try:
                self.feed.series, notes = self.read()
            except ValueError as error:
                notes = [str(error)]
            for note in notes:
                problems.warn((*self.path, key), note)

    def require(self) -> None:
        """Read the feed unless it has data, and raise if that fails. For runs that never refresh it."""
        if not self.feed.series:
            try:
                self.feed.series = self.read()[0]
            except ValueError as error:
                raise ValueError(f"{'.'.join(self.path)}: {self.name} cannot be read: {error}") from None


def read_json(path: Path) -> Any:
    """Parse the file as JSON. Returns None if it is a workbook or does not start with `{` or `[`."""
    if is_workbook(read_bytes(path)):
        return None
    text = read_text(path).strip()
    if text.startswith("<"):
        raise FileError("it is a web page or XML; give a table or JSON", path)
    if not text.startswith(("{", "[")):
        return None
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise FileError(f"its JSON is broken or cut short: {error.msg}", path, error.lineno) from None
    except (RecursionError, ValueError):
        raise FileError("its JSON is nested too deeply, or has a number of thousands of digits", path) from None


def read_table(path: Path, keys: FeedKeys, zone: tzinfo, rows: Sequence[Sequence[object]] | None = None) -> Table:
    """The table in the file, or else the one in `rows`, which were taken from it."""
    from plant_models.series.reader import read_rows, read_series

    options = keys.options_with(keys.time or (), zone)
    table = read_series(path, options) if rows is None else read_rows(rows, path, options)
    if table.elapsed:
        raise FileError("its times are no dates; write them as 2027-01-31 18:00", path)
    return table
