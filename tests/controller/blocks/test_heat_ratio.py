import pytest

from controller.site.errors import SiteError
from tests.support.rig import coil

KW = {"unit": "kW"}
POINTS = {"expected": KW, "moved": KW, "fan": coil()}
RATIO = {"type": "heat_ratio", "heat": "expected", "electricity": "1 kW", "drives": "fan"}
TARIFFS = {
    "electricity": {"price": "0.07 per kWh", "co2": "0.65 kg/kWh"},
    "gas": {"price": "0.70 per therm", "co2": "5.3 kg/therm"},
}


def test_it_comes_on_past_the_dead_band_and_goes_off_at_the_threshold(rig):
    plant = rig(POINTS, control={"it": RATIO | {"threshold": 3}})
    assert [plant.step(expected=kw)["fan"] for kw in (3.2, 3.4, 3.1, 2.9)] == [False, True, True, False]
    assert "would move 2.9 times its electricity as heat, and pays from 3.0" in plant.reason("fan")


@pytest.mark.parametrize(
    ("keys", "threshold"),
    [({}, 2.93), ({"threshold": "co2"}, 3.59), ({"efficiency": 0.7, "passes": 2}, 4.10)],
)
def test_the_threshold_follows_the_tariffs(rig, keys, threshold):
    shown = {"type": "value", "value": "it.threshold"}
    plant = rig(POINTS, control={"it": RATIO | keys, "shown": shown}, tariffs=TARIFFS)
    assert plant.step()["shown"] == pytest.approx(threshold, abs=0.01)


def test_a_missing_tariff_is_named(rig):
    with pytest.raises(SiteError, match="`tariffs` has no price for oil"):
        rig(POINTS, control={"it": RATIO | {"fuel": "oil"}}, tariffs=TARIFFS)


def test_a_run_that_does_not_pay_ends_with_its_trial_and_rests_also_across_a_restart(rig):
    measured = {"heat": "moved", "running": "fan", "trial": "5 min", "rest": "15 min"}
    plant = rig(POINTS, control={"it": RATIO | {"threshold": 3, "measured": measured}})
    plant.run(600, 10, expected=10, moved=-1).restart(10).run(1000, 10)
    assert plant.written("fan")[:3] == [(10, True), (310, False), (1210, True)]
    assert plant.run(3600, 10, expected=10, moved=4).run(600, 10, expected=0)["fan"]
