"""The records of a state folder: disinfections and the like, and the point-to-point check."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from controller.reports.handover.parts import (
    Chapter,
    Part,
    Section,
    Signatures,
    Table,
    Text,
    aside,
    counted,
    day_of,
    stacked,
    strong,
    term,
)
from controller.reports.handover.points import numbers
from controller.reports.handover.rulebook import Rulebook
from controller.reports.handover.saved import Saved
from controller.reports.handover.units import as_electric
from controller.runtime.state.point_checks import PointCheck, Shown, Standing
from controller.scan.block import Runner
from controller.scan.reasons.labels import listed
from controller.scan.reasons.say import all_of
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import FLAG

NOT_LIVE = {
    "emulated": "The settings and records here come from an emulated plant. They prove nothing about the real one.",
    "shadow": "The settings and records here come from a shadow run, in which Stoker watched and controlled nothing.",
}
_RESULTS = {"pass": "passed", "fail": "failed", "skip": "skipped"}
_UNCHECKED, _OUTDATED = "not checked", "changed since its check"


def _caution(saved: Saved) -> list[Part]:
    return [Text(NOT_LIVE[saved.mode], is_warning=True)] if saved.mode in NOT_LIVE else []


def _entries(runner: Runner, book: Rulebook, saved: Saved) -> list[tuple[float, str]]:
    """A block's records in the history, and its latest from the saved state if the history lacks that."""
    label = book.labels.of(runner.name).removesuffix(f" [{runner.name}]")
    events = (each for each in saved.events if each.kind == "record" and each.subject == runner.name)
    found = [(each.utc, each.text.removeprefix(f"{label} ")) for each in events]
    latest = saved.blocks.get(runner.name, {}).get("record")
    if isinstance(latest, dict) and latest.keys() >= {"utc", "text"}:
        found += [(latest["utc"], latest["text"])] * (not any(text.endswith(latest["text"]) for _, text in found))
    return sorted(found)


def _gaps(runner: Runner, book: Rulebook, times: list[float]) -> Iterator[tuple[float, str]]:
    every = runner.block.record_interval
    if every and (interval := book.set_value(every)):
        for start, end in pairwise(times):
            if end - start > interval + DAY:  # a run may end at any time within its window
                span = f"{counted(int((end - start) // DAY), 'day')} from {day_of(start, book.site.keys.timezone)}"
                yield start + interval, f"{strong('Missed:')} there is no record in the {span}."


def _log(runner: Runner, book: Rulebook, saved: Saved) -> tuple[Section, str]:
    zone, label, entries = book.site.keys.timezone, book.label(runner.name), _entries(runner, book, saved)
    alarms = {a.name for a in book.program.alarms if any(n.partition(".")[0] == runner.name for n in a.when.inputs)}
    rows = [(e.utc, f"{strong('Alarm:')} {e.text}") for e in saved.events if e.kind == "alarm" and e.subject in alarms]
    first = [each.utc for each in saved.events[:1] if not entries or each.utc < entries[0][0]]
    ends = [saved.until] if saved.until else []
    gaps = list(_gaps(runner, book, [*first, *(utc for utc, _ in entries), *ends]))
    rows += gaps + [
        (utc, f"{strong('failed')}{text[6:]}" if text.startswith("failed") else text) for utc, text in entries
    ]
    read = dict.fromkeys(book.say.term(each).name for each in runner.inputs)
    behind = (book.rules[name] for name in read if name in book.rules and not book.runners[name].block.is_schedule)
    parts: list[Part] = [Text(book.rules[runner.name].text)] if runner.name in book.rules else []
    parts += [Text(f"{term(rule.label)}: {rule.text}") for rule in behind]
    table = Table({"Date": 16, "Record": 84}, [[day_of(utc, zone), text] for utc, text in sorted(rows)])
    parts.append(table if rows else Text("Nothing has been recorded yet."))
    note = f"{term(label)} {entries[-1][1]}." if entries else f"{term(label)} has no record yet."
    return Section(label, parts), note + f" Its log has {counted(len(gaps), 'gap')}." * bool(gaps)


