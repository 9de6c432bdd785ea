"""Slow devices, stalls and stops, judged by what the devices really do."""

from itertools import pairwise

import pytest

from tests.support.plant_room import coil, device, percent, plant_room, points, taken

LOOPS = [f"valve_{n}" for n in range(80)]


@pytest.fixture
def busy(plant):
    site = plant_room()
    points(site)["room"] = {"table": "input", "address": 1, "unit": "%"}
    for n, name in enumerate(LOOPS):
        points(site)[name] = percent(10 + n)
        site["control"][f"loop_{n}"] = {"type": "value", "value": "room", "drives": name}
    world, plc = plant(site)
    plc.speed = 0.05
    plc.set(room=40)
    world.start()
    return world, plc


def longest_gap(plc):
    return max(later.at - earlier.at for earlier, later in pairwise(plc.writes("alive")))


def test_many_loops_on_a_slow_device_settle(busy):
    world, plc = busy
    world.run(60)
    assert all(taken(plc, name) == [40] for name in LOOPS)
    assert (plc["burner"], len(world.alarm_log)) == (1, 1)
    assert longest_gap(plc) < 1.5


def test_an_overloaded_line_alarms_and_still_reads_beats_and_protects(busy):
    world, plc = busy
    for second in range(40):
        plc.set(room=10 + second)
        world.run(1)
    assert set(world.alarms()) == {"line_overloaded.plc"}
    assert all(plc[name] > 35 for name in LOOPS)
    plc.set(supply=99)
    assert world.run_until(lambda: not plc["burner"]) < 2.5
    assert longest_gap(plc) < 1.5
    world.run(60)
    assert set(world.alarms()) == {"interlock.overheat"}


def test_a_stop_waits_for_as_long_as_its_writes_land(busy):
    world, plc = busy
    world.run(20)
    plc.speed = 0.2
    assert world.stop() == []
    assert not any(plc[name] for name in [*LOOPS, "burner"])


@pytest.mark.parametrize("outage", ["hang", "refuse"])
def test_a_stop_names_what_it_could_not_make_safe_and_delays_no_other(plant, outage):
    site = plant_room()
    site["devices"]["annex"] = device(5021, {"fan": coil(0), "light": coil(1, on_stop="hold")}, timeout="15 s")
    site["control"]["airing"] = {"type": "value", "value": True, "drives": ["fan", "light"]}
    world, plc = plant(site)
    world.start()
    world.run(10)
    getattr(world.device("annex"), outage)()
    asked_at = world.now
    assert world.stop(within=60) == ["fan"]
    assert plc.history("burner")[-1] == pytest.approx((asked_at, 0), abs=1)


@pytest.mark.parametrize("during_read", [False, True])
@pytest.mark.parametrize("seconds", [6, 600])
def test_a_stall_of_its_own_makes_no_reading_bad(plant, seconds, during_read):
    world, plc = plant(plant_room())
    plc.speed = 0.3
    world.start()
    world.run(10)
    world.stall(seconds, during_read)
    world.run(20)
    assert (
        taken(plc, "burner"),
        {name for _, alarms in world.alarm_log for name in alarms} - {"line_overloaded.plc"},
    ) == (
        [1],
        {"scan_late"},
    )


def test_a_device_that_died_during_a_stall_is_still_noticed(plant):
    world, plc = plant(plant_room())
    world.start()
    world.run(10)
    plc.hang()
    world.stall(60)
    assert world.run_until(lambda: "interlock.overheat" in world.alarms()) < 5


def test_a_shadow_run_doubts_no_proof_of_what_it_never_wrote(plant):
    site = plant_room()
    points(site).update(lead=coil(2, proof="frost"), lag=coil(3, proof="frost"))
    site["control"]["twins"] = {"type": "staging", "demand": True, "standby": 1, "drives": ["lead", "lag"]}
    world, _ = plant(site)
    world.start(mode="shadow")
    world.run(60)
    assert [world.supervisor.scan.outputs[name].command for name in ("lead", "lag")] == [True, False]
    assert len(world.alarm_log) == 1


def test_a_stop_outlasts_a_short_outage(plant):
    world, plc = plant(plant_room())
    world.start()
    world.run(10)
    plc.refuse()
    world.machine.at(world.now + 3, plc.come_back)
    assert (world.stop(), plc["burner"], plc["valve"]) == ([], 0, 0)


def test_the_pump_runs_on_at_a_stop_from_when_the_burner_has_stopped(plant):
    site = plant_room(requires="pump")
    points(site)["pump"] = coil(1, run_on="60 s")
    site["control"]["pumping"] = {"type": "value", "value": True, "drives": "pump"}
    world, plc = plant(site)
    world.start()
    world.run(10)
    plc.speed = 0.4
    assert (world.stop(), plc["burner"], plc["pump"]) == ([], 0, 0)
    assert 60 <= plc.history("pump")[-1].at - plc.history("burner")[-1].at < 63


def test_a_lost_device_is_tried_ever_less_often_and_then_every_four_seconds(plant):
    world, plc = plant(plant_room())
    world.start()
    world.run(10)
    tries = []
    plc.refuse()
    accept, plc.server.accept = plc.server.accept, lambda connection: tries.append(world.now) or accept(connection)
    world.run(60)
    gaps = [round(later - earlier) for earlier, later in pairwise(tries)]
    assert gaps[:-8] == sorted(gaps[:-8]) and set(gaps[-8:]) <= {4, 5}


@pytest.mark.parametrize(("hole", "speed"), [(0, 0.005), (2, 0.005), (3, 0.005), (2, 0.2)])
def test_a_hole_behind_a_gateway_trips_no_latch_at_a_start(plant, hole, speed):
    site = plant_room()
    site["devices"]["sensors"] = device(5021, {"supply": points(site).pop("supply") | {"address": 1}})
    site["devices"]["sensors"]["points"] |= {f"spare_{n}": {"table": "input", "address": n} for n in (0, 3)}
    world, plc = plant(site)
    sensors = world.device("sensors")
    sensors.tables["input"].holes.add(hole)
    sensors.speed, answer = speed, sensors.answer
    sensors.answer = lambda *request: reply if (reply := answer(*request))[0] < 0x80 else bytes([reply[0], 11])
    world.start()
    world.run(60)
    assert taken(plc, "burner") == [1]
    assert set(world.alarms()) == (set() if hole == 2 else {f"point_bad.spare_{hole}"})


@pytest.mark.parametrize(("outage", "longest"), [("refuse", 0.1), ("hang", 5.1)])
def test_a_start_waits_one_timeout_for_a_dead_device(plant, outage, longest):
    site = plant_room()
    site["devices"]["meter"] = device(5021, {"outdoor": {"table": "input", "address": 0}}, timeout="5 s")
    world, _ = plant(site)
    getattr(world.device("meter"), outage)()
    world.start()
    assert world.run_until(lambda: world.scans) <= longest + 0.05
