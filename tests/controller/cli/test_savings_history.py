"""`stoker savings` on what Stoker itself writes: a history, its exports and a simulation's CSV."""

import asyncio
import math
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from controller.history.schema import FORMAT_VERSION, TABLES
from tests.support.books import Books
from tests.support.rig import TEMP

POINTS = {"draw": {"unit": "kW"}, "fan": {"unit": "kW"}, "outdoor_temp": TEMP, "room": TEMP}
SECTIONS = {
    "timezone": "Europe/Berlin",
    "meters": {"boiler": {"carrier": "gas", "power": "draw"}, "fans": {"power": "fan"}},
    "tariffs": {
        "gas": {"price": "0.1 per kWh", "co2": "0.2 kg/kWh"},
        "electricity": {"price": "0.3 per kWh", "co2": "0.1 kg/kWh"},
    },
    "figures": {"comfort": {"hall": {"measured": "room", "low": "20 degC"}}},
    "control": {"test": {"type": "trial", "start": "2027-03-03", "period": "3 d", "duration": "48 d", "looks": 1}},
}
FOLDER = ("--state-dir", "state")


@pytest.fixture
def history(rig, tmp_path):
    """The new control takes a fifth off the gas and leaves the room 0.5 K too cold. One day is lost to an outage."""
    books = Books(rig(POINTS, **SECTIONS), tmp_path / "state", "2027-03-01")

    def outdoor(utc):
        return 5 + 4 * math.sin(utc / 4e5) + 2 * math.sin(utc / 1.1e5)

    def new():
        return bool(books.rig["test"])

    values = {
        "outdoor_temp": outdoor,
        "draw": lambda utc: (18 - outdoor(utc)) * (1 + 0.02 * math.sin(utc / 5e4)) * (1 - 0.2 * new()),
        "fan": 1.0,
        "room": lambda utc: 20.5 - new(),
    }

    async def run():
        books.step()
        await books.until("2027-03-20", 1800.0, **values)
        await books.restart("2027-03-21")
        await books.until("2027-04-25", 1800.0, **values)
        await books.keeper.close()

    asyncio.run(run())
    with closing(sqlite3.connect(books.history)) as database:
        database.executescript(f"{TABLES} PRAGMA user_version = {FORMAT_VERSION};")
    return books


def test_a_history_gives_energy_cost_co2_and_comfort_of_its_trial(history, stoker, tmp_path):
    found = stoker.json("savings", *FOLDER, "--report", "saving.html")
    assert (found["energy"], found["saving"]) == ("gas and electricity", approx(0.2 * 13 / 14, abs=0.01))
    assert found["cost"]["saving"] == approx(0.2 * 1.3 / 1.6, abs=0.01)
    assert found["co2"]["saved"] == approx(0.2 * found["saved"], rel=0.02)
    assert found["comfort"]["saving"] == approx(-12, abs=0.3)
    assert found["days_left_out"]["wash-out"] > 5 and "fixed sample" in found["warnings"][0]
    assert "2027-03-03" <= found["start"] < found["end"] <= "2027-04-19"
    assert "The cost was 16" in stoker("savings", *FOLDER).stdout
    page = (tmp_path / "saving.html").read_text(encoding="utf-8")
    assert "Discomfort" in page and "Test, measured on" in page and "drew the turns at random" in page

    named = stoker.json("savings", "state", "--energy", "boiler", "--arm", "test")
    assert named["saving"] == approx(0.2, abs=0.01) and "wash-out" not in named["days_left_out"]
    assert stoker.json("savings", *FOLDER, "--change", "2027-04-10")["baseline"]["n"] == 39
    assert "the meters in this history are" in stoker("savings", *FOLDER, "--energy", "oil", status=2).stderr

    columns = ("--energy", "meters.boiler.energy", "--outdoor", "outdoor.mean_temp", "--arm", "means.test.value")
    for by in ("hour", "day"):
        stoker("export", *FOLDER, "--figures", by, "-o", "figures.csv")
        exported = stoker.json("savings", "figures.csv", *columns)
        assert (exported["start"], exported["end"]) == (named["start"], named["end"])
        assert exported["saving"] == approx(named["saving"], abs=0.005)


@pytest.mark.slow
def test_a_simulations_csv_gives_what_its_trial_block_finds(stoker):
    trial = "control.test={type: trial, start: 2027-01-04, period: 2 d, wash_out: 0 d, duration: 32 d, looks: 1}"
    period = ("--start", "2027-01-04", "--duration", "33 d", "--step", "5 min")
    verdict = stoker.json("simulate", "boiler-house", "--set", trial, *period, "--csv", "log.csv")["trials"]["test"]
    bought = "gas_boiler.fuel + heating_pump.electricity + solar_pump.electricity"
    columns = ("--energy", bought, "--outdoor", "outdoor_temp", "--arm", "test")
    found = stoker.json("savings", "log.csv", *columns)
    assert (found["energy_is"], found["days"], found["days_old"], found["days_left_out"]) == ("use", 16, 16, {})
    for key in ("saving", "low", "high"):
        assert found[key] == approx(verdict["measures"]["energy"][key], abs=0.005)
