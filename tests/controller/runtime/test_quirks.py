"""Devices that do not simply hold what is written, judged by what they really do."""

from itertools import pairwise

import pytest

from tests.support.plant_room import coil, device, percent, plant_room, points, taken


@pytest.mark.parametrize("end", ["demand", "interlock", "stop", "kill"])
def test_a_register_that_obeys_and_reads_zero_is_switched_off(plant, end):
    world, plc = plant(plant_room())
    plc.reads_zero("burner")
    world.start()
    world.run(20)
    assert plc["burner"] == 1
    assert "read_back" in world.alarms()["write_failed.burner"].message
    if end == "stop":
        assert world.stop() == []
    elif end == "interlock":
        plc.set(supply=99)
    else:
        plc.set(demand=0)
    if end == "kill":
        world.kill()
        world.start()
    world.run(2)
    assert plc["burner"] == 0


def test_such_a_register_keeps_its_minimum_times(plant):
    world, plc = plant(plant_room(min_on="60 s", min_off="30 s"))
    plc.reads_zero("burner")
    world.start()
    world.run(40)
    plc.set(demand=0)
    world.run(100)
    _, start, stop = plc.history("burner")
    assert (start.at, stop.at - start.at) == pytest.approx((30.5, 60.5), abs=1)


@pytest.mark.parametrize("has_run_before", [False, True])
def test_a_start_that_a_power_cut_hid_is_repeated_under_the_guards(plant, has_run_before):
    world, plc = plant(plant_room(min_on="60 s", min_off="30 s") | {"interlocks": {}})
    world.start()
    if has_run_before:
        world.run(40)
        plc.set(demand=0)
        world.run(100)
        plc.set(demand=1)
    world.run_until(lambda: plc["burner"], step=0.001)
    plc.refuse()
    world.run(40)
    plc.set(burner=0)
    plc.come_back()
    world.run_until(lambda: plc["burner"])
    world.run(3)
    plc.set(demand=0)
    world.run(100)
    cut, start, stop = plc.history("burner")[-3:]
    assert (cut.value, start.value, stop.value) == (0, 1, 0)
    assert start.at - cut.at >= 30 and stop.at - start.at >= 60


def test_min_on_counts_from_the_write_that_started_it_when_a_kill_lost_the_first(plant):
    site = plant_room()
    points(site)["valve"] = percent(0, min_on="60 s", min_off="5 s")
    world, plc = plant(site | {"interlocks": {}})
    world.start()
    world.run(5)
    plc.hang()
    world.run(1)
    world.kill()
    world.start()
    world.run(40)
    plc.come_back()
    world.run_until(lambda: plc["valve"])
    world.override("valve", 0)
    world.run(100)
    _, start, stop = plc.history("valve")
    assert stop.at - start.at >= 60


def test_an_unreadable_output_follows_its_command_after_an_outage_whatever_its_guards(plant):
    site = plant_room()
    points(site)["valve"] = percent(0, read_back="none", max_starts_per_hour=2)
    world, plc = plant(site | {"interlocks": {}})
    world.start()
    world.run(5)
    plc.refuse()
    world.run(10)
    world.adjust("opening", "70 %")
    plc.come_back()
    world.run(10)
    assert plc["valve"] == 70


def test_an_unreadable_output_that_changed_twice_before_a_kill_is_written_at_once(plant):
    site = plant_room()
    points(site)["valve"] = percent(0, read_back="none")
    world, plc = plant(site)
    world.start()
    world.run(2)
    world.override("valve", 0.7, duration=5)
    world.run(3)
    world.kill()
    world.run(10)
    assert plc["valve"] == 70
    world.start()
    world.run(3)
    assert plc["valve"] == 40


def test_an_unreadable_output_begins_its_min_off_when_it_is_first_told_to_stop(plant):
    site = plant_room()
    points(site)["valve"] = percent(0, read_back="none", min_off="30 s")
    world, plc = plant(site | {"interlocks": {}})
    plc.set(valve=40)
    plc.refuse()
    world.start()
    world.run(20)
    plc.come_back()
    world.run(60)
    stop, start = plc.history("valve")[-2:]
    assert stop.value == 0 and 30 <= start.at - stop.at < 32


def test_a_pump_stays_on_over_a_restart_for_a_burner_whose_stop_never_arrived(plant):
    site = plant_room(requires="pump") | {"interlocks": {}}
    site["devices"]["boiler"] = device(5021, {"burner": points(site).pop("burner")})
    site["control"]["flow"] = {"type": "value", "value": "demand", "drives": "pump"}
    world, plc = plant(site)
    boiler = world.device("boiler")
    world.start()
    world.run(10)
    boiler.hang()
    assert set(world.stop()) == {"burner", "pump"}
    plc.set(demand=0)
    world.start()
    world.run(20)
    assert (boiler["burner"], plc["pump"]) == (1, 1)
    boiler.come_back()
    world.run(20)
    assert (boiler["burner"], plc["pump"]) == (0, 0)


