"""Seeded heated rooms, from a fan heater to a slab, and a fast way to close one with a zone's loop or a plain PI."""

import math
import random
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm

from controller.planning.building.control.fallback import Handover, clipped
from controller.planning.building.control.loop import Scanned, ZoneLoop
from tests.support.loops import DAY, HOUR, MINUTE, between

MARGIN = 0.1


@dataclass(frozen=True)
class Room:
    """An emitter warms the air, which passes heat to the structure and to outdoors. Heat is in kelvins of lift.

    `lift` is how far full output would hold the room above outdoors, and `quick` how far it moves the air before the
    structure has followed. `emitter`, `air` and `structure` are lags. `sun` is the lift of a clear noon.
    """

    lift: float
    quick: float
    emitter: float
    air: float
    structure: float
    scan: float
    delay: float = 0.0
    noise: float = 0.0
    resolution: float = 0.1
    sun: float = 8.0
    outdoor: float = 2.0
    set_back: float = 0.0
    seed: int = 0


OVERSIZED = Room(lift=120, quick=11, emitter=30, air=2.5 * MINUTE, structure=30 * HOUR, scan=5 * MINUTE)
LIGHT = Room(lift=50, quick=8, emitter=20 * MINUTE, air=30 * MINUTE, structure=15 * HOUR, scan=5 * MINUTE)
SLAB = Room(lift=45, quick=4, emitter=5 * HOUR, air=30 * MINUTE, structure=80 * HOUR, scan=5 * MINUTE)
KINDS = {  # the bounds of lift, quick, emitter, air and structure
    "fan heater": ((60, 250), (6, 40), (10, 2 * MINUTE), (MINUTE, 10 * MINUTE), (5 * HOUR, 60 * HOUR)),
    "radiators": ((40, 90), (3, 12), (8 * MINUTE, 50 * MINUTE), (10 * MINUTE, HOUR), (8 * HOUR, 80 * HOUR)),
    "floor": ((35, 70), (2, 8), (1.5 * HOUR, 10 * HOUR), (10 * MINUTE, HOUR), (20 * HOUR, 150 * HOUR)),
}


def room(seed):
    """Its kind, and the room. Every other one has a night set-back."""
    draw, kind = random.Random(f"room {seed}"), list(KINDS)[seed % 3]
    sizes = [between(draw, *bounds) for bounds in KINDS[kind]]
    scan = draw.choice((1, 2, 5, 10, 15)) * MINUTE
    return kind, Room(
        *sizes,
        scan,
        delay=draw.choice((0, 0, between(draw, MINUTE, 10 * MINUTE))),
        noise=draw.choice((0, 0.02, 0.05, 0.1)),
        resolution=draw.choice((0, 0.1, 0.1)),
        sun=draw.uniform(2, 20),
        outdoor=draw.uniform(-5, 8),
        set_back=3.0 * (seed % 2),
        seed=seed,
    )


class Fallback:
    """A zone's loop, with the default heating curve and hand-over around it."""

    def __init__(self, band=None, integral_time=None):
        self.loop, self._stated, self._handover = ZoneLoop(), (band, integral_time), Handover()

    def scanned(self, dt, reading, target, outdoor, found):
        return Scanned(dt, reading, clipped((target - outdoor - 3) / 40), found, True, 1.0, *self._stated)

    def __call__(self, dt, reading, target, outdoor, found):
        share = self.loop.hold(self.scanned(dt, reading, target, outdoor, found), target, 0.0, False)
        return self._handover.step("fallback", share, found, dt)


@dataclass
class FixedPi:
    band: float
    integral_time: float
    integral: float = 0.0

    def __call__(self, dt, reading, target, outdoor, found):
        direct = (target - reading) / self.band
        grown = self.integral + direct * dt / self.integral_time
        self.integral = min(max(grown, min(self.integral, -direct)), max(self.integral, 1 - direct))
        return clipped(direct + self.integral)


