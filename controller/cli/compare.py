"""`stoker compare`."""

from __future__ import annotations

import signal
from concurrent.futures import BrokenExecutor
from typing import Annotated, Any

import typer

from controller.cli import common
from controller.cli.common import (
    AsJson,
    Duration,
    Failure,
    Faults,
    Scenarios,
    Settings,
    SiteArgument,
    Start,
    Step,
    Weather,
    shown,
)

BASE = "base"


def compare(
    context: typer.Context,
    site: SiteArgument,
    variants: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...", help="One column each. Join scenarios with +; `base` is the site itself."
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, help="Runs at a time. By default, one for each core.")
    ] = None,
    weather: Weather = None,
    start: Start = None,
    duration: Duration = None,
    step: Step = None,
    fault: Faults = None,
    scenario: Scenarios = None,
    setting: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Simulate scenarios in parallel, and print them side by side, each against the first.

    --scenario and --set apply to every column, after the column's own scenarios. With no SCENARIO
    argument, each --scenario is a column instead.
    """
    from controller.site.document import Change, Scenario
    from controller.studies.compare import simulate_all

    shared = common.changes_of(context)
    if not variants:
        variants = [BASE] * (len(scenario or ()) == 1) + (scenario or [])
        shared = [change for change in shared if not isinstance(change, Scenario)]
    loaded = common.load(site, [], quiet=True)
    known = loaded.keys.scenarios
    if len(set(variants)) < max(2, len(variants)):
        raise ValueError(f"name two or more different scenarios to compare; this site has {', '.join([BASE, *known])}")
    columns: dict[str, list[Change]] = {}
    for variant in variants:
        names = [variant] if variant in known else [name.strip() for name in variant.split("+")]
        columns[variant] = [*(Scenario(name) for name in names if name != BASE or name in known), *shared]
        common.load(site, columns[variant], quiet=variant != variants[0]).bench()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        results = simulate_all(loaded.path, columns, jobs)
    except KeyboardInterrupt:
        raise Failure("stopped before the runs were done") from None
    except BrokenExecutor:
        raise Failure("a run's process died; if memory is short, try fewer --jobs") from None
    if as_json:
        common.print_json({"site": loaded.scrub(loaded.name), "scenarios": results})
    else:
        _print(results)


def _print(results: dict[str, dict[str, Any]]) -> None:
    columns = [{"bought_kwh": r["kpi"]["electricity_kwh"] + r["kpi"]["fuel_kwh"], **r["kpi"]} for r in results.values()]
    rows = []
    for name in dict.fromkeys(name for column in columns for name in column):
        first, *others = (column.get(name) for column in columns)
        changes = [f" ({(value - first) / abs(first):+.1%})" if first and value is not None else "" for value in others]
        rows.append(
            (name, shown(first), *(shown(value) + change for value, change in zip(others, changes, strict=True)))
        )
    common.console().print(common.table(["KPI", *(f"{name}>" for name in results)], rows))
    if len({(result["start"], result["end"]) for result in results.values()}) > 1:
        common.note("note: these runs do not all cover the same time")
    for name, result in results.items():
        for alarm, message in result["alarms"].items():
            common.note(f"{name}: at the end, alarm {alarm} stands: {message}")
