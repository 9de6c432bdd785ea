"""Seeded families of control loops, and a fast way to close one with a block."""

import math
import random
from collections import deque
from dataclasses import dataclass, replace
from statistics import fmean

from controller.scan.block import Tick
from tests.support.rig import TEMP, Rig, percent

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0


@dataclass(frozen=True)
class Loop:
    """A valve that only heats (or only cools), a delay, one or two lags, and a sensor.

    Loads are shares of the valve's range. `curve` is the valve's rangeability: over 1 for an
    equal-percentage valve, under 1 for a quick-opening one.
    """

    gain: float
    lag: float
    delay: float
    scan: float
    seed: int = 0
    second_lag: float = 0.0
    curve: float = 1.0
    noise: float = 0.02
    resolution: float = 0.0
    load: float = 0.45
    swing: float = 0.15
    steps: float = 0.12
    wander: float = 0.0
    load_lag: float = 1.0  # as a share of `lag`
    setpoint_step: float = 0.0
    jitter: float = 0.0
    action: str = "heating"

    @property
    def pace(self):
        return self.lag + self.second_lag + self.delay + self.scan

    @property
    def learning_time(self):
        return min(max(60 * self.pace, 300 * self.scan), 7 * DAY)

    def flow(self, opening):
        return opening if self.curve == 1 else (self.curve**opening - 1) / (self.curve - 1)

    def tuned(self):
        """SIMC with the closed loop as fast as the delay, from the true parameters at the mean load."""
        slope = 1 if self.curve == 1 else math.log(self.curve) * (self.load + 1 / (self.curve - 1))
        lag, delay = self.lag + self.second_lag / 2, self.delay + self.second_lag / 2 + self.scan / 2
        band = 2 * delay * self.gain * slope / lag
        return {"type": "pi", "band": f"{band:.6f} K", "integral_time": f"{min(lag, 8 * delay):.3f} s"}


BOILER = Loop(gain=50, lag=2 * MINUTE, delay=20, scan=1, noise=0.05, resolution=0.1)
FLOOR = Loop(gain=12, lag=8 * HOUR, delay=40 * MINUTE, scan=MINUTE, resolution=0.1, load_lag=0.6)


def between(draw, low, high):
    return low * (high / low) ** draw.random()


def plain_loop(seed):
    """One lag of 1 min to 10 h, a delay, noise, load swings and steps; half of them see set-point changes."""
    draw = random.Random(seed)
    lag, gain = between(draw, MINUTE, 10 * HOUR), between(draw, 6, 60)
    return Loop(
        gain,
        lag,
        delay=lag * between(draw, 0.04, 0.5 if lag < 2 * HOUR else 0.2),
        scan=min((1, 2, 5, 10, 30, 60, 120, 300), key=lambda scan: abs(math.log(scan * 60 / lag))),
        seed=seed,
        noise=between(draw, 0.01, 0.08),
        resolution=draw.choice((0, 0.1)),
        load=draw.uniform(0.3, 0.65),
        setpoint_step=draw.choice((0, gain / 15)),
        action=draw.choice(("heating", "cooling")),
    )


def awkward_loop(seed):
    """Adds a second lag, a curved valve, a wandering load with a lag of its own, and coarse or uneven scans."""
    draw, loop = random.Random(f"awkward {seed}"), plain_loop(seed)
    return replace(
        loop,
        second_lag=loop.lag * draw.uniform(0, 0.3),
        delay=loop.lag * between(draw, 0.02, 1.0 if loop.lag < HOUR else 0.15),
        curve=draw.choice((1, 0.25, 5)),
        noise=draw.choice((0, 0.02, 0.1)),
        resolution=0.1,
        wander=draw.uniform(0, 0.05),
        load_lag=between(draw, 0.3, 1.5),
        scan=min(loop.scan * draw.choice((1, 3, 10)), 300),
        jitter=draw.choice((0, 0, 0.5)),
    )


@dataclass(frozen=True)
class Result:
    error: float  # the mean absolute error, in K
    worst: float
    travel: float  # in full strokes
    probed: bool