@dataclass
class Life:
    """A row for each scan. `cost` is of the heat, which is a quarter dearer at full output than at a trickle."""

    scan: float
    temps: list = field(default_factory=list)
    lows: list = field(default_factory=list)
    shares: list = field(default_factory=list)
    troubles: list = field(default_factory=list)

    def after(self, seconds, name="temps"):
        return np.array(getattr(self, name)[round(seconds / self.scan) :])

    def figures(self, since):
        """The cost, the discomfort in K·h outside 20 to 24 °C or the set-back, and the travel in full strokes."""
        temps, lows, shares = (self.after(since, name) for name in ("temps", "lows", "shares"))
        outside = np.maximum(lows - temps, 0) + np.maximum(temps - 24, 0)
        cost = (shares * (1 + shares / 4)).sum() * self.scan / HOUR
        return float(cost), float(outside.sum() * self.scan / HOUR), float(np.abs(np.diff(shares)).sum())


def _step(room):
    """The exact step of (emitter, air, structure) for constant (output, gains, outdoor). Air leaks 30 % of the loss."""
    inwards = room.lift / room.quick
    air, mass = room.air * (inwards + 0.3), room.structure
    rates = np.zeros((6, 6))
    rates[0] = np.array([-1, 0, 0, room.lift, 0, 0]) / room.emitter
    rates[1] = np.array([1, -inwards - 0.3, inwards, 0, 0.4, 0.3]) / air
    rates[2] = np.array([0, inwards, -inwards - 0.7, 0, 0.6, 0.7]) / mass
    return expm(rates * room.scan)[:3].tolist()


def live(room, control, seconds):
    draw, weather, step, life = random.Random(room.seed), random.Random(-room.seed), _step(room), Life(room.scan)
    clear = [weather.random() for _ in range(int(seconds // DAY) + 1)]
    phase, (late, part) = weather.uniform(0, 6), divmod(room.delay / room.scan, 1)
    state, pipe = [17 - room.outdoor, 20.0, 19.0], [0.0] * (int(late) + 2)
    for number in range(round(seconds / room.scan)):
        days = number * room.scan / DAY
        hour, angle = days % 1 * 24, 2 * math.pi * days
        outdoor = room.outdoor - 4 * math.cos(angle - 0.7) + 5 * math.sin(days * 1.1 + phase)
        gains = room.sun * clear[int(days)] * max(-2 * math.cos(angle) - 1, 0) + (5 if 17 <= hour < 22 else 2)
        low, reading = 20 - room.set_back * (not 6 <= hour < 22), state[1] + draw.gauss(0, room.noise)
        if room.resolution:
            reading = round(reading / room.resolution) * room.resolution
        share = control(room.scan, reading, low + MARGIN, outdoor, life.shares[-1] if number else None)
        pipe = [*pipe[1:], share]
        (a, b, c), arrived = state, part * pipe[0] + (1 - part) * pipe[1]
        state = [r[0] * a + r[1] * b + r[2] * c + r[3] * arrived + r[4] * gains + r[5] * outdoor for r in step]
        life.temps.append(state[1])
        life.lows.append(low)
        life.shares.append(share)
        life.troubles.append(control.loop.trouble if isinstance(control, Fallback) else None)
    return life


def best_pi(room, seconds, since):
    """The settings and figures of the cheapest PI on a grid that is nearly as comfortable as any: by 5 K·h in 18 d."""
    times = [time for time in (HOUR / 12, HOUR / 3, HOUR, 3 * HOUR, 10 * HOUR) if time >= room.scan]
    bands = [band for band in (0.5, 1, 2, 4, 8, 16, 32, 64) if room.quick / 16 < band < 4 * room.quick]
    grid = {(b, t): live(room, FixedPi(b, t), seconds).figures(since) for b in bands for t in times}
    enough = min(figures[1] for figures in grid.values()) + 5 * (seconds - since) / (18 * DAY)
    return min((each for each in grid.items() if each[1][1] <= enough), key=lambda each: each[1][0])
