from datetime import date

import pytest

from controller.scan.adjustable import adjust, adjustables, set_stay
from controller.scan.timetable import Stay
from tests.support.calendars import all_day, ics
from tests.support.rig import coil, site_of

TERMS = ics(all_day("Half term", 20270215, 20270220), "SUMMARY:Fair|DTSTART:20270302T120000|DTEND:20270302T140000")


@pytest.fixture
def school(rig, tmp_path):
    def make(**keys):
        (tmp_path / "terms.ics").write_text(TERMS)
        calendar = {"dates": ["12-23 to 01-02"], "ics": "terms.ics", "adjustable": True, "label": "School"}
        hours = {"type": "schedule", "week": {"mon-fri": "07:30-16:30"}, "adjustable": True, "drives": "pump"}
        control = {
            "it": hours | (keys or {"holidays": ["school", "05-03"]}),
            "shut": {"type": "value", "value": "school"},
            "target": {"type": "value", "value": "21 degC", "adjustable": ["10 degC", "25 degC"]},
        }
        return rig({"pump": coil()}, timezone="Europe/Berlin", calendars={"school": calendar}, control=control)

    return make


def schedule(plant):
    return adjustables(plant.scan.program)["it"][1]


def stay(plant, state, until):
    end = schedule(plant).timetable.end_of_stay(until, plant.utc)
    return set_stay(plant.scan.program, "it", Stay(state, plant.utc, end, "warden"), plant.utc)


def test_holidays_come_from_dates_and_events_and_the_reason_says_so(school):
    plant = school()
    for moment, expected, reason in [
        ("2027-01-11 10:00", True, "it is within its hours, 07:30 to 16:30"),
        ("2027-01-11 06:00", False, "it is outside its hours, until 07:30"),
        ("2027-01-11 17:00", False, "it is outside its hours, until 07:30 tomorrow"),
        ("2027-01-15 17:00", False, "it is outside its hours, until 07:30 on Monday"),
        ("2027-02-12 17:00", False, "it is outside its hours, until 07:30 on 22 February"),
        ("2027-02-19 10:00", False, "today is a holiday (School: Half term)"),
        ("2027-03-02 11:59", True, "it is within its hours, 07:30 to 12:00"),
        ("2027-03-02 12:00", False, "this part of the day is a holiday (School: Fair), until 14:00"),
        ("2027-03-02 14:00", True, "it is within its hours, 14:00 to 16:30"),
        ("2027-05-03 10:00", False, "today is a holiday"),
        ("2027-12-23 10:00", False, "today is a holiday (School)"),
    ]:
        assert (plant.at(moment)["it"], schedule(plant).explain(plant.scan.tick, None)) == (expected, reason)
        assert schedule(plant).foresee(plant.utc, []) is expected
        assert plant["shut"] is ("School" in reason)


def test_a_calendar_can_give_the_dates_on_which_a_schedule_applies(school):
    plant = school(dates="school")
    assert [plant.at(f"2027-{time}")["it"] for time in ("02-15 10:00", "03-02 11:00", "03-02 13:00")] == [1, 0, 1]
    assert "today is outside its dates (School)" in plant.at("2027-02-22 10:00").reason("pump")


def test_an_adjusted_calendar_acts_in_the_next_scan_and_outlasts_a_restart(school):
    plant = school().at("2027-01-11 10:00")
    line = adjust(plant.scan.program, "school", ["2027-01-11"])
    assert line == "School changed: 11 Jan 2027 added; 23 Dec to 2 Jan removed"
    assert not plant.step()["pump"]
    assert not plant.restart().step()["it"]
    for bad in (["02-30"], {"mon": []}, 5, ["01-01"] * 101):
        with pytest.raises(ValueError, match="date"):
            adjust(plant.scan.program, "school", bad)
    assert not plant.at("2027-02-15 10:00")["it"]
    adjust(plant.scan.program, "school", None)
    assert plant.at("2027-01-11 10:01")["it"]


def test_a_stay_outranks_the_hours_is_foreseen_outlasts_a_restart_and_ends_by_itself(school):
    plant = school().at("2027-02-15 20:00")
    assert stay(plant, "occupied", "01:00") == "it is set to occupied until 01:00 tomorrow"
    assert stay(plant, "occupied", "01:00") is None
    assert plant.restart().step()["pump"]
    assert "warden has set it to occupied until 01:00 tomorrow" in plant.reason("pump")
    assert [schedule(plant).foresee(plant.utc + 3600 * hours, []) for hours in (4, 5)] == [True, False]
    days = [schedule(plant).timetable.in_force(date(2027, 2, day), plant.utc) for day in (15, 16, 17)]
    assert [list(map(str, hours)) for hours, _ in days] == [["20:00-24:00"], ["00:00-01:00"], []]
    assert not plant.at("2027-02-16 01:00")["pump"]
    assert schedule(plant).stay is None

    stay(plant.at("2027-02-22 08:00"), "away", "2027-02-23 12:00")
    assert [plant.at(f"2027-02-23 {time}")["it"] for time in ("11:59", "12:00")] == [False, True]
    for bad in ("25:00", "soon", "2027-02-01 10:00", "2027-06-01 10:00"):
        with pytest.raises(ValueError, match="time"):
            stay(plant, "away", bad)


def test_a_schedule_that_is_not_about_people_is_set_on_or_off(school):
    assert stay(school(occupancy=False).at("2027-01-11 10:00"), "away", "24:00") == "it is set to off until midnight"


def test_planners_plan_again_after_a_change_and_only_then(school, monkeypatch):
    plant, asked = school().at("2027-01-11 10:00"), []
    monkeypatch.setattr("controller.scan.adjustable.replan", asked.append)
    for _ in range(2):
        adjust(plant.scan.program, "school", ["2027-01-12"])
        stay(plant, "away", "12:00")
    assert len(asked) == 2
    assert schedule(plant).foresee(plant.utc + 86400, []) is False


def test_the_log_has_only_what_changed(school):
    program = school().scan.program
    assert adjust(program, "it", {"weekdays": "07:30-16:30"}) is None
    week = {"mon tue": "08:00-16:30", "wed-fri": "07:30-16:30", "sat": "09:00-12:00"}
    assert adjust(program, "it", week) == (
        "it changed on Monday, Tuesday from 07:30-16:30 to 08:00-16:30; on Saturday from off to 09:00-12:00"
    )
    assert [adjust(program, "target", value) for value in (None, 21, "69.8 degF")] == [None] * 3
    assert adjust(program, "target", None) == "target follows the site file again"
    assert adjust(program, "target", 21.00001) == "target changed from 21 °C to 21.00001 °C"


@pytest.mark.parametrize(
    ("calendars", "mend"),
    [
        ({}, "add it under `calendars`"),
        ({"schol": {}}, "did you mean 'schol'"),
        ({"school": {}, "pump": {}}, "has this name too"),
        ({"school": {"dates": "02-30"}}, "no such date"),
        ({"school": {"ics": "ftp://127.0.0.1/x"}}, "https://"),
        ({"school": {"only": "term"}}, "only with `ics`"),
    ],
)
def test_errors(errors_of, calendars, mend):
    control = {"it": {"type": "schedule", "holidays": "school"}}
    assert mend in errors_of(site_of({"pump": coil()}, calendars=calendars, control=control))
