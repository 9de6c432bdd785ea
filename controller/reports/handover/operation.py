"""The sequence of operation: first the gist with the settings and the times, and in an annex the rules in full."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby, islice

from controller.reports.handover.parts import (
    Chapter,
    Part,
    Section,
    Table,
    Text,
    alike,
    aside,
    counted,
    day_of,
    in_runs,
    stacked,
    strong,
    term,
    with_like_rows_merged,
)
from controller.reports.handover.rulebook import Group, Rule, Rulebook
from controller.reports.handover.saved import Saved
from controller.scan.adjustable import Adjustable, adjustables
from controller.scan.calendar import Calendar, from_wall_time, wall_time
from controller.scan.outputs.output import Output
from controller.scan.reasons.labels import listed
from controller.scan.reasons.say import all_of
from controller.scan.timetable import Timetable
from plant_models.foundation.dates import DAY_NAMES, day_in_words, parse_dates
from plant_models.foundation.units import FLAG

_HOW_TO_READ = (
    f"Words in {term('italics')} are points, settings and other steps, as the console labels them. "
    "Values are those in force. A step with no good input has no value, and its outputs go to their safe values, "
    "unless its rule says otherwise. Steps that do nothing on this site, or only pass a value on, are left out."
)
_MOST_EVENTS = 30
_MOST_NAMED = 10
_LONGEST_TITLE = 60


def _change(name: str, block: Adjustable, book: Rulebook, saved: Saved | None) -> str:
    """Who has changed a setting and when. Empty if the site file's value is in force."""
    if block.adjustment is None or saved is None:
        return ""
    events = (each for each in reversed(saved.events) if each.kind == "adjust" and each.subject == name and each.who)
    event = next(events, None)
    when = f" on {day_of(event.utc, book.site.keys.timezone)}" if event else ""
    return f"{strong('Changed')} by {event.who if event else 'an operator'}{when}."


def _setting_row(name: str, book: Rulebook, saved: Saved | None) -> list[str]:
    block = book.settings[name]
    view, change = block.view(), _change(name, block, book, saved)

    def shown(value: float | bool) -> str:
        return (
            FLAG.show(value)
            if isinstance(value, bool)
            else f"{round(value, 2 if abs(value) >= 1 else 5):g} {block.kind.symbol}".strip()
        )

    allowed = " to ".join(map(shown, view["range"])) if view["range"] else "on or off"
    origin = f"{change} The site file has {shown(view['default'])}." if change else "the site file"
    cells = [stacked(book.short_label(name), aside(block.description)), strong(shown(view["value"])), allowed, origin]
    return [book.about([name], cell) for cell in cells]


def _rules_table(rules: Sequence[Rule]) -> Table:
    rows = [[stacked(strong(rule.label), aside(rule.meaning)), rule.text] for rule in rules]
    return Table({"Step": 26, "Rule": 74}, with_like_rows_merged(rows))


def _rules_of(group: Group, book: Rulebook) -> list[Rule]:
    """A schedule that is only on or off needs no rule beside its hours."""
    rules = (book.rules[name] for name in group.members if name in book.rules)
    return [rule for rule in rules if book.runners[rule.name].block.drives or not _is_plain_schedule(rule.name, book)]


def _is_plain_schedule(name: str, book: Rulebook) -> bool:
    runner = book.runners[name]
    is_timed = bool(getattr(runner.block, "timetable", None)) or any(each.name == name for each in book.site.calendars)
    return is_timed and runner.block.kind.form == "flag" and not runner.inputs


def _without_own_name(text: str, group: Group) -> str:
    return re.sub(rf"(?<!\w){re.escape(group.label)}(?!\w)", "#", text)


def _joined(sections: Sequence[Section], twins: Mapping[str, Hashable]) -> list[Part]:
    """Give the sections with equal `twins` one heading. They only refer to an earlier one."""
    found: list[Part] = []
    for first, *others in alike(sections, lambda each: twins.get(each.title, id(each))).values():
        title = in_runs(each.title for each in (first, *others))
        if others and len(title) > _LONGEST_TITLE:
            found.append(Section(f"{first.title} and {len(others)} more", [Text(f"{title}."), *first.parts]))
        else:
            found.append(Section(title, first.parts))
    return found


