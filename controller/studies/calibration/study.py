"""Chooses what to calibrate and by which method, and checks the outcome as a whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from controller.site.site import Site
from controller.studies.calibration.parameters import components, params_of
from controller.studies.calibration.results import Calibration, Unsuitable
from controller.studies.equipment.registry import methods_by_type
from plant_models.foundation.declarations import suggest
from plant_models.series.log import Log


@dataclass
class Study:
    """The calibrations of one run of the command. `skipped` says, by component, what the log lacks."""

    calibrations: list[Calibration] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)

    def add(self, calibration: Calibration) -> None:
        self.calibrations.append(_doubted(calibration))

    def calibrate(self, site: Site, log: Log, component: str, method: str | None = None) -> None:
        """Calibrate a component by `method`, or else by the first of its methods that suits the log."""
        methods, reasons = methods_by_type()[components(site)[component]["type"]], {}
        for name in [method] if method else methods:
            try:
                return self.add(methods[name](site, log, component))
            except Unsuitable as error:
                reasons[name] = str(error)
        alike = len(set(reasons.values())) == 1
        self.skipped[component] = "; ".join({(why if alike else f"{n}: {why}"): None for n, why in reasons.items()})
        return None


def subjects(site: Site, named: Sequence[str], method: str | None) -> list[str]:
    """The components to calibrate: those named, or else all that have a method. This needs no log."""
    types = {name: keys["type"] for name, keys in components(site).items()}
    by_type = methods_by_type()
    for name in named:
        params_of(site, name)
        if types[name] not in by_type:
            raise ValueError(
                f"--component {name}: there are methods for {', '.join(by_type)}, and none for a {types[name]}; "
                f"name its parameters with --fit {name}.KEY"
            )
        if method and method not in by_type[types[name]]:
            raise ValueError(f"--method: {name} has no method '{method}'; {suggest(method, by_type[types[name]])}")
    able = {name: by_type[kind] for name, kind in types.items() if kind in by_type}
    if not able:
        raise ValueError("no component of this plant has a method of its own; name parameters with --fit NAME.KEY")
    found = list(dict.fromkeys(named)) or [name for name, methods in able.items() if not method or method in methods]
    if not found:
        known = dict.fromkeys(name for methods in able.values() for name in methods)
        raise ValueError(f"--method: no component of this plant has a method '{method}'; {suggest(method, known)}")
    return found


def _doubted(calibration: Calibration) -> Calibration:
    """Mark the fit as doubtful where the model does not follow the plant, because its intervals then do not hold."""
    notes, estimates = [], calibration.estimates
    for each in calibration.comparisons if any(e.is_written for e in calibration.estimates) else ():
        both = np.isfinite(each.measured + each.modelled)
        if not (both & each.held_out).any():
            continue
        if each.error() > 1.2 * max(each.error(before=True), each.error(held_out=False)):
            why = f"on the held-out data, {each.name} is further off with the fitted values than without"
            estimates = [replace(estimate, undetermined=estimate.undetermined or why) for estimate in estimates]
        elif each.error() > 0.7 * np.std(each.measured[both]):
            notes.append(
                f"the model explains less than half of how {each.name} varies; "
                "look at --report before you rely on these values"
            )
    return replace(calibration, estimates=estimates, notes=[*calibration.notes, *notes])