def logs(book: Rulebook, saved: Saved) -> Chapter | None:
    found = [_log(runner, book, saved) for runner in book.runners.values() if runner.block.keeps_records]
    until = f" The history ends on {day_of(saved.until, book.site.keys.timezone, clock=True)}." if saved.until else ""
    parts = [*_caution(saved), Text(f"Stoker writes these records itself.{until}"), *(section for section, _ in found)]
    holds = all_of(section.title for section, _ in found[:3]) + ", and others" * (len(found) > 3)
    return Chapter("Records", f"The log of {holds}", parts, [note for _, note in found]) if found else None


def _shown(value: Shown, unit: str) -> str:
    if isinstance(value, bool):
        return FLAG.show(value)
    return (
        f"{value:.6g} {unit.replace('degC', '°C').replace('degF', '°F')}".strip()
        if isinstance(value, float)
        else value or "nothing"
    )


def _evidence(check: PointCheck) -> str:
    lines = []
    for test in check.tests:
        line = f"set to {_shown(test.asked, check.unit)}"
        line += f", held at {_shown(test.command, check.unit)}" * (test.command != test.asked)
        line += f" ({test.held_back})" * bool(test.held_back)
        line += f", read back {_shown(test.read_back, check.unit)}" * (test.read_back is not None)
        lines.append(line + {True: ", proved", False: ", not proved", None: ""}[test.proof])
    if not check.tests:
        lines.append(f"read {_shown(check.reading, check.unit)}" + f" ({check.problem})" * bool(check.problem))
        lines[-1] += "; not test-driven" * (check.command is not None)
    lines[-1] += f"; reference {_shown(check.reference, check.unit)}" * (check.reference is not None)
    return stacked(*lines)


def _result(standing: Standing | None) -> str:
    return _UNCHECKED if standing is None else _OUTDATED if standing.outdated else _RESULTS[standing.check.result]


def _check_cells(standing: Standing | None, book: Rulebook) -> list[str]:
    result, zone = _result(standing), book.site.keys.timezone
    if standing is None:
        return [result.capitalize(), "", "", ""]
    check = standing.check
    who = stacked(check.who, aside(day_of(check.time.timestamp(), zone, clock=True)))
    return [
        strong(result.upper() if result == "failed" else result),
        book.in_units(as_electric(_evidence(check))),
        who,
        " ".join(check.note.split()),
    ]


def checks(book: Rulebook, saved: Saved) -> Chapter:
    site, number = book.site, numbers(book.site)
    standing = saved.checks.standing(site, saved.mode)
    rows = [[str(number[name]), strong(book.label(name)), *_check_cells(each, book)] for name, each in standing.items()]
    tally = Counter(map(_result, standing.values()))
    results = (f"{tally[each]:,} {each}" for each in (*_RESULTS.values(), _OUTDATED, _UNCHECKED) if tally[each])
    summary = f"Point-to-point check of {counted(len(standing), 'point')}: {all_of(results)}."
    if failed := [term(book.label(name)) for name, each in standing.items() if _result(each) == "failed"]:
        summary += f" {strong('Failed:')} {listed(failed)}."
    parts = [*_caution(saved), Text(f"{summary} The table has each point's latest result.")]
    if others := sum(check.mode != saved.mode for check in saved.checks.checks):
        parts.append(
            Text(f"Only checks in a {saved.mode} run count here. That leaves out {counted(others, 'result')}.")
        )
    if saved.checks.unreadable:
        parts.append(
            Text(f"{counted(saved.checks.unreadable, 'line')} of the record could not be read.", is_warning=True)
        )
    columns = {"No.": 5, "Point": 28, "Result": 12, "What was seen": 23, "Who and when": 16, "Note": 16}
    parts.append(Table(columns, rows, is_verbatim=True, is_form=True))
    parts.append(Signatures("The points were checked as recorded above.", ["Checked by", "Witnessed by"]))
    return Chapter(
        "Point-to-point check", "Who checked each sensor and output, when, and with what result", parts, [summary]
    )
