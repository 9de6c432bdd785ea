"""`stoker export`."""

from __future__ import annotations

import csv
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TextIO
from zoneinfo import ZoneInfo

import typer

from controller.cli import flags
from controller.cli.flags import option, with_flags
from controller.cli.log_flags import Run, find_history
from controller.cli.output_files import drafts
from controller.cli.terminal import Failure, note

if TYPE_CHECKING:
    from controller.history.figures import By
    from controller.history.periods import Periods
    from controller.history.reader import Reader
    from controller.history.records import Entry
    from controller.history.trends import Trend
    from controller.site.unit_systems import System, UnitSystems

_EVENT_KEYS = ("kind", "subject", "severity", "text", "who", "note")
_SHORTEST_INTERVAL = 0.001
_YEAR = 365 * 86400.0


@with_flags(flags.SITE_CHANGES, after="output")
def export(
    context: typer.Context,
    site: Annotated[
        str | None, typer.Argument(metavar="[SITE]", help="The site whose default state folder is read.")
    ] = None,
    state_dir: flags.StateDir = None,
    run: Run = None,
    points: Annotated[
        list[str] | None, option("--points", "NAME,…", "The series to export. By default all. Repeatable.", "--point")
    ] = None,
    since: Annotated[
        str | None, option("--from", "TIME", "The start, such as 2027-01-15T06:00 or -2h.", "--start")
    ] = None,
    until: Annotated[str | None, option("--to", "TIME", "The end. By default the last record.", "--end")] = None,
    interval: Annotated[
        str | None, option("--interval", "DURATION", "Write means over this interval, such as 15min, 1d or 1month.")
    ] = None,
    events: Annotated[bool, typer.Option("--events", help="Write the event log in place of samples.")] = False,
    kind: Annotated[list[str] | None, option("--kind", "KIND,…", "Only events of these kinds.")] = None,
    output: Annotated[
        Path | None, option("--output", "FILE", "The file. By default standard output.", "--csv", "-o")
    ] = None,
    units: Annotated[
        Literal["metric", "us"] | None,
        typer.Option("--units", help="Give every column in one system. By default each has its own unit."),
    ] = None,
    figures: Annotated[
        Literal["hour", "day", "month", "season", "year", "signature"] | None,
        typer.Option(
            "--figures", help="Write the figures of each period, or the energy signature, in place of samples."
        ),
    ] = None,
    meter: Annotated[
        str | None, option("--meter", "NAME", "The signature's meter or carrier. By default, all that is bought.")
    ] = None,
    year_before: Annotated[bool, typer.Option("--year-before", help="Add the figures of a year earlier.")] = False,
) -> None:
    """Write the history or the figures as CSV, while the supervisor runs or after it has stopped."""
    from controller.history.ledger import ledger_path
    from controller.history.periods import Periods, fits_calendar, months_in
    from controller.history.queries import event_kinds, listed
    from controller.history.reader import Reader
    from controller.history.trends import Trend, shown_spans
    from controller.runtime.state.database import StoreError

    if events and (points or interval):
        raise ValueError("--events goes with neither --points nor --interval; choose events with --kind")
    if events and units:
        raise ValueError("--units converts samples, and events are text; leave out --units or --events")
    if kind and not events:
        raise ValueError("--kind chooses events; add --events")
    if figures and (events or points or interval):
        raise ValueError("--figures goes with none of --events, --points and --interval; leave those out")
    if (meter and figures != "signature") or (year_before and not figures):
        raise ValueError("--meter needs --figures signature" if meter else "--year-before needs --figures")
    kinds, months = event_kinds(kind, "--kind"), months_in(interval or "")
    every = flags.seconds(interval, "--interval") if interval and not months else 0.0
    if every and every < _SHORTEST_INTERVAL:
        raise ValueError("--interval: it must be 1 ms or more")
    name = flags.load(site, flags.changes_of(context), quiet=True).name if site and not state_dir else None
    path = find_history(state_dir, name, run)
    inputs = {path: "the history itself", ledger_path(path): "the ledger of figures"}
    inputs |= {Path(site): "the site file"} if site else {}
    try:
        if figures:
            with _written_to(output, inputs) as file:
                _write_figures(path, figures, since, until, meter, year_before, units, file)
            return
        with Reader(path) as reader, _written_to(output, inputs) as file:
            zone = ZoneInfo(next((layout.zone for layout in reader.layouts()), "UTC"))
            now = next((held.extent[1] + held.shift for held in reversed(reader.stretches())), 0.0)
            first, last = _span(since, until, now, zone)
            if events:
                lines = _event_lines(reader.events(first, last, kinds), zone)
            else:
                columns = reader.columns(listed(points))
                if units:
                    systems = _unit_systems(reader, site, context)
                    columns = [column.in_system(units, systems) for column in columns]
                periods = Periods(zone, every, months) if months or fits_calendar(every) else every
                lines = _sample_lines(Trend(reader, columns, first, last), periods, zone)
            count = _write(lines, file)
            if count == 1 and (spans := shown_spans(reader)):
                kept = f"{_stamp(spans[0][0][0], zone)} to {_stamp(spans[-1][0][1], zone)}"
                note(f"nothing of this was recorded; the history runs from {kept}")
    except StoreError as error:
        raise Failure(str(error)) from None


