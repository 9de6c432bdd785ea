"""`stoker init`, `stoker check` and `stoker schema`."""

from __future__ import annotations

import errno
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from controller.cli import flags
from controller.cli.terminal import BAD_INPUT, note, print_json
from controller.runtime.log_lines import printable
from controller.site.examples import example_files, examples


def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help=f"One of {', '.join(examples())}.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to copy it to.")],
) -> None:
    """Copy an example site and its data files into a folder, to start your own from."""
    if example not in examples():
        raise ValueError(f"there is no example '{example}'; choose from {', '.join(examples())}")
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
def check(context: typer.Context, site: flags.SiteArgument, as_json: flags.AsJson = False) -> None:
    """Check a site file and each of its scenarios. No device is touched."""
    from controller.site.errors import Finding, SiteError
    from controller.site.reading.document import Scenario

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

    if as_json:

        def listed(findings: list[Finding]) -> list[dict[str, object]]:
            return [{"file": f.place.file, "line": f.place.line, "key": f.key, "message": f.message} for f in findings]

        found = {"errors": listed(errors), "warnings": listed(loaded.warnings if loaded else [])}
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
        if latches:
            print(printable(f"If the saved state is ever lost, these interlocks start tripped: {', '.join(latches)}."))


def schema() -> None:
    """Print the JSON Schema of a site file, for completion in editors."""
    from controller.site.schema import site_schema

    print_json(site_schema())
