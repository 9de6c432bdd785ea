"""Keeps the modules and names of earlier releases importable at their old paths, by the table in `moves.toml`."""

from __future__ import annotations

import importlib
import pkgutil
import sys
import tomllib
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_WITH_MOVED_NAMES = {name.partition(":")[0] for name in _TABLE["names"]}


def _new_path(module: str) -> str:
    package, _, last = module.rpartition(".")
    return _TABLE["modules"].get(module) or (f"{_new_path(package)}.{last}" if package else module)


class OldPaths:
    """An import hook. A module that has only moved is the same object under both paths."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if _new_path(name) != name:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if name in _WITH_MOVED_NAMES else None
        if spec and spec.loader:
            spec.loader.create_module = self.create_module  # type: ignore[method-assign]
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        def moved_name(name: str) -> Any:
            if moved := _TABLE["names"].get(f"{spec.name}:{name}"):
                return pkgutil.resolve_name(moved)
            raise AttributeError(f"module '{spec.name}' has no attribute '{name}'")

        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = moved_name
        return module

    def exec_module(self, old: ModuleType) -> None:
        new = importlib.import_module(_new_path(old.__name__))
        if old.__name__ not in _WITH_MOVED_NAMES:
            sys.modules[old.__name__] = new
            return
        for name, value in vars(new).items():
            if not name.startswith("__") and f"{old.__name__}:{name}" not in _TABLE["names"]:
                setattr(old, name, value)


sys.meta_path.insert(0, OldPaths())
