"""A block's weather forecast: the site's own, or else the last days' weather, corrected by the present readings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

import numpy as np

from controller.planning.forecasts.last_days import IRRADIANCE, TEMP, LastDays, slot_means, usual_day
from controller.planning.forecasts.simulated import SimulatedForecast
from controller.scan.wire import Outlook
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR
from plant_models.series.steps import Feed, Steps, show_gaps

_FORECAST_ERROR_FADES = 3 * HOUR
_LAST_DAYS_ERROR_FADES = 12 * HOUR
_CLOUD_FADES = HOUR
_LEAST_SUN = 50.0
_NOW = np.array([-30.0, 30.0])


@dataclass
class WeatherSource:
    """The source of a site's forecast. `feed` is None if it declares none, and is not used on an `emulated` plant."""

    zone: tzinfo
    feed: Feed | None = None
    emulated: bool = False
    simulated: SimulatedForecast | None = None


def reaches(series: dict[str, Steps], utc: float) -> bool:
    """Whether a forecast has a temperature for any time in the next three hours."""
    return "temp" in series and not np.isnan(series["temp"].between(utc, utc + 3 * HOUR).values).all()


class Forecaster:
    def __init__(self, source: WeatherSource) -> None:
        self._source = source
        self._days = LastDays()
        self._latest: tuple[float, float, float | None] | None = None

    def observe(self, utc: float, outdoor_temp: float, irradiance: float | None = None) -> None:
        self._latest = (utc, outdoor_temp, irradiance)
        self._days.add(utc, outdoor_temp, irradiance)

    @property
    def state(self) -> Any:
        return self._days.state

    @state.setter
    def state(self, state: Any) -> None:
        self._days.state = state

    def freeze(self, utc: float) -> Callable[[Array], Outlook]:
        source, latest = self._source, self._latest
        temp, irradiance = latest[1:] if latest and abs(utc - latest[0]) <= HOUR else (None, None)
        feed = replace(source.feed) if source.feed and not source.emulated else None
        return _Frozen(utc, temp, irradiance, self._days.rows, replace(source, feed=feed))


@dataclass(frozen=True)
class _Frozen:
    now: float
    temp: float | None
    irradiance: float | None
    rows: Sequence[Sequence[Any]]
    source: WeatherSource

    def __call__(self, edges: Array) -> Outlook:
        edges = np.asarray(edges, dtype=float)
        simulated, feed = self.source.simulated, self.source.feed
        if simulated:
            return (
                self._simulated(simulated, edges)
                if simulated.is_perfect
                else self._led_in(edges, self._simulated, simulated)
            )
        if feed and not feed.stale and reaches(feed.series, self.now):
            return self._led_in(edges, self._published, feed.series)
        outlook = self._led_in(edges, self._last_days, self.rows, _LAST_DAYS_ERROR_FADES)
        if feed is None:
            return outlook
        lack = "the forecast is stale" if feed.series else "no forecast has been read yet"
        return replace(outlook, notes=[lack, *outlook.notes], degraded=True)

    def _led_in(
        self, edges: Array, foresee: Callable[[Any, Array], Outlook], data: Any, fades: float = _FORECAST_ERROR_FADES
    ) -> Outlook:
        """Correct a forecast by its present error, which is assumed to decay as exp(-lead time / `fades`)."""
        outlook, present = foresee(data, edges), foresee(data, self.now + _NOW)
        temp, sun, lead = outlook.temp, outlook.irradiance, np.maximum(edges - self.now, 0.0)

        def left(time_constant: float) -> Array:
            return -np.diff(np.exp(-lead / time_constant)) * time_constant / np.diff(edges)

        if self.temp is not None:
            temp = temp + (self.temp - present.temp[0]) * left(fades)
        if self.irradiance is not None and present.irradiance[0] > _LEAST_SUN:
            sun = sun * (1 + np.clip(self.irradiance / present.irradiance[0] - 1, -1, 1) * left(_CLOUD_FADES))
        return replace(outlook, temp=temp, irradiance=sun)

    def _simulated(self, forecast: SimulatedForecast, edges: Array) -> Outlook:
        temp, sun = slot_means(lambda times: forecast.at(self.now, times), edges)
        return Outlook(temp, sun, forecast.name, [])

    def _published(self, series: dict[str, Steps], edges: Array) -> Outlook:
        zone, notes = self.source.zone, []
        means = {name: steps.filled(edges[0], edges[-1], zone).means(edges) for name, steps in series.items()}
        for name, steps in series.items():
            if gaps := steps.between(edges[0], edges[-1]).gaps():
                lack = f"the forecast has no {'temperature' if name == 'temp' else name} {show_gaps(gaps, zone)}"
                notes.append(f"{lack}, so the same time of the nearest known day stands in")
        if "irradiance" not in means:
            means["irradiance"] = self._usual_sun(edges)
            notes.append("the forecast has no irradiance, so the sun is as measured on the last days, or none")
        return Outlook(means["temp"], means["irradiance"], "the forecast", notes)

    def _usual_sun(self, edges: Array) -> Array:
        sun = usual_day(self.rows, IRRADIANCE, self.now)
        return slot_means(sun, edges) if sun else np.zeros(len(edges) - 1)

    def _last_days(self, rows: Sequence[Sequence[Any]], edges: Array) -> Outlook:
        if usual := usual_day(rows, TEMP, self.now):
            notes = ["less than a day of weather has been measured"] if len(rows) < 24 else []
            return Outlook(slot_means(usual, edges), self._usual_sun(edges), "the last days", notes)
        if self.temp is None:
            raise ValueError("there is no forecast, and no outdoor temperature has been measured")
        return Outlook(np.full(len(edges) - 1, self.temp), self._usual_sun(edges), "the present reading", [])