@contextmanager
def _written_to(output: Path | None, inputs: dict[Path, str]) -> Iterator[TextIO]:
    with drafts({"--output": None if output == Path("-") else output}, inputs) as made:
        yield made["--output"].file if made else sys.stdout
        for draft in made.values():
            draft.keep(whole=True)


def _span(since: str | None, until: str | None, now: float, zone: tzinfo) -> tuple[float, float]:
    from controller.history.queries import moment

    first = moment(since, "--from", now, zone) if since else -math.inf
    last = moment(until, "--to", now, zone) if until else math.inf
    if first > last:
        raise ValueError("--from is after --to; swap them")
    return first, last


def _write_figures(
    history: Path,
    by: By | Literal["signature"],
    since: str | None,
    until: str | None,
    meter: str | None,
    compare: bool,
    units: System | None,
    file: TextIO,
) -> None:
    from controller.history.figure_table import FigureTable
    from controller.history.figures import each_period, open_ledger, spans_of
    from controller.history.signature import read_signature

    with open_ledger(history) as ledger:
        index, table = ledger.index, FigureTable(ledger.index, units)
        if index.since is None:
            raise Failure(
                f"{history.parent} holds no figures yet. They begin when this version of Stoker first runs the site. "
                "For the time before, `--interval 1month` gives the means of what the history recorded"
            )
        first, last = _span(since, until, index.until, index.zone)
        if by == "signature":
            signature = read_signature(ledger, first if since else min(last, index.until) - _YEAR, last, meter)
            rows = table.signature(signature, compare)
            if signature["reason"]:
                note(signature["reason"])
        else:
            rows = table.periods(each_period(ledger, by, spans_of(index, by, first, last), compare), compare)
        count = 0
        for cells in rows:
            count += _write([list(map(_cell, cells))] * (not count) + [list(map(_cell, cells.values()))], file)
        ends = (datetime.fromtimestamp(utc, index.zone) for utc in (index.since, index.until))
        kept = "the figures run from {:%Y-%m-%d %H:%M} to {:%Y-%m-%d %H:%M}".format(*ends)
        note(kept if count else f"there is nothing to write; {kept}")


def _unit_systems(reader: Reader, site: str | None, context: typer.Context) -> UnitSystems:
    """As last recorded. An earlier release recorded none, and then only the site file tells what is electricity."""
    from controller.site.unit_systems import UnitSystems

    if recorded := [layout.systems for layout in reader.layouts() if layout.systems]:
        return recorded[0]
    if not site:
        note("this history does not say which readings are electricity; give the site file too, to keep them in kW")
        return UnitSystems()
    loaded = flags.load(site, flags.changes_of(context), quiet=True)
    return UnitSystems.of(loaded, loaded.program())


def _write(lines: Iterable[list[str]], file: TextIO) -> int:
    writer, count = csv.writer(file), 0
    for line in lines:
        writer.writerow(line)
        count += 1
    file.flush()
    return count


def _stamp(utc: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(round(utc, 3), zone).isoformat(timespec="milliseconds")


def _event_lines(entries: Iterable[Entry], zone: tzinfo) -> Iterator[list[str]]:
    from controller.simulation.csv_output import as_text

    yield ["time", "id", *_EVENT_KEYS]
    for number, _, event in entries:
        yield [_stamp(event.utc, zone), str(number), *(as_text(getattr(event, key)) for key in _EVENT_KEYS)]


def _cell(value: float | str | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(value).removesuffix(".0")
    from controller.simulation.csv_output import as_text

    return as_text(value)


def _sample_lines(trend: Trend, interval: float | Periods, zone: tzinfo) -> Iterator[list[str]]:
    """The CSV's rows. A blank row marks a time when the supervisor was down, so that a chart shows a gap."""
    from controller.simulation.csv_output import as_text

    names = [("time.value" if column.name == "time" else column.name, column.unit) for column in trend.columns]
    yield ["time", *(as_text(f"{name} [{unit}]" if unit else name) for name, unit in names)]
    before = None
    for rows in trend.every(interval) if interval else trend.in_full():
        series = [trend.series(rows, place) for place in range(len(names))]
        for time, broken, *values in zip(rows.time.tolist(), rows.broken, *series, strict=True):
            if broken and before is not None:
                step = interval if isinstance(interval, float) else interval.edges(before, before)[1] - before
                if time - before > 1.5 * (step or _SHORTEST_INTERVAL):
                    yield [_stamp(before + (step or min(1.0, (time - before) / 2)), zone), *[""] * len(names)]
            yield [_stamp(time, zone), *map(_cell, values)]
            before = time
