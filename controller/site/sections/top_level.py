"""The top-level keys of a site file."""

from __future__ import annotations

import re
from datetime import UTC, datetime, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, PlainValidator

from controller.feeds.keys import check_url
from controller.site.sections.diagnosis import DiagnosisKeys
from controller.site.sections.economics import EconomicsKeys
from controller.site.sections.figures import FiguresKeys
from controller.site.sections.forecasts import ForecastKeys
from controller.site.sections.groups import GroupKeys
from controller.site.sections.history import HistoryKeys
from controller.site.sections.logs import LogKeys
from controller.site.sections.notify import Recipients
from controller.site.sections.webhook import WebhookKeys
from drivers.protocol import Section
from plant_models.foundation.declarations import Declared, suggest, written
from plant_models.foundation.quantities import DAY, Duration, Period

FORMAT = 1


def _format(number: int) -> int:
    if number != FORMAT:
        raise ValueError(f"this Stoker reads `format: {FORMAT}` only; upgrade it, or correct the number")
    return number


def _zone(name: object) -> tzinfo:
    try:
        return ZoneInfo(str(name))
    except (LookupError, ValueError, OSError):
        mend = suggest(name, available_timezones()).replace(
            "check its spelling, or remove it", "write one such as Europe/Berlin"
        )
        raise ValueError(f"there is no time zone '{str(name)[:60]}'; {mend}") from None


def _currency(text: str) -> str:
    if not re.fullmatch(r"(?:[^\W\d_]|[$£¥.\u20a0-\u20c0]){1,5}", text):
        raise ValueError("write a currency's code or its sign, such as EUR, CHF, kr or $")
    return text


def _moment(text: object) -> datetime:
    try:
        moment = (
            datetime.now(UTC).replace(microsecond=0) if text == "now" else datetime.fromisoformat(str(text).strip())
        )
    except ValueError:
        raise ValueError("write a time as 2027-01-15, 2027-01-15 06:30 or `now`") from None
    if not 1971 <= moment.year <= 2100:
        raise ValueError("choose a year from 1971 to 2100")
    return moment


class SimulateKeys(Declared):
    start: Annotated[datetime, PlainValidator(_moment, json_schema_input_type=str)] = written("2027-01-01")
    """When a simulated or emulated plant starts. The time is in the site's time zone unless it has an offset."""
    duration: Annotated[Period, Field(le=100 * 366 * DAY)] = written("1 d")
    """How long a simulation runs."""
    settle: Annotated[Duration, Field(le=366 * DAY)] = written("0 s")
    """A warm-up time that is simulated before `start`. It is not counted in the results."""
    step: Annotated[Period, Field(ge=0.1, le=3600)] = written("1 min")
    """The time between scans in a simulation and in lock-step, up to 1 h. It is independent of `scan`."""


class LockstepKeys(Declared):
    time: str
    """The `uint32` point in which the simulator publishes its Unix time."""
    done: str
    """The `uint32` point to which Stoker writes that time back when it has finished the scan."""


class SiteKeys(Declared):
    format: Annotated[int, AfterValidator(_format)]
    """The version of the site file's format. Always 1."""
    name: Annotated[str, Field(min_length=1, max_length=200)]
    """The site's name, as the API shows it. The default state folder is named after it."""
    timezone: Annotated[tzinfo, PlainValidator(_zone, json_schema_input_type=str)] = written("UTC")
    """The time zone of schedules and tariffs, such as `Europe/Berlin`."""
    scan: Annotated[Period, Field(ge=0.001, le=3600)] = written("1 s")
    """The time between scans. Each scan reads the inputs, runs the control and writes the outputs."""
    max_override: Period = written("24 h")
    """The longest time for which an operator may override an output."""
    include: Any = None
    """Further files to merge into this site. Paths are relative to the file that names them."""
    repeat: Any = None
    """Parts of the site that are written once and repeated, such as for each zone."""
    use: Any = None
    """The [sequences](sequences.md) that the site uses, each under a name of its own."""
    devices: Section
    """The devices and their points, by name."""
    calendars: Section = written(None)
    """Dates that schedules share, such as holidays, by name."""
    control: Section = written(None)
    """The control blocks, by name."""
    interlocks: Section = written(None)
    """The interlocks, by name. Earlier ones have priority over later ones."""
    alarms: Section = written(None)
    """The site's own alarms, by name."""
    groups: dict[str, GroupKeys] = Field(default_factory=dict)
    """Points and blocks that the console shows together, by name. Each use of a sequence adds one."""
    meters: Section = written(None)
    """The energy meters of a running site, by name. They total energy, cost and CO₂."""
    figures: FiguresKeys = written({})
    """What the figures of a running site cover beside its meters: the weather, comfort, ratios and run hours."""
    history: HistoryKeys = written({})
    """Whether the history is recorded, and how much disk space it may use."""
    logs: LogKeys = written({})
    """How to read this plant's trend logs, and which column holds which point."""
    diagnosis: DiagnosisKeys = written({})
    """Settings for `stoker diagnose` and the nightly fault checks."""
    notify: Recipients
    """The people to tell of alarms, by name: by e-mail, ntfy, Teams, Telegram and the like."""
    console_url: Annotated[str, Field(max_length=500), AfterValidator(check_url)] | None = None
    """The console's address as people reach it, for links in messages. By default, the one that Stoker listens on."""
    webhook: WebhookKeys | None = None
    """A URL to send alarms to, for a site with no Prometheus."""
    serve: Section = written(None)
    """The protocols over which other systems can see the site, such as a building management system."""
    lockstep: LockstepKeys | None = None
    """The two points through which `--lockstep` keeps time with a simulator."""
    plant: dict[str, Any] | None = None
    """The model of the plant, for simulation and emulation."""
    currency: Annotated[str, AfterValidator(_currency)] | None = None
    """The currency of all prices and costs, such as `EUR` or `€`. By default, the one that `tariffs` are written in."""
    tariffs: Section = written(None)
    """The price and the emissions of `electricity` and of each fuel."""
    forecasts: ForecastKeys = written({})
    """The source of the weather forecast."""
    economics: EconomicsKeys = written({})
    """The figures that `stoker compare` needs for a payback time and a net present value."""
    kpis: Section = written(None)
    """The site's own results for a simulation (key performance indicators), by name."""
    simulate: SimulateKeys = written({})
    """The start, length and time step of a simulation."""
    faults: Section = written(None)
    """Faults to inject into the emulated plant, by name."""
    expect: Section = written(None)
    """The expectations that `stoker verify` checks, by name."""
    scenarios: Annotated[dict[str, Section], Field(default_factory=dict)]
    """Named sets of changes to this site, for `--scenario`. Each maps dotted paths to new values."""
