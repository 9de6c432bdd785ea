"""Builds the charts, as plain data for plotly."""

from __future__ import annotations

import base64
import html
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.simulation.recording import DAY, HOUR, NO_MODE, Modes, Recording
from controller.simulation.thinning import extremes

Figure = dict[str, Any]

PALETTE = (
    *("#e08a1e", "#2f6fb3", "#c8432f", "#2e9673", "#8659a8", "#54b4d8"),
    *("#8c6141", "#d873a8", "#95a52e", "#1f4254", "#e5c238", "#7d8794"),
)
BLANK = 2**16 - 1
_DEFAULT_MODE, _UNKNOWN = "#e3e7ec", "#39424d"
_FIRST_SHOWN = 6
_MOST_POINTS = 40_000
_FIXED = {"fixedrange": True}


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def mode_colours(modes: Sequence[str]) -> list[str]:
    """A colour for each mode. The table's last mode, its default, is pale."""
    count = len(modes) - (modes[-1] == NO_MODE)
    return [*map(colour, range(count - 1)), _DEFAULT_MODE, _UNKNOWN][: len(modes)]


def label(text: str) -> str:
    """Escape text, so that plotly does not read it as markup."""
    return html.escape(text, quote=False).replace("%{", "&#37;{")


def _numbers(values: Iterable[float | None]) -> list[float | None]:
    return [None if value is None else float(f"{value:.6g}") for value in values]


def _packed(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(f"<{dtype}").tobytes()).decode()


def clock_times(utc: NDArray[Any], zone: tzinfo) -> NDArray[np.float64]:
    """Convert Unix times to local clock times, in seconds from 1970."""
    quarters, places = np.unique(utc // 900, return_inverse=True)  # clocks change on a quarter of an hour
    offsets = [datetime.fromtimestamp(quarter * 900, zone).utcoffset() for quarter in quarters.tolist()]
    return np.asarray(utc + np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])[places])


def bars(
    categories: Sequence[str],
    series: Mapping[str, Iterable[float | None]],
    colours: Sequence[str],
    unit: str,
    stack: bool,
) -> Figure:
    data = [
        {
            "type": "bar",
            "name": label(name),
            "x": [label(category) for category in categories],
            "y": _numbers(values),
            "marker": {"color": shade},
            "hovertemplate": f"%{{fullData.name}}<br>%{{x}}: %{{y:,.4~r}} {unit}<extra></extra>",
        }
        for (name, values), shade in zip(series.items(), colours, strict=True)
    ]
    layout = {
        "barmode": "relative" if stack else "group",
        "xaxis": {"type": "category", "nticks": 13 if max(map(len, categories)) <= 3 else 7, **_FIXED},
        "yaxis": {"title": {"text": unit}, **_FIXED},
    }
    return {"data": data, "layout": layout, "legend": list(zip(series, colours, strict=True))}


