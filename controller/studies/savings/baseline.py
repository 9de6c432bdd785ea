"""A saving against a weather baseline, after the daily and billing methods of CalTRACK 2.0.

    use per day = base_load + heating slope × heating degree days + cooling slope × cooling degree days

The model is fitted to the year before a change, and gives the use to be expected after it. The numbers in brackets are
sections of the CalTRACK methods.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from controller.studies.savings.measured import Sums
from controller.trials.estimate import CONFIDENCE, Estimate
from plant_models.foundation.arrays import Array
from plant_models.physics.degree_days import DegreeDayFit, degree_days, fit_degree_days, fit_line

YEAR, MOST_MISSING = 365, 37  # days [3.1.3, 2.2.1.2]
POOR_FIT = 0.25  # of CV(RMSE)
_BALANCES = np.arange(-1.0, 32.5, 0.5)  # 30 °F to 90 °F [3.2.1]
_LEAST_DAYS_WITH, _LEAST_DEGREE_DAYS = 10, 20 / 1.8  # [3.2.2.2]
_DAILY, _BILLED = (-0.00024, 0.03535, 1.00286), (-0.00022, 0.03306, 0.94054)  # by the months reported [4.3.2.4.6]
_MOST_MONTHS = 60  # beyond this the polynomials fall
_LEAST_BEFORE, _LEAST_BILLS, _LEAST_AFTER = 28, 6, 7
_BEYOND = 2.0  # K outside the baseline's temperatures


def _mean_degree_days(temps: Array, balance: float, cooling: bool) -> Array:
    days = degree_days(temps, balance, cooling)
    return np.asarray(days[:, 0] if days.shape[1] == 1 else np.nanmean(days, axis=1))


@dataclass(frozen=True)
class Model:
    """A base load for each day, and the slope and balance point of heating, of cooling, of both or of neither."""

    base_load: float
    parts: tuple[DegreeDayFit, ...] = ()

    def terms(self, temps: Array) -> Array:
        days = (_mean_degree_days(temps, part.balance or 0.0, part.cooling) for part in self.parts)
        return np.column_stack([np.ones(len(temps)), *days])

    def per_day(self, temps: Array) -> Array:
        return np.asarray(self.terms(temps) @ np.array([self.base_load, *(part.slope for part in self.parts)]))


@dataclass(frozen=True)
class Baseline:
    """A model and its fit to the `rates`, each period's use per day. `scatter` is the standard deviation of those."""

    model: Model
    sums: Sums
    rates: Array
    r_squared: float
    cv_rmse: float
    nmbe: float
    autocorrelation: float
    scatter: float


@dataclass(frozen=True)
class Change:
    """What a change saved. The estimate's `expected` is for the periods `after`."""

    estimate: Estimate
    after: Sums
    baseline: Baseline | None = None
    warnings: list[str] = field(default_factory=list)


def _candidates(sums: Sums, rates: Array, may_cool: bool) -> Iterator[Model]:
    """The mean alone, and the best model of each other kind whose coefficients are not negative [3.4.3]."""
    yield Model(float(np.average(rates, weights=sums.length)))
    qualified: dict[bool, dict[float, Array]] = {False: {}, True: {}}
    for cooling in (False, True) if may_cool else (False,):
        for balance in _BALANCES.tolist():
            days = _mean_degree_days(sums.temps, balance, cooling)
            if days @ sums.length >= _LEAST_DEGREE_DAYS and (sums.are_bills or (days > 0).sum() >= _LEAST_DAYS_WITH):
                qualified[cooling][balance] = days
        fit = fit_degree_days(sums.temps, rates, sums.length, qualified[cooling], cooling)
        yield Model(fit.base_load, (fit,) if fit.slope else ())
    pairs = [(low, high) for low in qualified[False] for high in qualified[True] if high >= low]
    if pairs:
        terms = np.array([[np.ones(len(rates)), qualified[False][low], qualified[True][high]] for low, high in pairs])
        weighted = terms * sums.length
        found = (np.linalg.pinv(weighted @ terms.transpose(0, 2, 1)) @ (weighted @ rates)[..., None])[..., 0]
        errors = (np.einsum("pt,ptr->pr", found, terms) - rates) ** 2 @ sums.length
        if (allowed := (found > 0).all(axis=1)).any():
            best = int(np.where(allowed, errors, np.inf).argmin())
            (base_load, heating, cool), (low, high) = found[best].tolist(), pairs[best]
            yield Model(base_load, (DegreeDayFit(0, heating, low, 0), DegreeDayFit(0, cool, high, 0, cooling=True)))


