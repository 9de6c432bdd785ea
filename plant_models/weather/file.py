"""The weather of `type: file`."""

from __future__ import annotations

from datetime import tzinfo
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from pydantic import Field

from plant_models.declarations import Mistake, written
from plant_models.quantities import Duration, Fraction
from plant_models.series.text import FileError, read_text
from plant_models.weather.formats import read_standard
from plant_models.weather.recorded import RecordedWeather
from plant_models.weather.source import Weather, WeatherKeys

_LARGEST_FILE = 64 * 2**20


class WeatherFile(WeatherKeys):
    """An EPW, TMY3 or TMY2 file, recognised by its content."""

    path: Annotated[str, Field(min_length=1)]
    """The file, from the folder of the site file."""
    max_gap: Duration = written("6 h")
    """The longest gap in the temperature or the sun that is filled. A run cannot cross a longer one."""
    humidity: Fraction = written("70 %")
    """The relative humidity where the file has none."""

    def open(self, folder: Path, zone: tzinfo) -> Weather:
        path = folder / self.path
        try:
            status = path.stat()
        except OSError as error:
            raise Mistake(f"{path}: cannot read it: {error.strerror}; check the path", "path") from None
        return _read(self, path.resolve(), zone, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=4)
def _read(keys: WeatherFile, path: Path, zone: tzinfo, version: tuple[int, int]) -> Weather:
    record = read_standard(read_text(path, _LARGEST_FILE, any_code_page=True), path)
    if record is None:
        raise FileError("it is not an EPW, TMY3 or TMY2 file", path)
    return RecordedWeather(record, path.name, keys.max_gap, keys.humidity)
