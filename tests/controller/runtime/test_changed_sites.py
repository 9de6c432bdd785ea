"""Reloads, and restarts on a changed file, judged by what the devices really do."""

import logging
from itertools import pairwise

import pytest

from tests.support.plant_room import coil, device, edited, plant_room, points, taken


@pytest.fixture
def running(plant):
    world, plc = plant(plant_room())
    world.start()
    world.run(5)
    return world, plc


def change(world, site, how):
    if how == "reload":
        world.reload(site)
    else:
        getattr(world, how)()
        world.start(site)
    world.run(30)


def latch_out(world, plc):
    for supply in (99, 50):
        plc.set(supply=supply)
        world.run(3)


def without_the_burner():
    site = plant_room()
    del points(site)["burner"], site["control"]["firing"], site["interlocks"]["overheat"]
    return site


EVERY_WAY = pytest.mark.parametrize("how", ["reload", "stop", "kill"])


def test_an_output_that_is_removed_while_forced_on_is_made_safe(running):
    world, plc = running
    plc.set(frost=1)
    world.run(3)
    site = plant_room()
    del points(site)["pump"], site["interlocks"]["freezing"]
    change(world, site, "reload")
    assert (taken(plc, "pump"), world.alarms()) == ([0, 1, 0], {})


@pytest.mark.parametrize(("away", "burner", "alarms"), [(3, 0, set()), (25, 1, {"output_stranded.burner"})])
def test_an_output_that_is_removed_while_its_device_is_away_is_made_safe_or_alarms(running, away, burner, alarms):
    world, plc = running
    plc.refuse()
    world.run(1.5)
    world.reload(without_the_burner())
    world.acknowledge("overheat")
    for _ in range(away):
        world.run(1)
        world.acknowledge("overheat")
    plc.come_back()
    change(world, without_the_burner(), "reload")
    assert (plc["burner"], set(world.alarms())) == (burner, alarms)


def test_with_all_state_lost_a_removed_output_that_was_not_reached_again_alarms(running):
    world, plc = running
    world.kill()
    for file in world.state.glob("*.db*"):
        file.write_bytes(b"")
    plc.refuse()
    world.start()
    world.run(5)
    change(world, without_the_burner(), "reload")
    assert plc["burner"] == 1 and "output_stranded.burner" in world.alarms()


@pytest.mark.parametrize(("how", "alarms"), [("stop", set()), ("kill", {"output_stranded.burner"})])
def test_a_start_without_an_output_that_was_left_running_alarms(running, how, alarms):
    world, _ = running
    change(world, without_the_burner(), how)
    change(world, without_the_burner(), "kill")
    assert set(world.alarms()) == alarms


@EVERY_WAY
@pytest.mark.parametrize("also", [{}, {"burner": "boiler", "supply": "flow", "plc": "panel"}, {"95": "90"}])
def test_a_renamed_latch_stays_tripped(running, how, also):
    world, plc = running
    latch_out(world, plc)
    change(world, edited(plant_room(), overheat="too_hot", **also), how)
    assert (plc["burner"], set(world.alarms())) == (0, {"interlock.too_hot"})
    world.acknowledge("too_hot")
    world.run(3)
    assert plc["burner"] == 1


@EVERY_WAY
def test_an_override_and_a_setting_follow_a_rename(running, how):
    world, plc = running
    world.override("burner", False, 8 * 3600)
    world.adjust("opening", "70 %")
    change(world, edited(plant_room(), burner="boiler", opening="position", valve="mixer"), how)
    assert (taken(plc, "burner")[1:].count(1), plc["valve"], world.alarms()) == (0, 70, {})


def lose_a_latch(world, plc):
    latch_out(world, plc)
    site = plant_room()
    del site["interlocks"]["overheat"]
    return site, "burner", "the tripped interlock overheat"


def unlatch_a_latch(world, plc):
    latch_out(world, plc)
    site = plant_room()
    site["interlocks"]["overheat"]["force"] = {"pump": False}
    return site, "burner", "the tripped interlock overheat"


def lose_an_override(world, plc):
    world.override("burner", False)
    site = edited(plant_room(), burner="boiler")
    points(site)["boiler"]["address"] = 7
    return site, "boiler", "the override of burner"


def lose_a_setting(world, plc):
    world.adjust("opening", "70 %")
    return edited(plant_room(), opening="position", **{"40 %": "45 %"}), "valve", "setting of opening"


LOSSES = pytest.mark.parametrize("lose", [lose_a_latch, unlatch_a_latch, lose_an_override, lose_a_setting])


@LOSSES
def test_a_reload_that_would_lose_something_is_refused(running, lose):
    world, plc = running
    site, _, what = lose(world, plc)
    before = world.supervisor.site
    change(world, site, "reload")
    assert what in world.alarms()["reload_refused"].message
    assert world.supervisor.site is before