def fit_baseline(sums: Sums, amounts: Array, may_cool: bool) -> Baseline:
    """The candidate with the highest adjusted R² [3.4.3.3]. Each period is weighted by its length [3.4.2]."""
    rates, weights, count = amounts / sums.length, sums.length / sums.length.mean(), len(amounts)
    mean = float(np.average(rates, weights=weights))
    variation = float(weights @ (rates - mean) ** 2)

    def variance(model: Model) -> float:
        left = float(weights @ (rates - model.per_day(sums.temps)) ** 2) + 1e-12 * variation
        return left / (count - len(model.parts) - 1)

    model = min(_candidates(sums, rates, may_cool), key=variance)
    left = rates - model.per_day(sums.temps)
    squares = float(weights @ left**2)
    adjoining = sums.start[1:] - sums.end[:-1] < 0.5
    earlier, later = left[:-1][adjoining], left[1:][adjoining]
    size = math.sqrt((earlier @ earlier) * (later @ later))
    # A balance point is fitted too, and takes a degree of freedom that CalTRACK does not count.
    scatter = math.sqrt(squares / max(count - 2 * len(model.parts) - 1, 1))
    return Baseline(
        model,
        sums,
        rates,
        r_squared=1 - squares / variation if variation > 1e-18 * mean**2 else 0.0,
        cv_rmse=math.sqrt(squares / (count - len(model.parts))) / mean,
        nmbe=float(weights @ left) / count / mean,
        autocorrelation=float(earlier @ later) / size if size > 1e-18 * mean**2 else 0.0,
        scatter=scatter,
    )


def _half_width(baseline: Baseline, after: Sums, expected: float, used: float) -> float:
    """Half the interval, as a share of the expected use: CalTRACK's [4.3.2.4], or the regression's if that is wider.

    CalTRACK's is a share of the saving F, and is multiplied by F here. It takes the baseline for a whole year, and the
    weather after the change for the usual. The regression's own error, with that of the balance points, grows
    where either is not so.
    """
    from scipy.special import stdtrit

    before, model = baseline.sums, baseline.model
    count, rho = len(before.length), min(max(baseline.autocorrelation, 0.0), 0.99)
    effective = count * (1 - rho) / (1 + rho)
    widening = count / effective * (1 + 2 / effective)
    months = min(after.length.sum() / 30.44, _MOST_MONTHS)
    factor = float(np.polyval(_BILLED if before.are_bills else _DAILY, months))
    caltrack = factor * baseline.cv_rmse * math.sqrt(widening / len(after.length))

    terms, total = model.terms(before.temps), after.length @ model.terms(after.temps)
    of_model = total @ np.linalg.pinv(terms.T * before.length @ terms) @ total
    noise = baseline.scatter**2 * before.length.mean() * widening
    t = float(stdtrit(max(count - 2 * len(model.parts) - 1, 1), 0.5 + CONFIDENCE / 2))
    of_balance = _balance_error(baseline, after, expected, t**2 * noise)
    own = math.sqrt(t**2 * noise * (of_model + after.length.sum()) + of_balance**2)
    return max(t * caltrack, own / expected * max(used / expected, 1.0))


