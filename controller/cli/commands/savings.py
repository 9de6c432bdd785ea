"""`stoker savings`."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli import flags, log_flags
from controller.cli.flags import option, with_flags
from controller.cli.output_files import Report, drafts, inputs_of
from controller.cli.terminal import Failure, console, note, print_json, table
from controller.runtime.log_lines import printable
from plant_models.foundation.units import NUMBER, TIME, find_unit, parse_unit, to_si

if TYPE_CHECKING:
    from controller.studies.savings.study import Savings
    from controller.trials.design import Design

_LOG_FLAGS = {name: flag for name, flag in log_flags.LOG_FLAGS.items() if name not in ("column", "every")}
_RATE = re.compile(rf"\s*([^\d\s.]*)\s*({NUMBER})\s*([^\d,]*?)\s*(?:(?:/|\bper\b)\s*(.+?))?\s*")


@with_flags(_LOG_FLAGS | flags.SITE_CHANGES | log_flags.ROW_FLAGS, after="title")
def savings(
    context: typer.Context,
    arguments: log_flags.SiteAndLogs = None,
    energy: Annotated[
        list[str] | None,
        option("--energy", "COLUMN", "The use in each row, a counter or a power. Repeat it for a sum."),
    ] = None,
    outdoor: Annotated[str | None, option("--outdoor", "COLUMN", "The outdoor temperature.")] = None,
    arm: Annotated[str | None, option("--arm", "COLUMN", "1 under the new control, and 0 under the old.")] = None,
    change: Annotated[str | None, option("--change", "DATE", "Compare with the year before this day.")] = None,
    wash_out: Annotated[
        str | None, option("--wash-out", "DURATION", "Leave out this long after each change of the arm.")
    ] = None,
    plan: Annotated[
        str | None, option("--plan", "SAVING", "Say how long a trial would take to show this saving, such as 10%.")
    ] = None,
    period: Annotated[str | None, option("--period", "DURATION", "With --plan: the length of each turn.")] = None,
    energy_is: Annotated[
        Literal["use", "counter", "power"] | None,
        typer.Option("--energy-is", help="What --energy holds. By default its unit and values tell."),
    ] = None,
    outdoor_log: Annotated[
        Path | None, option("--outdoor-log", "FILE", "Take --outdoor from this log of days or hours, as for bills.")
    ] = None,
    price: Annotated[str | None, option("--price", "PRICE", "Such as '0.09 EUR/kWh', to give the money saved.")] = None,
    co2: Annotated[str | None, option("--co2", "FACTOR", "Such as '0.2 kg/kWh', to give the CO₂ saved.")] = None,
    as_json: flags.AsJson = False,
    report: Report = None,
    title: Annotated[str | None, option("--title", "TEXT", "The report's title, such as the building's name.")] = None,
) -> None:
    """Measure a saving in a log or a history: from the arms of a trial, or against the weather before a change."""
    from controller.history.schema import history_path
    from controller.runtime.state.database import StoreError
    from controller.studies.savings import study
    from controller.studies.savings.ledger import read_history
    from controller.studies.savings.logs import Columns, read_log
    from controller.studies.savings.measured import CO2, COST, ENERGY
    from controller.studies.savings.plan import plan_in_words, plan_trial

    if sum(map(bool, (arm, change, plan))) > 1:
        raise ValueError("give one of --arm for a trial, --change for one change, and --plan for a trial to come")
    if (period and not plan) or (plan and report):
        raise ValueError("--period goes with --plan; leave it out" if not plan else "--plan writes no --report")
    if wash_out and change:
        raise ValueError("--wash-out goes with --arm; leave it out")
    washed, planned = _duration(wash_out or "0", "--wash-out"), _planned(plan, period, wash_out) if plan else None
    site, paths = log_flags.site_and_logs(context, arguments or ())
    source = log_flags.source_of(context, site, paths)
    if not (arm or change or plan or source.history):
        raise ValueError("give --arm COLUMN for a trial, or --change DATE to compare with the year before that day")
    inputs = (inputs_of(site) if site else {}) | dict.fromkeys([*source.paths, *filter(None, [outdoor_log])], "a log")
    with drafts({"--report": report}, inputs) as files:
        columns = Columns(energy or (), outdoor, arm, energy_is, outdoor_log)
        try:
            needs_arm = not (change or plan)
            measured = read_history(source, columns, needs_arm) if source.history else read_log(source, columns)
        except StoreError as error:
            raise Failure(str(error)) from None
        last = float(measured.rates[ENERGY].edges[-1])
        span = (
            measured.clock.moment(source.start, "--from", last) if source.start else -math.inf,
            measured.clock.moment(source.end, "--to", last) if source.end else math.inf,
        )
        if planned:
            made = plan_trial(measured, span, *planned)
            print_json(made) if as_json else print(plan_in_words(made))
            return
        if change:
            found = study.by_baseline(measured, measured.clock.moment(change, "--change", last), span)
        else:
            found = study.by_arms(measured, span, washed)
        given = {COST: price, CO2: co2}
        unit = measured.units[ENERGY]
        found = study.with_rates(found, {name: _rate(text, name == COST, unit) for name, text in given.items() if text})
        if source.history and source.history == history_path(source.history.parent, "emulated"):
            found.warnings.insert(0, "These figures are from an emulated plant, and are no measurements.")
        if measured.counts:
            found.warnings.append(study.FIXED_SAMPLE)
        for draft in files.values():
            from controller.reports.savings import savings_page

            draft.file.write(savings_page(found, title or (site.name if site else ""), source.paths).html())
            draft.keep(whole=True)
    if as_json:
        print_json(found.document())
    else:
        _print(found)


def _planned(saving: str, period: str | None, wash_out: str | None) -> tuple[Design, float]:
    from controller.trials.design import PERIOD, WASH_OUT, Design
    from plant_models.foundation.declarations import Mistake

    if not ((match := re.fullmatch(rf"\s*({NUMBER})\s*%\s*", saving)) and 0.1 <= float(match[1]) < 100):
        raise ValueError("--plan: write the saving as a percentage from 0.1 to under 100, such as 10%")
    times = _duration(period or PERIOD, "--period"), _duration(wash_out or WASH_OUT, "--wash-out")
    try:
        return Design.of(*times), float(match[1]) / 100
    except Mistake as error:
        raise ValueError(f"--period and --wash-out: {error}") from None


def _duration(text: str, flag: str) -> float:
    try:
        if (seconds := 0.0 if text == "0" else to_si(text, TIME, "d")) >= 0:
            return seconds
    except ValueError:
        pass
    raise ValueError(f"{flag}: write a duration, such as 1d or 12h")


def _rate(text: str, is_price: bool, unit: str) -> tuple[float, str]:
    """A price or a CO₂ factor for each `unit` of the use, and the unit of what it gives."""
    from plant_models.foundation.money import find_money

    flag, example = ("--price", "0.09 EUR") if is_price else ("--co2", "0.2 kg")
    mend = f"write it as '{example}/{unit}'" if unit else f"write it as '{example}', for each unit of the use"
    if not (match := _RATE.fullmatch(text[:80])):
        raise ValueError(f"{flag}: '{text[:40]}' cannot be read; {mend}")
    name, rate, per = match[1] or match[3], float(match[2]), match[4] or unit
    if per != unit:
        own, wanted = find_unit(per), find_unit(unit)
        if not (own and wanted and own.kind == wanted.kind):
            raise ValueError(f"{flag}: it is for each {per}, but the use is in {unit or 'no unit'}; {mend}")
        rate *= wanted.gain / own.gain
    if is_price:
        money = find_money(name)
        if money and money.share != 1:
            return rate * money.share, money.codes[0] if len(money.codes) == 1 else ""
        return rate, name
    if not (mass := find_unit(name or "kg", parse_unit("kg").kind)):
        raise ValueError(f"{flag}: '{name}' is no mass; {mend}")
    return rate * mass.gain, "kg"


def _print(found: Savings) -> None:
    from controller.reports import savings as words

    screen, result = console(), found.document()
    screen.print(printable(words.finding(result)), end="\n\n")
    if rows := words.amount_rows(result):
        screen.print(table([words.AMOUNTS[0], *(f"{heading}>" for heading in words.AMOUNTS[1:])], rows), "")
    for line in words.basis(found):
        screen.print(printable(line))
    for text in result["warnings"]:
        screen.print("\nWarning:", printable(text))
    for text in result["notes"]:
        note(f"note: {text}")
