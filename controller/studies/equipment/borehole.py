"""The ground's conductivity and a borehole's resistance, from a thermal response test."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.site.site import Site
from controller.studies.calibration.fitting import Fit, Model, fit
from controller.studies.calibration.parameters import Parameter, parameter
from controller.studies.calibration.results import Calibration, Unsuitable
from controller.studies.equipment.registry import Equipment
from controller.studies.logs.logged_plant import LoggedPlant
from plant_models.components.seasonal.borehole import Borehole
from plant_models.components.sources.heater import Heater
from plant_models.engine.streams import WATER
from plant_models.foundation.arrays import Array, Mask, bridged
from plant_models.foundation.units import parse_unit, show_duration
from plant_models.physics.u_tube import Film
from plant_models.series.log import Log

_EARLIEST = 5.0  # radius² over diffusivity, after which the borehole's own heat capacity no longer shows
_STEADIEST = 0.05  # the standard deviation of the hourly power, over its mean, up to which a line source fits
_MODEL_STEP = 600.0
_AT_REST = 1.5  # K from the undisturbed temperature
_TURBULENT = 1e4


@dataclass(frozen=True)
class _Test:
    """A response test, from the first row with heat on. `power` is into the ground; `rate` is the stream's, in W/K."""

    plant: LoggedPlant
    name: str
    times: Array
    elapsed: Array
    temp: Array
    power: Array
    rate: Array
    notes: list[str]

    @property
    def parameters(self) -> list[Parameter]:
        params, site = self.plant.params(self.name), self.plant.site
        film = Film(WATER, params.undisturbed_temp, params.pipe_inner_diameter).resistance(_TURBULENT)
        calculated = params.section(params.soil_conductivity).resistances(params.pipe_wall + film)[0]
        return [parameter(site, f"{self.name}.{key}", calculated) for key in ("soil_conductivity", "resistance")]

    def late_fit(self, model: Model, temp: Array) -> tuple[Fit, float]:
        """Fit to the late hours, which show the ground rather than the borehole. Return the fit and their start."""
        params, parameters = self.plant.params(self.name), self.parameters
        per_conductivity = _EARLIEST * (params.diameter / 2) ** 2 * params.soil_heat_capacity
        earliest, end = self.elapsed[-1] / 4, self.elapsed[np.isfinite(temp)].max(initial=0.0)
        for _ in range(4):
            used, found = earliest, fit(parameters, model, np.where(self.elapsed >= earliest, temp, np.nan))
            earliest = per_conductivity / found.values[0]
            if earliest > 0.75 * end:
                raise Unsuitable(
                    f"the first {show_duration(earliest)} show the borehole rather than the ground, "
                    f"and the test lasts only {show_duration(end)}; check `diameter` and `depth`, or test for longer"
                )
            if abs(earliest - used) < 0.02 * used or max(earliest, used) <= self.elapsed[0]:
                break
        return found, used

    def result(self, method: str, found: Fit, earliest: float, notes: Sequence[str] = ()) -> Calibration:
        params = self.plant.params(self.name)
        given = (
            f"it rests on the site's depth of {params.depth:g} m, diameter of {1000 * params.diameter:g} mm, and "
            f"ground at {params.undisturbed_temp:.4g} °C with {params.soil_heat_capacity / 1e6:.4g} MJ/m³K; "
            "the intervals do not allow for errors in those, or in the power"
        )
        early = [f"the first {show_duration(earliest)} are left out"] if earliest > self.elapsed[0] else []
        comparison = found.comparison("the fluid's mean temperature", parse_unit("°C"), self.times)
        return Calibration(self.name, method, found.estimates, [comparison], [*early, given, *self.notes, *notes])


def by_line_source(site: Site, log: Log, name: str) -> Calibration:
    """Fit the logarithmic form of the infinite line source, at the mean power, while the heat is on."""
    test = _read(site, log, name)
    params = test.plant.params(name)
    if params.count > 1:
        raise Unsuitable(f"a line source stands for one borehole, and this is a field of {params.count}")
    heating = np.arange(len(test.power)) <= np.flatnonzero(_is_on(test.power))[-1]
    power = test.power[heating]
    hourly = [part.mean() for part in np.array_split(power, max(int(len(power) * log.step / 3600), 1))]
    if (swing := float(np.std(hourly) / abs(power.mean()))) > _STEADIEST:
        raise Unsuitable(f"it needs a steady power, and this one varies by {swing:.0%}")
    per_metre, elapsed = power.mean() / params.depth, np.maximum(test.elapsed, 1.0)

    def modelled(values: Array) -> Array:
        conductivity, resistance = values
        fourier = conductivity / params.soil_heat_capacity * elapsed / (params.diameter / 2) ** 2
        ground = (np.log(4 * fourier) - np.euler_gamma) / (4 * math.pi * conductivity)
        rise = np.where(heating & (fourier > 0.01), per_metre * (ground + resistance), np.nan)
        return np.asarray(params.undisturbed_temp + rise)

    found, earliest = test.late_fit(modelled, np.where(heating, test.temp, np.nan))
    return test.result("line-source", found, earliest, [f"the mean power was {per_metre:.3g} W/m"])


