"""Fits a heat pump's curves to the rows of a catalogue, and finds the rows that are corrupt."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plant_models.foundation.arrays import Array, Mask
from plant_models.physics.heat_pump_curves import Curves, Quadratic, Span, best_cop

FEWEST_ROWS, MOST_ROWS = 4, 2000
_FEWEST_TO_JUDGE = 8  # fewer rows cannot outvote a corrupt one
_NARROWEST_SPAN = 2.0  # K
_LEAST_SPREAD = 0.04  # of a term over the rows, apart from what the other terms explain
_OFF_TREND, _OFF_CURVE = 0.1, 0.05
_TRIALS = 150
_QUANTITIES = ("heat", "power")


class CatalogueRow(NamedTuple):
    source_temp: float
    load_temp: float
    heat: float
    power: float


@dataclass(frozen=True)
class Fit:
    """The fitted curves. `left_out` gives, by index, the reason why each rejected row was rejected.

    `errors` has the relative errors in heat, power and COP of each row that was kept: fitted / given - 1.
    """

    curves: Curves
    left_out: Mapping[int, str]
    errors: Array


def fit_catalogue(rows: Sequence[CatalogueRow], places: Sequence[str] = ()) -> Fit:
    """Fit by least squares on the relative errors. Raises `ValueError` if the rows cannot give curves.

    Messages name a row by its entry in `places`, or else by its number.
    """
    if not FEWEST_ROWS <= len(rows) <= MOST_ROWS:
        raise ValueError(
            f"a catalogue needs {FEWEST_ROWS} to {MOST_ROWS} rows, and this has {len(rows)}; "
            "for a single rating point, give `output` and `cop` instead"
        )
    places = places or [f"row {index + 1}" for index in range(len(rows))]
    left_out = {index: reason for index, row in enumerate(rows) if (reason := _impossible(row))}
    possible = [index for index in range(len(rows)) if index not in left_out]
    _check_enough(places, left_out)
    table = np.array([rows[index] for index in possible])
    left_out |= {possible[index]: reason for index, reason in _outliers(table).items()}
    _check_enough(places, left_out)

    kept = [row for index, row in enumerate(rows) if index not in left_out]
    curves = _curves(np.array(kept))
    _check_direction(curves)
    fitted = [curves.at(row.source_temp, row.load_temp) for row in kept]
    ratios = [(heat / row.heat, heat / cop / row.power) for row, (heat, cop) in zip(kept, fitted, strict=True)]
    errors = np.array([(heat, power, heat / power) for heat, power in ratios]) - 1
    return Fit(curves, dict(sorted(left_out.items())), errors)


def _impossible(row: CatalogueRow) -> str | None:
    if not (-50 <= row.source_temp <= 150 and 0 <= row.load_temp <= 180):
        return f"no heat pump works from {row.source_temp:.4g} °C to {row.load_temp:.4g} °C"
    if row.heat <= 0 or row.power <= 0:
        return f"its {'heat' if row.heat <= 0 else 'power'} is not above zero"
    cop, best = row.heat / row.power, best_cop(row.source_temp, row.load_temp)
    if not 1 < cop <= best:
        return f"its COP of {cop:.3g} is outside the 1 to {best:.3g} that is possible at its temperatures"
    return None


def _check_enough(places: Sequence[str], left_out: Mapping[int, str]) -> None:
    count = len(places)
    if count - len(left_out) < max(FEWEST_ROWS, count / 2):
        first = min(left_out)
        raise ValueError(
            f"{len(left_out)} of the {count} rows cannot be used, such as {places[first]}: {left_out[first]}; "
            "check the units, and that the columns are source temperature, load temperature, heat and power"
        )


def _check_direction(curves: Curves) -> None:
    source, load = curves.source, curves.load
    if curves.at(source.high, load.low)[1] <= curves.at(source.low, load.high)[1]:
        raise ValueError("the COP does not fall as the lift grows; check that source and load have not changed places")


def _terms(table: Array) -> tuple[Span, Span, Array]:
    """The spans of the rows, and each row's terms in the order of `Quadratic`."""
    source, load = (Span(float(column.min()), float(column.max())) for column in table.T[:2])
    for side, span in (("source", source), ("load", load)):
        if span.high - span.low < _NARROWEST_SPAN:
            raise ValueError(
                f"every usable row has a {side} temperature of about {span.low:.3g} °C; add rows at another, "
                "or give one rating point as `output` and `cop`"
            )
    x, y = np.array([(source.scaled(row[0]), load.scaled(row[1])) for row in table.tolist()]).T
    terms = np.column_stack([np.ones(len(table)), x, y, x * y, x * x, y * y])
    if not _independent(terms[:, :3]):
        raise ValueError(
            "the source and load temperatures move together, so their effects cannot be told apart; "
            "add rows in which only one of them changes"
        )
    return source, load, terms