@pytest.fixture(params=[[], ["burner"], ["pump"], ["burner", "pump"]], ids=str)
def left_firing(plant, request):
    """A burner and its pump are running, and all state is lost. The parameter says which cannot be read."""
    site = plant_room(requires="pump", min_off="5 s") | {"interlocks": {}}
    for name in request.param:
        points(site)[name]["output"]["read_back"] = "none"
    points(site)["pump"]["output"] |= {"run_on": "10 s", "min_off": "5 s"}
    flame = {"table": "discrete", "address": 0}
    site["devices"]["boiler"] = device(5021, {"burner": points(site).pop("burner"), "flame": flame})
    site["control"]["flow"] = {"type": "value", "value": "frost", "drives": "pump"}
    world, plc = plant(site)
    boiler = world.device("boiler")
    plc.set(frost=1)
    world.start()
    world.run(30)
    world.kill()
    for file in world.state.rglob("live*.db*"):
        file.write_bytes(b"")
    assert (boiler["burner"], plc["pump"]) == (1, 1)
    return world, plc, boiler


@pytest.mark.parametrize("wanted_at_first", [0, 1])
@pytest.mark.parametrize("away", ["refuse", "hang"])
def test_a_pump_stays_on_after_lost_state_for_a_burner_that_is_cut_off(left_firing, away, wanted_at_first):
    world, plc, boiler = left_firing
    getattr(boiler, away)()
    plc.set(frost=wanted_at_first, demand=wanted_at_first)
    world.start()
    world.run(20)
    plc.set(frost=0)
    world.run(30)
    assert world.alarms()["state_damaged"].severity == "critical"
    assert (boiler["burner"], plc["pump"]) == (1, 1)
    boiler.come_back()
    world.run(40)
    assert (boiler["burner"], plc["pump"]) == (0, 0)
    first_stop = next(entry.at for entry in plc.history("pump") if entry.at > 30 and not entry.value)
    assert first_stop - boiler.history("burner")[-1].at >= 10


def test_a_pump_runs_on_after_lost_state_for_a_burner_that_is_then_stopped(left_firing):
    world, plc, boiler = left_firing
    plc.set(frost=0, demand=0)
    world.start()
    world.run(30)
    assert (boiler["burner"], plc["pump"]) == (0, 0)
    assert 10 <= plc.history("pump")[-1].at - boiler.history("burner")[-1].at < 14


def test_a_pump_that_is_wanted_starts_after_lost_state_though_its_burner_is_cut_off(left_firing):
    world, plc, boiler = left_firing
    boiler.refuse()
    plc.set(pump=0)
    world.start()
    world.run(20)
    assert plc["pump"] == 1


def test_a_kill_during_the_refresh_of_an_unreadable_pump_does_not_stop_its_burner(plant):
    site = plant_room(requires="pump") | {"interlocks": {}}
    points(site)["pump"]["output"] |= {"read_back": "none", "refresh": "10 s"}
    site["control"]["flow"] = {"type": "value", "value": "demand", "drives": "pump"}
    world, plc = plant(site)
    world.start()
    world.run(5)
    plc.speed = 0.2
    world.run_until(lambda: len(plc.writes("pump")) == 2, step=0.01)
    world.kill()
    world.start()
    world.run(20)
    assert plc["burner"] == 1 and 0 not in taken(plc, "burner")[1:]


@pytest.mark.parametrize("second_run", [0.1, 0.5, 1.5])
def test_two_kills_in_a_row_do_not_stop_the_burner_of_an_unreadable_pump(plant, second_run):
    site = plant_room(requires="pump")
    points(site)["pump"] = coil(1, read_back="none", refresh="4 s")
    site["control"]["pumping"] = {"type": "value", "value": True, "drives": "pump"}
    world, plc = plant(site)
    for seconds in (10, second_run):
        world.start()
        world.run(seconds)
        world.kill()
    world.start()
    world.run(10)
    assert [entry.value for entry in plc.history("burner")] == [0, 1]


def test_with_nothing_saved_only_flags_and_safe_values_are_written_unasked(plant):
    world, plc = plant(plant_room())
    plc.set(burner=1, valve=40)
    world.start()
    world.run(100)
    assert [taken(plc, name) for name in ("burner", "pump", "valve")] == [[1], [0], []]


