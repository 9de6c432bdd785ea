"""Reads the rows of one file: their timestamps as written, their numbers, and the labels that tell series apart."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from plant_models.foundation.arrays import Array, Rows
from plant_models.foundation.declarations import a_few
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.series.rows.cells import Cells, as_unit, header_unit
from plant_models.series.rows.grid import Grid
from plant_models.series.rows.head import Head
from plant_models.series.rows.labels import Picker, several_series
from plant_models.series.rows.layout import Layout
from plant_models.series.table import Options
from plant_models.series.text import FileError, OptionError
from plant_models.series.times.headers import is_aside, names_a_start, names_an_end, refuse_day_rows
from plant_models.series.times.stamp_columns import StampColumns, join_stamps
from plant_models.series.times.stamps import Stamps, readings
from plant_models.series.zones import Clock, is_same_clock, marked_clock, marked_offset, wall_offsets


@dataclass
class Piece:
    """One column of one file. `rows` says which of the file's rows its values belong to."""

    header: str
    unit: str
    values: Array
    rows: Rows | slice


@dataclass
class FileRows:
    """`series` has each row's point number in a long table. `labels` has a pandas series of cells for each header."""

    stamps: Stamps
    ends: Stamps | None
    clock: Clock | None  # the region's clock that the header names
    pieces: list[Piece]
    series: Rows
    labels: dict[str, Any]
    notes: list[str]
    numbered_from_one: bool
    only_ends: bool
    head: Head
    counts_periods: bool  # whether the stamps' seconds are those that have passed since midnight
    unix: list[Array]  # Unix times that may tell the stamps' zone
    time_header: str = ""


def read_file(grid: Grid, path: Path, options: Options) -> FileRows:
    import pandas as pd

    picker = Picker(options.where, grid.layout.headers, path)
    grid.layout = layout = _narrowed(grid.layout, picker.columns, options)
    mark, notes = layout.zone_mark, grid.notes
    mark = mark or ("" if options.timezone_is_given or grid.head.service else layout.stated_zone)
    clock = marked_clock(mark, options.timezone, options.timezone_is_given)
    if mark and options.timezone and options.timezone_is_given:
        own_zone = clock.zone if clock else timezone(timedelta(seconds=marked_offset(mark) or 0))
        if not is_same_clock(own_zone, options.timezone):
            notes.append(f"it names its own time zone, {mark}, so {options.timezone} is not used")
    if clock:
        mark, options = "", replace(options, timezone=clock.zone)
    time = StampColumns(layout, mark, path, options, notes)
    wide = layout.values if layout.names is None else []
    cells = {at: Cells(layout.headers[at], layout.units[at], grid.decimal, path) for at in wide}
    numbers: dict[int, list[Array]] = {at: [] for at in wide}
    starts, ends, stamped, texts = [], [], [], []
    time_header = layout.headers[layout.time[-1]]
    # A label replaces the rows' own ends, unless it only says of a column of ends what that is.
    is_open = options.label is None or (options.label == "end" and bool(layout.end) and names_a_start(time_header))
    for stretch in map(picker.pick, grid.stretches()):
        if stretch.empty:
            continue
        starts.append(time.starts(stretch))
        if options.intervals and is_open and (layout.end or layout.ranged):
            ends.append(time.ends(stretch))
        stamped.append(time.stamped_rows(stretch, starts[-1]))
        frame = stretch if stamped[-1].all() else stretch[stamped[-1]]
        for at in wide:
            numbers[at].append(cells[at].numbers(frame[at], frame.index))
        texts.append(frame if layout.names is not None else frame[sorted({*layout.labels, *layout.unix})].copy())
    picker.require_rows()
    if not any(rows.any() for rows in stamped):
        raise OptionError("no row has a time that can be read; name its column with --time", "time", path)
    kept, text = np.concatenate(stamped), pd.concat(texts)
    stamps, end = join_stamps(starts, kept), join_stamps(ends, kept) if ends else None
    if counts_periods := layout.time_form == "periods":
        stamps = time.as_periods(stamps)
    if (options.intervals or options.sought) and not stamps.seconds.any():
        refuse_day_rows(layout.headers, bool(options.choose), path)
    if grid.head.utc_offset is not None:
        stamps.offsets[np.isnan(stamps.offsets)] = grid.head.utc_offset

    read: Sequence[tuple[Cells, Array, Rows | slice]]
    if layout.names is None:
        series = np.zeros(len(stamps.lines), dtype=np.intp)
        read = [(cells[at], np.concatenate(numbers.pop(at)), slice(None)) for at in wide]
    else:
        series, read = _points(text, grid, path)
    pieces = _pieces(read, notes, path)
    if options.choose:
        pieces = [_chosen(pieces, text, layout, options, path)]
        others = [f"in '{each.header}'," for each, _, _ in read if each.header != pieces[0].header]
        notes[:] = [note for note in notes if not note.startswith((*others, "these columns"))]
    elif options.sought and layout.names is not None:
        pieces = _of_one_place(pieces, layout, options, path)
    own = {piece.header for piece in pieces} if options.choose else set()
    labels = {layout.headers[at]: text[at] for at in layout.labels if layout.headers[at] not in own}
    from_one = layout.time_form in ("hours", "parts") and _counts_from_one(stamps, options)
    from_one = from_one or (counts_periods and bool(stamps.seconds.all()))
    only_ends = options.intervals and not (ends or options.label) and layout.at_end
    is_date = ":" not in layout.first_stamp.removesuffix("T00:00:00")  # as a workbook's dates are given
    if only_ends and is_date and layout.time_form == "text" and not stamps.seconds.any():
        stamps.seconds[:] = DAY  # a period includes its last day
    twins = [
        at
        for at in layout.unix
        if names_an_end(layout.headers[at]) == layout.at_end and not is_aside(layout.headers[at])
    ]
    unix = [np.array(pd.to_numeric(text[at], errors="coerce"), float) for at in twins if layout.time_form == "text"]
    file = FileRows(
        stamps, end, clock, pieces, series, labels, notes, from_one, only_ends, grid.head, counts_periods, unix
    )
    file.time_header = time_header
    return file


