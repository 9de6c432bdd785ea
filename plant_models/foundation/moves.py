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
        if hasattr(new, "__path__"):  # a package stays apart, or its old modules would replace those of the new one
            old.__path__ = new.__path__
        elif old.__name__ in _WITH_MOVED_NAMES:
            kept = (name for name in vars(new) if f"{old.__name__}:{name}" not in _TABLE["names"])
            vars(old).update({name: vars(new)[name] for name in kept if not name.startswith("__")})
        else:
            sys.modules[old.__name__] = new


sys.meta_path.insert(0, OldPaths())
