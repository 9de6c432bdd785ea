"""The files of `--csv` and `--report`. Their paths are checked before a run, and written to only after it."""

from __future__ import annotations

import itertools
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.terminal import Failure, note

if TYPE_CHECKING:
    from controller.site.site import Site

Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write an HTML report with charts. It opens offline."),
]


class Draft:
    """An output file, written under a hidden name until `keep`. A pipe or a device is written directly."""

    def __init__(self, flag: str, path: Path) -> None:
        self.path = path
        try:
            if path.is_dir():
                raise ValueError(f"{flag}: {path} is a folder; name a file")
            if not path.parent.is_dir():
                raise ValueError(f"{flag}: there is no folder {path.parent}; make it, or name another")
            if path.exists() and not os.access(path, os.W_OK):
                raise ValueError(f"{flag}: {path} is read-only; name another file")
            direct = path.exists() and not path.is_file()
            self._target = Path(os.path.realpath(path))
            self._draft = None if direct else self._target.with_name(f".stoker-{secrets.token_hex(4)}.part")
            self.file = (self._draft or path).open(
                "w" if direct else "x", encoding="utf-8", errors="replace", newline=""
            )
        except OSError as error:
            raise ValueError(f"{flag}: cannot write {path}: {error.strerror}; name another file") from None

    def keep(self, whole: bool) -> None:
        """Move the draft into place. If the run is not `whole` and the file exists, use NAME.partial instead."""
        self.file.close()
        path, target = self.path, self._target
        if self._draft is None:
            return
        if target.exists() and whole:
            shutil.copymode(target, self._draft)
        elif target.exists():
            marks = itertools.chain(["partial"], (f"partial-{number}" for number in itertools.count(2)))
            names = (target.with_name(f"{target.stem}.{mark}{target.suffix}") for mark in marks)
            path = target = next(name for name in names if not name.exists())
        self._draft.replace(target)
        note(f"wrote {path}" + ("" if path is self.path else f", and left {self.path} as it was"))

    def discard(self) -> None:
        with suppress(OSError):
            self.file.close()
        if self._draft:
            self._draft.unlink(missing_ok=True)


@contextmanager
def drafts(wanted: Mapping[str, Path | None], inputs: Mapping[Path, str]) -> Iterator[dict[str, Draft]]:
    """Open a draft for each flag that was given. Drafts that the block does not `keep` are deleted."""
    taken = {os.path.realpath(path): what for path, what in inputs.items()}
    made: dict[str, Draft] = {}
    with ExitStack() as stack:
        for flag, path in wanted.items():
            if path is not None:
                if (what := taken.setdefault(os.path.realpath(path), f"the file for {flag}")) != f"the file for {flag}":
                    raise ValueError(f"{flag}: {path} is {what}; name another file")
                made[flag] = Draft(flag, path)
                stack.callback(made[flag].discard)
        try:
            yield made
        except OSError as error:
            if not made or error.filename or isinstance(error, BrokenPipeError):
                raise
            paths = " or ".join(str(draft.path) for draft in made.values())
            raise Failure(f"cannot write {paths}: {error.strerror}") from None


def inputs_of(site: Site) -> dict[Path, str]:
    """The site's files, which `drafts` must not overwrite."""
    return dict.fromkeys(site.files, "a file that the site reads") | {site.path: "the site file"}


def conditions(context: typer.Context, scenarios: bool = True) -> list[str]:
    """List how the flags changed the site, for the top of a report."""
    given = context.params
    return [
        *(f"scenario {name}" for name in given.get("scenario") or () if scenarios),
        *(given.get("setting") or ()),
        *([f"weather {Path(given['weather']).name}"] if given.get("weather") else ()),
        *(f"fault {text}" for text in given.get("fault") or ()),
    ]
