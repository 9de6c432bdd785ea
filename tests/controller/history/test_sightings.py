"""Nothing brief vanishes from a trend, at any span or level of detail."""

import shutil
import sqlite3
from bisect import bisect_right
from contextlib import closing

import pytest

from controller.history.reader import Reader
from controller.history.schema import PARTS, SIGHTINGS
from controller.history.trends import Trend
from controller.site.load import load_site
from tests.support.history import Recorded
from tests.support.month import LOST, PUMP_RUNS, SOURCES, SPIKE, STOPPED, write_month
from tests.support.rig import TEMP, Rig, percent
from tests.support.sites import ROOT

NAMES = ["heating_pump", "supply_temp", "burner.source"]


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    path = tmp_path_factory.mktemp("month") / "history-live.db"
    return path, write_month(load_site(ROOT / "config" / "boiler-house.yaml"), path)


def without(month, folder, rows):
    path = shutil.copy(month[0], folder / "copy.db")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"DELETE FROM {rows}")
    return path


def read(path, start=0, end=4e9, count=600, detail=True):
    with Reader(path) as reader:
        return Trend(reader, reader.columns(NAMES), start, end, detail).document(count).values()


@pytest.mark.parametrize(("finest", "count"), [(0, 600), (0, 10_000), (2, 600), (3, 600), (3, 30)])
def test_each_brief_run_peak_mode_and_gap_is_in_its_period_and_in_no_other(month, tmp_path, finest, count):
    pump, supply, source = read(without(month, tmp_path, f"chunks WHERE level < {finest}"), count=count)

    def periods(*scans):
        return sorted({bisect_right(pump["time"], month[1][scan]) - 1 for scan in scans})

    def where(flags):
        return [index for index, flag in enumerate(flags) if flag]

    assert where(pump["max"]) == periods(*(start + minute for start in PUMP_RUNS for minute in range(5)))
    assert where(high == 95 for high in supply["max"]) == periods(SPIKE)
    for scan, word in SOURCES.items():
        assert where(word in modes for modes in source["modes"]) == periods(scan)
    assert where(pump["gap"]) == periods(STOPPED + 2)
    assert where(supply["gap"]) == periods(LOST, STOPPED + 2)


def test_a_zoom_into_one_summary_shows_that_summary(month, tmp_path):
    path, start = without(month, tmp_path, "chunks WHERE level < 3"), month[1][min(SOURCES)]
    *_, source = read(path, start, start + 300)
    assert (source["time"], source["until"]) == ([start], start + 300)
    assert sorted(source["modes"][0]) == ["control", "interlock", "override", "safe"]


def test_summaries_from_an_earlier_release_give_the_modes_that_they_still_know(month, tmp_path):
    *_, source = read(without(month, tmp_path, f"parts WHERE key % {PARTS} = {SIGHTINGS}"))
    assert {mode for modes in source["modes"] for mode in modes} == {"control", "override"}


def test_detail_only_adds_to_the_reply(month):
    for plain, detailed in zip(read(month[0], detail=False), read(month[0]), strict=True):
        assert list(plain) == ["unit", "time", "value", "min", "max", "quality"]
        assert plain == {key: detailed[key] for key in plain}


async def test_scans_that_are_not_yet_written_have_detail_too(tmp_path):
    control = {"open": {"type": "value", "value": "if(room < 21 degC, 100 %, 0 %)", "drives": "valve"}}
    run = Recorded(Rig(tmp_path, {"room": TEMP, "valve": percent()}, control=control), tmp_path)
    run.step(times=5, room=20).step(room=None).step(times=60, room=20)
    series = await run.history.read(
        lambda reader: Trend(reader, reader.columns(["room", "valve.source"]), 0, 4e9, True).document(3)
    )
    await run.history.close()
    assert series["room"]["gap"].count(True) == 1
    assert [modes for modes in series["valve.source"]["modes"] if modes != ["control"]] == [["control", "safe"]]
