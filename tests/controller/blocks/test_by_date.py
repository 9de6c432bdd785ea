from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from controller.site.errors import SiteError
from tests.support.rig import Rig, percent


def utc(local):
    return datetime.fromisoformat(local).replace(tzinfo=ZoneInfo("Asia/Tokyo")).timestamp()


def dated(folder, **keys):
    return Rig(folder, {"share": percent()}, control={"dated": {"drives": "share", **keys}}, timezone="Asia/Tokyo")


def shares(rig, *times):
    found = []
    for local in times:
        rig.utc = utc(local) - 1
        found.append(round(rig.step()["share"]))
    return found


def test_months_turn_at_local_midnight_and_a_clock_that_goes_back_is_followed(tmp_path):
    rig = dated(tmp_path, type="by_month", values=[f"{month} %" for month in range(1, 13)])
    assert shares(rig, "2027-12-31 23:59", "2028-01-01 00:00", "2028-02-29 12:00", "2027-06-01") == [12, 1, 2, 6]
    assert rig.scan.program.runners[0].block.foresee(utc("2030-09-30 23:00"), []) == pytest.approx(0.09)


def test_years_count_from_the_first_start_also_over_a_restart(tmp_path):
    keys = {"type": "by_year", "values": ["10 %", "20 %", "30 %"]}
    rig = dated(tmp_path, **keys)
    assert shares(rig, "2031-12-31", "2032-01-01") == [10, 20]
    assert rig.scan.program.runners[0].block.foresee(utc("2033-03-01"), []) == pytest.approx(0.3)
    restarted = dated(tmp_path, **keys)
    restarted.scan.restore(rig.scan.snapshot())
    assert shares(restarted, "2032-06-01", "2050-01-01") == [20, 30]
    assert shares(dated(tmp_path, first_year=2031, **keys), "2032-06-01", "2020-01-01") == [20, 10]


def test_all_twelve_months_are_needed(tmp_path):
    with pytest.raises(SiteError, match="at least 12"):
        dated(tmp_path, type="by_month", values=["1 %"])
