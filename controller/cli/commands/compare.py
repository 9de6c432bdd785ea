"""`stoker compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli import flags
from controller.cli.flags import option, with_flags
from controller.cli.output_files import Report, conditions, drafts, inputs_of
from controller.cli.progress import Stop, progress
from controller.cli.terminal import Failure, console, note, print_json, shown, table
from controller.runtime.log_lines import printable

if TYPE_CHECKING:
    from controller.simulation.bills import Figures
    from controller.simulation.wording import Wording
    from controller.site.reading.document import Change
    from controller.site.sections.economics import EconomicsKeys
    from controller.site.site import Site
    from controller.studies.comparison.compare import Comparison, Run, Variant


@with_flags(flags.PERIOD | flags.PLANT_CHANGES, after="jobs")
def compare(
    context: typer.Context,
    site: flags.SiteArgument,
    variants: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...",
            help="Scenarios or other sites, one for each column. Join scenarios with +. `base` is the site itself.",
        ),
    ] = None,
    baseline: Annotated[
        str | None, option("--baseline", "SCENARIO", "The column to count savings against. By default, the first.")
    ] = None,
    days: Annotated[
        list[str] | None, option("--days", "SCENARIO=N", "Build a year from typical days: N of this one. Repeatable.")
    ] = None,
    jobs: flags.Jobs = None,
    as_json: flags.AsJson = False,
    csv: Annotated[Path | None, option("--csv", "FILE", "Write the table as CSV.")] = None,
    report: Report = None,
) -> None:
    """Simulate scenarios in parallel, and show them side by side with their savings against the baseline.

    --scenario and --set apply to every column, after the column's own scenarios. With no SCENARIO argument, each
    --scenario is a column instead. If all the columns are other sites, SITE is the first. With `economics.capital_cost`
    or --days, the table also has the yearly cost and the payback time. With `economics.discount_rate`, it has the net
    present value.
    """
    with Stop() as stop:
        from controller.simulation.wording import Wording
        from controller.site.reading.document import BASE, Scenario
        from controller.studies.comparison.compare import Comparison, finished_columns, other_site, parse_days

        shared, names = flags.changes_of(context), variants or list(context.params["scenario"] or ())
        if not variants:
            shared = [change for change in shared if not isinstance(change, Scenario)]
        if baseline is not None and baseline not in names:
            names = [baseline, *names]
        elif not variants and len(names) == 1:
            names = [BASE, *names]
        counts, loaded = parse_days(days or ()), flags.load(site, [], quiet=True)
        of_other_sites = [other_site(name, loaded.keys.scenarios) is not None for name in names]
        if names and all(of_other_sites) and str(site) not in names:
            names = [str(site), *names] if other_site(str(site), loaded.keys.scenarios) else [BASE, *names]
        runs_wanted, economics, wordings, warnings, inputs = _variants(loaded, names, counts, shared, stop)
        with drafts({"--csv": csv, "--report": report}, inputs) as files:
            runs = _run(runs_wanted, jobs, report is not None, stop)
            if not (results := finished_columns(names, counts, runs)):
                raise stop.exit("stopped before any run was done" if not runs else "stopped before any column was done")
            comparison = Comparison(results, baseline or names[0], economics, Wording.shared(wordings))
            unfinished = [name for name in names if name not in results]
            stopped = f"stopped before these were done: {', '.join(unfinished)}"
            if csv:
                comparison.write_csv(files["--csv"].file)
            if report:
                from controller.reports.comparison import comparison_page

                recordings = {name: kept for name in comparison.runs() if (kept := runs[name].recording)}
                changed = [loaded.scrub(text) for text in conditions(context, scenarios=bool(variants))]
                warnings += [f"The comparison was {stopped}."] if unfinished else []
                page = comparison_page(loaded.scrub(loaded.name), comparison, recordings, changed, warnings)
                files["--report"].file.write(page.html())
            for draft in files.values():
                draft.keep(whole=not unfinished)
    if as_json:
        document = {"baseline": comparison.baseline, "scenarios": comparison.results, "savings": comparison.savings()}
        document |= {"savings_in_detail": comparison.breakdowns()}
        document |= {"economics": comparison.appraisal()} if comparison.appraisal() else {}
        print_json({"site": loaded.scrub(loaded.name), **document} | ({"stopped_early": True} if unfinished else {}))
    else:
        _print(comparison)
    for caveat in comparison.caveats():
        note(f"note: {caveat}")
    for name, result in comparison.runs().items():
        for alarm, message in result["alarms"].items():
            note(f"{name}: at the end, alarm {alarm} stands: {message}")
    if unfinished:
        raise stop.exit(stopped)


def _variants(
    site: Site, columns: Sequence[str], days: Mapping[str, float], shared: Sequence[Change], stop: Stop
) -> tuple[dict[str, Variant], dict[str, EconomicsKeys], list[Wording], list[str], dict[Path, str]]:
    """Check every run before any starts. Return the runs, their `economics` and wordings, the warnings and inputs."""
    from controller.simulation.wording import Wording
    from controller.site.reading.document import BASE
    from controller.studies.comparison.compare import run_name, variant

    known = site.keys.scenarios
    if len(set(columns)) < max(2, len(columns)):
        choices = ", ".join([BASE, *known])
        raise ValueError(f"name two or more different scenarios or sites to compare; this site has {choices}")
    each_day: Sequence[str | None] = list(days) if days else (None,)
    variants, economics, wordings, inputs = {}, {}, [], inputs_of(site)
    warnings: dict[str, None] = {}
    for column, day in product(columns, each_day):
        found = variants[run_name(column, day)] = variant(column, site.path, known, day, shared)
        if not stop.asked:
            changed = flags.load(found.path, found.changes, quiet=True)
            changed.bench()
            inputs |= inputs_of(changed)
            economics[column] = changed.keys.economics
            wordings.append(Wording.of(changed))
            warnings |= dict.fromkeys(map(str, changed.warnings))
    if len(currencies := sorted({each.currency for each in wordings} - {""})) > 1:
        warnings[f"the columns' costs are in {' and '.join(currencies)}, and are compared without conversion"] = None
    for warning in warnings:
        note(f"warning: {warning}")
    return variants, economics, wordings, list(warnings), inputs


def _run(variants: dict[str, Variant], jobs: int | None, record: bool, stop: Stop) -> dict[str, Run]:
    from controller.studies.comparison.compare import WorkerDiedError, simulate_all

    with progress(list(variants)) as show:

        def go_on(done: Mapping[str, float]) -> bool:
            show(done)
            return not stop.asked

        try:
            return simulate_all(variants, jobs, record, go_on)
        except WorkerDiedError as error:
            raise Failure(f"the process that ran {error} died; if memory is short, try fewer --jobs") from None


def _print(comparison: Comparison) -> None:
    """Print the table of KPIs and savings, and then each column's savings by carrier and by year."""
    from controller.reports.formatting import kpi_remark
    from controller.studies.comparison.breakdown import carrier_rows, tells_more, year_rows

    wording = comparison.wording
    rows = [[name, *cells, kpi_remark(name, wording)] for name, cells in _rows(comparison)]
    console().print(table(["KPI", *(f"{printable(name)}>" for name in comparison.results), ""], rows))
    for name, saved in comparison.breakdowns().items() if tells_more(comparison.results) else ():
        for found in filter(None, (carrier_rows(saved), year_rows(saved))):
            figures = (", ".join(filter(None, (figure, kpi_remark(figure, wording)))) for figure in found[0][1])
            headings = [f"saved by {printable(name)}", *(f"{figure}>" for figure in figures)]
            console().print("", table(headings, [[label, *map(shown, own.values())] for label, own in found]))


