"""Interlocks as a table of causes and effects, the alarms, and the guards on each output."""

from __future__ import annotations

from collections.abc import Iterator
from typing import get_args

from controller.reports.handover.parts import (
    NAME,
    Chapter,
    Matrix,
    Part,
    Section,
    Table,
    Text,
    alike,
    aside,
    in_runs,
    stacked,
    strong,
    with_like_rows_merged,
)
from controller.reports.handover.rulebook import Rulebook
from controller.scan.alarms import Severity, SiteAlarm
from controller.scan.interlocks import Interlock
from controller.scan.outputs.output import Output
from controller.scan.reasons.labels import spaced
from controller.scan.reasons.say import all_of
from controller.site.site import Site

_MOST_COLUMNS = 11
_INTERLOCKS = (
    "An interlock forces outputs, whatever the control or an operator asks for, and raises an alarm. "
    "Where two force the same output, the one with the lower number wins. The guards further down still count: an "
    "output that it starts waits for its rest to end, and no output runs without what it needs, such as a burner "
    "without its pump. Interlocks are software: "
    "they act only while Stoker runs and reaches the device, and do not replace hard-wired safety limits."
)
_BUILT_IN: dict[Severity, str] = {
    "critical": "a device does not answer; an output cannot be written, fails its proof, or is held by another "
    "system against an interlock; a step of the control has an error; the saved state is lost or cannot be written.",
    "warning": "a sensor has no good reading; a device reports a fault code; a unit, a plan or a disinfection has "
    "failed; prices or forecasts are out of date; a message or the history is not getting through; "
    "the nightly checks have found a fault.",
}
_UNTOLD = "No one is sent a message when an alarm rises. It shows only on the console, and to systems that read Stoker."


def _told(site: Site, severity: str) -> str:
    """The recipients that hear of an alarm of this severity."""
    ranks, keys = get_args(Severity), site.keys
    least = {name: each.least_severity for name, each in keys.notify.items() if each.alarms}
    names = [spaced(name) for name, each in least.items() if ranks.index(each) <= ranks.index(severity)]
    if keys.webhook and ranks.index(keys.webhook.least_severity) <= ranks.index(severity):
        names.append("the webhook")
    return all_of(names)


def _severity(site: Site, severity: str) -> str:
    told = _told(site, severity)
    return stacked(strong(severity) if severity == "critical" else severity, aside(told and f"to {told}"))


def _title(number: str, lock: Interlock, book: Rulebook) -> str:
    return f"{strong(number)} {strong(book.lock_label(lock))}"


def _cause(each: Interlock | SiteAlarm, book: Rulebook) -> str:
    return book.when(each.when) + f", for {book.say.time(each.delay)}" * bool(each.delay)


def _can_trip(lock: Interlock, book: Rulebook) -> bool:
    inputs = (book.say.term(each).constant for each in lock.when.inputs.values())
    holds = book.say.term(lock.when).constant
    return holds is None or bool(holds) or (lock.trip_on_bad and None in inputs)


def _matrices(locks: dict[str, Interlock], book: Rulebook) -> Iterator[Matrix]:
    """As many tables as it takes for each to fit across a page."""
    tables: list[dict[str, list[str]]] = [{}]
    for number, lock in locks.items():
        for start in range(0, len(lock.force), _MOST_COLUMNS):
            outputs = list(lock.force)[start : start + _MOST_COLUMNS]
            if len({*outputs}.union(*tables[-1].values())) > _MOST_COLUMNS:
                tables.append({})
            tables[-1][number] = outputs
    for table in tables:
        columns = list(dict.fromkeys(name for outputs in table.values() for name in outputs))
        rows = []
        for number, outputs in table.items():
            lock = locks[number]
            cells = [book.level(name, lock.force[name]) if name in outputs else "" for name in columns]
            at_once = aside("It starts outputs at once, and waits for nothing." * lock.immediate)
            rows.append([stacked(_title(number, lock, book), _cause(lock, book), at_once), *cells])
        yield Matrix([book.label(name) for name in columns], rows)


def _release(lock: Interlock, book: Rulebook) -> str:
    also = f", and {book.when(lock.release_when)}" if lock.release_when else ""
    latched = f" {strong('Latched:')} it must also be acknowledged." * lock.latch
    return f"when the cause has gone{also}.{latched}" + " Also when Stoker stops." * (not lock.hold_on_stop)


def _interlocks(book: Rulebook) -> Section:
    able = [lock for lock in book.program.interlocks if _can_trip(lock, book)]
    locks = {f"I{number}": lock for number, lock in enumerate(able, 1)}
    if not locks:
        return Section("Interlocks", [Text("This site has no interlocks.")])
    rows = [
        [
            _title(number, lock, book),
            _release(lock, book),
            "trips" if lock.trip_on_bad else "no trip",
            _severity(book.site, lock.severity),
            lock.advice,
        ]
        for number, lock in locks.items()
    ]
    columns = {"Interlock": 20, "It lets go": 30, "If its sensor is lost": 11, "Alarm": 11, "What to do": 28}
    return Section("Interlocks: cause and effect", [Text(_INTERLOCKS), *_matrices(locks, book), Table(columns, rows)])


