"""A block's weather forecast: the site's own, or else the last days' weather, corrected by the present readings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from typing import Any

import numpy as np

from controller.planning.forecasts.pv import PvModel
from controller.planning.forecasts.simulated import SimulatedForecast
from controller.scan.wire import Outlook
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR
from plant_models.series.steps import Feed, Steps, show_gaps

TEMP, IRRADIANCE = 1, 2
LAST_DAYS = "the last days"
_COLUMNS = {"temp": TEMP, "irradiance": IRRADIANCE}
_NOUNS = {"temp": "temperature", "irradiance": "irradiance"}
_HOURS_KEPT = 72
_OLDEST_HOURS = 14 * 24
_VERSION = 1
_SAMPLE = 300.0
_MOST_SAMPLES = 288
_FORECAST_ERROR_FADES = 3 * HOUR
_LAST_DAYS_ERROR_FADES = 12 * HOUR
_CLOUD_FADES = HOUR
_LEAST_SUN = 50.0
_MOST_FILLED = 0.1  # a series with more gaps than this share of the time is no basis
_NOW = np.array([-30.0, 30.0])


def slot_means(function: Callable[[Array], Array], edges: Array) -> Array:
    """Each slot's mean of a function of time, sampled about every five minutes. The function may give several rows."""
    lengths = np.diff(edges)
    count = min(math.ceil(lengths.max() / _SAMPLE), _MOST_SAMPLES)
    values = function((edges[:-1, None] + lengths[:, None] * (np.arange(count) + 0.5) / count).ravel())
    means: Array = values.reshape(*values.shape[:-1], len(lengths), count).mean(axis=-1)
    return means


class LastDays:
    """Hourly weather. Each row is [hour number, mean temperature, mean irradiance]. `rows` is replaced, not changed."""

    def __init__(self) -> None:
        self.rows: list[list[Any]] = []
        self._hour = math.nan
        self._temps = self._suns = 0.0
        self._temp_count = self._sun_count = 0

    def add(self, utc: float, temp: float, irradiance: float | None) -> None:
        if utc // HOUR != self._hour:
            self._close_hour()
            self._hour = utc // HOUR
        self._temps += temp
        self._temp_count += 1
        if irradiance is not None:
            self._suns += irradiance
            self._sun_count += 1

    def _close_hour(self) -> None:
        if self._temp_count:
            sun = round(max(self._suns / self._sun_count, 0.0)) if self._sun_count else None
            others = [row for row in self.rows if row[0] != self._hour]
            self.rows = [*others, [int(self._hour), round(self._temps / self._temp_count, 2), sun]][-_HOURS_KEPT:]
        self._temps, self._suns, self._temp_count, self._sun_count = 0.0, 0.0, 0, 0

    @property
    def state(self) -> dict[str, Any]:
        return {"version": _VERSION, "hours": self.rows}

    @state.setter
    def state(self, state: Any) -> None:
        if isinstance(state, dict) and state.get("version") == _VERSION:
            self.rows = list(state["hours"])


def _seen(rows: Sequence[Sequence[Any]], column: int, now: float) -> list[tuple[int, float]]:
    """The hour numbers and the values of one column, where it was measured lately."""
    recent = (row for row in rows if 0 <= now / HOUR - row[0] <= _OLDEST_HOURS)
    return [(row[0], row[column]) for row in recent if row[column] is not None]


def usual_day(rows: Sequence[Sequence[Any]], column: int, now: float) -> Callable[[Array], Array] | None:
    """The mean day as a function of time, with each day weighted twice the one before. None if there are no data."""
    if not (seen := _seen(rows, column, now)):
        return None
    hours, values = np.array(seen, dtype=float).T
    of_day, index = np.unique(hours % 24, return_inverse=True)
    weights = 0.5 ** ((now / HOUR - hours) / 24)
    means = np.bincount(index, weights * values) / np.bincount(index, weights)
    if column == IRRADIANCE:  # no sun is expected at an hour at which none was seen
        of_day, means = np.arange(24.0), np.bincount(of_day.astype(int), means, 24).astype(float)
    return lambda times: np.interp(times / HOUR, of_day + 0.5, means, period=24)


@dataclass
class WeatherSource:
    """The source of a site's forecast. `feed` is None if it declares none, and is not used on an `emulated` plant."""

    zone: tzinfo
    feed: Feed | None = None
    emulated: bool = False
    simulated: SimulatedForecast | None = None
    pv: PvModel | None = None
    place: tuple[float, float] | None = None


def reaches(series: dict[str, Steps], utc: float) -> bool:
    """Whether a forecast has a temperature for any time in the next three hours."""
    return "temp" in series and not np.isnan(series["temp"].between(utc, utc + 3 * HOUR).values).all()


