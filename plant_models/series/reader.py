"""The one reader of time series: trend logs, prices, loads and plain weather."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta, timezone
from itertools import pairwise
from pathlib import Path

import numpy as np

from plant_models.foundation.arrays import Array, Rows
from plant_models.foundation.declarations import a_few
from plant_models.series.rows.cells import blank_sentinels, price_of_kwh, sentinel_notes
from plant_models.series.rows.clashes import settle_clashes, shared_dates
from plant_models.series.rows.file_rows import FileRows, read_file
from plant_models.series.rows.grid import LIMITS, RowGrid, open_grid
from plant_models.series.sheets import Numeric, Row, filled_rows, refuse_sheet
from plant_models.series.steps import Steps
from plant_models.series.table import Column, Options, Table
from plant_models.series.text import FileError
from plant_models.series.times.row_times import end_times, start_times
from plant_models.series.times.stamps import date_order

_JUST_A_VALUE = re.compile(r"(?:(?:present[ _]?)?value|wert|reading|data|column 2)\s*(?:[(\[].*)?", re.IGNORECASE)


def read_series(paths: Path | Sequence[Path], options: Options | None = None) -> Table:
    """Read CSV files or workbooks into one table. Columns with the same header are joined.

    Raises `FileError`, or `OptionError` if the file is ambiguous and an option would settle it.
    """
    paths, options = [paths] if isinstance(paths, Path) else list(paths), options or Options()
    if not paths:
        raise ValueError("name at least one file to read")
    return _merged([read_file(open_grid(path, options), path, options) for path in paths], options)


def read_rows(rows: Iterable[Iterable[object]], path: Path, options: Options) -> Table:
    """Read a header and rows of text, numbers or None, exactly as a file's are read. Errors name `path`."""
    refuse_sheet(options.sheet, path)
    lines = (Row(line, [_cell(value) for value in row]) for line, row in enumerate(rows, 1))
    grid = RowGrid(filled_rows(lines, path, LIMITS), path, options)
    grid.layout = grid.layout.as_wide() if options.choose else grid.layout
    return _merged([read_file(grid, path, options)], options)


def _cell(value: object) -> str:
    text = "" if value is None else str(value).encode(errors="replace").decode()
    return Numeric(text) if type(value) in (int, float) else " ".join(text.split())


def _merged(files: list[FileRows], options: Options) -> Table:
    elapsed = files[0].stamps.elapsed
    for file in files:
        if file.stamps.elapsed != elapsed:
            raise FileError("dates and elapsed times cannot be joined; read these files apart", file.stamps.path)
    written = [stamps for file in files for stamps in (file.stamps, file.ends) if stamps]
    order = date_order(written, options.date_order)
    each = [start_times(file, order, options) for file in files]
    ends = [end_times(file, starts, order, options) for file, starts in zip(files, each, strict=True)]
    for file, starts, own_ends in zip(files, each, ends, strict=True):
        settle_clashes(file, starts, own_ends, options)
    _name_after_files(files, each)
    times, slots = np.unique(np.concatenate(each), return_inverse=True)
    if len(times) * len({piece.header for file in files for piece in file.pieces}) > LIMITS.cells:
        message = f"joined, the times and columns pass the limit of {LIMITS.cells:,} cells; read fewer"
        raise FileError(message, files[0].stamps.path)
    until = _latest_ends(ends, slots, len(times))

    notes = [f"{file.stamps.path.name}: {note}" if len(files) > 1 else note for file in files for note in file.notes]
    columns: dict[str, Column] = {}
    disagreeing = []
    for file in files:
        own_slots, slots = np.split(slots, [len(file.series)])
        while file.pieces:
            piece = file.pieces.pop(0)
            column = columns.setdefault(piece.header, Column(piece.unit, np.full(len(times), np.nan)))
            if piece.unit and column.unit and piece.unit != column.unit:
                message = f"'{piece.header}' is in {piece.unit} here and in {column.unit} before; keep to one"
                raise FileError(message, file.stamps.path)
            columns[piece.header] = replace(column, unit=column.unit or piece.unit)
            known = ~np.isnan(piece.values)
            at, values = own_slots[piece.rows][known], piece.values[known]
            earlier = column.values[at]
            column.values[at] = values
            if (column.values[at] != values).any() or (~np.isnan(earlier) & (earlier != values)).any():
                disagreeing.append(piece.header)
    only_dates = not any(file.stamps.seconds.any() for file in files)
    if disagreeing and only_dates and 2 * len(times) < sum(len(file.series) for file in files):
        raise shared_dates(files[0])
    if disagreeing:
        notes.append(f"rows of the same time disagree in {a_few(list(dict.fromkeys(disagreeing)))}; the last counts")
    if not options.choose:
        for header, column in columns.items():
            notes += sentinel_notes(header, blank_sentinels(column.values, options.missing, price_of_kwh(column.unit)))
    assumed = not elapsed and any(np.isnan(file.stamps.offsets).any() and not file.clock for file in files)
    offset, clock = files[0].stamps.offsets[0], files[0].clock
    zone = clock.zone if clock else None if np.isnan(offset) else timezone(timedelta(seconds=offset))
    at_end = all(file.numbered_from_one or file.only_ends for file in files)
    offsets = _stated_offsets(files, each)
    return Table(
        times, columns, notes, elapsed, assumed, at_end, zone, files[0].head, until, files[0].time_header, offsets
    )


def _stated_offsets(files: list[FileRows], each: list[Array]) -> Steps | None:
    offsets = np.concatenate([file.stamps.offsets for file in files])
    if not np.ptp(offsets) > 0:
        return None
    order = np.argsort(times := np.concatenate(each), kind="stable")
    changes = order[np.diff(offsets[order], prepend=np.inf) != 0]
    return Steps(np.concatenate([[-np.inf], times[changes[1:]], [np.inf]]), offsets[changes])


def _latest_ends(ends: list[Array | None], slots: Rows, count: int) -> Array | None:
    """For each time, the latest end among its rows. A row with no end counts only if no other has one."""
    if len(stated := [own for own in ends if own is not None]) < len(ends):
        return None
    latest = np.full(count, np.nan)
    np.fmax.at(latest, slots, np.nan_to_num(np.concatenate(stated), posinf=np.nan))
    return np.where(np.isnan(latest), np.inf, latest)


def _name_after_files(files: list[FileRows], times: list[Array]) -> None:
    """Rename `Value` columns after their files, if several one-point exports cover the same time."""
    alone = [(file, own) for file, own in zip(files, times, strict=True) if len(file.pieces) == 1]
    unnamed = [(file, own) for file, own in alone if _JUST_A_VALUE.fullmatch(file.pieces[0].header)]
    spans = sorted((own.min(), own.max()) for _, own in unnamed)
    if any(2 * (min(end, other_end) - start) > other_end - start for (_, end), (start, other_end) in pairwise(spans)):
        for file, _ in unnamed:
            file.pieces[0].header = file.stamps.path.stem