@pytest.mark.parametrize("read_back", [{}, {"read_back": "none"}])
def test_a_restart_and_a_reload_cost_no_write(plant, read_back):
    site = plant_room(on_stop="hold", **read_back)
    points(site)["valve"] = percent(0, on_stop="hold", ramp="100 %/s", **read_back)
    world, plc = plant(site)
    for _ in range(2):
        world.start()
        world.run(70)
        world.reload(site)
        world.run(70)
        assert world.stop() == []
    assert [taken(plc, name) for name in ("burner", "pump")] == [[1], [0]]
    assert taken(plc, "valve") in ([40], [0, 40])


def test_without_a_read_back_the_last_write_stands_in(plant):
    site = plant_room(requires="pump")
    points(site)["pump"] = coil(1, read_back="none")
    world, plc = plant(site)
    plc.tables["coil"].holes.add(2)
    plc.reads_zero("pump")
    plc.set(frost=1)
    world.start()
    world.run(100)
    assert (taken(plc, "pump"), plc["burner"], set(world.alarms())) == ([1], 1, {"interlock.freezing"})
    assert world.supervisor.bus.readings.value(world.supervisor.site.points["pump"]) is True
    assert any("pump has no read-back and no `proof`" in warning.message for warning in world.load().warnings)


def test_another_point_may_show_a_write_a_little_later_but_must_show_it(plant):
    site = plant_room(read_back="flame", min_off="5 s")
    site["devices"]["monitor"] = device(5021, {"flame": {"table": "discrete", "address": 0}})
    world, plc = plant(site)
    plc.reads_zero("burner")
    world.start()
    world.run_until(lambda: plc["burner"])
    world.run(2.5)
    world.device("monitor").set(flame=1)
    world.run(60)
    assert (taken(plc, "burner"), world.alarm_log[-1][1], len(world.alarm_log)) == ([0, 1], {}, 1)
    plc.set(demand=0)
    world.run(15)
    assert "holds on after a write of off" in world.alarms()["write_failed.burner"].message


def test_a_device_that_rounds_suggests_a_step_and_runs_quietly_with_it(plant):
    site = plant_room()
    site["control"]["opening"]["value"] = "43 %"
    world, plc = plant(site)
    plc.rounds("valve", 5)
    world.start()
    world.run(10)
    assert "`step`, such as 5" in world.alarms()["write_failed.valve"].message
    points(site)["valve"] = percent(0, step=5, ramp="1 %/s")
    world.reload(site)
    world.run(5)
    plc.writes("valve").clear()
    world.adjust("opening", "58 %")
    world.run(100)
    assert (taken(plc, "valve"), world.alarms()) == ([50, 55, 60], {})


@pytest.mark.parametrize(("lasts", "unlocks"), [({"lasts": "10 s"}, 2), ({}, 4)])
def test_a_locked_device_is_unlocked_as_often_as_it_needs(plant, lasts, unlocks):
    site = plant_room()
    del site["devices"]["plc"]["heartbeat"]
    site["devices"]["plc"]["unlock"] = {"address": 90, "value": 1234, **lasts}
    world, plc = plant(site)
    plc.needs_unlock(90, 1234, 10)
    world.start()
    world.run(30)
    plc.set(demand=0)
    world.run(30)
    assert (taken(plc, "burner"), taken(plc, "valve"), len(world.alarm_log)) == ([1, 0], [40], 1)
    assert sum(request.address == 90 for _, request in plc.requests) == unlocks


def test_a_device_that_needs_a_rest_after_connecting_gets_it(plant):
    site = plant_room()
    site["devices"]["plc"]["connect_delay"] = "5 s"
    world, plc = plant(site)
    plc.connect_delay = 4.9
    world.start()
    world.run(30)
    assert (taken(plc, "burner"), len(world.alarm_log), len(plc.server.connections)) == ([1], 1, 1)


