import asyncio
import math
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from controller.history.reader import Reader
from controller.history.schema import pack, unpack
from controller.history.trends import Trend
from controller.runtime.state.database import StoreError
from controller.scan.events import Event
from controller.scan.scan import Scan
from controller.site.errors import SiteError
from drivers.readings import Frame
from tests.support.damage import cut_to_nothing, replace_by_a_copy, spoil_log, spoil_page
from tests.support.history import Recorded
from tests.support.rig import TEMP, Rig, percent

START = 1_800_000_000.0
POINTS = {"room": TEMP, "valve": percent()}
CONTROL = {
    "loop": {
        "type": "pi",
        "measured": "room",
        "setpoint": "21 degC",
        "band": "4 K",
        "integral_time": "5 min",
        "drives": "valve",
    }
}


@pytest.fixture
async def record(tmp_path):
    made = []

    def make(points=POINTS, control=CONTROL, mode="live", utc=START, **sections):
        rig = Rig(tmp_path, points, control=control, **sections)
        rig.utc = utc - 1
        made.append(Recorded(rig, tmp_path, mode))
        return made[-1]

    yield make
    for recorded in made:
        recorded.history._archive.close()


@settings(max_examples=50, deadline=None, derandomize=True)
@given(arrays(np.uint64, array_shapes(min_dims=2, max_dims=2, max_side=12)))
def test_packing_keeps_every_bit(bits):
    assert (unpack(pack(bits.view(float))).view(np.uint64) == bits).all()


def test_packing_keeps_many_distinct_values_and_makes_a_plants_small():
    random = np.random.default_rng(1)
    noise = random.normal(size=(600, 64))
    assert (unpack(pack(noise)) == noise).all()
    readings = np.round(20 + 0.03 * noise.cumsum(axis=0), 1)
    assert len(pack(readings)) < readings.size / 3


async def test_the_kept_scans_give_the_same_commands_when_they_are_run_again(record):
    run, random = record(), np.random.default_rng(1)
    for number in range(300):
        run.step(1 + random.random() / 100, room=None if 100 <= number < 110 else 19 + random.random())
        if number % 70 == 0:
            await run.write()
    await run.history.close()

    again, commands, recorded = Scan(run.site.program()), [], []
    for scans in run.scans():
        recorded += scans["valve.command"]
        for now, utc, *values in zip(scans.now, scans.utc, scans["room"], scans["valve"], strict=True):
            again.run(now, utc, Frame(values))
            commands.append(again.outputs["valve"].command)
    assert commands == recorded
    assert len(set(commands)) > 250
    assert (scans.now[-1], scans.utc[-1]) == (run.rig.now, run.rig.utc)


async def test_a_trend_has_qualities_and_sources_whether_or_not_they_are_written(record):
    run = record().step(room=20.1).step(room=None)
    await run.write()
    run.why = "stale"
    run.step().step(room=22.2)
    room = await run.trend("room")
    assert room["time"] == [START, START + 1, START + 2, START + 3]
    assert room["value"] == room["min"] == room["max"] == [20.1, None, None, 22.2]
    assert room["quality"] == ["good", "bad", "stale", "good"]
    assert (await run.trend("valve.source"))["value"] == ["control", "safe", "safe", "control"]
    await run.write()
    assert await run.trend("room") == room


async def test_downtime_is_a_gap_and_a_reload_is_not(record, tmp_path):
    run = record().step(times=3, room=20)
    await run.history.close()
    run = record(utc=START + 500).step(times=2, room=25)
    reloaded = Rig(tmp_path, {"extra": TEMP, "room": {"unit": "degF"}, "valve": {"unit": "kW"}})
    reloaded.now, reloaded.utc, run.rig = run.rig.now, run.rig.utc, reloaded
    run.step(room=86, extra=1, valve=7)

    room = await run.trend("room")
    assert (room["unit"], room["value"]) == ("degF", [68, 68, 68, None, 77, 77, 86])
    assert room["quality"][3] == "missing"
    assert (await run.trend("room", count=5))["value"] == [68, None, 80]
    assert (await run.trend("extra"))["value"] == [None] * 6 + [1]
    assert (await run.trend("valve"))["value"] == [None] * 6 + [7]
    assert (await run.trend("loop"))["quality"][-2:] == ["good", "missing"]


