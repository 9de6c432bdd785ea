"""A checked site, from which scans and emulators are made."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property, partial
from pathlib import Path

from controller.expressions.compiler import Expression, Scope, compile_named
from controller.feeds.source import Source
from controller.planning.forecasts.forecaster import Forecaster, WeatherSource
from controller.planning.forecasts.pv import PvModel
from controller.planning.forecasts.simulated import SimulatedForecast
from controller.scan.program import Program
from controller.scan.wire import SiteFacts
from controller.site.errors import Finding, SiteError, without_secrets
from controller.site.reading.document import Change
from controller.site.reading.tree import Place
from controller.site.sections.calendars import SiteCalendar
from controller.site.sections.control import Wiring
from controller.site.sections.devices import Inventory, check_label
from controller.site.sections.expectations import Expectation, ExpectKeys, Surroundings, build_expectation
from controller.site.sections.faults import FaultKeys, build_fault
from controller.site.sections.figures import fill_figures
from controller.site.sections.forecasts import pv_model, sky_of
from controller.site.sections.kpis import compile_integrals, compile_kpis
from controller.site.sections.meters import build_meters, meter_part
from controller.site.sections.plant import WiredPlant
from controller.site.sections.serve import exposed_items
from controller.site.sections.tariffs import Tariffs
from controller.site.sections.top_level import SiteKeys
from drivers.emulator.emulator import Emulator
from drivers.emulator.faults import STOKER, Fault
from drivers.exposed import Item
from drivers.loopback import on_loopback
from drivers.points import Device, Point, by_endpoint
from drivers.protocol import LineLoad, protocol_of
from drivers.service import Service
from plant_models.engine.assembly import Assembly, PlantSection
from plant_models.foundation.declarations import AlreadyReported, Mistake, Problem, Problems
from plant_models.foundation.units import show_duration
from plant_models.series.log import Log
from plant_models.series.steps import Steps
from plant_models.series.text import OptionError

log = logging.getLogger(__name__)

_PLANS_REACH = 2 * 86400.0


@dataclass
class Bench:
    """A site's emulated plant, with the faults, expectations and KPIs that refer to it."""

    wired: WiredPlant
    faults: dict[str, Fault] = field(default_factory=dict)
    expectations: list[Expectation] = field(default_factory=list)
    kpis: dict[str, Expression] = field(default_factory=dict)


