"""The report of `stoker savings`, written for a client, and the words that the terminal shares with it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from controller.reports import charts
from controller.reports.formatting import number, percent
from controller.reports.page import Cell, Chart, Lead, Page, Part, Section, Table, Text, Tile, Tiles
from controller.studies.savings.measured import CO2, COMFORT, COST, ENERGY, Sums
from controller.studies.savings.study import FIXED_SAMPLE, Savings, day_of
from plant_models.foundation.arrays import Array

Result = Mapping[str, Any]

AMOUNTS = ("", "Expected", "Measured", "Saved", "90 % interval")
_NAMES = {COST: "Cost", CO2: "CO₂", COMFORT: "Discomfort"}
_FLAG = re.compile(r" \(see --[\w -]+\)")  # a client has no use for these
_OLD, _NEW, _MODEL = "#7d8794", charts.colour(1), charts.colour(0)
_TRIAL = (
    "The plant ran in turns under the old control and the new. The two are compared after taking out what the outdoor "
    "temperature, the day of the week and slow drift explain. “Expected” is what the old control would have used on "
    "the days of the new one, and the saving is a share of that."
)
_BASELINE = (
    "The use in the year before the change is fitted to the outdoor temperature, by degree days, after the CalTRACK "
    "2.0 methods. That fit is the baseline. “Expected” is what it gives for the weather after the change, and the "
    "saving is a share of that. The interval allows for the baseline's error, and for errors that last from one {0} "
    "to the next."
)
_INTERVAL = "A 90 % interval is made so that it holds the true saving nine times in ten."
_STORED = (
    "Heat that the building stores under one control and "
    "gives back under the other is credited to the wrong one, unless the time after each switch is left out as a "
    "wash-out."
)


def _day(text: str) -> str:
    return f"{date.fromisoformat(text):%-d %B %Y}"


def _dates(result: Result) -> str:
    return f"{_day(result['start'])} to {_day(result['end'])}"


def _days(count: float) -> str:
    text = f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
    return f"{text} day{'s' * (text != '1')}"


def finding(result: Result) -> str:
    """The result in one sentence, with a second if the cost changed by another share than the use."""
    if result["saving"] is None:
        return f"The data cannot tell what was saved: {result['reason']}."
    if result["method"] == "trial":
        text = _compared("With the new control, use", result, " than with the old in the same weather")
    else:
        text = _compared(f"From {_day(result['change'])}, use", result, " than before in the same weather")
    cost = result.get(COST, result)
    if cost["saving"] is not None and abs(cost["saving"] - result["saving"]) >= 0.01:
        return f"{text} {_compared('The cost', cost)}"
    return f"No saving is proven. {text}" if result["low"] <= 0 <= result["high"] else text


def _compared(subject: str, result: Result, than: str = "") -> str:
    saving, low, high = (result[key] for key in ("saving", "low", "high"))
    found = f"{subject} was {percent(abs(saving))} {'lower' if saving >= 0 else 'higher'}{than}"
    if low <= 0 <= high:
        return f"{found}, but it may be anything from {percent(high)} lower to {percent(-low)} higher."
    least, most = sorted((abs(low), abs(high)))
    return f"{found} (between {percent(least)} and {percent(most)}, with 90 % confidence)."


def _amounts(result: Result) -> dict[str, Result]:
    found = {"Energy": result} | {label: result[name] for name, label in _NAMES.items() if name in result}
    return {
        label: each for label, each in found.items() if each["saved"] is not None and (each["used"] or each["saved"])
    }


def amount_rows(result: Result) -> list[list[str]]:
    """A row under `AMOUNTS` for the use, and for each of cost, CO₂ and comfort that is known."""
    rows = []
    for label, each in _amounts(result).items():
        amounts = [each[key] for key in ("expected", "used", "saved", "saved_low", "saved_high")]
        is_large = max(map(abs, amounts[2:])) >= 10
        *three, low, high = (number(round(amount) if is_large else round(amount, 2)) for amount in amounts)
        rows.append([", ".join(filter(None, (label, each["unit"]))), *three, f"{low} to {high}"])
    return rows


def _temperature(celsius: Any, savings: Savings) -> Any:
    return celsius * 1.8 + 32 if savings.measured.in_fahrenheit else celsius


def _model(savings: Savings, fit: Result) -> str:
    unit, (scale, degree) = savings.measured.units[ENERGY], ("°F", 1.8) if savings.measured.in_fahrenheit else ("°C", 1)
    slopes = [
        f"plus {number(fit[name]['slope'] / degree)} for each degree {side} "
        f"{number(_temperature(fit[name]['balance'], savings))} {scale}"
        for name, side in (("heating", "below"), ("cooling", "above"))
        if fit[name]
    ]
    return ", ".join([f"{number(fit['base_load'])} {unit}".strip() + " a day", *(slopes or ["whatever the weather"])])


def basis(savings: Savings, with_statistics: bool = True) -> list[str]:
    """What the result rests on, in a few lines."""
    result, lines = savings.document(), []
    if fit := result.get("baseline"):
        lines.append(f"Baseline: {fit['n']} {fit['periods']} from {_dates(fit)}. It is {_model(savings, fit)}.")
        if with_statistics:
            lines.append("Fit: " + ", ".join(f"{name} {value}" for name, _, value in _statistics(fit)) + ".")
    if result["start"] and savings.change:
        lines.append(f"After the change: {_days(result['days'])} from {_dates(result)}.")
    elif result["start"]:
        lines.append(
            f"Trial: {_days(result['days'])} under the new control and {_days(result['days_old'])} under the old, "
            f"in {result['spells']} spells from {_dates(result)}."
        )
    causes = "; ".join(f"{_days(days)} ({cause})" for cause, days in result["days_left_out"].items())
    lines.append(f"Left out: {causes or 'nothing'}.")
    if COMFORT in result and not (result[COMFORT]["used"] or result[COMFORT]["saved"] or result[COMFORT]["reason"]):
        lines.append("The rooms stayed within their comfort bands under both controls.")
    others = [(label, result[name]["reason"]) for name, label in _NAMES.items() if name in result]
    return lines + [f"{label} cannot be told: {why}." for label, why in others if why and why != result["reason"]]


def _statistics(fit: Result) -> list[tuple[str, str, str]]:
    period = fit["periods"].removesuffix("s")
    return [
        ("R²", "The share of the use's variation that the weather explains", number(round(fit["r_squared"], 3))),
        ("CV(RMSE)", f"A single {period}'s typical error, as a share of the mean use", percent(fit["cv_rmse"])),
        ("NMBE", "The mean error, as a share of the mean use", percent(fit["nmbe"])),
        (
            "autocorrelation",
            f"How much of an error lasts into the next {period}",
            number(round(fit["autocorrelation"], 2)),
        ),
    ]


def savings_page(savings: Savings, title: str, logs: Sequence[Path]) -> Page:
    result = savings.document()
    summary: list[Part] = [Lead(finding(result))]
    if amounts := _amounts(result):
        tiles = [
            Tile(
                "Saving", percent(result["saving"]), note=f"{percent(result['low'])[:-2]} to {percent(result['high'])}"
            )
        ]
        tiles += [
            Tile("Discomfort avoided" if label == _NAMES[COMFORT] else f"{label} saved", row[3], each["unit"], row[4])
            for (label, each), row in zip(amounts.items(), amount_rows(result), strict=True)
        ]
        when = "after the change" if savings.change else "under the new control"
        over = f"The amounts are for the {_days(result['days'])} {when}, and a negative saving is a loss."
        summary += [Tiles(tiles), Table("", AMOUNTS, [[*map(Cell, row)] for row in amount_rows(result)])]
        discomfort = " Discomfort is the time outside the comfort band, times the degrees outside it." * (
            _NAMES[COMFORT] in amounts
        )
        summary.append(Text(f"{over} {_INTERVAL}{discomfort}"))
    summary += [Text(_FLAG.sub("", text), warning=True) for text in result["warnings"]]

    fit = result.get("baseline")
    method: list[Part] = [Text(_BASELINE.format(fit["periods"][:-1] if fit else "day") if savings.change else _TRIAL)]
    method += [Text(line) for line in basis(savings, with_statistics=False)]
    if fit:
        rows = [[Cell(name[0].upper() + name[1:], meaning), Cell(value)] for name, meaning, value in _statistics(fit)]
        method.append(Table("", ("The baseline's fit", ""), rows, wide=False))
    drawn = savings.measured.trial
    fair = (
        "Stoker drew the turns at random, beforehand." if drawn else "The comparison is fair if the turns were random."
    )
    limits = [
        text for text in (f"{fair} {_STORED}", FIXED_SAMPLE) if not (savings.change or text in result["warnings"])
    ]
    limits.append(
        "The result is for this period and its weather, and is not scaled to a year. The meter is taken as exact."
        + " Comfort was not measured: a saving may come from cooler rooms." * (COMFORT not in result)
    )
    notes = [_FLAG.sub("", note) for note in result["notes"]]
    read = ". ".join([f"Read from {', '.join(path.name for path in logs)}", *(n[0].upper() + n[1:] for n in notes)])
    sections = [
        Section("Finding", summary),
        Section("Evidence", _evidence(savings)),
        Section("Method and data", [*method, Text(f"{read}.")]),
        Section("Limits", [*map(Text, limits)]),
    ]
    measured = f"{drawn[0].upper()}{drawn[1:]}, measured" if drawn else "Measured"
    subtitle = ", ".join([f"{measured} on {result['energy']}", *([_dates(result)] if result["start"] else [])])
    return Page(f"{title}: energy saving" if title else "Energy saving", subtitle, (), [s for s in sections if s.parts])


def _trace(
    name: str, colour: str, x: Sequence[Any] | Array, y: Array, mode: str, shape: str = "linear"
) -> charts.Figure:
    return {
        "type": "scatter",
        "mode": mode,
        "name": name,
        "x": x.round(2).tolist() if isinstance(x, np.ndarray) else x,
        "y": [None if np.isnan(value) else float(f"{value:.5g}") for value in y.tolist()],
        "marker": {"color": colour, "size": 5 if len(y) > 60 else 8, "opacity": 0.75},
        "line": {"color": colour, "width": 1.2 if len(y) > 200 and shape != "linear" else 2, "shape": shape},
        "hovertemplate": "%{fullData.name}<br>%{x}: %{y:,.4~r}<extra></extra>",
    }


def _chart(title: str, traces: list[charts.Figure], y_title: str, x_title: str = "") -> Chart:
    layout = {
        "xaxis": {"title": {"text": x_title}, "zeroline": False, "fixedrange": True},
        "yaxis": {
            "title": {"text": charts.label(y_title)},
            "rangemode": "tozero",
            "tickformat": ",~r",
            "fixedrange": True,
        },
    }
    legend = [(trace["name"], trace["line"]["color"]) for trace in traces]
    return Chart(title, {"data": traces, "layout": layout, "legend": legend}, 220)


def _stamps(days: Array) -> list[str]:
    return np.datetime_as_string(np.round(days * 1440).astype("datetime64[m]")).tolist()  # type: ignore[no-any-return]


def _over_time(name: str, colour: str, sums: Sums, amounts: Array) -> charts.Figure:
    """Each period's use per day as a level from its start to its end, with gaps between periods that do not adjoin."""
    rates, gaps = amounts / sums.length, np.flatnonzero(sums.start[1:] - sums.end[:-1] > 0.25) + 1
    times = np.insert(np.column_stack([sums.start, sums.end]).ravel(), 2 * gaps, sums.start[gaps])
    return _trace(name, colour, _stamps(times), np.insert(np.repeat(rates, 2), 2 * gaps, np.nan), "lines", "hv")


