"""How long a trial would take in the building of a log."""

from __future__ import annotations

from typing import Any

from controller.studies.savings.measured import ENERGY, Measured, add_up
from controller.trials.design import Design
from controller.trials.placebo import scatter_of

_HEATING_BELOW = 15.0  # °C


def plan_trial(measured: Measured, span: tuple[float, float], design: Design, saving: float) -> dict[str, Any]:
    """The building's `scatter` and the `days` that the saving takes to show, or the `reason` why they are unknown."""
    sums = add_up(measured, span)
    days = sums.chosen((sums.outdoor < _HEATING_BELOW) & (sums.length > 0.9) & (sums.length < 1.1))
    plan = {"saving": saving, "period": design.period, "wash_out": design.wash_out, "days_of_heating": len(days.start)}
    try:
        scatter = scatter_of(days.periods, days.amounts[ENERGY], design)
    except ValueError as error:
        return plan | {"scatter": None, "days": None, "reason": measured.lacking or str(error)}
    scatter = max(round(scatter, 2), 0.01)
    return plan | {"scatter": scatter, "days": design.days_to_show(saving, scatter), "reason": None}


def plan_in_words(plan: dict[str, Any]) -> str:
    if plan["reason"]:
        return f"The log cannot tell how long a trial would take: {plan['reason']}."
    saving, scatter = (f"{100 * plan[key]:.3g} %" for key in ("saving", "scatter"))
    return (
        f"A saving of {saving} takes about {plan['days']:,} days of heating to show, in four trials of five.\n"
        f"This is from {plan['days_of_heating']:,} days of heating in the log. The keys for a `trial` block are:\n\n"
        f"  period: {plan['period']} d\n  wash_out: {plan['wash_out']} d\n  saving: {saving}\n  scatter: {scatter}"
    )