@LOSSES
def test_a_start_that_would_lose_something_holds_the_output_until_acknowledged(running, lose):
    world, plc = running
    site, output, what = lose(world, plc)
    change(world, site, "stop")
    change(world, site, "kill")
    assert plc[output] == 0
    assert what in world.alarms()[f"output_held.{output}"].message
    world.acknowledge(output)
    change(world, site, "reload")
    assert plc[output] > 0 and set(world.alarms()) <= {"interlock.overheat"}


def test_what_simply_goes_is_said(running, caplog):
    world, _ = running
    world.override("burner", False)
    with caplog.at_level(logging.WARNING):
        change(world, without_the_burner(), "reload")
    assert caplog.messages == ["the override of burner was dropped in a change of the site"]


def test_a_lead_pump_stays_the_lead_under_another_name(plant):
    site = plant_room()
    points(site).update(one=coil(2), two=coil(3))
    site["control"]["twins"] = {"type": "staging", "demand": True, "standby": 1, "drives": ["one", "two"]}
    world, plc = plant(site)
    world.start()
    world.run(50)
    change(world, edited(site, twins="pumps", **{'"one"': '"left"'}), "reload")
    assert world.supervisor.scan.snapshot()["block/staging/pumps"]["run_time"]["left"] > 70
    assert (taken(plc, "one"), taken(plc, "two")) == ([1], [0])


@pytest.mark.parametrize("hung_one_is_new", [False, True])
def test_a_hung_device_holds_up_no_other_during_a_reload(plant, hung_one_is_new):
    site = plant_room()
    site["devices"]["meter"] = device(5021, {"outdoor": {"table": "input", "address": 0}}, timeout="15 s")
    world, plc = plant(site)
    plc.tables["input"].holes.add(1)
    world.start(plant_room() if hung_one_is_new else site)
    world.run(5)
    world.device("meter").hang()
    site["devices"]["plc"]["points"] = {"back": {"table": "input", "address": 2, "unit": "degC"}, **points(site)}
    site["interlocks"]["boiling"] = {"when": "back > 95 degC", "force": {"valve": 0}, "latch": True}
    world.reload(site)
    world.run(2)
    plc.set(supply=99)
    assert world.run_until(lambda: not plc["burner"]) < 1.5
    world.run(60)
    assert "back" in world.supervisor.site.points
    assert max(later.at - earlier.at for earlier, later in pairwise(plc.writes("alive"))) < 1.5
    assert taken(plc, "alive") == list(range(1, len(plc.writes("alive")) + 1))
    assert (len(plc.server.connections), taken(plc, "valve")) == (1, [40])


def test_a_reload_keeps_what_a_link_has_learnt_of_holes(plant):
    site = plant_room()
    points(site)["back"] = {"table": "input", "address": 2}
    world, plc = plant(site)
    plc.tables["input"].holes.add(1)
    world.start()
    world.run(5)
    plc.requests.clear()
    site["devices"] = {"meter": device(5021, {"outdoor": {"table": "input", "address": 0}}), **site["devices"]}
    plc.set(back=7)
    change(world, site, "reload")
    assert {request.count for _, request in plc.requests if request.function == 4} == {1}
    assert world.supervisor.bus.readings.value(world.supervisor.site.points["back"]) == 7


@pytest.mark.parametrize(("keys", "burner"), [({}, 0), ({"on_lost_state": "clear"}, 1)])
def test_with_all_state_lost_a_latch_starts_tripped_unless_it_says_otherwise(running, keys, burner):
    world, plc = running
    world.kill()
    for file in world.state.glob("*.db*"):
        file.write_bytes(b"")
    site = plant_room()
    site["interlocks"]["overheat"] |= keys
    world.start(site)
    world.run(10)
    assert (plc["burner"], world.alarms()["state_damaged"].severity) == (burner, "critical")


def test_a_reload_that_moves_an_output_leaves_the_old_address_safe_or_is_refused(running):
    world, plc = running
    old_place, site = plc.places["burner"], plant_room()
    points(site)["burner"]["address"] = 7
    take, plc.take = plc.take, lambda place, value: take(place, 1 if place == old_place else value)
    change(world, site, "reload")
    assert "burner could not be made safe" in world.alarms()["reload_refused"].message
    plc.take = take
    change(world, site, "reload")
    assert (plc.tables["coil"][0], plc["burner"], world.alarms()) == (0, 1, {})


def test_a_latch_follows_what_it_forces_when_another_takes_its_name(running):
    world, plc = running
    latch_out(world, plc)
    site = edited(plant_room(), overheat="lockout", **{"95": "90"})
    site["interlocks"]["overheat"] = {"when": "supply > 80 degC", "force": {"pump": True}}
    change(world, site, "reload")
    assert (plc["burner"], set(world.alarms())) == (0, {"interlock.lockout"})
