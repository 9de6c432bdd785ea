"""What each lost device or sensor does, and what happens when Stoker stops."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from controller.reports.handover.parts import (
    Chapter,
    Part,
    Section,
    Table,
    Text,
    alike,
    in_runs,
    stacked,
    strong,
    term,
    with_like_rows_merged,
)
from controller.reports.handover.rulebook import Rulebook
from controller.scan.adjustable import adjustables
from controller.scan.outputs.output import Output
from controller.scan.reasons.labels import listed, spaced
from controller.scan.reasons.say import all_of
from controller.site.templates.places import Brought
from controller.studies.failures.losses import Loss, Losses
from controller.studies.failures.model import Model
from plant_models.foundation.declarations import Problem

_LEAD = (
    "A lost device or sensor raises an alarm. The table shows how each loss leaves the outputs once all delays are "
    "over. It is worked out from the rules with the settings in force, and is no record of a test. Control that "
    "carries on may do so badly, so have the fault mended."
)
_STOPPED = (
    "When Stoker is stopped in good order, it first sets the outputs as below. From then on nothing is controlled, and "
    "no interlock acts."
)
_CUT_OFF = (
    "If Stoker's computer or its network fails, Stoker can set nothing. Each output stays as its device leaves it."
)
_NO_HEAT, _AT_TIMES = "Stoker cannot run the heating.", "At times, Stoker cannot run the heating."
_STOPPING = ("out_of_reach", "blocked")
_TOLD_AS_ONE = ("out_of_reach", "carries_on", "unprotected")
_MOST_NAMED = 8


def _stand_ins(loss: Loss, book: Rulebook) -> list[str]:
    """The fallbacks that take the place of the lost readings."""
    fallbacks, matters = book.site.inventory.fallbacks, any(each.kind not in _STOPPING for each in loss.effects)
    return [
        book.about([name], f"{term(book.label(name))} is taken to be {book.in_words(f'`{fallbacks[name].text}`')}.")
        for name, point in book.site.points.items()
        if name in fallbacks and loss.name == (point.device if loss.kind == "device" else name) and matters
    ]


def _stops_heating(loss: Loss, sources: Sequence[Output]) -> bool:
    """Whether every source of heat is out of reach or kept off, also where the site could not avoid that."""
    off = {each.point.name: each.point.show(each.rules.off) for each in sources}
    stopped = {
        each.output
        for each in loss.effects
        if each.output in off and each.always and (each.kind in _STOPPING or each.value == off[each.output])
    }
    return loss.stops_all_heat == "always" or (bool(off) and stopped == off.keys())


def _unwatched(loss: Loss, book: Rulebook) -> Iterator[str]:
    """The interlocks that the loss puts out of action, and those that go on with their other readings."""
    kinds = {each.by: each.kind for each in loss.effects if each.kind in ("forced", "unprotected")}
    locks = [lock for lock in book.program.interlocks if book.say.term(lock.when).constant is None]
    blind = [lock for lock in locks if kinds.get(lock.name) == "unprotected"]
    reading = [lock for lock in locks if loss.kind == "sensor" and loss.name in lock.when.inputs]
    for some, words in ((blind, "cannot trip"), ([e for e in reading if e.name not in kinds], "cannot watch it")):
        if some:
            yield f"{listed([term(book.lock_label(lock)) for lock in some], _MOST_NAMED)} {words}."


def _effects(loss: Loss, book: Rulebook, sources: Sequence[Output]) -> str:
    by_kind = alike(loss.effects, lambda each: each.kind if each.kind in _TOLD_AS_ONE else "")
    lines = [strong(_NO_HEAT) * _stops_heating(loss, sources) or strong(_AT_TIMES) * bool(loss.stops_all_heat)]
    lines += ["Its outputs are out of reach, and stay as the device leaves them."] * bool(by_kind["out_of_reach"])
    lines += [*_stand_ins(loss, book), *(remarks := _remarks(loss, book))]
    for text, same in alike(by_kind[""], lambda each: spaced(each.text).replace(" deg", " °")).items():
        labels = [book.label(effect.output) for effect in same]
        names = all_of(map(term, labels)) if len(same) <= _MOST_NAMED else term(in_runs(labels))
        lines.append(book.about((each.output for each in same), f"{'Each of ' * (len(same) > 1)}{names} {text}."))
    if (going := by_kind["carries_on"]) and not remarks:
        is_partial = by_kind[""] or by_kind["out_of_reach"]
        few = f"Control of {all_of(term(book.label(each.output)) for each in going)} carries on"
        subject = few if len(going) <= 2 else "Other control carries on" if is_partial else "Control carries on"
        lines.append(subject + " without it" * (not any(each.by for each in going)) + ".")
    lines += _unwatched(loss, book)
    silent = " No alarm rises." * (loss.kind == "sensor" and loss.name in book.program.spare)
    return stacked(*lines) or f"No output depends on it.{silent}"


def _remarks(loss: Loss, book: Rulebook) -> list[str]:
    """What the site's groups say of a lost sensor. A sequence does not know of a `fallback`, which overrules it."""
    groups = book.site.keys.groups
    knowing = [name for name, group in groups.items() if loss.kind == "sensor" and loss.name in group.if_lost]
    if loss.name in book.site.inventory.fallbacks:
        written = (book.site.place(Problem(("groups", name, "if_lost", loss.name), "")) for name in knowing)
        knowing = [name for name, at in zip(knowing, written, strict=True) if not isinstance(at.place, Brought)]
    return [
        f"{in_runs(groups[name].label or spaced(name) for name in names)}: " * (len(knowing) > 1) + book.in_words(text)
        for text, names in alike(knowing, lambda name: groups[name].if_lost[loss.name]).items()
    ]


