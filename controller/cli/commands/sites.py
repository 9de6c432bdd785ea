"""`stoker init`, `stoker check` and `stoker schema`."""

from __future__ import annotations

import errno
import os
import shlex
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli import flags
from controller.cli.terminal import BAD_INPUT, console, note, print_json, table
from controller.runtime.log_lines import printable
from controller.site.examples import example_files, examples

if TYPE_CHECKING:
    from controller.studies.failures.review import Review

_LIST_WIDTH = 60
_NO_SOURCES = "No output was found without which there is no heat, so a stop of all heat was not looked for."


def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help=f"One of {', '.join(examples())}, or a sequence.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to copy it to.")],
) -> None:
    """Copy an example site and its data files into a folder, to start your own from."""
    copies = {folder / source.name: source for source in example_files(example)}
    site = target = next(iter(copies))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if taken := next((path for path in copies if os.path.lexists(path)), None):  # before anything is written
            raise FileExistsError(errno.EEXIST, "", str(taken))
        for target, source in copies.items():
            with target.open("xb") as file:
                file.write(source.read_bytes())
    except FileExistsError as error:
        raise ValueError(f"{error.filename} exists, and was left as it is; choose another folder") from None
    except OSError as error:
        raise ValueError(f"cannot write {target}: {error.strerror}") from None
    print(f"Wrote {' and '.join(map(str, copies))}. Edit it, then run: stoker check {shlex.quote(str(site))}")


@flags.with_flags(flags.SITE_CHANGES, after="site")
def check(
    context: typer.Context,
    site: flags.SiteArgument,
    as_json: flags.AsJson = False,
    failures: Annotated[
        bool, typer.Option("--failures", help="Also show what each lost device and sensor does to each output.")
    ] = False,
) -> None:
    """Check a site file and each of its scenarios. No device is touched."""
    from controller.site.errors import Finding, SiteError
    from controller.site.reading.document import Scenario
    from controller.studies.failures.review import review

    changes = flags.changes_of(context)
    errors: list[Finding] = []
    loaded = None
    try:
        loaded = flags.load(site, changes, quiet=as_json)
    except SiteError as error:
        errors += error.findings
    for name in loaded.keys.scenarios if loaded and not changes else ():
        try:
            flags.load(site, [Scenario(name)], quiet=True)
        except SiteError as error:
            errors += [Finding(f.place, f.path, f"{f.message} (in scenario {name})") for f in error.findings]
    program = loaded.program() if loaded else None
    latches = [lock.name for lock in program.interlocks if lock.latch and lock.trip_on_lost_state] if program else []
    reviewed = review(loaded, whole=failures) if loaded else None
    warnings = [*loaded.warnings, *reviewed.warnings] if loaded and reviewed else []
    for warning in reviewed.warnings if reviewed and not as_json else ():
        note(f"warning: {warning}")

    if as_json:

        def listed(findings: list[Finding]) -> list[dict[str, object]]:
            return [{"file": f.place.file, "line": f.place.line, "key": f.key, "message": f.message} for f in findings]

        found: dict[str, object] = {"errors": listed(errors), "warnings": listed(warnings)}
        if failures and reviewed:
            found |= {"failures": [asdict(loss) for loss in reviewed.losses], "heat_sources": reviewed.heat_sources}
        print_json({"ok": not errors, **found} | ({"tripped_on_lost_state": latches} if latches else {}))
    if errors or loaded is None or program is None:
        note(str(SiteError(errors)))
        raise typer.Exit(BAD_INPUT)
    if not as_json:
        keys, inventory = loaded.keys, loaded.inventory
        counts = {
            "device": len(inventory.devices),
            "point": len(inventory.points),
            "output": len(inventory.rules),
            "block": len(keys.control),
            "interlock": len(keys.interlocks),
            "scenario": len(keys.scenarios),
        }
        summary = ", ".join(f"{count} {what}{'s' * (count != 1)}" for what, count in counts.items())
        plant = "a plant" if loaded.plant else "no plant"
        print(printable(f"{loaded.scrub(loaded.name)} is OK: {summary}, {plant} to emulate."))
        for line in loaded.line_loads(program):
            print(printable(loaded.scrub(str(line))))
        for runner in (runner for runner in program.runners if runner.block.check_note):
            print(printable(loaded.scrub(f"{runner.name}: {runner.block.check_note}.")))
        if latches:
            print(printable(f"If the saved state is ever lost, these interlocks start tripped: {', '.join(latches)}."))
        if failures and reviewed:
            _print_losses(reviewed)


def _wrapped(labels: list[str]) -> list[str]:
    """A list in lines that break only between its items."""
    lines = labels[:1]
    for label in labels[1:]:
        lines[-1:] = [f"{lines[-1]}, {label}"] if len(lines[-1] + label) < _LIST_WIDTH else [f"{lines[-1]},", label]
    return lines


def _print_losses(reviewed: Review) -> None:
    """A row for each loss and effect, with all the outputs that share it."""
    rows, harmless = [], []
    for loss in reviewed.losses:
        name, outputs = f"device {loss.label}" if loss.kind == "device" else loss.label, defaultdict(list)
        for effect in sorted(loss.effects, key=lambda effect: effect.kind == "carries_on"):
            outputs[effect.text].append(effect.label)
        lines = [
            ("" if number else text, line)
            for text, labels in outputs.items()
            for number, line in enumerate(_wrapped(labels))
        ]
        if loss.stops_all_heat:
            lines.insert(0, (f"{'at times ' * (loss.stops_all_heat != 'always')}ALL HEAT STOPS", ""))
        rows += [("" if number else name, *line) for number, line in enumerate(lines)]
        harmless += [] if lines else [name]
    print()
    console().print(table(["if this is lost", "what happens", "to these outputs"], rows))
    print()
    if harmless:
        print(printable(f"No output depends on: {', '.join(harmless)}."))
    sources = ", ".join(reviewed.heat_sources)
    print(printable(f"The sources of heat are taken to be: {sources}." if sources else _NO_SOURCES))


def schema() -> None:
    """Print the JSON Schema of a site file, for completion in editors."""
    from controller.site.schema import site_schema

    print_json(site_schema())
