import json
from dataclasses import replace

import numpy as np
import pytest

from controller.planning.building.control.fallback import Pulses
from controller.planning.building.control.loop import ZoneLoop
from tests.support.cottage import STEP, Cottage
from tests.support.loops import DAY, HOUR, MINUTE
from tests.support.rooms import LIGHT, OVERSIZED, SLAB, Fallback, FixedPi, best_pi, live


class Oversized(Cottage):
    """Full output moves the air 9 K within a scan."""

    def advance(self, outdoor, sun):
        room, lift = self.room, 120 * self.opening()
        room.air = room.inner + (lift + 0.3 * (outdoor - room.inner)) / 13.3
        room.inner += (13 * (room.air - room.inner) + 0.7 * (outdoor - room.inner)) * STEP / (30 * HOUR)
        return {"room": round(room.air, 1), "heat": lift / 5}


def test_an_oversized_heat_pump_stops_swinging_within_hours_and_stays_calm(tmp_path):
    cottage = Oversized(tmp_path, probe="0 K").live(3, planning=False)
    assert np.ptp(cottage.last(3, "room")) > 5
    assert np.ptp(cottage.restart().live(24, planning=False).last(24, "room")) < 0.5
    assert cottage.block.zones["output"].loop.trouble is None


def test_a_stated_band_is_kept_and_its_swing_raises_the_alarm(tmp_path):
    cottage = Oversized(tmp_path, band="2 K").live(4)
    assert np.ptp(cottage.last(4, "room")) > 5
    assert "the loop swings by" in cottage.trouble
    assert "widen its `band`" in cottage.trouble


@pytest.mark.parametrize("set_back", [0, 3])
@pytest.mark.parametrize(
    "room",
    [OVERSIZED, replace(OVERSIZED, scan=15 * MINUTE), replace(LIGHT, scan=10 * MINUTE)],
    ids=["oversized", "oversized, slow scan", "light"],
)
def test_it_is_about_as_good_as_the_best_fixed_pi(room, set_back):
    room = replace(room, set_back=set_back)
    _, (cost, discomfort, travel) = best_pi(room, 6 * DAY, 2 * DAY)
    life = live(room, Fallback(), 6 * DAY)
    own = life.figures(2 * DAY)
    assert own[0] < 1.02 * cost
    assert own[1] < discomfort + 1
    assert own[2] < max(2 * travel, 8)  # two strokes a day; on the light house the best PI makes less than one
    assert not any(life.troubles)


def test_it_ends_the_slow_swing_of_a_slab_with_a_long_delay():
    room = replace(SLAB, quick=12, emitter=2 * HOUR, delay=HOUR, sun=0)
    fixed, tuned = (live(room, control, 6 * DAY) for control in (FixedPi(1, 8 * HOUR), Fallback()))
    assert tuned.figures(3 * DAY)[2] < 0.4 * fixed.figures(3 * DAY)[2]


def test_it_narrows_its_band_while_errors_last():
    fallback = Fallback()
    fallback.loop.tuner.calm_band = 6.0
    live(SLAB, fallback, 7 * DAY)
    assert fallback.loop.tuner.band < 2


@pytest.mark.parametrize("room", [LIGHT, SLAB], ids=["light", "slab"])
def test_noise_does_not_become_travel(room):
    room = replace(room, noise=0.05, scan=MINUTE)
    plain, own = (live(room, control, 3 * DAY).figures(DAY)[2] for control in (FixedPi(2, 10 * HOUR), Fallback()))
    assert own < 0.5 * plain


def test_with_both_settings_stated_it_is_that_pi_on_the_curve():
    fallback, room = Fallback(4.0, HOUR), replace(LIGHT, resolution=0)
    first = fallback(MINUTE, 20.0, 20.0, 5.0, None)
    shares = [fallback(MINUTE, 19.6, 20.0, 5.0, first) for _ in range(60)]
    assert shares[-1] - first == pytest.approx(2 * 0.4 / 4, rel=0.02)
    live(room, fallback, 3 * DAY)
    assert (fallback.loop.tuner.band, fallback.loop.tuner.integral_time) == (4.0, HOUR)


