"""The figures in docs/validation/adaptive-pi.md."""

from dataclasses import replace
from statistics import median

import numpy as np
import pytest

from controller.scan.block import Tick
from tests.support.loops import DAY, FLOOR, HOUR, Bench, awkward_loop, plain_loop, trial
from tests.support.rooms import KINDS, MARGIN, Fallback, FixedPi, best_pi, live, room

FIRST = 300  # the tuner's constants were chosen on the seeds below this


@pytest.mark.parametrize(("family", "count"), [(plain_loop, 100), (awkward_loop, 40)])
def test_it_is_stable_on_every_loop_and_as_good_as_a_tuned_pi(tmp_path, family, count):
    errors, travels, probing = [], [], 0
    for seed in range(FIRST, FIRST + count):
        loop = family(seed)
        _, after, calm = trial(tmp_path, loop)
        _, tuned, _ = trial(tmp_path, loop, **loop.tuned())
        assert calm.worst < 0.3 or calm.probed, f"loop {seed} does not come to rest"
        probing += calm.probed
        errors.append(after.error / tuned.error)
        travels.append(after.travel / tuned.travel)
    print(f"error: median {median(errors):.2f}, worst {max(errors):.2f}; travel: median {median(travels):.2f}")
    print(f"{probing} still probing")
    assert median(errors) <= 1.2
    assert probing <= count / 25


def rooms(kind, count):
    return [each for name, each in map(room, range(FIRST, FIRST + len(KINDS) * count)) if name == kind]


def test_on_floors_with_a_coarse_sensor_it_has_less_error_than_a_plain_pi_for_little_more_travel(tmp_path):
    errors, travels = [], []
    for floor in rooms("floor", 16):
        floor = replace(floor, set_back=0, noise=0, resolution=0.1)
        own, plain = (live(floor, control, 28 * DAY) for control in (Adaptive(tmp_path), FixedPi(2, 3 * HOUR)))
        own_error, plain_error = (np.abs(life.after(10 * DAY) - 20 - MARGIN).mean() for life in (own, plain))
        errors.append(own_error / plain_error)
        travels.append(own.figures(10 * DAY)[2] / plain.figures(10 * DAY)[2])
    print(f"error: median {median(errors):.2f}, worst {max(errors):.2f}", end="; ")
    print(f"travel: median {median(travels):.2f}, worst {max(travels):.2f}")
    assert median(errors) < 1
    assert median(travels) < 2


class Adaptive:
    def __init__(self, folder):
        self.block, self.now = Bench(folder, FLOOR).block, 0.0

    def __call__(self, dt, reading, target, outdoor, found):
        self.now, drive = self.now + dt, self.block.drives[0]
        drive.value = drive.command = drive.reading = self.block.step(Tick(self.now, dt, self.now, []), reading, target)
        return drive.value


@pytest.mark.parametrize("kind", KINDS)
def test_a_zones_fallback_is_close_to_the_best_fixed_pi(kind):
    rows = []
    for each in rooms(kind, 12):
        _, (cost, discomfort, travel) = best_pi(each, 28 * DAY, 10 * DAY)
        life = live(each, Fallback(), 28 * DAY)
        own = life.figures(10 * DAY)
        rows.append((100 * (own[0] / cost - 1), own[1] - discomfort, own[2] / travel))
        assert not any(life.troubles), each
    middle, worst, met = np.median(rows, axis=0), np.max(rows, axis=0), (np.array(rows) <= (2, 3, 2)).all(axis=1)
    print(f"{kind}: dearer %, K h, travel: median {middle.round(1)}, worst {worst.round(1)}; {met.sum()} meet all")
    assert (middle <= (2, 3, 2)).all()
