"""Fits a zone's conductance and capacitances to its air temperature and the heat that the plant gave it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain

import numpy as np

from controller.site.site import Site
from controller.studies.calibration.driving import Driver, carried_forward
from controller.studies.calibration.fitting import fit
from controller.studies.calibration.parameters import Parameter, parameter, with_keys
from controller.studies.calibration.results import Calibration, Unsuitable
from controller.studies.diagnosis.spans import in_blocks
from controller.studies.equipment.registry import Equipment
from plant_models.components.buildings.zone import AIR_CAPACITANCE_PER_AREA, Zone
from plant_models.engine.streams import AIR
from plant_models.foundation.arrays import Array, slices
from plant_models.foundation.quantities import DAY
from plant_models.series.log import Log

_KEYS = ("shell_conductance", "shell_capacitance", "interior_capacitance", "air_capacitance")
_COMPARED_STEP, _LONGEST_BRIDGED = 600.0, 3600.0
_MOST_STRETCHES = 8
_IMMOVABLE = "1e15 J/K"
_START_WITHIN = 5.0  # K of its guess


@dataclass(frozen=True)
class _SiteAndLog:
    """A site and a log, compared by identity. It is the cache key by which all zones share one run of the plant."""

    identity: tuple[int, int]
    site: Site = field(compare=False)
    log: Log = field(compare=False)


def by_heat_balance(site: Site, log: Log, name: str) -> Calibration:
    """Run the plant once with its zones held at their logged temperatures, and then fit the zone by itself."""
    from scipy.signal import lfilter

    driver, zones = _zone_inputs(_SiteAndLog((id(site), id(log)), site, log))
    if name not in zones:
        raise Unsuitable(f"no logged point reads {name}.temp")
    log, plant, inputs = driver.log, driver.plant, zones[name]
    zone, sensor = next(each for each in plant.parts(Zone) if each.name == name), plant.measuring(name, "temp")[0]
    temp = carried_forward(log[sensor.point], _LONGEST_BRIDGED / log.step)
    count = inputs.shape[1] // len(log)
    outdoors, step = inputs[0, ::count], log.step / count
    stretches = [rows for rows in slices(np.isfinite(temp + outdoors)) if (rows.stop - rows.start) * log.step >= DAY]
    if not (stretches := stretches[-_MOST_STRETCHES:]):
        raise Unsuitable(f"the log has no whole day of {sensor.point} with all the commands and the weather")
    lag = driver.lag(sensor)
    kept, are_means = math.exp(-step / lag) if lag else 0.0, driver.are_means(sensor.point)
    size = max(int(_COMPARED_STEP / log.step), 1)

    def coarse(values: Array) -> Array:
        return in_blocks(np.where(np.isnan(log[sensor.point]), np.nan, values), size)

    def modelled(values: Array) -> Array:
        changes = dict(zip(_KEYS[: len(keys)], values.tolist(), strict=False))
        operator = plant.copy(zone, fresh_air=0.0, **changes).step_matrices(step)[0]
        shown = np.full(len(log), np.nan)
        for rows, first in zip(stretches, values[len(keys) :].reshape(-1, 3), strict=True):
            air = _air_temps(operator, first, inputs[:, rows.start * count : rows.stop * count])
            read = air[0] + lfilter([1 - kept], [1.0, -kept], air - air[0])
            shown[rows] = (read[:-1] + read[1:]).reshape(-1, count).mean(axis=1) / 2 if are_means else read[:-1:count]
        return coarse(shown)

    default = AIR_CAPACITANCE_PER_AREA * plant.params(name).floor_area
    keys = [parameter(site, f"{name}.{key}", default) for key in _KEYS]
    starts = [each for rows in stretches for each in _starts(float(temp[rows.start]), float(outdoors[rows].mean()))]
    found = fit([*keys, *starts], modelled, coarse(temp))
    of_air = found.estimates[len(keys) - 1]
    if of_air.undetermined:  # the site keeps its own value, so refit the others with that
        keys.pop()
        found = fit([*keys, *starts], modelled, coarse(temp))
    note = (
        "a zone's heat is the site's plant's, under the logged commands; an error in a heater's output, or in "
        "the zone's gains or air change, passes into these values"
    )
    comparison = found.comparison(sensor.point, log.traces[sensor.point].unit, log.times[::size])
    estimates = [*found.estimates[: len(_KEYS) - 1], of_air]
    return Calibration(name, "heat-balance", estimates, [comparison], [note, *driver.notes])


def _starts(air: float, outdoors: float) -> list[Parameter]:
    return [
        Parameter.unknown(
            f"the {part}'s temperature at the start", "degC", guess, guess - _START_WITHIN, guess + _START_WITHIN
        )
        for part, guess in (("air", air), ("interior", air), ("shell", (air + outdoors) / 2))
    ]


@lru_cache(maxsize=1)
def _zone_inputs(pair: _SiteAndLog) -> tuple[Driver, dict[str, Array]]:
    """For each logged zone, rows of the outdoor and sol-air temperatures, and of the heat into its air and interior.

    They are at the plant's own step, which may be shorter than the log's: a light room's air follows its heat at once.
    """
    driver = Driver(pair.site, pair.log)
    if "outdoor temperature" in driver.made_up:
        raise Unsuitable("the outdoor temperature is not logged; map its column, or give --weather")
    log, plant = driver.log, driver.plant
    sensors = {zone.name: found[0] for zone in plant.parts(Zone) if (found := plant.measuring(zone.name, "temp"))}
    count = max(math.ceil(log.step / min(part.longest_step for part in plant.components.values())), 1)
    middles = log.times[0] + (np.arange(len(log) * count) + 0.5) * log.step / count
    logged = {
        name: np.interp(middles + driver.lateness(sensor), log.times, log[sensor.point])
        for name, sensor in sensors.items()
    }
    held = with_keys(driver.site, {f"{name}.air_capacitance": _IMMOVABLE for name in logged})
    fresh_air = {name: plant.params(name).fresh_air * AIR.density * AIR.specific_heat for name in logged}
    inputs = {name: np.full((4, len(log) * count), np.nan) for name in logged}
    for rows in driver.stretches(_MOST_STRETCHES, DAY) if logged else ():
        wired = driver.start(held, rows)
        zones = [part for part in wired.plant.components.values() if isinstance(part, Zone) and part.name in logged]
        counted = dict.fromkeys(logged, 0.0)
        for number in chain(driver.steps(wired, rows, count), [rows.stop * count]):
            for zone in zones:
                if number > rows.start * count:
                    outdoors, sol_air, _, sun = zone.inputs.tolist()
                    let_in = fresh_air[zone.name] * (outdoors - zone.temp) if zone.ports["air"].rate else 0.0
                    heat, counted[zone.name] = zone.heat + zone.gains - counted[zone.name], zone.heat + zone.gains
                    inputs[zone.name][:, number - 1] = outdoors, sol_air, let_in + heat * count / log.step, sun
                if number < rows.stop * count and not math.isnan(temp_now := logged[zone.name].item(number)):
                    zone.temps[0] = zone.temp = temp_now
    return driver, inputs


def _air_temps(operator: Array, first: Array, inputs: Array) -> Array:
    """The air at the start and after each step. The operator's columns are three nodes, the supply and the inputs."""
    from scipy.signal import lfilter

    rates, modes = np.linalg.eig(operator[:3, :3])
    driven = np.linalg.solve(modes, np.column_stack([first, operator[:3, 4:] @ inputs]))
    followed = np.array([lfilter([1.0], [1.0, -rate], row) for rate, row in zip(rates, driven, strict=True)])
    return np.asarray((modes[0] @ followed).real)


ZONE = Equipment(Zone, methods={"heat-balance": by_heat_balance})