@pytest.mark.parametrize("least", [0.3, 1.0])
@pytest.mark.parametrize("room", [LIGHT, OVERSIZED], ids=["light", "oversized"])
def test_the_ripple_of_its_own_pulses_is_no_trouble(room, least):
    class Pulsing(Fallback):
        def __call__(self, dt, *readings):
            return pulses.step(super().__call__(dt, *readings), dt)

    fallback, pulses = Pulsing(), Pulses(least, 30 * MINUTE)
    fallback.loop = ZoneLoop(least)
    life = live(replace(room, scan=MINUTE), fallback, 3 * DAY)
    assert not any(life.troubles)
    assert 19.8 < life.after(DAY).mean() < 21


@pytest.mark.parametrize(("ripple", "is_trouble"), [(0.4, False), (3.0, True)])
def test_a_swing_from_outside_does_not_widen_the_band_without_end(ripple, is_trouble):
    class Disturbed(Fallback):
        now = 0.0

        def __call__(self, dt, reading, *rest):
            self.now += dt
            return super().__call__(dt, reading + ripple * np.sin(2 * np.pi * self.now / HOUR), *rest)

    fallback = Disturbed()
    live(SLAB, fallback, 2 * DAY)
    assert fallback.loop.tuner.band < 7 * ripple
    assert fallback.loop.tuner.integral_time == 8 * HOUR
    assert bool(fallback.loop.trouble) == is_trouble


def test_the_rhythm_of_a_school_day_does_not_slacken_a_quick_loop():
    class Lessons(Fallback):
        now = 0.0

        def __call__(self, dt, reading, *rest):
            self.now += dt
            is_full = 8 * HOUR < self.now % DAY < 16 * HOUR and self.now % (2 * HOUR) < HOUR
            return super().__call__(dt, reading + 1.0 * is_full, *rest)

    fallback = Lessons()
    life = live(OVERSIZED, fallback, 10 * DAY)
    assert fallback.loop.tuner.band < 100
    assert fallback.loop.tuner.integral_time < 10 * MINUTE
    assert not any(life.troubles)


class Planned(Fallback):
    """Follows a plan that is wrong by `fault`, and falls back after `until`."""

    def __init__(self, fault, until=np.inf):
        super().__init__()
        self.fault, self.left = fault, until

    def __call__(self, dt, reading, target, outdoor, found):
        self.left -= dt
        if self.left < 0:
            return super().__call__(dt, reading, target, outdoor, found)
        planned = (target - outdoor - 3) / OVERSIZED.lift + self.fault
        share = self.loop.correct(self.scanned(dt, reading, target, outdoor, found), planned, target, target)
        return self._handover.step("plan", share, found, dt)


@pytest.mark.parametrize("fault", [-0.1, 0.1])
def test_its_correction_tunes_itself_and_makes_up_for_a_wrong_plan(fault):
    temps = live(OVERSIZED, Planned(fault), 2 * DAY).after(6 * HOUR)
    assert np.abs(temps - 20.1).max() < 0.8
    assert np.abs(np.diff(temps)).max() < 0.3


def test_it_takes_over_from_a_plan_without_a_bump():
    temps = live(OVERSIZED, Planned(0.0, until=2 * DAY), 3 * DAY).after(2 * DAY)
    assert np.abs(temps - 20.1).max() < 0.4


def test_it_takes_a_state_of_format_1_and_keeps_its_tuning_in_its_own():
    old, tuned, again = Fallback(), Fallback(), Fallback()
    old.loop.restore({"integral": 0.1})
    assert old(MINUTE, 20.0, 20.0, 5.0, None) == pytest.approx(0.3 + 0.1)
    live(OVERSIZED, tuned, DAY)
    again.loop.restore(json.loads(json.dumps(tuned.loop.plain())))
    again(MINUTE, 20.0, 20.0, 5.0, None)
    assert again.loop.tuner.band == tuned.loop.tuner.band > 10
