"""Builds a site's tree: joins its files, expands its repeats, and applies its changes and `${VARIABLES}`."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from controller.site.errors import Finding
from controller.site.reading.repeat import REPEAT, expand, parameters_in_use
from controller.site.reading.tree import Listing, Mapping, Place, locate, parse_yaml, rebuilt, walk
from plant_models.foundation.declarations import KeyPath, Problem, closest, suggest
from plant_models.series.text import LARGEST_FILE, FileError, read_text

MOST_FILES = 200
BASE = "base"
VARIABLE = re.compile(r"\$\{(\w+)\}")
_LONGEST_CACHED = 100_000
_DATA_SECTIONS = ("plant", "tariffs", "forecasts")
_OPEN_SECTIONS = ("faults", "expect", "kpis", "alarms", "interlocks", "tariffs")


@dataclass(frozen=True)
class Scenario:
    """A `--scenario NAME`. `a+b` applies both and `base` applies none, unless a scenario has exactly that name."""

    name: str


@dataclass(frozen=True)
class Setting:
    """A `--set PATH=VALUE`, or another `flag` that is short for one."""

    text: str
    flag: str = ""


Change = Scenario | Setting


def weather_file(path: str | Path, flag: str) -> Setting:
    source = {"type": "file", "path": str(Path(path).expanduser().absolute())}
    return Setting(f"plant.weather={json.dumps(source, ensure_ascii=False)}", flag)


def with_variables(text: str) -> str:
    return VARIABLE.sub(lambda match: os.environ.get(match[1], ""), text)


def _parse(text: str, file: str) -> tuple[Any, list[Finding]]:
    repeats: list[Finding] = []
    return parse_yaml(text, file, lambda place, message: repeats.append(Finding(place, (), message))), repeats


_parse_cached = lru_cache(maxsize=4)(_parse)  # a command loads its site once for each scenario


class Document:
    """A site's finished tree in `root`, with the `findings` made on the way and the `secrets` that it uses."""

    def __init__(self, path: Path, changes: Sequence[Change] = ()) -> None:
        self.path = path
        self.findings: list[Finding] = []
        self.secrets: dict[str, str] = {}
        self._secret_paths: dict[KeyPath, str] = {}
        self._files: list[Path] = []
        self._characters = 0
        self.root = self._read(path)

        assignments = [assignment for change in changes for assignment in self._assignments(change)]
        used = parameters_in_use(self.root)
        for assignment in (a for a in assignments if a[0].split(".")[0] == REPEAT):
            self._assign(*assignment)
        for part in expand(self.root, used, self._report):
            self._merge(self.root, part, ())
        for assignment in (a for a in assignments if a[0].split(".")[0] != REPEAT):
            self._assign(*assignment)
        self._put_in_secrets()

    def files(self) -> list[Path]:
        """The site's own files, and the data files that it names."""
        values = (value for _, path, value in walk(self.root) if path[0] in _DATA_SECTIONS)
        named = {text for text in values if isinstance(text, str) and " " not in text[-5:] and "\0" not in text}
        return [*self._files, *filter(os.path.isfile, (self.path.parent / name for name in sorted(named)))]

    def finding(self, problem: Problem) -> Finding:
        """Add the file and line to a problem. If the value came from the environment, the message hides it."""
        place = locate(self.root, problem.path, Place(str(self.path), 1))
        message = problem.message
        if not problem.of_key and (variable := self._secret_paths.get(problem.path)):
            message = f"the value of {variable} (not shown) does not fit here; correct the variable"
        return Finding(place, problem.path, message)

    def _report(self, place: Place, message: str, path: KeyPath = ()) -> None:
        self.findings.append(Finding(place, path, message))

    def _read(self, path: Path) -> Mapping:
        self._files.append(path.resolve())
        text = read_text(path)
        self._characters += len(text)
        if len(self._files) > MOST_FILES or self._characters > LARGEST_FILE:
            raise FileError(f"a site may have {MOST_FILES} files and {LARGEST_FILE // 2**20} MiB in all", path)
        parsed, repeats = (_parse if len(text) > _LONGEST_CACHED else _parse_cached)(text, str(path))
        self.findings += repeats
        tree = rebuilt(parsed)  # a deep copy, so that YAML aliases no longer share nodes
        if not isinstance(tree, Mapping):
            raise FileError("a site file holds keys such as `format: 1`, `name:` and `devices:`", path, 1)
        included = tree.pop("include", None) or []
        for name in included if isinstance(included, list) else [included]:
            other, place = path.parent / str(name), tree.places["include"]
            if other.resolve() in self._files:
                self._report(place, f"{name} is part of this site already; remove it here", ("include",))
            elif not other.is_file():
                raise FileError(f"include: there is no file {other}; paths are relative to this file", *place)
            else:
                self._merge(tree, self._read(other), ())
        return tree

    def _merge(self, into: Mapping, other: Mapping, path: KeyPath) -> None:
        for key, value in other.items():
            if into.get(key) is None:
                into.put(key, value, other.places[key])
            elif isinstance(value, Mapping) and isinstance(into[key], Mapping):
                self._merge(into[key], value, (*path, key))
            elif value is not None and not (path == () and key == "format" and value == into[key]):
                self._report(other.places[key], f"this is also given at {into.places[key]}; remove one", (*path, key))

    def _assignments(self, change: Change) -> list[tuple[str, Any, Place]]:
        if isinstance(change, Setting):
            path, equals, text = change.text.partition("=")
            place = Place(change.flag or f"--set {path.strip()}")
            if not equals:
                self._report(place, "write it as PATH=VALUE, such as 'control.firing.band=10 K'")
                return []
            value = parse_yaml(text, place.file, self._report)
            for node, inner, _ in walk(value):
                node.places[inner[-1]] = place
            return [(path.strip(), value, place)]
        scenarios = self.root.get("scenarios")
        scenarios = scenarios if isinstance(scenarios, Mapping) else Mapping()
        if change.name not in scenarios and "+" in change.name:
            names = filter(None, map(str.strip, change.name.split("+")))
            return [assignment for name in names for assignment in self._assignments(Scenario(name))]
        if change.name not in (BASE, *scenarios):
            mend = suggest(change.name, scenarios) if scenarios else "this site has none"
            self._report(Place(f"--scenario {change.name}"), f"there is no such scenario; {mend}")
        scenario = scenarios.get(change.name)
        if not isinstance(scenario, Mapping):
            return []
        return [(path, rebuilt(value), scenario.places[path]) for path, value in scenario.items()]

    def _assign(self, dotted: str, value: Any, place: Place) -> None:
        """Set the value at a dotted path. Null removes the key."""
        node: Any = self.root
        *parents, last = dotted.split(".")
        for depth, step in enumerate([*parents, last]):
            key: Any = step
            if isinstance(node, Listing) and step.isdecimal() and int(step) < len(node):
                key = int(step)
            elif not isinstance(node, Mapping) or not step:
                self._report(place, f"{'.'.join(parents[:depth])} has no part '{step}'; correct the path")
                return
            elif step not in node and (depth < len(parents) or value is None) and _is_typo(step, node, parents[:depth]):
                where = ".".join(parents[:depth]) or "the site"
                self._report(place, f"there is no '{step}' in {where}; {suggest(step, node)}")
                return
            if depth < len(parents):
                if isinstance(node, Mapping) and node.get(key) is None:
                    node.put(key, Mapping(), place)
                node = node[key]
        if value is not None or isinstance(node, Listing):
            node.put(key, value, place)
        elif key in node:
            del node[key], node.places[key]

    def _put_in_secrets(self) -> None:
        """Expand each `${VARIABLE}`. A scenario's variables are needed only if it was applied."""
        for node, path, value in walk(self.root):
            in_scenario = path[0] == "scenarios" and len(path) > 1
            if isinstance(value, str) and not in_scenario and (names := VARIABLE.findall(value)):
                for name in names:
                    if name not in os.environ:
                        self._report(node.places[path[-1]], f"the environment variable {name} is not set; set it", path)
                    self.secrets[os.environ.get(name, "")] = self._secret_paths[path] = f"${{{name}}}"
                node[path[-1]] = with_variables(value)


def _is_typo(step: str, node: Mapping, parents: list[str]) -> bool:
    """Whether a missing key in a path is more likely a misspelling of an existing key than a new one."""
    return bool(parents) and parents[0] not in _OPEN_SECTIONS and closest(step, node) is not None