class Bench:
    """A loop closed by one block, which is built from a site file and then stepped without the rest of the scan."""

    def __init__(self, folder, loop, **keys):
        block = {"type": "adaptive_pi", "measured": "temp", "setpoint": "target", "drives": "valve", **keys}
        control = {"loop": block | {"action": loop.action}}
        rig = Rig(folder, {"temp": TEMP, "target": TEMP, "valve": percent()}, control=control)
        self.block = rig.scan.program.runners[0].block
        self.loop, self.now, self.calm = loop, 0.0, False
        self._constants = [need.constant for need in self.block.needs[2:]]
        self._draw, self._loads = random.Random(loop.seed), random.Random(f"loads {loop.seed}")
        self._phase = self._loads.uniform(0, 2 * math.pi)
        self._pipe = deque([(-math.inf, 0.0)])
        self._first = self._heat = self._lost = loop.load
        self._lost += min(3 / loop.gain, 0.3)
        self._sun = self._wander = self._next_sun = 0.0

    def run(self, seconds):
        loop, drive, end = self.loop, self.block.drives[0], self.now + seconds
        sign = 1 if loop.action == "heating" else -1
        errors, travel, probed = [], 0.0, False
        while self.now < end:
            dt = loop.scan * (1 + loop.jitter * self._draw.uniform(-1, 1))
            self._advance(dt)
            rise = loop.gain * (self._heat - self._lost)
            raised = 0.0 if self.calm else loop.setpoint_step * (self.now // min(8 * loop.pace, DAY / 2) % 2)
            reading = 30 + sign * rise + self._draw.gauss(0, loop.noise)
            if loop.resolution:
                reading = round(reading / loop.resolution) * loop.resolution
            value = self.block.step(Tick(self.now, dt, self.now, []), reading, 30 + sign * raised, *self._constants)
            travel += abs(value - (drive.value or 0))
            drive.value = drive.command = drive.reading = value
            self._pipe.append((self.now + loop.delay, loop.flow(value)))
            errors.append(abs(raised - rise))
            probed = probed or ("probing" in self.block.parts and self.block.part("probing", None))
        return Result(fmean(errors), max(errors), travel, probed)

    def _advance(self, dt):
        loop, pipe, end = self.loop, self._pipe, self.now + dt
        while self.now < end:
            while len(pipe) > 1 and pipe[1][0] <= self.now:
                pipe.popleft()
            until = min(end, pipe[1][0]) if len(pipe) > 1 else end
            flow, span = pipe[0][1], until - self.now
            if loop.second_lag:
                passed = (flow - self._first) * -math.expm1(-span / loop.second_lag)
                self._first += passed
                flow -= passed * loop.second_lag / span
            self._heat += (flow - self._heat) * -math.expm1(-span / loop.lag)
            self.now = until
        if self.now >= self._next_sun:
            self._sun = loop.steps * self._loads.uniform(-1, 1)
            self._next_sun += min(6 * loop.pace, DAY / 2) * self._loads.uniform(0.3, 1.7)
        memory = dt / (3 * loop.pace)
        self._wander += loop.wander * math.sqrt(2 * memory) * self._draw.gauss(0, 1) - self._wander * memory
        varying = loop.swing * math.sin(2 * math.pi * self.now / DAY + self._phase) + self._sun + self._wander
        load = loop.load + (0.0 if self.calm else varying)
        self._lost += (load - self._lost) * -math.expm1(-dt / (loop.lag * loop.load_lag))


def trial(folder, loop, **keys):
    """The results while learning, after it, and once all disturbances have stopped."""
    bench = Bench(folder, loop, **keys)
    learning, after = bench.run(loop.learning_time), bench.run(loop.learning_time)
    bench.calm = True
    for _ in range(30):  # the probe is a disturbance too
        settling, calm = bench.run(15 * loop.pace), bench.run(10 * loop.pace)
        if not (settling.probed or calm.probed):
            break
    return learning, after, calm