def _intervals(start: float, end: float, length: float, published: Steps | None) -> Array:
    """The edges of whole intervals that cover a span: the `published` ones, and others of `length` in its gaps."""
    edges = np.arange(start // length, end // length + 2) * length
    if published is not None:
        edges = np.union1d(edges[np.isnan(published.at(edges))], published.edges)
    return edges[np.searchsorted(edges, start, side="right") - 1 : np.searchsorted(edges, end) + 1]


def _as_it_is(foresee: Callable[[Array], Outlook], edges: Array) -> Outlook:
    return foresee(edges)


class Forecaster:
    def __init__(self, source: WeatherSource) -> None:
        self._source = source
        self._days = LastDays()
        self._latest: tuple[float, float, float | None] | None = None

    @property
    def pv_peak_power(self) -> float:
        return self._source.pv.peak_power if self._source.pv else 0.0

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
    """A copy of the forecaster's data for a planner's thread. Call it with the slots' edges to get the forecast."""

    now: float
    temp: float | None
    irradiance: float | None
    rows: Sequence[Sequence[Any]]
    source: WeatherSource

    def __call__(self, edges: Array) -> Outlook:
        edges = np.asarray(edges, dtype=float)
        simulated, feed, pv = self.source.simulated, self.source.feed, self.source.pv
        foresee: Callable[[Array], Outlook]
        correct: Callable[..., Outlook] = self._corrected
        lack, published = "", None
        if simulated:
            foresee = partial(self._simulated, simulated)
            correct = _as_it_is if simulated.is_perfect else correct
        elif feed and not feed.stale and reaches(feed.series, self.now):
            foresee, published = partial(self._published, feed.series), feed.series.get("irradiance")
        else:
            lack = "" if feed is None else "the forecast is stale" if feed.series else "no forecast has been read yet"
            foresee = partial(self._last_days, lack or "there is no forecast")
            correct = partial(correct, fades=_LAST_DAYS_ERROR_FADES)

        def pv_power(pv: PvModel) -> Array:
            """The irradiance is spread within the source's own intervals first, and corrected after that."""
            span = min(edges[0], self.now + _NOW[0]), max(edges[-1], self.now + _NOW[1])
            intervals = _intervals(*span, _SAMPLE if simulated else HOUR, published)
            path = pv.spread(Steps(intervals, foresee(intervals).irradiance))
            level = Steps(path.edges, path.level)
            cells = correct(lambda slots: replace(foresee(slots), irradiance=level.means(slots)), path.edges)
            return pv.power(replace(path, level=cells.irradiance), cells.temp).means(edges)

        place = None if self.source.emulated else self.source.place
        outlook = replace(correct(foresee, edges), make_pv=partial(pv_power, pv) if pv else None, place=place)
        return replace(outlook, notes=[lack, *outlook.notes], degraded=True) if lack else outlook

    def _corrected(
        self, foresee: Callable[[Array], Outlook], edges: Array, fades: float = _FORECAST_ERROR_FADES
    ) -> Outlook:
        """Correct a forecast by its present error, which is assumed to decay as exp(-lead time / `fades`)."""
        outlook, present = foresee(edges), foresee(self.now + _NOW)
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
        return Outlook(temp, sun, forecast.name, [], basis=dict.fromkeys(_NOUNS, forecast.name))

    def _published(self, series: dict[str, Steps], edges: Array) -> Outlook:
        zone, notes, basis, lacks = self.source.zone, [], dict.fromkeys(series, "the forecast"), {}
        means = {name: steps.filled(edges[0], edges[-1], zone).means(edges) for name, steps in series.items()}
        for name, steps in series.items():
            if gaps := steps.between(edges[0], edges[-1]).gaps():
                lack = f"the forecast has no {_NOUNS.get(name, name)} {show_gaps(gaps, zone)}"
                notes.append(f"{lack}, so the same time of the nearest known day stands in")
                if sum(end - start for start, end in gaps) > _MOST_FILLED * (edges[-1] - edges[0]):
                    lacks[name] = lack
                    del basis[name]
        if "irradiance" not in means:
            means["irradiance"] = self._usual_sun(edges)
            notes.append("the forecast has no irradiance, so the sun is as measured on the last days, or none")
            if self._has_a_day_of(IRRADIANCE):
                basis["irradiance"] = LAST_DAYS
            else:
                lacks["irradiance"] = "the forecast has no irradiance"
        return Outlook(means["temp"], means["irradiance"], "the forecast", notes, basis=basis, lacks=lacks)

    def _has_a_day_of(self, column: int) -> bool:
        return len({hour % 24 for hour, _ in _seen(self.rows, column, self.now)}) == 24

    def _usual_sun(self, edges: Array) -> Array:
        sun = usual_day(self.rows, IRRADIANCE, self.now)
        return slot_means(sun, edges) if sun else np.zeros(len(edges) - 1)

    def _last_days(self, cause: str, edges: Array) -> Outlook:
        basis = {name: LAST_DAYS for name, column in _COLUMNS.items() if self._has_a_day_of(column)}
        lack = cause + ", and no whole day's {} has been measured"
        lacks = {name: lack.format(noun) for name, noun in _NOUNS.items() if name not in basis}
        outlook = partial(Outlook, irradiance=self._usual_sun(edges), basis=basis, lacks=lacks)
        if usual := usual_day(self.rows, TEMP, self.now):
            notes = ["less than a day of weather has been measured"] if len(self.rows) < 24 else []
            return outlook(slot_means(usual, edges), source=LAST_DAYS, notes=notes)
        if self.temp is None:
            raise ValueError(f"{cause}, and no outdoor temperature has been measured")
        return outlook(np.full(len(edges) - 1, self.temp), source="the present reading", notes=[])