@dataclass
class Site:
    """A site file that has passed its checks. Its methods make fresh programs, plants and emulators."""

    path: Path
    keys: SiteKeys
    inventory: Inventory
    plant: PlantSection | None
    tariffs: Tariffs
    forecast: Source | None
    lockstep: tuple[Point, Point] | None
    secrets: dict[str, str]
    warnings: list[Finding]
    calendars: Sequence[SiteCalendar] = field(default=(), kw_only=True)
    services: dict[str, Service] = field(default_factory=dict, kw_only=True)  # the entries under `serve`
    files: list[Path] = field(default_factory=list, kw_only=True)
    changes: Sequence[Change] = field(default=(), kw_only=True)  # the scenarios and settings that it was loaded with
    place: Callable[[Problem], Finding] = field(init=False, repr=False, compare=False)  # adds the file and the line
    _latest_program: Program | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def name(self) -> str:
        return self.keys.name

    @property
    def currency(self) -> str:
        """The unit of money, or "" if the site names none."""
        return self.keys.currency or self.tariffs.currency

    @property
    def devices(self) -> list[Device]:
        return self.inventory.devices

    @property
    def points(self) -> dict[str, Point]:
        return self.inventory.points

    @property
    def start(self) -> float:
        """The Unix time at which an emulated plant starts."""
        start = self.keys.simulate.start
        return (start if start.tzinfo else start.replace(tzinfo=self.keys.timezone)).timestamp()

    def scrub(self, text: str) -> str:
        return without_secrets(text, self.secrets)

    def lacks(self, key: str, mend: str) -> SiteError:
        return SiteError([Finding(Place(str(self.path), 1), (key,), f"this site has no `{key}`, {mend}")])

    def check_override(self, duration: float) -> None:
        """Raise `ValueError` if an override may not last this many seconds."""
        if duration > self.keys.max_override:
            raise ValueError(f"an override may last {show_duration(self.keys.max_override)} at most (max_override)")

    def program(
        self,
        problems: Problems | None = None,
        check: Callable[[Scope], None] | None = None,
        tap: Callable[[Expression], Expression] | None = None,
    ) -> Program:
        """Build the site's blocks, interlocks and outputs, with no saved state. `check` gets the names in them."""
        problems = problems or Problems()
        zone, tariffs = self.keys.timezone, self.tariffs
        forecast = partial(Forecaster, self._weather)
        folder, calendars = self.path.parent, {each.name: each.make() for each in self.calendars}
        facts = SiteFacts(
            zone, self._plant_model, tariffs.rate, tariffs.demands.get, forecast, folder, self._read_log, calendars, tap
        )
        wiring = Wiring(self.inventory, facts, problems, partial(meter_part, self.keys.meters, tariffs))
        program = wiring.wire(self.keys.control, self.keys.interlocks, self.keys.alarms, self.calendars)
        program.integrals = compile_integrals(self.keys.kpis, wiring.scope, problems)
        program.meters = list(build_meters(self.keys.meters, wiring.scope, tariffs, zone, problems, self.points))
        fill_figures(self.keys.figures, self.keys.meters, program, self.inventory, wiring.scope, problems)
        for runner in program.runners:
            with problems.at("control", runner.name):
                runner.block.check_site()
        if check:
            check(wiring.scope)
        if self.keys.expect:
            self._latest_program = program
        return program

    def exposed(self, program: Program, service: Service) -> dict[str, Item]:
        """What one of the `services` shows of a program of this site."""
        items = exposed_items(program, self.inventory, service)
        return {name: replace(item, label=self.scrub(item.label)) for name, item in items.items()}

    def move_to_loopback(self, ports: Sequence[int]) -> None:
        """Move the devices to these ports of 127.0.0.1, one for each connection, and serve only on 127.0.0.1."""
        before, self.inventory.devices = self.devices, on_loopback(self.devices, ports)
        moved = {old.endpoint: new.endpoint for old, new in zip(before, self.devices, strict=True)}
        self.services = {name: type(s)(s.on_loopback(moved), s.folder) for name, s in self.services.items()}

    def _layout(self) -> Program:
        """A program in which to look names up. All programs of a site have the same slots."""
        return self._latest_program or self.program()

    def line_loads(self, program: Program) -> list[LineLoad]:
        """Estimate how busy each slow connection is, if modulating outputs with no deadband are written constantly."""
        intervals = {rules.point: rules.refresh for rules in self.inventory.rules.values()}
        for runner in program.runners:
            for rules in (drive.rules for drive in runner.block.drives if not drive.switched):
                if rules.point.kind.form == "number" and not rules.deadband:
                    intervals[rules.point] = min(rules.refresh, rules.min_write_interval)
        return [
            load
            for endpoint, devices in by_endpoint(self.devices).items()
            if (load := protocol_of(endpoint).line_load(devices, self.keys.scan, self.inventory.heartbeats, intervals))
        ]

    @property
    def log_zone(self) -> tzinfo | None:
        """The time zone of the site's trend logs, or None if the site has no `timezone` key."""
        return self.keys.timezone if "timezone" in self.keys.model_fields_set else None

    def _read_log(self, path: Path) -> Log:
        from controller.site.log_mapping import make_log
        from controller.site.sections.logs import loggable
        from plant_models.series.reader import read_series

        try:
            table = read_series(path, self.keys.logs.options(self.log_zone))
        except OptionError as error:
            raise error.worded(f"`logs.{error.option}`") from None
        return make_log(table, self.keys.logs, loggable(self.program()), self.keys.timezone)

    @property
    def sources(self) -> list[Source]:
        """The files, URLs and services that the tariffs, the forecast and the calendars are read from."""
        forecast = [self.forecast] if self.forecast and not self._weather.emulated else []
        return [*self.tariffs.sources, *forecast, *(each.source for each in self.calendars if each.source)]

    def require_calendars(self) -> None:
        """Fetch the calendars once, for a run that never refreshes them. Raises `ValueError` if one cannot be read."""
        self._require(each.source for each in self.calendars if each.source)

    def require_tariffs(self, since: float) -> None:
        """Likewise fetch the tariffs, from `since` until the plans of the simulation's last day end."""
        self._require(self.tariffs.sources, since, self.start + self.keys.simulate.duration + _PLANS_REACH)

    def _require(self, sources: Iterable[Source], *span: float) -> None:
        for source in (each for each in sources if not each.feed.series):
            source.require(*span)
            for note in source.notes:
                log.warning("%s: %s", source.name, self.scrub(note))

    @cached_property
    def _weather(self) -> WeatherSource:
        keys, feed = self.keys.forecasts.weather, self.forecast.feed if self.forecast else None
        place = None if keys.latitude is None or keys.longitude is None else (keys.latitude, keys.longitude)
        return WeatherSource(self.keys.timezone, feed, pv=self._pv, place=place)

    @cached_property
    def _pv(self) -> PvModel | None:
        return pv_model(self.keys.forecasts, self.plant, self.keys.timezone, self.path.parent, self.start)

    def pv_forecast(self, series: dict[str, Steps]) -> Steps | None:
        """The mean PV power in W in each interval of a feed's irradiance, or None without that or an array.

        It loads pvlib, so call it beside the scan.
        """
        return self._pv.of_feed(series, self.keys.timezone) if self._pv and "irradiance" in series else None

    def simulate_forecast(self) -> None:
        """Replace the declared forecast with one made from the emulated plant's weather."""
        keys, self._weather.emulated = self.keys.forecasts.weather, True
        zone, folder = self.keys.timezone, self.path.parent
        self._weather.pv = pv_model(self.keys.forecasts, self.plant, zone, folder, self.start, emulated=True)
        if self.plant and keys.simulated != "last_days":
            errors = (0.0, 0.0) if keys.simulated == "perfect" else (keys.temp_error, keys.sun_error)
            self._weather.simulated = SimulatedForecast(sky_of(self.plant, zone, folder), *errors, keys.seed)

    def _wired_plant(self, section: PlantSection, problems: Problems) -> WiredPlant:
        assembly = Assembly(section, self.keys.timezone, problems, self.path.parent, compile_named)
        return WiredPlant(assembly, section, self.inventory, problems)

    def _plant_model(self) -> WiredPlant:
        """A copy of the plant for a block that plans on it. The plant's errors are reported under `plant`."""
        if self.keys.plant is None:
            raise Mistake("this block plans on the site's `plant`; add that section")
        problems = Problems()
        model = self._wired_plant(self.plant, problems) if self.plant else None
        if model is None or problems.errors:
            raise AlreadyReported
        return model

    def bench(self, problems: Problems | None = None) -> Bench:
        """Build the emulated plant, not yet started."""
        if self.plant is None:
            raise self.lacks("plant", "so it cannot be emulated; add one (`stoker init boiler-house DIR` shows how)")
        problems = problems or Problems()
        errors_before = len(problems.errors)
        bench = Bench(self._wired_plant(self.plant, problems))
        if len(problems.errors) > errors_before:  # KPIs and faults on a broken plant would repeat its errors
            return bench
        bench.kpis = compile_kpis(self.keys.kpis, bench.wired.plant, problems)
        for name, data in self.keys.faults.items():
            with problems.at("faults", name):
                check_label(name)
                if fault := problems.read(FaultKeys, data, "faults", name):
                    bench.faults[name] = build_fault(name, fault, self.inventory, bench.wired, simulated=True)
        blocks = [*self.keys.control, *(calendar.name for calendar in self.calendars)]
        around = Surroundings(self._layout, blocks, self.keys.alarms, self.keys.timezone, self.start)
        for name, data in self.keys.expect.items():
            with problems.at("expect", name):
                if keys := problems.read(ExpectKeys, data, "expect", name):
                    built = build_expectation(name, keys, self.inventory, bench.wired, bench.faults, around)
                    bench.expectations.append(built)
        return bench

    def bench_without_plant(self) -> Bench:
        """An empty plant that gives no readings, for a test that sets them by hand."""
        return Bench(self._wired_plant(PlantSection(weather={"type": "sine_day", "mean": "0 degC"}), Problems()))

    def emulator(self, bench: Bench | None = None, settle: float = 0.0, simulated: bool = False) -> Emulator:
        """Start the plant `settle` seconds before the run begins, and schedule the site's faults.

        The faults of Stoker itself are left out, unless Stoker too is `simulated`.
        """
        bench = bench or self.bench()
        emulator = Emulator(bench.wired.plant, self.points, bench.wired.wiring, self.start, self.lockstep, settle)
        for fault in bench.faults.values():
            if simulated or fault.scope != STOKER:
                emulator.add_fault(fault)
            else:
                log.warning("the fault %s is skipped, since only a simulation can restart Stoker", fault.name)
        return emulator
