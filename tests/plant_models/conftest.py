from datetime import UTC, datetime

import pytest

from plant_models.engine.assembly import Assembly, PlantSection
from plant_models.foundation.declarations import Problems

NEW_YEAR = datetime(2027, 1, 1, tzinfo=UTC).timestamp()


@pytest.fixture
def assemble():
    """The plant, started and with its pumps and fans on; or its errors."""

    def build(components, circuits=None, weather=None, start=NEW_YEAR, faulty=False):
        problems = Problems()
        weather = weather or {"type": "sine_day", "mean": "0 degC"}
        plant = Assembly(
            PlantSection(weather=weather, components=components, circuits=circuits or {}), UTC, problems
        ).plant
        if faulty:
            return "\n".join(problem.message for problem in problems.errors)
        assert not problems.errors
        plant.start(start)
        for name, keys in components.items():
            plant.components[name].command = float(keys["type"] in ("pump", "fan"))
        return plant

    return build
