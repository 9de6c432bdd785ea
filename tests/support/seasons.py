"""A made-up hybrid plant that follows the seasons, for filling a ledger with figures."""

import math
import random

from tests.support.books import Books
from tests.support.rig import TEMP, Rig

YEAR = 365.25 * 86400
POINTS = {
    "gas_rate": {"unit": "kW"},
    "draw": {"unit": "kW"},
    "heat": {"unit": "kW"},
    "outdoor_temp": TEMP,
    "hall": TEMP,
}
SECTIONS = {
    "timezone": "Europe/Berlin",
    "currency": "EUR",
    "meters": {
        "boiler": {"carrier": "gas", "power": "gas_rate"},
        "heat_pump": {"power": "draw"},
        "delivered": {"carrier": "heat", "power": "heat"},
    },
    "tariffs": {
        "gas": {"price": "0.1 per kWh", "co2": "0.2 kg/kWh"},
        "electricity": {"price": "0.3 per kWh", "co2": "0.4 kg/kWh"},
    },
    "figures": {
        "comfort": {"hall": {"measured": "hall", "low": "20 degC"}},
        "ratios": {"cop": {"of": "delivered", "per": "heat_pump", "label": "seasonal COP"}},
        "runs": {"burner": {"when": "gas_rate > 0 kW"}, "compressor": {"when": "draw > 0 kW"}},
    },
}


def books_of(folder, start, **changes):
    """The site file is `rig.yaml` in the folder, and the state folder is `state`."""
    return Books(Rig(folder, POINTS, **SECTIONS | changes), folder / "state", start)


def outdoor(utc):
    spell = random.Random(utc // (3 * 86400)).gauss(0, 3)
    return 9.5 - 9 * math.cos(2 * math.pi * (utc / YEAR - 0.04)) - 3 * math.cos(2 * math.pi * utc / 86400) + spell


async def heat_until(books, local, loss=2.0, every=3600.0):
    """The building loses `loss` kW for each kelvin below 15 °C. The boiler gives what is above 20 kW."""

    def load(utc):
        return (2 + loss * max(15 - outdoor(utc), 0)) * random.Random(utc // 86400).uniform(0.9, 1.1)

    await books.until(
        local,
        every,
        outdoor_temp=outdoor,
        heat=lambda utc: min(load(utc), 20),
        draw=lambda utc: min(load(utc), 20) / (3 + 0.08 * outdoor(utc)),
        gas_rate=lambda utc: max(load(utc) - 20, 0) / 0.9,
        hall=lambda utc: min(21, 20.6 + 0.2 * outdoor(utc)),
    )
