"""Finds the calibration methods and the weekly checks that a component brings."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from controller.site.site import Site
from controller.studies.calibration.results import Calibration
from controller.studies.diagnosis.baseline_checks.week import Week
from controller.studies.diagnosis.finding import Finding, Unchecked
from plant_models.engine.assembly import component_types
from plant_models.engine.component import Component
from plant_models.series.log import Log

# A method takes a site, a log and a component's name. It raises `Unsuitable` if the log lacks what it needs.
Method = Callable[[Site, Log, str], Calibration]
# A check looks at all the components of its kind, over one week of the log.
Check = Callable[[Week], Iterable[Finding | Unchecked]]


@dataclass(frozen=True)
class Equipment:
    """The calibration methods and weekly checks of a component class, and of its subclasses.

    Assign one to a top-level name, in the component's own module or in a module of this package.
    `methods` go by the name that `--method` takes; without that flag, the first that suits the log is used.
    `checks` go by rank. The lowest runs first, so that a check can skip a part that an earlier one found faulty.
    """

    component: type[Component]
    methods: Mapping[str, Method] = field(default_factory=dict)
    checks: Mapping[int, Check] = field(default_factory=dict)


@cache
def _shipped_modules() -> list[object]:
    found = pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}.")
    return [importlib.import_module(each.name) for each in found]


def _declared_for(kind: type[Component]) -> list[Equipment]:
    """The declarations that apply to a class: its own first, then those of its bases."""
    modules = [*_shipped_modules(), *(sys.modules[base.__module__] for base in kind.__mro__)]
    declared = [each for module in modules for each in vars(module).values() if isinstance(each, Equipment)]
    return [each for base in kind.__mro__ for each in declared if each.component is base]


@cache
def methods_by_type() -> dict[str, dict[str, Method]]:
    """The methods of each component type that has any."""
    found: dict[str, dict[str, Method]] = {}
    for type_name, kind in component_types().items():
        for name, method in (item for each in _declared_for(kind) for item in each.methods.items()):
            found.setdefault(type_name, {}).setdefault(name, method)
    return found


def checks_of(parts: Iterable[Component]) -> list[Check]:
    """The checks that these components bring, each once, in the order of their ranks."""
    ranks = {check: rank for part in parts for each in _declared_for(type(part)) for rank, check in each.checks.items()}
    return sorted(ranks, key=ranks.__getitem__)