def how_it_runs(book: Rulebook, saved: Saved | None) -> Chapter:
    sections, twins = list[Section](), dict[str, Hashable]()
    first_like: dict[str, Group] = {}
    for group in book.groups:
        settings = [_setting_row(name, book, saved) for name in group.members if name in book.settings]
        gist = book.about(group.members, stacked(*(f"- {book.in_words(each)}" for each in group.description)))
        rules = [] if gist else _rules_of(group, book)
        parts: list[Part] = [Text(gist)] * bool(gist)
        parts += [Table({"Setting": 36, "In force": 14, "Allowed": 20, "Set by": 30}, settings)] * bool(settings)
        parts += [_rules_table(rules)] * bool(rules)
        first = first_like.setdefault(_without_own_name(stacked(gist, *map(" ".join, settings)), group), group)
        if gist and first is not group:
            parts = [Text(f"The same as {strong(first.label)}, with separate settings of the same values.")]
            twins[group.label] = first.label
        title = "Rules and settings" if group is book.groups[-1] and not sections else group.label
        sections += [Section(title, parts)] * bool(parts)
    has_annex = any(group.description for group in book.groups)
    lead = (
        "This is the gist of each part of the plant. Where it differs from “The rules in full”, those count."
        if has_annex
        else _HOW_TO_READ
    )
    lead += " An operator can change each setting on the console, within its allowed range." * bool(book.settings)
    if not sections:
        lead = (
            "This site has no control rules. Its outputs stay at their safe values unless an operator overrides them."
        )
    changed = [
        book.label(name) for name, (_, block) in adjustables(book.program).items() if block.adjustment is not None
    ]
    notes = [f"Operators have changed {listed([*map(term, changed)])} from the site file."] if changed else []
    notes += (f"{term(book.label(n))}: {r.block.check_note}." for n, r in book.runners.items() if r.block.check_note)
    parts = [Text(lead), *_at_a_glance(book), *_times(book, saved), *_joined(sections, twins)]
    return Chapter(
        "How the plant runs", "The sequence of operation, with the settings and times in force", parts, notes
    )


def _at_a_glance(book: Rulebook) -> Iterator[Part]:
    """What bears on each output that no gist tells of."""
    told = {name for group in book.groups if group.description for name in group.members}

    def named(names: Iterable[str]) -> str:
        labels = [*map(book.label, names)]
        return in_runs(labels[:_MOST_NAMED]) + f", and {len(labels) - _MOST_NAMED} more" * (len(labels) > _MOST_NAMED)

    def cells(output: Output) -> tuple[str, ...]:
        assert output.runner is not None
        read = [output.runner.name, *book.reads(output.runner.name)]
        blocks = [name for name in read if name in book.runners]
        return (
            book.label(output.runner.name),
            named(name for name in read if name in book.site.points and not book.site.points[name].writable),
            named(name for name in blocks if name in book.settings or book.runners[name].block.is_schedule),
            in_runs(map(book.lock_label, output.interlocks)),
        )

    outputs = [each for each in book.program.outputs if each.runner and each.runner.name not in told]
    outputs.sort(key=lambda output: output.point.slot)
    rows = [
        [strong(in_runs(book.label(o.point.name) for o in same)), *row] for row, same in alike(outputs, cells).items()
    ]
    columns = {"Output": 18, "Set by": 16, "Which reads": 25, "And is adjusted by": 23, "Overruled by": 18}
    if rows:
        lead = Text("If an output does not do as you expect, look at these first.")
        yield Section("At a glance", [lead, Table(columns, with_like_rows_merged(rows))])


def _week(table: Timetable) -> str:
    days = zip(DAY_NAMES, (", ".join(map(str, hours)).replace("-", "\u2013") for hours in table.week), strict=True)
    runs = [(hours, [day[:3].title() for day, _ in run]) for hours, run in groupby(days, lambda day: day[1])]
    lines = (f"{' to '.join(dict.fromkeys((names[0], names[-1])))}: {hours}" for hours, names in runs if hours)
    return stacked(*lines).replace("Mon to Sun", "Daily").replace("00:00\u201324:00", "all day") or "no hours"


def _dates(calendars: Sequence[Calendar]) -> str:
    return all_of(
        term(each.label) if each.label else all_of(span.in_words() for span in each.dates) for each in calendars
    )


