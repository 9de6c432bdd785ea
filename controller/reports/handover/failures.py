"""What each lost device or sensor does, and what happens when Stoker stops."""

from __future__ import annotations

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
from controller.scan.outputs.output import Output
from controller.scan.reasons.labels import listed, spaced
from controller.scan.reasons.say import all_of
from controller.studies.failures.losses import Effect, Loss, Losses
from controller.studies.failures.model import Model

_LEAD = (
    "A lost device or sensor raises an alarm. Stoker never takes a missing reading for zero, or for its "
    "last value. The table shows how each loss leaves the outputs once all delays are over. It is worked out from the "
    "rules with the site file's settings, and is no record of a test."
)
_STOPPED = (
    "When Stoker is stopped in good order, it first sets the outputs as below. From then on nothing is controlled, and "
    "no interlock acts."
)
_CUT_OFF = (
    "If Stoker's computer or its network fails, Stoker can set nothing. Each output stays as its device leaves it."
)
_NO_HEAT = {"always": "All heat stops.", "sometimes": "At times, all heat stops.", None: ""}
_MOST_NAMED = 8


def _worded(effect: Effect, book: Rulebook) -> str:
    if effect.kind == "carries_on" and effect.by:
        return f"carries on, with {book.in_words(f'`{book.site.inventory.fallbacks[effect.by].text}`')} in its place"
    return spaced(effect.text).replace(" deg", " °")


def _effects(loss: Loss, book: Rulebook) -> str:
    own = {"out_of_reach": "Its outputs are out of reach, and stay as the device leaves them."}
    lines = [strong(_NO_HEAT[loss.stops_all_heat]) if loss.stops_all_heat else ""]
    lines += dict.fromkeys(own[effect.kind] for effect in loss.effects if effect.kind in own)
    told = [each for each in loss.effects if each.kind not in own and each.kind != "carries_on"]
    going = [each for each in loss.effects if each.kind == "carries_on"]
    for text, same in alike(told, lambda effect: _worded(effect, book)).items():
        labels = [book.label(effect.output) for effect in same]
        names = all_of(map(term, labels)) if len(same) <= _MOST_NAMED else term(in_runs(labels))
        lines.append(f"{'Each of ' * (len(same) > 1)}{names} {text}.")
    if remarks := _remarks(loss, book):
        lines[1:1] = remarks
    elif going and any(lines):
        lines.append("The rest of the control carries on.")
    elif going:
        how = next(
            (_worded(each, book) for each in going if each.by and loss.kind == "sensor"), "carries on without it"
        )
        outputs = f" of {all_of(term(book.label(each.output)) for each in going)}" * (len(going) <= 2)
        lines.append(f"Control{outputs} {how}.")
    return stacked(*lines) or "No output depends on it."


def _remarks(loss: Loss, book: Rulebook) -> list[str]:
    """What the site's groups say of a lost sensor. A `fallback` would make that untrue."""
    if loss.kind != "sensor" or loss.name in book.site.inventory.fallbacks:
        return []
    groups = book.site.keys.groups
    knowing = [name for name, group in groups.items() if loss.name in group.if_lost]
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
    losses = list(Losses(Model(book.site)))

    def called(loss: Loss) -> str:
        return f"the device {spaced(loss.name)}" if loss.kind == "device" else book.label(loss.name)

    rows = [
        [in_runs(map(called, same)), text]
        for (_, text), same in alike(losses, lambda loss: (loss.kind, _effects(loss, book))).items()
    ]
    stopping, notes = _stopping(book)
    if cold := [term(called(loss)) for loss in losses if loss.stops_all_heat]:
        notes.append(f"The loss of any one of these can stop all heat: {listed(cold, _MOST_NAMED)}.")
    parts: list[Part] = [
        Section(
            "A lost device or sensor",
            [Text(_LEAD), Table({"If this is lost": 30, "Then": 70}, with_like_rows_merged(rows))],
        ),
        stopping,
    ]
    return Chapter("When something fails", "A lost sensor, a lost device, and a stop of Stoker", parts, notes)
