import asyncio
import itertools
import json
import os
import shutil
import sqlite3
import tempfile
import zlib
from contextlib import closing, suppress
from pathlib import Path

import pytest

from controller.runtime.state import autosave
from controller.runtime.state.autosave import Keeper
from controller.runtime.state.database import StoreError
from controller.runtime.state.folder import StateFolder
from controller.runtime.state.store import Store
from tests.support.damage import cut_to_nothing, executing, log_of, overwrite, replace_by_a_copy, spoil_log, spoil_page

FILES = ("live.db", "live-mirror.db")
STATES = [{"interlock/lockout": {"tripped": count == 5}, "meter/gas": {"total": [count]}} for count in range(6)]
LATEST = STATES[-1]
SPOILERS = {
    "emptied": cut_to_nothing,
    "garbage": lambda path: (path.write_bytes(b"not a database" * 500), log_of(path).unlink()),
    "only its log left": lambda path: path.unlink(),
    "bad log header": lambda path: spoil_log(path, 0),
    "bad frame": spoil_log,
    "bad page": lambda path: spoil_page(path, "state"),
    "bad record": executing("UPDATE state SET value = '{}'"),
    "garbled record": executing("UPDATE state SET value = CAST(x'ff001b' AS TEXT)"),
    "no table": executing("DROP TABLE state"),
    "later format": executing("PRAGMA user_version = 99"),
}
SHOWN_BY_THE_SEAL = {
    "log deleted": lambda path: log_of(path).unlink(),
    "log cut": lambda path: os.truncate(log_of(path), 5000),
    "record gone": executing("DELETE FROM state WHERE key = 'interlock/lockout'"),
}


@pytest.fixture
def as_killed(tmp_path):
    """Copies a folder whose files are open."""
    numbers = itertools.count()
    return lambda folder: shutil.copytree(folder, tmp_path / f"killed-{next(numbers)}")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "state").mkdir()
    return tmp_path / "state"


@pytest.fixture
def killed(folder, as_killed):
    with closing(Store(folder / "live.db")) as store:
        for state in STATES:
            store.save(state)
        return as_killed(folder)


@pytest.fixture
def unsealed(tmp_path, as_killed):
    """A killed run of a Stoker that kept no mirror."""
    (tmp_path / "old").mkdir()
    with closing(sqlite3.connect(tmp_path / "old" / "live.db")) as database:
        database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA user_version = 1;"
            "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT, checksum INTEGER) WITHOUT ROWID;"
            "PRAGMA wal_checkpoint(TRUNCATE)"
        )
        for state in STATES:
            with database:
                for key, text in zip(state, map(json.dumps, state.values()), strict=True):
                    row = key, text, zlib.crc32(f"{key}{text}".encode())
                    database.execute("REPLACE INTO state VALUES (?, ?, ?)", row)
        return as_killed(tmp_path / "old")


def start(folder, then_save=None):
    """The state that a start finds, and the cause of `state_damaged`."""
    with closing(Store(folder / "live.db")) as store:
        keeper = Keeper(store, dict, float)
        found = keeper.load()[0], keeper.causes().get("state_damaged")
        if then_save:
            store.save(then_save)
        return found


@pytest.fixture
async def run():
    """Starts a keeper, which saves `state`."""
    tasks = []

    def keep(folder, state=LATEST):
        keeper = Keeper(Store(folder / "live.db"), lambda: dict(state), float)
        keeper.load()
        tasks.append(asyncio.create_task(keeper.run()))
        return keeper

    yield keep
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("how", SPOILERS | SHOWN_BY_THE_SEAL)
def test_one_damaged_file_loses_nothing_alarms_and_is_kept(killed, name, how):
    (SPOILERS | SHOWN_BY_THE_SEAL)[how](killed / name)
    state, alarm = start(killed, then_save=LATEST)
    assert state == LATEST
    assert (alarm.severity, alarm.latch, alarm.message.split()[0]) == ("warning", True, name)
    assert alarm.message.isascii() and list(killed.glob(f"{name}.damaged-1*"))
    assert start(killed) == (LATEST, None)


def test_bad_bytes_anywhere_lose_nothing(killed, as_killed):
    for file in killed.iterdir():
        for offset in range(0, file.stat().st_size - 64, 1021):
            overwrite((copy := as_killed(killed)) / file.name, offset)
            assert start(copy)[0] == LATEST, (file.name, offset)


def test_the_last_commit_is_missed_though_the_log_looks_torn(killed):
    spoil_log(killed / "live.db", 0.99)
    state, alarm = start(killed)
    assert state == LATEST
    assert "lacks the latest changes" in alarm.message


@pytest.fixture
def as_a_user(killed):
    """The folder, for somebody whom permissions bind."""
    before, files = os.geteuid(), {file.name: file.read_bytes() for file in killed.iterdir()}
    os.seteuid(before or 65534)
    try:
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            yield Path(folder)
    finally:
        os.seteuid(before)


@pytest.mark.parametrize(("pattern", "mode"), [("live.db", 0), ("live.db-wal", 0), ("live-mirror.db", 0), ("*", 0o444)])
def test_a_file_without_permission_is_set_aside(as_a_user, pattern, mode):
    for file in as_a_user.glob(pattern):
        file.chmod(mode)
    state, alarm = start(as_a_user, then_save=LATEST)
    assert (state, alarm.severity) == (LATEST, "warning")
    assert mode in [file.stat().st_mode & 0o777 for file in as_a_user.glob("*.damaged-1*")]
    assert start(as_a_user) == (LATEST, None)