class TestTrigger:
    @pytest.fixture
    def fired(self, plant):
        site = plant_room(trigger=True)
        site["interlocks"]["overheat"] |= {"latch": False}
        world, plc = plant(site)
        plc.reads_zero("burner")
        world.start()
        world.run(10)
        return world, plc, site

    def test_each_rise_is_written_once_and_an_ordinary_fall_never(self, fired):
        world, plc, _ = fired
        for demand in (0, 1, 1, 0):
            plc.set(demand=demand)
            world.run(50)
        assert (world.stop(), taken(plc, "burner"), len(world.alarm_log)) == ([], [1, 1], 1)

    def test_a_reload_a_kill_and_an_outage_are_no_rise(self, fired):
        world, plc, site = fired
        world.reload(site)
        world.run(10)
        world.kill()
        world.start()
        world.run(10)
        plc.refuse()
        world.run(20)
        plc.come_back()
        world.run(20)
        assert (taken(plc, "burner").count(1), world.alarms()) == (1, {})

    def test_an_interlock_and_a_stop_write_their_fall_once(self, fired):
        world, plc, _ = fired
        for supply in (99, 50):
            plc.set(supply=supply)
            world.run(50)
        world.stop()
        world.start()
        world.run(10)
        assert taken(plc, "burner") == [1, 0, 1, 0]

    def test_an_unanswered_one_alarms_until_acknowledged_and_is_not_repeated(self, fired):
        world, plc, _ = fired
        plc.set(demand=0)
        world.run(5)
        plc.set(demand=1)
        world.run_until(lambda: world.supervisor.scan.outputs["burner"].command, step=0.001)
        plc.reply_late(3, count=2)
        world.run(100)
        assert len(taken(plc, "burner")) <= 2
        assert "not sent again" in world.alarms()["write_failed.burner"].message
        world.acknowledge("write_failed.burner")
        world.run(2)
        assert "write_failed.burner" not in world.alarms()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"burner": coil(0, read_back="flam")}, "there is no point 'flam'"),
        ({"burner": coil(0, read_back="supply")}, "supply is a temperature"),
        ({"burner": coil(0, read_back="pump")}, "pump is written too"),
        ({"burner": coil(0, trigger=True, refresh="5 s")}, "a trigger is written once"),
        ({"burner": coil(0, step=1)}, "an on/off output has none"),
        ({"valve": percent(0, step=0)}, "more than zero"),
        ({"valve": percent(0, step=101)}, "fewer than two multiples"),
        ({"valve": percent(90)}, "valve is written to this register too"),
    ],
)
def test_keys_that_cannot_work_are_refused(errors_of, keys, message):
    site = plant_room()
    points(site).update(keys)
    site["devices"]["plc"]["unlock"] = {"address": 90, "value": 1}
    assert message in errors_of(site)


def test_a_device_that_ignores_writes_alarms_without_a_storm(plant):
    site = plant_room()
    world, plc = plant(site)
    plc.rounds("valve", 1000)
    world.start()
    world.run(600)
    assert "holds 0 % after a write of 40 %" in world.alarms()["write_failed.valve"].message
    assert len(taken(plc, "valve")) == 10


def test_a_refresh_keeps_time_and_a_missing_proof_alarms(plant):
    world, plc = plant(plant_room(refresh="10 s", proof="frost"))
    world.start()
    world.run(35)
    gaps = [later.at - earlier.at for earlier, later in pairwise(plc.writes("burner"))]
    assert gaps == pytest.approx([10.5] * 3, abs=0.6)  # each is due 10 s after the last landed, in the scan after that
    assert set(world.alarms()) == {"proof_failed.burner"}


def test_a_trigger_that_a_guard_keeps_up_does_not_fire_again(plant):
    world, plc = plant(plant_room(trigger=True, min_on="12 s"))
    world.start()
    world.run(2)
    plc.set(demand=0)
    world.run(30)
    assert taken(plc, "burner") == [1]


def test_an_output_that_is_made_a_trigger_while_on_does_not_fire(plant):
    world, plc = plant(plant_room())
    world.start()
    world.run(5)
    world.reload(plant_room(trigger=True))
    world.run(5)
    assert taken(plc, "burner") == [1]


def test_a_neighbours_connect_delay_neither_trips_an_interlock_nor_cuts_a_stop_short(plant):
    site = plant_room()
    outdoor = {"outdoor": {"table": "input", "address": 0}}
    site["devices"]["meter"] = device(5020, outdoor, unit_id=2, connect_delay="8 s")
    world, plc = plant(site)
    world.start()
    world.run(20)
    plc.server.connections[-1].reset()
    world.run(20)
    assert (taken(plc, "burner"), world.alarms()) == ([1], {})
    for unit in (plc, world.device("meter")):
        unit.refuse()
        world.machine.at(world.now + 1.3, unit.come_back)
    world.run(2.3)
    assert (world.stop(), plc["burner"]) == ([], 0)


def test_a_device_with_nothing_to_read_is_still_missed_and_set_again(plant):
    site = plant_room()
    site["devices"]["relay"] = device(5021, {"fan": coil(0, read_back="none")})
    site["control"]["airing"] = {"type": "value", "value": True, "drives": "fan"}
    world, _ = plant(site)
    relay = world.device("relay")
    world.start()
    world.run(5)
    relay.refuse()
    relay.set(fan=0)
    world.run(10)
    assert set(world.alarms()) == {"device_lost.relay"}
    relay.come_back()
    world.run(10)
    assert (taken(relay, "fan"), relay.requests[-1][1].function, len(relay.requests)) == ([1, 1], 5, 2)
