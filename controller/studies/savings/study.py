"""Works out a saving by either method, and gives it as a document."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from controller.site.log_headers import says
from controller.studies.savings.baseline import Baseline, compare_years
from controller.studies.savings.measured import CO2, COMFORT, ENERGY, Measured, Sums, add_up
from controller.trials.estimate import CONFIDENCE, Estimate, compare_arms
from plant_models.foundation.quantities import DAY

DRIFT = (
    "Buildings drift, and the interval does not allow for that. Whatever else changed, such as occupancy, hours, "
    "set-points or a fault, counts here as a saving or a loss. Of 59 university buildings with no known change, two in "
    "five seemed to save or lose from one year to the next. Only a randomised trial shows the cause."
)
FIXED_SAMPLE = (
    "The interval is that of a fixed sample: it holds if the last day was chosen beforehand. Repeating the sums until "
    "they show a saving makes a false finding more likely. The verdict in Stoker's console allows for repeated "
    "looks, so its interval is a little wider."
)
_LONG_SPELL = 14  # days
_FUELS = r"\w*gas\w*|oil|fuel|lpg|propane|pellets?|boiler\w*|therms?|ccf"


@dataclass(frozen=True)
class Saved:
    """The saving of one amount. `sums` are the periods that it is judged on, and their `new` ones saved it."""

    estimate: Estimate
    sums: Sums
    used: float
    unit: str
    as_share: bool = True

    def document(self) -> dict[str, Any]:
        """The estimate as shares, or for comfort as an amount per day, and then as amounts in `unit`."""
        found, days = self.estimate, float(self.sums.length[self.sums.new].sum())
        expected = None if found.expected is None else float(found.expected[self.sums.new].sum())
        ends = {"saving": found.saving, "low": found.low, "high": found.high}
        whole = expected if self.as_share else days
        amounts = {
            key: None if end is None or whole is None else end * whole
            for key, end in zip(("saved", "saved_low", "saved_high"), ends.values(), strict=True)
        }
        return {
            **ends,
            "reason": found.reason or None,
            "unit": self.unit,
            "used": self.used,
            "expected": expected,
        } | amounts

    def priced(self, price: float, unit: str) -> Saved:
        expected = None if self.estimate.expected is None else self.estimate.expected * price
        return replace(self, estimate=replace(self.estimate, expected=expected), used=self.used * price, unit=unit)


@dataclass
class Savings:
    """`saved` is by amount, with the use under `ENERGY`. `change` is None for a trial."""

    measured: Measured
    saved: dict[str, Saved]
    left_out: dict[str, float]
    change: date | None = None
    baseline: Baseline | None = None
    warnings: list[str] = field(default_factory=list)

    def document(self) -> dict[str, Any]:
        measured, sums = self.measured, self.saved[ENERGY].sums
        document = self.saved[ENERGY].document() | {
            "reason": measured.lacking or self.saved[ENERGY].estimate.reason or None,
            "confidence": CONFIDENCE,
            "method": "baseline" if self.change else "trial",
            "energy": measured.name,
            "energy_is": measured.form,
            **_span(sums),
            "days": round(float(sums.length[sums.new].sum()), 2),
        }
        if self.change:
            document |= {"change": self.change.isoformat(), "baseline": self.baseline and _fit(self.baseline)}
        else:
            spells = int(np.count_nonzero(np.diff(sums.new))) + bool(len(sums.new))
            document |= {"days_old": round(float(sums.length[~sums.new].sum()), 2), "spells": spells}
        document |= {name: saved.document() for name, saved in self.saved.items() if name != ENERGY}
        left_out = {cause: round(days, 2) for cause, days in self.left_out.items()}
        return document | {"days_left_out": left_out, "warnings": self.warnings, "notes": measured.notes}


def day_of(days: float) -> date:
    return date(1970, 1, 1) + timedelta(days)


def _span(sums: Sums) -> dict[str, str | None]:
    """The first and the last day."""
    if not len(sums.start):
        return {"start": None, "end": None}
    return {"start": day_of(sums.start[0]).isoformat(), "end": day_of(sums.end.max() - 0.05).isoformat()}


def _fit(baseline: Baseline) -> dict[str, Any]:
    sums, parts = baseline.sums, {part.cooling: part for part in baseline.model.parts}
    slopes = {
        name: {"balance": parts[cooling].balance, "slope": parts[cooling].slope} if cooling in parts else None
        for name, cooling in (("heating", False), ("cooling", True))
    }
    return {
        **_span(sums),
        "periods": "bills" if sums.are_bills else "days",
        "n": len(sums.length),
        "days": round(float(sums.length.sum()), 2),
        "base_load": baseline.model.base_load,
        **slopes,
        **{key: getattr(baseline, key) for key in ("r_squared", "cv_rmse", "nmbe", "autocorrelation")},
    }


def by_arms(measured: Measured, span: tuple[float, float] = (-np.inf, np.inf), wash_out: float = 0.0) -> Savings:
    sums, saved = add_up(measured, span, wash_out), {}
    for name, amounts in sums.amounts.items():
        own = sums.chosen(~np.isnan(amounts))
        estimate = compare_arms(own.periods, own.amounts[name], as_share=name != COMFORT)
        saved[name] = Saved(
            estimate, own, float(own.amounts[name][own.new].sum()), measured.units[name], name != COMFORT
        )
    warnings = [*measured.warnings]
    spells = np.bincount(np.cumsum(np.diff(sums.new, prepend=sums.new[:1])), sums.length)
    if len(spells) > 2 and (outer := spells[[0, -1]].max()) > max(_LONG_SPELL, 2 * spells[1:-1].max()):
        warnings.append(
            f"The log begins or ends with {outer:.0f} days under one control. Days outside the trial were not drawn at "
            "random, and should be left out (see --from and --to)."
        )
    return Savings(measured, saved, sums.left_out, warnings=warnings)


def by_baseline(measured: Measured, change: float, span: tuple[float, float] = (-np.inf, np.inf)) -> Savings:
    """`change` is a Unix time. Comfort gets no baseline, since it does not follow degree days."""
    sums, day = add_up(measured, span), float(measured.clock.local(np.array([change]))[0]) / DAY
    may_cool = not says(_FUELS, f"{measured.name} {measured.units[ENERGY]}") and "m³" not in measured.units[ENERGY]
    changes = {name: compare_years(sums, name, day, may_cool) for name in sums.amounts if name != COMFORT}
    saved = {}
    for name, found in changes.items():
        after = replace(found.after, new=np.ones(len(found.after.new), dtype=bool))
        saved[name] = Saved(found.estimate, after, float(after.amounts[name].sum()), measured.units[name])
    baseline, after = changes[ENERGY].baseline, changes[ENERGY].after
    warnings = [*measured.warnings, *changes[ENERGY].warnings]
    unused = ~np.isin(sums.start, np.append(after.start, baseline.sums.start if baseline else sums.start))
    across = (sums.start < day) & (sums.end > day)
    causes = {"over a year before the change": unused & ~across, "across the change": unused & across}
    left_out = sums.left_out | {cause: float(sums.length[rows].sum()) for cause, rows in causes.items() if rows.any()}
    if sums.are_bills and not (np.nanmax(sums.temps, axis=1) - np.nanmin(sums.temps, axis=1) > 1e-6).any():
        warnings.append(
            "Each bill has only its mean temperature, which understates the degree days of spring and autumn. "
            "Daily temperatures give a better baseline (see --outdoor-log)."
        )
    return Savings(measured, saved, left_out, day_of(day), baseline, [*warnings, DRIFT])


def with_rates(savings: Savings, rates: Mapping[str, tuple[float, str]]) -> Savings:
    """Add cost or CO₂ at a flat rate for each unit of the use. Each rate comes with the unit that it leads to."""
    priced = {name: savings.saved[ENERGY].priced(*rate) for name, rate in rates.items()}
    per = savings.measured.units[ENERGY] or "unit"
    notes = [
        f"each {per} is counted at a flat {rate:.4g} {unit}".strip() + " of CO₂" * (name == CO2)
        for name, (rate, unit) in rates.items()
    ]
    measured = replace(savings.measured, notes=[*savings.measured.notes, *notes])
    return replace(savings, measured=measured, saved=savings.saved | priced)