@pytest.mark.parametrize("how", SPOILERS)
def test_state_with_no_sound_copy_is_lost(killed, unsealed, how):
    for path in (*(killed / name for name in FILES), unsealed / "live.db"):
        SPOILERS[how](path)
    for folder in (killed, unsealed) * 2:  # again, as after a kill before the first save
        state, alarm = start(folder)
        assert (list(state), alarm.severity) == (["lost"], "critical")
        assert "live.db could not be used" in state["lost"]["why"] in alarm.message


@pytest.mark.parametrize("lost", [False, True])
async def test_a_kill_at_any_step_of_a_recovery_changes_nothing(killed, run, as_killed, monkeypatch, lost):
    for name in FILES[: 1 + lost]:
        spoil_log(killed / name)
    moments = []

    def copying(move):
        return lambda *paths: (move(*paths), moments.append(as_killed(killed)))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copying(Path.rename))
        patch.setattr(Path, "replace", copying(Path.replace))
        assert await run(killed).save()
    assert len(moments) >= 4
    for moment in moments:
        state, alarm = start(moment)
        assert "lost" in state if lost else state == LATEST
        assert alarm.severity == ("critical" if lost else "warning")


async def test_the_news_of_a_loss_is_saved_only_until_the_scan_has_it(killed, run, as_killed):
    for name in FILES:
        cut_to_nothing(killed / name)
    keeper = run(killed)
    assert await keeper.save()
    assert "state_damaged" in keeper.causes()
    assert await keeper.save()
    assert start(as_killed(killed)) == (LATEST, None)


async def test_new_damage_neither_hides_a_standing_loss_nor_clears_with_an_acknowledged_one(killed, run):
    cut_to_nothing(killed / "live.db")
    loss = {"severity": "critical", "acknowledged": True, "message": "all was lost"}
    keeper = run(killed, {"alarms": {"state_damaged": loss}})
    assert not keeper.causes()
    loss["acknowledged"] = False
    assert keeper.causes()["state_damaged"][:2] == ("all was lost", "critical")


def test_kills_between_the_two_writes_and_torn_logs_are_no_damage(folder, as_killed, monkeypatch):
    def fail(records):
        raise StoreError

    for state in [STATES[0], None, *STATES[1:]]:
        with closing(Store(folder / "live.db")) as store:
            if state:
                monkeypatch.setattr(store._mirror, "write", fail)
            for _ in range(3):
                with suppress(StoreError):
                    store.save(state or STATES[0])
            folder = as_killed(folder)
        if log_of(folder / "live.db").stat().st_size:
            with log_of(folder / "live.db").open("ab") as log:
                log.write(b"\1" * 5000)
        assert start(as_killed(folder)) == (state or STATES[0], None)


def test_deleting_the_file_and_its_log_starts_afresh(killed):
    for file in killed.glob("live.db*"):
        file.unlink()
    assert start(killed, then_save=STATES[0]) == ({}, None)
    assert start(killed) == (STATES[0], None)


def test_an_older_stoker_that_ran_in_between_has_the_last_word(killed):
    executing("DELETE FROM state WHERE key != 'meter/gas'")(killed / "live.db")
    assert start(killed, then_save=STATES[0]) == ({"meter/gas": LATEST["meter/gas"]}, None)
    assert start(killed) == (STATES[0], None)


def test_a_file_that_loses_its_log_after_an_upgrade_does_not_pass_for_an_older_stokers(unsealed, as_killed):
    assert start(unsealed) == (LATEST, None)
    with closing(Store(unsealed / "live.db")) as store:
        store.save(STATES[0])
        store.save(STATES[1])
        killed = as_killed(unsealed)
    log_of(killed / "live.db").unlink()
    assert start(killed)[0] == STATES[1]


@pytest.mark.parametrize("name", [*FILES, "live.db-wal"])
@pytest.mark.parametrize("spoil", [Path.unlink, cut_to_nothing, replace_by_a_copy])
async def test_a_file_that_is_taken_away_during_a_run_is_written_again(killed, run, as_killed, name, spoil):
    keeper = run(killed, state := dict(STATES[0]))
    for each in STATES:
        state |= each
        assert await keeper.save()
    spoil(killed / name)
    assert await keeper.save()
    assert "while Stoker ran" in keeper.causes()["state_damaged"].message
    cut_to_nothing((copy := as_killed(killed)) / FILES[name != FILES[1]])
    assert start(copy)[0] == LATEST


async def test_a_deleted_folder_comes_back_locked_and_with_its_notes(folder, run, as_killed, monkeypatch):
    monkeypatch.setattr(autosave, "_SAVE_INTERVAL", 0.01)
    with StateFolder(folder) as held:
        token, keeper = held.token("token"), run(folder)
        assert await keeper.save()
        shutil.rmtree(folder)
        async with asyncio.timeout(10):
            while "state_damaged" not in keeper.causes():
                await asyncio.sleep(0.005)
        assert await keeper.save()
        assert (folder / "token").read_text().strip() == token
        with pytest.raises(ValueError, match="another Stoker"), StateFolder(folder):
            pass
    assert start(as_killed(folder))[0] == LATEST


async def test_a_folder_that_another_stoker_has_taken_meanwhile_is_left_alone(folder, run):
    with StateFolder(folder):
        keeper = run(folder)
        assert await keeper.save()
        shutil.rmtree(folder)
        folder.mkdir()
        with StateFolder(folder / ".." / folder.name):  # spelt otherwise, so that this process takes it for another's
            assert not await keeper.save()
            assert "another Stoker" in keeper.causes()["state_not_saved"].message
            assert not list(folder.iterdir())
        assert await keeper.save()
