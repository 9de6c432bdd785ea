"""A zone's conductance and capacitances, from its air temperature and the heat that the plant gave it."""

from __future__ import annotations

import math

import numpy as np

from controller.site.site import Site
from controller.studies.calibration.driving import Driver, bridged
from controller.studies.calibration.fitting import fit
from controller.studies.calibration.parameters import Parameter, parameter, params_of, with_keys
from controller.studies.calibration.results import Calibration, Unsuitable
from plant_models.components.zone import AIR_CAPACITANCE_PER_AREA, Zone
from plant_models.quantities import DAY
from plant_models.series.log import Log, means
from plant_models.series.zones import Array
from plant_models.streams import AIR

_KEYS = ("shell_conductance", "shell_capacitance", "interior_capacitance", "air_capacitance")
_STEP = 600.0
_MOST_STRETCHES = 8
_IMMOVABLE = "1e15 J/K"


def by_heat_balance(site: Site, log: Log, name: str) -> Calibration:
    """The plant is run once, with the zone held at its logged temperature. Then the zone is fitted by itself."""
    driver = Driver(site, log)
    log, params = driver.log, params_of(site, name)
    if not (sensors := driver.plant.measuring(name, "temp")):
        raise Unsuitable(f"no logged point reads {name}.temp")
    if any("outdoor temperature" in note for note in driver.notes):
        raise Unsuitable("the outdoor temperature is not logged; map its column, or give --weather")
    point = sensors[0].point
    # The air's mean over a step is what the sensor shows half a step, and its own lag, later.
    lag = driver.plant.params(sensors[0].sensor).lag if sensors[0].sensor else 0.0
    late = lag + (0.0 if log.traces[point].step < log.step else log.step / 2)
    air = np.interp(log.times + late, log.times, log[point])
    temp = bridged(air, 3600 / log.step)
    driver.known &= ~np.isnan(temp)
    stretches, size = driver.stretches(_MOST_STRETCHES, DAY), max(int(_STEP / log.step), 1)
    # In each stretch: the means of its inputs over each step, and of its temperature.
    inputs = [_means(_inputs(driver, name, temp, rows), size) for rows in stretches]
    measured = [_means(air[None, rows], size)[0] for rows in stretches]
    times = np.concatenate([log.times[rows][::size] for rows in stretches])

    keys = [parameter(site, f"{name}.{key}", AIR_CAPACITANCE_PER_AREA * params.floor_area) for key in _KEYS]
    starts = [
        Parameter.unknown(f"the {part}'s temperature at the start", "degC", float(guess), -60, 100)
        for rows, own in zip(stretches, inputs, strict=True)
        for first in [np.mean(temp[rows][:size])]
        for part, guess in (("air", first), ("interior", first), ("shell", (first + own[0].mean()) / 2))
    ]

    def modelled(values: Array) -> Array:
        changes = dict(zip(_KEYS[: len(keys)], values.tolist(), strict=False))
        zone = driver.plant.copy(_zone(driver, name), fresh_air=0.0, **changes)
        operator, firsts = zone.step_matrices(size * log.step)[0], values[len(keys) :].reshape(-1, 3)
        return np.concatenate([_air_temps(operator, *each) for each in zip(firsts, inputs, strict=True)])

    found = fit([*keys, *starts], modelled, np.concatenate(measured))
    of_air = found.estimates[len(keys) - 1]
    if of_air.undetermined:  # the site keeps its own, so the others must go with that
        keys.pop()
        found = fit([*keys, *starts], modelled, np.concatenate(measured))
    notes = [
        "the heat that it got is the site's plant's, under the logged commands; an error in a heater's output, or in "
        "the zone's gains or air change, passes into these values",
        *driver.notes,
    ]
    comparison = found.comparison(point, log.traces[point].unit, times)
    return Calibration(name, "heat-balance", [*found.estimates[: len(_KEYS) - 1], of_air], [comparison], notes)


def _zone(driver: Driver, name: str) -> Zone:
    zone = driver.plant.components[name]
    assert isinstance(zone, Zone)
    return zone


def _inputs(driver: Driver, name: str, temp: Array, rows: slice) -> Array:
    """Rows of the outdoor and sol-air temperatures, and of the heat into the air and the interior.

    Every zone that is logged is held, so that none of their wrong values reaches the air that they share.
    """
    log, zones = driver.log, driver.plant.parts(Zone)
    logged = {zone.name: values for zone in zones if (values := driver.plant.reading(zone.name, "temp")) is not None}
    logged[name] = temp
    wired = driver.start(with_keys(driver.site, {f"{each}.air_capacitance": _IMMOVABLE for each in logged}), rows)
    parts = {each: part for each, part in wired.plant.components.items() if isinstance(part, Zone)}
    held = [(parts[each], values.tolist()) for each, values in logged.items()]
    zone, fresh_air = parts[name], params_of(driver.site, name).fresh_air * AIR.density * AIR.specific_heat

    def now() -> list[float]:
        outdoors, sol_air, _, sun = zone.inputs.tolist()
        let_in = fresh_air * (outdoors - zone.temp) if zone.ports["air"].rate else 0.0
        return [outdoors, sol_air, let_in, sun, zone.heat + zone.gains]

    seen = []
    for row in driver.steps(wired, rows):
        seen.append(now())
        for part, values in held:
            if not math.isnan(values[row]):
                part.temps[0] = part.temp = values[row]
    table = np.array([*seen, now()]).T
    outdoors, sol_air, let_in, sun = table[:4, 1:]
    return np.array([outdoors, sol_air, let_in + np.diff(table[4]) / log.step, sun])


def _means(rows: Array, size: int) -> Array:
    cells = np.arange(rows.shape[1]) // size
    return np.array([means(cells, row, int(cells[-1]) + 1) for row in rows])


def _air_temps(operator: Array, first: Array, inputs: Array) -> Array:
    """The mean over each step. The operator's columns are the three nodes, the supply air and the inputs."""
    from scipy.signal import lfilter

    rates, modes = np.linalg.eig(operator[:3, :3])
    driven = np.linalg.solve(modes, np.column_stack([first, operator[:3, 4:] @ inputs[:, :-1]]))
    nodes = (
        modes @ np.array([lfilter([1.0], [1.0, -rate], row) for rate, row in zip(rates, driven, strict=True)])
    ).real
    return np.asarray(operator[3, :3] @ nodes + operator[3, 4:] @ inputs)