def _rows(comparison: Comparison) -> Iterator[tuple[str, list[str]]]:
    """The name and the cells of each KPI, saving and yearly figure."""
    from controller.studies.comparison.economics import never_comes

    def against_baseline(cells: Mapping[str, str]) -> list[str]:
        return ["baseline" if name == comparison.baseline else cell for name, cell in cells.items()]

    def with_change(kpi: str, row: Figures, name: str) -> str:
        share, more = comparison.change(kpi, row, name), comparison.difference(row, name)
        change = f" ({share:+.1%})" if share is not None else f" ({'+' * (more > 0)}{shown(more)})" if more else ""
        return shown(row[name]) + change

    for kpi, row in comparison.kpis().items():
        yield kpi, [with_change(kpi, row, name) for name in row]
    saved, discomfort, appraisal = comparison.saved(), comparison.discomfort(), comparison.appraisal()
    for kpi, (amount, share) in comparison.measures().items():
        shares = {name: comparison.shown_share(kpi, name) for name in comparison.results}
        yield amount, against_baseline({name: shown(value) for name, value in saved[amount].items()})
        yield share, against_baseline({name: "-" if v is None else f"{v:.1%}" for name, v in shares.items()})
    if discomfort.get(comparison.baseline) is not None:
        added = {name: shown(comparison.difference(discomfort, name) or 0) for name in discomfort}
        yield "discomfort_added_kh", against_baseline(added)
    for figure, row in comparison.yearly().items():
        cells = {name: "never" if never_comes(figure, appraisal[name]) else shown(v) for name, v in row.items()}
        cells |= {name: f"{100 * v:g}%" for name, v in row.items() if figure == "discount_rate" and v is not None}
        yield figure, list(cells.values())