def _balance_error(baseline: Baseline, after: Sums, expected: float, slack: float) -> float:
    """How far the expected use moves with other balance points, whose squared error is within `slack` of the least."""
    before, parts, furthest = baseline.sums, baseline.model.parts, 0.0
    least = before.length @ (baseline.rates - baseline.model.per_day(before.temps)) ** 2
    for part in parts:
        rest = Model(0.0, tuple(other for other in parts if other is not part))
        rates = baseline.rates - rest.per_day(before.temps)
        for balance in _BALANCES.tolist():
            days = _mean_degree_days(before.temps, balance, part.cooling)
            base_load, slope = fit_line(days, rates, before.length)
            if before.length @ (rates - base_load - slope * days) ** 2 <= least + slack:
                model = Model(base_load, (*rest.parts, replace(part, slope=slope, balance=balance)))
                furthest = max(furthest, abs(float(after.length @ model.per_day(after.temps)) - expected))
    return furthest


def compare_years(sums: Sums, name: str, change: float, may_cool: bool = True) -> Change:
    """What was saved of the amounts `name` after `change`, which is in days since 1970 in local time."""
    sums = sums.chosen(~np.isnan(sums.amounts[name]))
    share_after = (sums.end - change) / (sums.end - sums.start)
    in_year = (sums.start + sums.end) / 2 > change - YEAR
    before, after = sums.chosen((share_after <= 0.1) & in_year), sums.chosen(share_after >= 0.9)
    days, periods = before.length.sum(), len(before.length)
    if round(days) < _LEAST_BEFORE or periods < _LEAST_BILLS:
        found = f"{periods} bills" if before.are_bills else f"{days:.0f} day{'s' * (round(days) != 1)}"
        reason = f"a baseline needs {_LEAST_BEFORE} days or {_LEAST_BILLS} bills before the change, and has {found}"
        return Change(Estimate(reason=reason), after)
    if before.amounts[name].sum() <= 0:
        return Change(Estimate(reason="nothing was used before the change, so there is no share to give"), after)
    baseline = fit_baseline(before, before.amounts[name], may_cool)
    if round(after.length.sum()) < _LEAST_AFTER:
        reason = f"{_LEAST_AFTER} days are needed after the change, and there are {after.length.sum():.0f}"
        return Change(Estimate(reason=reason), after, baseline)

    coldest, warmest = np.nanmin(before.temps) - _BEYOND, np.nanmax(before.temps) + _BEYOND
    outside = ((after.temps < coldest) | (after.temps > warmest)).sum(axis=1) / np.isfinite(after.temps).sum(axis=1)
    beyond = float(np.average(outside, weights=after.length))
    warnings = [*_warnings(baseline, beyond)]
    expected = baseline.model.per_day(after.temps) * after.length
    total, used = float(expected.sum()), float(after.amounts[name].sum())
    if beyond > 0.5:
        reason = "most days after the change were colder or warmer than any in the baseline"
    elif total <= 0:
        reason = "the baseline expects no use in the weather after the change, so there is no share to give"
    elif (half := _half_width(baseline, after, total, used)) >= max(1.0, used / total):
        reason = "the baseline's error is larger than the use that it expects"
    else:
        saving = 1 - used / total
        return Change(
            Estimate(saving, saving - half, min(saving + half, max(saving, 1.0)), "", expected),
            after,
            baseline,
            warnings,
        )
    return Change(Estimate(reason=reason), after, baseline, warnings)


def _warnings(baseline: Baseline, beyond: float) -> Iterator[str]:
    if (days := baseline.sums.length.sum()) < YEAR - MOST_MISSING:
        yield (
            f"The baseline is short: it has {days:.0f} days, where CalTRACK asks for {YEAR - MOST_MISSING} of the "
            "year before the change. A season that it lacks may pass for a saving or a loss."
        )
    if baseline.cv_rmse > POOR_FIT:
        yield (
            f"The fit is poor: a single {'bill' if baseline.sums.are_bills else 'day'} typically differs from the "
            f"baseline by {100 * baseline.cv_rmse:.0f} % of the mean use (CV(RMSE)), where {100 * POOR_FIT:.0f} % is "
            "the usual limit. Much of the use follows something other than the outdoor temperature."
        )
    if beyond > 0.02:
        yield (
            f"{100 * beyond:.0f} % of the days after the change were over {_BEYOND:.0f} K colder or warmer than any in "
            "the baseline, so the use expected on them is extrapolated."
        )
