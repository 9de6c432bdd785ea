"""Decides when to refit a zone's model, and whether to trust it, by its errors on rows that it was not fitted to."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from controller.planning.building.thermal.fitting import Model, fit_model
from controller.planning.building.thermal.history import ROW, ROWS_A_DAY
from controller.planning.building.thermal.past import Past
from plant_models.foundation.units import show_duration

_AHEAD = 8  # rows: the lead time at which a model is judged
_LEAST_ROWS, _LEAST_HEATED = 3 * ROWS_A_DAY - 24, ROWS_A_DAY // 2
_JUDGED_ON, _LATELY = 3 * ROWS_A_DAY, ROWS_A_DAY // 2
_SETTLED_AFTER, _THEN_EVERY = 14, 3  # fits, and days
_KEEPS_TRUST, _SUDDEN = 1.5, 3.0  # multiples of `max_error`: for the last three days' error, and the last 12 h's
_LEAST_SKILL = 0.25
_MARGIN_PER_ERROR, _LEAST_MARGIN, _MOST_MARGIN = 1.0, 0.1, 0.5
LEAD = show_duration(_AHEAD * ROW)


@dataclass(frozen=True)
class Knowledge:
    """A zone's model and its track record. `fitted_at` and `judged_at` are row numbers in the history.

    After a hand-back, `prior` is the model that was last trusted. Each new fit starts from it.
    """

    model: Model | None = None
    fits: int = 0
    fitted_at: int = 0
    judged_at: int = 0
    errors: list[float] = field(default_factory=list)
    blind_errors: list[float] = field(default_factory=list)
    error: float | None = None
    trusted: bool = False
    has_been_trusted: bool = False
    wants_probing: bool = True
    why: str = "it has recorded nothing yet"
    prior: Model | None = None

    @property
    def margin(self) -> float:
        """How far inside the comfort band to plan, so that the model's usual errors stay within it."""
        return min(max(_MARGIN_PER_ERROR * (self.error or 0.0), _LEAST_MARGIN), _MOST_MARGIN)

    def plain(self) -> dict[str, Any]:
        return vars(self) | {"model": self.model and self.model.plain(), "prior": self.prior and self.prior.plain()}

    @classmethod
    def of(cls, plain: dict[str, Any]) -> Knowledge:
        models: dict[str, Any] = {key: Model.of(plain[key]) for key in ("model", "prior") if plain.get(key)}
        return cls(**plain | models)


def learn(known: Knowledge, past: Past, total: int, most_error: float, may_refit: bool = True) -> Knowledge:
    """Score the model on the new rows, and refit it if that is due. `total` is the number of the last row."""
    if (old := known.model) and (old.emitter is None) != (past.water is None):  # it has other inputs
        if not (lack := _lack(past)):
            known = replace(known, model=fit_model(past, old), fitted_at=total, judged_at=total)
        elif old.emitter is None and np.nanmin(past.effort, initial=1.0) == 1 and past.is_known.any():
            known = replace(known, model=old.with_emitter(past.span))  # it drove this water before, too
        else:
            return Knowledge(why=lack, prior=old)
    if known.model is None:
        if lack := _lack(past):
            return replace(known, why=lack)
        if not may_refit:
            return replace(known, why="it waits for its turn to fit a model")
        if not _lack(earlier := past.without_last(_JUDGED_ON)):  # as after an import: enough to judge a model at once
            unseen_from = total - _JUDGED_ON
            known = Knowledge(fit_model(earlier, None), 1, unseen_from, unseen_from)
    if known.model and total > known.judged_at:
        known = _judged(_scored(known, known.model, past, total), most_error)
    every = ROWS_A_DAY * (_THEN_EVERY if known.fits >= _SETTLED_AFTER and known.trusted else 1)
    if known.model is None or (may_refit and total - known.fitted_at >= every and not _lack(past)):
        model = fit_model(past, known.model if known.trusted else known.prior)
        known = _judged(replace(known, model=model, fits=known.fits + 1, fitted_at=total, judged_at=total), most_error)
    return known


def _lack(past: Past) -> str:
    """Say why the history is not yet enough for a fit, or return an empty string."""
    usable = past.can_predict(_AHEAD)
    if (rows := int(usable.sum())) < _LEAST_ROWS:
        return f"it has {rows / _LEAST_ROWS:.0%} of the three days' record that a first model needs"
    if np.sum(past.given[usable] > 0.02 * np.max(past.given[usable])) < _LEAST_HEATED:
        return "it has seen too little heating to fit a model"
    return ""


def _scored(known: Knowledge, model: Model, past: Past, total: int) -> Knowledge:
    new = [np.abs(model.errors(past, _AHEAD, blind)[known.judged_at - total :]) for blind in (False, True)]
    errors, blind_errors = (
        [*old, *more[np.isfinite(more)].round(3).tolist()][-_JUDGED_ON:]
        for old, more in zip((known.errors, known.blind_errors), new, strict=True)
    )
    return replace(known, judged_at=total, errors=errors, blind_errors=blind_errors)


def _typical(errors: list[float]) -> float:
    """The mean without the worst tenth, which an open window may have caused."""
    return float(np.mean(sorted(errors)[: max(round(0.9 * len(errors)), 1)]))


def _judged(known: Knowledge, most_error: float) -> Knowledge:
    assert known.model is not None
    if len(known.errors) < _JUDGED_ON - ROWS_A_DAY // 2:
        done = len(known.errors) / (_JUDGED_ON - ROWS_A_DAY // 2)
        return replace(known, why=f"it is trying its model on new readings, and has {done:.0%} of those it needs")
    error, lately = _typical(known.errors), float(np.median(known.errors[-_LATELY:]))
    limit = most_error * (_KEEPS_TRUST if known.trusted else 1.0)
    shows_heat = known.model.gains[0] > 0 and (
        known.trusted or error < (1 - _LEAST_SKILL) * _typical(known.blind_errors)
    )
    why = f"its predictions {LEAD} ahead have been off by {error:.2f} K"
    if error > limit:
        why += f", and {limit:.2g} K is allowed"
    elif lately > most_error * (_SUDDEN if known.trusted else _KEEPS_TRUST):
        why = f"in the last {show_duration(_LATELY * ROW)} its predictions {LEAD} ahead were off by {lately:.2f} K"
    elif not shows_heat:
        why = "the heat has varied too little to show its effect"
    else:
        return replace(
            known, error=error, trusted=True, has_been_trusted=True, wants_probing=False, why=why, prior=None
        )
    could_help = not shows_heat and (known.fits < _SETTLED_AFTER or error <= limit)
    prior = known.model if known.trusted else known.prior
    return replace(known, error=error, trusted=False, wants_probing=could_help, why=why, prior=prior)
