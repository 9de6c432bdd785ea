import pytest

from tests.support.rig import SWITCH, TEMP

POINTS = {"a": TEMP, "b": TEMP, "c": TEMP, "d": TEMP, "level": {"unit": "%"}, "summer": SWITCH}
STORE = {"type": "state_of_charge", "volume": "1 m³", "top": "60 degC", "bottom": "40 degC"}
FULL = 4.186e6 * 20
PARTS = {part: {"type": "value", "value": f"it.{part}"} for part in ("share", "capacity")}


def store(rig, **keys):
    return rig(POINTS, control={"it": STORE | keys, **PARTS})


def test_a_level_gives_heat_in_winter_and_cold_in_summer(rig):
    plant = store(rig, level="level", cold="summer", usable="90 %").step(level=30)
    assert (plant["it"], plant["share"], plant["capacity"]) == pytest.approx((0.27 * FULL, 0.3, 0.9 * FULL))
    assert plant.step(summer=True)["it"] == pytest.approx(0.63 * FULL)


def test_sensors_count_only_what_is_useful(rig):
    plant = store(rig, sensors=["a", "b", "c", "d"], cold="summer").step(a=60, b=50, c=40, d=30)
    assert plant["it"] == pytest.approx(FULL * 1.5 / 4)
    assert plant.step(summer=True)["it"] == pytest.approx(FULL * 3 / 4)


def test_each_sensor_stands_for_the_slice_nearest_to_it(rig):
    sensors = [{"temp": "a", "height": "90 %"}, {"temp": "c", "height": "10 %"}, {"temp": "b", "height": "70 %"}]
    plant = store(rig, sensors=sensors).step(a=60, b=50, c=40)
    assert plant["share"] == pytest.approx(0.2 + 0.4 / 2)


def test_it_outlives_a_lost_level_and_a_lost_sensor_but_not_most_of_them(rig):
    plant = store(rig, level="level", sensors=["a", "b", "c", "d"]).step(level=50, a=60, b=55, c=50, d=45)
    assert plant["share"] == pytest.approx(0.5)
    assert plant.step(level=None)["share"] == pytest.approx(0.625)
    assert plant.step(b=None)["share"] == pytest.approx(0.625)
    assert (plant.step(a=None, c=None)["it"], plant["share"]) == (None, None)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "give `sensors` or `level`"),
        ({"level": "level", "capacitance": "1 MJ/K"}, "either `volume` or `capacitance`"),
        ({"level": "level", "top": "30 degC"}, "warmer than `bottom`"),
        ({"sensors": ["a", {"temp": "b", "height": "10 %"}]}, "every sensor a `height`"),
    ],
)
def test_mistakes_name_their_mend(rig, keys, said):
    with pytest.raises(ValueError, match=said):
        store(rig, **keys)
