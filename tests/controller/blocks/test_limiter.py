import pytest

from tests.support.rig import TEMP, Rig, percent

POINTS = {"temp": TEMP, "request": {"unit": "%"}, "burner": percent()}
KEYS = {"type": "limiter", "input": "request", "measured": "temp", "limit": "80 degC", "band": "50 K"}


def limiter(folder, interlocks=None, **keys):
    control = {"firing": KEYS | {"drives": "burner"} | keys}
    return Rig(folder, POINTS, control=control, interlocks=interlocks).step(temp=60, request=100)


@pytest.mark.parametrize("step", [5, 600, 3600])
def test_it_comes_up_to_the_limit_and_never_passes_it_at_any_step(tmp_path, step):
    rig = limiter(tmp_path)
    for _ in range(max(20, 7200 // step)):
        assert rig.step(step, temp=60 + 0.4 * rig["burner"])["temp"] <= 80 + 1e-6
    assert rig["burner"] == pytest.approx(50, abs=0.1)


def test_it_passes_on_a_request_that_is_safe_and_follows_it_down_at_once(tmp_path):
    rig = limiter(tmp_path)
    rig.run(3600, every=60, request=70)
    assert rig["burner"] == pytest.approx(70)
    assert rig.step(request=20)["burner"] == pytest.approx(20)


def test_it_can_hold_a_low_limit(tmp_path):
    rig = limiter(tmp_path, side="low", limit="50 degC")
    for _ in range(20):
        rig.step(600, temp=60 - 0.4 * rig["burner"])
    assert rig["burner"] == pytest.approx(25, abs=0.1)


@pytest.mark.parametrize("temp", [None, 95])
def test_it_begins_again_after_a_lost_sensor_or_an_interlock(tmp_path, temp):
    rig = limiter(tmp_path, {"hot": {"when": "temp > 90 degC", "force": {"burner": 0}}})
    rig.run(3600, every=60)
    assert (rig["burner"], rig.step(60, temp=temp)["burner"]) == (100, 0)
    assert rig.step(60, temp=60)["burner"] == pytest.approx(4)