async def test_what_was_recorded_in_1970_moves_when_the_clock_is_set(record):
    run = record(utc=30.0).step(times=3, room=20)
    run.note(Event("run", "", "early"))
    await run.write()
    run.rig.utc = START
    run.step(room=21)
    for _ in ("in memory", "on disk"):
        room = await run.trend("room", START - 60)
        assert (room["time"], room["value"]) == ([START - 2, START - 1, START, START + 1], [20, 20, 20, 21])
        assert (await run.events())[-1].event.utc == START
        await run.write()
    assert run.scans()[0].utc.tolist() == [30, 31, 32]


async def test_a_clock_that_is_put_back_shows_the_later_record_and_keeps_both(record):
    run = record().step(times=10, room=20)
    run.rig.utc -= 7
    run.step(times=2, room=30)
    await run.write()
    room = await run.trend("room")
    assert room["time"] == sorted(set(room["time"]))
    assert [value for value in room["value"] if value] == [20] * 3 + [30] * 2 + [20] * 5
    assert sum(len(scans.utc) for scans in run.scans()) == 12


async def test_an_emulated_run_that_starts_again_replaces_the_last_and_leaves_the_live_one(record):
    for mode in ("live", "emulated"):
        await record(mode=mode).step(times=10, room=20).history.close()
    again = record(mode="emulated").step(times=2, room=30)
    assert (await again.trend("room"))["value"] == [30, 30]
    assert (await record().trend("room"))["value"] == [20] * 10


async def test_it_keeps_to_its_size_and_the_thinned_past_keeps_means_and_peaks(record):
    noisy = {f"t{number}": TEMP for number in range(20)}
    run, random = record(noisy | POINTS, history={"max_size": "1 MB"}), np.random.default_rng(1)
    run.note(Event("override", "valve", "the first", who="operator"))
    rooms, sizes = 20 + random.random(4 * 2880), []
    rooms[100] = 90
    for number, room in enumerate(rooms):
        if number % 2 == 0:
            run.rig.held.update(zip(noisy, random.random(20).tolist(), strict=True))
        run.rig.held["room"] = None if 2880 <= number < 3600 else float(room)
        run.step(30)
        if number % 120 == 119:
            await run.write()
            await run.history.tend()
            sizes.append(sum(file.stat().st_size for file in run.path.parent.glob("history-*")))
    assert 0.8e6 < max(sizes) <= 1.1e6
    assert sum(len(scans.utc) for scans in run.scans()) < len(rooms) / 2
    assert run.scans()[-1]["room"][-1] == rooms[-1]
    assert [entry.event.text for entry in await run.events()] == ["the first"]

    rooms[2880:3600] = math.nan
    for count in (10, 100, 10000):
        room = await run.trend("room", count=count)
        assert len(room["time"]) <= count
        assert room["time"] == sorted(set(room["time"]))
        assert room["max"][0] == 90 or count > 10
        assert max(filter(None, room["max"])) == 90
        assert "missing" not in room["quality"]
    assert "bad" in room["quality"]
    assert set((await run.trend("valve.source", count=100))["value"]) == {"control", "safe"}
    with Reader(run.path) as reader:
        days = list(Trend(reader, reader.columns(["room"]), 0, 4e9).every(86400))
    day_of = (START - 1 + 30 * np.arange(1, len(rooms) + 1)) // 86400
    expected = [np.nanmean(rooms[day_of == day]) for day in np.unique(day_of)]
    assert np.concatenate([rows.mean[:, 0] for rows in days]) == pytest.approx(expected, rel=1e-9)


async def test_a_flood_of_events_is_pruned_before_what_people_did(record):
    run = record(history={"max_size": "1 MB"})
    run.note(Event("override", "valve", "by hand", who="operator"))
    for _ in range(4):
        for _ in range(900):
            run.note(Event("output", "valve", "x" * 400))
        await run.write()
        await run.history.tend()
    assert run.path.stat().st_size <= 1e6
    assert [entry.id for entry in await run.events(2)] == [3601, 3600]
    assert [entry.id for entry in await run.events(kinds=["override"])] == [1]


async def test_a_full_disk_alarms_and_what_waited_is_written_afterwards(record):
    run = record().step(room=20)
    await run.write()
    database = run.history._archive._database
    database.execute("PRAGMA max_page_count = 1")
    run.step(room=21)
    for _ in range(10):
        run.note(Event("override", "valve", "x" * 2000, who="operator"))
    assert not await run.write()
    assert "full" in run.history.causes()["history_not_saved"].message
    assert (await run.trend("room"))["value"] == [20, 21]
    assert await run.write()
    assert not run.history.causes()
    assert [scans["room"] for scans in run.scans()] == [[20], [21]]
    assert len(await run.events()) == 10