def _exceptions(table: Timetable) -> str:
    hours = ", ".join(map(str, table.holiday_hours)) or "off"
    only = f"Only during {_dates(table.dates)}." * bool(table.dates)
    return stacked(only, f"{hours} during {_dates(table.holidays)}." * bool(table.holidays))


def _origin(name: str, block: Adjustable, book: Rulebook, saved: Saved | None) -> str:
    return _change(name, block, book, saved) or "The site file." + " An operator can change it." * block.is_adjustable


def _times(book: Rulebook, saved: Saved | None) -> Iterator[Part]:
    blocks = {name: runner.block for name, runner in book.runners.items() if isinstance(runner.block, Adjustable)}
    rows = {
        name: (_week(block.timetable), _exceptions(block.timetable), _origin(name, block, book, saved))
        for name, block in blocks.items()
        if block.timetable and name in book.rules
    }
    in_order = sorted(rows, key=lambda name: not blocks[name].is_adjustable)
    schedules = []
    for cells, names in alike(in_order, rows.__getitem__).items():
        saying = blocks[names[0]].sayings[True] if len(names) == 1 else ""
        meaning = aside(saying and f"when {saying}")
        schedules.append([stacked(in_runs(map(book.label, names)), meaning), *cells])
    today, calendars = wall_time(datetime.now(book.site.keys.timezone).date()), []
    for each in book.site.calendars:
        block = blocks[each.name]
        spans = map(parse_dates, block.view()["value"])
        dates = stacked(*(span.in_words() + ", every year" * span.yearly for span in spans))
        events = [
            f"{_wall_day(event.start)} to {_wall_day(event.end - 1)}: {event.title}"
            for event in islice(each.make().edition.events(today), _MOST_EVENTS)
        ]
        feed = "It also has the events of a calendar file or service, which may change." * bool(each.source)
        origin = _origin(each.name, block, book, saved)
        calendars.append([book.label(each.name), stacked(dates, feed, *events) or "no dates", origin])
    parts: list[Part] = [Text(f"Times are local times in {book.site.keys.timezone}.")]
    parts += [Table({"Schedule": 30, "Hours": 26, "Exceptions": 20, "Set by": 24}, schedules)] * bool(schedules)
    parts += [Table({"Calendar": 30, "Dates": 46, "Set by": 24}, calendars)] * bool(calendars)
    if schedules or calendars:
        yield Section("Schedules and calendars", parts)


def _wall_day(wall: float) -> str:
    return day_in_words(from_wall_time(wall))


def rules_in_full(book: Rulebook) -> Chapter | None:
    """The rules of the groups that have a gist. One that is much like an earlier one has only its differences."""
    sections, twins = list[Section](), dict[str, Hashable]()
    originals: list[tuple[Group, dict[str, str]]] = []
    for group in (each for each in book.groups if each.description):
        rules = {_without_own_name(rule.label, group): rule for rule in _rules_of(group, book)}
        texts = {label: _without_own_name(rule.text, group) for label, rule in rules.items()}
        first, theirs = max(originals, key=lambda each: len(each[1].items() & texts.items()), default=(group, {}))
        parts: list[Part] = []
        if 2 * len(theirs.items() & texts.items()) > len(texts):
            rules = {label: rule for label, rule in rules.items() if theirs.get(label) != texts[label]}
            names = {_without_own_name(r.label, first): book.label(r.name) for r in _rules_of(first, book)}
            lacks = [
                term(label.replace("#", first.label))
                for label, name in names.items()
                if label not in texts and name.startswith(first.label)
            ]
            lead = f"The same rules as {strong(first.label)}, with its own points and settings."
            lead += f" It has no {', no '.join(lacks)}." * bool(lacks)
            parts.append(Text(lead + f" It differs in {counted(len(rules), 'step')}:" * bool(rules)))
            twins[group.label] = lead, *((label, texts[label]) for label in rules)
        else:
            originals.append((group, texts))
        parts += [_rules_table([*rules.values()])] * bool(rules)
        sections += [Section(group.label, parts)] * bool(parts)
    holds = "Every step of the control, for whoever works on it next"
    return Chapter("The rules in full", holds, [Text(_HOW_TO_READ), *_joined(sections, twins)]) if sections else None