def _independent(terms: Array) -> bool:
    count, width = terms.shape
    return count >= width and bool(np.linalg.svd(terms, compute_uv=False)[-1] > _LEAST_SPREAD * np.sqrt(count))


def _solve(terms: Array, values: Array) -> tuple[Array, list[int]]:
    """Coefficients for each column of `values`, and the terms used: two temperatures give no curvature."""
    used = [0, 1, 2]
    for term in (3, 4, 5):
        if _independent(terms[:, [*used, term]]):
            used.append(term)
    coefficients = np.zeros((values.shape[1], terms.shape[1]))
    for into, column in zip(coefficients, values.T, strict=True):
        into[used] = np.linalg.lstsq(terms[:, used] / column[:, None], np.ones(len(column)), rcond=None)[0]
    return coefficients, used


def _curves(table: Array) -> Curves:
    source, load, terms = _terms(table)
    coefficients, _ = _solve(terms, table[:, 2:])
    heat, power = (
        Quadratic(tuple(found.tolist()), 0.7 * float(column.min()), 1.3 * float(column.max()))
        for found, column in zip(coefficients, table.T[2:], strict=True)
    )
    return Curves(source, load, heat, power)


def _outliers(table: Array) -> dict[int, str]:
    """Find the corrupt rows, and the reason for each.

    Start from the rows that share a linear trend, add those that their curves predict, then drop those that stand out.
    A quadratic alone would bend to meet a block of corrupt cells.
    """
    terms, values = _terms(table)[2], table[:, 2:]
    if len(table) < _FEWEST_TO_JUDGE:
        logs = np.log(values)
        off = np.abs(terms[:, :3] @ np.linalg.lstsq(terms[:, :3], logs, rcond=None)[0] - logs).max(axis=0)
        if off.max() > 1.5 * _OFF_TREND:
            raise ValueError(
                f"the rows disagree about the {_QUANTITIES[off.argmax()]}, and are too few to show which is wrong; "
                f"check them, or give at least {_FEWEST_TO_JUDGE}"
            )
        return {}
    kept = _on_trend(terms[:, :3], np.log(values))
    while (joining := ~kept & (_misfits(terms, values, kept)[0].max(axis=1) <= 1)).any():
        kept |= joining
    while True:
        misfits, expected = _misfits(terms, values, kept)
        worst = np.where(kept, misfits.max(axis=1), 0.0)
        if worst.max() <= 1 or kept.sum() < _FEWEST_TO_JUDGE:
            break
        kept[worst.argmax()] = False
    reasons = {}
    for index in np.flatnonzero(~kept).tolist():
        column = misfits[index].argmax()
        found, likely = values[index, column] / 1000, expected[index, column] / 1000
        reasons[index] = f"its {_QUANTITIES[column]} is {found:.3g} kW, where the other rows suggest {likely:.3g} kW"
    return reasons


def _on_trend(terms: Array, logs: Array) -> Mask:
    """The rows near the plane that most rows agree on, by random sample consensus (Fischler and Bolles)."""
    draw = random.Random(0)
    triples = np.array([draw.sample(range(len(terms)), 3) for _ in range(_TRIALS)])
    planes = np.linalg.pinv(terms[triples]) @ logs[triples]
    distances = np.abs(terms @ planes - logs).max(axis=2)
    best = distances[(np.minimum(distances, _OFF_TREND) ** 2).sum(axis=1).argmin()]
    near: Mask = best <= max(_OFF_TREND, 2 * np.sort(best)[len(best) // 2])
    return near


def _misfits(terms: Array, values: Array, kept: Mask) -> tuple[Array, Array]:
    """How far each cell is from the kept rows' curves, with 1 at the tolerance; and the curves' values.

    The residuals are studentised, since a kept row pulls the curves its way and a far row is harder to predict.
    """
    coefficients, used = _solve(terms[kept], values[kept])
    expected = terms @ coefficients.T
    leverage = ((terms[:, used] @ np.linalg.pinv(terms[kept][:, used])) ** 2).sum(axis=1)
    spread = np.sqrt(np.where(kept, np.maximum(1 - leverage, 1e-6), 1 + np.minimum(leverage, 8.0)))
    residuals = np.abs(np.log(np.maximum(expected, 1e-3 * values) / values)) / spread[:, None]
    usual = np.sort(residuals[kept], axis=0)[kept.sum() // 2]
    return residuals / np.maximum(_OFF_CURVE, 6 * usual), expected
