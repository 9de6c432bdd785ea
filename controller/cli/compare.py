"""`stoker compare`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from csv import writer
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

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
from controller.cli.outputs import Report, conditions, drafts
from controller.cli.progress import Stop, progress
from controller.runtime.logs import printable

if TYPE_CHECKING:
    from controller.site.document import Change
    from controller.site.site import Site
    from controller.studies.compare import Comparison, Run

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
    baseline: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="What savings are counted against. By default, the first column."),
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
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the side-by-side table.")] = None,
    report: Report = None,
) -> None:
    """Simulate scenarios in parallel, and print them side by side, with what each saves against the baseline.

    --scenario and --set apply to every column, after the column's own scenarios. With no SCENARIO
    argument, each --scenario is a column instead.
    """
    with Stop() as stop:
        from controller.site.document import Scenario
        from controller.studies.compare import Comparison

        shared, names = common.changes_of(context), variants or scenario or []
        if not variants:
            shared = [change for change in shared if not isinstance(change, Scenario)]
        if baseline is not None and baseline not in names:
            names = [baseline, *names]
        elif not variants and len(names) == 1:
            names = [BASE, *names]
        loaded = common.load(site, [], quiet=True)
        inputs = {"the site file": loaded.path, "the weather file": weather}
        with drafts({"--csv": csv, "--report": report}, inputs) as files:
            columns, warnings = _columns(loaded, names, shared, stop)
            runs = _run(loaded.path, columns, jobs, report is not None, stop)
            if not runs:
                raise stop.exit("stopped before any run was done")
            comparison = Comparison({name: run.result for name, run in runs.items()}, baseline or names[0])
            unfinished = [name for name in names if name not in runs]
            stopped = f"stopped before these were done: {', '.join(unfinished)}"
            if csv:
                _write_table(comparison, files["--csv"].file)
            if report:
                from controller.studies.report.comparison import comparison_page

                recordings = {name: run.recording for name, run in runs.items() if run.recording}
                changed = [loaded.scrub(text) for text in conditions(context, scenarios=bool(variants))]
                warnings += [f"The comparison was {stopped}."] if unfinished else []
                page = comparison_page(loaded.scrub(loaded.name), comparison, recordings, changed, warnings)
                files["--report"].file.write(page.html())
            for draft in files.values():
                draft.keep(whole=not unfinished)
    if as_json:
        document = {"baseline": comparison.baseline, "scenarios": comparison.results, "savings": comparison.savings()}
        common.print_json(
            {"site": loaded.scrub(loaded.name), **document} | ({"stopped_early": True} if unfinished else {})
        )
    else:
        _print(comparison)
    for caveat in comparison.caveats():
        common.note(f"note: {caveat}")
    for name, result in comparison.results.items():
        for alarm, message in result["alarms"].items():
            common.note(f"{name}: at the end, alarm {alarm} stands: {message}")
    if unfinished:
        raise stop.exit(stopped)


def _columns(
    site: Site, variants: Sequence[str], shared: Sequence[Change], stop: Stop
) -> tuple[dict[str, list[Change]], list[str]]:
    """The changes of each column, all checked before any of them runs, and the warnings that they gave."""
    from controller.site.document import Scenario

    known = site.keys.scenarios
    if len(set(variants)) < max(2, len(variants)):
        raise ValueError(f"name two or more different scenarios to compare; this site has {', '.join([BASE, *known])}")
    columns: dict[str, list[Change]] = {}
    warnings: dict[str, None] = {}
    for variant in variants:
        names = [variant] if variant in known else [name.strip() for name in variant.split("+")]
        columns[variant] = [*(Scenario(name) for name in names if name != BASE or name in known), *shared]
        if not stop.asked:
            changed = common.load(site.path, columns[variant], quiet=True)
            changed.bench()
            warnings |= dict.fromkeys(map(str, changed.warnings))
    for warning in warnings:
        common.note(f"warning: {warning}")
    return columns, list(warnings)


def _run(path: Path, columns: dict[str, list[Change]], jobs: int | None, record: bool, stop: Stop) -> dict[str, Run]:
    from controller.studies.compare import WorkerDiedError, simulate_all

    with progress(list(columns)) as show:

        def go_on(done: Mapping[str, float]) -> bool:
            show(done)
            return not stop.asked

        try:
            return simulate_all(path, columns, jobs, record, go_on)
        except WorkerDiedError as error:
            raise Failure(f"the process that ran {error} died; if memory is short, try fewer --jobs") from None


def _print(comparison: Comparison) -> None:
    rows = []
    for kpi, row in comparison.kpis().items():
        changes = {name: comparison.change(row, name) for name in row}
        rows.append(
            [kpi, *(shown(row[name]) + ("" if by is None else f" ({by:+.1%})") for name, by in changes.items())]
        )
    for figure, row in comparison.saved().items():
        cells = {
            name: f"{v:.1%}" if v is not None and figure.endswith("_share") else shown(v) for name, v in row.items()
        }
        rows.append([figure, *("baseline" if name == comparison.baseline else cell for name, cell in cells.items())])
    common.console().print(common.table(["KPI", *(f"{printable(name)}>" for name in comparison.results)], rows))


def _write_table(comparison: Comparison, file: TextIO) -> None:
    from controller.studies.series import as_text

    table = writer(file)
    table.writerow(["kpi", *map(as_text, comparison.results)])
    for name, row in (*comparison.kpis().items(), *comparison.saved().items()):
        table.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in (name, *row.values())])