def _on_stop(output: Output, book: Rulebook) -> str:
    if output.rules.hold_on_stop:
        return "left as it is"
    return "released to the device" if output.rules.releases else book.level(output.point.name, output.rules.safe)


def _stopping(book: Rulebook) -> tuple[Section, list[str]]:
    outputs = sorted(book.program.outputs, key=lambda output: output.point.slot)
    by_value = alike(outputs, lambda output: _on_stop(output, book))
    rows = [[value, in_runs(book.label(each.point.name) for each in same)] for value, same in by_value.items()]
    held = any(lock.hold_on_stop for lock in book.program.interlocks)
    beating = {point.device for point in book.program.heartbeats}
    devices = list(dict.fromkeys(output.point.device for output in outputs))
    watched, unwatched = ([term(spaced(d)) for d in devices if (d in beating) is has] for has in (True, False))
    risk = f"Stoker sends no heartbeat to {listed(unwatched, _MOST_NAMED)}. If Stoker fails, the outputs there keep "
    risk += "their last values, unless the device has a time-out of its own."
    lines = [
        f"- Stoker sends a heartbeat to {all_of(watched)}. The device must be set up to make its outputs safe when "
        "that stops." * bool(watched),
        f"- {risk}" * bool(unwatched),
    ]
    lead = (
        _STOPPED
        + " A tripped interlock leaves its outputs forced, unless the table of interlocks says otherwise." * held
    )
    parts = [Text(lead), Table({"Left at": 22, "Outputs": 78}, rows), Text(stacked(_CUT_OFF, *lines))]
    return Section("When Stoker stops", parts if outputs else [Text("This site has no outputs.")]), [risk] * bool(
        unwatched
    )


def failures(book: Rulebook) -> Chapter:
    adjustments = {name: block.adjustment for name, (_, block) in adjustables(book.program).items()}
    losses = list(study := Losses(Model(book.site, adjustments)))

    def called(loss: Loss) -> str:
        return f"the device {spaced(loss.name)}" if loss.kind == "device" else book.label(loss.name)

    rows = [
        [in_runs(map(called, same)), text]
        for (_, text), same in alike(losses, lambda loss: (loss.kind, _effects(loss, book, study.sources))).items()
    ]
    stopping, notes = _stopping(book)
    if cold := [term(called(loss)) for loss in losses if loss.stops_all_heat or _stops_heating(loss, study.sources)]:
        which = "any one of these" if len(cold) > 1 else "this alone"
        notes.append(f"The loss of {which} can stop the heating: {listed(cold, _MOST_NAMED)}.")
    parts: list[Part] = [
        Section(
            "A lost device or sensor",
            [Text(_LEAD), Table({"If this is lost": 30, "Then": 70}, with_like_rows_merged(rows))],
        ),
        stopping,
    ]
    return Chapter("When something fails", "A lost sensor, a lost device, and a stop of Stoker", parts, notes)
