import pytest

from tests.support.rig import SWITCH, site_of


@pytest.fixture
def schedule(rig):
    return lambda **keys: rig({"x": SWITCH}, timezone="Europe/Berlin", control={"it": {"type": "schedule", **keys}})


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        ("2027-01-11 05:59:59", False),  # a Monday
        ("2027-01-11 06:00", True),
        ("2027-01-15 21:59", True),
        ("2027-01-15 22:00", False),
        ("2027-01-16 09:00", True),
        ("2027-01-16 13:00", False),
        ("2027-01-17 01:59", True),  # Saturday's night
        ("2027-01-17 09:00", False),
        ("2027-07-12 06:00", True),  # summer time
        ("2027-12-24 07:00", False),
        ("2027-12-24 10:30", True),
        ("2028-12-26 07:00", False),
        ("2027-03-26 07:00", False),
        ("2029-03-26 07:00", True),
    ],
)
def test_week_and_holidays(schedule, moment, expected):
    week = {"mon-fri": "06:00-22:00", "saturday": ["08:00-12:00", "22:00-02:00"]}
    plant = schedule(week=week, holidays=["12-24 to 12-26", "2027-03-26"], holiday_hours="10:00-11:00")
    assert plant.at(moment)["it"] is expected


def test_a_season_may_run_over_new_year_and_a_leap_day(schedule):
    plant = schedule(dates="09-15 to 05-25", then="21 degC", otherwise="8 degC")
    days = ["2027-09-14", "2027-09-15", "2028-02-29", "2028-05-25", "2028-05-26"]
    assert [plant.at(f"{day} 23:30")["it"] for day in days] == [8, 21, 21, 21, 8]


@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 2.5), ("2027-10-31", 3.5)])
def test_a_clock_change_cannot_make_it_miss_its_switch(schedule, day, hours):
    plant = schedule(week={"daily": "02:30-05:30"}).at(f"{day} 00:00")
    assert sum(plant.step(300)["it"] for _ in range(120)) / 12 == hours


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"week": {"mo-fr": "06:00-22:00"}}, "not a day"),
        ({"week": {"mon": "6-22"}}, "06:00-22:00"),
        ({"holidays": ["02-30"]}, "no such date"),
        ({"then": "21 degC"}, "both"),
    ],
)
def test_errors(errors_of, keys, mend):
    assert mend in errors_of(site_of({"x": SWITCH}, control={"it": {"type": "schedule", **keys}}))
