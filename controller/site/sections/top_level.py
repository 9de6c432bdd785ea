"""The top-level keys of a site file."""

from __future__ import annotations

from datetime import UTC, datetime, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, PlainValidator

from controller.site.sections.diagnosis import DiagnosisKeys
from controller.site.sections.economics import EconomicsKeys
from controller.site.sections.forecasts import ForecastKeys
from controller.site.sections.history import HistoryKeys
from controller.site.sections.logs import LogKeys
from controller.site.sections.webhook import WebhookKeys
from drivers.keys import Section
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
    """In the site's time zone unless it has an offset. Emulated plants start here too."""
    duration: Annotated[Period, Field(le=100 * 366 * DAY)] = written("1 d")
    """How long a simulation runs."""
    settle: Annotated[Duration, Field(le=366 * DAY)] = written("0 s")
    """A simulation begins this long before `start`, and counts nothing until then."""
    step: Annotated[Period, Field(ge=0.1, le=3600)] = written("1 min")
    """From one scan to the next in simulation and in lock-step, up to 1 h. It is independent of `scan`."""


class LockstepKeys(Declared):
    time: str
    """The `uint32` point in which the simulator shows its Unix time."""
    done: str
    """The `uint32` point to which Stoker writes that time when it has scanned."""


class SiteKeys(Declared):
    format: Annotated[int, AfterValidator(_format)]
    """Always 1."""
    name: Annotated[str, Field(min_length=1, max_length=200)]
    """Names the site in the API, and its default state folder."""
    timezone: Annotated[tzinfo, PlainValidator(_zone, json_schema_input_type=str)] = written("UTC")
    """For schedules, such as `Europe/Berlin`."""
    scan: Annotated[Period, Field(ge=0.001, le=3600)] = written("1 s")
    """From one scan to the next."""
    max_override: Period = written("24 h")
    """The longest that an override may last."""
    include: Any = None
    """Files that hold more of this site."""
    repeat: Any = None
    """Parts that are written once and used several times."""
    devices: Section
    """The devices and their points, by name."""
    control: Section = written(None)
    """The blocks, by name."""
    interlocks: Section = written(None)
    """By name, in order of priority."""
    alarms: Section = written(None)
    """The site's own alarms, by name."""
    meters: Section = written(None)
    """What a running site counts as its energy, by name."""
    history: HistoryKeys = written({})
    """How much of the past is kept."""
    logs: LogKeys = written({})
    """How this plant's trend logs are read, and which column is which point."""
    diagnosis: DiagnosisKeys = written({})
    """What `stoker diagnose` and the nightly checks look at."""
    webhook: WebhookKeys | None = None
    """Where alarms are sent, on a box with no Prometheus."""
    lockstep: LockstepKeys | None = None
    """The two points that `--lockstep` uses."""
    plant: dict[str, Any] | None = None
    """The model that the emulator runs."""
    tariffs: Section = written(None)
    """The price and the emissions of `electricity` and of each fuel."""
    forecasts: ForecastKeys = written({})
    """Where the weather ahead comes from."""
    economics: EconomicsKeys = written({})
    """What `stoker compare` needs for a payback and a net present value."""
    kpis: Section = written(None)
    """Figures of a simulation, as expressions over its meters."""
    simulate: SimulateKeys = written({})
    """When and how finely the plant is simulated."""
    faults: Section = written(None)
    """What goes wrong in the emulator, by name."""
    expect: Section = written(None)
    """What `stoker verify` checks, by name."""
    scenarios: Annotated[dict[str, Section], Field(default_factory=dict)]
    """Named sets of changes: each maps dotted paths to values."""
