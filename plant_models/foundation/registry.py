"""Finds block, component and protocol types: one per file in a package, and others by entry point."""

from __future__ import annotations

import importlib
import logging
import pkgutil
from importlib.metadata import entry_points
from typing import TypeVar

log = logging.getLogger(__name__)
T = TypeVar("T")


def discover(package: str, base: type[T], group: str) -> dict[str, type[T]]:
    """The subclasses of `base` by their `type_name`, from `package` and the entry points in `group`."""
    return dict(sorted(find_types(package, base, group).items()))


def find_types(package: str, base: type[T], group: str, ending: str = "") -> dict[str, type[T]]:
    """Like `discover`, but unsorted, and it imports only the modules whose names have this `ending`."""
    found: dict[str, type[T]] = {}
    modules = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    for module in (module for module in modules if module.name.endswith(ending)):
        for member in vars(importlib.import_module(module.name)).values():
            if isinstance(member, type) and issubclass(member, base) and "type_name" in vars(member):
                found[vars(member)["type_name"]] = member
    for entry in entry_points(group=group):
        try:
            added = entry.load()
            if not (isinstance(added, type) and issubclass(added, base)):
                raise TypeError(f"it is no {base.__name__}; write it as module:Class")
        except Exception as error:  # a broken package must not stop the sites that do not use it
            log.warning("cannot load '%s' from %s: %s", entry.name, entry.value, error)
        else:
            found.setdefault(entry.name, added)
    return found