async def test_a_file_that_is_no_database_is_kept_and_another_begins(record):
    run = record()
    run.path.write_bytes(b"not a database" * 500)
    assert await run.step(room=20).write()
    assert list(run.history.causes()) == ["history_damaged"]
    assert run.path.with_name("history-live.db.damaged-1").read_bytes() == b"not a database" * 500
    assert (await run.trend("room"))["value"] == [20]


@pytest.mark.parametrize("spoil", ["UPDATE parts SET packed = x'0102'", "DELETE FROM layouts", "DROP TABLE chunks"])
async def test_damage_that_a_reader_finds_is_set_aside_too(record, spoil):
    await record({"old": TEMP} | POINTS).step(room=20).history.close()
    run = record(utc=START + 100)
    with closing(sqlite3.connect(run.path)) as database, database:
        database.execute(spoil)
    with pytest.raises(StoreError):
        await run.trend("room")
    assert "history_damaged" in run.history.causes()
    assert await run.step(room=21).write()
    assert (await run.trend("room"))["value"] == [21]


async def test_an_emptied_file_is_not_taken_for_a_new_one(record):
    run = record()
    run.path.touch()
    assert await run.step(room=20).write()
    assert "it is empty" in run.history.causes()["history_damaged"].message


@pytest.mark.parametrize("spoil", [cut_to_nothing, replace_by_a_copy, lambda path: path.unlink()])
async def test_a_file_that_is_taken_away_during_a_run_is_noticed(record, spoil):
    run = record()
    await run.step(room=20).write()
    spoil(run.path)
    assert await run.step(room=21).write()
    assert "history_damaged" in run.history.causes()
    assert [scans["room"] for scans in run.scans()] == [[21]]


async def test_a_log_that_is_deleted_during_a_run_loses_nothing(record):
    run = record()
    await run.step(room=20).write()
    run.path.with_name("history-live.db-wal").unlink()
    assert await run.step(room=21).write()
    assert run.path.with_name("history-live.db-wal").exists()
    assert [scans["room"] for scans in run.scans()] == [[20], [21]]


async def test_a_damaged_log_alarms_and_what_came_before_the_damage_stays(record, tmp_path):
    first = record()
    for room in range(10):
        await first.step(room=room).write()
    for file in tmp_path.glob("history-live.db*"):  # as a kill leaves them
        shutil.copy(file, tmp_path / file.name.replace("live", "shadow"))
    run = record(mode="shadow", utc=START + 100)
    spoil_log(run.path, 0.7)
    assert await run.step(room=20).write()
    assert "log was damaged" in run.history.causes()["history_damaged"].message
    rooms = (await run.trend("room"))["value"]
    assert (rooms[:3], rooms[-1]) == ([0, 1, 2], 20)
    assert (tmp_path / "history-shadow.db.damaged-1-wal").exists()


async def test_a_damaged_page_that_no_write_touches_is_found_in_the_background(record):
    await record().step(room=20).history.close()
    run = record(utc=START + 100)
    spoil_page(run.path, "eras")
    await run.history.start()
    async with asyncio.timeout(10):
        while "history_damaged" not in run.history.causes():
            await asyncio.sleep(0.005)
    assert await run.step(room=21).write()
    await run.history.close()
    assert [scans["room"] for scans in run.scans()] == [[21]]


async def test_a_later_format_is_left_as_it_is(record):
    run = record()
    with closing(sqlite3.connect(run.path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = run.path.read_bytes()
    assert not await run.step(room=20).write()
    assert "later Stoker" in run.history.causes()["history_not_saved"].message
    await run.history.close()
    assert [file.read_bytes() for file in run.path.parent.glob("history-*")] == [before]


async def test_turned_off_it_writes_nothing(record):
    run = record(history={"enabled": False}).step(room=20)
    run.note(Event("run", "", "held in memory"))
    assert await run.write()
    assert (await run.trend("room"))["value"] == []
    assert len(await run.events()) == 1
    await run.history.close()
    assert not run.path.exists()


@pytest.mark.parametrize("size", ["lots", 500, "-1 GB", None, "1e999 MB"])
def test_a_size_that_makes_no_sense_is_refused(tmp_path, size):
    with pytest.raises(SiteError, match=r"max_size.* a size"):
        Rig(tmp_path, {"room": TEMP}, history={"max_size": size})
