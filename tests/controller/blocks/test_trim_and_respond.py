import pytest

from tests.support.rig import SWITCH

ZONES = ["a", "b", "c", "d", "e"]


@pytest.fixture
def block(rig):
    def build(**keys):
        keys = {"range": ["30 degC", "50 degC"], "trim": "0.5 K", "respond": "1 K", **keys}
        control = {"it": {"type": "trim_and_respond", "requests": {zone: zone for zone in ZONES}, **keys}}
        return rig(dict.fromkeys(ZONES, SWITCH), control=control).step()

    return build


@pytest.mark.parametrize("every", [10, 600, 3600])
def test_it_trims_without_requests_and_responds_to_each_up_to_a_limit(block, every):
    plant = block()
    assert plant["it"] == 50
    assert plant.run(7200, every)["it"] == 44
    assert plant.run(86400, 3600)["it"] == 30
    assert plant.run(3600, every, a=True)["it"] == 36
    assert plant.restart().step().run(600, 600, b=True, c=True, d=True)["it"] == 39


def test_ignored_requests_and_cooling(block):
    plant = block(action="cooling", ignore=1)
    assert plant.run(3600, 600, a=True)["it"] == 33
    assert plant.run(600, 600, b=True)["it"] == 32


def test_a_rogue_zone_is_ignored_and_named_while_the_others_are_served(block):
    plant = block().set(a=True)
    for _ in range(20 * 6):
        plant.step(600, b=plant["it"] < 40)
    assert 39 <= plant["it"] <= 41
    assert "ignores a" in plant.alarms["block_trouble.it"].message
    assert not plant.step(a=False).alarms


def test_a_rogue_gets_another_trial(block):
    plant = block(rogue_for="10 h").run(11 * 3600, 600, a=True)
    assert plant["it"] == 30
    assert plant.run(2 * 3600, 600)["it"] > 34


def test_when_most_zones_ask_none_is_a_rogue(block):
    plant = block().run(86400, 600, a=True, b=True, c=True)
    assert (plant["it"], plant.alarms) == (50, {})


def test_it_outlives_a_lost_request_but_not_all(block):
    plant = block().run(600, 600, a=None)
    assert plant["it"] == 49.5
    assert plant.step(**dict.fromkeys(ZONES))["it"] is None
