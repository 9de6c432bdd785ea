"""`stoker fit-heat-pump`: fits a `heat_pump` component to a maker's table, and reports the error of the fit."""

from __future__ import annotations

import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from controller.cli.flags import AsJson, option
from controller.cli.terminal import note, print_json

if TYPE_CHECKING:
    from controller.importing.heat_pump_catalogue import Catalogue, Entry
    from plant_models.physics.heat_pump_fit import Fit

_POOR_FIT = 0.03


def fit_heat_pump(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx table, one operating point to a row.")],
    column: Annotated[
        list[str] | None,
        option(
            "--column",
            "ROLE=HEADING",
            "A column, by heading or number (#3). The roles are source and load (entering temperatures), "
            "heat, and power or cop. Repeatable.",
        ),
    ] = None,
    unit: Annotated[
        list[str] | None, option("--unit", "ROLE=UNIT", "A column's unit, such as heat=MBH. Repeatable.")
    ] = None,
    where: Annotated[
        list[str] | None, option("--where", "HEADING=VALUE", "Use only rows with this value. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, option("--sheet", "NAME", "The sheet of a workbook.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option("--decimal", help="The decimal mark, if 1,000 is ambiguous.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a heat pump's curves to a catalogue table, and print the component for a site file.

    The error of the fit, and each row that was left out, go to standard error.
    """
    from controller.importing.heat_pump_catalogue import KINDS, Choices, read_catalogue
    from plant_models.physics.heat_pump_fit import fit_catalogue

    columns, units = _pairs("--column", column, KINDS), _pairs("--unit", unit, [r for r in KINDS if r != "cop"])
    catalogue = read_catalogue(file, Choices(columns, units, _pairs("--where", where), sheet, decimal))
    entries = catalogue.entries
    try:
        fit = fit_catalogue([entry.row for entry in entries], [f"line {entry.line}" for entry in entries])
    except ValueError as error:
        raise ValueError("\n".join([*_listed(catalogue.unread)[:10], f"{file}: {error}"])) from None
    kept = [entry for index, entry in enumerate(entries) if index not in fit.left_out]
    left_out = catalogue.unread | {entries[index].line: reason for index, reason in fit.left_out.items()}
    report = _report(catalogue, fit, left_out)
    if as_json:
        print_json(report | {"yaml": _yaml(kept)})
    else:
        sys.stdout.buffer.write(_yaml(kept).encode())
        sys.stdout.flush()
    note("\n".join([*_listed(left_out), *_summary(report)]))


def _pairs(flag: str, given: Sequence[str] | None, roles: Collection[str] = ()) -> dict[str, str]:
    from plant_models.foundation.declarations import suggest

    pairs = {}
    for text in given or ():
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise ValueError(f"{flag}: '{text}' needs something on both sides of an =")
        if roles and key not in roles:
            raise ValueError(f"{flag}: there is no role '{key}'; {suggest(key, roles)}")
        pairs[key] = value
    return pairs


def _report(catalogue: Catalogue, fit: Fit, left_out: dict[int, str]) -> dict[str, Any]:
    source, load = fit.curves.source, fit.curves.load
    return {
        "columns": catalogue.headings,
        "rows_used": len(fit.errors),
        "left_out": [{"line": line, "reason": reason} for line, reason in sorted(left_out.items())],
        "source_temp": [source.low, source.high],
        "load_temp": [load.low, load.high],
        "error": {
            name: {"rms": float((errors**2).mean() ** 0.5), "worst": float(abs(errors).max())}
            for name, errors in zip(("heat", "power", "cop"), fit.errors.T, strict=True)
        },
    }


def _listed(left_out: dict[int, str]) -> list[str]:
    return [f"line {line} is left out: {reason}" for line, reason in sorted(left_out.items())]


def _summary(report: dict[str, Any]) -> list[str]:
    used, errors = report["rows_used"], report["error"]
    source, load = ("{:.1f} to {:.1f} °C".format(*report[side]) for side in ("source_temp", "load_temp"))
    lines = [
        "Columns: " + ", ".join(f"{role} is '{heading}'" for role, heading in report["columns"].items()) + ".",
        f"Fitted {used} of {used + len(report['left_out'])} rows, for a source at {source} and a load at {load}.",
        *(f"Error in {name}: {error['rms']:.2%} RMS, {error['worst']:.2%} at worst." for name, error in errors.items()),
    ]
    if max(error["rms"] for error in errors.values()) > _POOR_FIT:
        lines.append("The fit is poor. If the table mixes flows, speeds or models, choose one with --where.")
    return lines


def _yaml(entries: Sequence[Entry]) -> str:
    head = "heat_pump:\n  type: heat_pump\n  catalogue:  # entering source, entering load, heat, power\n"
    return head + "".join(f"    - [{', '.join(entry.written)}]\n" for entry in entries)
