"""Where a series comes from, and the `forecasts` section."""

from __future__ import annotations

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Fraction, Period, TemperatureDifference
from plant_models.series.keys import FormatKeys

_OWN_HEADERS = ("connection", "content-length", "content-type", "host", "transfer-encoding")


def check_url(text: str) -> str:
    """Validate an address. No message repeats it, because it is often a secret."""
    text = text.strip()
    if not re.fullmatch(r"[!-~]*", text):
        raise ValueError("an address has no spaces and only ASCII characters; percent-encode the others")
    try:
        parts = urlsplit(text)
        sound = parts.scheme in ("http", "https") and (parts.hostname or "").encode("idna") and parts.port != 0
    except ValueError:
        sound = False
    if not sound:
        raise ValueError("write it as https://HOST/PATH or http://HOST:PORT/PATH")
    if parts.username is not None:
        raise ValueError("take the user and the password out, and give an `Authorization` header under `headers`")
    return text


def check_headers(given: dict[str, str]) -> dict[str, str]:
    for name, value in given.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise Mistake("a header's name has only letters, digits, - and _; correct it", name)
        if name.lower() in _OWN_HEADERS:
            raise Mistake("Stoker sets this header itself; remove it", name)
        if not re.fullmatch(r"[ -~]{1,8192}", value.strip()):
            raise Mistake("give one line of 1 to 8192 ASCII characters", name)
    return {name: value.strip() for name, value in given.items()}


class _SourceKeys(Declared):
    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV, xlsx or JSON file, from the folder of the site file."""
    url: Annotated[Annotated[str, Field(max_length=4096), AfterValidator(check_url)] | None, Field(repr=False)] = None
    """In place of `file`. If the address is a secret, write `${VARIABLE}`."""
    headers: Annotated[dict[str, str], Field(max_length=20, repr=False), AfterValidator(check_headers)] = written({})
    """Sent with each request, such as `Authorization: Bearer ${FEED_TOKEN}`."""
    refresh: Annotated[Period, Field(ge=1, le=7 * 86400)] = written("1 h")
    """How often a running site reads it again."""
    timeout: Annotated[Period, Field(le=120)] = written("10 s")
    """How long one request may take, up to 2 min."""
    stale_after: Period = written("12 h")
    """An alarm rises when it could not be read for this long, or a forecast's file is this old."""


class FeedKeys(FormatKeys, _SourceKeys):
    time: str | None = None
    """The header or the JSON key of the times, where it is not found."""


class PriceSeriesKeys(FeedKeys):
    unit: str | None = None
    """The unit of bare numbers and of a series, such as `per MWh`, `ct/kWh` or `g/kWh`."""
    column: str | None = None
    """The header or the JSON key of a series' values, where there are several."""
    label: Literal["start", "end"] = "start"
    """Which end of its interval a series' time marks."""
    interval: Period | None = None
    """The longest that one value of a series holds. By default, as long as those around it."""


class WeatherForecastKeys(FeedKeys):
    temp: str | None = None
    """The header of a table's outdoor temperature, where it is not found."""
    irradiance: str | None = None
    """The header of a table's global horizontal irradiance, where it is not found."""
    simulated: Literal["with_error", "perfect", "last_days"] = "with_error"
    """What stands in for the forecast when the plant is emulated."""
    temp_error: TemperatureDifference = written("1.5 K")
    """The standard deviation of a simulated forecast's temperature, a day ahead."""
    sun_error: Fraction = written("25 %")
    """The same for its irradiance, as a share of that."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Another seed gives other errors."""
