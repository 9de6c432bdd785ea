from dataclasses import replace

import pytest

from controller.site.errors import SiteError
from tests.support.loops import BOILER, DAY, FLOOR, HOUR, Bench, trial
from tests.support.rig import TEMP, Rig, percent

POINTS = {"temp": TEMP, "valve": percent()}
LOOP = {"type": "adaptive_pi", "measured": "temp", "setpoint": "20 degC", "drives": "valve"}


@pytest.mark.parametrize("loop", [BOILER, FLOOR], ids=["boiler", "floor"])
def test_given_only_its_points_it_comes_to_match_a_tuned_pi(tmp_path, loop):
    assert loop.learning_time <= 7 * DAY
    _, after, calm = trial(tmp_path, loop)
    _, tuned, _ = trial(tmp_path, loop, **loop.tuned())
    assert after.error < 1.2 * tuned.error
    assert after.travel < 2 * tuned.travel
    assert calm.worst < 0.3


def test_it_shows_what_it_has_learnt(tmp_path):
    bench = Bench(tmp_path, BOILER)
    bench.run(BOILER.learning_time)
    gain, lag, delay = (bench.block.part(name, None) for name in ("gain", "lag", "delay"))
    assert gain / lag == pytest.approx(BOILER.gain / BOILER.lag, rel=0.3)
    assert delay == pytest.approx(BOILER.delay, rel=0.3)


def test_it_follows_a_loop_whose_gain_has_grown(tmp_path):
    bench = Bench(tmp_path, BOILER)
    bench.run(BOILER.learning_time)
    band = bench.block.part("band", None)
    bench.loop = replace(BOILER, gain=5 * BOILER.gain)
    bench.run(2 * HOUR)
    assert bench.block.part("band", None) > 3 * band


def test_its_band_stays_within_the_given_bounds(tmp_path):
    bench = Bench(tmp_path, BOILER, min_band="40 K", max_band="50 K")
    for _ in range(20):
        bench.run(600)
        assert 40 <= bench.block.part("band", None) <= 50


def test_what_it_has_learnt_survives_a_restart(tmp_path):
    bench = Bench(tmp_path, BOILER)
    bench.run(BOILER.learning_time)
    rig = Rig(tmp_path, POINTS, control={"loop": LOOP})
    rig.scan.program.runners[0].block.learnt = bench.block.learnt
    block = rig.step(temp=20).restart().step().scan.program.runners[0].block
    assert [block.part(name, None) for name in ("band", "gain", "delay")] == [
        bench.block.part(name, None) for name in ("band", "gain", "delay")
    ]
    assert "for a gain of" in rig.reason("loop")


@pytest.mark.parametrize("hindrance", ["saturated", "overridden", "blind"])
def test_it_does_not_learn_while_it_is_not_in_control(tmp_path, hindrance):
    rig = Rig(tmp_path, POINTS, control={"loop": LOOP}).run(20, temp=19)
    block = rig.scan.program.runners[0].block
    assert block.part("learning", None)
    if hindrance == "overridden":
        rig.override("valve", 30)
    rig.run(5, temp={"saturated": -60, "overridden": 19, "blind": None}[hindrance]).run(300)
    assert not block.part("learning", None)
    assert not block.part("probing", None)


def test_without_a_probe_a_loop_at_rest_stays_at_rest(tmp_path):
    rig = Rig(tmp_path, POINTS, control={"loop": LOOP | {"probe": "0 %"}}).set(valve=40).run(HOUR, 10, temp=20)
    assert rig["valve"] == pytest.approx(40)
    assert rig.written("valve") == []


RATIO = LOOP | {"law": "load_ratio", "outdoor": "outdoor", "supply": "50 degC", "return": "40 degC"}


def test_the_load_ratio_is_bounded_at_zero_flow_and_feeds_the_cold_forward(tmp_path):
    keys = RATIO | {"flow": "0.1 kg/s", "heat_loss": "100 W/K", "feed_forward": "2 %/K"}
    rig = Rig(tmp_path, POINTS | {"outdoor": TEMP}, control={"loop": keys}).run(2 * HOUR, 10, temp=20, outdoor=0)
    assert "load ratio of 3.00" in rig.reason("loop")
    assert rig.step(outdoor=-10)["valve"] == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        (RATIO, "this law needs `flow`"),
        ({"outdoor": "temp"}, "only with `law: load_ratio`"),
        ({"probe": "80 %"}, "from 0 % to 50 %"),
        ({"min_band": "5 K", "max_band": "2 K"}, "not be less than `min_band`"),
    ],
)
def test_keys_that_make_no_sense_are_refused(tmp_path, keys, mend):
    with pytest.raises(SiteError, match=mend):
        Rig(tmp_path, POINTS | {"outdoor": TEMP}, control={"loop": LOOP | keys})


def test_it_raises_its_alarm_while_it_hunts_at_its_widest_band(tmp_path):
    bench = Bench(tmp_path, BOILER, max_band="2 K")
    bench.run(HOUR)
    assert "raise its `max_band`" in bench.block.trouble
    bench.loop = replace(BOILER, gain=2, scan=5)
    bench.run(DAY)
    assert bench.block.trouble is None