def _rises(alarm: SiteAlarm, book: Rulebook) -> str:
    rule = book.rules.get(book.say.term(alarm.when).name)
    behind = aside(NAME.sub(r"\1", rule.text)) if rule and "\n" not in rule.text else ""
    return stacked(f"{_cause(alarm, book)}." + f" {strong('Latched')} until it is acknowledged." * alarm.latch, behind)


def _alarms(book: Rulebook) -> Section:
    rows = [
        [
            book.about(alarm.when.inputs, alarm.message or spaced(alarm.name)),
            _rises(alarm, book),
            _severity(book.site, alarm.severity),
            alarm.advice,
        ]
        for alarm in book.program.alarms
        if book.say.term(alarm.when).constant in (None, True)
    ]
    table = Table({"Message": 25, "It rises when": 37, "Alarm": 11, "What to do": 27}, with_like_rows_merged(rows))
    parts: list[Part] = [Text("These alarms only tell. They switch nothing."), table] if rows else []
    built_in = (f"- {strong(f'{severity}:')} {causes}" for severity, causes in _BUILT_IN.items())
    lead = "Stoker has these alarms on every site. The console gives advice with each."
    return Section("Alarms", [*parts, Text(stacked(lead, *built_in))])


def _recipients(book: Rulebook) -> Section:
    keys, time, lines = book.site.keys, book.say.time, []
    scope = {"info": "all alarms", "warning": "warnings and critical alarms", "critical": "critical alarms"}
    for name, each in keys.notify.items():
        wait = f" that stand unacknowledged for {time(each.after)}" * bool(each.after)
        again = f", and again every {time(each.remind)}" if each.remind else ""
        alarms = f"{scope[each.least_severity]}{wait}{again}" if each.alarms else "no alarms"
        report = " They get a report on the energy used each month." * each.monthly_report
        lines.append(f"- {strong(spaced(name))} is sent {alarms}.{report}")
    lines += [f"- {strong('A webhook')} is sent {scope[keys.webhook.least_severity]}."] if keys.webhook else []
    return Section(
        "Who is told", [Text(stacked("Every alarm shows on the console.", *lines or ["No one is sent a message."]))]
    )


def _guards(output: Output, book: Rulebook) -> str:
    rules, say, show = output.rules, book.say, output.point.show
    found = [f"runs only while {book.when(need)}" for need in output.requires]
    if proof := output.proof:
        found.append(f"must show within {say.time(proof.within)} that {book.when(proof.when)}, or an alarm rises")
    if rules.run_on and output.required_by:
        found.append(
            f"runs on for {say.time(rules.run_on)} after {say.names(o.point.name for o in output.required_by)}"
        )
    found += [f"runs for at least {say.time(rules.min_on)}"] * bool(rules.min_on)
    found += [f"rests for at least {say.time(rules.min_off)}"] * bool(rules.min_off)
    found += [f"starts at most {rules.max_starts_per_hour} times an hour"] * bool(rules.max_starts_per_hour)
    found += [f"never runs below {show(rules.least)}"] if rules.least else []
    found += [f"moves by {book.site.inventory.output_keys[output.point.name].ramp} at most"] * bool(rules.ramp)
    found += [f"is written at most every {say.time(rules.min_write_interval)}"] * bool(rules.min_write_interval)
    found += [f"is never on together with {say.name(output.opposite.point.name)}"] if output.opposite else []
    found += [f"is left alone while {say.when(output.local)}"] if output.local else []
    return book.about([output.point.name], " ".join(f"It {each}." for each in found))


def protection(book: Rulebook) -> Chapter:
    parts: list[Part] = [_interlocks(book), _alarms(book), _recipients(book)]
    outputs = sorted(book.program.outputs, key=lambda output: output.point.slot)
    guarded = alike(outputs, lambda output: _guards(output, book))
    if rows := [[in_runs(book.label(o.point.name) for o in same), text] for text, same in guarded.items() if text]:
        lead = Text(
            "Guards hold for the control and for an operator's override alike. An interlock or a change to the safe "
            "value may cut a run short, and does not wait for a ramp or for the limit on starts."
        )
        parts.append(
            Section("Guards and proofs", [lead, Table({"Output": 26, "Guards": 74}, with_like_rows_merged(rows))])
        )
    holds = "What protects the plant, what each alarm means, and who is told"
    return Chapter("Interlocks and alarms", holds, parts, [_UNTOLD] * (not _told(book.site, "critical")))
