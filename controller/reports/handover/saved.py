"""Reads what the document takes from a state folder. It changes nothing there, and Stoker may be running."""

from __future__ import annotations

import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from controller.history.reader import Reader
from controller.history.schema import history_path
from controller.runtime.publishers.serve.numbers import Numbers
from controller.runtime.state.carry_over import Carried, identify
from controller.runtime.state.database import StoreError
from controller.runtime.state.folder import Mode
from controller.runtime.state.point_checks import CheckRecord, read_checks
from controller.runtime.state.store import Store
from controller.scan.adjustable import adjustables
from controller.scan.events import Event
from controller.scan.program import Program
from controller.scan.scan import LOST, State
from controller.site.site import Site
from drivers.exposed import Item
from drivers.service import Service

_TRIES = 3  # a copy that is made during a save may be torn


@dataclass
class Saved:
    """`blocks` has each block's saved state. `until` is the Unix time at which the history ends, if there is one."""

    mode: Mode
    blocks: State
    events: list[Event]
    until: float | None
    checks: CheckRecord
    troubles: list[str]


class _Onlooker(Reader):
    """A reader that leaves even SQLite's own files beside the history as they are."""

    def _access(self) -> str:
        if not Path(f"{self.path}-wal").exists():
            return "immutable=1"
        return super()._access() + "&readonly_shm=1" * Path(f"{self.path}-shm").exists()


def _run_in(folder: Path, run: str | None) -> Mode:
    modes: tuple[Mode, ...] = get_args(Mode)
    if run and run not in modes:
        raise ValueError(f"--run: choose from {', '.join(modes)}")
    for mode in modes:
        if run in (None, mode) and ((folder / f"{mode}.db").exists() or history_path(folder, mode).exists()):
            return mode
    what = f"a {run} run" if run else "any run"
    raise ValueError(f"--state-dir: {folder} holds nothing of {what}; give the folder that `stoker run` named")


def _state_in(folder: Path, mode: Mode) -> State:
    """Load a copy, since a running Stoker holds the files locked."""
    for _ in range(_TRIES):
        with tempfile.TemporaryDirectory() as copies:
            for name in (f"{mode}{twin}.db{log}" for twin in ("", "-mirror") for log in ("", "-wal")):
                with suppress(FileNotFoundError):
                    shutil.copyfile(folder / name, Path(copies, name))
            store = Store(Path(copies, f"{mode}.db"))
            state = store.load()
            store.close()
        if not store.damage:
            break
    return state


def read_saved(folder: Path, run: str | None, site: Site, program: Program) -> Saved:
    """Read a folder's live run, or else its shadow or emulated one. The operators' settings go into `program`."""
    mode = _run_in(folder, run)
    state, troubles = _state_in(folder, mode), []
    if LOST in state or not state:
        troubles.append("The saved state could not be read, so the settings shown are those of the site file.")
    known, identities = state.pop("identities", {}).get("things"), identify(site, program)
    if known and identities and not known.keys() & identities.keys():
        troubles.append("The state folder has no output or block in common with this site. Is it another site's?")
    carried = Carried(state, known, identities, 0.0).state
    blocks = {key.rpartition("/")[2]: record for key, record in carried.items() if key.startswith("block/")}
    for name, (_, block) in adjustables(program).items():
        block.adjustment = blocks.get(name, {}).get("adjustment")
        troubles += [f"{program.labels.of(name)}: {block.trouble}."] if block.trouble else []
    events, until = list[Event](), None
    try:
        with _Onlooker(history_path(folder, mode)) as reader:
            events += (entry.event for entry in reader.events(kinds=("record", "adjust", "alarm")))
            until = max((held.extent[1] + held.shift for held in reader.stretches()), default=None)
    except StoreError:
        troubles.append("The history could not be read to its end, so records may be missing here.")
    return Saved(mode, blocks, events, until, read_checks(folder), troubles)


def served_items(site: Site, program: Program, folder: Path | None) -> tuple[dict[Service, list[Item]], bool]:
    """What each service shows, with its numbers, and whether the folder already holds all of those numbers."""
    with tempfile.TemporaryDirectory() as copies:
        numbers, kept = Numbers(Path(copies)), b""
        if folder and (path := Numbers(folder).path).exists():
            numbers.path.write_bytes(kept := path.read_bytes())
        try:
            tables = {
                each: [*numbers.assign(each, site.exposed(program, each)).values()] for each in site.services.values()
            }
        except ValueError as error:
            raise ValueError(str(error).replace(str(numbers.path), str(Numbers(folder or Path()).path))) from None
        return tables, not numbers.path.exists() or numbers.path.read_bytes() == kept
