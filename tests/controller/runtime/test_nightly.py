import asyncio
from datetime import datetime
from itertools import pairwise

from controller.runtime.nightly_diagnosis import Nightly, next_night
from controller.web.metrics import finding_gauges
from tests.support.history import Recorded
from tests.support.rig import TEMP, Rig

POINTS = {"supply_temp": TEMP, "return_temp": TEMP}


def test_there_is_one_night_to_a_day_when_the_clocks_change(tmp_path):
    site = Rig(tmp_path, POINTS, timezone="Europe/Berlin", diagnosis={"at": "02:30"}).site
    nights = [datetime.fromisoformat("2027-01-01T12:00Z").timestamp()]
    for _ in range(365):
        nights.append(next_night(site, nights[-1]))
    days = [datetime.fromtimestamp(night, site.keys.timezone).date() for night in nights]
    assert {(after - before).days for before, after in pairwise(days)} == {1}


async def hours_pass(recorded, nightly, hours, **values):
    for _ in range(hours * 6):
        recorded.step(600, return_temp=40 + recorded.rig.now % 4200 / 600, **values)
        nightly.scanned()
        if nightly._task and not nightly._task.done():
            await recorded.write()
            await asyncio.wait([nightly._task])


async def test_a_finding_becomes_an_alarm_and_a_metric_and_survives_a_restart_and_a_failure(tmp_path):
    recorded = Recorded(Rig(tmp_path, POINTS), tmp_path)
    nightly = Nightly(recorded, tmp_path)
    await hours_pass(recorded, nightly, 18, supply_temp=-250)  # until 02:00
    assert (nightly.checked_at, nightly.causes()) == (None, {})
    await hours_pass(recorded, nightly, 2)
    assert list(nightly.causes()) == ["finding.dead_sensor.supply_temp"]
    assert [list(samples) for *_, samples in finding_gauges([nightly])] == [
        [("dead_sensor", "supply_temp", 1)],
        [],
        [(datetime.fromisoformat("2027-01-16T03:00Z").timestamp(),)],
    ]

    again = Nightly(recorded, tmp_path)
    await again.start()
    assert again.causes() == nightly.causes()
    recorded.site.path.write_text("format: 2")
    await hours_pass(recorded, again, 24)
    assert list(again.causes()) == ["finding.dead_sensor.supply_temp", "diagnosis_failed"]
    assert "rig.yaml" in again.causes()["diagnosis_failed"].message
    await recorded.history.close()


async def test_a_damaged_file_of_findings_does_not_stop_it(tmp_path):
    (tmp_path / "live-findings.json").write_text('{"version": 1, "findings": [7]}')
    nightly = Nightly(Recorded(Rig(tmp_path, POINTS), tmp_path), tmp_path)
    await nightly.start()
    assert nightly.causes() == {}
