import pytest

from tests.support.rig import TEMP

HOUR, DAY = 3600, 86400


@pytest.fixture
def tank(rig):
    def build(days="tue", hours="01:00-05:00", time="2027-01-11 12:00", shadow=False, **keys):
        control = {
            "night": {"type": "schedule", "week": {days: hours}},
            "cycle": {"type": "disinfection", "measured": "water", "window": "night", **keys},
            "overdue": {"type": "value", "value": "cycle.overdue"},
        }
        plant = rig({"water": TEMP}, shadow=shadow, control=control, timezone="Europe/Berlin")
        plant.scan.events = []
        return plant.set(water=50).at(time)

    return build


def records(plant):
    return [event.text for event in plant.scan.events if event.kind == "record"]


def live(plant, days):
    """Heat the water whenever the block asks. Return the days from now on which it did, and if it was ever overdue."""
    start, ran, overdue = plant.now, set(), False
    for _ in range(days * 48):
        if plant.step(1800, water=62 if plant["cycle"] else 50)["cycle"]:
            ran.add(round((plant.now - start) / DAY))
        overdue |= plant["overdue"]
    return sorted(ran), overdue


def test_it_runs_in_its_window_until_the_temperature_has_been_held(tank):
    plant = tank()
    assert not plant["cycle"] and not plant["overdue"]
    assert plant.run(13 * HOUR, every=HOUR).run(1200, every=60, water=60.2)["cycle"]
    assert plant.reason("cycle") == "cycle: it is running: water is 60.2 °C, and must stay at 60 °C for another 11 min"
    assert not plant.run(660, every=60, water=63)["cycle"]
    record = "passed on 2027-01-12 at 01:31: 60.2 °C to 63 °C for 30 min (needed: 60 °C for 30 min)"
    assert records(plant) == [f"cycle {record}"]
    assert not plant.restart().step(water=50)["cycle"]
    assert plant.reason("cycle") == f"cycle: it {record}"


@pytest.mark.parametrize("cause", ["dip", "bad reading", "restart", "stall"])
def test_a_break_starts_the_time_again(tank, cause):
    plant = tank(time="2027-01-12 01:00").run(1500, every=60, water=61)
    plant.scan.longest_step = 60
    if cause == "restart":
        plant.restart()
    else:
        plant.step(600 if cause == "stall" else 1, water={"dip": 59.9, "bad reading": None, "stall": 61}[cause])
    assert plant.run(1740, every=60, water=61)["cycle"]
    assert not plant.run(120, every=60)["cycle"]


@pytest.mark.parametrize(("water", "found"), [(57.5, "the water reached 57.5 °C"), (None, "there was no good reading")])
def test_a_window_with_no_pass_is_a_failure_that_alarms_until_the_next_pass(tank, water, found):
    plant = tank("daily").set(water=water).run(15 * HOUR, every=HOUR)
    assert plant["cycle"] is (water is not None)
    assert not plant.run(2 * HOUR, every=HOUR)["cycle"]
    assert records(plant) == [f"cycle failed on 2027-01-12 at 05:00: {found} (needed: 60 °C for 30 min)"]
    assert found in plant.restart().step().alarms["block_trouble.cycle"].message
    assert live(plant, 2) == ([1], False)
    assert "block_trouble.cycle" not in plant.alarms


@pytest.mark.parametrize(("days", "hours"), [("tue", "01:00-05:00"), ("daily", "01:00-05:00")])
def test_it_runs_weekly_and_is_never_overdue_even_over_a_clock_change(tank, days, hours):
    assert live(tank(days, hours, time="2027-10-25 00:00" if days == "tue" else "2027-10-26 00:00"), 16) == (
        [1, 8, 15] if days == "tue" else [0, 7, 14],
        False,
    )


def test_a_window_that_is_always_open_still_gives_one_run_a_week(tank):
    assert live(tank("daily", "00:00-24:00"), 15) == ([0, 7, 14], False)


@pytest.mark.parametrize(("days", "next_runs"), [("daily", [7]), ("tue", [4])])
def test_a_pass_by_itself_puts_the_run_off_if_a_later_window_is_in_time(tank, days, next_runs):
    plant = tank(days, time="2027-01-15 11:00").run(HOUR, every=600, water=70)
    assert len(records(plant)) == 1 and "passed by itself" in records(plant)[0]
    assert live(plant, 8) == (next_runs, False)


def test_water_that_stays_hot_needs_no_run_and_is_recorded_daily(tank):
    plant = tank()
    assert not any(plant.step(1800, water=65)["cycle"] for _ in range(3 * 48))
    assert len(records(plant)) == 3


def test_it_is_overdue_after_its_interval_and_until_a_pass(tank):
    plant = tank().run(7 * DAY, every=HOUR)
    assert not plant["overdue"]
    assert plant.restart(2 * HOUR).step()["overdue"]
    assert plant.run(12 * HOUR, every=HOUR)["cycle"] and plant["overdue"]
    assert not plant.run(HOUR, every=600, water=61)["overdue"]


def test_a_shadow_run_records_no_failure(tank):
    plant = tank(shadow=True).run(DAY, every=HOUR)
    assert not records(plant) and not plant.alarms


class TestUnderAPlan:
    """The window is six hours long, and the plan never asks."""

    def runs(self, plant, days, hours_needed):
        """Give the hour at which each run began, and its length. `hours_needed` has each run's time to get hot."""
        start, runs, was_on = plant.now, [], False
        for _ in range(days * 48):
            is_hot = was_on and runs[-1][1] >= hours_needed[len(runs) - 1]
            is_on = plant.step(1800, water=62 if is_hot else 50)["cycle"]
            if is_on and not was_on:
                runs.append([(plant.now - start) / HOUR, 0])
            if was_on := is_on:
                runs[-1][1] += 0.5
        return runs

    @pytest.fixture
    def plant(self, tank):
        return tank("tue", "01:00-07:00", time="2027-01-12 00:00", planned="false")

    def test_a_run_may_last_as_long_as_the_window(self, plant):
        assert self.runs(plant, 8, [1, 5]) == [[1, 1.5], [168.5, 5.5]]
        assert "failed" not in str(records(plant))

    def test_a_slow_tank_starts_in_time(self, plant):
        (first, took), (second, takes) = self.runs(plant, 8, [4.5, 5])
        assert 166 < second + takes - (first + took) <= 168

    def test_a_failed_run_is_tried_again_each_day_until_it_passes(self, plant):
        runs = self.runs(plant, 8, [1, 99, 99])
        runs += [[192 + hour, length] for hour, length in self.runs(plant.restart(), 4, [99, 1])]
        assert [hour for hour, _ in runs] == pytest.approx([1, 168.5, 192.5, 216.5], abs=0.5)
        assert "block_trouble.cycle" not in plant.alarms

    def test_state_that_lacks_the_time_of_the_last_run_still_loads(self, plant):
        self.runs(plant, 1, [1])
        runner = next(each for each in plant.scan.program.runners if each.name == "cycle")
        state = {key: value for key, value in runner.snapshot().items() if key not in ("took", "retry_at")}
        runner.block.passed_at, runner.block.took = None, 0.0
        runner.restore(state)
        assert self.runs(plant, 7, [1]) == [[144.5, 1.5]]