def by_model(site: Site, log: Log, name: str) -> Calibration:
    """Fit the site's own borehole model, driven by the logged power, which may vary or stop."""
    coarse = log.coarser(_MODEL_STEP)
    test, step = _read(site, coarse, name), coarse.step
    plant = test.plant
    borehole, missed = plant.components[name], round(test.elapsed[0] / step)
    powers = [float(test.power[_is_on(test.power)].mean())] * missed + test.power.tolist()
    rates = [float(np.median(test.rate))] * missed + test.rate.tolist()
    durations = [test.elapsed[0] / max(missed, 1)] * missed + [step] * len(test.power)

    def modelled(values: Array) -> Array:
        ground = plant.copy(borehole, soil_conductivity=values[0], resistance=values[1])
        port, temps = ground.ports["through"], []
        for power, port.rate, duration in zip(powers, rates, durations, strict=True):
            ground.respond(duration)
            if port.rate:
                port.inlet = (port.offset + power / port.rate) / (1 - port.gain)
                port.outlet = port.offset + port.gain * port.inlet
            ground.advance(duration)
            temps.append((port.inlet + port.outlet) / 2 if port.rate else math.nan)
        return np.array(temps[missed:])

    found, earliest = test.late_fit(modelled, test.temp)
    return test.result("model", found, earliest, ["the mean power stands for the time before the log"] * bool(missed))


def _is_on(power: Array) -> Mask:
    return np.asarray(np.abs(power) > 0.3 * np.nanquantile(np.abs(power), 0.95))


def _read(site: Site, log: Log, name: str) -> _Test:
    plant, notes = LoggedPlant(site, log), list[str]()
    inlet, outlet = (_stream_temp(plant, name, end) for end in ("inlet", "outlet"))
    temp = plant.reading(name, "mean_temp") if inlet is None or outlet is None else (inlet + outlet) / 2
    if temp is None:
        raise Unsuitable(f"it needs logged points on {name}.inlet_temp and .outlet_temp, or one on .mean_temp")
    rate, rate_note = _rate(plant, name)
    power, undisturbed = _metered_power(plant, name), plant.params(name).undisturbed_temp
    if power is not None:  # a meter may count either way, so the sign is taken from the fluid's temperature
        power = power * np.sign(np.nansum(power * (temp - undisturbed)))
    elif inlet is None or outlet is None:
        raise Unsuitable(f"it needs a logged point on {name}.power or its heater's, or the inlet and the outlet")
    else:
        power = rate * (inlet - outlet)
        notes.append(f"the power is from the inlet, the outlet and {rate_note}")
    known = np.flatnonzero(np.isfinite(power))
    if not len(known) or not _is_on(power).any():
        raise Unsuitable("no heat passes to or from the ground in this log")
    power, first = np.interp(log.times, log.times[known], power[known]), int(_is_on(power).argmax())
    began = 0.0 if log.elapsed and first <= known[0] else float(log.times[first])
    earlier = temp[: first + 1][np.isfinite(temp[: first + 1])]
    head_start = 0.0 if first else min(log.step / 60, 5.0)  # K: the warming within a first row that has the heat on
    if began and not (len(earlier) and np.abs(earlier - undisturbed).min() < _AT_REST + head_start):
        raise Unsuitable(
            f"the log must begin with the ground at rest, near its `undisturbed_temp` of {undisturbed:.4g} °C, "
            "or else count the time from when the heat came on"
        )
    times = log.times[first:]
    return _Test(plant, name, times, times - began, temp[first:], power[first:], rate[first:], notes)


def _stream_temp(plant: LoggedPlant, name: str, end: str) -> Array | None:
    if (own := plant.reading(name, f"{end}_temp")) is not None:
        return own
    stream = getattr(plant, end)(plant.components[name].ports["through"])
    return stream.values if stream.points else None


def _metered_power(plant: LoggedPlant, name: str) -> Array | None:
    """The borehole's logged power, or that of a heater on the same pump that heats nothing else."""
    if (own := plant.reading(name, "power")) is not None:
        return own
    movers = plant.movers(plant.components[name])
    parts = [part for part in plant.components.values() if plant.movers(part).keys() & movers.keys()]
    active = [p for p in parts if p.name != name and not all(port.passive for port in p.ports.values())]
    return plant.reading(active[0].name, "power") if len(active) == 1 and isinstance(active[0], Heater) else None


def _rate(plant: LoggedPlant, name: str) -> tuple[Array, str]:
    """The stream's heat capacity rate, and its source in words."""
    borehole = plant.components[name]
    fluid, movers = plant.fluid(borehole) or WATER, list(plant.movers(borehole))
    logged = (plant.reading(part.name, "flow") for part in [borehole, *movers[: len(movers) == 1]])
    if (flow := next((each for each in logged if each is not None), None)) is not None:
        source = "the logged flow"
    elif movers and not plant.unlogged(borehole.ports["through"]):
        flow, source = plant.flow(borehole.ports["through"]), "the site's flow, under the logged commands"
    elif movers:
        flow = np.full(len(plant.log), movers[0].rated_flow)
        source = f"the flow of {movers[0].name} in the site, {3.6e6 * movers[0].rated_flow:.4g} l/h, as none is logged"
    else:
        raise Unsuitable("it is on no circuit, so its flow is not known")
    return bridged(flow).clip(min=0.0) * fluid.density * fluid.specific_heat, source


BOREHOLE = Equipment(Borehole, methods={"line-source": by_line_source, "model": by_model})
