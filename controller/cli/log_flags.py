"""The flags of the commands that read logs, and the `LogSource` that they describe."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli import flags
from controller.cli.flags import option
from controller.cli.terminal import note
from controller.runtime.state.folder import default_folder
from controller.site.examples import examples

if TYPE_CHECKING:
    from controller.site.site import Site
    from controller.studies.logs.source import LogSource

_RUNS = ("live", "shadow", "emulated")


SiteAndLogs = Annotated[
    list[str] | None,
    typer.Argument(metavar="[SITE] [LOG]...", help="A site, and CSV or xlsx files, a history or its state folder."),
]
Logs = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[LOG]...", help="CSV or xlsx files, a history or its state folder. By default the site's."),
]
Timezone = Annotated[str | None, option("--timezone", "ZONE", "The zone of stamps that carry none.")]
DateOrder = Annotated[str | None, option("--date-order", "dmy|mdy", "For dates such as 01/02/2027.")]
Decimal = Annotated[str | None, option("--decimal", "point|comma", "For numbers such as 1,234.")]
Sheet = Annotated[str | None, option("--sheet", "NAME", "For a workbook with several.")]
Time = Annotated[list[str] | None, option("--time", "HEADER", "The stamps' column. Twice, for a date and a time.")]
Where = Annotated[
    list[str] | None, option("--where", "HEADER=VALUE", "Read only the rows with this value. Repeatable.")
]
Label = Annotated[str | None, option("--label", "start|middle|end", "Where in its interval a mean is stamped.")]
Missing = Annotated[list[float] | None, option("--missing", "NUMBER", "It means no reading. Repeatable.")]
Columns = Annotated[list[str] | None, option("--column", "POINT=HEADER", "Map a column. Repeatable.", "--map")]
Units = Annotated[list[str] | None, option("--unit", "HEADER=UNIT", "A unit that the log lacks. Repeatable.")]
Since = Annotated[str | None, option("--from", "TIME", "Such as 2027-01-15, or -7d from the log's end.")]
Until = Annotated[str | None, option("--to", "TIME", "By default the log's end.")]
Every = Annotated[str | None, option("--step", "DURATION", "Work on means of this length.")]
Run = Annotated[str | None, option("--run", "KIND", "live, shadow or emulated. By default the first that there is.")]

# These flags override the keys of the same names under `logs`, as `--step` overrides `step`.
_FORMAT = {"timezone": Timezone, "date_order": DateOrder, "decimal": Decimal, "sheet": Sheet, "time": Time}
_VALUES = {"label": Label, "missing": Missing}
_KEYS = {name: name for name in (*_FORMAT, *_VALUES, "where")} | {"every": "step"}
_SELECTION = {"column": Columns, "unit": Units, "since": Since, "until": Until, "every": Every}
LOG_FLAGS: dict[str, Any] = {**_FORMAT, **_VALUES, **_SELECTION, "state_dir": flags.StateDir, "run": Run}
ROW_FLAGS: dict[str, Any] = {"where": Where}  # listed last, so that the commands' older parameters keep their places


def site_and_logs(context: typer.Context, arguments: Sequence[str]) -> tuple[Site | None, list[Path]]:
    """Split the arguments into a site and logs. A site ends in .yaml or .yml, or is the name of an example."""
    sites = [a for a in arguments if Path(a).suffix in (".yaml", ".yml") or (a in examples() and not Path(a).is_file())]
    if len(sites) > 1:
        raise ValueError(f"give one site, not {' and '.join(sites)}")
    changes = flags.changes_of(context)
    if changes and not sites:
        raise ValueError("--scenario, --set and --weather change a site; name one before the log")
    return flags.load(sites[0], changes, quiet=True) if sites else None, [Path(a) for a in arguments if a not in sites]


def source_of(context: typer.Context, site: Site | None, paths: Sequence[Path] | None) -> LogSource:
    """The logs of a command that has `LOG_FLAGS`. Those flags override the site's `logs` section."""
    from controller.site.sections.logs import LogKeys
    from controller.studies.logs.source import LogSource
    from plant_models.foundation.declarations import Problems

    given, problems = context.params, Problems()
    columns, units = _pairs(given.get("column"), "--column"), _pairs(given["unit"], "--unit")
    overrides = {key: given[name] for name, key in _KEYS.items() if given.get(name) not in (None, (), [])}
    overrides = {key: list(value) if isinstance(value, tuple) else value for key, value in overrides.items()}
    if "where" in overrides:
        overrides["where"] = _pairs(overrides["where"], "--where")
    if (keys := problems.read(LogKeys, overrides | {"columns": columns})) is None:
        raise ValueError("\n".join(f"--{str(p.path[0]).replace('_', '-')}: {p.message}" for p in problems.errors))
    if site:
        changed = {key: getattr(keys, key) for key in overrides} | {"columns": site.keys.logs.columns | keys.columns}
        keys = site.keys.logs.model_copy(update=changed)
    folder, run = given["state_dir"], given["run"]
    if paths and folder:
        raise ValueError("give logs or --state-dir, not both")
    if not (paths or folder or site):
        raise ValueError("name a log: a CSV or xlsx file, or a state folder")
    found = [find_history(Path(path), None, run) if Path(path).is_dir() else Path(path) for path in paths or ()]
    found = found or [find_history(folder and Path(folder), site.name if site else None, run)]
    return LogSource(found, keys, site, given["since"], given["until"], units, [*columns])


def _pairs(texts: Sequence[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        left, _, right = (part.strip() for part in (text.partition if flag != "--unit" else text.rpartition)("="))
        if not (left and right):
            example = {"--column": "supply_temp='Supply (°F)'", "--unit": "sup=degC", "--where": "Building=North"}[flag]
            raise ValueError(f"{flag} {text}: write it as {example}")
        pairs[left] = right
    return pairs


def find_history(folder: Path | None, site_name: str | None, run: str | None) -> Path:
    """The path of a history database. Without `run`, the first that exists of live, shadow and emulated."""
    from controller.history.schema import history_path

    if run and run not in _RUNS:
        raise ValueError(f"--run: choose from {', '.join(_RUNS)}")
    if not (folder or site_name):
        raise ValueError("say whose history to read: give a SITE, or the run's --state-dir")
    paths = {each: history_path(folder or default_folder(site_name or "", each), each) for each in _RUNS}
    found = [each for each, path in paths.items() if os.access(path, os.R_OK) and run in (None, each)]
    if not found:
        where = folder or paths["live"].parents[1]
        raise ValueError(
            f"{where} holds no history{f' of a {run} run' if run else ''}, or this user may not read it; "
            "give the --state-dir that `stoker run` named at its start"
        )
    if len(found) > 1:
        note(f"this is the history of the {found[0]} runs; there is also --run {' and --run '.join(found[1:])}")
    elif found == ["emulated"] and not run:
        note(f"warning: {paths['emulated']} is the history of an emulated plant, and holds no measurements")
    return paths[found[0]]
