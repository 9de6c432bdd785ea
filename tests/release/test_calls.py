"""Calls that programs written against version 0.1 may make, and that Stoker itself makes in another way."""

import pytest
from controller.runtime.history.archive import Archive
from controller.runtime.store import DatabaseFile, Store
from controller.scan.cycling import Cycling
from controller.scan.writer import Writer

from controller.scan.interlocks import Interlock
from controller.scan.scan import Scan
from controller.site.load import load_site
from drivers.emulator.emulator import Wiring
from tests.support.campaign import SITE


@pytest.fixture
def outputs(site_file):
    return Scan(load_site(site_file(SITE)).program()).outputs


def test_a_store_that_is_set_aside_begins_afresh(tmp_path):
    store = Store(tmp_path / "live.db")
    store.save({"mode": {"name": "heating"}})
    store.set_aside("it is from another site")
    assert isinstance(store, DatabaseFile)
    assert store.damage == Store.loss.format(why="it is from another site", kept=tmp_path / "live.db.damaged-1")
    assert store.load() == {}
    assert Store(tmp_path / "live.db.damaged-1", mirrored=False).load() == {"mode": {"name": "heating"}}


def test_an_archive_that_is_set_aside_begins_afresh(tmp_path):
    archive = Archive(tmp_path / "history.db", 10**7)
    archive.last_event()
    archive.set_aside("it is too old")
    assert archive.damage == Archive.loss.format(why="it is too old", kept=tmp_path / "history.db.damaged-1")
    assert (archive.files_set_aside, archive.last_event()) == (1, 0)


def test_a_timer_runs_from_the_landing_of_the_write_that_switched(outputs):
    cycling = Cycling(outputs["pump"].rules)
    cycling.switch(True, 100)
    cycling.landed(issued=100, delay=2, running=True)
    cycling.landed(105, 2, True)
    assert cycling.wait_to_stop(110) == (12, "min_on")


def test_only_an_urgent_write_skips_the_interval(outputs):
    writer = Writer(outputs["valve"].rules)
    assert writer.next_write(0, 0.5, 0.5, 0.1, False).value == 0.5
    assert (writer.differs(0.5), writer.differs(0.7)) == (False, True)
    assert writer.next_write(1, 0.7, 0.7, 0.5, urgent=False) is None
    assert writer.next_write(2, 0.7, 0.7, 0.5, urgent=True).value == 0.7


def test_fields_keep_their_places():
    lock = Interlock("frost", None, {}, 0, None, True, True, False, "critical", True, True, "cold")
    assert (lock.tripped, lock.acknowledged, lock.cause) == (True, True, "cold")
    assert Wiring({}, {}, {3}).flags == {3}