def _counts_from_one(stamps: Stamps, options: Options) -> bool:
    """Whether hours are numbered from 1 to 24, or from 1 to 23 on a day that has no more."""
    hours = np.unique(stamps.seconds) / HOUR
    if options.intervals and options.timezone and hours.tolist() == list(range(1, 24)):
        midnights = DAY * np.array([*readings(stamps.dates[0]).values()], dtype=float)
        first, last = (wall_offsets(midnights + shift, options.timezone)[0] for shift in (0, DAY))
        return bool((first < last).any())
    return bool(hours[0] == 1 and hours[-1] in (24, 25))


def _narrowed(layout: Layout, picking: Sequence[int], options: Options) -> Layout:
    """The layout, without those columns among its values that pick rows or give their times."""
    taken = {*picking, *((*layout.end, *layout.unix) if options.intervals else ())}
    labels = [at for at in (*layout.labels, *(layout.codes if options.choose else ())) if at not in taken]
    values = layout.values if layout.names is not None else [at for at in layout.values if at not in taken]
    return replace(layout, values=values, labels=labels)


def _points(frame: Any, grid: Grid, path: Path) -> tuple[Rows, list[tuple[Cells, Array, Rows]]]:
    """Split a long table by point. Returns each row's point number, and each point's column."""
    import pandas as pd

    layout = grid.layout
    series, names = pd.factorize(frame[layout.names].fillna("").str.strip())
    points = []
    for name, rows in zip(names, np.split(series.argsort(kind="stable"), np.cumsum(np.bincount(series))), strict=False):
        own = frame.iloc[rows]
        unit = _unit_in_column(own, layout, name, path) or header_unit(name) or layout.units[layout.values[0]]
        cells = Cells(name or "unnamed", unit, grid.decimal, path)
        points.append((cells, cells.numbers(own[layout.values[0]], own.index), rows))
    return series, points


def _unit_in_column(frame: Any, layout: Layout, name: str, path: Path) -> str:
    written = frame[layout.unit_column].dropna().unique() if layout.unit_column in frame.columns else []
    units = list(dict.fromkeys(filter(None, map(as_unit, map(str, written)))))
    if len(units) > 1:
        raise FileError(f"'{name}' changes its unit from {units[0]} to {units[1]}; keep to one", path)
    return next(iter(units), "")


def _pieces(read: Sequence[tuple[Cells, Array, Rows | slice]], notes: list[str], path: Path) -> list[Piece]:
    pieces, textual = [], []
    for cells, values, rows in read:
        if cells.unread and np.isnan(values).all():
            textual.append(cells.header)
            continue
        if cells.unread:
            line, text = cells.first_unread
            notes.append(
                f"in '{cells.header}', what is no number is taken as missing: {cells.unread:,} in all, "
                f"from '{text}' in line {line}"
            )
        pieces.append(Piece(cells.header, cells.unit, values, rows))
    if not pieces:
        raise FileError("it has times, but no column of numbers; check its separator and its header", path)
    if textual:
        notes.append(f"these columns hold no numbers, and are left out: {a_few(textual)}")
    return pieces


def _chosen(pieces: list[Piece], text: Any, layout: Layout, options: Options, path: Path) -> Piece:
    """The one column that the caller wants. In a long table it is called by its point, or by the values' header."""
    assert options.choose
    by_header = {piece.header: piece for piece in pieces}
    filled = [piece.header for piece in pieces if not np.isnan(piece.values).all()]
    if layout.names is None:
        piece = by_header[choose_column(options, [*by_header], filled)]
        return replace(piece, unit=piece.unit or _unit_in_column(text, layout, piece.header, path))
    header = layout.headers[layout.values[0]]
    try:
        piece = by_header[options.choose([*by_header])]
    except FileError:
        if len(pieces) > 1:
            raise _several_points(pieces, layout.headers[layout.names], options, path) from None
        piece = replace(pieces[0], header=options.choose([header]))
    return piece


def _of_one_place(pieces: list[Piece], layout: Layout, options: Options, path: Path) -> list[Piece]:
    """If what is sought heads a long table's values, and is none of its points, they are places: one is needed."""
    assert layout.names is not None
    header, is_sought = layout.headers[layout.values[0]], re.compile(options.sought, re.IGNORECASE).search
    if not is_sought(header) or any(is_sought(piece.header) for piece in pieces):
        return pieces
    if len(pieces) > 1:
        raise _several_points(pieces, layout.headers[layout.names], options, path)
    return [replace(pieces[0], header=header)]


def _several_points(pieces: list[Piece], column: str, options: Options, path: Path) -> FileError:
    names = [piece.header for piece in sorted(pieces, key=lambda piece: -len(piece.values))]
    return several_series(column, names, options.where, path)


def choose_column(options: Options, headers: list[str], filled: list[str]) -> str:
    """Where several headers fit, one with values wins. A column is never taken only because the others are empty."""
    assert options.choose
    try:
        return options.choose(headers)
    except FileError:
        with suppress(FileError):
            return options.choose([*filled, ""])
        raise