def _evidence(savings: Savings) -> list[Part]:
    saved, baseline, unit = savings.saved[ENERGY], savings.baseline, savings.measured.units[ENERGY]
    sums, expected, per_day = saved.sums, saved.estimate.expected, f"{unit or 'Use'} a day"
    new, old = sums.chosen(sums.new), baseline.sums if baseline else sums.chosen(~sums.new)
    names = ("Before the change", "After the change") if savings.change else ("Old control", "New control")
    groups = [group for group in zip(names, (_OLD, _NEW), (old, new), strict=True) if len(group[2].start)]
    if not groups:
        return []
    points = [
        _trace(name, colour, _temperature(own.outdoor, savings), own.amounts[ENERGY] / own.length, "markers")
        for name, colour, own in groups
    ]
    levels = [_over_time(name, colour, own, own.amounts[ENERGY]) for name, colour, own in groups]
    if baseline:
        outdoor = np.append(old.outdoor, new.outdoor)
        temps = np.linspace(outdoor.min(), outdoor.max(), 120)
        points.append(
            _trace("Baseline", _MODEL, _temperature(temps, savings), baseline.model.per_day(temps[:, None]), "lines")
        )
    scale = "°F" if savings.measured.in_fahrenheit else "°C"
    parts: list[Part] = [
        _chart("Use against the outdoor temperature", points, per_day, f"Mean outdoor temperature, {scale}")
    ]
    if expected is None:
        return [*parts, _chart("Measured use", levels, per_day)]
    name = "Expected without the change" if savings.change else "Expected under the old control"
    levels.append(_over_time(name, _MODEL, sums, expected))
    total = np.repeat(np.append(0.0, np.cumsum(expected[sums.new] - new.amounts[ENERGY])), 2)[1:-1]
    times = _stamps(np.column_stack([new.start, new.end]).ravel())
    growing = _trace("Expected less measured", _NEW, times, total, "lines")
    return [
        *parts,
        _chart("Measured and expected use", levels, per_day),
        _chart(f"Saving added up from {day_of(new.start[0]):%-d %B %Y}", [growing], unit),
    ]