def carpet_cells(modes: Modes, zone: tzinfo) -> tuple[int, NDArray[np.uint16]]:
    """The first local day, counted from 1970, and the mode codes by table, time of day and day.

    When the clocks change, a skipped hour stays `BLANK` and a repeated hour shows its second pass.
    """
    rows = DAY // modes.cell
    clock = clock_times(modes.start + (np.arange(modes.codes.shape[1]) + 0.5) * modes.cell, zone)
    places, latest = np.unique((clock // modes.cell).astype(int)[::-1], return_index=True)
    days = places // rows
    cells = np.full((len(modes.codes), rows, days[-1] - days[0] + 1), BLANK, np.uint16)
    cells[:, places % rows, days - days[0]] = modes.codes[:, ::-1][:, latest]
    return int(days[0]), cells


def carpet(modes: Sequence[str], first_day: int, cells: NDArray[np.uint16]) -> Figure:
    (rows, days), colours = cells.shape, mode_colours(modes)
    cell = DAY // rows
    trace = {
        "type": "heatmap",
        "x0": datetime.fromtimestamp(first_day * DAY, UTC).date().isoformat(),
        "dx": DAY * 1000,
        "y0": f"2000-01-01 00:{cell // 120:02}:{cell // 2 % 60:02}",
        "dy": cell * 1000,
        "zmin": -0.5,
        "zmax": len(modes) - 0.5,
        "colorscale": [[(code + edge) / len(modes), shade] for code, shade in enumerate(colours) for edge in (0, 1)],
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "%{text}<br>%{x|%a %-d %b %Y}, %{y|%H:%M}<extra></extra>",
    }
    day_ticks = {"dtick": DAY * 1000, "tickformat": "%-d %b"} if days <= 8 else {}
    layout = {
        "xaxis": {"type": "date", "showgrid": False, **day_ticks},
        "yaxis": {"type": "date", "tickformat": "%H:%M", "dtick": 6 * HOUR * 1000, "showgrid": False, **_FIXED},
    }
    return {
        "data": [trace],
        "layout": layout,
        "carpet": {"codes": _packed(cells, "u2"), "rows": rows, "labels": [label(mode) for mode in modes]},
        "legend": [(modes[code], colours[code]) for code in np.unique(cells).tolist() if code != BLANK],
    }


def _most_distinct(spreads: NDArray[Any], most: int) -> list[int]:
    """Pick up to `most` rows: the first, and then each time the one that differs most from those picked."""
    chosen = [0]
    while len(chosen) < min(most, len(spreads)):
        gaps = np.abs(spreads[:, None] - spreads[chosen]).sum(axis=2).min(axis=1)
        gaps[chosen] = -1
        chosen.append(int(gaps.argmax()))
    return chosen


def lines(
    utc: NDArray[Any], zone: tzinfo, series: Mapping[str, NDArray[Any]], unit: str, steps: bool = False
) -> Figure:
    """Series over time, with a gap at each NaN. A long one is thinned to its peaks and troughs."""
    values = np.column_stack([*series.values()]).astype(np.float32)
    if (size := math.ceil(len(values) / _MOST_POINTS) * 2) > 2:
        values = extremes(values, size)
        utc = utc[np.minimum(np.arange(len(values)) * size // 2, len(utc) - 1)]
    clock = clock_times(utc, zone)
    # Where the clocks go back, insert a gap so that the line does not run backwards.
    back = np.flatnonzero(np.diff(clock) < 0) + 1
    times = np.round(np.insert(clock, back, clock[back]) * 1000).astype(np.int64)
    values = np.insert(values, back, np.nan, axis=0)
    hover = f"%{{fullData.name}}<br>%{{x|%a %-d %b %Y, %H:%M}}: %{{y:.4~r}} {label(unit)}<extra></extra>"
    data = [
        {
            "type": "scatter",
            "mode": "lines" if len(values) > 1 else "markers",
            "name": label(name),
            "y": {"dtype": "f4", "bdata": _packed(values[:, place], "f4")},
            "line": {"color": colour(place), "width": 1.3, "shape": "hv" if steps else "linear"},
            "hovertemplate": hover,
        }
        for place, name in enumerate(series)
    ]
    intervals = [(step, len(list(same))) for step, same in itertools.groupby(np.diff(times).tolist())]
    return {
        "data": data,
        "layout": {"xaxis": {"type": "date"}, "yaxis": {"title": {"text": label(unit)}}},
        "times": {"first": int(times[0]), "steps": intervals},
        "legend": [(name, colour(place)) for place, name in enumerate(series)],
    }


def temperatures(recording: Recording) -> Figure:
    kept = recording.temperatures
    good = [column[~np.isnan(column)] for column in kept.values.T]
    spreads = np.array([np.percentile(column, (10, 50, 90)) if column.size else np.zeros(3) for column in good])
    shown = _most_distinct(spreads, len(good) if len(good) <= _FIRST_SHOWN + 2 else _FIRST_SHOWN)
    # Draw lines that swing widely behind the calm ones, which they would otherwise hide.
    depths = np.argsort(np.argsort(spreads[:, 0] - spreads[:, 2])).tolist()
    order = sorted(range(len(good)), key=lambda index: (index not in shown, index))
    times = recording.start + np.arange(len(kept.values)) * kept.spacing
    figure = lines(times, recording.zone, {kept.names[index]: kept.values[:, index] for index in order}, kept.unit)
    for trace, index in zip(figure["data"], order, strict=True):
        trace |= {"zorder": depths[index], "visible": index in shown}
    return figure
